"""One set of couples, and each fit to it with the notes that it calls for."""

from __future__ import annotations

import functools
import math
from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from ..copulas.families.independence import Independence
from ..lives.fitted_ages import ages_of_data
from ..lives.model import JointModel
from ..mortality.survival_curve import age_limits_of
from ..support import checks
from ..support.advice import Argument
from ..support.dates import DAYS_A_YEAR
from ..support.errors import InputError
from ..support.words import ORDINALS
from .diagnostics.check import rejection
from .diagnostics.doubts import (
    Misfit,
    doubts_about_couples,
    doubts_about_decay,
    doubts_about_level,
    doubts_about_reporting,
)
from .estimation.family_space import Family, FamilySpace
from .estimation.newton import cautions
from .estimation.results import Estimate
from .models.couples_fit import CouplesFit
from .models.covariate_fit import CovariateFit
from .models.further_terms import FurtherTerms
from .models.margins import FixedMargin, Laws, Margin, ScaledMargin, margins_for
from .models.model_space import COPULA, ModelSpace
from .models.modelled import ModelledCouples
from .records.covariates import CovariateNames, Covariates
from .records.entry_years import with_years
from .records.histories import Histories
from .records.observed import checked_couples
from .search import CouplesSearch

_MANY_REPEATS = 0.01


