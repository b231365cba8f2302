"""The dimensions of a whole valuation, the choices that cannot meet, and the cases that follow."""

import itertools
import os

from together import bases, books, facts, files, sizes, variations, ways
from together.facts import NOT_FOR_BOOKS, OF_A_CENSUS, PENSIONS, WITH_DEATHS
from together.pairs import covering_cases

NO_BOOK = "no book"
DIMENSIONS = {
    "mortality": [*bases.MORTALITY],
    "dependence": [*bases.DEPENDENCE],
    "model": ["man first", "woman first"],
    "interest": [*bases.INTEREST],
    "contract": [*facts.CONTRACTS],
    "frequency": [*facts.FREQUENCIES],
    "extras": [*facts.EXTRAS],
    "household": [*facts.HOUSEHOLDS],
    "ages": [*facts.AGES],
    "time": [*facts.TIMES],
    "date": [*facts.DATES],
    "way": [*ways.WAYS],
    "source": [NO_BOOK, *files.SOURCES],
    "wording": [NO_BOOK, *books.WORDINGS],
    "size": [*sizes.SIZES],
    "idle": [*variations.IDLE],
    "matters": [*variations.MATTERS, *variations.DOUBTFUL],
}


def any_of(dimension, *options):
    assert set(options) <= set(DIMENSIONS[dimension]), options
    return [(dimension, option) for option in options]


def all_but(dimension, *options):
    return [
        (dimension, x)
        for x in DIMENSIONS[dimension]
        if (dimension, x) not in any_of(dimension, *options)
    ]


def pairs_of(*sets_of_two):
    return [pair for one, other in sets_of_two for pair in itertools.product(one, other)]


MODIFIED = any_of("extras", "a modified reserve", "Zillmer's reserve")
ON_ONE_POLICY = any_of("way", *ways.ON_ONE_POLICY)
COUPLES = [name for name, (sexes, _, _) in facts.HOUSEHOLDS.items() if len(sexes) == 2]
PLAIN_TABLES = DIMENSIONS["mortality"][:3]
BY_YEAR = [name for name, x in bases.MORTALITY.items() if getattr(x, "by_year", False)]
WITH_FACTORS = [name for name, x in bases.DEPENDENCE.items() if getattr(x, "accuracy", 0) > 1e-8]
OF_COHORTS = [name for name in WITH_FACTORS if "cohort" in name]
# These pairs describe nothing, or nothing that the one choice has words for.
MEANINGLESS = pairs_of(
    (any_of("way", *ways.BOOKS), any_of("source", NO_BOOK) + any_of("wording", NO_BOOK)),
    (all_but("way", *ways.BOOKS), all_but("source", NO_BOOK) + all_but("wording", NO_BOOK)),
    (all_but("way", *ways.BOOKS), any_of("size", "a mixed book")),
    (any_of("way", *ways.BOOKS), any_of("contract", *NOT_FOR_BOOKS) + MODIFIED),
    (any_of("way", "the portfolio command"), any_of("source", "a frame", "Dask")),
    (any_of("way", "written as xlsx", "written as Parquet"), any_of("source", "Dask")),
    (ON_ONE_POLICY, all_but("size", "1") + any_of("contract", *PENSIONS)),
    (ON_ONE_POLICY + any_of("contract", *NOT_FOR_BOOKS), all_but("household", *COUPLES)),
    (
        any_of("way", "compare and reserves"),
        any_of("contract", *NOT_FOR_BOOKS)
        + any_of("extras", "a yearly expense", "all expenses", "a fixed premium"),
    ),
    (all_but("contract", *PENSIONS), any_of("household", *OF_A_CENSUS)),
    (any_of("contract", *PENSIONS), all_but("extras", "none") + any_of("ages", "children")),
    (
        any_of("contract", *PENSIONS, *NOT_FOR_BOOKS),
        any_of("household", "nobody knows who is alive"),
    ),
    (any_of("time", "new"), any_of("household", *WITH_DEATHS)),
    (any_of("contract", "reversionary annuity"), all_but("household", *COUPLES)),
    (any_of("idle", "a guarantee that has ended"), all_but("contract", *PENSIONS[:2])),
    (any_of("idle", "no improvement"), all_but("mortality", *PLAIN_TABLES)),
    (any_of("matters", "improvement"), all_but("mortality", *PLAIN_TABLES)),
    (
        any_of("idle", "no withdrawal") + any_of("matters", "withdrawal"),
        any_of("dependence", *WITH_FACTORS, "shock, tables kept") + all_but("mortality", "table"),
    ),
    (
        any_of("matters", "withdrawal"),
        all_but("contract", "reversionary annuity", "joint and survivor", *PENSIONS)
        + all_but("household", "a couple", "the wife first"),
    ),
    (any_of("matters", "a table that does not improve"), all_but("mortality", *BY_YEAR)),
    (any_of("matters", "a column that is not known"), all_but("household", "a spouse is assumed")),
)
# The library refuses these, which a test makes sure of.
REFUSED = pairs_of(
    (any_of("mortality", "select"), any_of("dependence", "Clayton from birth", *OF_COHORTS)),
    (any_of("mortality", "decrements"), any_of("dependence", *WITH_FACTORS, "shock, tables kept")),
    (
        any_of("mortality", "own law"),
        any_of("way", "the portfolio command", "compare and reserves"),
    ),
    (
        any_of("extras", "a modified reserve"),
        any_of(
            "contract",
            "mortgage",
            "deferred annuity, guaranteed",
            "reversionary annuity",
            "joint and survivor",
            *NOT_FOR_BOOKS,
        ),
    ),
)
# A table can be kept only if its force is above the shock, which that of the young may not be.
TOO_YOUNG = pairs_of(
    (any_of("dependence", "shock, tables kept"), any_of("ages", "children", "working"))
)

