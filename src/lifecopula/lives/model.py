"""The joint model of several lives, and those lives at given ages."""

from __future__ import annotations

import functools
import math
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ..copulas.base import Copula
from ..copulas.evaluator import CopulaEvaluator, transposed
from ..copulas.families.independence import INDEPENDENCE
from ..mortality.base import DEATH, Adjusted, Mortality, WithExtraDeaths
from ..mortality.improvement import calendar_years
from ..mortality.laws import Gompertz
from ..mortality.survival_curve import SurvivalCurve, age_limits_of, as_mortality
from ..numerics.arrays import flatten
from ..support import checks, display
from ..support.checks import Numbers, Range
from ..support.errors import InputError, warn
from ..support.immutable import Immutable, changed_arguments, defaults_of
from ..support.progress import with_progress
from ..support.words import ORDINALS
from .bereavement import Bereavement, for_survivors
from .description import basis_of, dependence_of
from .distribution import JointDistribution
from .distributions.bereaved import BereavedLifetimes
from .distributions.common_shock import CommonShock
from .distributions.copula import CopulaLifetimes
from .distributions.independent import IndependentLifetimes
from .distributions.kept_tables import KeptTables, require_room_for_shock
from .distributions.widowhood import Widowhood
from .fitted_ages import checked_fitted_ages, warn_if_far_outside
from .lifetime_tau import kendall_tau
from .probabilities import StatusProbabilities
from .status import JOINT, MAX_LIVES, StatusLike, truth_table_of

ON = ("cdf", "survival")
ANCHORS = ("issue", "birth")
# The oldest age allowed under a law with no last age. It catches a year of birth given as an age.
OLDEST = 150
TYPICAL_AGES, _TYPICAL_YEAR = (65, 62), 2025
_NO_BEREAVEMENT = Bereavement(1)
_STANDARD_ARGUMENTS = frozenset(
    ["mortality", "copula", "on", "anchor", "shock", "bereavement", "keep_tables", "fitted_ages"]
)


class PolicyLife(NamedTuple):
    """One life of a policy in a book, and what it takes from a model."""

    follows: int  # the model's life whose place it has in the copula and the bereavement factors
    mortality: Mortality
    as_survivor: Mortality | None = None  # its table once widowed, if the model has such tables
    is_widowed: bool = False


