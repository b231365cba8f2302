"""`lifecopula fit`."""

from __future__ import annotations

import functools
from typing import Any

import click
import pandas as pd

from .. import plot
from ..fitting.diagnostics.check import observed_and_expected
from ..fitting.diagnostics.doubts import Misfit
from ..fitting.estimation.results import warn_of_notes
from ..fitting.model_ranking import rank_models
from ..fitting.models.couples_fit import CouplesFit
from ..fitting.models.further_terms import DECAYING
from ..fitting.models.margins import LAWS
from ..fitting.records.observed import checked_couples
from ..io.saved import save
from ..lives.basis import ANCHORS, ON
from ..support.errors import InputError
from . import output, parsing
from .command import Command
from .files import INPUT, OUTPUT
from .fit_report import ON_READINGS, prices_by_reading, report_fit
from .models import mortality_from
from .options import couples_options, format_option, scale_options, table_file_options
from .report import report_option
from .sources import TableSources, couples_file, couples_from
from .wording import flag

_CHECKS = {"check": "time", "check-by-age": "age", "check-close": "close"}
_FIGURES = ("kaplan-meier", *_CHECKS)


@click.command(cls=Command)
@click.argument("couples", type=INPUT)
@click.option("--output", "-o", "target", type=OUTPUT, help="Save the best fit here, as JSON.")
@click.option(
    "--copula",
    "copulas",
    multiple=True,
    metavar="NAME",
    help="A family to try, or as in 'rotated(clayton, 180)'.  [default: all with a density]",
)
@click.option("--law", type=click.Choice(LAWS), help="Each life's law.  [default: gompertz]")
@click.option(
    "--table",
    "tables",
    type=INPUT,
    multiple=True,
    metavar="TABLE",
    help="A fixed table for each life, in place of --law.",
)
@click.option(
    "--on",
    multiple=True,
    type=click.Choice(ON),
    default=["cdf"],
    help="Repeat to try both.  [default: cdf]",
)
@click.option(
    "--anchor",
    multiple=True,
    type=click.Choice(ANCHORS),
    default=["birth"],
    help="Repeat to try both.  [default: birth]",
)
@click.option("--multiples", is_flag=True, help="Fit a multiple of each --table's force.")
@scale_options
@click.option(
    "--covariate",
    "covariates",
    multiple=True,
    metavar="COLUMN",
    help="A column that acts on each life's force, or gap for the age gap. Repeat for more.",
)
@click.option(
    "--widowhood",
    is_flag=True,
    help="Also rank a shock and bereavement, and unreported deaths if the data suggest them.",
)
@click.option(
    "--until", metavar="YEARS,...", help="The ends of the bands of bereavement.  [default: 0.25,1]"
)
@click.option(
    "--decaying", is_flag=True, help="In place of --until, factors that decay with a half-life."
)
@click.option(
    "--bereavement-ages",
    metavar="AGE,...",
    help="Also rank each kind of bereavement with its factors fitted at these ages, as in 70,90.",
)
@click.option(
    "--unreported",
    type=click.Choice(["1", "2", "1,2"]),
    metavar="1|2|1,2",
    help="The lives whose deaths, if first, may be reported only with the second. The fit that is "
    "shown and saved allows for that.",
)
@click.option(
    "--tie-days",
    type=float,
    help="Deaths this close count as tied.  [default: 5.5 with --widowhood or --unreported]",
)
@couples_options
@table_file_options("table-")
@format_option
@report_option
@click.option(
    "--plot", "picture", type=OUTPUT, help="Save a figure of the best fit against the data."
)
@click.option(
    "--figure",
    type=click.Choice(_FIGURES),
    help="Which one.  [default: kaplan-meier, or check if the numbers at risk are unknown]",
)
def fit(
    couples: str,
    target: str | None,
    style: str,
    picture: str | None,
    figure: str | None,
    report: str | None,
    **given: Any,
) -> None:
    """Fit dependence models to a file of COUPLES, rank them by AIC, and check the best.

    \b
    Examples:
      lifecopula fit couples.csv --widowhood --output model.json --plot fit.png --figure check
      lifecopula fit annuities.csv --widowhood --unreported 2 --output model.json
      lifecopula fit cemetery.csv --start 2000 --end 2020 --all-died
      lifecopula fit couples.xlsx --on cdf --on survival --anchor birth --anchor issue
      lifecopula fit couples.csv --table men.csv --table women.csv --multiples --covariate gap
      lifecopula fit dates.csv --end 2019-12-31 --anchor issue --table men.csv --table women.csv
    """
    if given["tables"] and (given["law"] or len(given["tables"]) > 2):
        raise InputError("give either --law, or --table twice")
    if (figure and not (picture or report)) or (given["until"] and not given["widowhood"]):
        raise InputError(
            "--figure needs --plot FILE or --report FILE, and --until needs --widowhood"
        )
    if (given["decaying"] or given["bereavement_ages"]) and not given["widowhood"]:
        raise InputError("--decaying and --bereavement-ages need --widowhood")
    if given["decaying"] and given["until"]:
        raise InputError("--decaying takes the place of --until: give only one")
    until, ages = (parsing.numbers(given[x] or "", flag(x)) for x in ("until", "bereavement_ages"))
    if (given["multiples"] or given["scales"] or given["base_year"]) and not given["tables"]:
        raise InputError("--multiples, --scale and --base-year need --table")
    file, sources = couples_file(couples, given), TableSources(given, "table_")
    fixed = mortality_from(given["tables"], 2, "--table", sources) if given["tables"] else []
    sources.warn_if_unused()
    data = couples_from(file, given)
    ranked = rank_models(
        data,
        fixed or given["law"] or "gompertz",
        [parsing.family_from(text) for text in given["copulas"]] or None,
        on=given["on"],
        anchor=given["anchor"],
        bereavement=DECAYING if given["decaying"] else until or None,
        bereavement_ages=[None, ages] if ages else None,
        tie_days=given["tie_days"],
        widowhood=given["widowhood"],
        multiples=given["multiples"],
        covariates=given["covariates"],
        unreported=given["unreported"] and [int(x) for x in given["unreported"].split(",")],
    )
    wanted = ranked[ranked["unreported"] != ""] if given["unreported"] else ranked
    best: CouplesFit | None = wanted["fit"].iloc[0]
    if best is None:
        raise InputError(f"no family could be fitted: {wanted['note'].iloc[0]}")
    warn_of_notes(best)
    is_risk_unknown = checked_couples(data).has_windows or _has_unreported(best)
    figure = figure or ("check" if is_risk_unknown else "kaplan-meier")
    draw = functools.partial(plot.kaplan_meier, data, best, None)
    if figure in _CHECKS:
        draw = functools.partial(plot.observed_and_expected, data, best, None, _CHECKS[figure])
    if picture:
        with output.figure(picture) as ax:
            draw(ax)
    if target:
        save(best, target)
    table = ranked.drop(columns="fit")
    in_brief = table.assign(note=_notes_in_brief(ranked))
    readings = prices_by_reading(_best_of_each_reading(ranked))
    if report:
        report_fit(report, data, in_brief, best, readings, None if figure == "check" else draw)
    if style != "table":
        output.show(table, style)
        return
    output.show(in_brief, style, {} if any(in_brief["note"]) else {"note": ""})
    heading = "Best with unreported deaths" if given["unreported"] else "Best"
    click.echo(
        f"\n{heading}: {best.summary()}\n\nSurvivors' deaths, by time since the first death:"
    )
    check = observed_and_expected(data, best)[["band", "observed", "expected"]]
    output.show(check, style)
    if best.model.shock or best.model.bereavement:
        click.echo("\nThose of the first band, by the couple's mean age:")
        close = observed_and_expected(data, best, by="close")
        output.show(close[["band", "observed", "expected"]], style)
    if readings is not None:
        click.echo(f"\n{ON_READINGS}")
        output.show(readings, style)
    if target:
        click.echo(f"\nSaved to {target}")


def _has_unreported(fit: CouplesFit) -> bool:
    return any(name.startswith("unreported_") for name in fit.params.index)


def _best_of_each_reading(ranked: pd.DataFrame) -> dict[str, CouplesFit]:
    best: dict[str, CouplesFit] = {}
    for one in ranked["fit"].dropna():
        best.setdefault("some unreported" if _has_unreported(one) else "as recorded", one)
    return best


def _notes_in_brief(ranked: pd.DataFrame) -> list[str]:
    """Each row's notes in a few words, without those that are about the data and so on all rows."""
    notes = [(note,) if one is None else one.notes for one, note in ranked[["fit", "note"]].values]
    on_all = set.intersection(*(set(one.notes) for one in ranked["fit"].dropna()))

    def brief(note: str) -> str:
        if not isinstance(note, Misfit):
            return note
        return "rejected by the data" if note.is_rejection else "deaths may be unreported"

    return ["; ".join(brief(x) for x in own if x not in on_all or brief(x) != x) for own in notes]
