"""What is known of the lives at the date of a reserve."""

from __future__ import annotations

import itertools
from collections.abc import Collection, Mapping, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ..lives.status import Status, StatusLike, truth_table_of
from ..lives.truth_table import State, TruthTable, reachable
from ..support import checks
from ..support.checks import Array, Numbers, element
from ..support.errors import InputError, require
from ..support.words import ORDINALS

# All are alive at issue, so a death on the day of issue is placed this long after it.
_EARLIEST = 1e-9


class KnownState(NamedTuple):
    """At `now` the `status` holds, and some deaths have their dates.

    Usually the status holds in one state alone, so that it is known who is alive.
    """

    now: Numbers
    status: TruthTable
    deaths: Mapping[int, Numbers]

    @property
    def lives(self) -> int:
        return self.status.lives

    @property
    def is_exact(self) -> bool:
        return len(self.status.states) == 1

    @property
    def may_be_alive(self) -> State:
        return frozenset().union(*self.status.states)

    @property
    def dead(self) -> list[int]:
        return [life for life in range(self.lives) if life not in self.may_be_alive]

    @property
    def undated(self) -> list[int]:
        return [life for life in self.dead if life not in self.deaths]

    def leaves_open(self, status: TruthTable, time: Numbers) -> bool | Array:
        """Whether it takes a missing date of death to tell if `status` held at a past `time`."""
        answers = self._answers(status, time)
        differ = np.any(answers, axis=0) != np.all(answers, axis=0)
        return np.asarray(differ & (time > 0) & (time < self.now))

    def allows(self, status: TruthTable, time: Numbers) -> bool | Array:
        """Whether `status` can have held at `time`, or can still come to."""
        later = reachable(status).holds(self.may_be_alive)
        return np.where(time > self.now, later, np.any(self._answers(status, time), axis=0))

    def _answers(self, status: TruthTable, time: Numbers) -> list[Array]:
        """Whether `status` held at `time`, for each way that the undated deaths can have fallen."""
        answers = []
        for undated_alive in itertools.product((False, True), repeat=len(self.undated)):
            alive: dict[int, bool | Array] = dict.fromkeys(self.may_be_alive, True)
            alive |= {life: date > time for life, date in self.deaths.items()}
            alive |= dict(zip(self.undated, undated_alive, strict=True))
            answers.append(status.holds_given([alive[life] for life in range(self.lives)]))
        return answers


def known_at(
    t: ArrayLike,
    lives: int,
    alive: Sequence[bool] | StatusLike | TruthTable | None,
    died_at: Sequence[ArrayLike | None] | None,
) -> KnownState:
    now = checks.numbers(t, "t", checks.NON_NEGATIVE)
    if died_at is not None and (
        not isinstance(died_at, Sequence | np.ndarray) or len(died_at) != lives
    ):
        raise InputError(f"died_at needs a time or None for each of the {lives} lives: {died_at!r}")
    given = {} if died_at is None else {k: x for k, x in enumerate(died_at) if x is not None}
    deaths = {life: _date_of_death(life, date, now) for life, date in given.items()}
    alive = truth_table_of(alive, lives) if isinstance(alive, str | Status) else alive
    if isinstance(alive, TruthTable):
        return KnownState(now, _with_deaths(alive, deaths), deaths)
    flags = np.asarray([life not in deaths for life in range(lives)] if alive is None else alive)
    if flags.shape != (lives,) or flags.dtype.kind not in "bi" or not np.isin(flags, (0, 1)).all():
        raise InputError(
            f'alive must be {lives} values of True or False, or a status such as "last", '
            f"not {alive!r}"
        )
    for life in deaths:
        if flags[life]:
            raise InputError(f"the {ORDINALS[life]} life is said to be alive, but has a died_at")
    return KnownState(now, TruthTable.exactly(lives, np.flatnonzero(flags).tolist()), deaths)


def _with_deaths(status: TruthTable, dead: Collection[int]) -> TruthTable:
    known = status.both(TruthTable.where(status.lives, lambda state: state.isdisjoint(dead)))
    if not known.is_possible:
        raise InputError("the status that is given as alive cannot hold, with any died_at")
    if dead and len(known.states) > 1:
        raise InputError("died_at needs to know who is alive: give True or False for each life")
    return known


def _date_of_death(life: int, given: ArrayLike, now: Numbers) -> Numbers:
    name = f"the {ORDINALS[life]} life's died_at"
    date = checks.numbers(given, name, checks.NON_NEGATIVE)
    checks.common_shape("t and died_at", [now, date])
    dates, times = np.broadcast_arrays(checks.unwrap(np.maximum(date, _EARLIEST)), now)
    require(
        dates <= times + 1e-12,
        lambda k: (
            f"{name}, {element(dates, k):g} years from issue, must be before the time of the "
            f"reserve, {element(times, k):g}"
        ),
    )
    return checks.unwrap(np.minimum(dates, times))
