"""`lifecopula experience`."""

from __future__ import annotations

from typing import Any

import click

from .. import plot
from ..fitting.diagnostics.experience import experience as study
from ..fitting.models.couples_fit import CouplesFit
from ..lives.description import bases_in_brief, dependence_of
from ..lives.model import JointModel
from ..support.errors import InputError
from . import output, parsing
from .command import Command
from .files import INPUT, OUTPUT
from .models import DEFAULT_TABLES, mortality_from, saved_model
from .options import couples_options, format_option, scale_options, table_file_options
from .sources import TableSources, couples_file, couples_from


@click.command(cls=Command)
@click.argument("couples", type=INPUT)
@click.option(
    "--table",
    "tables",
    type=INPUT,
    multiple=True,
    metavar="TABLE",
    help="Each life's standard table.  [default: TMI 2019 male, female]",
)
@scale_options
@click.option(
    "--model", type=INPUT, metavar="FILE", help="A saved fit or model, or a ready one, instead."
)
@click.option(
    "--by",
    type=click.Choice(["age", "time", "none"]),
    default="age",
    help="Bands of age, or of time since the spouse's death.  [default: age]",
)
@click.option("--until", metavar="YEARS,...", help="The ends of all bands but the last.")
@couples_options
@table_file_options("table-")
@format_option
@click.option("--plot", "picture", type=OUTPUT, help="Save a figure of the ratios.")
def experience(couples: str, by: str, style: str, picture: str | None, **given: Any) -> None:
    """Set the deaths in a file of COUPLES against those expected, married and widowed.

    \b
    Examples:
      lifecopula experience couples.csv --table men.csv --table women.csv --plot ratios.png
      lifecopula experience couples.csv --model fit.json --by time
    """
    file, sources = couples_file(couples, given), TableSources(given, "table_")
    model: JointModel | CouplesFit
    if not given["model"]:
        model = JointModel(mortality_from(given["tables"] or DEFAULT_TABLES, 2, "--table", sources))
    elif given["tables"] or given["scales"] or given["base_year"]:
        raise InputError("--model has its own tables: drop --table, --scale and --base-year")
    else:
        model = saved_model(given["model"])
    sources.warn_if_unused()
    until = parsing.numbers(given["until"], "--until") if given["until"] else None
    table = study(couples_from(file, given), model, None if by == "none" else by, until)
    if picture:
        with output.figure(picture) as ax:
            plot.experience(table, ax)
    # JSON has no infinity, so the last band has no end.
    output.show(
        table.replace({"end": {float("inf"): float("nan")}}), style, {"start": "", "end": ""}
    )
    if style == "table":
        click.echo("\nExposure is in years, and low to high is a 95% interval.")
        joint = model if isinstance(model, JointModel) else model.model
        output.show_basis(bases_in_brief({dependence_of(joint): joint}))
