"""The models that one fit to couples chooses among, and their parameters in named blocks."""

from __future__ import annotations

import dataclasses
import functools
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from ...lives.bereavement import Bereavement
from ...lives.model import JointModel
from ...support.checks import Array
from ...support.errors import InputError
from ..estimation.blocks import Block, Blocks
from ..estimation.family_space import FamilySpace
from ..records.observed import Couples
from .further_terms import DECAYING, FurtherTerms
from .margins import Margin, margin_of_fit

# The names of the blocks. Those in pairs are by life.
LAWS, FACTORS = ("law_1", "law_2"), ("factors_1", "factors_2")
COPULA, SHOCK, SHARED_FACTORS, UNREPORTED = "copula", "shock", "factors_both", "unreported"
HALF_LIFE, _SHORTEST_HALF_LIFE, _LONGEST_HALF_LIFE = "half_life", 1e-3, 100.0
_LARGEST_FACTOR, _LARGEST_SHOCK, _MOST_UNREPORTED = 1e4, 10.0, 0.999


class Counts(NamedTuple):
    """What first guesses are made from. Without further terms, only the couples are needed."""

    couples: Couples
    window: float = 0.0  # in years
    exposure: float = 1.0  # the years in which a shock could have struck
    close_pairs: int = 0  # couples whose deaths were within the window
    widowed: tuple[int, ...] = (0, 0)  # for longer than the window, by life
    widowed_and_died: tuple[int, ...] = (0, 0)


@dataclasses.dataclass(frozen=True)
class ModelSpace:
    margins: Sequence[Margin]
    family: FamilySpace
    on: str
    anchor: str
    terms: FurtherTerms = dataclasses.field(default_factory=FurtherTerms)
    # The first so many bands end within the window of ties, where the order of the deaths is not
    # used. So each has one factor for both lives.
    shared_bands: int = 0

    @classmethod
    def of_fit(
        cls, model: JointModel, names: Sequence[str], betas: Sequence[Sequence[str]] = ((), ())
    ) -> ModelSpace:
        """The space of a fit with this model, these parameters and each life's covariates."""
        family = FamilySpace(model.copula)
        own = set(names).difference(family.names)
        margins = [
            margin_of_fit(mortality, life, own, betas[life - 1])
            for life, mortality in enumerate(model.mortality, 1)
        ]
        unreported = tuple(life for life in (1, 2) if unreported_name(life) in own)
        terms = FurtherTerms(SHOCK in own, None, unreported)
        if effect := model.bereavement:
            terms = terms._replace(
                bereavement=tuple(effect.until) if effect.half_life is None else DECAYING,
                ages=() if effect.ages is None else tuple(effect.ages),
            )
        bands = range(len(terms.band_starts))
        shared = sum(_factor_names("both", [band], terms.ages)[0] in own for band in bands)
        space = cls(margins, family, model.on, model.anchor, terms, shared)
        if space.blocks.names != list(names):
            raise InputError(f"this fit's model has the parameters {space.blocks.names}: {names}")
        return space

    @functools.cached_property
    def blocks(self) -> Blocks[Counts]:
        family, ages = self.family, self.terms.ages
        copula = Block[Counts](
            family.names, family.low, family.high, lambda _: family.typical, family.steps
        )
        own_bands = range(self.shared_bands, self.terms.factors_at_an_age)
        return Blocks(
            {LAWS[life]: _law(self.margins[life], life) for life in (0, 1)}
            | {COPULA: copula, SHOCK: _shock(self.terms.shock)}
            | {SHARED_FACTORS: _shared_factors(self.shared_bands, ages)}
            | {FACTORS[life]: _factors(life, own_bands, ages) for life in (0, 1)}
            | {HALF_LIFE: _half_life(self.terms.decays)}
            | {UNREPORTED: _unreported(self.terms.unreported)}
        )

    def without_further_terms(self) -> ModelSpace:
        return dataclasses.replace(self, terms=FurtherTerms(), shared_bands=0)

    def factor_names(self, life: int, band: int) -> list[str]:
        """The parameters of one band: one, or one for each age."""
        whose = "both" if band < self.shared_bands else life + 1
        return _factor_names(whose, [band], self.terms.ages)

    def unreported_probabilities(self, x: Array) -> tuple[float, float]:
        """For each life, the probability that its death goes unreported when it comes first."""
        values = self.blocks.parts(x)[UNREPORTED].tolist()
        fitted = dict(zip(self.terms.unreported, values, strict=True))
        return fitted.get(1, 0.0), fitted.get(2, 0.0)

    def hazard_ratios(self, x: Array, covariates: Sequence[Array] | None) -> Array | None:
        """exp(Σ β·z) for each life and couple, by which `model` is to be scaled."""
        if covariates is None:
            return None
        parts = self.blocks.parts(x)
        logs = [
            parts[law][margin.betas] @ z
            for law, margin, z in zip(LAWS, self.margins, covariates, strict=True)
        ]
        return np.asarray(np.exp(logs))

    def model(self, x: Array) -> JointModel:
        parts = self.blocks.parts(x)
        laws = [margin.model(parts[law]) for margin, law in zip(self.margins, LAWS, strict=True)]
        bereavement, terms = None, self.terms
        if terms.bereavement is not None:
            rows = np.array([np.append(parts[SHARED_FACTORS], parts[own]) for own in FACTORS])
            if terms.ages:
                rows = rows.reshape(2, -1, len(terms.ages)).transpose(0, 2, 1)
            half_life = parts[HALF_LIFE][0] if terms.decays else None
            bereavement = Bereavement(rows, terms.band_ends, None, terms.ages or None, half_life)
        copula = self.family.copula(parts[COPULA])
        return JointModel(laws, copula, self.on, self.anchor, parts[SHOCK].sum(), bereavement)


