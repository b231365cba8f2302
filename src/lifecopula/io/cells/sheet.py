"""The one reader of tabular data as people save it.

It finds the encoding, the delimiter, the sheet and the header, and passes over titles. What the
cells mean is left to the readers of tables, couples and portfolios.
"""

from __future__ import annotations

import contextlib
import dataclasses
import functools
import itertools
from collections.abc import Callable, Generator, Iterator, Mapping, Sequence
from pathlib import Path
from typing import NamedTuple, TypeAlias

import numpy as np
import pandas as pd

from ...support.advice import Argument
from ...support.checks import Array
from ...support.dates import counted_from_1904
from ...support.errors import InputError, unknown, warn
from ...support.headers import Columns, mapped, shown
from ...support.words import key, sex_in
from ..files import GUESSED_ENCODING, Source, detect_encoding, reading, unpacked
from .body import DataRows, RowBlock, Skipped, is_numeric
from .filters import RowFilter, Where
from .text import DELIMITERS, has_series_keys, series_rows, text_rows
from .values import Cell, Row, Rows, Worksheet
from .workbook import is_workbook, open_worksheets

Data: TypeAlias = Source | pd.DataFrame
_HEADER_WITHIN = 100


class ExpectedContent(NamedTuple):
    """What a reader is looking for."""

    score: Callable[[Sequence[str]], int]  # how well a row serves as the header: 0 if not at all
    header: str  # the header that is expected, in words
    renaming: Argument  # what to pass if the file's header differs
    max_bytes: int
    max_unpacked: int
    max_cells: float
    fills_down: bool = False  # whether a label may be written once, at the top of its rows

    @property
    def described(self) -> str:
        return f"{self.header}: for other headers, pass {self.renaming}"


class FileOptions(NamedTuple):
    """What the user has said of the file."""

    sheet: str | None = None
    encoding: str | None = None
    columns: Columns | None = None
    where: Where | None = None
    sex: str | None = None  # which settles the sheet, if there is one for each sex


@dataclasses.dataclass
class Sheet:
    """A header and the rows above it. The rows below can be read any number of times."""

    header: list[str]
    above: list[list[str]]
    source: Rows
    position: int  # of the header among the source's rows
    expected: ExpectedContent
    delimiter: str | None = None
    text: tuple[Path, str] | None = None  # the file and its encoding
    guessed_encoding: bool = False
    name: str = ""  # in its workbook
    counts_from_1904: bool = False
    where: Where | None = None
    # Whatever still reads the file when the sheet is closed. Windows cannot delete an open file.
    readers: contextlib.ExitStack = dataclasses.field(default_factory=contextlib.ExitStack)

    def body(self) -> DataRows:
        return DataRows(self.header, self.delimiter)

    def below(self) -> Iterator[Row]:
        rows = self.readers.enter_context(contextlib.closing(self.source()))
        return itertools.islice(rows, self.position + 1, None)

    def with_dates(self, cells: Sequence[Cell]) -> list[Cell]:
        """A column of dates, in which a serial number is read as this workbook counts them."""
        return [counted_from_1904(cell) for cell in cells] if self.counts_from_1904 else list(cells)

    def pieces(self, body: DataRows, anchor: int | None = None) -> Iterator[RowBlock]:
        """The rows in blocks.

        `anchor` names a column that starts with a digit in every row of data. With it, a text file
        may be read by pyarrow, and the cells are then pyarrow's arrays.
        """
        if self.where:
            chosen = RowFilter(self.header, self.where, self.expected.fills_down)
            return chosen.applied(body.pieces(self.below()))
        if self.text and anchor is not None:
            pieces = body.text_pieces(*self.text, self.position + 1, anchor)
            return self.readers.enter_context(contextlib.closing(pieces))
        return body.pieces(self.below())

    def whole(self) -> tuple[Array, list[list[Cell]], list[Skipped]]:
        """All rows: their numbers, their cells by column, and those that were skipped."""
        body, numbers = self.body(), [np.empty(0, int)]
        columns: list[list[Cell]] = [[] for _ in self.header]
        for piece in self.pieces(body):
            numbers.append(piece.rows)
            for column, cells in zip(columns, piece.columns, strict=True):
                column += cells
            if len(columns) * len(columns[0]) > self.expected.max_cells:
                raise InputError(
                    f"its {len(columns):,} columns make more than the limit of "
                    f"{self.expected.max_cells:,.0f} cells: remove the columns that are not needed"
                )
        return np.concatenate(numbers), columns, body.skipped


