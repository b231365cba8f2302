"""exp and log for numba, written without branches so that loops over them use SIMD.

The C library's versions take one number at a time, and they are most of a valuation's cost.
These agree with them to a few units in the last place, and flush results below 1e-307 to 0.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any, TypeVar

import numba
from numba.extending import intrinsic

Function = TypeVar("Function", bound=Callable[..., Any])

# ln 2 in two parts, the first short enough for its multiples to be exact.
_LN2_HIGH = 0.6931471803691238
_LN2_LOW = 1.9082149292705877e-10
_ROUNDER = 1.5 * 2.0**52  # adding it leaves the nearest whole number in the lowest bits
_ONE_BITS = 1023 << 52
_ROOT_HALF_BITS = 0x3FE6A09E667F3BCD
_EXP_TERMS = tuple(1 / math.factorial(k) for k in range(13, 1, -1))
_ATANH_TERMS = tuple(2 / k for k in range(21, 1, -2))


def compiled(function: Function) -> Function:
    options = {"nogil": True, "error_model": "numpy"}
    try:
        result: Function = numba.njit(cache=True, **options)(function)
    except RuntimeError:  # there is no writable folder for the cache
        result = numba.njit(**options)(function)
    return result


def inlined(function: Function) -> Function:
    result: Function = numba.njit(forceinline=True, error_model="numpy")(function)
    return result


def _reinterpretation(source: Any, target: Any) -> Any:
    def generate(context: Any, builder: Any, _: Any, arguments: Any) -> Any:
        return builder.bitcast(arguments[0], context.get_value_type(target))

    return intrinsic(lambda typing, x: (target(source), generate))


def _multiply_add(context: Any, builder: Any, _: Any, arguments: Any) -> Any:
    product = builder.fmul(arguments[0], arguments[1], flags=["contract"])
    return builder.fadd(product, arguments[2], flags=["contract"])


_bits = _reinterpretation(numba.float64, numba.int64)
_from_bits = _reinterpretation(numba.int64, numba.float64)
_fma = intrinsic(lambda typing, a, b, c: (numba.float64(*[numba.float64] * 3), _multiply_add))


@inlined
def _polynomial(terms: tuple[float, ...], x: float) -> float:
    """An even number of terms, highest first, as two chains that the processor can overlap."""
    square, odd, even = x * x, terms[0], terms[1]
    for k in range(2, len(terms), 2):
        odd, even = _fma(odd, square, terms[k]), _fma(even, square, terms[k + 1])
    result: float = _fma(odd, x, even)
    return result


@inlined
def exp_and_expm1(x: float) -> tuple[float, float]:
    """eˣ and eˣ − 1, for x below 709."""
    shifted = _fma(max(x, -708.0), 1 / math.log(2), _ROUNDER)
    k = shifted - _ROUNDER
    r = _fma(-k, _LN2_LOW, _fma(-k, _LN2_HIGH, max(x, -708.0)))
    rest = _fma(r * r, _polynomial(_EXP_TERMS, r), r)
    power = _from_bits((_bits(shifted) << 52) + _ONE_BITS) if x > -708.0 else 0.0
    return _fma(power, rest, power), _fma(power, rest, power - 1)


@inlined
def log(x: float, less_one: float) -> float:
    """ln x for x > 0. Near 1 it uses `less_one`, the exact x − 1."""
    biased = (_bits(x) - _ROOT_HALF_BITS + _ONE_BITS) >> 52 & 0x7FF
    k = _from_bits(_bits(_ROUNDER) + biased) - (_ROUNDER + 1023)
    f = less_one if k == 0 else _from_bits(_bits(x) - (biased << 52) + _ONE_BITS) - 1
    s = f / (2 + f)
    series = _fma(s * s * s, _polynomial(_ATANH_TERMS, s * s), 2 * s)
    result: float = _fma(k, _LN2_HIGH, _fma(k, _LN2_LOW, series))
    return result
