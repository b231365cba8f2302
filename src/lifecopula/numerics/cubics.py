"""Functions of time that are cubics between edges, where each policy has edges of its own."""

from __future__ import annotations

import functools
import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from ..support.checks import Array, Numbers
from .acceleration import compilable, kernel, kernel_array, kernels_on
from .elementwise import each

Cubic = Array | Sequence[Array]
Powers = tuple[Array, Array, Array]
Index = Any  # one position in a kernel; in NumPy a slice, or all of them

# A cubic is stored as its coefficients of 1, u, u² and u³, where u is the fraction of its panel
# that has passed. A fifth number is the function's integral over all the earlier panels.
EARLIER_AREA = 4
# The fractions of a panel at which a function is sampled to fit its cubic: Lobatto's four nodes.
SAMPLED_AT = np.array([0.0, 0.5 - math.sqrt(0.05), 0.5 + math.sqrt(0.05), 1.0])
_FROM_RISES = np.linalg.inv(np.vander(SAMPLED_AT, increasing=True))[1:, 1:].copy()
# Gauss's three nodes, and the matrix that turns slopes at them into coefficients of u, u² and u³.
NODES = (np.polynomial.legendre.leggauss(3)[0] + 1) / 2
_FROM_SLOPES = np.linalg.inv(np.vander(NODES, increasing=True)) / np.arange(1, 4)[:, None]


class Places(NamedTuple):
    """Where some times fall: in which panel, how far through it, and how wide that panel is."""

    position: Array  # in a matrix of panels by policies, read row by row
    fraction: Array
    width: Array


class PiecewiseCubics:
    """So many `functions` for each column of `edges`, which ends with repeats of its last time.

    In the methods, `policies` says whose each time is, and broadcasts against the times. Results
    have the functions along a new first axis. A function stays level after its last edge.
    """

    def __init__(self, edges: Array, functions: int) -> None:
        self.edges, self.panels, self.size = edges, len(edges) - 1, edges.shape[1]
        # The empty panels that end a column may not be filled in, so they are never read.
        self._last_panels = (np.diff(edges, axis=0) > 0).sum(axis=0) - 1
        # They are indexed by power, function, panel and policy.
        self.coefficients = np.zeros((EARLIER_AREA + 1, functions, self.panels, self.size))

    def chain_areas(self, panels: slice, functions: slice) -> None:
        """Set the integrals over the earlier panels, once the cubics on these panels are known."""
        first = max(panels.start - 1, 0)
        own = self.coefficients[:, functions, first : panels.stop]
        widths = np.diff(self.edges[first : panels.stop], axis=0)
        own[EARLIER_AREA, :, 1:] = widths * mean_of(own[:, :, :-1], 1.0)
        np.cumsum(own[EARLIER_AREA], axis=1, out=own[EARLIER_AREA])

    @functools.cached_property
    def _edges_in_line(self) -> tuple[Array, Array]:
        """Moving each policy into a range of its own lets one search find the panels of all."""
        offsets = np.arange(self.size) * (self.edges[-1].max() + 1)
        return (self.edges[:-1] + offsets).T.ravel(), offsets

    def places(self, t: Numbers, policies: Array) -> Places:
        starts, offsets = self._edges_in_line
        inside = np.clip(t, 0.0, self.edges[-1, policies])
        # The search is much quicker if each policy's times come together.
        found = np.searchsorted(starts, (inside + offsets[policies]).T, side="right").T
        panels = np.minimum(found - 1 - policies * self.panels, self._last_panels[policies])
        position = np.asarray(panels * self.size + policies, order="C")
        low = self.edges.take(position)
        width = self.edges.take(position + self.size) - low
        return Places(position, (inside - low) / np.maximum(width, 1e-300), width)

    def at_places(self, places: Places, functions: slice, powers: int = EARLIER_AREA + 1) -> Array:
        """The coefficients at some places, indexed by power and function."""
        by_position = self.coefficients.reshape(*self.coefficients.shape[:2], -1)
        return np.array([x[functions].take(places.position, axis=1) for x in by_position[:powers]])

    def values(self, t: Numbers, policies: Array, functions: slice) -> Array:
        return np.asarray(self._evaluated(t, policies, functions, with_areas=False)[0])

    def values_and_areas(self, t: Numbers, policies: Array, functions: slice) -> Array:
        """The values, and the integrals from time 0, along a further first axis."""
        return self._evaluated(t, policies, functions, with_areas=True)

    def slopes(self, t: Numbers, policies: Array, functions: slice) -> Array:
        places = self.places(t, policies)
        slopes = slope_of(self.at_places(places, functions), places.fraction)
        return np.asarray(slopes / np.maximum(places.width, 1e-300))

    def _evaluated(self, t: Numbers, policies: Array, functions: slice, with_areas: bool) -> Array:
        if not kernels_on():
            places = self.places(t, policies)
            cubic, u = self.at_places(places, functions, EARLIER_AREA + with_areas), places.fraction
            values = value_of(cubic, u)
            return (
                np.array([values, area_of(cubic, u, places.width)]) if with_areas else values[None]
            )
        shape = np.broadcast_shapes(np.shape(t), policies.shape)
        whose = kernel_array(policies, shape[len(shape) - policies.ndim :]).ravel()
        times = kernel_array(t, shape).reshape(-1, len(whose))
        found = np.empty((1 + with_areas, functions.stop - functions.start, *times.shape))
        _evaluate(self.edges, self.coefficients, functions.start, times, whose, found)
        return found.reshape(*found.shape[:2], *shape)