@contextlib.contextmanager
def opened(data: Data, expected: ExpectedContent) -> Iterator[Path | pd.DataFrame]:
    if isinstance(data, pd.DataFrame):
        yield data
    else:
        with reading(data, expected.max_bytes) as file, unpacked(file, expected.max_bytes) as plain:
            yield plain


def warn_unused(what: str, **arguments: object) -> None:
    for name, value in arguments.items():
        if value is not None:
            warn(f"{Argument(name)} has no effect on {what}")


@contextlib.contextmanager
def open_sheet(
    data: Path | pd.DataFrame, expected: ExpectedContent, options: FileOptions
) -> Iterator[Sheet]:
    """The table in a text file, a workbook or a frame."""
    with _found_sheet(data, expected, options) as sheet, sheet.readers:
        yield dataclasses.replace(sheet, where=options.where)


@contextlib.contextmanager
def _found_sheet(
    data: Path | pd.DataFrame, expected: ExpectedContent, options: FileOptions
) -> Iterator[Sheet]:
    if isinstance(data, pd.DataFrame):
        warn_unused("a DataFrame", sheet=options.sheet, encoding=options.encoding)
        yield _best({"": functools.partial(_frame_rows, data)}, expected, options)[1]
    elif is_workbook(data):
        with open_worksheets(data, expected.max_unpacked) as worksheets:
            yield _in_workbook(worksheets, expected, options)
    else:
        warn_unused("a text file", sheet=options.sheet)
        encoding = detect_encoding(data, options.encoding)
        guessed = options.encoding is None and encoding == GUESSED_ENCODING
        if has_series_keys(data, encoding):
            series = {"": functools.partial(series_rows, data, encoding)}
            yield dataclasses.replace(_best(series, expected, options)[1], delimiter="\t")
            return
        sources = {d: functools.partial(text_rows, data, encoding, d) for d in DELIMITERS}
        delimiter, sheet = _best(sources, expected, options, guessed)
        if delimiter == " " and sheet.header[0] == "#":  # a header written as a comment
            del sheet.header[0]
        if _has_row_names(data, encoding, delimiter, sheet):
            sheet.header.insert(0, "")
        yield dataclasses.replace(
            sheet, delimiter=delimiter, text=(data, encoding), guessed_encoding=guessed
        )


def _has_row_names(file: Path, encoding: str, delimiter: str, sheet: Sheet) -> bool:
    """Whether each row starts with a name that has no header, as R's `write.table` saves them."""
    with contextlib.closing(sheet.source()) as source:
        rows = list(itertools.islice(source, sheet.position + 1, sheet.position + _HEADER_WITHIN))
    if not rows or any(len(cells) != len(sheet.header) + 1 for _, cells in rows if cells):
        return False
    with file.open(encoding=encoding) as stream:
        is_quoted = next(itertools.islice(stream, rows[0][0] - 1, None), "").startswith('"')
    # Among commas, one cell too many is more often a decimal comma.
    is_counted = delimiter != "," and all(x[:1] == [str(k)] for k, (_, x) in enumerate(rows, 1))
    return is_quoted or is_counted


def _in_workbook(
    worksheets: Mapping[str, Worksheet], expected: ExpectedContent, options: FileOptions
) -> Sheet:
    if options.sheet is None:
        names = [name for name, worksheet in worksheets.items() if not worksheet.is_hidden]
    else:
        names = [_worksheet_named(str(options.sheet), list(worksheets))]
    holding, faults = [], {}
    for name in worksheets if options.sheet is None else names:
        try:
            if _find_header(worksheets[name].rows, expected, options)[0]:
                holding.append(name)
        except InputError as error:  # it matters only if no other sheet will do
            faults[name] = error
    visible = [name for name in holding if name in names]
    if options.sex and len(own := [x for x in visible if sex_in(x) == options.sex]) == 1:
        visible = own
    if not visible and (faulty := [name for name in names if name in faults]):
        raise InputError(f"sheet {faulty[0]}: {faults[faulty[0]]}")
    if len(visible) > 1:
        raise InputError(
            f"several sheets hold such data ({', '.join(visible)}): pass {Argument('sheet')}"
        )
    if holding and not visible:
        raise InputError(
            f"only hidden sheets hold such data ({', '.join(holding)}): pass {Argument('sheet')}"
        )
    name, sheet = _best({x: worksheets[x].rows for x in visible or names}, expected, options)
    rows, size = [], 0
    for row in sheet.source():
        rows.append(row)
        if (size := size + len(row[1])) > expected.max_cells:
            raise InputError(f"the sheet passes the limit of {expected.max_cells:,.0f} cells")
    # A row of a workbook ends at its last filled cell, so any row may be wider than the header.
    sheet.header += [""] * (max(len(cells) for _, cells in rows) - len(sheet.header))
    return dataclasses.replace(
        sheet,
        source=lambda: (row for row in rows),
        name=name,
        counts_from_1904=worksheets[name].counts_from_1904,
    )


