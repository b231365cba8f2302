"""Formulas that are written once, and run either in NumPy or as a compiled loop.

A formula takes a tuple of constants and one or two numbers. It may use arithmetic and the
functions of `elementwise.py`.
"""

from __future__ import annotations

import functools
from collections.abc import Callable

import numpy as np

from ..support.checks import Array, Numbers
from .acceleration import compilable, kernel, kernel_array, kernel_or_numpy, kernels_on
from .elementwise import each

Constants = tuple[float, ...]
UnaryFormula = Callable[[Constants, Array], Array]
BinaryFormula = Callable[[Constants, Array, Array], Array]
_VALUES_AT_ONCE = 8192  # so that a sum over many nodes stays in the processor's cache


def apply_unary(formula: UnaryFormula, constants: Constants, values: Numbers) -> Array:
    """The formula at each of the values."""
    values = np.asarray(values)
    if not kernels_on():
        return formula(constants, values)
    return _unary_loop(formula)(constants, kernel_array(values, (values.size,))).reshape(
        values.shape
    )


def apply_binary(
    formula: BinaryFormula, constants: Constants, left: Numbers, right: Numbers
) -> Array:
    """The formula at each pair of values, which broadcast against each other."""
    left, right = np.asarray(left), np.asarray(right)
    if not kernels_on():
        return formula(constants, left, right)
    shape = np.broadcast(left, right).shape
    if len(shape) > 2 or not shape:
        left, right = np.broadcast_to(left, shape), np.broadcast_to(right, shape)
    if left.shape == right.shape:
        matrices = [kernel_array(one, (1, one.size)) for one in (left, right)]
    else:
        matrices = [
            kernel_array(one, (len(np.atleast_2d(one)), shape[-1])) for one in (left, right)
        ]
    return _binary_loop(formula)(constants, *matrices).reshape(shape)


def sum_over_nodes(
    formula: BinaryFormula, nodes: Array, left: Array, right: Array, start: Array | None = None
) -> Array:
    """A quadrature for each pair of values: the formula summed over the rows of `nodes`.

    Each row holds the formula's four constants at one node. The sums are added to any `start`.
    """
    shape = np.broadcast(left, right).shape
    total = np.zeros(shape) if start is None else kernel_array(start, shape)
    pairs = (kernel_array(one, shape).reshape(-1) for one in (left, right))
    _summing_loop(formula)(nodes, *pairs, total.reshape(-1))
    return total


@functools.cache
def _summing_loop(formula: BinaryFormula) -> Callable[..., None]:
    compilable(formula)

    def loop(nodes: Array, left: Array, right: Array, total: Array) -> None:
        for start in range(0, len(total), _VALUES_AT_ONCE):
            some = slice(start, start + _VALUES_AT_ONCE)
            sums, a, b = total[some], left[some], right[some]
            for k in range(len(nodes)):
                constants = (nodes[k, 0], nodes[k, 1], nodes[k, 2], nodes[k, 3])
                for i in each(sums):
                    sums[i] += formula(constants, a[i], b[i])

    loop.__qualname__ = f"sum_{cache_name_of(formula)}"
    return kernel_or_numpy(loop)


@functools.cache
def _unary_loop(formula: UnaryFormula) -> Callable[[Constants, Array], Array]:
    compilable(formula)

    def loop(constants: Constants, values: Array) -> Array:
        result = np.empty(len(values))
        for i in range(len(values)):
            result[i] = formula(constants, values[i])
        return result

    loop.__qualname__ = cache_name_of(formula)
    return kernel(loop)


@functools.cache
def _binary_loop(formula: BinaryFormula) -> Callable[[Constants, Array, Array], Array]:
    compilable(formula)

    def loop(constants: Constants, left: Array, right: Array) -> Array:
        result = np.empty((max(len(left), len(right)), left.shape[1]))
        for k in range(len(result)):
            # A matrix of one row is used again for every row of the other.
            row, a, b = result[k], left[min(k, len(left) - 1)], right[min(k, len(right) - 1)]
            for i in range(len(row)):
                row[i] = formula(constants, a[i], b[i])
        return result

    loop.__qualname__ = cache_name_of(formula)
    return kernel(loop)


def cache_name_of(formula: Callable[..., object]) -> str:
    """A name for a kernel that is built from this formula, by which numba files its cache."""
    return f"{formula.__module__.rpartition('.')[2]}{formula.__name__}"
