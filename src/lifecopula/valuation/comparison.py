"""Independence against other dependence models, side by side."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping, Sequence

import numpy as np
import pandas as pd

from ..contracts.benefits import Benefits
from ..contracts.interest import Interest, InterestLike, as_interest
from ..contracts.policy import Policy, as_policy
from ..copulas.base import Copula
from ..copulas.evaluator import label
from ..copulas.families.independence import INDEPENDENCE
from ..lives.description import dependence_of
from ..lives.model import JointModel, Lives, has_copulas_tau, same_ages
from ..lives.queries import is_of_cohort, require_lives, shape_of
from ..support import checks
from ..support.checks import Array, Numbers
from ..support.errors import InputError
from ..support.progress import with_progress
from .pricing import present_values_at_issue

Alternative = Copula | JointModel
Alternatives = Alternative | Iterable[Alternative] | Mapping[str, Alternative]
_COUPLES_WITH_TAU = 100
MOST_PAIRS = 1_000_000


def named_models(alternatives: Alternatives, base: JointModel | None) -> dict[str, JointModel]:
    """The alternatives as models, under distinct names.

    A copula given alone replaces that of `base`, or of the first model. Independence given alone
    keeps that model's survival curves, so that the comparison shows dependence and nothing else.
    """
    if isinstance(alternatives, Alternative):
        alternatives = [alternatives]
    example = "a list of copulas or JointModels" if base else "a JointModel or a list of them"
    checks.instance(alternatives, Iterable, "the models", example)
    pairs: Iterable[tuple[str | None, Alternative]] = (
        alternatives.items()
        if isinstance(alternatives, Mapping)
        else ((None, one) for one in alternatives)
    )
    models: dict[str, JointModel] = {}
    for given, one in pairs:
        checks.instance(one, Alternative if base else JointModel, "the models", example)
        model = one
        if base and isinstance(one, Copula):
            model = base.independent() if one == INDEPENDENCE else base.with_copula(one)
        assert isinstance(model, JointModel)
        base = base or model
        name = stem = dependence_of(model) if given is None else str(given)
        for copy in range(2, len(models) + 2):
            name = f"{stem} [{copy}]" if name in models else name
        models[name] = model
    return models


def against_independence(lives: Lives, alternatives: Alternatives) -> list[tuple[str, JointModel]]:
    base = require_lives(lives).model
    first, apart = label(INDEPENDENCE), base.independent()
    # A cohort's married outlive their tables, so plain independence is another model.
    others = {
        f"{name} on the tables" if name == first and is_of_cohort(base) else name: model
        for name, model in named_models(alternatives, base).items()
    }
    return [(first, apart), *others.items()]


def require_few_policies(count: int, ranges: str) -> None:
    """Two ranges are quickly typed, and all their pairs could fill the memory."""
    if count > MOST_PAIRS:
        raise InputError(
            f"{ranges} make {count:,} policies, and the limit is {MOST_PAIRS:,}: take larger steps"
        )


def relative_change(value: Numbers, baseline: Numbers) -> Array:
    with np.errstate(all="ignore"):
        change = np.where(value == baseline, 0.0, np.divide(value, baseline) - 1)
    # A change that is only rounding is shown as 0, not as −0.00%.
    return np.where(np.abs(change) < 1e-13, 0.0, change)


def compare(
    policy: Policy | Benefits, lives: Lives, alternatives: Alternatives, interest: InterestLike
) -> pd.DataFrame:
    """Price a policy under independence and under other models, side by side.

    Parameters
    ----------
    policy : Policy, Benefit or list of Benefit
        The benefits and the premiums, such as `whole_life("joint")`. Benefits alone are bought by
        one premium.
    lives : Lives
        The model at the ages at issue, as in `model.at(65, 62)`.
    alternatives : Copula, JointModel, or a list or dict of them
        The models to set beside independence. A copula alone replaces that of `lives`. The keys of
        a dict name the models.
    interest : float, array or Interest
        The effective yearly rate, such as 0.05 for 5%, or a curve of spot rates.

    Returns
    -------
    DataFrame
        A row for `lives.independent()`, and then one for each alternative. With arrays there is
        such a block for each policy, led by `policy` (its position), the ages and `interest`.

    Notes
    -----
    The columns are these::

        model, on, anchor  the model's name and its basis
        tau                Kendall's tau of its copula
        lifetime_tau       that of the two lifetimes, which puts all models on one scale
        benefits           the present value of the benefits
        expenses           that of the expenses, if there are any
        annuity            that of a premium of 1 a year
        premium            the yearly premium
        change             the premium over that of the first row, less 1
        from_dependence    the premium over that of the model's own independent lives, less 1

    `change` and `from_dependence` differ only if a model also has other mortality. `lifetime_tau`
    is NaN unless there are two lives, and where it would have to be found numerically for over 100
    couples. `Lives.lifetime_tau` has no limit on their number.

    Examples
    --------
    >>> import lifecopula as lc
    >>> couple = lc.JointModel(["tmi-2019-male", "tmi-2019-female"]).at(28, 27)
    >>> prices = lc.compare(lc.whole_life(), couple, [lc.Clayton(28), lc.Gumbel(17)], 0.05)
    >>> print(prices[["model", "premium", "change"]].round(6))
                   model   premium    change
    0       Independence  0.007231  0.000000
    1  Clayton(theta=28)  0.005462 -0.244559
    2   Gumbel(theta=17)  0.005479 -0.242218
    """
    policy, rate = as_policy(policy), as_interest(interest)
    blocks: list[dict[str, Numbers | str]] = []
    baselines: dict[JointModel, Numbers] = {}
    for name, model in with_progress(against_independence(lives, alternatives), "models"):
        totals = present_values_at_issue(policy, same_ages(lives, model), rate)
        premium = np.asarray(totals.level_premium())
        if not blocks:
            independent = premium
        apart = model.independent()
        if apart not in baselines:
            is_own = apart == model
            own = (
                totals if is_own else present_values_at_issue(policy, same_ages(lives, apart), rate)
            )
            baselines[apart] = own.level_premium()
        columns: dict[str, Numbers | str] = {"model": name, "tau": model.copula.tau}
        columns["benefits"] = totals.benefits(premium)
        if policy.expenses is not None:
            columns["expenses"] = totals.expense + premium * totals.commission
        columns |= {
            "annuity": totals.premium,
            "premium": premium,
            "change": relative_change(premium, independent),
        }
        columns |= {"on": model.on, "anchor": model.anchor}
        columns["from_dependence"] = relative_change(premium, baselines[apart])
        columns["lifetime_tau"] = _lifetime_tau(same_ages(lives, model))
        blocks.append(columns)
    return blocks_by_policy(blocks, premium.shape, lives, rate)


def blocks_by_policy(
    rows: Sequence[Mapping[str, object]], shape: tuple[int, ...], lives: Lives, interest: Interest
) -> pd.DataFrame:
    """These rows for each policy in turn, led by what tells the policies of an array apart."""
    leading: dict[str, object] = {}
    if shape:
        leading["policy"] = np.arange(math.prod(shape)).reshape(shape)
        leading |= {f"age_{k + 1}": age for k, age in enumerate(lives.ages)}
        leading |= {} if interest.rate is None else {"interest": interest.rate}
    frames = [
        pd.DataFrame(
            {
                k: np.broadcast_to(np.asarray(x), shape).ravel()
                for k, x in {**leading, **row}.items()
            }
        )
        for row in rows
    ]
    return pd.concat(frames).sort_index(kind="stable").reset_index(drop=True)


def _lifetime_tau(lives: Lives) -> Numbers:
    is_slow = not has_copulas_tau(lives.model) and math.prod(shape_of(lives)) > _COUPLES_WITH_TAU
    return np.nan if len(lives.ages) != 2 or is_slow else lives.lifetime_tau()