# The formulas below take one cubic in a kernel, or arrays of them with the power as first index.


@compilable
def powers_from_slopes(first: Array, second: Array, third: Array) -> Powers:
    """The coefficients of u, u² and u³ for these slopes at the `NODES`."""
    return _matrix_times(_FROM_SLOPES, first, second, third)


@compilable
def powers_through(opening: Array, second: Array, third: Array, closing: Array) -> Powers:
    """The coefficients of u, u² and u³ for these values at `SAMPLED_AT`."""
    return _matrix_times(_FROM_RISES, second - opening, third - opening, closing - opening)


@compilable
def _matrix_times(matrix: Array, first: Array, second: Array, third: Array) -> Powers:
    return (
        matrix[0, 0] * first + matrix[0, 1] * second + matrix[0, 2] * third,
        matrix[1, 0] * first + matrix[1, 1] * second + matrix[1, 2] * third,
        matrix[2, 0] * first + matrix[2, 1] * second + matrix[2, 2] * third,
    )


@compilable
def cubic_at(coefficients: Array, function: Index, panel: Index, policy: Index) -> Cubic:
    return (
        coefficients[0, function, panel, policy],
        coefficients[1, function, panel, policy],
        coefficients[2, function, panel, policy],
        coefficients[3, function, panel, policy],
    )


@compilable
def set_powers(
    coefficients: Array, function: Index, panel: Index, policy: Index, powers: Powers
) -> None:
    coefficients[1, function, panel, policy] = powers[0]
    coefficients[2, function, panel, policy] = powers[1]
    coefficients[3, function, panel, policy] = powers[2]


@compilable
def value_of(cubic: Cubic, u: Numbers) -> Array:
    value: Array = cubic[0] + u * (cubic[1] + u * (cubic[2] + u * cubic[3]))
    return value


@compilable
def slope_of(cubic: Cubic, u: Numbers) -> Array:
    """The derivative in u, which is that in time multiplied by the panel's width."""
    slope: Array = cubic[1] + u * (2 * cubic[2] + 3 * u * cubic[3])
    return slope


@compilable
def mean_of(cubic: Cubic, u: Numbers) -> Array:
    """The mean from 0 to u."""
    mean: Array = cubic[0] + u * (cubic[1] / 2 + u * (cubic[2] * (1 / 3) + u / 4 * cubic[3]))
    return mean


def area_of(cubic: Array, u: Array, width: Array) -> Array:
    return np.asarray(cubic[EARLIER_AREA] + width * u * mean_of(cubic, u))


@compilable
def chain_area(edges: Array, coefficients: Array, function: int, panel: int) -> None:
    """In a kernel: `PiecewiseCubics.chain_areas` for one function on one panel after the first."""
    areas = coefficients[EARLIER_AREA, function]
    for i in each(edges[panel]):
        mean = mean_of(cubic_at(coefficients, function, panel - 1, i), 1.0)
        areas[panel, i] = areas[panel - 1, i] + (edges[panel, i] - edges[panel - 1, i]) * mean


