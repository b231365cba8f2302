"""The fast way to value many policies on one or two lives.

On two lives every status is a signed sum of three curves: the first life is alive, the second is,
and both are. With P(t) that sum, t₀, t₁, ... the payment dates, and wₖ the discounted amount of
period k, a leg is worth

    payments    Σ wₖ·P(tₖ₊ₗ) / D            l is 0 in advance, and 1 in arrears
    claims      Σ wₖ·(P(tₖ) − P(tₖ₊₁)) / D

Each sum runs over the leg's own window of periods, and D is the probability of what is known. The
curves are worked out once, on a grid of dates that all legs and all policies share.

Signed sums can cancel, where the direct way of `blocks.py` only adds. So each sum carries a bound
on its error, and a row whose bound is too large comes back as NaN, to be valued directly.
"""

from __future__ import annotations

import collections
import functools
import itertools
from collections.abc import Callable, Sequence
from typing import NamedTuple, TypeVar

import numpy as np

from ..lives.distribution import ClosedFormCouple, JointDistribution
from ..lives.probabilities import StatusProbabilities
from ..lives.truth_table import NOBODY, State, joint_life_terms
from ..numerics.acceleration import kernels_on
from ..numerics.arrays import for_rows
from ..numerics.dates import PaymentDates
from ..support.checks import Array, Numbers
from .blocks import blocks_of
from .claims import Claims
from .leg import DATE_TOLERANCE, Leg
from .one_pass import BOTH_ALIVE, CURVE_COUNT, OTHER_ALIVE_AT_ISSUE, OTHER_ALIVE_NOW, Sums, one_pass
from .payments import Payments
from .sums import SignedCurves, sums_between, weight_totals, window_sums

_TOLERANCE = 3e-10  # the largest relative error from rounding that is accepted
GRID_POINTS = 200_000  # dates times policies in one block


SomeSums = TypeVar("SomeSums", bound="_LegSums")


class Window(NamedTuple):
    """The periods in which a leg pays: from `first` to before `last`.

    `lag` is 1 if a payment depends on who is alive at the end of its period, and otherwise 0.
    """

    first: Numbers
    last: Numbers
    lag: int


class _CurveTerm(NamedTuple):
    """`weight` times P(the lives in `alive` are alive, and any other life was at `since`).

    None for `since` means at issue.
    """

    weight: int
    alive: State
    since: Numbers | None


def can_value(leg: Leg, probabilities: StatusProbabilities) -> bool:
    """Whether the leg is an ordinary one with payment dates, on lives that offer a grid."""
    is_ordinary = (
        type(leg) in (Payments, Claims) and not leg.conditions and leg.per_year is not None
    )
    return is_ordinary and getattr(leg, "moment", 1) == 1 and probabilities.distribution.has_grid


def is_repaid(probabilities: StatusProbabilities, usual_rows: int) -> bool:
    """Whether there are enough rows for a grid. One quote is always valued directly."""
    is_slow = probabilities.distribution.is_slow_without_grid
    return probabilities.size >= (min(usual_rows, 2) if is_slow else usual_rows)


def value_on_grids(
    legs: Sequence[Leg], probabilities_by_leg: Sequence[StatusProbabilities]
) -> Array:
    """The value of each leg for each row, or NaN where its error may be too large.

    The legs' probabilities share one distribution, and know at most who is alive at the legs'
    `now`.
    """
    return np.array([one.values() for one in _summed(_LegSums, legs, probabilities_by_leg)])


