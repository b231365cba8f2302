"""The joint model of several lives, and those lives at given ages."""

from __future__ import annotations

import functools
import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from ..copulas.base import Copula
from ..copulas.evaluator import transposed
from ..copulas.families.independence import INDEPENDENCE
from ..mortality.base import RADIX, Mortality, WithExtraDeaths
from ..mortality.by_year import calendar_years
from ..mortality.commutation import HasDiscount, commutation_columns, level_discount
from ..mortality.laws import Gompertz
from ..mortality.survival_curve import age_limits_of
from ..numerics.arrays import flatten
from ..support import checks, display
from ..support.checks import Array, Numbers
from ..support.dates import year_at
from ..support.errors import InputError
from ..support.immutable import Immutable, defaults_of
from ..support.progress import with_progress
from ..support.words import ORDINALS
from .basis import Basis, Years, issue_ages
from .bereavement import for_survivors
from .description import basis_of, dependence_of
from .distribution import JointDistribution
from .distributions.bands import Bands
from .distributions.cohort import LongWidowed
from .distributions.independent import IndependentLifetimes
from .fitted_ages import warn_if_far_outside
from .forces import force_of
from .lifetime_tau import kendall_tau
from .probabilities import StatusProbabilities
from .status import JOINT, StatusLike, truth_table_of
from .truth_table import NOBODY, TruthTable, can_revive


class PolicyLife(NamedTuple):
    """One life of a policy in a book, and what it takes from a model."""

    follows: int  # the model's life whose place it has in the copula and the bereavement factors
    mortality: Mortality
    as_survivor: Mortality | None = None  # its table once widowed, if the model has such tables
    is_widowed: bool = False
    late_spouse_older_by: float = 0.0  # in years, which only a cohort's tables take into account


