"""The legs of each kind of benefit.

A new kind of benefit registers a function with `legs_of`. All else follows from its legs:
premiums, reserves, moments, simulation, and which expenses it bears.
"""

from __future__ import annotations

import functools
import math
from collections.abc import Mapping, Sequence
from typing import TypedDict, TypeVar

import numpy as np

from ..contracts.benefits import (
    ANY_CAUSE,
    CONTINUOUS,
    Annuity,
    Benefit,
    Frequency,
    Insurance,
    PremiumRefund,
    PureEndowment,
    SurvivorPension,
)
from ..contracts.discounting import Curve
from ..contracts.interest import InterestLike, as_interest, curve_of
from ..contracts.pension import MemberPension, SpousePension
from ..contracts.schedule import Amount, Schedule
from ..engine.claims import Claims
from ..engine.contingent import ContingentClaims
from ..engine.leg import DATE_TOLERANCE, Leg
from ..engine.payments import Payments
from ..engine.yearly_values import YearlyValues
from ..lives.description import dependence_of
from ..lives.distribution import BY_SHOCK
from ..lives.model import Lives
from ..lives.probabilities import Condition
from ..lives.queries import has_shock
from ..lives.status import Status, truth_table_of
from ..lives.truth_table import TruthTable, all_states, can_revive
from ..numerics.arrays import anywhere, greater
from ..support import checks
from ..support.advice import Argument
from ..support.checks import Numbers
from ..support.errors import InputError, unknown, warn

SomeLeg = TypeVar("SomeLeg", bound=Leg)
_SHOCK = "shock"


class Timing(TypedDict):
    """The fields of a leg that say when it pays and how it is discounted."""

    start: Numbers
    begin: Numbers
    end: Numbers
    per_year: int | None
    now: Numbers
    force_of_interest: Numbers
    spot_curve: Curve | None
    spot_curve_start: Numbers


class LegBasis:
    """The lives, the interest and the time `now` for which legs are made.

    A curve of interest has its own time 0 at `curve_start` years from issue.
    """

    def __init__(
        self, lives: Lives, interest: InterestLike, now: Numbers = 0.0, curve_start: Numbers = 0.0
    ) -> None:
        self.lives, self.count, self.now = lives, len(lives.ages), now
        self.interest = as_interest(interest)
        is_level = self.interest.rate is not None
        self._force = self.interest.delta if is_level else 0.0
        self._curve = curve_of(self.interest)
        self._curve_start = 0.0 if is_level else curve_start

    def timing(self, start: Numbers, term: Numbers | None, frequency: Frequency = 1) -> Timing:
        """For a leg that runs for `term` years from `start`. None is for life."""
        return {
            "start": start,
            "begin": greater(start, self.now),
            "end": math.inf if term is None else start + term,
            "per_year": None if frequency == CONTINUOUS else frequency,
            "now": self.now,
            "force_of_interest": self._force,
            "spot_curve": self._curve,
            "spot_curve_start": self._curve_start,
        }

    def failing_status(self, status: Status, use: str) -> TruthTable:
        """The truth table of a status, which for this `use` must fail once and for all."""
        truth = truth_table_of(status, self.count)
        if can_revive(truth):
            raise InputError(
                f"{use} needs a status that fails once and for all, but {status!r} can come "
                "(back) to life when someone dies"
            )
        return truth

    def single_payment(self, status: TruthTable, time: Numbers) -> Payments:
        """A payment of 1 at `time`, if `status` holds then."""
        return Payments(status=status, **self.timing(time, 1.0))


def paying(leg: SomeLeg, amount: Amount) -> SomeLeg:
    """The leg with all its payments multiplied by an amount."""
    if isinstance(amount, Schedule):
        return leg.replace(
            amount=leg.amount * amount.scale,
            schedule=YearlyValues(amount.values).times(leg.schedule),
        )
    if type(amount) is float and amount == 1:
        return leg
    is_unit = type(leg.amount) is float and leg.amount == 1
    return leg.replace(amount=amount if is_unit else leg.amount * amount)


