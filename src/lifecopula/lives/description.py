"""A joint model in words, for tables, legends, reports and the command line."""

from __future__ import annotations

from collections.abc import Mapping

from ..copulas.evaluator import label
from ..copulas.families.independence import INDEPENDENCE
from ..mortality.base import Mortality
from ..mortality.improvement import ImprovedTable
from ..mortality.laws import Gompertz
from ..support.words import ORDINALS, listed
from .basis import Basis

_KEPT = "kept for all lives, married or widowed"
_REMOVED = "removed; each life keeps its own curve"


def dependence_of(model: Basis) -> str:
    """A short name for the dependence, such as "Frank(theta=2) + shock"."""
    parts = [name for name in ("shock", "bereavement") if getattr(model, name)]
    if parts and model.keep_tables:
        parts[-1] += " (tables kept)"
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
        facts["shock"] = f"{model.shock:.10g}"
    if bereavement := model.bereavement:
        factors, until = bereavement.factors.tolist(), bereavement.until.tolist()
        facts["bereavement factors"] = f"{factors}, until {until}"
        survivors = zip(ORDINALS, bereavement.mortality or (), strict=False)
        facts |= {f"{nth} life as the survivor": repr(m) for nth, m in survivors}
    if model.keep_tables:
        facts["tables"] = _KEPT
    if model.fitted_ages:
        ranges = (f"{low:g} to {high:g}" for low, high in model.fitted_ages)
        facts["fitted to the ages"] = " and ".join(ranges)
    return facts | {name: repr(value) for name, value in model._extensions.items()}


def basis_in_brief(model: Basis) -> str:
    """The same in one line, rounded, and without the copula, which `dependence_of` names."""
    if model._source is not None:
        source = model._source
        return f"{basis_in_brief(source)}; the dependence of {dependence_of(source)} is {_REMOVED}"
    rules = sorted({getattr(one, "fractional", "") for one in model.mortality} - {""})
    between_birthdays = f" ({', '.join(rules)})" if rules else ""
    parts = [" and ".join(map(_name_of, model.mortality)) + between_birthdays]
    parts.append(f"on={model.on}, anchor={model.anchor}")
    if model.shock:
        parts.append(f"shock {model.shock:.4g}")
    if bereavement := model.bereavement:
        rows = " and ".join(", ".join(f"{x:.4g}" for x in row) for row in bereavement.factors)
        ends = ", ".join(f"{end:g}" for end in bereavement.until)
        bands = f", bands ending at {ends} years" if ends else ""
        parts.append(f"bereavement factors {rows}{bands}")
        if bereavement.mortality:
            parts.append(f"survivors on {' and '.join(map(_name_of, bereavement.mortality))}")
    if model.keep_tables:
        parts.append(f"tables {_KEPT}")
    parts += [f"{name} {value!r}" for name, value in model._extensions.items()]
    return "; ".join(parts)


def bases_in_brief(base: Basis, models: Mapping[str, Basis]) -> str:
    """The basis of `base`, and then that of each model which differs in more than its copula."""
    common = basis_in_brief(base)
    others: dict[str, list[str]] = {}
    for name, model in models.items():
        if (basis := basis_in_brief(model)) != common:
            others.setdefault(basis, []).append(name)
    return ". ".join([common, *(f"For {listed(names)}: {x}" for x, names in others.items())])


def _name_of(mortality: Mortality) -> str:
    if isinstance(mortality, Gompertz):
        return f"Gompertz(mode {mortality.mode:.5g}, dispersion {mortality.dispersion:.4g})"
    if isinstance(mortality, ImprovedTable):
        scale = mortality.scale.name or "a scale"
        return f"{_name_of(mortality.table)}, improved from {mortality.base_year} by {scale}"
    return getattr(mortality, "name", "") or repr(mortality)
