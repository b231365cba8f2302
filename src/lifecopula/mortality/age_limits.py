"""The ages that a mortality model covers, and how it ends."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from ..support.checks import NON_NEGATIVE, Numbers, Range, element
from ..support.errors import require, warn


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
        )

    def require_year(self, year: Numbers) -> None:
        require(
            np.greater_equal(year, self.first_year),
            lambda k: (
                f"the year {element(year, k):g} is before {self.first_year}, the first of the "
                "table's rates: add the earlier years to the table"
            ),
        )

    def warn_closed(self) -> None:
        warn(
            "the table's last q is below 1, so it is closed by a q of 1 at age "
            f"{self.closed_at:g}, and the result depends on that. "
            "Extend the table, or end it with your own q of 1"
        )
