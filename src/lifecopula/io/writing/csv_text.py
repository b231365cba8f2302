"""CSV at full precision, in which no text can run as a formula."""

from __future__ import annotations

import re
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from ..cells import arrow

if TYPE_CHECKING:
    import pyarrow

_NUMBER, _RUNS = r"[-+]?\d+([.,]\d+)?$", r"['\s]*[-=+@]|[\t\r]"
_FORMULA = re.compile(f"(?!{_NUMBER}){_RUNS}")
_FAST_FROM = 5000  # rows
# With this line ending, the csv module also quotes a cell that holds only a carriage return.
_NEWLINE = "\r\n"


def _guarded(cell: object) -> object:
    return "'" + cell if isinstance(cell, str) and _FORMULA.match(cell) else cell


def csv_text(frame: pd.DataFrame, header: bool = True, delimiter: str = ",") -> str:
    safe = frame.copy(deep=False)
    for k, dtype in enumerate(frame.dtypes):
        if dtype.kind in "OUS" or isinstance(dtype, pd.ArrowDtype):  # Arrow is slow cell by cell
            cells = frame.iloc[:, k].to_numpy(object)
            safe.isetitem(k, pd.Series(map(_guarded, cells), frame.index, dtype=object))
    safe.columns = [_guarded(name) for name in frame.columns]
    return str(safe.to_csv(index=False, header=header, sep=delimiter, lineterminator=_NEWLINE))


def csv_bytes(frame: pd.DataFrame, header: bool, delimiter: str) -> bytes:
    """The same cells as `csv_text`; a large frame of ordinary columns goes through pyarrow."""
    if len(frame) >= _FAST_FROM and frame.shape[1] > 1 and arrow.is_installed():
        columns = [_as_text(frame.iloc[:, k], delimiter) for k in range(frame.shape[1])]
        if all(column is not None for column in columns):
            compute = arrow.modules()[1]
            lines = compute.binary_join_element_wise(*columns, delimiter, null_handling="replace")
            lines = compute.binary_join_element_wise(lines, "", _NEWLINE)
            end = np.frombuffer(lines.buffers()[1], np.int32)[len(lines)]
            top = csv_text(frame.iloc[:0], True, delimiter).encode() if header else b""
            return top + bytes(lines.buffers()[2][:end])
    return csv_text(frame, header, delimiter).encode()


def _as_text(cells: pd.Series, delimiter: str) -> pyarrow.Array | None:
    pa, compute = arrow.modules()
    try:
        column = pa.array(cells, from_pandas=True)
        column = column.combine_chunks() if isinstance(column, pa.ChunkedArray) else column
        kind = column.type
        if pa.types.is_string(kind) or pa.types.is_large_string(kind):
            return _safe(column.cast(pa.string()), delimiter)
        if cells.dtype == object:
            return None
        if pa.types.is_boolean(kind):
            return compute.if_else(column, "True", "False")
        if pa.types.is_timestamp(kind) and kind.tz is None:
            days = column.cast(pa.date32())
            return days.cast(pa.string()) if days.cast(kind).equals(column) else None
        if pa.types.is_integer(kind) or pa.types.is_date32(kind):
            return column.cast(pa.string())
        if not pa.types.is_float64(kind):
            return None
        # A whole number keeps its ".0", which shows a reader what the decimal mark is.
        text = column.cast(pa.string())
        is_whole = compute.ascii_is_decimal(compute.ascii_ltrim(text, "-"))
        return compute.binary_join_element_wise(text, compute.if_else(is_whole, ".0", ""), "")
    except (pa.ArrowException, OverflowError, UnicodeError):
        return None


def _safe(text: pyarrow.Array, delimiter: str) -> pyarrow.Array:
    """Text with any formula guarded and any special character quoted. Few cells need either."""
    pa, compute = arrow.modules()
    openings = compute.utf8_slice_codeunits(text, 0, 1).unique().drop_null().to_pylist()
    specials = f'{delimiter}"\r\n'
    is_plain = all(x.isalnum() or not x for x in openings)
    if is_plain and not any(arrow.contains(text, mark) for mark in specials):
        return text
    odd = compute.match_substring_regex(text, f"^[^\\pL\\pN]|[{specials}]").fill_null(False)
    cells = (str(_guarded(cell)) for cell in text.filter(odd).to_pylist())
    quoted = [
        '"' + x.replace('"', '""') + '"' if any(m in x for m in specials) else x for x in cells
    ]
    return compute.replace_with_mask(text, odd, pa.array(quoted, pa.string()))
