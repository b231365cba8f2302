"""The joint law of the lifetimes, as the valuation engine sees it.

Every event is a sum of boxes, in which each lifetime lies in an interval, and every box is a
signed sum of the copula's orthants. All methods take checked input and expect NumPy's warnings to
be off. Row data (ages, times of facts) are floats or arrays that broadcast against `t`.
"""

from __future__ import annotations

import dataclasses
import functools
import itertools
import math
import operator
from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from ..copulas.base import Side
from ..numerics.arrays import anywhere, greater, lesser, pick
from ..numerics.chance import Chance
from ..support.checks import Array, element
from ..support.errors import require, warn
from .truth import Truth, disjoint_terms, joint_life_terms, minimal_groups, reachable

if TYPE_CHECKING:
    from .model import JointModel


# An instant to add to the time for each life, which decides who is first when deaths coincide.
Tilt = tuple[float, ...] | None


class Fact(NamedTuple):
    """`status` holds at `time`."""

    status: Truth
    time: Any
    tilt: Tilt = None

    def time_for(self, life: int) -> Any:
        return greater(self.time + self.tilt[life], 0.0) if self.tilt else self.time


class Exit(NamedTuple):
    """`life` leaves at exactly `time`, by `cause` if one is named."""

    life: int
    time: Any
    cause: str | None


class _Bound(NamedTuple):
    time: Any
    survival: Chance


_Interval = tuple[_Bound | None, _Bound | None]
_Plan = tuple[tuple[int, tuple[tuple[tuple[int, ...], tuple[int, ...]], ...]], ...]


@functools.lru_cache(4096)
def _plan(statuses: tuple[Truth, ...], conditional: bool) -> _Plan:
    """The boxes of "each status holds at its own time".

    A box is a weight and, for each life, the statuses at whose times it is alive and dead.
    Under a condition a death is a difference anyway, so the last status takes the shorter form.
    """
    expansions = [disjoint_terms(status) for status in statuses[:-1]]
    expansions.append((joint_life_terms if conditional else disjoint_terms)(statuses[-1]))
    return tuple(
        (
            math.prod(term.weight for term in terms),
            tuple(
                (
                    tuple(k for k, term in enumerate(terms) if term.alive >> life & 1),
                    tuple(k for k, term in enumerate(terms) if term.dead >> life & 1),
                )
                for life in range(statuses[0].lives)
            ),
        )
        for terms in itertools.product(*expansions)
    )


