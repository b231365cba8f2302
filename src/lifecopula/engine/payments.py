"""Payments made while a status holds: annuities, premiums, endowments and pensions."""

from __future__ import annotations

import dataclasses
from typing import Any, Self

import numpy as np

from ..lives.truth import Truth
from ..numerics.arrays import anywhere, largest, lesser
from ..support.checks import Array
from .leg import Curves, Leg, Odds, Paths, numbered, weighted_sums


@dataclasses.dataclass(kw_only=True)
class Payments(Leg):
    """`amount` a year while `status` holds, provided that `condition` held at `start`."""

    due: bool = True
    growth: Any = 0.0  # the log of the yearly factor
    condition: Truth | None = None

    def _periods(self, per_year: int) -> tuple[Any, Any]:
        """The first period that is paid, and how many are."""
        first = self.periods_to(self.begin, per_year, up=self.due)
        return first, self.periods_to(self.stop, per_year, up=self.due) - first

    def _instalments(self, periods: Array, per_year: int) -> Array:
        exponent = self.log_discount(self.date(periods if self.due else periods + 1, per_year))
        if anywhere(self.growth):
            exponent = exponent + self.growth * (periods // per_year)
        return np.asarray(np.exp(exponent) * (self.amount / per_year))

    def _rate(self, t: Any) -> Any:
        """The discounted rate of continuous payment."""
        exponent = self.log_discount(t)
        if anywhere(self.growth):
            exponent = exponent + self.growth * self.year_at(t)
        return self.amount * np.exp(exponent)

    def log_size(self, t: Array) -> Any:
        return self.log_discount(t) + self.growth * (t - self.start)

    def last_dependence(self) -> Any:
        if self.per_year is None:
            return self.end
        first, count = self.but(stop=lesser(self.end, 1e12))._periods(self.per_year)
        return np.where(count > 0, self.date(first + count - self.due, self.per_year), 0.0)

    def statuses(self) -> list[Truth]:
        return [self.status] if self.condition is None else [self.status, self.condition]

    def value(self, odds: Odds, curves: Curves) -> Any:
        if self.condition is not None:
            odds, curves = odds.given(self.condition, self.start), {}
        if self.per_year is None:
            key = self.annuity_key() if isinstance(self.growth, float) and not self.growth else None
            if key and key in curves:
                return self.amount * curves[key]
            return self.integral(
                lambda leg, odds, t: leg._rate(t) * odds.probability(leg.status, t),
                odds,
                [self.dates(1)] if anywhere(self.growth) else [],
            )
        first, counts = self._periods(self.per_year)
        count = int(largest(counts))
        if count <= 0:
            return 0.0
        chances = self.on_grid(odds, first if self.due else first + 1, count, curves)
        instalments = self._instalments(numbered(first, count), self.per_year)
        return weighted_sums(chances, instalments, counts)

    def _paid_before(self, t: Array) -> Array:
        """The present value of all that falls due before `t`, if everything were paid."""
        if self.per_year is not None:
            first, count = self._periods(self.per_year)
            periods = first + np.arange(count)
            paid = np.append(0.0, np.cumsum(self._instalments(periods, self.per_year)))
            return np.asarray(
                paid[np.searchsorted(self.date(periods + (not self.due), self.per_year), t)]
            )
        knots = self.dates(1).ravel()
        if self.curve is not None:
            knots = np.append(knots, self.curve._knots()[0])
        knots = np.unique(np.clip(knots, self.begin, max(self.stop, self.begin)))

        def piece(low: Array, high: Array) -> Array:
            middle, width = (low + high) / 2, high - low
            half = self.force_at(middle) * width / 2
            return np.asarray(self._rate(middle) * width * np.where(half, np.sinh(half) / half, 1))

        paid = np.append(0.0, np.cumsum(piece(knots[:-1], knots[1:])))
        t = np.clip(t, knots[0], knots[-1])
        k = np.searchsorted(knots, t, side="right") - 1
        return np.asarray(paid[k] + piece(knots[k], t))

    def realised(self, paths: Paths) -> Array:
        ends = np.pad(paths.deaths, ((1, 1), (0, 0)), constant_values=(0.0, np.inf))
        paid = np.diff(self._paid_before(ends), axis=0)
        total = (paid * holds_in(self.status, paths.states)).sum(axis=0)
        if self.condition is None:
            return np.asarray(total)
        deaths_by_start = (paths.deaths <= self.start).sum(axis=0)
        state = np.take_along_axis(paths.states, deaths_by_start[None], axis=0)[0]
        return np.asarray(total * holds_in(self.condition, state))

    def schedule(self) -> tuple[Array, Array, Self]:
        per_year = self.per_year or 1
        if self.per_year is None:
            edges = np.clip(self.dates(1).ravel(), self.begin, max(self.stop, self.begin))
            times, shares = edges[:-1], np.diff(edges)
            years = self.year_at(times + shares / 2)
        else:
            first, count = self._periods(per_year)
            periods = first + np.arange(max(count, 0) + 1)
            edges, years = self.date(periods, per_year), periods[:-1] // per_year
            times, shares = edges[:-1] if self.due else edges[1:], 1 / per_year + 0 * years
        unit = self.but(begin=edges[:-1], stop=edges[1:], amount=1 / shares, growth=0.0)
        return times, self.amount * shares * np.exp(self.growth * years), unit


def holds_in(status: Truth, states: Array) -> Array:
    return np.array([status.holds(state) for state in range(1 << status.lives)])[states]
