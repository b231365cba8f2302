"""Valuing one group of a book's rows under one model."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ...contracts.interest import Interest
from ...contracts.pension import SpousePension
from ...engine.batch import Batch, values_of
from ...engine.flows import add_by_year, project
from ...engine.leg import DATE_TOLERANCE
from ...engine.payments import Payments
from ...lives.truth_table import reachable
from ...support.checks import Array, Numbers
from ...support.errors import require
from ...valuation.known_state import known_at
from ...valuation.legs import ContractLeg, LegBuilder
from ...valuation.pricing import PresentValues
from ...valuation.reserves import batch_in_force, parts_in_force
from ...valuation.scenarios import SCENARIOS
from .pensions import PensionGroup
from .policies import PolicyGroup

FLOWS = ("premiums", "benefits", "expenses", "present_value")
# Beside those, the present value of the benefits and expenses, and the same weighted by time.
TIMING = ("outgo", "time_weighted_outgo")
# A payment at time t loses t times this share of its value if the force of interest rises by it.
_NUDGE = 1e-6
_FLOW_OF = {"premium": 0, "benefit": 1, "refund": 1, "expense": 2, "commission": 2}


class ValuationBasis(NamedTuple):
    interest: Interest
    valuation_interest: Interest | None
    workers: int
    has_duration: bool = False  # whether a projection also finds the mean time of the outgo


class GroupValues(NamedTuple):
    """`results` are for one policy of each row, and `flows` for all the policies together."""

    results: tuple[Numbers, Numbers, Numbers]
    flows: Array | None
    split: tuple[Numbers, Numbers] = (0.0, 0.0)  # the member's and the spouse's pensions


def have_ended(group: PolicyGroup | PensionGroup) -> Array | bool:
    """Whether nothing more can be paid, to the insurer or by it."""
    if isinstance(group, PensionGroup):
        return not group.households
    known = group.known
    if known is None:
        return False
    require(
        np.asarray(known.now > 0) | (len(known.deaths) == len(known.dead)),
        lambda _: (
            "all are alive at issue, so the probability of a death at a duration of 0 is zero"
        ),
    )
    running: Array | bool = False
    for _, _, leg in LegBuilder(group.lives, 0.0).contract(group.policy):
        if reachable(leg.status).holds(known.may_be_alive):
            is_once = isinstance(leg, Payments) and leg.is_endowment
            runs = (
                leg.start + DATE_TOLERANCE >= known.now
                if is_once
                else leg.end > known.now + DATE_TOLERANCE
            )
            for condition in leg.conditions:
                runs = runs & known.allows(condition.status, condition.time)
            running = running | runs
    return np.asarray(np.logical_not(running))


def value_group(
    group: PolicyGroup | PensionGroup, basis: ValuationBasis, ended: bool, counts: Numbers | None
) -> GroupValues:
    """With `counts`, the number of policies in each row, the flows are projected too."""
    if isinstance(group, PensionGroup):
        return _value_pensions(group, basis, counts)
    _, policy, lives, known, charged = group
    parts = LegBuilder(lives, basis.interest).contract(policy)
    batches = [Batch.of([part.leg for part in parts], lives)]
    later: Sequence[ContractLeg] = ()
    if not ended and (known or basis.valuation_interest):
        known = known or known_at(0.0, len(lives.ages), None, None)
        later = parts_in_force(policy, lives, known, basis.interest, basis.valuation_interest)
        batches.append(batch_in_force(later, lives, known))
    # A projection needs the premium first, and then gives the values of what is still to be paid.
    values = values_of(batches if counts is None else batches[:1], basis.workers)
    totals = PresentValues.of(parts, values[: len(parts)])
    premium = totals.level_premium()
    paid = premium if charged is None else charged
    if ended:
        return GroupValues((totals.benefit, premium, 0.0), None)
    later_values, flows = values[len(parts) :], None
    if counts is not None:
        later_values, flows = _projected(later or parts, batches[-1], paid, counts, basis)
    if later:
        reserve = PresentValues.of(later, later_values).loss(paid)
    else:
        reserve = 0.0 if charged is None else totals.loss(paid)
    return GroupValues((totals.benefit, premium, reserve), flows)


def totals_by_scenario(
    group: PolicyGroup | PensionGroup, basis: ValuationBasis, base: GroupValues, counts: Array
) -> Array:
    """The total reserve of the `base`, and then in each scenario with the base's premiums."""
    _, premium, reserve = base.results
    reserves = [reserve]
    for scenario in SCENARIOS.values():
        changed: PolicyGroup | PensionGroup
        if isinstance(group, PensionGroup):
            households = [x._replace(lives=scenario.lives(x.lives)) for x in group.households]
            changed = group._replace(households=households)
        else:
            paid = premium if group.charged is None else group.charged
            changed = group._replace(lives=scenario.lives(group.lives), charged=paid)
        if basis.valuation_interest:
            own = basis._replace(valuation_interest=scenario.interest(basis.valuation_interest))
        else:
            own = basis._replace(interest=scenario.interest(basis.interest))
        reserves.append(value_group(changed, own, False, None).results[2])
    return np.array([np.sum(counts * one) for one in reserves])


