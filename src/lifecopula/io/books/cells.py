"""The numbers and dates in a book's columns, whichever piece of the file they are in."""

from __future__ import annotations

import collections
import functools
import re
from collections.abc import Callable, Iterator, Sequence
from typing import TYPE_CHECKING, TypeVar

import numpy as np

from ...portfolio.schema.columns import holds_numbers, kind_of, may_hold_dates
from ...support import dates
from ...support.checks import Array
from ...support.codes import UNREADABLE
from ...support.errors import InputError
from ..cells import arrow
from ..cells.body import RowBlock
from ..cells.numbers import EITHER, NumberReader, marks_shown, own_mark
from ..cells.values import require_calculated

if TYPE_CHECKING:
    import pyarrow

    from ..cells.body import Cells

Evidence = TypeVar("Evidence")


class BookCells:
    """Reads a book's numbers and dates.

    If a cell is ambiguous, as 1.234 and 01/02/2020 are, the whole file is read `again` for
    evidence. So no value depends on where a block of rows ends.
    """

    def __init__(
        self,
        meanings: Sequence[str | None],
        delimiter: str | None,
        decimal: str | None,
        dayfirst: bool | None,
        again: Callable[[], Iterator[RowBlock]],
    ) -> None:
        self.meanings, self.dayfirst, self.again = meanings, dayfirst, again
        self.numbers = NumberReader(delimiter, decimal)
        self._days: dict[object, float | None] = {}

    def _survey(
        self, is_wanted: Callable[[object], bool], evidence: Callable[[list[object]], Evidence]
    ) -> dict[int, list[Evidence]]:
        found = collections.defaultdict(list)
        for piece in self.again():
            for k, name in enumerate(self.meanings):
                if is_wanted(name):
                    found[k].append(evidence(_distinct(piece.columns[k])[1]))
        return found

    @functools.cached_property
    def filled(self) -> set[int]:
        """The positions of the unused columns that hold anything at all."""
        return {
            k
            for piece in self.again()
            for k, cells in enumerate(piece.columns)
            if self.meanings[k] is None and any(x != "" for x in _distinct(cells)[1])
        }

    @functools.cached_property
    def _marks(self) -> dict[int, set[str]]:
        return {
            k: set().union(*each) for k, each in self._survey(holds_numbers, marks_shown).items()
        }

    @functools.cached_property
    def _order(self) -> bool | None:
        found = self._survey(may_hold_dates, dates.orders_shown).values()
        return dates.day_comes_first(
            {k: x for each in found for shown in each for k, x in shown.items()}, None
        )

    def column(self, k: int, piece: RowBlock) -> Array:
        """One column of a block. An unreadable cell stays text, so that its row is reported."""
        name, cells = str(self.meanings[k]), piece.columns[k]

        def decimal_in(cell: str) -> str:
            if kind_of(name) != "money":
                return own_mark(cell)
            codes, words = _distinct(cells)
            where = f"row {piece.rows[np.argmax(codes == words.index(cell))]}: {name}"
            return self.numbers.settle(
                cell, where, self._marks[k], set().union(*self._marks.values())
            )

        if isinstance(cells, Sequence):
            require_calculated(cells, name, piece.rows)
        elif (
            holds_numbers(name)
            and (numbers := self._plain_numbers(cells, name, decimal_in)) is not None
        ):
            return numbers
        codes, words = _distinct(cells)
        if kind_of(name) == "date":
            days = [self._day(word) for word in words]
            bad, known = np.array([day is None for day in days]), np.array(days, dtype=float)
            values = np.where(
                np.isnan(known), np.datetime64("NaT", "D"), dates.as_dates(known)
            ).astype("datetime64[s]")
            # As text, a date that was refused is not turned back into one by pandas.
            texts: list[object] = [str(word) for word in words]
        else:
            by_mark = functools.cache(lambda mark: decimal_in(first[mark]))
            first: dict[str, str] = {}
            values, bad, _ = self.numbers.each(
                words, lambda x: by_mark(own_mark(first.setdefault(own_mark(x), x)))
            )
            texts = [f"{str(word).removesuffix(UNREADABLE)}{UNREADABLE}" for word in words]
        if bad.any():
            values = np.where(bad, np.array(texts, dtype=object), values.astype(object))
        return np.asarray(values[codes])

    def years_or_dates(self, cells: Cells) -> Array:
        """A column that may hold both. Its dates follow the file's order of day and month."""

        def plain(cell: object) -> object:
            is_date = isinstance(cell, str) and re.match(r"\d\d?\W+\d\d?\W+\d{4}", cell)
            return str(dates.as_dates(day)) if is_date and (day := self._day(cell)) else cell

        codes, words = _distinct(cells)
        return np.asarray(np.array([*map(plain, words)], dtype=object)[codes])

    def _plain_numbers(
        self, cells: pyarrow.Array, name: str, decimal_in: Callable[[str], str]
    ) -> Array | None:
        """The whole column at once, through pyarrow, if it holds only plain numbers."""
        mark = self.numbers.decimal or ("," if arrow.contains(cells, ",") else ".")
        if kind_of(name) == "money" and not self.numbers.decimal and arrow.contains(cells, mark):
            doubtful = arrow.first_match(cells, f"^{EITHER}$")
            if doubtful and decimal_in(doubtful) != mark:
                return None
        return arrow.numbers(cells, mark)

    def _day(self, cell: object) -> float | None:
        if cell not in self._days:
            try:
                self._days[cell] = dates.day_number(cell, self.dayfirst)
            except dates.OrderUnknown:
                if self._order is None:
                    return None
                self.dayfirst = self._order
                return self._day(cell)
            except InputError:
                self._days[cell] = None
        return self._days[cell]


def _distinct(cells: Cells) -> tuple[Array, list[object]]:
    if not isinstance(cells, Sequence):
        codes, words = arrow.distinct(cells)
        return codes, [*words]
    # The type is part of the key, because True equals 1.
    places: dict[tuple[type, object], int] = {}
    codes = np.array([places.setdefault((type(x), x), len(places)) for x in cells], dtype=np.intp)
    return codes, [cell for _, cell in places]
