"""The married forces that keep each life's table, in the notation of `forward_equations.py`.

A is given, with its force μ, and ν is m. The forward equations then give m = μ / K, where

    K = (P + Σ k_b·W_b) / A

is the mean factor of the living. K depends on both lives' m, so on each panel the two lives are
updated alternately until neither changes.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from ...numerics import collocation
from ...numerics.acceleration import kernel_or_numpy, subroutine
from ...numerics.collocation import carried, matrix_times
from ...numerics.elementwise import each, exp
from ...support.checks import Array
from . import forward_equations as equations
from .forward_equations import UNKNOWN, Panels, Solution, Step, integrate, product

# The iterations end when the last moved the cumulative hazard over the panels by less than this.
# The one before, which was the other life's, may have moved it five times as much.
_TOLERANCE, MOST_ITERATIONS = 3e-8, 200
# When fewer than this are left, small errors in the earlier bands would swamp K. So from about then
# all survivors count as in the last band. Under a half-life the errors are smaller.
_FEW_LEFT = 1e-5
# A panel much shorter than this many years says little about the trend of K.
_SHORT_PANEL = 0.15
# From a level and its rise over a panel, this gives the straight line's values at the nodes.
_LINE = np.column_stack([np.ones(3), collocation.NODES])


class _Iterate(NamedTuple):
    """One life on the present panels. The iterations change `mean_factor` and `force` in place."""

    table_force: Array  # μ
    per_living: Array  # 1 / A
    weight: Array  # how much an error in the force matters
    mean_factor: Array  # K
    force: Array  # m


@kernel_or_numpy
def solve_for_married(solution: Solution, steps: Panels, first: int, bounds: Array) -> float:
    """Carry the solution on from the position `first`, and give the largest change that is left.

    `bounds` has the least and the greatest that each life's K can be.
    """
    worst = 0.0
    for k in range(len(steps.width)):
        change = _solve_step(equations.step_of(solution, steps, first, k), bounds)
        worst = change if change > worst or math.isnan(change) else worst
        equations.close(solution)
    return worst


@subroutine
def _solve_step(step: Step, bounds: Array) -> float:
    lives = _first_guess(step, 0, bounds[0]), _first_guess(step, 1, bounds[1])
    hazards = [integrate(step, life, UNKNOWN, lives[life].force) for life in range(2)]
    weighted = [equations.first_guess_of_weighted(step, life) for life in range(2)]
    tolerance = _TOLERANCE * step.solution.levels.shape[-1] / len(step.panels.width)
    change = earlier_change = math.inf
    for iteration in range(MOST_ITERATIONS):
        life = iteration % 2
        own, both = lives[life], equations.both_alive(hazards[0], hazards[1])
        widowings = product(both, lives[1 - life].force)
        excess = equations.excess_over_lasting(step, life, widowings, own.force, weighted[life])
        # After many iterations the guesses are probably oscillating, and shorter moves damp that.
        move = 1.0 if iteration < MOST_ITERATIONS // 4 else 1 / 3
        lasting, earlier_change = step.panels.factor[life, -1], change
        few = _FEW_LEFT / 30 if len(weighted[life]) else _FEW_LEFT
        change = _improve(own, both, excess, lasting, few, move, bounds[life])
        hazards[life] = integrate(step, life, UNKNOWN, own.force)
        if max(change, earlier_change / 5) < tolerance:
            break
    for life in range(2):
        for band in range(step.panels.factor.shape[1]):
            rate = product(step.panels.factor[life, band], lives[life].force)
            integrate(step, life, equations.hazard_in(band), rate)
        _note_trend(step, life, lives[life].mean_factor)
    return max(change, earlier_change)


@subroutine
def _first_guess(step: Step, life: int, bounds: Array) -> _Iterate:
    """The guess is that K goes on as it did."""
    table, width = step.panels.tables[life], step.panels.width
    level, trend = step.solution.mean_factor[life, 0], step.solution.mean_factor[life, 1]
    rise = product(width, carried(trend, None, np.zeros(len(width))))
    mean_factor = matrix_times(_LINE, np.concatenate((carried(level, None, rise), rise)))
    table_force, hazard = equations.given_force(table), equations.given_hazard(table)
    per_living, weight, force = np.empty_like(hazard), np.empty_like(hazard), np.empty_like(hazard)
    low, high = bounds[0], bounds[1]
    for i in each(hazard):
        root = exp(hazard[i] / 2)
        per_living[i] = root * root
        # An error matters less as fewer are left, but reserves are given events of 1 in 1,000.
        weight[i] = 1 / (root + root * per_living[i] / 1000)
    for i in each(hazard):
        mean_factor[i] = np.minimum(np.maximum(mean_factor[i], low), high)
        force[i] = table_force[i] / mean_factor[i]
    return _Iterate(table_force, per_living, weight, mean_factor, force)


@subroutine
def _improve(
    own: _Iterate,
    both: Array,
    excess: Array,
    lasting: Array,
    few: float,
    move: float,
    bounds: Array,
) -> float:
    """Move K so far towards what the equations give, and give the largest change in the force."""
    table_force, per_living, weight, mean_factor, force = own
    low, high, changes = bounds[0], bounds[1], np.empty(len(both))
    for i in each(both):
        married = np.minimum(both[i] * per_living[i], 1.0)
        fading = 1 + (few * per_living[i]) * (few * per_living[i])
        found = married + lasting[i] * (1 - married) + excess[i] * per_living[i] / fading
        # K is a mean of the factors. The bounds keep the first, rough guesses among them too.
        moved = mean_factor[i] + move * (found - mean_factor[i])
        mean_factor[i] = np.minimum(np.maximum(moved, low), high)
    for i in each(both):
        better = table_force[i] / mean_factor[i]
        changes[i], force[i] = np.abs(better - force[i]) * weight[i], better
    return float(changes.max())


@subroutine
def _note_trend(step: Step, life: int, mean_factor: Array) -> None:
    """Note K at the end of these panels, and its yearly trend, for the next first guess."""
    level, trend = step.solution.mean_factor[life, 0], step.solution.mean_factor[life, 1]
    width, at_ends = step.panels.width, matrix_times(collocation.AT_ENDS, mean_factor)
    opening, closing = at_ends[: len(width)], at_ends[len(width) :]
    carried(level, np.zeros(len(width)), closing)
    share, slope = np.empty_like(width), np.empty_like(width)
    for i in each(width):
        weight = 1 / (width[i] * width[i] + _SHORT_PANEL**2)
        share[i], slope[i] = _SHORT_PANEL**2 * weight, (closing[i] - opening[i]) * width[i] * weight
    carried(trend, share, slope)