@dataclasses.dataclass(slots=True)
class Outlook:
    """Probabilities of events together with all `facts` and the `exit`, divided by `norm`.

    With an exit they are densities in its time.
    """

    model: JointModel
    ages: tuple[Any, ...]
    size: int = 1
    facts: tuple[Fact, ...] = ()
    norm: Any = 1.0
    exit: Exit | None = None

    @classmethod
    def at_issue(cls, model: JointModel, ages: Sequence[Any], size: int = 1) -> Outlook:
        outlook = cls(model, tuple(ages), size)
        if not model._from_birth:
            return outlook

        def event(k: int) -> str:
            return f"all lives reaching the ages {', '.join(f'{element(a, k):g}' for a in ages)}"

        return outlook._normalised(event)

    def knowing(self, state: int, time: Any) -> Outlook:
        """The law conditional on exactly the lives in `state` being alive at `time`."""
        lives = len(self.ages)
        flags = tuple(bool(state >> life & 1) for life in range(lives))
        known = self.given(Truth.exactly(lives, state), time)
        return known._normalised(lambda k: f"alive={flags} at t={element(time, k):g}")

    def _normalised(self, event: Callable[[int], str]) -> Outlook:
        with np.errstate(all="ignore"):
            norm = self._joint((*self.facts, Fact(Truth.always(len(self.ages)), 0.0)), scale=0.0)
        precise = self.model._copula._precise
        zero = "zero" if precise else "zero, or too small for a copula known only by its cdf,"
        require(
            norm > (1e-280 if precise else 1e-13),
            lambda k: (
                f"the probability of {event(k)} is {zero} under {self.model.copula!r} "
                "and this mortality, so nothing can be conditional on it"
            ),
        )
        if not precise:
            _warn_of_lost_digits(norm, event)
        return dataclasses.replace(self, norm=norm if np.ndim(norm) else float(norm))

    @property
    def is_plain(self) -> bool:
        """Whether nothing is conditioned on, so that small probabilities keep their digits."""
        return not (self.facts or self.exit or self.model._from_birth)

    @property
    def noise(self) -> float:
        """About the absolute rounding error of a probability."""
        return 4e-16 * len(self.ages) if self.model._copula._precise else 1e-12

    def given(self, status: Truth, time: Any, tilt: Tilt = None) -> Outlook:
        return dataclasses.replace(self, facts=(*self.facts, Fact(status, time, tilt)))

    def exiting(self, exit: Exit) -> Outlook:
        return dataclasses.replace(self, exit=exit)

    def take(self, rows: Array) -> Outlook:
        return Outlook(
            self.model,
            tuple(pick(age, rows) for age in self.ages),
            len(rows),
            tuple(Fact(fact.status, pick(fact.time, rows), fact.tilt) for fact in self.facts),
            pick(self.norm, rows),
            self.exit and self.exit._replace(time=pick(self.exit.time, rows)),
        )

    def row_data(self) -> list[Any]:
        """All that tells one row from another."""
        return [*self.ages, *(fact.time for fact in self.facts)]

    def probability(self, status: Truth, t: Any, tilt: Tilt = None) -> Array:
        value = self._joint((*self.facts, Fact(status, t, tilt)), self.norm)
        return value if isinstance(self.norm, float) and self.norm == 1 else value / self.norm

    def exit_density(self, exit: Exit, status: Truth, tilt: Tilt) -> Array:
        """The density of the exit, jointly with `status` holding at that moment."""
        if len(self.ages) > 2 and self.model._copula._precise:
            _warn_of_lost_digits(self.norm, lambda _: "what is known of these lives")
        return self.exiting(exit).probability(status, exit.time, tilt)

    def time_limit(self, status: Truth) -> Any:
        """A time from which the status cannot hold; infinite under most laws."""
        left = list(map(operator.sub, self.model._limits, self.ages))
        limit: Any = 0.0
        for group in minimal_groups(status):
            own = functools.reduce(lesser, map(left.__getitem__, group)) if group else math.inf
            limit = greater(limit, own)
        return limit

    def kinks(self, start: Any, stop: Any) -> list[Array]:
        """Columns of times between `start` and `stop` at which probabilities are not smooth."""
        years = np.arange(math.ceil(np.max(stop - start, initial=0.0)))[:, None]
        times = [fact.time for fact in (*self.facts, self.exit) if fact]
        for model, age in zip(self.model.mortality, self.ages, strict=True):
            if model._birthday is not None:
                offset = (model._birthday - age) % 1
                times.append(offset + (np.ceil(start - offset) + years))
            elif model._limit < math.inf:
                times.append(model._limit - age)
        return [np.atleast_2d(time) for time in times]

    def warn_if_closing_matters(self, status: Truth, until: Any) -> None:
        """Warn if the status up to `until` depends on a q of 1 that was added to a table."""
        for life, model in enumerate(self.model.mortality):
            if model._closed_at is None:
                continue
            closing = greater(model._closed_at - self.ages[life], 0.0)
            passed = until > closing + 1e-9
            if not anywhere(passed):
                continue
            matters = reachable(status.hinges_on(life)).both(Truth.all_of(status.lives, 1 << life))
            if anywhere(passed & (self.probability(matters, closing) > 1e-15)):
                model._warn_closed()

    def survival(self, life: int, t: Any) -> Chance:
        """One life's survival to `t`, counted from where the copula is anchored."""
        model, age = self.model.mortality[life], self.ages[life]
        if self.model._from_birth:
            origin = float(model._ages.low)
            return model._survival((age - origin) + t, origin)
        return model._survival(t, age)

    def side(self, survival: Chance, alive: bool) -> Side:
        """The copula's event for a life being alive, or dead, where it has this survival."""
        if self.model.on == "cdf":
            return Side(survival.flip(), alive)
        return Side(survival, not alive)

    def _joint(self, facts: tuple[Fact, ...], scale: Any) -> Array:
        bounds: dict[tuple[int, tuple[int, ...], bool], _Bound] = {}

        def bound(life: int, which: tuple[int, ...], alive: bool) -> _Bound | None:
            if not which and not (alive and self.model._from_birth):
                return None
            key = (life, which, alive or len(which) == 1)
            if key not in bounds:
                times = [facts[k].time_for(life) for k in which] or [0.0]
                time = functools.reduce(greater if alive else lesser, times)
                bounds[key] = _Bound(time, self.survival(life, time))
            return bounds[key]

        total: Any = None
        for weight, box in _plan(tuple(fact.status for fact in facts), not self.is_plain):
            intervals = [
                (bound(life, alive, True), bound(life, dead, False))
                for life, (alive, dead) in enumerate(box)
            ]
            value = self._box(intervals, scale)
            value = value if weight == 1 else weight * value
            total = value if total is None else total + value
        return np.asarray(0.0 if total is None else total)

    def _box(self, intervals: Sequence[_Interval], scale: Any) -> Any:
        sides: dict[int, Side] = {}
        bounded: dict[int, tuple[Chance, Chance]] = {}
        possible: Any = True
        for life, (after, by) in enumerate(intervals):
            if self.exit and life == self.exit.life:
                possible = possible & (after is None or self.exit.time > after.time)
                possible = possible & (by is None or self.exit.time <= by.time)
            elif after and by:
                possible = possible & (after.time < by.time)
                bounded[life] = (after.survival, by.survival)
            elif end := after or by:
                sides[life] = self.side(end.survival, alive=end is after)
        if possible is True and not bounded:
            return self._orthant(sides, scale)
        if not anywhere(possible):
            return 0.0

        def by_differences(alive: bool) -> tuple[Any, Any]:
            terms = []
            for corner in itertools.product((0, 1), repeat=len(bounded)):
                ends = {
                    life: self.side(pair[step if alive else 1 - step], alive)
                    for (life, pair), step in zip(bounded.items(), corner, strict=True)
                }
                terms.append((-1) ** sum(corner) * self._orthant(sides | ends, scale))
            return sum(terms), terms[0]

        value, leading = by_differences(alive=True)
        if bounded:
            # "Alive then, not later" or "dead later, not then": the smaller terms cancel less.
            other, other_leading = by_differences(alive=False)
            value = np.where(leading <= other_leading, value, other)
        return np.where(possible, value, 0.0)

    def _orthant(self, sides: dict[int, Side], scale: Any) -> Any:
        copula, lives = self.model._copula, len(self.ages)
        if self.exit is None:
            return copula._orthant(sides, lives, scale) if sides else 1.0
        life, time, cause = self.exit
        model, age = self.model.mortality[life], self.ages[life]
        survival = self.survival(life, time)
        force = model._force(time, age)
        density = np.where((survival.p > 0) & (force < math.inf), survival.p * force, 0.0)
        if cause is not None:
            density = density * model._share(cause, time, age)
        if not sides:
            return density
        others = copula._conditional_orthant(life, self.side(survival, True).u, sides, lives)
        return np.where(density > 0, density * others, 0.0)


def _warn_of_lost_digits(norm: Any, event: Callable[[int], str]) -> None:
    if np.size(norm) and np.min(norm) < 1e-7:
        warn(
            f"the probability of {event(int(np.argmin(norm)))} is only {np.min(norm):.1e}: "
            f"values conditional on it may have errors near {1e-15 / np.min(norm):.0e}"
        )
