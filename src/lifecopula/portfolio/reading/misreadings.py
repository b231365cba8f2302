"""Rows that describe a policy at issue, but look as if they were meant to describe it today.

Each would give a plausible wrong reserve, so it is a bad row or draws a warning with a remedy.
"""

from __future__ import annotations

import numpy as np

from ...engine.leg import DATE_TOLERANCE
from ...lives.status import JOINT
from ...support.advice import Argument
from ...support.checks import Array, element
from ...support.errors import warn
from ...support.words import key
from ..schema.headers import AGES
from ..schema.products import PRODUCTS, is_from_today
from .book import Book, saying
from .timeline import is_dead

# An amount and the same after its increases may each have been rounded.
_AMOUNT_TOLERANCE = 0.01


def read_current_amount(book: Book) -> None:
    """Where a row gives today's payment, take its past increases off to find that at issue."""
    if "current_amount" not in book.cells:
        return
    current, numbers = book.read_numbers("current_amount"), book.numbers
    is_given = ~np.isnan(current)
    is_loan = book.where("product", lambda name: name == "mortgage-protection")
    book.reject(
        is_given & (is_loan | book.is_given("loan_rate") & ~book.is_given("product")),
        saying("mortgage protection takes the loan at issue as its amount, not a current_amount"),
    )
    at_issue = current / (1 + numbers["growth"]) ** _past_increases(book)
    has_both = is_given & book.is_given("amount")
    book.reject(
        has_both & (np.abs(numbers["amount"] - at_issue) > _AMOUNT_TOLERANCE * at_issue),
        lambda k: (
            f"{book.header('amount')} is {element(numbers['amount'], k):,.2f}, but "
            f"{book.header('current_amount')} makes it {element(at_issue, k):,.2f}: leave one blank"
        ),
    )
    numbers["amount"] = np.where(is_given, at_issue, numbers["amount"])
    book.split_by("has_amount", True)


def _past_increases(book: Book) -> Array:
    """How many anniversaries of an annuity's start have passed."""
    in_payment = book.numbers["duration"] - book.numbers["defer"]
    return np.asarray(np.floor(np.maximum(in_payment, 0) + DATE_TOLERANCE))


def check_readings(book: Book, lives: int, has_valuation_date: bool) -> None:
    from_issue = ~book.where("product", is_from_today)
    annuities = from_issue & book.where("product", lambda x: x and PRODUCTS[x].is_annuity)
    if annuities.any():
        _warn_of_unpaid_single_premium(book, annuities, has_valuation_date)
        _warn_of_past_increases(book, annuities)
    if lives > 1:
        _check_spouses_with_no_age(book, from_issue)
        _warn_of_blank_sex(book, from_issue)
        _warn_of_default_reduction(book)


def _looks_like_a_census(book: Book) -> bool:
    header = key(book.header("amount"))
    has_today = any(name.startswith("current_") for name in book.cells)
    return has_today or "pension" in header or "pensiun" in header


def _warn_of_unpaid_single_premium(book: Book, annuities: Array, has_valuation_date: bool) -> None:
    if not (has_valuation_date or _looks_like_a_census(book)):
        return
    is_new = (book.numbers["duration"] == 0) & ~book.is_given("contract_premium")
    is_single_premium = np.logical_not(book.numbers["premium_term"] > 1)
    if np.any(annuities & is_new & is_single_premium & book.is_good()):
        warn(
            "some annuities have no time in force, so their single premium is taken as still due, "
            "and they reserve 0. For pensions as they stand today use the product pension, or say "
            f"that no premium is due with {Argument('defaults', {'contract_premium': 0})}"
        )


def _warn_of_past_increases(book: Book, annuities: Array) -> None:
    header = book.header("amount")
    if key(header) == "amount" or key(book.wordings.get("amount", "")) == "amountatissue":
        return
    has_grown = (book.numbers["growth"] != 0) & (_past_increases(book) > 0)
    if np.any(annuities & has_grown & ~book.is_given("current_amount")):
        today, at_issue = {header: "current_amount"}, {header: "amount_at_issue"}
        warn(
            f"{header!r} is taken as the amount at issue, and raised by the growth of every year "
            f"since. If it is today's, pass {Argument('columns', today)}, and otherwise "
            f"{Argument('columns', at_issue)}"
        )


def _check_spouses_with_no_age(book: Book, from_issue: Array) -> None:
    """A second life with no age is left out, which is wrong if it is alive and would be paid."""
    if not any(f"{stem}_2" in book.cells for stem in (*AGES, "sex", "alive")):
        return
    would_go_on = book.where("product", lambda name: name == "joint-and-survivor")
    would_go_on = would_go_on | book.where("status", lambda status: status not in (None, JOINT))
    is_left_out = from_issue & would_go_on & np.isnan(book.numbers["age_2"]) & ~is_dead(book, 2)
    has_ended, is_alive = is_left_out & is_dead(book, 1), book.where("alive_2", bool)
    is_hinted = is_alive | book.is_given("sex_2")
    remedy = "give the second life's age or date of birth, or alive_2 as no if there is none"
    problem = f"the first life is dead, and the second has no age: {remedy}"
    book.reject(has_ended & is_hinted, saying(problem))
    if np.any(has_ended & ~is_hinted):
        warn(f"some rows reserve 0, because the first life is dead and there is no other: {remedy}")
    if np.any(is_left_out & ~has_ended & is_alive):
        warn(f"some second lives are alive but have no age, and are left out: {remedy}")


def _warn_of_blank_sex(book: Book, from_issue: Array) -> None:
    """A couple with no sexes is a man and a woman, but one life or a member could be either."""
    if "sex_1" not in book.cells:
        return
    matters = ~from_issue | np.isnan(book.numbers["age_2"])
    if np.any(matters & ~book.is_given("sex_1", "sex_2", "table_1") & book.is_good()):
        warn(
            f"{book.header('sex_1')!r} is blank on some rows, which take the mortality of the "
            "model's first life: fill it in, or pass a default such as "
            f"{Argument('defaults', {'sex_1': 'male'})}"
        )


def _warn_of_default_reduction(book: Book) -> None:
    """The defaults of a joint-and-survivor annuity are seldom the rules of a pension scheme."""
    couples = book.where("product", lambda name: name == "joint-and-survivor")
    if not (couples.any() and _looks_like_a_census(book)):
        return
    couples = couples & ~np.isnan(book.numbers["age_2"])
    if np.any(couples & ~book.is_given("reduces_on")):
        warn(
            "by default a joint-and-survivor annuity falls at either death, so a member's own "
            "pension is cut when the spouse dies. Pass "
            f"{Argument('defaults', {'reduces_on': 'member'})}, or "
            f"{Argument('defaults', {'reduces_on': 'first-death'})} if that is the rule"
        )
    if np.any(couples & ~book.is_given("survivor_share")):
        warn(
            "by default the survivor is paid 2/3 of the amount: give the scheme's share, as in "
            f"{Argument('defaults', {'survivor_share': 0.5})}"
        )
