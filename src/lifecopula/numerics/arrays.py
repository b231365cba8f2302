"""Array tools whose result for one column never depends on the other columns."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import overload

import numpy as np

from ..support.checks import Array, Numbers
from .acceleration import kernel_or_numpy
from .elementwise import each


def column_sums(matrix: Array) -> Array:
    """The sum down each column, added strictly in order.

    Trailing zeros then cannot change the last digit, so a policy's value does not depend on which
    other policies share its matrix.
    """
    # NumPy would add a single column in pairs, which is another order.
    if matrix.shape[1] == 1 and len(matrix):
        return np.asarray(np.add.accumulate(matrix)[-1])
    return np.asarray(np.add.reduce(np.ascontiguousarray(matrix), axis=0))


@overload
def for_rows(values: Array, rows: Array | int) -> Array: ...
@overload
def for_rows(values: Numbers, rows: Array | int) -> Numbers: ...
def for_rows(values: Numbers, rows: Array | int) -> Numbers:
    """The values of some rows. A scalar serves every row, and stays as it is."""
    return values[rows] if isinstance(values, np.ndarray) and values.ndim else values


def flatten(values: Numbers, shape: tuple[int, ...]) -> Numbers:
    """An array broadcast to `shape` and laid out with one value for each row. A float stays one."""
    if not isinstance(values, np.ndarray) or not values.ndim:
        return float(values)
    return np.ravel(values if values.shape == shape else np.broadcast_to(values, shape))


def stacked(columns: Sequence[Array]) -> Array:
    """Matrices placed one above the other. One with a single column is repeated for all."""
    width = max(column.shape[1] for column in columns)
    return np.concatenate([np.broadcast_to(column, (len(column), width)) for column in columns])


def panel_edges(
    columns: Sequence[Array], low: Numbers, high: Numbers, closest: float = 0.0
) -> Array:
    """For each column, its distinct times from `low` to `high` in order, padded with `high`.

    Times within `closest` of each other count as one, as when two lives share their birthdays.
    """
    # Sorting is much quicker along rows, so each column is laid out as a row meanwhile.
    edges, end = np.clip(stacked(columns), low, high).T.copy(), np.reshape(high, (-1, 1))
    edges.sort()
    # Repeated edges are moved to the end, and the places that then hold only repeats are dropped.
    is_repeat = (np.diff(edges) <= closest) & (edges[:, 1:] < end)
    np.copyto(edges[:, 1:], end, where=is_repeat)
    changed = is_repeat.any(axis=1)
    edges[changed] = np.sort(edges[changed])
    return edges[:, : max(int((edges < end).any(axis=0).sum()), 1) + 1].T.copy()


@kernel_or_numpy
def carry_down(total: Array, kept: Array) -> None:
    """In place, total[k + 1] += total[k]·kept[k] for each row in turn."""
    for k in range(len(kept)):
        before, after, share = total[k], total[k + 1], kept[k]
        for i in each(after):
            after[i] += before[i] * share[i]


def lesser(a: Numbers, b: Numbers) -> Numbers:
    """The elementwise minimum, without NumPy's overhead on plain floats."""
    return min(a, b) if isinstance(a, float) and isinstance(b, float) else np.minimum(a, b)


def greater(a: Numbers, b: Numbers) -> Numbers:
    """The elementwise maximum, without NumPy's overhead on plain floats."""
    return max(a, b) if isinstance(a, float) and isinstance(b, float) else np.maximum(a, b)


def largest(values: Numbers) -> float:
    return float(values.max(initial=-np.inf) if isinstance(values, np.ndarray) else values)


def anywhere(values: Numbers | np.bool_) -> bool:
    """`np.any`, without its overhead on a plain number."""
    return bool(np.count_nonzero(values) if type(values) is np.ndarray else values)


def bisect(
    is_past: Callable[[Array], Array], low: Numbers, high: Numbers, steps: int = 54
) -> Array:
    """For each element, the point between `low` and `high` where `is_past` turns true."""
    for _ in range(steps):
        middle = np.asarray((low + high) / 2)
        past = is_past(middle)
        low, high = np.where(past, low, middle), np.where(past, middle, high)
    return np.asarray((low + high) / 2)