@functools.singledispatch
def legs_of(benefit: Benefit, basis: LegBasis) -> Sequence[Leg]:
    """The streams of payments that make up a benefit."""
    raise InputError(
        f"{benefit!r} cannot be valued: build it from Insurance, Annuity and the other benefits"
    )


@legs_of.register
def _refund_legs(refund: PremiumRefund, basis: LegBasis) -> Sequence[Leg]:
    raise InputError("a PremiumRefund depends on the premiums: value it within a Policy")


@legs_of.register
def _endowment_legs(endowment: PureEndowment, basis: LegBasis) -> Sequence[Leg]:
    leg = basis.single_payment(truth_table_of(endowment.status, basis.count), endowment.term)
    return [paying(leg.replace(is_endowment=True), endowment.amount)]


@legs_of.register
def _insurance_legs(cover: Insurance, basis: LegBasis) -> Sequence[Leg]:
    leg = Claims(
        status=basis.failing_status(cover.status, "an insurance"),
        increase=cover.increase,
        **basis.timing(cover.defer, cover.term, cover.frequency),
    )
    if cover.loan_rate is not None:
        # Without interest the formula for what is owed is 0/0, and a tiny rate gives its limit.
        force = np.where(cover.loan_rate == 0, 1e-100, np.log1p(cover.loan_rate))
        leg = leg.replace(loan_force=checks.unwrap(force), loan_term=cover.term)
    if isinstance(cover.amount, Schedule) and anywhere(cover.increase):
        raise InputError("give an insurance either a Schedule or an increase, not both")
    cause = _cause(basis, cover.cause)
    if cover.first is not None and cover.first >= basis.count:
        raise InputError(f"first must be a life from 0 to {basis.count - 1}, not {cover.first}")
    if cause == BY_SHOCK and cover.first is not None:
        raise InputError("the shock takes both lives at once, so neither is first: leave out first")
    if cause is not None or cover.first is not None:
        leg = ContingentClaims(**vars(leg), cause=cause, first=cover.first)
        if cover.cause not in (None, ANY_CAUSE) and not leg.pays_at_that_exit:
            raise InputError(
                f"with both cause and first, the exit of life {cover.first} must end the status, "
                f"but {cover.status!r} goes on after it"
            )
    return [paying(leg, cover.amount)]


def _cause(basis: LegBasis, named: str | None) -> str | None:
    """The cause that a claim must have, or None if every exit counts."""
    causes = {c: None for model in basis.lives.model.mortality for c in model.causes}
    if named is None and len(causes) > 1:
        warn(
            f"the table has several causes of exit ({', '.join(causes)}) and none is named, so "
            f'the insurance pays on every one: give a cause, or cause="{ANY_CAUSE}" '
            "if that is meant"
        )
    if named == _SHOCK and named not in causes:
        if not has_shock(basis.lives.model):
            raise InputError(
                f'cause="{_SHOCK}" pays on the common shock of two lives, but '
                f"{dependence_of(basis.lives.model)} on these lives has none: give the model one, "
                f"as in {Argument('shock', 0.0005)}"
            )
        return BY_SHOCK
    if named is not None and named not in (*causes, ANY_CAUSE):
        raise unknown("cause", named, [*causes, *[_SHOCK] * has_shock(basis.lives.model)])
    return named if named in causes and len(causes) > 1 else None


