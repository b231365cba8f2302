"""A profit test: what an office expects to make in each year, when it holds reserves."""

from __future__ import annotations

import dataclasses
import math
import warnings
from collections.abc import Sequence

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from ..contracts.interest import InterestLike, as_interest
from ..contracts.policy import Policy, require_policy
from ..engine.batch import Batch
from ..engine.blocks import value_in_blocks
from ..engine.leg import DATE_TOLERANCE, Leg
from ..engine.payments import Payments
from ..lives.model import Lives, probabilities_of
from ..lives.probabilities import StatusProbabilities
from ..lives.queries import require_lives, shape_of
from ..lives.truth_table import TruthTable, all_states, reachable
from ..numerics.arrays import bisect, largest
from ..support import checks
from ..support.checks import Array
from ..support.errors import InputError, UndatedDeathWarning, warn
from ..support.words import listed
from .known_state import KnownState
from .legs import INITIAL_EXPENSE, ContractLeg, LegBuilder
from .pricing import PresentValues, chosen_premium, present_values_at_issue
from .reserves import batch_in_force

_MOST_YEARS = 1000
_COLUMN_OF = {"premium": 0, "expense": 1, "commission": 1, "benefit": 2, "refund": 2}
# The forces of interest among which an IRR is sought, for rates from −95% to 2,000,000%.
_FORCES = np.concatenate([np.linspace(-3, 1, 2001), np.linspace(1.01, 10, 900)])


@dataclasses.dataclass(frozen=True, eq=False, repr=False)
class ProfitTest:
    """The result of `profit_test`.

    Parameters
    ----------
    npv : float
        The present value of the signature, at the rate of `discount`.
    margin : float
        `npv` over the present value of the premiums, at the same rate.
    premium : float
        The yearly premium that is paid.
    table : DataFrame
        A row for each year from 0, with expected amounts for each policy that is issued. The
        `signature` is `premiums` + `interest` − `expenses` − `benefits` − `increase_in_reserve`,
        and `reserve` is what is held at the year's end.
    rates_of_return : tuple of float
        Every rate at which the NPV changes its sign.

    Examples
    --------
    >>> import lifecopula as lc
    >>> couple = lc.JointModel(["tmi-2019-male", "tmi-2019-female"]).at(60, 57)
    >>> policy = lc.term_life("joint", 2, 1000, expenses=lc.Expenses(initial=10))
    >>> lc.profit_test(policy, couple, 0.05, 0.08, premium=25).table["signature"].round(1).tolist()
    [-10.0, 10.7, 9.9]
    """

    npv: float
    margin: float
    premium: float
    table: pd.DataFrame
    rates_of_return: tuple[float, ...]

    @property
    def irr(self) -> float:
        """The internal rate of return. It is NaN, with a warning, if there is none or several."""
        if len(self.rates_of_return) == 1:
            return self.rates_of_return[0]
        warn(f"the IRR {self._irr_in_words}: judge by the NPV or the margin")
        return math.nan

    @property
    def _irr_in_words(self) -> str:
        rates = [f"{rate:.3%}" for rate in self.rates_of_return]
        if len(rates) > 1:
            return f"is not unique, as the NPV is 0 at {listed(rates)}"
        return f"is {rates[0]}" if rates else "does not exist, as no rate changes the NPV's sign"

    def __repr__(self) -> str:
        return f"ProfitTest(npv={self.npv:.7g}, margin={self.margin:.3%}; IRR {self._irr_in_words})"


