"""All that a mortality model owes the layers above. Its own hooks stay out of users' sight."""

from __future__ import annotations

import importlib

import numpy as np

from ..numerics.arrays import pick
from ..numerics.chance import Chance
from ..numerics.dates import Dates
from ..support import checks
from ..support.checks import Array, Numbers
from ..support.errors import InputError
from .base import Mortality
from .decrements import RateTable
from .shapes import Ageing, Lines
from .span import Span


def span_of(mortality: Mortality) -> Span:
    return mortality._span


class Curve:
    """One life from its `age` at issue, in the calendar `year` if that matters.

    Both are floats, or arrays with a value for each policy. `t` is the time since issue, and
    broadcasts against them. Calls take checked input, with NumPy's warnings off.
    """

    __slots__ = ("_own", "age", "mortality", "span", "year")

    def __init__(self, mortality: Mortality, age: Numbers, year: Numbers | None = None) -> None:
        self.mortality, self.age, self.span = mortality, age, mortality._span
        self.year = year if self.span.by_year else None
        self._own = mortality if self.year is None else mortality._in_year(self.year, age)

    def take(self, rows: Array) -> Curve:
        year = None if self.year is None else pick(self.year, rows)
        return Curve(self.mortality, pick(self.age, rows), year)

    def row_data(self) -> list[Numbers]:
        return [self.age] if self.year is None else [self.age, self.year]

    def survival(self, t: Numbers) -> Chance:
        return self._own._survival(t, self.age)

    def on_grid(self, dates: Dates) -> Array:
        """Survival to each date, quickly and to an absolute accuracy."""
        shape = self.shape(dates.start)
        if isinstance(shape, Lines):
            return shape.on_grid(dates.per_year, dates.size)
        return (
            np.asarray(np.exp(-self.hazard(dates.times))) if shape else self.survival(dates.times).p
        )

    def shape(self, start: Numbers = 0.0) -> Lines | Ageing | None:
        """The curve from `start` on, if it has a shape that compiled code can follow."""
        return self._own._shape(start, self.age)

    def from_birth(self, t: Numbers) -> Chance:
        """Survival from the model's first age to `t` years after issue."""
        origin = float(self.span.ages.low)
        return self._own._survival((self.age - origin) + t, origin)

    def hazard(self, t: Numbers) -> Array:
        """The integral of the force from issue to `t`."""
        return self._own._hazard(t, self.age)

    def force(self, t: Numbers) -> Array:
        return self._own._force(t, self.age)

    def share(self, cause: str, t: Numbers) -> Numbers:
        """The probability that an exit at `t` is by `cause`."""
        return self._own._share(cause, t, self.age)

    def lifetime(self, survival: Array) -> Array:
        """The time at which the survival curve falls to this level."""
        return self._own._lifetime(survival, self.age)


def named_table(name: str, fractional: str = "udd") -> Mortality:
    """Named tables are files, which only `io` may read, so this asks the package for `table`."""
    table: Mortality = importlib.import_module(__name__.partition(".")[0]).table(
        name, fractional=fractional
    )
    return table


def as_mortality(given: object, name: str) -> Mortality:
    """A model, or the table that `lc.table` knows by this name."""
    given = named_table(given) if isinstance(given, str) else given
    if isinstance(given, RateTable):
        raise InputError(
            f"{given.name or 'a RateTable'} holds rates of another decrement "
            "than death: use it in DecrementTable.from_single_rates"
        )
    checks.instance(given, Mortality, name, "a law, a table or a table's name")
    assert isinstance(given, Mortality)
    return given