@legs_of.register
def _annuity_legs(annuity: Annuity, basis: LegBasis) -> Sequence[Leg]:
    growth = np.log1p(annuity.growth) if anywhere(annuity.growth) else annuity.growth
    leg = Payments(
        status=truth_table_of(annuity.status, basis.count),
        due=annuity.due,
        growth=growth if isinstance(growth, np.ndarray) else float(growth),
        first_increase=annuity.next_increase if isinstance(annuity, MemberPension) else 1.0,
        **basis.timing(annuity.defer, annuity.term, annuity.frequency),
    )
    leg = paying(leg, annuity.amount)
    if not anywhere(annuity.certain) and isinstance(annuity.certain, float):
        return [leg]
    # The guaranteed years are a leg of their own, paid whatever happens once they have begun.
    held = (
        basis.failing_status(annuity.status, "a guaranteed period")
        if anywhere(annuity.certain)
        else leg.status
    )
    until = annuity.defer + annuity.certain
    conditions = (
        (Condition(held, annuity.defer),) if anywhere(annuity.defer) or not held.is_possible else ()
    )
    guaranteed = leg.replace(
        status=TruthTable.always(basis.count), conditions=conditions, end=until
    )
    return [guaranteed, leg.replace(begin=greater(leg.begin, until))]


@legs_of.register
def _survivor_pension_legs(pension: SurvivorPension, basis: LegBasis) -> Sequence[Leg]:
    if basis.count < 2:
        raise InputError("a SurvivorPension needs two or more lives")
    groups = [tuple(sorted(state)) for state in all_states(basis.count)[1:-1]]
    given = pension.amount
    amounts = given if isinstance(given, Mapping) else dict.fromkeys(groups, given)
    for group in amounts:
        if group not in groups:
            raise InputError(
                f"the survivors {group} must be some but not all of the lives "
                f"0 to {basis.count - 1}"
            )
    return [
        paying(
            Payments(
                status=TruthTable.all_of(basis.count, group),
                conditions=(Condition(TruthTable.exactly(basis.count, group), pension.term),),
                **basis.timing(pension.term, None),
            ),
            amount,
        )
        for group, amount in amounts.items()
    ]


@legs_of.register
def _spouse_pension_legs(pension: SpousePension, basis: LegBasis) -> Sequence[Leg]:
    if basis.count > 2:
        raise InputError(f"a pension is for a member and a spouse, not for {basis.count} lives")
    if basis.count == 1 and not pension.in_payment:
        return []
    # The spouse is the last life, and is paid while nobody else is alive.
    widowed = TruthTable.exactly(basis.count, [basis.count - 1])
    retirement, guarantee_end = pension.defer, pension.defer + pension.certain
    after = Payments(
        status=widowed,
        due=pension.due,
        amount=(1 + pension.revaluation) ** retirement,
        growth=checks.unwrap(np.log1p(pension.growth)),
        first_increase=pension.next_increase,
        **basis.timing(retirement, None, pension.frequency),
    )
    legs = [after]
    if anywhere(pension.certain):
        legs = [after.replace(begin=greater(after.begin, guarantee_end))]
    if anywhere(pension.certain * retirement):
        # A member who dies before retiring has no guarantee, so the spouse is paid in those years.
        conditions = (Condition(widowed, retirement),)
        legs.append(after.replace(end=guarantee_end, conditions=conditions))
    if anywhere(retirement):
        legs += _before_retirement(pension, widowed, basis)
    return [paying(leg, pension.amount) for leg in legs]


def _before_retirement(
    pension: SpousePension, widowed: TruthTable, basis: LegBasis
) -> list[Payments]:
    """A spouse's pension of 1 until the member would have retired, on the later payment dates."""
    first_date: Numbers = 0.0
    if pension.frequency != CONTINUOUS:
        periods = pension.defer * pension.frequency
        rest = periods - np.floor(periods + DATE_TOLERANCE)
        first_date = checks.unwrap(np.where(rest > DATE_TOLERANCE, rest / pension.frequency, 0.0))
    timing = basis.timing(first_date, pension.defer - first_date, pension.frequency)
    revaluation = checks.unwrap(np.log1p(pension.revaluation))
    legs = [Payments(status=widowed, due=pension.due, growth=revaluation, **timing)]
    if not pension.due and pension.frequency != CONTINUOUS and anywhere(first_date):
        # In arrears the first date ends a period that began before today, so it is paid too.
        instalment = checks.unwrap(np.where(first_date > 0, 1 / pension.frequency, 0.0))
        legs.append(paying(basis.single_payment(widowed, first_date), instalment))
    return legs
