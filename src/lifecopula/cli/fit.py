"""`lifecopula fit`."""

from __future__ import annotations

from typing import Any

import click
import pandas as pd

from .. import plot
from ..contracts.benefits import Annuity
from ..fitting.diagnostics.check import observed_and_expected
from ..fitting.diagnostics.doubts import about_reporting
from ..fitting.estimation.results import warn_of_notes
from ..fitting.model_ranking import rank_models
from ..fitting.models.couples_fit import CouplesFit
from ..fitting.models.margins import LAWS
from ..fitting.records.observed import checked_couples
from ..io.saved import save
from ..lives.basis import ANCHORS, ON
from ..lives.description import dependence_of
from ..lives.queries import TYPICAL_AGES, typical_couple
from ..support.errors import InputError
from ..valuation.pricing import present_value
from . import output, parsing
from .command import Command
from .files import INPUT, OUTPUT
from .models import mortality_from
from .options import (
    couples_options,
    format_option,
    table_file_options,
)
from .sources import TableSources, couples_file, couples_from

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
@click.option(
    "--scale", "scales", type=INPUT, multiple=True, help="Each table's improvement scale."
)
@click.option("--base-year", type=int, help="The year of the tables that --scale improves.")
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
    if (figure and not picture) or (given["until"] and not given["widowhood"]):
        raise InputError("--figure needs --plot FILE, and --until needs --widowhood")
    if (given["multiples"] or given["scales"] or given["base_year"]) and not given["tables"]:
        raise InputError("--multiples, --scale and --base-year need --table")
    file, sources = couples_file(couples, given), TableSources(given, "table_")
    fixed = mortality_from(given["tables"], 2, "--table", sources) if given["tables"] else []
    sources.warn_if_unused()
    if picture:
        output.figure_ending(picture)
    data = couples_from(file, given)
    ranked = rank_models(
        data,
        fixed or given["law"] or "gompertz",
        [parsing.family_from(text) for text in given["copulas"]] or None,
        on=given["on"],
        anchor=given["anchor"],
        bereavement=parsing.numbers(given["until"], "--until") if given["until"] else None,
        tie_days=given["tie_days"],
        widowhood=given["widowhood"],
        multiples=given["multiples"],
        covariates=given["covariates"],
        unreported=given["unreported"] and [int(x) for x in given["unreported"].split(",")],
    )
    readings = _best_of_each_reading(ranked)
    wanted = ranked[ranked["unreported"] != ""] if given["unreported"] else ranked
    best: CouplesFit | None = wanted["fit"].iloc[0]
    if best is None:
        raise InputError(f"no family could be fitted: {wanted['note'].iloc[0]}")
    warn_of_notes(best)
    if picture:
        is_risk_unknown = checked_couples(data).has_windows or _has_unreported(best)
        figure = figure or ("check" if is_risk_unknown else "kaplan-meier")
        with output.figure(picture) as ax:
            if figure in _CHECKS:
                plot.observed_and_expected(data, best, by=_CHECKS[figure], ax=ax)
            else:
                plot.kaplan_meier(data, best, ax=ax)
    if target:
        save(best, target)
    table = ranked.drop(columns="fit")
    if style != "table":
        output.show(table, style)
        return
    table["note"] = _notes_in_brief(ranked)
    output.show(table, style, {} if any(table["note"]) else {"note": ""})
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
    if len(readings) == 2:
        _show_both_readings(readings)
    if target:
        click.echo(f"\nSaved to {target}")


def _has_unreported(fit: CouplesFit) -> bool:
    return any(name.startswith("unreported_") for name in fit.params.index)


def _best_of_each_reading(ranked: pd.DataFrame) -> dict[str, CouplesFit]:
    best: dict[str, CouplesFit] = {}
    for one in ranked["fit"].dropna():
        best.setdefault("some unreported" if _has_unreported(one) else "as recorded", one)
    return best


def _show_both_readings(readings: dict[str, CouplesFit]) -> None:
    """What the choice between the two readings does to a price."""
    rows, pension = [], Annuity("reversionary")
    for reading, one in readings.items():
        try:
            couple = typical_couple(one.model)
        except InputError:  # the given tables do not cover these ages
            return
        value, apart = (present_value(pension, x, 0.05) for x in (couple, couple.independent()))
        rows.append(
            {
                "first deaths": reading,
                "model": dependence_of(one.model),
                "aic": one.aic,
                "annuity": value,
                "if independent": apart,
                "change": value / apart - 1,
            }
        )
    click.echo(
        "\nThe data alone may not choose between these two readings. Under the best fit of each, "
        "an annuity of 1 to the second life after the first has died, at ages {} and {} and 5%, "
        "is:".format(*TYPICAL_AGES)
    )
    output.show(pd.DataFrame(rows), "table")


def _notes_in_brief(ranked: pd.DataFrame) -> list[str]:
    """Each row's notes in a few words, without those that are about the data and so on all rows."""
    notes = [(note,) if one is None else one.notes for one, note in ranked[["fit", "note"]].values]
    on_all = set.intersection(*(set(one.notes) for one in ranked["fit"].dropna()))

    def brief(note: str) -> str:
        if note.startswith("the data reject this model"):
            return "rejected by the data"
        return "deaths may be unreported" if about_reporting([note]) else note

    return ["; ".join(brief(x) for x in own if x not in on_all or brief(x) != x) for own in notes]
