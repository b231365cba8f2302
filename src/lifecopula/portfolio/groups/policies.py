"""From a book's cells to policies and lives, a group of rows at a time."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple, cast

import numpy as np

from ...contracts.policy import Policy
from ...lives.model import DatedLives, JointModel, Lives
from ...lives.queries import is_of_cohort, needs_year
from ...lives.truth_table import State, TruthTable, reachable
from ...mortality.survival_curve import age_limits_of
from ...support import checks
from ...support.checks import Array, Numbers, element
from ...support.errors import require, warn
from ...support.words import ORDINALS
from ...valuation.known_state import KnownState, known_at
from ...valuation.legs import LegBuilder
from ..reading.assumptions import Assumptions
from ..reading.book import Book, GroupKey, saying
from ..reading.census import read_census
from ..reading.misreadings import check_readings, read_current_amount
from ..reading.sexes import apply_sexes_in_headers, read_sexes
from ..reading.timeline import DateBasis, read_timeline
from ..schema.columns import COLUMNS, UNKNOWN, Column, contract_columns
from ..schema.headers import AGES
from ..schema.terms import Terms, policy_from, product_of
from .row_models import RowLife, RowModels


class PolicyGroup(NamedTuple):
    product: str
    policy: Policy
    lives: Lives
    known: KnownState | None  # None for new policies
    charged: Numbers | None  # the premium being paid, if the book gives it


def read_book(
    book: Book,
    row_models: RowModels,
    date_basis: DateBasis,
    assumptions: Assumptions,
    sex_words: set[object],
) -> None:
    """Read every column, so that the book can be split into groups."""
    lives = len(row_models.models[0].mortality)
    improves = any(map(needs_year, row_models.models)) or any(
        needs_year(JointModel([x])) for x in row_models.tables.values()
    )
    assumptions.decode(book)
    apply_sexes_in_headers(book, lives, sex_words)
    _fill_defaults(book, assumptions)
    read_timeline(book, lives, date_basis, improves)
    columns = [*contract_columns(), COLUMNS["count"], COLUMNS["contract_premium"]]
    for column in columns:
        if column.is_numeric:
            _read_numbers(book, column)
    count = np.asarray(book.numbers["count"])
    book.reject(~checks.NON_NEGATIVE.contains(count), lambda _: "count must be 0 or more")
    for column in columns:
        if not column.is_numeric and column.name != "product":
            _read_words(book, column)
    for k in range(1, lives + 1):
        book.read_words(f"table_{k}", row_models.table_named, None)
    read_sexes(book, lives, sex_words)
    read_census(book, lives, date_basis.valuation, any(map(is_of_cohort, row_models.models)))
    read_current_amount(book)
    check_readings(book, lives, date_basis.valuation is not None)


def _fill_defaults(book: Book, assumptions: Assumptions) -> None:
    """Read the product, and give each of the user's defaults to the rows that can use it."""
    if "product" in assumptions.defaults:
        assumptions.fill(book, "product", np.asarray(True))
    _read_words(book, COLUMNS["product"])
    for column in COLUMNS.values():
        for life, name in enumerate(column.names(), 1):
            if name in assumptions.defaults and name != "product":
                rows = book.where("product", {None, *column.products}.__contains__)
                if life > 1 and column.name not in AGES:
                    rows = rows & book.is_given("age_gap", *(f"{stem}_{life}" for stem in AGES))
                assumptions.fill(book, name, rows)


def _read_words(book: Book, column: Column) -> None:
    assert column.read is not None, f"the column {column.name} needs a way to read it"
    book.read_words(column.name, column.read, None, column.is_required)


def _read_numbers(book: Book, column: Column) -> None:
    name = column.name
    if name not in book.cells:
        book.numbers[name] = np.nan if column.default is None else cast(float, column.default)
        book.split_by(f"has_{name}", False)
        return
    values = book.read_numbers(name)
    is_blank = np.isnan(values)
    if column.is_required:
        book.reject(is_blank & ~book.is_given(*column.or_from), saying(f"{name} is missing"))
    if column.default is None:
        # A contract with such a term differs in kind from one without, so they are valued apart.
        book.split_by(f"has_{name}", ~is_blank)
    else:
        values = np.where(is_blank, cast(float, column.default), values)
        is_optional = column.role == "term" and column.default == 0
        book.split_by(f"has_{name}", values != 0 if is_optional else True)
    book.numbers[name] = values


