"""The range of a price over all possible dependence between the lives."""

from __future__ import annotations

import dataclasses
from typing import NamedTuple, NoReturn

import numpy as np

from ..contracts.benefits import Benefits
from ..contracts.interest import InterestLike
from ..contracts.policy import Policy
from ..copulas.families.frechet import Comonotone, Countermonotone, LowerBound
from ..engine.batch import Batch
from ..engine.blocks import value_in_blocks
from ..engine.contingent import Contingent
from ..engine.horizon import with_horizon
from ..lives.distribution import Exit, JointDistribution
from ..lives.model import Lives, SeparatedModel, same_ages
from ..lives.probabilities import StatusProbabilities, TieBreak
from ..lives.queries import extensions_of, require_lives, shock_on_survivors
from ..lives.truth_table import NOBODY, TruthTable, joint_life_terms
from ..numerics.arrays import flatten, for_rows
from ..support import checks
from ..support.checks import Array, Numbers
from ..support.errors import InputError
from .legs import ContractLeg, LegBuilder
from .pricing import PresentValues

_MOMENT = 1e-7  # half the width of the window around a payment date


class Bounds(NamedTuple):
    """The least and the greatest value."""

    low: Numbers
    high: Numbers


def frechet_bounds(policy: Policy | Benefits, lives: Lives, interest: InterestLike) -> Bounds:
    """The least and the greatest price that any dependence between the lives can give.

    Parameters
    ----------
    policy : Policy, Benefit or list of Benefit
        A policy, for bounds on its premium, or benefits, for bounds on their present value.
    lives : Lives
        The lives at issue. They need `anchor="issue"`, and no shock or bereavement unless their
        tables are kept.
    interest : float, array or Interest
        The effective yearly rate, such as 0.05 for 5%, or a curve of spot rates.

    Returns
    -------
    low : float or array
        The least value.
    high : float or array
        The greatest value.

    Raises
    ------
    InputError
        If stronger dependence raises the cost at some times and lowers it at others, as for a
        deferred joint-life insurance.

    Notes
    -----
    For any copula, with S₁ and S₂ the survival of each life::

        max(S₁ + S₂ − 1, 0) ≤ ₜp_xy ≤ min(S₁, S₂)

    So these two give the extremes whenever a rise in ₜp_xy moves the loss the same way at every t,
    and that is checked. With three or more lives, the contract must depend on them only singly and
    through one of `JOINT` and `LAST`. One end then comes from max(ΣS − d + 1, 0), which no copula
    need reach.

    References
    ----------
    Nelsen (2006). An Introduction to Copulas, second edition. Springer.

    Examples
    --------
    >>> import lifecopula as lc
    >>> couple = lc.JointModel(["tmi-2019-male", "tmi-2019-female"]).at(65, 62)
    >>> low, high = lc.frechet_bounds(lc.whole_life("last"), couple, 0.05)
    >>> round(low, 5), round(high, 5)
    (0.01491, 0.02357)
    """
    model = require_lives(lives).model
    count = len(model.mortality)
    if count < 2:
        raise InputError("Fréchet bounds need two or more lives")
    if model.keep_tables:
        model = model.independent()
    if model.anchor != "issue":
        raise InputError(
            'Fréchet bounds need anchor="issue": anchored at birth, the copula also changes each '
            "life's own survival, so the two extreme copulas do not bound the price"
        )
    if (
        model.bereavement
        or model.shock != shock_on_survivors(model)
        or isinstance(model, SeparatedModel)
    ):
        _refuse("with bereavement or a shock, the copula also changes each life's own survival")
    if extensions := extensions_of(model):
        _refuse(f"with {' and '.join(extensions)}, the extreme copulas need not give the extremes")
    parts = LegBuilder(lives, interest).contract(policy)
    if any(isinstance(part.leg, Contingent) for part in parts):
        _refuse("it depends on the order or the cause of the deaths")
    # Dependence must reach the contract through a single probability, that of the `pivot`: either
    # that all are alive, or that all are dead.
    pivot, on = TruthTable.exactly(count, range(count)), "survival"
    if any(_weight(part.leg.status, pivot) is None for part in parts):
        pivot, on = TruthTable.exactly(count, NOBODY), "cdf"
    if any(_weight(part.leg.status, pivot) is None for part in parts):
        _refuse(
            "with three or more lives, it may depend on JOINT or on LAST, but on no other group"
        )
    upper, lower = (
        Batch.of(
            [part.leg for part in parts],
            same_ages(lives, model.replace(copula=c, on=on)),
        )
        for c in (Comonotone(), Countermonotone() if count == 2 else LowerBound())
    )
    totals = [PresentValues.of(parts, batch.values()) for batch in (upper, lower)]
    prices = [t.level_premium() if isinstance(policy, Policy) else t.benefit for t in totals]
    with np.errstate(all="ignore"):
        for row in range(upper.probabilities.size):
            premiums = [for_rows(flatten(price, upper.shape), row) for price in prices]
            _require_monotone(
                parts, pivot, upper.single(row), lower.single(row).probabilities, premiums
            )
    one, other = prices
    return Bounds(checks.unwrap(np.minimum(one, other)), checks.unwrap(np.maximum(one, other)))


