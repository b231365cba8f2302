"""The audit trail: a policy's expected cash flows, line by line."""

from __future__ import annotations

import numpy as np
import pandas as pd

from ..contracts.benefits import Benefits, SurvivorPension
from ..contracts.interest import InterestLike
from ..contracts.policy import Policy
from ..engine.batch import Batch
from ..engine.blocks import value_of
from ..engine.horizon import with_horizon
from ..engine.leg import Leg
from ..lives.model import Lives
from ..lives.probabilities import StatusProbabilities
from ..support.checks import Numbers
from ..support.errors import InputError
from .legs import ContractLeg, LegBuilder
from .pricing import chosen_premium

_KINDS = {"refund": "benefit", "commission": "expense"}


def cashflows(
    policy: Policy | Benefits, lives: Lives, interest: InterestLike, premium: float | None = None
) -> pd.DataFrame:
    """The expected cash flows of one policy, line by line, as an audit trail.

    Parameters
    ----------
    policy : Policy, Benefit or list of Benefit
        A policy, or benefits alone.
    lives : Lives
        The model at the ages at issue, as in `model.at(65, 62)`.
    interest : float or Interest
        The effective yearly rate, or a curve of spot rates.
    premium : float, optional
        The yearly premium that is paid. By default it is the one from the equivalence principle.

    Returns
    -------
    DataFrame
        A row for each payment in order of `time`, with `benefit` (what is paid), `kind` ("benefit",
        "expense" or "premium"), and `probability`, `amount` and `discount`, whose product is
        `present_value`.

    See Also
    --------
    project_portfolio : The yearly cash flows of a whole book.

    Notes
    -----
    Premiums are negative, so under the equivalence principle the present values sum to 0.
    Continuous payments get a row for each year, dated at its start, with the year's mean
    probability and discount.

    Examples
    --------
    >>> import lifecopula as lc
    >>> couple = lc.JointModel(["tmi-2019-male", "tmi-2019-female"]).at(60, 57)
    >>> flows = lc.cashflows(lc.term_life("joint", 2, 1000), couple, 0.05)
    >>> print(flows[["time", "kind", "probability", "present_value"]].round(4))
       time     kind  probability  present_value
    0   0.0  premium       1.0000       -15.1105
    1   1.0  benefit       0.0156        14.8226
    2   1.0  premium       0.9844       -14.1670
    3   2.0  benefit       0.0159        14.4549
    """
    parts = LegBuilder(lives, interest).contract(policy)
    level = chosen_premium(policy, lives, interest, premium)
    batch = Batch.of([part.leg for part in parts], lives, level)
    if batch.shape:
        raise InputError(f"cashflows lists one policy, but the inputs have shape {batch.shape}")
    with np.errstate(all="ignore"):
        frames = [
            _lines(part, with_horizon(leg, batch.probabilities), batch.probabilities, level)
            for part, leg in zip(parts, batch.legs, strict=True)
        ]
    filled = [frame for frame in frames if len(frame)] or frames[:1]
    return pd.concat(filled).sort_values("time", kind="stable", ignore_index=True)


def _lines(
    part: ContractLeg, leg: Leg, probabilities: StatusProbabilities, premium: Numbers
) -> pd.DataFrame:
    times, amounts, unit = leg.cash_flow_lines()
    periods = probabilities.take(np.zeros(len(times), dtype=int))
    worth, expected = value_of(unit, periods), value_of(unit.undiscounted(), periods)
    probability = expected
    if (bare := unit.without_varying_amount()) is not unit:
        probability = value_of(bare.undiscounted(), periods)
        amounts = amounts * np.where(probability > 0, expected / probability, 0.0)
    discount = np.exp(leg.log_discount(times))
    if leg.per_year is None:
        discount = np.where(expected > 0, worth / expected, discount)
    amounts = amounts * part.sign(premium)
    return pd.DataFrame(
        {
            "time": times,
            "benefit": _label(part),
            "kind": _KINDS.get(part.kind, part.kind),
            "probability": probability,
            "amount": amounts,
            "discount": discount,
            "present_value": probability * amounts * discount,
        }
    )


def _label(part: ContractLeg) -> str:
    if isinstance(part.source, str):
        return part.source
    if isinstance(part.source, SurvivorPension):
        (survivors,) = part.leg.conditions[0].status.states
        return f"{part.source!r} to {tuple(sorted(survivors))}"
    return repr(part.source)
