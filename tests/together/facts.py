"""Who is insured for what, as plain facts that every way into the library can be told."""

import dataclasses
import datetime
import random
from collections.abc import Callable

from together.bases import (
    DEPENDENCE,
    INTEREST,
    MAN,
    MORTALITY,
    WOMAN,
    Dependence,
    Interest,
    Mortality,
)

import lifecopula as lc

# What a scheme assumes of a member whose row says nothing of a spouse.
MARRIED, AGE_GAP = 0.8, 3


@dataclasses.dataclass(frozen=True)
class Person:
    sex: str
    born: datetime.date
    died: datetime.date | None = None


@dataclasses.dataclass(frozen=True)
class Row:
    """One policy or pension. `start` is the date of issue, or that of retirement."""

    people: tuple[Person, ...]
    start: datetime.date
    terms: dict  # by the names of a book's columns
    is_spouse_unknown: bool = False
    is_survivors_own: bool = False
    is_unheard_of: bool = False  # the office does not know who is alive

    @property
    def is_pension(self):
        return self.terms["product"] == "pension"


@dataclasses.dataclass(frozen=True)
class Valuation:
    mortality: Mortality
    dependence: Dependence
    interest: Interest
    date: datetime.date
    rows: tuple[Row, ...]
    sexes: tuple[str, str]  # of the model's lives, in order
    age_basis: str = "exact"
    # It may change a book and the options of its call, once both are written.
    amend_book: Callable = lambda book, options: (book, options)

    def but(self, **changes):
        return dataclasses.replace(self, **changes)

    def with_terms(self, **terms):
        return self.but(
            rows=tuple(dataclasses.replace(x, terms=x.terms | terms) for x in self.rows)
        )

    def model(self, sexes=None, births=(None, None)):
        """The model, or that of one couple of these sexes, each on its generation's table."""
        sexes = sexes or self.sexes
        mortality = [self.mortality.make(*life) for life in zip(sexes, births, strict=True)]
        return lc.JointModel(mortality, **self.dependence.make(sexes, mortality))


def years_between(start, end):
    """By the manual's rule, for dates on the same day of the month or some days from it."""
    if start.day == end.day:
        return (end.year - start.year) + (end.month - start.month) / 12
    whole = end.year - start.year - ((end.month, end.day) < (start.month, start.day))
    last, following = (years_later(start, whole + k) for k in (0, 1))
    return whole + (end - last) / (following - last)


def years_later(day, years):
    return day.replace(year=day.year + years)


# Births and deaths fall on the 8th to the 12th, and policies start on the 18th to the 22nd. So no
# date is near a monthly anniversary of another, nor near a valuation at the turn of a month.
BIRTHDAYS, STARTS = (8, 12), (18, 22)
DATES = {
    "the year's end": datetime.date(2025, 12, 31),
    "New Year's Day": datetime.date(2026, 1, 1),
    "the middle of a leap year": datetime.date(2028, 7, 1),
}
# The first life's youngest and oldest age at issue, or for a pension today.
AGES = {"retired": (70, 84), "very old": (88, 93), "working": (32, 55), "children": (6, 12)}
# The whole years since issue or retirement. None is on the day of the valuation itself.
TIMES = {"some years on": (2, 5), "new": None, "on an anniversary": (1, 5), "long ago": (11, 12)}
FREQUENCIES = {"yearly": 1, "monthly": 12, "continuous": "continuous"}

