"""A force of mortality times a factor that varies with age, and may decay with time as well."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ..numerics.probability import Probability
from ..numerics.weighted_hazard import over_panel, still_to_come
from ..support.checks import Array, Numbers
from ..support.immutable import replaced
from .age_limits import AgeLimits
from .base import Mortality
from .survival_curve import SurvivalCurve

_PANEL_OF_A_LAW, _OLDEST, _FOR_EVER = 4.0, 200.0, 1e9  # in years
# A table's force grows without bound at its last age, so panels halve in width towards it.
_BEFORE_THE_END = np.append(0.5 ** np.arange(1, 13), 1e-9)
# Nobody lives beyond this cumulative hazard, and greater ones would swamp the digits of the rest.
_MOST_HAZARD = 2000.0


class FactorByAge(NamedTuple):
    """A factor that is linear between its `values` at some `ages`, and flat outside them."""

    ages: Array
    values: Array

    @property
    def is_flat(self) -> bool:
        return len(self.values) == 1

    def at(self, age: Numbers) -> Numbers:
        return float(self.values[0]) if self.is_flat else np.interp(age, self.ages, self.values)


class WeightedHazard:
    """The integral of a `factor` times the force of a `curve`, and times e^(−decay·d) if given.

    Here d is the time since the integral's start. The integrals over whole panels are kept, so each
    further time costs only the part of one panel.
    """

    def __init__(
        self, curve: SurvivalCurve, factor: FactorByAge, decay: float | None = None
    ) -> None:
        self.curve, self.factor, self.decay = curve, factor, decay
        self._ages = _ages_at_edges(curve.age_limits, factor, decay is not None)
        self._first = self._panel_at(0.0, "right")
        self._totals = np.zeros(0)

    def from_issue(self, t: Numbers) -> Array:
        """The integral from issue to `t`, for a weight that does not decay."""
        panel = np.maximum(self._panel_at(t, "left"), self._first)
        total = self._total_at(panel) + self._over(self._start_of(panel), t)
        # Past the end of a table the cumulative hazards are infinite, and their difference is NaN.
        return np.where(np.isnan(total), np.inf, total)

    def between(self, s: Numbers, t: Numbers) -> Array:
        """The decaying integral from `s` to a later `t`."""
        assert self.decay is not None
        # Both ends must come from the same totals, so those must reach the later one first.
        self._extend_to(self._panel_at(np.maximum(s, t), "right") + 1)
        later = np.exp(-self.decay * np.maximum(t - s, 0.0)) * self._still_to_come(t)
        return np.where(t > s, self._still_to_come(s) - later, 0.0)

    def given(self, hazard: Callable[[Array], Array], s: Numbers, t: Numbers) -> Array:
        """The integral from `s` to `t` of another cumulative `hazard`, with this curve's kinks.

        That is a survivor's under a copula. It differs for each `s`, so no totals can be kept.
        """
        first, total, low = self._panel_at(s, "right"), np.zeros(()), s
        # A copula's force can turn sharply just after the death.
        soon = [np.minimum(s + lag, self._start_of(first + 1)) for lag in (0.01, 0.05, 0.25)]
        panels = range(1, np.max(self._panel_at(t, "left") - first, initial=0) + 2)
        for end in [*soon, *(self._start_of(first + k) for k in panels)]:
            high = np.clip(end, s, np.maximum(s, t))
            part = over_panel(hazard, low, high, self._factors(low, high), self.decay)
            total = total + (part * np.exp(self.decay * (s - low)) if self.decay else part)
            low = high
        return total

    def _panel_at(self, t: Numbers, side: str) -> Array:
        found = np.searchsorted(self._ages[:-1], self.curve.age + t, side)  # type: ignore[call-overload]
        return np.asarray(found - 1)

    def _start_of(self, panel: Array) -> Array:
        return np.asarray(np.maximum(self._ages.take(panel, mode="clip") - self.curve.age, 0.0))

    def _factors(self, low: Numbers, high: Numbers) -> tuple[Numbers, Numbers]:
        return self.factor.at(self.curve.age + low), self.factor.at(self.curve.age + high)

    def _over(self, low: Numbers, high: Numbers) -> Array:
        hazard = self.curve.cumulative_hazard
        if self.decay is None:
            return over_panel(hazard, low, high, self._factors(low, high))

        def capped(t: Array) -> Array:
            return np.asarray(np.fmin(hazard(t), _MOST_HAZARD))

        return over_panel(capped, low, high, self._factors(low, high), self.decay)

    def _still_to_come(self, t: Numbers) -> Array:
        assert self.decay is not None
        following = self._panel_at(t, "right") + 1
        end = self._start_of(following)
        beyond = np.exp(-self.decay * (end - t)) * self._total_at(following)
        return np.asarray(self._over(t, end) + beyond)

    def _total_at(self, panel: Array) -> Array:
        self._extend_to(panel)
        rows = self._totals[0]
        position = (panel - self._first) * rows.size + np.arange(rows.size).reshape(rows.shape)
        return np.asarray(self._totals.take(position))

    def _extend_to(self, panel: Array) -> None:
        """Keep the total up to each edge as far as this panel's, or with decay that from it on."""
        count = int(np.max(panel - self._first, initial=1)) + 1
        if count <= len(self._totals):
            return
        rows = np.zeros(np.shape(self.curve.cumulative_hazard(0.0)), int)
        edges = self._start_of(np.add.outer(np.arange(count), self._first + rows))
        panels = self._over(edges[:-1], edges[1:])
        if self.decay is None:
            self._totals = np.concatenate([np.zeros_like(panels[:1]), np.cumsum(panels, axis=0)])
        else:
            self._totals = still_to_come(panels, edges, self.decay)


def _ages_at_edges(limits: AgeLimits, factor: FactorByAge, decays: bool) -> Array:
    """The ages between which both the force and the factor are smooth."""
    ages = np.arange(0.0, _OLDEST, _PANEL_OF_A_LAW)
    if limits.birthday is not None:
        ages = np.arange(limits.birthday % 1, _OLDEST)
    if (end := limits.last_instant or limits.limit) < math.inf:
        ages = np.append(ages[ages < end], end - _BEFORE_THE_END)
    if not decays:  # where the factor is flat, one panel of any length is exact
        ages = ages[(ages > factor.ages[0]) & (ages < factor.ages[-1])]
    return np.unique(np.concatenate([[-1.0], ages, factor.ages, [_FOR_EVER]]))


class ScaledByAge(Mortality):
    """A model whose force is multiplied by a `factor` of the attained age."""

    def __init__(self, base: Mortality, factor: FactorByAge) -> None:
        self.base, self.factor = base, factor

    @property
    def _age_limits(self) -> AgeLimits:
        return self.base._age_limits

    def _survival(self, t: Numbers, age: Numbers) -> Probability:
        return Probability.of_survival(np.fmin(self._cumulative_hazard(t, age), 1e300))

    def _cumulative_hazard(self, t: Numbers, age: Numbers) -> Array:
        return WeightedHazard(SurvivalCurve(self.base, age), self.factor).from_issue(t)

    def _force(self, t: Numbers, age: Numbers) -> Array:
        return np.asarray(self.factor.at(age + t) * self.base._force(t, age))

    def _in_year(self, year: Numbers, age: Numbers) -> Mortality:
        return replaced(self, base=self.base._in_year(year, age))
