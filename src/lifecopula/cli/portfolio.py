"""`lifecopula portfolio`."""

from __future__ import annotations

import ctypes
import functools
import itertools
import platform
from pathlib import Path
from typing import Any

import click

from .. import plot
from ..io.books.reader import portfolio_chunks, read_portfolio
from ..io.cells.sheet import FileOptions
from ..io.writing.report import Valuation, valuer_for_report
from ..io.writing.writers import ending_of, write_chunks
from ..portfolio.reading.ages import AGE_BASES
from ..portfolio.schema.columns import COLUMNS
from ..portfolio.schema.headers import HEADERS
from ..portfolio.valuer import Valuer
from ..support.errors import warn
from ..valuation.scenarios import models_to_stress, paired_with
from . import output
from .basis_file import in_scenario, scenario_options, scenarios_in_words
from .book_settings import settings_from
from .book_totals import show_totals
from .command import Command
from .files import INPUT, NAMED_INPUT, OUTPUT
from .options import (
    basis_options,
    codes_option,
    dayfirst_option,
    extrapolate_option,
    file_options,
    format_option,
    sensitivities_option,
    table_file_options,
)
from .report import cover, report_option, section, section_of, write_report
from .sources import own_file, without_idle_extrapolation
from .terms import with_default

_M_ARENA_MAX = -8  # glibc's code for the greatest number of heaps
_SKIPPED_SHOWN = 20


