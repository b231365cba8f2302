"""What other packages may ask of a model, or of lives, beyond what users can."""

from __future__ import annotations

import math
from collections.abc import Sequence

from ..mortality.base import Mortality
from ..support import checks
from ..support.checks import Numbers
from ..support.errors import InputError
from ..support.immutable import replaced
from .basis import COUPLE
from .bereavement import in_order_of
from .distributions.bereaved import as_widowhood
from .distributions.common_shock import CommonShock
from .distributions.widowhood import Widowhood
from .model import JointModel, Lives, PolicyLife, SeparatedModel

TYPICAL_AGES, _TYPICAL_YEAR = (65, 62), 2025


def require_lives(lives: Lives) -> Lives:
    return checks.instance(lives, Lives, "lives", "a model at given ages, as in model.at(28, 27)")


def shape_of(lives: Lives) -> tuple[int, ...]:
    """The shape of the array of policies, which is () for one policy."""
    return require_lives(lives)._shape


def model_for_lives(model: JointModel, lives: Sequence[PolicyLife]) -> JointModel:
    """The model for a policy on these lives.

    They may be a couple in the other order than the model's, a couple of one sex, or one life.
    """
    return model._for_lives(lives)


def with_sexes(model: JointModel, sexes: Sequence[str]) -> JointModel:
    """The model of lives who are said to have these sexes, which any ready factors follow."""
    if isinstance(model, SeparatedModel):
        return with_sexes(model.source, sexes).independent()
    if not model.bereavement or (own := in_order_of(model.bereavement, sexes)) == model.bereavement:
        return model
    # A copy follows no sexes, so these factors are settled whatever the tables' names may say.
    return model.replace(bereavement=replaced(own))


def typical_couple(model: JointModel) -> Lives:
    year = max([_TYPICAL_YEAR, *(limits.first_year for limits in model._by_year)])
    return at_any_ages(model).at(*TYPICAL_AGES, year=year)


def typical_tau(model: JointModel) -> float:
    """`lifetime_tau` at `TYPICAL_AGES`, to show a model that is used at many ages.

    It is NaN if the model is not of a couple, or does not cover those ages.
    """
    try:
        return float(typical_couple(model).lifetime_tau())
    except InputError:
        return math.nan


def at_any_ages(model: JointModel) -> JointModel:
    """The model without its warning on ages, for work that is not a price."""
    return model.replace(fitted_ages=None) if model.fitted_ages else model


def survivors_mortality(model: JointModel) -> Sequence[Mortality] | None:
    """Each life's own table as the survivor, if the model has such tables."""
    return model._survivor_mortality


def extensions_of(model: JointModel) -> dict[str, object]:
    return model._extensions


def shock_on_survivors(model: JointModel) -> float:
    return model._shock_on_survivors


def has_shock(model: JointModel) -> bool:
    """Whether lives can die by a shock, as they still do once they are made independent."""
    return bool((model._source or model).shock)


def is_of_cohort(model: JointModel) -> bool:
    """Whether the tables are a cohort's, so that the married and the widowed both leave them."""
    return (model._source or model)._is_of_cohort


def needs_year(model: JointModel) -> bool:
    return bool(model._by_year)


def widowhood_distribution(
    model: JointModel, ages: Sequence[Numbers], year: Numbers | None = None
) -> Widowhood:
    """Two lives, apart from any shock, as a first death and what follows it.

    A model without bereavement is given factors of 1.
    """
    if model.shock and model.shock_on == COUPLE:
        model = model.replace(shock=0)
    distribution = model._distribution(ages, [year] * len(ages))
    distribution = distribution.base if isinstance(distribution, CommonShock) else distribution
    if (widowhood := as_widowhood(distribution)) is None:
        raise InputError("this needs a model of two lives, and not one made by .independent()")
    return widowhood
