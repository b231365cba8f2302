"""When each pension of a census starts or started, and what is left of its guarantee."""

from __future__ import annotations

import itertools

import numpy as np

from ...support import dates
from ...support.advice import Argument
from ...support.checks import Array, element
from ...support.errors import InputError, warn
from ..schema.columns import COLUMNS
from ..schema.headers import is_our_own
from .ages import differ
from .book import Book, saying

# Hardly anyone but a survivor draws a pension below this age.
_YOUNGEST_PENSIONER = 45
# Guarantees are nearly always for a multiple of so many years.
_USUAL_GUARANTEE = 5


def read_retirement(
    book: Book, pensions: Array, widowed: Array, member_dead: Array, valuation: float | None
) -> None:
    """Fills in `defer` and `certain`, both as they stand today."""
    # The user's defaults describe a member's pension. A survivor's is paid now, and for life.
    for name in ("defer", "retirement_age", "retirement_date", "certain"):
        book.withdraw_default(name, widowed)
    defer, in_payment = _years_from_today(book, pensions, widowed, valuation)
    book.numbers["defer"] = np.where(pensions, defer, book.numbers["defer"])
    book.split_by("has_defer", book.numbers["defer"] != 0)
    if "certain" in book.cells:
        _read_guarantee(book, pensions, in_payment, valuation)
    if "next_increase" in book.cells:
        _read_next_increase(book, pensions, valuation)
    age = book.numbers["age_1"]
    is_young = (age >= 0) & (age < _YOUNGEST_PENSIONER) & ~widowed & ~member_dead
    if np.any(pensions & is_young & ~book.is_given("defer", "retirement_age", "retirement_date")):
        warn(
            f"some members under {_YOUNGEST_PENSIONER} are valued as already in payment, because "
            "they have no retirement age: give it, as in "
            f"{Argument('defaults', {'retirement_age': 65})}, or a defer of 0 if they are"
        )


def _years_from_today(
    book: Book, pensions: Array, widowed: Array, valuation: float | None
) -> tuple[Array, Array]:
    """The years until each pension starts, and those since it did, which are NaN if unknown.

    They come from up to three columns, which must agree.
    """
    day = book.read_days("retirement_date", pensions)
    if valuation is None:
        book.reject(
            pensions & ~np.isnan(day), saying(f"retirement_date needs {Argument('valuation_date')}")
        )
    today = np.nan if valuation is None else valuation
    by_date = np.maximum(dates.years_between(today, day), 0)
    age = book.read_numbers("retirement_age", pensions)
    book.reject(
        pensions & ((age < 0) | (age > 120)),
        lambda k: f"retirement_age must be an age, not {element(age, k):g}",
    )
    # A scheme's normal age is often on every row, but a survivor or one who has retired is paid.
    ahead = np.where(widowed | (by_date == 0), np.nan, age - book.numbers["age_1"])
    stated = np.where(book.is_given("defer"), book.numbers["defer"], np.nan)
    sources = {"defer": stated, "retirement_date": by_date, "retirement_age": np.maximum(ahead, 0)}
    for (one, years), (other, others) in itertools.combinations(sources.items(), 2):
        problem = f"{book.header(one)} and {book.header(other)} disagree on when the pension starts"
        book.reject(pensions & differ(years, others), saying(f"{problem}: leave one blank"))
    defer = np.select([~np.isnan(x) for x in sources.values()], [*sources.values()], 0.0)
    since = np.where(np.isnan(day), -ahead, dates.years_between(day, today))
    return defer, np.where(defer > 0, 0.0, np.maximum(since, 0))


def _read_next_increase(book: Book, pensions: Array, valuation: float | None) -> None:
    def years_to(cell: object) -> float:
        read = COLUMNS["next_increase"].read
        assert read is not None
        if isinstance(given := read(cell), float) and given < 1000:
            return given
        day = dates.one_date(given, "the date", book.dayfirst)
        if valuation is None:
            raise InputError(f"a date needs {Argument('valuation_date')}")
        if day < valuation:
            raise InputError("the date is before the valuation: give that of the next increase")
        # The end of a month's last day is the start of the 1st, when pensions rise.
        is_month_end = dates.as_dates(valuation + 1).item().day == 1
        is_first = dates.as_dates(day).item().day == 1 and day > valuation
        return float(dates.years_between(valuation + (is_month_end and is_first), day))

    # A scheme's date of increase says nothing of those who have not retired.
    book.withdraw_default("next_increase", np.asarray(book.numbers["defer"] > 0))
    years = book.read_values("next_increase", years_to, pensions)
    book.numbers["next_increase"] = np.where(np.isnan(years), 1.0, years)


def _read_guarantee(
    book: Book, pensions: Array, in_payment: Array, valuation: float | None
) -> None:
    """A guarantee runs from retirement, so the years `in_payment` come off it."""
    whole = np.where(book.is_given("certain"), book.numbers["certain"], 0.0)
    has_guarantee, is_undated = pensions & (whole > 0), np.isnan(in_payment)
    # The bare column may hold what is left, as `lc.pension` takes it. A default is a scheme's
    # rule, and a header such as "Guarantee period" names the whole period too.
    is_default = book.assumed.get("certain", np.False_)
    may_be_left = ~is_default & is_our_own(book.wordings.get("certain", "certain"))
    died = book.read_days("death_date_1", False)
    dead_for = dates.years_between(died, np.nan if valuation is None else valuation)
    at_least = np.where(may_be_left, 0.0, np.nan_to_num(dead_for))
    left = np.maximum(whole - np.where(is_undated, at_least, in_payment), 0.0)
    # A member who died before retiring left no guarantee.
    left = np.where(dead_for > in_payment, 0.0, left)
    book.numbers["certain"] = np.where(has_guarantee, left, whole)
    book.split_by("has_certain", book.numbers["certain"] != 0)
    book.split_by("has_undated_guarantee", has_guarantee & is_undated)

    if np.any(has_guarantee & is_undated & ~may_be_left & (left > 0)):
        warn(
            "some pensions in payment have a guarantee but no start, so it is taken to run from "
            "today, or from the member's death: give a retirement_date or a retirement_age, as in "
            f"{Argument('defaults', {'retirement_age': 65})}, or the years that are left in a "
            "column certain"
        )
    is_doubtful = (whole % _USUAL_GUARANTEE != 0) | book.assumed.get("retirement_age", False)
    if np.any(has_guarantee & may_be_left & (in_payment > 0) & is_doubtful):
        header = book.header("certain")
        warn(
            f"{header!r} is counted from each member's retirement, so less of it is left. If that "
            f"is right, pass {Argument('columns', {header: 'guarantee_period'})}. If it holds the "
            "years that are left, give those rows a defer of 0, and no retirement date or age"
        )
