"""Dates as people write them, and time by the calendar."""

from __future__ import annotations

import datetime
import re
from collections.abc import Iterable, Mapping, Sequence
from typing import TypeVar

import numpy as np

from .advice import Argument
from .checks import Array, Numbers
from .errors import InputError, Labels
from .words import BLANKS, plain

_MONTH_NAMES = "jan|feb peb|mar|apr|may mei|jun|jul|aug agu ags agt|sep|oct okt|nov nop|dec des"
_MONTHS = {
    stem: number
    for number, stems in enumerate(_MONTH_NAMES.split("|"), 1)
    for stem in stems.split()
}
_TIME = re.compile(r"[ t]+\d{1,2}:\d\d(?::\d\d(?:[.,]\d+)?)?\s*(?:[ap]m|z|utc|[-+]\d\d:?\d\d)?$")
_DAY_AND_MONTH = re.compile(r"(\d{1,2})\s*([-/. ])\s*(\d{1,2})\s*[-/. ]\s*(\d{4}|\d\d)")
_SERIAL = re.compile(r"(\d{3,5})(?:[.,]\d+)?")
Item = TypeVar("Item")
DAYS_A_YEAR = 365.25
_EPOCH = datetime.date(1970, 1, 1).toordinal()
_EXCEL_EPOCH = datetime.date(1899, 12, 30).toordinal()
# The days, counted from 1970, that spreadsheets show for a date of 0.
ZERO_DATES = (_EXCEL_EPOCH - _EPOCH, _EXCEL_EPOCH - _EPOCH + 1)
IS_ZERO_DATE = "is how a spreadsheet shows a date of 0"


def _text(cell: object) -> str:
    return _TIME.sub("", plain(cell).strip().lstrip("'")[:80])


def orders_shown(cells: Iterable[object]) -> dict[bool, str]:
    """Evidence on the order of day and month, such as 31/01/2020 for day first.

    The result maps True (day first) and False (month first) to a date that proves it.
    """
    shown = {}
    for cell in cells:
        if isinstance(cell, str) and (found := _DAY_AND_MONTH.fullmatch(_text(cell))):
            first, second = int(found[1]), int(found[3])
            if (first > 12) != (second > 12) and max(first, second) <= 31:
                shown[first > 12] = found[0]
    return shown


def day_comes_first(shown: Mapping[bool, str], given: bool | None) -> bool | None:
    """Whether the day comes first: as the user has said, or else as the file's dates prove."""
    if given is None and len(shown) > 1:
        raise InputError(
            f"the dates mix day first ({shown[True]}) with month first ({shown[False]})"
        )
    return next(iter(shown), None) if given is None else given


class OrderUnknown(InputError):
    """A date such as 01/02/2020 can be read with either the day or the month first."""


def day_number(cell: object, dayfirst: bool | None) -> float:
    """A date as days since 1970, or NaN for a blank cell.

    The text of any error is written to follow the name of the column.
    """
    try:
        day = _day_number(cell, dayfirst) - _EPOCH
        if day in ZERO_DATES:
            raise InputError(IS_ZERO_DATE)
        return day
    except InputError as error:
        raise type(error)(f"{cell!r} {error}") from None
    except (ValueError, OverflowError, KeyError):
        raise InputError(f"must be a date, not {str(cell)[:40]!r}") from None


def read_dates(cells: Sequence[object], name: str, rows: Labels, dayfirst: bool | None) -> Array:
    """Day numbers, with NaN for blank cells."""
    days: dict[object, float] = {}
    for row, cell in zip(rows, cells, strict=True):
        if cell not in days:
            try:
                days[cell] = day_number(cell, dayfirst)
            except InputError as error:
                raise InputError(f"row {row}: {name} {error}") from None
    return np.array([days[cell] for cell in cells], dtype=float)


def one_date(given: object, name: str, dayfirst: bool | None = None) -> float:
    """An argument that must be a date, as days since 1970."""
    try:
        day = day_number(given, dayfirst)
    except OrderUnknown:
        raise InputError(
            f"{name} {given!r} may have the day or the month first: write it as in 2025-12-31"
        ) from None
    except InputError as error:
        raise InputError(f"{name} {error}") from None
    if np.isnan(day):
        raise InputError(f"{name} must be a date, such as 2025-12-31, not {given!r}")
    return day


def year_alone(cell: object) -> int | None:
    """The year, if a cell holds a year and nothing else. It may have a thousands mark."""
    found = re.fullmatch(r"([12])[., ]?(\d{3})(?:[.,]0+)?", _text(cell))
    year = int(found[1] + found[2]) if found else 0
    return year if 1500 <= year <= 2100 else None


def partial_dates(cells: Iterable[object]) -> dict[object, tuple[float, float]]:
    """The first and last days of those cells of a column that hold only a year, or a month.

    Among serial numbers, none is a year.
    """
    years = {cell: year_alone(cell) for cell in set(cells)}
    has_serials = any(not year and _SERIAL.fullmatch(_text(cell)) for cell, year in years.items())
    spans = {}
    for cell, year in years.items():
        if period := (str(year) if year and not has_serials else _month_alone(_text(cell))):
            start, step = np.datetime64(period), np.timedelta64(1 if "-" in period else 12, "M")
            first, after = np.array([start, start + step], "datetime64[D]").astype(float)
            spans[cell] = (first, after - 1)
    return spans


