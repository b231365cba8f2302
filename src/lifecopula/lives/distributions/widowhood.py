"""Two lives as a first death, and the survivor's fate after it."""

from __future__ import annotations

import functools
from abc import abstractmethod
from collections.abc import Callable

import numpy as np

from ...numerics.arrays import anywhere, bisect, greater
from ...support.checks import Array, Numbers
from ..distribution import INSTANT, Exit, JointDistribution, Lifetimes
from .bands import Bands
from .survivor import Survivor
from .two_lives import TwoLives, other_alive_at

_DRAWS_AT_ONCE = 8192  # a factor by age keeps a column of totals for each


class Widowhood(TwoLives):
    """A distribution in which each life is, at any time, married, widowed or dead."""

    def __init__(self, base: JointDistribution, bands: Bands) -> None:
        super().__init__(base)
        self.bands = bands

    @abstractmethod
    def both_alive(self, t: Numbers) -> Numbers: ...

    @abstractmethod
    def survivor(self, life: int) -> Survivor:
        """How this life dies if it outlives the other."""

    @abstractmethod
    def _widowed(self, survivor: int, after: Numbers, by: Numbers | None, t: Numbers) -> Numbers:
        """P(`survivor` is alive at `t`, widowed after `after` and by `by`)."""

    @abstractmethod
    def _draw_as_married(self, size: int, random: np.random.Generator) -> Lifetimes:
        """Lifetimes as they would be if a death changed nothing for the survivor."""

    def kinks(self, start: Numbers, stop: Numbers) -> list[Array]:
        ends = np.reshape(self.bands.ends, (-1, 1))
        return [*self.base.kinks(start, stop), ends, *map(self.bands.turns, self.curves)]

    def cumulative_hazard(self, survivor: int, s: Numbers, t: Numbers) -> Array:
        """The survivor's cumulative hazard from a death at `s` to a later `t`."""
        return self.survivor(survivor).cumulative_hazard(s, t)

    def first_death(self, life: int, s: Numbers) -> Numbers:
        """f(s): the density of this life dying strictly first."""
        return self.box_probability(other_alive_at(life, s), Exit(life, s))

    def married_force(self, life: int, s: Numbers) -> Array:
        """One life's force while both are alive."""
        return np.asarray(self.first_death(life, s) / self.both_alive(s))

    def _strip(self, survivor: int, t: Numbers, after: Numbers, by: Numbers | None) -> Numbers:
        def outlasts(time: Numbers) -> Numbers:
            """Both are alive at `t`, and the other life also at `time`."""
            return self.both_alive(greater(time, t)) + self._widowed(1 - survivor, t, None, time)

        widowed = self._widowed(survivor, after, by, t)
        if by is None:
            return widowed + outlasts(after)
        return widowed + (outlasts(after) - outlasts(by)) if anywhere(by > t) else widowed

    def draw(self, size: int, random: np.random.Generator) -> Lifetimes:
        deaths = self._draw_as_married(size, random)
        first, waits = deaths.times.min(axis=0), random.standard_exponential(size)
        for survivor, times in enumerate(deaths.times):
            widowed = np.flatnonzero(times > first + INSTANT)
            for k in range(0, len(widowed), _DRAWS_AT_ONCE):
                rows = widowed[k : k + _DRAWS_AT_ONCE]
                own = self.take(rows).survivor(survivor)
                cumulative_hazard = functools.partial(own.cumulative_hazard, first[rows])
                times[rows] = time_of(cumulative_hazard, first[rows], waits[rows])
        return deaths


def time_of(cumulative_hazard: Callable[[Array], Array], start: Array, level: Array) -> Array:
    """When, after `start`, a cumulative hazard reaches `level`."""
    span = np.full(len(start), 64.0)
    for _ in range(20):
        short = cumulative_hazard(start + span) < level
        if not short.any():
            break
        span[short] *= 4
    return bisect(lambda t: cumulative_hazard(t) >= level, start, start + span, steps=40)
