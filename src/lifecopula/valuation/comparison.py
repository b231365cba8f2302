"""Independence against other dependence models, side by side."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
import pandas as pd

from ..contracts.interest import InterestLike, as_interest
from ..contracts.policy import Policy, require_policy
from ..copulas.base import Copula
from ..copulas.families.independence import INDEPENDENCE
from ..lives.model import JointModel, Lives, require_lives
from ..support import checks
from .pricing import totals_at_issue

Alternative = Copula | JointModel
Alternatives = Alternative | Iterable[Alternative] | Mapping[str, Alternative]


def label(copula: Copula) -> str:
    """A short name for tables and legends, such as "Clayton(theta=2)"."""
    name = type(copula).__name__
    if not copula.parameters:
        return repr(copula).removesuffix("()")
    return f"{name}({', '.join(f'{k}={v:.6g}' for k, v in copula._arguments().items())})"


def named_models(alternatives: Alternatives, base: JointModel | None) -> dict[str, JointModel]:
    """The alternatives under distinct names. A copula joins `base`, or the first model."""
    if isinstance(alternatives, Alternative):
        alternatives = [alternatives]
    example = "a list of copulas or JointModels" if base else "a JointModel or a list of them"
    checks.instance(alternatives, Iterable, "the models", example)
    pairs: Iterable[tuple[Any, Any]] = (
        alternatives.items()
        if isinstance(alternatives, Mapping)
        else ((None, one) for one in alternatives)
    )
    models: dict[str, JointModel] = {}
    for given, one in pairs:
        checks.instance(one, Alternative if base else JointModel, "the models", example)
        model = base.with_copula(one) if base and isinstance(one, Copula) else one
        base = base or model
        name = stem = label(model.copula) if given is None else str(given)
        for copy in range(2, len(models) + 2):
            name = f"{stem} [{copy}]" if name in models else name
        models[name] = model
    return models


def against_independence(lives: Lives, alternatives: Alternatives) -> list[tuple[str, JointModel]]:
    base = require_lives(lives).model
    first = (label(INDEPENDENCE), base.with_copula(INDEPENDENCE))
    return [first, *named_models(alternatives, base).items()]


def compare(
    policy: Policy, lives: Lives, alternatives: Alternatives, interest: InterestLike
) -> pd.DataFrame:
    """A policy priced under independence, then under each copula or `JointModel`.

    A bare copula takes the mortality, `on` and `anchor` of `lives`; a mapping gives the models
    names. Columns: `model`, `tau`, `benefits` (their present value), `annuity` (that of a premium
    of 1), `premium`, `change` (premium over independence's, less 1), `on`, `anchor`, and `expenses`
    if there are any. Arrays give a block of rows for each policy, led by `policy` (its position),
    `age_1`, `age_2`, ... and `interest`.
    """
    require_policy(policy)
    rate = as_interest(interest)
    frames: list[pd.DataFrame] = []
    for name, model in against_independence(lives, alternatives):
        totals = totals_at_issue(policy, model.at(*lives.ages), rate)
        premium = np.asarray(totals.level_premium())
        if not frames:
            independent = premium
        with np.errstate(all="ignore"):
            change = np.where(premium == independent, 0.0, premium / independent - 1)
        columns: dict[str, Any] = {}
        if premium.ndim:
            columns["policy"] = np.arange(premium.size).reshape(premium.shape)
            columns |= {f"age_{k + 1}": age for k, age in enumerate(lives.ages)}
            columns |= {} if rate.rate is None else {"interest": rate.rate}
        columns |= {"model": name, "tau": model.copula.tau, "benefits": totals.benefits(premium)}
        if policy.expenses is not None:
            columns["expenses"] = totals.expense + premium * totals.commission
        columns |= {"annuity": totals.premium, "premium": premium, "change": change}
        columns |= {"on": model.on, "anchor": model.anchor}
        flat = {key: np.broadcast_to(x, premium.shape).ravel() for key, x in columns.items()}
        frames.append(pd.DataFrame(flat))
    return pd.concat(frames).sort_index(kind="stable").reset_index(drop=True)
