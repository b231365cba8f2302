"""The cells of a table, narrowed step by step to those of one sex and year."""

from __future__ import annotations

import copy
import re
from collections.abc import Iterator
from typing import Self

import numpy as np
import pandas as pd

from ...support.advice import Argument
from ...support.checks import Array
from ...support.errors import InputError, unknown
from ...support.headers import Columns, mapped, shown
from ...support.words import FEMALE, MALE, key, plain, sex_named
from ..cells.captions import YEARS, Captions, Statement, figure_in, nearest, said_in
from ..cells.numbers import NumberReader
from ..cells.sheet import Sheet, renamed
from ..cells.values import Cell
from .headers import (
    Heading,
    ages_across,
    has_words,
    heading,
    headings_of,
    is_subheading,
    stacked,
    year_among,
    year_in,
)

KINDS = ("q", "p", "l", "m")
_TOTALS = ("total", "jumlah", "both", "bothsexes", "all", "persons")
_OF_THE_RADIX = r"\d born\b"  # as in "of 100,000 born alive"
# Eurostat writes ":" for a missing figure, and flags others with letters such as p for provisional.
_FLAGGED = re.compile(r"(?::|([\d.,]*\d)) [bcdefnprsuz]{1,3}|:")


class TableCells:
    """The cells and headings of a table file, from which each method keeps only what is wanted."""

    def __init__(self, sheet: Sheet, columns: Columns | None, age: str | None) -> None:
        self.rows, cells, notes = sheet.whole()
        self.columns = [np.array([*map(_without_flag, column)], dtype=object) for column in cells]
        self.captions = Captions(sheet, notes)
        self.title = plain(self.captions.texts["the title"])
        self.sex: str | None = None
        self._titles = [sheet.name, *(" ".join(filter(None, row)) for row in sheet.above)]
        self._filter = " ".join(map(str, (sheet.where or {}).values()))
        self._blocks: Array | None = None  # the sex of each row, if titles give it
        self._read_blocks()
        names = self._names(sheet, renamed(sheet.header, columns))
        if not len(self.rows):
            raise InputError("there are no rates below the header")
        if across := ages_across(names):
            names = self._lengthened(names, across)
        self.headings = _with_sexes(headings_of(names))
        # In long form, the label by which rows were kept says what a column of values holds.
        # A single letter is more likely a sex or a class.
        said = heading(" ".join(re.findall(r"\w\w+", self._filter))).kind
        if "obsvalue" in map(key, names):  # in SDMX, so does a label that every row has
            labels = [str(cells[0]) for cells in self.columns if len(set(cells)) == 1]
            said = said or next(filter(None, (heading(x).kind for x in labels if len(x) > 7)), None)
            self._keep_values([h for h in self.headings if key(h.name) == "obsvalue"])
        if said in KINDS:
            self.headings = [h._replace(kind=h.kind or said) for h in self.headings]
        if not across:
            for k in (k for k, meaning in mapped(sheet.header, columns).items() if not meaning):
                self.headings[k] = self.headings[k]._replace(role="other")
        if age is not None:
            chosen = [k for k, name in enumerate(sheet.header) if key(name) == key(age)]
            self.headings = [
                h._replace(role="age" if k in chosen else "other" if h.role == "age" else h.role)
                for k, h in enumerate(self.headings)
            ]

    def _names(self, sheet: Sheet, names: list[str]) -> list[str]:
        """The columns' names, joined with any heading above them or subheading below them."""
        for distance, upper in enumerate(sheet.above[:-3:-1] if sheet.delimiter != " " else []):
            filled = [name for name in names if name]
            has_groups = len(set(filled)) < len(filled) and sum(map(bool, upper)) > 1
            has_sexes = len({heading(cell).sex for cell in upper} - {None}) > 1
            if has_groups or (has_sexes and not distance):
                names = stacked(upper, names)
        for _ in range(2):
            below = [cells[0] for cells in self.columns if len(cells)]
            if (
                below
                and is_subheading(below)
                and not any(str(x).startswith(("#", "=")) for x in below)
            ):
                names = stacked(names, below)
                self._keep(np.arange(len(self.rows)) > 0)
        return names

    def _lengthened(self, names: list[str], ages: list[int]) -> list[str]:
        """Give each rate a row of its own, where the `ages` are columns. Gives the new names."""
        labels = [k for k in range(len(names)) if k not in ages]
        each_age = np.repeat(np.array([names[k] for k in ages], dtype=object), len(self.rows))
        rates = np.concatenate([self.columns[k] for k in ages])
        self.columns = [*(np.tile(self.columns[k], len(ages)) for k in labels), each_age, rates]
        self.rows = np.tile(self.rows, len(ages))
        self._blocks = None if self._blocks is None else np.tile(self._blocks, len(ages))
        return [*(names[k] for k in labels), "age", "value"]

    def _read_blocks(self) -> None:
        """Turns titles such as "Females" among the rows into the sex of the rows below them."""
        counts = np.sum([cells != "" for cells in self.columns], axis=0)
        titles = {
            k: sex
            for k in np.flatnonzero(counts == 1)
            if (sex := heading(next(str(c[k]) for c in self.columns if c[k] != "")).sex)
        }
        if not titles:
            return
        labels = np.full(len(self.rows), self.sex_in_title() or "", dtype=object)
        for k, sex in titles.items():
            labels[k:] = sex
        self._blocks = labels
        self._keep(~np.isin(np.arange(len(self.rows)), list(titles)))

    def sex_in_title(self) -> str | None:
        found = (
            heading(" ".join(re.findall(r"[^\W\d_]{3,}", line))).sex for line in self._titles[::-1]
        )
        return next(filter(None, found), None)

    def group(self, role: str) -> Array | None:
        """For each row, its label in the column of sexes or of years, if there is such a column."""
        for h, cells in zip(self.headings, self.columns, strict=True):
            if h.role == role:
                # SDMX may have a label after its code, as in "F:Females".
                labels = [re.sub(r"\.0$|:.*", "", str(cell)) for cell in cells]
                labels = [str(year_in(x) or x) for x in labels] if role == "year" else labels
                # A label is often written once, at the top of its block.
                filled = np.maximum.accumulate([k if x else 0 for k, x in enumerate(labels)])
                return np.asarray(np.array(labels, dtype=object)[filled])
        return self._blocks if role == "sex" else None

    def _keep(self, mask: Array) -> None:
        self.rows, self.columns = self.rows[mask], [cells[mask] for cells in self.columns]
        if self._blocks is not None:
            self._blocks = self._blocks[mask]

    def keep_sex(self, sex: str | None, column: str | None) -> str | None:
        """Keep the rows or columns of one sex. Gives `column`, unless that only named the sex."""
        labels = self.group("sex")
        if labels is None:
            if sex is not None:
                self._keep_columns_of(sex)
            return column
        meaning = {label: sex_named(label, labels[:500]) or key(label) for label in set(labels)}
        sexes = sorted(set(meaning.values()))
        given = column if sex is None else sex
        wanted = None if given is None else meaning.get(given) or sex_named(given) or key(given)
        if wanted in sexes:
            self.sex = wanted
            self._keep(np.array([meaning[label] == wanted for label in labels]))
            return None if sex is None else column
        if len(sexes) > 1 or sex is not None or sex_named(column):
            advice = (
                f"pass {Argument('column')} or {Argument('sex')}"
                if column is None and sex is None
                else f"pass {Argument('sex')}"
            )
            raise InputError(f"the table holds the sexes {sexes[:10]}: {advice} with one of them")
        return column

    def _keep_columns_of(self, given: str) -> None:
        sex = sex_named(given)
        if sex is None:
            raise unknown("sex", given, (MALE, FEMALE))
        sexes = {h.sex for h in self.headings if h.role == "value"} - {None} or {
            self.sex_in_title()
        }
        if sex not in sexes:
            said = (
                "nothing in it names a sex"
                if sexes == {None}
                else f"it is for the sex {sexes.pop()!r}"
            )
            raise InputError(
                f"{said}: leave out {Argument('sex')}, and pass {Argument('column')} with one of "
                f"{self.headers_shown()} if need be"
            )
        has_own = any(h.sex == sex for h in self.headings)
        self.sex = sex
        self.headings = [
            h._replace(role="other") if has_own and h.role == "value" and h.sex != sex else h
            for h in self.headings
        ]

    def keep_year(self, year: int | str | None) -> None:
        labels = self.group("year")
        years = [] if labels is None else sorted(set(labels))
        if labels is not None and str(year) in years:
            self._keep(labels == str(year))
        elif year is not None and (own := self._columns_of(str(year))):
            self._keep_values(own)
        elif year is not None or len(years) > 1:
            stray = [x for x in years if not year_among(x[:4])]
            if labels is not None and 0 < len(stray) < len(years):
                row = self.rows[labels == stray[0]][0]
                raise InputError(f"row {row}: the year must be a number, not {stray[0]!r}")
            years = years or [str(x) for x in self._years_across()]
            span = (
                f"the years {years[0]} to {years[-1]}: {advice_on_years()}"
                if years
                else "no column of years"
            )
            raise InputError(f"the table holds {span}")

    def _columns_of(self, year: str) -> list[Heading]:
        return [
            h for h in self.headings if has_words(h.name, year) or str(year_among(h.name)) == year
        ]

    def _years_across(self) -> list[int]:
        return sorted({year_among(h.name) or 0 for h in self.headings if h.role == "value"} - {0})

    def _keep_values(self, own: list[Heading]) -> None:
        self.headings = [
            h if h in own or h.role != "value" else h._replace(role="other") for h in self.headings
        ]

    def said_of_years(self) -> list[Statement]:
        """Whether they are of birth or of the calendar, by the nearest words that say."""
        names = [h.name for h in self.headings if h.role in ("year", "age") or year_among(h.name)]
        said = said_in("\n".join(names), YEARS) + self.captions.say(YEARS, without=_OF_THE_RADIX)
        return nearest(said)

    def beside_the_years(self) -> list[int]:
        """The columns of values that belong to no year, in a table with a column for each."""
        if self.group("year") is not None:
            return []
        return [
            k for k, h in enumerate(self.headings) if h.role == "value" and not year_among(h.name)
        ]

    def each_year(self) -> Iterator[tuple[int, Self]]:
        """The cells of each year, from the first to the last."""
        labels = self.group("year")
        named = [str(x) for x in self._years_across()] if labels is None else sorted(set(labels))
        years = [year_in(x) or 0 for x in named]
        if not years or 0 in years:
            raise InputError(
                f"{Argument('year', 'all')} needs every calendar year from the first to the last, "
                f"or steps of them, in a column year or as headers, but the table has "
                f"{shown(named) or 'none'}"
            )
        for year, label in zip(years, named, strict=True):
            own = copy.copy(self)
            if labels is None:
                own._keep_values(self._columns_of(label))
            else:
                own._keep(labels == label)
            yield year, own

    def headers_shown(self) -> str:
        return shown(h.name for h in self.headings)

    def telling_apart(self, rows: Array, position: int) -> str | None:
        """Advice on any column whose labels show that some rows belong to different tables."""
        places = np.flatnonzero(np.isin(self.rows, rows))
        for k, (h, cells) in enumerate(zip(self.headings, self.columns, strict=True)):
            labels = pd.Series(cells[np.maximum.accumulate(np.arange(len(cells)) * (cells != ""))])
            counts = labels.value_counts(sort=False)
            is_label = (
                h.name and k != position and h.role != "age" and 2 * len(counts) <= len(cells)
            )
            if is_label and len(set(labels.iloc[places])) > 1:
                best = next((x for x in counts.index if heading(str(x)).kind == "q"), "one of them")
                return (
                    f"the column {h.name!r} tells several tables apart ({shown(counts.index)}), "
                    f"so pass {Argument('where', {h.name: str(best)})}"
                )
        return None

    def has_counts(self) -> bool:
        """Whether one column is the sum of the sexes' columns, which is never so of rates."""
        sexes = [k for k, h in enumerate(self.headings) if h.sex and not h.kind]
        totals = [k for k, h in enumerate(self.headings) if key(h.name) in _TOTALS]
        if len(sexes) != 2 or len(totals) != 1:
            return False
        first, second, total = (
            pd.to_numeric(self.columns[k], errors="coerce") for k in sexes + totals
        )
        return bool(
            np.nansum(total) > 0 and np.isclose(np.nansum(first + second), np.nansum(total), 0.01)
        )

    def study(self, reader: NumberReader) -> None:
        pairs = zip(self.columns, self.headings, strict=True)
        reader.study(list(cells) for cells, h in pairs if h.role == "value")


def _without_flag(cell: Cell) -> Cell:
    found = isinstance(cell, str) and _FLAGGED.fullmatch(cell)
    return (found[1] or "") if found else figure_in(cell)


def advice_on_years() -> str:
    return f"pass {Argument('year')} with one, or {Argument('year', 'all')} to follow them all"


def _with_sexes(headings: list[Heading]) -> list[Heading]:
    """Add the sexes that letters mean only as a pair: L and P in Indonesian, and qx beside qy."""
    rates = [h for h in headings if h.kind in KINDS]
    if {"l", "p"} == {key(h.name) for h in rates}:
        return [h._replace(sex=sex_named(h.name), kind=None) if h in rates else h for h in headings]
    letters = {h: re.search(r"\b[qpl][ _(]?([xy])\b", plain(h.name)) for h in rates}
    if any(h.sex for h in headings) or {x[1] for x in letters.values() if x} != {"x", "y"}:
        return headings
    sexes = {h: MALE if x[1] == "x" else FEMALE for h, x in letters.items() if x}
    return [h._replace(sex=sexes.get(h)) for h in headings]
