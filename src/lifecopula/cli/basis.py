"""The options that commands share, and the models that they describe."""

from __future__ import annotations

import dataclasses
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import click

from ..fitting.couples import CouplesFit
from ..io import bundled
from ..io.saved import load
from ..io.tables.headers import UNITS
from ..io.tables.reader import KINDS, read_table
from ..io.tables.soa import soa_table
from ..lives.model import ANCHORS, ON, JointModel
from ..mortality.laws import Gompertz
from ..mortality.table import FRACTIONAL_RULES
from ..support.errors import InputError
from .parsing import copula_from

Decorator = Callable[[Any], Any]
_READING = ("kind", "unit", "year", "gaps", "duplicates", "sheet", "decimal", "encoding")


def _all_of(*options: Decorator) -> Decorator:
    def decorate(command: Any) -> Any:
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
file_options = _all_of(
    click.option("--sheet", help="The sheet of a workbook that has several."),
    click.option("--decimal", type=click.Choice([".", ","]), help="The file's decimal mark."),
    click.option("--encoding", help="The file's encoding, such as cp1252."),
)
table_file_options = _all_of(
    click.option("--kind", type=click.Choice(KINDS), help="What a table file's column holds."),
    click.option("--unit", type=click.Choice(list(UNITS)), help="The unit of a table's rates."),
    click.option("--year", help="The year, in a table file that has several."),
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
    file_options,
)
basis_options = _all_of(
    click.option(
        "--copula",
        "copulas",
        multiple=True,
        metavar="SPEC",
        help="Such as clayton:2, frank:tau=0.3 or marshall-olkin:0.2,0.3. Repeat for more.",
    ),
    click.option(
        "--table",
        "tables",
        multiple=True,
        metavar="TABLE",
        help="A name, an SOA id, FILE or FILE:COLUMN; repeat for each life. One file with both "
        "sexes serves a couple, the man first.  [default: TMI 2019 male, female]",
    ),
    click.option("--model", metavar="FILE", help="A saved fit or model, in place of --table."),
    click.option("--on", type=click.Choice(ON), help="What the copula links.  [default: cdf]"),
    click.option("--anchor", type=click.Choice(ANCHORS), help="From when.  [default: issue]"),
    click.option(
        "--fractional",
        type=click.Choice(FRACTIONAL_RULES),
        help="Deaths between birthdays.  [default: udd]",
    ),
    click.option("--column", "columns", multiple=True, help="The column of each --table file."),
    table_file_options,
)


@dataclasses.dataclass
class Basis:
    """The lives' model, the dependence models asked for, and the files that they came from."""

    base: JointModel
    alternatives: list[JointModel]
    files: list[str]
    fit: CouplesFit | None = None

    def describe(self) -> str:
        names = [_name(model) for model in self.base.mortality]
        rules = sorted({getattr(model, "fractional", "") for model in self.base.mortality} - {""})
        between = f" ({', '.join(rules)})" if rules else ""
        return f"{' and '.join(names)}{between}; on={self.base.on}, anchor={self.base.anchor}"


def _name(model: Any) -> str:
    if isinstance(model, Gompertz):
        return f"Gompertz(mode {model.mode:.5g}, dispersion {model.dispersion:.4g})"
    return getattr(model, "name", "") or repr(model)


def table_from(text: str, column: str | None, options: dict[str, Any]) -> tuple[Any, str | None]:
    """A table by name, SOA id or path, and the file that it was read from."""
    fractional = options.get("fractional") or "udd"
    source, colon, tail = text.rpartition(":")
    if colon and not Path(text).exists() and (Path(source).is_file() or source.isdecimal()):
        text, column = source, tail
    identity = text.lower().removeprefix("soa:")
    if identity.isdecimal() and not Path(text).is_file():
        return soa_table(int(identity), column, fractional=fractional), None
    if Path(text).is_file() or Path(text).suffix or len(Path(text).parts) > 1:
        reading = {name: options.get(name) for name in _READING}
        return read_table(text, column, fractional=fractional, **reading), text
    return bundled.table(text, fractional=fractional), None


def _tables(lives: int, options: dict[str, Any]) -> list[tuple[Any, str | None]]:
    names: Sequence[str] = options["tables"] or ["tmi-2019-male", "tmi-2019-female"]
    columns: Sequence[str | None] = options["columns"] or [None] * len(names)
    if len(names) == 1 and len(columns) > 1:
        names = list(names) * len(columns)
    if len(columns) != len(names):
        raise InputError(f"give one --column for each --table, not {len(columns)} for {len(names)}")
    if len(names) == 1:
        try:
            return [table_from(names[0], columns[0], options)] * lives
        except InputError as error:
            if lives != 2 or columns[0] or "pass column=" not in str(error):
                raise
            try:
                return [table_from(names[0], sex, options) for sex in ("male", "female")]
            except InputError as second:
                raise error if "unknown column" in str(second) else second from None
    if len(names) != lives:
        raise InputError(
            f"{len(names)} tables need {len(names)} ages, not {lives}: give one --table for each "
            "life"
        )
    return [table_from(name, column, options) for name, column in zip(names, columns, strict=True)]


def basis_from(lives: int, options: dict[str, Any]) -> Basis:
    copulas = [copula_from(text) for text in options["copulas"]]
    if options["model"] is None:
        tables = _tables(lives, options)
        on, anchor = options["on"] or "cdf", options["anchor"] or "issue"
        base = JointModel([table for table, _ in tables], on=on, anchor=anchor)
        files = [file for _, file in tables if file]
        return Basis(base, [base.with_copula(copula) for copula in copulas], files)
    if any(options[name] for name in ("tables", "on", "anchor", "fractional")):
        raise InputError(
            "--model has its own --table, --on, --anchor and --fractional: leave those out"
        )
    saved = load(options["model"])
    fit = saved if isinstance(saved, CouplesFit) else None
    base = fit.model if fit else saved
    if not isinstance(base, JointModel):
        raise InputError(f"{options['model']} holds a {type(saved).__name__}, not a joint model")
    return Basis(base, [base, *map(base.with_copula, copulas)], [options["model"]], fit)
