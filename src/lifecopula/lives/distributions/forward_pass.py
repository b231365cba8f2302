"""Following many couples forward in time, where bereavement is their only dependence.

`panels.py` cuts each couple's time, and `forward_equations.py` or `calibration.py` solves for the
probabilities on those panels. This file feeds the one from the other, and reads the solution.
"""

from __future__ import annotations

import math
import threading
from collections.abc import Sequence

import numpy as np

from ...mortality.survival_curve import SurvivalCurve
from ...numerics.acceleration import kernels_on
from ...numerics.arrays import largest
from ...numerics.collocation import NODES
from ...numerics.cubics import PiecewiseCubics, Places
from ...numerics.weighted_hazard import over_panel, still_to_come
from ...support.checks import Array, Numbers
from ...support.errors import InputError
from . import forward_equations as equations
from .bands import Bands
from .calibration import solve_for_married
from .forward_equations import DECAYING, LOOKED_UP_AT, SAMPLED_AT, UNKNOWN, Panels, Solution
from .panels import FollowedLife, edges_for, hazard_levels

# So many panels of all the couples are sampled together, so that the work stays in the cache.
_SAMPLED_AT_ONCE = 16_000
# NumPy solves those together too. Under kept tables that would need more iterations, so it takes
# only enough to outweigh the cost of its calls, and no more than so many of each couple.
_KEPT_AT_ONCE, _MOST_KEPT_PANELS = 500, 64
_LOOSEST_TOLERANCE = 1e-6


