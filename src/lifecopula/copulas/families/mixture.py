"""A weighted average of copulas."""

from __future__ import annotations

import functools
import itertools
import math
from collections.abc import Iterator, Sequence

import numpy as np
from numpy.typing import ArrayLike

from ...numerics.probability import Probability
from ...support import checks
from ...support.checks import PROBABILITY, Array, Numbers
from ...support.errors import InputError
from ..base import Copula, Parameter, Sides, TailDependence, within_bounds
from ..construction import Construction, with_own_parameters
from ..registry import construction


@construction("mixture")
class Mixture(Construction):
    """A weighted average of copulas, C = Σ wᵢ·Cᵢ.

    Parameters
    ----------
    copulas : list of Copula
        The copulas, of which each couple follows one.
    weights : list of float
        Their probabilities, which sum to 1.

    Notes
    -----
    In a fit, `weight_1` is the first weight, and each later one is a share of what is left.

    Examples
    --------
    >>> import lifecopula as lc
    >>> mixture = lc.Mixture([lc.Clayton(2), lc.Gumbel(2)], weights=[0.5, 0.5])
    >>> [round(tail, 4) for tail in mixture.tail_dependence]
    [0.3536, 0.2929]
    """

    def __init__(self, copulas: Sequence[Copula], weights: ArrayLike) -> None:
        self.copulas = tuple(checks.instance(copulas, list | tuple, "copulas", "a list of copulas"))
        self.weights = np.asarray(checks.numbers(weights, "a weight", PROBABILITY))
        super().__init__(self.copulas)
        if self.weights.shape != (len(self.copulas),) or abs(self.weights.sum() - 1) > 1e-9:
            raise InputError(
                f"{len(self.copulas)} copulas need as many weights, which sum to 1, not {weights!r}"
            )
        shares = zip(self.weights / self.weights.sum(), self.copulas, strict=True)
        self._terms = [(float(weight), copula) for weight, copula in shares if weight]

    @property
    def max_lives(self) -> float:
        return min(copula.max_lives for copula in self.copulas)

    @property
    def spearman(self) -> float:
        return sum(weight * copula.spearman for weight, copula in self._terms)

    @property
    def tail_dependence(self) -> TailDependence:
        tails = sum(weight * np.array(copula.tail_dependence) for weight, copula in self._terms)
        return TailDependence(*np.asarray(tails).tolist())

    @property
    def _is_independent(self) -> bool:
        return all(copula._is_independent for _, copula in self._terms)

    def _require_all_lives(self, lives: int) -> None:
        for copula in self.copulas:
            copula._require_all_lives(lives)

    def _free_parameters(self) -> dict[str, Parameter]:
        left = np.cumsum(self.weights[::-1])[::-1]
        shares = np.divide(self.weights, left, out=np.zeros(len(left)), where=left > 0)[:-1]
        own = {f"weight_{k + 1}": Parameter(float(x), PROBABILITY) for k, x in enumerate(shares)}
        return with_own_parameters(super()._free_parameters(), own)

    def _with_parameters(self, values: Iterator[float]) -> Copula:
        copulas = [copula._with_parameters(values) for copula in self.copulas]
        shares = np.array([*itertools.islice(values, len(copulas) - 1), 1.0])
        return Mixture(copulas, shares * np.cumprod([1.0, *(1 - shares[:-1])]))

    def _orthant(self, sides: Sides, lives: int, scale: Numbers = 1.0) -> Array:
        total = sum(w * copula._simplest._orthant(sides, lives, scale) for w, copula in self._terms)
        return within_bounds(total, sides)

    def _conditional_orthant(self, given: int, at: Probability, sides: Sides, lives: int) -> Array:
        terms = (
            w * c._simplest._conditional_orthant(given, at, sides, lives) for w, c in self._terms
        )
        return np.asarray(np.minimum(sum(terms), 1.0))

    def _log_density(self, margins: Sequence[Probability]) -> Array:
        logs = [math.log(w) + copula._simplest._log_density(margins) for w, copula in self._terms]
        return np.asarray(functools.reduce(np.logaddexp, logs))

    def _sample(self, n: int, dim: int, random: np.random.Generator) -> Array:
        chosen = random.choice(len(self._terms), n, p=[weight for weight, _ in self._terms])
        draws = np.empty((n, dim))
        for k, (_, copula) in enumerate(self._terms):
            draws[chosen == k] = copula.sample(int((chosen == k).sum()), dim, random)
        return draws
