"""Tables that are kept for a whole cohort of couples, married and widowed together.

The cohort is the model of `kept_tables.py`, issued when the younger life was 20. The couples that
are priced are those of it who are both alive some years e later. With P₀ that model,

    P(T₁ > s, T₂ > t) = P₀(T₁ > e + s, T₂ > e + t) / P₀(T₁ > e, T₂ > e)

So a couple has the same model at whatever age it is priced.
"""

from __future__ import annotations

import functools
from collections.abc import Sequence
from typing import Self

import numpy as np

from ...mortality.age_limits import AgeLimits
from ...mortality.base import Mortality
from ...mortality.loadings import with_deaths_scaled
from ...mortality.survival_curve import SurvivalCurve, age_limits_of
from ...numerics.arrays import anywhere, for_rows, greater, lesser
from ...numerics.dates import PaymentDates
from ...numerics.probability import Probability
from ...support.advice import Argument
from ...support.checks import Array, Numbers, element
from ...support.dates import year_at
from ...support.errors import ImpossibleEventError, require, warn
from ...support.immutable import replaced
from ...support.lazy import lazy
from ..bereavement import Bereavement
from ..distribution import Boxes, Exit, Lifetimes, SurvivalGrid
from .bands import BandHazards, Bands
from .copula import independent_lifetimes
from .kept_tables import KeptTables
from .solved_survivor import SolvedSurvivor
from .survivor import Survivor
from .two_lives import other_alive_at, strip
from .widowhood import Widowhood

_YOUNGER_AT_START = 20.0
# The errors of the forward pass are small beside the whole cohort, but not beside its last few.
_FEW, _TOO_FEW = 1e-3, 1e-6


def years_since_start(curves: Sequence[SurvivalCurve]) -> Numbers:
    """The cohort starts later if a table does, and at issue if a life is still under 20."""
    years = [curve.age - max(curve.age_limits.ages.low, _YOUNGER_AT_START) for curve in curves]
    return greater(functools.reduce(lesser, years), 0.0)


def earlier(curve: SurvivalCurve, age: Numbers) -> SurvivalCurve:
    """The curve of the same life when it had this age."""
    born = None if curve.year is None else year_at(curve.year - curve.age)
    return SurvivalCurve(curve.mortality, age, None if born is None else born + age)


class Cohort(Widowhood):
    """Couples on these `curves`, from a cohort that keeps their tables under the `bereavement`."""

    def __init__(self, curves: Sequence[SurvivalCurve], bereavement: Bereavement) -> None:
        super().__init__(independent_lifetimes(curves), Bands(bereavement))
        self._elapsed = years_since_start(curves)
        at_start = [earlier(curve, curve.age - self._elapsed) for curve in curves]
        self._whole = whole = KeptTables(independent_lifetimes(at_start), bereavement)
        self.name, self.rounding_error = "bereavement on a cohort's tables", whole.rounding_error
        self.is_precise, self.is_costly, self.has_short_steps = False, True, True
        self.rows_at_once = whole.rows_at_once

    def take(self, rows: Array) -> Self:
        taken = super().take(rows)
        taken._elapsed, taken._whole = for_rows(self._elapsed, rows), self._whole.take(rows)
        vars(taken).pop("_still_married", None)
        return taken

    @lazy
    def _still_married(self) -> Numbers:
        both = self._whole.box_probability(strip(0, self._elapsed, self._elapsed))
        left = np.minimum(*(curve.survival(self._elapsed).p for curve in self._whole.curves))
        remedy = f"for such ages use {Argument('keep_tables', True)}"
        require(
            left > _TOO_FEW,
            lambda k: f"only {element(left, k):.1e} of the cohort reach this age: {remedy}",
            ImpossibleEventError,
        )
        if anywhere(left < _FEW):
            warn(
                f"some married lives are so old that under {_FEW:g} of their cohort are left, and "
                f"their values may be wrong by up to about 1%: {remedy}"
            )
        return both

    def _given_married(self, boxes: Boxes, exit: Exit | None = None) -> Numbers:
        return self._whole.box_probability(boxes, exit) / self._still_married

    def both_alive(self, t: Numbers) -> Numbers:
        return self._given_married(strip(0, self._elapsed + t, self._elapsed + t))

    def _widowed(self, survivor: int, after: Numbers, by: Numbers | None, t: Numbers) -> Numbers:
        end, e = t if by is None else lesser(by, t), self._elapsed
        if not anywhere(after < end):
            return 0.0
        return self._given_married(strip(survivor, e + t, e + after, e + end))

    def _density(self, exit: Exit, after: Numbers) -> Numbers:
        later = exit._replace(time=self._elapsed + exit.time)
        return self._given_married(other_alive_at(exit.life, self._elapsed + after), later)

    def survivor(self, life: int) -> Survivor:
        return _LaterSurvivor(self._whole.survivor(life), self._elapsed)

    def cumulative_hazard(self, survivor: int, s: Numbers, t: Numbers) -> Array:
        return self._whole.cumulative_hazard(survivor, self._elapsed + s, self._elapsed + t)

    @property
    def has_grid(self) -> bool:
        return True

    def grid(self, dates: PaymentDates) -> SurvivalGrid:
        whole = self._whole.grid(dates._replace(start=dates.start + self._elapsed))
        return _CohortGrid(whole, self._elapsed, 1 / self._still_married)

    def _draw_as_married(self, size: int, random: np.random.Generator) -> Lifetimes:
        deaths = self._whole.draw_as_married_from(self._elapsed + np.zeros(size), random)
        return deaths._replace(times=deaths.times - self._elapsed)

    def draw(self, size: int, random: np.random.Generator) -> Lifetimes:
        if not self._whole.is_too_large:
            return super().draw(size, random)
        times = self._whole.in_parts(lambda _, rows: self.take(rows).draw(len(rows), random).times)
        return Lifetimes(times, np.zeros((2, size), dtype=bool))


