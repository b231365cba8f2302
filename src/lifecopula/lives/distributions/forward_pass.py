"""Following many couples forward in time, where bereavement is their only dependence.

Each couple's time is cut into panels within which every force is smooth, so panels end at each
birthday and wherever those widowed on a birthday change their band. On a panel, each cumulative
hazard is a cubic. A subclass finds its own unknown function panel by panel, from its slopes at
the panel's Gauss nodes:

    married_forces.py    under kept tables, the cumulative hazards of the married
    extra_deaths.py      otherwise, the deaths that bereavement adds

Both need only the recently widowed, whom `recent_deaths.py` counts. All who have reached the last
band share one force, so they are carried forward together.
"""

from __future__ import annotations

import math
import threading
from abc import abstractmethod
from collections.abc import Sequence

import numpy as np

from ...mortality.survival_curve import SurvivalCurve
from ...numerics.acceleration import compilable, kernel_or_numpy, kernels_on
from ...numerics.arrays import largest, panel_edges
from ...numerics.cubics import SAMPLED_AT, Cursor, PiecewiseCubics, cursor_at, powers_through
from ...numerics.elementwise import Constants, apply_binary, each, exp, log
from ...support.checks import Array, Numbers
from ..distribution import kinks_of
from .recent_deaths import Bands, widowed_in_piece

MARRIED = slice(0, 2)  # the first two functions are M₁ and M₂
# A life is followed until its table's cumulative hazard is this, when 1e-10 are left. An instant
# later its cumulative hazard leaps, so that nobody stays married to it.
LAST_HAZARD, LEAP, _INSTANT = 23.0, 1000.0, 2e-9
# A panel is about this many years long at most, until so many years have passed.
_PANEL_YEARS, _OLDEST, _NEAR = 0.5, 150.0, 0.2
# Nor does it hold more cumulative hazard than this, at first. The allowance grows by a factor of e
# with each `_EASING` of cumulative hazard, because ever fewer are then left.
_PANEL_HAZARD, _EASING = 0.15, 9.0
# So many panels of all the couples are solved together, so that the work stays in the cache. NumPy
# holds every step of it at once, and so takes fewer than a kernel.
_PANELS_IN_NUMPY, _PANELS_IN_A_KERNEL = 8000, 32_000


