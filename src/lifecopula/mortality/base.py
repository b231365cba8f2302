"""The base of every mortality model, and the life table and adjusted models that any can become.

These stand together because each is a `Mortality`, whose own methods make the others.
"""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections.abc import Mapping
from typing import Protocol, runtime_checkable

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from ..numerics.arrays import bisect
from ..numerics.probability import Probability
from ..support import checks
from ..support.checks import Array, Numbers, Range
from ..support.errors import InputError, require
from ..support.immutable import Immutable, replaced
from .age_limits import AgeLimits
from .closed_forms import MakehamForce, UniformDeaths
from .columns import MAX_AGE, UNSPECIFIED, by_age
from .commutation import HasDiscount, commutation_columns, level_discount
from .lx_table import FRACTIONAL_RULES, LxTable

DEATH = "death"
RADIX = 100_000
_UNLIMITED = AgeLimits()
_SCALED = ("force", "q")


@runtime_checkable
class Improvement(Protocol):
    def applied_to(self, table: LifeTable, base_year: int) -> Mortality: ...


class Mortality(Immutable, ABC):
    """The base class of every mortality law and table, each of which describes one life.

    Any of them can stand for any life of a `JointModel`. To add a law, subclass `Law`.
    """

    # Each kind of model defines the hooks below, and other packages reach them through
    # `SurvivalCurve`, which documents them. They take checked input, in which `age` is the age at
    # issue and `t` is the time since issue.

    @property
    def _age_limits(self) -> AgeLimits:
        return _UNLIMITED

    @abstractmethod
    def _survival(self, t: Numbers, age: Numbers) -> Probability: ...

    @abstractmethod
    def _force(self, t: Numbers, age: Numbers) -> Array: ...

    def _cumulative_hazard(self, t: Numbers, age: Numbers) -> Array:
        return -self._survival(t, age).log()

    def _closed_form(self, start: Numbers, age: Numbers) -> UniformDeaths | MakehamForce | None:
        return None

    def _cause_share(self, cause: str, t: Numbers, age: Numbers) -> Numbers:
        return float(cause == DEATH)

    def _time_at_survival(self, survival: Array, age: Numbers) -> Array:
        span = np.ones(np.broadcast_shapes(survival.shape, np.shape(age)))
        for _ in range(40):
            short = self._survival(span, age).p > survival
            if not short.any():
                break
            span[short] *= 4
        return bisect(lambda t: self._survival(t, age).p <= survival, 0.0, span, steps=48)

    def _in_year(self, year: Numbers, age: Numbers) -> Mortality:
        """The model for lives who have this `age` at the `calendar_time` `year`."""
        return self

    def _with_q_scaled(self, factor: float) -> Mortality:
        raise InputError(
            f"{self!r} has no death rates of its own to multiply: scale its force, or scale the "
            "table from which it was made, or for a law its .to_table()"
        )

    def _require_force_not_negative(self, age: Numbers, within: Numbers = math.inf) -> None:
        if not self._age_limits.may_be_negative:
            return
        with np.errstate(all="ignore"):
            t = self._age_limits.first_time_below(0.0, lambda t: self._force(t, age), age, within)
        require(
            np.isinf(t),
            lambda k: (
                f"the constant that .plus takes off the force makes it negative at age "
                f"{checks.element(age + t, k):.4g}: take off less, or use it only at later ages"
            ),
        )

    @property
    def causes(self) -> tuple[str, ...]:
        """The causes of exit: "death" alone, except in a `DecrementTable`."""
        return (DEATH,)

    def survival(self, t: ArrayLike, age: ArrayLike) -> Numbers:
        """The probability ₜpₓ that a life of a given age is still alive some years later.

        Parameters
        ----------
        t : float or array
            Years to survive.
        age : float or array
            The exact age now. For a select table it is the age at issue.

        Returns
        -------
        float or array
            The probability, exp(−∫ μ) from `age` to `age + t`.

        Examples
        --------
        >>> import lifecopula as lc
        >>> round(lc.table("tmi-2019-male").survival(10, age=60), 6)
        0.890017
        """
        t = checks.numbers(t, "t", checks.NON_NEGATIVE)
        age = checks.numbers(age, "age", self._age_limits.ages)
        checks.common_shape("t and age", [t, age])
        self._require_force_not_negative(age, within=t)
        closed_at = self._age_limits.closed_at
        if closed_at is not None and np.any(np.add(age, t) > closed_at + 1e-9):
            self._age_limits.warn_closed()
        with np.errstate(all="ignore"):
            return checks.unwrap(self._survival(t, age).p)

    def force(self, age: ArrayLike) -> Numbers:
        """The force of mortality, μₓ.

        Parameters
        ----------
        age : float or array
            The exact age. At a table's whole age, the force is that of the year which begins there.

        Returns
        -------
        float or array
            The force for each year.
        """
        age = checks.numbers(age, "age", self._age_limits.ages)
        self._require_force_not_negative(age, within=0.0)
        if self._age_limits.closed_at is not None and np.any(age >= self._age_limits.closed_at):
            self._age_limits.warn_closed()
        with np.errstate(all="ignore"):
            return checks.unwrap(self._force(0.0, age) + np.zeros_like(age))

    def scaled(self, factor: float, of: str = "force") -> Mortality:
        """The model with its force of mortality, or a table's q, multiplied by a factor.

        Parameters
        ----------
        factor : float
            The multiple, such as 1.2 for a loading of 20%.
        of : {"force", "q"}, default "force"
            With "force", ₜpₓ becomes (ₜpₓ)^factor. "q" is for a table of deaths, which may be
            select, improved or projected, and multiplies each rate as `LifeTable.scaled` does.

        Returns
        -------
        Mortality
            The model with that loading.
        """
        if checks.choice(of, "quantity to scale", _SCALED) == "q":
            return self._with_q_scaled(checks.number(factor, "factor", checks.POSITIVE))
        return Adjusted(self, factor=factor)

    def shifted(self, years: float) -> Mortality:
        """The model with its ages rated up or set back.

        Parameters
        ----------
        years : float
            The years that are added to every age. A negative number is a setback.

        Returns
        -------
        Mortality
            A model that treats age x as x + `years`.

        Examples
        --------
        >>> import lifecopula as lc
        >>> men = lc.table("tmi-2019-male")
        >>> men.shifted(-3).survival(10, age=63) == men.survival(10, age=60)
        True
        """
        return Adjusted(self, years=years)

    def plus(self, constant: float) -> Mortality:
        """The model with a constant added to its force of mortality.

        Parameters
        ----------
        constant : float
            The yearly force to add, such as 0.002 for an extra risk. It may be negative. The model
            is then refused for lives who can come to an age at which the force would be below 0.

        Returns
        -------
        Mortality
            The model whose ₜpₓ is this one's times exp(−constant·t).

        Examples
        --------
        >>> import lifecopula as lc
        >>> married = lc.Makeham(0.00022, 2.7e-6, 1.124).plus(-0.0005)
        >>> round(married.survival(10, age=50), 5)
        0.98521
        """
        model = WithExtraDeaths(self, constant)
        if DEATH not in self.causes or (model.extra < 0 and len(self.causes) > 1):
            raise InputError(
                f"plus changes the force of death, but this table has the causes "
                f"{', '.join(self.causes)}: change its death rates instead"
            )
        return model

    def improved(self, scale: Improvement, base_year: int) -> Mortality:
        """A life table whose rates change with the calendar year.

        Parameters
        ----------
        scale : ImprovementScale
            The yearly rates of improvement.
        base_year : int
            The calendar year to which the table's own rates belong.

        Returns
        -------
        Mortality
            A model that needs `year=` in `JointModel.at`. Its `period(year)` and
            `cohort(birth_year)` are life tables.

        Raises
        ------
        InputError
            If this model is not a `LifeTable`. Turn a law into one with `to_table`.

        Notes
        -----
        The rate at age x in year y is::

            q(x, y) = q(x)·∏(1 − rate(x, k)),   over k from base_year + 1 to y

        Years up to `base_year` keep the table's own rates, and a q of 1 stays 1.

        Examples
        --------
        >>> import lifecopula as lc
        >>> men = lc.table("tmi-2019-male").improved(lc.ImprovementScale([0.01]), 2019)
        >>> round(lc.life_expectancy(lc.JointModel([men]).at(65, year=2025)), 2)
        21.39
        """
        checks.instance(scale, Improvement, "scale", "an lc.ImprovementScale")
        if not isinstance(self, LifeTable):
            raise InputError(
                f"only a LifeTable can be improved, not {self!r}: improve its .to_table(), a "
                "select table's .selected(age) or .ultimate, or the table before it is adjusted"
            )
        return scale.applied_to(self, base_year)

    def to_table(
        self, start_age: int | None = None, last_age: int | None = None, fractional: str = "udd"
    ) -> LifeTable:
        """The model as a life table of one-year death probabilities.

        Parameters
        ----------
        start_age : int, optional
            The first age of the table. By default it is the model's first whole age.
        last_age : int, optional
            The age at which q is 1. By default it is where under 1e-16 of the lives are left.
        fractional : {"udd", "constant-force", "balducci"}, default "udd"
            How deaths are spread within each year of age, as for `LifeTable`.

        Returns
        -------
        LifeTable
            The table with qₓ = 1 − ₁pₓ.
        """
        if self._age_limits.is_select:
            raise InputError("a select table has one life table per issue age: use .selected(age)")
        allowed = self._age_limits.ages
        first = math.ceil(allowed.low)
        if start_age is not None:
            first = checks.whole(start_age, "start_age", first, allowed.high)
        ages = np.arange(first, MAX_AGE + 1.0)
        ages = ages[allowed.contains(ages)]
        if not ages.size:
            raise InputError(f"start_age must be {allowed}, not {first}")
        self._require_force_not_negative(float(first))
        with np.errstate(all="ignore"):
            q = np.array(self._survival(np.ones(ages.size), ages).q)
        if last_age is None:
            left = np.cumprod(1 - q) >= 1e-16
            if left[-1] and ages[-1] == MAX_AGE:
                raise InputError(f"{self!r} still has survivors at age {MAX_AGE}: give last_age")
            last_age = min(first + int(left.sum()), int(ages[-1]))
        q = q[: checks.whole(last_age, "last_age", first, ages[-1]) - first + 1]
        q[-1] = 1.0
        return LifeTable(q, first, fractional)


