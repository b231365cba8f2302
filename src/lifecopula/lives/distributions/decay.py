"""The part of a survivor's factor that decays after the death.

The factor is k∞ + c·y, where c = k₀ − k∞, and y = e^(−λd) is what is left d years after the death.
`bands.py` has k∞ as its one band, and this file has the rest.
"""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from ...mortality.by_age import FactorByAge
from ...support.checks import Array

# Integrals over the time since the death are cut at these numbers of half-lives. After the last,
# under 1e-10 of c is left, and survivors are taken to die alike.
_HALF_LIVES = np.array([1.0, 2, 3, 4, 6, 8, 11, 15, 22, 34])
# The forward equations get enough terms for this relative error, at this steady force.
_TOLERANCE, _HIGH_FORCE, _MOST_TERMS = 1e-7, 1.0, 400


class Decay:
    """Each life's c, as its `excess` over its `lasting` factor, and its λ in `rates`."""

    def __init__(
        self, excess: Sequence[FactorByAge], lasting: Sequence[FactorByAge], half_life: Array
    ) -> None:
        self.excess, self._lasting, self.half_life = excess, lasting, half_life
        self.rates: list[float] = (math.log(2) / half_life).tolist()

    def lags(self, life: int) -> list[float]:
        """The times after the death between which y is nearly a polynomial."""
        return list(self.half_life[life] * _HALF_LIVES)

    @property
    def terms(self) -> int:
        """How many of the Uₙ of `forward_equations.py` are needed.

        More are needed as the half-life and the force grow, so no fixed number will do.
        """
        each = zip(self.excess, self._lasting, self.rates, strict=True)
        excess, lasting, rate = np.hstack(
            [np.broadcast_arrays(c.values, k.values, rate) for c, k, rate in each]
        )
        excess, first = excess * _HIGH_FORCE, (lasting + excess) * _HIGH_FORCE

        def steady_rate(terms: int) -> Array:
            """The widowings that keep U₀ at 1 under a steady force, as a continued fraction."""
            ratio = np.ones_like(rate)
            for n in range(terms - 1, 0, -1):
                ratio = n * rate / ((n + 1) * rate + first - excess * ratio)
            return np.asarray(rate + first - excess * ratio)

        exact, terms = steady_rate(_MOST_TERMS), 2
        while np.abs(steady_rate(terms) / exact - 1).max() > _TOLERANCE and terms < _MOST_TERMS:
            terms += 1 + terms // 8
        return terms
