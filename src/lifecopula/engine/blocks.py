"""The direct way to value legs: each from its own probabilities, in blocks that fit the cache."""

from __future__ import annotations

import functools
import math
from collections.abc import Iterator, Sequence

import numpy as np

from ..numerics.acceleration import kernels_on
from ..numerics.arrays import greater, largest
from ..support.checks import Array, Numbers
from .leg import Leg, SharedResults
from .sources import ProbabilitySource

# The number of probabilities in one block. No result depends on it. Kernels make fewer passes over
# a block, so theirs can be larger, which saves time in Python.
BLOCK_POINTS = 80_000
_KERNEL_FACTOR = 2


def value_in_blocks(legs: Sequence[Leg], probabilities: ProbabilitySource) -> Array:
    """The value of each leg (first axis) for each row."""
    values = np.empty((len(legs), probabilities.size))
    if probabilities.size == 0:
        return values
    points: Numbers = 1.0
    room = BLOCK_POINTS * (_KERNEL_FACTOR if kernels_on() else 1)
    if probabilities.size > 1:
        points = functools.reduce(
            greater, [1.0, *(leg.points_needed(probabilities) for leg in legs)]
        )
    if largest(points) * probabilities.size <= room:
        shared: SharedResults = {}
        for k, leg in enumerate(legs):
            values[k] = leg.value(probabilities, shared)
        return values
    for rows in blocks_of(np.broadcast_to(np.ceil(points), probabilities.size), room):
        block, shared = probabilities.take(rows), {}
        for k, leg in enumerate(legs):
            values[k, rows] = leg.take(rows).value(block, shared)
    return values


def blocks_of(needed: Array, room: int, most: float = math.inf) -> Iterator[Array]:
    """Blocks of rows with at most `room` points each, given the points that each row needs.

    Rows of similar length share a block, so that little is computed past the end of any. No block
    has more than `most` rows.
    """
    order = np.argsort(needed, kind="stable")
    end = len(needed)
    while end:
        start = max(end - max(int(min(room / needed[order[end - 1]], most)), 1), 0)
        yield order[start:end]
        end = start


def value_of(leg: Leg, probabilities: ProbabilitySource) -> Array:
    return np.asarray(value_in_blocks([leg], probabilities)[0])