def times_q(q: Array, factor: float) -> Array:
    """No rate passes 1, and a rate of 1 stays so."""
    return np.where(q == 1, 1.0, np.minimum(factor * q, 1.0))


def scaled_name(name: str, of: str, factor: float) -> str:
    return f"{name}, {of} times {factor:g}" if name else ""


class Adjusted(Mortality):
    """A model with its force times `factor` and its ages moved by `years`."""

    def __init__(self, base: Mortality, factor: float = 1, years: float = 0) -> None:
        self.base = checks.instance(base, Mortality, "base", "a mortality law or table")
        self.factor = checks.number(factor, "factor", checks.POSITIVE)
        highest = base._age_limits.ages.high
        self.years = checks.number(years, "years", Range(high=highest, closed="neither"))

    @property
    def _age_limits(self) -> AgeLimits:
        return self.base._age_limits.shifted(self.years)

    @property
    def causes(self) -> tuple[str, ...]:
        return self.base.causes

    def _survival(self, t: Numbers, age: Numbers) -> Probability:
        survival = self.base._survival(t, age + self.years)
        return (
            survival if self.factor == 1 else Probability.of_survival(-self.factor * survival.log())
        )

    def _closed_form(self, start: Numbers, age: Numbers) -> UniformDeaths | MakehamForce | None:
        form, factor = self.base._closed_form(start, age + self.years), self.factor
        if isinstance(form, MakehamForce):
            return MakehamForce(factor * form.constant, factor * form.level, form.rate)
        return form if factor == 1 else None

    def _force(self, t: Numbers, age: Numbers) -> Array:
        return self.factor * self.base._force(t, age + self.years)

    def _time_at_survival(self, survival: Array, age: Numbers) -> Array:
        unscaled = survival ** (1 / self.factor)
        if np.any(unscaled < 1e-300):  # a small factor has taken it beyond floating point
            return super()._time_at_survival(survival, age)
        return self.base._time_at_survival(unscaled, age + self.years)

    def _cause_share(self, cause: str, t: Numbers, age: Numbers) -> Numbers:
        return self.base._cause_share(cause, t, age + self.years)

    def _in_year(self, year: Numbers, age: Numbers) -> Mortality:
        return replaced(self, base=self.base._in_year(year, age + self.years))


