"""Tables whose rates depend on the calendar year as well as on the age."""

from __future__ import annotations

import functools
import math
from abc import abstractmethod
from typing import NoReturn

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from ..support import checks
from ..support.checks import Array, Numbers, Range
from ..support.dates import year_at
from ..support.errors import InputError, require
from .age_limits import AgeLimits
from .base import LifeTable, Mortality, Tabulated, scaled_name, times_q
from .lx_table import LxTable

FIRST_YEAR, LAST_YEAR = 1600, 2400


class TableByYear(Mortality):
    """A life `table` of `base_year`, with other rates in later years."""

    table: LifeTable
    base_year: int

    @abstractmethod
    def _rates(self, years: Array) -> Array:
        """q at each of the table's ages, which are the last axis, in these calendar years."""

    @property
    def _ages(self) -> Array:
        return self.table.start_age + np.arange(len(self.table.q))

    @property
    def name(self) -> str:
        """That of the table, so that a book can still name it."""
        return self.table.name

    def period(self, year: int) -> LifeTable:
        """The mortality of one calendar year.

        Parameters
        ----------
        year : int
            The calendar year.

        Returns
        -------
        LifeTable
            The rates of that year at every age.
        """
        return self._table(np.array(calendar_year(year, "year")), f"in {year}")

    def cohort(self, birth_year: int) -> LifeTable:
        """The mortality of one generation.

        Parameters
        ----------
        birth_year : int
            The calendar year of birth.

        Returns
        -------
        LifeTable
            The table whose rate at age x is that of the year `birth_year` + x.
        """
        return self._table(
            calendar_year(birth_year, "birth_year") + self._ages, f"born in {birth_year}"
        )

    def _table(self, years: Array, suffix: str) -> LifeTable:
        table = self.table
        name = f"{table.name}, {suffix}" if table.name else ""
        return LifeTable(self._rates(years), table.start_age, table.fractional, name)

    @functools.cached_property
    def _births(self) -> Array:
        """The years of birth, from that of a generation which has died out by the base year."""
        return np.arange(self.base_year - self._ages[-1] - 1, LAST_YEAR + 1)

    @functools.cached_property
    def _cohorts(self) -> LxTable:
        table = self.table
        q = self._rates(self._births[:, None] + self._ages)
        return LxTable(
            q, table.start_age, table.fractional, ends_abruptly=table.fractional != "udd"
        )

    @property
    def _age_limits(self) -> AgeLimits:
        return self.table._age_limits._replace(by_year=True)

    def _in_year(self, year: Numbers, age: Numbers) -> Mortality:
        born = np.clip(year_at(year - age), self._births[0], self._births[-1])
        return _Cohorts(self._cohorts.of_cohorts((born - self._births[0]).astype(np.intp)))

    def _survival(self, t: Numbers, age: Numbers) -> NoReturn:
        raise InputError(
            "a table by calendar year needs one: use JointModel([table]).at(age, year=...), "
            "or its .period(year) or .cohort(birth_year)"
        )

    _force = _survival


class ProjectedTable(TableByYear):
    """Rates `q` with a row for each age and a column for each year. Made by `read_table`.

    After the last year, its rates hold. No life can be taken in a year before the first, whose
    rates also serve for a life's past, as under `anchor="birth"`. Nor can a life be born
    before any `first_birth`, which is the first generation of a table that came by year of birth.
    """

    def __init__(
        self,
        q: ArrayLike,
        start_age: int,
        base_year: int,
        fractional: str = "udd",
        name: str = "",
        first_birth: int | None = None,
    ) -> None:
        self.first_birth = (
            None if first_birth is None else calendar_year(first_birth, "first_birth")
        )
        rates = np.asarray(checks.numbers(q, "q", checks.PROBABILITY))
        if rates.ndim != 2 or not rates.size:
            raise InputError("q needs a row for each age and a column for each year")
        self.q, self.base_year = checks.read_only(rates), calendar_year(base_year, "the first year")
        # Every cohort must close at the same age, so q is 1 only where it is so in all the years.
        is_closed = (rates == 1).all(axis=1, keepdims=True)
        self._q = np.where(is_closed | (rates < 1), rates, 1 - 1e-6)
        self.table = LifeTable(self._q[:, 0], start_age, fractional, name)
        self.start_age, self.fractional = self.table.start_age, fractional

    @property
    def years(self) -> Array:
        """The calendar years that have rates of their own."""
        return self.base_year + np.arange(self.q.shape[1])

    def to_frame(self) -> pd.DataFrame:
        """The rates, with a row for each age and a column for each year."""
        return pd.DataFrame(self.q, pd.Index(self._ages, name="age"), self.years)

    def _with_q_scaled(self, factor: float) -> Mortality:
        q, name = times_q(self.q, factor), scaled_name(self.name, "q", factor)
        return ProjectedTable(
            q, self.start_age, self.base_year, self.fractional, name, self.first_birth
        )

    def period(self, year: int) -> LifeTable:
        self._age_limits.require_year(calendar_year(year, "year"))
        return super().period(year)

    def cohort(self, birth_year: int) -> LifeTable:
        self._age_limits.require_birth(calendar_year(birth_year, "birth_year"))
        return super().cohort(birth_year)

    def _rates(self, years: Array) -> Array:
        columns = np.clip(years - self.base_year, 0, self.q.shape[1] - 1)
        return np.asarray(self._q[self._ages - self.start_age, columns])

    @property
    def _age_limits(self) -> AgeLimits:
        return super()._age_limits._replace(
            first_year=self.base_year, first_birth=self.first_birth or -math.inf
        )

    def __repr__(self) -> str:
        ages, years = (f"{x[0]} to {x[-1]}" for x in (self._ages, self.years))
        return f"ProjectedTable({self.name!r}, ages {ages}, years {years}, {self.fractional})"


class _Cohorts(Tabulated):
    def __init__(self, lx_table: LxTable) -> None:
        self._lx = lx_table


def calendar_years(year: ArrayLike) -> Numbers:
    years = checks.numbers(year, "year", Range(FIRST_YEAR, LAST_YEAR))
    require(years % 1 == 0, lambda k: f"year must be whole, not {checks.element(years, k):g}")
    return years


def calendar_year(year: int, name: str) -> int:
    return checks.whole(year, name, FIRST_YEAR, LAST_YEAR)
