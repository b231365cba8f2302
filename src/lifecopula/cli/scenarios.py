"""The sensitivities of one policy's premium: the built-in ones, and a basis file's scenarios."""

from __future__ import annotations

import numpy as np
import pandas as pd

from ..lives.model import same_ages
from ..support.errors import InputError
from ..valuation.comparison import blocks_by_policy, relative_change
from ..valuation.pricing import premium
from ..valuation.scenarios import BASE, models_to_stress, paired_with, require_change, sensitivities
from .basis_file import in_scenario, scenario_options
from .options import OptionValues
from .quote import Quote, quote_from
from .sources import without_idle_extrapolation


def sensitivities_of(quote: Quote, options: OptionValues, built_in: bool) -> pd.DataFrame | None:
    """A block of rows for each model with dependence, or None if there is nothing to show."""
    scenarios = scenario_options(options)
    if not (scenarios or built_in):
        return None
    models = models_to_stress(quote.models)
    lives = {name: same_ages(quote.lives, model) for name, model in models.items()}
    # The built-in rows find the base for themselves, so only a scenario needs it here.
    base = np.array([premium(quote.policy, x, quote.interest) for x in lives.values() if scenarios])
    values = {} if built_in else {BASE: base}
    for name, changed in scenarios.items():
        with in_scenario(name):
            other = quote_from(without_idle_extrapolation(changed, options))
            again = [same_ages(other.lives, x) for x in paired_with(models, other.models).values()]
            values[name] = np.array([premium(other.policy, x, other.interest) for x in again])
            if values[name].shape != base.shape:
                raise InputError("it must have as many ages and rates as the base")
        require_change(name, values[name], base, float(np.abs(base).max()))
    tables = {}
    for k, (model, own) in enumerate(lives.items()):
        rows = [
            {"scenario": name, "value": x[k], "change": relative_change(x[k], base[k])}
            for name, x in values.items()
        ]
        parts = [sensitivities(quote.policy, own, quote.interest)] if built_in else []
        parts += [blocks_by_policy(rows, base.shape[1:], own, quote.interest)] if rows else []
        table = pd.concat(parts)
        tables[model] = table.sort_values("policy", kind="stable") if "policy" in table else table
    return pd.concat(tables, names=["model", None]).reset_index(level=0).reset_index(drop=True)
