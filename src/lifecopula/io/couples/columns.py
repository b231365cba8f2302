"""The columns of a file of couples: what their headers mean, and how each is read."""

from __future__ import annotations

import contextlib
import re
from collections.abc import Sequence

import numpy as np

from ...fitting.records.observed import COLUMNS, DIED_WITHIN
from ...support.advice import Argument
from ...support.checks import Array
from ...support.dates import partial_dates, read_dates
from ...support.errors import InputError
from ...support.headers import shown
from ...support.vocabulary import Vocabulary, spellings
from ...support.words import BLANKS, plain, yes_or_no
from ..cells.numbers import NumberReader, at_most
from ..cells.sheet import ExpectedContent
from ..cells.values import Cell, require_calculated
from ..files import MEGABYTE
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
_VOCABULARY = Vocabulary(_FIELDS | {DIED_WITHIN: ("diedwithin",)}, personal=[*_FIELDS, DIED_WITHIN])
# These name a date only in a file that has no better column for it. Elsewhere they are covariates.
_FALLBACKS = Vocabulary(
    {
        "birth_date": spellings("birth_year"),
        "death_date": (*spellings("death_year", "died"), "death"),
        "entry_date": spellings("marriage_date"),
    },
    personal=["birth_date", "death_date"],
)
_LIKE_A_DATE = re.compile(r"\d[., ]?\d{3}|\d[-/. ]\w+[-/. ]\d")
_INFINITY = ("inf", "+inf", "infinity", "∞")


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


def _fallback(header: str) -> str:
    """Our name for the date that a header may stand for, or "" if there is none."""
    found = _FALLBACKS.meaning(header)
    return "" if found is None else found.field + (f"_{found.person.life}" if found.person else "")


def with_dates_named(
    header: Sequence[str], columns: Sequence[Sequence[Cell]], has_start: bool
) -> list[str]:
    """The header, with our names for such dates as "Husband died" and "Tahun lahir istri".

    A date of marriage is one of entry only if the study has a start, and only if it is later.
    """
    dated = [
        bool(_fallback(x)) and _holds_dates(own) for x, own in zip(header, columns, strict=True)
    ]
    taken = {
        meaning_of(name) or (field_of(name), 0)
        for name, is_date in zip(header, dated, strict=True)
        if not (is_date and field_of(name) == "died")
    }
    fields = {field for field, _ in taken}
    if fields & {"exit_age", "death_time"} or fields >= {"age", "died"}:
        return list(header)
    taken |= {("death_date", whose) for field, whose in taken if field == "died"}
    if not has_start or "entry_date" in fields:
        taken.add(("entry_date", 0))
    named = list(header)
    for k, name in enumerate(header):
        if dated[k] and (meaning := meaning_of(_fallback(name))) and meaning not in taken:
            named[k] = _fallback(name)
            taken.add(meaning)
    return named


def _holds_dates(cells: Sequence[Cell]) -> bool:
    filled = [text for cell in cells[:2000] if (text := plain(cell).strip()) not in BLANKS]
    return 2 * sum(bool(_LIKE_A_DATE.search(text)) for text in filled) > len(filled)


def _score(cells: Sequence[str]) -> int:
    names = [name if field_of(name) else _fallback(name) for name in cells[:100]]
    if is_by_person(names):
        return sum(person_field(name) is not None for name in names)
    known = sum(meaning_of(name) is not None for name in names)
    return known if known >= 3 else 0


EXPECTED_CONTENT = ExpectedContent(
    _score,
    f"the columns {', '.join(COLUMNS)}; or dates of birth, entry and death; or couple, exit_age "
    "and died for each person",
    Argument("columns", {"your header": "exit_age_1"}),
    500 * MEGABYTE,
    1000 * MEGABYTE,
    max_cells=60e6,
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
        # For each column of dates once read, the first and last days of a year or a month that
        # stands alone. They are NaN for a whole date.
        self.spans: dict[tuple[str, int], Array] = {}
        for name, cells in zip(header, columns, strict=True):
            meaning = meaning_of(name)
            if meaning in self.cells:
                raise InputError(
                    f"the column {name!r} repeats another: pass {Argument('columns', {name: None})}"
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
                f"but expected {EXPECTED_CONTENT.described}"
            )
        return self.cells.get((field, spouse)) or self.cells[field, 0]

    def dates(self, field: str, spouse: int, dayfirst: bool | None) -> Array:
        """A column as days, with a year or a month alone at its middle. It is read only once."""
        column = (field, spouse if (field, spouse) in self.cells else 0)
        if column not in self._days:
            cells = self.get(field, spouse)
            partial = {} if field == "end_date" else partial_dates(cells)
            spans = np.array([partial.get(x, (np.nan, np.nan)) for x in cells]).reshape(-1, 2).T
            days = read_dates(
                ["" if x in partial else x for x in cells], field, self.rows, dayfirst
            )
            self.spans[column] = spans
            self._days[column] = np.where(np.isnan(spans[0]), days, np.ceil(spans.mean(axis=0)))
        return self._days[column]

    def years(self, field: str, spouse: int) -> Array:
        cells = self.get(field, spouse)
        return self.reader.column(cells, f"{field}_{spouse}", self.rows, at_most(150)).values

    def windows(self) -> Array | None:
        """The column `died_within`, if there is one."""
        if any((DIED_WITHIN, spouse) in self.cells for spouse in (1, 2)):
            raise InputError(f"{DIED_WITHIN} is of a couple, so both spouses must have the same")
        if (cells := self.cells.get((DIED_WITHIN, 0))) is None:
            return None
        is_endless = [plain(cell).strip() in _INFINITY for cell in cells]
        finite = ["" if endless else cell for cell, endless in zip(cells, is_endless, strict=True)]
        years = self.reader.column(finite, DIED_WITHIN, self.rows, at_most(150)).values
        return np.where(is_endless, np.inf, years)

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
                    f"death, as in {Argument('codes', {'died': {str(cell): 'no'}})}"
                ) from None
        return np.array([flags[cell] for cell in cells], dtype=bool)
