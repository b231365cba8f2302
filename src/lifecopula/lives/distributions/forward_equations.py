"""The forward equations of widowhood, and their solution where the married forces are given.

A life is married, a survivor in some band b, or dead. Its force is m while married and k_b·ν in
band b, and the other life's force while married is m′. Both are alive with the probability P, and
the life is a survivor in band b with the probability W_b. It is alive with A = P + Σ W_b. Then

    dW_b/dt = in_b − in_{b+1} − k_b·ν·W_b
    dA/dt   = −m·P − ν·Σ k_b·W_b

Survivors enter the first band as their spouses die, so in_0 = P·m′. Those who leave a band at t
entered it a fixed time before, so in_{b+1} is in_b at that time, times their survival since then.

With a half-life there is one band, and a survivor's factor is k + c·y, where y = e^(−λd) at d years
after the death. Let Uₙ be the probability of being a survivor, weighted by y·(1 − y)ⁿ. Then c·U₀
joins Σ k_b·W_b, and

    dUₙ/dt = n·λ·Uₙ₋₁ − ((k + c)·ν + (n + 1)·λ)·Uₙ + c·ν·Uₙ₊₁

with in_0 in place of the first term for n = 0. The weights yⁿ would give simpler equations, but
their terms alternate in sign, and at great ages they grow without bound.

Here m and ν are given, and the equations give A. `calibration.py` finds m where A is given.

Arrays are flat, as `collocation.py` describes. The same code runs in NumPy and under numba: see
`elementwise.each`.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from ...numerics import collocation
from ...numerics.acceleration import compilable, kernel_or_numpy, subroutine
from ...numerics.collocation import matrix_times
from ...numerics.cubics import cubic_values
from ...numerics.elementwise import each, exp
from ...support.checks import Array

# The given cumulative hazards are sampled at these fractions of each panel, Lobatto's nodes.
SAMPLED_AT = np.array([0.0, 0.5 - math.sqrt(0.05), 0.5 + math.sqrt(0.05), 1.0])
_SAMPLED_FORCE = collocation.slopes_from_values_at(SAMPLED_AT)
_SAMPLED_HAZARD = np.eye(4)[0] + collocation.RISES @ _SAMPLED_FORCE
# Earlier widowings are looked up for a panel's ends as well as for its nodes. All who entered a
# band then leave it again, however the panels fall.
LOOKED_UP_AT = np.array([0.0, *collocation.NODES, 1.0])
_LOOKED_UP_RATE = collocation.slopes_from_values_at(LOOKED_UP_AT)

# Each life's stored functions start with the one that is solved for, which is A or else ∫ m.
UNKNOWN = 0
# With a half-life, ∫ c·ν is stored where a second band's cumulative hazard would be.
DECAYING = 3
# Each Uₙ needs the next, so they are solved in turn until the excess changes by less than this.
_SETTLED, _MOST_SWEEPS = 1e-10, 300


@compilable
def hazard_in(band: int) -> int:
    """Where the band's cumulative hazard, ∫ k_b·ν, is among a life's functions."""
    return 1 + 2 * band


@compilable
def entered(band: int) -> int:
    """Where ∫ in_b is. The last band has none, because nobody leaves it alive."""
    return 2 + 2 * band


class Solution(NamedTuple):
    """The solution so far. Each array is first by life, and all but `cubics` hold `ends`."""

    cubics: Array  # by function
    levels: Array  # by function
    in_bands: Array  # W_b, by band
    weighted: Array  # Uₙ, by n
    mean_factor: Array  # K and its trend, for `calibration.py`


class Panels(NamedTuple):
    """What is given on panels that are solved together. A first axis may hold several steps."""

    width: Array  # in years
    tables: Array  # cumulative hazards at `SAMPLED_AT`: both lives', and then any of survivors
    factor: Array  # k_b, by life and band
    decay: Array  # c and λ, by life. It is empty without a half-life
    # For each band, where those who leave it at the times `LOOKED_UP_AT` entered it.
    position: Array
    fraction: Array


class Step(NamedTuple):
    """Some panels, which start at the position `first` among the solution's cubics."""

    solution: Solution
    panels: Panels
    first: int


