"""The ages that a mortality model covers, and how it ends."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ..support.checks import NON_NEGATIVE, Array, Numbers, Range, element
from ..support.errors import require, warn

_OLDEST_CHECKED = 130


class AgeLimits(NamedTuple):
    """Where a mortality model starts and ends. The defaults describe a law with no last age."""

    ages: Range = NON_NEGATIVE  # the ages at which a life can be insured
    limit: float = math.inf  # the age from which nobody is alive
    last_instant: float | None = None  # an age at which all who reach it die at once
    closed_at: float | None = None  # the age at which we added a q of 1 to the user's table
    birthday: float | None = None  # a table's force jumps at this age, and each year after it
    is_select: bool = False  # whether rates depend on the age at issue
    by_year: bool = False  # whether rates depend on the calendar year
    first_year: int = 0  # the first such year that has rates
    first_birth: float = -math.inf  # the first year of birth that has rates
    may_be_negative: bool = False  # whether something was taken off the force

    def shifted(self, years: float) -> AgeLimits:
        """The limits of a model that treats age x as x + `years`."""
        ages = Range(max(self.ages.low - years, 0.0), self.ages.high - years, self.ages.closed)
        last, closed, birthday = (
            None if age is None else age - years
            for age in (self.last_instant, self.closed_at, self.birthday)
        )
        return self._replace(
            ages=ages,
            limit=self.limit - years,
            last_instant=last,
            closed_at=closed,
            birthday=birthday,
            first_birth=self.first_birth + years,
        )

    def first_time_below(
        self,
        floor: float,
        force: Callable[[Array], Array],
        age: Numbers,
        within: Numbers = math.inf,
    ) -> Array:
        """When, `within` so many years of this age, the `force` is first below `floor`, if ever."""
        age, within = np.broadcast_arrays(age, within)
        first = 0.0 if self.birthday is None else (self.birthday - age) % 1
        end = np.maximum(min(self.limit, _OLDEST_CHECKED) - age, 1e-9)
        # Within a year of age a table's force only rises or only falls, so its ends are enough.
        years = np.arange(-1, np.max(np.minimum(end, within), initial=0) + 1)
        offsets = np.add.outer(years, [1e-9, 1 - 1e-9]).reshape(-1, *[1] * age.ndim)
        found = np.full(age.shape, np.inf)
        for some in np.array_split(offsets, min(age.size // 1000 + 1, len(offsets))):
            t = np.clip(first + some, 0.0, np.maximum(within - 1e-9, 0.0))
            is_below = (t < end) & (force(t) < floor * (1 - 1e-9) - 1e-15)
            found = np.minimum(found, np.where(is_below, t, np.inf).min(axis=0))
        return found

    def require_year(self, year: Numbers) -> None:
        require(
            np.greater_equal(year, self.first_year),
            lambda k: (
                f"the year {element(year, k):g} is before {self.first_year}, the first of the "
                "table's rates: add the earlier years to the table"
            ),
        )

    def require_birth(self, year: Numbers) -> None:
        require(
            np.greater_equal(year, self.first_birth),
            lambda k: (
                f"a life is born in {element(year, k):g}, but the table's first generation is of "
                f"{self.first_birth:g}: use a table with earlier ones, or one by calendar year"
            ),
        )

    def warn_closed(self) -> None:
        warn(
            "the table's last q is below 1, so it is closed by a q of 1 at age "
            f"{self.closed_at:g}, and the result depends on that. "
            "Extend the table, or end it with your own q of 1"
        )
