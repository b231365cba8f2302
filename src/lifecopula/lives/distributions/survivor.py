"""How a life dies once it is widowed: the survivor's force and cumulative hazard.

The factors of `bands.py` multiply a force ν. It is that of a table, which may be the life's own or
one for survivors, or else the force that a copula gives, knowing the date of the death. Under kept
tables it is the married force, and `solved_survivor.py` has that survivor.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence

import numpy as np

from ...mortality.by_age import WeightedHazard
from ...mortality.survival_curve import SurvivalCurve
from ...numerics.probability import Probability
from ...support.checks import Array, Numbers
from ...support.errors import InputError
from ...support.lazy import lazy
from ..distribution import Exit
from .bands import BandHazards, Bands
from .copula import CopulaLifetimes
from .two_lives import other_alive_at, strip


class Survivor(ABC):
    """The `life` that outlives the other, whose `age` is that at issue.

    In the methods, `s` is the time of that death. Where the deaths can coincide, only a life that
    is alive an `instant` later is a survivor.
    """

    def __init__(self, life: int, bands: Bands, age: Numbers, instant: float = 0.0) -> None:
        self.life, self.bands, self.age, self.instant = life, bands, age, instant

    @abstractmethod
    def band_hazards(self, s: Numbers) -> BandHazards:
        """Each band's cumulative hazard, as a function of time."""

    @abstractmethod
    def decaying_hazard(self, s: Numbers, t: Numbers) -> Array:
        """What the part of the factor that decays adds to the cumulative hazard."""

    @abstractmethod
    def unaffected_force(self, s: Numbers, t: Numbers) -> Array:
        """ν, the force at `t` before the factors."""

    def force(self, s: Numbers, t: Numbers) -> Array:
        factor = self.bands.factor_at(self.life, self.age + t, t - s)
        return np.asarray(factor * self.unaffected_force(s, t))

    def cumulative_hazard(self, s: Numbers, t: Numbers) -> Array:
        """The integral of the force from the death to `t`."""
        start = s + self.instant if self.instant else s
        total = self.bands.hazard_since_death(self.band_hazards(s), start, t)
        if self.bands.decay:
            total = np.maximum(total + self.decaying_hazard(s, t), 0.0)
        # Past the end of a table the cumulative hazards are infinite, and their difference is NaN.
        return np.where(t <= start, 0.0, np.where(np.isnan(total), np.inf, total))

    def _times_flat_factors(self, unaffected: Callable[[Numbers], Array]) -> BandHazards:
        def in_bands(t: Numbers, bands: Sequence[int]) -> list[Array]:
            hazard = unaffected(t)
            return [self.bands.factor(self.life, band).values[0] * hazard for band in bands]

        return in_bands


class SurvivorOnCurve(Survivor):
    """A survivor whose ν has the kinks of a `curve`, by which the factors' integrals are cut."""

    def __init__(self, life: int, bands: Bands, curve: SurvivalCurve, instant: float) -> None:
        super().__init__(life, bands, curve.age, instant)
        self.curve = curve

    @lazy
    def _by_age(self) -> list[WeightedHazard]:
        factors = [self.bands.factor(self.life, band) for band in range(len(self.bands.starts))]
        return [WeightedHazard(self.curve, factor) for factor in factors]

    @lazy
    def _decaying(self) -> WeightedHazard:
        decay = self.bands.decay
        assert decay is not None
        return WeightedHazard(self.curve, decay.excess[self.life], decay.rates[self.life])


class SurvivorOnTable(SurvivorOnCurve):
    """ν is the force of the `curve`, whatever the date of the death."""

    def band_hazards(self, s: Numbers) -> BandHazards:
        if not self.bands.ages.size:
            return self._times_flat_factors(self.curve.cumulative_hazard)
        return lambda t, bands: [self._by_age[band].from_issue(t) for band in bands]

    def decaying_hazard(self, s: Numbers, t: Numbers) -> Array:
        return self._decaying.between(s, t)

    def unaffected_force(self, s: Numbers, t: Numbers) -> Array:
        return self.curve.force(t)

    def hazard_in(self, band: int, t: Numbers) -> Array:
        """One band's cumulative hazard from issue."""
        return self.band_hazards(0.0)(t, [band])[0]


class SurvivorUnderCopula(SurvivorOnCurve):
    """ν is the force that the copula of `lives` gives, knowing the date of the other's death."""

    def __init__(self, life: int, bands: Bands, lives: CopulaLifetimes, instant: float) -> None:
        super().__init__(life, bands, lives.curves[life], instant)
        self.lives = lives

    def _level(self, life: int, t: Numbers) -> Probability:
        """The copula's uniform for a life that dies at `t`."""
        return self.lives.side(self.lives.survival(life, t), True).u

    def _unaffected_hazard(self, s: Numbers) -> Callable[[Numbers], Array]:
        lives, dead = self.lives, 1 - self.life
        at_death = self._level(dead, s)

        def hazard(t: Numbers) -> Array:
            alive = {self.life: lives.side(lives.survival(self.life, t), True)}
            return np.asarray(-np.log(lives.evaluator.conditional(dead, at_death, alive)))

        return hazard

    def band_hazards(self, s: Numbers) -> BandHazards:
        unaffected = self._unaffected_hazard(s)
        if not self.bands.ages.size:
            return self._times_flat_factors(unaffected)
        return lambda t, bands: [self._by_age[band].given(unaffected, s, t) for band in bands]

    def decaying_hazard(self, s: Numbers, t: Numbers) -> Array:
        until = np.minimum(t, s + self.bands.settles_after(self.life))
        return self._decaying.given(self._unaffected_hazard(s), s, until)

    def unaffected_force(self, s: Numbers, t: Numbers) -> Array:
        lives = self.lives
        if lives.has_ties:
            raise InputError(
                f"under {lives.name}, which has no density, a bereaved survivor has no force of "
                "mortality: give the survivors' own mortality, or choose a copula with a density"
            )
        alive = lives.survival(self.life, t)
        point = [self._level(1 - self.life, s), lives.side(alive, True).u]
        log_density = lives.evaluator.log_density(point if self.life else point[::-1])
        relative = np.exp(log_density + self._unaffected_hazard(s)(t))
        return np.asarray(lives.density(self.life, t, alive) * relative)


class SurvivorOfLastInstant(SurvivorUnderCopula):
    """The other life died at the instant when its table kills all who are left.

    That tells the copula only that the other reached that age.
    """

    def _unaffected_hazard(self, s: Numbers) -> Callable[[Numbers], Array]:
        return lambda t: np.asarray(-np.log(self.lives.box_probability(strip(self.life, t, s))))

    def unaffected_force(self, s: Numbers, t: Numbers) -> Array:
        density = self.lives.box_probability(other_alive_at(self.life, s), Exit(self.life, t))
        return np.asarray(density * np.exp(self._unaffected_hazard(s)(t)))
