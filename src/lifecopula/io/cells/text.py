"""Splitting lines of text into cells, in such a way that a stray quotation mark loses no row."""

from __future__ import annotations

import collections
import contextlib
import re
from collections.abc import Generator
from pathlib import Path
from typing import TextIO

from ...support.errors import InputError
from ..files import MEGABYTE
from .values import MAX_COLUMNS, Cell, Row

DELIMITERS = (",", ";", "\t", "|", " ")
_LONGEST_CELL = 100  # lines
_INSIDE = r'((?:[^"]++|"")*+)'


def text_rows(file: Path, encoding: str, delimiter: str) -> Generator[Row, None, None]:
    with file.open(encoding=encoding, newline="") as stream:
        splitter = Splitter(stream, delimiter)
        while splitter.look_ahead(1):
            yield splitter.next_row()


def has_series_keys(file: Path, encoding: str) -> bool:
    r"""Whether it is one of Eurostat's, whose first header is such as "sex,age,geo\TIME_PERIOD"."""
    with file.open(encoding=encoding) as stream:
        return bool(re.match(r"\w+(,\w+)+\\\w+ *\t", stream.readline(1000)))


def series_rows(file: Path, encoding: str) -> Generator[Row, None, None]:
    """The rows of such a file, with a cell for each part of the first column."""
    with contextlib.closing(text_rows(file, encoding, "\t")) as rows:
        for number, (keys, *values) in rows:
            yield number, [*str(keys).partition("\\")[0].split(","), *values]


class Splitter:
    """Rows from a stream. `waiting` holds lines that are read, but not yet split."""

    def __init__(self, stream: TextIO, delimiter: str) -> None:
        self.stream, self.delimiter = stream, delimiter
        self.waiting: collections.deque[str] = collections.deque()
        self.number = 1  # of the next line
        self._usual = 0  # the number of cells in the row before
        mark = re.escape(delimiter)
        gap = "" if delimiter == " " else " *"
        self._quoted = re.compile(rf' *"{_INSIDE}"(?:{gap}(?={mark}|$)|([^{mark}]+))')
        self._bare = re.compile(rf" *[^{mark}]*")

    def look_ahead(self, count: int) -> bool:
        while len(self.waiting) < count and (line := self.stream.readline(MEGABYTE)):
            self.waiting.append(line)
        return len(self.waiting) >= count

    def next_row(self) -> Row:
        number, line = self.number, self._clean(self.waiting.popleft())
        self.number += 1
        cells = self._with_quotes(line) if '"' in line else self._literal(line)
        if len(cells) > MAX_COLUMNS and self.delimiter != " ":
            raise InputError(f"row {number} passes the limit of {MAX_COLUMNS:,} columns")
        self._usual = len(cells) if len(cells) > 1 else self._usual
        stripped: list[Cell] = [cell.strip() for cell in cells]
        return number, stripped

    def _clean(self, line: str) -> str:
        if len(line) >= MEGABYTE:
            raise InputError("a line is longer than the limit of 1 MB")
        if "\0" in line:
            raise InputError("it is not a text file or a workbook")
        line = line.replace("\x1a", "")  # the end-of-file mark of DOS programs
        if self.delimiter == " ":
            return line.strip().replace("\t", " ").replace("\xa0", " ") + "\n"
        return line

    def _literal(self, line: str) -> list[str]:
        return line.split() if self.delimiter == " " else line.split(self.delimiter)

    def _with_quotes(self, line: str) -> list[str]:
        cells, is_open, is_tidy = self._split(line)
        literal = self._literal(line)
        if not is_open:
            # Ditto marks and stray quotes can pair up within a line, and so shift its cells.
            is_odd = not is_tidy or sum(cell.strip() == '"' for cell in literal) > 1
            return literal if is_odd and len(cells) < len(literal) == self._usual else cells
        lines = [line]
        while is_open and len(lines) < _LONGEST_CELL and self.look_ahead(len(lines)):
            lines.append(self._clean(self.waiting[len(lines) - 1]))
            if '"' in lines[-1]:
                joined, is_open, is_tidy = self._split("".join(lines))
        if is_open or not is_tidy:
            return cells
        if self._are_separate_rows(lines, len(joined)):
            return cells
        for _ in lines[1:]:
            self.waiting.popleft()
            self.number += 1
        return joined

    def _are_separate_rows(self, lines: list[str], joined_width: int) -> bool:
        """Whether lines that quotation marks seem to join are rows with stray marks instead.

        By RFC 4180 they are one row. That holds unless two of them would each make a row, and
        either the joined row does not fit, or the marks are ditto marks, or the rows look alike.
        """
        width = min(joined_width, self._usual or joined_width)
        rows = [cells for line in lines if len(cells := self._literal(line)) >= width]
        if width < 2 or len(rows) < 2:
            return False
        has_dittos = sum(any(cell.strip() == '"' for cell in cells) for cells in rows) > 1
        shapes = {tuple(cell.strip()[:1].isdigit() for cell in cells) for cells in rows}
        return (
            joined_width != self._usual
            or has_dittos
            or (len(rows) == len(lines) and len(shapes) == 1)
        )

    def _split(self, line: str) -> tuple[list[str], bool, bool]:
        """The cells, whether a quotation mark is left open, and whether all others close cleanly.

        A mark that is left open is kept as part of its cell.
        """
        text, cells, at, is_open, is_tidy = line.rstrip("\r\n"), [], 0, False, True
        while at <= len(text):
            if found := self._quoted.match(text, at):
                cells.append(found[1].replace('""', '"') + (found[2] or ""))
                is_tidy = is_tidy and not found[2]
            else:
                found = self._bare.match(text, at)
                assert found
                cells.append(found[0])
                is_open = is_open or found[0].lstrip(" ").startswith('"')
            at = found.end() + 1
        return cells, is_open, is_tidy
