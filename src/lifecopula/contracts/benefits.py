"""The kinds of benefit. Amounts and terms may be arrays, which broadcast with the ages."""

from __future__ import annotations

import re
from collections.abc import Iterable, Mapping
from typing import Final, Literal

import numpy as np
from numpy.typing import ArrayLike

from ..lives.status import MAX_LIVES, StatusLike, require_status
from ..support import checks
from ..support.checks import NON_NEGATIVE, Array, Numbers, element
from ..support.errors import InputError, require, unknown
from ..support.immutable import FrozenMap, Immutable
from ..support.words import hyphenated
from .schedule import Amount, AmountLike, Schedule, as_amount, size_of

CONTINUOUS: Final = "continuous"
Frequency = int | Literal["continuous"]
FrequencyLike = int | str
MAX_FREQUENCY = 100_000
ANY_CAUSE = "any"
_FREQUENCIES: dict[str, Frequency] = {
    **dict.fromkeys(("yearly", "annual", "annually", "tahunan"), 1),
    **dict.fromkeys(("half-yearly", "semi-annual", "semiannual", "semesteran"), 2),
    **dict.fromkeys(("quarterly", "triwulanan"), 4),
    **dict.fromkeys(("monthly", "bulanan"), 12),
    **dict.fromkeys(("continuous", "kontinu"), CONTINUOUS),
}


class Benefit(Immutable):
    """The base class of every benefit, such as `Insurance` and `Annuity`.

    A benefit only describes what is paid and when. Pass it to `present_value`, or put it in a
    `Policy`.
    """

    def _check_shapes(self) -> None:
        checks.common_shape(f"the arguments of {type(self).__name__}", arrays_in(self))


def arrays_in(description: Immutable) -> list[Array]:
    """The arguments of a benefit, a policy or expenses that differ between policies."""
    found: list[Array] = []
    for value in vars(description).values():
        kind = type(value)
        if kind is np.ndarray:
            found.append(value)
        elif kind is Schedule or kind is FrozenMap:
            sizes = map(size_of, value.values() if kind is FrozenMap else [value])
            found += [size for size in sizes if isinstance(size, np.ndarray)]
    return found


class Insurance(Benefit):
    """A sum that is paid when a status fails, such as on the first or the last death.

    Parameters
    ----------
    status : Status or str
        Who must be alive, such as `JOINT`, `LAST`, `alive(0)`, or the words "joint", "last" and
        "reversionary".
    amount : float, array or Schedule, default 1
        The sum insured. An array means several policies.
    term : float or array, optional
        Years of cover from the end of `defer`. By default the cover is for life.
    defer : float or array, default 0
        Years until the cover starts.
    frequency : int or str, default 1
        The claim is paid at the end of the 1/`frequency` of a year in which it arises. With
        "continuous" it is paid at once. Words such as "monthly" are understood.
    increase : float or array, default 0
        The sum that is added in each year of cover after the first. A negative one gives decreasing
        cover.
    cause : str, optional
        On a `DecrementTable`, pay only if the exit that ends the status has this cause. Say "any"
        if every exit is meant. With "shock", it pays only if the model's shock ends the status.
    first : int, optional
        Pay only if this life, counted from 0, dies strictly before all the others.
    loan_rate : float or array, optional
        Treat `amount` as a loan at this effective yearly rate, repaid over `term`, and pay what is
        still owed.

    See Also
    --------
    whole_life, term_life, endowment : Policies that add premiums to an insurance.

    Notes
    -----
    This is A_xy, A⁽ᵐ⁾_xy or Ā_xy. Let p(t) be the probability that the status holds at t, v(t) the
    discount factor, and tⱼ = defer + j/m. The present value of 1 is::

        Σ v(tⱼ₊₁)·(p(tⱼ) − p(tⱼ₊₁)),   or if continuous   −∫ v(t) dp(t)

    The status must fail once and for all, so a reversionary one is refused.

    References
    ----------
    Dickson, Hardy and Waters (2009). Actuarial Mathematics for Life Contingent Risks. Cambridge
    University Press.

    Examples
    --------
    >>> import lifecopula as lc
    >>> couple = lc.JointModel(["tmi-2019-male", "tmi-2019-female"]).at(28, 27)
    >>> round(lc.present_value(lc.Insurance("joint"), couple, 0.05), 7)
    0.1318255
    >>> cover = lc.Insurance("last", 100_000, term=30, frequency="continuous")
    >>> round(lc.present_value(cover, couple, 0.05), 2)
    155.97
    """

    def __init__(
        self,
        status: StatusLike,
        amount: AmountLike = 1,
        term: ArrayLike | None = None,
        defer: ArrayLike = 0,
        frequency: FrequencyLike = 1,
        increase: ArrayLike = 0,
        cause: str | None = None,
        first: int | None = None,
        loan_rate: ArrayLike | None = None,
    ) -> None:
        self.status = require_status(status)
        self.amount = as_amount(amount, "amount")
        self.term = _term(term)
        self.defer = checks.numbers(defer, "defer", NON_NEGATIVE)
        self.frequency = as_frequency(frequency)
        self.increase = checks.numbers(increase, "increase")
        self.cause = checks.instance(cause, str | None, "cause", "the name of a decrement")
        self.first = None if first is None else checks.whole(first, "first", 0, MAX_LIVES - 1)
        self.loan_rate = None if loan_rate is None else checks.yearly_rate(loan_rate, "loan_rate")
        if loan_rate is not None and (term is None or np.any(self.increase)):
            raise InputError("cover of a loan needs a term, and takes no increase")
        self._check_shapes()