def solution_at_issue(cubics: Array, couples: int, terms: int) -> Solution:
    """Nobody is widowed, and K is 1. The caller sets the level of the `UNKNOWN`."""
    functions = cubics.shape[1]
    levels, in_bands, weighted, mean_factor = (
        np.zeros((2, count, 2, couples)) for count in (functions, functions // 2, terms, 2)
    )
    mean_factor[:, 0] = 1.0
    return Solution(cubics, levels, in_bands, weighted, mean_factor)


@kernel_or_numpy
def solve_for_alive(solution: Solution, steps: Panels, first: int) -> float:
    """Carry the solution on from the position `first`, and give the largest change that is left."""
    worst = 0.0
    for k in range(len(steps.width)):
        step = step_of(solution, steps, first, k)
        tables = step.panels.tables
        forces = given_force(tables[0]), given_force(tables[1])
        both = both_alive(given_hazard(tables[0]), given_hazard(tables[1]))
        for life in range(2):
            widowed_force = given_force(tables[2 + life]) if len(tables) > 2 else forces[life]
            widowings = product(both, forces[1 - life])
            excess, change = _settled_excess(step, life, widowings, widowed_force)
            worst = change if change > worst or math.isnan(change) else worst
            _follow_life(step, life, both, forces[life], widowed_force, excess)
        close(solution)
    return worst


@subroutine
def _settled_excess(step: Step, life: int, entering: Array, force: Array) -> tuple[Array, float]:
    weighted = first_guess_of_weighted(step, life)
    excess, change = excess_over_lasting(step, life, entering, force, weighted), 0.0
    for _ in range(_MOST_SWEEPS if len(weighted) else 0):
        earlier, excess = excess, excess_over_lasting(step, life, entering, force, weighted)
        change = float(np.abs(product(excess - earlier, force)).max())
        if change < _SETTLED:
            break
    return excess, change


@subroutine
def _follow_life(
    step: Step, life: int, both: Array, force: Array, widowed_force: Array, excess: Array
) -> None:
    last = step.panels.factor.shape[1] - 1
    rate, gains = product(step.panels.factor[life, last], widowed_force), np.empty(len(both))
    integrate(step, life, hazard_in(last), rate)
    for i in each(gains):
        gains[i] = (rate[i] - force[i]) * both[i] - widowed_force[i] * excess[i]
    alive = collocation.decaying(step.solution.levels[life, UNKNOWN], rate, gains)
    for i in each(gains):
        gains[i] -= rate[i] * alive[i]
    integrate(step, life, UNKNOWN, gains)


@subroutine
def excess_over_lasting(
    step: Step, life: int, entering: Array, force: Array, weighted: Array
) -> Array:
    """Σ (k_b − k)·W_b or else c·U₀, from in_0 and ν. Here k is the last band's factor.

    With it, Σ k_b·W_b is k·(A − P) plus this excess, so the last band needs no equation. Each call
    improves the guesses of the Uₙ in `weighted`.
    """
    if len(weighted):
        return _excess_that_decays(step, life, entering, force, weighted)
    return _excess_of_early_bands(step, life, entering, force)


@subroutine
def first_guess_of_weighted(step: Step, life: int) -> Array:
    """Each Uₙ at the nodes, if it stayed as it is when the step opens."""
    levels = step.solution.weighted[life]
    guess = np.empty(
        (len(levels), 3 * len(step.panels.width) // levels.shape[-1], levels.shape[-1])
    )
    for n in range(len(levels)):
        guess[n] = levels[n, 0]
    return guess.reshape(len(levels), 3 * len(step.panels.width))


@subroutine
def _excess_that_decays(
    step: Step, life: int, entering: Array, force: Array, weighted: Array
) -> Array:
    excess, decay = step.panels.decay[life, 0], step.panels.decay[life, 1]
    lasting, fading = product(step.panels.factor[life, 0], force), product(excess, force)
    integrate(step, life, DECAYING, fading)
    integrate(step, life, entered(0), entering)
    rate, gains, last = np.empty(len(force)), entering.copy(), len(weighted) - 1
    for n in range(len(weighted)):
        own, above = weighted[n], weighted[min(n + 1, last)]
        for i in each(rate):
            # Most of Uₙ₊₁ moves with Uₙ, in about their ratio under a steady force. Only the rest
            # is taken from the earlier guess. The one after the last is taken to equal the last,
            # and where c is negative a ratio of 1 keeps the guesses from oscillating.
            steady = (n + 1) * decay[i] / ((n + 2) * decay[i] + lasting[i] + fading[i] / 2 + 1e-300)
            ratio = steady + ((n == last) | (fading[i] < 0)) * (1 - steady)
            rate[i] = lasting[i] + (1 - ratio) * fading[i] + (n + 1) * decay[i]
            gains[i] += fading[i] * (above[i] - ratio * own[i])
        found = collocation.decaying(step.solution.weighted[life, n], rate, gains)
        for i in each(rate):
            own[i], gains[i] = found[i], (n + 1) * decay[i] * found[i]
    return product(excess, weighted[0])


@subroutine
def _excess_of_early_bands(step: Step, life: int, entering: Array, force: Array) -> Array:
    factors, cubics = step.panels.factor[life], step.solution.cubics[life]
    excess, size = np.zeros(len(force)), len(step.panels.width)
    for band in range(len(factors) - 1):
        factor, lasting, rate = factors[band], factors[-1], product(factors[band], force)
        hazard = integrate(step, life, hazard_in(band), rate)
        integrate(step, life, entered(band), entering)
        position, fraction = step.panels.position[band], step.panels.fraction[band]
        leaving = matrix_times(
            _LOOKED_UP_RATE, cubic_values(cubics[entered(band)], position, fraction)
        )
        nodes = slice(size, 4 * size)
        on_entry = cubic_values(cubics[hazard_in(band)], position[nodes], fraction[nodes])
        for i in each(leaving):
            leaving[i] *= exp(np.minimum(on_entry[i] - hazard[i], 0.0))
            entering[i] -= leaving[i]
        widowed = collocation.decaying(step.solution.in_bands[life, band], rate, entering)
        for i in each(excess):
            excess[i] += (factor[i] - lasting[i]) * widowed[i]
        entering = leaving
    return excess


@subroutine
def step_of(solution: Solution, steps: Panels, first: int, k: int) -> Step:
    width, tables, factor, decay, position, fraction = steps
    panels = Panels(width[k], tables[k], factor[k], decay[k], position[k], fraction[k])
    return Step(solution, panels, first + k * len(panels.width))


@subroutine
def integrate(step: Step, life: int, function: int, slopes: Array) -> Array:
    """Store the function that has these slopes, and give its values."""
    cubics = step.solution.cubics[life, function][step.first : step.first + len(step.panels.width)]
    return collocation.integral(step.solution.levels[life, function], slopes, cubics)


@subroutine
def close(solution: Solution) -> None:
    """Make ready for the next step, which opens where this one closes."""
    for levels in (solution.levels, solution.in_bands, solution.weighted, solution.mean_factor):
        for ends in levels.reshape(-1, 2, levels.shape[-1]):
            for i in each(ends[0]):
                ends[0, i] = ends[1, i]


@subroutine
def given_force(table: Array) -> Array:
    return matrix_times(_SAMPLED_FORCE, table)


@subroutine
def given_hazard(table: Array) -> Array:
    return matrix_times(_SAMPLED_HAZARD, table)


@subroutine
def both_alive(first: Array, second: Array) -> Array:
    """P, from the two cumulative hazards of the married."""
    both = np.empty(len(first))
    for i in each(both):
        both[i] = exp(-first[i] - second[i])
    return both


@subroutine
def product(left: Array, right: Array) -> Array:
    """left·right, which numba compiles sooner, and to faster code, as a loop."""
    result = np.empty(len(left))
    for i in each(result):
        result[i] = left[i] * right[i]
    return result
