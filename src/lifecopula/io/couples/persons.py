"""Couples that are listed with a row for each person."""

from __future__ import annotations

import collections
import re
from collections.abc import Sequence

import numpy as np

from ...support.advice import Argument
from ...support.checks import Array
from ...support.errors import InputError, warn
from ...support.vocabulary import Vocabulary, spellings
from ...support.words import FEMALE, MALE, key, sex_named
from ..cells.values import Cell

_SHARED = ("sex", "age", "entry_age", "exit_age", "birth_date", "death_date", "end_date")
_VOCABULARY = Vocabulary(
    {
        "couple": [
            "couple",
            "pair",
            "pairid",
            "coupleid",
            "household",
            "householdid",
            "family",
            "familyid",
            "pasangan",
        ],
        # An id is taken to be the couple's, unless another column names the couple.
        "id": ["id", "policy", "policyid", "contract", "contractid"],
        **{fact: spellings(fact) for fact in _SHARED},
        "died": (*spellings("died"), "death", "event"),
        "entry_date": spellings("entry_date", "issue_date"),
    }
)
_OTHER_TIMES = re.compile("entry|start|begin|enter|time|duration|follow|trunc|expos|masuk")


def person_field(header: str) -> str | None:
    # Among persons, a bare "entry" or "exit" is as often an age as a date, so it is not guessed.
    found = None if key(header) in ("entry", "exit", "end") else _VOCABULARY.meaning(header)
    return found.field if found else None


def is_by_person(header: Sequence[str]) -> bool:
    fields = set(map(person_field, header))
    needs = [{"couple", "id"}, {"exit_age", "age", "birth_date"}, {"died", "death_date"}]
    return all(fields & either for either in needs)


def side_by_side(
    header: Sequence[str], rows: Array, columns: Sequence[list[Cell]]
) -> tuple[list[str], Array, list[list[Cell]]]:
    """The same data with a row for each couple, under the number of the first person's row.

    A column that we do not know is kept for each life, or once if the two always agree in it.
    """
    cells = _by_field(header, columns)
    members = collections.defaultdict(list)
    for k, couple in enumerate(cells.pop("couple")):
        members[couple].append(k)
    alone = members.pop("", [])
    for couple, places in members.items():
        if len(places) > 2:
            raise InputError(
                f"row {rows[places[0]]}: the couple {couple!r} has {len(places)} rows, not 2"
            )
    alone = sorted([*alone, *(places[0] for places in members.values() if len(places) == 1)])
    pairs = np.array([places for places in members.values() if len(places) == 2])
    if not len(pairs):
        raise InputError(
            f"none of the {len(rows):,} people has a partner in the file: say which column names "
            f"the couple, with {Argument('columns', {'your header': 'couple'})}"
        )
    if alone:
        warn(
            f"{len(alone):,} of {len(rows):,} people have no partner in the file, and are left out "
            f"(the first is in row {rows[alone[0]]})"
        )
    if "sex" in cells:
        sexes = cells.pop("sex")
        labels = {sexes[k] for k in pairs.flat}
        order = {label: _place(label, labels) for label in labels}
        ranks = np.array([order[sexes[k]] for k in pairs.flat]).reshape(pairs.shape)
        pairs = np.take_along_axis(pairs, np.argsort(ranks, axis=1, kind="stable"), axis=1)
        if alike := int((ranks[:, 0] == ranks[:, 1]).sum()):
            warn(f"{alike:,} couples are of one sex, so their lives are in the order of the rows")
    names = [f"{field}_{life}" for field in cells for life in (1, 2)]
    wide = [[column[k] for k in places] for column in cells.values() for places in pairs.T]
    for name, column in zip(header, columns, strict=True):
        if name and not person_field(name):
            first, second = ([column[k] for k in places] for places in pairs.T)
            names += [name] if first == second else [f"{name}_1", f"{name}_2"]
            wide += [first] if first == second else [first, second]
    return names, rows[pairs[:, 0]], wide


def _by_field(header: Sequence[str], columns: Sequence[list[Cell]]) -> dict[str, list[Cell]]:
    cells: dict[str, list[Cell]] = {}
    for name, column in zip(header, columns, strict=True):
        if (field := person_field(name)) in cells and field != "id":
            raise InputError(
                f"the column {name!r} repeats another: pass {Argument('columns', {name: None})}"
            )
        if field:
            cells.setdefault(field, column)
    own_id, age = cells.pop("id", []), cells.pop("age", None)
    cells.setdefault("couple", own_id)
    if "birth_date" in cells:
        return cells
    if age is not None:
        cells.setdefault("entry_age" if "exit_age" in cells else "exit_age", age)
    if "entry_age" not in cells:
        # Assuming that all were watched from birth would be badly wrong if they entered later.
        if doubt := next((x for x in header if _OTHER_TIMES.search(key(x))), None):
            raise InputError(
                f"there is no entry_age, but there is {doubt!r}: pass "
                f"{Argument('columns', {doubt: 'entry_age'})} if it is that, or "
                f"{Argument('columns', {doubt: None})} if all were watched from age 0"
            )
        cells["entry_age"] = [0.0] * len(cells["couple"])
    return cells


def _place(label: Cell, labels: set[Cell]) -> int:
    """The position of a sex in the couple: 0 for the man, whose ISO 5218 code is 1."""
    sex = sex_named(label, labels) or {"1": MALE, "2": FEMALE}.get(str(label).removesuffix(".0"))
    if sex is None:
        raise InputError(
            f"the sex {label!r} must be male or female, M or F, or 1 or 2: say what it means, as "
            f"in {Argument('codes', {'sex': {str(label): 'female'}})}"
        )
    return int(sex == FEMALE)