class Cursor(NamedTuple):
    """In a kernel: a copy of the panel that each column last read, and is likely to read again.

    The copies lie side by side, so the processor can evaluate several at once.
    """

    policies: Array  # each column's policy
    panels: Array
    edges: Array  # the panel's two ends
    cubics: Array  # indexed as the coefficients are, but with a single panel
    lists: Array  # room to list the columns that move to another panel, and where that is


@compilable
def cursor_at(edges: Array, times: Array, policies: Array, functions: int) -> Cursor:
    """A cursor for so many functions, whose first reading will be at or near these times."""
    size, last = len(policies), len(edges) - 2
    panels, step = np.zeros(size, np.intp), 2 ** int(math.log2(last + 1))
    while step:
        for i in each(policies):
            trial = min(panels[i] + step, last)
            policy = np.uintp(policies[i])
            is_past = edges[np.uintp(trial), policy] < min(times[i], edges[-1, policy])
            panels[i] = trial if is_past else panels[i]
        step //= 2
    # No time lies between these ends, so the first reading copies every column's panel.
    no_panel, cubics = np.full((2, size), -1.0), np.empty((EARLIER_AREA + 1, functions, 1, size))
    return Cursor(policies, panels, no_panel, cubics, np.empty((2, size), np.uintp))


@compilable
def read_cubics(
    edges: Array,
    coefficients: Array,
    first: int,
    cursor: Cursor,
    times: Array,
    found: Array,
    row: int,
) -> None:
    """In a kernel: fill one `row` of `found` with the functions from `first` on, at the `times`.

    `found` is indexed by value or area, function, row and column.
    """
    policies, panels, ends, cubics, lists = cursor
    low, high, moving, places = ends[0], ends[1], lists[0], lists[1]
    last, one, count = np.uintp(len(edges) - 2), np.uintp(1), np.uintp(0)
    for i in each(times):
        moving[count] = i
        count += np.uintp((times[i] > high[i]) | (times[i] < low[i]))
    for n in range(count):
        i = moving[n]
        panel, policy = np.uintp(panels[i]), np.uintp(policies[i])
        t = min(times[i], edges[-1, policy])
        panel += np.uintp((panel < last) & (t > edges[panel + one, policy]))
        while panel < last and t > edges[panel + one, policy]:
            panel += one
        while panel and t < edges[panel, policy]:
            panel -= one
        panels[i], low[i], high[i] = panel, edges[panel, policy], edges[panel + one, policy]
        places[n] = panel * np.uintp(edges.shape[1]) + policy
    for k in range(found.shape[1]):
        for power in range(EARLIER_AREA + len(found) - 1):
            source, copy = coefficients[power, first + k].ravel(), cubics[power, k, 0]
            for n in range(count):
                copy[moving[n]] = source[places[n]]
        for i in each(times):
            passed = min(max(times[i], low[i]), high[i]) - low[i]
            cubic, u = cubic_at(cubics, k, 0, i), passed / max(high[i] - low[i], 1e-300)
            if len(found) > 1:
                found[1, k, row, i] = cubics[EARLIER_AREA, k, 0, i] + passed * mean_of(cubic, u)
            found[0, k, row, i] = value_of(cubic, u)


@compilable
def read_panel(
    edges: Array, coefficients: Array, function: int, panel: int, times: Array, found: Array
) -> None:
    """In a kernel: `read_cubics` for one function, at those `times` that are in one panel."""
    for k in range(len(times)):
        values, areas = found[0, function, k], found[1, function, k]
        for i in each(values):
            passed = times[k, i] - edges[panel, i]
            u = passed / max(edges[panel + 1, i] - edges[panel, i], 1e-300)
            cubic = cubic_at(coefficients, function, panel, i)
            area = coefficients[EARLIER_AREA, function, panel, i] + passed * mean_of(cubic, u)
            value, earlier_value, earlier_area = value_of(cubic, u), values[i], areas[i]
            values[i] = value if passed >= 0 else earlier_value
            areas[i] = area if passed >= 0 else earlier_area


@kernel
def _evaluate(
    edges: Array, coefficients: Array, first: int, times: Array, policies: Array, found: Array
) -> None:
    """The compiled form of `PiecewiseCubics._evaluated`, for a column of times for each policy."""
    cursor = cursor_at(edges, times[0], policies, found.shape[1])
    for row in range(len(times)):
        read_cubics(edges, coefficients, first, cursor, times[row], found, row)
