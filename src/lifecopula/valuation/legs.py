"""Breaking a policy down into legs: its benefits, its premiums and its expenses."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Literal, NamedTuple

import numpy as np

from ..contracts.benefits import (
    Annuity,
    Benefit,
    Benefits,
    PremiumRefund,
    arrays_in,
    as_benefits,
)
from ..contracts.interest import InterestLike, warn_if_meant_by_year
from ..contracts.policy import Expenses, Policy
from ..engine.claims import Claims
from ..engine.contingent import Contingent
from ..engine.leg import Leg
from ..engine.payments import Payments
from ..engine.refund import Refund
from ..lives.distribution import INSTANT
from ..lives.model import Lives
from ..lives.probabilities import Condition
from ..lives.queries import shape_of
from ..lives.truth_table import TruthTable, reachable
from ..numerics.arrays import anywhere
from ..support import checks
from ..support.checks import Array, Numbers
from ..support.errors import UndatedDeathWarning, warn
from ..support.immutable import Immutable
from ..support.words import ORDINALS
from .benefit_legs import LegBasis, legs_of, paying
from .exits import warn_if_any_exit_starts_payment
from .in_force import spells_in_force
from .known_state import KnownState
from .lapses import lapses_of, surrender_legs

Kind = Literal["benefit", "refund", "expense", "premium", "commission"]
INITIAL_EXPENSE = "initial expense"


class ContractLeg(NamedTuple):
    """A leg and what it stands for. Refunds, premiums and commission are per unit of premium."""

    kind: Kind
    source: Benefit | str
    leg: Leg

    def sign(self, premium: Numbers) -> Numbers:
        """The factor by which the leg's value enters the insurer's loss."""
        if self.kind in ("benefit", "expense"):
            return 1.0
        return -premium if self.kind == "premium" else premium


class LegBuilder:
    """Makes the legs of what is paid from issue on or, given what is `known`, from that time on.

    A curve of interest starts at issue or, if it is `current`, at that later time.
    """

    def __init__(
        self,
        lives: Lives,
        interest: InterestLike,
        known: KnownState | None = None,
        current: bool = False,
    ) -> None:
        self.is_one_policy, self.known = not shape_of(lives), known
        now = known.now if known else 0.0
        self.basis = LegBasis(lives, interest, now, curve_start=now if current else 0.0)

    def contract(self, contract: Policy | Benefits) -> list[ContractLeg]:
        """The legs of a policy, or of benefits alone."""
        if isinstance(contract, Policy):
            parts = self._policy(contract)
        else:
            benefits = as_benefits(contract)
            self._check_arrays(benefits)
            parts = [
                ContractLeg("benefit", b, leg) for b in benefits for leg in legs_of(b, self.basis)
            ]
        benefit_legs = [part.leg for part in parts if part.kind in ("benefit", "refund")]
        warn_if_any_exit_starts_payment(benefit_legs, self.basis.lives)
        if self.known and self.known.is_exact and self.known.dead:
            return [part._replace(leg=_given_past_deaths(self.known, part.leg)) for part in parts]
        return parts

    def _policy(self, policy: Policy) -> list[ContractLeg]:
        self._check_arrays(policy.benefits, policy)
        parts = []
        for benefit in policy.benefits:
            if isinstance(benefit, PremiumRefund):
                parts += [
                    ContractLeg("refund", benefit, x)
                    for x in self._refunds(benefit, policy.premiums)
                ]
            else:
                parts += [
                    ContractLeg("benefit", benefit, leg) for leg in legs_of(benefit, self.basis)
                ]
        parts += [
            ContractLeg("premium", "premium", leg) for leg in legs_of(policy.premiums, self.basis)
        ]
        if policy.expenses is not None:
            parts += self._expenses(policy.expenses, parts)
        if type(policy.lapse) is float and not policy.lapse and policy.surrender is None:
            return parts
        benefits = [part.leg for part in parts if part.kind in ("benefit", "refund")]
        lapses = lapses_of(policy, benefits)
        parts += [
            ContractLeg("benefit", "surrender", leg)
            for leg in surrender_legs(policy, benefits, lapses, self.basis)
        ]
        return [part._replace(leg=part.leg.replace(**lapses)) for part in parts]

    def _check_arrays(self, benefits: Sequence[Benefit], policy: Policy | None = None) -> None:
        """Require that arrays broadcast, and warn of a list that looks like a schedule."""
        described: list[Immutable] = [*benefits]
        if policy is not None:
            described += filter(None, [policy, policy.premiums, policy.expenses])
        arrays = [array for one in described for array in arrays_in(one)]
        terms = [getattr(benefit, "term", None) for benefit in benefits]
        if self.is_one_policy and not arrays:
            warn_if_meant_by_year(self.basis.interest, terms, self.basis.now)
        if not arrays and self.is_one_policy and not self.known:
            return
        basis, deaths = self.basis, self.known.deaths.values() if self.known else ()
        shared = [*basis.lives.ages, basis.lives.year, basis.now, basis.interest.rate, *deaths]
        checks.common_shape("the ages, terms, amounts, times and rates", [*arrays, *shared])
        if (
            not self.is_one_policy
            or self.known
            or any(isinstance(term, np.ndarray) for term in terms)
        ):
            return
        for one in described:
            for name in ("amount", "per_policy", "per_premium", "per_claim", "lapse", "surrender"):
                value = getattr(one, name, 0.0)
                is_list = isinstance(value, np.ndarray) and value.ndim == 1 and value.size > 1
                if is_list and np.size(value) in terms:
                    warn(
                        f"{name} has {np.size(value)} values, as many as the term has years, but a "
                        "list means several policies. For a value in each year, use lc.Schedule"
                    )

    def _refunds(self, refund: PremiumRefund, premiums: Annuity) -> list[Refund]:
        status = self.basis.failing_status(refund.status, "a premium refund")
        refunds = []
        for leg in legs_of(premiums, LegBasis(self.basis.lives, refund.interest)):
            assert isinstance(leg, Payments)
            paid = leg.replace(status=leg.status.both(status))
            refunds.append(
                Refund(status=status, premiums=paid, **self.basis.timing(0.0, refund.term))
            )
        return refunds

    def _expenses(self, expenses: Expenses, parts: list[ContractLeg]) -> list[ContractLeg]:
        at_issue = self.basis.single_payment(TruthTable.always(self.basis.count), 0.0)
        costs = [ContractLeg("expense", INITIAL_EXPENSE, paying(at_issue, expenses.initial))]
        for part in parts:
            if part.kind == "premium":
                leg = paying(part.leg, expenses.per_premium)
                costs.append(ContractLeg("commission", "per-premium expense", leg))
            elif part.kind == "benefit" and (claims := part.leg.counting_claims()):
                costs.append(
                    ContractLeg("expense", "claim expense", paying(claims, expenses.per_claim))
                )
        for spell in spells_in_force([part.leg for part in parts if part.kind != "premium"]):
            end = checks.unwrap(np.where(spell.begin < spell.end, spell.end, 0.0))
            leg = spell.yearly_payments(self.basis, spell.begin, end)
            costs.append(
                ContractLeg("expense", "per-policy expense", paying(leg, expenses.per_policy))
            )
        return [cost for cost in costs if np.ndim(cost.leg.amount) or cost.leg.amount]


def _given_past_deaths(known: KnownState, leg: Leg) -> Leg:
    """The leg once the order of past deaths is known.

    It warns if what is owed depends on a date of death that was not given.
    """
    in_doubt: bool | Array = False
    if isinstance(leg, Contingent) and leg.first is not None:
        first = leg.first
        if first in known.deaths and len(known.dead) > 1:
            others = TruthTable.all_of(known.lives, leg.status.everyone - {first})
            ahead = Condition(others, known.deaths[first] + INSTANT)
            leg = leg.unconditional().replace(conditions=(*leg.conditions, ahead))
        elif known.dead == [first]:
            leg = leg.unconditional()
        elif first in known.dead:
            in_doubt = True
        else:
            leg = leg.unconditional().replace(
                amount=0.0, **({"increase": 0.0} if isinstance(leg, Claims) else {})
            )
    if not known.undated or not reachable(leg.status).holds(known.may_be_alive):
        return leg
    for condition in leg.conditions:
        in_doubt = in_doubt | known.leaves_open(condition.status, condition.time)
    if isinstance(leg, Refund):
        in_doubt = in_doubt | known.leaves_open(leg.premiums.status, known.now / 2)
    if anywhere(in_doubt & (leg.end > known.now) & (leg.amount > 0)):
        warn(
            f"what is owed depends on when the {' and '.join(ORDINALS[k] for k in known.undated)} "
            "life died, so the reserve is an average over that date: give died_at (in a book, "
            "the columns died_at_1, died_at_2 or death_date_1, death_date_2)",
            kind=UndatedDeathWarning,
        )
    return leg
