"""Following many couples forward in time, where bereavement is their only dependence.

`panels.py` cuts each couple's time, and `forward_equations.py` solves for the probabilities on
those panels. This file feeds the one from the other, and answers questions from the solution.
"""

from __future__ import annotations

import math
import threading
from collections.abc import Sequence

import numpy as np

from ...mortality.survival_curve import SurvivalCurve
from ...numerics.acceleration import kernels_on, using
from ...numerics.arrays import anywhere, largest, panel_edges
from ...numerics.cubics import PiecewiseCubics
from ...numerics.elementwise import exp
from ...numerics.formulas import Constants, apply_binary
from ...numerics.lanes import LANES
from ...numerics.quadrature import gauss_rule
from ...support.checks import Array, Numbers
from ...support.errors import InputError
from ..bereavement import Bereavement
from ..distribution import kinks_of
from . import forward_equations as equations
from .forward_equations import ALIVE, ENTERED, MARRIED_HAZARD, SAMPLED_AT, SURVIVORS_HAZARD
from .panels import FollowedLife, edges_for, hazard_levels, speed_of

# So many panels of all the couples are sampled together, so that the work stays in the cache.
_SAMPLED_AT_ONCE = 16_000
# NumPy solves those together too. Under kept tables that would need more turns, so it takes only
# enough to outweigh the cost of its calls, and no more than so many of each couple.
_KEPT_AT_ONCE, _MOST_KEPT_PANELS = 500, 64
_LOOSEST_TOLERANCE = 1e-6


