"""A batch's expected payments, year by year from `now`."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..lives.probabilities import StatusProbabilities
from ..numerics.arrays import for_rows, largest
from ..support.checks import Array, Numbers
from . import grid
from .batch import Batch, in_threads, side_by_side, valuing_job
from .blocks import value_in_blocks
from .leg import DATE_TOLERANCE, Leg
from .payments import Payments

_ROWS_AT_ONCE = 8192
_ROWS_FOR_GRIDS = 8


class Projection(NamedTuple):
    values: list[Numbers]  # the present value of each leg, as `Batch.values` gives it
    flows: Array  # indexed by year, by leg, and then by 0 for undiscounted or 1 for discounted


def project(batch: Batch, weights: Sequence[Numbers], workers: int | None = None) -> Projection:
    """The expected payments of all the rows together, each leg multiplied by its `weights`.

    Each row's present values come from the same curves, so they are given too.
    """
    amounts, unit = batch.per_unit_amount()
    weights = [weight * amount for weight, amount in zip(weights, amounts, strict=True)]

    def job(batches: Sequence[Batch], rows: Array | None) -> tuple[Array, Array]:
        whole, size = batches[0].with_horizons(), batches[0].probabilities.size
        own = np.array(
            [(w if rows is None else for_rows(w, rows)) + np.zeros(size) for w in weights]
        )
        if size <= _ROWS_AT_ONCE:
            return _by_year(whole, own)
        pieces = np.array_split(np.arange(size), math.ceil(size / _ROWS_AT_ONCE))
        values, flows = zip(*(_by_year(whole.take(x), own[:, x]) for x in pieces), strict=True)
        return np.concatenate(values, axis=1), add_by_year(flows)

    found = in_threads(job, [unit], workers)
    values = side_by_side([(rows, values) for rows, (values, _) in found])
    return Projection(
        [batch.shaped(amount * own) for amount, own in zip(amounts, values, strict=True)],
        add_by_year([flows for _, (_, flows) in found]),
    )


def _by_year(batch: Batch, weights: Array) -> tuple[Array, Array]:
    """The value of each leg for each row, and the weighted flows of all the rows."""
    legs, probabilities = batch.legs, batch.probabilities
    years = max(math.ceil(max(largest(leg.horizon - leg.now) for leg in legs)), 0) + 1
    values, flows = np.full(weights.shape, np.nan), np.zeros((years, len(legs), 2))
    endowments = [k for k, leg in enumerate(legs) if isinstance(leg, Payments) and leg.is_endowment]
    for k in endowments:
        values[k], flows[:, k] = _endowment_by_year(legs[k], probabilities, weights[k], years)
    suited = [
        k
        for k, leg in enumerate(legs)
        if k not in endowments and grid.can_value(leg, probabilities)
    ]
    if suited and grid.is_repaid(probabilities, _ROWS_FOR_GRIDS):
        on_grids = grid.by_year_on_grids(
            [legs[k] for k in suited], probabilities, weights[suited], years
        )
        values[suited], flows[:, suited] = on_grids
    for k, leg in enumerate(legs):
        if (rows := np.flatnonzero(np.isnan(values[k]))).size:
            by_row = _year_by_year(leg.take(rows), probabilities.take(rows), years)
            values[k, rows] = by_row[1].sum(axis=0)
            flows[:, k] += (by_row * weights[k, rows]).sum(axis=-1).T
    return values, flows


def _endowment_by_year(
    leg: Leg, probabilities: StatusProbabilities, weights: Array, years: int
) -> tuple[Array, Array]:
    """An endowment is one payment, which counts in the year that it ends."""
    both = Batch([leg.undiscounted(), leg], probabilities, (probabilities.size,))
    values = valuing_job(both)([both])
    year = np.clip(np.ceil(leg.start - leg.now - 4 * DATE_TOLERANCE) - 1, 0, years - 1)
    in_year = np.broadcast_to(year, len(weights)).astype(np.intp)
    return values[1], np.transpose([np.bincount(in_year, x * weights, years) for x in values])


def _year_by_year(leg: Leg, probabilities: StatusProbabilities, years: int) -> Array:
    """One leg's payments the direct way, by valuing the part that is paid in each year."""
    flows = np.zeros((2, years, probabilities.size))
    opens, closes = (
        time - leg.now + np.zeros(probabilities.size) for time in (leg.begin, leg.horizon)
    )
    every_year = np.arange(years)[:, None]
    year, rows = np.nonzero((opens - 2 < every_year) & (every_year < closes + 1))
    some = leg.take(rows)
    part = some.paid_between(some.now + year, some.now + (year + 1))
    flows[:, year, rows] = value_in_blocks([part.undiscounted(), part], probabilities.take(rows))
    return flows


def add_by_year(flows: Sequence[Array]) -> Array:
    """The sum of flows that may run for different numbers of years."""
    total = np.zeros((max(map(len, flows)), *flows[0].shape[1:]))
    for one in flows:
        total[: len(one)] += one
    return total
