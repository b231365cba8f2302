"""Which defaults a valuation relied on, and for how many rows."""

from __future__ import annotations

import collections
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from ...support.checks import Array
from ..schema.columns import COLUMNS
from ..schema.products import PRODUCTS
from .book import Book, GroupKey

# These terms mean nothing on a policy with one life.
_OF_COUPLES = ("status", "survivor_share", "reduces_on", "age_gap")


class Default(NamedTuple):
    name: str
    value: str
    is_the_users: bool


def defaults_used(
    book: Book, rows: Array, group_key: GroupKey, product: str, users: Mapping[str, str]
) -> collections.Counter[Default]:
    """How many of a group's rows took each default. `users` has the user's own, in words."""

    def count(where: Array) -> int:
        return int(np.count_nonzero(where[rows]) if where.ndim else where * len(rows))

    is_couple = group_key.get("may_be_married") or (
        group_key.get("has_2") and not PRODUCTS[product].is_from_today
    )
    used = {Default(name, users[name], True): count(took) for name, took in book.assumed.items()}
    for name in _could_default(group_key, product):
        column = COLUMNS[name]
        is_blank = ~book.is_given(name, *column.or_from)
        used[Default(name, column.if_blank, False)] = count(is_blank)
    if group_key.get("has_undated_guarantee"):
        used[Default("retirement_date", "unknown, so a guarantee runs from today", False)] = len(
            rows
        )
    if (PRODUCTS[product].is_from_today or not is_couple) and "sex_2" in group_key:
        is_blank = ~book.is_given("sex_1", "sex_2", "table_1")
        used[Default("sex_1", "that of the model's first life", False)] = count(is_blank)
    idle = set() if is_couple else set(_OF_COUPLES)
    if group_key.get("man_older_by") is not None:  # a cohort's survivor has a late spouse
        idle.discard("age_gap")
    return collections.Counter({x: n for x, n in used.items() if n and x.name not in idle})


def _could_default(group_key: GroupKey, name: str) -> list[str]:
    """The columns whose defaults shape the value of a group's rows."""
    product = PRODUCTS[name]
    idle = {"lives", "cause"}  # only a table with several exits has a choice of cause
    if not product.is_from_today:
        return ["product", *(x for x in product.arguments if x not in idle), "duration"]
    idle.add("defer")  # it is reported as retirement_age
    if not group_key["has_defer"]:
        idle.add("revaluation")
    if group_key["has_defer"] or not group_key["has_growth"]:
        idle.add("next_increase")
    if group_key["widowed"]:
        idle |= {"retirement_age", "married"}
    if group_key["spouse_dead"]:
        idle.add("married")
    return [x for x in (*product.arguments, "retirement_age", "married") if x not in idle]
