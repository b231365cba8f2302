"""Payments that are made while a status holds: annuities, premiums, endowments and pensions.

With P(t) the probability that the status holds, b(t) the yearly amount, v(t) the discount factor
and m the frequency:

    in instalments    Σ b(tₖ)/m·v(tₖ)·P(tₖ),  over the payment dates tₖ
    continuously      ∫ b(t)·v(t)·P(t) dt
"""

from __future__ import annotations

import dataclasses
from typing import Self

import numpy as np

from ..numerics.arrays import anywhere, greater, largest, lesser
from ..support.checks import Array, Numbers
from .leg import DATE_TOLERANCE, Leg, SharedResults
from .sources import ProbabilitySource, SamplePaths
from .sums import period_numbers, weighted_sums

# Far enough past a date to count as later than it.
_JUST_AFTER = 4 * DATE_TOLERANCE


@dataclasses.dataclass(kw_only=True)
class Payments(Leg):
    """Pays `amount` a year while `status` holds."""

    due: bool = True
    growth: Numbers = 0.0  # the log of the yearly factor of increase
    first_increase: Numbers = 1.0  # in years from `start`. The others follow yearly
    # An endowment is one payment, at `start`. It belongs to the policy year that ends then.
    is_endowment: bool = False
    # A surrender value is paid yearly in arrears, and only on the policies that then lapse.
    is_surrender: bool = False

    @property
    def lag(self) -> int:
        """The number of periods from the start of a period to its payment."""
        return 0 if self.due else 1

    @property
    def maturity(self) -> Numbers:
        return self.start if self.is_endowment else self.end

    def policy_year(self, t: Numbers) -> Numbers:
        return (
            np.maximum(np.ceil(t - DATE_TOLERANCE) - 1, 0.0)
            if self.is_endowment
            else super().policy_year(t)
        )

    def yearly_factor(self, t: Numbers) -> Numbers:
        factor = super().yearly_factor(t)
        if not self.is_surrender or self.log_persistency is None:
            return factor
        year = self.policy_year(t)
        return np.asarray(factor * -np.expm1(self.log_in_force(year + 1) - self.log_in_force(year)))

    def lapsing_at(self, years: Numbers) -> Self:
        leg = super().lapsing_at(years)
        return leg.replace(begin=greater(leg.begin, years - 1)) if self.is_surrender else leg

    def within(self, years: Numbers) -> Self:
        return super().within(years + _JUST_AFTER if self.is_endowment else years)

    def arising_between(self, low: Numbers, high: Numbers) -> Self:
        if self.is_endowment:
            low, high = low + _JUST_AFTER * np.sign(low), high + _JUST_AFTER
        return super().arising_between(low, high)

    def counting_claims(self) -> Self | None:
        return self.replace(amount=1.0, schedule=None) if self.is_endowment else None

    def periods(self, per_year: int) -> tuple[Numbers, Numbers]:
        """The first period that is paid, and how many are."""
        first = self.periods_to(self.begin, per_year, up=self.due)
        return first, self.periods_to(self.horizon, per_year, up=self.due) - first

    def _increases_at(self, t: Numbers) -> Numbers:
        """The number of increases by a time at which there is none."""
        return greater(self.year_at(t + (1 - self.first_increase)), 0.0)

    def _increases_by(self, periods: Array, per_year: int) -> Numbers:
        """Those in each period's payment. One in arrears does not have that of its own date."""
        if isinstance(self.first_increase, float) and self.first_increase == 1:
            return periods // per_year
        nudge = _JUST_AFTER if self.due else -_JUST_AFTER
        return self._increases_at(self.date(periods + self.lag, per_year) + nudge)

    def _dates_of_increase(self) -> Array:
        return self.replace(start=self.start + self.first_increase % 1).dates(1)

    def instalments(self, periods: Array, per_year: int) -> Array:
        """The present value of the payment for each period."""
        exponent = self.log_discount(self.date(periods + self.lag, per_year))
        if anywhere(self.growth):
            exponent = exponent + self.growth * self._increases_by(periods, per_year)
        worth: Array = np.exp(exponent) * (self.amount / per_year)
        return (
            worth * self.yearly_factor(self.date(periods, per_year))
            if self.varies_by_policy_year
            else worth
        )

    def _rate(self, t: Numbers) -> Array:
        """The discounted rate of continuous payment."""
        exponent = self.log_discount(t)
        if anywhere(self.growth):
            exponent = exponent + self.growth * self._increases_at(t)
        rate: Array = np.exp(exponent) * self.amount
        return rate * self.yearly_factor(t) if self.varies_by_policy_year else rate

    def log_payment_size(self, t: Array) -> Numbers:
        return self.log_discount(t) + self.growth * (t - self.start)

    def last_dependence(self) -> Numbers:
        if self.per_year is None:
            return self.end
        first, count = self.replace(horizon=lesser(self.end, 1e12)).periods(self.per_year)
        return np.where(count > 0, self.date(first + count - 1 + self.lag, self.per_year), 0.0)

    def _value(self, probabilities: ProbabilitySource, shared: SharedResults) -> Numbers:
        if self.per_year is None:
            key = self.annuity_key() if isinstance(self.growth, float) and not self.growth else None
            if key and key in shared:
                return self.amount * shared[key]
            return self.integral(
                lambda leg, probabilities, t: (
                    leg._rate(t) * probabilities.probability(leg.status, t)
                ),
                probabilities,
                [self._dates_of_increase()] if anywhere(self.growth) else [],
            )
        first, counts = self.periods(self.per_year)
        count = int(largest(counts))
        if count <= 0:
            return 0.0
        values = self.probabilities_at_dates(probabilities, first + self.lag, count, shared)
        instalments = self.instalments(period_numbers(first, count), self.per_year)
        return weighted_sums(values, instalments, counts)

    def _paid_before(self, t: Array) -> Array:
        """The present value of all that falls due before `t`, if everything were paid.

        `t` has a column for each path, and under random interest so have the discount factors.
        """

        def total_of_first(count: Array, each: Array) -> Array:
            totals = np.concatenate([np.zeros((1, each.shape[1])), np.cumsum(each, axis=0)])
            return np.take_along_axis(totals, count, axis=0)

        if self.per_year is not None:
            first, count = self.periods(self.per_year)
            periods = first + np.arange(largest(count))
            passed = np.searchsorted(self.date(periods + self.lag, self.per_year), t)
            return total_of_first(passed, self.instalments(periods[:, None], self.per_year))
        knots = np.concatenate([self._dates_of_increase(), *self.jump_times()])
        knots = np.unique(np.clip(knots, self.begin, max(self.horizon, self.begin)))

        def piece(low: Array, high: Array) -> Array:
            half = (self.log_discount(low) - self.log_discount(high)) / 2
            mean = self._rate((low + high) / 2) * np.where(half, np.sinh(half) / half, 1)
            return np.asarray(mean * (high - low))

        t = np.clip(t, knots[0], knots[-1])
        k = np.searchsorted(knots, t, side="right") - 1
        return total_of_first(k, piece(knots[:-1, None], knots[1:, None])) + piece(knots[k], t)

    def _realised(self, paths: SamplePaths) -> Array:
        ends = np.pad(paths.deaths, ((1, 1), (0, 0)), constant_values=(0.0, np.inf))
        paid = np.diff(self._paid_before(ends), axis=0)
        return np.asarray((paid * self.status.holds_given(paths.alive)).sum(axis=0))

    def cash_flow_lines(self) -> tuple[Array, Array, Self]:
        if self.per_year is None:
            rises = np.clip(self._dates_of_increase(), self.begin, max(self.horizon, self.begin))
            edges = np.union1d(self._year_edges(), rises)
            times, shares = edges[:-1], np.diff(edges)
            inside = times + shares / 2
            years = self._increases_at(inside)
        else:
            first, count = self.periods(self.per_year)
            periods = first + np.arange(max(largest(count), 0) + 1)
            edges, years = (
                np.asarray(self.date(periods, self.per_year)),
                self._increases_by(periods[:-1], self.per_year),
            )
            times, inside = edges[:-1] if self.due else edges[1:], edges[:-1]
            shares = np.full(len(times), 1 / self.per_year)
        unit = self.replace(
            begin=edges[:-1], horizon=edges[1:], amount=1 / shares, growth=0.0, schedule=None
        )
        stepped = self.replace(log_persistency=None).yearly_factor(inside)
        return times, self.amount * shares * np.exp(self.growth * years) * stepped, unit