class _ListsColumns(Command):
    """A command whose help ends with the columns of a book."""

    def format_epilog(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        with formatter.section("Columns"):
            lines = [(", ".join(one.names(2)), with_default(one)) for one in COLUMNS.values()]
            formatter.write_dl(lines)


@click.command(cls=_ListsColumns)
@click.argument("policies", type=INPUT)
@click.option(
    "--output",
    "-o",
    "target",
    type=OUTPUT,
    help="Write every policy's values as csv, tsv, xlsx or parquet.",
)
@click.option("--cashflows", type=OUTPUT, help="Write the expected cash flows of each year.")
@click.option("--plot", "picture", type=OUTPUT, help="Save a figure of those cash flows.")
@click.option(
    "--interest",
    type=INPUT,
    default="5%",
    show_default=True,
    metavar="RATE",
    help="0.05, 5%, a file of spot rates from issue, or vasicek:RATE,SPEED,MEAN,VOLATILITY or "
    "cir:... for a random rate.",
)
@click.option(
    "--valuation-interest",
    type=INPUT,
    metavar="RATE",
    help="For reserves: a rate, or a file of today's spot rates.",
)
@extrapolate_option
@click.option("--valuation-date", metavar="DATE", help="For a book with dates.")
@click.option(
    "--ages",
    type=click.Choice(AGE_BASES),
    default="exact",
    help="Ages from dates.  [default: exact]",
)
@click.option(
    "--sexes", metavar="SEX,SEX", help="Those of the model's lives.  [default: male,female]"
)
@click.option(
    "--defaults",
    "--default",
    multiple=True,
    metavar="COLUMN=VALUE",
    help="A value for a column's blank cells, or for a column that is absent. Repeat for more.",
)
@codes_option
@dayfirst_option
@file_options()
@basis_options
@table_file_options("table-")
@click.option(
    "--named-table",
    "named",
    type=NAMED_INPUT,
    multiple=True,
    metavar="NAME=TABLE",
    help="What a name in the columns table_1, table_2 stands for. Any --scale improves it too.",
)
@click.option(
    "--errors",
    type=click.Choice(["raise", "report"]),
    default="raise",
    help="report: go on past bad rows, with their causes in a column.",
)
@click.option(
    "--by",
    multiple=True,
    metavar="HEADER",
    help="Give the totals for each value of a column too. In csv and json, they take the place of "
    "the whole book's. Repeat for more.",
)
@click.option("--workers", type=int, help="Threads.  [default: all cores]")
@format_option
@sensitivities_option
@report_option
def portfolio(
    policies: str,
    target: str | None,
    cashflows: str | None,
    picture: str | None,
    style: str,
    report: str | None,
    **given: Any,
) -> None:
    """Value a file of POLICIES (csv, a workbook or parquet), and print each model's totals.

    An xlsx output opens on a summary, and has the totals, the projection and the whole basis.

    \b
    Examples:
      lifecopula portfolio book.csv --copula frank:tau=0.3 --output valued.xlsx
      lifecopula portfolio book.parquet --model fit.json -o valued.parquet --cashflows flows.csv
      lifecopula portfolio book.xlsx --valuation-date 2025-12-31 --valuation-interest curve.csv
      lifecopula portfolio census.xlsx --valuation-date 2025-12-31 --defaults product=pension
      lifecopula portfolio census.xlsx --basis scheme.toml --sensitivities --report valued.html
    """
    _share_one_heap()
    endings = [ending_of(path) if path else "" for path in (target, cashflows)]
    policies, reading = own_file(policies, given, read_portfolio)
    hints = FileOptions(*(reading[name] for name in ("sheet", "encoding", "columns", "where")))
    chunks = portfolio_chunks(policies, hints, reading["decimal"], reading["dayfirst"])
    first = next(chunks)
    has_summary, projected = endings[0] == ".xlsx" or bool(report), bool(cashflows or picture)
    base = settings_from(given, first.attrs[HEADERS], reading["dayfirst"])
    valuer = valuer_for_report(
        base.models,
        base.interest,
        base.options,
        given["errors"],
        has_summary,
        projected,
        given["sensitivities"],
        given["by"],
        base.multiple,
    )
    base.apply_to(valuer)
    scenarios = {}
    for name, changed in scenario_options(given).items():
        with in_scenario(name):
            changed = without_idle_extrapolation(changed, given)
            own = settings_from(changed, first.attrs[HEADERS], reading["dayfirst"])
            models = paired_with(models_to_stress(valuer.models), own.models)
            scenarios[name] = Valuer(
                models, own.interest, own.options, "report", multiple=own.multiple
            )
            own.apply_to(scenarios[name])
    chunks = itertools.chain(iter([first]), chunks)
    # Otherwise the first chunk would stay in memory until the end.
    del first
    warnings = click.get_current_context().obj
    further = [*base.covariates, *scenarios_in_words()]
    valuation = Valuation(valuer, Path(policies).name, warnings, scenarios, cover(), further)
    valuation.run(chunks, target)
    if cashflows:
        write_chunks([valuation.projection()], cashflows)
    if picture:
        with output.figure(picture) as ax:
            plot.projection(valuation.projection(), ax)
    if report:
        _report(report, valuation)
    show_totals(valuation, style)
    output.show_basis(valuation.basis_in_brief(), err=style != "table")
    lines = valuation.column_report.lines(valuation.running_totals.defaults_in_words())
    lines += [f"Skipped {line}" for line in valuation.skipped[:_SKIPPED_SHOWN]]
    if len(valuation.skipped) > _SKIPPED_SHOWN:
        lines.append(f"Skipped {len(valuation.skipped) - _SKIPPED_SHOWN:,} more.")
    click.echo("\n".join(["", *map(output.wrapped, lines)]), err=style != "table")
    if bad := valuation.running_totals.bad:
        where = f"see the column error in {target}" if target else "add --output to see why"
        warn(
            f"{bad:,} of {valuation.running_totals.rows:,} rows could not be valued and are not "
            f"in the totals: {where}"
        )


def _report(path: str, valuation: Valuation) -> None:
    summary = valuation.summary()
    draw = functools.partial(plot.projection, valuation.projection())
    sections = [section_of(part, draw) for part in summary.parts]
    scenarios = valuation.sensitivities
    if scenarios is not None and scenarios["change"].notna().all():
        sections.append(
            section("Sensitivities compared", draw=functools.partial(plot.sensitivities, scenarios))
        )
    basis = list(summary.appendix)
    if valuation.skipped:
        basis.append(("Rows skipped as totals or notes", f"{len(valuation.skipped):,}"))
    write_report(path, summary.subject, summary.result, sections, basis, summary.warnings)


def _share_one_heap() -> None:
    """Make all threads use one heap. By default glibc gives each its own, which costs 100 MB."""
    if platform.libc_ver()[0] == "glibc":
        ctypes.CDLL(None).mallopt(_M_ARENA_MAX, 1)