class WithExtraDeaths(Mortality):
    """A model with a constant force of death added, by `plus` or by a shock."""

    def __init__(self, base: Mortality, extra: float) -> None:
        self.base = checks.instance(base, Mortality, "base", "a mortality law or table")
        self.extra = checks.number(extra, "the constant that is added to the force")

    @property
    def _age_limits(self) -> AgeLimits:
        limits = self.base._age_limits
        return limits._replace(may_be_negative=True) if self.extra < 0 else limits

    @property
    def causes(self) -> tuple[str, ...]:
        return self.base.causes

    def _closed_form(self, start: Numbers, age: Numbers) -> MakehamForce | None:
        form = self.base._closed_form(start, age)
        if not isinstance(form, MakehamForce):
            return None
        return MakehamForce(form.constant + self.extra, form.level, form.rate)

    def _survival(self, t: Numbers, age: Numbers) -> Probability:
        return Probability.of_survival(
            np.fmin(self.base._cumulative_hazard(t, age) + self.extra * t, 1e300)
        )

    def _force(self, t: Numbers, age: Numbers) -> Array:
        return self.base._force(t, age) + self.extra

    def _cause_share(self, cause: str, t: Numbers, age: Numbers) -> Numbers:
        added = self.extra / self._force(t, age)
        own = (1 - added) * self.base._cause_share(cause, t, age)
        return own + added if cause == DEATH else own

    def _in_year(self, year: Numbers, age: Numbers) -> Mortality:
        return WithExtraDeaths(self.base._in_year(year, age), self.extra)

    def __repr__(self) -> str:
        return f"{self.base!r}.plus({self.extra:.12g})"