def profit_test(
    policy: Policy,
    lives: Lives,
    earned: InterestLike,
    discount: InterestLike,
    premium: ArrayLike | None = None,
    reserve_lives: Lives | None = None,
    reserve_interest: InterestLike | None = None,
) -> ProfitTest:
    """The expected profit of one policy in each year, with its NPV, IRR and margin.

    Parameters
    ----------
    policy : Policy
        The benefits, premiums, expenses and lapses, which serve for the reserves too.
    lives : Lives
        How the lives really die, as in `model.at(60, 57)`.
    earned : float or Interest
        The effective yearly rate that the office earns, or a curve that starts at issue.
    discount : float or Interest
        The rate at which the office discounts its profits.
    premium : float, optional
        The yearly premium that is paid. By default it is the equivalence premium on the basis of
        the reserves.
    reserve_lives : Lives, optional
        The lives on which the reserves are held. By default they are `lives`.
    reserve_interest : float or Interest, optional
        The interest of the reserves. By default it is `earned`.

    Returns
    -------
    ProfitTest
        Its `npv`, `irr`, `margin` and `table`.

    See Also
    --------
    lifecopula.plot.profit_signature : Draw the signature.

    Notes
    -----
    Year 0 has the initial expense and the first reserve. Each later year's profit is taken at its
    end, with interest on the opening reserve and on each payment from its own date. An endowment
    and a surrender value belong to the year that ends with them.

    The reserves are gross reserves at the premium that is paid. There is one for each set of lives
    that may be alive, which the office is taken to know, and none is below 0.

    References
    ----------
    Dickson, Hardy and Waters (2009). Actuarial Mathematics for Life Contingent Risks. Cambridge
    University Press.

    Examples
    --------
    >>> import lifecopula as lc
    >>> couple = lc.JointModel(["tmi-2019-male", "tmi-2019-female"], lc.Clayton(0.3)).at(60, 57)
    >>> costs = lc.Expenses(initial=15_000, per_premium=0.05)
    >>> policy = lc.whole_life("last", 1_000_000, expenses=costs)
    >>> test = lc.profit_test(policy, couple, 0.05, 0.08, 19_000, couple.independent(), 0.04)
    >>> round(test.npv), round(test.irr, 3), round(test.margin, 3)
    (32704, 0.862, 0.143)
    """
    held_on = require_lives(lives if reserve_lives is None else reserve_lives)
    earning, wanted = as_interest(earned), as_interest(discount)
    held_at = earning if reserve_interest is None else as_interest(reserve_interest)
    if len(held_on.ages) != len(require_lives(lives).ages):
        raise InputError(f"reserve_lives must be {len(lives.ages)} lives, as lives are")
    paid = chosen_premium(require_policy(policy), held_on, held_at, premium)
    parts = LegBuilder(lives, earning).contract(policy)
    batch = Batch.of([part.leg for part in parts], lives, paid, wanted.rate, held_at.rate)
    if shape := batch.shape or shape_of(held_on):
        raise InputError(
            f"a profit test is of one policy, not of arrays of shape {shape}. For a rate in each "
            "year, use lc.Interest.from_yearly_rates"
        )
    with np.errstate(all="ignore"):
        batch = batch.with_horizons()
        last = max(largest(leg.horizon) for leg in batch.legs)
        if last > _MOST_YEARS:
            raise InputError(f"a profit test runs for at most {_MOST_YEARS:,} years: give a term")
        years = np.arange(max(math.ceil(last - DATE_TOLERANCE), 1) + 1.0)
        flows, worth = _flows(parts, batch, float(paid), years)
        in_force = np.exp(batch.legs[0].log_in_force(years))
        reserve = in_force * _reserves(policy, held_on, held_at, paid, batch.probabilities, years)
    v = np.asarray(earning.discount(years))
    opening = np.append(0.0, reserve[:-1] * v[:-1])
    signature = (opening + worth) / v - reserve
    npv = float(signature @ np.asarray(wanted.discount(years)))
    # A profit that is 0 but for the errors of the values would make IRRs of its own.
    accuracy = 1e-8 if batch.probabilities.distribution.is_precise else 1e-6
    signature[np.abs(signature) < accuracy * np.abs([*flows, reserve]).max()] = 0.0
    premiums, expenses, benefits = flows
    increase = np.diff(reserve, prepend=0.0)
    interest = (opening + worth) / v - (reserve - increase) - (premiums - expenses - benefits)
    columns = {"premiums": premiums, "expenses": expenses, "benefits": benefits}
    columns |= {"interest": interest, "increase_in_reserve": increase}
    columns |= {"signature": signature, "reserve": reserve}
    table = pd.DataFrame(columns, pd.RangeIndex(len(years), name="year"))
    # Under a law the lives go on for longer than matters.
    sizes = table.abs().max(axis=1).to_numpy()
    table = table.iloc[: np.flatnonzero(sizes >= 1e-14 * sizes.max())[-1] + 1]
    income = float(paid * present_values_at_issue(policy, lives, wanted).premium)
    if not income:
        warn("no premium is paid, so there is no margin")
    return ProfitTest(npv, npv / (income or math.nan), float(paid), table, _returns(signature))


