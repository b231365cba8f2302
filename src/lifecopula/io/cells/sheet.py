"""The one reader of tabular files as people save them.

It finds the encoding, the delimiter, the sheet and the header, and passes over titles, empty rows
and footnotes. What the cells mean is left to the readers of tables, couples and portfolios.
"""

from __future__ import annotations

import collections
import contextlib
import csv
import dataclasses
import functools
import itertools
import re
import unicodedata
from collections.abc import Callable, Generator, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

from ...support.errors import InputError, unknown
from ..files import GUESSED_ENCODING, MEGABYTE, detect_encoding, first_bytes
from .workbook import MAX_COLUMNS, Row, Rows, open_sheets

# How well a row of cells serves as the header: 0 if not at all.
HeaderScore = Callable[[Sequence[str]], int]

_HEADER_WITHIN = 100
_DELIMITERS = (",", ";", "\t", "|", " ")
_NUMERIC = re.compile(r"[-+<]?[\d.,\s/:'-]*\d[\d.,\s]*([eE][-+]?\d+)?\s*[%‰+]?")
_NOTE = re.compile(r"(sources?|sumber|notes?|catatan|keterangan|ket)\b|[*#©(\[†]", re.IGNORECASE)
_YEAR = re.compile(r"(19|20)\d\d\.?")
_TOTAL = re.compile(r"(grand |sub ?)?(totals?|jumlah|sum)\s*:?", re.IGNORECASE)


def plain(text: Any) -> str:
    """Lower case, without accents or typographic variants."""
    return re.sub(
        r"[\u0300-\u036f\ufeff\u200b]", "", unicodedata.normalize("NFKD", str(text))
    ).lower()


def key(text: Any) -> str:
    """A header reduced to its letters and digits."""
    return re.sub(r"[\W_]", "", plain(text))


def is_numeric(cell: Any) -> bool:
    return not isinstance(cell, str) or (len(cell) < 60 and bool(_NUMERIC.fullmatch(cell)))


@dataclasses.dataclass
class Sheet:
    """A header, the rows above it, and the rows of data, each with its number in the file."""

    header: list[str]
    above: list[list[str]]
    rows: Iterator[Row]
    delimiter: str | None
    guessed_encoding: bool = False

    def take(self, count: int | None = None) -> tuple[list[int], list[Sequence[Any]]]:
        """The next rows: their numbers, and their cells by column."""
        numbers: list[int] = []
        columns: list[list[Any]] = [[] for _ in self.header]
        wanted = itertools.islice(self.rows, count)
        # Holding many rows at once would keep the garbage collector busy for most of the time.
        while rows := list(itertools.islice(wanted, 200)):
            numbers += [number for number, _ in rows]
            for column, cells in zip(columns, zip(*(c for _, c in rows), strict=True), strict=True):
                column += cells
        return numbers, [*columns]


@contextlib.contextmanager
def open_sheet(
    file: Path,
    score: HeaderScore,
    expected: str,
    *,
    unpacked_limit: int,
    sheet: str | None = None,
    encoding: str | None = None,
) -> Iterator[Sheet]:
    """The table in a text file or workbook. `expected` describes its header, for the error."""
    head = first_bytes(file)
    if head.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError(
            "it is an old .xls workbook, or has a password: save it as plain xlsx or CSV"
        )
    is_text = not head.startswith(b"PK\x03\x04")
    guessed = False
    with contextlib.ExitStack() as stack:
        sources: Mapping[str, Rows]
        if is_text:
            detected = detect_encoding(file, encoding)
            guessed = encoding is None and detected == GUESSED_ENCODING
            sources = {d: functools.partial(_text_rows, file, detected, d) for d in _DELIMITERS}
        else:
            sheets = stack.enter_context(open_sheets(file, unpacked_limit))
            sources = {
                n: rows for n, rows in sheets.items() if sheet is None or key(n) == key(sheet)
            }
            if not sources:
                raise unknown("sheet", sheet, sheets)
        found = {name: _find_header(rows, score) for name, rows in sources.items()}
        usable = [name for name, (points, _) in found.items() if points]
        if not usable:
            raise InputError(f"no header in the first {_HEADER_WITHIN} rows: expected {expected}")
        if not is_text and len(usable) > 1:
            raise InputError(f"several sheets hold such data ({', '.join(usable)}): pass sheet=")
        # Spaces split almost any line, so they count only when nothing else does.
        best = max(usable, key=lambda name: (name != " ", found[name][0]))
        rows = stack.enter_context(contextlib.closing(sources[best]()))
        top = itertools.islice(rows, found[best][1] + 1)
        *above, header = ([str(cell) for cell in cells] for _, cells in top)
        delimiter = best if is_text else None
        if delimiter == " " and header[0] == "#":  # a header written as a comment
            del header[0]
        if not is_text:  # a row of a workbook ends at its last filled cell
            with contextlib.closing(sources[best]()) as again:
                width = max(len(cells) for _, cells in itertools.islice(again, _HEADER_WITHIN))
            header += [""] * (width - len(header))
        yield Sheet(header, above, _data_rows(rows, header, delimiter), delimiter, guessed)


