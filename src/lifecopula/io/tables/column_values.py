"""The ages and the numbers in the column that holds a table, and what those numbers are."""

from __future__ import annotations

import re
from typing import NamedTuple

import numpy as np

from ...support.advice import Argument
from ...support.checks import Array
from ...support.errors import InputError, warn
from ...support.words import AGE_WORDS
from ..cells.body import is_numeric
from ..cells.numbers import NumberReader, at_most
from .ages import age_in, is_open_group, read_ages
from .cells import TableCells
from .column_choice import age_column
from .headers import UNITS, Heading, unit_in, year_in

# Not after a number, as in "at 3 percent interest".
_UNIT_PHRASE = re.compile(
    r"‰|\(%\)|(?<![\d.,] )(?<!\d)\b(?:per|in|dalam)[ -]?"
    r"(?:mil|thousand|seribu|cent|sen|persen|percent|%|1[\d., ]+)\w*(?! interest)\b"
    r"|\b(?:in|dalam) ?%"
)


class ColumnValues(NamedTuple):
    ages: Array
    values: Array  # plain fractions, or counts of survivors
    rows: Array
    open_from: float  # the age from which the last value is for a whole group, or else infinity


def column_values(
    cells: TableCells, position: int, kind: str | None, unit: str | None, reader: NumberReader
) -> ColumnValues:
    chosen, texts = cells.headings[position], list(cells.columns[position])
    survivors = (kind or chosen.kind) == "l"
    if (
        survivors
        and not reader.decimal
        and all(re.fullmatch(r"\d{1,3}[.,]\d{3}|0|", str(c)) for c in texts)
    ):
        # Survivors give the same q under either reading of the mark, so it is taken as a
        # thousands mark.
        reader.decimal = "." if "," in "".join(map(str, texts)) else ","
    divisor = UNITS[unit] if unit else chosen.unit
    plausible = _never_rises if survivors else at_most(divisor or 1000)
    values, _, scaled = reader.column(texts, chosen.name, cells.rows, plausible)
    filled = ~np.isnan(values)
    if not filled.any():
        raise InputError(f"the column {chosen.name!r} is empty")
    if not survivors:
        divisor = divisor or _unit_in_title(cells, values[filled])
        values = np.where(scaled, values, values / divisor)
        if divisor > 1 or scaled.any():
            values = np.array([float(f"{x:.15g}") for x in values])
    labels = _ages_for(cells, position)
    ages = read_ages(labels[filled], cells.rows[filled])
    open_from = min(ages[[is_open_group(x) for x in labels[filled]]], default=np.inf)
    if open_from < ages.max():
        row = cells.rows[filled][ages == open_from][-1]
        raise InputError(
            f"row {row} is an open group from age {open_from:g}, but the table goes on to "
            f"{ages.max():g}: remove that row"
        )
    unrated = [x for x in map(age_in, labels[~filled]) if x is not None and x < ages.min()]
    if unrated:
        warn(
            f"{chosen.name} is blank from age {min(unrated):g}, "
            f"so the table starts at {ages.min():g}"
        )
    return ColumnValues(ages, values[filled], cells.rows[filled], open_from)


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


def _unit_in_title(cells: TableCells, values: Array) -> float:
    phrase = _UNIT_PHRASE.search(cells.title)
    unit = phrase and unit_in(phrase[0])
    if not unit or values.max() == 1:
        return 1.0
    if values.max() < 1:
        raise InputError(
            f"the title says {phrase and phrase[0]!r}, but no rate is above 1: pass "
            f"{Argument('unit', 'probability')}, or the unit that is meant"
        )
    return unit


def kind_of(cells: TableCells, chosen: Heading, values: Array) -> str:
    central = re.search(r"death rates \((period|cohort)|central death rate", cells.title)
    if chosen.kind == "m" or (chosen.kind is None and central):
        raise InputError(
            f"{chosen.name!r} holds central death rates, not q: to convert, pass "
            f"{Argument('kind', 'm')}"
        )
    if chosen.kind == "improvement" or (year_in(chosen.name) and "improvement" in cells.title):
        raise InputError(
            f"{chosen.name!r} holds rates of improvement: pass {Argument('kind', 'improvement')}"
        )
    if chosen.kind == "other":
        raise InputError(
            f"the column {chosen.name!r} does not hold q, p or l. If it does, pass "
            f"{Argument('kind')}"
        )
    if chosen.kind is None and 0.5 < np.median(values) <= values[0] <= 1 and values[-1] < values[0]:
        raise InputError(
            f"{chosen.name!r} looks like chances of survival: pass {Argument('kind', 'p')}, "
            f"{Argument('kind', 'l')} or {Argument('kind', 'q')}"
        )
    return chosen.kind or "q"


def _never_rises(values: Array) -> bool:
    return bool((np.diff(values[~np.isnan(values)]) <= 0).all())