class CouplesStudy:
    """One set of couples with its laws, on which many models can be fitted with shared work.

    `window` is the time within which two deaths count only as close, in either order.
    """

    def __init__(
        self,
        data: pd.DataFrame,
        law: Laws,
        tie_days: float | None,
        choices: Sequence[FurtherTerms],
        multiples: bool,
        covariates: CovariateNames,
    ) -> None:
        laws, self.couples = margins_for(law), checked_couples(data)
        tables = [margin.mortality for margin in laws if isinstance(margin, FixedMargin)]
        if checks.instance(multiples, bool | np.bool_, "multiples", "True or False") and not tables:
            raise InputError(
                f"{Argument('multiples', True)} needs tables to multiply: give a list of two as "
                f"{Argument('law')}"
            )
        self.has_fixed_tables = bool(tables) and not multiples
        if any(age_limits_of(table).by_year for table in tables):
            self.couples = with_years(self.couples, data)
        self.covariates = Covariates.of(data, covariates)
        if self.covariates:
            self.couples = self.couples._replace(covariates=self.covariates.matrices(data))
        self.margins: list[Margin] = []
        for life, base in enumerate(laws):
            has_multiple = bool(multiples) and isinstance(base, FixedMargin)
            spreads = self.covariates.spreads(self.couples, life) if self.covariates else {}
            is_scaled = has_multiple or spreads
            self.margins.append(ScaledMargin(base, has_multiple, spreads) if is_scaled else base)
        if not self.couples.died.any():
            raise InputError("there are no deaths in the data, so nothing can be fitted")
        for life, margin in enumerate(self.margins):
            margin.check(self.couples, life)
        self.histories = Histories(self.couples)
        self.doubts = doubts_about_couples(self.couples)
        self._tie_days = tie_days
        bereavement = any(terms.bereavement is not None for terms in choices)
        has_sudden_pairs = any(terms.shock or terms.unreported for terms in choices)
        if tie_days is None:
            shortest = min((x.band_ends[0] for x in choices if x.band_ends), default=math.inf)
            # Without a window, a half-life would run to 0 to explain two deaths on one day.
            is_close = shortest * DAYS_A_YEAR <= self.histories.tie_days or any(
                terms.decays for terms in choices
            )
            needs_window = has_sudden_pairs or is_close or (bereavement and self.histories.step)
            tie_days = self.histories.tie_days if needs_window else 0.0
        allowed = checks.POSITIVE if has_sudden_pairs else checks.NON_NEGATIVE
        self.tie_days = checks.number(tie_days, "tie_days", allowed)
        self.window = self.tie_days / DAYS_A_YEAR
        self._times_the_gap = bool(self.tie_days or bereavement)
        self.follows_widowhood = self._times_the_gap or self.couples.has_windows
        self.search = CouplesSearch(
            self.histories, self.margins, self.window, self.follows_widowhood
        )

    def fit(self, on: str, anchor: str, terms: FurtherTerms, family: Family) -> CouplesFit:
        self._require_dates_for(terms)
        self._require_survivors_near(terms.ages)
        shared = sum(end <= self.window + 1e-9 for end in terms.band_ends)
        space = ModelSpace(self.margins, FamilySpace(family), on, anchor, terms, shared)
        independent = found = self.search.without_copula(space)
        if not space.family.is_independence:
            found = self.search.with_copula(space)
        best, blocks = found.optimum, space.blocks
        covariance, model = best.covariance(), space.model(best.x)
        model.at(*self.couples.entry, year=self.couples.year)  # it refuses what it cannot cover
        ratios = space.hazard_ratios(best.x, self.couples.covariates)
        unreported = space.unreported_probabilities(best.x)
        modelled = ModelledCouples(self.couples, model, ratios, unreported, self.tie_days)
        values = dict(zip(blocks.names, best.x.tolist(), strict=True))
        deviations = np.diag(covariance) ** 0.5
        errors = dict(zip(blocks.names, deviations, strict=True))
        notes = [
            *self.doubts,
            *self._notes_on_misfit(modelled, values, errors),
            *doubts_about_level(self.couples, errors),
            *independent.notes,
            *cautions(blocks.names, best.at_bound, covariance, best.converged),
            *space.family.doubts(found.parts[COPULA], blocks.parts(deviations)[COPULA]),
            *doubts_about_decay(self.histories, modelled, values, errors),
            *self._notes_on_tables(model),
            *self._notes_on_data,
        ]
        n, method = len(self.couples.weight), "maximum likelihood"
        if self.couples.has_windows:
            method += " given that both died in time"
        if self.window:
            method += f", deaths under {self.tie_days:.3g} days apart tied"
        estimate = Estimate(values, covariance, n, method, found.loglik, best.converged, notes)
        model = model.replace(fitted_ages=ages_of_data(self.couples.entry, self.couples.exit))
        if self.covariates:
            return CovariateFit(model, estimate, independent.loglik, self.covariates, self.tie_days)
        return CouplesFit(model, estimate, independent.loglik, self.tie_days)

    def _notes_on_misfit(
        self, modelled: ModelledCouples, values: Mapping[str, float], errors: Mapping[str, float]
    ) -> list[Misfit]:
        """A rejection and a doubt on reporting both concern survivors, so they are one note."""
        rejected = rejection(self.histories, modelled)
        doubted = doubts_about_reporting(self.histories, modelled, values, errors)
        if not (rejected or doubted):
            return []
        note = Misfit(". Also, ".join(rejected + doubted) + self._on_fair_ranking)
        note.is_rejection, note.doubts_reporting = bool(rejected), bool(doubted)
        return [note]

    @property
    def _on_fair_ranking(self) -> str:
        """What follows any advice to fit another model, which may have another default window."""
        if self.histories.is_too_coarse or self.couples.may_be_selected:
            return ""
        window = Argument("tie_days", self.tie_days or self.histories.tie_days)
        which = "the next fit too" if self.tie_days else "the next fit, and to this one again"
        return f". AICs compare only at one window for close deaths, so give {window} to {which}"

    def _require_dates_for(self, terms: FurtherTerms) -> None:
        is_yearly = self.histories.step == 1
        if (is_yearly and terms.unreported) or (
            self.histories.is_too_coarse and terms != FurtherTerms()
        ):
            raise InputError(
                "deaths are dated only to the year, which hides how soon one followed the other. "
                "Bereavement, a shock and unreported deaths need whole dates here: fit a copula"
            )

    def _require_survivors_near(self, ages: Sequence[float]) -> None:
        """The factor at one age acts only between the ages on either side of it."""
        bounds = [-math.inf, *ages, math.inf]
        for life, own in enumerate(self.histories.survivors):
            first, last = own.entry[life] + own.widowed, own.entry[life] + own.exit
            for low, age, high in zip(bounds, ages, bounds[2:], strict=False):
                if not ((first < high) & (last > low)).any():
                    seen = f"from {first.min():.0f} to {last.max():.0f}" if first.size else "never"
                    raise InputError(
                        f"the factor at age {age:g} cannot be fitted, as the {ORDINALS[life]} life "
                        f"is seen as a survivor {seen}, and at no age near it: give "
                        f"{Argument('bereavement_ages')} fewer ages, among the survivors'"
                    )

    def _notes_on_tables(self, model: JointModel) -> list[str]:
        if not self.has_fixed_tables:
            return []
        if model.shock or model.bereavement:
            return [
                "the given tables are taken as those of the married, without the shock, so they "
                "are not kept: if they are of all lives, deaths are counted twice"
            ]
        if model.anchor == "birth" and model.copula != Independence():
            return [
                f"with {Argument('anchor', 'birth')} the copula changes each life's own survival, "
                "so the given tables are not kept: to keep them, pass "
                f"{Argument('anchor', 'issue')}"
            ]
        return []

    @functools.cached_property
    def _notes_on_data(self) -> list[str]:
        notes, histories = [], self.histories
        repeats = self.couples.repeated()
        if repeats > _MANY_REPEATS * len(self.couples.weight):
            notes.append(
                f"{repeats:,} rows repeat another: if they are the same couples, the standard "
                "errors are too small and every test overstates its evidence"
            )
        if self.follows_widowhood and histories.deaths_unused:
            notes.append(histories.note_on_unused_deaths)
        if self._times_the_gap and histories.step and self._tie_days != histories.tie_days:
            unit, days = histories.step_name, float(f"{histories.tie_days:.3g}")
            advice = f"use {Argument('tie_days', days)}"
            if self._tie_days is None:
                advice = f"tie_days is {days:g}"
            notes.append(
                f"deaths are dated only to the {unit}, so two in one {unit} cannot be told from "
                f"two at once: {advice}"
            )
        return notes
