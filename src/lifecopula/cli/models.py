"""The models that the shared options describe."""

from __future__ import annotations

import dataclasses
from collections.abc import Sequence
from pathlib import Path

import click
import numpy as np
from click.core import ParameterSource

from ..copulas.families.independence import INDEPENDENCE
from ..fitting.models.couples_fit import CouplesFit
from ..fitting.models.covariate_fit import CovariateFit
from ..io.bundled import READY_MODELS, ready_bereavement, ready_model
from ..io.files import is_file
from ..io.saved import load
from ..lives.basis import COHORT
from ..lives.bereavement import Bereavement
from ..lives.model import JointModel
from ..mortality.base import Mortality
from ..mortality.improvement import ImprovementScale
from ..mortality.survival_curve import as_mortality
from ..support.advice import Argument
from ..support.errors import InputError, warn
from ..valuation.comparison import Alternative, named_models
from ..valuation.scenarios import with_mortality_scaled
from . import parsing
from .options import OptionValues
from .sources import TableSources
from .wording import flag

DEFAULT_TABLES = ["tmi-2019-male", "tmi-2019-female"]
_OF_TABLES = {
    "tables": "table",
    "on": "on",
    "anchor": "anchor",
    "fractional": "fractional",
    "scales": "scale",
    "base_year": "base-year",
}


@dataclasses.dataclass
class ChosenModels:
    """The lives' model, and the dependence models asked for, by name."""

    base: JointModel
    alternatives: dict[str, JointModel]
    fit: CouplesFit | None
    covariates: dict[str, object]

    @property
    def covariates_in_words(self) -> list[tuple[str, str]]:
        """A line for a basis, if there are covariates."""
        values = ", ".join(f"{name} {value}" for name, value in self.covariates.items())
        return [("Covariates", values)] if values else []

    def scaled(self, factor: float) -> ChosenModels:
        """With every force of mortality multiplied. A fit's intervals then no longer apply."""
        if factor == 1:
            return self
        models = {name: with_mortality_scaled(x, factor) for name, x in self.alternatives.items()}
        return ChosenModels(with_mortality_scaled(self.base, factor), models, None, self.covariates)


def mortality_multiple(given: OptionValues) -> float:
    multiple = 1.0 if given["mortality_multiple"] is None else given["mortality_multiple"]
    # Nobody means twenty times a table, so such a figure is a percentage.
    if not 0 < multiple < 20:
        raise InputError(
            f"--mortality-multiple must be above 0 and below 20, not {multiple:g}: for 90% of the "
            "table, give 0.9"
        )
    return float(multiple)


def chosen_models(lives: int, given: OptionValues, sources: TableSources) -> ChosenModels:
    copulas = [parsing.copula_from(text) for text in given["copulas"]]
    covariates = parsing.named_values(given["covariates"], "--covariate")
    if given["models"]:
        if own := [name for key, name in _OF_TABLES.items() if given[key]]:
            raise InputError(
                f"--model has its own --table, --on, --anchor and --fractional: drop --{own[0]}"
            )
        saved = [saved_model(text) for text in given["models"]]
        models = [_model_of(one, covariates) for one in saved]
    else:
        tables = mortality_from(given["tables"] or DEFAULT_TABLES, lives, "--table", sources)
        saved, models = (
            [],
            [JointModel(tables, on=given["on"] or "cdf", anchor=given["anchor"] or "issue")],
        )
    if covariates and not any(isinstance(one, CovariateFit) for one in saved):
        raise InputError("--covariate needs a --model that was fitted with covariates")
    names, widowed = _with_widowhood(models, sources)
    base = widowed[0]
    # Each copula is a model of its own. Without a saved model, it takes on any shock and
    # bereavement rather than standing beside them, unless those keep the tables or are ready ones.
    stands_alone = saved or names or _kept(given) or not copulas
    listed: list[Alternative] = [*widowed] if saved or (widowed != models and stands_alone) else []
    listed += copulas if saved else map(base.with_copula, copulas)
    alternatives = named_models(listed, base)
    if names := names or _names_of(given["models"]) * (len(saved) > 1):
        names += list(alternatives)[len(widowed) :]
        alternatives = named_models(dict(zip(names, alternatives.values(), strict=True)), base)
    if _kept(given) and INDEPENDENCE in copulas:
        # Changes are measured from the first model, and here that can be plain independence.
        plain = base.with_copula(INDEPENDENCE)
        alternatives = dict(sorted(alternatives.items(), key=lambda x: x[1] != plain))
    fit = saved[0] if saved and isinstance(saved[0], CouplesFit) and widowed == models else None
    return ChosenModels(base, alternatives, fit, covariates)


def _names_of(files: Sequence[str]) -> list[str]:
    """The files as typed. A basis file's lose their folders, which depend on where it is run."""
    names = [Path(file).name for file in files]
    is_typed = (
        click.get_current_context().get_parameter_source("models") == ParameterSource.COMMANDLINE
    )
    return list(files) if is_typed or len(set(names)) < len(names) else names


