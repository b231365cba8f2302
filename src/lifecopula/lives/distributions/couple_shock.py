"""A shock that strikes only while both lives are alive, as in the textbooks' four-state model.

With λ its force, the couple is still together at s with a further factor of exp(−λs), and so is the
density of a first death. The survivor then goes on as if there were no shock.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ...mortality.survival_curve import SurvivalCurve
from ...numerics.dates import PaymentDates
from ...support.checks import Array, Numbers
from ..bereavement import Bereavement
from ..distribution import BY_SHOCK, Exit, Lifetimes, SurvivalGrid
from .bereaved import BereavedLifetimes, GridOfIntegrals
from .copula import CopulaLifetimes


class ShockOnCouple(BereavedLifetimes):
    """Bereaved lives who are exposed, while married, to a shock with this `force`."""

    def __init__(
        self,
        base: CopulaLifetimes,
        bereavement: Bereavement,
        survivor_curves: Sequence[SurvivalCurve] | None,
        force: float,
    ) -> None:
        super().__init__(base, bereavement, survivor_curves)
        self.force, self.has_ties = force, True

    def spared(self, t: Numbers) -> Numbers:
        probability: Numbers = np.exp(-self.force * t)
        return probability

    def _density(self, exit: Exit, after: Numbers) -> Numbers:
        # The shock can be the exit only if the other life need not outlast it.
        struck = np.where(after < exit.time, self.force * self.both_alive(exit.time), 0.0)
        return struck if exit.cause == BY_SHOCK else struck + super()._density(exit, after)

    def grid(self, dates: PaymentDates) -> SurvivalGrid:
        return GridOfIntegrals(self, dates)

    def _draw_as_married(self, size: int, random: np.random.Generator) -> Lifetimes:
        times = super()._draw_as_married(size, random).times
        shock = random.standard_exponential(size) / self.force
        is_struck: Array = np.broadcast_to(shock < times.min(axis=0), times.shape)
        return Lifetimes(np.where(is_struck, shock, times), is_struck)
