"""A joint model in words, for tables, legends, reports and the command line."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np

from ..copulas.evaluator import label
from ..copulas.families.independence import INDEPENDENCE
from ..mortality.base import Mortality
from ..mortality.by_year import ProjectedTable, TableByYear
from ..mortality.improvement import ImprovedTable
from ..mortality.laws import Gompertz
from ..support.checks import Array
from ..support.words import ORDINALS
from .basis import COHORT, COUPLE, Basis
from .bereavement import Bereavement

_KEPT = {
    True: "kept for all lives, married or widowed",
    COHORT: "kept for a cohort of couples, married or widowed, from when the younger was 20",
}
_LONGEST_NAMES = 80  # the characters of mortality that one line may hold
_JOINS = "copulas"
_REMOVED = "removed; each life keeps its own curve"


def dependence_of(model: Basis) -> str:
    """A short name for the dependence, such as "Frank(theta=2) + shock"."""
    parts = [name for name in ("shock", "bereavement") if getattr(model, name)]
    if model._shock_is_on_couple:
        parts[0] = "shock on the couple"
    if parts and model.keep_tables:
        parts[-1] += " (cohort's tables)" if model.keep_tables == COHORT else " (tables kept)"
    parts += model._extensions
    if model.copula != INDEPENDENCE or not parts:
        parts.insert(0, label(model.copula))
    return " + ".join(parts)


def basis_of(model: Basis) -> dict[str, str]:
    """Everything that a model assumes, item by item and at full precision."""
    if model._source is not None:
        return basis_of(model._source) | {"dependence": _REMOVED}
    facts = {f"{nth} life": repr(m) for nth, m in zip(ORDINALS, model.mortality, strict=False)}
    facts |= {"copula": repr(model.copula), "on": model.on, "anchor": model.anchor}
    if model.shock:
        facts["shock"] = f"{model.shock:.10g}{_whom_it_strikes(model)}"
    if bereavement := model.bereavement:
        shape = [f"until {bereavement.until.tolist()}"]
        if bereavement.half_life is not None:
            shape = [f"half-life {np.asarray(bereavement.half_life).tolist()}"]
        if bereavement.ages is not None:
            shape.append(f"at the ages {bereavement.ages.tolist()}")
        facts["bereavement factors"] = ", ".join([str(bereavement.factors.tolist()), *shape])
        survivors = zip(ORDINALS, bereavement.mortality or (), strict=False)
        facts |= {f"{nth} life as the survivor": repr(m) for nth, m in survivors}
    if model.keep_tables:
        facts["tables"] = _KEPT[model.keep_tables]
    if model.fitted_ages:
        ranges = (f"{low:g} to {high:g}" for low, high in model.fitted_ages)
        facts["fitted to the ages"] = " and ".join(ranges)
    return facts | {name: repr(value) for name, value in model._extensions.items()}


def bases_in_brief(models: Mapping[str, Basis]) -> list[tuple[str, str]]:
    """Labelled lines: what all the models share, and then what each one changes."""
    facts = {name: _facts_in_brief(model) for name, model in models.items()}
    first, *others = facts.values()
    shared = {item: x for item, x in first.items() if all(own.get(item) == x for own in others)}
    # How a copula joins the lives is of no concern to the models that have none.
    ways = {own[_JOINS] for own in facts.values() if _JOINS in own}
    if len(ways) == 1:
        shared[_JOINS] = ways.pop()
    lines = [(item.capitalize(), text) for item, text in shared.items()]
    said_of: dict[str, str] = {}  # the first model that has each fact
    for name, model in models.items():
        changes = []
        for item, text in facts[name].items():
            if item not in shared:
                earlier = said_of.setdefault(f"{item} {text}", name)
                is_repeat = earlier != name and item not in ("tables", "shock", _JOINS)
                changes.append(f"{item} as for {earlier}" if is_repeat else f"{item} {text}")
        if model._source is not None:
            changes.insert(0, f"the dependence of {dependence_of(model._source)} is {_REMOVED}")
        elif model.copula != INDEPENDENCE:
            changes.insert(0, f"copula {label(model.copula)}")
        elif not model._has_more_than_a_copula:
            changes.insert(0, "no dependence")
        if changes or len(models) > 1:
            lines.append((name, "; ".join(changes) or "as above"))
    return lines


def _facts_in_brief(model: Basis) -> dict[str, str]:
    """What a model assumes besides its copula, rounded."""
    model = model._source or model
    names = [mortality_in_words(one) for one in model.mortality]
    tables = [one.table if isinstance(one, TableByYear) else one for one in model.mortality]
    rules = ", ".join(sorted({getattr(one, "fractional", "") for one in tables} - {""}))
    if sum(map(len, names)) <= _LONGEST_NAMES:
        facts = {"mortality": " and ".join(names) + (f" ({rules})" if rules else "")}
    else:
        facts = {f"{nth} life": name for nth, name in zip(ORDINALS, names, strict=False)}
        facts |= {"between birthdays": rules} if rules else {}
    if model.copula != INDEPENDENCE:
        facts[_JOINS] = f"on={model.on}, anchor={model.anchor}"
    if model.shock:
        facts["shock"] = f"{model.shock:.4g}{_whom_it_strikes(model)}"
    if bereavement := model.bereavement:
        facts["bereavement"] = _factors_in_brief(bereavement)
        if bereavement.mortality:
            facts["survivors"] = (
                f"on {' and '.join(map(mortality_in_words, bereavement.mortality))}"
            )
    if model.keep_tables:
        facts["tables"] = _KEPT[model.keep_tables]
    return facts | {name: repr(value) for name, value in model._extensions.items()}


def _whom_it_strikes(model: Basis) -> str:
    if model.shock_on == COUPLE:
        return ", while both are alive"
    return ", on survivors too" if model._survivor_mortality else ""


def _factors_in_brief(bereavement: Bereavement) -> str:
    def listed(values: Array, between: str = ", ") -> str:
        if values.ndim == 1:
            return between.join(f"{x:.4g}" for x in values)
        return ", ".join(listed(at_one_age, " then ") for at_one_age in values)

    text = "factors " + " and ".join(map(listed, bereavement.factors))
    if bereavement.ages is not None:
        text += f", at the ages {listed(bereavement.ages)}"
    if bereavement.until.size:
        text += f", bands ending at {', '.join(f'{end:g}' for end in bereavement.until)} years"
    if bereavement.half_life is not None:
        years = listed(np.atleast_1d(bereavement.half_life), " and ")
        text += f", at the death and lasting, with a half-life of {years} years"
    return text


def mortality_in_words(mortality: Mortality) -> str:
    if isinstance(mortality, Gompertz):
        return f"Gompertz(mode {mortality.mode:.5g}, dispersion {mortality.dispersion:.4g})"
    if isinstance(mortality, ImprovedTable):
        scale = mortality.scale.name or "a scale"
        return (
            f"{mortality_in_words(mortality.table)}, improved from {mortality.base_year} by {scale}"
        )
    if isinstance(mortality, ProjectedTable):
        first, last = mortality.years[[0, -1]]
        return f"{mortality.name}, by year from {first} to {last} and then level"
    return getattr(mortality, "name", "") or repr(mortality)