class Tabulated(Mortality):
    """A model whose arithmetic is done by an `LxTable`."""

    _lx: LxTable

    @property
    def _age_limits(self) -> AgeLimits:
        return self._lx.age_limits

    def _survival(self, t: Numbers, age: Numbers) -> Probability:
        return self._lx.survival(t, age)

    def _force(self, t: Numbers, age: Numbers) -> Array:
        return self._lx.force(t, age)

    def _closed_form(self, start: Numbers, age: Numbers) -> UniformDeaths | None:
        return self._lx.uniform_deaths(start, age)

    def _time_at_survival(self, survival: Array, age: Numbers) -> Array:
        found = self._lx.time_at_survival(survival, age)
        return super()._time_at_survival(survival, age) if found is None else found


class YearlyTable(Tabulated):
    """What life tables and decrement tables share: their frame and commutation columns."""

    start_age: int

    def _index(self) -> pd.Index:
        return pd.RangeIndex(self.start_age, self.start_age + self._lx.years, name="age")

    def _rates_by_cause(self) -> Mapping[str, Array]:
        return {}

    def to_frame(self) -> pd.DataFrame:
        """The table in columns, from 100,000 lives at the first age.

        Returns
        -------
        DataFrame
            The columns `q`, `p`, `l` and `d`, indexed by age. A closing q of 1 is included.
        """
        q, alive = self._lx.q[:-1], RADIX * self._lx.alive[:-1]
        return pd.DataFrame({"q": q, "p": 1 - q, "l": alive, "d": alive * q}, index=self._index())

    def commutation(self, interest: float | HasDiscount) -> pd.DataFrame:
        """The commutation columns, from 100,000 lives at the first age.

        Parameters
        ----------
        interest : float or Interest
            One effective yearly rate, such as 0.05.

        Returns
        -------
        DataFrame
            The columns `D`, `N`, `S`, `C`, `M` and `R`, indexed by age. A decrement table adds
            `C_cause`, `M_cause` and `R_cause` for each cause.

        Notes
        -----
        Dₓ = vˣ·lₓ and Cₓ = vˣ⁺¹·dₓ. Summed from age x upwards, N = ΣD, S = ΣN, M = ΣC and R = ΣM.

        Examples
        --------
        >>> import lifecopula as lc
        >>> print(lc.table("tmi-2019-male").commutation(0.05).loc[[60], ["D", "N", "M"]].round(2))
                   D         N        M
        age
        60   4689.63  64473.44  1619.46
        """
        v = level_discount(interest)
        if self._age_limits.closed_at is not None:
            self._age_limits.warn_closed()
        alive = pd.Series(RADIX * self._lx.alive[:-1], self._index())
        return commutation_columns(alive, self._lx.q[:-1], self._rates_by_cause(), v)


