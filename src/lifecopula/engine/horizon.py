"""How far each leg must be followed: its horizon.

That is the end of its term or of the lives' tables. A mortality law has no last age, so there it is
the time from which the remaining payments are below 1e-17 of the largest.
"""

from __future__ import annotations

import functools
from typing import TypeVar

import numpy as np

from ..lives.probabilities import StatusProbabilities
from ..lives.truth_table import TruthTable, minimal_groups, reachable
from ..numerics.arrays import anywhere, bisect, for_rows, greater, largest, lesser
from ..numerics.probability import TINY
from ..support.advice import Argument
from ..support.checks import Array, Numbers, element
from ..support.errors import require, warn
from .claims import Claims
from .leg import DATE_TOLERANCE, Leg
from .payments import Payments

MAX_YEARS = 100_000
MAX_POINTS = 5_000_000
_NEGLIGIBLE = np.log(1e-17)
_SMALL_REMAINDER = np.log(1e-10)
_WITHIN_A_LIFETIME = np.array([0.0, 20, 35, 50, 65, 80, 100, 125, 150])
_BEYOND_A_LIFETIME = np.append(_WITHIN_A_LIFETIME, np.geomspace(200, MAX_YEARS, 20).round())
_ROWS_AT_ONCE = 4096
_MATERIAL, _ROWS_JUDGED = 0.05, 16

SomeLeg = TypeVar("SomeLeg", bound=Leg)


def with_horizon(leg: SomeLeg, probabilities: StatusProbabilities, moment: int = 1) -> SomeLeg:
    """The leg with its `horizon` set, after checking that it can be valued up to there."""
    horizon = lesser(leg.end, probabilities.time_limit(leg.status))
    if type(horizon) is np.ndarray and not anywhere(horizon != leg.end):
        # The term ends first in every row. Keeping it as given lets rows with one term share their
        # dates.
        horizon = leg.end
    elif type(horizon) is np.ndarray and probabilities.size == 1:
        horizon = float(horizon.item())
    long = horizon - leg.begin > _WITHIN_A_LIFETIME[-1]
    if anywhere(long):
        horizon = horizon + np.zeros(probabilities.size)
        rows = np.flatnonzero(np.broadcast_to(long, probabilities.size))
        for checkpoints in (_WITHIN_A_LIFETIME, _BEYOND_A_LIFETIME):
            for k in range(0, len(rows), _ROWS_AT_ONCE):
                some = rows[k : k + _ROWS_AT_ONCE]
                rest_from = _time_of_negligible_rest(
                    leg.take(some), probabilities.take(some), checkpoints, moment
                )
                horizon[some] = np.minimum(horizon[some], rest_from)
            rows = rows[horizon[rows] - for_rows(leg.begin, rows) > checkpoints[-1]]
        require(
            horizon - leg.begin <= MAX_YEARS,
            lambda _: (
                "the value diverges, or converges too slowly to compute: interest and "
                f"mortality do not outweigh the payments within {MAX_YEARS:,} years. Give a term"
            ),
        )
        horizon = horizon if probabilities.size > 1 else float(horizon[0])
    leg = leg.replace(horizon=horizon)
    if leg.per_year is not None and largest(horizon - leg.begin) * leg.per_year > MAX_POINTS:
        dates = (horizon - leg.begin) * leg.per_year
        require(
            dates <= MAX_POINTS,
            lambda k: (
                f"{element(dates, k):,.0f} payment dates are more than the limit of "
                f"{MAX_POINTS:,} for one policy: use lc.CONTINUOUS, or a shorter term"
            ),
        )
    if isinstance(leg, Claims) and anywhere(leg.increase < 0):
        _require_positive_cover(leg)
    _warn_if_curve_is_too_short(leg, probabilities)
    probabilities.warn_if_closing_matters(leg.deciding_status(), leg.last_dependence)
    for condition in leg.conditions:
        probabilities.warn_if_closing_matters(
            condition.status, functools.partial(greater, condition.time, 0.0)
        )
    return leg


