"""Reserves: the expected loss from some time on, given what is known then."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from ..contracts.interest import InterestLike
from ..contracts.policy import Policy, require_policy
from ..engine.batch import Batch
from ..lives.model import Lives
from ..lives.queries import require_lives
from ..lives.status import StatusLike
from ..numerics.arrays import anywhere, flatten
from ..support import checks
from ..support.advice import Argument
from ..support.checks import Numbers
from ..support.errors import InputError
from .known_state import KnownState, known_at
from .legs import ContractLeg, LegBuilder
from .modified import LEVEL, ZILLMER, method_named, net_premiums, within
from .pricing import PresentValues, chosen_premium


def parts_in_force(
    policy: Policy,
    lives: Lives,
    known: KnownState,
    interest: InterestLike,
    valuation_interest: InterestLike | None,
) -> list[ContractLeg]:
    """The legs of what is still to be paid, discounted to the time of the reserve."""
    if valuation_interest is None:
        return LegBuilder(lives, interest, known).contract(policy)
    return LegBuilder(lives, valuation_interest, known, current=True).contract(policy)


def batch_in_force(
    parts: Sequence[ContractLeg], lives: Lives, known: KnownState, *others: Numbers
) -> Batch:
    """The legs of `parts`, with probabilities that are conditional on what is known."""
    batch = Batch.of(
        [part.leg for part in parts], lives, known.now, *known.deaths.values(), *others
    )
    deaths = {life: flatten(date, batch.shape) for life, date in known.deaths.items()}
    batch.probabilities = batch.probabilities.given_state(
        known.status, flatten(known.now, batch.shape), deaths
    )
    return batch


def reserve(
    policy: Policy,
    lives: Lives,
    interest: InterestLike,
    t: ArrayLike,
    alive: Sequence[bool] | StatusLike | None = None,
    premium: ArrayLike | None = None,
    died_at: Sequence[ArrayLike | None] | None = None,
    valuation_interest: InterestLike | None = None,
    method: str = "level",
    zillmer: ArrayLike = 0,
) -> Numbers:
    """The prospective reserve ₜV of a policy, given who is alive at time t.

    It is taken just before any premium, endowment or payment in advance that is due at `t`, and
    after claims and payments in arrears.

    Parameters
    ----------
    policy : Policy
        The benefits and the premiums, such as `whole_life("joint")`.
    lives : Lives
        The model at the ages at issue, as in `model.at(65, 62)`.
    interest : float, array or Interest
        The effective yearly rate, or a curve that starts at issue. From `t` on, its forward rates
        are taken to hold. So are those of a random rate, which is not known to have moved.
    t : float or array
        Years since issue.
    alive : list of bool, Status or str, optional
        Whether each life is alive at `t`. By default all are, except those with a `died_at`. With a
        status such as "last", all that is known is that it holds. That is the reserve which
        Fackler's recursion and the retrospective formula give.
    premium : float or array, optional
        The yearly premium that is paid. By default it is the one from the equivalence principle.
    died_at : list, optional
        For each life, the years from issue to its death, or None if it is alive or the date is
        unknown. Without a date the reserve averages over it, and warns if what the contract owes
        turns on it.
    valuation_interest : float, array or Interest, optional
        The interest that discounts the reserve. Its curve starts at `t`, and `interest` then only
        sets the premium.
    method : str, default "level"
        "level", or one that takes an allowance out of the first year's net premium and repays it
        later: "full-preliminary-term", "commissioners", "illinois", "new-jersey", "canadian" or
        "zillmer". The manual's page on contracts defines them.
    zillmer : float or array, default 0
        An initial expense Z that the net premiums repay. It lowers the reserve by Z times the
        premiums' annuity at `t` over that at issue.

    Returns
    -------
    float or array
        The expected present value at `t` of later benefits and expenses, less later premiums.

    Raises
    ------
    InputError
        If the model gives the stated survivors a probability of zero.

    Notes
    -----
    The joint distribution stays as it was at issue, and is conditioned on what is known at `t`.
    Under positive dependence a widow therefore has a shorter life than her table says.

    References
    ----------
    Dickson, Hardy and Waters (2009). Actuarial Mathematics for Life Contingent Risks. Cambridge
    University Press.

    Examples
    --------
    >>> import lifecopula as lc
    >>> couple = lc.JointModel(["tmi-2019-male", "tmi-2019-female"], lc.Clayton(2)).at(60, 57)
    >>> policy = lc.whole_life("last")
    >>> round(lc.reserve(policy, couple, 0.05, t=10), 4)
    0.1234
    >>> round(lc.reserve(policy, couple, 0.05, t=10, alive=(False, True)), 4)
    0.6062
    """
    known = known_at(t, len(require_lives(lives).ages), alive, died_at)
    advanced = checks.numbers(zillmer, "zillmer", checks.NON_NEGATIVE)
    method = method_named(method)
    if method == ZILLMER and np.ndim(advanced) == 0 and not advanced:
        raise InputError(
            f"the method zillmer needs its initial expense: pass {Argument('zillmer')}"
        )
    method = ZILLMER if method == LEVEL and anywhere(advanced) else method
    is_net = premium is None and require_policy(policy).expenses is None
    if method != LEVEL and (not is_net or (method != ZILLMER and anywhere(advanced))):
        raise InputError(
            "zillmer and the other methods each modify the net premium, so neither goes with "
            "the other, with premium=, or with a policy's expenses"
        )
    if method == LEVEL:
        level = chosen_premium(require_policy(policy), lives, interest, premium)
    else:
        first_year, renewal, years, level = net_premiums(policy, lives, interest, method, advanced)
    parts = parts_in_force(policy, lives, known, interest, valuation_interest)

    def totals(some: Sequence[ContractLeg]) -> PresentValues:
        return PresentValues.of(some, batch_in_force(some, lives, known, level, advanced).values())

    value = totals(parts).loss(level)
    if method != LEVEL:
        income = [part for part in parts if part.kind in ("premium", "refund")]
        value = value - (renewal - level) * totals(within(income, years)).income
        # Zillmer's expense is spent at issue, so nothing of it is held during the first year.
        if method != ZILLMER:
            value = value + (renewal - first_year) * totals(within(income, 1.0)).income
    return checks.unwrap(value)
