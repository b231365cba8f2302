"""Dates as people write them."""

from __future__ import annotations

import datetime
import re
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from ...support.checks import Array
from ...support.errors import InputError
from .numbers import BLANKS
from .sheet import plain

_MONTH_NAMES = "jan|feb peb|mar|apr|may mei|jun|jul|aug agu ags agt|sep|oct okt|nov nop|dec des"
_MONTHS = {
    stem: number
    for number, stems in enumerate(_MONTH_NAMES.split("|"), 1)
    for stem in stems.split()
}
_TIME = re.compile(r"[ t]+\d{1,2}:\d\d(?::\d\d(?:[.,]\d+)?)?\s*(?:[ap]m|z|utc|[-+]\d\d:?\d\d)?$")
_DAY_AND_MONTH = re.compile(r"(\d{1,2})\s*([-/. ])\s*(\d{1,2})\s*[-/. ]\s*(\d{4}|\d\d)")
_EXCEL_EPOCH = datetime.date(1899, 12, 30).toordinal()


def _text(cell: Any) -> str:
    return _TIME.sub("", plain(cell).strip().lstrip("'")[:80])


def day_comes_first(cells: Iterable[Any], given: bool | None) -> bool | None:
    """What the file's own dates prove about 01/02/2020, unless the user has said."""
    if given is not None:
        return given
    found = [_DAY_AND_MONTH.fullmatch(_text(cell)) for cell in set(cells) if isinstance(cell, str)]
    day_first = next((m[0] for m in found if m and int(m[1]) > 12), None)
    month_first = next((m[0] for m in found if m and int(m[3]) > 12), None)
    if day_first and month_first:
        raise InputError(f"the dates mix day first ({day_first}) with month first ({month_first})")
    return bool(day_first) if day_first or month_first else None


def read_dates(
    cells: Sequence[Any], name: str, rows: Sequence[Any], dayfirst: bool | None
) -> Array:
    """Day numbers, with NaN for blank cells."""
    days: dict[Any, float] = {}
    for row, cell in zip(rows, cells, strict=True):
        if cell not in days:
            try:
                days[cell] = _day_number(cell, dayfirst)
            except InputError as error:
                raise InputError(f"row {row}: {name} {cell!r} {error}") from None
            except (ValueError, OverflowError, KeyError):
                raise InputError(
                    f"row {row}: {name} must be a date, not {str(cell)[:40]!r}"
                ) from None
    return np.array([days[cell] for cell in cells], dtype=float)


def _day_number(cell: Any, dayfirst: bool | None) -> float:
    if isinstance(cell, datetime.date):
        return cell.toordinal()
    text = _text(cell)
    if text in BLANKS or text == "nat":
        return np.nan
    if serial := re.fullmatch(r"(\d{3,5})(?:[.,]\d+)?", text):
        if 1850 <= int(serial[1]) <= 2100:
            raise InputError("looks like a year alone: a whole date is needed")
        return _EXCEL_EPOCH + int(serial[1])
    year, month, day = _parts(text, dayfirst)
    if len(year) != 4:
        raise InputError("has a year of two digits, which hides its century: save years in full")
    return datetime.date(int(year), int(month), int(day)).toordinal()


def _parts(text: str, dayfirst: bool | None) -> tuple[str, Any, str]:
    if iso := re.fullmatch(r"(\d{4})[-/. ](\d{1,2})[-/. ](\d{1,2})|(\d{4})(\d\d)(\d\d)", text):
        year, month, day = (part for part in iso.groups() if part)
        return year, month, day
    if short := _DAY_AND_MONTH.fullmatch(text):
        first, _, second, year = short.groups()
        if dayfirst is None and int(first) != int(second):
            raise InputError(
                "may have the day or the month first: pass dayfirst=True or dayfirst=False"
            )
        return (year, second, first) if dayfirst else (year, first, second)
    (word,) = (word for word in re.findall(r"[a-z]{3,}", text) if word[:3] in _MONTHS)
    first, second = re.findall(r"\d+", text)
    day, year = (second, first) if len(first) == 4 else (first, second)
    return year, _MONTHS[word[:3]], day
