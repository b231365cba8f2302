"""The one engine, which values legs for one couple or for millions.

Identical rows are valued once. The rest are shared between threads, given their horizons, and
valued either on the grids of `grid.py` or directly, by `blocks.py`.
"""

from __future__ import annotations

import dataclasses
import functools
import math
import os
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

import numpy as np

from ..lives.basis import OLDEST
from ..lives.model import Lives, probabilities_of
from ..lives.probabilities import StatusProbabilities
from ..numerics import acceleration
from ..numerics.arrays import flatten, greater, lesser
from ..support import checks
from ..support.checks import Array, Numbers
from ..support.errors import ElementError, require
from ..support.progress import progress_bar
from . import grid
from .blocks import value_in_blocks
from .duplicates import distinct_rows
from .horizon import with_horizon
from .leg import Leg

Result = TypeVar("Result")

# Each faster method has a cost to set up, and is used only from so many rows on.
_ROWS_FOR_THREADS = 2048
_ROWS_FOR_KERNELS = 65_536  # on their very first use, these take many seconds to compile
_ROWS_FOR_GRIDS = 64
_CONTINUOUS_WORK = 24  # a continuous policy costs about this many yearly ones


@dataclasses.dataclass(slots=True)
class Batch:
    """Legs and lives that are broadcast against each other, with a row for each policy."""

    legs: Sequence[Leg]
    probabilities: StatusProbabilities
    shape: tuple[int, ...]

    @classmethod
    def of(cls, legs: Sequence[Leg], lives: Lives, *others: Numbers | None) -> Batch:
        """The `others` are further arrays of the caller's, which take part in the broadcasting."""
        data = [*lives.ages, lives.year, *others]
        for leg in legs:
            data += leg.row_data()
        shape = checks.common_shape("the ages, terms, amounts, times and rates", data)
        if shape:
            legs = [leg.map_rows(lambda values: flatten(values, shape)) for leg in legs]
        return cls(legs, probabilities_of(lives, shape), shape)

    def take(self, rows: Array) -> Batch:
        return Batch(
            [leg.take(rows) for leg in self.legs], self.probabilities.take(rows), rows.shape
        )

    def single(self, row: int) -> Batch:
        """One policy of the batch, with floats for its legs' row data."""
        legs = [leg.map_rows(lambda values: float(values[row])) for leg in self.legs]
        return Batch(legs, self.probabilities.take(np.array([row])), ())

    def per_unit_amount(self) -> tuple[list[Numbers], Batch]:
        """Each leg's amount, and the batch with amounts of 1."""
        amounts, legs = [], []
        for leg in self.legs:
            amount, unit = leg.per_unit_amount()
            amounts.append(amount)
            legs.append(unit)
        return amounts, Batch(legs, self.probabilities, self.shape)

    def with_horizons(self, moment: int = 1) -> Batch:
        """The batch ready to be valued, with its denominators and each leg's horizon."""
        probabilities = self.probabilities.normalised()
        legs = [with_horizon(leg, probabilities, moment) for leg in self.legs]
        return Batch(legs, probabilities, self.shape)

    def values(self, workers: int | None = None, moment: int = 1) -> list[Numbers]:
        """The expected present value of each leg, in the batch's shape."""
        return values_of([self], workers, moment)

    def shaped(self, values: Array) -> Numbers:
        """Values by row, in the shape that the user's arrays had."""
        result = values.reshape(self.shape) if self.shape else values.item()
        finite = np.isfinite(result) if self.shape else math.isfinite(result)
        require(finite, lambda _: "the value overflows: check the amounts, growth and interest")
        return result


# A job takes batches of the same rows, with their horizons, and gives a matrix with a column for
# each row.
Job = Callable[[Sequence[Batch]], Array]


