"""What a joint model assumes, and the distribution of the lifetimes that follows from it."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterable, Sequence

import numpy as np
from numpy.typing import ArrayLike

from ..copulas.base import Copula
from ..copulas.evaluator import CopulaEvaluator
from ..copulas.families.independence import INDEPENDENCE
from ..mortality.base import DEATH, Mortality, WithExtraDeaths
from ..mortality.survival_curve import SurvivalCurve, age_limits_of, as_mortality
from ..support import checks
from ..support.advice import Argument
from ..support.checks import Array, Numbers, Range
from ..support.errors import InputError, warn
from ..support.immutable import Immutable, changed_arguments, defaults_of
from ..support.words import ORDINALS
from .bereavement import NO_BEREAVEMENT, Bereavement, on_tables
from .distribution import JointDistribution
from .distributions.bands import Bands
from .distributions.bereaved import BereavedLifetimes
from .distributions.cohort import Cohort, earlier, years_since_start
from .distributions.common_shock import CommonShock, require_room_for_shock
from .distributions.copula import CopulaLifetimes
from .distributions.couple_shock import ShockOnCouple
from .distributions.kept_tables import KeptTables
from .distributions.panels import FASTEST_KEPT
from .fitted_ages import checked_fitted_ages
from .status import MAX_LIVES

Years = Sequence[Numbers | None]  # for each life, the `year` of its `SurvivalCurve`
ON = ("cdf", "survival")
ANCHORS = ("issue", "birth")
COHORT, COUPLE = "cohort", "couple"
SHOCK_ON = ("all", COUPLE)
# The oldest age allowed under a law with no last age. It catches a year of birth given as an age.
OLDEST = 150
_STANDARD_ARGUMENTS = frozenset(
    [
        "mortality",
        "copula",
        "on",
        "anchor",
        "shock",
        "shock_on",
        "bereavement",
        "keep_tables",
        "fitted_ages",
    ]
)


class _Unstated(str):
    """A default that equals the same word from the user, but can be told from it."""


_ALL_BY_DEFAULT = _Unstated("all")


class Basis(Immutable):
    """The arguments of a `JointModel`, checked against each other. That class describes them."""

    _source: Basis | None = None  # the model whose dependence was removed to make this one
    _remarks = ("fitted_ages",)

    def __init__(
        self,
        mortality: Sequence[Mortality | str],
        copula: Copula = INDEPENDENCE,
        on: str = "cdf",
        anchor: str = "issue",
        shock: float = 0,
        bereavement: Bereavement | None = None,
        keep_tables: bool | str = False,
        fitted_ages: ArrayLike | None = None,
        shock_on: str = _ALL_BY_DEFAULT,
    ) -> None:
        if not isinstance(mortality, Iterable) or isinstance(mortality, str):
            raise InputError(f"mortality must be a list with a model for each life: {mortality!r}")
        given = list(mortality)
        if not 1 <= len(given) <= MAX_LIVES:
            raise InputError(f"a model has 1 to {MAX_LIVES} lives, not {len(given)}")
        self.mortality = tuple(
            as_mortality(one, f"the {nth} life's mortality")
            for one, nth in zip(given, ORDINALS, strict=False)
        )
        self.copula = checks.instance(copula, Copula, "copula", "a copula such as lc.Clayton(2)")
        self.on = checks.choice(on, "value of on", ON)
        self.anchor = checks.choice(anchor, "anchor", ANCHORS)
        self.shock = checks.number(shock, "shock", checks.NON_NEGATIVE)
        checks.instance(bereavement, Bereavement | None, "bereavement", "an lc.Bereavement")
        self.bereavement = on_tables(bereavement, self.mortality) if bereavement else None
        self.keep_tables = _checked_keep_tables(keep_tables)
        self.fitted_ages = checked_fitted_ages(fitted_ages, len(given))
        self._evaluator = CopulaEvaluator(copula, len(given))
        # Independent lives are the same under both anchors, and conditioning only costs digits.
        self._from_birth = anchor == "birth" and not self._evaluator.is_independent
        if self._from_birth:
            self._check_birth_anchor()
        self._survivor_mortality = bereavement.mortality if bereavement else None
        if self.shock and self._survivor_mortality and isinstance(shock_on, _Unstated):
            warn(
                "the shock goes on striking survivors, on top of their own tables: pass "
                f"{Argument('shock_on', COUPLE)} if it strikes only while both are alive, as in "
                f"the textbooks, or {Argument('shock_on', 'all')} if this is meant"
            )
            shock_on = "all"  # so that models which are made from this one do not warn again
        self.shock_on = checks.choice(shock_on, "value of shock_on", SHOCK_ON)
        if self.shock or bereavement:
            self._check_widowhood()
        if self.keep_tables:
            self._check_tables_can_be_kept()
        self._issue_ages = [issue_ages(model) for model in self.mortality]
        every = list(map(age_limits_of, self.mortality + (self._survivor_mortality or ())))
        self._by_year = [limits for limits in every if limits.by_year]
        self._takes_off_a_force = bool(self.keep_tables and self.shock) or any(
            limits.may_be_negative for limits in every
        )

    def _check_birth_anchor(self) -> None:
        for life, limits in enumerate(map(age_limits_of, self.mortality)):
            if limits.is_select:
                raise InputError(
                    f"{Argument('anchor', 'birth')} needs one curve from birth, but the "
                    f"{ORDINALS[life]} life has a select table: use "
                    f"{Argument('anchor', 'issue')}, or its .ultimate table"
                )
            if limits.ages.low > 0:
                warn(
                    f"{Argument('anchor', 'birth')} links the ages at death, but the "
                    f"{ORDINALS[life]} life starts at age {limits.ages.low:g}: earlier deaths are "
                    "taken as impossible"
                )

    def _check_widowhood(self) -> None:
        if len(self.mortality) != 2:
            raise InputError(
                f"a shock and bereavement are for two lives, not {len(self.mortality)}"
            )
        effect = self.bereavement
        varies = effect and (effect.ages is not None or effect.half_life is not None)
        if varies and not (self._evaluator.has_density or self._survivor_mortality):
            raise InputError(
                "factors by age or with a half-life multiply a survivor's force, and "
                f"{self.copula!r} gives none: give the survivors' own mortality, or choose a "
                "copula with a density"
            )
        follows_death = effect or self._shock_is_on_couple
        for model in self.mortality + (self._survivor_mortality or ()):
            if DEATH not in model.causes or (follows_death and len(model.causes) > 1):
                raise InputError(
                    "a shock is a death and bereavement follows one, but a table has the causes "
                    f"{', '.join(model.causes)}: use a life table, with Policy(lapse=) for lapses"
                )

    def _check_tables_can_be_kept(self) -> None:
        kept = Argument("keep_tables", self.keep_tables)
        if self._is_of_cohort and any(age_limits_of(one).is_select for one in self.mortality):
            raise InputError(
                f"{kept} follows each life from long before issue, when it had not been selected, "
                "so it takes no select table: use its .ultimate, or "
                f"{Argument('keep_tables', True)}"
            )
        if not self._evaluator.is_independent:
            raise InputError(
                f"{kept} is for a shock and bereavement, and takes no "
                f"copula. A copula alone, with {Argument('anchor', 'issue')}, keeps the tables "
                "already"
            )
        if self._survivor_mortality:
            raise InputError(
                f"{kept} finds the survivors' mortality from the "
                "factors, so it takes no survivors' own tables: give factors in their place"
            )
        if self.bereavement and (bands := Bands(self.bereavement)).speed > FASTEST_KEPT:
            raise InputError(
                f"{kept} takes lasting factors from {1 / FASTEST_KEPT:g} "
                f"to {3 * FASTEST_KEPT:,}, and in a band up to {3 * FASTEST_KEPT:,} over its "
                f"length in years, not {bands}: use some nearer to 1"
            )
        if self.bereavement and Bands(self.bereavement).has_too_many_terms:
            raise InputError(
                f"{kept} cannot follow so great a factor at the death for so long: use a shorter "
                "half-life, or bands"
            )
        if self.shock and any(len(model.causes) > 1 for model in self.mortality):
            raise InputError(f"{kept} needs tables of deaths alone, with no other cause")
        if self._shock_is_on_couple:
            raise InputError(
                f"{kept} takes the shock out of the tables at every age, so it strikes survivors "
                f"too: pass {Argument('shock_on', 'all')}, or give the mortality of the married "
                f"and leave out {kept}"
            )

    @property
    def _is_of_cohort(self) -> bool:
        """Whether the couples' past matters. It does not under a shock alone."""
        return self.keep_tables == COHORT and self.bereavement is not None

    @property
    def _shock_is_on_couple(self) -> bool:
        return bool(self.shock) and self.shock_on == COUPLE

    @property
    def _shock_on_survivors(self) -> float:
        return 0.0 if self.shock_on == COUPLE else self.shock

    @property
    def _without_shock(self) -> Sequence[Mortality]:
        """Tables that are kept hold the deaths by the shock, and others do not."""
        if self.keep_tables and self.shock:
            return [WithExtraDeaths(table, -self.shock) for table in self.mortality]
        return self.mortality

    @property
    def _has_own_distribution(self) -> bool:
        return type(self)._distribution is not Basis._distribution

    @property
    def _extensions(self) -> dict[str, object]:
        """Any kind of dependence in use, beyond a copula, a shock and bereavement, by name.

        Code that rearranges or describes a model cannot know what a new argument means. It finds
        the argument here, so that it can carry it along or refuse, and never drop it in silence.
        """
        if not self._has_own_distribution:
            return changed_arguments(self, Basis, apart_from=_STANDARD_ARGUMENTS)
        if defaults_of(type(self)).keys() <= _STANDARD_ARGUMENTS:
            return {"distribution": type(self).__name__}
        return changed_arguments(self, type(self), apart_from=_STANDARD_ARGUMENTS)

    @property
    def _has_more_than_a_copula(self) -> bool:
        return bool(self.shock or self.bereavement or self._extensions)

    @property
    def _is_plainly_independent(self) -> bool:
        return self._evaluator.is_independent and not self._has_more_than_a_copula

    def _distribution(self, ages: Sequence[Numbers], years: Years) -> JointDistribution:
        """The distribution of the lifetimes from these ages. All dependence enters here."""

        def curves_on(tables: Sequence[Mortality]) -> list[SurvivalCurve]:
            return [SurvivalCurve(*life) for life in zip(tables, ages, years, strict=True)]

        curves = curves_on(self._without_shock)
        with_copula = CopulaLifetimes(curves, self._evaluator, self.on, self._from_birth)
        distribution: JointDistribution = with_copula
        own = curves_on(self._survivor_mortality) if self._survivor_mortality else None
        if self._shock_is_on_couple:
            return ShockOnCouple(with_copula, self.bereavement or NO_BEREAVEMENT, own, self.shock)
        if self.bereavement and self._is_of_cohort:
            distribution = Cohort(curves, self.bereavement)
        elif self.bereavement and self.keep_tables:
            distribution = KeptTables(with_copula, self.bereavement)
        elif self.bereavement:
            distribution = BereavedLifetimes(with_copula, self.bereavement, own)
        return CommonShock(distribution, self.shock) if self.shock else distribution

    def _require_forces_not_negative(self, ages: Sequence[Array], years: Years) -> None:
        """Check each force from the youngest age at which the model uses it."""
        curves = [SurvivalCurve(*life) for life in zip(self.mortality, ages, years, strict=True)]
        if self._is_of_cohort:
            elapsed = years_since_start(curves)
            curves = [earlier(curve, curve.age - elapsed) for curve in curves]
        elif self._from_birth:
            curves = [earlier(one, 0 * one.age + one.age_limits.ages.low) for one in curves]
        survivors = zip(self._survivor_mortality or (), ages, years, strict=False)
        for curve in [*curves, *itertools.starmap(SurvivalCurve, survivors)]:
            curve.require_force_not_negative()
        for life, curve in enumerate(curves if self.keep_tables and self.shock else ()):
            require_room_for_shock(curve, self.shock, life)


def _checked_keep_tables(given: bool | str) -> bool | str:
    if isinstance(given, str) and given == COHORT:
        return COHORT
    return bool(checks.instance(given, bool | np.bool_, "keep_tables", 'True, False or "cohort"'))


def issue_ages(mortality: Mortality) -> Range:
    limits = age_limits_of(mortality)
    return limits.ages if limits.limit < math.inf else Range(limits.ages.low, OLDEST)
