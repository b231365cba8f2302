"""The rows of a pension scheme's census: who is alive today."""

from __future__ import annotations

import functools

import numpy as np

from ...support.advice import Argument
from ...support.checks import Array, Numbers
from ...support.errors import warn
from ...support.words import listed
from ..schema.columns import COLUMNS, marital_status
from ..schema.headers import AGES
from ..schema.products import is_from_today
from .book import Book, saying
from .retirement import read_retirement
from .timeline import is_dead

_YOUNGEST_SPOUSE = 15
_SPOUSES_AGES = [f"{stem}_2" for stem in AGES]


def read_census(book: Book, lives: int, valuation: float | None, has_cohort: bool) -> None:
    """Fills in `married` and `age_gap`, and splits the pensions by who is alive.

    If some model `has_cohort` tables, they are split by what is known of their marriages too.
    """
    pensions = book.where("product", is_from_today)
    _warn_of_unused_columns(book, pensions)
    if not pensions.any():
        return
    widowed = pensions & (_read(book, "widowed", pensions) == 1)
    member_dead, spouse_dead = pensions & is_dead(book, 1), pensions & is_dead(book, 2)
    for life in range(1, min(lives, 2) + 1):
        is_both = is_dead(book, life) & book.where(f"alive_{life}", bool)
        book.reject(pensions & is_both, saying(f"life {life} is alive, but has a date of death"))
    is_said_widowed = book.read_values("married", lambda x: marital_status(x) == "widowed") == 1
    spouse_dead = spouse_dead | pensions & is_said_widowed & ~widowed
    _withdraw_assumed_spouses(book, widowed | spouse_dead, member_dead, keeps_gap=has_cohort)
    married = _married(book, pensions, lives, widowed, member_dead, spouse_dead)
    book.numbers["married"] = married
    book.split_by("widowed", widowed)
    book.split_by("member_dead", member_dead)
    book.split_by("spouse_dead", spouse_dead)
    book.split_by("may_be_married", pensions & (married > 0))
    book.split_by("may_be_single", pensions & (married < 1))
    book.split_by("has_known_spouse", pensions & (married == 1) & _is_said(book, *_SPOUSES_AGES))
    if has_cohort:
        _split_by_marriage(book, pensions, has_lost_one=widowed | spouse_dead | member_dead)
    read_retirement(book, pensions, widowed, member_dead, valuation)


def _split_by_marriage(book: Book, pensions: Array, has_lost_one: Array) -> None:
    """What a row says is knowledge, but a default or a probability is only an assumption."""
    married = book.numbers["married"]
    is_couple = np.equal(married, 1) & _is_said(book, "married", "alive_2", *_SPOUSES_AGES)
    is_single = np.equal(married, 0) & _is_said(book, "married")
    book.split_by("is_known_couple", pensions & is_couple)
    book.split_by("is_known_single", pensions & is_single)
    # A survivor's mortality depends a little on the gap in age, and each gap is solved apart. So
    # one that is worked out from two ages is taken to the nearest year.
    is_survivor = pensions & (has_lost_one | is_single)
    difference = np.round(book.numbers["age_1"] - book.numbers.get("age_2", np.nan))
    book.split_by_number("first_older_by", np.where(is_survivor, difference, np.nan))
    is_by_gap = is_survivor & np.isnan(difference)
    book.split_by_number("man_older_by", np.where(is_by_gap, book.numbers["age_gap"], np.nan))


def _read(book: Book, name: str, pensions: Array) -> Numbers:
    read = COLUMNS[name].read
    assert read is not None
    return book.read_values(name, read, pensions)


def _assumed(book: Book, *names: str) -> Array:
    """The rows that took the user's default for any of these columns."""
    rows = (book.assumed.get(name, np.False_) for name in names)
    return np.asarray(functools.reduce(np.logical_or, rows))


def _is_said(book: Book, *names: str) -> Array:
    """The rows that have one of these facts in a cell of their own."""
    rows = (book.is_given(name) & ~_assumed(book, name) for name in names)
    return np.asarray(functools.reduce(np.logical_or, rows))


def _withdraw_assumed_spouses(
    book: Book, has_lost_spouse: Array, member_dead: Array, keeps_gap: bool
) -> None:
    """The user's defaults assume a spouse only where the row says nothing either way.

    A dead member's widow has a row of her own, unless the member's row speaks of her. A default
    for the gap in age is kept if it is to serve for the late spouse.
    """
    has_spouse = _is_said(book, "married", "age_gap", "sex_2", "alive_2", *_SPOUSES_AGES)
    has_none = has_lost_spouse | member_dead & ~has_spouse
    if "age_2" in book.numbers:
        is_invented = has_none & _assumed(book, *_SPOUSES_AGES)
        book.numbers["age_2"] = np.where(is_invented, np.nan, book.numbers["age_2"])
        book.split_by("has_2", ~np.isnan(book.numbers["age_2"]))
    for name in ("married", *([] if keeps_gap else ["age_gap"]), *_SPOUSES_AGES):
        book.withdraw_default(name, has_none)
    # A spouse who is said to be alive is certain, whatever the proportion married.
    is_certain = _assumed(book, "married") & _is_said(book, "alive_2")
    if is_certain.any():
        book.withdraw_default("married", is_certain)
        book.fill("married", 1.0, is_certain)


