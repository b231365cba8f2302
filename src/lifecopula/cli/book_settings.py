"""How to value a book, as the options of the base or of a scenario say."""

from __future__ import annotations

from collections.abc import Collection, Sequence
from typing import NamedTuple

from ..contracts.interest import Interest
from ..io.bundled import READY_MODELS
from ..lives.model import JointModel
from ..mortality.base import Mortality
from ..mortality.survival_curve import as_mortality
from ..portfolio.reading.assumptions import Assumptions
from ..portfolio.schema.headers import lives_in, needs_no_second_age
from ..portfolio.valuer import Options, Valuer
from ..support.dates import as_dates, one_date
from ..support.errors import InputError
from ..valuation.comparison import named_models
from . import parsing
from .models import chosen_models, mortality_multiple, saved_model
from .options import OptionValues
from .sources import TableSources, interest_from, require_curve_for


class BookSettings(NamedTuple):
    models: dict[str, JointModel]
    interest: Interest
    options: Options
    multiple: float
    covariates: list[tuple[str, str]]
    fractional: str
    has_scales: bool

    def apply_to(self, valuer: Valuer) -> None:
        valuer.row_models.fractional = self.fractional
        valuer.row_models.improves_tables = self.has_scales
        if len(self.models) == 1 == len(valuer.models):
            valuer.suffixes = [""]  # a lone model keeps its name, but its columns need none


def settings_from(
    given: OptionValues, columns: Collection[str], dayfirst: bool | None
) -> BookSettings:
    sources = TableSources(given, "table_")
    defaults = parsing.named_values(given["defaults"], "--defaults")
    used = {*columns, *Assumptions(defaults, None).defaults}
    lives = 2 if needs_no_second_age(used) else lives_in(used)
    if lives == 1 and not (given["tables"] or given["models"]):
        raise InputError(
            "the book has one age on each row, and no sex. For couples, add a column age_2. For "
            "single lives, add a column sex_1, or give them all one with --defaults sex_1=male"
        )
    chosen = chosen_models(lives, given, sources)
    interest = interest_from(given["interest"] or "", "--interest", given["extrapolate"])
    later = None
    if given["valuation_interest"]:
        later = interest_from(
            given["valuation_interest"], "--valuation-interest", given["extrapolate"]
        )
    require_curve_for(given["extrapolate"], interest, later)
    date = given["valuation_date"] and str(
        as_dates(one_date(given["valuation_date"], "--valuation-date", dayfirst))
    )
    options = Options(
        tables=_named_tables(given["named"], sources),
        workers=given["workers"],
        valuation_interest=later,
        valuation_date=date,
        sexes=given["sexes"] and given["sexes"].split(","),
        ages=given["ages"],
        defaults=defaults,
        codes=parsing.codes(given["codes"]),
    )
    sources.warn_if_unused()
    models = chosen.alternatives or named_models(chosen.base, None)
    if len(models) == 1 and any(name in READY_MODELS for name in given["models"]):
        (model,) = models.values()
        models = {given["models"][0]: model} if model == saved_model(given["models"][0]) else models
    return BookSettings(
        models,
        interest,
        options,
        mortality_multiple(given),
        chosen.covariates_in_words,
        sources.fractional,
        bool(given["scales"]),
    )


def _named_tables(definitions: Sequence[str], sources: TableSources) -> dict[str, Mortality]:
    tables = {}
    for definition in definitions:
        name, equals, source = definition.partition("=")
        if not equals:
            raise InputError(f"--named-table takes NAME=TABLE, not {definition!r}")
        tables[name] = as_mortality(sources.one(source), "--named-table")
    return tables
