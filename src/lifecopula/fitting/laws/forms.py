"""Each mortality law in coordinates that suit a search, with start values from the data."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ...mortality.base import Mortality
from ...mortality.heligman_pollard import HeligmanPollard, death_odds
from ...mortality.laws import ConstantForce, DeMoivre, Gompertz, Law, Makeham, Weibull
from ...support.checks import Array, Numbers


class LawForm(NamedTuple):
    """`parameters` maps a point of the search box to the law's own parameters."""

    law: Callable[..., Mortality]
    names: tuple[str, ...]
    parameters: Callable[[Array], Array]
    starts: list[list[float]]
    low: list[float]
    high: list[float]

    def yearly_force(self, x: Array, ages: Array) -> Array:
        """−ln pₓ: the force of mortality averaged over each year of age."""
        values = self.parameters(x)
        if self.law is HeligmanPollard:
            return np.asarray(np.log1p(death_odds(list(values), ages)))
        law = self.law(*values)
        assert isinstance(law, Law)
        return np.asarray(law.cumulative_hazard(1.0, ages))


def central_rates(
    yearly_force: Callable[[Array], Numbers], ages: Array, widths: Array | None
) -> Array:
    """Deaths over years lived in each group of ages, with a level force within each year."""
    if widths is None:
        return np.asarray(yearly_force(ages))
    offsets = np.arange(widths.max())
    is_inside = offsets < widths[:, None]
    force = np.zeros(is_inside.shape)
    force[is_inside] = np.clip(yearly_force((ages[:, None] + offsets)[is_inside]), 1e-300, 1e3)
    deaths = np.exp(force - force.cumsum(axis=1)) * -np.expm1(-force)
    return np.asarray(deaths.sum(axis=1) / (deaths / np.where(is_inside, force, 1)).sum(axis=1))


def _adult_line(x: Array, force: Array) -> tuple[float, float]:
    """Slope and intercept of log force on `x`, over the older two thirds of the ages."""
    x, force = x[force > 0], force[force > 0]
    older = slice(len(x) // 3 if len(x) > 5 else 0, None)
    if len(x) < 2:
        return 0.0, math.log(force[0])
    slope, intercept = np.polyfit(x[older], np.log(force[older]), 1)
    return float(slope), float(intercept)


def _gompertz(ages: Array, force: Array) -> LawForm:
    slope, intercept = _adult_line(ages + 0.5, force)
    return LawForm(Gompertz, ("B", "c"), np.exp, [[intercept, slope]], [-100, 1e-9], [5, 1])


def _makeham(ages: Array, force: Array) -> LawForm:
    base, unit = _gompertz(ages, force), float(force[force > 0].min())

    def parameters(x: Array) -> Array:
        # The first coordinate is the force at age 0, which turns A ≥ −B into a simple bound.
        B, c = np.exp(x[1:])
        return np.array([unit * x[0] - B, B, c])

    starts = [[level, *base.starts[0]] for level in (0.1, 1.0)]
    return LawForm(
        Makeham, ("A", "B", "c"), parameters, starts, [0, *base.low], [np.inf, *base.high]
    )


def _weibull(ages: Array, force: Array) -> LawForm:
    slope, intercept = _adult_line(np.log(ages + 0.5), force)

    def parameters(x: Array) -> Array:
        return np.array([math.exp(x[0]), x[1]])

    return LawForm(Weibull, ("k", "n"), parameters, [[intercept, slope]], [-400, 0], [5, 60])


def _de_moivre(ages: Array, force: Array) -> LawForm:
    end = ages.max() + 1
    starts = [[end + extra] for extra in (1, 30, 1 / force.mean())]
    return LawForm(DeMoivre, ("omega",), np.array, starts, [end + 1e-9], [1e7])


def _constant_force(ages: Array, force: Array) -> LawForm:
    return LawForm(ConstantForce, ("mu",), np.exp, [[math.log(force.mean())]], [-40], [5])


def _heligman_pollard(ages: Array, force: Array) -> LawForm:
    slope, intercept = _adult_line(ages, np.expm1(force))
    childhood = min(force[force > 0][:2].min(), 0.1)
    # A table that bends at the oldest ages is fitted best by a hump there.
    humps = [
        (5e-4, 10, 21),
        (1e-4, 20, 19),
        (1e-3, 3, 30),
        (4e-3, 2, 55),
        (0.3, 30, 110),
        (0.9, 150, 116),
    ]
    starts = [
        [*np.log([childhood, 0.03, 0.12, height, width, peak]), intercept, slope]
        for height, width, peak in humps
    ]
    low = np.log([1e-12, 1e-10, 1e-4, 1e-12, 1e-2, 5, 1e-30, 1])
    high = np.log([0.9, 10, 2, 1, 500, 150, 1, 2])
    return LawForm(HeligmanPollard, tuple("ABCDEFGH"), np.exp, starts, list(low), list(high))


FORMS: dict[str, Callable[[Array, Array], LawForm]] = {
    "gompertz": _gompertz,
    "makeham": _makeham,
    "weibull": _weibull,
    "de-moivre": _de_moivre,
    "constant-force": _constant_force,
    "heligman-pollard": _heligman_pollard,
}
