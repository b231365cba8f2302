"""A two-life copula at speed, to an absolute accuracy: what a large book needs at each date.

Each life's probability is encoded once, and may then be joined with several of the other's.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import NamedTuple

from ..numerics.elementwise import Formula, evaluate, exp, log
from ..support.checks import Array

Code = tuple[Array, ...]
ROUNDING = 6e-16
# Up to this exponent, no power of a probability that matters overflows or underflows.
LARGEST_POWER = 18
MOST_STEPS = 3


class Formulas(NamedTuple):
    """The cdf as join(encode(u), encode(v)), in steps that can be compiled.

    A step takes the constants x and y, and then the last result twice; the first of `join` takes
    both codes. A short loop for each step is a third faster than one loop through them all.
    """

    encode: Sequence[Formula]
    join: Sequence[Formula]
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


def separable(
    encode: Sequence[Formula], join: Sequence[Formula], x: float, y: float, noise: float = ROUNDING
) -> Quick:
    """From the steps that `Formulas` describes, up to `MOST_STEPS` of each kind."""

    def through(steps: Sequence[Formula], a: Array, b: Array) -> Array:
        for step in steps:
            a = b = evaluate(step, x, y, a, b)
        return a

    return Quick(
        lambda p: (through(encode, p, p),),
        lambda a, b: through(join, a[0], b[0]),
        noise,
        Formulas(encode, join, x, y),
    )


def unchanged(x: float, y: float, a: Array, _: Array) -> Array:
    return a


def logarithm(x: float, y: float, a: Array, _: Array) -> Array:
    return log(a)


def exp_by_x(x: float, y: float, a: Array, _: Array) -> Array:
    return exp(a * x)


def exp_by_y(x: float, y: float, a: Array, _: Array) -> Array:
    return exp(a * y)


def _product(x: float, y: float, a: Array, b: Array) -> Array:
    return a * b


INDEPENDENT = separable([], [_product], 0.0, 0.0)