class ForwardPass:
    """The solution for some couples, whose `curves` have an array of ages with one for each couple.

    The first two curves are the lives' own, and any further two are their tables as survivors. The
    solution is carried only as far as it is asked for. In the methods, `couples` says whose each
    time is, and broadcasts against the times.
    """

    def __init__(
        self, curves: Sequence[SurvivalCurve], bereavement: Bereavement, keeps_tables: bool
    ) -> None:
        self.bereavement, self.starts = bereavement, np.append(0.0, bereavement.until)
        if (couples := np.size(curves[0].age)) > 1 and kernels_on():
            # Compiled code needs whole sets of lanes, so the last couple is repeated to fill them.
            filled = np.arange(couples + -couples % LANES).clip(max=couples - 1)
            curves = [curve.take(filled) for curve in curves]
        levels = hazard_levels(bereavement, keeps_tables)
        self.lives = [FollowedLife(curve, levels) for curve in curves]
        edges = edges_for(self.lives, bereavement, keeps_tables)
        self._model = equations.model_of(bereavement, keeps_tables, len(curves) > 2)
        self.cubics = PiecewiseCubics(edges, (2, self._model.stored_at[-1] + 1))
        self._levels = equations.levels_at_issue(self._model, self.cubics.size)
        # This marks the couples for whom some law is too far from smooth to be followed closely.
        self.is_rough = np.zeros(self.cubics.size, bool)
        self._opening = np.where(edges < edges[-1], edges, np.inf).min(axis=1)
        most = min(_KEPT_AT_ONCE / self.cubics.size, _MOST_KEPT_PANELS / speed_of(bereavement))
        self._most_at_once = math.ceil(most) if keeps_tables else self.cubics.panels
        self._solved, self._lock = 0, threading.Lock()

    def _solve_to(self, t: Numbers) -> None:
        needed = min(int(np.searchsorted(self._opening, largest(t) + 1e-6)), self.cubics.panels)
        with self._lock:
            while self._solved < needed:
                stop = min(self._solved + math.ceil(_SAMPLED_AT_ONCE / self.cubics.size), needed)
                with using(kernels_on() and self.cubics.size % LANES == 0):
                    self._solve(self._solved, stop)
                self._solved = stop

    def _solve(self, first: int, stop: int) -> None:
        edges, couples = self.cubics.edges[first : stop + 1], self.cubics.size
        times = edges[:-1] + np.diff(edges, axis=0) * SAMPLED_AT[:, None, None]
        tables = tuple(self._sampled(life, times) for life in self.lives)
        at_once = couples * (1 if kernels_on() else min(stop - first, self._most_at_once))
        # The levels are copied, so that a failure leaves the solution as it was.
        opening, closing = levels = self._levels.copy()
        entries = np.empty((len(self._model.widths), 2, 5, LANES if kernels_on() else at_once))
        solution = equations.Solution(
            self.cubics.edges.ravel(), self.cubics.coefficients, opening, closing, entries
        )
        change = equations.solve(
            self._model, solution, tables[:2], tables[-2:], first * couples, at_once
        )
        if not change < _LOOSEST_TOLERANCE:
            raise InputError(
                "no forces of the married could be found that keep these tables under the "
                f"bereavement factors {self.bereavement.factors.tolist()}: "
                "use factors that are nearer to 1"
            )
        self._levels = levels

    def _sampled(self, life: FollowedLife, times: Array) -> Array:
        """A life's given cumulative hazard, with a row for each of `SAMPLED_AT`."""
        hazard = life.cumulative_hazard(times.reshape(-1, times.shape[-1])).reshape(times.shape)
        if life.curve.age_limits.birthday is None:
            # Under a smooth law, the coefficient of u³ is far smaller than this.
            rise = hazard[3] - hazard[0]
            cube = 5 * (rise - math.sqrt(5) * (hazard[2] - hazard[1]))
            self.is_rough |= (np.abs(cube) > rise * (0.002 + rise**2) + 1e-12).any(axis=0)
        return np.ascontiguousarray(hazard.reshape(4, -1))

    def _function(self, life: int, function: int) -> tuple[int, int]:
        return life, self._model.stored_at[function]

    def _values(
        self, functions: Sequence[tuple[int, int]], t: Numbers, couples: Array
    ) -> list[Array]:
        self._solve_to(t)
        places = self.cubics.places(t, couples)
        return [self.cubics.values(self._function(*one), places) for one in functions]

    def married_hazards(self, t: Numbers, couples: Array) -> list[Array]:
        return self._values([(0, MARRIED_HAZARD), (1, MARRIED_HAZARD)], t, couples)

    def married_force(self, life: int, t: Numbers, couples: Array) -> Array:
        self._solve_to(t)
        places = self.cubics.places(t, couples)
        force = np.maximum(self.cubics.slopes(self._function(life, MARRIED_HAZARD), places), 0.0)
        return np.where(t < self.lives[life].end[couples], force, 0.0)

    def alive_and_hazard(self, t: Numbers, couples: Array) -> list[tuple[Array, Array]]:
        """For each life, P(alive at `t`) where tables are not kept, and the `survivors_hazard`."""
        functions = [(life, one) for one in (ALIVE, SURVIVORS_HAZARD) for life in (0, 1)]
        found = self._values(functions, t, couples)
        return list(zip(found[:2], found[2:], strict=True))

    def survivors_end(self, life: int, couples: Array) -> Array:
        """The time after which this life cannot be a survivor."""
        return np.asarray(self.lives[life - 2].end[couples])

    def survivors_hazard(self, life: int, t: Numbers, couples: Array) -> Array:
        """The cumulative hazard that this life's factors multiply. It stays level after the end."""
        return self._values([(life, SURVIVORS_HAZARD)], t, couples)[0]

    def hazard_since_death(self, life: int, s: Numbers, t: Numbers, couples: Array) -> Array:
        """The cumulative hazard of `life` from being widowed at `s` to `t`."""
        at_death, now = (self.survivors_hazard(life, x, couples) for x in (s, t))
        total = self._in_bands(life, s, at_death, t, now, couples)
        return np.where(t > s, np.where(t > self.survivors_end(life, couples), np.inf, total), 0.0)

    def _in_bands(
        self, life: int, s: Numbers, at_death: Array, t: Numbers, now: Array, couples: Array
    ) -> Array:
        """The cumulative hazard with its factors, from the `survivors_hazard` at `s` and at `t`.

        From the start of each band on, the factor differs by so much from the one before.
        """
        factors = self.bereavement.factors[life]
        total = factors[0] * (now - at_death)
        for change, start in zip(np.diff(factors), self.starts[1:], strict=True):
            is_reached = s + start < t
            if anywhere(is_reached):
                then = self.survivors_hazard(life, np.minimum(s + start, largest(t)), couples)
                total = total + change * is_reached * (now - then)
        return np.asarray(np.maximum(total, 0.0))

    def widowed_between(
        self, life: int, low: Numbers, high: Numbers, t: Numbers, couples: Array
    ) -> Array:
        """P(`life` is alive at `t`, and was widowed between `low` and `high`), for a short span."""
        shape = np.broadcast(low, high, t, couples).shape
        low, high, t, couples = (np.broadcast_to(x, shape).ravel() for x in (low, high, t, couples))
        # The integrand has kinks where the panels end, and where the survivor changes band just at
        # `t` or just on a birthday.
        ends = np.array([low, high])
        first, last = self.cubics.places(ends, couples).position // self.cubics.size
        passed = np.minimum(first + np.arange((last - first).max(initial=0))[:, None] + 1, last)
        columns = [ends, self.cubics.edges[passed, couples], t - self.starts[1:, None]]
        curve = self.lives[life - 2].curve.take(couples)
        for start in self.starts[1:]:
            columns += [kinks - start for kinks in kinks_of(curve, low + start, high + start)]
        edges = panel_edges(columns, low, high, closest=1e-11)
        # Most couples have fewer panels than the most, and their empty ones are left out.
        panel, whose = np.nonzero(edges[1:] > edges[:-1])
        if not whose.size:
            return np.zeros(shape)
        s, weights = gauss_rule(np.array([edges[panel, whose], edges[panel + 1, whose]]))
        now = self.survivors_hazard(life, t, couples)
        places = self.cubics.places(s, couples[whose])
        widowings = np.maximum(self.cubics.slopes(self._function(life, ENTERED), places), 0.0)
        at_death = self.cubics.values(self._function(life, SURVIVORS_HAZARD), places)
        alive = np.exp(-self._in_bands(life, s, at_death, t[whose], now[whose], couples[whose]))
        total = np.bincount(whose, (weights * widowings * alive).sum(axis=0), len(t))
        return np.where(t > self.survivors_end(life, couples), 0.0, total).reshape(shape)

    def share_still_alive(
        self, life: int, widowed: Array, now: Numbers, t: Numbers, hazard: Array, couples: Array
    ) -> Array:
        """Of the `widowed` who are alive `now`, the share that is alive at the later time `t`.

        `hazard` is the `survivors_hazard` at `t`.
        """
        settled, factor = now + self.starts[-1], (float(self.bereavement.factors[life, -1]),)
        share = apply_binary(
            _staying, factor, self.survivors_hazard(life, settled, couples), hazard
        )
        if len(self.starts) == 1:
            return share
        # Those already in the last band stay together. The rest are followed by date of death.
        since = np.maximum(now - self.starts[-1], 0.0)
        recent = self.widowed_between(life, since, now, now, couples)
        earlier = np.where(since > 0, np.maximum(widowed - recent, 0.0), 0.0)
        total = earlier + recent

        def soon_after(
            earlier: Array, total: Array, since: Numbers, now: Numbers, t: Numbers, couples: Array
        ) -> Array:
            staying = _staying(factor, *(self.survivors_hazard(life, x, couples) for x in (now, t)))
            alive = earlier * staying + self.widowed_between(life, since, now, t, couples)
            return np.where(total > 0, alive / total, staying)

        share = np.atleast_1d(share)
        share = share * soon_after(earlier, total, since, now, settled, couples)
        # At the few dates before all have reached the last band, each needs its own integral.
        is_soon = np.broadcast_to((t < settled) & (t > now), share.shape)
        np.copyto(share, 1.0, where=t <= now)
        if (soon := np.unravel_index(np.flatnonzero(is_soon), share.shape))[0].size:
            parts = (earlier, total, since, now, t, couples)
            share[soon] = soon_after(*(np.broadcast_to(x, share.shape)[soon] for x in parts))
        return share.reshape(np.broadcast_shapes(*map(np.shape, (widowed, now, t, couples))))


def _staying(factor: Constants, earlier: Array, later: Array) -> Array:
    """The share of the last band that lives from one cumulative hazard to a later one."""
    return exp(factor[0] * np.minimum(earlier - later, 0.0))
