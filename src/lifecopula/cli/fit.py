"""`lifecopula fit`."""

from __future__ import annotations

import re
from typing import Any

import click

from .. import plot
from ..fitting.check import observed_and_expected
from ..fitting.couples_fit import CouplesFit
from ..fitting.margins import LAWS
from ..fitting.model_ranking import rank_models
from ..fitting.results import warn_of_notes
from ..io.couples import read_couples
from ..io.files import refuse_overwriting
from ..io.saved import save
from ..lives.model import ANCHORS, ON
from ..support.errors import InputError
from . import output, parsing
from .models import mortality_from
from .options import (
    couples_options,
    format_option,
    table_file_options,
)
from .sources import TableSources, couples_from, own_file

_CHECKS = {"check": "time", "check-by-age": "age", "check-close": "close"}
_FIGURES = ("kaplan-meier", *_CHECKS)


@click.command()
@click.argument("couples")
@click.option("--output", "-o", "target", metavar="FILE", help="Save the best fit here, as JSON.")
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
@click.option("--scale", "scales", multiple=True, help="Each table's improvement scale.")
@click.option("--base-year", type=int, help="The year of the tables that --scale improves.")
@click.option(
    "--covariate",
    "covariates",
    multiple=True,
    metavar="COLUMN",
    help="A column that acts on each life's force, or gap for the age gap. Repeat for more.",
)
@click.option(
    "--widowhood", is_flag=True, help="Also rank models with a common shock and bereavement."
)
@click.option(
    "--until", metavar="YEARS,...", help="The ends of the bands of bereavement.  [default: 0.25,1]"
)
@click.option(
    "--tie-days",
    type=float,
    help="Deaths this close count as tied.  [default: 5.5 with --widowhood]",
)
@couples_options
@table_file_options("table-")
@format_option
@click.option(
    "--plot", "picture", metavar="FILE", help="Save a figure of the best fit against the data."
)
@click.option("--figure", type=click.Choice(_FIGURES), help="Which one.  [default: kaplan-meier]")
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
    file, sources = own_file(couples, given, read_couples), TableSources(given, "table_")
    fixed = mortality_from(given["tables"], 2, "--table", sources) if given["tables"] else []
    sources.warn_if_unused()
    refuse_overwriting([target, picture], [file.path, *sources.files])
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
    )
    best: CouplesFit | None = ranked["fit"].iloc[0]
    if best is None:
        raise InputError(f"no family could be fitted: {ranked['note'].iloc[0]}")
    warn_of_notes(best)
    if picture:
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
    table["note"] = [_in_brief(note) for note in table["note"]]
    output.show(table, style, {} if any(table["note"]) else {"note": ""})
    click.echo(f"\nBest: {best.summary()}\n\nSurvivors' deaths, by time since the first death:")
    check = observed_and_expected(data, best)[["band", "observed", "expected"]]
    output.show(check, style)
    if best.model.shock or best.model.bereavement:
        click.echo("\nThose of the first band, by the couple's mean age:")
        close = observed_and_expected(data, best, by="close")
        output.show(close[["band", "observed", "expected"]], style)
    if target:
        click.echo(f"\nSaved to {target}")


def _in_brief(note: str) -> str:
    """A row's notes in short: without the counts of deaths, or the note that every row has."""
    note = re.sub(r"the data reject this model.*?; try [^;]*", "rejected by the data", note)
    return re.sub(r"(; )?[\d,]+ rows repeat another[^;]*", "", note)
