"""Array code that NumPy runs on many elements at once, and numba on a few at a time.

Such code works on a few rows of numbers, with a column for each element of a `Stretch`. It may use
arithmetic, `<`, `>`, `abs`, `@` after a `matrix`, constant indexes and slices of the rows, and the
functions here. Compiled, the rows stay in the processor's vector registers, whose columns are
called lanes, and no array is ever made.

These are the NumPy versions, which define what is right. `vector_lanes.py` has the compiled ones.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..support.checks import Array, Numbers
from .acceleration import compilable

LANES = 8
Matrix = tuple[tuple[float, ...], ...]


class Stretch(NamedTuple):
    """Consecutive elements along an array's last axis. Compiled, the size is always `LANES`."""

    start: int
    size: int


class Series(NamedTuple):
    """The levels of some series before and after the present steps, in this stretch of each."""

    opening: Array
    closing: Array
    where: Stretch


def matrix(values: Array) -> Matrix:
    """A small matrix as tuples, from which numba can tell its shape."""
    return tuple(map(tuple, values.tolist()))


def size_at_once(size: int) -> int:
    """How many of so many elements are taken at once."""
    return size


def read(array: Array, where: Stretch) -> Array:
    return array[where.start : where.start + where.size]


def read_rows(array: Array, where: Stretch, rows: int) -> Array:
    """A stretch of the first rows. Compiled code must give their number as a constant."""
    return array[:rows, where.start : where.start + where.size]


def write(array: Array, where: Stretch, rows: Array) -> None:
    array[..., where.start : where.start + where.size] = rows


def write_cubics(cubics: Array, where: Stretch, rows: Array) -> None:
    """Store four rows of coefficients in `cubics`, which has those of each cubic side by side."""
    cubics[where.start : where.start + where.size] = rows.T


def cubic_values(cubics: Array, position: Array, u: Array) -> Array:
    """The values at `u` of the stored cubics that are at these positions."""
    found = cubics.take(position.astype(np.intp, copy=False), axis=0)
    return np.asarray(((found[..., 3] * u + found[..., 2]) * u + found[..., 1]) * u + found[..., 0])


def positions(where: Stretch) -> Array:
    """The stretch's indexes. They are floats, as lanes hold nothing else."""
    return np.arange(float(where.start), where.start + where.size)


def take(array: Array, position: Array) -> Array:
    return np.asarray(array.take(position.astype(np.intp)))


def stack(*parts: Array) -> Array:
    """Single rows, or several, one above the other."""
    return np.concatenate([rows.reshape(-1, rows.shape[-1]) for rows in parts])


def carried(series: Series, share: Numbers, added: Array) -> Array:
    """The level before each step, where a step keeps a share of the level and adds to it.

    The elements run through the steps, and within those through the series.
    """
    if len(added) == series.where.size:
        return carried_one_step(series, share, added)
    levels = np.append(read(series.opening, series.where), added).reshape(-1, series.where.size)
    if isinstance(share, float) and share == 1:
        np.cumsum(levels, axis=0, out=levels)
    else:
        shares = np.reshape(share + np.zeros_like(added), (-1, series.where.size))
        # Each round doubles the number of earlier steps that a level takes in. `carry_down` would
        # make calls for every step, and a quote has many steps of a single series.
        for reach in (2**k for k in range(len(shares).bit_length())):
            levels[reach:] += levels[:-reach] * shares[reach - 1 :]
            shares[reach:] *= shares[:-reach]
    write(series.closing, series.where, levels[-1])
    return levels[:-1].ravel()


@compilable
def carried_one_step(series: Series, share: Numbers, added: Array) -> Array:
    level = read(series.opening, series.where)
    write(series.closing, series.where, level * share + added)
    return level


def clip(rows: Array, low: float, high: float) -> Array:
    return np.asarray(np.minimum(np.maximum(rows, low), high))


def exp(rows: Array) -> Array:
    return np.asarray(np.exp(rows))


def largest(rows: Array) -> float:
    """The largest of some numbers that are not negative, or NaN if there is one among them."""
    return float(rows.max())
