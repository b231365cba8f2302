"""Writing tables of results. Users' text stays text, and numbers and dates keep their types."""

from __future__ import annotations

import codecs
import contextlib
import itertools
import tempfile
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import IO, TYPE_CHECKING

import pandas as pd

from ...portfolio.schema.headers import written_headers
from ...support import checks
from ...support.errors import InputError, import_extra
from ..files import MEGABYTE, PathLike, as_path
from ..outputs import writing
from .csv_text import csv_bytes
from .xlsx import MoreSheets, write_xlsx

if TYPE_CHECKING:
    import pyarrow

ENDINGS = (".csv", ".tsv", ".xlsx", ".parquet")
_CSV_ROWS = 25_000  # turned into text at once


def write_portfolio(frame: pd.DataFrame, path: PathLike) -> None:
    """Write a book, or any other frame, so that its text stays text.

    Parameters
    ----------
    frame : DataFrame
        The rows. Its index is not written.
    path : path
        The file to write, ending in .xlsx, .csv, .tsv or .parquet. It appears whole or not at all.

    Notes
    -----
    A cell such as =A1 is a string in xlsx. In CSV it gets a leading apostrophe, which
    `read_portfolio` removes.

    Examples
    --------
    >>> import pandas as pd
    >>> import lifecopula as lc
    >>> lc.write_portfolio(pd.DataFrame({"id": ["00123"], "age_1": [45]}), "book.csv")
    >>> list(lc.read_portfolio("book.csv")["id"])
    ['00123']
    """
    write_chunks([checks.instance(frame, pd.DataFrame, "frame", "a DataFrame")], path)


def ending_of(path: PathLike) -> str:
    return checks.choice(as_path(path).suffix.lower(), "file ending", ENDINGS)


def write_chunks(
    chunks: Iterable[pd.DataFrame],
    path: PathLike,
    more: MoreSheets | None = None,
    sheet: str = "portfolio",
) -> None:
    """With `more` sheets a workbook is a report for people, and shows the user's own headers.

    `sheet` is the name of a workbook's first.
    """
    ending = ending_of(path)
    is_report = more is not None and ending == ".xlsx"
    chunks = (_with_headers(chunk, written_headers(chunk, is_report)) for chunk in chunks)
    with writing(path) as draft:
        try:
            if ending == ".xlsx":
                write_xlsx(chunks, draft, more, sheet)
            elif ending == ".parquet":
                _parquet(iter(chunks), draft)
            else:
                _csv(chunks, draft, "," if ending == ".csv" else "\t")
        except UnicodeEncodeError as error:
            raise InputError(
                f"the text {error.object[error.start : error.end]!r} cannot be written"
            ) from None


def _with_headers(frame: pd.DataFrame, headers: list[object]) -> pd.DataFrame:
    renamed = frame.copy(deep=False)
    renamed.columns = headers
    return renamed


def _csv(chunks: Iterable[pd.DataFrame], file: Path, delimiter: str) -> None:
    is_ascii = True
    with file.open("w+b") as stream:
        for chunk in chunks:
            for start in range(0, max(len(chunk), 1), _CSV_ROWS):
                with_header = stream.tell() == 0
                data = csv_bytes(chunk.iloc[start : start + _CSV_ROWS], with_header, delimiter)
                if is_ascii and not data.isascii():
                    is_ascii = False
                    _insert_mark(stream)
                stream.write(data)


def _insert_mark(stream: IO[bytes]) -> None:
    """Excel reads UTF-8 only after a byte-order mark. What is written moves up to make room."""
    end = stream.tell()
    for start in range(end - end % MEGABYTE, -1, -MEGABYTE):
        stream.seek(start)
        block = stream.read(min(MEGABYTE, end - start))
        stream.seek(start + len(codecs.BOM_UTF8))
        stream.write(block)
    stream.seek(0)
    stream.write(codecs.BOM_UTF8)
    stream.seek(end + len(codecs.BOM_UTF8))


def _parquet(chunks: Iterator[pd.DataFrame], file: Path) -> None:
    pa, parquet = (import_extra(name, "parquet") for name in ("pyarrow", "pyarrow.parquet"))

    def table(chunk: pd.DataFrame) -> pyarrow.Table:
        names: list[str] = []
        for name in map(str, chunk.columns):
            copies = (f"{name} ({k})" for k in itertools.count(2))
            names.append(next(x for x in itertools.chain([name], copies) if x not in names))
        return pa.table([_arrow(chunk.iloc[:, k]) for k in range(len(names))], names)

    pieces: Iterator[pyarrow.Table] = map(table, chunks)
    first = next(pieces)
    schema, pieces = first.schema, itertools.chain([first], pieces)
    with tempfile.TemporaryDirectory(dir=file.parent) as folder, contextlib.ExitStack() as stack:
        # A file has one type for each column. If a later piece needs text, the file is begun again.
        for attempt in itertools.count():
            with parquet.ParquetWriter(file, schema) as writer:
                for piece in pieces:
                    if (wider := _schema_for_both(schema, piece.schema)) != schema:
                        break
                    writer.write_table(piece.cast(schema))
                else:
                    return
            written = stack.enter_context(parquet.ParquetFile(file.rename(f"{folder}/{attempt}")))
            earlier = (pa.Table.from_batches([batch]) for batch in written.iter_batches())
            schema, pieces = wider, itertools.chain(earlier, [piece], pieces)


def _schema_for_both(schema: pyarrow.Schema, other: pyarrow.Schema) -> pyarrow.Schema:
    """The first schema, with text for each column that the other has as text.

    A column that is already text keeps its kind, or two kinds would restart the file for ever.
    """
    pa = import_extra("pyarrow", "parquet")
    text = (pa.string(), pa.large_string())  # pandas 3 gives the second kind
    pairs = zip(schema, other, strict=True)
    return pa.schema(
        [
            theirs if theirs.type in text and ours.type not in text else ours
            for ours, theirs in pairs
        ]
    )


def _arrow(cells: pd.Series) -> pyarrow.Array:
    """A column in its own type or, if it mixes types as one with a bad cell does, as text."""
    pa = import_extra("pyarrow", "parquet")
    if cells.dtype != object:
        return pa.array(cells)
    values = [None if pd.isna(x) is True else x for x in cells]
    filled = [x for x in values if x is not None and not (isinstance(x, str) and not x)]
    kinds = {
        float if isinstance(x, int | float) and type(x) is not bool else type(x) for x in filled
    }
    if len(kinds) == 1 and not isinstance(filled[0], str):
        with contextlib.suppress(pa.ArrowException, OverflowError):
            return pa.array([None if isinstance(x, str) else x for x in values])
    return pa.array([None if x is None else str(x) for x in values], pa.string())
