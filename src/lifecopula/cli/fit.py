"""`lifecopula fit`."""

from __future__ import annotations

from typing import Any

import click

from .. import plot
from ..fitting.couples import rank_models
from ..fitting.margins import LAWS
from ..io.couples import read_couples
from ..io.files import refuse_overwriting
from ..io.saved import save
from ..lives.model import ANCHORS, ON
from ..support.errors import InputError
from . import output
from .basis import file_options, format_option, table_from


@click.command()
@click.argument("couples")
@click.option("--output", "-o", "target", metavar="FILE", help="Save the best fit here, as JSON.")
@click.option(
    "--copula",
    "copulas",
    multiple=True,
    metavar="NAME",
    help="A family to try.  [default: all with a density]",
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
@click.option("--end", metavar="DATE", help="The last day of observation, for a file of dates.")
@click.option("--dayfirst/--monthfirst", default=None, help="How to read 01/02/1990.")
@file_options
@format_option
@click.option(
    "--plot", "picture", metavar="FILE", help="Save the best fit against the Kaplan-Meier curves."
)
def fit(
    couples: str,
    target: str | None,
    copulas: tuple[str, ...],
    law: str | None,
    tables: tuple[str, ...],
    on: tuple[str, ...],
    anchor: tuple[str, ...],
    style: str,
    picture: str | None,
    **reading: Any,
) -> None:
    """Fit dependence models to a file of COUPLES, and rank them by AIC.

    \b
    Examples:
      lifecopula fit couples.csv --output model.json --plot fit.png
      lifecopula fit couples.xlsx --on cdf --on survival --anchor birth --anchor issue
      lifecopula fit dates.csv --end 2019-12-31 --table tmi-2019-male --table tmi-2019-female
    """
    if tables and (law or len(tables) != 2):
        raise InputError("give either --law, or --table twice")
    fixed = [table_from(name, None, {}) for name in tables]
    for written in (target, picture):
        refuse_overwriting(written, couples, *(file for _, file in fixed if file))
    data = read_couples(couples, **reading)
    laws = [table for table, _ in fixed] or law or "gompertz"
    ranked = rank_models(data, laws, copulas or None, on, anchor)
    best = ranked["fit"].iloc[0]
    if best is None:
        raise InputError(f"no family could be fitted: {ranked['note'].iloc[0]}")
    best._warn()
    if target:
        save(best, target)
    if picture:
        with output.figure(picture) as ax:
            plot.kaplan_meier(data, best, ax=ax)
    output.show(ranked.drop(columns="fit"), style, {} if any(ranked["note"]) else {"note": ""})
    if style == "table":
        click.echo(f"\nBest: {best.summary()}" + (f"\nSaved to {target}" if target else ""))
