"""Valuing again with one assumption changed, to show which of them matters most."""

from __future__ import annotations

import functools
import itertools
from collections.abc import Collection, Mapping
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from ..contracts.benefits import Benefits
from ..contracts.interest import Interest, InterestLike, as_interest, shifted
from ..contracts.policy import Policy, as_policy
from ..lives.model import JointModel, Lives, SeparatedModel, same_ages
from ..lives.queries import at_any_ages, require_lives
from ..mortality.loadings import with_deaths_scaled
from ..support.errors import InputError
from ..support.immutable import replaced
from ..support.words import listed
from .comparison import blocks_by_policy, relative_change
from .pricing import premium


class Scenario(NamedTuple):
    """A change of one assumption. The defaults change nothing."""

    is_independent: bool = False
    interest_shift: float = 0.0
    mortality_factor: float = 1.0

    def lives(self, lives: Lives) -> Lives:
        return same_ages(lives, _model_in(self, lives.model))

    def interest(self, interest: Interest) -> Interest:
        return shifted(interest, self.interest_shift)


BASE = "base"
SCENARIOS = {
    "independence": Scenario(is_independent=True),
    "interest -1%": Scenario(interest_shift=-0.01),
    "interest +1%": Scenario(interest_shift=0.01),
    "mortality -10%": Scenario(mortality_factor=0.9),
    "mortality +10%": Scenario(mortality_factor=1.1),
}


# The groups of a book ask for the same few models again and again.
@functools.lru_cache(64)
def _model_in(scenario: Scenario, model: JointModel) -> JointModel:
    model = at_any_ages(model)  # the base has given any warning on ages
    if scenario.is_independent:
        return model.independent()
    return with_mortality_scaled(model, scenario.mortality_factor)


@functools.lru_cache(64)
def with_mortality_scaled(model: JointModel, factor: float) -> JointModel:
    """The model with each life's force multiplied, whether the life is married or widowed."""
    if factor == 1:
        return model
    if isinstance(model, SeparatedModel):
        return with_mortality_scaled(model.source, factor).independent()
    changes: dict[str, object] = {
        "mortality": [with_deaths_scaled(one, factor) for one in model.mortality]
    }
    if model.shock:
        changes["shock"] = factor * model.shock
    if model.bereavement and model.bereavement.mortality:
        widowed = [with_deaths_scaled(one, factor) for one in model.bereavement.mortality]
        changes["bereavement"] = replaced(model.bereavement, mortality=widowed)
    return model.replace(**changes)


def models_to_stress(models: Mapping[str, JointModel]) -> Mapping[str, JointModel]:
    """Those with dependence, if there are any: independence is one of their scenarios."""
    return {name: x for name, x in models.items() if x != x.independent()} or models


def paired_with(blocks: Collection[str], models: Mapping[str, JointModel]) -> dict[str, JointModel]:
    """For each block of sensitivities, the one of a scenario's `models` that is set against it."""
    own = list(models_to_stress(models).values())
    if len(own) not in (1, len(blocks)):
        raise InputError(
            f"it has {len(own)} models with dependence, to set against {listed(blocks)}: give it "
            "one, or one for each of those"
        )
    return dict(zip(blocks, itertools.cycle(own)))


def require_change(name: str, values: ArrayLike, base: ArrayLike, scale: float) -> None:
    """`scale` is the size of the sums, against which a difference may be only rounding."""
    if np.allclose(values, base, rtol=0, atol=1e-12 * scale):
        raise InputError(
            f"the scenario {name!r} changes nothing: its values are those of the base. Give it an "
            "assumption that this valuation uses, or remove it"
        )


def sensitivities(policy: Policy | Benefits, lives: Lives, interest: InterestLike) -> pd.DataFrame:
    """Price a policy again with one assumption changed, to see which matters most.

    Parameters
    ----------
    policy : Policy, Benefit or list of Benefit
        The benefits and the premiums, such as `whole_life("joint")`. Benefits alone are bought by
        one premium.
    lives : Lives
        The model at the ages at issue, as in `model.at(65, 62)`.
    interest : float, array or Interest
        The effective yearly rate, such as 0.05 for 5%, or a curve of spot rates.

    Returns
    -------
    DataFrame
        For each `scenario`, the yearly premium as `value`, and its relative `change` from the first
        row. With arrays there is such a block for each policy, as in `compare`.

    Notes
    -----
    The scenarios are these::

        base                    nothing changes
        independence            `lives.independent()`, in which each life keeps its own curve
        interest -1%, +1%       the effective rate moves by a point, at every maturity
        mortality -10%, +10%    each life's force of mortality is multiplied by 0.9 or 1.1

    The force is multiplied whether the life is married or widowed, so a shock and the survivors'
    own tables move too. A table changes as by its `scaled`. Other decrements keep their forces.

    Examples
    --------
    >>> import lifecopula as lc
    >>> couple = lc.JointModel(["tmi-2019-male", "tmi-2019-female"], lc.Frank(1)).at(65, 62)
    >>> print(lc.sensitivities(lc.whole_life(), couple, 0.05).round(4))
             scenario   value  change
    0            base  0.0403  0.0000
    1    independence  0.0415  0.0289
    2    interest -1%  0.0429  0.0658
    3    interest +1%  0.0379 -0.0590
    4  mortality -10%  0.0380 -0.0566
    5  mortality +10%  0.0425  0.0546
    """
    policy, rate = as_policy(policy), as_interest(interest)
    values = {BASE: premium(policy, require_lives(lives), rate)}
    for name, scenario in SCENARIOS.items():
        values[name] = premium(policy, scenario.lives(lives), scenario.interest(rate))
    blocks = [
        {"scenario": name, "value": value, "change": relative_change(value, values[BASE])}
        for name, value in values.items()
    ]
    return blocks_by_policy(blocks, np.shape(values[BASE]), lives, rate)