class ForwardPass:
    """The solution for some couples, whose `curves` have an array of ages with one for each couple.

    The first two curves are the lives' own, and any further two are their tables as survivors. The
    solution is carried only as far as it is asked for.
    """

    def __init__(self, curves: Sequence[SurvivalCurve], bands: Bands, keeps_tables: bool) -> None:
        self.bands, self.keeps_tables = bands, keeps_tables
        # A pass is made on first use, which may be outside the engine's own silencing of NumPy.
        with np.errstate(all="ignore"):
            levels = hazard_levels(bands, keeps_tables)
            self.lives = [FollowedLife(curve, levels) for curve in curves]
            edges = edges_for(self.lives, bands, keeps_tables)
        self.cubics = PiecewiseCubics(edges, (2, 2 * (len(bands.starts) + bool(bands.decay))))
        self.size = self.cubics.size
        terms = bands.decay.terms if bands.decay else 0
        self._solution = equations.solution_at_issue(self.cubics.coefficients, self.size, terms)
        self._solution.levels[:, UNKNOWN] = 0.0 if keeps_tables else 1.0  # ∫ m, or A
        # This marks the couples for whom some law is too far from smooth to be followed closely.
        self.is_rough = np.zeros(self.size, bool)
        self._opening = np.where(edges < edges[-1], edges, np.inf).min(axis=1)
        self._solved, self._lock = 0, threading.Lock()
        self._still_to_come = [np.zeros((0, self.size))] * 2

    def at(self, t: Numbers, couples: Array) -> Moment:
        """The solution at some times. `couples` says whose each is, and broadcasts against them."""
        needed = min(int(np.searchsorted(self._opening, largest(t) + 1e-6)), self.cubics.panels)
        with self._lock:
            while self._solved < needed:
                stop = min(self._solved + math.ceil(_SAMPLED_AT_ONCE / self.size), needed)
                self._solve(self._solved, stop)
                self._solved = stop
        return Moment(self.cubics, self.cubics.places(t, couples))

    def survivors_end(self, life: int, couples: Array) -> Array:
        """The time after which this life cannot be a survivor."""
        return np.asarray(self.lives[life - 2].end[couples])

    def decaying_hazard(self, life: int, s: Numbers, t: Numbers, couples: Array) -> Array:
        """∫ c·ν·e^(−λ(u − s)) du from `s` to a later `t`."""
        assert self.bands.decay is not None
        rate, places = self.bands.decay.rates[life], [self.at(x, couples).places for x in (s, t)]
        cubics = self.cubics.coefficients[life, DECAYING]

        def to_end_of_panel(own: Array, fraction: Numbers, width: Array) -> Array:
            _, linear, square, cube = np.moveaxis(own, -1, 0).copy()
            return over_panel(
                lambda u: u * (linear + u * (square + u * cube)), fraction, 1.0, decay=rate * width
            )

        with self._lock:
            if len(self._still_to_come[life]) <= self._solved:
                edges = self.cubics.edges[: self._solved + 1]
                solved = cubics[: self._solved * self.size].reshape(-1, self.size, 4)
                panels = to_end_of_panel(solved, 0.0, np.diff(edges, axis=0))
                self._still_to_come[life] = still_to_come(panels, edges, rate)
            totals = self._still_to_come[life]
        start, end = (
            to_end_of_panel(cubics.take(position, axis=0), fraction, width)
            + np.exp(rate * width * (fraction - 1)) * totals.take(position + self.size)
            for position, fraction, width in places
        )
        return np.asarray(start - np.exp(-rate * np.maximum(t - s, 0.0)) * end)

    def _solve(self, first: int, stop: int) -> None:
        panels = self._given_on(self.cubics.edges[first : stop + 1])
        # The levels are copied, so that a failure leaves the solution as it was.
        cubics, *levels = self._solution
        solution = Solution(cubics, *(one.copy() for one in levels))
        if kernels_on():
            self._take_steps(solution, panels, first)
        else:
            count = stop - first
            if self.keeps_tables:
                # Under a half-life each iteration makes many more calls, so longer steps repay.
                most = _MOST_KEPT_PANELS * (4 if self.bands.decay else 1) / self.bands.speed
                count = math.ceil(min(_KEPT_AT_ONCE / self.size, most))
            for k in range(0, stop - first, count):
                step = Panels(*(_as_one_step(part[k : k + count], self.size) for part in panels))
                self._take_steps(solution, step, first + k)
        self._solution = solution

    def _take_steps(self, solution: Solution, steps: Panels, first: int) -> None:
        if not self.keeps_tables:
            change = equations.solve_for_alive(solution, steps, first * self.size)
            self.is_rough |= not change < _LOOSEST_TOLERANCE / 100
            return
        change = solve_for_married(solution, steps, first * self.size, self.bands.range_of_mean)
        if not change < _LOOSEST_TOLERANCE:
            raise InputError(
                "no forces of the married could be found that keep these tables under the "
                f"bereavement factors {self.bands}: use factors that are nearer to 1"
            )

    def _given_on(self, edges: Array) -> Panels:
        """What the equations need on the panels between these edges, with a step for each."""
        start, width, bands = edges[:-1, None], np.diff(edges, axis=0), self.bands
        steps, times = len(width), start + width[:, None] * SAMPLED_AT[:, None]
        tables = np.stack([self._sampled(life, times) for life in self.lives], axis=1)
        factor = np.empty((steps, 2, len(bands.starts), 3 * self.size))
        decay = np.empty((steps, 2, 2, 3 * self.size if bands.decay else 0))
        nodes = start + width[:, None] * NODES[:, None] if bands.ages.size else np.zeros((1, 3, 1))
        for life in (0, 1):
            ages = (self.lives[life].curve.age + nodes).reshape(len(nodes), -1)
            for band in range(len(bands.starts)):
                factor[:, life, band] = bands.factor(life, band).at(ages)
            if bands.decay:
                decay[:, life, 0] = bands.decay.excess[life].at(ages)
                decay[:, life, 1] = np.tile(bands.decay.rates[life] * width, 3)
        # Nobody leaves a band within one of the empty panels that end a short column.
        lengths = np.diff(bands.starts)[:, None, None] * (width > 0)[:, None, None]
        entry = (start + width[:, None] * LOOKED_UP_AT[:, None])[:, None] - lengths
        places = self.cubics.places(entry, np.arange(self.size))
        shape = (steps, bands.last, len(LOOKED_UP_AT) * self.size)
        position, fraction = (part.reshape(shape) for part in places[:2])
        tables = tables.reshape(steps, len(self.lives), -1)
        return Panels(width, tables, factor, decay, position, fraction)

    def _sampled(self, life: FollowedLife, times: Array) -> Array:
        """A life's given cumulative hazard, by panel, by each of `SAMPLED_AT` and by couple."""
        hazard = life.cumulative_hazard(times.reshape(-1, self.size)).reshape(times.shape)
        if life.curve.age_limits.birthday is None:
            # Under a smooth law, the coefficient of u³ is far smaller than this.
            rise = hazard[:, 3] - hazard[:, 0]
            cube = 5 * (rise - math.sqrt(5) * (hazard[:, 2] - hazard[:, 1]))
            self.is_rough |= (np.abs(cube) > rise * (0.002 + rise**2) + 1e-12).any(axis=0)
        return hazard


def _as_one_step(steps: Array, couples: int) -> Array:
    """Several steps of one panel as one step of several, in the flat order of `collocation.py`."""
    *middle, last = steps.shape[1:]
    by_point = steps.reshape(len(steps), *middle, last // couples, couples)
    return np.moveaxis(by_point, 0, -2).reshape(1, *middle, len(steps) * last)


class Moment:
    """The solution at some times, whose places among the panels are found only once."""

    def __init__(self, cubics: PiecewiseCubics, places: Places) -> None:
        self._cubics, self.places = cubics, places

    def alive(self, life: int) -> Array:
        """P(this life is alive), where tables are not kept."""
        return self._cubics.values((life, UNKNOWN), self.places)

    def married_hazard(self, life: int) -> Array:
        """∫ m, where tables are kept."""
        return self._cubics.values((life, UNKNOWN), self.places)

    def married_force(self, life: int) -> Array:
        return np.asarray(np.maximum(self._cubics.slopes((life, UNKNOWN), self.places), 0.0))

    def hazard_in(self, life: int, band: int) -> Array:
        """A band's cumulative hazard. It stays level after the survivors' end."""
        return self._cubics.values((life, equations.hazard_in(band)), self.places)

    def widowings(self, life: int) -> Array:
        """The density of this life's being widowed, under a half-life or several bands."""
        slopes = self._cubics.slopes((life, equations.entered(0)), self.places)
        return np.asarray(np.maximum(slopes, 0.0))
