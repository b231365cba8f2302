"""The forward equations of widowhood, and their solution over a few panels of time.

A life is married, a survivor in some band b, or dead. Its force is m while married and k_b·ν in
band b, and the other life's force while married is m′. Both are alive with the probability P, and
the life is a survivor in band b with the probability W_b. It is alive with A = P + Σ W_b. Then

    dW_b/dt = in_b − in_{b+1} − k_b·ν·W_b
    dA/dt   = −m·P − ν·Σ k_b·W_b

Survivors enter the first band as their spouses die, so in_0 = P·m′. Those who leave a band at t
entered it a fixed time before, so in_{b+1} is in_b at that time, times their survival since then.

If m and ν are given, the equations give A. Under kept tables A is given instead, with its force μ,
and ν is m. They then give m = μ / K, where K = (P + Σ k_b·W_b) / A is the mean factor of the
living. K depends on m, so on each panel the two are worked out in turn until they settle.

Each function is held as three rows, as `collocation.py` describes. The columns run through the
panels, and within those through the couples. The same code runs in NumPy and under numba: see
`lanes.py`.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from ...numerics import collocation, lanes
from ...numerics.acceleration import compilable, kernel_or_numpy
from ...numerics.lanes import Series, Stretch, carried, clip, exp, largest, read, read_rows, stack
from ...support.checks import Array
from ..bereavement import Bereavement

# The functions of time that each life has: its cumulative hazards while married and as a survivor
# (before the factors), A, and K with its trend. Then each band but the last has ∫ in_b and W_b.
MARRIED_HAZARD, SURVIVORS_HAZARD, ALIVE, MEAN_FACTOR, TREND, ENTERED, IN_BAND = range(7)
# The given cumulative hazards are sampled at these fractions of each panel, Lobatto's nodes.
SAMPLED_AT = np.array([0.0, 0.5 - math.sqrt(0.05), 0.5 + math.sqrt(0.05), 1.0])
_SAMPLED_FORCE = collocation.slopes_from_values_at(SAMPLED_AT)
# Earlier widowings are looked up for a panel's ends as well as for its nodes. All who entered a
# band then leave it again, however the panels fall.
_LOOKED_UP = ((0.0,), *collocation.NODES, (1.0,))
_LOOKED_UP_RATE = collocation.slopes_from_values_at(np.ravel(_LOOKED_UP))
# The turns end when the last moved the cumulative hazard over the panels by less than this. The one
# before, which was the other life's, may have moved it five times as much.
_TOLERANCE, _MOST_TURNS = 3e-8, 200
# When fewer than this are left, small errors in the earlier bands would swamp K. So from about then
# all survivors count as in the last band.
_FEW_LEFT = 1e-5
# A panel much shorter than this many years says little about the trend of K.
_SHORT_PANEL = 0.15


_Tables = tuple[Array, ...]


class Model(NamedTuple):
    """The choice of forces."""

    factors: Array  # k_b, by life and band
    widths: Array  # of all bands but the last, in years
    keeps_tables: bool
    has_survivors_tables: bool
    bounds: Array  # the least and the greatest that each life's K can be
    stored_at: Array  # where each function is among a life's cubics, if it is stored


class Solution(NamedTuple):
    """The solution so far."""

    edges: Array
    cubics: Array  # by life and function
    opening: Array  # each function's level before the present panels, by life, function and couple
    closing: Array  # and after them
    entries: Array  # for each band, the positions and fractions that `_find_entries` gives


class _Step(NamedTuple):
    """Some panels of some couples, which are solved together."""

    model: Model
    solution: Solution
    panels: Stretch
    couples: Stretch


class _Married(NamedTuple):
    """One life's ∫ m and m. Under kept tables, the rest are its K, μ and 1 / √A."""

    hazard: Array
    force: Array
    mean_factor: Array
    given_force: Array
    rarity: Array


def model_of(bereavement: Bereavement, keeps_tables: bool, has_survivors_tables: bool) -> Model:
    factors, widths = np.array(bereavement.factors), np.diff(bereavement.until, prepend=0.0)
    bounds = np.column_stack([factors.min(axis=1).clip(1e-3, 1), factors.max(axis=1).clip(1)])
    # Without survivors' tables both hazards are one function, and kept tables give A.
    is_stored = [True, has_survivors_tables, not keeps_tables, False, False]
    is_stored += [True, False] * len(widths)
    stored_at = np.cumsum(is_stored) - 1
    return Model(factors, widths, keeps_tables, has_survivors_tables, bounds, stored_at)


