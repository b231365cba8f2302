"""What the intervals of fits and of counts share."""

from __future__ import annotations

import numpy as np
import scipy
from numpy.typing import ArrayLike

from ...support import checks
from ...support.checks import Array, Range


def checked_level(level: float) -> float:
    return checks.number(level, "level", Range(0, 1, "neither"))


def standard_errors_at(level: float) -> float:
    """How many standard errors a normal interval of this level reaches to each side."""
    return float(scipy.special.ndtri((1 + checked_level(level)) / 2))


def poisson_interval(counts: ArrayLike, level: float) -> tuple[Array, Array]:
    """The exact interval for the mean of each count."""
    seen, tail = np.asarray(counts), (1 - level) / 2
    low = np.nan_to_num(scipy.special.gammaincinv(seen, tail))
    return low, scipy.special.gammaincinv(seen + 1, 1 - tail)
