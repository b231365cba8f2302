"""Policies and their expenses."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike

from ..support import checks
from ..support.checks import NON_NEGATIVE
from ..support.errors import InputError
from ..support.value import Value
from .benefits import Annuity, Benefits, as_benefits


class Expenses(Value):
    """The costs that turn a net premium into a gross one.

    `initial` is paid once, at issue. `per_policy` is paid at the start of each year in which some
    benefit is in force. `per_premium` is a share of every premium (0.05 for 5%). `per_claim` is
    paid with each `Insurance` or `PureEndowment` that pays out.
    """

    def __init__(
        self,
        initial: ArrayLike = 0,
        per_policy: ArrayLike = 0,
        per_premium: ArrayLike = 0,
        per_claim: ArrayLike = 0,
    ) -> None:
        self.initial = checks.numbers(initial, "the initial expense", NON_NEGATIVE)
        self.per_policy = checks.numbers(per_policy, "per_policy", NON_NEGATIVE)
        self.per_premium = checks.numbers(
            per_premium, "per_premium, a share of each premium,", checks.Range(0, 1, "low")
        )
        self.per_claim = checks.numbers(per_claim, "per_claim", NON_NEGATIVE)


class Policy(Value):
    """`benefits`, paid for by `premiums`: an `Annuity` of 1 that says when premiums are paid.

    `Annuity(JOINT, term=1)` is a single premium. With `expenses`, premiums are gross.
    """

    def __init__(
        self, benefits: Benefits, premiums: Annuity, expenses: Expenses | None = None
    ) -> None:
        self.benefits = as_benefits(benefits)
        self.premiums = checks.instance(premiums, Annuity, "premiums", "an lc.Annuity")
        self.expenses = checks.instance(expenses, Expenses | None, "expenses", "an lc.Expenses")
        if np.any(premiums.amount != 1):
            raise InputError(
                "premiums only says when premiums are paid, so its amount must be 1, not "
                f"{premiums.amount}. To value a known premium, pass premium= to reserve or simulate"
            )


def require_policy(policy: Policy) -> Policy:
    return checks.instance(policy, Policy, "policy", "an lc.Policy(benefits, premiums)")
