"""The likelihood of couples with a common shock, bereavement, or a window for close deaths.

Let s be the time of the first death or of censoring, λ the shock, mᵢ(s) the force of life i while
both live, and μᵢ(t | s) and Hᵢ(t | s) its force and cumulative hazard as the survivor. A couple
contributes P(both alive at s)·exp(−λs) and, if life j then dies and leaves life i:

    mⱼ(s)·exp(−Hᵢ(t | s) − λ(t − s))       if the survivor is last seen alive at t
    the same, times μᵢ(t | s) + λ          if the survivor dies at t

Two deaths within the window w count only as that close, and in either order:

    λ + Σ over both orders of mⱼ(s)·(1 − exp(−Hᵢ(s + w | s) − λw))

P(both alive) comes from `likelihood.py`, with its derivatives. The rest concerns only the few
couples with a death, so it is differentiated numerically.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..lives.distributions.bereaved import BereavedLifetimes
from ..support.checks import Array
from ..support.errors import InputError
from .histories import Histories, Widowed
from .likelihood import CouplesLikelihood
from .model_space import ModelSpace
from .modelled import ModelledCouples
from .newton import LocalQuadratic, differences

_LARGEST_FACTOR = 1e4


class _SurvivorTerms(NamedTuple):
    """What the likelihood needs of one life as the survivor, apart from the shock."""

    log_apart: float  # Σ log mⱼ − Hᵢ, over those widowed for longer than the window
    forces: Array  # μᵢ at their deaths
    widowing_force: Array  # mⱼ, for each close pair
    follows: Array  # Hᵢ over the window for each close pair, or μᵢ if there is no window


# The terms that have been worked out, by the life and the parameters on which they depend.
_KnownTerms = dict[tuple[float, ...], _SurvivorTerms]


class WidowhoodLikelihood:
    """The log-likelihood over a `ModelSpace`, with a `window` in years for close deaths."""

    def __init__(self, histories: Histories, space: ModelSpace, window: float) -> None:
        self.space, self.window, self.step = space, window, histories.step
        self.couples = histories.couples
        self.married = CouplesLikelihood(
            histories.while_both_live(), space.margins, space.family, space.on, space.anchor
        )
        self.own = slice(self.married.own.start, len(self.married.low))
        close = [s.died & (s.exit - s.widowed < max(window, 1e-9)) for s in histories.survivors]
        self.apart = [s.where(~c) for s, c in zip(histories.survivors, close, strict=True)]
        tied = [s.where(c) for s, c in zip(histories.survivors, close, strict=True)]
        self.tied = Widowed(*(np.concatenate(parts, axis=-1) for parts in zip(*tied, strict=True)))
        watched = sum(np.sum(s.exit - s.widowed) for s in self.apart)
        self.exposure = histories.together.sum() + watched
        low, high = np.zeros((2, space.bands)), np.full((2, space.bands), _LARGEST_FACTOR)
        low[:, -1:] = 1 / _LARGEST_FACTOR
        self.notes = self._hold_empty_bands(low, high)
        lowest_shock, highest_shock = ([0.0], [10.0]) if space.shock else ([], [])
        self.low = np.concatenate([self.married.low, lowest_shock, space.packed(low)])
        self.high = np.concatenate([self.married.high, highest_shock, space.packed(high)])

    def _hold_empty_bands(self, low: Array, high: Array) -> list[str]:
        """Note each band in which no survivor died, and where need be hold its factor at 1.

        The estimate would be 0, and in the last band that would make survivors immortal.
        """
        notes, starts = [], [0.0, *(self.space.until or ())][: self.space.bands]
        for life, own in enumerate(self.apart):
            gaps = own.exit - own.widowed
            for band, (start, end) in enumerate(zip(starts, [*starts[1:], np.inf], strict=False)):
                seen = (own.died & (gaps >= start) & (gaps < end)).any()
                if seen or (start <= self.window and self.tied.died.size):
                    continue
                whose = "both" if band < self.space.shared_bands else life + 1
                note = f"no survivor died in the band of factor_{whose}_{band + 1}"
                if end == np.inf or not (gaps > start).any():
                    low[life, band] = high[life, band] = 1.0
                    note += ", so it is held at 1"
                notes.append(f"{note}: use fewer bands")
        return list(dict.fromkeys(notes))

    def start(self, married: Array) -> Array:
        shock = [max(len(self.tied.died), 0.1) / self.exposure / 2] if self.space.shock else []
        factors = np.full((2, self.space.bands), 1.5)
        if self.space.shared_bands:
            # The factor for close deaths can be in the hundreds, so it starts from a crude ratio.
            widowings = len(self.tied.died) + sum(len(s.died) for s in self.apart)
            crude_force = widowings / self.exposure
            ratio = len(self.tied.died) / max(widowings * self.window * crude_force, 1e-12)
            factors[:, : self.space.shared_bands] = max(ratio / 2, 1.5)
        x = np.concatenate([married, shock, self.space.packed(factors)])
        return np.asarray(np.clip(x, self.low, self.high))

    def value(self, x: Array) -> float:
        return self.married.value(x[: self.own.stop]) + self._deaths(x, {})

    def local(self, x: Array) -> LocalQuadratic:
        *_, copula, shock, factors = self.space.split(x)
        steps = np.concatenate(
            [
                *(margin.steps for margin in self.space.margins),
                self.space.family.steps(copula),
                3e-4 * shock + 1e-8,
                3e-4 * factors + 1e-5,
            ]
        )
        # Differences around a shock, a factor or Makeham's A of 0 would step outside the range.
        # They are taken around a point just inside, and the gradient is carried back.
        centre = np.where((self.low == 0) & (x < steps), steps, x)
        known: _KnownTerms = {}
        value, gradient, hessian = differences(
            lambda move: self._deaths(centre + np.multiply(move, steps), known),
            list(steps),
            symmetric=not self.space.family.is_precise,
        )
        if (centre != x).any():
            value, gradient = self._deaths(x, known), gradient + hessian @ (x - centre)
        married = self.married.local(x[: self.own.stop])
        gradient[: self.own.stop] += married.gradient
        hessian[: self.own.stop, : self.own.stop] += married.hessian
        return LocalQuadratic(value + married.value, gradient, hessian)

    def _deaths(self, x: Array, known: _KnownTerms) -> float:
        """The log of everything in the likelihood apart from P(both alive) without the shock."""
        try:
            ratios = self.space.hazard_ratios(x, self.couples.covariates)
            trial = ModelledCouples(self.couples, self.space.model(x), ratios)
            terms = [self._terms_of(life, trial, x, known) for life in (0, 1)]
        # A plugin's formula can overflow at a trial parameter, which the search must then reject.
        except InputError:
            return -np.inf
        shock = trial.model.shock
        total, close_rate = -shock * self.exposure, np.full(len(self.tied.rows), shock)
        for own in terms:
            total += own.log_apart + np.log(own.forces + shock).sum()
            if self.window:
                close_rate += own.widowing_force * -np.expm1(-own.follows - shock * self.window)
            else:
                close_rate += own.widowing_force * own.follows / 2  # either order is as likely
        return float(total + np.log(close_rate).sum())

    def _terms_of(
        self, life: int, trial: ModelledCouples, x: Array, known: _KnownTerms
    ) -> _SurvivorTerms:
        """A step in the shock or in the other life's factors leaves these terms as they were."""
        bereavement = trial.model.bereavement
        key = (life, *x[: self.own.stop], *(bereavement.factors[life] if bereavement else ()))
        if key not in known:
            known[key] = _SurvivorTerms(*self._apart(trial, life), *self._close(trial, life))
        return known[key]

    def _apart(self, trial: ModelledCouples, life: int) -> tuple[float, Array]:
        own = self.apart[life]
        distribution = _bereaved(trial, own)
        total = np.log(distribution.married_force(1 - life, own.widowed)).sum()
        total -= distribution.cumulative_hazard(life, own.widowed, own.exit).sum()
        dead = own.where(own.died)
        distribution = _bereaved(trial, dead)
        # A rounded date on the edge of two bands is as likely to lie in one as in the other.
        moves = (-self.step / 4, self.step / 4) if self.step else (0.0,)
        forces = [
            distribution.force(life, dead.widowed, np.maximum(dead.exit + m, dead.widowed))
            for m in moves
        ]
        return float(total), np.mean(forces, axis=0)

    def _close(self, trial: ModelledCouples, life: int) -> tuple[Array, Array]:
        distribution, s = _bereaved(trial, self.tied), self.tied.widowed
        follows = (
            distribution.cumulative_hazard(life, s, s + self.window)
            if self.window
            else distribution.force(life, s, s)
        )
        return distribution.married_force(1 - life, s), follows


def _bereaved(trial: ModelledCouples, survivors: Widowed) -> BereavedLifetimes:
    distribution = trial.distribution(survivors.rows)
    assert isinstance(distribution, BereavedLifetimes), "a fit does not keep tables"
    return distribution
