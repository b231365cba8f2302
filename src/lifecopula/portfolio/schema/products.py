"""Products, by the names that they have in books and on the command line.

Each product has a builder: a function whose keyword arguments are named after columns of a book.
It is given the columns that it names, and no others, so its signature says which columns the
product uses. A column without a value is not passed, so an argument without a default is required.
A builder may also name `lives`, the number of lives that the policy is on.
"""

from __future__ import annotations

import dataclasses
import functools
import inspect
from collections.abc import Callable, Mapping

from ...contracts import products
from ...contracts.benefits import Annuity, Frequency, PureEndowment
from ...contracts.pension import pension
from ...contracts.policy import Policy
from ...lives.status import JOINT, Status, truth_table_of
from ...lives.truth_table import can_revive
from ...support import checks
from ...support.checks import Numbers
from ...support.errors import InputError
from ...support.words import hyphenated


@dataclasses.dataclass(frozen=True)
class Product:
    build: Callable[..., Policy]
    spellings: tuple[str, ...] = ()  # other names for it, in lower case and with hyphens
    is_annuity: bool = False
    # Whether a row describes things as they stand at the valuation, rather than at issue.
    is_from_today: bool = False
    defaults: Mapping[str, object] = dataclasses.field(default_factory=dict)  # unlike the columns'

    @functools.cached_property
    def arguments(self) -> Mapping[str, bool]:
        """The builder's arguments, each with whether it is required."""
        parameters = inspect.signature(self.build).parameters
        return {name: one.default is one.empty for name, one in parameters.items()}


def _whole_life(
    *,
    status: Status,
    amount: Numbers,
    frequency: Frequency,
    premium_term: Numbers | None = None,
    cause: str | None = None,
) -> Policy:
    return products.whole_life(
        status, amount, premium_term=premium_term, frequency=frequency, cause=cause
    )


def _cover_for_a_term(
    product: Callable[..., Policy],
    /,
    *,
    status: Status,
    term: Numbers,
    amount: Numbers,
    frequency: Frequency,
    premium_term: Numbers | None = None,
    cause: str | None = None,
) -> Policy:
    amount = checks.numbers(amount, "amount", checks.NON_NEGATIVE)
    return product(
        status, term, amount, premium_term=premium_term, frequency=frequency, cause=cause
    )


def _pure_endowment(
    *,
    lives: int,
    status: Status,
    term: Numbers,
    amount: Numbers,
    frequency: Frequency,
    premium_term: Numbers | None = None,
) -> Policy:
    maturity = PureEndowment(status, term, checks.numbers(amount, "amount", checks.NON_NEGATIVE))
    premiums = products.premiums_within(_payers(status, lives), term, premium_term, frequency)
    return Policy(maturity, premiums)


def _mortgage_protection(
    *,
    status: Status,
    term: Numbers,
    loan_rate: Numbers,
    amount: Numbers,
    frequency: Frequency,
    premium_term: Numbers | None = None,
    cause: str | None = None,
) -> Policy:
    loan = checks.numbers(amount, "amount", checks.NON_NEGATIVE)
    return products.mortgage_protection(
        status, term, loan, loan_rate, premium_term=premium_term, frequency=frequency, cause=cause
    )


def _annuity(
    *,
    lives: int,
    status: Status,
    amount: Numbers,
    frequency: Frequency,
    defer: Numbers,
    certain: Numbers,
    growth: Numbers,
    due: bool,
    term: Numbers | None = None,
    premium_term: Numbers = 1.0,
) -> Policy:
    annuity = Annuity(status, amount, term, defer, frequency, due, certain, growth)
    return Policy(annuity, Annuity(_payers(status, lives), term=premium_term))


def _joint_and_survivor(
    *,
    survivor_share: Numbers,
    reduces_on: str,
    amount: Numbers,
    frequency: Frequency,
    defer: Numbers,
    certain: Numbers,
    growth: Numbers,
    due: bool,
    term: Numbers | None = None,
    premium_term: Numbers = 1.0,
) -> Policy:
    return products.joint_and_survivor(
        survivor_share,
        amount,
        term=term,
        defer=defer,
        premium_term=premium_term,
        frequency=frequency,
        reduces_on=reduces_on,
        certain=certain,
        growth=growth,
        due=due,
    )


def _pension(
    *,
    lives: int,
    amount: Numbers,
    frequency: Frequency,
    defer: Numbers,
    certain: Numbers,
    growth: Numbers,
    revaluation: Numbers,
    due: bool,
    survivor_share: Numbers | None = None,
    next_increase: Numbers = 1.0,
) -> Policy:
    """The pension, with the single premium that would buy it out. A book takes no premium."""
    if survivor_share is None and lives > 1:
        raise InputError("a pension with a spouse needs a survivor_share")
    share = 0.0 if survivor_share is None else survivor_share
    benefits = pension(
        amount, share, defer, frequency, due, growth, revaluation, certain, next_increase
    )
    return Policy(benefits, Annuity(JOINT, term=1.0))


def _payers(status: Status, lives: int) -> Status:
    """Who pays the premiums. A benefit that begins at a death is paid for before that death."""
    return JOINT if can_revive(truth_table_of(status, lives)) else status


PRODUCTS = {
    "whole-life": Product(_whole_life, ("wholelife", "whole-of-life", "seumur-hidup")),
    "term": Product(
        functools.partial(_cover_for_a_term, products.term_life),
        ("term-life", "term-assurance", "term-insurance", "berjangka"),
    ),
    "endowment": Product(functools.partial(_cover_for_a_term, products.endowment), ("dwiguna",)),
    "pure-endowment": Product(_pure_endowment, ("dwiguna-murni",)),
    "annuity": Product(_annuity, ("anuitas",), is_annuity=True),
    "joint-and-survivor": Product(
        _joint_and_survivor, ("joint-&-survivor", "j&s"), is_annuity=True
    ),
    "mortgage-protection": Product(_mortgage_protection, ("mortgage", "jiwa-kredit")),
    "pension": Product(
        _pension,
        ("pensiun",),
        is_annuity=True,
        is_from_today=True,
        defaults={"survivor_share": None, "reduces_on": "member", "next_increase": None},
    ),
}


def product_named(text: object) -> str:
    word = hyphenated(text)
    spelt_so = (name for name, product in PRODUCTS.items() if word in product.spellings)
    return checks.choice(next(spelt_so, word), "product", PRODUCTS)


def products_using(column: str) -> list[str]:
    return [name for name, product in PRODUCTS.items() if column in product.arguments]


def is_from_today(product: str | None) -> bool:
    return product is not None and PRODUCTS[product].is_from_today
