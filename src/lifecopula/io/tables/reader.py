"""Reading a user's mortality table."""

from __future__ import annotations

import re
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from ...mortality.table import MAX_AGE, LifeTable
from ...support import checks
from ...support.checks import Array
from ...support.errors import InputError, unknown
from ..cells.numbers import NumberReader, at_most
from ..cells.sheet import Sheet, key, open_sheet, plain
from ..files import MEGABYTE, PathLike, first_bytes, reading
from .headers import (
    UNITS,
    Heading,
    header_score,
    heading,
    is_subheading,
    sex_named,
    stacked,
    unit_in,
)
from .rates import death_rates, in_order, warn_if_odd
from .xtbml import AnyTable, read_xtbml

MAX_BYTES = 25 * MEGABYTE
KINDS = ("q", "p", "l", "m")
_EXPECTED = "a column age (or usia, umur, x) beside columns such as qx, lx, male or perempuan"
_UNIT_PHRASE = re.compile(
    r"‰|\(%\)|\b(?:per|in|dalam)[ -]?(?:mil|thousand|seribu|cent|sen|persen|percent|%|1[\d., ]+)\w*"
)
_AGE_CELL = re.compile(
    r"'?(?:>=?|≥)?\s*(\d{1,4})(?:[.,]0*)?\s*(?:(?:-|–|—|to|s/?d)\s*(\d{1,4})|\+)?\s*(?:years?|tahun|thn?)?"
)


def read_table(
    path: PathLike,
    column: str | int | None = None,
    *,
    fractional: str = "udd",
    kind: str | None = None,
    unit: str | None = None,
    year: int | str | None = None,
    gaps: str | None = None,
    duplicates: str | None = None,
    sheet: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
) -> AnyTable:
    """A mortality table from a CSV, TSV, text, xlsx or XTbML file.

    `column` is a header, or a sex in English or Indonesian (also for a table in long form); for
    XTbML, the part of the file. The other arguments settle what a file leaves open, and an error
    names the one that is needed: `kind` ("q", "p", "l", or "m" for q = 1 − e⁻ᵐ), `unit`
    ("percent", "per-mille", "per-100000" or "probability"), `year`, `gaps` ("interpolate" or
    "spread"), `duplicates` ("first" or "last"), `sheet`, `decimal` and `encoding`.
    """
    for value, name, allowed in [
        (kind, "kind", KINDS),
        (unit, "unit", UNITS),
        (gaps, "value of gaps", ("interpolate", "spread")),
        (duplicates, "value of duplicates", ("first", "last")),
    ]:
        if value is not None:
            checks.choice(value, name, allowed)
    with reading(path, MAX_BYTES) as file:
        if _is_xml(file):
            return read_xtbml(file, column, fractional)
        options: dict[str, Any] = {"sheet": sheet, "encoding": encoding}
        with open_sheet(
            file, header_score, _EXPECTED, unpacked_limit=2 * MAX_BYTES, **options
        ) as found:
            grid = _Grid(found)
        column = grid.keep_sex(None if column is None else str(column))
        grid.keep_year(year)
        position = grid.choose(column, kind)
        chosen = grid.headings[position]
        ages, values, rows = grid.values(
            position, kind, unit, NumberReader(found.delimiter, decimal)
        )
        order = in_order(ages, rows, duplicates, "keep one table in the file, or ")
        kind = kind or grid.kind_of(chosen, values[order])
        q = death_rates(ages[order], values[order], rows[order], kind, gaps)
        name = " ".join(
            filter(
                None, [file.stem, grid.sex or chosen.sex or ("" if chosen.kind else chosen.name)]
            )
        )
        warn_if_odd(name, int(ages.min()), q)
        return LifeTable(q, int(ages.min()), fractional, name)


def _is_xml(file: Path) -> bool:
    start = first_bytes(file).replace(b"\0", b"").lstrip(b"\xef\xbb\xbf\xff\xfe \t\r\n")
    return start.startswith((b"<?xml", b"<XTbML", b"<!"))