def _weight(status: TruthTable, pivot: TruthTable) -> int | None:
    """The w for which P(status) − w·P(pivot) is the same under every copula, if there is one."""
    own, unit = (
        {term.alive: term.weight for term in joint_life_terms(s) if len(term.alive) > 1}
        for s in (status, pivot)
    )
    weight = own.get(pivot.everyone, 0) * unit[pivot.everyone]
    return weight if all(own.get(k, 0) == weight * unit.get(k, 0) for k in own | unit) else None


def _require_monotone(
    parts: list[ContractLeg],
    pivot: TruthTable,
    upper: Batch,
    lower: StatusProbabilities,
    premiums: list[Numbers],
) -> None:
    """Refuse a policy unless a rise in P(pivot) moves its loss the same way at every time."""
    legs = [with_horizon(leg, upper.probabilities) for leg in upper.legs]
    dates = [np.append(leg.dates(leg.per_year or 1), [leg.begin, leg.horizon]) for leg in legs]
    dates += [np.ravel(knots) for leg in legs for knots in leg.jump_times()]
    knots = np.unique(np.concatenate(dates).round(9))
    edges = np.sort(np.concatenate([knots - _MOMENT, knots + _MOMENT]))
    middles = np.maximum((edges[:-1] + edges[1:]) / 2, 0.0).round(9)
    # Where the two bounds are equal, as they are at issue, dependence can change nothing.
    free = (
        upper.probabilities.probability(pivot, middles) > lower.probability(pivot, middles) + 1e-15
    )
    probe = _WindowProbe(upper.probabilities.distribution, pivot, edges[:-1][free], edges[1:][free])
    weights = value_in_blocks(legs, probe)
    for premium in premiums:
        signed = np.array([part.sign(premium) * w for part, w in zip(parts, weights, strict=True)])
        net, rounding = signed.sum(axis=0), 1e-9 * np.abs(signed).sum(axis=0)
        if (net > rounding).any() and (net < -rounding).any():
            _refuse("stronger dependence raises its cost at some times and lowers it at others")


def _refuse(reason: str) -> NoReturn:
    raise InputError(
        f"the Fréchet copulas do not bound this contract: {reason}. "
        "Use lc.compare with the copulas that you think possible"
    )


@dataclasses.dataclass(frozen=True)
class _WindowProbe:
    """A source under which a leg's value is its sensitivity to P(pivot) within a window of time.

    Each row is one window, from `low` to `high`.
    """

    distribution: JointDistribution
    pivot: TruthTable
    low: Array
    high: Array
    is_unconditional: bool = False
    rounding_error: float = 1e-9

    @property
    def size(self) -> int:
        return len(self.low)

    def probability(self, status: TruthTable, t: Numbers, tie_break: TieBreak = None) -> Array:
        weight = _weight(status, self.pivot) or 0
        return np.asarray(weight * ((self.low < t) & (t < self.high)), dtype=float)

    def kinks(self, start: Numbers, horizon: Numbers) -> list[Array]:
        return [self.low[None], self.high[None]]

    def take(self, rows: Array) -> _WindowProbe:
        return _WindowProbe(self.distribution, self.pivot, self.low[rows], self.high[rows])

    def given(self, status: TruthTable, time: Numbers, tie_break: TieBreak = None) -> _WindowProbe:
        if status.holds(status.everyone) and not np.any(time):
            return self
        _refuse("it depends on who was alive at two different times")

    def exiting(self, exit: Exit) -> NoReturn:
        raise AssertionError("claims by cause or order are refused before they are probed")

    def exit_density(self, exit: Exit, status: TruthTable, tie_break: TieBreak) -> NoReturn:
        self.exiting(exit)
