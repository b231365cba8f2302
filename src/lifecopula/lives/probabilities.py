"""The probabilities of statuses given what is known, which is all that a leg asks of the lives.

With K the known conditions, each a status that held at some time:

    P(status holds at t | K) = P(status holds at t, and K) / P(K)

Every status is a truth table, so the event above the line expands into boxes of lifetimes, whose
probabilities the joint distribution gives.
"""

from __future__ import annotations

import dataclasses
import functools
import itertools
import math
from collections.abc import Callable, Mapping
from typing import NamedTuple

import numpy as np

from ..numerics.arrays import anywhere, for_rows, greater, lesser
from ..support.checks import Array, Numbers, element
from ..support.errors import ImpossibleEventError, require, warn
from .distribution import DeathInterval, Exit, JointDistribution
from .distributions.death_dates import GivenDeathDates
from .truth_table import (
    TruthTable,
    disjoint_terms,
    joint_life_terms,
    minimal_groups,
    reachable,
)

# For each life, an instant to add to the time. It decides who counts as first when two deaths
# coincide.
TieBreak = tuple[float, ...] | None
_NOT_YET_FOUND = math.nan


class Condition(NamedTuple):
    """`status` holds at `time`."""

    status: TruthTable
    time: Numbers
    tie_break: TieBreak = None

    def time_for(self, life: int) -> Numbers:
        return greater(self.time + self.tie_break[life], 0.0) if self.tie_break else self.time


class _Fate(NamedTuple):
    """For one life, the conditions (by position) at whose times it is alive, and is dead."""

    alive_at: tuple[int, ...]
    dead_at: tuple[int, ...]


@functools.lru_cache(4096)
def _expansion(
    statuses: tuple[TruthTable, ...], is_conditional: bool
) -> list[tuple[int, list[_Fate]]]:
    """The event "each status holds at its own time" as boxes, each with its weight."""
    expansions = [disjoint_terms(status) for status in statuses[:-1]]
    # Disjoint terms avoid subtraction. Under a condition, a later death is a difference in any
    # case, so the last status may as well take the joint-life form, which is shorter.
    expansions.append((joint_life_terms if is_conditional else disjoint_terms)(statuses[-1]))
    boxes = []
    for terms in itertools.product(*expansions):
        fates = [
            _Fate(
                tuple(k for k, term in enumerate(terms) if life in term.alive),
                tuple(k for k, term in enumerate(terms) if life in term.dead),
            )
            for life in range(statuses[0].lives)
        ]
        boxes.append((math.prod(term.weight for term in terms), fates))
    return boxes


