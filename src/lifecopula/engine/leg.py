"""Legs: the streams of payments into which every benefit, premium and expense breaks down."""

from __future__ import annotations

import dataclasses
import math
from abc import abstractmethod
from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple, Protocol, Self

import numpy as np

from ..contracts.interest import Interest
from ..lives.outlook import Exit, Tilt
from ..lives.truth import Truth
from ..numerics.acceleration import kernels, packed
from ..numerics.arrays import column_sums, largest
from ..numerics.quadrature import integrate
from ..support.checks import Array

if TYPE_CHECKING:
    from ..lives.model import JointModel

# Dates closer than this many periods are the same date: 0.1 + 0.2 is not 0.3.
SLACK = 1e-9


class Odds(Protocol):
    """What a leg asks of the lives. `Outlook` is the plain case."""

    @property
    def model(self) -> JointModel: ...
    @property
    def ages(self) -> tuple[Any, ...]: ...
    @property
    def size(self) -> int: ...
    @property
    def is_plain(self) -> bool: ...
    @property
    def noise(self) -> float: ...
    def probability(self, status: Truth, t: Any, tilt: Tilt = None) -> Array: ...
    def exit_density(self, exit: Exit, status: Truth, tilt: Tilt) -> Array: ...
    def kinks(self, start: Any, stop: Any) -> list[Array]: ...
    def given(self, status: Truth, time: Any, tilt: Tilt = None) -> Self: ...
    def exiting(self, exit: Exit) -> Self: ...
    def take(self, rows: Array) -> Self: ...


class Paths(NamedTuple):
    """Simulated histories, with a column for each."""

    deaths: Array  # the times of death in rising order
    order: Array  # who dies at each of them
    states: Array  # who is alive before the first death, and after each
    causes: list[dict[str, Array]]  # for each life and cause: whether it left by that cause


# Probabilities on a payment grid, and integrals, which the legs of one block share.
Curves = dict[tuple[Any, ...], Any]


