"""Reading portfolios, a piece at a time. No value depends on where a piece ends."""

from __future__ import annotations

import collections
import re
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from ...portfolio.schema.columns import kind_of, may_hold_dates
from ...portfolio.schema.headers import (
    AGES,
    DISMISSED,
    HEADERS,
    SKIPPED,
    WORDINGS,
    find_columns,
    our_name,
)
from ...support.advice import Argument
from ...support.checks import Array
from ...support.errors import InputError, import_extra, warn
from ...support.headers import Columns
from ...support.words import key
from ..cells import arrow
from ..cells.body import RowBlock, report_skipped
from ..cells.filters import RowFilter, Where
from ..cells.sheet import Data, ExpectedContent, FileOptions, Sheet, open_sheet, opened, warn_unused
from ..cells.values import require_calculated
from ..files import MEGABYTE, first_bytes, name_of
from .cells import BookCells

if TYPE_CHECKING:
    import pyarrow


PARQUET_ROWS = 131_072
# What `write_portfolio` puts before text that a spreadsheet would run as a formula.
_GUARD = re.compile(r"^'(?='*[-=+@])")
_ANCHORS = tuple(f"{stem}_1" for stem in AGES)


def _score(cells: Sequence[str]) -> int:
    names = {our_name(cell) for cell in cells} - {None}
    is_enough = len(names) > 1 or any(cell.strip().endswith("1") for cell in cells)
    return len(names) if names & set(_ANCHORS) and is_enough else 0


_EXPECTED_CONTENT = ExpectedContent(
    _score,
    "the column age_1 or birth_date_1, and maybe age_2, product, term and amount",
    Argument("columns", {"your header": "age_1"}),
    max_bytes=50_000 * MEGABYTE,
    max_unpacked=2000 * MEGABYTE,
    max_cells=60e6,
)


def read_portfolio(
    path: Data,
    *,
    sheet: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    columns: Columns | None = None,
    dayfirst: bool | None = None,
    where: Where | None = None,
) -> pd.DataFrame:
    r"""Read a book of policies or a pension scheme's census, ready for `value_portfolio`.

    Parameters
    ----------
    path : path, open file, bytes or DataFrame
        CSV, text, a workbook or Parquet.
    sheet : str, optional
        The name of the worksheet, if several could be meant.
    decimal : {".", ","}, optional
        The decimal mark, if nothing in the file shows it.
    encoding : str, optional
        The encoding of a text file that is neither Unicode nor Windows code page 1252.
    columns : dict, optional
        What other headers mean, as in `{"Jaren": "term"}`. None dismisses a column.
    dayfirst : bool, optional
        Whether 01/02/1990 is the first of February, if no date in the file shows it.
    where : dict, optional
        Keep only the rows with these values, as in `{"Fund": "A"}`. A list allows several values.

    Returns
    -------
    DataFrame
        The columns that a valuation uses have our names. The rest stay as they are, so an id such
        as 00123 keeps its zeros. The index holds the rows' numbers in the file, and
        `.attrs["skipped"]` lists any totals and footnotes.

    Examples
    --------
    >>> import lifecopula as lc
    >>> print(lc.read_portfolio(b"Id;Usia suami;Usia istri;Sum assured\n00123;45,5;42;100000"))
            Id  age_1  age_2    amount
    row
    2    00123   45.5   42.0  100000.0
    """
    chunks = list(
        portfolio_chunks(
            path, FileOptions(sheet, encoding, columns, where), decimal, dayfirst, compact=False
        )
    )
    frame = pd.concat(chunks) if len(chunks) > 1 else chunks[0]
    frame.attrs = chunks[-1].attrs
    return frame


def portfolio_chunks(
    data: Data,
    options: FileOptions,
    decimal: str | None,
    dayfirst: bool | None,
    compact: bool = True,
) -> Iterator[pd.DataFrame]:
    """A book as a series of frames. The last one's attrs say which rows were skipped.

    With `compact`, text may stay in pyarrow's arrays, which take less memory.
    """
    with opened(data, _EXPECTED_CONTENT) as source:
        if isinstance(source, Path) and first_bytes(source, 4) == b"PAR1":
            warn_unused("a Parquet file", sheet=options.sheet, encoding=options.encoding)
            yield from _parquet_chunks(source, options, decimal, dayfirst)
            return
        with open_sheet(source, _EXPECTED_CONTENT, options) as sheet:
            if sheet.guessed_encoding:
                warn(
                    f"{name_of(data)} is not UTF-8 and is read as cp1252: if names look wrong, "
                    f"pass {Argument('encoding')}"
                )
            yield from _sheet_chunks(sheet, options.columns, decimal, dayfirst, compact)


def _named(
    header: Sequence[str], columns: Columns | None, where: Where | None
) -> tuple[list[str], list[str | None], dict[str, object]]:
    """Each column's name in the frame, our name for it if it is used, and the frame's attrs."""
    positions = find_columns(header, columns)
    ours = {k: name for name, k in positions.used.items()}
    names, seen = [], collections.Counter(ours.values())
    for k, text in enumerate(header):
        if k in ours:
            names.append(ours[k])
            continue
        stem = text or f"column_{k + 1}"
        seen[stem] += 1
        names.append(stem if seen[stem] == 1 else f"{stem} ({seen[stem]})")
    # A column by which the rows were chosen has had its use, and needs no warning.
    filters = {
        k for k, text in enumerate(header) if key(text) in map(key, where or ())
    } - ours.keys()
    attrs: dict[str, object] = {
        HEADERS: positions.headers,
        WORDINGS: positions.wordings,
        DISMISSED: [names[k] for k in sorted(positions.dismissed | filters)],
    }
    return names, [ours.get(k) for k in range(len(header))], attrs


