"""Some observed couples together with a model, under which each has its own year and covariates."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from ...lives.distributions.widowhood import Widowhood
from ...lives.model import JointModel
from ...lives.queries import at_any_ages, needs_year, shock_on_survivors, widowhood_distribution
from ...mortality.base import Mortality
from ...mortality.loadings import ScaledByRow
from ...support import checks
from ...support.checks import Array
from ...support.errors import InputError
from ..estimation.results import Fit
from ..records.entry_years import with_years
from ..records.histories import Widowed
from ..records.observed import Couples, checked_couples, require_no_windows
from .couples_fit import CouplesFit
from .covariate_fit import CovariateFit
from .model_space import unreported_name

# A list of two tables stands for independent lives on them.
ModelLike = JointModel | Fit | Sequence[Mortality | str]


class ModelledCouples(NamedTuple):
    couples: Couples
    model: JointModel
    hazard_ratios: Array | None = None  # from covariates, by life and couple
    # For each life, the probability that its death is recorded only with the survivor's, and
    # within how many days of that one it is then dated.
    unreported: tuple[float, float] = (0.0, 0.0)
    tie_days: float = 0.0

    @classmethod
    def of(cls, data: pd.DataFrame, model: ModelLike, year: int | None = None) -> ModelledCouples:
        """The user's data and model, checked against each other."""
        joint = (
            JointModel(model) if isinstance(model, list | tuple) else getattr(model, "model", model)
        )
        checks.instance(joint, JointModel, "model", "a JointModel, a fit to couples, or two tables")
        assert isinstance(joint, JointModel)
        couples = checked_couples(data)
        if len(joint.mortality) != 2:
            raise InputError(f"couples need a model of two lives, not {len(joint.mortality)}")
        if needs_year(joint):
            couples = with_years(couples, data, year)
        joint = at_any_ages(joint)
        joint.at(*couples.entry, year=couples.year)  # it refuses ages that the model does not cover
        ratios = model.relative_forces(data) if isinstance(model, CovariateFit) else None
        if not isinstance(model, CouplesFit):
            return cls(couples, joint, ratios)
        first, second = (float(model.params.get(unreported_name(life), 0.0)) for life in (1, 2))
        return cls(couples, joint, ratios, (first, second), model.tie_days or 0.0)

    def require_plain_records(self, study: str) -> None:
        """Refuse a `study` that needs every couple to be listed, and every death to be reported."""
        require_no_windows(self.couples, study)
        if any(self.unreported):
            raise InputError(
                f"{study} takes every death as reported, but this fit finds that some were not. "
                "Check it with observed_and_expected (on the command line, fit prints that check)"
            )

    def hazards_as_listed(self, life: int, own: Widowed, times: Array, step: float) -> Array:
        """Survivors' cumulative hazards up to a constant, given any time by which they must die.

        Times that are rounded to a `step` can lie at the very end of a window, as no death does.
        """
        lives = self.distribution(own.rows)
        years = np.maximum(self.couples.died_within[own.rows], own.exit + step / 3)

        def hazard(t: Array) -> Array:
            return (
                lives.cumulative_hazard(life, own.widowed, t) + shock_on_survivors(self.model) * t
            )

        so_far, has_window = hazard(times), np.isfinite(years)
        still_to_come = hazard(np.where(has_window, years, own.exit)) - so_far
        return so_far - np.where(has_window, np.log(-np.expm1(-still_to_come)), 0.0)

    def distribution(self, rows: Array) -> Widowhood:
        """The distribution, apart from any shock, for some of the couples from their entry."""
        model, year = self.model, self.couples.year
        if self.hazard_ratios is not None:
            pairs = zip(model.mortality, self.hazard_ratios.take(rows, axis=1), strict=True)
            model = model.replace(mortality=[ScaledByRow(*pair) for pair in pairs])
        ages = list(self.couples.entry.take(rows, axis=1))
        return widowhood_distribution(model, ages, None if year is None else year[rows])
