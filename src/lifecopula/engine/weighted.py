"""Probabilities weighted by a present value, for the product of two present values.

If Z₁ = Σ wₖ·1(Aₖ) is one leg's present value and Z₂ is another's, then

    E[Z₁·Z₂] = Σ wₖ·E[Z₂·1(Aₖ)]

That is the ordinary value of the first leg, with E[Z₂·1(A)] in place of each probability P(A).
"""

from __future__ import annotations

import dataclasses

import numpy as np

from ..lives.distribution import Exit, JointDistribution
from ..lives.probabilities import TieBreak
from ..lives.truth_table import TruthTable
from ..support.checks import Array, Numbers
from .blocks import value_of
from .leg import Leg
from .sources import ProbabilitySource


@dataclasses.dataclass(frozen=True)
class ValueWeighted:
    """Gives E[Z·1(event)] in place of P(event), where Z is the present value of `leg`."""

    base: ProbabilitySource
    leg: Leg
    # Under random interest, whether Z is also multiplied by the discount factor at each time that
    # is asked about. The other leg must then pay at just those times, and be undiscounted.
    is_paired: bool = False

    @property
    def distribution(self) -> JointDistribution:
        return self.base.distribution

    @property
    def size(self) -> int:
        return self.base.size

    @property
    def is_unconditional(self) -> bool:
        return False

    @property
    def rounding_error(self) -> float:
        return 100 * self.base.rounding_error

    def _each_time(self, t: Numbers) -> tuple[tuple[int, ...], Array, ValueWeighted]:
        """The shape of `t`, its elements, and this source with a row for each of them."""
        shape = np.broadcast_shapes(np.shape(t), (self.size,))
        rows = np.broadcast_to(np.arange(self.size), shape).ravel()
        return shape, np.broadcast_to(t, shape).ravel(), self.take(rows)

    def probability(self, status: TruthTable, t: Numbers, tie_break: TieBreak = None) -> Array:
        shape, times, flat = self._each_time(t)
        leg = flat.leg.replace(paired_with=times) if self.is_paired else flat.leg
        return value_of(leg, flat.base.given(status, times, tie_break)).reshape(shape)

    def exit_density(self, exit: Exit, status: TruthTable, tie_break: TieBreak) -> Array:
        shape, times, flat = self._each_time(exit.time)
        return (
            flat.exiting(exit._replace(time=times))
            .probability(status, times, tie_break)
            .reshape(shape)
        )

    def kinks(self, start: Numbers, horizon: Numbers) -> list[Array]:
        ends = [np.atleast_2d(time) for time in (self.leg.begin, self.leg.horizon)]
        dates = [] if self.leg.per_year is None else [self.leg.dates(self.leg.per_year)]
        return [*self.base.kinks(start, horizon), *ends, *dates, *self.leg.jump_times()]

    def given(self, status: TruthTable, time: Numbers, tie_break: TieBreak = None) -> ValueWeighted:
        return ValueWeighted(self.base.given(status, time, tie_break), self.leg, self.is_paired)

    def exiting(self, exit: Exit) -> ValueWeighted:
        return ValueWeighted(self.base.exiting(exit), self.leg, self.is_paired)

    def take(self, rows: Array) -> ValueWeighted:
        return ValueWeighted(self.base.take(rows), self.leg.take(rows), self.is_paired)