def _month_alone(text: str) -> str | None:
    """As in "2010-03", from that, "03/2010" or "Mar 2010"."""
    found = re.fullmatch(r"(?P<year>[12]\d{3})[-/ ](?P<month>\d\d?|[a-z]+)", text)
    found = found or re.fullmatch(r"(?P<month>\d\d?|[a-z]+)[-/., ]{1,2}(?P<year>[12]\d{3})", text)
    if not found:
        return None
    month = int(found["month"]) if found["month"].isdigit() else _MONTHS.get(found["month"][:3], 0)
    return f"{found['year']}-{month:02d}" if 1 <= month <= 12 else None


def counted_from_1904(cell: Item) -> Item | datetime.date:
    """A serial number as its date, in a workbook that counts from 1904. Other cells stay."""
    if isinstance(cell, int | float) and 100 <= cell < 100_000 and not 1850 <= cell <= 2100:
        return datetime.date(1904, 1, 1) + datetime.timedelta(int(cell))
    return cell


def as_dates(days: Numbers) -> Array:
    return np.asarray(np.nan_to_num(days), dtype=np.int64).astype("datetime64[D]")


def year_of(days: Numbers) -> Array:
    years = as_dates(days).astype("datetime64[Y]").astype(np.int64) + 1970
    return np.where(np.isnan(days), np.nan, years)


def new_years_day(days: Array) -> Array:
    """The first day of each date's year."""
    return as_dates(days).astype("datetime64[Y]").astype("datetime64[D]").astype(np.int64)


def calendar_time(days: Numbers) -> Array:
    """Each date in years, on a scale on which 2025 is the last day of that year.

    So 30 June 2025 is 2024.5, and a time less an age is the time of birth.
    """
    eve = new_years_day(np.asarray(days)) - 1
    return np.asarray(year_of(days) - 1 + years_between(eve, days))


def year_at(time: Numbers) -> Array:
    """The calendar year in which a `calendar_time` falls."""
    return np.asarray(np.ceil(time - 1e-9))


def years_between(start: Numbers, end: Numbers) -> Array:
    """The years from one date to another, by the calendar.

    The result is whole on an anniversary, and a whole number of months on a monthly one. Between
    those, it is the share of that year's days that has passed. A missing date gives NaN.
    """
    first, last = as_dates(start), as_dates(end)
    opening = first.astype("datetime64[M]")

    def after(months: Array) -> Array:
        month = opening + months.astype("timedelta64[M]")
        day = month.astype("datetime64[D]") + (first - opening.astype("datetime64[D]"))
        next_month = (month + np.timedelta64(1, "M")).astype("datetime64[D]")
        return np.asarray(np.minimum(day, next_month - np.timedelta64(1, "D")))

    months = (last.astype("datetime64[M]") - opening).astype(np.int64)
    months = np.where(after(months) > last, months - 1, months)
    anniversary = after(months // 12 * 12)
    years = months // 12 + (last - anniversary) / (after(months // 12 * 12 + 12) - anniversary)
    # Months differ in length, so a share of the year's days could fall on the wrong side of a
    # monthly payment. It is kept within the month that the calendar gives.
    inside = np.clip(years, months / 12 + 1e-6, (months + 1) / 12 - 1e-6)
    years = np.where(after(months) == last, months / 12, inside)
    return np.where(np.isnan(start + end), np.nan, years)


def _day_number(cell: object, dayfirst: bool | None) -> float:
    # pandas' missing date, NaT, is also an instance of date, but does not equal itself.
    if isinstance(cell, datetime.date) and cell == cell:
        return cell.toordinal()
    text = _text(cell)
    if text in BLANKS or text in ("nat", "<na>"):
        return np.nan
    if serial := _SERIAL.fullmatch(text):
        if 1850 <= int(serial[1]) <= 2100:
            raise InputError("looks like a year alone: a whole date is needed")
        return _EXCEL_EPOCH + int(serial[1])
    year, month, day = _parts(text, dayfirst)
    if len(year) != 4:
        raise InputError("has a year of two digits, which hides its century: save years in full")
    return datetime.date(int(year), int(month), int(day)).toordinal()


def _parts(text: str, dayfirst: bool | None) -> tuple[str, str | int, str]:
    if iso := re.fullmatch(
        r"(\d{4})[-/. ](\d{1,2})[-/. ](\d{1,2})|(\d{4})(\d\d)(\d\d)(?:\.0)?", text
    ):
        year, month, day = (part for part in iso.groups() if part)
        return year, month, day
    if short := _DAY_AND_MONTH.fullmatch(text):
        first, _, second, year = short.groups()
        if dayfirst is None and int(first) != int(second):
            raise OrderUnknown(
                f"may have the day or the month first: pass {Argument('dayfirst', True)} or "
                f"{Argument('dayfirst', False)} to the reader, which also takes a DataFrame"
            )
        return (year, second, first) if dayfirst else (year, first, second)
    (word,) = (word for word in re.findall(r"[a-z]{3,}", text) if word[:3] in _MONTHS)
    first, second = re.findall(r"\d+", text)
    day, year = (second, first) if len(first) == 4 else (first, second)
    return year, _MONTHS[word[:3]], day