def _time_of_negligible_rest(
    leg: Leg, probabilities: StatusProbabilities, checkpoints: Array, moment: int
) -> Array:
    """The first of the `checkpoints` from which all that is left is below rounding, or infinity."""

    def probability(t: Array) -> Array:
        return np.asarray(
            _upper_bound(probabilities, reachable(leg.status), t) + np.zeros(probabilities.size)
        )

    def log_term(t: Array) -> Array:
        # The floor keeps a probability that underflows from passing for convergence.
        log_probability = np.log(np.maximum(probability(t), TINY)) + leg.log_in_force(np.floor(t))
        return np.asarray(log_probability + moment * leg.log_payment_size(t))

    size = log_term(leg.begin + checkpoints[:, None])
    peak = np.maximum.accumulate(size, axis=0)
    is_negligible = size + moment * np.log1p(checkpoints)[:, None] < np.maximum(
        peak + _NEGLIGIBLE, -680
    )
    found = np.where(
        is_negligible.any(axis=0), leg.begin + checkpoints[is_negligible.argmax(axis=0)], np.inf
    )
    if checkpoints[-1] < MAX_YEARS or is_negligible.any(axis=0).all():
        return found
    # Growth can nearly cancel mortality, so that the probability underflows while payments still
    # matter. The terms then fall geometrically, so the share that is left out is about that of the
    # last term, and the sum stops there if that is small.
    begin = leg.begin + np.zeros(probabilities.size)
    last = bisect(lambda t: probability(t) < 1e10 * TINY, begin, begin + MAX_YEARS - 1, steps=20)
    is_small = (
        log_term(last)
        < log_term(begin + checkpoints[:, None].clip(max=1000)).max(axis=0) + _SMALL_REMAINDER
    )
    return np.where(np.isinf(found) & is_small, last, found)


def _upper_bound(probabilities: StatusProbabilities, status: TruthTable, times: Array) -> Numbers:
    """The probability of the status, or a bound on it where that is cheaper or safer."""
    if probabilities.distribution.is_precise and not probabilities.distribution.is_costly:
        return probabilities.probability(status, times)
    # A copula with only a cdf rounds small probabilities to 0, and an integral is slow. So the
    # status is bounded by the single lives' survival.
    total: Numbers = 0.0
    for group in minimal_groups(status):
        bounds: list[Numbers] = [
            1.0,
            *(probabilities.distribution.survival_bound(k, times) for k in group),
        ]
        total = total + functools.reduce(lesser, bounds)
    return lesser(total / probabilities.denominator, 1.0)


def _warn_if_curve_is_too_short(leg: Leg, probabilities: StatusProbabilities) -> None:
    """Judge from a few rows, and by the year, whether much of the value lies past the last rate."""
    if leg.spot_curve is None or (last := leg.spot_curve.unconfirmed_after) == np.inf:
        return
    beyond = leg.horizon - leg.spot_curve_start - last + np.zeros(probabilities.size)
    rows = np.flatnonzero((beyond > DATE_TOLERANCE) & (leg.horizon > leg.begin))
    if not rows.size:
        return
    rows = np.append(rows[:: 1 + len(rows) // _ROWS_JUDGED], rows[beyond[rows].argmax()])
    leg, probabilities = leg.take(rows), probabilities.take(rows)
    is_claim, span = isinstance(leg, Claims), leg.horizon - leg.begin
    t = leg.begin + np.linspace(0, 1, 101)[:, None] * span + np.zeros(len(rows))
    if isinstance(leg, Payments) and leg.is_endowment:
        t = np.zeros_like(t) + leg.start
    holds = _upper_bound(probabilities, leg.status, t) + np.zeros_like(t)
    paid = -np.diff(holds, axis=0) if is_claim else holds[1:]
    values = paid * np.exp(leg.log_payment_size(t[1:]) + leg.log_in_force(np.floor(t[1:])))
    is_late = t[1:] - leg.spot_curve_start > last + DATE_TOLERANCE
    if anywhere((values * is_late).sum(axis=0) > _MATERIAL * values.sum(axis=0)):
        warn(
            f"the curve of interest ends at {last:g} years, but over {_MATERIAL:.0%} of some value "
            "lies beyond that, where its last spot rate is taken to hold. Give a longer curve, or "
            f"make it with {Argument('extrapolate', 'spot')} to confirm that, or with "
            f"{Argument('extrapolate', 'forward')} to hold the last forward rate"
        )


def _require_positive_cover(leg: Claims) -> None:
    years = leg.periods_to(leg.horizon, 1, up=True)
    ok = leg.amount + leg.increase * (years - 1) >= -DATE_TOLERANCE
    require(
        ok,
        lambda k: (
            "the decreasing sum insured falls below zero in year "
            f"{int(element(leg.amount, k) / -element(leg.increase, k) + DATE_TOLERANCE) + 2} of "
            f"{element(years, k):g}: give a shorter term"
        ),
    )
