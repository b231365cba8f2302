"""The probability of being widowed at many dates, where the survivor's force needs no copula.

Let H be the survivor's cumulative hazard, and let band b start e_b years after the death, with the
factor k_b. For a death at s and a time t that lies in band b, the survivor's probability of
reaching t splits into a part for s and a part for t:

    G(t | s) = exp(g_b(s))·exp(−k_b·H(t))
    g_b(s)   = Σ (k_j − k_{j−1})·H(s + e_j),  over the bands j up to b, with k_{−1} = 0

So with f the density of the first death, one antiderivative of f(s)·exp(g_b(s)) for each band
serves every date. That is exact, where the forward pass is not, and it takes a copula too. It is
four to six times as fast as the recursion of `bereaved.py` over a book with a copula and survivors'
tables, and over a monthly quote with one lasting factor.
"""

from __future__ import annotations

import functools
import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from ...mortality.survival_curve import SurvivalCurve
from ...numerics.antiderivative import Antiderivative
from ...numerics.arrays import largest, panel_edges
from ...support.checks import Array, Numbers
from ..distribution import kinks_of

# A table's force grows without bound at its last age, so panels halve in width towards it.
_TOWARDS_THE_END = 0.5 ** np.arange(1, 11)[:, None]


class BereavedLife(NamedTuple):
    widowing: Callable[[Array], Numbers]  # the density of the other life dying first
    kinks: Callable[[Numbers, Numbers], list[Array]]  # where that density is not smooth
    curve: SurvivalCurve
    factors: Array
    until: Sequence[float]


def widowed_by_band(
    life: BereavedLife, after: Numbers, by: Numbers, t: Array
) -> tuple[Array, Array]:
    """P(alive at `t`, widowed after `after` and by `by`), and an estimate of its error."""
    cumulative_hazard = life.curve.cumulative_hazard(t)
    is_possible = np.isfinite(cumulative_hazard)
    latest = np.where(is_possible, t, 0.0).max(axis=0)
    low, starts = after + np.zeros_like(latest), [0.0, *life.until]
    value, error = np.zeros((2, *t.shape))
    for band, (start, factor) in enumerate(zip(starts, life.factors, strict=True)):
        high = np.maximum(np.minimum(latest - start, by), low)
        integral = Antiderivative(
            functools.partial(_factors, life, starts[: band + 1]),
            _edges(life, starts[: band + 1], low, high),
        )
        for sign, lag in zip((1, -1), starts[band : band + 2], strict=False):
            part, unresolved_error = integral.at(
                np.clip(t - lag, low, high), -factor * cumulative_hazard
            )
            is_used = is_possible & (t - lag > low)
            value += sign * np.where(is_used, part, 0.0)
            error += np.where(is_used, unresolved_error, 0.0)
    return np.maximum(value, 0.0), error


def _factors(life: BereavedLife, starts: Sequence[float], s: Array) -> tuple[Array, Array]:
    """f(s) and g_b(s), for the band whose start is the last of `starts`."""
    steps = zip(np.diff(life.factors, prepend=0.0), starts, strict=False)
    exponent = sum(step * life.curve.cumulative_hazard(s + start) for step, start in steps)
    return np.asarray(life.widowing(s)), np.asarray(exponent)


def _edges(life: BereavedLife, starts: Sequence[float], low: Array, high: Array) -> Array:
    """The ends of the panels, chosen so that the integrand is smooth within each."""
    curve, columns = life.curve, [low[None], high[None], *life.kinks(low, high)]
    for start in starts:
        columns += [kink - start for kink in kinks_of(curve, low + start, high + start)]
    if curve.age_limits.birthday is None:
        columns.append(low + np.arange(math.ceil(2 * largest(high - low)))[:, None] / 2)
    if curve.age_limits.limit < math.inf:
        columns.append(curve.age_limits.limit - curve.age - starts[-1] - _TOWARDS_THE_END)
    return panel_edges(columns, low, high, closest=1e-11)
