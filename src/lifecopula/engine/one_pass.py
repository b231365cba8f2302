"""The sums of `grid.py` in one compiled pass over each policy, with no matrix of probabilities.

For each policy, with S₁ and S₂ its lives' survival at the dates t₀, t₁, ..., and J the copula's
probability that both lives reach given levels of survival, it works out up to five curves:

    J(S₁(t), S₂(t))                        both are alive at t
    J(S₁(t), S₂(0)) and J(S₂(t), S₁(0))    one is alive at t, and the other was at issue
    J(S₁(t), S₂(n)) and J(S₂(t), S₁(n))    one is alive at t, and the other was at the valuation, n

A leg's status is a signed sum P(t) of those curves. Its value is Σ wₖ·P(tₖ) for payments and
Σ wₖ·(P(tₖ) − P(tₖ₊₁)) for claims, where wₖ is the discounted amount of period k. Only symmetric
copulas have formulas that can be compiled, so the order of J's arguments does not matter.
"""

from __future__ import annotations

import functools
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ..lives.distribution import ClosedFormCouple
from ..mortality.closed_forms import MakehamForce, UniformDeaths
from ..numerics.acceleration import compilable, kernel, kernel_array, simd
from ..numerics.elementwise import each
from ..numerics.formulas import BinaryFormula, Constants, UnaryFormula, cache_name_of
from ..support.checks import Array, Numbers

# The positions of the five curves. Add the life, 0 or 1, to either of the last two names.
BOTH_ALIVE, OTHER_ALIVE_AT_ISSUE, OTHER_ALIVE_NOW = 0, 1, 3
CURVE_COUNT = 5
# The processor works on several numbers at once. A loop whose length is not a multiple of this
# ends with slow single steps, so loops are rounded up, and arrays have room to spare.
_LANES = 16
_SPARE_DATES = 3 * _LANES


class Sums(NamedTuple):
    """What to add up. Each array has a row for each leg."""

    curve_weights: Array  # the leg's status, as a weight on each curve
    period_weights: Array  # the discounted amount of each period
    first: Array  # for each policy, the first period that is paid
    last: Array  # and the period after the last one
    lag: Array  # 1 if a payment depends on who is alive at the end of its period, else 0
    is_claim: Array  # 1 if the leg pays on falls in the probability, else 0
    year_opens: Array  # for each policy, the period that opens the first year of a projection


class _Life(NamedTuple):
    """One life of every policy. Tables and laws share these fields, so one kernel serves both.

    For a table, survival is scale·(lₓ − s·dₓ), with s the part of the year of age that has passed.
    For a law, it is scale·exp(−(A·t + level·G(t))), with G the growth of Makeham's ageing term.
    """

    base: Array  # lₓ by age, or A·t by date
    slope: Array  # dₓ by age, or G(t) by date
    row: Array  # each policy's row in the table at the first date; empty for a law
    last_row: Array  # the row that serves all later dates; empty for a law
    position: Array  # each policy's s at the first date, or its level
    scale: Array


def one_pass(
    couple: ClosedFormCouple, now: Numbers, per_year: int, sums: Sums, years: int
) -> tuple[Array, Array, Array]:
    """Value the legs of many policies in one compiled pass.

    For each leg and policy it gives the sum, the status's probability as its first period opens,
    and the sum's parts in each of so many years.
    """
    size, formulas = sums.first.shape[1], couple.formulas
    times = np.arange(sums.period_weights.shape[1] + _SPARE_DATES) / per_year
    first, second = (
        _life(form, scale, size, times)
        for form, scale in zip(couple.closed_forms, couple.scales, strict=True)
    )
    # For each curve after the first, the survival of the other life to its fixed time.
    others = [
        kernel_array(couple.survival(1 - life, t), (size,)) for t in (0.0, now) for life in (0, 1)
    ]
    run = _kernel_for(formulas.transform, formulas.combine)
    return run(
        formulas.constants, formulas.above, per_year, first, second, np.array(others), sums, years
    )


