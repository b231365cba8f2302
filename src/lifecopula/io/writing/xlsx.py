"""Writing frames to the sheets of an xlsx workbook."""

from __future__ import annotations

import contextlib
import datetime
import decimal
import functools
import io
import math
import re
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from ...portfolio.groups.group import FLOWS
from ...portfolio.reading.column_report import RESULTS, SPLIT
from ...portfolio.schema.columns import kind_of
from ...portfolio.schema.headers import split_header
from ...support.errors import import_extra
from .xlsx_rows import SheetRows, checked_text, copy_with_rows

if TYPE_CHECKING:
    from openpyxl import Workbook
    from openpyxl.cell import Cell
    from openpyxl.styles import Font
    from openpyxl.worksheet.worksheet import Worksheet

# What adds further sheets to a workbook, once the chunks are all written.
MoreSheets = Callable[["WorkbookWriter"], None]
CHANGE_FORMAT = "+0.00%;-0.00%;0.00%"
TAU_FORMATS = {"tau": "0.0000", "lifetime_tau": "0.000"}
# What each column of relative changes compares. A workbook has this as a note on the header.
CHANGES = {
    "change": "Premium change against the first model",
    "from_dependence": "Premium change from dependence",
    "reserve_change": "Reserve change against the first model",
    "reserve_from_dependence": "Reserve change from dependence",
    "spouse_reserve_change": "Change in spouses' pensions against the first model",
    "spouse_reserve_from_dependence": "Change in spouses' pensions from dependence",
}
_HEADER_COLOUR = "DDE6F0"
_WIDEST_COLUMN = 100


def write_xlsx(
    chunks: Iterable[pd.DataFrame], file: Path, more: MoreSheets | None, sheet: str
) -> None:
    with contextlib.closing(WorkbookWriter()) as writer:
        writer.add_sheet(sheet, chunks)
        if more:
            more(writer)
        writer.save(file)


class WorkbookWriter:
    """openpyxl makes the `book`, but the rows of its frames are put in as it is saved.

    Those rows are nearly all of a workbook, and openpyxl takes ten times as long to write them.
    """

    def __init__(self) -> None:
        self.book: Workbook = import_extra("openpyxl", "excel").Workbook(write_only=True)
        self._rows: dict[str, SheetRows] = {}

    def add_sheet(self, name: str, chunks: Iterable[pd.DataFrame]) -> None:
        """Write frames one below the other, under a header that stays in view."""
        sheet = self.book.create_sheet(name)
        for chunk in chunks:
            if name not in self._rows:
                formats = [_format_of(x, chunk.iloc[:, k]) for k, x in enumerate(chunk.columns)]
                _write_header(sheet, chunk, formats)
                makers = [functools.partial(cell, sheet, number_format=x) for x in formats]
                self._rows[name] = SheetRows(makers)
            self._rows[name].append(chunk)

    def save(self, file: Path) -> None:
        without_rows = io.BytesIO()
        self.book.save(without_rows)
        by_part = {self.book[name].path.lstrip("/"): rows for name, rows in self._rows.items()}
        copy_with_rows(without_rows, by_part, file)

    def close(self) -> None:
        for one in (*self._rows.values(), *self.book.worksheets):
            with contextlib.suppress(Exception):  # it may be closed already, or the disk full
                one.close()


def _write_header(sheet: Worksheet, first: pd.DataFrame, formats: Sequence[str | None]) -> None:
    openpyxl = import_extra("openpyxl", "excel")
    for k, (name, number_format) in enumerate(zip(first.columns, formats, strict=True)):
        cells = first.iloc[:, k]
        if number_format and cells.dtype.kind == "f":
            longest = len(f"{cells.abs().max():,.2f}") + 4
        else:
            longest = max((len(str(x).removesuffix(" 00:00:00")) for x in cells[:50]), default=0)
        width = min(max(longest, len(str(name))) + 3, _WIDEST_COLUMN)
        sheet.column_dimensions[openpyxl.utils.get_column_letter(k + 1)].width = width
    sheet.freeze_panes, sheet.print_title_rows = "A2", "1:1"
    # On paper, all the columns go across one page.
    sheet.sheet_properties.pageSetUpPr.fitToPage = True
    sheet.page_setup.orientation, sheet.page_setup.fitToHeight = "landscape", 0
    headers = [header_cell(sheet, name) for name in first.columns]
    for name, header in zip(first.columns, headers, strict=True):
        if name in CHANGES and "reserve_change" in first.columns:
            header.comment = openpyxl.comments.Comment(CHANGES[name], "lifecopula")
    sheet.append(headers)


def _format_of(header: object, cells: pd.Series) -> str | None:
    """The number format of one of our columns. Any other keeps the spreadsheet's own."""
    name = re.sub(r"(?<=\w)\[.*\]$", "", split_header(header)[1])
    if name in (*RESULTS, *SPLIT, *FLOWS) or (kind_of(name) == "money" and name != "count"):
        return money_format(pd.to_numeric(cells, errors="coerce"))
    if name in CHANGES:
        return CHANGE_FORMAT
    return TAU_FORMATS.get(name, "0.00%" if kind_of(name) == "rate" else None)


def money_format(amounts: pd.Series) -> str:
    """Two decimals, unless the amounts are for a benefit of about 1, and would lose digits."""
    sizes = np.abs(amounts.to_numpy(float, na_value=0.0))
    return "0.000000" if 0 < sizes.max(initial=0.0) < 100 else "#,##0.00"


def font(bold: bool = False, size: int = 11, colour: str | None = None) -> Font:
    """The typeface of a workbook's plain cells, which a new `Font` would not have."""
    return import_extra("openpyxl.styles", "excel").Font("Calibri", size, bold, color=colour)


def header_cell(sheet: Worksheet, name: object) -> Cell:
    styles = import_extra("openpyxl.styles", "excel")
    made = cell(sheet, name)
    made.font, made.fill = font(bold=True), styles.PatternFill("solid", _HEADER_COLOUR)
    return made


def cell(sheet: Worksheet, value: object, number_format: str | None = None) -> Cell:
    """A cell that can be styled. Text stays text, even if it looks like a formula."""
    new_cell = import_extra("openpyxl.cell", "excel").WriteOnlyCell
    value = value.item() if isinstance(value, np.number | np.bool_) else value
    if pd.isna(value) is True or (isinstance(value, str) and not value):
        return new_cell(sheet, None)
    if isinstance(value, datetime.datetime) and not value.tzinfo:
        value = value.date() if value.time() == datetime.time() else value
    if not _fits_a_cell(value):
        made = new_cell(sheet, checked_text(str(value)))
        made.data_type, made.number_format = "s", "@"
        return made
    made = new_cell(sheet, value)
    if number_format and not isinstance(value, datetime.date | datetime.time | bool):
        made.number_format = number_format
    return made


def _fits_a_cell(value: object) -> bool:
    """Whether Excel can hold a value as it is. It keeps only 15 digits, and has no time zones."""
    if isinstance(value, int | decimal.Decimal):
        return math.isfinite(value) and -(10**15) < value < 10**15
    if isinstance(value, float):
        return math.isfinite(value)
    is_time = isinstance(value, datetime.date | datetime.time)
    return is_time and not getattr(value, "tzinfo", None) and getattr(value, "year", 1900) >= 1900