class Annuity(Benefit):
    """Regular payments for as long as a status holds.

    Parameters
    ----------
    status : Status or str
        Who must be alive, such as `JOINT`, `LAST`, `alive(0)`, or the words "joint", "last" and
        "reversionary".
    amount : float, array or Schedule, default 1
        The total that is paid in a year. An array means several policies.
    term : float or array, optional
        Years of payment from the end of `defer`. By default they are for life.
    defer : float or array, default 0
        Years until the payments start.
    frequency : int or str, default 1
        Instalments a year: a number, a word such as "monthly", or "continuous".
    due : bool, default True
        Whether payments are in advance rather than in arrears.
    certain : float or array, default 0
        Years that are paid whatever happens, provided that the status holds at the end of `defer`.
    growth : float or array, default 0
        The rate by which the amount rises at each anniversary of the end of `defer`, such as 0.03.

    See Also
    --------
    pension : A member's pension together with the spouse's.

    Notes
    -----
    This is ä_xy, ä⁽ᵐ⁾_xy, a_xy or ā_xy. Let p(t) be the probability that the status holds at t,
    v(t) the discount factor, and tⱼ = defer + j/m. The present value of 1 a year in advance is::

        Σ v(tⱼ)·p(tⱼ)/m,   or if continuous   ∫ v(t)·p(t) dt

    The sum is exact, and not Woolhouse's approximation.

    References
    ----------
    Dickson, Hardy and Waters (2009). Actuarial Mathematics for Life Contingent Risks. Cambridge
    University Press.

    Examples
    --------
    >>> import lifecopula as lc
    >>> couple = lc.JointModel(["tmi-2019-male", "tmi-2019-female"]).at(65, 62)
    >>> round(lc.present_value(lc.Annuity("joint"), couple, 0.05), 6)
    11.22715
    >>> widows = lc.Annuity("reversionary", 12_000, frequency="monthly")
    >>> round(lc.present_value(widows, couple, 0.05))
    33872
    """

    def __init__(
        self,
        status: StatusLike,
        amount: AmountLike = 1,
        term: ArrayLike | None = None,
        defer: ArrayLike = 0,
        frequency: FrequencyLike = 1,
        due: bool = True,
        certain: ArrayLike = 0,
        growth: ArrayLike = 0,
    ) -> None:
        self.status = require_status(status)
        self.amount = as_amount(amount, "amount")
        self.term = _term(term)
        self.defer = checks.numbers(defer, "defer", NON_NEGATIVE)
        self.frequency = as_frequency(frequency)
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
    """A sum that is paid at the end of a term if a status still holds.

    Parameters
    ----------
    status : Status or str
        Who must be alive, such as `JOINT`, `LAST`, `alive(0)`, or the words "joint", "last" and
        "reversionary".
    term : float or array
        Years until the payment.
    amount : float, array or Schedule, default 1
        The sum that is paid.

    Notes
    -----
    The present value of 1 is ₙE_xy = vⁿ·ₙp_xy, where n is the term.

    Examples
    --------
    >>> import lifecopula as lc
    >>> couple = lc.JointModel(["tmi-2019-male", "tmi-2019-female"]).at(45, 42)
    >>> round(lc.present_value(lc.PureEndowment("joint", 20), couple, 0.05), 6)
    0.30129
    """

    def __init__(self, status: StatusLike, term: ArrayLike, amount: AmountLike = 1) -> None:
        self.status = require_status(status)
        self.term = checks.numbers(term, "term", NON_NEGATIVE)
        self.amount = as_amount(amount, "amount")
        self._check_shapes()