def terms_of_rows(book: Book, rows: Array, group_key: GroupKey) -> Terms:
    terms = {}
    for column in contract_columns():
        if not column.is_numeric:
            terms[column.name] = group_key[column.name]
        elif group_key[f"has_{column.name}"]:
            terms[column.name] = book.column(column.name, rows)
    return terms


def lives_of_rows(
    book: Book,
    rows: Array,
    row_models: RowModels,
    model: JointModel,
    aged: Sequence[tuple[RowLife, Numbers]],
    is_in_force: bool = False,
) -> Lives:
    """Some lives of a group of rows, each with its age at time 0, under their own model."""
    own = row_models.model_for(model, [life for life, _ in aged])
    for (life, age), mortality in zip(aged, own.mortality, strict=True):
        _require_table_to_reach(age, life.position, age_limits_of(mortality).ages.low, is_in_force)
    ages = [age for _, age in aged]
    if not needs_year(own):
        return own.at(*ages)
    times = [book.column(f"time_{life.position + 1}", rows) for life, _ in aged]
    return DatedLives(own, ages, book.column("issue_year", rows), times)


def _require_table_to_reach(age: Numbers, life: int, first_age: float, is_in_force: bool) -> None:
    """Tables of pensioners start at 50 or so, which a young spouse may not have reached."""
    when = ""
    remedy = (
        "put another table below that age, with young.joined(old, age) (on the command line, "
        "--table YOUNG+OLD@AGE)"
    )
    if is_in_force:
        when, remedy = (
            " at issue",
            f"use the product pension, which needs only today's ages, or {remedy}",
        )
    require(
        ~((np.asarray(age) >= 0) & (np.asarray(age) < first_age)),
        lambda k: (
            f"the {ORDINALS[life]} life's age{when} is {element(age, k):.4g}, but its table starts "
            f"at {first_age:g}: {remedy}"
        ),
    )


def policy_group(
    book: Book, rows: Array, group_key: GroupKey, row_models: RowModels, model: JointModel
) -> PolicyGroup:
    numbers = [k for k in range(1, len(model.mortality) + 1) if group_key[f"has_{k}"]]
    if len(numbers) < len(model.mortality) and group_key["sex_2"]:
        warn(
            "some rows have a sex_2 but no age or date of birth for it, and are valued on one life"
        )
    insured = [RowLife(k - 1, group_key[f"sex_{k}"], group_key[f"table_{k}"]) for k in numbers]
    ages = [book.column(f"age_{k}", rows, shared=False) for k in numbers]
    aged = [*zip(insured, ages, strict=True)]
    lives = lives_of_rows(book, rows, row_models, model, aged, group_key["in_force"])
    terms = terms_of_rows(book, rows, group_key)
    died = [book.column(f"died_at_{k}", rows) if group_key[f"dated_{k}"] else None for k in numbers]
    said = [group_key[f"alive_{k}"] for k in numbers]
    alive = [date is None if flag is None else flag for flag, date in zip(said, died, strict=True)]
    policy, known = policy_from(terms, len(numbers)), None
    if group_key["in_force"] or not all(alive) or any(date is not None for date in died):
        duration = checks.numbers(book.column("duration", rows), "duration", checks.NON_NEGATIVE)
        holds = _in_force(policy, lives, alive) if UNKNOWN in alive else alive
        known = known_at(duration, len(numbers), holds, died)
    charged = None
    if group_key["has_contract_premium"]:
        charged = checks.numbers(
            book.column("contract_premium", rows), "contract_premium", checks.NON_NEGATIVE
        )
    return PolicyGroup(product_of(terms), policy, lives, known, charged)


def _in_force(policy: Policy, lives: Lives, alive: Sequence[bool | str]) -> TruthTable:
    """Who may be alive, where some are not known to be, on a policy that can still pay."""
    parts = LegBuilder(lives, 0.0).contract(policy)
    paying = [reachable(part.leg.status) for part in parts if part.kind == "benefit"]

    def agrees(state: State) -> bool:
        return all(flag in (UNKNOWN, life in state) for life, flag in enumerate(alive))

    # A guarantee is paid even when all are dead, but the office would then have heard.
    said = TruthTable.where(len(alive), agrees)
    in_force = TruthTable.where(len(alive), lambda x: bool(x) and any(y.holds(x) for y in paying))
    return said.both(in_force) if said.both(in_force).is_possible else said
