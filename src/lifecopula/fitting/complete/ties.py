"""What ties do to Kendall's tau, as when ages are in whole years.

Tau-b leaves out the tied pairs. Those are pairs of near neighbours, which are the least often in
the same order, so tau-b overstates the tau of the exact values. The cure is to choose the copula
that would have the data's tau-b once its own values were grouped in the same way.
"""

from __future__ import annotations

import itertools
from collections.abc import Callable

import numpy as np

from ...copulas.base import Copula
from ...support.checks import Array
from ...support.errors import InputError

# With a smaller share of pairs tied, tau moves by less than 0.001.
_NEGLIGIBLE = 1e-3
_QUANTILES = np.linspace(0, 1, 33)
_MOST_STEPS = 50


def tied_share(column: Array) -> float:
    """The share of all pairs of rows that have the same value."""
    counts = np.unique(column, return_counts=True)[1].astype(float)
    return float(counts @ (counts - 1) / (len(column) * (len(column) - 1.0)))


def untied_tau(
    u: Array, tau_b: float, copula_with: Callable[[float], Copula]
) -> tuple[float, float]:
    """The tau of the copula that has this tau-b under the ties of `u`, and its slope in tau-b."""
    shares = [tied_share(column) for column in u.T]
    if max(shares) < _NEGLIGIBLE or abs(tau_b) in (0, 1):
        return tau_b, 1.0
    edges = [_group_edges(column) for column in u.T]

    def expected(tau: float) -> float:
        copula, biases = copula_with(tau), []
        for j, k in itertools.combinations(range(len(edges)), 2):
            grouped, tied = _grouped_tau_b(copula, edges[j], edges[k])
            # The groups have more ties than the data, where they merge values or hold only one row.
            biases.append((grouped - tau) * (shares[j] + shares[k]) / tied)
        return tau + float(np.mean(biases))

    tau, found = 0.75 * tau_b, None
    try:
        for _ in range(_MOST_STEPS):
            found = expected(tau)
            if abs(found - tau_b) < 1e-8:
                break
            tau = float(np.clip(tau * tau_b / found, (tau - 1) / 2, (tau + 1) / 2))
        return tau, 1e-3 * tau / (expected(tau) - expected(0.999 * tau))
    except InputError:  # the family has no such tau, and the caller will say so
        return (tau_b if found is None else tau), 1.0


def _group_edges(column: Array) -> Array:
    """The levels of the distribution function between groups. Small groups are merged."""
    levels = np.append(0, np.cumsum(np.unique(column, return_counts=True)[1])) / len(column)
    above = np.searchsorted(levels, _QUANTILES)
    return np.unique(levels[np.append(above, np.maximum(above - 1, 0))])


def _grouped_tau_b(copula: Copula, first: Array, second: Array) -> tuple[float, float]:
    """A copula's tau-b when it is grouped at these edges, and the sum of both shares of ties."""
    cdf = np.asarray(copula.cdf(np.stack(np.meshgrid(first, second, indexing="ij"), axis=-1)))
    cells = np.diff(np.diff(cdf, axis=0), axis=1)
    below_both = cdf[:-1, :-1]
    below_and_above = first[:-1, None] - cdf[:-1, 1:]
    ties = np.array([np.sum(np.diff(edges) ** 2) for edges in (first, second)])
    balance = 2 * np.sum(cells * (below_both - below_and_above))
    return float(balance / np.sqrt(np.prod(1 - ties))), float(ties.sum())