class JointModel(Basis):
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
        For two lives, the constant yearly force of an event that kills all whom it strikes.
    bereavement : Bereavement, optional
        For two lives, the rise in the survivor's force after the first death.
    keep_tables : bool or "cohort", default False
        With a shock or bereavement, whose mortality `mortality` is. With False it is that of the
        married, without the shock. With "cohort" it is that of a cohort of couples, married and
        widowed together, who were all married when the younger life was 20. A couple then has one
        model at whatever age it is priced. With True it is that of the couples who are priced, so
        each life's survival from issue stays exactly its table's. Neither of the last two takes a
        copula or survivors' tables.
    fitted_ages : list of pairs, optional
        Each life's lowest and highest age in the data behind a fitted model. Lives over ten years
        outside them draw a warning. It does not count in equality.
    shock_on : {"all", "couple"}, default "all"
        Whether the shock strikes a survivor too, or only while both are alive, as in the textbooks.
        If it is not stated, and the survivors have tables of their own, there is a warning.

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
        is_kept = self.keep_tables and not (self._is_of_cohort or self._extensions)
        if not is_kept and (self._from_birth or self._has_more_than_a_copula):
            return SeparatedModel(self)
        return self.with_copula(INDEPENDENCE)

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
        if life.is_widowed and self.bereavement and self._is_of_cohort:
            tables = [mortality if k == life.follows else x for k, x in enumerate(self.mortality)]
            kept = self.replace(mortality=tables)._without_shock
            mortality = LongWidowed(kept, self.bereavement, life.follows, life.late_spouse_older_by)
        elif self.keep_tables:
            return mortality
        elif life.is_widowed and self.bereavement:
            bands = Bands(self.bereavement)
            mortality = bands.of_long_standing(life.follows, life.as_survivor or mortality)
        shock = self._shock_on_survivors
        return WithExtraDeaths(mortality, shock) if shock else mortality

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

    def _distribution(self, ages: Sequence[Numbers], years: Years) -> JointDistribution:
        base = self.source._distribution(ages, years)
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
            checks.numbers(self.ages[life], name, issue_ages(survivor_curves))
        if year is None and model._by_year:
            raise InputError("this mortality improves, so it needs a calendar year: pass year=")
        self.year = None if year is None else calendar_years(year)
        for limits in model._by_year:
            assert self.year is not None
            limits.require_year(self.year)
        self._shape = checks.common_shape("the ages", [*self.ages, self.year, *self._years])
        if model.fitted_ages:
            warn_if_far_outside(self.ages, model.fitted_ages)
        source = model._source or model
        for life, mortality in enumerate(source.mortality if model._by_year else ()):
            born = year_at(np.subtract(np.asarray(self._years[life]), self.ages[life]))
            age_limits_of(mortality).require_birth(born)
        if source._takes_off_a_force and all(self._shape):
            flat = [np.ravel(age + np.zeros(self._shape)) for age in self.ages]
            with np.errstate(all="ignore"):
                source._require_forces_not_negative(flat, _flat(self._years, self._shape))

    @property
    def _years(self) -> Years:
        return [self.year] * len(self.ages)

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

        def probability(probabilities: StatusProbabilities, t: Numbers) -> Array:
            probabilities.warn_if_closing_matters(truth, lambda: t)
            return np.clip(probabilities.probability(truth, t), 0, 1)

        return self._at_times(probability, t=t)

    def joint_survival(self, s: ArrayLike, t: ArrayLike) -> Numbers:
        """The probability that the first life is alive at one time, and the second at another.

        Parameters
        ----------
        s, t : float or array
            Years from issue, for the first life and for the second.

        Returns
        -------
        float or array
            P(T₁ > s, T₂ > t).

        Examples
        --------
        >>> import lifecopula as lc
        >>> couple = lc.JointModel(["tmi-2019-male", "tmi-2019-female"], lc.Frank(3)).at(65, 62)
        >>> round(couple.joint_survival(10, 20), 4)
        0.6538
        """
        if len(self.ages) != 2:
            raise InputError(f"joint_survival is for two lives, not {len(self.ages)}")
        first, second = (TruthTable.all_of(2, [life]) for life in (0, 1))

        def probability(probabilities: StatusProbabilities, s: Numbers, t: Numbers) -> Array:
            probabilities.warn_if_closing_matters(first, lambda: s)
            probabilities.warn_if_closing_matters(second, lambda: t)
            return np.clip(probabilities.given(first, s).probability(second, t), 0, 1)

        return self._at_times(probability, s=s, t=t)

    def force(self, life: int, t: ArrayLike, died_at: ArrayLike | None = None) -> Numbers:
        """One life's force of mortality, with everyone alive or with the spouse dead.

        Parameters
        ----------
        life : int
            The life, counted from 0.
        t : float or array
            Years from issue.
        died_at : float or array, optional
            For a couple, the time of the spouse's death, from 0 to `t`. By default all are alive.

        Returns
        -------
        float or array
            The yearly force. It includes any shock that can strike the life then.

        See Also
        --------
        lifecopula.plot.cross_ratio : The ratio of the two forces at the moment of the death.

        Examples
        --------
        >>> import lifecopula as lc
        >>> couple = lc.JointModel(["tmi-2019-male", "tmi-2019-female"], lc.Frank(3)).at(65, 62)
        >>> round(couple.force(1, 10), 4), round(couple.force(1, 10, died_at=10), 4)
        (0.0113, 0.0296)
        """
        life = checks.whole(life, "life, which is counted from 0,", 0, len(self.ages) - 1)
        if died_at is not None and len(self.ages) != 2:
            raise InputError(f"died_at is for the spouse in a couple, not {len(self.ages)} lives")

        def force(probabilities: StatusProbabilities, t: Numbers, *died_at: Numbers) -> Array:
            return force_of(probabilities, life, t, *died_at)

        return self._at_times(force, t=t, **({} if died_at is None else {"died_at": died_at}))

    def commutation(
        self, interest: float | HasDiscount, status: StatusLike = JOINT
    ) -> pd.DataFrame:
        """The table of a status and its commutation columns, by the years from issue.

        Parameters
        ----------
        interest : float or Interest
            One effective yearly rate, such as 0.05.
        status : Status or str, default JOINT
            Who must be alive, such as "joint" or "last". It must fail once and for all.

        Returns
        -------
        DataFrame
            The probability `p` that the status holds, and the columns `D`, `N`, `S`, `C`, `M` and
            `R` of `LifeTable.commutation`, with 100,000·p for the survivors.

        Notes
        -----
        Discounting starts at issue, so Dₜ = vᵗ·100,000·pₜ. A book that discounts from birth has
        columns that are all a constant multiple of these, and the same ratios.

        Examples
        --------
        >>> import lifecopula as lc
        >>> couple = lc.JointModel(["tmi-2019-male", "tmi-2019-female"]).at(65, 62)
        >>> table = couple.commutation(0.05)
        >>> round(float(table.N[0] / table.D[0]), 4)
        11.2271
        """
        v, truth = level_discount(interest), truth_table_of(status, len(self.ages))
        if self._shape or can_revive(truth) or truth.holds(NOBODY):
            raise InputError(
                "commutation columns are for one couple or group, and for a status that fails once "
                'and for all. For a widow\'s annuity, take N of "joint" from N of lc.alive(1)'
            )
        for years in (200, 2000):
            t = np.arange(years + 1.0)
            p = np.asarray(self.survival(t, status))
            if (is_over := p * np.maximum(v**t, 1.0) < 1e-17).any():
                break
        else:
            raise InputError(f"these lives last for over {years:,} years, so the table has no end")
        p = p[: is_over.argmax() + 1]
        alive = pd.Series(RADIX * p[:-1], pd.RangeIndex(len(p) - 1, name="t"))
        table = commutation_columns(alive, -np.diff(p) / p[:-1], {}, v)
        table.insert(0, "p", p[:-1])
        return table

    def _at_times(self, value: Callable[..., Array], **given: ArrayLike) -> Numbers:
        """A `value` of the probabilities and of some times, which broadcast against the ages."""
        times = [checks.numbers(x, name, checks.NON_NEGATIVE) for name, x in given.items()]
        names = f"{', '.join(given)} and the ages"
        shape = checks.common_shape(names, [*times, *self.ages, self.year])
        with np.errstate(all="ignore"):
            probabilities = probabilities_of(self, shape)
            values = value(probabilities, *(flatten(time, shape) for time in times))
        return checks.unwrap((values + np.zeros(probabilities.size)).reshape(shape))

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
        def tau(first: float, second: float, *years: float) -> float:
            distribution = model._distribution((first, second), years or (None, None))
            StatusProbabilities.at_issue(distribution)  # it refuses ages that cannot be reached
            return kendall_tau(distribution)

        couples = np.broadcast(*self.ages, *(x for x in self._years if x is not None))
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


