"""The rows below a header: which are data, and reading them a piece at a time."""

from __future__ import annotations

import io
import itertools
import re
from collections.abc import Generator, Iterable, Iterator, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple, TypeAlias

import numpy as np

from ...support.advice import Argument
from ...support.checks import Array
from ...support.errors import InputError, warn
from ...support.headers import shown
from . import arrow
from .text import Splitter
from .values import Cell, Row

if TYPE_CHECKING:
    import pyarrow

    Cells: TypeAlias = Sequence[Cell] | pyarrow.Array

PIECE_CELLS = 1_200_000
_BLOCK = 6_000_000  # characters
# For fewer characters than this, importing pyarrow takes longer than reading them.
_FAST_FROM = 200_000
# Totals and footnotes stand at the end of a file, so this many characters there are always read the
# careful way.
_TAIL = 2000
_NUMERIC = re.compile(r"[-+<]?[\d.,\s/:'-]*\d[\d.,\s]*([eE][-+]?\d+)?\s*[%‰+]?")
_NOTE = re.compile(r"(sources?|sumber|notes?|catatan|keterangan|ket)\b|[*#©(\[†‡※]", re.IGNORECASE)
_ERROR = re.compile(r"#[A-Z/0_¡]+[!?]|#N/?[ADVB]$|#SAKNAS|Err:\d+")
_YEAR = re.compile(r"(19|20)\d\d\.?")
_TOTAL = re.compile(r"(grand |sub ?)?(totals?|jumlah|sum)\s*:?", re.IGNORECASE)


class RowBlock(NamedTuple):
    """Some rows: their numbers in the file, and their cells by column."""

    rows: Array
    columns: list[Cells]


class Skipped(NamedTuple):
    row: int
    text: str
    is_certain: bool  # whether it says what it is, as a total or a source does


def is_numeric(cell: object) -> bool:
    return not isinstance(cell, str) or (len(cell) < 60 and bool(_NUMERIC.fullmatch(cell)))


def are_figures(cells: Sequence[object] | Array) -> bool:
    """Whether a column is of numbers that are neither dates, nor one label, nor the rows' count."""
    texts = [
        str(x) for x in cells if isinstance(x, str | int | float) and x != "" and is_numeric(x)
    ]
    figures = [x for x in texts if not re.search(r"\d[-/:]\d", x)]
    counts = [int(x) for x in figures if x.isdecimal()]
    is_counted = len(counts) == len(figures) > 1 and set(np.diff(counts)) == {1}
    is_varied = len(set(figures)) > 1 or len(cells) == 1
    return 2 * len(figures) > len(cells) and is_varied and not is_counted


def unused_in_words(headers: Sequence[str]) -> str:
    return (
        f"the figures under {shown(headers) or 'an empty header'} are not used. If that is right, "
        f"dismiss them, as with {Argument('columns', {headers[0]: None})}"
    )


