"""Who was valued: a book's rows, counted by what they were valued as."""

from __future__ import annotations

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
import pandas as pd

from ..support.checks import Array, Numbers
from ..support.words import FEMALE, MALE
from .groups.pensions import PensionGroup
from .groups.policies import PolicyGroup
from .groups.row_models import RowLife, RowModels
from .reading.book import Book, GroupKey
from .schema.products import PRODUCTS

ALL = "All"
_SEXES = {MALE: "Men", FEMALE: "Women"}
_SPOUSES = ("known spouse", "assumed spouse", "no spouse")
_SURVIVORS, _GUARANTEES, _ENDED = "Survivors", "Guarantees after a death", "Nothing more to pay"
_OF_PENSIONS = [
    *(f"{stage}, {spouse}" for stage in ("In payment", "Deferred") for spouse in _SPOUSES),
    *(_SURVIVORS, _GUARANTEES, _ENDED),
]
# The average age is the total of the ages over the number of lives that have one.
_SUMS = ("count", "amount", "reserve", "total_age", "lives")


class Segment(NamedTuple):
    kind: str  # a product, or one of `_OF_PENSIONS`
    sex: str  # or the number of lives on a joint policy
    is_yearly: bool  # whether the amounts are yearly ones, and not sums insured


def head_count(
    book: Book,
    rows: Array,
    group_key: GroupKey,
    group: PolicyGroup | PensionGroup,
    row_models: RowModels,
    reserves: Array,
) -> dict[Segment, Array]:
    """The `_SUMS` of a group. Ages are today's, of the living."""
    amount: Numbers = book.column("amount", rows)
    if isinstance(group, PensionGroup):
        kind = _kind_of_pension(group_key, group)
        has_life = kind not in (_GUARANTEES, _ENDED)
        ages = [group.households[0].lives.ages[0]] if has_life else []
        if kind == _ENDED:
            amount = 0.0
        elif group_key["member_dead"] and has_life:
            amount = amount * book.column("survivor_share", rows) * book.column("married", rows)
        segment = Segment(kind, _SEXES[group.sex], True)
    else:
        now, dead = (group.known.now, group.known.dead) if group.known else (0.0, [])
        ages = [age + now for life, age in enumerate(group.lives.ages) if life not in dead]
        first = RowLife(0, group_key["sex_1"], group_key["table_1"])
        lives = len(group.lives.ages)
        sex = row_models.sex_of(row_models.models[0], first) if lives == 1 else ""
        is_yearly = PRODUCTS[group.product].is_annuity
        segment = Segment(group.product, _SEXES.get(sex, f"{lives} lives"), is_yearly)
    counts = book.column("count", rows) + np.zeros(len(rows))
    sums = [counts, counts * amount, reserves, counts * sum(ages), counts * len(ages)]
    return {segment: np.sum(sums, axis=1)}


def _kind_of_pension(group_key: GroupKey, group: PensionGroup) -> str:
    if not group.households:
        return _ENDED
    if group_key["member_dead"] or group_key["widowed"]:
        return _SURVIVORS if group_key["widowed"] or group_key["may_be_married"] else _GUARANTEES
    known, assumed, none = _SPOUSES
    spouse = (
        known if group_key["has_known_spouse"] else assumed if group_key["may_be_married"] else none
    )
    return f"{'Deferred' if group_key['has_defer'] else 'In payment'}, {spouse}"


def membership_table(sums: Mapping[Segment, Array]) -> pd.DataFrame:
    """A row for each segment, and then the totals for each sex and for all."""
    order = [*_OF_PENSIONS, *PRODUCTS]
    segments = sorted(sums, key=lambda x: (order.index(x.kind), x.sex))
    sexes = sorted({x.sex for x in segments})
    rows = {(x.kind, x.sex): [x] for x in segments}
    if 1 < len(sexes) < len(segments):
        rows |= {(ALL, sex): [x for x in segments if x.sex == sex] for sex in sexes}
    if len(segments) > 1:
        rows[ALL, ""] = segments
    table = pd.DataFrame([sum(sums[x] for x in own) for own in rows.values()], columns=_SUMS)
    # Yearly amounts and sums insured do not add up to anything.
    table.loc[[len({x.is_yearly for x in own}) > 1 for own in rows.values()], "amount"] = np.nan
    table["age"] = table.pop("total_age") / table.pop("lives")
    return pd.concat([pd.DataFrame(list(rows), columns=["kind", "sex"]), table], axis=1)
