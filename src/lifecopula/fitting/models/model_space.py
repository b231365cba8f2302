"""A joint model's parameters as one vector: margins, copula, shock, factors, then reporting."""

from __future__ import annotations

import dataclasses
import itertools
import re
from collections.abc import Sequence

import numpy as np

from ...lives.bereavement import Bereavement
from ...lives.model import JointModel
from ...support.checks import Array
from ..estimation.family_space import FamilySpace
from .margins import Margin, margin_of_fit

_SHARED = "factor_both_"
_OF_A_MARGIN = re.compile(r"(mode|dispersion|A|scale|shape|multiple|beta_.+)_[12]$", re.DOTALL)


@dataclasses.dataclass(frozen=True)
class ModelSpace:
    """The models that one fit chooses among, and the order of their parameters in its vector."""

    margins: Sequence[Margin]
    family: FamilySpace
    on: str
    anchor: str
    shock: bool = False
    until: tuple[float, ...] | None = None  # None means no bereavement
    # The first so many bands end within the window of ties, where the order of the deaths is not
    # used. So each has one factor for both lives.
    shared_bands: int = 0
    unreported: tuple[int, ...] = ()  # the lives, from 1, whose first deaths may go unreported

    @classmethod
    def of_fit(cls, model: JointModel, names: Sequence[str]) -> ModelSpace:
        """The space in which a fit with parameters of these names found this model."""
        of_margins = list(itertools.takewhile(_OF_A_MARGIN.match, names))
        margins = [
            margin_of_fit(mortality, [name[:-2] for name in of_margins if name[-1] == life])
            for life, mortality in zip("12", model.mortality, strict=True)
        ]
        until = tuple(model.bereavement.until) if model.bereavement else None
        shared = sum(name.startswith(_SHARED) for name in names)
        family = FamilySpace(model.copula)
        unreported = tuple(life for life in (1, 2) if f"unreported_{life}" in names)
        space = cls(margins, family, model.on, model.anchor, False, until, shared, unreported)
        return dataclasses.replace(space, shock=len(space.names) < len(names))

    @property
    def bands(self) -> int:
        return 0 if self.until is None else len(self.until) + 1

    @property
    def names(self) -> list[str]:
        laws = [f"{name}_{life}" for life, m in enumerate(self.margins, 1) for name in m.names]
        own_bands = range(self.shared_bands, self.bands)
        factors = [f"{_SHARED}{band + 1}" for band in range(self.shared_bands)]
        factors += [f"factor_{life}_{band + 1}" for life in (1, 2) for band in own_bands]
        shock = ["shock"] if self.shock else []
        unreported = [f"unreported_{life}" for life in self.unreported]
        return [*laws, *self.family.names, *shock, *factors, *unreported]

    def packed(self, factors: Array) -> Array:
        """A matrix with a row for each life and a column for each band, in the vector's order."""
        return np.append(factors[0, : self.shared_bands], factors[:, self.shared_bands :])

    def split(self, x: Array) -> list[Array]:
        """The two margins', the copula's, the shock's, the factors' and the reporting's parts."""
        sizes = [*(len(m.names) for m in self.margins), len(self.family.names), int(self.shock)]
        return np.split(x, [*np.cumsum(sizes), len(x) - len(self.unreported)])

    def unreported_probabilities(self, x: Array) -> tuple[float, float]:
        """For each life, the probability that its death goes unreported when it comes first."""
        fitted = dict(zip(self.unreported, self.split(x)[-1].tolist(), strict=True))
        return fitted.get(1, 0.0), fitted.get(2, 0.0)

    def hazard_ratios(self, x: Array, covariates: Sequence[Array] | None) -> Array | None:
        """exp(Σ β·z) for each life and couple, by which `model` is to be scaled."""
        if covariates is None:
            return None
        betas = [
            own[len(own) - len(z) :] for own, z in zip(self.split(x), covariates, strict=False)
        ]
        return np.asarray(np.exp([beta @ z for beta, z in zip(betas, covariates, strict=True)]))

    def model(self, x: Array) -> JointModel:
        *own, copula, shock, factors, _ = self.split(x)
        laws = [margin.model(values) for margin, values in zip(self.margins, own, strict=True)]
        bereavement = None
        if self.until is not None:
            shared, own_factors = np.split(factors, [self.shared_bands])
            rows = [np.append(shared, row) for row in own_factors.reshape(2, -1)]
            bereavement = Bereavement(rows, self.until)
        return JointModel(
            laws, self.family.copula(copula), self.on, self.anchor, shock.sum(), bereavement
        )
