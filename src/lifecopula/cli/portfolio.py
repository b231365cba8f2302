"""`lifecopula portfolio`."""

from __future__ import annotations

import itertools
from collections.abc import Iterator
from typing import Any

import click
import pandas as pd

from ..io import bundled
from ..io.files import refuse_overwriting
from ..io.portfolios import portfolio_chunks
from ..io.writers import write_chunks
from ..portfolio.values import Valuer, progress_bar
from ..support.errors import InputError, warn
from . import output, parsing
from .basis import basis_from, basis_options, format_option, table_from


@click.command()
@click.argument("policies")
@click.option(
    "--output",
    "-o",
    "target",
    metavar="FILE",
    help="Write every policy's values as csv, tsv, xlsx or parquet.",
)
@click.option("--interest", default="5%", show_default=True, metavar="RATE", help="0.05 or 5%.")
@basis_options
@click.option(
    "--named-table",
    "named",
    multiple=True,
    metavar="NAME=TABLE",
    help="What a name in the columns table_1, table_2 stands for.",
)
@click.option(
    "--errors",
    type=click.Choice(["raise", "report"]),
    default="raise",
    help="report: go on past bad rows, with their causes in a column.",
)
@click.option("--workers", type=int, help="Threads.  [default: all cores]")
@format_option
def portfolio(
    policies: str,
    target: str | None,
    interest: str,
    named: tuple[str, ...],
    errors: str,
    workers: int | None,
    style: str,
    **options: Any,
) -> None:
    """Value a file of POLICIES (csv, xlsx or parquet), and print each model's totals.

    \b
    Examples:
      lifecopula portfolio book.csv --copula frank:tau=0.3 --output valued.xlsx
      lifecopula portfolio book.parquet --model fit.json -o valued.parquet
      lifecopula portfolio book.xlsx --copula independence --copula clayton:1 --interest 6%
    """
    # These three describe the portfolio here, not the table files.
    reading = {name: options.pop(name) for name in ("sheet", "decimal", "encoding")}
    chunks = portfolio_chunks(policies, **reading)
    first = next(chunks)
    basis = basis_from(sum(f"age_{life}" in first for life in range(1, 9)), options)
    models = basis.alternatives or [basis.base]
    valuer = Valuer(
        models[0] if len(models) == 1 else models, parsing.rates([interest]), {}, errors, workers
    )
    for definition in named:
        name, equals, source = definition.partition("=")
        if not equals:
            raise InputError(f"--named-table takes NAME=TABLE, not {definition!r}")
        valuer.tables[name], file = table_from(source, None, options)
        basis.files += [file] if file else []
    refuse_overwriting(target, policies, *basis.files)
    sums, counts = pd.Series(0.0, valuer.result_columns), {"rows": 0, "valued": 0}

    def valued(bar: Any) -> Iterator[pd.DataFrame]:
        for chunk in itertools.chain([first], chunks):
            used = {
                str(x).lower()
                for name in chunk.filter(regex=r"^table_\d$")
                for x in chunk[name].unique()
            }
            for name in used & set(bundled.TABLES) - set(valuer.tables):
                valuer.tables[name] = table_from(name, None, options)[0]
            result = valuer(chunk, bar.update)
            sums[:] += result[valuer.result_columns].sum()
            counts["rows"] += len(result)
            counts["valued"] += int(result[valuer.result_columns[0]].count())
            yield result

    with progress_bar(None, None) as bar:
        if target:
            write_chunks(valued(bar), target)
        else:
            for _ in valued(bar):
                pass
    output.show(valuer.totals(sums, counts["valued"]), style)
    if style == "table":
        own = "; rows may name their own tables" * ("table_1" in first or "table_2" in first)
        click.echo(f"\nBasis: interest {interest}; {basis.describe()}{own}.")
    if bad := counts["rows"] - counts["valued"]:
        where = f"see the column error in {target}" if target else "add --output to see why"
        warn(
            f"{bad:,} of {counts['rows']:,} rows could not be valued and are not in the totals: "
            f"{where}"
        )
