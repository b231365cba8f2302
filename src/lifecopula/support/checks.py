"""Turning users' arguments into checked numbers, and results back into floats or arrays."""

from __future__ import annotations

import math
import reprlib
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any, Literal, TypeAlias, TypeVar

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import labels
from .errors import InputError, require, unknown, warn

Array: TypeAlias = NDArray[Any]
Numbers: TypeAlias = float | Array
Seed: TypeAlias = int | np.random.Generator | None
Kind = TypeVar("Kind")


@dataclass(frozen=True)
class Range:
    """The allowed values of a copula's parameter.

    Parameters
    ----------
    low : float, default -inf
        The lower end.
    high : float, default inf
        The upper end.
    closed : {"both", "low", "high", "neither"}, default "both"
        Which of the finite ends are allowed themselves.

    Examples
    --------
    >>> import lifecopula as lc
    >>> print(lc.Range(0, 1, closed="low"))
    at least 0 and below 1
    """

    low: float = -math.inf
    high: float = math.inf
    closed: Literal["both", "low", "high", "neither"] = "both"

    @property
    def includes_low(self) -> bool:
        """Whether `low` itself is allowed."""
        return self.closed in ("both", "low") and self.low > -math.inf

    @property
    def includes_high(self) -> bool:
        """Whether `high` itself is allowed."""
        return self.closed in ("both", "high") and self.high < math.inf

    def contains(self, value: Any) -> Any:
        """Whether values lie in the range.

        Parameters
        ----------
        value : float or array
            The values to test.

        Returns
        -------
        bool or array of bool
            Whether each is allowed. NaN and infinity never are.
        """
        above = value >= self.low if self.includes_low else value > self.low
        below = value <= self.high if self.includes_high else value < self.high
        return above & below

    def __str__(self) -> str:
        ends = []
        if self.low > -math.inf:
            ends.append(f"{'at least' if self.includes_low else 'above'} {self.low:g}")
        if self.high < math.inf:
            ends.append(f"{'at most' if self.includes_high else 'below'} {self.high:g}")
        return " and ".join(ends)


FINITE = Range()
NON_NEGATIVE = Range(0)
POSITIVE = Range(0, closed="neither")
PROBABILITY = Range(0, 1)
_ABOVE_MINUS_ONE = Range(-1, closed="neither")


def as_floats(value: object, name: str) -> Numbers:
    """A float, or an array of floats that may share the caller's memory."""
    try:
        array = np.asarray(value)
        text = array.dtype.kind == "O" and any(isinstance(x, str) for x in array.flat)
        if value is None or text or array.dtype.kind not in "fiuO":
            raise TypeError
        array = array.astype(float, copy=False)
    except (TypeError, ValueError, OverflowError):
        raise InputError(
            f"{name} must be a number or an array of numbers, not {reprlib.repr(value)}"
        ) from None
    return array if array.ndim else float(array)


def numbers(value: object, name: str, allowed: Range = FINITE) -> Numbers:
    """A float or a private, read-only array, with every element in `allowed`."""
    # A plain number that is well inside the range needs none of NumPy's slower checks.
    low, high = max(allowed.low, -1e300), min(allowed.high, 1e300)
    if (type(value) is float or type(value) is int) and low < value < high:
        return float(value)
    result = as_floats(value, name)
    require(
        allowed.contains(result),
        lambda k: (
            f"{name} must be a finite number {allowed}".rstrip()
            + f", not {element(result, k):.12g}"
        ),
    )
    if isinstance(result, float):
        return result
    index = labels.index_of(value)
    return read_only(result) if index is None else labels.remembering(result, index)


def number(value: object, name: str, allowed: Range = FINITE) -> float:
    """One float in `allowed`."""
    result = numbers(value, name, allowed)
    if not isinstance(result, float):
        raise InputError(f"{name} must be one number, not an array of shape {result.shape}")
    return result


def whole(value: object, name: str, low: int = 0, high: float = math.inf) -> int:
    """One whole number from `low` to `high`."""
    result = number(value, name, Range(low, high))
    if not result.is_integer():
        raise InputError(f"{name} must be a whole number, not {result:g}")
    return int(result)


def yearly_rate(value: object, name: str) -> Numbers:
    """An effective yearly rate, with a warning if it looks like a percentage."""
    rate = numbers(value, name, _ABOVE_MINUS_ONE)
    highest = rate if isinstance(rate, float) else rate.max(initial=0.0)
    if highest >= 1:
        warn(
            f"{name} of {highest:g} means {highest:.0%} a year; write {highest / 100:g} for "
            f"{highest:g}%"
        )
    return rate


def choice(value: object, name: str, allowed: Iterable[str]) -> str:
    """One of the `allowed` words."""
    if not isinstance(value, str) or value not in allowed:
        raise unknown(name, value, allowed)
    return value


def instance(value: Kind, kind: Any, name: str, example: str) -> Kind:
    """`value` itself, if it is a `kind`. The `example` tells the user what was expected."""
    if not isinstance(value, kind):
        raise InputError(f"{name} must be {example}, not {reprlib.repr(value)}")
    return value


def generator(rng: Seed) -> np.random.Generator:
    """The random generator for a seed."""
    try:
        return np.random.default_rng(rng)
    except (TypeError, ValueError):
        raise InputError(f"rng must be a seed (0 or more) or a Generator, not {rng!r}") from None


def common_shape(what: str, values: Iterable[Any]) -> tuple[int, ...]:
    """The shape that `values` broadcast to."""
    arrays = [value for value in values if isinstance(value, np.ndarray)]
    if not arrays:
        return ()
    labels.require_aligned(what, arrays)
    shapes = [array.shape for array in arrays]
    try:
        return np.broadcast_shapes(*shapes)
    except ValueError:
        raise InputError(f"{what} have shapes that do not broadcast: {shapes}") from None


def read_only(values: ArrayLike) -> Array:
    """A copy that cannot be changed."""
    array = np.array(values, dtype=float)
    array.flags.writeable = False
    return array


def element(values: ArrayLike, position: int) -> float:
    """The element at a flat position, for an error message. A scalar serves every position."""
    array = np.asarray(values)
    return float(array.flat[position if array.size > 1 else 0])


def unwrap(values: ArrayLike) -> Numbers:
    """A result as users get it: a float for a scalar, and otherwise the array."""
    array = np.asarray(values, dtype=float)
    return array if array.ndim else float(array)
