"""The probability of being widowed at many dates, where the survivor's force needs no copula.

Let band b start e_b years after the death, and have the cumulative hazard H_b. For a death at s and
a time t that lies in band b, the survivor's probability of reaching t splits into a part for s and
a part for t:

    G(t | s) = exp(g_b(s))·exp(−H_b(t))
    g_b(s)   = H_b(s + e_b) + ln G(s + e_b | s)

So with f the density of the first death, one antiderivative of f(s)·exp(g_b(s)) for each band
serves every date. That is exact, where the forward pass is not, and it takes a copula too. It is
four to six times as fast as the recursion of `widowed_integrals.py` over a book with a copula and
survivors' tables, and over a monthly quote with one lasting factor.
"""

from __future__ import annotations

import functools
import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from ...numerics.antiderivative import Antiderivative
from ...numerics.arrays import largest, panel_edges
from ...support.checks import Array, Numbers
from ..distribution import kinks_of
from .survivor import SurvivorOnTable

# A table's force grows without bound at its last age, so panels halve in width towards it.
_TOWARDS_THE_END = 0.5 ** np.arange(1, 11)[:, None]


class BereavedLife(NamedTuple):
    widowing: Callable[[Array], Numbers]  # the density of the other life dying first
    kinks: Callable[[Numbers, Numbers], list[Array]]  # where that density is not smooth
    survivor: SurvivorOnTable


def widowed_by_band(
    life: BereavedLife, after: Numbers, by: Numbers, t: Array
) -> tuple[Array, Array]:
    """P(alive at `t`, widowed after `after` and by `by`), and an estimate of its error."""
    starts = life.survivor.bands.starts
    hazards = life.survivor.band_hazards(after)(t, range(len(starts)))
    is_possible = np.isfinite(hazards[-1])
    latest = np.where(is_possible, t, 0.0).max(axis=0)
    low = after + np.zeros_like(latest)
    value, error = np.zeros((2, *t.shape))
    for band, start in enumerate(starts):
        high = np.maximum(np.minimum(latest - start, by), low)
        integral = Antiderivative(
            functools.partial(_parts_for_death, life, band),
            _edges(life, starts[: band + 1], low, high),
        )
        for sign, lag in zip((1, -1), starts[band : band + 2], strict=False):
            part, unresolved_error = integral.at(np.clip(t - lag, low, high), -hazards[band])
            is_used = is_possible & (t - lag > low)
            value += sign * np.where(is_used, part, 0.0)
            error += np.where(is_used, unresolved_error, 0.0)
    return np.maximum(value, 0.0), error


def _parts_for_death(life: BereavedLife, band: int, s: Array) -> tuple[Array, Array]:
    """f(s) and g_b(s)."""
    survivor, entry = life.survivor, s + life.survivor.bands.starts[band]
    exponent = survivor.hazard_in(band, entry)
    if band:
        exponent = exponent - survivor.cumulative_hazard(s, entry)
    return np.asarray(life.widowing(s)), exponent


def _edges(life: BereavedLife, starts: Sequence[float], low: Array, high: Array) -> Array:
    """The ends of the panels, chosen so that the integrand is smooth within each."""
    curve, columns = life.survivor.curve, [low[None], high[None], *life.kinks(low, high)]
    for start in starts:
        columns += [kink - start for kink in kinks_of(curve, low + start, high + start)]
        columns.append(life.survivor.bands.turns(curve) - start)
    if curve.age_limits.birthday is None:
        columns.append(low + np.arange(math.ceil(2 * largest(high - low)))[:, None] / 2)
    if curve.age_limits.limit < math.inf:
        columns.append(curve.age_limits.limit - curve.age - starts[-1] - _TOWARDS_THE_END)
    return panel_edges(columns, low, high, closest=1e-11)