class JointModel(Immutable):
    """The mortality of one to eight lives, and how their deaths are related.

    Parameters
    ----------
    mortality : list of Mortality or str
        A law, a table or a table's name for each life. For a couple, the man usually comes first.
    copula : Copula, default Independence()
        The dependence between the lifetimes, such as `Frank(3)`.
    on : {"cdf", "survival"}, default "cdf"
        Whether the copula joins the probabilities of being dead or those of being alive.
    anchor : {"issue", "birth"}, default "issue"
        With "issue" the copula links the remaining lifetimes at the ages given to `at`, and each
        life keeps its own table. With "birth" it links the ages at death, and every probability is
        conditional on all being alive at those ages.
    shock : float, default 0
        For two lives, the constant yearly force of an event that kills all who are then alive.
    bereavement : Bereavement, optional
        For two lives, the rise in the survivor's force after the first death.
    keep_tables : bool, default False
        With a shock or bereavement, whether `mortality` is that of all lives. If so, each life's
        survival from issue stays exactly its table's, and no copula or survivors' tables can be
        given. If not, `mortality` is that of the married, without the shock.
    fitted_ages : list of pairs, optional
        Each life's lowest and highest age in the data behind a fitted model. Lives over ten years
        outside them draw a warning. It does not count in equality.

    See Also
    --------
    fit_couples : Fit a model to data on couples.
    ready_model : Models that are fitted to Canadian annuitants.

    Notes
    -----
    Let Sᵢ be the survival of life i from the anchor, and C the copula::

        on="cdf"        P(both dead)  = C(1 − S₁, 1 − S₂)
        on="survival"   P(both alive) = C(S₁, S₂)

    One θ gives different prices under each `on` and `anchor`, so report all three. The manual's
    page on methods has the formulas for a shock, bereavement and kept tables.

    References
    ----------
    Frees, Carriere and Valdez (1996). Annuity valuation with dependent mortality. Journal of Risk
    and Insurance 63(2), 229–261.

    Examples
    --------
    >>> import lifecopula as lc
    >>> model = lc.JointModel(["tmi-2019-male", "tmi-2019-female"], lc.copula("frank", tau=0.2))
    >>> couple = model.at(65, 62)
    >>> round(couple.survival(20), 4), round(couple.independent().survival(20), 4)
    (0.4197, 0.374)
    """

    _source: JointModel | None = None  # the model whose dependence was removed to make this one
    _remarks = ("fitted_ages",)

    def __init__(
        self,
        mortality: Sequence[Mortality | str],
        copula: Copula = INDEPENDENCE,
        on: str = "cdf",
        anchor: str = "issue",
        shock: float = 0,
        bereavement: Bereavement | None = None,
        keep_tables: bool = False,
        fitted_ages: ArrayLike | None = None,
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
        self.bereavement = checks.instance(
            bereavement, Bereavement | None, "bereavement", "an lc.Bereavement"
        )
        self.keep_tables = bool(
            checks.instance(keep_tables, bool | np.bool_, "keep_tables", "True or False")
        )
        self.fitted_ages = checked_fitted_ages(fitted_ages, len(given))
        self._evaluator = CopulaEvaluator(copula, len(given))
        # Independent lives are the same under both anchors, and conditioning only costs digits.
        self._from_birth = anchor == "birth" and not self._evaluator.is_independent
        if self._from_birth:
            self._check_birth_anchor()
        self._survivor_mortality = bereavement.mortality if bereavement else None
        if self.shock or bereavement:
            self._check_widowhood()
        if self.keep_tables:
            self._check_tables_can_be_kept()
        self._issue_ages = [_issue_ages(model) for model in self.mortality]
        self._by_year = any(
            age_limits_of(m).by_year for m in self.mortality + (self._survivor_mortality or ())
        )

    def _check_birth_anchor(self) -> None:
        for life, limits in enumerate(map(age_limits_of, self.mortality)):
            if limits.is_select:
                raise InputError(
                    f'anchor="birth" needs one curve from birth, but the {ORDINALS[life]} life '
                    'has a select table: use anchor="issue", or its .ultimate table'
                )
            if limits.ages.low > 0:
                warn(
                    f'anchor="birth" links the ages at death, but the {ORDINALS[life]} life '
                    f"starts at age {limits.ages.low:g}: earlier deaths are taken as impossible"
                )

    def _check_widowhood(self) -> None:
        if len(self.mortality) != 2:
            raise InputError(
                f"a shock and bereavement are for two lives, not {len(self.mortality)}"
            )
        for model in self.mortality + (self._survivor_mortality or ()):
            if DEATH not in model.causes or (self.bereavement and len(model.causes) > 1):
                raise InputError(
                    "a shock is a death and bereavement follows one, but a table has the causes "
                    f"{', '.join(model.causes)}: use a life table, with Policy(lapse=) for lapses"
                )

    def _check_tables_can_be_kept(self) -> None:
        if not self._evaluator.is_independent:
            raise InputError(
                "keep_tables=True is for a shock and bereavement, and takes no copula. A copula "
                'alone, with anchor="issue", keeps the tables already'
            )
        if self._survivor_mortality:
            raise InputError(
                "keep_tables=True finds the survivors' mortality from the factors, so it takes no "
                "survivors' own tables: give factors in their place"
            )
        if self.shock and any(len(model.causes) > 1 for model in self.mortality):
            raise InputError("keep_tables=True needs tables of deaths alone, with no other cause")

    def at(self, *ages: ArrayLike, year: ArrayLike | None = None) -> Lives:
        """The lives at given ages, ready to be priced.

        Parameters
        ----------
        *ages : float or array
            An exact age in years for each life, as separate arguments. Arrays broadcast, and stand
            for many policies.
        year : int or array, optional
            The calendar year of each life's current year of age, which moves on at each birthday.
            Only mortality that improves needs it.

        Returns
        -------
        Lives
            The lives, all of them alive at time 0.

        Examples
        --------
        >>> import lifecopula as lc
        >>> model = lc.JointModel(["tmi-2019-male", "tmi-2019-female"])
        >>> model.at([55, 65], [52, 62]).survival(10).round(4)
        array([0.8594, 0.7798])
        """
        return Lives(self, ages, year)

    def replace(self, **changes: object) -> JointModel:
        """The same model with some of its arguments changed.

        Parameters
        ----------
        **changes
            Any arguments of `JointModel`. Those that are not named stay as they are.

        Returns
        -------
        JointModel
            A new model, checked as any other is.

        Examples
        --------
        >>> import lifecopula as lc
        >>> model = lc.JointModel(["tmi-2019-male", "tmi-2019-female"], lc.Frank(3))
        >>> model.replace(shock=0.001).copula
        Frank(theta=3)
        """
        # A subclass that only supplies arguments, with a constructor of its own, is a plain model.
        kind = type(self) if self._has_own_distribution else JointModel
        arguments = {name: getattr(self, name) for name in defaults_of(kind)}
        for name in changes:
            checks.choice(name, "argument of a JointModel", arguments)
        # Other mortality was not fitted to the same data, and may even be of other lives.
        if "mortality" in changes and "fitted_ages" in arguments:
            arguments["fitted_ages"] = None
        return kind(**arguments | changes)  # type: ignore[arg-type]

    def with_copula(self, copula: Copula) -> JointModel:
        """The same model under another copula.

        With `keep_tables`, the copula takes the place of the shock and bereavement. It is then
        anchored at issue, so that it keeps the tables too.

        Parameters
        ----------
        copula : Copula
            The new copula.

        Returns
        -------
        JointModel
            A new model.

        See Also
        --------
        JointModel.independent : Independence that keeps each life's survival curve.
        """
        if self.keep_tables:
            plain = {"anchor": "issue", "shock": 0, "bereavement": None, "keep_tables": False}
            return self.replace(copula=copula, **plain)
        return self.replace(copula=copula)

    def independent(self) -> JointModel:
        """The model without its dependence, in which each life keeps its own survival curve.

        Returns
        -------
        JointModel
            The model whose lives, at any ages, are `self.at(...).independent()`.
        """
        is_kept = self.keep_tables and not self._extensions
        if not is_kept and (self._from_birth or self._has_more_than_a_copula):
            return SeparatedModel(self)
        return self.with_copula(INDEPENDENCE)

    @property
    def _has_own_distribution(self) -> bool:
        return type(self)._distribution is not JointModel._distribution

    @property
    def _extensions(self) -> dict[str, object]:
        """Any kind of dependence in use, beyond a copula, a shock and bereavement, by name.

        Code that rearranges or describes a model cannot know what a new argument means. It finds
        the argument here, so that it can carry it along or refuse, and never drop it in silence.
        """
        if not self._has_own_distribution:
            return changed_arguments(self, JointModel, apart_from=_STANDARD_ARGUMENTS)
        if defaults_of(type(self)).keys() <= _STANDARD_ARGUMENTS:
            return {"distribution": type(self).__name__}
        return changed_arguments(self, type(self), apart_from=_STANDARD_ARGUMENTS)

    @property
    def _has_more_than_a_copula(self) -> bool:
        return bool(self.shock or self.bereavement or self._extensions)

    @property
    def _is_plainly_independent(self) -> bool:
        return self._evaluator.is_independent and not self._has_more_than_a_copula

    def _for_lives(self, lives: Sequence[PolicyLife]) -> JointModel:
        """See `model_for_lives`. A new kind of dependence says here how it follows the lives."""
        order, mortality = [life.follows for life in lives], [life.mortality for life in lives]
        if self._extensions and order != list(range(len(self.mortality))):
            raise InputError(
                f"a model with {' and '.join(self._extensions)} cannot value one life alone, or "
                "lives in another order than its own"
            )
        fitted_ages = self.fitted_ages and [self.fitted_ages[k] for k in order]
        if len(lives) == 1 < len(self.mortality):
            return JointModel([self._alone(lives[0])], fitted_ages=fitted_ages)
        changes: dict[str, object] = {"mortality": mortality}
        if fitted_ages:
            changes["fitted_ages"] = fitted_ages
        if order == [1, 0]:
            changes["copula"] = transposed(self.copula)
        if self.bereavement:
            widowed = [life.as_survivor for life in lives if life.as_survivor is not None]
            changes["bereavement"] = for_survivors(self.bereavement, order, widowed or None)
        return self.replace(**changes)

    def _alone(self, life: PolicyLife) -> Mortality:
        """The mortality of a life with no living spouse. A survivor is long past the death."""
        mortality = life.mortality
        if self.keep_tables:
            return mortality
        if life.is_widowed and self.bereavement:
            mortality = life.as_survivor or mortality
            if (lasting := self.bereavement.factors[life.follows, -1]) != 1:
                mortality = Adjusted(mortality, factor=lasting)
        return WithExtraDeaths(mortality, self.shock) if self.shock else mortality

    def _distribution(self, ages: Sequence[Numbers], year: Numbers | None) -> JointDistribution:
        without_shock: Sequence[Mortality] = self.mortality
        if self.keep_tables and self.shock:
            without_shock = [WithExtraDeaths(table, -self.shock) for table in self.mortality]
        curves = [SurvivalCurve(m, age, year) for m, age in zip(without_shock, ages, strict=True)]
        with_copula = CopulaLifetimes(curves, self._evaluator, self.on, self._from_birth)
        distribution: JointDistribution = with_copula
        if self.bereavement and self.keep_tables:
            distribution = KeptTables(with_copula, self.bereavement)
        elif self.bereavement:
            survivor_curves = [
                SurvivalCurve(m, age, year)
                for m, age in zip(self._survivor_mortality or (), ages, strict=False)
            ]
            distribution = BereavedLifetimes(with_copula, self.bereavement, survivor_curves or None)
        return CommonShock(distribution, self.shock) if self.shock else distribution

    def _repr_html_(self) -> str:
        return display.facts(type(self).__name__, basis_of(self))


class SeparatedModel(JointModel):
    """Independent lives, each with the survival curve that it has in `source` at the same ages."""

    def __init__(self, source: JointModel) -> None:
        self.source = self._source = checks.instance(source, JointModel, "source", "a JointModel")
        super().__init__(source.mortality, INDEPENDENCE, source.on, source.anchor)
        vars(self).update(_survivor_mortality=source._survivor_mortality, _by_year=source._by_year)

    def replace(self, **changes: object) -> JointModel:
        """The same independent lives, on other `mortality` or under another `on` or `anchor`.

        A `copula` joins them again, in the model from which they came.
        """
        copula = changes.pop("copula", INDEPENDENCE)
        source = self.source.replace(**changes)
        if others := sorted(changes.keys() - {"mortality", "on", "anchor"}):
            raise InputError(
                f"these lives were made by .independent(), so they have no {others[0]} to replace: "
                "replace it in the model from which they came"
            )
        return source.independent() if copula == INDEPENDENCE else source.replace(copula=copula)

    def independent(self) -> JointModel:
        return self

    @property
    def _extensions(self) -> dict[str, object]:
        return {}

    @property
    def _is_plainly_independent(self) -> bool:
        return False

    def _for_lives(self, lives: Sequence[PolicyLife]) -> JointModel:
        return self.source._for_lives(lives).independent()

    def _distribution(self, ages: Sequence[Numbers], year: Numbers | None) -> JointDistribution:
        """The distribution of the lifetimes from these ages. All dependence enters here."""
        base = self.source._distribution(ages, year)
        return IndependentLifetimes(base, StatusProbabilities.at_issue(base).denominator)

    def __repr__(self) -> str:
        return f"{self.source!r}.independent()"


class Lives(Immutable):
    """A `JointModel` at given ages, with everyone alive at time 0.

    It is usually made by `JointModel.at`.

    Parameters
    ----------
    model : JointModel
        The mortality of the lives and their dependence.
    ages : list of float or array
        An exact age in years for each life.
    year : int or array, optional
        The calendar year of each life's current year of age, for mortality that improves.

    Examples
    --------
    >>> import lifecopula as lc
    >>> couple = lc.JointModel(["tmi-2019-male", "tmi-2019-female"]).at(65, 62)
    >>> couple.ages
    (65.0, 62.0)
    """

    def __init__(
        self, model: JointModel, ages: Sequence[ArrayLike], year: ArrayLike | None = None
    ) -> None:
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
        for life, survivor_curves in enumerate(model._survivor_mortality or ()):
            name = f"in the survivors' table, the {ORDINALS[life]} life's age"
            checks.numbers(self.ages[life], name, _issue_ages(survivor_curves))
        if year is None and model._by_year:
            raise InputError("this mortality improves, so it needs a calendar year: pass year=")
        self.year = None if year is None else calendar_years(year)
        self._shape = checks.common_shape("the ages", [*self.ages, self.year])
        if model.fitted_ages:
            warn_if_far_outside(self.ages, model.fitted_ages)
        if model.keep_tables and model.shock and math.prod(self._shape):
            with np.errstate(all="ignore"):
                for life, table in enumerate(model.mortality):
                    age = self.ages[life] + np.zeros(self._shape)
                    require_room_for_shock(SurvivalCurve(table, age, self.year), model.shock, life)

    def independent(self) -> Lives:
        """The same lives made independent, each with exactly the survival curve that it has here.

        This is the baseline that shows the effect of dependence alone. Anchored at birth, or with a
        shock or bereavement, merely dropping the copula would also change each life's own survival.

        Returns
        -------
        Lives
            Independent lives of the same ages.

        Examples
        --------
        >>> import lifecopula as lc
        >>> couple = lc.ready_model("canada-frank-gompertz").at(65, 62)
        >>> [round(x.survival(20, lc.alive(0)), 4) for x in (couple, couple.independent())]
        [0.4581, 0.4581]
        >>> [round(x.survival(20, "joint"), 4) for x in (couple, couple.independent())]
        [0.3975, 0.3344]
        """
        return same_ages(self, self.model.independent())

    def survival(self, t: ArrayLike, status: StatusLike = JOINT) -> Numbers:
        """The probability that a status holds at a given time, such as ₜp_xy.

        Parameters
        ----------
        t : float or array
            Years from issue.
        status : Status or str, default JOINT
            Who must be alive, such as `JOINT`, `LAST`, `alive(0)`, or the words "joint", "last" and
            "reversionary".

        Returns
        -------
        float or array
            The probability.

        Examples
        --------
        >>> import lifecopula as lc
        >>> couple = lc.JointModel(["tmi-2019-male", "tmi-2019-female"]).at(65, 62)
        >>> couple.survival([10, 20, 30], "last").round(4)
        array([0.9868, 0.8642, 0.3708])
        """
        truth = truth_table_of(status, len(self.ages))
        times = checks.numbers(t, "t", checks.NON_NEGATIVE)
        shape = checks.common_shape("t and the ages", [times, *self.ages, self.year])
        flat = flatten(times, shape)
        with np.errstate(all="ignore"):
            probabilities = probabilities_of(self, shape)
            probabilities.warn_if_closing_matters(truth, lambda: flat)
            values = probabilities.probability(truth, flat) + np.zeros(probabilities.size)
        return checks.unwrap(np.clip(values, 0, 1).reshape(shape))

    def lifetime_tau(self) -> Numbers:
        """Kendall's tau of the two remaining lifetimes, under any model.

        It puts copulas, a shock and bereavement on one scale. For a copula alone that is anchored
        at issue, it is the copula's own tau.

        Returns
        -------
        float or array
            A value from −1 to 1 for each couple. Other than for such a copula, it is found
            numerically, to about 0.001, and takes some hundredths of a second for each couple.

        Notes
        -----
        With S the joint survival function, τ = 4·E[S(T₁, T₂)] − 1.

        Examples
        --------
        >>> import lifecopula as lc
        >>> tables, effect = ["tmi-2019-male", "tmi-2019-female"], lc.ready_bereavement("canada")
        >>> model = lc.JointModel(tables, bereavement=effect, keep_tables=True)
        >>> round(model.at(65, 62).lifetime_tau(), 2)
        0.22
        """
        if len(self.ages) != 2:
            raise InputError(f"lifetime_tau is for two lives, not {len(self.ages)}")
        model = self.model
        if has_copulas_tau(model):
            return checks.unwrap(np.full(self._shape, float(model.copula.tau)))

        @functools.cache
        def tau(first: float, second: float, year: float) -> float:
            in_year = None if self.year is None else year
            distribution = model._distribution((first, second), in_year)
            StatusProbabilities.at_issue(distribution)  # it refuses ages that cannot be reached
            return kendall_tau(distribution)

        couples = np.broadcast(*self.ages, 0.0 if self.year is None else self.year)
        with np.errstate(all="ignore"):
            found = [
                tau(*map(float, couple))
                for couple in with_progress(couples, "couples", couples.size)
            ]
        return checks.unwrap(np.reshape(found, self._shape))

    def equivalent_age(self) -> Numbers:
        """The age at which the first life alone has the survival curve of the joint status.

        Returns
        -------
        float or array
            The age w that solves B₀·cʷ = Σ Bᵢ·c^xᵢ.

        Raises
        ------
        InputError
            Unless the lives are independent and follow Gompertz laws with the same c.
        """
        laws = [law for law in self.model.mortality if isinstance(law, Gompertz)]
        if len(laws) < len(self.ages) or not all(math.isclose(g.c, laws[0].c) for g in laws):
            raise InputError(
                f"an equivalent age needs Gompertz lives with one c, not {self.model.mortality}"
            )
        if not self.model._is_plainly_independent:
            raise InputError(
                f"an equivalent age needs independent lives: under {dependence_of(self.model)} the "
                "joint status does not follow Gompertz's law"
            )
        force = sum(law.hazard(age) for law, age in zip(laws, self.ages, strict=True))
        return checks.unwrap(np.log(force / laws[0].B) / math.log(laws[0].c))

    def __repr__(self) -> str:
        return f"{self.model!r}.at({', '.join(self._shown())})"

    def _shown(self) -> list[str]:
        def shown(values: Numbers) -> str:
            return np.array2string(np.asarray(values), threshold=6, edgeitems=2).removesuffix(".")

        return [
            *map(shown, self.ages),
            *([] if self.year is None else [f"year={shown(self.year)}"]),
        ]

    def _repr_html_(self) -> str:
        return display.facts("Lives", {"ages": ", ".join(self._shown())} | basis_of(self.model))


def _issue_ages(mortality: Mortality) -> Range:
    limits = age_limits_of(mortality)
    return limits.ages if limits.limit < math.inf else Range(limits.ages.low, OLDEST)


def require_lives(lives: Lives) -> Lives:
    return checks.instance(lives, Lives, "lives", "a model at given ages, as in model.at(28, 27)")


def shape_of(lives: Lives) -> tuple[int, ...]:
    """The shape of the array of policies, which is () for one policy."""
    return require_lives(lives)._shape


def same_ages(lives: Lives, model: JointModel) -> Lives:
    return Lives(model, lives.ages, lives.year)


def model_for_lives(model: JointModel, lives: Sequence[PolicyLife]) -> JointModel:
    """The model for a policy on these lives.

    They may be a couple in the other order than the model's, a couple of one sex, or one life.
    """
    return model._for_lives(lives)


def has_copulas_tau(model: JointModel) -> bool:
    """Whether the tau of the lifetimes is simply that of the model's copula, at any ages."""
    return not (model._from_birth or model._has_more_than_a_copula)


def typical_couple(model: JointModel) -> Lives:
    return at_any_ages(model).at(*TYPICAL_AGES, year=_TYPICAL_YEAR)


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


def needs_year(model: JointModel) -> bool:
    return model._by_year


def probabilities_of(lives: Lives, shape: tuple[int, ...] = ()) -> StatusProbabilities:
    """The probabilities at issue, with a row for each element of `shape`."""
    ages, year = lives.ages, lives.year
    if shape:
        ages = tuple(flatten(age, shape) for age in ages)
        year = None if year is None else flatten(year, shape)
    return StatusProbabilities.at_issue(lives.model._distribution(ages, year), math.prod(shape))


def widowhood_distribution(
    model: JointModel, ages: Sequence[Numbers], year: Numbers | None = None
) -> Widowhood:
    """Two lives, apart from any shock, as a first death and what follows it.

    A model without bereavement is given factors of 1.
    """
    distribution = model._distribution(ages, year)
    distribution = distribution.base if isinstance(distribution, CommonShock) else distribution
    if isinstance(distribution, CopulaLifetimes) and len(ages) == 2:
        return BereavedLifetimes(distribution, _NO_BEREAVEMENT)
    if not isinstance(distribution, Widowhood):
        raise InputError("this needs a model of two lives, and not one made by .independent()")
    return distribution
