"""Formulas that are written once, and run on NumPy or, while kernels are on, as one compiled loop.

A formula takes two constants and two numbers, and may use the four functions of this module.
"""

from __future__ import annotations

import functools
import importlib
from collections.abc import Callable

import numpy as np

from ..support.checks import Array, Numbers
from .acceleration import kernel, kernels_on, packed

Formula = Callable[[float, float, Array, Array], Array]


def exp(x: Array) -> Array:
    """Infinity is not reached, so a formula may multiply the result by 0."""
    return np.asarray(np.exp(np.minimum(x, 700.0)))


def expm1(x: Array) -> Array:
    return np.asarray(np.expm1(np.minimum(x, 700.0)))


def log(x: Array) -> Array:
    """Compiled, the log of 0 is about −709."""
    return np.asarray(np.log(x))


def log1p(x: Array) -> Array:
    return np.asarray(np.log1p(x))


def evaluate(formula: Formula, x: float, y: float, a: Numbers, b: Numbers | None = None) -> Array:
    """`formula(x, y, a, b)`, broadcast to at most two dimensions; `b` defaults to `a`."""
    if not kernels_on():
        return formula(x, y, np.asarray(a), np.asarray(a if b is None else b))
    left, right = np.asarray(a), np.asarray(a if b is None else b)
    if left.shape == right.shape:  # one long row, which is quickest
        return _loop(formula)(
            float(x), float(y), packed(left, (1, left.size)), packed(right, (1, left.size))
        ).reshape(left.shape)
    shape = np.broadcast(left, right).shape
    width = shape[-1] if shape else 1
    first, second = (
        packed(one, (len(one) if one.ndim == 2 else 1, width)) for one in (left, right)
    )
    return _loop(formula)(float(x), float(y), first, second).reshape(shape)


@functools.cache
def _loop(formula: Formula) -> Callable[[float, float, Array, Array], Array]:
    compilable(formula)

    def loop(x: float, y: float, a: Array, b: Array) -> Array:
        out = np.empty((max(len(a), len(b)), a.shape[1]))
        for k in range(len(out)):
            row, left, right = out[k], a[min(k, len(a) - 1)], b[min(k, len(b) - 1)]
            for i in range(len(row)):
                row[i] = formula(x, y, left[i], right[i])
        return out

    loop.__qualname__ = name_of(formula)
    return kernel(loop)


@functools.cache
def compilable(formula: Callable[..., object]) -> None:
    """Let kernels call the formula."""
    register = importlib.import_module("numba.extending").register_jitable
    register(forceinline=True, error_model="numpy")(formula)


def name_of(formula: Formula) -> str:
    """For a kernel that is made from it: numba names its cache after the function."""
    return f"{formula.__module__.rpartition('.')[2]}{formula.__name__}"
