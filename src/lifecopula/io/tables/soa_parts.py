"""What the parts of a table of the Society of Actuaries mean, whichever format they came in."""

from __future__ import annotations

import re
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import pandas as pd

from ...mortality.base import LifeTable
from ...mortality.by_year import ProjectedTable
from ...mortality.decrements import RateTable
from ...mortality.improvement import ImprovementScale
from ...mortality.select import SelectTable
from ...support.advice import Argument
from ...support.checks import Array
from ...support.errors import InputError
from ...support.words import key, sex_named
from .headers import UNITS, heading
from .rates import warn_if_odd

AnyTable = ProjectedTable | LifeTable | SelectTable | RateTable | ImprovementScale

_DEATH = {
    *("annuitantmortality", "csocet", "disabledlivesmortality", "grouplife", "lifetable"),
    *("healthylivesmortality", "insuredlivesmortality", "populationmortality", "mortality"),
}
_DECREMENTS = {"claimincidence", "adbadd", "terminationvoluntary", "remarriage"}
# The collection files some tables under a type that their names contradict.
_NOT_RATES = re.compile(r"\bfactors\b|^scale\b|claim cost|hospital|surgical", re.IGNORECASE)


class SoaPart(NamedTuple):
    """One table within an SOA file, with its values by their positions along its axes."""

    description: str
    axes: list[str]
    cells: dict[tuple[int, ...], float]

    @property
    def is_select(self) -> bool:
        return self.axes == ["age", "duration"] and len(next(iter(self.cells))) == 2


class PartRequest(NamedTuple):
    """What the user has said: which part is wanted, and what its values are."""

    column: str | int | None = None
    fractional: str = "udd"
    kind: str | None = None
    unit: str | None = None
    sex: str | int | None = None


def table_of(
    name: str, label: str, read: Callable[[], list[SoaPart]], request: PartRequest
) -> AnyTable:
    """The table that an SOA file holds.

    `label` is the file's type of content. `read` gives its parts, and is not called if that type is
    refused.
    """
    try:
        return _build(name, label, read, request)
    except InputError as error:
        raise InputError(
            f"{name!r} ({label or 'no ContentType'}) cannot be used: {error}"
        ) from None


def _build(
    name: str, label: str, read: Callable[[], list[SoaPart]], request: PartRequest
) -> AnyTable:
    content = "remarriage" if "remarriage" in name.lower() else key(label) or "mortality"
    is_scale = content == "projectionscale" or (request.kind == "improvement" and not label)
    if is_scale != (request.kind == "improvement") and request.kind is not None:
        raise InputError(f"{Argument('kind', request.kind)} contradicts its content: leave it out")
    if content == "generationalmortality":
        raise InputError("it is a generational table, with rates by age and calendar year")
    if not is_scale and (content not in _DEATH | _DECREMENTS or _NOT_RATES.search(name)):
        what = "factors or costs" if _NOT_RATES.search(name) else label.lower() + " figures"
        raise InputError(f"it holds {what}, not yearly rates of death or disablement by age")
    parts = read()
    if not parts:
        raise InputError("it has no Table element")
    parts = [_as_stated(part, request) for part in _chosen(parts, name, request)]
    if is_scale:
        return _scale(parts, name)
    content, fractional = "survivors" if request.kind == "l" else content, request.fractional
    if content in _DECREMENTS:
        first, values = _by_age(parts[0])
        # Lapse rates by policy year are filed under an axis called Age, from 1.
        if (
            len(parts) > 1
            or (content == "terminationvoluntary" and first <= 1)
            or "monthly" in name.lower()
        ):
            raise InputError("it is not one table of yearly rates by age, nor of death rates")
        return RateTable(values, first, name)
    if len(parts) == 1:
        return _life_table(parts[0], content, name, fractional)
    select, ultimate = parts[0], parts[-1]
    if (
        len(parts) == 2
        and select.axes[:1] == ["age"]
        and (select.is_select or "select" in select.description.lower())
    ):
        return _select_table(select, _life_table(ultimate, content, name, fractional), name)
    _by_age(ultimate)
    raise InputError(
        f"it has {len(parts)} parts, so pass {Argument('column')} with the number of one: "
        f"{_listing(parts)}"
    )


def _sex_in(text: str) -> str | None:
    return heading(" ".join(re.findall(r"[^\W\d_]{3,}", text)[-25:])).sex


def _chosen(parts: list[SoaPart], name: str, request: PartRequest) -> list[SoaPart]:
    only_sex = (
        request.column is not None and len(str(request.column)) > 2 and sex_named(request.column)
    )
    if request.sex is not None or only_sex:
        sex = only_sex or sex_named(request.sex)
        parts = [
            part for part in parts if sex and (_sex_in(name) or _sex_in(part.description)) == sex
        ]
        if not parts:
            raise InputError(
                f"no part of it is said to be for the sex {request.sex or request.column!r}"
            )
    return parts if request.column is None or only_sex else [_choose(parts, request.column)]


