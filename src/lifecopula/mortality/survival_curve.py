"""What other packages may ask of a mortality model.

The model's own hooks have underscores, which keeps them off the objects that users see.
"""

from __future__ import annotations

import importlib

import numpy as np

from ..numerics.arrays import for_rows
from ..numerics.dates import PaymentDates
from ..numerics.probability import Probability
from ..support import checks
from ..support.checks import Array, Numbers
from ..support.errors import InputError
from .age_limits import AgeLimits
from .base import Mortality
from .closed_forms import MakehamForce, UniformDeaths
from .decrements import RateTable


def age_limits_of(mortality: Mortality) -> AgeLimits:
    return mortality._age_limits


class SurvivalCurve:
    """The future of one life from its `age` at issue, in the calendar `year` if that matters.

    The year is a `calendar_time`, so a whole one is that in which the year of age began. Each is a
    float, or an array with a value for each policy. `t` is the time since issue, and
    broadcasts against them. Calls take checked input, with NumPy's warnings off.
    """

    __slots__ = ("_model", "age", "age_limits", "mortality", "year")

    def __init__(self, mortality: Mortality, age: Numbers, year: Numbers | None = None) -> None:
        self.mortality, self.age, self.age_limits = mortality, age, mortality._age_limits
        self.year = year if self.age_limits.by_year else None
        self._model = mortality if self.year is None else mortality._in_year(self.year, age)

    def take(self, rows: Array) -> SurvivalCurve:
        """The curves of some of the policies."""
        year = None if self.year is None else for_rows(self.year, rows)
        return SurvivalCurve(self.mortality, for_rows(self.age, rows), year)

    def row_data(self) -> list[Numbers]:
        """Everything that can differ between policies."""
        return [self.age] if self.year is None else [self.age, self.year]

    def survival(self, t: Numbers) -> Probability:
        """ₜpₓ, with its complement."""
        return self._model._survival(t, self.age)

    def at_dates(self, dates: PaymentDates) -> Array:
        """ₜpₓ at each date, by a fast formula that is accurate only in absolute terms."""
        form = self.closed_form(dates.start)
        if isinstance(form, UniformDeaths):
            return form.at_dates(dates.per_year, dates.size)
        return (
            np.asarray(np.exp(-self.cumulative_hazard(dates.times)))
            if form
            else self.survival(dates.times).p
        )

    def closed_form(self, start: Numbers = 0.0) -> UniformDeaths | MakehamForce | None:
        """The curve from `start` on, if it has a form that the fast paths can follow."""
        return self._model._closed_form(start, self.age)

    def from_birth(self, t: Numbers) -> Probability:
        """Survival from the model's first age to `t` years after issue."""
        origin = float(self.age_limits.ages.low)
        return self._model._survival((self.age - origin) + t, origin)

    def cumulative_hazard(self, t: Numbers) -> Array:
        """The integral of the force of mortality from issue to `t`, which is −ln ₜpₓ."""
        return self._model._cumulative_hazard(t, self.age)

    def force(self, t: Numbers) -> Array:
        """μ, the force of mortality at time `t`."""
        return self._model._force(t, self.age)

    def first_time_below(self, floor: float) -> Array:
        """The first time at which the force is below `floor`, or else infinity."""
        return self.age_limits.first_time_below(floor, self.force, self.age)

    def require_force_not_negative(self) -> None:
        """Refuse a life that may come to an age where `Mortality.plus` makes its force negative."""
        self._model._require_force_not_negative(self.age)

    def cause_share(self, cause: str, t: Numbers) -> Numbers:
        """The probability that an exit at `t` is by `cause`."""
        return self._model._cause_share(cause, t, self.age)

    def time_at_survival(self, survival: Array) -> Array:
        """The time at which the survival curve falls to this level."""
        return self._model._time_at_survival(survival, self.age)


def named_table(name: str, fractional: str = "udd") -> Mortality:
    """The table that `lc.table` knows by this name.

    It is read from a file, which only `io` may do. `io` is a later layer and cannot be imported
    here, so the function is looked up on the package when it is needed.
    """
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