def _worksheet_named(given: str, names: Sequence[str]) -> str:
    for spelled in (str, lambda name: " ".join(name.casefold().split()), key):
        found = [name for name in names if spelled(name) == spelled(given)]
        if len(found) == 1:
            return found[0]
        if found:
            raise InputError(
                f"the sheet {given!r} could be any of {found}: pass {Argument('sheet')} exactly"
            )
    raise unknown("sheet", given, names)


def _best(
    sources: Mapping[str, Rows],
    expected: ExpectedContent,
    options: FileOptions,
    is_encoding_guessed: bool = False,
) -> tuple[str, Sheet]:
    """Of the ways to read a file (its delimiters or sheets), the one with the best header."""
    found = {name: _find_header(rows, expected, options) for name, rows in sources.items()}
    usable = [name for name, (points, _, _) in found.items() if points]
    if not usable:
        seen = [row for name, (_, _, top) in found.items() if name != " " for row in top]
        likeliest = max(
            seen, key=lambda row: sum(x != "" and not is_numeric(x) for x in row), default=[]
        )
        hint = f". If those letters look wrong, pass {Argument('encoding')}" * is_encoding_guessed
        raise InputError(
            f"no header in the first {_HEADER_WITHIN} rows: saw {shown(likeliest) or 'nothing'}, "
            f"but expected {expected.described}{hint}"
        )
    # Spaces split almost any line, so they count only when nothing else does.
    best = max(usable, key=lambda name: (name != " ", _fits(*found[name][1:]), found[name][0]))
    _, position, top = found[best]
    return best, Sheet(top[position], top[:position], sources[best], position, expected)


def _fits(position: int, top: list[list[str]]) -> tuple[bool, bool]:
    """Two signs of the right delimiter, each in most rows.

    They are no wider than the header. And their cells hold no tab or semicolon, as they do when
    only the commas in a wordy header made it seem right.
    """
    rows = [cells for cells in top[position + 1 :] if any(cells)]
    wider = [any(cells[len(top[position]) :]) for cells in rows if cells[1:]]
    unsplit = [any(mark in cells[0] for mark in ";\t") for cells in rows]
    return sum(wider) <= len(wider) / 2, sum(unsplit) <= len(unsplit) / 2


def renamed(header: Sequence[str], columns: Columns | None) -> list[str]:
    """The header in our words; a column that is not needed loses its name."""
    said = mapped(header, columns)
    return [(said[k] or "") if k in said else name for k, name in enumerate(header)]


def _find_header(
    rows: Rows, expected: ExpectedContent, options: FileOptions
) -> tuple[int, int, list[list[str]]]:
    """The best header's score and its position, and the first rows."""
    with contextlib.closing(rows()) as source:
        top = [cells for _, cells in itertools.islice(source, _HEADER_WITHIN)]
    texts, best = [[str(cell) for cell in cells] for cells in top], (0, 0)
    said = {
        key(header): str(meaning or "") for header, meaning in dict(options.columns or {}).items()
    }
    for position, cells in enumerate(top):
        numbers = sum(cell != "" and is_numeric(cell) for cell in cells)
        points = expected.score(
            [said.get(key(x), x) for x in texts[position]] if said else texts[position]
        )
        is_heading = numbers < sum(cell != "" for cell in cells) or _are_years(cells)
        # A title can name the age too, so of two candidates the later one wins a tie.
        if points and points >= best[0] and is_heading:
            best = (points, position)
        elif best[0] and numbers >= 2:
            break
    return *best, texts


def _are_years(cells: Sequence[Cell]) -> bool:
    years = [str(cell).removesuffix(".0").rstrip("+") for cell in cells if cell != ""]
    return len(years) > 2 and all(year.isdigit() and 1800 < int(year) < 2400 for year in years)


def _frame_rows(frame: pd.DataFrame) -> Generator[Row, None, None]:
    """A frame's rows as they would be saved: the header is row 1, and a named index is a column."""
    if any(name is not None and name not in frame.columns for name in frame.index.names):
        frame = frame.reset_index()
    yield 1, [" ".join(map(str, x)) if isinstance(x, tuple) else str(x) for x in frame.columns]
    cells = frame.astype(object).where(frame.notna(), "")
    for number, row in enumerate(cells.itertuples(index=False, name=None), 2):
        yield (
            number,
            [
                x.strip() if isinstance(x, str) else x.item() if isinstance(x, np.generic) else x
                for x in row
            ],
        )
