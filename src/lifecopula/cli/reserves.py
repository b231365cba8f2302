"""`lifecopula reserves`."""

from __future__ import annotations

import contextlib
import functools
from collections.abc import Mapping
from typing import Any

import click
import pandas as pd

from .. import plot
from ..io.writing.writers import ending_of, write_chunks
from ..io.writing.xlsx import WorkbookWriter
from ..lives.model import same_ages
from ..lives.status import status_named
from ..support.errors import InputError
from ..support.words import ORDINALS, listed, yes_or_no
from ..valuation.modified import LEVEL, METHODS, method_named
from ..valuation.reserve_table import reserve_table
from . import output
from .files import OUTPUT
from .options import format_option
from .quote import ManyAges, quote_from, quote_options
from .report import report_option, section, write_report

_WHEN = "at the end of each year, just before the premium that is then due"


@click.command(cls=ManyAges)
@quote_options
@click.option(
    "--method",
    "--methods",
    "methods",
    multiple=True,
    callback=lambda _, __, methods: tuple(map(method_named, methods)),
    metavar="METHOD",
    help=f"One of {', '.join(METHODS)}. Repeat for more.  [default: level]",
)
@click.option("--zillmer", type=float, help="The initial expense of the method zillmer, as a sum.")
@click.option(
    "--alive",
    metavar="YES,NO",
    help="Whether each life is alive, or a status such as last, if only that is known to hold.  "
    "[default: all are]",
)
@format_option
@click.option(
    "--output", "-o", "target", type=OUTPUT, help="Write the reserves as csv, tsv, xlsx or parquet."
)
@report_option
@click.option("--plot", "picture", type=OUTPUT, help="Save a figure as png, svg or pdf.")
def reserves(
    style: str, target: str | None, picture: str | None, report: str | None, **options: Any
) -> None:
    """List a policy's reserves by year and method, under independence and under dependence.

    \b
    Examples:
      lifecopula reserves --ages 35 32 --product endowment --term 25 --copula fgm:0.8
      lifecopula reserves --ages 35 32 --premium-term 25 --method level --method new-jersey
      lifecopula reserves --ages 60 57 --status last --alive no,yes --model fit.json -o widow.csv
    """
    if target:
        ending_of(target)
    policy, lives, rates, _, models, basis = quote_from(options)
    alive = _alive(options["alive"]) if options["alive"] else None
    methods, zillmer = options["methods"] or [LEVEL], options["zillmer"] or 0.0
    tables = {
        name: reserve_table(policy, same_ages(lives, model), rates, methods, alive, zillmer)
        for name, model in models.items()
    }
    premiums = _premiums(tables)
    rows = pd.concat(tables, names=["model"]).reset_index()
    draw = functools.partial(plot.reserve_table, pd.concat(tables, axis=1).sort_index())
    basis.insert(1, ("Reserves", f"{_WHEN}, given that {_in_words(alive)}"))
    basis[2:2] = [("Zillmer's expense", f"{zillmer:,.12g}")] if zillmer else []
    if target:
        sheets = {"premiums": premiums, "basis": pd.DataFrame(basis, columns=["item", "value"])}
        write_chunks([rows], target, functools.partial(_add_sheets, sheets), "reserves")
    if picture:
        with output.figure(picture) as ax:
            draw(ax)
    if report:
        sections = [section("Yearly premiums", table=premiums), section("Reserves", draw=draw)]
        sections += [
            section("", f"Under {x}:", own.reset_index(), {"t": "year"})
            for x, own in tables.items()
        ]
        write_report(report, "Reserves under dependence", _result(tables), sections, basis)
    if style != "table":
        output.show(rows, style)
        return
    click.echo("Yearly premiums:")
    output.show(premiums, style)
    for name, table in tables.items():
        click.echo(f"\nReserves under {name}:")
        output.show(table.reset_index(), style)
    output.show_basis(basis)


def _alive(text: str) -> list[bool] | str:
    if "," not in text:
        with contextlib.suppress(InputError):
            status_named(text)
            return text
    return [yes_or_no(word) for word in text.split(",")]


def _add_sheets(sheets: Mapping[str, pd.DataFrame], writer: WorkbookWriter) -> None:
    for name, sheet in sheets.items():
        writer.add_sheet(name, [sheet])


def _premiums(tables: dict[str, pd.DataFrame]) -> pd.DataFrame:
    rows = pd.DataFrame(
        {"model": name, "method": method} | own
        for name, table in tables.items()
        for method, own in table.attrs["premiums"].items()
    )
    is_same = rows["renewal"].equals(rows.get("after_year_20"))
    return rows.drop(columns="after_year_20") if is_same else rows


def _in_words(alive: list[bool] | str | None) -> str:
    if isinstance(alive, str):
        return f"the status {alive} holds, without knowing who is alive"
    if not alive or all(alive):
        return "all are alive"
    living = [nth for nth, flag in zip(ORDINALS, alive, strict=False) if flag]
    return (
        f"only the {listed(living)} {'is' if len(living) == 1 else 'are'} alive"
        if living
        else "all are dead"
    )


def _result(tables: dict[str, pd.DataFrame]) -> str:
    """The first method's reserve in one year that is typical."""
    both = pd.concat({name: table.iloc[:, 0] for name, table in tables.items()}, axis=1).dropna()
    method, year = next(iter(tables.values())).columns[0], both.index[min(len(both) // 2, 9)]
    values = [f"{output.figure_in_words(x)} under {name}" for name, x in both.loc[year].items()]
    return f"At the end of year {year}, the {method} reserve is {listed(values)}."
