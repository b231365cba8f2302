"""The columns of a file of couples: what their headers mean, and how each is read."""

from __future__ import annotations

import contextlib
import re
from collections.abc import Sequence

import numpy as np

from ..fitting.observed import COLUMNS
from ..support.checks import Array
from ..support.dates import (
    read_dates,
)
from ..support.errors import InputError
from ..support.headers import shown
from ..support.vocabulary import Vocabulary, spellings
from ..support.words import yes_or_no
from .cells.numbers import NumberReader, at_most
from .cells.sheet import ExpectedContent
from .cells.values import Cell, require_calculated
from .files import MEGABYTE
from .persons import is_by_person, person_field

_FIELDS = {
    **{fact: spellings(fact) for fact in ("entry_age", "exit_age", "died", "birth_date")},
    "entry_date": spellings("entry_date", "issue_date"),
    # Beside the other spouse's column, "death" is a date. In a list of persons it is yes or no.
    "death_date": (*spellings("death_date"), "death"),
    "end_date": spellings("end_date"),
    # These two are the layout of CASdatasets.
    "death_time": ("deathtime",),
    "years_observed": ("annuityexpired",),
}
_VOCABULARY = Vocabulary(_FIELDS, personal=_FIELDS)
_EXPECTED = (
    f"the columns {', '.join(COLUMNS)}; or dates of birth, entry and death; or couple, exit_age "
    "and died for each person. If they have other names, pass "
    "columns={'your header': 'exit_age_1'}"
)


def meaning_of(header: str) -> tuple[str, int] | None:
    """The field that a header names, and whose it is: 1, 2, or 0 for the couple."""
    found = _VOCABULARY.meaning(header)
    if found is None:
        return None
    spouse = found.person.life if found.person else 0
    return (found.field, spouse) if spouse <= 2 else None


def field_of(header: str) -> str:
    """The field that a header names in a file of either layout, or "" if it names none."""
    found = meaning_of(header)
    return person_field(header) or (found[0] if found else "")


def _score(cells: Sequence[str]) -> int:
    known = sum(meaning_of(cell) is not None for cell in cells[:100])
    if is_by_person(cells[:100]):
        return sum(person_field(cell) is not None for cell in cells[:100])
    return known if known >= 3 else 0


EXPECTED_CONTENT = ExpectedContent(
    _score, _EXPECTED, 500 * MEGABYTE, 1000 * MEGABYTE, max_cells=60e6
)


class CoupleColumns:
    """The recognised columns of a file, read on demand."""

    def __init__(
        self,
        header: list[str],
        rows: Array,
        columns: Sequence[Sequence[Cell]],
        reader: NumberReader,
    ) -> None:
        self.header, self.rows, self.reader = header, rows, reader
        self.cells: dict[tuple[str, int], Sequence[Cell]] = {}
        self.others: list[tuple[str, Sequence[Cell]]] = []  # the columns that we do not know
        self._days: dict[tuple[str, int], Array] = {}
        for name, cells in zip(header, columns, strict=True):
            meaning = meaning_of(name)
            if meaning in self.cells:
                raise InputError(
                    f"the column {name!r} repeats another: pass columns={{{name!r}: None}}"
                )
            if meaning:
                require_calculated(cells, name, rows)
                self.cells[meaning] = cells
            elif name:
                self.others.append((name, cells))
        reader.study(cells for (field, _), cells in self.cells.items() if "date" not in field)

    def has(self, field: str, spouse: int) -> bool:
        return (field, spouse) in self.cells or (field, 0) in self.cells

    def get(self, field: str, spouse: int) -> Sequence[Cell]:
        shared = field in ("entry_date", "end_date")
        if (field, spouse) not in self.cells and not (shared and (field, 0) in self.cells):
            raise InputError(
                f"the column {field}_{spouse} is missing: saw {shown(self.header)}, "
                f"but expected {_EXPECTED}"
            )
        return self.cells.get((field, spouse)) or self.cells[field, 0]

    def dates(self, field: str, spouse: int, dayfirst: bool | None) -> Array:
        """A column as days. One that both spouses share is read only once."""
        column = (field, spouse if (field, spouse) in self.cells else 0)
        if column not in self._days:
            self._days[column] = read_dates(self.get(field, spouse), field, self.rows, dayfirst)
        return self._days[column]

    def years(self, field: str, spouse: int) -> Array:
        cells = self.get(field, spouse)
        return self.reader.column(cells, f"{field}_{spouse}", self.rows, at_most(150)).values

    def kept(self, name: str, cells: Sequence[Cell]) -> Array:
        """A further column, as numbers if it holds only those, and otherwise as it is."""
        # An id such as 00123 would lose its zeros as a number.
        if not any(isinstance(cell, str) and re.match(r"0\d", cell) for cell in cells):
            with contextlib.suppress(InputError):
                return self.reader.column(cells, name, self.rows).values
        return np.array(cells, dtype=object)

    def died(self, spouse: int) -> Array:
        cells, flags = self.get("died", spouse), {}
        for row, cell in zip(self.rows, cells, strict=True):
            try:
                if cell not in flags:
                    flags[cell] = yes_or_no(cell)
            except InputError as error:
                raise InputError(
                    f"row {row}: died_{spouse}: {error}. Say of each such code whether it is a "
                    f"death, as in codes={ {'died': {str(cell): 'no'}} }"
                ) from None
        return np.array([flags[cell] for cell in cells], dtype=bool)