def _warn_of_unused_columns(book: Book, pensions: Array) -> None:
    for column in COLUMNS.values():
        if column.role == "census" and np.any(book.is_given(column.name) & ~pensions):
            header = book.header(column.name)
            warn(
                f"{header!r} is used only for the product {listed(column.products)}, and not on "
                "the other rows: leave it blank there, or pass "
                f"{Argument('columns', {header: None})}"
            )


def _married(
    book: Book, pensions: Array, lives: int, widowed: Array, member_dead: Array, spouse_dead: Array
) -> Numbers:
    """The probability that each row has a living spouse."""
    given = _read(book, "married", pensions)
    has_age = ~np.isnan(book.numbers.get("age_2", np.nan))
    married = np.where(spouse_dead, 0.0, np.where(np.isnan(given), has_age, given))
    gap = book.numbers["age_gap"] = book.read_numbers("age_gap", pensions)
    has_spouse = pensions & (married > 0)
    is_assumed = has_spouse & ~has_age
    faults = {
        "widowed is for a survivor's own row, but this one has a living spouse. On the row of a "
        "dead member, leave it blank and give alive_1 as no": widowed & has_spouse,
        "a survivor's own row needs the sex of the survivor": (
            widowed & ~book.is_given("sex_1", "table_1") & (lives > 1)
        ),
        f"a pension with a spouse needs a model of two lives, not {lives}": has_spouse
        & (lives != 2),
        "there may be a spouse, but with no age: give age_2, a date of birth, or an age_gap, as "
        f"in {Argument('defaults', {'age_gap': 3})}": is_assumed & np.isnan(gap),
        "age_gap needs the age that the member would have had": (
            is_assumed & np.isnan(book.numbers["age_1"])
        ),
        "a pension with a spouse needs a survivor_share, as in "
        f"{Argument('defaults', {'survivor_share': 0.5})}": (
            has_spouse & ~book.is_given("survivor_share")
        ),
    }
    for problem, bad in faults.items():
        book.reject(bad, saying(problem))
    if lives > 1:
        _check_spouses_ages(book, has_spouse)
        is_unsaid = pensions & np.isnan(given) & ~has_age & ~spouse_dead & ~widowed
        _check_unsaid_spouses(book, is_unsaid, member_dead)
    return married


def _check_spouses_ages(book: Book, has_spouse: Array) -> None:
    """Offices write 0 for no spouse, which would be valued as a pension for a whole lifetime."""
    age = book.numbers["age_2"]
    name = "age_2" if "age_2" in book.cells else "current_age_2"
    problem = (
        "the spouse's age is 0. If that means no spouse, pass "
        f"{Argument('codes', {name: {'0': ''}})}"
    )
    book.reject(has_spouse & (age == 0), saying(problem))
    if np.any(has_spouse & (age > 0) & (age < _YOUNGEST_SPOUSE)):
        warn(
            f"some spouses are under {_YOUNGEST_SPOUSE}, and are paid for life: check their ages, "
            "and value a child's pension on a row of its own, as an annuity with a term"
        )


def _check_unsaid_spouses(book: Book, is_unsaid: Array, member_dead: Array) -> None:
    """A row with neither `married` nor a spouse's age is single, unless it hints at a spouse."""
    remedy = "give the spouse's age, or married with an age_gap, or married as no"
    is_hinted = book.is_given("sex_2") | book.where("alive_2", bool)
    book.reject(
        is_unsaid & member_dead & is_hinted,
        saying(f"the member is dead, and the spouse has no age or date of birth: {remedy}"),
    )
    if np.any(is_unsaid & member_dead & ~is_hinted):
        warn(f"some dead members are taken to have left no spouse: {remedy}")
    if np.any(is_unsaid & ~member_dead & is_hinted):
        warn(f"some spouses have a sex or are alive, but have no age, and are left out: {remedy}")
    if "married" not in book.cells and np.any(is_unsaid & book.is_given("age_gap")):
        warn(
            "age_gap has no effect without married, so members with no spouse's age are valued as "
            "single: give the proportion who are married, as in "
            f"{Argument('defaults', {'married': 0.8})}"
        )