def _sheet_chunks(
    sheet: Sheet, columns: Columns | None, decimal: str | None, dayfirst: bool | None, compact: bool
) -> Iterator[pd.DataFrame]:
    header = [_GUARD.sub("", name) for name in sheet.header] if sheet.text else sheet.header
    names, meanings, attrs = _named(header, columns, sheet.where)
    anchor = next((meanings.index(name) for name in _ANCHORS if name in meanings), None)
    reader = BookCells(
        meanings, sheet.delimiter, decimal, dayfirst, lambda: sheet.pieces(sheet.body(), anchor)
    )
    body = sheet.body()
    if sheet.text:
        pieces = sheet.pieces(body, anchor)
    else:  # in one piece, so that each column has one type
        rows, cells, skipped = sheet.whole()
        cells = [
            sheet.with_dates(own) if may_hold_dates(name) else own
            for name, own in zip(meanings, cells, strict=True)
        ]
        pieces = iter([RowBlock(rows, [*cells])] if len(rows) else [])
    piece = next(pieces, None)
    if piece is None:
        raise InputError("there are no policies below the header")
    kept = [k for k, name in enumerate(header) if name or k in reader.filled]
    while piece is not None:
        data: dict[str, object] = {}
        for k in kept:
            if _is_parsed(meanings[k]):
                data[names[k]] = reader.column(k, piece)
            elif may_hold_dates(meanings[k]):
                data[names[k]] = reader.years_or_dates(piece.columns[k])
            else:
                data[names[k]] = _text(piece, k, meanings[k], bool(sheet.text), compact)
        frame = pd.DataFrame(data, pd.Index(piece.rows, name="row"), copy=False)
        piece = next(pieces, None)
        frame.attrs = (
            attrs
            if piece
            else attrs | {SKIPPED: report_skipped(body.skipped if sheet.text else skipped)}
        )
        yield frame


def _is_parsed(name: str | None) -> bool:
    """Whether the reader turns a column into numbers or dates. All others stay as they are."""
    return kind_of(name) not in (None, "word")


def _text(piece: RowBlock, k: int, meaning: str | None, is_guarded: bool, compact: bool) -> object:
    cells = piece.columns[k]
    if not isinstance(cells, Sequence):
        if not arrow.contains(cells, "'"):
            if compact:
                return pd.arrays.ArrowExtensionArray(cells)
            if meaning is None:
                return cells.to_numpy(zero_copy_only=False)
            codes, words = arrow.distinct(cells)
            return np.array(words, dtype=object)[codes]
        cells = cells.to_pylist()
    if is_guarded:
        cells = [_GUARD.sub("", x) if isinstance(x, str) and x[:1] == "'" else x for x in cells]
    elif meaning:
        require_calculated(cells, meaning, piece.rows)
    return np.array(cells, dtype=object)


def _parquet_chunks(
    file: Path, options: FileOptions, decimal: str | None, dayfirst: bool | None
) -> Iterator[pd.DataFrame]:
    pa, parquet = (import_extra(name, "parquet") for name in ("pyarrow", "pyarrow.parquet"))

    def batches() -> Iterator[tuple[Array, list[pyarrow.Array]]]:
        start = 1
        with parquet.ParquetFile(file) as source:
            chosen = RowFilter(source.schema_arrow.names, options.where) if options.where else None
            for batch in source.iter_batches(PARQUET_ROWS):
                rows, start = start + np.arange(len(batch)), start + len(batch)
                if chosen:
                    kept = chosen.mask({k: batch.column(k).to_pylist() for k in chosen.wanted})
                    rows, batch = rows[kept], batch.filter(pa.array(kept))
                if len(rows):
                    yield rows, [_ordinary(column) for column in batch.columns]
            # pyarrow passes over a damaged page in silence.
            if start - 1 != source.metadata.num_rows:
                raise ValueError(f"{start - 1} of its {source.metadata.num_rows} rows can be read")
            if chosen:
                chosen.require_matches()

    def texts() -> Iterator[RowBlock]:
        for rows, cells in batches():
            yield RowBlock(
                rows, [x.fill_null("") if pa.types.is_string(x.type) else () for x in cells]
            )

    try:
        with parquet.ParquetFile(file) as source:
            if not source.metadata.num_rows:
                raise InputError("it holds no policies")
            names, meanings, attrs = _named(
                source.schema_arrow.names, options.columns, options.where
            )
        reader = BookCells(meanings, None, decimal, dayfirst, texts)
        for rows, cells in batches():
            # Arrow's own types keep whole numbers with gaps whole, in every chunk alike.
            data: dict[str, object] = dict(
                zip(names, map(pd.arrays.ArrowExtensionArray, cells), strict=True)
            )
            for k, column in enumerate(cells):
                if _is_parsed(meanings[k]) and pa.types.is_string(column.type):
                    trimmed = arrow.modules()[1].utf8_trim_whitespace(column.fill_null(""))
                    data[names[k]] = reader.column(k, RowBlock(rows, [trimmed] * len(cells)))
                elif may_hold_dates(meanings[k]) and pa.types.is_string(column.type):
                    data[names[k]] = reader.years_or_dates(column.fill_null(""))
            frame = pd.DataFrame(data, pd.Index(rows, name="row"))
            frame.attrs = attrs
            yield frame
    except InputError:
        raise
    except (pa.ArrowException, ValueError) as error:
        raise InputError(f"the Parquet file is damaged: {error}") from None


def _ordinary(column: pyarrow.Array) -> pyarrow.Array:
    """Text as plain strings: pandas cannot work with Arrow's other kinds of it."""
    pa = arrow.modules()[0]
    kind = str(column.type)
    if kind in ("string_view", "large_string") or re.match(
        r"dictionary<values=(large_)?string", kind
    ):
        return column.cast(pa.string())
    return column
