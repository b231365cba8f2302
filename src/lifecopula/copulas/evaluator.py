"""What other packages may ask of a copula.

The copula's own hooks have underscores, which keeps them off the objects that users see.
"""

from __future__ import annotations

import re
from collections.abc import Iterable, Sequence

import numpy as np

from ..numerics.probability import Probability
from ..support.checks import Array, Numbers
from ..support.errors import ParameterCountError
from .base import PRODUCT, Copula, Derivatives, Parameter, Sides
from .construction import Transposed
from .fast_cdf import FastCdf
from .numerical import middle_of, parameter_for_tau


class CopulaEvaluator:
    """The probabilities of a copula on so many `lives`.

    Calls take checked input, with NumPy's warnings off.
    """

    def __init__(self, copula: Copula, lives: int) -> None:
        copula._require_all_lives(lives)
        self.copula, self.lives = copula, lives
        self._simplest = copula._simplest if lives > 1 else PRODUCT
        self.is_independent = self._simplest._is_independent
        # Whether tiny probabilities keep their relative accuracy.
        self.is_precise = self._simplest._is_precise
        self.has_density = self._simplest.has_density

    def orthant(self, sides: Sides, scale: Numbers = 1.0) -> Array:
        """The probability that every one of `sides` holds.

        Its error is small relative to the probability itself or, failing that, relative to `scale`.
        """
        return self._simplest._orthant(sides, self.lives, scale)

    def conditional(self, given: int, at: Probability, sides: Sides) -> Array:
        """The probability that every one of `sides` holds, given that life `given` has U = `at`."""
        return self._simplest._conditional_orthant(given, at, sides, self.lives)

    def log_density(self, margins: Sequence[Probability]) -> Array:
        return self._simplest._log_density(margins)

    def sample(self, n: int, random: np.random.Generator) -> Array:
        return self._simplest.sample(n, self.lives, random)

    def fast_cdf(self, above: bool) -> FastCdf:
        """A fast formula for two lives that are both below their levels, or both `above` them."""
        return self._simplest._fast_orthant(above)

    def both_alive_derivatives(self, first: Array, second: Array) -> Derivatives | None:
        """log P(both alive) at two cumulative hazards, with its gradient and Hessian, for a fit.

        The derivatives are with respect to relative changes in the two cumulative hazards, and then
        the parameters. Only a family that is the same under either `on` can give them. None means
        that there is no closed form, and finite differences must be used.
        """
        return self._simplest._both_alive_derivatives(first, second)


def free_parameters(copula: Copula) -> dict[str, Parameter]:
    """What a fit may change, by name, in a family or in a copula made from others."""
    return copula._free_parameters()


def with_parameters(copula: Copula, values: Iterable[float]) -> Copula:
    return copula._with_parameters(map(float, values))


def typical_member(family: type[Copula]) -> Copula:
    """A member of the family with unremarkable parameters."""
    return family(**{name: middle_of(allowed) for name, allowed in family.parameters.items()})


def is_precise(copula: Copula) -> bool:
    return copula._is_precise


def transposed(copula: Copula) -> Copula:
    """The copula of two lives, for the lives in the other order."""
    return copula if copula._simplest._is_exchangeable else Transposed(copula)


def label(copula: Copula) -> str:
    """A short name for tables and legends, such as "Clayton(theta=2)"."""
    text = re.sub(r"\d+\.\d+(e[-+]\d+)?", lambda found: f"{float(found[0]):.6g}", repr(copula))
    return text.removesuffix("()")


def parameter_at_tau(copula: Copula, tau: float) -> float:
    """The value of a copula's one free parameter that gives it this Kendall's tau."""
    free, name = copula._free_parameters(), type(copula).__name__
    if copula.parameters:
        return next(iter(type(copula).from_tau(tau)._free_parameters().values())).value
    if len(free) != 1:
        raise ParameterCountError(f"tau fixes exactly one parameter, but {name} has {len(free)}")
    ((_, allowed),) = free.values()
    return parameter_for_tau(lambda x: with_parameters(copula, [x]).tau, allowed, tau, name)
