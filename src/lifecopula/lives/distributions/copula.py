"""Lifetimes that are joined by a copula.

With Sᵢ(t) the survival of life i from the anchor (issue or birth), and C the copula:

    on="cdf"         P(T₁ ≤ t₁, T₂ ≤ t₂, ...) = C(1 − S₁(t₁), 1 − S₂(t₂), ...)
    on="survival"    P(T₁ > t₁, T₂ > t₂, ...) = C(S₁(t₁), S₂(t₂), ...)

So "alive at t" and "dead by t" are each one side of a level of that life's uniform, and a box is a
signed sum of the copula's orthants. The density of a death of life i at t is Sᵢ(t)·μᵢ(t) times the
probability of the rest of the box, given that uniform.
"""

from __future__ import annotations

import itertools
import math
from collections.abc import Callable, Sequence
from typing import Self

import numpy as np

from ...copulas.base import Side
from ...copulas.evaluator import CopulaEvaluator
from ...copulas.families.independence import INDEPENDENCE
from ...copulas.fast_cdf import Transformed
from ...mortality.closed_forms import UniformDeaths
from ...mortality.survival_curve import SurvivalCurve
from ...numerics.arrays import anywhere, bisect
from ...numerics.dates import PaymentDates
from ...numerics.probability import Probability
from ...support.advice import Argument
from ...support.checks import Array, Numbers
from ...support.errors import InputError
from ...support.lazy import lazy
from ..distribution import (
    ANY_TIME,
    Box,
    Boxes,
    ClosedFormCouple,
    Exit,
    JointDistribution,
    Lifetimes,
    SurvivalGrid,
)

_MAX_PROPOSALS = 2e8
_BATCH = 500_000


