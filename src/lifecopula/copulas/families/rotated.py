"""A copula turned so that its tails lie in other corners."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import numpy as np

from ...numerics.probability import Probability
from ...support import checks
from ...support.checks import Array, Numbers
from ...support.errors import InputError
from ..base import Copula, Side, Sides, TailDependence
from ..construction import Construction
from ..fast_cdf import FastCdf
from ..registry import construction

_REFLECTED = {0: (), 90: (0,), 180: range(1000), 270: (1,)}


@construction("rotated")
class Rotated(Construction):
    """A copula that is turned, so that its tails lie in other corners.

    Parameters
    ----------
    copula : Copula
        The copula C that is turned.
    degrees : {90, 180, 270}
        By 180 it is the survival copula, for as many lives as `copula` joins. By 90 or 270 it is
        for two lives, and Kendall's tau changes sign.

    Notes
    -----
    For two lives the three are::

        90    v − C(1 − u, v)
        180   u + v − 1 + C(1 − u, 1 − v)
        270   u − C(u, 1 − v)

    Examples
    --------
    >>> import lifecopula as lc
    >>> lc.Rotated(lc.Clayton(2), 90).tau
    -0.5
    """

    def __init__(self, copula: Copula, degrees: int) -> None:
        super().__init__([copula])
        self.copula = copula
        self.degrees = checks.whole(degrees, "degrees")
        if self.degrees not in _REFLECTED:
            raise InputError(f"degrees must be 90, 180 or 270, not {self.degrees}")
        self._sign = -1 if self.degrees % 180 else 1

    @property
    def max_lives(self) -> float:
        return self.copula.max_lives if self._sign > 0 else 2

    @property
    def tau(self) -> float:
        return self._sign * self.copula.tau

    @property
    def spearman(self) -> float:
        return self._sign * self.copula.spearman

    @property
    def tail_dependence(self) -> TailDependence:
        if self._sign < 0:
            return super().tail_dependence
        lower, upper = self.copula.tail_dependence
        return TailDependence(upper, lower) if self.degrees else TailDependence(lower, upper)

    @property
    def _is_independent(self) -> bool:
        return self.copula._is_independent

    def _require_all_lives(self, lives: int) -> None:
        self._require_lives(lives)
        self.copula._require_all_lives(lives)

    def _made_from(self) -> Sequence[Copula | int]:
        return self.copula, self.degrees

    def _with_parameters(self, values: Iterator[float]) -> Copula:
        return Rotated(self.copula._with_parameters(values), self.degrees)

    def _turned(self, life: int, u: Probability) -> Probability:
        return u.complement() if life in _REFLECTED[self.degrees] else u

    def _turned_sides(self, sides: Sides) -> Sides:
        return {
            life: Side(self._turned(life, u), above != (life in _REFLECTED[self.degrees]))
            for life, (u, above) in sides.items()
        }

    def _orthant(self, sides: Sides, lives: int, scale: Numbers = 1.0) -> Array:
        return self.copula._simplest._orthant(self._turned_sides(sides), lives, scale)

    def _conditional_orthant(self, given: int, at: Probability, sides: Sides, lives: int) -> Array:
        at, sides = self._turned(given, at), self._turned_sides(sides)
        return self.copula._simplest._conditional_orthant(given, at, sides, lives)

    def _log_density(self, margins: Sequence[Probability]) -> Array:
        return self.copula._simplest._log_density(
            [self._turned(*each) for each in enumerate(margins)]
        )

    def _fast_orthant(self, above: bool) -> FastCdf:
        if self._sign < 0:
            return super()._fast_orthant(above)
        return self.copula._simplest._fast_orthant(above != bool(self.degrees))

    def _sample(self, n: int, dim: int, random: np.random.Generator) -> Array:
        draws = self.copula.sample(n, dim, random)
        return np.where([life in _REFLECTED[self.degrees] for life in range(dim)], 1 - draws, draws)
