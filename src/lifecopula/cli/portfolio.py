"""`lifecopula portfolio`."""

from __future__ import annotations

import ctypes
import functools
import itertools
import platform
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import click
import pandas as pd

from .. import plot
from ..io.books.reader import portfolio_chunks, read_portfolio
from ..io.cells.sheet import FileOptions
from ..io.writing.report import Valuation, valuer_for_report
from ..io.writing.summary import LABELS, ON_DEPENDENCE, ON_PREMIUMS
from ..io.writing.writers import ending_of, write_chunks
from ..mortality.base import Mortality
from ..mortality.survival_curve import as_mortality
from ..portfolio.reading.ages import AGE_BASES
from ..portfolio.reading.assumptions import Assumptions
from ..portfolio.schema.columns import COLUMNS
from ..portfolio.schema.headers import HEADERS, lives_in, needs_no_second_age
from ..portfolio.valuer import Options
from ..support.dates import as_dates, one_date
from ..support.errors import InputError, warn
from . import output, parsing
from .command import Command
from .files import INPUT, NAMED_INPUT, OUTPUT
from .models import chosen_models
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
from .report import report_option, section, sensitivities_sections, write_report
from .sources import TableSources, interest_from, own_file, require_curve_for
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
    sources = TableSources(given, "table_")
    defaults = parsing.named_values(given["defaults"], "--defaults")
    used = {*first.attrs[HEADERS], *Assumptions(defaults, None).defaults}
    chosen = chosen_models(2 if needs_no_second_age(used) else lives_in(used), given, sources)
    interest = interest_from(given["interest"], "--interest", given["extrapolate"])
    later = None
    if given["valuation_interest"]:
        later = interest_from(
            given["valuation_interest"], "--valuation-interest", given["extrapolate"]
        )
    require_curve_for(given["extrapolate"], interest, later)
    date = given["valuation_date"] and str(
        as_dates(one_date(given["valuation_date"], "--valuation-date", reading["dayfirst"]))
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
    models = (
        chosen.alternatives
        if len(chosen.alternatives) > 1
        else next(iter(chosen.alternatives.values()), chosen.base)
    )
    has_summary, projected = endings[0] == ".xlsx" or bool(report), bool(cashflows or picture)
    valuer = valuer_for_report(
        models, interest, options, given["errors"], has_summary, projected, given["sensitivities"]
    )
    valuer.row_models.fractional = sources.fractional
    valuer.row_models.improves_tables = bool(given["scales"])
    chunks = itertools.chain(iter([first]), chunks)
    # Otherwise the first chunk would stay in memory until the end.
    del first
    valuation = Valuation(valuer, Path(policies).name, click.get_current_context().obj).run(
        chunks, target
    )
    if cashflows:
        write_chunks([valuation.projection()], cashflows)
    if picture:
        with output.figure(picture) as ax:
            plot.projection(valuation.projection(), ax)
    if report:
        _report(report, valuation, chosen.covariates_in_words)
    _show_totals(valuation.totals(), valuation.sensitivities, style)
    output.show_basis(chosen.covariates_in_words + valuation.basis_in_brief(), err=style != "table")
    lines = valuation.column_report.lines(valuation.running_totals.defaults_in_words())
    lines += [f"Skipped {line}" for line in valuation.skipped[:_SKIPPED_SHOWN]]
    if len(valuation.skipped) > _SKIPPED_SHOWN:
        lines.append(f"Skipped {len(valuation.skipped) - _SKIPPED_SHOWN:,} more.")
    click.echo("\n".join(["", *lines]), err=style != "table")
    if bad := valuation.running_totals.bad:
        where = f"see the column error in {target}" if target else "add --output to see why"
        warn(
            f"{bad:,} of {valuation.running_totals.rows:,} rows could not be valued and are not "
            f"in the totals: {where}"
        )


def _report(path: str, valuation: Valuation, covariates: Sequence[tuple[str, str]]) -> None:
    summary = valuation.summary()
    sections = [section("Totals", f"{summary.scope} {ON_DEPENDENCE}", summary.shown_totals, LABELS)]
    if len(summary.projection):
        draw = functools.partial(plot.projection, summary.projection)
        sections.append(section("Expected cash flows", draw=draw))
    if summary.sensitivities is not None:
        sections += sensitivities_sections(summary.sensitivities, LABELS["reserve"], ON_PREMIUMS)
    basis = [*covariates, *summary.basis]
    if valuation.skipped:
        basis.append(("Rows skipped as totals or notes", f"{len(valuation.skipped):,}"))
    write_report(path, summary.title, summary.result, sections, basis, summary.warnings)


def _show_totals(totals: pd.DataFrame, scenarios: pd.DataFrame | None, style: str) -> None:
    """In a readable table, each change is labelled, and stands beside what it compares."""
    if style != "table":
        output.show(totals if scenarios is None else scenarios, style)
        return
    readable = {"change": "premium_change", "from_dependence": "premium_from_dependence"}
    order = ["model", "tau", "policies", "present_value", "premium", *readable, "reserve"]
    order += ["reserve_change", "reserve_from_dependence", "ended", "lifetime_tau"]
    # Pensions have no premiums, and their present value is their reserve.
    if not totals["premium"].any() and totals["present_value"].equals(totals["reserve"]):
        readable = dict.fromkeys(["present_value", "premium", *readable], "")
    output.show(totals[[name for name in order if name in totals]], style, readable)
    if scenarios is not None:
        output.show_sensitivities(scenarios, "reserve", ", with the premiums of the base")


def _named_tables(definitions: Sequence[str], sources: TableSources) -> dict[str, Mortality]:
    tables = {}
    for definition in definitions:
        name, equals, source = definition.partition("=")
        if not equals:
            raise InputError(f"--named-table takes NAME=TABLE, not {definition!r}")
        tables[name] = as_mortality(sources.one(source), "--named-table")
    return tables


def _share_one_heap() -> None:
    """Make all threads use one heap. By default glibc gives each its own, which costs 100 MB."""
    if platform.libc_ver()[0] == "glibc":
        ctypes.CDLL(None).mallopt(_M_ARENA_MAX, 1)