def levels_at_issue(model: Model, couples: int) -> Array:
    """The `opening` and `closing` of a solution that is yet to start."""
    levels = np.zeros((2, 2, len(model.stored_at), couples))
    levels[:, :, [ALIVE, MEAN_FACTOR]] = 1.0
    return levels


@kernel_or_numpy
def solve(
    model: Model, solution: Solution, tables: _Tables, survivors: _Tables, first: int, at_once: int
) -> float:
    """Carry the solution on from the position `first`, and give the largest unsettled change.

    `tables` has the lives' given cumulative hazards at `SAMPLED_AT`, and `survivors` those of any
    survivors' tables. NumPy solves `at_once` positions together, which are whole panels of all the
    couples.
    """
    worst, couples, size = 0.0, solution.opening.shape[-1], tables[0].shape[-1]
    width = lanes.size_at_once(couples)
    for start in range(0, size, at_once):
        for couple in range(0, couples, width):
            sampled = Stretch(start + couple, lanes.size_at_once(min(at_once, size - start)))
            panels = Stretch(first + sampled.start, sampled.size)
            step = _Step(model, solution, panels, Stretch(couple, width))
            change = _solve_step(step, tables, survivors, sampled)
            worst = change if change > worst or math.isnan(change) else worst
    return worst


@compilable
def _solve_step(step: _Step, tables: _Tables, survivors: _Tables, sampled: Stretch) -> float:
    model, edges = step.model, step.solution.edges
    start = read(edges, step.panels)
    width = read(edges[step.solution.opening.shape[-1] :], step.panels) - start
    if not largest(width):
        return 0.0
    times = start + _LOOKED_UP @ stack(width)
    for band in range(len(model.widths)):
        _find_entries(step, band, times - model.widths[band] * (width > 0))
    own = _first_guess(step, 0, read_rows(tables[0], sampled, 4), width)
    other = _first_guess(step, 1, read_rows(tables[1], sampled, 4), width)
    change = earlier_change = math.inf if model.keeps_tables else 0.0
    tolerance = _TOLERANCE * step.couples.size / step.panels.size
    for turn in range(_MOST_TURNS):
        life, hazard, force = turn % 2, own.hazard, own.force
        if model.has_survivors_tables:
            force = _SAMPLED_FORCE @ read_rows(survivors[life], sampled, 4)
            hazard = _integrate(step, life, SURVIVORS_HAZARD, force)
        both, last = exp(-own.hazard - other.hazard), model.factors[life, -1]
        excess = _excess(step, life, both * other.force, hazard, force)
        if model.keeps_tables:
            mean_factor = _mean_factor(last, both, excess, own.rarity)
            if turn >= _MOST_TURNS // 4:  # by now the guesses are probably swinging to and fro
                mean_factor = own.mean_factor + (mean_factor - own.mean_factor) / 3
            better = _married(step, life, own, mean_factor)
            earlier_change, change = change, _change(own, better)
            own = better
        else:
            gains, rate = force * (last * both - excess) - own.force * both, last * force
            level, alive = collocation.decaying(_series(step, life, ALIVE), rate, gains)
            _store(step, life, ALIVE, level, gains - rate * alive)
        own, other = other, own
        if turn and max(change, earlier_change / 5) < tolerance:
            break
    _close(step, life, other.mean_factor, width)
    _close(step, 1 - life, own.mean_factor, width)
    return max(change, earlier_change)


@compilable
def _excess(step: _Step, life: int, entering: Array, hazard: Array, force: Array) -> Array:
    """Σ (k_b − k)·W_b, from in_0, ∫ ν and ν. Here k is the last band's factor.

    With it, Σ k_b·W_b is k·(A − P) plus this excess, so the last band needs no equation.
    """
    excess, factors, found = 0 * force, step.model.factors[life], Stretch(0, step.panels.size)
    for band in range(len(step.model.widths)):
        factor, entered, entries = factors[band], ENTERED + 2 * band, step.solution.entries[band]
        _integrate(step, life, entered, entering)
        position, fraction = read_rows(entries[0], found, 5), read_rows(entries[1], found, 5)
        total = lanes.cubic_values(_cubics(step, life, entered), position, fraction)
        then = lanes.cubic_values(
            _cubics(step, life, SURVIVORS_HAZARD), position[1:4], fraction[1:4]
        )
        since = clip(hazard - then, 0.0, math.inf)
        leaving = (_LOOKED_UP_RATE @ total) * exp(-factor * since)
        series = _series(step, life, IN_BAND + 2 * band)
        _, widowed = collocation.decaying(series, factor * force, entering - leaving)
        excess, entering = excess + (factor - factors[-1]) * widowed, leaving
    return excess


