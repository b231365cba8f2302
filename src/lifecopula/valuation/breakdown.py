"""Breaking contracts down into legs."""

from __future__ import annotations

import functools
import itertools
import math
from collections.abc import Mapping, Sequence
from typing import Any, Literal, NamedTuple

import numpy as np

from ..contracts.benefits import (
    CONTINUOUS,
    Annuity,
    Benefit,
    Benefits,
    Insurance,
    PremiumRefund,
    PureEndowment,
    SurvivorPension,
    as_benefits,
)
from ..contracts.interest import InterestLike, as_interest
from ..contracts.policy import Expenses, Policy
from ..engine.claims import Claims
from ..engine.contingent import ContingentClaims
from ..engine.leg import Leg
from ..engine.payments import Payments
from ..engine.refund import Refund
from ..lives.model import Lives, require_lives
from ..lives.status import LAST, Status
from ..lives.truth import Truth, can_revive, members, reachable
from ..numerics.arrays import anywhere, greater, lesser
from ..support import checks
from ..support.errors import InputError, unknown

Kind = Literal["benefit", "refund", "expense", "premium", "commission"]


class Part(NamedTuple):
    """A leg and what it stands for. Refunds, premiums and commission are per unit of premium."""

    kind: Kind
    source: Benefit | str
    leg: Leg

    def sign(self, premium: Any) -> Any:
        """Its weight in the insurer's loss."""
        if self.kind in ("benefit", "expense"):
            return 1.0
        return -premium if self.kind == "premium" else premium


