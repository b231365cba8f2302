"""The five kinds of benefit. Amounts and terms may be arrays, which broadcast with the ages."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import Any, Final, Literal

import numpy as np
from numpy.typing import ArrayLike

from ..lives.status import MAX_LIVES, Status, require_status
from ..support import checks
from ..support.checks import NON_NEGATIVE, Numbers, element
from ..support.errors import InputError, require
from ..support.value import FrozenMap, Value

CONTINUOUS: Final = "continuous"
Frequency = int | Literal["continuous"]
MAX_FREQUENCY = 100_000


class Benefit(Value):
    """The base of the five kinds of benefit."""

    def _check_shapes(self) -> None:
        checks.common_shape(f"the arguments of {type(self).__name__}", vars(self).values())


class Insurance(Benefit):
    """Pays when `status` fails: A_xy, A⁽ᵐ⁾_xy or Ā_xy = E[b(T)·v(payment time)].

    It pays at the end of that 1/`frequency` of a year, or at once for `CONTINUOUS`. Cover runs for
    `term` years (None: for life) from the end of `defer`. The (k+1)th year of cover pays
    `amount + k·increase`; a negative `increase` makes it decreasing. With `cause`, it pays only if
    the exit that ends the status has that cause. With `first=i`, only if life i dies strictly
    before all others.
    """

    def __init__(
        self,
        status: Status,
        amount: ArrayLike = 1,
        term: ArrayLike | None = None,
        defer: ArrayLike = 0,
        frequency: Frequency = 1,
        increase: ArrayLike = 0,
        cause: str | None = None,
        first: int | None = None,
    ) -> None:
        self.status = require_status(status)
        self.amount = checks.numbers(amount, "amount", NON_NEGATIVE)
        self.term = _term(term)
        self.defer = checks.numbers(defer, "defer", NON_NEGATIVE)
        self.frequency = _frequency(frequency)
        self.increase = checks.numbers(increase, "increase")
        self.cause = checks.instance(cause, str | None, "cause", "the name of a decrement")
        self.first = None if first is None else checks.whole(first, "first", 0, MAX_LIVES - 1)
        self._check_shapes()


class Annuity(Benefit):
    """Pays `amount` a year while `status` holds: ä_xy = Σ vᵗ·ₜp_xy, or ä⁽ᵐ⁾, a and ā.

    It pays `frequency` instalments a year, in advance if `due` and otherwise in arrears, for
    `term` years (None: for life) from the end of `defer`. The first `certain` years are paid
    whatever happens, provided that the status holds at the end of `defer`. The yearly amount grows
    by the factor 1 + `growth` at each anniversary of that date.
    """

    def __init__(
        self,
        status: Status,
        amount: ArrayLike = 1,
        term: ArrayLike | None = None,
        defer: ArrayLike = 0,
        frequency: Frequency = 1,
        due: bool = True,
        certain: ArrayLike = 0,
        growth: ArrayLike = 0,
    ) -> None:
        self.status = require_status(status)
        self.amount = checks.numbers(amount, "amount", NON_NEGATIVE)
        self.term = _term(term)
        self.defer = checks.numbers(defer, "defer", NON_NEGATIVE)
        self.frequency = _frequency(frequency)
        self.due = bool(checks.instance(due, bool | np.bool_, "due", "True or False"))
        self.certain = checks.numbers(certain, "certain", NON_NEGATIVE)
        self.growth = checks.yearly_rate(growth, "growth")
        self._check_shapes()
        if self.term is not None:
            guaranteed, years = np.broadcast_arrays(self.certain, self.term)
            require(
                guaranteed <= years,
                lambda k: (
                    f"certain ({element(guaranteed, k):g} years) cannot be longer than "
                    f"the term ({element(years, k):g})"
                ),
            )


class PureEndowment(Benefit):
    """Pays `amount` at `term` if `status` holds then: ₙE_xy = vⁿ·ₙp_xy."""

    def __init__(self, status: Status, term: ArrayLike, amount: ArrayLike = 1) -> None:
        self.status = require_status(status)
        self.term = checks.numbers(term, "term", NON_NEGATIVE)
        self.amount = checks.numbers(amount, "amount", NON_NEGATIVE)
        self._check_shapes()


class SurvivorPension(Benefit):
    """If some but not all are alive at `term`: a yearly annuity-due while all of those live.

    Its value is Σ_A amount_A·Σₖ vⁿ⁺ᵏ·P(exactly A alive at n, and all of A at n + k). `amount` may
    map tuples of survivors, such as `(1,)` or `(1, 2)`, to their sums; a group left out gets none.
    """

    def __init__(
        self, term: ArrayLike, amount: ArrayLike | Mapping[tuple[int, ...], ArrayLike] = 1
    ) -> None:
        self.term = checks.numbers(term, "term", NON_NEGATIVE)
        self.amount = (
            _amounts_by_group(amount)
            if isinstance(amount, Mapping)
            else checks.numbers(amount, "amount", NON_NEGATIVE)
        )
        self._check_shapes()


class PremiumRefund(Benefit):
    """Returns the premiums paid, without interest, if `status` fails within `term` years.

    It pays at the end of that year. With yearly premiums P while the status holds, it is P·(IA)¹.
    """

    def __init__(self, status: Status, term: ArrayLike | None) -> None:
        self.status = require_status(status)
        self.term = _term(term)


Benefits = Benefit | Iterable[Benefit]


def as_benefits(benefits: Benefits) -> tuple[Benefit, ...]:
    """One benefit or several, as a tuple."""
    if isinstance(benefits, Benefit):
        return (benefits,)
    example = "a benefit such as lc.Insurance(lc.JOINT), or a list of them"
    listed = tuple(checks.instance(benefits, Iterable, "benefits", example))
    if not listed:
        raise InputError(f"benefits must be {example}, not an empty list")
    return tuple(checks.instance(benefit, Benefit, "benefits", example) for benefit in listed)


def _term(term: ArrayLike | None) -> Numbers | None:
    return None if term is None else checks.numbers(term, "term", NON_NEGATIVE)


def _frequency(frequency: Any) -> Frequency:
    if not isinstance(frequency, str):
        return checks.whole(frequency, "frequency", 1, MAX_FREQUENCY)
    if frequency != CONTINUOUS:
        raise InputError(f"frequency must be a whole number or lc.CONTINUOUS, not {frequency!r}")
    return CONTINUOUS


def _amounts_by_group(amounts: Mapping[Any, ArrayLike]) -> FrozenMap[tuple[int, ...], Numbers]:
    groups = {}
    for key, amount in amounts.items():
        checks.instance(key, tuple, "a group of survivors", "a tuple of lives such as (1,)")
        group = tuple(sorted({checks.whole(life, "a survivor", 0, MAX_LIVES - 1) for life in key}))
        if group in groups:
            raise InputError(f"the survivors {group} are given two amounts")
        groups[group] = checks.numbers(amount, f"the amount for {key}", NON_NEGATIVE)
    if not groups:
        raise InputError("amount must name at least one group of survivors")
    return FrozenMap(dict(sorted(groups.items())))
