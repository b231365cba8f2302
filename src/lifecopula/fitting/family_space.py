"""A copula family's parameters, as a space to search."""

from __future__ import annotations

import itertools
import math
from collections.abc import Callable, Sequence

import numpy as np

from ..copulas.base import Copula
from ..copulas.derived import middle_of
from ..support.checks import Array, Range
from ..support.errors import InputError

_LARGEST = 1e4


class FamilySpace:
    """Bounds, start values and difference steps for one family."""

    def __init__(self, family: type[Copula]) -> None:
        if not family.has_density:
            raise InputError(
                f"{family.__name__} has no density, so it cannot be fitted by likelihood"
            )
        self.family = family
        self.names = list(family.parameters)
        self.ranges = list(family.parameters.values())
        # A density that is itself a numerical derivative is too rough for short steps.
        self.step = 1e-4 if family._precise else 1e-2
        margin = 1e-5 if family._precise else 2e-3
        self.low = np.array([max(r.low + margin, -_LARGEST) for r in self.ranges])
        self.high = np.array([min(r.high - margin, _LARGEST) for r in self.ranges])

    def copula(self, values: Sequence[float] | Array) -> Copula:
        return self.family(**dict(zip(self.names, map(float, values), strict=True)))

    def steps(self, values: Array) -> list[float]:
        return [
            min(self.step * max(1, abs(x)), 0.1 * (x - r.low), 0.1 * (r.high - x))
            for x, r in zip(values, self.ranges, strict=True)
        ]

    def best_start(self, loglik: Callable[[Array], float]) -> Array:
        grid = [np.array(x) for x in itertools.product(*map(_candidates, self.ranges))]
        values = np.nan_to_num([loglik(x) for x in grid], nan=-np.inf, neginf=-np.inf)
        if not np.isfinite(values.max()):
            raise InputError(f"{self.family.__name__} gives these data a likelihood of zero")
        return grid[int(values.argmax())]

    def onto_bounds(self, values: Array) -> Array:
        """The search stays a little inside a range; an estimate held there belongs on its end."""
        snapped = values.copy()
        for k, allowed in enumerate(self.ranges):
            if values[k] <= self.low[k] and allowed.includes_low:
                snapped[k] = allowed.low
            if values[k] >= self.high[k] and allowed.includes_high:
                snapped[k] = allowed.high
        return snapped


def _candidates(allowed: Range) -> list[float]:
    low, high = allowed.low, allowed.high
    if high - low < 10:
        return [low + share * (high - low) for share in (0.15, 0.4, 0.6, 0.85)]
    if math.isfinite(low):
        return [low + 0.15, middle_of(allowed), low + 3]
    return [high - 3, middle_of(allowed)] if math.isfinite(high) else [-3.0, 0.7, 3.0]
