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
from ...numerics.acceleration import kernels_on
from ...numerics.arrays import largest, panel_edges
from ...numerics.cubics import PiecewiseCubics
from ...numerics.elementwise import exp
from ...numerics.formulas import Constants, apply_binary
from ...numerics.quadrature import gauss_rule
from ...support.checks import Array, Numbers
from ...support.errors import InputError
from ..bereavement import Bereavement
from ..distribution import kinks_of
from . import forward_equations as equations
from .forward_equations import ALIVE, ENTERED, MARRIED_HAZARD, SURVIVORS_HAZARD
from .panels import FollowedLife, edges_for, hazard_levels, speed_of

# A table's cumulative hazard is sampled at Lobatto's nodes of each panel. This matrix turns its
# rises at the last three into the coefficients of u, u² and u³.
_SAMPLED_AT = np.array([0.5 - math.sqrt(0.05), 0.5 + math.sqrt(0.05), 1.0])
_FROM_RISES = np.linalg.inv(np.vander(_SAMPLED_AT, 4, increasing=True)[:, 1:])
# So many panels of all the couples are prepared together, so that the work stays in the cache.
# NumPy solves them together too. Under kept tables, more of one couple's then need more repeats.
_AT_ONCE, _MOST_KEPT_PANELS = 16_000, 64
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
        levels = hazard_levels(bereavement, keeps_tables)
        self.lives = [FollowedLife(curve, levels) for curve in curves]
        self.edges = edges_for(self.lives, bereavement, keeps_tables)
        # Without survivors' tables both hazards are one function, and kept tables give A.
        is_stored = [True, len(curves) > 2, not keeps_tables, *[True] * len(bereavement.until)]
        self._functions = np.cumsum(is_stored) - 1
        self.cubics = PiecewiseCubics(self.edges, (2, sum(is_stored)))
        factors, size = np.array(bereavement.factors), self.cubics.size
        self._model = equations.Model(factors, np.diff(self.starts), keeps_tables, self._functions)
        self._solution = equations.Solution(
            self.edges.ravel(),
            self.cubics.coefficients,
            in_bands=np.zeros((*factors.shape, size)),
            married_hazard=np.zeros((2, size)),
            entered=np.zeros((*factors.shape, size)),
            mean_factor=np.ones((2, size)),
        )
        self._solution.in_bands[:, -1] = 1.0
        # This marks the couples for whom some law is too far from smooth to be followed closely.
        self.is_rough = np.zeros(size, bool)
        self._opening = np.where(self.edges < self.edges[-1], self.edges, np.inf).min(axis=1)
        self._solved, self._lock = 0, threading.Lock()

    def _solve_to(self, t: Numbers) -> None:
        needed = min(int(np.searchsorted(self._opening, largest(t) + 1e-6)), self.cubics.panels)
        at_once = _AT_ONCE / self.cubics.size
        if self._model.keeps_tables and not kernels_on():
            at_once = min(at_once, _MOST_KEPT_PANELS / speed_of(self.bereavement))
        with self._lock:
            while self._solved < needed:
                stop = min(self._solved + math.ceil(at_once), needed)
                self._solve(self._solved, stop)
                self._solved = stop

    def _solve(self, first: int, stop: int) -> None:
        """Compiled code takes one panel at a time, and NumPy takes these all together."""
        edges, size = self.edges[first : stop + 1], self.cubics.size
        # The axes are the block, the table, the point on a panel, the panel and the couple.
        by_block = (stop - first if kernels_on() else 1, 1, 1, -1, size)
        opening, width = edges[:-1].reshape(by_block), np.diff(edges, axis=0).reshape(by_block)
        tables = np.concatenate(
            [self._sampled(life, opening, width) for life in self.lives], axis=1
        )
        change = equations.solve(
            self._model, self._solution, first * size, tables.reshape(*tables.shape[:2], -1)
        )
        if not change < _LOOSEST_TOLERANCE:
            raise InputError(
                "no forces of the married could be found that keep these tables under the "
                f"bereavement factors {self.bereavement.factors.tolist()}: "
                "use factors that are nearer to 1"
            )

    def _sampled(self, life: FollowedLife, opening: Array, width: Array) -> Array:
        """The cubics of a life's given cumulative hazard. The coefficients are the third axis."""
        times = opening + width * np.append(0.0, _SAMPLED_AT)[:, None, None]
        cubics = life.cumulative_hazard(times.reshape(-1, times.shape[-1])).reshape(
            len(times), 4, -1
        )
        cubics[:, 1:] = _FROM_RISES @ (cubics[:, 1:] - cubics[:, :1])
        if life.curve.age_limits.birthday is None:
            # Under a smooth law the last coefficient is far smaller than this.
            rise = cubics[:, 1:].sum(axis=1)
            is_rough = np.abs(cubics[:, 3]) > rise * (0.002 + rise**2) + 1e-12
            self.is_rough |= is_rough.reshape(-1, len(self.is_rough)).any(axis=0)
        return cubics.reshape(times.shape)

    def _values(
        self, functions: Sequence[tuple[int, int]], t: Numbers, couples: Array
    ) -> list[Array]:
        self._solve_to(t)
        places = self.cubics.places(t, couples)
        return [self.cubics.values((life, self._functions[x]), places) for life, x in functions]

    def _slopes(self, life: int, function: int, t: Numbers, couples: Array) -> Array:
        self._solve_to(t)
        places = self.cubics.places(t, couples)
        return np.maximum(self.cubics.slopes((life, self._functions[function]), places), 0.0)

    def married_hazards(self, t: Numbers, couples: Array) -> list[Array]:
        return self._values([(0, MARRIED_HAZARD), (1, MARRIED_HAZARD)], t, couples)

    def married_force(self, life: int, t: Numbers, couples: Array) -> Array:
        force = self._slopes(life, MARRIED_HAZARD, t, couples)
        return np.where(t < self.lives[life].end[couples], force, 0.0)

    def alive(self, life: int, t: Numbers, couples: Array) -> list[Array]:
        """P(`life` is alive at `t`) where tables are not kept, and the `survivors_hazard`."""
        return self._values([(life, ALIVE), (life, SURVIVORS_HAZARD)], t, couples)

    def survivors_end(self, life: int) -> Array:
        """For each couple, the time after which this life cannot be a survivor."""
        return np.asarray(self.lives[life - 2].end)

    def survivors_hazard(self, life: int, t: Numbers, couples: Array) -> Array:
        """The cumulative hazard that this life's factors multiply. It stays level after the end."""
        return self._values([(life, SURVIVORS_HAZARD)], t, couples)[0]

    def hazard_since_death(self, life: int, s: Numbers, t: Numbers, couples: Array) -> Array:
        """The cumulative hazard of `life` from being widowed at `s` to `t`."""
        now, total = self.survivors_hazard(life, t, couples), np.zeros(())
        rises = np.diff(self.bereavement.factors[life], prepend=0.0)
        for rise, start in zip(rises, self.starts, strict=True):
            then = self.survivors_hazard(life, np.minimum(s + start, largest(t)), couples)
            total = total + np.where(s + start < t, rise * (now - then), 0.0)
        total = np.where(t > self.survivors_end(life)[couples], np.inf, np.maximum(total, 0.0))
        return np.where(t > s, total, 0.0)

    def widowed_between(
        self, life: int, low: Numbers, high: Numbers, t: Numbers, couples: Array
    ) -> Array:
        """P(`life` is alive at `t`, and was widowed between `low` and `high`), for a short span."""
        shape = np.broadcast(low, high, t, couples).shape
        low, high, t, couples = (np.broadcast_to(x, shape).ravel() for x in (low, high, t, couples))
        # The integrand has kinks where the panels end, and where the survivor changes band just at
        # `t` or just on a birthday.
        first, last = (
            self.cubics.places(x, couples).position // self.cubics.size for x in (low, high)
        )
        passed = np.minimum(first + np.arange((last - first).max(initial=0))[:, None] + 1, last)
        columns = [low[None], high[None], self.edges[passed, couples], t - self.starts[1:, None]]
        curve = self.lives[life - 2].curve.take(couples)
        for start in self.starts[1:]:
            columns += [kinks - start for kinks in kinks_of(curve, low + start, high + start)]
        s, weights = gauss_rule(panel_edges(columns, low, high, closest=1e-11))
        widowings = self._slopes(life, ENTERED, s, couples)
        alive = np.exp(-self.hazard_since_death(life, s, t, couples))
        return np.asarray((weights * widowings * alive).sum(axis=0).reshape(shape))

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

        share = np.atleast_1d(share * soon_after(earlier, total, since, now, settled, couples))
        # At the few dates before all have reached the last band, each needs its own integral.
        is_soon = np.broadcast_to((t < settled) & (t > now), share.shape)
        np.copyto(share, 1.0, where=t <= now)
        if (soon := np.nonzero(is_soon))[0].size:
            parts = (earlier, total, since, now, t, couples)
            share[soon] = soon_after(*(np.broadcast_to(x, share.shape)[soon] for x in parts))
        return share.reshape(np.broadcast_shapes(*map(np.shape, (widowed, now, t, couples))))


def _staying(factor: Constants, earlier: Array, later: Array) -> Array:
    """The share of the last band that lives from one cumulative hazard to a later one."""
    return exp(factor[0] * np.minimum(earlier - later, 0.0))