class LifeTable(YearlyTable):
    """A table of one-year death probabilities for consecutive ages.

    Parameters
    ----------
    q : list, array or Series
        The probability of dying within a year at each age. The labels of a Series are its ages.
    start_age : int, default 0
        The age of the first value. For a Series it is by default the lowest label.
    fractional : {"udd", "constant-force", "balducci"}, default "udd"
        How deaths are spread within each year of age.
    name : str, default ""
        A name by which results and books refer to it.

    See Also
    --------
    table, read_table, soa_table : A table by name, from a file, or from the SOA's collection.

    Notes
    -----
    The probability of surviving the part s of a year of age is::

        "udd"              1 − s·q
        "constant-force"   (1 − q)ˢ
        "balducci"         (1 − q) / (1 − (1 − s)·q)

    Under the last two, a year with q = 1 ends at once. If the last q is below 1, a q of 1 follows
    it, with a warning when that moves a result.

    References
    ----------
    Dickson, Hardy and Waters (2009). Actuarial Mathematics for Life Contingent Risks. Cambridge
    University Press.

    Examples
    --------
    >>> import lifecopula as lc
    >>> table = lc.LifeTable([0.1, 0.2, 1.0], start_age=90)
    >>> round(table.survival(1.5, age=90), 4)
    0.81
    """

    def __init__(
        self, q: ArrayLike, start_age: int = UNSPECIFIED, fractional: str = "udd", name: str = ""
    ) -> None:
        self.start_age, self.q = by_age(q, "q", start_age, checks.PROBABILITY)
        self.fractional = checks.choice(fractional, "fractional rule", FRACTIONAL_RULES)
        self.name = checks.instance(name, str, "name", "text")
        self._lx = LxTable(self.q, self.start_age, fractional, ends_abruptly=fractional != "udd")

    @staticmethod
    def from_lx(
        lx: ArrayLike, start_age: int = UNSPECIFIED, fractional: str = "udd", name: str = ""
    ) -> LifeTable:
        """Make a table from the number of survivors at each age, by qₓ = 1 − lₓ₊₁ / lₓ.

        Parameters
        ----------
        lx : list, array or Series
            The survivors at consecutive ages. A last value above 0 leaves the table open at that
            age.
        start_age : int, default 0
            The age of the first value. For a Series it is by default the lowest label.
        fractional : {"udd", "constant-force", "balducci"}, default "udd"
            How deaths are spread within each year of age, as for `LifeTable`.
        name : str, default ""
            A name by which results and books refer to it.

        Returns
        -------
        LifeTable
            The table.

        Examples
        --------
        >>> import lifecopula as lc
        >>> lc.LifeTable.from_lx([1000, 900, 720, 0], start_age=90).q
        array([0.1, 0.2, 1. ])
        """
        first, alive = by_age(lx, "lx", start_age, checks.NON_NEGATIVE)
        if alive.size < 2 or alive[0] == 0:
            raise InputError("lx needs at least two ages, and survivors at the first")
        deaths = -np.diff(alive)
        require(
            deaths >= 0,
            lambda k: f"lx rises from {alive[k]:g} to {alive[k + 1]:g} at age {first + k + 1}",
        )
        living = alive[:-1] > 0
        return LifeTable(deaths[living] / alive[:-1][living], first, fractional, name)

    def scaled(self, factor: float, of: str = "force") -> LifeTable:
        """The table with its force of mortality, or its q, multiplied by a factor.

        Parameters
        ----------
        factor : float
            The multiple, such as 1.2 for a loading of 20%.
        of : {"force", "q"}, default "force"
            With "force", q becomes 1 − (1 − q)^factor. With "q" it becomes min(factor·q, 1). A q of
            1 stays 1.

        Returns
        -------
        LifeTable
            A table with the same ages and the same fractional rule.

        Examples
        --------
        >>> import lifecopula as lc
        >>> lc.LifeTable([0.1, 0.2, 1.0], start_age=90).scaled(2).q
        array([0.19, 0.36, 1.  ])
        """
        factor = checks.number(factor, "factor", checks.POSITIVE)
        if checks.choice(of, "quantity to scale", _SCALED) == "q":
            q = times_q(self.q, factor)
        else:
            with np.errstate(divide="ignore"):
                q = -np.expm1(factor * np.log1p(-self.q))
        return LifeTable(q, self.start_age, self.fractional, scaled_name(self.name, of, factor))

    def joined(self, older: LifeTable, age: int) -> LifeTable:
        """This table below an age and another from that age on, as for employees and retirees.

        Parameters
        ----------
        older : LifeTable
            The table for the older ages.
        age : int
            The first age that is taken from `older`.

        Returns
        -------
        LifeTable
            The joined table.
        """
        checks.instance(older, LifeTable, "older", "a LifeTable")
        low = max(self.start_age + 1, older.start_age)
        high = min(self.start_age + len(self.q), older.start_age + len(older.q) - 1)
        if low > high or older.fractional != self.fractional:
            raise InputError(f"{self!r} and {older!r} must meet, and have one fractional rule")
        age = checks.whole(age, "the age at which the tables join", low, high)
        q = np.append(self.q[: age - self.start_age], older.q[age - older.start_age :])
        name = f"{self.name}, from {age} {older.name}" if self.name else ""
        return LifeTable(q, self.start_age, self.fractional, name)

    def __repr__(self) -> str:
        if type(self) is not LifeTable or not self.name:
            return super().__repr__()
        last = self.start_age + len(self.q) - 1
        return f"LifeTable({self.name!r}, ages {self.start_age} to {last}, {self.fractional})"
