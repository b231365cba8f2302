"""XTbML, the format of the Society of Actuaries' table collection."""

from __future__ import annotations

import re
from pathlib import Path
from typing import NamedTuple
from xml.etree import ElementTree
from xml.parsers import expat

import numpy as np

from ...mortality.decrements import RateTable
from ...mortality.select import SelectTable
from ...mortality.table import LifeTable
from ...support.checks import Array
from ...support.errors import InputError
from ..cells.sheet import key
from .rates import warn_if_odd

AnyTable = LifeTable | SelectTable | RateTable

_DEATH = {
    *("annuitantmortality", "csocet", "disabledlivesmortality", "grouplife", "lifetable"),
    *("healthylivesmortality", "insuredlivesmortality", "populationmortality", "mortality"),
}
_DECREMENTS = {"claimincidence", "adbadd", "terminationvoluntary", "remarriage"}
# The collection files some tables under a type that their names contradict.
_NOT_RATES = re.compile(r"\bfactors\b|^scale\b|claim cost|hospital|surgical", re.IGNORECASE)


class _Part(NamedTuple):
    """One Table element: values by their positions along its axes."""

    description: str
    axes: list[str]
    cells: dict[tuple[int, ...], float]

    @property
    def is_select(self) -> bool:
        return self.axes == ["age", "duration"] and len(next(iter(self.cells))) == 2


def _parse(file: Path) -> ElementTree.Element:
    def refuse(*_: object) -> None:
        raise InputError("the XML has a DOCTYPE, which could declare entities and is refused")

    builder, parser = ElementTree.TreeBuilder(), expat.ParserCreate(namespace_separator="}")
    parser.StartDoctypeDeclHandler = refuse
    parser.StartElementHandler = lambda tag, names: builder.start(tag.split("}")[-1], names)
    parser.EndElementHandler = lambda tag: builder.end(tag.split("}")[-1])
    parser.CharacterDataHandler = builder.data
    parser.buffer_text = True
    data = file.read_bytes()
    try:
        # Editors save as UTF-16 without changing the declaration, so the mark decides.
        parser.Parse(
            data.decode("utf-16").lstrip()
            if data[:2] in (b"\xff\xfe", b"\xfe\xff")
            else data.lstrip(),
            True,
        )
    except InputError:
        raise
    except (expat.ExpatError, ValueError, LookupError) as error:
        raise InputError(f"the XML is damaged: {error}") from None
    return builder.close()


def _part(table: ElementTree.Element) -> _Part:
    axes = [key(axis.findtext("AxisName", "")) for axis in table.iter("AxisDef")]
    axes = ["duration" if name == "duation" else name for name in axes]
    cells: dict[tuple[int, ...], float] = {}
    try:
        if float(table.findtext("MetaData/ScalingFactor") or 0):
            raise InputError("its values have a ScalingFactor, which is not supported")
        for outer in table.findall("Values/Axis"):
            prefix = (int(outer.attrib["t"]),) if "t" in outer.attrib else ()
            for y in outer.iter("Y"):
                if y.text and y.text.strip():
                    position = (*prefix, int(y.attrib["t"]))
                    if position in cells or max(map(abs, position)) > 10_000:
                        raise InputError(f"the position {position} is repeated or out of range")
                    cells[position] = float(y.text)
    except InputError:
        raise
    except (KeyError, ValueError) as error:
        raise InputError(f"a value or its position is not a number: {error}") from None
    if len({len(position) for position in cells}) != 1:
        raise InputError("a table in it has no values, or values of uneven depth")
    return _Part(" ".join(table.findtext("MetaData/TableDescription", "").split()), axes, cells)


def _consecutive(values: dict[int, float]) -> tuple[int, Array]:
    ages = sorted(values)
    if ages[-1] - ages[0] + 1 != len(ages):
        raise InputError("it is an abridged table, which gives only some ages or age groups")
    return ages[0], np.array([values[age] for age in ages])


def _by_age(part: _Part) -> tuple[int, Array]:
    if part.axes[:1] != ["age"] or len(next(iter(part.cells))) != 1:
        raise InputError(f"its values run by {' and '.join(part.axes)}, not by age alone")
    return _consecutive({age: value for (age,), value in part.cells.items()})


def _life_table(part: _Part, content: str, name: str, fractional: str) -> LifeTable:
    first, values = _by_age(part)
    if content == "lifetable" and values[0] > 1:
        return LifeTable.from_lx(values, first, fractional, name)
    q = np.trim_zeros(values, "b")  # zeros after the last age are placeholders
    warn_if_odd(name, first, q)
    return LifeTable(q, first, fractional, name)


def _select_table(select: _Part, ultimate: LifeTable, name: str) -> SelectTable:
    cells = select.cells
    if not select.is_select:  # a select period of one year
        cells = {(age, 1): q for (age,), q in cells.items()}
    start = min(duration for _, duration in cells)
    # The CMI's 92 series lists q[x−t]+t: its rows are attained ages, not ages at issue.
    by_attained_age = "q[x-t]+t" in select.description or "(AM92)" in select.description
    rows: dict[int, dict[int, float]] = {}
    for (age, duration), q in cells.items():
        rows.setdefault(age - (duration - start) * by_attained_age, {})[duration - start] = q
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


def _choose(parts: list[_Part], wanted: str | int) -> _Part:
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


def _listing(parts: list[_Part]) -> str:
    return "; ".join(f"{k}: {part.description[-70:]}" for k, part in enumerate(parts[:6], 1))


def read_xtbml(file: Path, column: str | int | None, fractional: str) -> AnyTable:
    """The table in an XTbML file, or an error that says what the file holds instead."""
    root = _parse(file)
    if root.tag != "XTbML":
        raise InputError(f"it is XML, but not XTbML: its root is {root.tag!r}")
    name = " ".join(root.findtext("ContentClassification/TableName", file.stem).split())
    label = root.findtext("ContentClassification/ContentType", "").strip()
    try:
        return _build(root, name, label, column, fractional)
    except InputError as error:
        raise InputError(
            f"{name!r} ({label or 'no ContentType'}) cannot be used: {error}"
        ) from None


def _build(
    root: ElementTree.Element, name: str, label: str, column: str | int | None, fractional: str
) -> AnyTable:
    content = "remarriage" if "remarriage" in name.lower() else key(label) or "mortality"
    if content == "projectionscale":
        raise InputError("it is a mortality improvement scale, not a table of death rates")
    if content == "generationalmortality":
        raise InputError("it is a generational table, with rates by age and calendar year")
    if content not in _DEATH | _DECREMENTS or _NOT_RATES.search(name):
        what = "factors or costs" if _NOT_RATES.search(name) else label.lower() + " figures"
        raise InputError(f"it holds {what}, not yearly rates of death or disablement by age")
    parts = [_part(table) for table in root.findall("Table")]
    if not parts:
        raise InputError("it has no Table element")
    if column is not None:
        parts = [_choose(parts, column)]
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
        f"it has {len(parts)} parts, so pass column= with the number of one: {_listing(parts)}"
    )
