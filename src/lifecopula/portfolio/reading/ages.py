"""Each life's age at time 0, from up to three columns that must agree.

Time 0 is the issue of a policy, and the valuation for a pension.
"""

from __future__ import annotations

import numpy as np

from ...support.advice import Argument
from ...support.checks import Array, Numbers, element
from ...support.errors import warn
from ..schema.headers import is_our_own, names_age_at_entry
from .book import Book, saying

AGE_BASES = ("exact", "last", "nearest")
# An age last, nearest or next birthday is within a year of the exact one.
_ROUNDING = 1.01


def differ(one: Numbers, other: Numbers) -> Array:
    """Whether two counts of years disagree by more than rounding. A blank agrees with anything."""
    return np.asarray(np.abs(one - other) > _ROUNDING)


def age_at_start(
    book: Book, life: int, exact: Numbers, duration: Numbers, from_today: Array, basis: str
) -> Numbers:
    """The age at time 0. `exact` is that by the date of birth, and `basis` says how to round it."""
    name = f"age_{life}"
    stated = _stated_age(book, life, from_today)
    if {f"current_{name}", f"birth_date_{life}"}.isdisjoint(book.cells):
        _warn_if_time_unclear(book, life, ~np.isnan(stated), duration, from_today)
        return stated
    current = book.read_numbers(f"current_{name}")
    book.reject(
        differ(current, exact + duration),
        lambda k: (
            f"{book.header(f'current_{name}')} is {element(current, k):g}, but the date of birth "
            f"gives {element(exact + duration, k):.2f} at the valuation"
        ),
    )
    other = np.where(np.isnan(exact), current - duration, exact)
    _warn_if_time_unclear(book, life, ~np.isnan(stated) & np.isnan(other), duration, from_today)
    is_used = _prefers_stated(book, life, stated, other, duration, from_today)
    when = np.where(from_today, "valuation", "issue")
    book.reject(
        ~is_used & (exact < 0),
        lambda k: f"birth_date_{life} is after the {np.broadcast_to(when, book.size)[k]} date",
    )
    last, nearest = np.floor(exact + 1e-9), np.floor(exact + 1e-9 + 0.5)
    rounded = {"exact": exact, "last": last, "nearest": nearest}[basis]
    return np.where(is_used, stated, np.where(np.isnan(exact), other, rounded))


def _is_bare(book: Book, name: str) -> bool:
    """Whether a header, like "Age" or "Spouse age", does not say at what time."""
    wording = book.wordings.get(name, name)
    return not (is_our_own(wording) or names_age_at_entry(wording))


def _stated_age(book: Book, life: int, from_today: Array) -> Numbers:
    """The column `age`, unless its header says "at entry" and the row is valued from today."""
    name = f"age_{life}"
    stated = book.read_numbers(name)
    if not (from_today.any() and names_age_at_entry(book.wordings.get(name, name))):
        return stated
    has_other = book.is_given(f"current_{name}", f"birth_date_{life}")
    problem = (
        f"a pension needs today's age, and {book.header(name)!r} is that at entry: add a column "
        f"current_{name} or birth_date_{life}"
    )
    book.reject(from_today & ~np.isnan(stated) & ~has_other, saying(problem))
    return np.where(from_today, np.nan, stated)


def _prefers_stated(
    book: Book, life: int, stated: Numbers, other: Numbers, duration: Numbers, from_today: Array
) -> Array:
    """Whether to use the column `age` rather than the `other` age, which the other columns give.

    Under our own name it wins, because an office may rate a life older than it is. But if it is
    clearly today's age, or its header does not say when it was reached, the other columns decide.
    """
    name, header = f"age_{life}", book.header(f"age_{life}")
    is_unsure = from_today | _is_bare(book, name)
    is_todays = differ(stated, other) & ~differ(stated, other + duration)
    is_conflict = differ(stated, other) & ~is_todays

    def conflict(k: int) -> str:
        by_birth = np.broadcast_to(book.is_given(f"birth_date_{life}"), book.size)[k]
        source = book.header(f"birth_date_{life}" if by_birth else f"current_{name}")
        then, now = element(other, k), element(other + duration, k)
        gives = f"{then:.2f}" if then == now else f"{then:.2f} at issue and {now:.2f} today"
        return (
            f"{header} is {element(stated, k):g} in a row where {source} gives {gives}. Correct "
            f"it, or pass {Argument('columns', {header: None})} or "
            f"{Argument('columns', {source: None})}"
        )

    book.reject(is_conflict & is_unsure, conflict)
    if (rated := np.flatnonzero(is_conflict & ~is_unsure)).size:
        warn(
            f"{name} is used as the age at issue, but {conflict(int(rated[0]))}",
            f"{header} is used as the age at issue, but in some rows another column gives another",
        )
    return np.asarray(~np.isnan(stated) & (np.isnan(other) | ~(is_unsure | is_todays)))


def _warn_if_time_unclear(
    book: Book, life: int, is_sole_age: Array, duration: Numbers, from_today: Array
) -> None:
    """Warn where the column `age` is all that a row has, and it may be of another time."""
    name, header = f"age_{life}", book.header(f"age_{life}")
    if _is_bare(book, name) and np.any(is_sole_age & (np.asarray(duration) > 0)):
        today, at_issue = {header: f"current_{name}"}, {header: name}
        warn(
            f"{header!r} is taken as the age at issue. If it is the age at the valuation, pass "
            f"{Argument('columns', today)}, and otherwise {Argument('columns', at_issue)}"
        )
    if not from_today.any() or _is_bare(book, name):
        return
    if np.any(from_today & is_sole_age & (book.read_numbers("duration") > 0)):
        warn(
            f"for a pension {header!r} is taken as the age today, and the duration is not added: "
            f"if it is not today's, leave it blank and give current_{name}, and if it is, pass "
            f"{Argument('columns', {header: 'current_' + name})}"
        )
