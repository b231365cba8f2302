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

Each function is a cubic on each panel, whose slopes obey the equations at three Gauss nodes. That
is the Gauss–Legendre method of order 6, which stays stable however large a factor is. Rates are for
each unit of u, the fraction of the panel. Arrays are flat: they run through the nodes or the four
coefficients, within those through the panels, and within those through the couples.

The same code runs in NumPy and under numba: see `elementwise.each`.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ...numerics.acceleration import compilable, kernel_or_numpy, subroutine
from ...numerics.arrays import carry_rows_down
from ...numerics.cubics import values_at
from ...numerics.elementwise import count, each, exp, largest, matrix_times
from ...support.checks import Array

# The functions of time that are stored for each life: its cumulative hazards while married and as a
# survivor (before the factors), A, and then the integral of in_b for each band but the last.
MARRIED_HAZARD, SURVIVORS_HAZARD, ALIVE, ENTERED = range(4)

_NODES, _WEIGHTS = (np.polynomial.legendre.leggauss(3) + np.array([[1], [0]])) / 2
# These matrices give a cubic's values and slopes at the nodes, and the cubic that rises from 0 with
# given slopes there.
_VALUES = np.vander(_NODES, 4, increasing=True)
_SLOPES = np.column_stack([np.zeros(3), _VALUES[:, :3] * [1, 2, 3]])
_FROM_SLOPES = np.vstack([np.zeros(3), np.linalg.inv(_SLOPES[:, 1:])])
_RISES = _VALUES @ _FROM_SLOPES
# Earlier widowings are looked up at a panel's ends as well as at its nodes, and this matrix gives
# their rates at the nodes. All who entered a band then leave it again, however the panels fall.
_LOOKED_UP = np.array([0.0, *_NODES, 1.0])
_RATES = (_VALUES * [1, 2, 3, 4]) @ np.linalg.inv(np.vander(_LOOKED_UP, increasing=True))[1:]
# The repeats end when they move the cumulative hazard over a block of panels by less than this.
_TOLERANCE, _MOST_TURNS = 2e-8, 200
# When fewer than this are left, small errors in the earlier bands would swamp K. So from about then
# all survivors count as in the last band.
_FEW_LEFT = 1e-5


class Model(NamedTuple):
    """The choice of forces."""

    factors: Array  # k_b, by life and band
    widths: Array  # of all bands but the last, in years
    keeps_tables: bool
    functions: Array  # where each of those functions is among a life's cubics


class Solution(NamedTuple):
    """The solution so far. The last four say where it stands, by life and couple."""

    edges: Array
    cubics: Array
    in_bands: Array  # W_b, with A in the place of the last band
    married_hazard: Array
    entered: Array
    mean_factor: Array


class _Panels(NamedTuple):
    """Some panels that are solved together."""

    first: int
    position: Array  # see `_when_entered`
    fraction: Array
    in_bands: Array  # as the block opens
    entered: Array