class ForwardPass:
    """The hazards of some couples, whose `curves` have an array of ages with one for each couple.

    The first two curves are the lives' own, and any further two are their tables as survivors. The
    solution is carried only as far as it is asked for. In the methods, `couples` says whose each
    time is, and broadcasts against the times.
    """

    def __init__(
        self,
        curves: Sequence[SurvivalCurve],
        bands: Bands,
        unknowns: int,
        last_hazard: float = LAST_HAZARD,
        fineness: int = 1,
    ) -> None:
        self.curves, self.bands = curves, bands
        self.speed = speed_of(bands.factors, bands.starts[1:])
        self.first_survivor = len(curves) - 2  # the function that is the first life's H
        self.ends = np.array([_end_of(curve, last_hazard) for curve in curves])
        self.edges = self._panel_edges(last_hazard, fineness)
        self.cubics = PiecewiseCubics(self.edges, len(curves) + unknowns)
        self._opening = np.where(self.edges < self.edges[-1], self.edges, np.inf).min(axis=1)
        self._solved, self._lock = 0, threading.Lock()

    @abstractmethod
    def _solve(self, panels: slice) -> None:
        """Fill in the cubics on the next panels."""

    def values(self, t: Numbers, couples: Array, functions: slice) -> Array:
        """Some of the functions at `t`, along a new first axis."""
        self.solve_to(t)
        return self.cubics.values(t, couples, functions)

    def survivors_hazard(self, life: int, t: Numbers, couples: Array) -> Array:
        """H, the cumulative hazard that this life's factors multiply."""
        function = self.first_survivor + life
        return np.asarray(self.values(t, couples, slice(function, function + 1))[0])

    def hazard_since_death(self, life: int, s: Numbers, t: Numbers, couples: Array) -> Array:
        """−log G(t | s), the cumulative hazard of `life` from being widowed at `s` to `t`."""
        now, total = self.survivors_hazard(life, t, couples), np.zeros(())
        for rise, start in zip(self.bands.rises[life], self.bands.starts, strict=True):
            then = self.survivors_hazard(life, s + start, couples)
            total = total + np.where(s + start < t, rise * (now - then), 0.0)
        return np.where(t > s, np.where(now < LEAP, total, np.inf), 0.0)

    def widowed_between(self, life: int, deaths: Array, t: Numbers, couples: Array) -> Array:
        """P(`life` is alive at `t`, and was widowed between each two consecutive times).

        The times of `deaths` fall along the first axis. They must be close together, and those
        widowed between two of them must all be in one band at `t`.
        """
        now = self.survivors_hazard(life, t, couples)
        married, bows = self._with_bows(deaths, couples, MARRIED)
        exponent, bow = married.sum(axis=0), bows.sum(axis=0)
        survivors = slice(self.first_survivor + life, self.first_survivor + life + 1)
        for rise, start in zip(self.bands.rises[life], self.bands.starts, strict=True):
            (then,), (its_bow,) = self._with_bows(np.minimum(deaths + start, t), couples, survivors)
            exponent, bow = exponent + rise * (now - then), bow - rise * its_bow
        others_deaths = -np.diff(married[1 - life], axis=0)
        widowed, _ = widowed_in_piece(
            others_deaths, bows[1 - life], exponent[1:], exponent[:-1], bow, 0.0
        )
        return np.where(now < LEAP, widowed, 0.0)

    def share_still_alive(
        self, life: int, widowed: Array, now: Numbers, t: Numbers, hazard: Array, couples: Array
    ) -> Array:
        """Of the `widowed` who are alive `now`, the share that is alive at the later time `t`.

        `hazard` is the survivor's H at `t`.
        """
        settled, has_bands = now + self.bands.starts[-1], len(self.bands.starts) > 1
        factor = (float(self.bands.factors[life, -1]),)
        share = apply_binary(
            _staying, factor, self.survivors_hazard(life, settled, couples), hazard
        )
        if not has_bands:
            return share
        # Those already in the last band stay together. The rest are followed by date of death.
        recent = self._recently_widowed(life, now, now, couples)
        earlier = np.where(now > self.bands.lags[-1], np.maximum(widowed - recent, 0.0), 0.0)
        total = earlier + recent

        def soon_after(
            earlier: Array, total: Array, now: Numbers, t: Numbers, couples: Array
        ) -> Array:
            staying = _staying(factor, *(self.survivors_hazard(life, x, couples) for x in (now, t)))
            alive = earlier * staying + self._recently_widowed(life, now, t, couples)
            return np.where(total > 0, alive / total, staying)

        share = np.atleast_1d(share * soon_after(earlier, total, now, settled, couples))
        # At the few dates before all have reached the last band, each needs its own integral.
        is_soon = np.broadcast_to((t < settled) & (t > now), share.shape)
        np.copyto(share, 1.0, where=t <= now)
        if (soon := np.nonzero(is_soon))[0].size:
            some = (
                np.broadcast_to(x, share.shape)[soon] for x in (earlier, total, now, t, couples)
            )
            share[soon] = soon_after(*some)
        return share.reshape(np.broadcast_shapes(*map(np.shape, (widowed, now, t, couples))))

    def _recently_widowed(self, life: int, now: Numbers, t: Numbers, couples: Array) -> Array:
        """P(`life` is widowed but short of the last band `now`, and is alive at the later `t`)."""
        lags, starts = self.bands.lags, self.bands.starts
        shape = np.broadcast(now, t, couples).shape
        now, t = np.broadcast_to(now, shape), np.broadcast_to(t, shape)
        couples = np.broadcast_to(couples, shape)
        # Pieces also end where the survivor changes band just at `t`, or just on a birthday.
        columns = [times_before(now, lags), times_before(t, starts[1:])]
        shifted = [(0, 0.0), (1, 0.0), *((self.first_survivor + life, x) for x in starts)]
        for curve, start in dict.fromkeys(shifted):
            if (birthday := self.curves[curve].age_limits.birthday) is not None:
                since = (np.take(self.curves[curve].age, couples) + now + start - birthday) % 1
                columns.append(times_before(now - since, np.arange(math.ceil(lags[-1]))))
        earliest = np.maximum(now - lags[-1], 0.0)
        deaths = np.concatenate(columns).reshape(-1, now.size)
        deaths = np.where(deaths > now.ravel(), 0.0, deaths)
        deaths = panel_edges([deaths], earliest.ravel(), now.ravel())[::-1]
        return np.asarray(
            self.widowed_between(life, deaths.reshape(-1, *now.shape), t, couples).sum(axis=0)
        )

    def _with_bows(self, times: Array, couples: Array, functions: slice) -> tuple[Array, Array]:
        """Some functions at falling times, and their bows between each two of those."""
        values, areas = self.cubics.values_and_areas(times, couples, functions)
        widths = np.diff(times, axis=0)
        above_chord = np.diff(areas, axis=1) - widths * (values[:, 1:] + values[:, :-1]) / 2
        return values, above_chord / np.minimum(widths, -1e-9)

    def solve_to(self, t: Numbers) -> None:
        needed = min(int(np.searchsorted(self._opening, largest(t) + 1e-6)), self.cubics.panels)
        at_once = _PANELS_IN_A_KERNEL if kernels_on() else _PANELS_IN_NUMPY
        with self._lock:
            while self._solved < needed:
                stop = min(self._solved + max(at_once // self.cubics.size, 1), needed)
                self._solve(slice(self._solved, stop))
                self._solved = stop

    def _sample_tables(self, panels: slice, tables: Array, first: int) -> Array:
        """Write the curves' cumulative hazards on these panels into `tables`, from row `first` on.

        The result is what must be added where a life has ended, by curve, panel and couple.
        """
        edges = self.edges[panels.start : panels.stop + 1]
        times = np.empty((3, *edges[1:].shape))
        for k, (curve, end) in enumerate(zip(self.curves, self.ends, strict=True)):
            last = np.maximum(end - 1e-12, 0.0)
            _set_sample_times(edges, last, times)
            opening = curve.survival(np.minimum(edges[:1], last)).p
            later = curve.survival(times.reshape(-1, len(last))).p.reshape(times.shape)
            _fit_hazard(np.concatenate([opening, later[2, :-1]]), later, tables, k, first)
        return np.asarray(LEAP * (edges[:-1] > self.ends[:, None] + _INSTANT / 4))

    def _times_needed(self, panels: slice, nodes: Array) -> Array:
        """`Bands.times_needed` at these fractions of some panels, by node, panel and couple."""
        edges = self.edges[panels.start : panels.stop + 1]
        return self.bands.times_needed(edges[:-1] + np.diff(edges, axis=0) * nodes[:, None, None])

    def _panel_edges(self, last_hazard: float, fineness: int) -> Array:
        """A column of times for each couple. Short columns end with repeats of their last time."""
        starts, last = self.bands.starts, self.ends.max(axis=0) + 2 * _INSTANT
        # A force jumps at each birthday, and so do the numbers in each band when that is reached.
        # The finer passes also follow the slighter bends, between one band's start and another's.
        shifts = np.unique(np.abs(starts - starts[:, None])) if fineness > 1 else starts
        columns = [np.unique(starts + shifts[:, None])[:, None], self.ends + _INSTANT, last[None]]
        longest = _PANEL_YEARS / fineness
        regular = np.arange(1, min(last.max(), _OLDEST) / longest + 2)[:, None] * longest
        is_spare = np.zeros((1, 1), bool)
        for curve, end in zip(self.curves, self.ends, strict=True):
            for shift in shifts:
                columns.append((end + shift)[None])
                for kinks in kinks_of(curve, 0.0, end):
                    columns.append(np.where(kinks < end, kinks + shift, last))
                    if curve.age_limits.birthday is not None and fineness == 1:
                        is_spare = is_spare | (np.abs((kinks[:1] + shift) % 1 - 0.5) < _NEAR)
        # Anniversaries are always edges, but the middle of a year needs none if a birthday is near.
        columns.append(np.where(is_spare & (regular % 1 > 0), last, regular))
        for curve in self.curves:
            times = _times_by_hazard(curve, self.speed * fineness, last_hazard)
            # Where these times are far apart, the panels are short enough without them.
            is_needed = (np.diff(times, axis=0, append=times[-1:]) < longest) | (times > _OLDEST)
            columns.append(np.where(is_needed, times, last))
        return panel_edges(columns, 0.0, last, closest=_INSTANT / 2)


def speed_of(factors: Array, until: Array) -> float:
    """How many times as fast as the tables' own forces the factors can make things change."""
    lasting = factors[:, -1]
    sustained = factors[:, :-1] * np.minimum(np.diff(until, prepend=0.0), 1.0)
    return float(max(lasting.max() / 3, 1 / lasting.min(), sustained.max(initial=0.0) / 3, 1.0))


@kernel_or_numpy
def _set_sample_times(edges: Array, last: Array, times: Array) -> None:
    """The times on each panel, after its opening, at which a life's survival is sampled."""
    starts, ends = edges[:-1].ravel(), edges[1:].ravel()
    for k in range(3):
        own = times[k].ravel()
        for i in each(own):
            own[i] = starts[i] + (ends[i] - starts[i]) * SAMPLED_AT[k + 1]
        for panel in each(times[k]):
            for i in each(last):
                times[k][panel][i] = np.minimum(times[k][panel][i], last[i])


@kernel_or_numpy
def _fit_hazard(opening: Array, later: Array, tables: Array, curve: int, first: int) -> None:
    """Fit cubics to the cumulative hazard, from survival as each panel opens and later in it."""
    own, samples = opening.ravel(), later.reshape(3, -1)
    for k in range(4):
        row = own if k == 0 else samples[k - 1]
        for i in each(row):
            row[i] = -log(row[i])
    rows = slice(first, first + len(opening))
    level, linear = tables[0, curve, rows].ravel(), tables[1, curve, rows].ravel()
    square, cube = tables[2, curve, rows].ravel(), tables[3, curve, rows].ravel()
    for i in each(own):
        level[i] = own[i]
        linear[i], square[i], cube[i] = powers_through(
            own[i], samples[0, i], samples[1, i], samples[2, i]
        )


@compilable
def cursors_for(edges: Array, bands: Bands, panel: int, functions: int) -> list[Cursor]:
    """In a kernel: a cursor for each of the `Bands.times_needed`, for a pass from this panel on."""
    couples = np.arange(edges.shape[1])
    return [cursor_at(edges, edges[panel] - delay, couples, functions) for delay in bands.delays]


@compilable
def set_times_needed(edges: Array, bands: Bands, panel: int, node: float, times: Array) -> None:
    """In a kernel: `Bands.times_needed` at one node of a panel, for all the couples."""
    start, end = edges[panel], edges[panel + 1]
    for k in range(len(times)):
        delay, floor = bands.delays[k], bands.floors[k]
        for i in each(start):
            t = start[i] + node * (end[i] - start[i])
            times[k, i] = min(max(t - delay, floor), t)


def _staying(factor: Constants, earlier: Array, later: Array) -> Array:
    """The share of the last band that lives from one cumulative hazard to a later one."""
    return exp(factor[0] * np.minimum(earlier - later, 0.0))


def times_before(t: Array, lags: Array) -> Array:
    """The times that are so long before `t`, along a new first axis."""
    return np.asarray(t - lags.reshape(-1, *[1] * t.ndim))


def _times_by_hazard(curve: SurvivalCurve, speed: float, last_hazard: float) -> Array:
    """A column of the times at which a table's cumulative hazard passes each of a run of levels."""
    easing = _EASING * last_hazard / LAST_HAZARD
    shares = np.arange(0, -math.expm1(-last_hazard / easing), _PANEL_HAZARD / speed / easing)
    survival = (1 - shares[1:, None]) ** easing
    return curve.time_at_survival(survival + np.zeros_like(curve.age))


def _end_of(curve: SurvivalCurve, last_hazard: float) -> Array:
    end = curve.time_at_survival(np.full(np.shape(curve.age), math.exp(-last_hazard)))
    limits = curve.age_limits
    oldest = limits.limit if limits.last_instant is None else limits.last_instant
    return np.asarray(np.minimum(end, oldest - curve.age))
