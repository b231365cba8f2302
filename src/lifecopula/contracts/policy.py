"""Policies and their expenses."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike

from ..lives.status import JOINT
from ..support import checks
from ..support.checks import NON_NEGATIVE
from ..support.errors import InputError
from ..support.immutable import Immutable
from ..support.words import hyphenated
from .benefits import Annuity, Benefit, Benefits, as_benefits
from .schedule import AmountLike, Schedule, as_amount

LAPSE_ENDS = ("premiums", "premium-term", "end")


class Expenses(Immutable):
    """The costs that turn a net premium into a gross one.

    Parameters
    ----------
    initial : float or array, default 0
        A sum that is paid once, at issue.
    per_policy : float, array or Schedule, default 0
        A sum that is paid at the start of each year in which the policy can still pay something.
    per_premium : float, array or Schedule, default 0
        A share of every premium, such as 0.05 for 5%. A `Schedule` gives a first-year commission.
    per_claim : float, array or Schedule, default 0
        A sum that is paid with each `Insurance` or `PureEndowment` that pays out.

    Examples
    --------
    >>> import lifecopula as lc
    >>> couple = lc.JointModel(["tmi-2019-male", "tmi-2019-female"]).at(45, 42)
    >>> costs = lc.Expenses(initial=500, per_premium=lc.Schedule([0.5, 0.05]))
    >>> round(lc.premium(lc.term_life("joint", 20, 100_000, expenses=costs), couple, 0.05), 2)
    1052.44
    """

    def __init__(
        self,
        initial: ArrayLike = 0,
        per_policy: AmountLike = 0,
        per_premium: AmountLike = 0,
        per_claim: AmountLike = 0,
    ) -> None:
        self.initial = checks.numbers(initial, "the initial expense", NON_NEGATIVE)
        self.per_policy = as_amount(per_policy, "per_policy")
        self.per_premium = as_amount(
            per_premium, "per_premium, a share of each premium,", checks.Range(0, 1, "low")
        )
        self.per_claim = as_amount(per_claim, "per_claim")


class Policy(Immutable):
    """Benefits together with the premiums that pay for them.

    Parameters
    ----------
    benefits : Benefit or list of Benefit
        What the policy pays.
    premiums : Annuity
        An annuity of 1 that says when premiums are paid. `Annuity("joint", term=1)` is a single
        premium. If its amount is a `Schedule`, each year's premium is the result of `premium` times
        that year's value.
    expenses : Expenses, optional
        The costs that the premium must also cover. Without them the premium is net.
    lapse : float, array or Schedule, default 0
        The share of the policies in force that ends at the end of each policy year. A lapse is
        independent of deaths. That year's claims, payments in arrears and maturities come first.
    lapse_until : {"premiums", "premium-term", "end"}, optional
        With "premiums", a policy lapses only while a premium is still to come, so paid-up cover and
        a pension in payment do not. With "premium-term", lapses go on until the last premium would
        be due, even if a death has stopped the premiums. With "end" they never stop. That is also
        the default, with a warning where it matters.
    surrender : float, array or Schedule, optional
        The sum that is paid on a lapse, or with a `Schedule` on one at the end of each policy year.
        By default a lapse is paid nothing, with a warning if the policy builds a large reserve. 0
        says that this is meant.

    See Also
    --------
    whole_life, term_life, endowment : The everyday policies, each in one call.

    Examples
    --------
    >>> import lifecopula as lc
    >>> couple = lc.JointModel(["tmi-2019-male", "tmi-2019-female"]).at(65, 62)
    >>> policy = lc.Policy(lc.Annuity("reversionary", 12_000), premiums=lc.Annuity("joint"))
    >>> round(lc.premium(policy, couple, 0.05), 2)
    3014.57
    """

    def __init__(
        self,
        benefits: Benefits,
        premiums: Annuity,
        expenses: Expenses | None = None,
        lapse: AmountLike = 0,
        lapse_until: str | None = None,
        surrender: AmountLike | None = None,
    ) -> None:
        self.benefits = as_benefits(benefits)
        self.premiums = checks.instance(premiums, Annuity, "premiums", "an lc.Annuity")
        self.expenses = checks.instance(expenses, Expenses | None, "expenses", "an lc.Expenses")
        self.lapse = as_amount(lapse, "lapse", checks.PROBABILITY)
        self.lapse_until = None if lapse_until is None else as_lapse_until(lapse_until)
        self.surrender = None if surrender is None else as_amount(surrender, "surrender")
        if isinstance(self.lapse, Schedule):
            rates = self.lapse.values * checks.number(self.lapse.scale, "the scale of lapse")
            checks.numbers(rates, "lapse", checks.PROBABILITY)
        if not isinstance(premiums.amount, Schedule) and np.any(premiums.amount != 1):
            raise InputError(
                "premiums only says when premiums are paid, so its amount must be 1 or a "
                f"Schedule, not {premiums.amount}. To value a known premium, pass premium= to "
                "reserve or simulate"
            )


def as_lapse_until(word: object) -> str:
    return checks.choice(hyphenated(word), "value of lapse_until", LAPSE_ENDS)


def require_policy(policy: Policy) -> Policy:
    return checks.instance(policy, Policy, "policy", "an lc.Policy(benefits, premiums)")


def as_policy(contract: Policy | Benefits) -> Policy:
    """A policy, or benefits that are bought by one premium at issue."""
    checks.instance(contract, Policy | Benefit | list | tuple, "policy", "an lc.Policy or benefits")
    return contract if isinstance(contract, Policy) else Policy(contract, Annuity(JOINT, term=1))