@kernel_or_numpy
def solve(model: Model, solution: Solution, first: int, tables: Array) -> float:
    """Carry the solution on from the position `first`, and give the largest unsettled change.

    `tables` has the given cumulative hazards on each block of panels that are solved together: the
    lives' own, and then any of the survivors.
    """
    worst = 0.0
    for block in range(len(tables)):
        change = _solve_block(model, solution, first + block * tables.shape[2] // 4, tables[block])
        worst = worst if change <= worst else change
    return worst


@subroutine
def _solve_block(model: Model, solution: Solution, first: int, tables: Array) -> float:
    size, couples = tables.shape[1] // 4, solution.mean_factor.shape[1]
    position, fraction = _when_entered(solution.edges, first, size, couples, model.widths)
    block = _Panels(first, position, fraction, solution.in_bands.copy(), solution.entered.copy())
    opening, closing = solution.married_hazard.copy(), solution.married_hazard
    # These are at the nodes, with a row for each table. `hazard` and `force` are those of the
    # married, and then those of any survivors' tables.
    given, given_force = np.empty((len(tables), 3 * size)), np.empty((len(tables), 3 * size))
    hazard, force, mean_factor = given.copy(), given.copy(), given.copy()
    for k in range(len(tables)):
        cubics = tables[k]
        if model.keeps_tables:  # the first guess is that K stays as it was
            _at_nodes(cubics, given[k], given_force[k])
            for row in mean_factor[k].reshape(-1, couples):
                _copy(solution.mean_factor[k], row)
            cubics = _married_hazard(given_force[k], mean_factor[k], opening[k], closing[k])
        _store(solution.cubics[k % 2, model.functions[k // 2]], first, cubics)
        _at_nodes(cubics, hazard[k], force[k])
    change = earlier_change = np.inf if model.keeps_tables else 0.0
    for turn in range(_MOST_TURNS):
        life = turn % 2
        own, factors, survivor = solution.cubics[life], model.factors[life], len(tables) - 2 + life
        both, widowings = np.empty(3 * size), np.empty(3 * size)
        for i in each(both):
            both[i] = exp(-hazard[0, i] - hazard[1, i])
            widowings[i] = both[i] * force[1 - life, i]
        excess = _excess(model, solution, block, life, widowings, hazard[survivor], force[survivor])
        if model.keeps_tables:
            earlier_change, guess = change, mean_factor[life]
            change = _improve(guess, factors, given[life], given_force[life], both, excess)
            cubics = _married_hazard(given_force[life], guess, opening[life], closing[life])
            _store(own[model.functions[MARRIED_HAZARD]], first, cubics)
            _at_nodes(cubics, hazard[life], force[life])
            _copy(guess[-couples:], solution.mean_factor[life])
        else:
            gains, last, widowed_force = np.empty(3 * size), factors[-1], force[survivor]
            for i in each(gains):
                gains[i] = (
                    widowed_force[i] * (last * both[i] - excess[i]) - force[life, i] * both[i]
                )
            ends = block.in_bands[life, -1], solution.in_bands[life, -1]
            _store(own[model.functions[ALIVE]], first, _follow(last, widowed_force, gains, *ends))
        if turn and max(change, earlier_change / 30) < _TOLERANCE * couples / size:
            break
    return change


@subroutine
def _excess(
    model: Model,
    solution: Solution,
    block: _Panels,
    life: int,
    entering: Array,
    hazard: Array,
    force: Array,
) -> Array:
    """Σ (k_b − k)·W_b at the nodes, from in_0, ∫ ν and ν. Here k is the last band's factor.

    With it, Σ k_b·W_b is k·(A − P) plus this excess, so the last band needs no equation.
    """
    own, factors, excess = solution.cubics[life], model.factors[life], np.zeros(len(force))
    hazards, nodes = (
        own[model.functions[SURVIVORS_HAZARD]],
        slice(len(force) // 3, len(force) // 3 * 4),
    )
    for band in range(len(model.widths)):
        entered = own[model.functions[ENTERED + band]]
        ends = block.entered[life, band], solution.entered[life, band]
        _store(entered, block.first, _integral(entering, *ends))
        factor, position, fraction = factors[band], block.position[band], block.fraction[band]
        leaving = matrix_times(_RATES, values_at(entered, position, fraction))
        hazard_then = values_at(hazards, position[nodes], fraction[nodes])
        for i in each(leaving):
            leaving[i] *= exp(factor * np.minimum(hazard_then[i] - hazard[i], 0.0))
            entering[i] -= leaving[i]
        ends = block.in_bands[life, band], solution.in_bands[life, band]
        widowed = matrix_times(_VALUES, _follow(factor, force, entering, *ends))
        above_last, entering = factor - factors[-1], leaving
        for i in each(excess):
            excess[i] += above_last * widowed[i]
    return excess


@subroutine
def _at_nodes(cubics: Array, values: Array, slopes: Array) -> None:
    _copy(matrix_times(_VALUES, cubics), values)
    _copy(matrix_times(_SLOPES, cubics), slopes)


@subroutine
def _when_entered(
    edges: Array, first: int, size: int, couples: int, widths: Array
) -> tuple[Array, Array]:
    """For each band, the places at which those who now leave it entered it.

    "Now" is each of the times `_LOOKED_UP`, on `size` panels from the position `first` on.
    """
    shape = (len(widths), len(_LOOKED_UP) * size)
    position, fraction = np.empty(shape, np.intp), np.empty(shape)
    opening, closing = edges[first : first + size], edges[first + couples : first + couples + size]
    own = np.arange(first, first + size)
    for band, lag in enumerate(widths):
        for point, u in enumerate(_LOOKED_UP):
            place, t = position[band, point * size :][:size], fraction[band, point * size :][:size]
            for i in each(t):
                width = closing[i] - opening[i]
                t[i], place[i] = np.maximum(opening[i] + u * width - lag * (width > 0), 0.0), own[i]
            # The place moves back by a panel for each edge that is later than the time.
            for back in range(0, first + size, couples):
                skipped, moved = max(back - first, 0), 0
                edge = edges[first - back + skipped : first - back + size]
                times, places = t[skipped:], place[skipped:]
                for i in each(edge):
                    is_earlier = times[i] < edge[i]
                    places[i] -= couples * is_earlier
                    moved += count(is_earlier)
                if not moved:
                    break
            for i in each(t):
                low = edges[place[i]]
                t[i] = (t[i] - low) / (edges[place[i] + couples] - low + 1e-300)
    return position, fraction


@subroutine
def _follow(factor: float, force: Array, gains: Array, opening: Array, closing: Array) -> Array:
    """The cubics of y, where y′ = gains − factor·force·y. It goes from `opening` to `closing`."""
    rate, gain = force.reshape(3, -1), gains.reshape(3, -1)
    # The slopes at the nodes are `added` less `lost` times the panel's opening value.
    added, lost, kept = np.empty(rate.shape), np.empty(rate.shape), np.empty(rate.shape[1])
    for i in each(kept):
        a, b, c = factor * rate[0, i], factor * rate[1, i], factor * rate[2, i]
        top = (1 + a * _RISES[0, 0], a * _RISES[0, 1], a * _RISES[0, 2])
        middle = (b * _RISES[1, 0], 1 + b * _RISES[1, 1], b * _RISES[1, 2])
        bottom = (c * _RISES[2, 0], c * _RISES[2, 1], 1 + c * _RISES[2, 2])
        # The inverse of a matrix has the cross products of its rows as its columns.
        x, y, z = _cross(middle, bottom), _cross(bottom, top), _cross(top, middle)
        scale = 1 / (top[0] * x[0] + top[1] * x[1] + top[2] * x[2])
        d, e, f = gain[0, i] * scale, gain[1, i] * scale, gain[2, i] * scale
        added[0, i], added[1, i], added[2, i] = _combined(d, x, e, y, f, z)
        lost[0, i], lost[1, i], lost[2, i] = _combined(a * scale, x, b * scale, y, c * scale, z)
    for i in each(kept):
        kept[i] = 1 - (
            _WEIGHTS[0] * lost[0, i] + _WEIGHTS[1] * lost[1, i] + _WEIGHTS[2] * lost[2, i]
        )
    levels = _chained(added, kept, opening, closing)
    for node in range(3):
        for i in each(levels):
            added[node, i] -= lost[node, i] * levels[i]
    return _cubics(levels, added.ravel())


_Vector = tuple[Array, Array, Array]


@compilable
def _cross(u: _Vector, v: _Vector) -> _Vector:
    return u[1] * v[2] - u[2] * v[1], u[2] * v[0] - u[0] * v[2], u[0] * v[1] - u[1] * v[0]


@compilable
def _combined(a: Array, x: _Vector, b: Array, y: _Vector, c: Array, z: _Vector) -> _Vector:
    return (
        a * x[0] + b * y[0] + c * z[0],
        a * x[1] + b * y[1] + c * z[1],
        a * x[2] + b * y[2] + c * z[2],
    )


@subroutine
def _improve(
    guess: Array, factors: Array, hazard: Array, force: Array, both: Array, excess: Array
) -> float:
    """Replace the `guess` of K, and give the most by which that moves the cumulative hazard."""
    changes, last = np.empty(len(guess)), factors[-1]
    # K is a mean of the factors. These bounds keep the first, rough guesses among them too.
    lowest, highest = min(max(factors.min(), 1e-3), 1.0), max(factors.max(), 1.0)
    for i in each(guess):
        root = exp(hazard[i] / 2)
        per_living = root * root
        married = np.minimum(both[i] * per_living, 1.0)
        fading = 1 + (_FEW_LEFT * per_living) * (_FEW_LEFT * per_living)
        mean = married + last * (1 - married) + excess[i] * per_living / fading
        mean = np.minimum(np.maximum(mean, lowest), highest)
        # A change matters less as fewer are left, but a reserve may be conditional on those few.
        changes[i] = force[i] * np.abs(mean - guess[i]) / (mean * root)
        guess[i] = mean
    return largest(changes)


@subroutine
def _married_hazard(
    given_force: Array, mean_factor: Array, opening: Array, closing: Array
) -> Array:
    """The cubics of ∫ μ / K, which goes from `opening` to `closing`."""
    force = np.empty(len(given_force))
    for i in each(force):
        force[i] = given_force[i] / mean_factor[i]
    return _integral(force, opening, closing)


@subroutine
def _integral(slopes: Array, opening: Array, closing: Array) -> Array:
    """The cubics with these slopes at the nodes, which go from `opening` to `closing`."""
    rows = slopes.reshape(3, -1)
    return _cubics(_chained(rows, np.ones(rows.shape[1]), opening, closing), slopes)


@subroutine
def _chained(slopes: Array, kept: Array, opening: Array, closing: Array) -> Array:
    """The value as each panel opens, if a panel keeps a share of that and adds these `slopes`."""
    levels = np.empty(len(opening) + len(kept))
    _copy(opening, levels)
    added = levels[len(opening) :]
    for i in each(added):
        added[i] = (
            _WEIGHTS[0] * slopes[0, i] + _WEIGHTS[1] * slopes[1, i] + _WEIGHTS[2] * slopes[2, i]
        )
    carry_rows_down(levels.reshape(-1, len(opening)), kept.reshape(-1, len(opening)))
    _copy(levels[len(kept) :], closing)
    return levels[: len(kept)]


@subroutine
def _cubics(levels: Array, slopes: Array) -> Array:
    cubics = matrix_times(_FROM_SLOPES, slopes)
    _copy(levels, cubics)
    return cubics


@subroutine
def _store(function: Array, first: int, cubics: Array) -> None:
    for power, coefficients in enumerate(cubics.reshape(4, -1)):
        _copy(coefficients, function[power, first:])


@subroutine
def _copy(source: Array, target: Array) -> None:
    """Copy to the start of `target`. numba takes seconds to compile a plain assignment."""
    start = target[: len(source)]
    for i in each(source):
        start[i] = source[i]