def _value_pensions(
    group: PensionGroup, basis: ValuationBasis, counts: Numbers | None
) -> GroupValues:
    """The liability is the mean over the possible households, and no premium is due."""
    interest = basis.valuation_interest or basis.interest
    shares: dict[str, Numbers] = dict.fromkeys(("member", "spouse", "expense"), 0.0)
    flows = []
    for probability, policy, lives in group.households:
        every_part = LegBuilder(lives, interest).contract(policy)
        parts = [part for part in every_part if part.kind in ("benefit", "expense")]
        batch = Batch.of([part.leg for part in parts], lives)
        if counts is None:
            values = batch.values(basis.workers)
        else:
            values, own_flows = _projected(parts, batch, 0.0, probability * counts, basis)
            flows.append(own_flows)
        for part, value in zip(parts, values, strict=True):
            is_spouses = group.is_survivors_own or isinstance(part.source, SpousePension)
            whose = "expense" if part.kind == "expense" else "spouse" if is_spouses else "member"
            shares[whose] = shares[whose] + probability * value
    member, spouse, expenses = shares.values()
    liability = member + spouse + expenses
    return GroupValues(
        (liability, 0.0, liability), add_by_year(flows) if flows else None, (member, spouse)
    )


def _projected(
    parts: Sequence[ContractLeg],
    batch: Batch,
    paid: Numbers,
    counts: Numbers,
    basis: ValuationBasis,
) -> tuple[list[Numbers], Array]:
    """The value of each part for each row, and the `FLOWS` and `TIMING` of all rows by year."""
    weights = [part.sign(paid) * counts for part in parts]
    timed = [k for k, part in enumerate(parts) if basis.has_duration and part.kind != "premium"]
    # The engine gives present values, and their slope in the force has each payment's exact time.
    legs = [batch.legs[k] for k in timed]
    nudged = [leg.replace(force_of_interest=leg.force_of_interest + _NUDGE) for leg in legs]
    batch = Batch([*batch.legs, *nudged], batch.probabilities, batch.shape)
    values, by_leg = project(batch, [*weights, *(weights[k] for k in timed)], basis.workers)
    flows = np.zeros((len(by_leg), len(FLOWS)))
    for k, part in enumerate(parts):
        flows[:, _FLOW_OF[part.kind]] += by_leg[:, k, 0] * (-1 if part.kind == "premium" else 1)
    worth = by_leg[:, :, 1]
    flows[:, -1] = worth[:, : len(parts)].sum(axis=1)
    outgo = worth[:, timed].sum(axis=1)
    weighted = (outgo - worth[:, len(parts) :].sum(axis=1)) / _NUDGE
    return values[: len(parts)], np.column_stack([flows, outgo, weighted])