def _as_stated(part: SoaPart, request: PartRequest) -> SoaPart:
    """The part as q, or as survivors, by the user's `unit` and `kind`."""
    if request.unit is None and request.kind not in ("p", "m"):
        return part
    values = np.array(list(part.cells.values())) / UNITS[request.unit or "probability"]
    values = (
        1 - values if request.kind == "p" else -np.expm1(-values) if request.kind == "m" else values
    )
    return part._replace(
        cells={k: float(f"{x:.15g}") for k, x in zip(part.cells, values, strict=True)}
    )


def _scale(parts: list[SoaPart], name: str) -> ImprovementScale:
    if len(parts) > 1:
        raise InputError(
            f"it has {len(parts)} parts, so pass {Argument('column')} with the number of one: "
            f"{_listing(parts)}"
        )
    (part,) = parts
    if re.search(r"factor", name, re.IGNORECASE) or max(map(abs, part.cells.values())) > 0.25:
        raise InputError("it holds factors, not yearly rates of mortality improvement")
    if len(next(iter(part.cells))) == 1:
        first, rates = _by_age(part)
        return ImprovementScale(rates, first, name=name)
    if part.axes != ["age", "year"]:
        raise InputError(f"its values run by {' and '.join(part.axes)}, not by age and year")
    return ImprovementScale(pd.Series(part.cells).unstack().rename_axis("age"), name=name)


def _consecutive(values: dict[int, float]) -> tuple[int, Array]:
    ages = sorted(values)
    if ages[-1] - ages[0] + 1 != len(ages):
        raise InputError("it is an abridged table, which gives only some ages or age groups")
    return ages[0], np.array([values[age] for age in ages])


def _by_age(part: SoaPart) -> tuple[int, Array]:
    if part.axes[:1] != ["age"] or len(next(iter(part.cells))) != 1:
        raise InputError(f"its values run by {' and '.join(part.axes)}, not by age alone")
    return _consecutive({age: value for (age,), value in part.cells.items()})


def _life_table(part: SoaPart, content: str, name: str, fractional: str) -> LifeTable:
    first, values = _by_age(part)
    if content == "survivors" or (content == "lifetable" and values[0] > 1):
        return LifeTable.from_lx(values, first, fractional, name)
    if values.max() > 1:
        raise InputError(
            f"its rates reach {values.max():g}: pass {Argument('unit', 'per-mille')}, or what "
            "unit they have"
        )
    q = np.trim_zeros(values, "b")  # zeros after the last age are placeholders
    warn_if_odd(name, first, q)
    return LifeTable(q, first, fractional, name)


def _select_table(select: SoaPart, ultimate: LifeTable, name: str) -> SelectTable:
    cells = select.cells
    if not select.is_select:  # a select period of one year
        cells = {(age, 1): q for (age,), q in cells.items()}
    start = min(duration for _, duration in cells)
    # The CMI's 92 series lists q[x−t]+t: its rows are attained ages, not ages at issue.
    by_attained_age = "q[x-t]+t" in select.description or "(AM92)" in select.description
    rows: dict[int, dict[int, float]] = {}
    for (age, duration), q in cells.items():
        years_in = duration - start
        issue_age = age - years_in if by_attained_age else age
        rows.setdefault(issue_age, {})[years_in] = q
    period = max(duration for _, duration in cells) - start + 1
    if _is_listed_by_issue_age(ultimate, rows, period):
        ultimate = LifeTable(ultimate.q, ultimate.start_age + period, ultimate.fractional, name)
    last = ultimate.start_age + len(ultimate.q) - 1
    rates = {
        age: np.trim_zeros(_consecutive(row)[1], "b")
        for age, row in rows.items()
        # An issue age whose first or last select years are blank cannot be priced.
        if 0 in row and (len(row) == period or age + len(row) > last or 1 in row.values())
    }
    if rates and max(rates) - min(rates) + 1 != len(rates):
        raise InputError("it is a select table that gives only some ages at issue")
    return SelectTable(rates, ultimate, name)


def _is_listed_by_issue_age(
    ultimate: LifeTable, rows: dict[int, dict[int, float]], period: int
) -> bool:
    """Whether the ultimate rates are just one more column of the select table, as in print."""
    if list(range(ultimate.start_age, ultimate.start_age + len(ultimate.q))) != sorted(rows):
        return False
    before = np.array([rows[age].get(period - 1, np.inf) for age in sorted(rows)])
    return period > 1 and bool(np.mean(ultimate.q > before) > 0.8)


def _choose(parts: list[SoaPart], wanted: str | int) -> SoaPart:
    found = [
        part
        for number, part in enumerate(parts, 1)
        if (
            str(wanted) == str(number)
            if str(wanted).isdigit()
            else key(wanted) in key(part.description)
        )
    ]
    if len(found) != 1:
        raise InputError(f"{wanted!r} does not pick one of its parts: {_listing(parts)}")
    return found[0]


def _listing(parts: list[SoaPart]) -> str:
    return "; ".join(f"{k}: {part.description[-70:]}" for k, part in enumerate(parts[:6], 1))
