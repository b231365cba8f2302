"""A batch's expected payments, year by year from `now`."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from ..numerics.arrays import largest, pick
from ..support.checks import Array, Numbers
from .batch import Batch, in_threads
from .blocks import value_in_blocks


def yearly_flows(batch: Batch, weights: Sequence[Numbers], workers: int | None = None) -> Array:
    """Weighted sums over the rows, indexed by year, leg, and whether discounted."""

    def job(batches: Sequence[Batch], rows: Array | None) -> Array:
        some = batches[0].with_horizons()
        left = np.max(
            [leg.stop - leg.now + np.zeros(some.outlook.size) for leg in some.legs], axis=0
        )
        own = np.array(
            [(w if rows is None else pick(w, rows)) + np.zeros(len(left)) for w in weights]
        )
        flows = np.zeros((max(math.ceil(largest(left)), 0) + 1, len(some.legs), 2))
        for year in range(len(flows)):
            running = np.flatnonzero(left + 1 > year)
            if len(running) < len(left):
                some, left, own = some.take(running), left[running], own[:, running]
            parts = [leg.paid_between(leg.now + year, leg.now + (year + 1)) for leg in some.legs]
            found = value_in_blocks(
                [x for leg in parts for x in (leg.undiscounted(), leg)], some.outlook
            )
            flows[year] = (found.reshape(len(parts), 2, -1) * own[:, None]).sum(axis=-1)
        return flows

    return add_by_year(in_threads(job, [batch], workers))


def add_by_year(flows: Sequence[Array]) -> Array:
    total = np.zeros((max(map(len, flows)), *flows[0].shape[1:]))
    for one in flows:
        total[: len(one)] += one
    return total
