"""Khoudraji's asymmetric copula.

Each uniform is the larger of two powers: of one that is the life's own, and of one that is linked.
Splitting an event by which of the two decides it gives sums of positive terms.
"""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterator, Sequence

import numpy as np

from ...numerics.probability import Probability
from ...support import checks
from ...support.checks import PROBABILITY, Array, Numbers
from ..base import Copula, Parameter, Side, Sides, TailDependence, within_bounds
from ..construction import Construction, with_own_parameters
from ..registry import construction


@construction("khoudraji")
class Khoudraji(Construction):
    """An asymmetric copula, in which one spouse depends on the other more than the reverse.

    Parameters
    ----------
    copula : Copula
        The copula C that is made asymmetric.
    a, b : float
        How strongly the first and the second life are linked, each from 0 to 1. If both are 1, the
        result is `copula`.

    Notes
    -----
    It joins two lives, by u^(1 − a)·v^(1 − b)·C(u^a, v^b).

    Examples
    --------
    >>> import lifecopula as lc
    >>> copula = lc.Khoudraji(lc.Gumbel(3), a=0.9, b=0.4)
    >>> copula.cdf([[0.3, 0.6], [0.6, 0.3]]).round(4)
    array([0.2203, 0.2549])
    """

    def __init__(self, copula: Copula, a: float, b: float) -> None:
        super().__init__([copula])
        self.copula = copula
        self.a = checks.number(a, "Khoudraji a", PROBABILITY)
        self.b = checks.number(b, "Khoudraji b", PROBABILITY)

    @property
    def tail_dependence(self) -> TailDependence:
        if self.a == self.b == 1:
            return self.copula.tail_dependence
        return super().tail_dependence

    @property
    def _is_independent(self) -> bool:
        return self.a == 0 or self.b == 0 or self.copula._is_independent

    def _free_parameters(self) -> dict[str, Parameter]:
        own = {"a": Parameter(self.a, PROBABILITY), "b": Parameter(self.b, PROBABILITY)}
        return with_own_parameters(super()._free_parameters(), own)

    def _with_parameters(self, values: Iterator[float]) -> Copula:
        return Khoudraji(self.copula._with_parameters(values), next(values), next(values))

    def _powers(self, life: int, u: Probability) -> tuple[Probability, Probability]:
        """u^(1−a) for the life's own part, and u^a for the part that is linked (or b for a)."""
        share, cumulative_hazard = (self.a, self.b)[life], -np.asarray(u.log())
        own = np.zeros_like(cumulative_hazard) if share == 1 else (1 - share) * cumulative_hazard
        return Probability.of_survival(own), Probability.of_survival(share * cumulative_hazard)

    def _disjoint_cases(self, life: int, side: Side) -> list[tuple[Array, dict[int, Side]]]:
        """A side as disjoint cases: a probability for the own part, and a side for the linked."""
        own, linked = self._powers(life, side.u)
        cases = [(own.p, {life: Side(linked, side.above)})]
        if side.above:
            # If the life's own part is already above its level, the linked part does not matter.
            cases.append((own.q, {}))
        return cases

    def _linked(self, sides: Sides, scale: Numbers = 1.0) -> Numbers:
        return self.copula._simplest._orthant(sides, 2, scale) if sides else 1.0

    def _orthant(self, sides: Sides, lives: int, scale: Numbers = 1.0) -> Array:
        if len(sides) == 1:
            return next(iter(sides.values())).probability
        cases = itertools.product(
            self._disjoint_cases(0, sides[0]), self._disjoint_cases(1, sides[1])
        )
        total = sum(p * r * self._linked(u | v, scale) for (p, u), (r, v) in cases)
        return within_bounds(total, sides)

    def _conditional_orthant(self, given: int, at: Probability, sides: Sides, lives: int) -> Array:
        share, linked = (self.a, self.b)[given], self._powers(given, at.inside())[1]

        def probability(rest: dict[int, Side]) -> Numbers:
            if not rest:
                return 1.0
            decides = self.copula._simplest._conditional_orthant(given, linked, rest, 2)
            below = self._linked(dict(sorted((rest | {given: Side(linked, False)}).items())))
            return share * decides + (1 - share) * below / linked.p

        total = sum(
            p * probability(rest) for p, rest in self._disjoint_cases(1 - given, sides[1 - given])
        )
        return np.asarray(np.clip(total, 0.0, 1.0))

    def _log_density(self, margins: Sequence[Probability]) -> Array:
        a, b, simplest = self.a, self.b, self.copula._simplest
        x, y = (self._powers(life, u)[1] for life, u in enumerate(margins))
        below = {0: Side(x, False), 1: Side(y, False)}
        density = (1 - a) * (1 - b) * self._linked(below) / x.p / y.p
        density += a * (1 - b) * simplest._conditional_orthant(0, x, {1: below[1]}, 2) / y.p
        density += (1 - a) * b * simplest._conditional_orthant(1, y, {0: below[0]}, 2) / x.p
        return np.asarray(
            np.logaddexp(np.log(density), math.log(a * b) + simplest._log_density([x, y]))
        )

    def _sample(self, n: int, dim: int, random: np.random.Generator) -> Array:
        shares = np.array([self.a, self.b])
        linked = self.copula.sample(n, 2, random) ** (1 / shares)
        return np.asarray(np.maximum(linked, random.random((n, 2)) ** (1 / (1 - shares))))