class _Grid:
    """The cells of a table, narrowed step by step to one column of one sex and year."""

    def __init__(self, sheet: Sheet) -> None:
        rows, columns = sheet.take()
        names = sheet.header
        self.title = plain(" ".join(cell for row in sheet.above for cell in row))
        upper = sheet.above[-1] if sheet.above else []
        if len({heading(cell).sex for cell in upper} - {None}) > 1 and sheet.delimiter != " ":
            names = stacked(upper, names)
        if rows and is_subheading([cells[0] for cells in columns]):
            names = stacked(names, [cells[0] for cells in columns])
            rows, columns = rows[1:], [cells[1:] for cells in columns]
        if not rows:
            raise InputError("there are no rates below the header")
        self.rows = np.array(rows)
        self.columns = [np.array(cells, dtype=object) for cells in columns]
        self.headings = [heading(name) for name in names]
        self.sex: str | None = None
        if {"l", "p"} == {key(h.name) for h in self.headings if h.kind in KINDS}:
            # Bare L and P side by side are laki-laki and perempuan.
            self.headings = [
                h._replace(sex=sex_named(h.name), kind=None) if h.kind in KINDS else h
                for h in self.headings
            ]

    def _group(self, role: str) -> Array | None:
        for h, cells in zip(self.headings, self.columns, strict=True):
            if h.role == role:
                labels = [re.sub(r"\.0$", "", str(cell)) for cell in cells]
                # A label is often written once, at the top of its block.
                filled = np.maximum.accumulate([k * bool(x) for k, x in enumerate(labels)])
                return np.array(labels, dtype=object)[filled]
        return None

    def _keep(self, mask: Array) -> None:
        self.rows, self.columns = self.rows[mask], [cells[mask] for cells in self.columns]

    def keep_sex(self, column: str | None) -> str | None:
        """In long form, keep one sex. Returns what is still to be chosen among the columns."""
        labels = self._group("sex")
        if labels is None:
            return column
        meaning = {label: sex_named(label) or key(label) for label in set(labels)}
        sexes = sorted(set(meaning.values()))
        wanted = None if column is None else sex_named(column) or key(column)
        if wanted in sexes:
            self.sex = wanted
            self._keep(np.array([meaning[label] == wanted for label in labels]))
            return None
        if len(sexes) > 1 or sex_named(column):
            raise InputError(
                f"the table holds the sexes {sexes[:10]}: pass column= with one of them"
            )
        return column

    def keep_year(self, year: int | str | None) -> None:
        labels = self._group("year")
        years = [] if labels is None else sorted(set(labels))
        if labels is not None and str(year) in years:
            self._keep(labels == str(year))
        elif year is not None or len(years) > 1:
            span = (
                f"the years {years[0]} to {years[-1]}: pass year= with one"
                if years
                else "no column of years"
            )
            raise InputError(f"the table holds {span}")

    def choose(self, column: str | None, kind: str | None) -> int:
        headings = {
            k: h
            for k, h in enumerate(self.headings)
            if h.role == "value" and h.name and any(cell != "" for cell in self.columns[k])
        }
        if column is not None:
            names = [h.name for h in headings.values()]
            headings = (
                {k: h for k, h in headings.items() if h.name == column}
                or {k: h for k, h in headings.items() if key(h.name) == key(column)}
                or {k: h for k, h in headings.items() if h.sex and h.sex == sex_named(column)}
            )
            if not headings and sex_named(column):
                raise InputError(f"unknown column {column!r}: only {', '.join(names)} hold rates")
            if not headings:
                raise unknown("column", column, names)
        # The order of preference when a table gives the same lives in several ways.
        for preferred in (kind or "q", "q", None, "p", "l", "m", "other"):
            found = [k for k, h in headings.items() if h.kind == preferred and (h.kind or h.sex)]
            if found:
                break
        sexes = {h.sex for h in headings.values()} - {None}
        found = (
            found
            if found and len(sexes) < 2
            else [k for k, h in headings.items() if h.kind != "other"]
        )
        if len(found) > 1 and {self.headings[k].name for k in found} == {"lx", "Lx"}:
            found = [k for k in found if self.headings[k].name == "lx"]
        if len(found) != 1:
            names = [self.headings[k].name for k in found]
            raise InputError(
                f"several columns could be the table ({', '.join(names)}): pass column="
                if names
                else f"there is no column of rates: expected {_EXPECTED}"
            )
        return found[0]

    def values(
        self, position: int, kind: str | None, unit: str | None, reader: NumberReader
    ) -> tuple[Array, Array, Array]:
        """The ages, the values as plain fractions or counts, and their rows."""
        chosen, cells = self.headings[position], list(self.columns[position])
        survivors = (kind or chosen.kind) == "l"
        reader.study(
            list(c) for c, h in zip(self.columns, self.headings, strict=True) if h.role == "value"
        )
        if (
            survivors
            and not reader.decimal
            and all(re.fullmatch(r"\d{1,3}[.,]\d{3}|0|", str(c)) for c in cells)
        ):
            reader.decimal = (
                "." if "," in "".join(map(str, cells)) else ","
            )  # both readings give one q
        divisor = UNITS[unit] if unit else chosen.unit
        plausible = _never_rises if survivors else at_most(divisor or 1000)
        values, _, scaled = reader.column(cells, chosen.name, list(self.rows), plausible)
        filled = ~np.isnan(values)
        if not filled.any():
            raise InputError(f"the column {chosen.name!r} is empty")
        if not survivors:
            divisor = divisor or self._unit_in_title(values[filled])
            values = np.where(scaled, values, values / divisor)
            if divisor > 1 or scaled.any():
                values = np.array([float(f"{x:.15g}") for x in values])
        ages = [k for k, h in enumerate(self.headings) if h.role == "age"]
        if not ages:
            raise InputError(f"there is no column of ages: expected {_EXPECTED}")
        nearest = max((k for k in ages if k < position), default=ages[0])
        rows = self.rows[filled]
        return _ages(self.columns[nearest][filled], rows), values[filled], rows

    def _unit_in_title(self, values: Array) -> float:
        phrase = _UNIT_PHRASE.search(self.title)
        unit = phrase and unit_in(phrase[0])
        if not unit or values.max() == 1:
            return 1.0
        if values.max() < 1:
            raise InputError(
                f"the title says {phrase and phrase[0]!r}, but no rate is above 1: pass "
                'unit="probability", '
                "or the unit that is meant"
            )
        return unit

    def kind_of(self, chosen: Heading, values: Array) -> str:
        central = re.search(r"death rates \((period|cohort)|central death rate", self.title)
        if chosen.kind == "m" or (chosen.kind is None and central):
            raise InputError(
                f'{chosen.name!r} holds central death rates, not q: to convert, pass kind="m"'
            )
        if chosen.kind == "other":
            raise InputError(
                f"the column {chosen.name!r} does not hold q, p or l. If it does, pass kind="
            )
        if (
            chosen.kind is None
            and 0.5 < np.median(values) <= values[0] <= 1
            and values[-1] < values[0]
        ):
            raise InputError(
                f'{chosen.name!r} looks like chances of survival: pass kind="p", kind="l" or '
                'kind="q"'
            )
        return chosen.kind or "q"


def _never_rises(values: Array) -> bool:
    return bool((np.diff(values[~np.isnan(values)]) <= 0).all())


def _ages(cells: Sequence[Any] | Array, rows: Array) -> Array:
    ages = []
    for cell, row in zip(cells, rows, strict=True):
        text = plain(cell).strip()
        if re.fullmatch(r"\d(\.\d*)?e\+?0*\d", text):  # as numpy.savetxt writes
            text = str(float(text))
        found = _AGE_CELL.fullmatch("0" if re.fullmatch(r"<\s*1", text) else text)
        if not found or int(found[1]) > MAX_AGE:
            raise InputError(f"row {row}: the age must be a whole number, not {str(cell)[:40]!r}")
        ages.append(float(found[1]))
    return np.array(ages)