class _LaterSurvivor(Survivor):
    """A survivor of the `whole` cohort, with time counted from `elapsed` years after its start."""

    def __init__(self, whole: Survivor, elapsed: Numbers) -> None:
        super().__init__(whole.life, whole.bands, whole.age + elapsed)
        self.whole, self.elapsed = whole, elapsed

    def band_hazards(self, s: Numbers) -> BandHazards:
        hazards = self.whole.band_hazards(self.elapsed + s)
        return lambda t, bands: hazards(self.elapsed + t, bands)

    def decaying_hazard(self, s: Numbers, t: Numbers) -> Array:
        return self.whole.decaying_hazard(self.elapsed + s, self.elapsed + t)

    def unaffected_force(self, s: Numbers, t: Numbers) -> Array:
        return self.whole.unaffected_force(self.elapsed + s, self.elapsed + t)

    def cumulative_hazard(self, s: Numbers, t: Numbers) -> Array:
        return self.whole.cumulative_hazard(self.elapsed + s, self.elapsed + t)


class _CohortGrid:
    def __init__(self, whole: SurvivalGrid, elapsed: Numbers, scale: Numbers) -> None:
        self.whole, self.elapsed, self.scale = whole, elapsed, scale

    @property
    def rounding_error(self) -> Numbers:
        return self.whole.rounding_error * self.scale

    def all_alive(self) -> Array:
        return np.asarray(self.whole.all_alive() * self.scale)

    def alive_with_other_at(self, life: int, time: Numbers) -> Array:
        return np.asarray(self.whole.alive_with_other_at(life, self.elapsed + time) * self.scale)


class LongWidowed(Mortality):
    """The mortality of a cohort's survivors of long standing: k∞ times the married force.

    The survivor is `life`, of a couple on these `tables`. The late spouse was `gap` years older.
    """

    def __init__(
        self,
        tables: Sequence[Mortality],
        bereavement: Bereavement,
        life: int,
        gap: float,
        year: Numbers | None = None,
    ) -> None:
        self.tables, self.bereavement, self.life = tuple(tables), bereavement, life
        self.gap, self.year = gap, year

    @property
    def _age_limits(self) -> AgeLimits:
        limits = [age_limits_of(table) for table in self.tables]
        return limits[self.life]._replace(by_year=any(own.by_year for own in limits))

    def _in_year(self, year: Numbers, age: Numbers) -> Mortality:
        return replaced(self, year=year)

    def scaled(self, factor: float, of: str = "force") -> Mortality:
        """The survivors of a cohort whose tables are scaled."""
        return replaced(self, tables=[with_deaths_scaled(table, factor) for table in self.tables])

    def _in_cohort(self, age: Numbers) -> tuple[SolvedSurvivor, Numbers]:
        """The cohort's survivor, and the time at which it has this age."""
        spouses_table = self.tables[1 - self.life]
        spouses_age = greater(age + self.gap, float(age_limits_of(spouses_table).ages.low))
        ages = (spouses_age, age) if self.life else (age, spouses_age)
        curves = [SurvivalCurve(*life, self.year) for life in zip(self.tables, ages, strict=True)]
        elapsed = years_since_start(curves)
        # Without the errors of rounding, survivors of all ages share one cohort and its solution.
        at_start = [earlier(curve, np.round(curve.age - elapsed, 12)) for curve in curves]
        whole = KeptTables(independent_lifetimes(at_start), self.bereavement)
        return whole.survivor(self.life), elapsed

    def _survival(self, t: Numbers, age: Numbers) -> Probability:
        survivor, now = self._in_cohort(age)
        hazard = np.maximum(survivor.lasting_hazard(now + t) - survivor.lasting_hazard(now), 0.0)
        return Probability.of_survival(np.where((t > 0) & (now + t > survivor.end), 1e300, hazard))

    def _force(self, t: Numbers, age: Numbers) -> Array:
        survivor, now = self._in_cohort(age)
        return survivor.force(-np.inf, now + t)

    def __repr__(self) -> str:
        return f"{self.tables[self.life]!r}, long widowed"
