"""Vasicek's model of the short rate r, and that of Cox, Ingersoll and Ross.

In both, dr = speed·(mean − r)·dt + volatility·dW, with √r before dW in the second. With I(t) the
integral of r, the discount factor is v(t) = e^(−I(t)). All that is needed of either model is

    E[exp(−m·I(t) − u·r(t))] = exp(−A − B·r(0))

A bond's price is that for m = 1 and u = 0.
"""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from typing import NamedTuple

import numpy as np

from ..support import checks
from ..support.checks import Array, Numbers, Range
from ..support.immutable import Immutable

_RATES = Range(-1, 1, "neither")


class ShortRate(Immutable, ABC):
    """A force of interest that starts at `rate`, and reverts to `mean`."""

    allowed_rates = _RATES
    steps_a_year = 1  # the fewest with which simulated integrals are right

    def __init__(self, rate: float, speed: float, mean: float, volatility: float) -> None:
        hint = ", which is a force such as 0.05 for about 5%,"
        self.rate = checks.number(rate, f"rate{hint}", self.allowed_rates)
        self.speed = checks.number(speed, "speed", Range(1e-4, 100))
        self.mean = checks.number(mean, f"mean{hint}", self.allowed_rates)
        self.volatility = checks.number(volatility, "volatility", Range(0, 1))

    @abstractmethod
    def _terms(self, t: Numbers, m: float, u: Numbers) -> tuple[Numbers, Numbers]:
        """A and B."""

    @abstractmethod
    def _next(self, rates: Array, years: float, random: np.random.Generator) -> Array:
        """Draws of the rates so many years later, from their exact distribution."""

    @abstractmethod
    def _variance_a_year(self, rates: Array) -> Numbers: ...

    def exponent(self, t: Numbers, power: float = 1.0) -> Array:
        """−log E[v(t)^power]."""
        a, b = self._terms(t, power, 0.0)
        return np.asarray(a + b * self.rate)

    def joint_exponent(self, s: Numbers, t: Numbers) -> Array:
        """−log E[v(s)·v(t)]. From the earlier time on, the later factor is a bond's price."""
        onward, slope = self._terms(np.abs(t - s), 1.0, 0.0)
        a, b = self._terms(np.minimum(s, t), 2.0, slope)
        return np.asarray(onward + a + b * self.rate)

    def draw(self, years: int, per_year: int, size: int, random: np.random.Generator) -> RatePaths:
        """Some paths of I, at so many dates in each year."""
        per_year = math.lcm(per_year, self.steps_a_year)
        # Given the rates at both its ends, the integral over a step is normal in Vasicek's model.
        # In the other it is nearly so, with a bias of under 1e-6 in a price.
        step, speed = 1 / per_year, self.speed
        weight = math.tanh(speed * step / 2) / speed
        spread = max(step - 2 * weight, 0.0) / speed**2
        rates, integrals = np.full(size, self.rate), np.zeros((years * per_year + 1, size))
        for k in range(years * per_year):
            earlier, rates = rates, self._next(rates, step, random)
            expected = self.mean * step + (earlier + rates - 2 * self.mean) * weight
            deviation = np.sqrt(spread * self._variance_a_year((earlier + rates) / 2))
            integrals[k + 1] = integrals[k] + expected + deviation * random.standard_normal(size)
        return RatePaths(integrals, per_year)


class Vasicek(ShortRate):
    def _terms(self, t: Numbers, m: float, u: Numbers) -> tuple[Numbers, Numbers]:
        # m·I + u·r is normal, so this is its mean less half of its variance.
        speed, half_variance = self.speed, self.volatility**2 / 2
        faded, pull = np.expm1(-speed * np.asarray(t)) / -speed, m - u * speed
        convexity = half_variance * (m / speed) ** 2
        linear = convexity - half_variance * u * u - self.mean * pull
        square = half_variance * pull * pull / (2 * speed)
        return (self.mean * m - convexity) * t + faded * (linear + square * faded), u + pull * faded

    def _next(self, rates: Array, years: float, random: np.random.Generator) -> Array:
        kept = math.exp(-self.speed * years)
        deviation = self.volatility * math.sqrt((1 - kept**2) / (2 * self.speed))
        return (
            self.mean + (rates - self.mean) * kept + deviation * random.standard_normal(len(rates))
        )

    def _variance_a_year(self, rates: Array) -> Numbers:
        return self.volatility**2


class CoxIngersollRoss(ShortRate):
    allowed_rates, steps_a_year = Range(0, 1, "low"), 4

    def _terms(self, t: Numbers, m: float, u: Numbers) -> tuple[Numbers, Numbers]:
        # B obeys B′ = m − speed·B − volatility²·B²/2 from u, and A′ = speed·mean·B.
        half_variance = max(self.volatility**2 / 2, 1e-100)
        root = math.sqrt(self.speed**2 + 4 * half_variance * m)
        limit = 2 * m / (self.speed + root)
        bend = half_variance * (u - limit) * -np.expm1(-root * np.asarray(t)) / root
        b = limit + (u - limit) * np.exp(-root * np.asarray(t)) / (1 + bend)
        return self.speed * self.mean * (limit * t + np.log1p(bend) / half_variance), b

    def _next(self, rates: Array, years: float, random: np.random.Generator) -> Array:
        kept = math.exp(-self.speed * years)
        if self.volatility < 1e-6:
            return self.mean + (rates - self.mean) * kept
        scale = self.volatility**2 * (1 - kept) / (4 * self.speed)
        freedom = max(4 * self.speed * self.mean / self.volatility**2, 1e-100)
        return scale * random.noncentral_chisquare(freedom, rates * kept / scale)

    def _variance_a_year(self, rates: Array) -> Numbers:
        return self.volatility**2 * rates


class RatePaths(NamedTuple):
    """Simulated integrals of the rate, with a row for each date and a column for each path."""

    integrals: Array
    per_year: int

    def exponent(self, t: Numbers) -> Array:
        """−log v(t) on each path, along the last axis. It is straight between the dates."""
        steps = np.clip(np.multiply(t, self.per_year), 0, len(self.integrals) - 1)
        row, paths = np.minimum(steps.astype(int), len(self.integrals) - 2), self.integrals.shape[1]
        before, after = (self.integrals[row + k, np.arange(paths)] for k in (0, 1))
        return np.asarray(before + (steps - row) * (after - before))