@dataclasses.dataclass(kw_only=True)
class Leg:  # no ABC, whose isinstance is slow
    """A stream of payments on `status`. Each number is a float, or an array with a value per row.

    Periods and years count from `start`. Only what falls between `begin` and `end` is paid, and
    it is discounted to `now`. `stop` is `end`, or the earlier time when nothing is left.
    """

    status: Truth
    start: Any
    begin: Any
    end: Any
    per_year: int | None  # None is continuous
    amount: Any = 1.0
    force: Any = 0.0
    curve: Interest | None = None
    now: Any = 0.0
    stop: Any = math.inf

    def but(self, **changes: Any) -> Self:
        changed = object.__new__(type(self))  # several times faster than dataclasses.replace
        changed.__dict__ = self.__dict__ | changes
        return changed

    def map_rows(self, change: Callable[[Array], Any]) -> Self:
        """The leg with `change` applied to all of its per-row arrays."""
        changes = {
            name: value.map_rows(change) if isinstance(value, Leg) else change(value)
            for name, value in self.__dict__.items()
            if type(value) is np.ndarray or isinstance(value, Leg)
        }
        return self.but(**changes) if changes else self

    def take(self, rows: Array | None) -> Self:
        return self if rows is None else self.map_rows(lambda values: values[rows])

    def row_data(self) -> list[Array]:
        data = []
        for value in self.__dict__.values():
            if type(value) is not float:
                if type(value) is np.ndarray:
                    data.append(value)
                elif isinstance(value, Leg):
                    data += value.row_data()
        return data

    def factored(self) -> tuple[Any, Self]:
        """The amount, and the leg per unit of it: policies that differ only in size are one."""
        if type(self.amount) is float and self.amount == 1:
            return 1.0, self
        return self.amount, self.but(amount=1.0)

    def undiscounted(self) -> Self:
        return self.but(force=0.0, curve=None)

    def log_discount(self, t: Any) -> Any:
        if self.curve is None:
            return self.force * (self.now - t)
        return self.curve._curve_exponent(self.now) - self.curve._curve_exponent(t)

    def force_at(self, t: Any) -> Any:
        return self.force if self.curve is None else self.curve._curve_force(t)

    def year_at(self, t: Any) -> Any:
        """The number of whole years from `start` to a time strictly inside a year."""
        return np.floor(t - self.start)

    def date(self, period: Any, per_year: int) -> Any:
        years = period if per_year == 1 else period / per_year
        return years if type(self.start) is float and not self.start else self.start + years

    def periods_to(self, t: Any, per_year: int, *, up: bool) -> Any:
        """The number of periods from `start` to `t`, rounded up or down."""
        exact = (t - self.start) * per_year
        if isinstance(exact, float):
            return float(math.ceil(exact - SLACK) if up else math.floor(exact + SLACK))
        return np.ceil(exact - SLACK) if up else np.floor(exact + SLACK)

    def dates(self, per_year: int) -> Array:
        """Columns with the ends of all periods that overlap the time from `begin` to `stop`."""
        first = self.periods_to(self.begin, per_year, up=False)
        count = largest(self.periods_to(self.stop, per_year, up=True) - first)
        return np.asarray(self.date(first + np.arange(max(count, 0) + 1)[:, None], per_year))

    def points(self, odds: Odds) -> Any:
        """About how many probabilities one row needs."""
        years = self.stop - self.begin
        if self.per_year is not None:
            return years * self.per_year + 2
        tables = sum(model._birthday is not None for model in odds.model.mortality)
        return 15.0 + years * (7.0 * tables if tables else 0.5)

    def integral(
        self,
        integrand: Callable[[Self, Odds, Array], Any],
        odds: Odds,
        breaks: Sequence[Array] = (),
        offset: Any = 0.0,
        noise_factor: float = 1.0,
    ) -> Array:
        """The integral from `begin` to `stop`, with panels that end at `breaks`."""
        low = np.atleast_2d(self.begin)
        high = np.maximum(low, self.stop)
        columns = [low, high, *breaks, *odds.kinks(low, high)]
        if self.curve is not None:
            columns.append(self.curve._knots()[0][:, None])
        width = max(column.shape[1] for column in columns)
        edges = np.concatenate([np.broadcast_to(c, (len(c), width)) for c in columns])
        edges = np.sort(np.clip(edges, low, high), axis=0)
        # Panels of under a year need few nodes.
        short = any(model._birthday is not None for model in odds.model.mortality)

        def evaluate(t: Array, rows: Array | None) -> Array:
            return np.asarray(
                integrand(self.take(rows), odds if rows is None else odds.take(rows), t)
            )

        return integrate(
            evaluate,
            edges,
            odds.size,
            order=7 if short else 15,
            offset=offset,
            noise=odds.noise * noise_factor,
        )

    def on_grid(self, odds: Odds, first: Any, count: int, curves: Curves) -> Array:
        """The probability of the status at `count` dates, from period number `first` on."""
        assert self.per_year is not None
        shared = isinstance(self.start, float) and isinstance(first, float)
        key = (self.status, self.start + first / self.per_year if shared else 0.0, self.per_year)
        if shared and len(curves.get(key, ())) >= count:
            return np.asarray(curves[key][:count])
        times = self.date(numbered(first, count), self.per_year)
        curve = as_matrix(odds.probability(self.status, times), count)
        if shared:
            curves[key] = curve
        return curve

    def annuity_key(self) -> tuple[Any, ...] | None:
        """What identifies the level continuous annuity over this leg's time, at a level rate."""
        if self.curve is not None or not isinstance(self.force, float) or abs(self.force) < 1e-3:
            return None
        return (
            self.status,
            self.force,
            *(np.asarray(t).tobytes() for t in (self.now, self.begin, self.stop)),
        )

    def last_dependence(self) -> Any:
        """The last time at which it matters who is alive."""
        return self.end

    def statuses(self) -> list[Truth]:
        """Every status that the payments depend on."""
        return [self.status]

    @abstractmethod
    def log_size(self, t: Array) -> Any:
        """The log of about the largest discounted payment near `t`."""

    @abstractmethod
    def value(self, odds: Odds, curves: Curves) -> Any:
        """The expected present value of each row."""

    @abstractmethod
    def realised(self, paths: Paths) -> Array:
        """The present value of one row along each simulated path."""

    @abstractmethod
    def schedule(self) -> tuple[Array, Array, Self]:
        """One row split into periods: their times, their amounts, and a leg paying 1 in each."""


def numbered(first: Any, count: int) -> Array:
    """Columns of `count` consecutive period numbers."""
    if isinstance(first, float):
        return np.arange(first, first + count)[:, None]
    return np.asarray(first + np.arange(count)[:, None])


def as_matrix(values: Array, rows: int) -> Array:
    """Probabilities as a matrix, even if the status did not depend on time."""
    if values.ndim == 2 and len(values) == rows:
        return values
    return np.broadcast_to(values, (rows, values.shape[-1] if values.ndim else 1))


def weighted_sums(levels: Array, weights: Array, counts: Any, *, drops: bool = False) -> Array:
    """Σ level·weight, or Σ (level − the next)·weight, over each column's first `counts` rows."""
    if (fast := kernels()) and weights.shape[1] == 1 and levels.shape[1] >= np.size(counts):
        matrix, ends = packed(levels, levels.shape), packed(counts, levels.shape[1:])
        return np.asarray(fast.weighted_sums(matrix, weights.flatten(), ends, drops))
    terms = (levels[:-1] - levels[1:] if drops else levels) * weights
    if not isinstance(counts, float) and (common := max(int(counts.min()), 0)) < len(terms):
        if terms.shape[1] < len(counts):
            terms = np.repeat(terms, len(counts), axis=1)
        terms[common:][np.arange(common, len(terms))[:, None] >= counts] = 0.0
    return column_sums(terms)
