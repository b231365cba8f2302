"""Modified net premiums, which take an allowance out of the first year and repay it over k years.

The methods differ only in the allowance Z and in k. With P the level premium, and äₙ the value of
the first n years' premiums of 1 a year, the renewal premium is β = P + Z / äₖ and the first year's
is β − Z / ä₁. With yearly premiums ä₁ is 1. docs/methods.md has each method's Z.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..contracts.benefits import Annuity, Insurance, PureEndowment
from ..contracts.interest import InterestLike
from ..contracts.policy import Policy
from ..contracts.schedule import Schedule
from ..engine.batch import Batch
from ..lives.model import Lives
from ..numerics.arrays import anywhere
from ..support import checks
from ..support.advice import Argument
from ..support.checks import Numbers
from ..support.errors import InputError, require
from ..support.words import hyphenated
from .legs import ContractLeg, LegBuilder
from .pricing import PresentValues

LEVEL, PRELIMINARY, ZILLMER = "level", "full-preliminary-term", "zillmer"
METHODS = (LEVEL, PRELIMINARY, "commissioners", "illinois", "new-jersey", "canadian", ZILLMER)
_TWENTY = 20.0
_ALL_YEARS = 1e9


class NetPremiums(NamedTuple):
    """The yearly premium of the first year, of the rest of the first `years`, and of later ones."""

    first_year: Numbers
    renewal: Numbers
    years: Numbers
    level: Numbers


def method_named(method: object) -> str:
    if hyphenated(method) in (
        "fackler",
        "retrospective",
        "retrospektif",
        "prospective",
        "prospektif",
    ):
        raise InputError(
            f"{method} is a way to compute the level reserve, and not another reserve: use "
            f"{Argument('method', LEVEL)}. Fackler's recursion and the retrospective formula "
            "follow a status and not who is alive, so on the second death add "
            f"{Argument('alive', 'last')}"
        )
    return checks.choice(hyphenated(method), "method", METHODS)


def within(parts: Sequence[ContractLeg], years: Numbers) -> list[ContractLeg]:
    return [part._replace(leg=part.leg.within(years)) for part in parts]


def net_premiums(
    policy: Policy, lives: Lives, interest: InterestLike, method: str, zillmer: Numbers = 0.0
) -> NetPremiums:
    def at_issue(contract: Policy, years: Numbers | None = None) -> PresentValues:
        parts = LegBuilder(lives, interest).contract(contract)
        parts = parts if years is None else within(parts, years)
        return PresentValues.of(parts, Batch.of([part.leg for part in parts], lives).values())

    whole = at_issue(policy)
    level = whole.level_premium()
    if method == LEVEL:
        return NetPremiums(level, level, _ALL_YEARS, level)
    first = at_issue(policy, 1.0)
    if method == ZILLMER:
        renewal = level + zillmer / whole.income
        rebate = np.divide(zillmer, np.where(first.income > 0, first.income, np.inf))
        return NetPremiums(renewal - rebate, renewal, _ALL_YEARS, level)
    _require_meaning(policy, method, whole, first)
    cost = first.level_premium()

    def spread(premium: Numbers, annuity: Numbers) -> Numbers:
        """The allowance that lowers the first year's premium by `premium` less that year's cost."""
        return (premium - cost) * first.premium * annuity / (annuity - first.premium)

    allowance, years = spread(level, whole.premium), np.asarray(_ALL_YEARS)
    if method == "new-jersey":
        allowance, years = spread(level, at_issue(policy, _TWENTY).premium), np.asarray(_TWENTY)
    elif method != PRELIMINARY:
        for_life = _whole_life_like(policy, method)
        own, opening = at_issue(for_life), at_issue(for_life, 1.0)
        if method == "canadian":
            most = spread(own.level_premium(), whole.premium)
        else:
            later = at_issue(for_life, _TWENTY).premium - opening.premium
            most = ((own.benefit - opening.benefit) / later - cost) * first.premium
        if method == "illinois":
            years = np.where(allowance > most, _TWENTY, _ALL_YEARS)
        allowance = np.minimum(allowance, most)
        if method != "canadian":
            # Where the first year costs more than later ones, as for a baby, the rules allow
            # nothing (the NAIC's Actuarial Guideline XXI).
            allowance = np.maximum(allowance, 0.0)
    repaying = at_issue(policy, checks.unwrap(years)) if anywhere(years < _ALL_YEARS) else whole
    renewal = level + allowance / repaying.premium
    return NetPremiums(renewal - allowance / first.premium, renewal, checks.unwrap(years), level)


def _require_meaning(
    policy: Policy, method: str, whole: PresentValues, first: PresentValues
) -> None:
    name = "full preliminary term" if method == PRELIMINARY else f"the method {method}"
    if anywhere(whole.refund):
        raise InputError(f"{name} changes the premiums, so it cannot refund them")
    is_insurance = all(isinstance(one, Insurance | PureEndowment) for one in policy.benefits)
    if method != PRELIMINARY and not is_insurance:
        raise InputError(
            f"{name} is for insurances and endowments, and not for an annuity or a pension: use "
            "the level reserve"
        )
    require(
        np.asarray(whole.premium - first.premium > 1e-12 * whole.premium),
        lambda _: (
            f"{name} needs premiums after the first year, to repay its allowance: a single premium "
            "has only the level reserve"
        ),
    )


def _whole_life_like(policy: Policy, method: str) -> Policy:
    """Whole-life cover of the same amount on the same status, with premiums for life."""
    covers = [one for one in policy.benefits if isinstance(one, Insurance)] or [
        Insurance(one.status, one.amount)
        for one in policy.benefits
        if isinstance(one, PureEndowment)
    ]
    cover, premiums, lapse = covers[0], policy.premiums, policy.lapse
    is_level = not (
        len(covers) > 1
        or isinstance(cover.amount, Schedule)
        or anywhere(cover.increase)
        or cover.loan_rate is not None
        or isinstance(premiums.amount, Schedule)
        or anywhere(premiums.growth)
    )
    if not is_level or anywhere(lapse.values if isinstance(lapse, Schedule) else lapse):
        raise InputError(
            f"the method {method} compares the policy with whole-life cover of the same amount, so "
            "it needs one level sum insured, level premiums and no lapses: use new-jersey, "
            "full-preliminary-term or zillmer"
        )
    return Policy(
        Insurance(
            cover.status, cover.amount, None, 0, cover.frequency, 0, cover.cause, cover.first
        ),
        Annuity(premiums.status, frequency=premiums.frequency, due=premiums.due),
    )
