"""A common shock: an event with a constant force λ that kills all who are then alive.

It is independent of everything else, so with P₀ the distribution without it:

    P(T₁ > s, T₂ > t) = P₀(T₁ > s, T₂ > t)·exp(−λ·max(s, t))

Both lives can then die at the same instant.
"""

from __future__ import annotations

import numpy as np

from ...mortality.base import DEATH
from ...mortality.survival_curve import SurvivalCurve
from ...numerics.arrays import anywhere, greater
from ...numerics.dates import PaymentDates
from ...support.checks import Array, Numbers, element
from ...support.errors import require
from ...support.words import ORDINALS
from ..distribution import BY_SHOCK, Exit, JointDistribution, Lifetimes, SurvivalGrid
from .two_lives import TwoLives, other_alive_at, strip


class CommonShock(TwoLives):
    """The lives of `base`, exposed to a shock with this `force`."""

    def __init__(self, base: JointDistribution, force: float) -> None:
        super().__init__(base)
        self.force, self.has_ties = force, True

    def no_shock_by(self, t: Numbers) -> Numbers:
        probability: Numbers = np.exp(-self.force * t)
        return probability

    def _strip(self, survivor: int, t: Numbers, after: Numbers, by: Numbers | None) -> Numbers:
        start = greater(after, t)
        end = start if by is None else greater(by, start)
        value = self.no_shock_by(end) * self.base.box_probability(strip(survivor, t, after, by))
        if anywhere(end > start):
            # The other life may also be one that the shock takes within its interval.
            struck = self.no_shock_by(start) * -np.expm1(-self.force * (end - start))
            value = value + struck * self.base.box_probability(strip(survivor, t, after))
        return value

    def _density(self, exit: Exit, after: Numbers) -> Numbers:
        value: Numbers = 0.0
        if exit.cause != BY_SHOCK:
            value = self.base.box_probability(other_alive_at(exit.life, after), exit)
        # The shock itself can be the exit only if the other life need not outlast it.
        if exit.cause in (None, DEATH, BY_SHOCK) and anywhere(after < exit.time):
            present = self.base.box_probability(strip(exit.life, exit.time, after))
            value = value + np.where(after < exit.time, self.force * present, 0.0)
        return value * self.no_shock_by(greater(after, exit.time))

    @property
    def has_grid(self) -> bool:
        return self.base.has_grid

    def grid(self, dates: PaymentDates) -> SurvivalGrid:
        return _ShockGrid(self.base.grid(dates), self.no_shock_by(dates.times))

    def draw(self, size: int, random: np.random.Generator) -> Lifetimes:
        times = self.base.draw(size, random).times
        shock = random.standard_exponential(size) / self.force
        return Lifetimes(np.minimum(times, shock), shock < times)


class _ShockGrid:
    def __init__(self, base: SurvivalGrid, spared: Numbers) -> None:
        self.base, self.no_shock_by = base, spared

    @property
    def rounding_error(self) -> Numbers:
        return self.base.rounding_error

    def all_alive(self) -> Array:
        return np.asarray(self.base.all_alive() * self.no_shock_by)

    def alive_with_other_at(self, life: int, time: Numbers) -> Array:
        return np.asarray(self.base.alive_with_other_at(life, time) * self.no_shock_by)


def require_room_for_shock(curve: SurvivalCurve, shock: float, life: int) -> None:
    """A table holds the deaths by the shock, so its force can be nowhere below the shock's."""
    found = curve.first_time_below(shock)

    def explain(k: int) -> str:
        force = curve.force(np.nan_to_num(found, posinf=0.0))
        return (
            f"the shock of {shock:g} is above the force of the {ORDINALS[life]} life's table at "
            f"age {element(curve.age + found, k):.4g}, where that is {element(force, k):.3g}, so "
            "the table cannot be kept: use a smaller shock, or none"
        )

    require(np.isinf(found), explain)