def unreported_name(life: int) -> str:
    """The parameter for a life that is counted from 1."""
    return f"unreported_{life}"


def first_factor_names(model: JointModel) -> list[str]:
    """What a fit with this model may call its factors just after the death."""
    ages = model.bereavement.ages if model.bereavement else None
    at = () if ages is None else tuple(ages)
    return [name for whose in ("both", 1, 2) for name in _factor_names(whose, [0], at)]


def _factor_names(whose: int | str, bands: Iterable[int], ages: Sequence[float]) -> list[str]:
    at_ages = [f"_at_{age:.10g}" for age in ages] or [""]
    return [f"factor_{whose}_{band + 1}{at_age}" for band in bands for at_age in at_ages]


def _law(margin: Margin, life: int) -> Block[Counts]:
    names = [f"{name}_{life + 1}" for name in margin.names]

    def start(counts: Counts) -> Array:
        return margin.start(counts.couples, life)

    return Block(names, margin.low, margin.high, start, lambda _: margin.steps)


def _shock(is_fitted: bool) -> Block[Counts]:
    def start(counts: Counts) -> float:
        """Half of the close pairs are put down to the shock."""
        return max(counts.close_pairs, 0.1) / counts.exposure / 2

    return Block([SHOCK] * is_fitted, 0.0, _LARGEST_SHOCK, start, lambda x: 3e-4 * x + 1e-8)


def _factor_steps(factors: Array) -> Array:
    return 3e-4 * factors + 1e-5


def _shared_factors(bands: int, ages: Sequence[float]) -> Block[Counts]:
    def start(counts: Counts) -> float:
        """The factor for close deaths can be in the hundreds, so it starts from a crude ratio."""
        widowings = counts.close_pairs + sum(counts.widowed)
        expected = widowings * counts.window * widowings / counts.exposure
        return max(counts.close_pairs / max(expected, 1e-12) / 2, 1.5)

    names = _factor_names("both", range(bands), ages)
    return Block(names, 0.0, _LARGEST_FACTOR, start, _factor_steps)


def _factors(life: int, bands: range, ages: Sequence[float]) -> Block[Counts]:
    names = _factor_names(life + 1, bands, ages)
    # A factor of 0 in the last band would make survivors immortal.
    lasting = _factor_names(life + 1, bands[-1:], ages)
    low = [1 / _LARGEST_FACTOR if name in lasting else 0.0 for name in names]
    return Block(names, low, _LARGEST_FACTOR, lambda _: 1.0, _factor_steps)


def _half_life(is_fitted: bool) -> Block[Counts]:
    bounds = _SHORTEST_HALF_LIFE, _LONGEST_HALF_LIFE
    return Block([HALF_LIFE] * is_fitted, *bounds, lambda _: 0.25, lambda x: 3e-4 * x)


def _unreported(lives: Sequence[int]) -> Block[Counts]:
    def start(counts: Counts) -> list[float]:
        """The close pairs are taken to be all the second deaths that follow a hidden one."""
        hidden = counts.close_pairs / max(len(lives), 1) + 0.5
        return [hidden / (hidden + counts.widowed_and_died[2 - dead] + 1) for dead in lives]

    def steps(x: Array) -> Array:
        return np.asarray(3e-4 * np.minimum(x, 1 - x) + 1e-6)

    return Block([unreported_name(life) for life in lives], 0.0, _MOST_UNREPORTED, start, steps)
