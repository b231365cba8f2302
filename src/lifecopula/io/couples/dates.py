"""From the dates of couples to their ages, within the period that the file covers."""

from __future__ import annotations

import datetime
from typing import NamedTuple

import numpy as np
import pandas as pd

from ...fitting.records.entry_years import with_entry_years
from ...fitting.records.observed import DIED_WITHIN, HALF_DAY
from ...support.advice import Argument
from ...support.checks import Array
from ...support.dates import (
    DAYS_A_YEAR,
    as_dates,
    day_comes_first,
    one_date,
    orders_shown,
    year_alone,
    year_of,
)
from ...support.errors import InputError, require_rows, warn
from ...support.words import listed
from .columns import CoupleColumns

Day = str | int | datetime.date | None
_YOUNGEST_SPOUSE, _DAYS_OF_A_MONTH = 14, 31


class _Period(NamedTuple):
    """The first and the last day that the file covers. Either is NaN if it is not given."""

    start: float
    end: float


class _SpouseDates(NamedTuple):
    """One spouse's dates, as days. `last` is the end of observation."""

    birth: Array
    entry: Array
    death: Array
    last: Array


def from_dates(
    fields: CoupleColumns, start: Day, end: Day, all_died: bool, dayfirst: bool | None
) -> pd.DataFrame:
    """The couples who were seen in the period, each under its position among the rows."""
    dated = {cell for (field, _), own in fields.cells.items() if "date" in field for cell in own}
    order = day_comes_first(orders_shown(dated), dayfirst)
    period = _Period(_day(start, "start", "01-01", order), _day(end, "end", "12-31", order))
    if period.start >= period.end:
        raise InputError(
            f"{Argument('start')} must be before {Argument('end')}, but they are {start} and {end}"
        )
    lives = [_life(fields, spouse, period, order) for spouse in (1, 2)]
    kept = np.arange(len(fields.rows))
    if start is not None or all_died:
        entry = np.fmax(lives[0].entry, lives[1].entry)
        lives = [life._replace(entry=entry) for life in lives]
        kept = _seen(lives, all_died, fields.rows)
        lives = [_SpouseDates(*(dates[kept] for dates in life)) for life in lives]
    columns: dict[str, Array] = {}
    for spouse, life in enumerate(lives, 1):
        columns |= _ages(life, spouse, fields.rows[kept], period)
    frame = pd.DataFrame(columns, index=kept)
    if all_died:
        frame[DIED_WITHIN] = _windows(lives, period)
    frame = with_entry_years(frame, year_of(lives[0].entry))
    _warn_of_partial_dates(fields)
    return frame


def _day(given: Day, name: str, of_a_year: str, order: bool | None) -> float:
    """A date that bounds the period. A year alone stands for the day `of_a_year` in it."""
    if given is None:
        return np.nan
    year = year_alone(given)
    return one_date(f"{year}-{of_a_year}" if year else given, name, order)


def _life(fields: CoupleColumns, spouse: int, period: _Period, order: bool | None) -> _SpouseDates:
    def dates(field: str, is_needed: bool = True) -> Array:
        if is_needed or fields.has(field, spouse):
            return fields.dates(field, spouse, order)
        return np.full(len(fields.rows), np.nan)

    if np.isnan(period.start) and not fields.has("entry_date", spouse):
        raise InputError(
            f"the column entry_date is missing. Add it, or pass {Argument('start')} with the "
            "first day on which a death would have been recorded. If couples are listed only once "
            f"both have died, as in a cemetery, also pass {Argument('end')} and "
            f"{Argument('all_died', True)}"
        )
    birth, own_end = dates("birth_date"), dates("end_date", is_needed=False)
    entry = np.fmax(dates("entry_date", is_needed=False), period.start)
    if fields.has("death_date", spouse) or not fields.has("died", spouse):
        death = dates("death_date")
        if fields.has("died", spouse):
            agree = fields.died(spouse) != np.isnan(death)
            require_rows(
                agree, fields.rows, lambda _: f"died_{spouse} contradicts the date of death"
            )
        first, last = fields.spans["death_date", spouse]
        _require_whole_spans(first, last, period)
        death = np.where(np.isnan(first), death, _middle_of_watch(first, last, entry, own_end))
    else:
        death = np.where(fields.died(spouse), own_end, np.nan)
        dated = fields.died(spouse) != np.isnan(death)
        require_rows(dated, fields.rows, lambda _: f"life {spouse} died, but has no date of exit")
        own_end = np.where(np.isnan(death), own_end, np.nan)  # a death does not end the study
    return _SpouseDates(birth, entry, death, np.fmin(own_end, period.end))


def _require_whole_spans(first: Array, last: Array, period: _Period) -> None:
    """A death that is dated by its year or month must lie wholly in the period, or out of it."""
    for name, day in period._asdict().items():
        if (cut := np.flatnonzero((first < day) & (day < last))).size:
            is_year = last[cut[0]] - first[cut[0]] > _DAYS_OF_A_MONTH
            raise InputError(
                f"some deaths are dated only as {str(as_dates(day))[: 4 if is_year else 7]}, so "
                f"they may lie on either side of {as_dates(day)}: give {Argument(name)} as a year, "
                "which the file must cover in full"
            )