def by_year_on_grids(
    legs: Sequence[Leg], probabilities: StatusProbabilities, weights: Array, years: int
) -> tuple[Array, Array]:
    """The same values, and the flows of all the rows that have one, multiplied by `weights`.

    The flows are indexed by the year from `now`, by leg, and by undiscounted or discounted.
    """
    pairs = [x for leg in legs for x in (leg.undiscounted(), leg)]
    sums = _summed(functools.partial(_YearlyLegSums, years), pairs, [probabilities] * len(pairs))
    both = np.array([one.values() for one in sums]).reshape(len(legs), 2, -1)
    values = np.where(np.isnan(both[:, 0]), np.nan, both[:, 1])
    kept = np.where(np.isnan(values), 0.0, weights)
    flows = np.transpose(
        [one.flows(both[k // 2, k % 2], kept[k // 2]) for k, one in enumerate(sums)]
    )
    return values, flows.reshape(years, len(legs), 2)


def _summed(
    make: Callable[[Leg, StatusProbabilities, Window, int], SomeSums],
    legs: Sequence[Leg],
    probabilities_by_leg: Sequence[StatusProbabilities],
) -> list[SomeSums]:
    """The sums of every leg. Legs with the same frequency and start share a grid."""
    size, distribution = probabilities_by_leg[0].size, probabilities_by_leg[0].distribution
    done: dict[int, SomeSums] = {}
    keys = [(leg.per_year, np.asarray(leg.start).tobytes()) for leg in legs]
    for key in dict.fromkeys(keys):
        sharing = [k for k, own in enumerate(keys) if own == key]
        windows = {k: _window(legs[k]) for k in sharing}
        ends = [np.where(w.last > w.first, w.last + w.lag, 0) for w in windows.values()]
        needed = np.broadcast_to(functools.reduce(np.maximum, ends) + 1, size)
        start, per_year = legs[sharing[0]].start, legs[sharing[0]].per_year or 1
        all_sums = [
            make(legs[k], probabilities_by_leg[k], windows[k], int(needed.max())) for k in sharing
        ]
        can_compile = kernels_on() and all(one.shared_weights is not None for one in all_sums)
        couple = distribution.closed_form_couple(start) if can_compile else None
        if couple is not None:
            _in_one_pass(couple, all_sums, per_year)
        else:
            for rows in blocks_of(needed, GRID_POINTS, distribution.rows_on_grid):
                dates = PaymentDates(for_rows(start, rows), per_year, int(needed[rows].max()))
                block = _BlockCurves(distribution.take(rows), dates, rows)
                for leg_sums in all_sums:
                    leg_sums.add(block)
        done.update(zip(sharing, all_sums, strict=True))
    return [done[k] for k in range(len(legs))]


def _in_one_pass(couple: ClosedFormCouple, all_sums: Sequence[_LegSums], per_year: int) -> None:
    """Fill in the sums from the compiled pass, which needs no matrix of probabilities."""
    curve_weights = np.zeros((len(all_sums), CURVE_COUNT))
    now: Numbers = 0.0
    for k, leg_sums in enumerate(all_sums):
        for weight, alive, since in leg_sums.terms:
            if len(alive) == 2:
                curve_weights[k, BOTH_ALIVE] += weight
            elif since is None:
                curve_weights[k, OTHER_ALIVE_AT_ISSUE + min(alive)] += weight
            else:
                curve_weights[k, OTHER_ALIVE_NOW + min(alive)] += weight
                now = since
    sums = Sums(
        curve_weights,
        period_weights=np.array([np.asarray(one.shared_weights).ravel() for one in all_sums]),
        first=np.array([one.first for one in all_sums]),
        last=np.array([one.last for one in all_sums]),
        lag=np.array([one.lag for one in all_sums]),
        is_claim=np.array([int(one.is_claim) for one in all_sums]),
        year_opens=np.array([one.year_opens for one in all_sums]),
    )
    found = one_pass(couple, now, per_year, sums, years=len(all_sums[0].by_year))
    for one, total, opening, by_year in zip(all_sums, *found, strict=True):
        assert one.shared_weights is not None
        one.by_year = by_year.T
        one.record(np.arange(len(total)), total, opening, one.shared_weights, couple.rounding_error)


def _window(leg: Leg) -> Window:
    assert leg.per_year is not None
    if isinstance(leg, Payments):
        first, count = leg.periods(leg.per_year)
        return Window(first, first + count, leg.lag)
    first = leg.periods_to(leg.begin, leg.per_year, up=False)
    last = leg.periods_to(leg.horizon, leg.per_year, up=True)
    return Window(first, np.where(leg.horizon > leg.begin, last, first), 0)


class _BlockCurves:
    """The curves of one block of rows, each worked out when a leg first asks for it."""

    def __init__(self, distribution: JointDistribution, dates: PaymentDates, rows: Array) -> None:
        self.grid, self.rows, self.size = distribution.grid(dates), rows, dates.size
        self.lives = len(distribution.curves)
        self._known: dict[tuple[State, int | None], Array] = {}

    def curve(self, term: _CurveTerm) -> Array:
        is_everyone = len(term.alive) == self.lives
        key = (term.alive, None if is_everyone or term.since is None else id(term.since))
        if key not in self._known:
            if is_everyone:
                self._known[key] = self.grid.all_alive()
            else:
                time = 0.0 if term.since is None else for_rows(term.since, self.rows)
                self._known[key] = self.grid.alive_with_other_at(min(term.alive), time)
        return self._known[key]


class _LegSums:
    """One leg's sums, gathered block by block."""

    def __init__(
        self, leg: Leg, probabilities: StatusProbabilities, window: Window, dates: int
    ) -> None:
        self.leg, self.denominator, self.lag = leg, probabilities.denominator, window.lag
        self.is_claim = isinstance(leg, Claims)
        size = probabilities.size
        last = np.broadcast_to(np.maximum(window.last, 0), size).astype(np.intp)
        first = np.broadcast_to(window.first, size).astype(np.intp)
        self.first, self.last = (np.where(last > first, x, 0) for x in (first, last))
        self.states, now = frozenset([leg.status.everyone]), None
        if probabilities.conditions:
            (known,) = probabilities.conditions
            self.states, now = known.status.states, known.time
        # A status that holds even when all are dead, as a guarantee does, has a constant term.
        self.constant = float(leg.status.holds(NOBODY))
        self.terms = self._terms(now)
        # Rows differ in their valuation date. If the weights are discounted to issue, and each sum
        # is rescaled afterwards, all rows can still share one column of weights.
        is_shared = leg.log_persistency is None and isinstance(leg.spot_curve_start, float)
        self.scale = np.exp(leg.log_discount(0.0)) if is_shared else 1.0
        self.leg_for_weights = (
            leg.replace(now=0.0, begin=0.0, end=0.0, horizon=0.0) if is_shared else leg
        )
        self.shared_weights = (
            None if self.leg_for_weights.row_data() else self._weights(self.leg_for_weights, dates)
        )
        # For a projection: the period that opens each row's first year, and the sums by year.
        self.year_opens, self.by_year = np.zeros(size, np.intp), np.zeros((0, size))
        # A sum below `least_sums` is too small beside its errors to be trusted.
        self.sums, self.opening, self.least_sums, self.first_weight = np.zeros((4, size))

    def _terms(self, now: Numbers | None) -> list[_CurveTerm]:
        """The status as a signed sum of curves, together with what is known at `now`."""
        weights = collections.Counter[tuple[State, bool]]()
        for term, state in itertools.product(joint_life_terms(self.leg.status), self.states):
            if not term.alive or not term.alive <= state:
                continue
            if state == self.leg.status.everyone:
                weights[term.alive, True] += term.weight
            else:
                # The other life is known to be dead: it was alive at issue, but is not now.
                weights[term.alive, False] += term.weight
                weights[term.alive, True] -= term.weight
        return [
            _CurveTerm(weight, alive, now if is_now else None)
            for (alive, is_now), weight in weights.items()
            if weight
        ]

    def _weights(self, leg: Leg, dates: int) -> Array:
        """wₖ, the discounted amount of each period."""
        periods, per_year = np.arange(float(dates))[:, None], leg.per_year or 1
        if isinstance(leg, Payments):
            return leg.instalments(periods, per_year)
        assert isinstance(leg, Claims)
        return np.asarray(leg.claim_in(periods, per_year))

    def weights_of(self, rows: Array, dates: int) -> Array:
        if self.shared_weights is None:
            return self._weights(self.leg_for_weights.take(rows), dates)
        return self.shared_weights[:dates]

    def add(self, block: _BlockCurves) -> None:
        """Work out the sums for the rows of one block."""
        rows = block.rows
        first, last = self.first[rows], self.last[rows]
        if not last.any() or not (self.terms or self.constant):
            return
        weights = self.weights_of(rows, block.size)
        curves = [(term.weight, block.curve(term)[self.lag :]) for term in self.terms]
        total = self._total(rows, curves, weights) if curves else 0.0
        opening = sum(w * _at(curve, first) for w, curve in curves) if self.is_claim else 0.0
        self.record(rows, total, opening, weights, block.grid.rounding_error)

    def _total(self, rows: Array, curves: SignedCurves, weights: Array) -> Numbers:
        first, last = self.first[rows], self.last[rows]
        return window_sums(curves, weights, first, last, drops=self.is_claim)

    def record(
        self,
        rows: Array,
        total: Numbers,
        opening: Numbers,
        weights: Array,
        rounding_error: Numbers,
    ) -> None:
        """Keep the sums of some rows, with a bound on their errors.

        `opening` is the probability of the status as the first period opens. `rounding_error` is
        that of a curve: one number, one for each policy, or one for each date and policy.
        """
        first, last = self.first[rows], self.last[rows]
        total_weight = weight_totals(weights, first, last)
        is_by_date = isinstance(rounding_error, np.ndarray) and rounding_error.ndim == 2
        errors = len(self.terms) * (
            window_sums([(1, np.asarray(rounding_error))], weights, first, last)
            if is_by_date
            else rounding_error * total_weight
        )
        if self.is_claim:
            # An error in a curve moves two neighbouring claims in opposite directions, so it
            # largely cancels, except at the ends of the window.
            self.first_weight[rows] = weight = _at(weights, first)
            errors = errors * (
                1 / (self.leg.per_year or 1) + 2 * weight / np.maximum(total_weight, 1e-300)
            )
            self.opening[rows] = opening
        elif self.constant:
            total = total + total_weight * for_rows(self.denominator, rows)
        self.sums[rows] = total
        self.least_sums[rows] = errors / _TOLERANCE

    def values(self) -> Array:
        """The value of each row, or NaN where it must be valued directly."""
        leg, sums, doubt = self.leg, self.sums, np.zeros((), bool)
        is_used = self.last > self.first
        if self.is_claim:
            per_year = leg.per_year or 1
            late = is_used & (leg.begin - leg.date(self.first, per_year) > DATE_TOLERANCE)
            # A reserve may be taken within a period of cover. Claims then count from the state that
            # is known, not from the probability as the period opened.
            holds = {leg.status.holds(state) for state in self.states}
            known = (max(holds) - self.constant) * self.denominator
            sums = sums + np.where(late, self.first_weight * (known - self.opening), 0.0)
            # Cover that starts or ends between two dates for any other reason is not on the grid.
            # Nor is it if what is known leaves open whether the status still holds.
            doubt = (late & ((leg.begin != leg.now) | (len(holds) > 1))) | (
                leg.date(self.last, per_year) - leg.end > DATE_TOLERANCE
            )
        is_accurate = self.least_sums <= sums
        return np.where(
            is_used,
            np.where(is_accurate & ~doubt, sums * self.scale / self.denominator, np.nan),
            0.0,
        )


class _YearlyLegSums(_LegSums):
    """Sums that are also kept for each year from `now`, for a projection."""

    def __init__(
        self, years: int, leg: Leg, probabilities: StatusProbabilities, window: Window, dates: int
    ) -> None:
        super().__init__(leg, probabilities, window, dates)
        per_year, is_due = leg.per_year or 1, not (self.is_claim or self.lag)
        self.year_opens += np.asarray(leg.periods_to(leg.now, per_year, up=is_due), np.intp)
        self.by_year = np.zeros((years, probabilities.size))

    def _total(self, rows: Array, curves: SignedCurves, weights: Array) -> Numbers:
        self.by_year[:, rows] = by_year = self._by_year(rows, curves, weights)
        return np.asarray(by_year.sum(axis=0))

    def _by_year(self, rows: Array, curves: SignedCurves, weights: Array) -> Array:
        years = (self.leg.per_year or 1) * np.arange(len(self.by_year) + 1)[:, None]
        ends = np.clip(self.year_opens[rows] + years, self.first[rows], self.last[rows])
        return sums_between(curves, weights, ends, drops=self.is_claim)

    def flows(self, values: Array, weights: Array) -> Array:
        """The payments in each year of all the rows, whose `values` are multiplied by `weights`."""
        rows = np.flatnonzero(weights)
        factor = np.zeros(len(weights))
        factor[rows] = weights[rows] * for_rows(self.scale / self.denominator, rows)
        # A row in doubt may hold NaN, which a weight of 0 would not hide.
        self.by_year[:, weights == 0] = 0.0
        flows: Array = np.einsum("yr,r->y", self.by_year, factor)
        if self.constant and not self.is_claim:
            flows += self._certain_flows(factor * self.denominator)
        # Any correction for a reserve within a period of cover belongs to the first year.
        flows[0] += (values[rows] * weights[rows]).sum() - flows.sum()
        return flows

    def _certain_flows(self, factor: Array) -> Array:
        """The part that is paid whoever is alive."""
        flows, dates = np.zeros(len(self.by_year)), int(self.last.max()) + 1
        for rows in blocks_of(np.full(len(factor), dates), GRID_POINTS):
            weights = self.weights_of(rows, dates)
            flows += self._by_year(rows, [(1, np.ones((dates, 1)))], weights) @ factor[rows]
        return flows


def _at(matrix: Array, rows: Array) -> Array:
    """From each column, the element in its own row. A single column serves every policy."""
    return np.asarray(matrix[rows, np.arange(len(rows)) if matrix.shape[1] > 1 else 0])