def _life(form: UniformDeaths | MakehamForce, scale: Numbers, size: int, times: Array) -> _Life:
    if isinstance(form, MakehamForce):
        no_rows = np.empty(0, np.intp)
        level, scale = kernel_array(form.level, (size,)), kernel_array(scale, (size,))
        return _Life(
            form.constant * times, form.ageing_integral(times), no_rows, no_rows, level, scale
        )
    row, last = (kernel_array(rows, (size,)).astype(np.intp) for rows in (form.row, form.last))
    part, scale = kernel_array(form.part, (size,)), kernel_array(form.scale * scale, (size,))
    return _Life(np.array(form.alive), np.array(form.deaths), row, last, part, scale)


@compilable
def _fill_survival(life: _Life, policy: int, per_year: int, dates: int, out: Array) -> None:
    """Write one life's survival at so many dates into `out`."""
    base, slope, position, scale = life.base, life.slope, life.position[policy], life.scale[policy]
    if len(life.row) == 0:
        for k in range(dates):
            out[k] = scale * simd.exp_and_expm1(-(base[k] + position * slope[k]))[0]
        return
    # Unsigned indexes spare numba its test for negative ones, which would prevent SIMD.
    row, last_row = life.row[policy], life.last_row[policy]
    if per_year == 1:
        for k in range(dates):
            age = np.uintp(min(row + k, last_row))
            out[k] = min((base[age] - slope[age] * position) * scale, 1.0)
        return
    step = 1 / per_year
    for year in range((dates + per_year - 1) // per_year):
        # A policy year holds one birthday, so within it survival lies on two straight lines.
        age, next_age = np.uintp(min(row + year, last_row)), np.uintp(min(row + year + 1, last_row))
        alive, early, late = base[age] * scale, slope[age] * scale, slope[next_age] * scale
        opening = year * per_year
        # Whole lanes run over into the next policy year, which then overwrites them.
        for lane in range(_whole_lanes(min(per_year, dates - opening)) // _LANES):
            skipped = lane * _LANES
            passed = position + skipped * step
            for k in range(_LANES):
                s = passed + k * step
                level = alive - early * min(s, 1.0) - late * max(s - 1, 0.0)
                out[np.uintp(opening + skipped + k)] = min(max(level, 0.0), 1.0)


@compilable
def _find_dates_needed(sums: Sums, policy: int, low: Array, high: Array) -> None:
    """Write the range of dates at which the legs need each curve. `high` is 0 if none does."""
    for curve in range(CURVE_COUNT):
        low[curve], high[curve] = sums.period_weights.shape[1] + _SPARE_DATES, 0
        for leg in range(len(sums.lag)):
            first, last, lag = sums.first[leg, policy], sums.last[leg, policy], sums.lag[leg]
            if sums.curve_weights[leg, curve] and last > first:
                low[curve] = min(low[curve], first + lag)
                high[curve] = max(high[curve], last + lag + sums.is_claim[leg])


@compilable
def _add_to_legs(
    sums: Sums, policy: int, curve: int, values: Array, totals: Array, opening: Array
) -> None:
    """Add one curve's share to the sum, and to the opening probability, of each leg."""
    for leg in range(len(sums.lag)):
        first, last = sums.first[leg, policy], sums.last[leg, policy]
        weight = sums.curve_weights[leg, curve]
        if weight and last > first:
            own = values[first + sums.lag[leg] :]
            paid = simd.dot(own, sums.period_weights[leg, first:last], sums.is_claim[leg] > 0)
            totals[leg, policy] += weight * paid
            opening[leg, policy] += weight * own[0]


@compilable
def _add_to_periods(sums: Sums, policy: int, curve: int, values: Array, paid: Array) -> None:
    """Add one curve's share to what each leg pays in each period."""
    for leg in range(len(sums.lag)):
        first, last = sums.first[leg, policy], sums.last[leg, policy]
        weight = sums.curve_weights[leg, curve]
        if weight:
            own, following = values[first + sums.lag[leg] :], values[first + 1 :]
            amounts, out = sums.period_weights[leg, first:last], paid[leg, first:last]
            is_claim = sums.is_claim[leg]
            for k in each(out):
                out[k] += weight * amounts[k] * (own[k] - is_claim * following[k])


@compilable
def _move_to_years(sums: Sums, policy: int, per_year: int, paid: Array, by_year: Array) -> None:
    """Add up one policy's periods by year, and leave `paid` at 0 for the next policy."""
    for leg in range(len(sums.lag)):
        first, last = sums.first[leg, policy], sums.last[leg, policy]
        opens, own, out = sums.year_opens[leg, policy], paid[leg], by_year[leg, policy]
        for year in range(min((last - opens + per_year - 1) // per_year, len(out))):
            start, total = opens + year * per_year, 0.0
            for k in range(
                np.uintp(max(start, first)), np.uintp(max(min(start + per_year, last), 0))
            ):
                total += own[k]
            out[year] = total
        own[first:last] = 0.0


@compilable
def _whole_lanes(count: int) -> int:
    return (count + _LANES - 1) // _LANES * _LANES


@functools.cache
def _kernel_for(
    transform: UnaryFormula, combine: BinaryFormula
) -> Callable[..., tuple[Array, Array, Array]]:
    compilable(transform)
    compilable(combine)

    def run(
        constants: Constants,
        above: bool,
        per_year: int,
        first_life: _Life,
        second_life: _Life,
        others: Array,
        sums: Sums,
        years: int,
    ) -> tuple[Array, Array, Array]:
        totals, opening = np.zeros(sums.first.shape), np.zeros(sums.first.shape)
        room = sums.period_weights.shape[1] + _SPARE_DATES
        survival, transformed, values = np.zeros((2, room)), np.zeros((2, room)), np.zeros(room)
        by_year, paid = np.zeros((*sums.first.shape, years)), np.zeros((len(totals), room))
        low, high = np.empty(CURVE_COUNT, np.intp), np.empty(CURVE_COUNT, np.intp)
        # Where being alive is the event U > u, J(p, r) = C(1 − p, 1 − r) + p + r − 1.
        # The copula's argument is shift + sign·p, which is then 1 − p and otherwise p.
        shift, sign = (1.0, -1.0) if above else (0.0, 1.0)
        for policy in range(sums.first.shape[1]):
            _find_dates_needed(sums, policy, low, high)
            dates = _whole_lanes(high.max())
            for life in range(2):
                p, a = survival[life], transformed[life]
                _fill_survival(second_life if life else first_life, policy, per_year, dates, p)
                for k in range(dates):
                    a[k] = transform(constants, shift + sign * p[k])
            for curve in range(CURVE_COUNT):
                if high[curve] == 0:
                    continue
                span = slice(low[curve], low[curve] + _whole_lanes(high[curve] - low[curve]))
                life = 1 if curve == BOTH_ALIVE else (curve - OTHER_ALIVE_AT_ISSUE) % 2
                out, p, a = values[span], survival[life, span], transformed[life, span]
                if curve == BOTH_ALIVE:
                    r, b = survival[0, span], transformed[0, span]
                    for k in range(len(out)):
                        out[k] = combine(constants, a[k], b[k])
                    if above:
                        for k in range(len(out)):
                            out[k] += p[k] + r[k] - 1
                elif others[curve - OTHER_ALIVE_AT_ISSUE, policy] == 1:
                    for k in range(len(out)):
                        out[k] = p[k]
                else:
                    other = others[curve - OTHER_ALIVE_AT_ISSUE, policy]
                    fixed = transform(constants, shift + sign * other)
                    for k in range(len(out)):
                        out[k] = combine(constants, a[k], fixed)
                    if above:
                        for k in range(len(out)):
                            out[k] += p[k] + other - 1
                _add_to_legs(sums, policy, curve, values, totals, opening)
                if years:
                    _add_to_periods(sums, policy, curve, values, paid)
            if years:
                _move_to_years(sums, policy, per_year, paid, by_year)
        return totals, opening, by_year

    run.__qualname__ = f"one_pass_{cache_name_of(combine)}"
    return kernel(run)
