"""`lifecopula tables` and `lifecopula copulas`."""

from __future__ import annotations

from typing import Any

import click
import numpy as np
import pandas as pd

from .. import plot
from ..copulas.registry import families, family_named
from ..fitting.laws.fit import fit_law
from ..fitting.laws.forms import FORMS
from ..io import bundled
from ..io.saved import save
from ..io.tables.soa import search_soa_tables
from ..mortality.laws import Law
from ..mortality.survival_curve import as_mortality
from ..support.errors import InputError
from . import output, parsing
from .command import Command
from .files import INPUT, OUTPUT
from .options import format_option, table_file_options
from .sources import TableSources


@click.command(cls=Command)
@click.argument("search", nargs=-1)
@click.option(
    "--show",
    "name",
    type=INPUT,
    metavar="TABLE",
    help="Print a table (a name, SOA id or file) as it is read.",
)
@click.option("--law", type=click.Choice(list(FORMS)), help="Fit this law to it, on the log scale.")
@click.option("--ages", metavar="FIRST:LAST", help="The ages to which the law is fitted.")
@click.option("--output", "-o", "target", type=OUTPUT, help="Save the law as JSON, for --table.")
@click.option("--plot", "picture", type=OUTPUT, help="Save the fitted law against the table.")
@table_file_options()
@format_option
def tables(
    search: tuple[str, ...],
    name: str | None,
    law: str | None,
    ages: str | None,
    target: str | None,
    picture: str | None,
    style: str,
    **options: Any,
) -> None:
    """List the named tables, SEARCH the SOA collection, or show one table.

    \b
    Examples:
      lifecopula tables
      lifecopula tables 1980 CSO female
      lifecopula tables --show tmi2011.xlsx --column pria
      lifecopula tables --show tmi-2019-male --law makeham --plot law.png
      lifecopula tables --show tmi-2019-male --law gompertz --ages 30:65 -o men.json
    """
    if (law and not name) or ((picture or ages or target) and not law):
        raise InputError("--law needs --show, and --plot needs --law, as do --ages and --output")
    if target and not target.lower().endswith(".json"):
        raise InputError(f"a law is saved as JSON, so --output must end in .json, not {target!r}")
    sources = TableSources(options)
    if search and name:
        raise InputError("give either words to search for, or --show")
    if name is None:
        sources.warn_if_unused()
        output.show(search_soa_tables(" ".join(search)) if search else bundled.tables(), style)
        return
    (found,) = sources.for_lives([name], 1)
    sources.warn_if_unused()
    table: Any = found.to_table() if isinstance(found, Law) else found
    if not hasattr(table, "to_frame"):
        raise InputError(f"{table!r} has rates for each age at issue: use .selected(age) in Python")
    if law is None:
        output.show(table.to_frame().reset_index().rename(columns=str), style)
        return
    span = ages and np.atleast_1d(parsing.ages([ages])[0]).tolist()
    fit = fit_law(as_mortality(table, "--show"), law, span or None, "log-least-squares")
    if target:
        save(fit, target)
    if picture:
        with output.figure(picture) as ax:
            plot.law_fit(fit, ax)
    if style == "table":
        click.echo(fit.summary())
    else:
        output.show(fit.errors.reset_index(), style)


@click.command(cls=Command)
@format_option
def copulas(style: str) -> None:
    """List the copula families, built in and from plugins.

    \b
    Example:
      lifecopula copulas --format json
    """
    rows = []
    for name in families():
        family = family_named(name)
        ranges = [f"{k} {allowed}".strip() for k, allowed in family.parameters.items()]
        rows.append((name, "; ".join(ranges) or "none", family.__module__.split(".")[0]))
    output.show(pd.DataFrame(rows, columns=["name", "parameters", "package"]), style)