class DatedLives(Lives):
    """Lives who each have their own `calendar_time`, which less the age is the time of birth.

    One `year` cannot serve a couple of whom only one has had a birthday in it.
    """

    def __init__(
        self, model: JointModel, ages: Sequence[ArrayLike], year: ArrayLike, times: Years
    ) -> None:
        self.times = tuple(times)
        super().__init__(model, ages, year)

    @property
    def _years(self) -> Years:
        return self.times


def same_ages(lives: Lives, model: JointModel) -> Lives:
    if isinstance(lives, DatedLives):
        return DatedLives(model, lives.ages, np.asarray(lives.year), lives.times)
    return Lives(model, lives.ages, lives.year)


def has_copulas_tau(model: JointModel) -> bool:
    """Whether the tau of the lifetimes is simply that of the model's copula, at any ages."""
    return not (model._from_birth or model._has_more_than_a_copula)


def probabilities_of(lives: Lives, shape: tuple[int, ...] = ()) -> StatusProbabilities:
    """The probabilities at issue, with a row for each element of `shape`."""
    ages, years = lives.ages, lives._years
    if shape:
        ages, years = tuple(flatten(age, shape) for age in ages), _flat(years, shape)
    return StatusProbabilities.at_issue(lives.model._distribution(ages, years), math.prod(shape))


def _flat(years: Years, shape: tuple[int, ...]) -> Years:
    return [None if year is None else flatten(year, shape) for year in years]
