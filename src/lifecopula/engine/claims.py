"""Payments made when a status fails."""

from __future__ import annotations

import dataclasses
from typing import Any, Self

import numpy as np

from ..numerics.arrays import anywhere, column_sums, greater, largest, lesser
from ..support.checks import Array
from .leg import SLACK, Curves, Leg, Odds, Paths, as_matrix, numbered, weighted_sums
from .payments import holds_in

# Below this, a drop in survival from near 1 has lost digits that the chance of failure keeps.
_RARE = 1e-4


@dataclasses.dataclass(kw_only=True)
class Claims(Leg):
    """`amount`, plus `increase` for each year, when `status` fails; raised to `power`."""

    increase: Any = 0.0
    power: int = 1

    def factored(self) -> tuple[Any, Self]:
        if isinstance(self.increase, float) and not self.increase:
            return super().factored()
        scale = greater(greater(self.amount, abs(self.increase)), 1e-300)
        return scale, self.but(amount=self.amount / scale, increase=self.increase / scale)

    def sum_insured(self, year: Any) -> Any:
        amount = self.amount + self.increase * year if anywhere(self.increase) else self.amount
        return amount if self.power == 1 else amount**self.power

    def discount(self, t: Any) -> Any:
        exponent = self.log_discount(t)
        return np.exp(exponent if self.power == 1 else self.power * exponent)

    def claim_at(self, t: Any) -> Any:
        """The present value of the claim for a failure at `t`."""
        if self.per_year is None:
            year = self.year_at(t) if anywhere(self.increase) else 0.0
            return self.sum_insured(year) * self.discount(t)
        return self._claim_in(np.ceil((t - self.start) * self.per_year) - 1, self.per_year)

    def _claim_in(self, period: Any, per_year: int) -> Any:
        year = period // per_year if anywhere(self.increase) else 0.0
        return self.sum_insured(year) * self.discount(self.date(period + 1, per_year))

    def log_size(self, t: Array) -> Any:
        return self.power * (self.log_discount(t) + np.log1p(abs(self.increase) * (t - self.start)))

    def value(self, odds: Odds, curves: Curves) -> Any:
        value, before, after = self._from_drops(odds, curves)
        likely = after > 0.5
        if not (odds.is_plain and anywhere(likely)):
            return value
        rare = (before - after < _RARE) & likely
        if not anywhere(rare):
            return value
        value = value + np.zeros(odds.size)
        rows = np.flatnonzero(np.broadcast_to(rare, odds.size))
        failed = self.take(rows).but(status=self.status.negated())
        value[rows] = -failed._from_drops(odds.take(rows), {})[0]
        return value

    def _from_drops(self, odds: Odds, curves: Curves) -> tuple[Any, Any, Any]:
        """The value of the drops in the status's probability; and where that starts and ends."""
        if self.per_year is None:
            return self._by_parts(odds, curves)
        m = self.per_year
        first = self.periods_to(self.begin, m, up=False)
        counts = self.periods_to(self.stop, m, up=True) - first
        count = int(largest(counts))
        if count <= 0:
            return 0.0, 0.0, 0.0
        periods = numbered(first, count + 1)
        begins_late = self.begin - self.date(first, m) > SLACK
        ends_early = self.date(first + counts, m) - self.end > SLACK
        if anywhere(begins_late) or anywhere(ends_early):
            low = np.where(begins_late, self.begin, 0.0)
            high = np.where(ends_early, greater(self.end, self.begin), np.inf)
            times = np.clip(self.date(periods, m), low, high)
            levels = as_matrix(odds.probability(self.status, times), count + 1)
        else:
            levels = self.on_grid(odds, first, count + 1, curves)
        claims = weighted_sums(levels, self._claim_in(periods[:-1], m), counts, drops=True)
        last = levels[-1]
        if not isinstance(counts, float) and anywhere(counts < count):
            own = np.maximum(counts, 0).astype(np.intp)
            last = np.broadcast_to(levels, (count + 1, own.size))[own, np.arange(own.size)]
        return claims, levels[0], last

    def _by_parts(self, odds: Odds, curves: Curves) -> tuple[Any, Any, Any]:
        """−∫ claim dS by parts, which needs no density and so suits every copula."""
        stop = greater(self.stop, self.begin)
        ends = np.array(np.broadcast_arrays(self.begin, stop)).reshape(2, -1)
        before, after = as_matrix(odds.probability(self.status, ends), 2)
        after = after + np.zeros(odds.size)
        first_year = self.periods_to(self.begin, 1, up=False)
        offset = self.sum_insured(first_year) * self.discount(self.begin) * (before - after)
        breaks = []
        if anywhere(self.increase):
            breaks = [self.dates(1)]
            times = lesser(breaks[0][1:], stop)
            years = first_year + np.arange(1, len(times) + 1)[:, None]
            steps = (self.sum_insured(years) - self.sum_insured(years - 1)) * self.discount(times)
            left = odds.probability(self.status, times) - after
            offset = offset + column_sums(np.where(times < stop, steps * left, 0.0))

        def interest_lost(leg: _Unwinding, odds: Odds, t: Array) -> Any:
            rate = -leg.power * leg.force_at(t) * leg.claim_at(t)
            return rate * (odds.probability(leg.status, t) - leg.floor)

        leg = _Unwinding(**vars(plain(self)), floor=after)
        lost = leg.integral(interest_lost, odds, breaks, offset, noise_factor=0.1)
        is_unit = (
            not breaks and self.power == 1 and isinstance(self.amount, float) and self.amount == 1
        )
        if is_unit and isinstance(self.increase, float) and (key := self.annuity_key()):
            # The premiums' annuity is the same integral, so it need not be done again.
            certain = self.discount(self.begin) * -np.expm1(-self.force * (stop - self.begin))
            curves[key] = (after * certain - lost) / self.force
        return offset + lost, before, after

    def failure(self, paths: Paths) -> tuple[Array, Array]:
        """On each path, which death in order ends the status, and its time if that is covered."""
        survived = holds_in(self.status, paths.states).sum(axis=0)
        rank = np.clip(survived - 1, 0, len(paths.deaths) - 1)[None]
        time = np.take_along_axis(paths.deaths, rank, axis=0)[0]
        fails = (survived > 0) & (survived <= len(paths.deaths))
        return rank, np.where(fails & (time > self.begin) & (time <= self.end), time, np.nan)

    def realised(self, paths: Paths) -> Array:
        time = self.failure(paths)[1]
        return np.where(np.isnan(time), 0.0, self.claim_at(np.nan_to_num(time)))

    def schedule(self) -> tuple[Array, Array, Self]:
        per_year = self.per_year or 1
        dates = self.dates(per_year).ravel()
        edges = np.clip(dates, self.begin, max(self.end, self.begin))
        ends = edges[1:]
        unit = self.but(begin=edges[:-1], end=ends, stop=ends, amount=1.0, increase=0.0)
        amounts = self.sum_insured(self.year_at(dates[1:] - 0.5 / per_year)) + np.zeros(len(ends))
        return edges[:-1] if self.per_year is None else dates[1:], amounts, unit


_FIELDS = [field.name for field in dataclasses.fields(Claims)]


@dataclasses.dataclass(kw_only=True)
class _Unwinding(Claims):
    """Claims with the probability at `stop` as row data, so that it follows the rows."""

    floor: Any


def plain(leg: Claims) -> Claims:
    """The claims of a leg without the conditions that its subclass adds."""
    return Claims(**{name: leg.__dict__[name] for name in _FIELDS})
