"""Independent lives, each with the survival curve that it has under another distribution.

With P₀ that distribution, and A the event that all are alive at issue:

    P(T₁ in I₁, T₂ in I₂, ...) = Π P₀(Tᵢ in Iᵢ | A)

This is the baseline against which the effect of dependence alone is measured.
"""

from __future__ import annotations

import math
from typing import Self

import numpy as np

from ...numerics.arrays import for_rows
from ...numerics.dates import PaymentDates
from ...support.checks import Array, Numbers
from ..distribution import (
    Boxes,
    DeathInterval,
    DerivedDistribution,
    Exit,
    JointDistribution,
    Lifetimes,
    SurvivalGrid,
    one_life_box,
)


class IndependentLifetimes(DerivedDistribution):
    """`denominator` is the probability under `base` that all the lives are alive at issue."""

    is_independent = True

    def __init__(self, base: JointDistribution, denominator: Numbers) -> None:
        super().__init__(base)
        self.denominator, self.is_from_birth, self.has_ties = denominator, False, False

    def take(self, rows: Array) -> Self:
        return super().take(rows)._replace_attributes(denominator=for_rows(self.denominator, rows))

    def survival_bound(self, life: int, t: Numbers) -> Numbers:
        return self.base.survival_bound(life, t) / self.denominator

    def box_probability(
        self, boxes: Boxes, exit: Exit | None = None, scale: Numbers = 1.0
    ) -> Numbers:
        known: dict[tuple[int, ...], Numbers] = {}

        def alone(life: int, interval: DeathInterval) -> Numbers:
            own = exit if exit and exit.life == life else None
            if interval.after is None and interval.by is None and own is None:
                return 1.0
            if (key := (life, *map(id, interval))) not in known:
                box = one_life_box(life, interval, len(self.curves))
                known[key] = (
                    self.base.box_probability(box, own, self.denominator) / self.denominator
                )
            return known[key]

        return sum(w * math.prod(alone(*each) for each in enumerate(box)) for w, box in boxes)

    @property
    def has_grid(self) -> bool:
        return self.base.has_grid

    def grid(self, dates: PaymentDates) -> SurvivalGrid:
        return _IndependentGrid(self, dates)

    def draw(self, size: int, random: np.random.Generator) -> Lifetimes:
        each = [self.base.draw(size, random) for _ in self.curves]
        return Lifetimes(
            *(np.array([one[part][k] for k, one in enumerate(each)]) for part in (0, 1))
        )


class _IndependentGrid:
    def __init__(self, distribution: IndependentLifetimes, dates: PaymentDates) -> None:
        base, scale = distribution.base.grid(dates), 1 / distribution.denominator
        self.alone = [base.alive_with_other_at(life, 0.0) * scale for life in (0, 1)]
        self.distribution, self.rounding_error = distribution, 2 * base.rounding_error * scale

    def all_alive(self) -> Array:
        return np.asarray(self.alone[0] * self.alone[1])

    def alive_with_other_at(self, life: int, time: Numbers) -> Array:
        other_alive = one_life_box(1 - life, DeathInterval(time), 2)
        return np.asarray(self.alone[life] * self.distribution.box_probability(other_alive))
