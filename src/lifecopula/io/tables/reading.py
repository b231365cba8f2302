"""From the cells of one sex to a table or a scale, with the doubts that arise on the way."""

from __future__ import annotations

import dataclasses

import numpy as np
import pandas as pd

from ...mortality.base import LifeTable
from ...mortality.improvement import ImprovementScale
from ...support.advice import Argument
from ...support.checks import Array
from ...support.errors import InputError
from ..cells.body import are_figures, unused_in_words
from ..cells.numbers import NumberReader
from .by_year import YearOfTable, are_of_birth, by_calendar_year
from .cells import TableCells
from .column_choice import choose_column, is_unknown
from .column_values import ColumnValues, column_values, is_width
from .headers import year_among, year_in
from .kinds import kind_of
from .rates import death_rates, in_order, warn_if_odd

ALL_YEARS = "all"
_VERY_OLD = 110  # a table that ends at this age is as complete as most are


@dataclasses.dataclass
class TableReading:
    """The user's arguments, and the doubts that reading by them leaves."""

    column: str | None  # without any sex that has already chosen the rows
    is_named: bool  # whether the user gave a column, even if it was only a sex
    is_chosen: bool  # whether the user gave a column or a sex
    kind: str | None
    unit: str | None
    gaps: str | None
    duplicates: str | None
    reader: NumberReader
    # One of each kind, since every year may raise it.
    doubts: dict[str, str] = dataclasses.field(default_factory=dict)

    def table(self, cells: TableCells, stem: str, fractional: str, by_year: bool) -> YearOfTable:
        position = choose_column(cells, self.column, self.kind)
        chosen, found = cells.headings[position], self._values(cells, position)
        order = in_order(
            found.ages, found.rows, self.duplicates, lambda x: cells.telling_apart(x, position)
        )
        ages, values, rows = (x[order] for x in found[:3])
        if self.kind is None and not self.is_named and is_unknown(cells, chosen):
            self.doubts.setdefault(
                "kind",
                f"the column {chosen.name!r} is taken to hold death rates. Say what it holds, as "
                f"with {Argument('kind', 'q')}, {Argument('kind', 'm')} for central rates, or "
                f"{Argument('kind', 'improvement')}",
            )
        if found.open_from < _VERY_OLD:
            self.doubts["open"] = (
                f"the last row is the open group of ages {found.open_from:g} and over, but is "
                "taken as one year of age, so the table ends too soon. Unless your contracts end "
                "before that age, continue it with another table, as in "
                f"table.joined(older, {found.open_from:g}) (on the command line, --table "
                f"FILE+OLDER@{found.open_from:g})"
            )
        if found.listed[0] < ages[0] and not by_year:
            self.doubts["start"] = (
                f"{chosen.name} is blank from age {found.listed[0]:g}, so the table starts at "
                f"{ages[0]:g}"
            )
        held = kind_of(cells, chosen, values, self.kind)
        q = death_rates(
            ages, values, rows, held, self.gaps, self._last_width(found, ages, values, held)
        )
        is_told = chosen.kind or (by_year and not self.column)
        name = " ".join(
            filter(None, [stem, cells.sex or chosen.sex or ("" if is_told else chosen.name)])
        )
        warn_if_odd(name, int(ages[0]), q)
        unit = self.unit or (chosen.unit.meaning if chosen.unit else None)
        return YearOfTable(LifeTable(q, int(ages[0]), fractional, name), held, unit, found.listed)

    def _values(self, cells: TableCells, position: int) -> ColumnValues:
        if not self.is_chosen:
            # A column of a kind that we know, such as lx beside qx, only says the same again.
            unknown = [
                k
                for k, h in enumerate(cells.headings)
                if h.role == "value" and k != position and not (h.kind or is_width(h))
            ]
            self._note_unused(cells, [k for k in unknown if not year_among(cells.headings[k].name)])
        return column_values(cells, position, self.kind, self.unit, self.reader)

    def note_columns_without_a_year(self, cells: TableCells) -> None:
        self._note_unused(cells, cells.beside_the_years())

    def _note_unused(self, cells: TableCells, positions: list[int]) -> None:
        if unused := [cells.headings[k].name for k in positions if are_figures(cells.columns[k])]:
            self.doubts.setdefault("unused", unused_in_words(unused))

    def _last_width(self, found: ColumnValues, ages: Array, values: Array, kind: str) -> float:
        """Unless the file says, the last of some groups is as wide as the one before it."""
        is_open = np.isfinite(found.open_from) or values[-1] == {"q": 1, "p": 0}.get(kind)
        if self.gaps != "spread" or len(ages) < 2 or is_open or kind == "l":
            return 1
        if found.last_width is None and (width := ages[-1] - ages[-2]) > 1:
            self.doubts["width"] = (
                f"the last group is taken to be {ages[-1]:g} to {ages[-1] + width - 1:g}. To say "
                f"what it is, write it as in {ages[-1]:g}-{ages[-1] + width - 1:g}"
            )
            return float(width)
        return max(found.last_width or 1, 1)

    def scale(
        self, cells: TableCells, year: int | str | None, years: str | None, name: str
    ) -> ImprovementScale:
        """By age; by age with a column for each year; or in long form, with a column of years."""

        def rates(own: TableCells) -> pd.Series:
            position = choose_column(own, self.column, "improvement")
            chosen, (ages, values, *_) = own.headings[position], self._values(own, position)
            kind_of(own, chosen, values, "improvement")
            units.add(self.unit or (chosen.unit and chosen.unit.meaning))
            return pd.Series(values, pd.Index(ages, name="age"))

        units: set[object] = set()
        across = [h for h in cells.headings if h.role == "value" and year_among(h.name)]
        is_across = len(across) > 1 and self.column is None and any(year_in(h.name) for h in across)
        if year != ALL_YEARS and not (
            year is None and (is_across or cells.group("year") is not None)
        ):
            cells.keep_year(year)
            return ImprovementScale(rates(cells), name=name)
        of_birth = are_of_birth(cells, years)
        self.note_columns_without_a_year(cells)
        by_year = {found: rates(own) for found, own in cells.each_year()}
        if any(one.index.has_duplicates for one in by_year.values()):
            raise InputError("a scale needs one rate for each age in each calendar year")
        if len(units) > 1:
            raise InputError(
                f"only some of the years' headers give a unit: pass {Argument('unit')}"
            )
        matrix = pd.DataFrame(by_year).sort_index()
        return ImprovementScale(by_calendar_year(matrix) if of_birth else matrix, name=name)
