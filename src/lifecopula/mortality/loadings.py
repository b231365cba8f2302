"""Loadings on mortality: scaling deaths, telling which a model has, and giving one to each row."""

from __future__ import annotations

import numpy as np

from ..numerics.probability import Probability
from ..support.checks import Array, Numbers
from ..support.immutable import replaced
from .age_limits import AgeLimits
from .base import DEATH, Adjusted, LifeTable, Mortality, WithExtraDeaths
from .by_age import ScaledByAge
from .by_year import ProjectedTable
from .decrements import DecrementTable
from .improvement import ImprovedTable
from .select import ByIssueAge


def underlying_name(mortality: Mortality) -> str:
    """The name of the table behind a model, even if it has since been scaled or shifted."""
    if isinstance(mortality, Adjusted | WithExtraDeaths):
        return underlying_name(mortality.base)
    return str(getattr(mortality, "name", ""))


def with_deaths_scaled(mortality: Mortality, factor: float) -> Mortality:
    """The model with its force of death multiplied, and that of any other decrement as it was."""
    if isinstance(mortality, Adjusted | ScaledByAge):
        return replaced(mortality, base=with_deaths_scaled(mortality.base, factor))
    if isinstance(mortality, WithExtraDeaths):
        return WithExtraDeaths(with_deaths_scaled(mortality.base, factor), factor * mortality.extra)
    if DEATH not in mortality.causes:
        return mortality
    if isinstance(mortality, DecrementTable):
        return _with_death_rates_scaled(mortality, factor)
    if isinstance(mortality, ByIssueAge) and len(mortality.causes) > 1:
        tables = mortality._tables.items()
        return ByIssueAge({age: _with_death_rates_scaled(one, factor) for age, one in tables})
    return mortality.scaled(factor)


def _with_death_rates_scaled(table: DecrementTable, factor: float) -> DecrementTable:
    rates = dict(table.rates)
    with np.errstate(all="ignore"):
        if table.single:
            rates[DEATH] = -np.expm1(factor * np.log1p(-rates[DEATH]))
        else:
            # Within a year of age, the forces of the causes are in proportion to their rates.
            before = np.minimum(sum(rates.values()), 1.0)
            rates[DEATH] = factor * rates[DEATH]
            weights = sum(rates.values())
            after = -np.expm1(weights / before * np.log1p(-before))
            rates = {c: np.where(before > 0, after * q / weights, 0.0) for c, q in rates.items()}
    return replaced(table, rates=rates)


def loaded_likewise(other: Mortality, standard: Mortality, loaded: Mortality) -> Mortality | None:
    """`other`, with the change that makes `standard` into `loaded`.

    The change may be a multiple of the force or of q, a constant added to the force, or a shift of
    age. Any other gives None.
    """
    if loaded == standard:
        return other
    if isinstance(loaded, Adjusted | WithExtraDeaths):
        inner = loaded_likewise(other, standard, loaded.base)
        return None if inner is None else replaced(loaded, base=inner)
    if isinstance(loaded, ImprovedTable) and isinstance(standard, ImprovedTable):
        if (loaded.scale, loaded.base_year) != (standard.scale, standard.base_year):
            return None
        return loaded_likewise(other, standard.table, loaded.table)
    if not (isinstance(loaded, LifeTable) and isinstance(standard, LifeTable)):
        return None
    if (loaded.start_age, len(loaded.q)) != (standard.start_age, len(standard.q)):
        return None
    # Rates of 0 and 1 show no multiple.
    shown = (standard.q > 0) & (standard.q < 1) & (loaded.q < 1)
    before, after = standard.q[shown], loaded.q[shown]
    for of, ratios in (("force", np.log1p(-after) / np.log1p(-before)), ("q", after / before)):
        if ratios.size and ratios[0] > 0 and np.allclose(ratios, ratios[0], rtol=1e-6, atol=0):
            return _scaled(other, float(ratios[0]), of)
    return None


def _scaled(mortality: Mortality, factor: float, of: str) -> Mortality | None:
    if isinstance(mortality, ImprovedTable):
        return mortality.table.scaled(factor, of).improved(mortality.scale, mortality.base_year)
    has_q = isinstance(mortality, LifeTable | ProjectedTable)
    return mortality.scaled(factor, of) if has_q or of == "force" else None


class ScaledByRow(Mortality):
    """A model whose force has a multiple for each of the lives that it is asked about at once.

    The multiples line up with an array of ages, so its curves cannot be cut down to fewer rows.
    """

    def __init__(self, base: Mortality, multiples: Array) -> None:
        self.base, self.multiples = base, multiples

    @property
    def _age_limits(self) -> AgeLimits:
        return self.base._age_limits

    def _survival(self, t: Numbers, age: Numbers) -> Probability:
        return Probability.of_survival(np.fmin(self._cumulative_hazard(t, age), 1e300))

    def _cumulative_hazard(self, t: Numbers, age: Numbers) -> Array:
        return self.multiples * self.base._cumulative_hazard(t, age)

    def _force(self, t: Numbers, age: Numbers) -> Array:
        return self.multiples * self.base._force(t, age)

    def _in_year(self, year: Numbers, age: Numbers) -> Mortality:
        return ScaledByRow(self.base._in_year(year, age), self.multiples)
