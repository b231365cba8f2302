"""The rows of an xlsx workbook, read within limits."""

from __future__ import annotations

import contextlib
import functools
import re
import warnings
import zipfile
from collections.abc import Callable, Generator, Iterator
from pathlib import Path
from typing import Any

from ...support.errors import InputError, import_extra
from ..files import MEGABYTE

MAX_ROWS = 1_048_576
MAX_COLUMNS = 1000
_MAX_PACKING = 100  # real workbooks unpack to 5 to 30 times their size
_UNCOMPUTED = re.compile(rb"(?:</f>|<f[^>]*/>)(?:<v ?/>|<v></v>)?</c>")

Row = tuple[int, list[Any]]
Rows = Callable[[], Generator[Row, None, None]]


def _inspect(file: Path, limit: int) -> bool:
    """Refuse a harmful archive. Returns whether some formula has no saved result."""
    uncomputed = False
    with zipfile.ZipFile(file) as archive:
        parts = archive.infolist()
        if not any(part.filename.startswith("xl/") for part in parts):
            raise InputError("it is an archive, but no Excel workbook: save it as xlsx or CSV")
        size = sum(part.file_size for part in parts)
        allowed = min(limit, max(_MAX_PACKING * file.stat().st_size, 10 * MEGABYTE))
        if size > allowed:
            raise InputError(
                f"the workbook unpacks to {size / MEGABYTE:,.0f} MB, past the limit of "
                f"{allowed / MEGABYTE:,.0f} MB for a file of its size"
            )
        for part in parts:
            if not part.filename.endswith((".xml", ".rels")):
                continue
            with archive.open(part) as stream:
                tail = b""
                while block := stream.read(MEGABYTE):
                    text, tail = tail + block.replace(b"\0", b""), block[-200:]
                    if b"<!DOCTYPE" in text or b"<!ENTITY" in text:
                        raise InputError("the workbook declares XML entities, which are refused")
                    uncomputed = uncomputed or (b"<f" in text and bool(_UNCOMPUTED.search(text)))
    return uncomputed


@contextlib.contextmanager
def _as_input_error() -> Iterator[None]:
    # A damaged file surfaces as almost any exception from zipfile, the XML parser or openpyxl.
    try:
        yield
    except (InputError, MemoryError):
        raise
    except Exception as error:
        raise InputError(f"the workbook is damaged: {error!r}") from None


@contextlib.contextmanager
def open_sheets(file: Path, limit: int) -> Iterator[dict[str, Rows]]:
    """For each sheet by name, a function that reads its rows from the top."""
    openpyxl = import_extra("openpyxl", "excel")
    with contextlib.ExitStack() as stack:
        with _as_input_error(), warnings.catch_warnings():
            warnings.filterwarnings("ignore", module="openpyxl")  # about styles that we do not use
            modes = [True, False] if _inspect(file, limit) else [True]
            books = [
                openpyxl.load_workbook(stack.enter_context(file.open("rb")), True, data_only=mode)
                for mode in modes
            ]
            sheets = {
                sheet.title: [book[sheet.title] for book in books] for sheet in books[0].worksheets
            }
        yield {name: functools.partial(_rows, views) for name, views in sheets.items()}


def _rows(views: list[Any]) -> Generator[Row, None, None]:
    with _as_input_error():
        for view in views:
            view.reset_dimensions()  # some programs save wrong ones
        for number, (row, *formulas) in enumerate(
            zip(*(v.iter_rows() for v in views), strict=True), 1
        ):
            if number > MAX_ROWS or len(row) > MAX_COLUMNS:
                raise InputError(
                    f"the sheet passes the limit of {MAX_ROWS:,} rows by {MAX_COLUMNS:,} columns"
                )
            cells = [_content(cell) for cell in row]
            for k, cell in enumerate(formulas[0] if formulas else ()):
                # Shown as text, so that it cannot pass for an empty cell.
                if cell.data_type == "f" and cells[k] == "" and row[k].data_type == "n":
                    cells[k] = str(cell.value)
            yield number, cells


def _content(cell: Any) -> Any:
    value = cell.value
    if value is None or isinstance(value, str):
        return (value or "").strip()
    if cell.data_type == "n":
        shown = cell.number_format or ""
        if "%" in re.sub(r'"[^"]*"|\\.', "", shown):
            return Percentage(value)
        if re.fullmatch("00+", shown) and value == int(value):
            return f"{int(value):0{len(shown)}d}"
    return value


class Percentage(float):
    """A cell that is shown as a percentage: its value is a fraction, whatever its header says."""