# Each number is drawn from between a pair, and is whole if they are.
CONTRACTS = {
    "term on the first death": {
        "product": "term",
        "status": "joint",
        "term": (13, 18),
        "premium_term": 13,
    },
    "whole life on the second": {
        "product": "whole-life",
        "status": "last",
        "premium_term": (4, 15),
    },
    "endowment": {
        "product": "endowment",
        "status": "last",
        "term": (13, 16),
        "premium_term": (3, 12),
    },
    "pure endowment": {"product": "pure-endowment", "status": "joint", "term": (13, 15)},
    "mortgage": {
        "product": "mortgage-protection",
        "status": "joint",
        "term": (13, 16),
        "premium_term": (5, 9),
        "loan_rate": (0.03, 0.1),
    },
    "deferred annuity, guaranteed": {
        "product": "annuity",
        "status": "last",
        "defer": (1, 3),
        "certain": (4, 6),
        "premium_term": 1,
        "growth": (0.01, 0.03),
    },
    "reversionary annuity": {
        "product": "annuity",
        "status": "reversionary",
        "premium_term": (2, 9),
    },
    "joint and survivor": {
        "product": "joint-and-survivor",
        "survivor_share": (0.4, 0.8),
        "reduces_on": "member",
        "due": False,
        "term": (14, 20),
        "defer": 1,
        "certain": (0, 1),
        "premium_term": 2,
        "growth": 0.02,
    },
    "pension in payment": {"product": "pension", "survivor_share": (0.4, 0.7), "due": False},
    "guaranteed pension": {
        "product": "pension",
        "survivor_share": 0.5,
        "certain": 10,
        "growth": 0.02,
        "next_increase": (0.1, 0.9),
    },
    "deferred pension": {
        "product": "pension",
        "survivor_share": 0.6,
        "certain": 5,
        "growth": 0.03,
        "revaluation": (0.01, 0.04),
        "defer": (1, 9),
    },
    # A book has no columns for these two. `quotes.py` builds them.
    "schedules and refunds": {"product": "savings", "term": (13, 15)},
    "order of deaths": {"product": "contingent", "term": (13, 15)},
}
INSURANCES = ("term", "whole-life", "endowment", "mortgage-protection")
PENSIONS = [name for name, terms in CONTRACTS.items() if terms["product"] == "pension"]
NOT_FOR_BOOKS = ["schedules and refunds", "order of deaths"]
EXTRAS = {
    "none": {},
    "a yearly expense": {"per_policy": (1.0, 9.0)},
    "all expenses": {"initial": 30.0, "per_policy": 2.0, "per_premium": 0.05, "per_claim": 8.0},
    "lapses": {"lapse": (0.02, 0.08), "lapse_until": "end", "surrender": (10.0, 90.0)},
    "a fixed premium": {"contract_premium": (20.0, 90.0), "count": (2, 5)},
    "a modified reserve": {"method": "commissioners"},
    "Zillmer's reserve": {"method": "zillmer", "zillmer": (5.0, 20.0)},
}
# The sexes of the lives, those of them who have died, and anything else that sets the row apart.
HOUSEHOLDS = {
    "a couple": ((MAN, WOMAN), (), {}),
    "the wife first": ((WOMAN, MAN), (), {}),
    "one woman": ((WOMAN,), (), {}),
    "the first has died": ((MAN, WOMAN), (0,), {}),
    "the second has died": ((WOMAN, MAN), (1,), {}),
    "one man, who has died": ((MAN,), (0,), {}),
    "nobody knows who is alive": ((MAN, WOMAN), (), {"is_unheard_of": True}),
    "a spouse is assumed": ((MAN,), (), {"is_spouse_unknown": True}),
    "a widow's own row": ((WOMAN,), (), {"is_survivors_own": True}),
}
WITH_DEATHS = [name for name, (_, dead, _) in HOUSEHOLDS.items() if dead]
OF_A_CENSUS = [
    name for name, (_, _, marks) in HOUSEHOLDS.items() if marks and "is_unheard_of" not in marks
]


def drawn(rng, value):
    if isinstance(value, list):
        return rng.choice(value)
    if type(value) is not tuple:
        return value
    return rng.randint(*value) if isinstance(value[0], int) else round(rng.uniform(*value), 4)


def some_day(rng, year, days):
    return datetime.date(year, rng.randint(1, 12), rng.randint(*days))


def row_of(case, household, rng):
    date, (sexes, dead, marks) = DATES[case["date"]], HOUSEHOLDS[household]
    given = CONTRACTS[case["contract"]] | EXTRAS[case["extras"]] | {"amount": (500.0, 2000.0)}
    terms = {name: drawn(rng, value) for name, value in given.items()}
    terms["frequency"] = FREQUENCIES[case["frequency"]]
    if case["mortality"] == "decrements" and terms["product"] in INSURANCES:
        terms["cause"] = "death"
    is_pension, years = terms["product"] == "pension", drawn(rng, TIMES[case["time"]] or 0)
    if marks.get("is_survivors_own"):
        terms = {x: terms[x] for x in terms if x not in ("certain", "defer", "revaluation")}
    if is_pension and "defer" in terms:
        start = some_day(rng, date.year + terms.pop("defer"), STARTS)
    elif case["time"] in ("new", "on an anniversary"):
        start = years_later(date, -years)
    else:
        start = some_day(rng, date.year - years - 1, STARTS)
    first_born = (date if is_pension else start).year - drawn(rng, AGES[case["ages"]]) - 1
    people = []
    for life, sex in enumerate(sexes):
        born = some_day(rng, first_born + life * rng.randint(-2, 5), BIRTHDAYS)
        died = None
        if life in dead:
            since = min(start, years_later(date, -1))
            while not (died and since < died < date):
                died = some_day(rng, rng.randint(since.year, date.year), BIRTHDAYS)
        people.append(Person(sex, born, died))
    return Row(tuple(people), start, terms, **marks)


def valuation_of(case, households, seed):
    """The facts of a case, with a row for each of the `households`."""
    rng = random.Random(seed)
    rounding = {"ages last birthday": "last", "ages nearest birthday": "nearest"}
    return Valuation(
        drawn(rng, MORTALITY[case["mortality"]]),
        drawn(rng, DEPENDENCE[case["dependence"]]),
        INTEREST[case["interest"]],
        DATES[case["date"]],
        tuple(row_of(case, household, rng) for household in households),
        (MAN, WOMAN) if case["model"] == "man first" else (WOMAN, MAN),
        rounding.get(case["wording"], "exact"),
    )
