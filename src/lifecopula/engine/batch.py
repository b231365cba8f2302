"""The one engine: it values legs for one couple or for millions.

Rows are checked for twins, shared between threads, given their horizons and valued in blocks.
"""

from __future__ import annotations

import dataclasses
import functools
import math
import os
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import Any

import numpy as np
import pandas as pd

from ..lives.model import Lives
from ..lives.outlook import Outlook
from ..numerics import acceleration
from ..numerics.arrays import pick
from ..support import checks
from ..support.checks import Array, Numbers
from ..support.errors import ElementError, require
from .blocks import value_in_blocks
from .horizon import with_horizon
from .leg import Leg

Job = Callable[[Sequence[Leg], Outlook], Array]

_ROWS_PER_TASK = 65_536
_ROWS_FOR_THREADS = 2048
_ROWS_FOR_KERNELS = 8192
_CONTINUOUS_WORK = 24  # a continuous policy costs about this many yearly ones
_TWIN_SAMPLE = 4096


@dataclasses.dataclass(slots=True)
class Batch:
    """Legs and lives broadcast against each other, and laid out as flat rows."""

    legs: Sequence[Leg]
    outlook: Outlook
    shape: tuple[int, ...]

    @classmethod
    def of(cls, legs: Sequence[Leg], lives: Lives, *others: Any) -> Batch:
        data = [*lives.ages, *others]
        for leg in legs:
            data += leg.row_data()
        shape = checks.common_shape("the ages, terms, amounts, times and rates", data)
        ages = lives.ages
        if shape:
            legs = [leg.map_rows(lambda values: flatten(values, shape)) for leg in legs]
            ages = tuple(flatten(age, shape) for age in ages)
        return cls(legs, Outlook.at_issue(lives.model, ages, math.prod(shape)), shape)

    def single(self, row: int) -> Batch:
        """One policy of the batch, with floats for its row data."""
        legs = [leg.map_rows(lambda values: float(values[row])) for leg in self.legs]
        ages = [float(pick(age, row)) for age in self.outlook.ages]
        return Batch(legs, Outlook.at_issue(self.outlook.model, ages), ())

    def values(self, workers: int | None = None, moment: int = 1) -> list[Numbers]:
        """The expected present value of each leg, in the batch's shape."""
        scales, units = zip(*[leg.factored() for leg in self.legs], strict=True)
        found = self.run(value_in_blocks, units, workers, moment)
        return [self.shaped(scale**moment * found[k]) for k, scale in enumerate(scales)]

    def run(
        self, job: Job, legs: Sequence[Leg], workers: int | None = None, moment: int = 1
    ) -> Array:
        """Do `job` on the distinct rows, with horizons fit for the given `moment`."""
        outlook, twins = self.outlook, None
        if outlook.size > 1:
            data = [*outlook.row_data(), *(x for leg in legs for x in leg.row_data())]
            distinct, twins = _distinct_rows([x for x in data if np.ndim(x)], outlook.size)
            if distinct is not None:
                legs, outlook = [leg.take(distinct) for leg in legs], outlook.take(distinct)
        if _work(legs, outlook) >= _ROWS_FOR_KERNELS and (fast := acceleration.load()):
            job = functools.partial(_with_kernels, fast, job)
        try:
            found = _in_threads(job, legs, outlook, workers, moment)
        except ElementError as error:
            raise error if twins is None else _relocated(error, twins) from None
        return found if twins is None else found.take(twins, axis=1)

    def shaped(self, values: Array) -> Numbers:
        result = values.reshape(self.shape) if self.shape else values.item()
        finite = np.isfinite(result) if self.shape else math.isfinite(result)
        require(finite, lambda _: "the value overflows: check the amounts, growth and interest")
        return result


def _work(legs: Sequence[Leg], outlook: Outlook) -> int:
    """The size of a job, roughly, in rows of yearly payments."""
    if outlook.size == 1:
        return 1
    return outlook.size * max(
        min(leg.per_year or _CONTINUOUS_WORK, _CONTINUOUS_WORK) for leg in legs
    )


def _with_kernels(fast: Any, job: Job, legs: Sequence[Leg], outlook: Outlook) -> Array:
    with acceleration.using(fast):
        return job(legs, outlook)


def flatten(values: Any, shape: tuple[int, ...]) -> Any:
    """An array as one value per row; a float stays as it is."""
    if not isinstance(values, np.ndarray) or not values.ndim:
        return float(values)
    return np.ravel(values if values.shape == shape else np.broadcast_to(values, shape))


def count_workers(workers: int | None) -> int:
    if workers is not None:
        return checks.whole(workers, "workers", 1, 1024)
    usable = getattr(os, "sched_getaffinity", None)
    return len(usable(0)) if usable else os.cpu_count() or 1


def _in_threads(
    job: Job, legs: Sequence[Leg], outlook: Outlook, workers: int | None, moment: int
) -> Array:
    def task(rows: Array | None) -> Array:
        some = outlook if rows is None else outlook.take(rows)
        try:
            with np.errstate(all="ignore"):
                return job([with_horizon(leg.take(rows), some, moment) for leg in legs], some)
        except ElementError as error:
            if rows is None or error.bad.size == 1:
                raise
            positions = np.full(outlook.size, -1)
            positions[rows] = np.arange(len(rows))
            raise _relocated(error, positions) from None

    if outlook.size == 0:
        return np.empty((len(legs), 0))
    if _work(legs, outlook) < _ROWS_FOR_THREADS:
        return task(None)
    threads = count_workers(workers)
    tasks = threads * math.ceil(outlook.size / (threads * _ROWS_PER_TASK))
    pieces = np.array_split(np.arange(outlook.size), min(tasks, outlook.size))
    if threads == 1:
        return np.concatenate([task(rows) for rows in pieces], axis=1)
    with ThreadPoolExecutor(threads) as pool:
        return np.concatenate(list(pool.map(task, pieces)), axis=1)


def _relocated(error: ElementError, positions: Array) -> ElementError:
    """The error for other rows, where `positions` gives each one's place in it, or −1."""
    if error.bad.size == 1:
        return error
    bad = error.bad[positions] & (positions >= 0)
    return ElementError(bad, lambda k: error.explain(int(positions[k])))


def _distinct_rows(columns: Sequence[Array], size: int) -> tuple[Array, Array] | tuple[None, None]:
    """One row for each set of identical rows, and for every row its place among those."""
    if not columns:
        return np.zeros(1, dtype=np.intp), np.zeros(size, dtype=np.intp)
    columns = list({id(column): column for column in columns}.values())

    def digest(rows: Any) -> Array:
        mixed = np.zeros(1, dtype=np.uint64)
        for column in columns:
            mixed = (mixed ^ column[rows].view(np.uint64)) * np.uint64(0x9E3779B97F4A7C15)
            mixed ^= mixed >> np.uint64(32)
        return mixed

    if size > 4 * _TWIN_SAMPLE:
        # Hashing a million different rows is wasted work, and a sample shows that.
        sample = np.unique(np.random.default_rng(0).integers(size, size=_TWIN_SAMPLE))
        if len(pd.unique(digest(sample))) == len(sample):
            return None, None
    twins, keys = pd.factorize(digest(slice(None)), size_hint=_TWIN_SAMPLE)
    distinct = np.empty(len(keys), dtype=np.intp)
    distinct[twins] = np.arange(size)
    collided = any((column[distinct].take(twins) != column).any() for column in columns)
    return (None, None) if collided or len(keys) == size else (distinct, twins)