def _flows(
    parts: Sequence[ContractLeg], batch: Batch, premium: float, years: Array
) -> tuple[Array, Array]:
    """Each year's premiums, expenses and benefits, and the value at issue of its net income."""
    flows, worth = np.zeros((3, len(years))), np.zeros(len(years))
    each_year = batch.probabilities.take(np.zeros(len(years) - 1, int))
    for part, leg in zip(parts, batch.legs, strict=True):
        if part.source == INITIAL_EXPENSE:
            flows[1, 0], worth[0] = leg.amount, -leg.amount
            continue
        by_year = leg.arising_between(years[:-1], years[1:])
        amounts, values = value_in_blocks([by_year.undiscounted(), by_year], each_year)
        flows[_COLUMN_OF[part.kind], 1:] += abs(part.sign(premium)) * amounts
        worth[1:] -= part.sign(premium) * values
    return flows, worth


def _reserves(
    policy: Policy,
    lives: Lives,
    interest: InterestLike,
    premium: ArrayLike,
    actual: StatusProbabilities,
    years: Array,
) -> Array:
    """The reserve at each year's end, over who may be alive, for a policy that has not lapsed."""
    count, assumed, total = len(lives.ages), probabilities_of(lives), np.zeros(len(years))
    legs = [part.leg for part in LegBuilder(lives, interest).contract(policy)]
    for state in all_states(count):
        known = TruthTable.exactly(count, state)
        ends = [leg.end for leg in legs if reachable(leg.status).holds(state)]
        is_running = years < max(ends, default=0.0)
        probability, on_basis = (
            x.probability(known, years[:, None]).reshape(-1) * is_running for x in (actual, assumed)
        )
        is_known = on_basis > (1e-200 if assumed.distribution.is_precise else 1e-12)
        if (unknown := ~is_known & (probability > 1e-6)).any():
            raise InputError(
                f"by year {years[unknown][0]:g} the lives can be in a state that reserve_lives "
                "make impossible, so it has no reserve: give those a table that runs as long, or "
                "give the policy a term"
            )
        if (rows := np.flatnonzero(is_known & (probability > 0))).size:
            then = KnownState(years[rows], known, {})
            with warnings.catch_warnings(action="ignore", category=UndatedDeathWarning):
                parts = LegBuilder(lives, interest, then).contract(policy)
            parts = [_still_to_come(part) for part in parts if part.source != INITIAL_EXPENSE]
            batch = batch_in_force(parts, lives, then)
            batch.probabilities.denominator = on_basis[rows]
            loss = PresentValues.of(parts, batch.values()).loss(checks.unwrap(np.asarray(premium)))
            total[rows] += probability[rows] * np.maximum(loss, 0.0)
    return total


def _still_to_come(part: ContractLeg) -> ContractLeg:
    """An endowment that is due just then has been paid in the year that ends."""
    leg: Leg = part.leg
    if isinstance(leg, Payments) and leg.is_endowment:
        return part._replace(leg=leg.arising_between(leg.now, math.inf))
    return part


def _returns(signature: Array) -> tuple[float, ...]:
    years = np.flatnonzero(signature)

    def sign_at(forces: Array) -> Array:
        exponents = -np.outer(forces, years)
        scaled = np.exp(exponents - exponents.max(axis=1, initial=-np.inf, keepdims=True))
        return np.asarray(scaled @ signature[years] > 0)

    signs = sign_at(_FORCES)
    k = np.flatnonzero(signs[1:] != signs[:-1])
    forces = bisect(lambda x: sign_at(x) == signs[k + 1], _FORCES[k], _FORCES[k + 1], steps=40)
    return tuple(np.expm1(forces).tolist())