@compilable
def _find_entries(step: _Step, band: int, times: Array) -> None:
    """Note where the `times` fall, at which those who now leave this band entered it."""
    edges, couples = step.solution.edges, step.solution.opening.shape[-1]
    times, earlier = clip(times, 0.0, math.inf), lanes.positions(step.panels)
    position, edge = earlier + 0 * times, read(edges, step.panels)
    # The position moves back by a panel for each edge that is later than the time.
    while largest(times[0] < edge):
        position = position - couples * (times < edge)
        earlier = clip(earlier - couples, 0.0, math.inf)
        edge = lanes.take(edges, earlier)
    low, high = lanes.take(edges, position), lanes.take(edges[couples:], position)
    entries, found = step.solution.entries[band], Stretch(0, step.panels.size)
    lanes.write(entries[0], found, position)
    lanes.write(entries[1], found, (times - low) / (high - low + 1e-300))


@compilable
def _first_guess(step: _Step, life: int, table: Array, width: Array) -> _Married:
    """Under kept tables, the guess is that K goes on as it did. Otherwise m is given."""
    force = _SAMPLED_FORCE @ table
    if not step.model.keeps_tables:
        return _Married(_integrate(step, life, MARRIED_HAZARD, force), force, force, force, force)
    rise = width * carried(_series(step, life, TREND), 1.0, 0 * width)
    level = carried(_series(step, life, MEAN_FACTOR), 1.0, rise)
    rarity = exp((table[0] + collocation.RISES @ force) / 2)
    guess = level + collocation.NODES @ stack(rise)
    return _married(step, life, _Married(force, force, force, force, rarity), guess)


@compilable
def _mean_factor(last: float, both: Array, excess: Array, rarity: Array) -> Array:
    per_living = rarity * rarity
    fading = 1 + (_FEW_LEFT * per_living) * (_FEW_LEFT * per_living)
    married = clip(both * per_living, 0.0, 1.0)
    mean: Array = married + last * (1 - married) + excess * per_living / fading
    return mean


@compilable
def _married(step: _Step, life: int, earlier: _Married, mean_factor: Array) -> _Married:
    # K is a mean of the factors. The bounds keep the first, rough guesses among them too.
    mean_factor = clip(mean_factor, step.model.bounds[life, 0], step.model.bounds[life, 1])
    force = earlier.given_force / mean_factor
    hazard = _integrate(step, life, MARRIED_HAZARD, force)
    return _Married(hazard, force, mean_factor, earlier.given_force, earlier.rarity)


@compilable
def _change(earlier: _Married, later: _Married) -> float:
    """A change matters less as fewer are left, but a reserve may be conditional on 1 in 1,000."""
    rarity = earlier.rarity[1]
    return largest(abs(later.force - earlier.force) / (rarity + rarity * rarity * rarity / 1000))


@compilable
def _close(step: _Step, life: int, mean_factor: Array, width: Array) -> None:
    """Make ready for the next step, which opens where this one closes."""
    if step.model.keeps_tables:
        ends = collocation.AT_ENDS @ mean_factor
        carried(_series(step, life, MEAN_FACTOR), 0.0, ends[1])
        weight = 1 / (width * width + _SHORT_PANEL**2)
        trend = (ends[1] - ends[0]) * width * weight
        carried(_series(step, life, TREND), _SHORT_PANEL**2 * weight, trend)
    for function in range(len(step.model.stored_at)):
        opening, closing, couples = _series(step, life, function)
        lanes.write(opening, couples, read(closing, couples))


@compilable
def _integrate(step: _Step, life: int, function: int, slopes: Array) -> Array:
    """Store the function that has these slopes, and give its values."""
    level = collocation.levels_of_integral(_series(step, life, function), slopes)
    _store(step, life, function, level, slopes)
    values: Array = level + collocation.RISES @ slopes
    return values


@compilable
def _store(step: _Step, life: int, function: int, level: Array, slopes: Array) -> None:
    lanes.write_cubics(_cubics(step, life, function), step.panels, collocation.cubic(level, slopes))


@compilable
def _cubics(step: _Step, life: int, function: int) -> Array:
    cubics: Array = step.solution.cubics[life, step.model.stored_at[function]]
    return cubics


@compilable
def _series(step: _Step, life: int, function: int) -> Series:
    opening, closing = step.solution.opening, step.solution.closing
    return Series(opening[life, function], closing[life, function], step.couples)
