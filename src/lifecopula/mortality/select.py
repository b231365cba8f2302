"""Select-and-ultimate tables."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..numerics.chance import Chance
from ..support import checks
from ..support.checks import Array, Range
from ..support.errors import InputError
from ..support.value import FrozenMap
from .base import Mortality
from .table import MAX_AGE, LifeTable, by_age


class SelectTable(Mortality):
    """A table whose rates q₍ₓ₎₊ₖ depend on the age at issue x for some years.

    `select` maps consecutive issue ages to their rates in years 1, 2, ...; `ultimate` follows.
    Every `age` given to this model is an age at issue. A life issued at 45.3 follows the rates of
    issue age 45, from 0.3 years in.
    """

    def __init__(
        self, select: Mapping[int, ArrayLike], ultimate: LifeTable, name: str = ""
    ) -> None:
        self.ultimate = checks.instance(ultimate, LifeTable, "ultimate", "a LifeTable")
        self.name = checks.instance(name, str, "name", "text")
        checks.instance(select, Mapping, "select", "a mapping from issue age to rates")
        rows = {checks.whole(age, "an issue age", 0, MAX_AGE): q for age, q in select.items()}
        if not rows or len(rows) != max(rows) - min(rows) + 1:
            raise InputError(f"select needs consecutive issue ages, not {sorted(rows)}")
        self.select = FrozenMap(
            {age: by_age(rows[age], "select q", age, checks.PROBABILITY) for age in sorted(rows)}
        )
        self._tables = {age: self._join(age, q) for age, q in self.select.items()}

    def _join(self, age: int, q: Array) -> LifeTable:
        offset = age + len(q) - self.ultimate.start_age
        if offset < 0:
            raise InputError(
                f"the select rates of issue age {age} stop at age {age + len(q) - 1}, "
                f"but the ultimate rates only start at {self.ultimate.start_age}"
            )
        return LifeTable(np.append(q, self.ultimate.q[offset:]), age, self.ultimate.fractional)

    def selected(self, age: int) -> LifeTable:
        """The life table that a life issued at this whole age follows."""
        return self._tables[checks.whole(age, "age", min(self._tables), max(self._tables))]

    @property
    def _ages(self) -> Range:
        last = max(self._tables)
        if self._tables[last]._ages.high == last:
            return Range(min(self._tables), last)
        return Range(min(self._tables), last + 1, "low")

    @property
    def _limit(self) -> float:
        return max(table._limit for table in self._tables.values())

    @property
    def _ends_abruptly(self) -> bool:
        return self.ultimate._ends_abruptly

    @property
    def _closed_at(self) -> float | None:
        closings = [table._closed_at for table in self._tables.values()]
        return min((age for age in closings if age is not None), default=None)

    @property
    def _birthday(self) -> float | None:
        return 0.0

    @property
    def _is_select(self) -> bool:
        return True

    def _each_issue_age(self, formula: Callable[..., Any], t: Any, age: Any) -> Array:
        t, ages = np.broadcast_arrays(t, age)
        result = np.empty(t.shape)
        for issue_age in np.unique(np.floor(age)):
            here = np.floor(ages) == issue_age
            result[here] = formula(self._tables[int(issue_age)], t[here], ages[here])
        return result

    def _survival(self, t: Any, age: Any) -> Chance:
        return Chance.of(self._each_issue_age(lambda table, *at: table._survival(*at).p, t, age))

    def _force(self, t: Any, age: Any) -> Array:
        return self._each_issue_age(LifeTable._force, t, age)

    def _lifetime(self, survival: Array, age: Any) -> Array:
        return self._each_issue_age(LifeTable._lifetime, survival, age)

    def __repr__(self) -> str:
        name = f"{self.name!r}, " if self.name else ""
        return f"SelectTable({name}issue ages {min(self._tables)} to {max(self._tables)})"
