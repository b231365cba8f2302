"""What code may call if it is to run both in NumPy and under numba.

These are the NumPy versions. `vector_math.py` replaces each of them when the code is compiled.
"""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

import numpy as np

from ..support.checks import Array


def exp(x: Array) -> Array:
    """eˣ, capped below infinity so that a formula may multiply it by 0."""
    return np.asarray(np.exp(np.minimum(x, 700.0)))


def expm1(x: Array) -> Array:
    return np.asarray(np.expm1(np.minimum(x, 700.0)))


def log(x: Array) -> Array:
    """ln x. The compiled version gives about −709 for x = 0, where NumPy gives −inf."""
    return np.asarray(np.log(x))


def log1p(x: Array) -> Array:
    return np.asarray(np.log1p(x))


def each(row: Array) -> Iterable[Any]:
    """Indexes for a loop over `row`: all at once in NumPy, or one at a time in a kernel.

    A longer calculation can then be written once, as several such loops. The compiler turns each
    into instructions that work on several elements together.
    """
    return (...,)