def _model_of(saved: JointModel | CouplesFit, covariates: dict[str, object]) -> JointModel:
    if not isinstance(saved, CovariateFit):
        return saved.model if isinstance(saved, CouplesFit) else saved
    if not covariates:
        example = " ".join(f"--covariate {name}=VALUE" for name in saved.covariates.all_columns)
        raise InputError(f"this fit has covariates: give their values, as in {example}")
    return saved.model_for(**covariates)


def saved_model(text: str) -> JointModel | CouplesFit:
    if text in READY_MODELS and not is_file(text):
        return ready_model(text)
    saved = load(text)
    if not isinstance(saved, JointModel | CouplesFit):
        raise InputError(f"{text} holds a {type(saved).__name__}, not a joint model")
    return saved


def mortality_from(
    names: list[str], lives: int, option: str, sources: TableSources
) -> list[Mortality]:
    if (sources.given["base_year"] is None) == bool(sources.given["scales"]):
        raise InputError("--scale and --base-year go together")
    found = sources.for_lives(names, lives, option)
    if any(isinstance(one, ImprovementScale) for one in found):
        raise InputError(
            f"{option} needs death rates, not an improvement scale: give that to --scale"
        )
    tables = [as_mortality(one, option) for one in found]
    if not sources.given["scales"]:
        return tables
    scales = sources.for_lives(sources.given["scales"], lives, "--scale")
    return [t.improved(s, sources.given["base_year"]) for t, s in zip(tables, scales, strict=True)]  # type: ignore[arg-type]


def _with_widowhood(
    models: list[JointModel], sources: TableSources
) -> tuple[list[str], list[JointModel]]:
    """The models with any shock and bereavement, and the names of any ready bereavements."""
    given = sources.given
    changes = {name: given[name] for name in ("shock", "shock_on") if given[name] is not None}
    if changes.keys() == {"shock_on"} and not any(model.shock for model in models):
        raise InputError("--shock-on needs --shock")
    if kept := _kept(given):
        changes["keep_tables"] = kept
    shapes_factors = any(given[x] for x in ("until", "half_life", "bereavement_ages", "survivors"))
    ready = list(dict.fromkeys(text for text in given["bereavement"] if text[:1].isalpha()))
    if ready:
        if {*ready} != {*given["bereavement"]} or shapes_factors or models[1:]:
            raise InputError(
                f"--bereavement {ready[0]} has its own factors and bands, and goes on one model: "
                "drop the other factors, --until, --half-life, --bereavement-ages, "
                "--survivor-table or the further --model"
            )
        effects = [ready_bereavement(name) for name in ready]
        if not (kept or given["models"]):
            warn(
                "on tables of all lives, bereavement counts deaths twice: add --cohort-tables, or "
                "--keep-tables"
            )
        return ready, [models[0].replace(**changes, bereavement=effect) for effect in effects]
    if given["bereavement"] or shapes_factors:
        changes["bereavement"] = _own_bereavement(sources)
    widowed = [model.replace(**changes) if changes else model for model in models]
    if kept and not any(model.shock or model.bereavement for model in widowed):
        raise InputError(f"{Argument('keep_tables', kept)} needs --bereavement or --shock")
    return [], widowed


def _kept(given: OptionValues) -> bool | str:
    if given["keep_tables"] and given["cohort_tables"]:
        raise InputError(
            "--keep-tables and --cohort-tables are two ways to keep them: give one, or turn off "
            "that of a basis file with --no-keep-tables or --no-cohort-tables"
        )
    return COHORT if given["cohort_tables"] else bool(given["keep_tables"])


def _own_bereavement(sources: TableSources) -> Bereavement:
    given = sources.given
    rows = [parsing.numbers(text, "--bereavement") for text in given["bereavement"]]
    own = (
        mortality_from(given["survivors"], 2, "--survivor-table", sources)
        if given["survivors"]
        else None
    )
    until, ages, half_life = (
        parsing.numbers(given[name] or "", flag(name))
        for name in ("until", "bereavement_ages", "half_life")
    )
    if until and half_life:
        raise InputError("--half-life takes the place of --until: give only one")
    columns = 2 if half_life else len(until) + 1
    shape = (len(ages), columns) if ages else (columns,)
    if len(rows) > 2 or any(len(row) != np.prod(shape) for row in rows) or not (rows or own):
        each = "a factor for every band: one more than --until has values"
        if half_life:
            each = "the factor at the death and the lasting one"
        example = ",".join((["2"] * (columns - 1) + ["1.2"]) * max(len(ages), 1))
        raise InputError(
            f"give --bereavement once or twice, each time with {each}"
            + (", for each of --bereavement-ages in turn" if ages else "")
            + f", as in --bereavement {example}"
        )
    factors = np.reshape((rows * 2)[:2], (2, *shape)) if rows else None
    years = half_life[0] if len(half_life) == 1 else half_life or None
    return Bereavement(factors, until, own, ages or None, years)