def _text_rows(file: Path, encoding: str, delimiter: str) -> Generator[Row, None, None]:
    with file.open(encoding=encoding, newline="") as stream:

        def lines() -> Iterator[str]:
            while line := stream.readline(MEGABYTE):
                if len(line) == MEGABYTE:
                    raise InputError("a line is longer than the limit of 1 MB")
                if "\0" in line:
                    raise InputError("it is not a text file or an xlsx workbook")
                line = line.replace("\x1a", "")  # the end-of-file mark of DOS programs
                yield (
                    line.strip().replace("\t", " ").replace("\xa0", " ") + "\n"
                    if delimiter == " "
                    else line
                )

        reader = csv.reader(lines(), delimiter=delimiter, skipinitialspace=True)
        start = 1
        try:
            for cells in reader:
                if len(cells) > MAX_COLUMNS and delimiter != " ":
                    raise InputError(f"row {start} passes the limit of {MAX_COLUMNS:,} columns")
                if reader.line_num > start and any(
                    cell.count(delimiter) > 1 and cell.endswith(("\n", "\r")) for cell in cells[-1:]
                ):
                    raise _BrokenQuoting(f"row {start} opens a quotation mark that is never closed")
                yield start, [cell.strip() for cell in cells]
                start = reader.line_num + 1
        except csv.Error as error:
            raise _BrokenQuoting(f"row {start} cannot be split into cells: {error}") from None


class _BrokenQuoting(InputError):
    """While the delimiter is being sought, this only means that it is another one."""


def _find_header(rows: Rows, score: HeaderScore) -> tuple[int, int]:
    """The best header's score, and its position among the rows."""
    top: list[list[Any]] = []
    with contextlib.closing(rows()) as source, contextlib.suppress(_BrokenQuoting):
        for _, cells in itertools.islice(source, _HEADER_WITHIN):
            top.append(cells)
    best = (0, 0)
    for position, cells in enumerate(top):
        numbers = sum(cell != "" and is_numeric(cell) for cell in cells)
        points = score([str(cell) for cell in cells])
        # A title can name the age too, so of two candidates the later one wins a tie.
        if points and points >= best[0] and numbers < sum(cell != "" for cell in cells):
            best = (points, position)
        elif best[0] and numbers >= 2:
            break
    return best


def _is_note(cells: list[Any], width: int) -> bool:
    filled = [cell for cell in cells if cell != ""]
    if is_numeric(filled[0]):
        return False
    if _TOTAL.fullmatch(filled[0]):
        return True
    # A comma can split a year off a note; any other number marks a row of data with a fault.
    if any(is_numeric(cell) and not _YEAR.fullmatch(str(cell)) for cell in filled):
        return False
    return bool(_NOTE.match(filled[0])) or (" " in filled[0] and len(filled) <= max(2, width // 2))


def _data_rows(rows: Iterator[Row], header: list[str], delimiter: str | None) -> Iterator[Row]:
    """Rows as wide as the header. Notes at the end are dropped; among the data they are errors."""
    width = len(header)
    notes: collections.deque[Row] = collections.deque()
    for number, cells in rows:
        first = cells[0] if cells else ""
        if not (isinstance(first, str) and first[:1].isdigit()):
            if cells.count("") == len(cells) or cells == header:
                continue
            words = (
                [" ".join(cells)] if delimiter == " " and sum(map(is_numeric, cells)) < 2 else cells
            )
            if _is_note(words, width):
                if not str(first).startswith("# "):  # a comment may stand anywhere
                    notes.append((number, words))
                continue
        while notes:
            yield _fitted(*notes.popleft(), width, delimiter)
        yield (number, cells) if len(cells) == width else _fitted(number, cells, width, delimiter)


def _fitted(number: int, cells: list[Any], width: int, delimiter: str | None) -> Row:
    if delimiter and any(cell != "" for cell in cells[width:]):
        raise InputError(
            f"row {number} has {len(cells)} cells, but the header has {width}. A number with a "
            "decimal comma needs quotation marks, or semicolons between the cells"
        )
    if delimiter == " " and 1 < len(cells) < width:
        raise InputError(
            f"row {number} has {len(cells)} cells, but the header has {width}, and spaces do not "
            "show which are empty: separate the cells by tabs or semicolons"
        )
    return number, (cells + [""] * width)[:width]
