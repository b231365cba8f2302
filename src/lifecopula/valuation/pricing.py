"""Present values, premiums, reserves and life expectancies."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ..contracts.benefits import CONTINUOUS, Annuity, Benefits
from ..contracts.interest import InterestLike
from ..contracts.policy import Policy, require_policy
from ..engine.batch import Batch, flatten
from ..lives.model import Lives, require_lives
from ..lives.status import JOINT, Status
from ..support import checks
from ..support.checks import Numbers, element
from ..support.errors import InputError, require
from .breakdown import Breakdown, Part
from .moments import higher_moment


class Totals(NamedTuple):
    """Expected present values by kind; the last three per unit of yearly premium."""

    benefit: Any = 0.0
    expense: Any = 0.0
    refund: Any = 0.0
    commission: Any = 0.0
    premium: Any = 0.0

    @classmethod
    def of(cls, parts: Sequence[Part], values: Sequence[Any]) -> Totals:
        totals: dict[str, Any] = {}
        for part, value in zip(parts, values, strict=True):
            totals[part.kind] = totals[part.kind] + value if part.kind in totals else value
        return cls(**totals)

    @property
    def outgo(self) -> Any:
        return self.benefit + self.expense

    @property
    def income(self) -> Any:
        """What the insurer keeps of a yearly premium of 1."""
        return self.premium - self.refund - self.commission

    def benefits(self, premium: Any) -> Any:
        return self.benefit + premium * self.refund

    def loss(self, premium: Any) -> Any:
        return self.outgo - premium * self.income

    def level_premium(self) -> Any:
        """The premium that makes the expected loss 0."""
        require(
            self.premium > 0,
            lambda _: (
                "there is no premium: the premiums' annuity is worth 0, because its term "
                "is 0 or its status cannot hold when a premium is due"
            ),
        )
        income = self.income
        require(
            income > 1e-12 * self.premium,
            lambda k: (
                "there is no positive premium: each 1 of yearly premium is worth "
                f"{element(self.premium, k):.6g}, but refunds and per-premium expenses take "
                f"{element(self.refund + self.commission, k):.6g} of it"
            ),
        )
        return self.outgo / income


def totals_at_issue(
    contract: Policy | Benefits, lives: Lives, interest: InterestLike, workers: int | None = None
) -> Totals:
    parts = Breakdown(lives, interest).contract(contract)
    return Totals.of(parts, Batch.of([part.leg for part in parts], lives).values(workers))


def totals_in_force(
    policy: Policy,
    lives: Lives,
    interest: InterestLike,
    t: Numbers,
    state: int,
    *others: Any,
    workers: int | None = None,
) -> Totals:
    """The values at `t` of what is still to be paid, given who is alive."""
    parts = Breakdown(lives, interest, now=t).contract(policy)
    batch = Batch.of([part.leg for part in parts], lives, t, *others)
    batch.outlook = batch.outlook.knowing(state, flatten(t, batch.shape))
    return Totals.of(parts, batch.values(workers))


def chosen_premium(
    contract: Policy | Benefits, lives: Lives, interest: InterestLike, given: ArrayLike | None
) -> Numbers:
    """The premium that the user gave, or else the one from the equivalence principle."""
    if not isinstance(contract, Policy):
        if given is not None:
            raise InputError("premium= needs a Policy, which says when premiums are paid")
        return 0.0
    if given is None:
        return premium(contract, lives, interest)
    return checks.numbers(given, "premium", checks.NON_NEGATIVE)


def present_value(
    benefit: Benefits | Policy, lives: Lives, interest: InterestLike, moment: int = 1
) -> Numbers:
    """E[Z], the net single premium of a benefit, of a list of them, or of a policy's benefits.

    `moment=2` gives E[Z²] of the total, cross terms included. Higher moments exist for one
    `Insurance` or `PureEndowment`.
    """
    moment = checks.whole(moment, "moment", 1, 20)
    parts = Breakdown(lives, interest).contract(benefit)
    refunded = any(part.kind == "refund" for part in parts)
    level = chosen_premium(benefit, lives, interest, None) if refunded else 0.0
    parts = [part for part in parts if part.kind in ("benefit", "refund")]
    if moment > 1:
        return higher_moment(parts, level, lives, moment)
    values = Batch.of([part.leg for part in parts], lives).values()
    return checks.unwrap(Totals.of(parts, values).benefits(level))


def premium(policy: Policy, lives: Lives, interest: InterestLike) -> Numbers:
    """The yearly premium by the equivalence principle.

    P = (benefits + expenses) / (ä·(1 − per_premium) − refunds per unit of premium). With m-thly
    premiums each instalment is P/m.
    """
    level: Numbers = totals_at_issue(require_policy(policy), lives, interest).level_premium()
    return level


def reserve(
    policy: Policy,
    lives: Lives,
    interest: InterestLike,
    t: ArrayLike,
    alive: Sequence[bool] | None = None,
    premium: ArrayLike | None = None,
) -> Numbers:
    """ₜV, the expected loss from `t` on, given who is `alive` then (by default, everyone).

    The joint law stays as it was at issue and is conditioned on that state. The value is taken
    just before any premium, endowment or payment in advance due at `t`, and after claims and
    payments in arrears. `premium` replaces the one from the equivalence principle.
    """
    t = checks.numbers(t, "t", checks.NON_NEGATIVE)
    state = state_of(alive, len(require_lives(lives).ages))
    level = chosen_premium(require_policy(policy), lives, interest, premium)
    return checks.unwrap(totals_in_force(policy, lives, interest, t, state, level).loss(level))


def state_of(alive: Sequence[bool] | None, lives: int) -> int:
    if alive is None:
        return (1 << lives) - 1
    flags = np.asarray(alive)
    if flags.shape != (lives,) or flags.dtype.kind not in "bi" or not np.isin(flags, (0, 1)).all():
        raise InputError(f"alive must be {lives} values of True or False, not {alive!r}")
    return sum(int(flag) << life for life, flag in enumerate(flags))


def life_expectancy(lives: Lives, status: Status = JOINT, curtate: bool = False) -> Numbers:
    """The expected years that `status` holds: e̊ = ∫ ₜp dt, or the curtate e = ₁p + ₂p + ..."""
    years = Annuity(status, due=False) if curtate else Annuity(status, frequency=CONTINUOUS)
    return present_value(years, lives, 0.0)
