"""A pension as it stands today: the member's, and the spouse's that follows it."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike

from ..lives.status import StatusLike, alive, at_least
from ..support import checks
from ..support.checks import NON_NEGATIVE, Numbers, Range
from ..support.errors import warn
from ..support.immutable import arguments_of, replaced
from .benefits import Annuity, Benefit, FrequencyLike, as_frequency
from .schedule import AmountLike, as_amount, size_of


class MemberPension(Annuity):
    """An annuity whose first increase comes `next_increase` years after it starts, and not one."""

    def __init__(
        self,
        status: StatusLike,
        amount: AmountLike,
        term: ArrayLike | None,
        defer: ArrayLike,
        frequency: FrequencyLike,
        due: bool,
        certain: ArrayLike,
        growth: ArrayLike,
        next_increase: ArrayLike,
    ) -> None:
        self.next_increase = checks.numbers(next_increase, "next_increase", NON_NEGATIVE)
        super().__init__(status, amount, term, defer, frequency, due, certain, growth)


def _rising(annuity: Annuity, next_increase: Numbers) -> Annuity:
    if np.ndim(next_increase) == 0 and next_increase == 1:
        return annuity
    return MemberPension(**arguments_of(annuity), next_increase=next_increase)


class SpousePension(Benefit):
    """Pays the second life, after the first has died, a share of the pension that the first had.

    `amount` is that share of today's pension, and the other arguments are those of `pension`. On a
    model of one life there is no spouse, and it pays nothing. With `in_payment`, the member is
    already dead, and the model's one life is the spouse.
    """

    def __init__(
        self,
        amount: AmountLike,
        defer: ArrayLike = 0,
        frequency: FrequencyLike = 1,
        due: bool = True,
        growth: ArrayLike = 0,
        revaluation: ArrayLike = 0,
        certain: ArrayLike = 0,
        in_payment: bool = False,
        next_increase: ArrayLike = 1,
    ) -> None:
        self.amount = as_amount(amount, "amount")
        self.defer = checks.numbers(defer, "defer", NON_NEGATIVE)
        self.frequency, self.due, self.in_payment = as_frequency(frequency), due, in_payment
        self.growth = checks.yearly_rate(growth, "growth")
        self.revaluation = checks.yearly_rate(revaluation, "revaluation")
        self.certain = checks.numbers(certain, "certain", NON_NEGATIVE)
        self.next_increase = checks.numbers(next_increase, "next_increase", NON_NEGATIVE)
        self._check_shapes()


def pension(
    amount: AmountLike = 1,
    survivor_share: ArrayLike = 0.5,
    defer: ArrayLike = 0,
    frequency: FrequencyLike = 1,
    due: bool = True,
    growth: ArrayLike = 0,
    revaluation: ArrayLike = 0,
    certain: ArrayLike = 0,
    next_increase: ArrayLike = 1,
) -> tuple[Benefit, ...]:
    """The benefits of a member of a pension scheme and of any spouse, from today.

    The member is the model's first life, and the spouse is its second if it has one. Nobody pays a
    premium, so `present_value` gives the liability. The member is paid from `defer`. After the
    member's death, before or after that date, the spouse is paid `survivor_share` of the pension as
    it would have stood. The spouse's death changes nothing for the member.

    Parameters
    ----------
    amount : float, array or Schedule, default 1
        The yearly pension as it stands today.
    survivor_share : float or array, default 0.5
        The share of the pension that continues to the spouse.
    defer : float or array, default 0
        Years until the member's pension starts. Payment dates are counted from then, and a spouse
        who is widowed earlier is paid on the same days of the year.
    frequency : int or str, default 1
        Payments a year: a number, a word such as "monthly", or "continuous".
    due : bool, default True
        Whether payments are in advance rather than in arrears.
    growth : float or array, default 0
        The rate of increase at each anniversary of `defer`.
    revaluation : float or array, default 0
        The rate of increase at each anniversary of today, until `defer`. The last part of a year
        counts in proportion, so the pension starts at amount·(1 + revaluation)^defer.
    certain : float or array, default 0
        Years of guarantee still to run from `defer`, if the member lives to then. No spouse's
        pension is paid on top of the guarantee.
    next_increase : float or array, default 1
        For a pension in payment, the years to its first increase. The others follow yearly. A
        payment in advance has an increase of its own date, and one in arrears does not.

    Returns
    -------
    tuple of Benefit
        The member's benefit and the spouse's, for `present_value`, `cashflows`, `variance` or
        `simulate`.

    See Also
    --------
    value_portfolio : Value a whole census, with the product "pension".

    Notes
    -----
    A level pension in payment is worth amount·(äₓ + survivor_share·(ä_y − ä_xy)).

    Examples
    --------
    >>> import lifecopula as lc
    >>> couple = lc.JointModel(["tmi-2019-male", "tmi-2019-female"]).at(70, 67)
    >>> round(lc.present_value(lc.pension(24_000, frequency=12), couple, 0.05))
    288111
    """
    today = as_amount(amount, "amount")
    share = checks.numbers(survivor_share, "survivor_share", checks.PROBABILITY)
    years = checks.numbers(defer, "defer", NON_NEGATIVE)
    rate = checks.yearly_rate(revaluation, "revaluation")
    first = checks.numbers(next_increase, "next_increase, in years,", Range(0, 100))
    checks.common_shape("the arguments of pension", [size_of(today), share, years, rate, first])
    if np.any(is_idle := (years > 0) & (first != 1)):
        warn(
            "next_increase is for a pension in payment: a deferred one rises a year after it starts"
        )
        first = checks.unwrap(np.where(is_idle, 1.0, first))
    at_retirement = today * (1 + rate) ** years
    member = Annuity(alive(0), at_retirement, None, years, frequency, due, certain, growth)
    spouse = SpousePension(
        today * share, years, frequency, due, growth, rate, certain, False, first
    )
    return _rising(member, first), spouse


def after_members_death(benefits: tuple[Benefit, ...], has_spouse: bool) -> list[Benefit]:
    """What is left of the result of `pension` if the member is already dead.

    The benefits are for a model of one life, the spouse's. A member who died before the pension
    started had no guarantee.
    """
    member, spouse = benefits
    assert isinstance(member, Annuity) and isinstance(spouse, SpousePension)
    certain = checks.unwrap(np.where(np.equal(member.defer, 0), member.certain, 0.0))
    frequency, due, growth = member.frequency, member.due, member.growth
    left: list[Benefit] = []
    if np.any(certain):
        whoever = at_least(0)
        guarantee = Annuity(whoever, member.amount, certain, 0, frequency, due, growth=growth)
        left.append(_rising(guarantee, spouse.next_increase))
    if has_spouse:
        left.append(replaced(spouse, certain=certain, in_payment=True))
    return left
