"""The Heligman–Pollard law, which is defined at whole ages and so is a table."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ..support import checks
from ..support.checks import NON_NEGATIVE, POSITIVE, Array, Range
from .base import LifeTable
from .columns import MAX_AGE


def death_odds(parameters: Sequence[float], ages: Array) -> Array:
    """q / p: childhood mortality, the accident hump, and ageing."""
    A, B, C, D, E, F, G, H = parameters
    with np.errstate(all="ignore"):
        hump = np.where(ages > 0, D * np.exp(-E * np.log(ages / F) ** 2), 0.0)
        return np.asarray(A ** ((ages + B) ** C) + hump + np.exp(np.log(G) + ages * np.log(H)))


class HeligmanPollard(LifeTable):
    """The life table that follows the law of Heligman and Pollard.

    Parameters
    ----------
    A, B, C : float
        The level, the displacement in age, and the rate of decline of childhood mortality.
    D, E, F : float
        The height of the accident hump, its narrowness, and the age at its peak.
    G, H : float
        The level of the mortality of ageing, and the factor by which it grows each year.
    last_age : int, default 110
        The age at which q is 1.
    fractional : {"udd", "constant-force", "balducci"}, default "udd"
        How deaths are spread within each year of age, as for `LifeTable`.

    Notes
    -----
    At each whole age x::

        q / p = A^((x + B)^C) + D·exp(−E·(ln x − ln F)²) + G·Hˣ

    The middle term is 0 at age 0.

    References
    ----------
    Heligman and Pollard (1980). The age pattern of mortality. Journal of the Institute of Actuaries
    107(1), 49–80.

    Examples
    --------
    >>> import lifecopula as lc
    >>> law = lc.HeligmanPollard(0.0005, 0.01, 0.1, 0.001, 10, 20, 0.00005, 1.1)
    >>> law.q[[0, 20, 60]].round(5)
    array([0.00825, 0.00137, 0.01501])
    """

    def __init__(
        self,
        A: float,
        B: float,
        C: float,
        D: float,
        E: float,
        F: float,
        G: float,
        H: float,
        last_age: int = 110,
        fractional: str = "udd",
    ) -> None:
        self.A = checks.number(A, "HeligmanPollard A", Range(0, 1, "low"))
        self.B = checks.number(B, "HeligmanPollard B", NON_NEGATIVE)
        self.C = checks.number(C, "HeligmanPollard C", NON_NEGATIVE)
        self.D = checks.number(D, "HeligmanPollard D", NON_NEGATIVE)
        self.E = checks.number(E, "HeligmanPollard E", NON_NEGATIVE)
        self.F = checks.number(F, "HeligmanPollard F", POSITIVE)
        self.G = checks.number(G, "HeligmanPollard G", NON_NEGATIVE)
        self.H = checks.number(H, "HeligmanPollard H", POSITIVE)
        self.last_age = checks.whole(last_age, "last_age", 1, MAX_AGE)
        odds = death_odds([getattr(self, name) for name in "ABCDEFGH"], np.arange(self.last_age))
        odds = np.minimum(odds, 1e300)
        super().__init__(np.append(odds / (1 + odds), 1.0), 0, fractional)