def values_of(
    batches: Sequence[Batch], workers: int | None = None, moment: int = 1
) -> list[Numbers]:
    """The value of every leg of some batches, which are on the same lives and so share work."""
    scales: list[Numbers] = []
    unit_batches = []
    for batch in batches:
        own_scales, unit_batch = batch.per_unit_amount()
        scales += own_scales
        unit_batches.append(unit_batch)
    found = run(valuing_job(batches[0]), unit_batches, workers, moment)
    return [batches[0].shaped(scale**moment * found[k]) for k, scale in enumerate(scales)]


def valuing_job(batch: Batch) -> Job:
    """The quickest way to value a batch of this size."""
    on_grids = grid.is_repaid(batch.probabilities, _ROWS_FOR_GRIDS)
    return _value_with_grids if on_grids else _value_directly


def _value_directly(batches: Sequence[Batch]) -> Array:
    found = [value_in_blocks(batch.legs, batch.probabilities) for batch in batches]
    return found[0] if len(found) == 1 else np.concatenate(found)


def _value_with_grids(batches: Sequence[Batch]) -> Array:
    """Value on grids whatever can be, and then directly whatever is left."""
    pairs = [(leg, batch.probabilities) for batch in batches for leg in batch.legs]
    values = np.full((len(pairs), batches[0].probabilities.size), np.nan)
    if suited := [k for k, pair in enumerate(pairs) if grid.can_value(*pair)]:
        values[suited] = grid.value_on_grids(*zip(*(pairs[k] for k in suited), strict=True))
    ends = np.cumsum([len(batch.legs) for batch in batches])
    for batch, own in zip(batches, np.split(values, ends[:-1]), strict=True):
        is_doubtful = np.isnan(own)
        whole = np.flatnonzero(is_doubtful.all(axis=1))
        if whole.size:
            own[whole] = value_in_blocks(
                [batch.legs[k] for k in whole.tolist()], batch.probabilities
            )
        for k in np.flatnonzero(is_doubtful.any(axis=1) & ~is_doubtful.all(axis=1)).tolist():
            rows = np.flatnonzero(is_doubtful[k])
            own[k, rows] = value_in_blocks(
                [batch.legs[k].take(rows)], batch.probabilities.take(rows)
            )[0]
    return values


def run(job: Job, batches: Sequence[Batch], workers: int | None = None, moment: int = 1) -> Array:
    """Do `job` on the distinct rows, with horizons that are long enough for this `moment`."""
    size, positions = batches[0].probabilities.size, None
    if size == 0:
        return np.empty((sum(len(batch.legs) for batch in batches), 0))
    if size > 1:
        data = [x for batch in batches for x in batch.probabilities.row_data()]
        data += [x for batch in batches for leg in batch.legs for x in leg.row_data()]
        distinct, positions = distinct_rows(
            [x for x in data if isinstance(x, np.ndarray) and x.ndim], size
        )
        if distinct is not None:
            batches = [batch.take(distinct) for batch in batches]
    try:
        found = in_threads(
            lambda some, _: job([b.with_horizons(moment) for b in some]), batches, workers
        )
    except ElementError as error:
        raise error if positions is None else _relocated(error, positions) from None
    values = side_by_side(found)
    return values if positions is None else values.take(positions, axis=1)


