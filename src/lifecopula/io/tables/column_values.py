"""The ages and the numbers in the column that holds a table."""

from __future__ import annotations

import re
from typing import NamedTuple

import numpy as np

from ...support.advice import Argument
from ...support.checks import Array
from ...support.errors import InputError
from ...support.words import AGE_WORDS, key
from ..cells.body import is_numeric
from ..cells.captions import DIVISORS, UNITS_IN_TITLES, Statement, warn_if_overruled
from ..cells.numbers import NumberReader, at_most
from .ages import age_in, is_open_group, read_ages, width_in
from .cells import TableCells
from .column_choice import age_column
from .headers import UNITS, Heading, year_in
from .kinds import may_be_survivors
from .rates import likely_unit


class ColumnValues(NamedTuple):
    ages: Array
    values: Array  # plain fractions, or counts of survivors
    rows: Array
    open_from: float  # the age from which the last value is for a whole group, or else infinity
    last_width: float | None  # the years that the last row covers, if the file says
    listed: tuple[float, float]  # the first and last ages that have a row, with a value or without


def column_values(
    cells: TableCells, position: int, kind: str | None, unit: str | None, reader: NumberReader
) -> ColumnValues:
    chosen, texts = cells.headings[position], list(cells.columns[position])
    survivors = (kind or chosen.kind) == "l" or (
        not (kind or chosen.kind) and may_be_survivors(cells, texts)
    )
    if (
        survivors
        and not reader.decimal
        and all(re.fullmatch(r"\d{1,3}[.,]\d{3}|0|", str(c)) for c in texts)
    ):
        # Survivors give the same q under either reading of the mark, so it is taken as a
        # thousands mark.
        reader.decimal = "." if "," in "".join(map(str, texts)) else ","
    in_header = chosen.unit and DIVISORS[chosen.unit.meaning]
    divisor = UNITS[unit] if unit else in_header
    warn_if_overruled(chosen.unit, "unit", unit, survivors or divisor == in_header)
    if not (divisor or survivors) and (
        odd := re.search(r"\bper (?!2000)[2-9][05,. ]*0\b", chosen.name)
    ):
        raise InputError(f"the unit {odd[0]!r} is not one that we know: convert the rates")
    plausible = _never_rises if survivors else at_most(divisor or 1000)
    values, _, scaled = reader.column(texts, chosen.name, cells.rows, plausible)
    filled, labels = ~np.isnan(values), _ages_for(cells, position)
    row_ages = [age_in(x) for x in labels]
    every_age = np.array([x or 0.0 for x in row_ages])
    if survivors:  # a generation's table may have zeros for the ages before it starts
        filled &= every_age >= every_age[values > 0].min(initial=np.inf)
    if not filled.any():
        raise InputError(f"the column {chosen.name!r} is empty")
    if not survivors:
        in_title = None if in_header else next(iter(cells.captions.say(UNITS_IN_TITLES)), None)
        if unit and unit != "probability":
            warn_if_overruled(in_title, "unit", unit, not in_title or in_title.meaning == unit)
        if not divisor and in_title:
            divisor = _divisor_by(in_title, every_age[filled], values[filled], scaled[filled])
        divisor = divisor or 1.0
        values = np.where(scaled, values, values / divisor)
        if divisor > 1 or scaled.any():
            values = np.array([float(f"{x:.15g}") for x in values])
    ages = read_ages(labels[filled], cells.rows[filled])
    open_from = min(ages[[is_open_group(x) for x in labels[filled]]], default=np.inf)
    if open_from < ages.max():
        row = cells.rows[filled][ages == open_from][-1]
        raise InputError(
            f"row {row} is an open group from age {open_from:g}, but the table goes on to "
            f"{ages.max():g}: remove that row"
        )
    listed = [x for x in row_ages if x is not None]
    last = np.flatnonzero(filled)[ages.argmax()]
    widths = [x[last] for h, x in zip(cells.headings, cells.columns, strict=True) if is_width(h)]
    width = width_in(labels[last]) or next(map(age_in, widths), None)
    span = min(listed), max(listed)
    return ColumnValues(ages, values[filled], cells.rows[filled], open_from, width, span)


def is_width(heading: Heading) -> bool:
    """Whether a column gives the years in each group of ages."""
    return key(heading.name) in ("n", "width", "interval", "span", "agegrpspan")


def _ages_for(cells: TableCells, position: int) -> Array:
    if any(h.role == "age" for h in cells.headings):
        return cells.columns[age_column(cells.headings, cells.columns, position)]
    unnamed = [
        k for k, h in enumerate(cells.headings[:position]) if not h.name and cells.columns[k].any()
    ]
    if year_in(cells.headings[position].name) and unnamed:
        return cells.columns[unnamed[-1]]
    # Bare numbers under no header may only count the rows, unless the title speaks of ages.
    if unnamed and AGE_WORDS & set(re.findall(r"[a-z]+", cells.title)):
        return cells.columns[unnamed[0]]
    if unnamed and not any(map(is_numeric, cells.columns[unnamed[0]][-3:])):
        return cells.columns[unnamed[0]]
    raise InputError(
        f"there is no column of ages among {cells.headers_shown()}: pass {Argument('age')} with "
        "its header"
    )


def _divisor_by(said: Statement, ages: Array, values: Array, scaled: Array) -> float:
    """A title's unit may be that of another column, such as the survivors."""
    if values.max() == 1 or scaled.all():
        return 1.0
    if values.max() > 1:
        return DIVISORS[said.meaning]
    if said.place != "the title" and likely_unit(ages, values) == "probability":
        return 1.0
    raise InputError(
        f"{said}, but no rate is above 1: pass {Argument('unit', likely_unit(ages, values))}, or "
        "the unit that is meant"
    )


def _never_rises(values: Array) -> bool:
    return bool((np.diff(values[~np.isnan(values)]) <= 0).all())
