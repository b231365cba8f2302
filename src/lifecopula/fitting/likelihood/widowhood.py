"""The likelihood of couples with a shock, bereavement, close deaths or imperfect records.

Let s be the time of the first death or of censoring, λ the shock, mᵢ(s) the force of life i while
both live, and μᵢ(t | s) and Hᵢ(t | s) its force and cumulative hazard as the survivor. A couple
contributes P(both alive at s)·exp(−λs) and, if life j then dies and leaves life i:

    mⱼ(s)·exp(−Hᵢ(t | s) − λ(t − s))       if the survivor is last seen alive at t
    the same, times μᵢ(t | s) + λ          if the survivor dies at t

Two deaths within the window w count only as that close, and in either order:

    λ + Σ over both orders of mⱼ(s)·(1 − exp(−Hᵢ(s + w | s) − λw))

`imperfect_records.py` has the changes for couples listed only once dead, and for unreported deaths.

P(both alive) comes from `copula_alone.py`, with its derivatives. The rest is differentiated
numerically.
"""

from __future__ import annotations

import itertools
import math
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from ...support.checks import Array, Numbers
from ...support.errors import InputError
from ...support.words import listed
from ..estimation.newton import LocalQuadratic, differences
from ..models.model_space import (
    COPULA,
    FACTORS,
    HALF_LIFE,
    LAWS,
    SHARED_FACTORS,
    SHOCK,
    UNREPORTED,
    Counts,
    ModelSpace,
)
from ..models.modelled import ModelledCouples
from ..records.histories import Histories, Widowed
from .copula_alone import CouplesLikelihood
from .imperfect_records import HiddenDeaths, HiddenTerms, ListedOnceDead, without_a_death

_FIRST_HALF_LIVES = (0.02, 0.05, 0.15, 0.5, 1.5, 5.0)  # in years


class _SurvivorTerms(NamedTuple):
    """What the likelihood needs of one life as the survivor, apart from the shock."""

    log_apart: float  # Σ log mⱼ − Hᵢ, over those widowed for longer than the window
    forces: Array  # μᵢ at their deaths
    widowing_force: Array  # mⱼ, for each close pair
    follows: Array  # Hᵢ over the window for each close pair, or μᵢ if there is no window
    dead_in_time: Array | None
    hidden: HiddenTerms | None  # if the other life's death may go unreported


# The terms that have been worked out, by the life and the parameters on which they depend.
_KnownTerms = dict[tuple[float, ...], _SurvivorTerms]


