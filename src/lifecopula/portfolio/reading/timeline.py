"""A book's ages, durations and deaths, from its numbers or from its dates."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ...support import dates
from ...support.advice import Argument
from ...support.checks import Array, Numbers, element
from ...support.errors import InputError, warn
from ..schema.columns import UNKNOWN, read_alive
from ..schema.headers import AGES
from ..schema.products import is_from_today
from .ages import age_at_start, differ
from .book import Book, saying
from .generations import read_calendar_times

_OR_A_PENSION = (
    "A pension as it stands today needs no start: give the row the product pension. For a new "
    "policy, give a duration of 0"
)


class DateBasis(NamedTuple):
    valuation: float | None  # days since 1970
    ages: str  # one of AGE_BASES


def read_timeline(book: Book, lives: int, date_basis: DateBasis, needs_year: bool) -> None:
    """Fills in `duration`, `issue_year`, and each life's `age`, `time`, `alive` and `died_at`.

    A row that is valued from today is treated as if it were issued at the valuation.
    """
    from_today, valuation = book.where("product", is_from_today), date_basis.valuation
    every_life = range(1, lives + 1)
    has_age = {k: book.is_given(f"age_{k}", f"current_age_{k}") for k in every_life}
    dead_on = {k: book.read_days(f"death_date_{k}") for k in every_life}
    born = {k: book.read_days(f"birth_date_{k}", ~has_age[k]) for k in every_life}
    by_birth = sum(~has_age[k] & ~np.isnan(born[k]) for k in every_life) > 0
    needs_start = by_birth | ~from_today & (sum(~np.isnan(day) for day in dead_on.values()) > 0)
    year_from_date = needs_year and "issue_year" not in book.cells
    needed = needs_start | (valuation is not None or year_from_date)
    issue = book.read_days("issue_date", needed & ~from_today)
    if from_today.any():
        _check_start_of_pensions(book, issue, from_today, valuation, by_birth | needs_year)
        issue = np.where(from_today, np.nan, issue)
    duration = _duration(book, issue, from_today, valuation)
    is_inferred = np.isnan(issue)
    if valuation is not None:
        issue = np.where(is_inferred, valuation - np.round(duration * dates.DAYS_A_YEAR), issue)
    book.reject(
        np.isnan(issue) & needs_start,
        saying(
            "dates of birth and of death need an issue_date, or a duration and "
            f"{Argument('valuation_date')}"
        ),
    )

    def until_issue(day: Numbers) -> Array:
        if valuation is None or not np.any(is_inferred):
            return dates.years_between(day, issue)
        now = dates.years_between(day, valuation) - duration
        return np.where(is_inferred, now, dates.years_between(day, issue))

    book.numbers["duration"] = duration
    book.split_by("in_force", np.not_equal(duration, 0))
    exact = {
        k: until_issue(born[k]) if f"birth_date_{k}" in book.cells else np.nan for k in every_life
    }
    for k in every_life:
        age = age_at_start(book, k, exact[k], duration, from_today, date_basis.ages)
        book.numbers[f"age_{k}"] = age
        book.split_by(f"has_{k}", ~np.isnan(age))
        _deaths(book, k, dead_on[k], issue, duration, from_today, valuation)
    _require_ages(book, lives, from_today)
    if needs_year:
        today = np.nan if valuation is None else dates.calendar_time(valuation)
        start = np.where(is_inferred, today - duration, dates.calendar_time(issue))
        read_calendar_times(book, start, born, exact, date_basis.ages, from_today)


def _check_start_of_pensions(
    book: Book, issue: Numbers, from_today: Array, valuation: float | None, needs_date: Array | bool
) -> None:
    if valuation is None:
        problem = (
            f"a pension needs {Argument('valuation_date')}, for its dates or for mortality that "
            "improves"
        )
        book.reject(from_today & needs_date, saying(problem))
        return
    header = book.header("issue_date")
    problem = (
        f"{header} is after the valuation date, and a pension does not use it. If it is when the "
        f"pension starts, pass {Argument('columns', {header: 'retirement_date'})}"
    )
    is_deferred = book.is_given("defer", "retirement_age", "retirement_date")
    book.reject(from_today & (issue > valuation) & ~is_deferred, saying(problem))


def _duration(book: Book, issue: Numbers, from_today: Array, valuation: float | None) -> Numbers:
    given = book.read_numbers("duration")
    if from_today.any():
        given = np.where(from_today, 0.0, given)
    is_unknown = np.isnan(given) & np.isnan(issue)
    if valuation is not None and "issue_year" in book.cells:
        is_old = book.read_numbers("issue_year") < dates.year_of(valuation)
        problem = "issue_year is too rough to give the time in force: add a duration or issue_date"
        book.reject(is_unknown & is_old, saying(f"{problem}. {_OR_A_PENSION}"))
    if "issue_date" in book.cells and valuation is not None:
        problem = f"issue_date is missing, so the time in force is unknown. {_OR_A_PENSION}"
        book.reject(is_unknown, saying(problem))
        book.reject(issue > valuation, saying("issue_date is after the valuation date"))
        by_dates = dates.years_between(issue, valuation)
        _warn_if_apart(book, "duration", given, by_dates, "issue_date")
        return np.where(np.isnan(by_dates), np.nan_to_num(given), by_dates)
    if "issue_date" in book.cells and "duration" not in book.cells and not from_today.all():
        message = f"the book has an issue_date, but no duration and no {Argument('valuation_date')}"
        if "age_1" not in book.cells:
            raise InputError(f"{message}: give the date at which to value it")
        warn(f"{message}, so every policy is valued as new")
    return np.where(np.isnan(given), 0.0, given)


def _warn_if_apart(book: Book, name: str, given: Numbers, by_dates: Numbers, date: str) -> None:
    """Warn of a number of years that the column `date` contradicts, and overrides."""
    if (apart := np.flatnonzero(differ(given, by_dates))).size:
        first, header, dated = int(apart[0]), book.header(name), book.header(date)
        warn(
            f"{header} is {element(given, first):g} in a row where it is "
            f"{element(by_dates, first):.2f} by {dated}, which is used. Correct it, or pass "
            f"{Argument('columns', {header: None})} or {Argument('columns', {dated: None})}",
            f"in some rows {header} does not agree with {dated}, which is used",
        )


def _deaths(
    book: Book,
    life: int,
    day: Numbers,
    issue: Numbers,
    duration: Numbers,
    from_today: Array,
    valuation: float | None,
) -> None:
    name, died = f"death_date_{life}", book.read_numbers(f"died_at_{life}")
    if name in book.cells:
        is_dated = bool({"issue_date", "duration"} & book.cells.keys())
        why = "" if is_dated else ", which is the valuation date without issue_date or duration"
        book.reject((day < issue) & ~from_today, saying(f"{name} is before the issue date{why}"))
        by_dates = dates.years_between(issue, day)
        if valuation is not None:
            book.reject(day > valuation, saying(f"{name} is after the valuation date"))
            by_dates = np.minimum(by_dates, duration)
        _warn_if_apart(book, f"died_at_{life}", died, np.where(from_today, np.nan, by_dates), name)
        # From today, it matters only that the life is dead, and not since when.
        by_dates = np.where(from_today, np.where(np.isnan(day), np.nan, 0.0), by_dates)
        died = np.where(np.isnan(by_dates), died, by_dates)
    book.numbers[f"died_at_{life}"] = died
    book.split_by(f"dated_{life}", ~np.isnan(died))
    book.read_words(f"alive_{life}", read_alive, None)
    is_unknown = book.where(f"alive_{life}", lambda alive: alive == UNKNOWN)
    problem = f"alive_{life} is unknown, but that life has a date of death"
    book.reject(is_unknown & ~np.isnan(died), saying(problem))
    problem = (
        f"a pension is valued from today, so it has no history by which to judge an unknown "
        f"alive_{life}: leave that blank, and for a spouse give married as a probability"
    )
    book.reject(is_unknown & from_today, saying(problem))
    book.reject(
        np.isnan(book.numbers[f"age_{life}"]) & ~np.isnan(died) & (life > 1) & ~from_today,
        saying(f"life {life} has a date of death, but no age"),
    )


def is_dead(book: Book, life: int) -> Array:
    """The rows on which a life has died, by either its flag or its date."""
    if f"died_at_{life}" not in book.numbers:
        return np.asarray(False)
    is_dated = ~np.isnan(book.numbers[f"died_at_{life}"])
    return np.asarray(is_dated | book.where(f"alive_{life}", lambda alive: alive is False))


def _require_ages(book: Book, lives: int, from_today: Array) -> None:
    """A policy is on its first life alone, or on all of the model's."""
    missing = {k: np.isnan(book.numbers[f"age_{k}"]) for k in range(1, lives + 1)}
    is_single = sum(missing[k] for k in missing if k > 1) == lives - 1
    # The pension of a dead member's spouse does not depend on the member's age.
    missing[1] = missing[1] & ~(from_today & is_dead(book, 1))
    for k, blank in missing.items():
        name = next((f"{x}_{k}" for x in AGES if f"{x}_{k}" in book.cells), f"age_{k}")
        book.reject(blank & ((k == 1) | ~np.asarray(is_single)), saying(f"{name} is missing"))
