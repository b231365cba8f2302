"""The probability of being widowed, as an integral over the date of the death.

With f(s) the density of the other life dying first at s, and G(t | s) the survivor's probability of
then reaching t:

    P(widowed and alive at t) = ∫ f(s)·G(t | s) ds,  over s from 0 to t

In general each t needs an integral of its own. For a `SurvivorOnTable` many dates share the work,
by a recursion here or by `bereaved_bands.py`.
"""

from __future__ import annotations

import functools
import math

import numpy as np

from ...numerics.arrays import carry_down, for_rows, greater, lesser, stacked
from ...numerics.quadrature import integrate
from ...support.checks import Array, Numbers
from ..distribution import kinks_of
from .bereaved_bands import BereavedLife, widowed_by_band
from .survivor import SurvivorOnTable
from .widowhood import Widowhood

_PANELS_AT_ONCE = 8000
# With fewer dates a year than this, the recursion is faster than the antiderivatives.
_DATES_A_YEAR = 2
_TOLERANCE = 1e-10
_NEGLIGIBLE = 1e-24  # an integrand below this is not worth refining


def over_death_dates(
    lives: Widowhood, life: int, low: Numbers, high: Numbers, t: Numbers, dying: bool = False
) -> Array:
    """∫ f(s)·G(t | s) ds from `low` to `high`; if `dying`, times the survivor's force."""
    shape = np.broadcast_shapes(*map(np.shape, (low, high, t, *lives.row_data())))
    low, high, t = (np.broadcast_to(x, shape).ravel() for x in (low, high, t))
    width, total = high - low, np.zeros(math.prod(shape))
    waiting = np.flatnonzero(width > 0)
    waiting = waiting[np.argsort(width[waiting], kind="stable")]
    # Integrals of similar length are done together, so that few panels are wasted.
    while waiting.size:
        longest = width[waiting[-1]]
        count = max(int(_PANELS_AT_ONCE / (3 + longest * lives.kinks_per_year())), 1)
        first = np.searchsorted(width[waiting], longest / 2 if longest > 2 else 0.0)
        waiting, some = np.split(waiting, [max(first, len(waiting) - count)])
        own = lives.take(some % shape[-1]) if shape else lives
        total[some] = _integrals(own, life, low[some], high[some], t[some], dying)
    return total.reshape(shape)


def _integrals(
    lives: Widowhood, life: int, low: Array, high: Array, t: Array, dying: bool
) -> Array:
    def integrand(s: Array, rows: Array | None) -> Array:
        some, time = (lives, t) if rows is None else (lives.take(rows), for_rows(t, rows))
        survivor = some.survivor(life)
        value = some.first_death(1 - life, s) * np.exp(-survivor.cumulative_hazard(s, time))
        if dying:
            value = value * survivor.force(s, time)
        return np.where(np.isfinite(value), value, 0.0)

    return integrate(
        integrand,
        _edges(lives, life, low, high, t),
        len(low),
        order=7 if lives.kinks_per_year() or np.max(high - low) <= 1.01 else 15,
        tolerance=_TOLERANCE,
        rounding_error=_NEGLIGIBLE if lives.base.is_precise else lives.base.rounding_error,
    )


def _edges(lives: Widowhood, life: int, low: Array, high: Array, t: Array) -> Array:
    """The dates of death between which the integrand is smooth."""
    *married, curve = lives.curves_of(life)
    columns = [low[None], high[None], *lives.base.kinks(low, high)]
    columns += kinks_of(curve, low, high) if married else []
    columns += [(t - lag)[None] for lag in lives.bands.lags(life)]
    columns += [lives.bands.turns(curve) - start for start in lives.bands.starts]
    for end in lives.bands.ends:
        if end % 1 or curve.age_limits.birthday is None:
            columns += [kink - end for kink in kinks_of(curve, low + end, high + end)]
    edges = stacked(columns)
    # Edges outside a column's range all go to its end, so that empty panels come last.
    edges[1:] = np.where(edges[1:] > low, np.minimum(edges[1:], high), high)
    return np.sort(edges, axis=0)


def widowed_at_dates(lives: Widowhood, life: int, after: Numbers, by: Numbers, t: Array) -> Array:
    """P(alive at `t`, widowed after `after` and by `by`), at a column of times for each policy."""
    t = np.broadcast_to(t, np.broadcast_shapes(*map(np.shape, (t, after, by, *lives.row_data()))))
    if lives.bands.decay or len(t) < _DATES_A_YEAR * (t.max() - np.min(after)):
        return _by_recursion(lives, life, after, by, t)
    widowing = functools.partial(lives.first_death, 1 - life)
    bereaved = BereavedLife(widowing, lives.base.kinks, _on_table(lives, life))
    value, error = widowed_by_band(bereaved, after, by, t)
    # A large factor times a law's force at great ages can overflow, and no value is above 1.
    largest_values = np.minimum(value.max(axis=0), 1.0)
    rows = np.flatnonzero(~(error.max(axis=0) <= _TOLERANCE * largest_values))
    if rows.size:
        limits = for_rows(after, rows), for_rows(by, rows)
        value[:, rows] = _by_recursion(lives.take(rows), life, *limits, t[:, rows])
    return value


def _on_table(lives: Widowhood, life: int) -> SurvivorOnTable:
    survivor = lives.survivor(life)
    assert isinstance(survivor, SurvivorOnTable), "dates share work only where ν ignores the death"
    return survivor


def _by_recursion(lives: Widowhood, life: int, after: Numbers, by: Numbers, t: Array) -> Array:
    """The same at each time of a column, from its value at the time before.

    Those who have the lasting factor all have one force, so they are carried forward together. Only
    the more recently widowed need a new integral.
    """
    order, bands = np.argsort(t, axis=0), lives.bands
    t = np.take_along_axis(t, order, axis=0)
    # A death by this time gives the survivor the lasting factor at `t`.
    long_ago = np.clip(t - bands.settles_after(life), after, greater(by, after))
    earlier = np.concatenate([np.broadcast_to(after, long_ago[:1].shape), long_ago[:-1]])
    total = over_death_dates(lives, life, earlier, long_ago, t)
    steps = np.diff(_on_table(lives, life).hazard_in(bands.last, t), axis=0)
    carry_down(total, np.nan_to_num(np.exp(-steps)))
    total += over_death_dates(lives, life, long_ago, lesser(by, t), t)
    return np.take_along_axis(total, np.argsort(order, axis=0), axis=0)
