"""The options that commands share."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import Any

import click

from ..contracts.interest import EXTRAPOLATIONS
from ..io.bundled import READY_BEREAVEMENTS
from ..io.tables.by_year import MEANINGS_OF_YEARS
from ..io.tables.headers import UNITS
from ..io.tables.reader import ALL_KINDS
from ..lives.basis import ANCHORS, ON, SHOCK_ON
from ..mortality.lx_table import FRACTIONAL_RULES
from ..support.words import listed
from .files import INPUT

OptionValues = Mapping[str, Any]  # the values of the options, as click has parsed them
Callback = Callable[..., None]
Decorator = Callable[[Callback], Callback]
OF_ANY_FILE = ("sheet", "decimal", "encoding", "columns", "where")
OF_A_TABLE = ("kind", "unit", "year", "years", "gaps", "duplicates", "age")


def all_of(*options: Decorator) -> Decorator:
    def decorate(command: Callback) -> Callback:
        for option in reversed(options):
            command = option(command)
        return command

    return decorate


format_option = click.option(
    "--format",
    "style",
    type=click.Choice(["table", "csv", "json"]),
    default="table",
    help="csv and json have full precision.",
)
sensitivities_option = click.option(
    "--sensitivities",
    is_flag=True,
    help="Value again under independence, and with interest and mortality moved. In csv and json, "
    "these rows take the place of the usual ones.",
)
extrapolate_option = click.option(
    "--extrapolate",
    type=click.Choice(EXTRAPOLATIONS),
    help="Past a curve's last maturity, hold its last spot rate or its last forward rate.",
)
dayfirst_option = click.option(
    "--dayfirst/--monthfirst", default=None, help="How to read 01/02/1990."
)


def file_options(prefix: str = "") -> Decorator:
    """A command that reads a file of its own gives those of its tables the prefix "table-"."""
    whose = "a table file's" if prefix else "the file's"
    return all_of(
        click.option(f"--{prefix}sheet", help=f"Which of {whose} sheets."),
        click.option(
            f"--{prefix}decimal",
            type=click.Choice([".", ","]),
            help=f"{whose.capitalize()} decimal mark.",
        ),
        click.option(f"--{prefix}encoding", help=f"{whose.capitalize()} encoding, such as cp1252."),
        click.option(
            f"--{prefix}columns",
            multiple=True,
            metavar="HEADER=NAME",
            help=f"What one of {whose} headers means; HEADER= dismisses it. Repeat for more.",
        ),
        click.option(
            f"--{prefix}where",
            multiple=True,
            metavar="HEADER=VALUE",
            help=f"Keep only those of {whose} rows that have this value. Repeat for more.",
        ),
    )


def table_file_options(prefix: str = "") -> Decorator:
    return all_of(
        click.option("--column", multiple=True, help="The column of each table file."),
        click.option("--sex", multiple=True, help="The sex to take from each table file."),
        click.option("--age", metavar="HEADER", help="A table file's column of ages."),
        click.option(
            "--kind", type=click.Choice(ALL_KINDS), help="What a table file's column holds."
        ),
        click.option("--unit", type=click.Choice(list(UNITS)), help="The unit of a table's rates."),
        click.option(
            "--year", help="The year, in a table file that has several, or all to follow them."
        ),
        click.option(
            "--years",
            type=click.Choice(MEANINGS_OF_YEARS),
            help="With --year all, what a table file's years are.",
        ),
        click.option(
            "--gaps",
            type=click.Choice(["interpolate", "spread"]),
            help="How to fill a table's missing ages, or its age groups.",
        ),
        click.option(
            "--duplicates",
            type=click.Choice(["first", "last"]),
            help="Which of a repeated age to keep.",
        ),
        file_options(prefix),
    )


scale_options = all_of(
    click.option(
        "--scale",
        "scales",
        type=INPUT,
        multiple=True,
        metavar="SCALE",
        help="Each life's improvement scale: an SOA id or a file.",
    ),
    click.option("--base-year", type=int, help="The year of the tables that --scale improves."),
)

basis_options = all_of(
    click.option(
        "--copula",
        "copulas",
        multiple=True,
        metavar="SPEC",
        help="Such as clayton:2, frank:tau=0.3, student-t:0.4,5 or 'rotated(clayton(2), 180)'. "
        "Repeat for more.",
    ),
    click.option(
        "--table",
        "tables",
        type=INPUT,
        multiple=True,
        metavar="TABLE",
        help="A name, an SOA id, FILE or FILE:COLUMN, a saved law, or YOUNG+OLD@AGE to join two; "
        "repeat for each life. One file with both sexes serves a couple, the man first.  [default: "
        "TMI 2019 male, female]",
    ),
    click.option(
        "--model",
        "models",
        type=INPUT,
        multiple=True,
        metavar="FILE",
        help="A saved fit or model, or a ready model's name, in place of --table. Repeat for more.",
    ),
    click.option("--on", type=click.Choice(ON), help="What the copula links.  [default: cdf]"),
    click.option("--anchor", type=click.Choice(ANCHORS), help="From when.  [default: issue]"),
    click.option(
        "--fractional",
        type=click.Choice(FRACTIONAL_RULES),
        help="Deaths between birthdays.  [default: udd]",
    ),
    click.option(
        "--mortality-multiple",
        type=float,
        help="Multiply each life's force of mortality, married or widowed, as in 0.9.",
    ),
    click.option(
        "--covariate",
        "covariates",
        multiple=True,
        metavar="NAME=VALUE",
        help="The value of each covariate of a saved fit.",
    ),
    click.option("--shock", type=float, help="A constant force that kills all whom it strikes."),
    click.option(
        "--shock-on",
        type=click.Choice(SHOCK_ON),
        help="Whether it strikes a survivor too, or only the couple.  [default: all]",
    ),
    click.option(
        "--bereavement",
        multiple=True,
        metavar="FACTOR,...",
        help="A survivor's factor for each band; once for both lives, or once for each. Or "
        f"{listed(READY_BEREAVEMENTS, 'or')}, each of which makes a model.",
    ),
    click.option(
        "--keep-tables",
        is_flag=True,
        help="The tables are those of the lives that are priced, and a shock and bereavement leave "
        "them as they are.",
    ),
    click.option(
        "--cohort-tables",
        is_flag=True,
        help="The tables are of a cohort of couples, married and widowed together, from age 20. A "
        "couple then has the same model at every valuation.",
    ),
    click.option(
        "--until", metavar="YEARS,...", help="The ends of all bands of bereavement but the last."
    ),
    click.option(
        "--half-life",
        metavar="YEARS[,YEARS]",
        help="In place of --until, the time in which the rise halves. --bereavement then has the "
        "factor at the death and the lasting one.",
    ),
    click.option(
        "--bereavement-ages",
        metavar="AGE,...",
        help="The survivor's ages at which --bereavement gives its factors, those of the first age "
        "first.",
    ),
    click.option(
        "--survivor-table",
        "survivors",
        type=INPUT,
        multiple=True,
        metavar="TABLE",
        help="Each life's table as the survivor.",
    ),
    scale_options,
)


codes_option = click.option(
    "--codes",
    "--code",
    multiple=True,
    metavar="COLUMN:CODE=MEANING",
    help="What a word of yours means, as in product:WL=whole-life or died:2=no. Repeat for more.",
)
couples_options = all_of(
    click.option(
        "--start", metavar="DATE", help="The first day or year of observation, for a file of dates."
    ),
    click.option("--end", metavar="DATE", help="The last day or year of observation."),
    click.option(
        "--all-died",
        is_flag=True,
        default=None,
        help="Couples are listed only once both have died, as in a cemetery.",
    ),
    codes_option,
    dayfirst_option,
    file_options(),
)