class Breakdown:
    """Makes the legs of what is paid from `now` on, discounted to `now`."""

    def __init__(self, lives: Lives, interest: InterestLike, now: Any = 0.0) -> None:
        self.insured = require_lives(lives)
        self.lives = len(lives.ages)
        self.now = now
        rate = as_interest(interest)
        self.basis: dict[str, Any] = (
            {"curve": rate, "now": now} if rate.rate is None else {"force": rate.delta, "now": now}
        )

    def contract(self, contract: Policy | Benefits) -> list[Part]:
        """The parts of a policy, or of benefits alone."""
        if not isinstance(contract, Policy):
            return [Part("benefit", b, leg) for b in as_benefits(contract) for leg in self.legs(b)]
        parts = []
        for benefit in contract.benefits:
            if isinstance(benefit, PremiumRefund):
                refunds = self._refunds(benefit, contract.premiums)
                parts += [Part("refund", benefit, leg) for leg in refunds]
            else:
                parts += [Part("benefit", benefit, leg) for leg in self.legs(benefit)]
        parts += [Part("premium", "premium", leg) for leg in self._annuity(contract.premiums)]
        if contract.expenses is not None:
            parts += self._expenses(contract, contract.expenses, parts)
        return parts

    def legs(self, benefit: Benefit) -> Sequence[Leg]:
        if isinstance(benefit, Insurance):
            return [self._insurance(benefit)]
        if isinstance(benefit, Annuity):
            return self._annuity(benefit)
        if isinstance(benefit, PureEndowment):
            return [self._once(benefit.status._truth(self.lives), benefit.term, benefit.amount)]
        if isinstance(benefit, SurvivorPension):
            return self._pension(benefit)
        if isinstance(benefit, PremiumRefund):
            raise InputError("a PremiumRefund depends on the premiums: value it within a Policy")
        raise InputError(f"{benefit!r} is not one of the five kinds of benefit")

    def _span(self, start: Any, term: Any, frequency: Any = 1) -> dict[str, Any]:
        if not (isinstance(start, float) and isinstance(self.now, float)):
            checks.common_shape("the times, terms and deferrals", [start, term, self.now])
        return {
            "start": start,
            "begin": greater(start, self.now),
            "end": math.inf if term is None else start + term,
            "per_year": None if frequency == CONTINUOUS else frequency,
            **self.basis,
        }

    def _failing(self, status: Status, use: str) -> Truth:
        truth = status._truth(self.lives)
        if can_revive(truth):
            raise InputError(
                f"{use} needs a status that fails once and for all, but {status!r} can come "
                "(back) to life when someone dies"
            )
        return truth

    def _once(self, status: Truth, time: Any, amount: Any) -> Payments:
        return Payments(status=status, amount=amount, **self._span(time, 1.0))

    def _insurance(self, cover: Insurance) -> Claims:
        fields = {
            "status": self._failing(cover.status, "an insurance"),
            "amount": cover.amount,
            "increase": cover.increase,
            **self._span(cover.defer, cover.term, cover.frequency),
        }
        if cover.cause is None and cover.first is None:
            return Claims(**fields)
        causes = dict.fromkeys(
            cause for model in self.insured.model.mortality for cause in model.causes
        )
        if cover.cause is not None and cover.cause not in causes:
            raise unknown("cause", cover.cause, causes)
        if cover.first is not None and cover.first >= self.lives:
            raise InputError(f"first must be a life from 0 to {self.lives - 1}, not {cover.first}")
        leg = ContingentClaims(**fields, cause=cover.cause, first=cover.first)
        if cover.cause is not None and not leg.pays_at_that_exit:
            raise InputError(
                f"with both cause and first, the exit of life {cover.first} must end the status, "
                f"but {cover.status!r} goes on after it"
            )
        return leg

    def _annuity(self, annuity: Annuity) -> list[Payments]:
        growth = np.log1p(annuity.growth) if anywhere(annuity.growth) else annuity.growth
        leg = Payments(
            status=annuity.status._truth(self.lives),
            amount=annuity.amount,
            due=annuity.due,
            growth=growth if isinstance(growth, np.ndarray) else float(growth),
            **self._span(annuity.defer, annuity.term, annuity.frequency),
        )
        if isinstance(annuity.certain, float) and not annuity.certain:
            return [leg]
        checks.common_shape("the times and guarantees", [annuity.certain, leg.begin])
        condition = self._failing(annuity.status, "a guaranteed period")
        until = annuity.defer + annuity.certain
        guaranteed = leg.but(status=Truth.always(self.lives), condition=condition, end=until)
        return [guaranteed, leg.but(begin=greater(leg.begin, until))]

    def _pension(self, pension: SurvivorPension) -> list[Leg]:
        if self.lives < 2:
            raise InputError("a SurvivorPension needs two or more lives")
        groups = {tuple(members(state)): state for state in range(1, (1 << self.lives) - 1)}
        given = pension.amount
        amounts = given if isinstance(given, Mapping) else dict.fromkeys(groups, given)
        for group in amounts:
            if group not in groups:
                raise InputError(
                    f"the survivors {group} must be some but not all of the lives "
                    f"0 to {self.lives - 1}"
                )
        return [
            Payments(
                status=Truth.all_of(self.lives, groups[group]),
                condition=Truth.exactly(self.lives, groups[group]),
                amount=amount,
                **self._span(pension.term, None),
            )
            for group, amount in amounts.items()
        ]

    def _refunds(self, refund: PremiumRefund, premiums: Annuity) -> list[Refund]:
        status = self._failing(refund.status, "a premium refund")
        span = self._span(0.0, refund.term)
        return [
            Refund(status=status, premiums=leg.but(status=leg.status.both(status)), **span)
            for leg in Breakdown(self.insured, interest=0.0)._annuity(premiums)
        ]

    def _expenses(self, policy: Policy, expenses: Expenses, parts: list[Part]) -> list[Part]:
        always = Truth.always(self.lives)
        costs = [Part("expense", "initial expense", self._once(always, 0.0, expenses.initial))]
        for part in parts:
            if part.kind == "premium":
                leg = part.leg.but(amount=expenses.per_premium)
                costs.append(Part("commission", "per-premium expense", leg))
            elif isinstance(part.source, Insurance | PureEndowment):
                leg = part.leg.but(amount=expenses.per_claim)
                leg = leg.but(increase=0.0) if isinstance(leg, Claims) else leg
                costs.append(Part("expense", "claim expense", leg))
        costs += [
            Part("expense", "per-policy expense", leg.but(amount=expenses.per_policy))
            for leg in self._in_force(policy)
        ]
        return [cost for cost in costs if np.ndim(cost.leg.amount) or cost.leg.amount]

    def _in_force(self, policy: Policy) -> list[Payments]:
        """Yearly payments for as long as any benefit can still be paid."""
        ends: dict[Truth, Any] = {}
        for benefit in policy.benefits:
            status, term = getattr(benefit, "status", LAST), vars(benefit)["term"]
            lifelong = term is None or isinstance(benefit, SurvivorPension)
            end = math.inf if lifelong else getattr(benefit, "defer", 0.0) + term
            alive = reachable(status._truth(self.lives))
            if getattr(benefit, "first", None) is not None and self._is_first_death(benefit):
                alive = Truth.exactly(self.lives, alive.everyone)
            ends[alive] = greater(ends.get(alive, 0.0), end)
        legs = []
        # One leg for each set of statuses that can be the ones whose terms still run.
        for count in range(1, len(ends) + 1):
            for running in itertools.combinations(ends, count):
                expired = [end for status, end in ends.items() if status not in running]
                end = functools.reduce(lesser, [ends[status] for status in running])
                begin = lesser(functools.reduce(greater, expired, 0.0), end)
                if anywhere(begin < end):
                    span = self._span(0.0, None)
                    begin, end = (np.where(begin < end, time, 0.0)[()] for time in (begin, end))
                    span |= {"begin": greater(begin, self.now), "end": end}
                    legs.append(Payments(status=functools.reduce(Truth.either, running), **span))
        return legs

    def _is_first_death(self, cover: Any) -> bool:
        leg = self._insurance(cover)
        return isinstance(leg, ContingentClaims) and leg.pays_at_that_exit
