"""Present values, premiums and life expectancies."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

from numpy.typing import ArrayLike

from ..contracts.benefits import CONTINUOUS, Annuity, Benefits
from ..contracts.interest import InterestLike
from ..contracts.policy import Policy, require_policy
from ..engine.batch import Batch
from ..lives.model import Lives
from ..lives.status import JOINT, StatusLike
from ..support import checks
from ..support.checks import Numbers, element
from ..support.errors import InputError, require
from .legs import ContractLeg, LegBuilder
from .moments import higher_moment


class PresentValues(NamedTuple):
    """Expected present values by kind of leg. The last three are for a yearly premium of 1."""

    benefit: Numbers = 0.0
    expense: Numbers = 0.0
    refund: Numbers = 0.0
    commission: Numbers = 0.0
    premium: Numbers = 0.0

    @classmethod
    def of(cls, parts: Sequence[ContractLeg], values: Sequence[Numbers]) -> PresentValues:
        totals: dict[str, Numbers] = {}
        for part, value in zip(parts, values, strict=True):
            totals[part.kind] = totals[part.kind] + value if part.kind in totals else value
        return cls(**totals)

    @property
    def outgo(self) -> Numbers:
        return self.benefit + self.expense

    @property
    def income(self) -> Numbers:
        """What the insurer keeps of a yearly premium of 1."""
        return self.premium - self.refund - self.commission

    def benefits(self, premium: Numbers) -> Numbers:
        return self.benefit + premium * self.refund

    def loss(self, premium: Numbers) -> Numbers:
        return self.outgo - premium * self.income

    def level_premium(self) -> Numbers:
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


def present_values_at_issue(
    contract: Policy | Benefits, lives: Lives, interest: InterestLike, workers: int | None = None
) -> PresentValues:
    parts = LegBuilder(lives, interest).contract(contract)
    return PresentValues.of(parts, Batch.of([part.leg for part in parts], lives).values(workers))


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
    """The expected present value of benefits, which is their net single premium.

    Parameters
    ----------
    benefit : Benefit, list of Benefit or Policy
        What is paid. Of a policy, only the benefits are valued.
    lives : Lives
        The model at the ages at issue, as in `model.at(65, 62)`.
    interest : float, array or Interest
        The effective yearly rate, such as 0.05 for 5%, or a curve of spot rates.
    moment : int, default 1
        2 gives E[Z²] of the total, with its cross terms. Higher moments exist for one `Insurance`
        or `PureEndowment`.

    Returns
    -------
    float or array
        E[Z], where Z is the sum of the discounted payments. It is an array if any age, term, amount
        or rate is one.

    See Also
    --------
    premium : The yearly premium.
    variance : The variance of the present value.

    References
    ----------
    Dickson, Hardy and Waters (2009). Actuarial Mathematics for Life Contingent Risks. Cambridge
    University Press.

    Examples
    --------
    >>> import lifecopula as lc
    >>> model = lc.JointModel(["tmi-2019-male", "tmi-2019-female"], lc.Frank(3))
    >>> round(lc.present_value(lc.Annuity("last"), model.at(65, 62), 0.05), 4)
    14.8884
    >>> lc.present_value(lc.Insurance("joint"), model.at([40, 50], [38, 48]), 0.05).round(4)
    array([0.2005, 0.2891])
    """
    moment = checks.whole(moment, "moment", 1, 20)
    parts = LegBuilder(lives, interest).contract(benefit)
    refunded = any(part.kind == "refund" for part in parts)
    level = chosen_premium(benefit, lives, interest, None) if refunded else 0.0
    parts = [part for part in parts if part.kind in ("benefit", "refund")]
    if moment > 1:
        return higher_moment(parts, level, lives, moment)
    values = Batch.of([part.leg for part in parts], lives).values()
    return checks.unwrap(PresentValues.of(parts, values).benefits(level))


def premium(policy: Policy, lives: Lives, interest: InterestLike) -> Numbers:
    """The yearly premium of a policy, by the equivalence principle.

    Parameters
    ----------
    policy : Policy
        The benefits and the premiums, such as `whole_life("joint")`.
    lives : Lives
        The model at the ages at issue, as in `model.at(65, 62)`.
    interest : float, array or Interest
        The effective yearly rate, such as 0.05 for 5%, or a curve of spot rates.

    Returns
    -------
    float or array
        The total of a year's premiums. With m premiums a year, each is 1/m of it. It is an array if
        any age, term, amount or rate is one.

    See Also
    --------
    compare : The premium under several models of dependence.
    reserve : The value of the policy at a later date.

    Notes
    -----
    The premium P makes the expected loss at issue 0::

        P = (benefits + expenses) / (ä·(1 − per_premium) − refunds for each unit of premium)

    Each term is an expected present value, and ä is that of a premium of 1 a year.

    References
    ----------
    Dickson, Hardy and Waters (2009). Actuarial Mathematics for Life Contingent Risks. Cambridge
    University Press.

    Examples
    --------
    >>> import lifecopula as lc
    >>> model = lc.JointModel(["tmi-2019-male", "tmi-2019-female"], lc.Clayton(28))
    >>> round(lc.premium(lc.whole_life("joint"), model.at(28, 27), 0.05), 9)
    0.005462278
    """
    return present_values_at_issue(require_policy(policy), lives, interest).level_premium()


def life_expectancy(lives: Lives, status: StatusLike = JOINT, curtate: bool = False) -> Numbers:
    """The expected time for which a status holds.

    Parameters
    ----------
    lives : Lives
        The model at the ages at issue, as in `model.at(65, 62)`.
    status : Status or str, default JOINT
        Who must be alive, such as `JOINT`, `LAST`, `alive(0)`, or the words "joint", "last" and
        "reversionary".
    curtate : bool, default False
        Whether to count whole years only.

    Returns
    -------
    float or array
        Years: the complete expectation ∫ ₜp dt, or the curtate one ₁p + ₂p + ₃p and so on.

    Examples
    --------
    >>> import lifecopula as lc
    >>> couple = lc.JointModel(["tmi-2019-male", "tmi-2019-female"]).at(65, 62)
    >>> round(lc.life_expectancy(couple, "joint"), 2), round(lc.life_expectancy(couple, "last"), 2)
    (16.69, 27.56)
    """
    years = Annuity(status, due=False) if curtate else Annuity(status, frequency=CONTINUOUS)
    return present_value(years, lives, 0.0)