def _middle_of_watch(first: Array, last: Array, entry: Array, own_end: Array) -> Array:
    """The middle of that part of a death's year or month in which the life was watched."""
    low = np.where((first < entry) & (entry <= last), entry, first)
    high = np.where((low <= own_end) & (own_end < last), own_end, last)
    return np.asarray((low + high) / 2)


def _seen(lives: list[_SpouseDates], all_died: bool, rows: Array) -> Array:
    """The positions of the couples who belong to the study. A warning counts the others."""
    entry, last = lives[0].entry, np.fmin(lives[0].last, lives[1].last)
    deaths = np.array([life.death for life in lives])
    reasons = {
        "had a death before entry": (deaths < entry).any(axis=0),
        "were not watched after entry": last < entry,
    }
    if all_died:
        if np.isnan(last).any():
            raise InputError(
                f"{Argument('all_died', True)} needs {Argument('end')}, the last day on which a "
                "death is listed"
            )
        reasons["had not both died by the end"] = ~(deaths <= last).all(axis=0)
    is_left_out, counts = np.zeros(len(entry), bool), []
    for reason, applies in reasons.items():
        if count := int((applies & ~is_left_out).sum()):
            counts.append(f"{count:,} {reason}")
        is_left_out |= applies
    if is_left_out.all():
        raise InputError(
            f"no couple is left between {Argument('start')} and {Argument('end')}: {listed(counts)}"
        )
    if counts:
        warn(
            f"{is_left_out.sum():,} of {len(entry):,} couples are left out: {listed(counts)} (the "
            f"first is in row {rows[is_left_out.argmax()]})"
        )
    return np.flatnonzero(~is_left_out)


def _ages(life: _SpouseDates, spouse: int, rows: Array, period: _Period) -> dict[str, Array]:
    birth, entry, death, last = life
    exit, is_at_start = np.fmin(death, last), entry == period.start
    require_rows(
        ~np.isnan(birth + entry), rows, lambda _: f"life {spouse} lacks a date of birth or of entry"
    )
    require_rows(
        entry >= birth,
        rows,
        lambda k: (
            f"life {spouse} is born after the start: {_add_entry()}"
            if is_at_start[k]
            else f"life {spouse} enters before being born"
        ),
    )
    require_rows(
        ~np.isnan(exit),
        rows,
        lambda _: (
            f"life {spouse} has no date of death and no end of observation: add a column "
            f"end_date, or pass {Argument('end')}"
        ),
    )
    require_rows(exit >= entry, rows, lambda _: f"life {spouse} exits before the entry date")
    entry_age = (entry - birth) / DAYS_A_YEAR
    if children := int((is_at_start & (entry_age < _YOUNGEST_SPOUSE)).sum()):
        warn(
            f"life {spouse} is still a child at the start in {children:,} of the rows, and is in "
            f"the file only for having lived to marry: {_add_entry()}"
        )
    return {
        f"entry_age_{spouse}": entry_age,
        f"exit_age_{spouse}": (exit - birth) / DAYS_A_YEAR,
        f"died_{spouse}": death == exit,
    }


def _windows(lives: list[_SpouseDates], period: _Period) -> Array:
    """The years from entry within which both had to die. The deaths must fill that period."""
    entry, last = lives[0].entry, np.fmin(lives[0].last, lives[1].last)
    deaths = np.array([life.death for life in lives])
    if len(entry) > 2 and np.mean(deaths.max(axis=0) == last) > 0.5:
        raise InputError(
            f"{Argument('all_died', True)} needs the day on which the file ends, but most couples "
            f"end on their second death: give it as {Argument('end')}, and dismiss any column of "
            f"ends with {Argument('columns')}"
        )
    empty_days = {"start": deaths.min() - period.start, "end": period.end - deaths.max()}
    for name, days in empty_days.items():
        if len(entry) >= 100 and days > max((last - entry).max() / 10, DAYS_A_YEAR):
            warn(
                f"no death is within {days / DAYS_A_YEAR:.1f} years of {Argument(name)}. If the "
                "file would not have listed one there, move that date, or the fit will be biased"
            )
    return np.asarray(np.maximum((last - entry) / DAYS_A_YEAR, HALF_DAY))


def _warn_of_partial_dates(fields: CoupleColumns) -> None:
    days = {column: last - first for column, (first, last) in fields.spans.items()}
    for unit, low, high, what in [
        ("year", _DAYS_OF_A_MONTH, np.inf, "no bereavement or shock"),
        ("month", 0, _DAYS_OF_A_MONTH, "no shock, and no band of less than a few months"),
    ]:
        counts = {column: int(np.sum((low < x) & (x <= high))) for column, x in days.items()}
        message = f"{sum(counts.values()):,} dates are a {unit} alone, and are taken as its middle"
        if counts.get(("death_date", 1)) or counts.get(("death_date", 2)):
            message += f". That hides how soon one death followed the other: fit {what}"
        if any(counts.values()):
            warn(message)


def _add_entry() -> str:
    return (
        f"add a column entry_date with the date of the marriage, or use a later {Argument('start')}"
    )
