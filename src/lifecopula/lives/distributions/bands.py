"""The factors of bereavement, as they act on a force.

A survivor is in the band b from e_b years after the death until e_{b+1}, with the force k_b·ν. Here
k_b may vary with the survivor's age. Each band has its own cumulative hazard H_b = ∫ k_b·ν, so from
a death at s to a time t that of the survivor is

    Σ H_b(min(s + e_{b+1}, t)) − H_b(min(s + e_b, t))

With a half-life there is one band, and `decay.py` has what is added to it.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence

import numpy as np

from ...mortality.base import Adjusted, Mortality
from ...mortality.by_age import FactorByAge, ScaledByAge
from ...mortality.survival_curve import SurvivalCurve
from ...numerics.arrays import anywhere, lesser
from ...support.checks import Array, Numbers
from ..bereavement import Bereavement
from .decay import MOST_TERMS, Decay

# At a time, it gives the cumulative hazards of some bands, each up to a constant.
BandHazards = Callable[[Numbers, Sequence[int]], Sequence[Array]]


class Bands:
    """The bands of time since a death, with each life's factors as the survivor."""

    def __init__(self, bereavement: Bereavement) -> None:
        self._given = given = bereavement.factors
        self.ages = np.zeros(0) if bereavement.ages is None else bereavement.ages
        self.ends: list[float] = bereavement.until.tolist()
        self.starts = [0.0, *self.ends]
        self.last = len(self.ends)
        # The factors by life, age and column. The columns are the bands, or else k₀ and k∞.
        self._columns = columns = given.reshape(2, -1, given.shape[-1])
        self._factors = columns[:, :, -len(self.starts) :]
        self.decay: Decay | None = None
        if bereavement.half_life is not None:
            excess = [FactorByAge(self.ages, own[:, 0] - own[:, 1]) for own in columns]
            lasting = [self.factor(life, 0) for life in (0, 1)]
            self.decay = Decay(excess, lasting, np.resize(bereavement.half_life, 2))

    def __str__(self) -> str:
        return str(self._given.tolist())

    def factor(self, life: int, band: int) -> FactorByAge:
        """k_b."""
        return FactorByAge(self.ages, self._factors[life, :, band])

    def factor_at(self, life: int, age: Numbers, since_death: Numbers) -> Numbers:
        """The whole factor of a survivor of this age, so long after the death."""
        factor = self.factor(life, 0).at(age)
        for band, end in enumerate(self.ends, 1):
            factor = np.where(since_death >= end, self.factor(life, band).at(age), factor)
        if self.decay:
            left = np.exp(-self.decay.rates[life] * since_death)
            factor = factor + self.decay.excess[life].at(age) * left
        return factor

    def lags(self, life: int) -> list[float]:
        """The times after a death at which an integral over its date must be cut."""
        return self.decay.lags(life) if self.decay else self.ends

    def settles_after(self, life: int) -> float:
        """The time after the death from which all survivors have the lasting factor."""
        return max(self.lags(life), default=0.0)

    def turns(self, curve: SurvivalCurve) -> Array:
        """Columns of the times at which a life reaches the ages where its factors turn."""
        birthday = curve.age_limits.birthday
        ages = self.ages if birthday is None else self.ages[(self.ages - birthday) % 1 > 0]
        return np.asarray(ages[:, None] - curve.age)

    def hazard_since_death(self, hazards: BandHazards, s: Numbers, t: Numbers) -> Array:
        """The cumulative hazard in the bands, from a death at `s` to a later `t`."""
        total, (opening,) = np.zeros(()), hazards(s, [0])
        for band, end in enumerate([*self.ends, math.inf]):
            if not anywhere(s + end < t):
                total = total + (hazards(t, [band])[0] - opening)
                break
            closing, following = hazards(lesser(s + end, t), [band, band + 1])
            total, opening = total + (closing - opening), following
        return total

    def of_long_standing(self, life: int, mortality: Mortality) -> Mortality:
        """The mortality of a survivor who has the lasting factor."""
        lasting = self.factor(life, self.last)
        if not lasting.is_flat:
            return ScaledByAge(mortality, lasting)
        return mortality if lasting.values[0] == 1 else Adjusted(mortality, lasting.values[0])

    def slowest(self, life: int | slice = slice(None)) -> float:
        """The least multiple of the force at which a life may go on dying, married or widowed."""
        return float(np.min(self._factors[life, :, -1], initial=1.0))

    @property
    def speed(self) -> float:
        """How many times as fast as the tables' own forces the factors can make things change."""
        lengths = 2 * self.decay.half_life[:, None, None] if self.decay else np.diff(self.starts)
        lasting = self._columns[..., -1]
        sustained = (self._columns[..., :-1] * np.minimum(lengths, 1.0)).max(initial=0.0)
        return float(max(lasting.max() / 3, 1 / lasting.min(), sustained / 3, 1.0))

    @property
    def has_too_many_terms(self) -> bool:
        """Whether a great factor decays so slowly that no forward pass can follow it."""
        return self.decay is not None and self.decay.terms > MOST_TERMS

    @property
    def range_of_mean(self) -> Array:
        """For each life, the least and the greatest that its mean factor is taken to be."""
        factors = self._columns.reshape(2, -1)
        return np.column_stack([factors.min(axis=1).clip(1e-3, 1), factors.max(axis=1).clip(1)])
