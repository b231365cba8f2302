"""The joint model of several lives, and those lives at given ages."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..copulas.base import Copula
from ..copulas.families.independence import INDEPENDENCE
from ..mortality.base import Mortality
from ..mortality.decrements import RateTable
from ..mortality.laws import Gompertz
from ..support import checks
from ..support.checks import Numbers, Range
from ..support.errors import InputError, warn
from ..support.value import Value
from ..support.words import ORDINALS
from .outlook import Outlook
from .status import JOINT, MAX_LIVES, Status, require_status

ON = ("cdf", "survival")
ANCHORS = ("issue", "birth")
# For laws without a limiting age; catches a year of birth given as an age.
OLDEST = 150


class JointModel(Value):
    """The mortality of one to eight lives, and the copula that links their deaths.

    `on="cdf"`: P(both dead) = C(F₁, F₂). `on="survival"`: P(both alive) = C(S₁, S₂).
    `anchor="issue"`: the copula links the remaining lifetimes at the ages given to `at`.
    `anchor="birth"`: it links the ages at death, and every probability is conditional on all
    being alive at those ages. One θ gives different prices under each of the four.
    """

    def __init__(
        self,
        mortality: Sequence[Mortality],
        copula: Copula = INDEPENDENCE,
        on: str = "cdf",
        anchor: str = "issue",
    ) -> None:
        if not isinstance(mortality, Iterable) or isinstance(mortality, str):
            raise InputError(f"mortality must be a list with a model for each life: {mortality!r}")
        self.mortality = tuple(mortality)
        self.copula = checks.instance(copula, Copula, "copula", "a copula such as lc.Clayton(2)")
        self.on = checks.choice(on, "value of on", ON)
        self.anchor = checks.choice(anchor, "anchor", ANCHORS)
        if not 1 <= len(self.mortality) <= MAX_LIVES:
            raise InputError(f"a model has 1 to {MAX_LIVES} lives, not {len(self.mortality)}")
        for life, model in enumerate(self.mortality):
            if isinstance(model, RateTable):
                raise InputError(
                    f"{model.name or 'a RateTable'} holds rates of another decrement "
                    "than death: use it in DecrementTable.from_single_rates"
                )
            checks.instance(
                model, Mortality, f"the {ORDINALS[life]} life's mortality", "a law or a table"
            )
        copula._require_lives(len(self.mortality))
        self._copula = copula._core if len(self.mortality) > 1 else INDEPENDENCE
        # Independent lives are the same under both anchors, and conditioning only costs digits.
        self._from_birth = anchor == "birth" and not self._copula._is_independent
        if self._from_birth:
            self._check_birth_anchor()
        self._has_open_table = any(m._closed_at is not None for m in self.mortality)
        self._limits = tuple(m._limit for m in self.mortality)
        self._issue_ages = tuple(
            m._ages if m._limit < math.inf else Range(m._ages.low, OLDEST) for m in self.mortality
        )

    def _check_birth_anchor(self) -> None:
        for life, model in enumerate(self.mortality):
            if model._is_select:
                raise InputError(
                    f'anchor="birth" needs one curve from birth, but the {ORDINALS[life]} life '
                    'has a select table: use anchor="issue", or its .ultimate table'
                )
            if model._ages.low > 0:
                warn(
                    f'anchor="birth" links the ages at death, but the {ORDINALS[life]} life '
                    f"starts at age {model._ages.low:g}: earlier deaths are taken as impossible"
                )

    def at(self, *ages: ArrayLike) -> Lives:
        """The lives at these ages, one for each life. Arrays broadcast, for many policies."""
        return Lives(self, ages)

    def with_copula(self, copula: Copula) -> JointModel:
        """The same lives, `on` and `anchor`, under another copula."""
        return JointModel(self.mortality, copula, self.on, self.anchor)


class Lives(Value):
    """A `JointModel` at given `ages`, all alive at time 0. Made by `JointModel.at`."""

    def __init__(self, model: JointModel, ages: Sequence[ArrayLike]) -> None:
        self.model = checks.instance(model, JointModel, "model", "a JointModel")
        if len(ages) != len(model.mortality):
            raise InputError(
                f"the model has {len(model.mortality)} lives, so it needs "
                f"{len(model.mortality)} ages as separate arguments, not {len(ages)}"
            )
        self.ages = tuple(
            checks.numbers(age, f"the {ORDINALS[life]} life's age", model._issue_ages[life])
            for life, age in enumerate(ages)
        )
        self._shape = checks.common_shape("the ages", self.ages)

    def survival(self, t: ArrayLike, status: Status = JOINT) -> Numbers:
        """The probability that `status` holds at time `t`: ₜp_xy for `JOINT`."""
        truth = require_status(status)._truth(len(self.ages))
        t = checks.numbers(t, "t", checks.NON_NEGATIVE)
        shape = checks.common_shape("t and the ages", [t, *self.ages])
        with np.errstate(all="ignore"):
            outlook = Outlook.at_issue(self.model, self.ages)
            outlook.warn_if_closing_matters(truth, t)
            return checks.unwrap(np.clip(outlook.probability(truth, t) + np.zeros(shape), 0, 1))

    def equivalent_age(self) -> Numbers:
        """The age w at which life 0 alone has the survival curve of the joint status.

        It solves B₀·cʷ = Σ Bᵢ·c^xᵢ, and exists for independent Gompertz lives with one c.
        """
        laws = [law for law in self.model.mortality if isinstance(law, Gompertz)]
        if len(laws) < len(self.ages) or not all(math.isclose(g.c, laws[0].c) for g in laws):
            raise InputError(
                f"an equivalent age needs Gompertz lives with one c, not {self.model.mortality}"
            )
        if not self.model._copula._is_independent:
            raise InputError(
                f"an equivalent age needs independent lives: under {self.model.copula!r} the "
                "joint status does not follow Gompertz's law"
            )
        force: Any = sum(law.hazard(age) for law, age in zip(laws, self.ages, strict=True))
        return checks.unwrap(np.log(force / laws[0].B) / math.log(laws[0].c))

    def __repr__(self) -> str:
        ages = (np.array2string(np.asarray(age), threshold=6, edgeitems=2) for age in self.ages)
        return f"{self.model!r}.at({', '.join(text.removesuffix('.') for text in ages)})"


def require_lives(lives: Lives) -> Lives:
    return checks.instance(lives, Lives, "lives", "a model at given ages, as in model.at(28, 27)")
