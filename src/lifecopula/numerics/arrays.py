"""Array tools whose result for one column never depends on the other columns."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np

from ..support.checks import Array


def column_sums(matrix: Array) -> Array:
    """Sums down each column, strictly in order, so trailing zeros cannot change a bit."""
    if matrix.shape[1] == 1 and len(matrix):  # NumPy would sum a lone column pairwise
        return np.asarray(np.add.accumulate(matrix)[-1])
    return np.asarray(np.add.reduce(np.ascontiguousarray(matrix), axis=0))


def pick(values: Any, rows: Any) -> Any:
    """`values[rows]`, where a scalar stands for every row."""
    return values[rows] if isinstance(values, np.ndarray) else values


def lesser(a: Any, b: Any) -> Any:
    """The elementwise minimum, without NumPy's overhead on plain floats."""
    return min(a, b) if isinstance(a, float) and isinstance(b, float) else np.minimum(a, b)


def greater(a: Any, b: Any) -> Any:
    """The elementwise maximum, without NumPy's overhead on plain floats."""
    return max(a, b) if isinstance(a, float) and isinstance(b, float) else np.maximum(a, b)


def largest(values: Any) -> float:
    return float(values.max()) if isinstance(values, np.ndarray) else float(values)


def anywhere(values: Any) -> bool:
    return bool(np.count_nonzero(values) if type(values) is np.ndarray else values)


def bisect(is_past: Callable[[Array], Any], low: Any, high: Any, steps: int = 54) -> Array:
    """For each element, the point between `low` and `high` where `is_past` turns true."""
    for _ in range(steps):
        middle = (low + high) / 2
        past = is_past(middle)
        low, high = np.where(past, low, middle), np.where(past, middle, high)
    return np.asarray((low + high) / 2)