class SurvivorPension(Benefit):
    """An annuity to the survivors, if some but not all of the lives reach the end of a term.

    It is paid yearly in advance from the end of the term, for as long as all of those survivors
    live.

    Parameters
    ----------
    term : float or array
        Years until the survivors are counted and the payments start.
    amount : float, array, Schedule or dict, default 1
        The yearly payment. A dict maps groups of survivors, such as `(1,)` or `(1, 2)`, to their
        amounts, and a group that is left out gets nothing. Lives are counted from 0.

    See Also
    --------
    pension : A spouse's pension that starts at the member's death.

    Notes
    -----
    With n the term, and A any group of some but not all of the lives, the present value is::

        Σ over A and k ≥ 0 of amount(A)·vⁿ⁺ᵏ·P(exactly A alive at n, all of A at n + k)

    Examples
    --------
    >>> import lifecopula as lc
    >>> couple = lc.JointModel(["tmi-2019-male", "tmi-2019-female"]).at(45, 42)
    >>> round(lc.present_value(lc.SurvivorPension(10), couple, 0.05), 4)
    0.6629
    """

    def __init__(
        self, term: ArrayLike, amount: AmountLike | Mapping[tuple[int, ...], AmountLike] = 1
    ) -> None:
        self.term = checks.numbers(term, "term", NON_NEGATIVE)
        self.amount = (
            _amounts_by_group(amount)
            if isinstance(amount, Mapping)
            else as_amount(amount, "amount")
        )
        self._check_shapes()


class PremiumRefund(Benefit):
    """The return of the premiums paid, at the end of the year in which a status fails.

    Parameters
    ----------
    status : Status or str
        Who must be alive, such as `JOINT`, `LAST`, `alive(0)`, or the words "joint", "last" and
        "reversionary".
    term : float, array or None
        Years for which the refund applies. None means for life.
    interest : float or array, default 0
        The effective yearly rate that is added to the refunded premiums.

    Notes
    -----
    With yearly premiums P while the status holds, and no interest on them, its value is P·(IA)¹. It
    can be valued only within a `Policy`, which says what the premiums are.

    Examples
    --------
    >>> import lifecopula as lc
    >>> couple = lc.JointModel(["tmi-2019-male", "tmi-2019-female"]).at(45, 42)
    >>> benefits = [lc.PureEndowment("joint", 20, 1000), lc.PremiumRefund("joint", 20)]
    >>> policy = lc.Policy(benefits, premiums=lc.Annuity("joint", term=20))
    >>> round(lc.premium(policy, couple, 0.05), 2)
    27.26
    """

    def __init__(self, status: StatusLike, term: ArrayLike | None, interest: ArrayLike = 0) -> None:
        self.status = require_status(status)
        self.term = _term(term)
        self.interest = checks.yearly_rate(interest, "the interest on refunds")
        self._check_shapes()


Benefits = Benefit | Iterable[Benefit | tuple[Benefit, ...]]


def as_benefits(benefits: Benefits) -> tuple[Benefit, ...]:
    """One benefit or several, as a tuple."""
    if isinstance(benefits, Benefit):
        return (benefits,)
    example = "a benefit such as lc.Insurance(lc.JOINT), or a list of them"
    # `pension` gives several benefits, which may stand in a list beside others.
    given = checks.instance(benefits, Iterable, "benefits", example)
    listed = [x for one in given for x in (one if isinstance(one, tuple) else [one])]
    if not listed:
        raise InputError(f"benefits must be {example}, not an empty list")
    return tuple(checks.instance(benefit, Benefit, "benefits", example) for benefit in listed)


def _term(term: ArrayLike | None) -> Numbers | None:
    return None if term is None else checks.numbers(term, "term", NON_NEGATIVE)


def as_frequency(frequency: FrequencyLike) -> Frequency:
    """A number of payments a year, from a number or from a word such as "monthly"."""
    if not isinstance(frequency, str):
        return checks.whole(frequency, "frequency", 1, MAX_FREQUENCY)
    if (word := hyphenated(frequency)) in _FREQUENCIES:
        return _FREQUENCIES[word]
    try:
        count = float(re.sub(r",0{1,2}$", "", frequency))
    except ValueError:
        raise unknown("frequency", frequency, ["a whole number", *_FREQUENCIES]) from None
    return checks.whole(count, "frequency", 1, MAX_FREQUENCY)


def _amounts_by_group(
    amounts: Mapping[tuple[int, ...], AmountLike],
) -> FrozenMap[tuple[int, ...], Amount]:
    groups = {}
    for key, amount in amounts.items():
        checks.instance(key, tuple, "a group of survivors", "a tuple of lives such as (1,)")
        group = tuple(sorted({checks.whole(life, "a survivor", 0, MAX_LIVES - 1) for life in key}))
        if group in groups:
            raise InputError(f"the survivors {group} are given two amounts")
        groups[group] = as_amount(amount, f"the amount for {key}")
    if not groups:
        raise InputError("amount must name at least one group of survivors")
    return FrozenMap(dict(sorted(groups.items())))
