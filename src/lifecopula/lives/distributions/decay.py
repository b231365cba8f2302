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
# At this force, the terms that the forward equations leave out matter no more than this. At the
# forces which carry a value, that leaves errors of about 1e-7.
_HIGH_FORCE, _LEFT_OUT = 0.5, 2e-5
MOST_TERMS = 200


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

        Each further one matters less than the last by about c·μ / (k₀·μ + n·λ). So more are needed
        as the half-life and the force grow, and no fixed number will do.
        """
        needed, n = 2, np.arange(1, MOST_TERMS + 1)[:, None]
        for excess, lasting, rate in zip(self.excess, self._lasting, self.rates, strict=True):
            larger = lasting.values + np.maximum(excess.values, 0.0)
            ratios = np.abs(excess.values) / (larger + n * rate / _HIGH_FORCE)
            needed = max(needed, 1 + int((ratios.cumprod(axis=0) > _LEFT_OUT).any(axis=1).sum()))
        return needed
