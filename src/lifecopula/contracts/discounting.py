"""The arithmetic of discounting at rates that are not level, on unchecked times."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from ..support.checks import Array, Numbers
from .short_rates import RatePaths, ShortRate

_STEP = 1e-4  # in years, for the slope of a smooth curve


def slope_at(smooth: Callable[[Numbers], Numbers], t: Numbers) -> Array:
    return np.asarray((smooth(t + _STEP) - smooth(t - _STEP)) / (2 * _STEP))


class Curve:
    """The discount factor e^(−`exponent`), whose forward rate can jump only at the `knots`."""

    # Where the user's rates end, if nothing was said of what follows.
    unconfirmed_after = np.inf

    def __init__(self, exponent: Callable[[Numbers], Array], knots: Array | None = None) -> None:
        self.exponent, self.knots = exponent, np.zeros(1) if knots is None else knots

    def force(self, t: Numbers) -> Array:
        return slope_at(self.exponent, t)


class SpotCurve(Curve):
    """Spot rates, with a level forward rate between their maturities."""

    def __init__(self, rates: Array, maturities: Array, extrapolate: str | None) -> None:
        super().__init__(self._exponent, np.append(0.0, maturities))
        self._exponents = self.knots * np.log1p(np.append(0.0, rates))
        forwards = np.diff(self._exponents) / np.diff(self.knots)
        last = forwards[-1] if extrapolate == "forward" else self._exponents[-1] / self.knots[-1]
        self._forwards = np.append(forwards, last)
        self.unconfirmed_after = np.inf if extrapolate else maturities[-1]

    def _exponent(self, t: Numbers) -> Array:
        beyond = np.maximum(t - self.knots[-1], 0.0) * self._forwards[-1]
        return np.asarray(np.interp(t, self.knots, self._exponents) + beyond)

    def force(self, t: Numbers) -> Array:
        return np.asarray(self._forwards[np.searchsorted(self.knots[1:], t, side="right")])


class BondPrices(Curve):
    """The mean discount factor of a random rate, with every effective spot rate `shift`ed."""

    def __init__(self, model: ShortRate, shift: float) -> None:
        super().__init__(self._shifted if shift else model.exponent)
        self.model, self.shift = model, shift

    def _shifted(self, t: Numbers) -> Array:
        t = np.where(np.abs(t) < 1e-9, 1e-9, t)
        return np.asarray(t * np.log(np.exp(self.model.exponent(t) / t) + self.shift))

    def for_power(self, power: int) -> Curve:
        """The curve whose discount factor, raised to this power, is E[v(t)^power]."""
        return Curve(lambda t: self.model.exponent(t, power) / power)


def on_paths(paths: RatePaths) -> Curve:
    """A curve for each simulated path. Times have the paths on their last axis."""
    return Curve(paths.exponent, np.arange(len(paths.integrals)) / paths.per_year)