def in_threads(
    job: Callable[[Sequence[Batch], Array | None], Result],
    batches: Sequence[Batch],
    workers: int | None,
) -> list[tuple[Array | None, Result]]:
    """Do `job` on pieces of the rows, and give each piece's rows with its result.

    The job is told those rows too. They are None if there is only one piece.
    """
    size, distribution = batches[0].probabilities.size, batches[0].probabilities.distribution
    work = size if size == 1 else size * _relative_cost(batches)
    compiled = size > 1 and (acceleration.kernels_on() or kernels_repay(work))

    def task(rows: Array | None) -> Result:
        with np.errstate(all="ignore"), acceleration.using(compiled or acceleration.kernels_on()):
            return job(batches if rows is None else [batch.take(rows) for batch in batches], rows)

    if work < _ROWS_FOR_THREADS and size <= distribution.rows_at_once:
        return [(None, task(None))]
    threads = count_workers(workers)
    if distribution.has_short_steps and not compiled:
        threads = 1
    tasks = threads * math.ceil(size / (threads * distribution.rows_at_once))
    order = _by_length(batches[0]) if distribution.is_costly else np.arange(size)
    pieces = np.array_split(order, min(tasks, size))
    errors: list[tuple[Array, ElementError]] = []

    def attempt(rows: Array) -> Result | None:
        try:
            return task(rows)
        except ElementError as error:
            if error.bad.size != len(rows):
                raise
            errors.append((rows, error))
            return None

    found: list[tuple[Array | None, Result]] = []
    with ThreadPoolExecutor(threads) as pool, progress_bar("rows", size) as advance:
        results = pool.map(attempt, pieces) if threads > 1 else map(attempt, pieces)
        for rows, result in zip(pieces, results, strict=True):
            found += [] if result is None else [(rows, result)]
            advance(len(rows))
    if errors:
        raise _joined(errors, size)
    return found


def side_by_side(found: Sequence[tuple[Array | None, Array]]) -> Array:
    """The matrices of all the pieces as one, with a column for each row in the batch's order."""
    if found[0][0] is None:
        return found[0][1]
    values = np.empty((len(found[0][1]), sum(matrix.shape[1] for _, matrix in found)))
    for rows, matrix in found:
        values[:, rows] = matrix
    return values


def kernels_repay(work: int) -> bool:
    """Whether kernels can run, and the work of so many yearly policies repays loading them."""
    return work >= _ROWS_FOR_KERNELS and acceleration.load()


def _relative_cost(batches: Sequence[Batch]) -> int:
    """The work that one row takes, roughly, as a number of rows with yearly payments."""
    if batches[0].probabilities.distribution.is_costly:
        return _CONTINUOUS_WORK
    return max(work_of_payments(leg.per_year) for batch in batches for leg in batch.legs)


def work_of_payments(frequency: int | str | None) -> int:
    """The same for one stream of payments, which is continuous unless it has a number a year."""
    per_year = frequency if isinstance(frequency, int) else None
    return min(per_year or _CONTINUOUS_WORK, _CONTINUOUS_WORK)


def _by_length(batch: Batch) -> Array:
    """The rows from the longest to the shortest, since a piece takes as long as its longest row."""
    ages = [curve.age for curve in batch.probabilities.distribution.curves]
    youngest = functools.reduce(lesser, ages)
    end = functools.reduce(greater, [0.0, *(leg.end for leg in batch.legs)])
    years = lesser(end, OLDEST - youngest) + np.zeros(batch.probabilities.size)
    return np.lexsort((youngest + np.zeros_like(years), -years))


def count_workers(workers: int | None) -> int:
    if workers is not None:
        return checks.whole(workers, "workers", 1, 1024)
    usable = getattr(os, "sched_getaffinity", None)
    return len(usable(0)) if usable else os.cpu_count() or 1


def _relocated(error: ElementError, positions: Array) -> ElementError:
    """The same error for other rows, each of which is at this position among the error's own."""
    if error.bad.size == 1:
        return error
    return type(error)(error.bad[positions], lambda k: error.explain(int(positions[k])))


def _joined(errors: Sequence[tuple[Array, ElementError]], size: int) -> ElementError:
    """One error for the bad rows of all the pieces, so that a book sets them aside together."""
    bad, piece, position = np.zeros(size, bool), np.zeros(size, int), np.zeros(size, int)
    for k, (rows, error) in enumerate(errors):
        bad[rows], piece[rows], position[rows] = error.bad, k, np.arange(len(rows))
    kinds = {type(error) for _, error in errors}
    kind = kinds.pop() if len(kinds) == 1 else ElementError
    return kind(bad, lambda row: errors[piece[row]][1].explain(int(position[row])))
