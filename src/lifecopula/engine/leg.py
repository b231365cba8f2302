"""Legs: the streams of payments into which every benefit, premium and expense breaks down.

A leg is either payments while a status holds (`payments.py`) or claims when it fails (`claims.py`).
This module has what they share: dates, discounting, schedules and lapses.
"""

from __future__ import annotations

import dataclasses
import math
from abc import abstractmethod
from collections.abc import Callable, Sequence
from typing import Self

import numpy as np

from ..contracts.discounting import BondPrices, Curve, slope_at
from ..lives.probabilities import Condition
from ..lives.truth_table import TruthTable
from ..numerics.arrays import greater, largest, lesser, stacked
from ..numerics.quadrature import integrate
from ..support.checks import Array, Numbers
from .sources import ProbabilitySource, SamplePaths
from .sums import as_matrix, period_numbers
from .yearly_values import YearlyValues

# Two dates that are closer than this many periods are the same date, which rounding has split.
DATE_TOLERANCE = 1e-9

# Probabilities at payment dates, and integrals, that one leg of a block leaves for the others.
SharedResults = dict[tuple[object, ...], Array]
_SINGLE_VALUES = frozenset([float, int, bool, type(None)])


# This is not an abstract base class, because isinstance is slow on those.
@dataclasses.dataclass(kw_only=True)
class Leg:
    """A stream of payments that depends on `status`.

    Each number is a float, or an array with a value for each policy. Times are years from issue.
    Periods and years of payment count from `start`. Only what falls between `begin` and `end` is
    paid, and it is discounted to `now`. `horizon` is `end`, or any earlier time at which nothing is
    left.
    """

    status: TruthTable
    start: Numbers
    begin: Numbers
    end: Numbers
    per_year: int | None  # the frequency; None is continuous
    amount: Numbers = 1.0
    force_of_interest: Numbers = 0.0
    spot_curve: Curve | None = None  # on top of `force_of_interest`, which is then usually 0
    spot_curve_start: Numbers = 0.0
    # For a second moment under random interest: the date of the other payment in each product.
    paired_with: Numbers | None = None
    now: Numbers = 0.0
    horizon: Numbers = math.inf
    conditions: tuple[Condition, ...] = ()  # what must have held for anything to be paid
    schedule: YearlyValues | None = None  # multiplies the amount in each policy year
    # The log of the share that does not lapse each year.
    log_persistency: Numbers | YearlyValues | None = None
    last_lapse: Numbers = math.inf  # the last anniversary at which a policy can lapse

    def replace(self, **changes: object) -> Self:
        # Legs are copied often, and this is several times faster than dataclasses.replace.
        changed = object.__new__(type(self))
        changed.__dict__ = self.__dict__ | changes
        return changed

    def map_rows(self, change: Callable[[Array], Numbers]) -> Self:
        """The leg with `change` applied to all of its per-row arrays."""
        changes: dict[str, object] = {
            name: value.map_rows(change) if isinstance(value, Leg) else change(value)
            for name, value in self.__dict__.items()
            if type(value) is np.ndarray or isinstance(value, Leg)
        }
        if self.conditions:
            changes["conditions"] = tuple(
                condition._replace(time=change(condition.time))
                if type(condition.time) is np.ndarray
                else condition
                for condition in self.conditions
            )
        return self.replace(**changes) if changes else self

    def take(self, rows: Array | None) -> Self:
        return self if rows is None else self.map_rows(lambda values: values[rows])

    def row_data(self) -> list[Array]:
        """The leg's arrays, which are all that can differ between policies."""
        data = [
            condition.time for condition in self.conditions if type(condition.time) is np.ndarray
        ]
        for value in [x for x in vars(self).values() if type(x) not in _SINGLE_VALUES]:
            if type(value) is np.ndarray:
                data.append(value)
            elif isinstance(value, Leg):
                data += value.row_data()
        return data

    def per_unit_amount(self) -> tuple[Numbers, Self]:
        """The amount, and the leg for an amount of 1.

        Policies that differ only in size are then identical, and are valued once.
        """
        if type(self.amount) is float and self.amount == 1:
            return 1.0, self
        return self.amount, self.replace(amount=1.0)

    def undiscounted(self) -> Self:
        return self.replace(force_of_interest=0.0, spot_curve=None)

    def log_discount(self, t: Numbers) -> Numbers:
        level = self.force_of_interest * (self.now - t)
        if self.spot_curve is None:
            return level
        if self.paired_with is not None:
            assert isinstance(self.spot_curve, BondPrices)
            return -self.spot_curve.model.joint_exponent(self.paired_with, t)
        exponent = self.spot_curve.exponent
        return np.asarray(
            level + exponent(self.now - self.spot_curve_start) - exponent(t - self.spot_curve_start)
        )

    def force_at(self, t: Numbers) -> Numbers:
        if self.paired_with is not None:
            return -slope_at(self.log_discount, t)
        if self.spot_curve is None:
            return self.force_of_interest
        return self.force_of_interest + self.spot_curve.force(t - self.spot_curve_start)

    def jump_times(self) -> list[Array]:
        """Columns of the times at which the forward rate, a schedule or the lapses make a jump."""
        found = (
            []
            if self.spot_curve is None
            else [self.spot_curve.knots[:, None] + self.spot_curve_start]
        )
        return [*found, self.replace(start=0.0).dates(1)] if self.varies_by_policy_year else found

    @property
    def varies_by_policy_year(self) -> bool:
        return self.schedule is not None or self.log_persistency is not None

    def policy_year(self, t: Numbers) -> Numbers:
        """The policy year, counted from 0, of a period that starts at `t`."""
        return np.floor(t if self.per_year is None else t + DATE_TOLERANCE)

    def log_in_force(self, year: Numbers) -> Numbers:
        """The log of the share of the policies in force `now` that have not lapsed by `year`."""
        this = np.minimum(np.floor(self.now + DATE_TOLERANCE), self.last_lapse)
        year = np.maximum(np.minimum(year, self.last_lapse), this)
        if isinstance(self.log_persistency, YearlyValues):
            return np.asarray(
                self.log_persistency.total_before(year) - self.log_persistency.total_before(this)
            )
        return 0.0 if self.log_persistency is None else self.log_persistency * (year - this)

    def yearly_factor(self, t: Numbers) -> Numbers:
        """The factor for schedules and lapses, in the period that starts at `t`."""
        year = self.policy_year(t)
        return np.exp(self.log_in_force(year)) * (self.schedule.at(year) if self.schedule else 1.0)

    def lapsing_at(self, years: Numbers) -> Self:
        """The leg of a policy that is known to lapse after exactly this many whole years."""
        return self.within(years).replace(log_persistency=None)

    def within(self, years: Numbers) -> Self:
        """The part of the leg that belongs to this many whole policy years."""
        last = (
            years
            if self.per_year is None
            else self.date(self.periods_to(years, self.per_year, up=True), self.per_year)
        )
        end = greater(lesser(self.end, last), lesser(self.start, self.end))
        return self.replace(end=end, horizon=lesser(self.horizon, end))

    def paid_between(self, low: Numbers, high: Numbers) -> Self:
        """The part that is paid between two times. Parts for adjoining times add up to the leg."""
        return self._between(low, high)

    def arising_between(self, low: Numbers, high: Numbers) -> Self:
        """The part that a reserve at `low` holds, and one at `high` no longer does."""
        return self._between(low, high)

    def _between(self, low: Numbers, high: Numbers) -> Self:
        return self.replace(
            begin=greater(self.begin, low),
            end=lesser(self.end, high),
            horizon=lesser(self.horizon, high),
        )

    def year_at(self, t: Numbers) -> Numbers:
        """The number of whole years from `start` to a time strictly inside a year."""
        return np.floor(t - self.start)

    def date(self, period: Numbers, per_year: int) -> Numbers:
        """The time at which a period starts, counting periods from 0 at `start`."""
        years = period if per_year == 1 else period / per_year
        return years if type(self.start) is float and not self.start else self.start + years

    def periods_to(self, t: Numbers, per_year: int, *, up: bool) -> Numbers:
        """The number of periods from `start` to `t`, rounded up or down."""
        exact = (t - self.start) * per_year
        if isinstance(exact, float):
            return float(
                math.ceil(exact - DATE_TOLERANCE) if up else math.floor(exact + DATE_TOLERANCE)
            )
        return np.ceil(exact - DATE_TOLERANCE) if up else np.floor(exact + DATE_TOLERANCE)

    def dates(self, per_year: int) -> Array:
        """Columns with the ends of all periods that overlap the time from `begin` to `horizon`."""
        first = self.periods_to(self.begin, per_year, up=False)
        count = largest(self.periods_to(self.horizon, per_year, up=True) - first)
        return np.asarray(self.date(first + np.arange(max(count, 0) + 1)[:, None], per_year))

    def points_needed(self, probabilities: ProbabilitySource) -> Numbers:
        """About how many probabilities one row needs."""
        years = self.horizon - self.begin
        if self.per_year is not None:
            return years * self.per_year + 2
        # An integral takes 7 nodes between a table's birthdays, and few in all on a smooth law.
        kinks = probabilities.distribution.kinks_per_year()
        return 15.0 + years * (7.0 * kinks if kinks else 0.5)

    def integral(
        self,
        integrand: Callable[[Self, ProbabilitySource, Array], Numbers],
        probabilities: ProbabilitySource,
        breaks: Sequence[Array] = (),
        offset: Numbers = 0.0,
        noise_factor: float = 1.0,
    ) -> Array:
        """The integral from `begin` to `horizon`, on panels that end at every kink and at `breaks`.

        The caller adds `offset` to the result, so the accuracy is judged against their sum too. The
        integrand's rounding error is `noise_factor` times that of a probability.
        """
        low = np.atleast_2d(self.begin)
        high = np.maximum(low, self.horizon)
        columns = [low, high, *breaks, *probabilities.kinks(low, high), *self.jump_times()]
        edges = np.sort(np.clip(stacked(columns), low, high), axis=0)

        def evaluate(t: Array, rows: Array | None) -> Array:
            return np.asarray(
                integrand(
                    self.take(rows), probabilities if rows is None else probabilities.take(rows), t
                )
            )

        # On tables the panels are under a year long, and need few nodes.
        order = 7 if probabilities.distribution.kinks_per_year() else 15
        rounding_error = probabilities.rounding_error * noise_factor
        return integrate(
            evaluate,
            edges,
            probabilities.size,
            order=order,
            offset=offset,
            rounding_error=rounding_error,
        )

    def probabilities_at_dates(
        self, probabilities: ProbabilitySource, first: Numbers, count: int, shared: SharedResults
    ) -> Array:
        """The probability of the status at `count` dates, from period number `first` on."""
        assert self.per_year is not None
        opening = self.start + first / self.per_year
        key = (
            self.status,
            opening if isinstance(opening, float) else opening.tobytes(),
            self.per_year,
        )
        if len(shared.get(key, ())) >= count:
            return shared[key][:count]
        times = self.date(period_numbers(first, count), self.per_year)
        levels = as_matrix(probabilities.probability(self.status, times), count)
        shared[key] = levels
        return levels

    def annuity_key(self) -> tuple[object, ...] | None:
        """The key under which legs share a level continuous annuity, or None if they cannot."""
        if (
            self.spot_curve
            or self.varies_by_policy_year
            or not isinstance(self.force_of_interest, float)
            or abs(self.force_of_interest) < 1e-3
        ):
            return None
        return (
            self.status,
            self.force_of_interest,
            *(np.asarray(t).tobytes() for t in (self.now, self.begin, self.horizon)),
        )

    @property
    def maturity(self) -> Numbers:
        """The time at which the cover, or the payments, end."""
        return self.end

    def last_dependence(self) -> Numbers:
        """The last time at which it matters who is alive."""
        return self.end

    def deciding_status(self) -> TruthTable:
        """The status whose survival decides whether anything is paid."""
        return self.status

    def value(self, probabilities: ProbabilitySource, shared: SharedResults) -> Numbers:
        """The expected present value of each row."""
        for condition in self.conditions:
            probabilities, shared = probabilities.given(*condition), {}
        return self._value(probabilities, shared)

    def realised(self, paths: SamplePaths) -> Array:
        """The present value of one policy on each simulated path, apart from lapses."""
        value = self._realised(paths)
        for condition in self.conditions:
            value = value * paths.holds_at(condition.status, condition.time)
        return value

    def counting_claims(self) -> Self | None:
        """The leg that pays 1 for each claim on this one, or None if this pays no lump sum."""
        return None

    def without_varying_amount(self) -> Leg:
        """The leg without what makes its amount vary within a period."""
        return self

    @abstractmethod
    def log_payment_size(self, t: Array) -> Numbers:
        """Roughly, the log of a discounted payment near `t`, for finding the horizon."""

    @abstractmethod
    def _value(self, probabilities: ProbabilitySource, shared: SharedResults) -> Numbers: ...

    @abstractmethod
    def _realised(self, paths: SamplePaths) -> Array: ...

    @abstractmethod
    def cash_flow_lines(self) -> tuple[Array, Array, Self]:
        """One policy split into periods, for a list of its cash flows.

        It gives their times, their amounts, and a leg with a row for each that pays 1 in that
        period.
        """

    def _year_edges(self) -> Array:
        """For one continuous policy, the ends of the spans within which its amount has no step."""
        edges = [self.dates(1), *([self.replace(start=0.0).dates(1)] if self.schedule else [])]
        return np.unique(np.clip(np.concatenate(edges), self.begin, max(self.horizon, self.begin)))
