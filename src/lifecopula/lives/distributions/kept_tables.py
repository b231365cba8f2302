"""Bereavement that leaves each life's survival exactly its table's.

The calibration finds the forces of the married, and so the probability P(t) that both are alive.
As each life's own survival S(t) is known, the rest needs no long integral:

    P(alive and widowed at t) = S(t) − P(t)

Those widowed by an earlier time are carried forward from then, by `solved_survivor.py`.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import Self

import numpy as np

from ...numerics.arrays import anywhere, lesser
from ...numerics.dates import PaymentDates
from ...support.checks import Array, Numbers
from ...support.lazy import lazy
from ..bereavement import Bereavement
from ..distribution import (
    ANY_TIME,
    Boxes,
    DeathInterval,
    Exit,
    JointDistribution,
    Lifetimes,
    SurvivalGrid,
    one_life_box,
)
from .bands import Bands
from .calibrated import calibrated
from .forward_grid import ForwardGrid, both_within_tables, by_married_forces
from .forward_pass import ForwardPass
from .solved_survivor import SolvedSurvivor
from .widowhood import Widowhood, time_of


class KeptTables(Widowhood):
    """The independent lives of `base`, made dependent by bereavement but with the same survival."""

    rows_at_once = 512  # each couple's solution takes up to 100 kB for each band
    has_short_steps = True

    def __init__(self, base: JointDistribution, bereavement: Bereavement) -> None:
        super().__init__(base, Bands(bereavement))
        self.bereavement, self.name = bereavement, "bereavement on kept tables"
        self.rounding_error, self.is_precise, self.is_costly = 1e-9, False, True

    @lazy
    def _distinct(self) -> tuple[Array, Array]:
        """The distinct couples, as rows of both ages and both years, and which each policy has."""
        years = [0.0 if curve.year is None else curve.year for curve in self.curves]
        data = np.stack(np.broadcast_arrays(*(curve.age for curve in self.curves), *years), -1)
        distinct, positions = np.unique(
            data.reshape(-1, data.shape[-1]), axis=0, return_inverse=True
        )
        return distinct, positions.reshape(data.shape[:-1])

    @property
    def is_too_large(self) -> bool:
        """Whether there are too many different couples to be solved at once."""
        return len(self._distinct[0]) > self.rows_at_once

    @lazy
    def _forces(self) -> ForwardPass:
        tables = [curve.mortality for curve in self.curves]
        return calibrated(tables, self.bereavement, self._distinct[0])

    @property
    def _couples(self) -> Array:
        return self._distinct[1]

    def take(self, rows: Array) -> Self:
        taken = type(self)(self.base.take(rows), self.bereavement)
        # Some policies of a few couples share the solution that serves them all.
        if not self.is_too_large:
            distinct, positions = self._distinct
            vars(taken)["_distinct"] = distinct, positions[rows] if positions.ndim else positions
            vars(taken)["_forces"] = self._forces
        return taken

    def in_parts(self, value: Callable[[Self, Array], Numbers]) -> Array:
        """Join the values of a few couples at a time, so that memory stays bounded."""
        part_of = self._couples // self.rows_at_once
        order = np.argsort(part_of, kind="stable")
        parts = np.split(order, np.flatnonzero(np.diff(part_of[order])) + 1)
        found = [value(self.take(rows), rows) + np.zeros(len(rows)) for rows in parts]
        leading = np.broadcast_shapes(*(one.shape[:-1] for one in found))
        found = [np.broadcast_to(one, (*leading, one.shape[-1])) for one in found]
        return np.concatenate(found, axis=-1)[..., np.argsort(order)]

    def box_probability(
        self, boxes: Boxes, exit: Exit | None = None, scale: Numbers = 1.0
    ) -> Numbers:
        # An event of one life alone has the probability that its table gives.
        for other in (0, 1):
            is_free = all(end is None for _, box in boxes for end in box[other])
            if is_free and not (exit and exit.life == other):
                return self.base.box_probability(boxes, exit, scale)
        if not self.is_too_large:
            return super().box_probability(boxes, exit, scale)

        def value(some: Self, rows: Array) -> Numbers:
            def cut(interval: DeathInterval) -> DeathInterval:
                return DeathInterval(*(x if x is None else _of_rows(x, rows) for x in interval))

            own = [(weight, [cut(interval) for interval in box]) for weight, box in boxes]
            return some.box_probability(own, exit and exit._replace(time=_of_rows(exit.time, rows)))

        return self.in_parts(value)

    def survivor(self, life: int) -> SolvedSurvivor:
        return SolvedSurvivor(life, self._forces, self._couples)

    def both_alive(self, t: Numbers) -> Array:
        on_tables = (curve.survival(t).p for curve in self.curves)
        return both_within_tables(self._forces.at(t, self._couples), *on_tables)

    def cumulative_hazard(self, survivor: int, s: Numbers, t: Numbers) -> Array:
        if not self.is_too_large:
            return super().cumulative_hazard(survivor, s, t)
        return self.in_parts(
            lambda some, rows: some.cumulative_hazard(
                survivor, _of_rows(s, rows), _of_rows(t, rows)
            )
        )

    def _widowed(self, survivor: int, after: Numbers, by: Numbers | None, t: Numbers) -> Numbers:
        end = t if by is None else lesser(by, t)
        if not anywhere(after < end):
            return 0.0
        value = self._widowed_by(survivor, end, t) - self._widowed_by(survivor, after, t)
        return np.where(after < end, np.maximum(value, 0.0), 0.0)

    def _widowed_by(self, life: int, by: Numbers, t: Numbers) -> Numbers:
        """P(this life was widowed by the time `by`, and is alive at the later time `t`)."""
        if not anywhere(by > 0):
            return 0.0
        if not anywhere(by < t):
            return self.curves[life].survival(t).p - self.both_alive(t)
        survivor, widowed = self.survivor(life), np.asarray(self._widowed_by(life, by, by))
        share = survivor.share_still_alive(widowed, by, t, survivor.lasting_hazard(t))
        return np.where(self.curves[life].survival(t).p > 0, widowed * share, 0.0)

    def _density(self, exit: Exit, after: Numbers) -> Numbers:
        life, t, bands = exit.life, exit.time, self.bands
        if not anywhere(after > 0):
            return self.base.box_probability(one_life_box(life, ANY_TIME, 2), exit)
        survivor, outlasts = (
            self.survivor(life),
            np.exp(-self.cumulative_hazard(1 - life, t, after)),
        )
        weight = by_married_forces(self._forces.at(t, self._couples)) * outlasts
        if anywhere(after < t):
            # The life may also die as a survivor.
            lasting = bands.factor(life, bands.last).at(survivor.age + t)
            weight = weight + lasting * self._widowed(life, after, None, t)
            if bands.lags(life):
                weight = weight + survivor.excess_over_lasting(lesser(after, t), t)
        density = survivor.unaffected_force(t, t) * np.maximum(weight, 0.0)
        # Some tables kill all who are left at one instant. The pass spreads that over a minute, but
        # it has no density, and the caller counts it apart.
        return np.where(self.curves[life].survival(t).p > 0, density, 0.0)

    @property
    def has_grid(self) -> bool:
        return True

    def grid(self, dates: PaymentDates) -> SurvivalGrid:
        return ForwardGrid(self.curves, dates, lambda: (self._forces, self._couples), True)

    def _draw_as_married(self, size: int, random: np.random.Generator) -> Lifetimes:
        return self.draw_as_married_from(np.zeros(size), random)

    def draw_as_married_from(self, start: Array, random: np.random.Generator) -> Lifetimes:
        """Times of death at the married forces, for couples who are both alive at `start`."""

        def lifetimes(life: int) -> Array:
            def married_hazard(t: Array) -> Array:
                hazard = self._forces.at(t, self._couples).married_hazard(life)
                return np.where(t > self.survivor(life).end, np.inf, hazard)

            level = married_hazard(start) + random.standard_exponential(len(start))
            return time_of(married_hazard, start, level)

        times = np.array([lifetimes(0), lifetimes(1)])
        return Lifetimes(times, np.zeros(times.shape, dtype=bool))

    def draw(self, size: int, random: np.random.Generator) -> Lifetimes:
        if not self.is_too_large:
            return super().draw(size, random)
        times = self.in_parts(lambda some, rows: some.draw(len(rows), random).times)
        return Lifetimes(times, np.zeros((2, size), dtype=bool))


def _of_rows(times: Numbers, rows: Array) -> Numbers:
    """Some policies' times. A scalar, or a single column, serves every policy."""
    return np.asarray(times)[..., rows] if np.shape(times)[-1:] not in ((), (1,)) else times
