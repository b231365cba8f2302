"""A two-life copula at speed, to an absolute accuracy: what a large book needs at each date.

Each life's probability is encoded once, and may then be joined with several of the other's.
"""

from __future__ import annotations

import functools
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ..numerics.elementwise import Formula, evaluate
from ..support.checks import Array

Code = tuple[Array, ...]
ROUNDING = 6e-16
# Up to this exponent, no power of a probability that matters overflows or underflows.
LARGEST_POWER = 18


class Formulas(NamedTuple):
    """The cdf as join(x, y, encode(x, y, u, u), encode(x, y, v, v)), which can be compiled."""

    encode: Formula
    join: Formula
    x: float
    y: float
    above: bool = False  # whether the events wanted are U > u


class Quick(NamedTuple):
    """`join(encode(p), encode(r))` is the chance of both events, whose own chances are p and r."""

    encode: Callable[[Array], Code]
    join: Callable[[Code, Code], Array]
    noise: float = ROUNDING
    formulas: Formulas | None = None

    def above(self) -> Quick:
        """For events U > u, from the copula's own U ≤ u."""

        def join(first: Code, second: Code) -> Array:
            both = self.join(first[1:], second[1:])
            both += first[0]
            both += second[0]
            return both

        formulas = self.formulas and self.formulas._replace(above=True)
        noise = self.noise + ROUNDING
        return Quick(lambda p: (p - 0.5, *self.encode(1 - p)), join, noise, formulas)


def separable(encode: Formula, join: Formula, x: float, y: float, noise: float = ROUNDING) -> Quick:
    """From two formulas that take the constants x and y, and so are also compiled."""
    encoded, joined = (functools.partial(evaluate, f, x, y) for f in (encode, join))
    return Quick(
        lambda p: (encoded(p),),
        lambda a, b: np.asarray(joined(a[0], b[0])),
        noise,
        Formulas(encode, join, x, y),
    )


def _same(x: float, y: float, u: Array, _: Array) -> Array:
    return u


def _product(x: float, y: float, a: Array, b: Array) -> Array:
    return a * b


INDEPENDENT = separable(_same, _product, 0.0, 0.0)