class DataRows:
    """The rows of data, each made as wide as the header.

    A row that looks like a note is skipped if it is at the end of the file. If more data follow it,
    it is treated as data, so that a faulty row is reported rather than lost.
    """

    def __init__(self, header: Sequence[Cell], delimiter: str | None) -> None:
        self.header, self.width, self.delimiter = list(header), len(header), delimiter
        self._skipped: list[Skipped] = []
        self._notes: list[Row] = []

    @property
    def skipped(self) -> list[Skipped]:
        """The rows that were skipped, other than empty ones, once the last block is read."""
        return self._skipped + [_skip(row, _is_certain(row[1])) for row in self._notes]

    def pieces(self, rows: Iterable[Row]) -> Iterator[RowBlock]:
        return self._blocks(self._data(rows))

    def _blocks(self, data: Iterator[Row]) -> Iterator[RowBlock]:
        while True:
            numbers: list[int] = []
            columns: list[list[Cell]] = [[] for _ in self.header]
            wanted = itertools.islice(data, max(PIECE_CELLS // self.width, 1))
            # Holding many rows at once would keep the garbage collector busy for most of the time.
            while some := list(itertools.islice(wanted, 200)):
                numbers += [number for number, _ in some]
                for column, cells in zip(
                    columns, zip(*(c for _, c in some), strict=True), strict=True
                ):
                    column += cells
            if not numbers:
                return
            yield RowBlock(np.array(numbers), [*columns])

    def text_pieces(
        self, file: Path, encoding: str, after: int, anchor: int
    ) -> Generator[RowBlock, None, None]:
        """The same blocks from a text file, `after` so many rows, with pyarrow where possible.

        pyarrow takes a block if it splits evenly, and every row has a number or a date in the
        column `anchor`.
        """
        assert self.delimiter
        with file.open(encoding=encoding, newline="") as stream:
            splitter = Splitter(stream, self.delimiter)
            for _ in range(after):
                splitter.look_ahead(1)
                splitter.next_row()
            while (
                block := "".join(splitter.waiting) + stream.read(_BLOCK) + stream.readline(_BLOCK)
            ):
                splitter.waiting.clear()
                cut = (
                    len(block)
                    if len(block) >= _BLOCK
                    else block.rfind("\n", 0, max(len(block) - _TAIL, 0)) + 1
                )
                columns = None
                if self.delimiter != " " and cut >= _FAST_FROM and arrow.is_installed():
                    columns = arrow.split(block[:cut], self.delimiter, self.width, anchor)
                if columns is not None:
                    yield from self._blocks(iter(self._notes_as_data()))
                    yield RowBlock(splitter.number + np.arange(len(columns[0])), columns)
                    splitter.number += len(columns[0])
                    block = block[cut:]
                splitter.waiting.extend(io.StringIO(block, newline=""))
                yield from self.pieces(_until_caught_up(splitter))

    def _notes_as_data(self) -> list[Row]:
        """Rows that looked like footnotes are data after all, since more data follow them."""
        notes, self._notes = self._notes, []
        return [(number, self._fitted(number, cells)) for number, cells in notes]

    def _data(self, rows: Iterable[Row]) -> Iterator[Row]:
        for number, cells in rows:
            first = cells[0] if cells else ""
            if not (isinstance(first, str) and first[:1].isdigit()):
                if cells.count("") == len(cells):
                    continue
                is_prose = self.delimiter == " " and sum(map(is_numeric, cells)) < 2
                words: list[Cell] = [" ".join(map(str, cells))] if is_prose else cells
                is_note = _is_note(words, self.width)
                # A comment may stand anywhere, and so may the header of each printed page.
                if (is_note and str(first).startswith("# ")) or self._is_header(cells):
                    self._skipped.append(_skip((number, cells), is_certain=True))
                    continue
                if is_note:
                    self._notes.append((number, words))
                    continue
            if self._notes:
                yield from self._notes_as_data()
            yield number, self._fitted(number, cells)

    def _is_header(self, cells: list[Cell]) -> bool:
        return cells == self.header[: len(cells)] and not any(self.header[len(cells) :])

    def _fitted(self, number: int, cells: list[Cell]) -> list[Cell]:
        if len(cells) == self.width:
            return cells
        count = f"row {number} has {len(cells)} cells, but the header has {self.width}"
        if any(cell != "" for cell in cells[self.width :]):
            raise InputError(
                f"{count}. A number with a decimal comma needs quotation marks, or semicolons "
                "between the cells; and a quotation mark that is opened must be closed"
            )
        if self.delimiter == " " and 1 < len(cells) < self.width:
            raise InputError(
                f"{count}, and spaces do not show which are empty: separate the cells by tabs or "
                "semicolons"
            )
        return [*cells[: self.width], *[""] * (self.width - len(cells))]


def _until_caught_up(splitter: Splitter) -> Iterator[Row]:
    while splitter.waiting:
        yield splitter.next_row()


def _skip(row: Row, is_certain: bool) -> Skipped:
    return Skipped(row[0], ", ".join(str(cell) for cell in row[1] if cell != "")[:500], is_certain)


def _is_certain(cells: list[Cell]) -> bool:
    first = str(next(cell for cell in cells if cell != ""))
    return bool(_TOTAL.fullmatch(first) or _NOTE.match(first))


def _is_note(cells: list[Cell], width: int) -> bool:
    filled = [cell for cell in cells if cell != ""]
    if is_numeric(filled[0]):
        return False
    if _TOTAL.fullmatch(str(filled[0])):
        return True
    # A comma can split a year off a note. Any other number shows that the row is data with a fault.
    if any(_ERROR.match(str(x)) or (is_numeric(x) and not _YEAR.fullmatch(str(x))) for x in filled):
        return False
    return _is_certain(filled) or (" " in str(filled[0]) and len(filled) <= max(2, width // 2))


def report_skipped(skipped: Sequence[Skipped]) -> list[str]:
    """The rows in words, with a warning for those that only look like notes."""
    lines = [f"row {row}: {text[:60]}" for row, text, _ in skipped]
    if doubtful := [k for k, one in enumerate(skipped) if not one.is_certain][:10]:
        opening = "skipped as notes at the end of the file: "
        warn(
            opening + "; ".join(lines[k] for k in doubtful),
            for_reports=opening + ", ".join(f"row {skipped[k][0]}" for k in doubtful),
        )
    return lines
