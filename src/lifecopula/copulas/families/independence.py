"""Independent lives."""

from __future__ import annotations

import functools
import math
import operator
from collections.abc import Sequence
from typing import Any, Self

import numpy as np

from ...numerics.chance import Chance
from ...support import checks
from ...support.checks import Array, Range
from ..base import Copula, Sides, TailDependence
from ..registry import register


@register("independence")
class Independence(Copula):
    """C(u) = u₁·u₂···u_d, for any number of lives."""

    _precise = True

    @property
    def max_lives(self) -> float:
        return math.inf

    @property
    def tau(self) -> float:
        return 0.0

    @property
    def tail_dependence(self) -> TailDependence:
        return TailDependence(0.0, 0.0)

    @classmethod
    def from_tau(cls, tau: float) -> Self:
        checks.number(tau, "the tau of Independence", Range(0, 0))
        return cls()

    @property
    def _is_independent(self) -> bool:
        return True

    def _orthant(self, sides: Sides, lives: int, scale: Any = 1.0) -> Array:
        product: Array = functools.reduce(operator.mul, [s.probability for s in sides.values()])
        return product

    def _conditional_orthant(self, given: int, at: Chance, sides: Sides, lives: int) -> Array:
        return self._orthant(sides, lives)

    def _log_density(self, margins: Sequence[Chance]) -> Array:
        return np.zeros(np.broadcast_shapes(*(np.shape(margin.p) for margin in margins)))

    def _sample(self, n: int, dim: int, random: np.random.Generator) -> Array:
        return random.random((n, dim))


INDEPENDENCE = Independence()