@dataclasses.dataclass(slots=True)
class StatusProbabilities:
    """The probability of a status together with the `conditions`, divided by `denominator`.

    With an `exit`, it is a density in the time of that exit. There are `size` policies.
    """

    distribution: JointDistribution
    size: int = 1
    conditions: tuple[Condition, ...] = ()
    denominator: Numbers = 1.0
    exit: Exit | None = None

    @classmethod
    def at_issue(cls, distribution: JointDistribution, size: int = 1) -> StatusProbabilities:
        """The probabilities for lives who are all alive at issue."""
        if not distribution.is_from_birth:
            return cls(distribution, size)

        def event(k: int) -> str:
            ages = ", ".join(f"{element(curve.age, k):g}" for curve in distribution.curves)
            return f"all lives reaching the ages {ages}"

        return cls(distribution, size)._normalised(event)

    def given_state(
        self, status: TruthTable, time: Numbers, deaths: Mapping[int, Numbers]
    ) -> StatusProbabilities:
        """Given that who is alive at `time` makes `status` hold, and any dates of death.

        The probability of all that is left for `normalised` to find, so that a book finds it in
        its threads, together with the values that need the same curves.
        """
        known = self.given(status, time)
        known.distribution = (
            GivenDeathDates(self.distribution, deaths) if deaths else self.distribution
        )
        known.denominator = _NOT_YET_FOUND
        return known

    def normalised(self) -> StatusProbabilities:
        """The same with its denominator, if `given_state` left that to be found."""
        if self.denominator is not _NOT_YET_FOUND:
            return self
        distribution, (status, time, _) = self.distribution, self.conditions[-1]
        deaths = distribution.deaths if isinstance(distribution, GivenDeathDates) else {}

        def event(k: int) -> str:
            each = [tuple(life in state for life in range(status.lives)) for state in status.states]
            flags = " or ".join(map(str, sorted(each)))
            dates = ", ".join(f"{element(date, k):g}" for date in deaths.values())
            known = f"alive={flags} at t={element(time, k):g}"
            return f"{known} with died_at {dates}" if dates else known

        return self._normalised(event)

    def _normalised(self, event: Callable[[int], str]) -> StatusProbabilities:
        """The same with P(conditions) as the denominator. `event` describes them for a message."""
        anything = Condition(TruthTable.always(len(self.distribution.curves)), 0.0)
        with np.errstate(all="ignore"):
            denominator = self._joint((*self.conditions, anything), scale=0.0)
        precise = self.distribution.is_precise
        zero = "zero" if precise else "zero, or too small for a copula known only by its cdf,"
        require(
            denominator > (1e-280 if precise else 1e-13),
            lambda k: (
                f"the probability of {event(k)} is {zero} under {self.distribution.name} "
                "and this mortality, so nothing can be conditional on it"
            ),
            ImpossibleEventError,
        )
        if not precise:
            _warn_of_lost_digits(denominator, event)
        return dataclasses.replace(
            self, denominator=denominator if np.ndim(denominator) else float(denominator)
        )

    @property
    def is_unconditional(self) -> bool:
        """Whether nothing is conditioned on, so that small probabilities keep their digits."""
        return not (self.conditions or self.exit or self.distribution.is_from_birth)

    @property
    def rounding_error(self) -> float:
        return self.distribution.rounding_error

    def given(
        self, status: TruthTable, time: Numbers, tie_break: TieBreak = None
    ) -> StatusProbabilities:
        """The probabilities jointly with a further condition. The denominator does not change."""
        return dataclasses.replace(
            self, conditions=(*self.conditions, Condition(status, time, tie_break))
        )

    def exiting(self, exit: Exit) -> StatusProbabilities:
        return dataclasses.replace(self, exit=exit)

    def take(self, rows: Array) -> StatusProbabilities:
        return StatusProbabilities(
            self.distribution.take(rows),
            len(rows),
            tuple(
                Condition(condition.status, for_rows(condition.time, rows), condition.tie_break)
                for condition in self.conditions
            ),
            for_rows(self.denominator, rows),
            self.exit and self.exit._replace(time=for_rows(self.exit.time, rows)),
        )

    def row_data(self) -> list[Numbers]:
        """Everything that can differ between policies."""
        return [*self.distribution.row_data(), *(condition.time for condition in self.conditions)]

    def probability(self, status: TruthTable, t: Numbers, tie_break: TieBreak = None) -> Array:
        value = self._joint((*self.conditions, Condition(status, t, tie_break)), self.denominator)
        return (
            value
            if isinstance(self.denominator, float) and self.denominator == 1
            else value / self.denominator
        )

    def exit_density(self, exit: Exit, status: TruthTable, tie_break: TieBreak) -> Array:
        """The density of the exit, jointly with `status` holding at that moment."""
        if len(self.distribution.curves) > 2 and self.distribution.is_precise:
            _warn_of_lost_digits(self.denominator, lambda _: "what is known of these lives")
        return self.exiting(exit).probability(status, exit.time, tie_break)

    def time_limit(self, status: TruthTable) -> Numbers:
        """A time from which the status cannot hold. It is infinite under most mortality laws."""
        limit: Numbers = 0.0
        for group in minimal_groups(status):
            own: Numbers = math.inf
            for life in group:
                own = lesser(own, self._time_left(life))
            limit = greater(limit, own)
        return limit

    def _time_left(self, life: int) -> Numbers:
        curves = self.distribution.curves_of(life)
        return max([curve.age_limits.limit for curve in curves]) - curves[0].age

    def kinks(self, start: Numbers, stop: Numbers) -> list[Array]:
        """Columns of times between `start` and `stop` at which probabilities are not smooth."""
        times = [
            np.atleast_2d(condition.time)
            for condition in (*self.conditions, self.exit)
            if condition
        ]
        return [*times, *self.distribution.kinks(start, stop)]

    def warn_if_closing_matters(self, status: TruthTable, until: Callable[[], Numbers]) -> None:
        """Warn if the status up to `until()` depends on a q of 1 that was added to a table."""
        for life in range(status.lives):
            for curve in self.distribution.curves_of(life):
                if curve.age_limits.closed_at is None:
                    continue
                closing = greater(curve.age_limits.closed_at - curve.age, 0.0)
                passed = until() > closing + 1e-9
                if not anywhere(passed):
                    continue
                alive = TruthTable.all_of(status.lives, [life])
                matters = reachable(status.hinges_on(life)).both(alive)
                if anywhere(passed & (self.probability(matters, closing) > 1e-15)):
                    curve.age_limits.warn_closed()

    def _joint(self, conditions: tuple[Condition, ...], scale: Numbers) -> Array:
        """The probability that all the conditions hold, each at its own time."""
        # Equal ends are made the same object, by which a distribution knows to work them out once.
        ends: dict[tuple[int, tuple[int, ...], bool], Numbers] = {}

        def end(life: int, which: tuple[int, ...], alive: bool) -> Numbers | None:
            if not which:
                return None
            if (key := (life, which, alive or len(which) == 1)) not in ends:
                times = [conditions[k].time_for(life) for k in which]
                ends[key] = functools.reduce(greater if alive else lesser, times)
            return ends[key]

        statuses = tuple(condition.status for condition in conditions)
        boxes = []
        for weight, fates in _expansion(statuses, not self.is_unconditional):
            box = [
                DeathInterval(end(life, fate.alive_at, True), end(life, fate.dead_at, False))
                for life, fate in enumerate(fates)
            ]
            boxes.append((weight, box))
        return np.asarray(self.distribution.box_probability(boxes, self.exit, scale), dtype=float)


def _warn_of_lost_digits(denominator: Numbers, event: Callable[[int], str]) -> None:
    if np.size(denominator) and np.min(denominator) < 1e-7:
        least = np.min(denominator)
        effect = f"values conditional on it may have errors near {1e-15 / least:.0e}"
        rarest = event(int(np.argmin(denominator)))
        warn(
            f"the probability of {rarest} is only {least:.1e}: {effect}",
            f"what is known of some lives has a probability of only {least:.1e}: {effect}",
        )
