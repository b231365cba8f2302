"""A fast form of a two-life copula, for large books. It is accurate only in absolute terms.

The cdf is written as C(u, v) = combine(transform(u), transform(v)). For an Archimedean family the
transform is the generator φ, and combining is φ⁻¹(a + b). A book needs each life's survival
paired with several values for the other life, and so transforms it only once.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

from ..numerics.formulas import BinaryFormula, Constants, UnaryFormula, apply_binary, apply_unary
from ..support.checks import Array

Transformed = tuple[Array, ...]
ROUNDING = 6e-16
# Up to this exponent, no power of a probability that matters overflows or underflows.
LARGEST_POWER = 18


class CdfFormulas(NamedTuple):
    """The two halves of a fast cdf as plain formulas, which a kernel can compile into its loops."""

    transform: UnaryFormula
    combine: BinaryFormula
    constants: Constants
    above: bool = False  # whether the events are U > u rather than U ≤ u


class FastCdf(NamedTuple):
    """`combine(transform(p), transform(r))` is the probability that two events both happen.

    Their own probabilities are p and r. `rounding_error` is about the absolute error of the result.
    """

    transform: Callable[[Array], Transformed]
    combine: Callable[[Transformed, Transformed], Array]
    rounding_error: float = ROUNDING
    formulas: CdfFormulas | None = None

    def above(self) -> FastCdf:
        """The version for events U > u, whose joint probability is C(1 − p, 1 − r) + p + r − 1."""

        def transform(p: Array) -> Transformed:
            # Each life carries its half of p + r − 1 along with its transform.
            return (p - 0.5, *self.transform(1 - p))

        def combine(first: Transformed, second: Transformed) -> Array:
            both = self.combine(first[1:], second[1:])
            both += first[0]
            both += second[0]
            return both

        formulas = self.formulas._replace(above=True) if self.formulas else None
        return FastCdf(transform, combine, self.rounding_error + ROUNDING, formulas)


def from_formulas(
    transform: UnaryFormula,
    combine: BinaryFormula,
    constants: Constants,
    rounding_error: float = ROUNDING,
) -> FastCdf:
    """The fast cdf that these formulas define. Both are given the same `constants`."""
    return FastCdf(
        lambda p: (apply_unary(transform, constants, p),),
        lambda first, second: apply_binary(combine, constants, first[0], second[0]),
        rounding_error,
        CdfFormulas(transform, combine, constants),
    )


def unchanged(constants: Constants, u: Array) -> Array:
    """The transform for a family whose formula needs none."""
    return u


def _product(constants: Constants, u: Array, v: Array) -> Array:
    return u * v


INDEPENDENT = from_formulas(unchanged, _product, ())
