"""Writing tables of results. Users' text stays text."""

from __future__ import annotations

import datetime
import itertools
import re
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

import pandas as pd

from ..portfolio.book import NUMBER_COLUMNS
from ..support import checks
from ..support.errors import InputError, import_extra
from .cells.workbook import MAX_ROWS
from .files import PathLike, as_path, writing

_FORMULA = re.compile(r"(?![-+]?\d+([.,]\d+)?$)['\s]*[-=+@]|[\t\r]")
_LONGEST_CELL = 32_767


def write_portfolio(frame: pd.DataFrame, path: PathLike) -> None:
    """Write a frame, without its index, as CSV, TSV, xlsx or Parquet by the path's ending.

    Text stays text: a cell such as =A1 is a string in xlsx, and gets a leading apostrophe in CSV,
    which `read_portfolio` removes. The file appears whole or not at all.
    """
    write_chunks([checks.instance(frame, pd.DataFrame, "frame", "a DataFrame")], path)


def write_chunks(chunks: Iterable[pd.DataFrame], path: PathLike) -> None:
    writers = {".csv": _csv, ".tsv": _tsv, ".xlsx": _xlsx, ".parquet": _parquet}
    write = writers[checks.choice(as_path(path).suffix.lower(), "file ending", writers)]
    with writing(path) as draft:
        write(iter(chunks), draft)


def _guarded(cell: Any) -> Any:
    return "'" + cell if isinstance(cell, str) and _FORMULA.match(cell) else cell


def csv_text(frame: pd.DataFrame, header: bool = True, delimiter: str = ",") -> str:
    """CSV at full precision, in which no text can run as a formula."""
    safe = frame.copy(deep=False)
    for k, dtype in enumerate(frame.dtypes):
        if dtype.kind in "OUS" or isinstance(dtype, pd.ArrowDtype):  # Arrow is slow cell by cell
            cells = frame.iloc[:, k].to_numpy(object)
            safe.isetitem(k, pd.Series(map(_guarded, cells), frame.index, dtype=object))
    safe.columns = [_guarded(name) for name in frame.columns]
    # With this line ending the csv module also quotes a lone carriage return.
    return str(safe.to_csv(index=False, header=header, sep=delimiter, lineterminator="\r\n"))


def _csv(chunks: Iterator[pd.DataFrame], file: Path, delimiter: str = ",") -> None:
    with file.open("w", encoding="utf-8", newline="") as stream:
        for k, chunk in enumerate(chunks):
            text = csv_text(chunk, k == 0, delimiter)
            # Excel reads UTF-8 only after a byte-order mark.
            stream.write("\ufeff" + text if k == 0 and not text.isascii() else text)


def _tsv(chunks: Iterator[pd.DataFrame], file: Path) -> None:
    _csv(chunks, file, "\t")


def _xlsx(chunks: Iterator[pd.DataFrame], file: Path) -> None:
    openpyxl = import_extra("openpyxl", "excel")
    book = openpyxl.Workbook(write_only=True)
    sheet = book.create_sheet("portfolio")

    def cell(value: Any) -> Any:
        if pd.isna(value) is True or (isinstance(value, str) and not value):
            return None
        is_id = isinstance(value, int) and abs(value) >= 10**15  # Excel keeps 15 digits
        if (
            isinstance(value, int | float | datetime.date)
            and not is_id
            and not getattr(value, "tzinfo", None)
        ):
            return value
        text = str(value)
        if len(text) > _LONGEST_CELL or openpyxl.cell.cell.ILLEGAL_CHARACTERS_RE.search(text):
            raise InputError(f"a workbook cannot hold the text {text[:40]!r}: write CSV or Parquet")
        made = openpyxl.cell.WriteOnlyCell(sheet, text)
        made.data_type = "s"
        made.number_format = "@"
        return made

    written = 0
    try:
        for chunk in chunks:
            heading = [] if written else [chunk.columns]
            written += len(chunk) + len(heading)
            if written > MAX_ROWS:
                raise InputError(
                    f"a workbook holds {MAX_ROWS:,} rows at most: write CSV or Parquet"
                )
            for row in itertools.chain(heading, chunk.itertuples(index=False, name=None)):
                sheet.append([cell(value) for value in row])
    except BaseException:
        sheet.close()
        raise
    book.save(file)


def _parquet(chunks: Iterator[pd.DataFrame], file: Path) -> None:
    arrow, parquet = (import_extra(name, "parquet") for name in ("pyarrow", "pyarrow.parquet"))

    def column(name: Any, cells: pd.Series) -> Any:
        if cells.dtype != object:
            return arrow.array(cells)
        if name in NUMBER_COLUMNS:
            return arrow.array(pd.to_numeric(cells, errors="coerce").astype(float))
        return arrow.array(list(map(str, cells)), arrow.string(), mask=cells.isna().to_numpy())

    tables = (arrow.table({str(n): column(n, c) for n, c in chunk.items()}) for chunk in chunks)
    first = next(tables)
    with parquet.ParquetWriter(file, first.schema) as writer:
        for table in itertools.chain([first], tables):
            writer.write_table(table.cast(first.schema))
