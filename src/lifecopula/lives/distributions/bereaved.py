"""Bereavement: the lives follow a copula until the first death, which moves the survivor's force.

`survivor.py` gives that force, and `widowed_integrals.py` the probability of being widowed. A book
of otherwise independent lives takes the faster way of `forward_grid.py`.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Self

import numpy as np

from ...mortality.survival_curve import SurvivalCurve
from ...numerics.arrays import anywhere, greater, lesser
from ...numerics.dates import PaymentDates
from ...support.checks import Array, Numbers
from ..bereavement import NO_BEREAVEMENT, Bereavement
from ..distribution import INSTANT, Exit, JointDistribution, Lifetimes, SurvivalGrid, kinks_of
from .bands import Bands
from .copula import CopulaLifetimes
from .forward_grid import ForwardGrid
from .forward_pass import ForwardPass
from .survivor import Survivor, SurvivorOfLastInstant, SurvivorOnTable, SurvivorUnderCopula
from .two_lives import other_alive_at, strip
from .widowed_integrals import over_death_dates, widowed_at_dates
from .widowhood import Widowhood

# Closer than this many years to the end of a table, survival is lost in rounding.
_SHORT_OF_END = 1e-7
_COUPLES_IN_A_PASS = 256  # a pass through time takes up to 100 kB for each band
_FASTEST = 10  # factors that speed things up by more than this would need too many steps


class BereavedLifetimes(Widowhood):
    """The lives of `base`, each with a row of the `bereavement`'s factors.

    `survivor_curves`, if given, replace the force that the copula gives to a survivor.
    """

    base: CopulaLifetimes

    def __init__(
        self,
        base: CopulaLifetimes,
        bereavement: Bereavement,
        survivor_curves: Sequence[SurvivalCurve] | None = None,
    ) -> None:
        super().__init__(base, Bands(bereavement))
        self.survivor_curves, self._instant = survivor_curves, INSTANT if base.has_ties else 0.0
        self.rounding_error, self.is_costly = max(base.rounding_error, 1e-11), True
        # Under a half-life, the integral for each date goes back over decades of deaths.
        self.is_slow_without_grid = self.bands.decay is not None
        # Whether, once the last band is reached, the date of the death no longer matters.
        self.ignores_death_date = survivor_curves is not None or base.is_independent
        # Pieces of a second or less keep both threads busy, and a progress bar moving.
        self.rows_at_once = 4096 if self.ignores_death_date else 16

    def take(self, rows: Array) -> Self:
        taken = super().take(rows)
        if self.survivor_curves:
            taken.survivor_curves = [curve.take(rows) for curve in self.survivor_curves]
        return taken

    def curves_of(self, life: int) -> Sequence[SurvivalCurve]:
        return (
            (self.curves[life], self.survivor_curves[life])
            if self.survivor_curves
            else (self.curves[life],)
        )

    def survival_bound(self, life: int, t: Numbers) -> Numbers:
        """Not a strict bound, but it falls no faster than the life's survival does."""
        slowest = np.minimum(
            *(c.cumulative_hazard(t) for c in (self.curves[life], self.widowed_curve(life)))
        )
        bound: Numbers = np.exp(-self.bands.slowest(life) * slowest)
        return bound

    def kinks(self, start: Numbers, stop: Numbers) -> list[Array]:
        own = [
            kink for curve in self.survivor_curves or () for kink in kinks_of(curve, start, stop)
        ]
        return [*super().kinks(start, stop), *own]

    def widowed_curve(self, survivor: int) -> SurvivalCurve:
        """The mortality that the factors multiply, if the date of the death does not matter."""
        return (self.survivor_curves or self.curves)[survivor]

    def survivor(self, life: int) -> Survivor:
        if self.ignores_death_date:
            return SurvivorOnTable(life, self.bands, self.widowed_curve(life), self._instant)
        return SurvivorUnderCopula(life, self.bands, self.base, self._instant)

    def first_death(self, life: int, s: Numbers) -> Numbers:
        if self.base.is_independent:
            density = self.both_alive(s) * self.curves[life].force(s)
            return np.where(density < math.inf, density, 0.0)
        return self._first_death_outlasted(life, s, s + self._instant)

    def _first_death_outlasted(self, life: int, s: Numbers, until: Numbers) -> Numbers:
        density = self.base.box_probability(other_alive_at(life, until), Exit(life, s))
        return density * self.spared(s)

    def spared(self, t: Numbers) -> Numbers:
        """The probability that no shock on the couple has come by `t`."""
        return 1.0

    def married_force(self, life: int, s: Numbers) -> Array:
        if self.base.is_independent:
            return self.curves[life].force(s)
        return super().married_force(life, s)

    def both_alive(self, t: Numbers) -> Numbers:
        if self.base.is_independent:
            first, second = (curve.cumulative_hazard(t) for curve in self.curves)
            return np.asarray(np.exp(-first - second) * self.spared(t))
        return self.base.box_probability(strip(0, t, t)) * self.spared(t)

    def _density(self, exit: Exit, after: Numbers) -> Numbers:
        """The exit is the first death or, if the other life may be dead by then, the second."""
        life, t = exit.life, exit.time
        value = self.first_death(life, t) * np.exp(-self.cumulative_hazard(1 - life, t, after))
        if not anywhere(after < t):
            return value
        if self.base.has_ties:
            tied = self._first_death_outlasted(life, t, greater(t - INSTANT, 0.0))
            value = np.where(after < t, tied, value)
        curve = self.widowed_curve(life)
        end = curve.age_limits.limit - curve.age
        t = np.where(t < end, lesser(t, end - _SHORT_OF_END), t)
        value = value + self._at_last_instant(life, after, t - 2 * INSTANT, t, dying=True)
        return value + over_death_dates(self, life, after, t - 2 * INSTANT, t, dying=True)

    def _widowed(self, survivor: int, after: Numbers, by: Numbers | None, t: Numbers) -> Numbers:
        """P(`survivor` is alive at `t`, widowed after `after` and by `by`)."""
        end = t if by is None else lesser(by, t)
        if not anywhere(after < end):
            return 0.0
        shares_limits = np.ndim(after) < 2 and (
            by is None or np.ndim(by) < 2 or not anywhere(end < t)
        )
        if self.ignores_death_date and np.ndim(t) == 2 and shares_limits:
            latest = math.inf if by is None or np.ndim(by) == 2 else by
            value = widowed_at_dates(self, survivor, after, latest, np.asarray(t))
        else:
            value = over_death_dates(self, survivor, after, end, t)
        return value + self._at_last_instant(survivor, after, end, t)

    def _at_last_instant(
        self, survivor: int, after: Numbers, by: Numbers, t: Numbers, dying: bool = False
    ) -> Numbers:
        """Those widowed at the instant when the other life's table kills all who are left.

        That death has a probability rather than a density, so the integral misses it. If `dying`,
        this is the density of their deaths at `t`.
        """
        curve = self.curves[1 - survivor]
        if curve.age_limits.last_instant is None:
            return 0.0
        s = curve.age_limits.last_instant - curve.age
        last = self.survivor(survivor)
        if not self.ignores_death_date:
            last = SurvivorOfLastInstant(survivor, self.bands, self.base, 0.0)
        left = self.both_alive(s) * np.exp(-last.cumulative_hazard(s, greater(t, s)))
        if dying:
            left = left * last.force(s, greater(t, s))
        return np.where((after <= s) & (s < by) & np.isfinite(left), left, 0.0)

    @property
    def has_grid(self) -> bool:
        return True

    @property
    def rows_on_grid(self) -> int:
        return _COUPLES_IN_A_PASS

    def grid(self, dates: PaymentDates) -> SurvivalGrid:
        is_followed = self.bands.speed <= _FASTEST and not self.bands.has_too_many_terms
        if self.base.is_independent and is_followed:
            return ForwardGrid(self.curves, dates, self._forward_pass, keeps_tables=False)
        return GridOfIntegrals(self, dates)

    def _forward_pass(self) -> tuple[ForwardPass, Array]:
        zeros = np.zeros(np.broadcast(*self.row_data()).size)
        curves = [
            SurvivalCurve(curve.mortality, curve.age + zeros, curve.year)
            for curve in (*self.curves, *(self.survivor_curves or ()))
        ]
        return ForwardPass(curves, self.bands, keeps_tables=False), np.arange(len(zeros))

    def _draw_as_married(self, size: int, random: np.random.Generator) -> Lifetimes:
        return self.base.draw(size, random)


def as_widowhood(distribution: JointDistribution) -> Widowhood | None:
    """Two lives as a first death and what follows it. A copula alone is given factors of 1."""
    if isinstance(distribution, CopulaLifetimes) and len(distribution.curves) == 2:
        return BereavedLifetimes(distribution, NO_BEREAVEMENT)
    return distribution if isinstance(distribution, Widowhood) else None


class GridOfIntegrals:
    """A grid on which a life is alive if both are, or if it is widowed."""

    def __init__(self, distribution: BereavedLifetimes, dates: PaymentDates) -> None:
        base = distribution.base.grid(dates)
        self.distribution = distribution
        self.both = base.all_alive() * distribution.spared(dates.times)
        self.rounding_error = base.rounding_error
        self.times = np.broadcast_to(dates.times, self.both.shape)

    def all_alive(self) -> Array:
        return self.both

    def alive_with_other_at(self, life: int, time: Numbers) -> Array:
        return np.asarray(self.both + self.distribution._widowed(life, time, None, self.times))
