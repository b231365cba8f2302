"""Where each life of a book stands in the calendar, for mortality that improves.

A life that was born in the year b meets the age x in the year b + x, whatever the date of the
valuation. All times here are those of `dates.calendar_time`.
"""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np

from ...support import dates
from ...support.advice import Argument
from ...support.checks import Array, Numbers, element
from ...support.errors import warn
from .ages import differ
from .book import Book, saying


def read_calendar_times(
    book: Book,
    start: Array,
    born: Mapping[int, Numbers],
    exact_ages: Mapping[int, Numbers],
    age_basis: str,
    from_today: Array,
) -> None:
    """Fills in `issue_year`, and each life's `time`, which less its age is the time of its birth.

    `start` is time 0 by the book's dates. `born` has each life's date of birth, if it is given.
    """
    by_date = dates.year_at(start)
    year = book.numbers["issue_year"] = _issue_year(book, by_date, from_today)
    # An issue_year that differs from the dates moves every life by as much.
    moved = year - by_date
    for life, exact in exact_ages.items():
        age = book.numbers[f"age_{life}"]
        time = _birth(born[life], age == exact, age_basis) + age
        # An age at which an office has rated a life says nothing of when it was born.
        time = np.where(np.isnan(time) | differ(age, exact), start, time) + moved
        if life > 1:
            # A spouse who is assumed was born `age_gap` years from the member.
            time = np.where(np.isnan(age), book.numbers["time_1"], time)
        book.numbers[f"time_{life}"] = np.where(np.isnan(time), year, time)


def _birth(born: Numbers, is_exact: Array | bool, age_basis: str) -> Array:
    """The time of birth or, where the age is rounded, the year in which the life was aged 0."""
    birth = dates.calendar_time(born)
    if age_basis == "nearest":
        return dates.year_at(birth - 0.5)  # such an age is reached half a year before the birthday
    return np.where(is_exact & (age_basis == "exact"), birth, dates.year_at(birth))


def _issue_year(book: Book, by_date: Numbers, from_today: Array) -> Numbers:
    given = np.where(from_today, np.nan, book.read_numbers("issue_year"))
    if (apart := np.flatnonzero(differ(given, by_date) & book.is_given("issue_date"))).size:
        first, header = int(apart[0]), book.header("issue_year")
        warn(
            f"{header}, which is used, is {element(given, first):g} in a row where the issue date "
            f"is in {element(by_date, first):g}. Correct it, or pass "
            f"{Argument('columns', {header: None})}",
            f"{header} is used, but in some rows the issue date is in another year",
        )
    year = np.where(np.isnan(given), by_date, given)
    book.reject(
        np.isnan(year),
        saying(
            "mortality that improves needs an issue_date, an issue_year or "
            f"{Argument('valuation_date')}"
        ),
    )
    return year
