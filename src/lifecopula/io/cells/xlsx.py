"""The sheets of an xlsx workbook, through openpyxl and a scan for what it does not show."""

from __future__ import annotations

import contextlib
import functools
import io
import itertools
import re
import warnings
import zipfile
from collections.abc import Generator, Iterator, Sequence
from pathlib import Path
from typing import IO, Any

from ...support.errors import import_extra
from ...support.progress import with_progress
from ..files import MEGABYTE
from .values import Cell, Merge, Row, Uncalculated, Worksheet, as_shown, tidied

_ROWS_AT_ONCE = 100
_FORMULA_END = rb"(?:</(?:\w+:)?f>|<(?:\w+:)?f\b[^>]*/>)\s*"
_NO_RESULT = re.compile(
    _FORMULA_END + rb"(?:<(?:\w+:)?v ?/>|<(?:\w+:)?v></(?:\w+:)?v>)?\s*</(?:\w+:)?c>"
)
_RESULT = re.compile(_FORMULA_END + rb"<(?:\w+:)?v>([^<]+)<")
_MERGE = re.compile(rb"""mergeCell\s+ref=["']([A-Z]+\d+:[A-Z]+\d+)""")
# Strict OOXML is the same format under other names.
_STRICT = {
    b"http://purl.oclc.org/ooxml/spreadsheetml/main": b"http://schemas.openxmlformats.org/spreadsheetml/2006/main",
    b"http://purl.oclc.org/ooxml/officeDocument/": b"http://schemas.openxmlformats.org/officeDocument/2006/",
}
_STYLES = "xl/styles.xml"
# Hancom's spreadsheet gives some styles twice, in its own form and as a fallback. openpyxl counts
# neither, so all but the fallback's content is removed.
_ALTERNATIVES = re.compile(
    rb"<mc:Choice\b(?:[^<>]*/>|.*?(?:</mc:Choice>|\Z))|</?mc:(?:AlternateContent|Fallback)\b[^<>]*>",
    re.DOTALL,
)
# Excel writes a line break or a tab in a cell as such a code.
_ESCAPES = {"_x000D_\n": "\n", "_x000D_": "\n", "_x000A_": "\n", "_x0009_": "\t"}


def blocks_of(archive: zipfile.ZipFile, name: str) -> Iterator[bytes]:
    """A part's text in overlapping blocks, for searching."""
    with archive.open(name) as stream:
        tail = b""
        while block := stream.read(MEGABYTE):
            yield tail + block.replace(b"\0", b"")
            tail = block[-400:]


def worksheets(
    file: Path, archive: zipfile.ZipFile, stack: contextlib.ExitStack
) -> dict[str, Worksheet]:
    excel = import_extra("openpyxl.reader.excel", "excel")
    index = b"".join(
        archive.read(name)
        for name in archive.namelist()
        if re.fullmatch(r"xl/workbook\d*\.xml", name)
    )
    styles = archive.read(_STYLES) if _STYLES in archive.namelist() else b""
    is_unusual = b"purl.oclc.org" in index or b"<mc:Choice" in styles
    plain = _in_usual_form(archive) if is_unusual else None

    @functools.cache
    def reader(results: bool) -> Any:
        source: IO[bytes] = io.BytesIO(plain) if plain else stack.enter_context(file.open("rb"))
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", module="openpyxl")  # about styles that we do not use
            found = excel.ExcelReader(source, read_only=True, data_only=results, keep_links=False)
            found.read()
        return found

    parts = {sheet.name: link.target for sheet, link in reader(True).parser.find_sheets()}
    recalculates = bool(re.search(rb"""fullCalcOnLoad=["'](1|true)""", index))
    scan = functools.cache(functools.partial(_scan, archive))

    def rows(name: str) -> Generator[Row, None, None]:
        merges, lacks_results, all_zero = scan(parts[name])
        # Some programs write 0 for every result, and ask the spreadsheet to calculate them.
        zeros = recalculates and all_zero
        views = [reader(True).wb[name]]
        if lacks_results or zeros:
            # openpyxl shows either the results or the formulas, so the formulas are a second view.
            views.append(reader(False).wb[name])
        yield from tidied(_cells(views, zeros), merges)

    from_1904 = reader(True).wb.epoch.year == 1904
    return {
        sheet.title: Worksheet(
            functools.partial(rows, sheet.title), sheet.sheet_state != "visible", from_1904
        )
        for sheet in reader(True).wb.worksheets
    }


def _in_usual_form(archive: zipfile.ZipFile) -> bytes:
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w") as copy:
        for name in archive.namelist():
            data = archive.read(name)
            for strict, usual in _STRICT.items():
                data = data.replace(strict, usual)
            copy.writestr(name, _ALTERNATIVES.sub(b"", data) if name == _STYLES else data)
    return buffer.getvalue()


def _scan(archive: zipfile.ZipFile, part: str) -> tuple[list[Merge], bool, bool]:
    """A sheet's merged cells; whether a formula has no result; and whether all results are 0."""
    bounds = import_extra("openpyxl.utils", "excel").range_boundaries
    ranges, lacks_results, results = set(), False, set()
    for text in blocks_of(archive, part):
        ranges |= set(_MERGE.findall(text))
        if b"<f" in text or b":f" in text:
            lacks_results = lacks_results or bool(_NO_RESULT.search(text))
            results |= {result == b"0" for result in _RESULT.findall(text)}
    corners = (bounds(text.decode()) for text in ranges)
    return (
        [Merge(top, left, bottom, right) for left, top, right, bottom in corners],
        lacks_results,
        results == {True},
    )


def _cells(views: list[Any], zeros: bool) -> Iterator[Row]:
    for view in views:
        view.reset_dimensions()  # some programs save wrong ones
    rows = with_progress(zip(*map(_quiet_rows, views), strict=True), "rows read")
    for number, (row, *formulas) in enumerate(rows, 1):
        cells = [_content(cell) for cell in row]
        for k, cell in enumerate(formulas[0] if formulas else ()):
            is_missing = (cells[k] == "" and row[k].data_type == "n") or (
                zeros and row[k].value in (0, "0")
            )
            if cell.data_type == "f" and is_missing:
                cells[k] = Uncalculated(getattr(cell.value, "text", cell.value))
        yield number, cells


def _quiet_rows(view: Any) -> Iterator[Sequence[Any]]:
    """openpyxl warns of impossible dates and of features that it drops, even in an idle sheet.

    Such a date becomes an error cell, which we refuse ourselves if it is used.
    """
    rows = view.iter_rows()
    while True:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", module="openpyxl")
            some = list(itertools.islice(rows, _ROWS_AT_ONCE))
        if not some:
            return
        yield from some


def _content(cell: Any) -> Cell:
    value: Cell | None = cell.value
    if value is None or isinstance(value, str):
        text = value or ""
        for code, letter in _ESCAPES.items() if "_x000" in text else ():
            text = text.replace(code, letter)
        return text.strip()
    if cell.data_type == "n" and isinstance(value, int | float):
        return as_shown(value, cell.number_format or "")
    return value