class WidowhoodLikelihood:
    """The log-likelihood over a `ModelSpace`, with a `window` in years for close deaths.

    Unreported deaths need an integral for every couple with no death on record. For a quick and
    rough likelihood, each couple of a `sample` of that size stands for several of those.
    """

    def __init__(
        self, histories: Histories, space: ModelSpace, window: float, sample: int | None = None
    ) -> None:
        self.space, self.window = space, window
        self.step = histories.step if window or space.terms.band_starts else 0.0
        self.couples = histories.couples
        self.married = CouplesLikelihood(histories.while_both_live(), space.without_further_terms())
        self._is_of_married = space.blocks.holds([*LAWS, COPULA])
        # A survivor's terms do not depend on the shock, the reporting or the other life's factors.
        self._concerns = [
            ~space.blocks.holds([SHOCK, UNREPORTED, other]) for other in FACTORS[::-1]
        ]
        close = [s.died & (s.exit - s.widowed < max(window, 1e-9)) for s in histories.survivors]
        self.apart = [s.where(~c) for s, c in zip(histories.survivors, close, strict=True)]
        tied = [s.where(c) for s, c in zip(histories.survivors, close, strict=True)]
        self.tied = Widowed(*(np.concatenate(parts, axis=-1) for parts in zip(*tied, strict=True)))
        watched = sum(np.sum(s.exit - s.widowed) for s in self.apart)
        self.exposure = histories.together.sum() + watched
        self.listed = ListedOnceDead(self.couples)
        rows, self.stands_for = without_a_death(histories, space.terms.unreported, sample)
        self.hidden = {
            2 - dead: HiddenDeaths(2 - dead, histories, self.tied, rows)
            for dead in space.terms.unreported
        }
        self.low, self.high = space.blocks.low.copy(), space.blocks.high.copy()
        self.notes = self._hold_empty_bands()

    def _hold_empty_bands(self) -> list[str]:
        """Note each band in which no survivor died, and where need be hold its factor at 1.

        The estimate would be 0, and in the last band that would make survivors immortal.
        """
        notes, starts = [], self.space.terms.band_starts
        for life, own in enumerate(self.apart):
            gaps = own.exit - own.widowed
            for band, (start, end) in enumerate(itertools.pairwise([*starts, np.inf])):
                seen = (own.died & (gaps >= start) & (gaps < end)).any()
                if seen or (start <= self.window and self.tied.died.size):
                    continue
                names = self.space.factor_names(life, band + self.space.terms.decays)
                note = f"no survivor died in the band of {listed(names)}"
                if end == np.inf or not (gaps > start).any():
                    k = [self.space.blocks.names.index(name) for name in names]
                    self.low[k] = self.high[k] = 1.0
                    note += ", so it is held at 1"
                notes.append(f"{note}: use fewer bands")
        return list(dict.fromkeys(notes))

    def start(self, known: Mapping[str, Array]) -> Array:
        """A first guess, which keeps the `known` blocks of a model without further terms."""
        widowed = tuple(len(own.died) for own in self.apart)
        died = tuple(own.died.sum() for own in self.apart)
        close, blocks = len(self.tied.died), self.space.blocks
        counts = Counts(self.couples, self.window, self.exposure, close, widowed, died)
        parts = blocks.parts(blocks.start(counts, known))
        unaffected = blocks.joined(parts | {SHARED_FACTORS: 1.0})
        terms, shared = self.space.terms, self.space.shared_bands

        def with_crude_factors(starts: Sequence[float], half_life: float = 1.0) -> Array:
            for life, own in enumerate(self.apart if starts else ()):
                crude = self._crude_factors(unaffected, life, own, starts)[shared:]
                parts[FACTORS[life]] = np.repeat(crude, len(terms.ages) or 1)
            return np.clip(blocks.joined(parts | {HALF_LIFE: half_life}), self.low, self.high)

        if not terms.decays:
            return with_crude_factors(terms.band_starts)
        # The likelihood may have a peak at a short half-life and another at a long one.
        guesses = [with_crude_factors([0.0, years], years) for years in _FIRST_HALF_LIVES]
        return max(guesses, key=self.value)

    def _crude_factors(self, x: Array, life: int, own: Widowed, starts: Sequence[float]) -> Array:
        """Actual over expected deaths in bands with these starts, where `x` has factors of 1."""
        edges = np.array([*starts, np.inf])
        times = np.minimum(own.widowed + edges[:, None], own.exit)
        hazards = self._trial(x).hazards_as_listed(life, own, times, self.step)
        expected = np.diff(hazards, axis=0).sum(axis=1)
        actual = np.histogram((own.exit - own.widowed)[own.died], edges)[0]
        # One more of each keeps the guess near 1 in a band with few deaths.
        return np.asarray(np.nan_to_num((actual + 1) / (expected + 1), nan=1.0))

    def _trial(self, x: Array) -> ModelledCouples:
        ratios = self.space.hazard_ratios(x, self.couples.covariates)
        unreported = self.space.unreported_probabilities(x)
        return ModelledCouples(self.couples, self.space.model(x), ratios, unreported)

    def value(self, x: Array) -> float:
        return self.married.value(x[self._is_of_married]) + self._deaths(x, {})

    def local(self, x: Array) -> LocalQuadratic:
        steps = self.space.blocks.steps(x)
        # Differences around a law's parameter, or one whose range starts at 0, could step below its
        # range. They are taken around a point just inside, and the gradient is carried back.
        has_floor = (self.low == 0) | self.space.blocks.holds(LAWS)
        centre = np.where(has_floor, np.maximum(x, self.low + steps + 1e-12 * abs(self.low)), x)
        known: _KnownTerms = {}
        value, gradient, hessian = differences(
            lambda move: self._deaths(centre + np.multiply(move, steps), known),
            list(steps),
            symmetric=not self.space.family.is_precise,
        )
        if (centre != x).any():
            value, gradient = self._deaths(x, known), gradient + hessian @ (x - centre)
        married = self.married.local(x[self._is_of_married])
        gradient[self._is_of_married] += married.gradient
        hessian[np.ix_(self._is_of_married, self._is_of_married)] += married.hessian
        return LocalQuadratic(value + married.value, gradient, hessian)

    def _deaths(self, x: Array, known: _KnownTerms) -> float:
        """The log of everything in the likelihood apart from P(both alive) without the shock."""
        try:
            trial = self._trial(x)
            terms = [self._terms_of(life, trial, x, known) for life in (0, 1)]
            in_file = self.listed.log_probability(trial, [own.dead_in_time for own in terms])
        # A plugin's formula can overflow at a trial parameter, which the search must then reject.
        except InputError:
            return -np.inf
        shock = trial.model.shock
        total = -shock * self.exposure + np.log(self._close_rate(trial, terms)).sum() - in_file
        seem_married: Numbers = 0.0
        for own, apart, hidden in zip(terms, self.apart, trial.unreported[::-1], strict=True):
            total += own.log_apart + np.log(own.forces + shock).sum()
            if own.hidden:
                total += len(apart.rows) * math.log1p(-hidden)
                seem_married = seem_married + hidden * own.hidden.alive_at_end
        total += self.stands_for * np.log1p(seem_married).sum()
        # Where P(listed) underflows to 0, the likelihood would seem infinite.
        return float(total) if total < np.inf else -np.inf

    def _close_rate(self, trial: ModelledCouples, terms: Sequence[_SurvivorTerms]) -> Array:
        """Each close pair's term, relative to P(both alive) at its first death."""
        shock = trial.model.shock
        rate = np.full(len(self.tied.rows), shock)
        for own, hidden in zip(terms, trial.unreported[::-1], strict=True):
            if self.window:
                follows = -np.expm1(-own.follows - shock * self.window)
            else:
                follows = own.follows / 2  # either order is as likely
            rate += (1 - hidden) * own.widowing_force * follows
            if own.hidden:
                dying = own.hidden.dying_at_close + shock * own.hidden.alive_at_close
                rate += hidden * dying * np.exp(-shock * (self.tied.exit - self.tied.widowed))
        return rate

    def _terms_of(
        self, life: int, trial: ModelledCouples, x: Array, known: _KnownTerms
    ) -> _SurvivorTerms:
        key = (life, *x[self._concerns[life]])
        if key not in known:
            known[key] = _SurvivorTerms(
                *self._apart(trial, life),
                *self._close(trial, life),
                self.listed.dead_as_survivor(trial, life),
                self.hidden[life].terms(trial) if life in self.hidden else None,
            )
        return known[key]

    def _apart(self, trial: ModelledCouples, life: int) -> tuple[float, Array]:
        own = self.apart[life]
        distribution = trial.distribution(own.rows)
        total = np.log(distribution.married_force(1 - life, own.widowed)).sum()
        total -= distribution.cumulative_hazard(life, own.widowed, own.exit).sum()
        dead = own.where(own.died)
        distribution = trial.distribution(dead.rows)
        # A rounded date on the edge of two bands is as likely to lie in one as in the other.
        moves = (-self.step / 4, self.step / 4) if self.step else (0.0,)
        forces = [
            distribution.survivor(life).force(dead.widowed, np.maximum(dead.exit + m, dead.widowed))
            for m in moves
        ]
        return float(total), np.mean(forces, axis=0)

    def _close(self, trial: ModelledCouples, life: int) -> tuple[Array, Array]:
        distribution, s = trial.distribution(self.tied.rows), self.tied.widowed
        follows = (
            distribution.cumulative_hazard(life, s, s + self.window)
            if self.window
            else distribution.survivor(life).force(s, s)
        )
        return distribution.married_force(1 - life, s), follows
