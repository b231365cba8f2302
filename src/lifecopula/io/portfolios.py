"""Reading portfolios, a piece at a time."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ..portfolio.book import NUMBER_COLUMNS, WORD_COLUMNS
from ..support.errors import InputError, import_extra, warn
from .cells.numbers import NumberReader, at_most
from .cells.sheet import Sheet, key, open_sheet
from .files import MEGABYTE, PathLike, first_bytes, reading

MAX_BYTES = 50_000 * MEGABYTE
MAX_UNPACKED = 2000 * MEGABYTE
CHUNK_ROWS = 100_000
_SPELLINGS = {
    "age": "usia umur issueage usiamasuk",
    "alive": "hidup",
    "table": "tabel",
    "product": "produk",
    "term": "jangkawaktu masapertanggungan masaasuransi",
    "premiumterm": "masapembayaranpremi masabayar",
    "frequency": "frekuensi",
    "amount": "sumassured suminsured uangpertanggungan santunan",
    "duration": "durasi",
}
_STEMS = {word: stem for stem, words in _SPELLINGS.items() for word in words.split()}
_OURS = {key(name): name for name in (*NUMBER_COLUMNS, *WORD_COLUMNS)}
# What `write_portfolio` puts before text that a spreadsheet would run as a formula.
_GUARD = re.compile(r"^'(?='*[-=+@])")


def _our_name(header: Any) -> str | None:
    name = key(re.sub(r"\((?:years?|tahun|rp|idr)\)", "", str(header), flags=re.IGNORECASE))
    name = re.sub("istri$", "2", re.sub("suami$", "1", name))
    stem = name.rstrip("12345678")
    return _OURS.get(_STEMS.get(stem, stem) + name[len(stem) :])


def _score(cells: Sequence[str]) -> int:
    names = {_our_name(cell) for cell in cells} - {None}
    return len(names) if "age_1" in names else 0


def read_portfolio(
    path: PathLike,
    *,
    sheet: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
) -> pd.DataFrame:
    """A portfolio from a CSV, text, xlsx or Parquet file, ready for `value_portfolio`.

    The index holds the rows' numbers in the file. Columns that the valuation does not use stay as
    they are, so an id such as 00123 keeps its zeros.
    """
    return pd.concat(portfolio_chunks(path, sheet=sheet, decimal=decimal, encoding=encoding))


def portfolio_chunks(
    path: PathLike, *, sheet: str | None, decimal: str | None, encoding: str | None
) -> Iterator[pd.DataFrame]:
    with reading(path, MAX_BYTES) as file:
        if first_bytes(file, 4) == b"PAR1":
            yield from _parquet_chunks(file)
            return
        expected = "the columns age_1, age_2, and maybe product, status, term and amount"
        options: dict[str, Any] = {"sheet": sheet, "encoding": encoding}
        with open_sheet(file, _score, expected, unpacked_limit=MAX_UNPACKED, **options) as found:
            if found.guessed_encoding:
                warn(
                    f"{file} is not UTF-8 and is read as cp1252: if names look wrong, pass "
                    "encoding="
                )
            yield from _sheet_chunks(found, NumberReader(found.delimiter, decimal))


def _names(header: Sequence[Any]) -> list[str]:
    names = [_our_name(cell) or str(cell) for cell in header]
    repeated = next((name for name in names if name and names.count(name) > 1), None)
    if repeated:
        raise InputError(f"two columns are named {repeated!r}")
    return names


def _sheet_chunks(sheet: Sheet, reader: NumberReader) -> Iterator[pd.DataFrame]:
    if sheet.delimiter:
        sheet.header = _unguarded(sheet.header)
    names = _names(sheet.header)
    rows, columns = sheet.take(CHUNK_ROWS)
    if not rows:
        raise InputError("there are no policies below the header")
    kept = [k for k, name in enumerate(names) if name or any(cell != "" for cell in columns[k])]
    while rows:
        reader.study(c for name, c in zip(names, columns, strict=True) if name in NUMBER_COLUMNS)
        data = {}
        for k in kept:
            if names[k] in NUMBER_COLUMNS:
                data[names[k]] = _numbers(names[k], columns[k], rows, reader)
            else:
                cells = _unguarded(columns[k]) if sheet.delimiter else columns[k]
                data[names[k] or f"column_{k + 1}"] = np.array(cells, dtype=object)
        yield pd.DataFrame(data, index=pd.Index(rows, name="row"))
        rows, columns = sheet.take(CHUNK_ROWS)


def _unguarded(cells: Sequence[str]) -> list[str]:
    return [_GUARD.sub("", cell) if cell[:1] == "'" else cell for cell in cells]


def _numbers(name: str, cells: Sequence[Any], rows: list[int], reader: NumberReader) -> Any:
    is_money = name in ("amount", "contract_premium")
    values, bad, _ = reader.parse(cells, name, rows, at_most(np.inf if is_money else 200))
    if not bad.any():
        return values
    # The valuation reports such a cell together with all other bad rows.
    return np.where(bad, np.array([f"{cell} (unreadable)" for cell in cells], dtype=object), values)


def _parquet_chunks(file: Path) -> Iterator[pd.DataFrame]:
    arrow, parquet = (import_extra(name, "parquet") for name in ("pyarrow", "pyarrow.parquet"))
    try:
        with parquet.ParquetFile(file) as source:
            if not source.metadata.num_rows:
                raise InputError("it holds no policies")
            start = 1
            for batch in source.iter_batches(CHUNK_ROWS):
                # Arrow's own types keep whole numbers with gaps whole, in every chunk alike.
                frame = batch.to_pandas(ignore_metadata=True, types_mapper=pd.ArrowDtype)
                frame.columns = _names(list(frame.columns))
                frame.index = pd.RangeIndex(start, start + len(frame), name="row")
                start += len(frame)
                yield frame
    except InputError:
        raise
    except (arrow.ArrowException, ValueError) as error:
        raise InputError(f"the Parquet file is damaged: {error}") from None