class CopulaLifetimes(JointDistribution):
    """Lives under a copula, which is anchored at birth if `from_birth`, and otherwise at issue."""

    def __init__(
        self, curves: Sequence[SurvivalCurve], evaluator: CopulaEvaluator, on: str, from_birth: bool
    ) -> None:
        self.curves, self.evaluator, self.on, self.is_from_birth = curves, evaluator, on, from_birth
        self.is_independent, self.is_precise = evaluator.is_independent, evaluator.is_precise
        self.has_ties = not evaluator.has_density
        self.rounding_error = 4e-16 * len(curves) if evaluator.is_precise else 1e-12

    @property
    def name(self) -> str:  # type: ignore[override]
        return repr(self.evaluator.copula)

    def take(self, rows: Array) -> Self:
        return self._replace_attributes(curves=[curve.take(rows) for curve in self.curves])

    def survival(self, life: int, t: Numbers) -> Probability:
        """One life's survival to `t`, counted from where the copula is anchored."""
        curve = self.curves[life]
        return curve.from_birth(t) if self.is_from_birth else curve.survival(t)

    def survival_bound(self, life: int, t: Numbers) -> Numbers:
        return self.survival(life, t).p

    def side(self, survival: Probability, alive: bool) -> Side:
        """The copula's event for a life being alive, or dead, where it has this survival."""
        return Side(survival.complement(), alive) if self.on == "cdf" else Side(survival, not alive)

    def density(self, life: int, t: Numbers, survival: Probability) -> Array:
        """The density of one life's death at `t`, given its `survival` to then."""
        force = self.curves[life].force(t)
        return np.where((survival.p > 0) & (force < math.inf), survival.p * force, 0.0)

    def box_probability(
        self, boxes: Boxes, exit: Exit | None = None, scale: Numbers = 1.0
    ) -> Numbers:
        # Boxes often share a time. It is then the same object, and its survival is worked out once.
        known: dict[tuple[int, int], Probability] = {}

        def survival(life: int, t: Numbers) -> Probability:
            if (key := (life, id(t))) not in known:
                known[key] = self.survival(life, t)
            return known[key]

        def orthant(sides: dict[int, Side]) -> Numbers:
            if exit is None:
                return self.evaluator.orthant(sides, scale) if sides else 1.0
            at = self.side(survival(exit.life, exit.time), True).u
            return self.evaluator.conditional(exit.life, at, sides) if sides else 1.0

        total: Numbers | None = None
        for weight, box in boxes:
            value = self._box(box, exit, survival, orthant)
            value = value if weight == 1 else weight * value
            total = value if total is None else total + value
        if exit is None or total is None:
            return 0.0 if total is None else total
        density = self.density(exit.life, exit.time, survival(exit.life, exit.time))
        if exit.cause is not None:
            density = density * self.curves[exit.life].cause_share(exit.cause, exit.time)
        return np.where(density > 0, density * total, 0.0)

    def _box(
        self,
        box: Box,
        exit: Exit | None,
        survival: Callable[[int, Numbers], Probability],
        orthant: Callable[[dict[int, Side]], Numbers],
    ) -> Numbers:
        """The probability of one box, without the density of any exit."""
        ends: dict[int, tuple[Numbers, bool]] = {}
        bounded: dict[int, tuple[Numbers, Numbers]] = {}
        possible: bool | Array = True
        for life, (after, by) in enumerate(box):
            if exit and life == exit.life:
                possible = possible & box[life].contains(exit.time)
                continue
            after = 0.0 if after is None and self.is_from_birth else after
            if after is not None and by is not None:
                possible = possible & (after < by)
                bounded[life] = (after, by)
            elif after is not None:
                ends[life] = (after, True)
            elif by is not None:
                ends[life] = (by, False)
        if possible is not True and not anywhere(possible):
            return 0.0
        sides = {life: self.side(survival(life, t), alive) for life, (t, alive) in ends.items()}
        if possible is True and not bounded:
            return orthant(sides)

        def by_differences(alive: bool) -> tuple[Numbers, Numbers]:
            terms = []
            for corner in itertools.product((0, 1), repeat=len(bounded)):
                moved = {
                    life: self.side(survival(life, pair[step if alive else 1 - step]), alive)
                    for (life, pair), step in zip(bounded.items(), corner, strict=True)
                }
                terms.append((-1) ** sum(corner) * orthant(sides | moved))
            return sum(terms), terms[0]

        value, leading = by_differences(alive=True)
        if bounded:
            # A death within an interval is both "alive at its start less alive at its end" and
            # "dead by its end less dead by its start". The one with smaller terms loses fewer
            # digits.
            other, other_leading = by_differences(alive=False)
            value = np.where(leading <= other_leading, value, other)
        return np.where(possible, value, 0.0)

    @property
    def has_grid(self) -> bool:
        return len(self.curves) <= 2

    def grid(self, dates: PaymentDates) -> SurvivalGrid:
        return _CopulaGrid(self, dates)

    def closed_form_couple(self, start: Numbers) -> ClosedFormCouple | None:
        fast_cdf = self.evaluator.fast_cdf(above=self.on == "cdf")
        closed_forms = [form for curve in self.curves if (form := curve.closed_form(start))]
        if fast_cdf.formulas is None or not len(closed_forms) == len(self.curves) == 2:
            return None
        # A table's closed form counts survival from issue, but a law's counts it from `start`.
        scales = [
            self.survival(k, 0.0 if isinstance(x, UniformDeaths) else start).p
            for k, x in enumerate(closed_forms)
        ]
        return ClosedFormCouple(
            closed_forms,
            scales,
            lambda life, t: self.survival(life, t).p,
            fast_cdf.formulas,
            fast_cdf.rounding_error,
        )

    def draw(self, size: int, random: np.random.Generator) -> Lifetimes:
        if self.is_from_birth:
            reached = self.box_probability([(1, [ANY_TIME] * len(self.curves))], scale=0.0)
            reach_probability = np.broadcast_to(reached, size)
            is_rare = len(self.curves) == 2 and np.min(reach_probability, initial=1.0) < 0.02
            left = (self._by_inversion if is_rare else self._by_rejection)(
                reach_probability, random
            )
        else:
            left = self._draw_levels(size, random)
        lifetimes = [
            curve.time_at_survival(np.clip(survival, 1e-300, 1.0))
            for curve, survival in zip(self.curves, left, strict=True)
        ]
        return Lifetimes(np.maximum(lifetimes, 1e-12), np.zeros(left.shape, bool))

    def _draw_levels(self, n: int, random: np.random.Generator) -> Array:
        """The level of each life's survival curve at its death."""
        draws = self.evaluator.sample(n, random).T
        return 1 - draws if self.on == "cdf" else draws

    def _by_rejection(self, reach_probability: Array, random: np.random.Generator) -> Array:
        """Draw lifetimes from birth, and keep the groups in which all reach their ages at issue."""
        if np.sum(1 / reach_probability) > _MAX_PROPOSALS:
            raise InputError(
                f"only {reach_probability.min():.1e} of such groups all reach these ages, too few "
                f"to simulate {len(reach_probability)} of them from birth: use fewer draws, or "
                f"{Argument('anchor', 'issue')}"
            )
        lives = range(len(self.curves))
        levels = np.array(
            [np.broadcast_to(self.survival(k, 0.0).p, reach_probability.shape) for k in lives]
        )
        left = np.empty_like(levels)
        waiting = np.arange(len(reach_probability))
        while waiting.size:
            tries = min(
                math.ceil(1 / reach_probability[waiting].mean()), max(_BATCH // waiting.size, 1)
            )
            rows = np.tile(waiting, tries)
            ratios = self._draw_levels(rows.size, random) / levels[:, rows]
            kept = (ratios < 1).all(axis=0)
            done, first = np.unique(rows[kept], return_index=True)
            left[:, done] = ratios[:, kept][:, first]
            waiting = np.setdiff1d(waiting, done, assume_unique=True)
        return left

    def _by_inversion(self, reach_probability: Array, random: np.random.Generator) -> Array:
        """Draw the first life by inverting its distribution, and then the second given the first.

        This serves couples so old that few draws from birth would reach their ages.
        """
        issue = [self.survival(life, 0.0) for life in (0, 1)]

        def alive(life: int, ratio: Numbers) -> Side:
            survival = issue[life]
            return self.side(
                Probability(survival.p * ratio, survival.q + survival.p * (1 - ratio)), True
            )

        zeros = np.zeros(len(reach_probability))
        target = random.random(len(reach_probability)) * reach_probability
        first = bisect(
            lambda r: self.evaluator.orthant({0: alive(0, r), 1: alive(1, 1.0)}) >= target,
            zeros,
            1.0,
            44,
        )

        def outlives(ratio: Numbers) -> Array:
            return self.evaluator.conditional(0, alive(0, first).u, {1: alive(1, ratio)})

        share = random.random(len(reach_probability)) * outlives(1.0)
        return np.array([first, bisect(lambda r: outlives(r) >= share, zeros, 1.0, 44)])


def independent_lifetimes(curves: Sequence[SurvivalCurve]) -> CopulaLifetimes:
    return CopulaLifetimes(curves, CopulaEvaluator(INDEPENDENCE, len(curves)), "cdf", False)


class _CopulaGrid:
    """A grid on which each life's survival is transformed once, for every curve that needs it."""

    def __init__(self, distribution: CopulaLifetimes, dates: PaymentDates) -> None:
        self.distribution, self.fast_cdf = (
            distribution,
            distribution.evaluator.fast_cdf(above=distribution.on == "cdf"),
        )
        self.rounding_error = self.fast_cdf.rounding_error
        self.levels = [curve.at_dates(dates) for curve in distribution.curves]
        if distribution.is_from_birth:
            self.levels = [
                alive * distribution.survival(life, 0.0).p for life, alive in enumerate(self.levels)
            ]

    @lazy
    def _transformed(self) -> list[Transformed]:
        return [self.fast_cdf.transform(survival) for survival in self.levels]

    def all_alive(self) -> Array:
        is_couple = len(self.levels) == 2
        return np.asarray(
            self.fast_cdf.combine(*self._transformed) if is_couple else self.levels[0]
        )

    def alive_with_other_at(self, life: int, time: Numbers) -> Array:
        if not (self.distribution.is_from_birth or isinstance(time, np.ndarray) or time):
            return self.levels[life]
        other = self.fast_cdf.transform(np.atleast_1d(self.distribution.survival(1 - life, time).p))
        own = self._transformed[life]
        return np.asarray(self.fast_cdf.combine(*((other, own) if life else (own, other))))