CLASHES = {frozenset(pair) for pair in MEANINGLESS + REFUSED + TOO_YOUNG}

# Some faults need more than two choices to meet.
TOGETHER = [
    {
        "mortality": "improved",
        "dependence": "none",
        "way": "the portfolio command",
        "wording": "named tables",
    },
    {
        "mortality": "improved",
        "contract": "pension in payment",
        "date": "the year's end",
        "time": "some years on",
    },
    {
        "mortality": "table",
        "dependence": "ready factors, tables kept",
        "household": "the wife first",
        "contract": "reversionary annuity",
    },
    {
        "dependence": "lasting factors",
        "contract": "whole life on the second",
        "household": "a couple",
        "way": "arrays of times",
        "size": "64",
        "frequency": "yearly",
    },
    {"contract": "guaranteed pension", "household": "one woman", "wording": "English"},
    {"contract": "pension in payment", "household": "one man, who has died", "way": "a book"},
    {"source": "Parquet", "wording": "dates", "way": "written as xlsx"},
]


def is_slow(case):
    """Under bereavement, frequent payments and the order of deaths can need many integrals."""
    if case.get("frequency", "yearly") == "yearly" and case.get("contract") != "order of deaths":
        return False
    if case.get("idle") == "factors of 1" and case.get("dependence", "none") != "none":
        return True
    return case.get("dependence") in WITH_FACTORS and case.get("size", "1") != "1"


def takes_minutes(case):
    """Under a half-life, each date of payment needs its own integral over the dates of death."""
    return "half-life" in case.get("dependence", "") and is_slow(case)


# Each round draws other numbers, and puts the pairs of choices into other cases. The first must be
# quick, so in some dimensions it takes a later and slower option only to meet a new pair.
QUICK = {
    "in_order": ("dependence", "ages", "frequency", "way", "source", "size"),
    "is_unwanted": is_slow,
}
LATER = {"is_unwanted": takes_minutes}
ROUNDS = range(*map(int, os.environ.get("LIFECOPULA_ROUNDS", "1").split(":")))
CASES = {
    f"{seed}-{number}": case
    for seed in ROUNDS
    for number, case in enumerate(
        covering_cases(DIMENSIONS, CLASHES, seed, TOGETHER, **(LATER if seed else QUICK))
    )
}


def valuation_of(case, seed):
    rows, _ = sizes.SIZES[case["size"]]
    others = [(name, case[name]) for name in ("contract", "time")]
    mixed = [
        household
        for _, household in all_but("household", case["household"])
        if not any({x, ("household", household)} in CLASHES for x in others)
    ]
    households = [case["household"]] * rows or [case["household"], *mixed]
    return facts.valuation_of(case, households, seed)
