"""Independence against other dependence models, side by side."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping

import numpy as np
import pandas as pd

from ..contracts.interest import InterestLike, as_interest
from ..contracts.policy import Policy, require_policy
from ..copulas.base import Copula
from ..copulas.evaluator import label
from ..copulas.families.independence import INDEPENDENCE
from ..lives.description import dependence_of
from ..lives.model import JointModel, Lives, has_copulas_tau, require_lives, same_ages, shape_of
from ..support import checks
from ..support.checks import Array, Numbers
from ..support.progress import with_progress
from .pricing import present_values_at_issue

Alternative = Copula | JointModel
Alternatives = Alternative | Iterable[Alternative] | Mapping[str, Alternative]
_COUPLES_WITH_TAU = 100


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
    return [(label(INDEPENDENCE), base.independent()), *named_models(alternatives, base).items()]


def relative_change(value: Numbers, baseline: Numbers) -> Array:
    with np.errstate(all="ignore"):
        change = np.where(value == baseline, 0.0, np.divide(value, baseline) - 1)
    # A change that is only rounding is shown as 0, not as −0.00%.
    return np.where(np.abs(change) < 1e-13, 0.0, change)


def compare(
    policy: Policy, lives: Lives, alternatives: Alternatives, interest: InterestLike
) -> pd.DataFrame:
    """A policy priced on `lives.independent()`, then under each copula or `JointModel`.

    A bare copula replaces that of `lives`; a mapping gives the models names. Columns: `model`,
    `tau` (the copula's), `benefits` (their present value), `annuity` (that of a premium of 1),
    `premium`, `change` (premium over the first row's, less 1), `on`, `anchor`, `from_dependence`
    (premium over that of the row's own `independent()`, less 1, so that other mortality does not
    count), `expenses` if there are any, and `lifetime_tau`, which puts all models on one scale.
    Arrays give a block of rows for each policy, led by `policy` (its position), `age_1`, `age_2`,
    ... and `interest`. `lifetime_tau` is NaN unless there are two lives, and also where it would
    have to be found numerically for over 100 couples: `lives.lifetime_tau()` has no such limit.
    """
    require_policy(policy)
    rate = as_interest(interest)
    frames: list[pd.DataFrame] = []
    baselines: dict[JointModel, Numbers] = {}
    for name, model in with_progress(against_independence(lives, alternatives), "models"):
        totals = present_values_at_issue(policy, same_ages(lives, model), rate)
        premium = np.asarray(totals.level_premium())
        if not frames:
            independent = premium
        apart = model.independent()
        if apart not in baselines:
            is_own = apart == model
            own = (
                totals if is_own else present_values_at_issue(policy, same_ages(lives, apart), rate)
            )
            baselines[apart] = own.level_premium()
        columns: dict[str, Numbers | str] = {}
        if premium.ndim:
            columns["policy"] = np.arange(premium.size).reshape(premium.shape)
            columns |= {f"age_{k + 1}": age for k, age in enumerate(lives.ages)}
            columns |= {} if rate.rate is None else {"interest": rate.rate}
        columns |= {"model": name, "tau": model.copula.tau, "benefits": totals.benefits(premium)}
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
        flat = {key: np.broadcast_to(x, premium.shape).ravel() for key, x in columns.items()}
        frames.append(pd.DataFrame(flat))
    return pd.concat(frames).sort_index(kind="stable").reset_index(drop=True)


def _lifetime_tau(lives: Lives) -> Numbers:
    is_slow = not has_copulas_tau(lives.model) and math.prod(shape_of(lives)) > _COUPLES_WITH_TAU
    return np.nan if len(lives.ages) != 2 or is_slow else lives.lifetime_tau()
