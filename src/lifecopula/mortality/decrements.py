"""Tables with several causes of exit."""

from __future__ import annotations

import functools
from collections.abc import Mapping
from typing import Protocol, runtime_checkable

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from ..numerics.arrays import bisect
from ..numerics.quadrature import integrate
from ..support import checks
from ..support.checks import Array, Numbers, Range
from ..support.errors import InputError, require
from ..support.immutable import FrozenMap, Immutable
from .base import DEATH, LifeTable, Mortality, YearlyTable
from .columns import UNSPECIFIED, by_age
from .lx_table import LxTable, Rows
from .select import ByIssueAge, SelectTable


@runtime_checkable
class _CopulaLike(Protocol):
    """What a decrement table needs of a copula."""

    def cdf(self, u: ArrayLike) -> Numbers: ...

    def conditional(self, u: ArrayLike, given: int = 0) -> Numbers: ...


class RateTable(Immutable):
    """Yearly rates of a decrement other than death, such as disablement or lapse.

    It is not a mortality model, but one cause for `DecrementTable.from_single_rates`. The rates are
    zero outside their ages, and are never closed with a 1.

    Parameters
    ----------
    q : list, array or Series
        The rate at each consecutive age. The labels of a Series are its ages.
    start_age : int, default 0
        The age of the first value. For a Series it is by default the lowest label.
    name : str, default ""
        A name by which results and books refer to it.

    Examples
    --------
    >>> import lifecopula as lc
    >>> print(lc.RateTable([0.05, 0.04], start_age=30).to_frame())
            q
    age
    30   0.05
    31   0.04
    """

    def __init__(self, q: ArrayLike, start_age: int = UNSPECIFIED, name: str = "") -> None:
        self.start_age, self.q = by_age(q, "q", start_age, checks.PROBABILITY)
        self.name = checks.instance(name, str, "name", "text")

    def to_frame(self) -> pd.DataFrame:
        """The rates as a table.

        Returns
        -------
        DataFrame
            The column `q`, indexed by age.
        """
        ages = pd.RangeIndex(self.start_age, self.start_age + len(self.q), name="age")
        return pd.DataFrame({"q": self.q}, index=ages)


class DecrementTable(YearlyTable):
    """A table with several causes of exit, in which "alive" means still in the table.

    It is usually made by `from_single_rates` or `from_counts`.

    Parameters
    ----------
    rates : dict
        For the name of each cause, its rates by age. They are the probabilities q⁽ʲ⁾ of leaving by
        that cause.
    start_age : int, default 0
        The age of the first value. For a Series it is by default the lowest label.
    fractional : {"udd", "constant-force"}, default "udd"
        How the rates are spread within each year of age.
    single : bool, default False
        Whether `rates` are instead the rates q′⁽ʲ⁾ that would apply if each cause acted alone.
    copula : Copula, optional
        With two single rates, their dependence within each year of age.

    Notes
    -----
    An open table is closed by the cause "death", or else by its first cause.

    References
    ----------
    Dickson, Hardy and Waters (2009). Actuarial Mathematics for Life Contingent Risks. Cambridge
    University Press.

    Examples
    --------
    >>> import lifecopula as lc
    >>> lapse = lc.RateTable([0.05] * 35, start_age=30)
    >>> causes = {"death": lc.table("tmi-2019-male"), "lapse": lapse}
    >>> life = lc.JointModel([lc.DecrementTable.from_single_rates(causes)]).at(40)
    >>> round(lc.present_value(lc.Insurance("joint", term=20, cause="death"), life, 0.05), 6)
    0.031793
    """

    def __init__(
        self,
        rates: Mapping[str, ArrayLike],
        start_age: int = UNSPECIFIED,
        fractional: str = "udd",
        single: bool = False,
        copula: _CopulaLike | None = None,
    ) -> None:
        self.start_age, columns = _columns(rates, "rate", start_age, checks.PROBABILITY)
        self.rates = FrozenMap(columns)
        self.fractional = checks.choice(fractional, "fractional rule", ("udd", "constant-force"))
        self.single = bool(single)
        self.copula = copula
        if copula is not None:
            checks.instance(copula, _CopulaLike, "copula", "a copula such as lc.Clayton(2)")
            if not single or len(rates) != 2:
                raise InputError(f"a copula joins two single rates, not {len(rates)} causes")
        closing = DEATH if DEATH in rates else self.causes[0]
        self._given = np.array([np.append(q, c == closing) for c, q in self.rates.items()])
        with np.errstate(all="ignore"):
            rows = np.arange(self._given.shape[1] - 1)
            q = 1 - self._share_remaining(rows, 1.0) if single else self._given[:, rows].sum(axis=0)
        require(
            q <= 1 + 1e-12,
            lambda k: f"the rates at age {self.start_age + k} sum to {q[k]:g}, above 1",
        )
        q = np.where(q > 1 - 1e-12, 1.0, np.maximum(q, 0.0))
        last = int(np.argmax(np.append(q, 1.0) == 1))
        # Linked causes can empty the table within a year though neither rate is 1.
        is_certain = not single or (self._given[:, last] == 1).any()
        self._ends_abruptly = bool(fractional != "udd" and is_certain)
        rule = self._share_remaining if single else fractional
        self._lx = LxTable(q, self.start_age, rule, self._ends_abruptly)
        if not is_certain:
            with np.errstate(all="ignore"):
                part = float(bisect(lambda part: self._share_remaining(last, part) <= 0, 0.0, 1.0))
            ages = Range(self.start_age, self.start_age + last + part, "low")
            self._lx.age_limits = self._lx.age_limits._replace(ages=ages)

    @classmethod
    def from_single_rates(
        cls,
        tables: Mapping[str, Mortality | RateTable],
        fractional: str = "udd",
        copula: _CopulaLike | None = None,
    ) -> DecrementTable | ByIssueAge[DecrementTable]:
        """Make a table from a single-decrement table for each cause.

        Parameters
        ----------
        tables : dict
            For the name of each cause, a law, a table or a `RateTable`. The one named "death", or
            else the one that runs to the highest age, sets the ages. The others are zero outside
            their own.
        fractional : {"udd", "constant-force"}, default "udd"
            How each cause is spread over the year in its own table.
        copula : Copula, optional
            With two causes, their dependence within each year of age.

        Returns
        -------
        DecrementTable
            The table. If a cause has a `SelectTable`, the result is select too, and its
            `selected(age)` gives the table of each age at issue.

        Notes
        -----
        With "udd", two independent causes give q⁽¹⁾ = q′⁽¹⁾·(1 − q′⁽²⁾/2). With a copula C, the
        probability of any exit is q′⁽¹⁾ + q′⁽²⁾ − C(q′⁽¹⁾, q′⁽²⁾).
        """
        _require_causes(tables)
        select = {cause: one for cause, one in tables.items() if isinstance(one, SelectTable)}
        if select:
            shared = set.intersection(*(set(one.select) for one in select.values()))
            if not shared:
                raise InputError("the select tables have no age at issue in common")
            each = {
                age: {**tables, **{c: s.selected(age) for c, s in select.items()}}
                for age in sorted(shared)
            }
            return ByIssueAge({age: cls._of(one, fractional, copula) for age, one in each.items()})
        return cls._of(tables, fractional, copula)

    @classmethod
    def _of(
        cls,
        tables: Mapping[str, Mortality | RateTable],
        fractional: str,
        copula: _CopulaLike | None,
    ) -> DecrementTable:
        columns = {}
        for cause, table in tables.items():
            checks.instance(table, Mortality | RateTable, f"cause {cause!r}", "a table or a law")
            listed = table if isinstance(table, LifeTable | RateTable) else table.to_table()
            ages = range(listed.start_age, listed.start_age + len(listed.q))
            columns[cause] = pd.Series(listed.q, ages)
        lead = DEATH if DEATH in columns else max(columns, key=lambda c: columns[c].index[-1])
        ages = columns[lead].index
        rates = {cause: q.reindex(ages, fill_value=0.0) for cause, q in columns.items()}
        return cls(rates, ages[0], fractional, single=True, copula=copula)

    @classmethod
    def from_counts(
        cls,
        exits: Mapping[str, ArrayLike],
        lx: ArrayLike,
        start_age: int = UNSPECIFIED,
        fractional: str = "udd",
    ) -> DecrementTable:
        """Make a table from the numbers of exits by each cause, by q⁽ʲ⁾ = d⁽ʲ⁾ / l.

        Parameters
        ----------
        exits : dict
            For the name of each cause, the number of exits at each age.
        lx : float or array
            The number in the table at each age, or only at the first.
        start_age : int, default 0
            The age of the first value. For a Series it is by default the lowest label.
        fractional : {"udd", "constant-force"}, default "udd"
            How the rates are spread within each year of age.

        Returns
        -------
        DecrementTable
            The table.
        """
        first, counts = _columns(exits, "count", start_age, checks.NON_NEGATIVE)
        leaving = np.sum(list(counts.values()), axis=0)
        if np.ndim(lx) == 0:
            lx = checks.number(lx, "lx", checks.POSITIVE) - np.append(0, np.cumsum(leaving)[:-1])
        _, present = by_age(lx, "lx", first, checks.POSITIVE)
        if len(present) != len(leaving):
            raise InputError(f"lx has {len(present)} ages, but the exits have {len(leaving)}")
        require(
            leaving <= present * (1 + 1e-12),
            lambda k: f"{leaving[k]:g} exits at age {first + k} exceed the {present[k]:g} present",
        )
        rates = {cause: np.minimum(d / present, 1.0) for cause, d in counts.items()}
        return cls(rates, first, fractional)

    @property
    def causes(self) -> tuple[str, ...]:
        return tuple(self.rates)

    def _acting_alone(self, row: Rows, part: Numbers) -> tuple[Array, Array]:
        """For each cause acting alone: the part gone within the year, and its density."""
        row, part = np.broadcast_arrays(row, part)
        q = self._given.take(row, axis=1, mode="clip")
        if self.fractional == "udd":
            return part * q, q
        left = (1 - q) ** part
        return 1 - left, np.where(q < 1, -np.log1p(-q) * left, 0.0)

    def _share_remaining(self, row: Rows, part: Numbers) -> Array:
        """The share of those present at the start of a year who remain after a `part` of it."""
        gone = self._acting_alone(row, part)[0]
        if self.copula is None:
            return np.asarray(np.prod(1 - gone, axis=0))
        both = self.copula.cdf(np.moveaxis(gone, 0, -1))
        return np.asarray(np.maximum(1 - gone.sum(axis=0) + both, 0.0))

    def _exit_densities(self, row: Rows, part: Numbers) -> Array:
        """The density of exit by each cause, for one life present at the start of the year."""
        gone, density = self._acting_alone(row, part)
        if self.copula is None:
            spared = [np.prod(np.delete(1 - gone, j, axis=0), axis=0) for j in range(len(gone))]
        else:
            # Where the copula makes both causes strike at once, moving the second a little gives
            # the exit to the first.
            points = np.stack([gone[0], gone[1] * (1 - 1e-13)], axis=-1)
            spared = [1 - self.copula.conditional(points, given=j) for j in (0, 1)]
        return np.asarray(density * np.array(spared))

    def _force(self, t: Numbers, age: Numbers) -> Array:
        if not self.single:
            return super()._force(t, age)
        row, part = self._lx.locate(t, age)
        force = self._exit_densities(row, part).sum(axis=0) / self._share_remaining(row, part)
        return np.where(self._ends_abruptly & (row >= self._lx.years - 1), np.inf, force)

    def _cause_shares(self, row: Rows, part: Numbers) -> Array:
        """For each cause, the probability that an exit at this moment is by that cause."""
        row, part = np.broadcast_arrays(np.minimum(row, self._lx.years - 1), part)
        weights = self._given.take(row, axis=1)
        if self.single:
            instant = self._ends_abruptly & (row == self._lx.years - 1)
            weights = np.where(instant, weights == 1, self._exit_densities(row, part))
        total = weights.sum(axis=0)
        return np.where(total > 0, weights / total, 0.0)

    def _cause_share(self, cause: str, t: Numbers, age: Numbers) -> Numbers:
        if cause not in self.rates:
            return 0.0
        return np.asarray(self._cause_shares(*self._lx.locate(t, age))[self.causes.index(cause)])

    @functools.cached_property
    def _probabilities(self) -> Array:
        """q⁽ʲ⁾, with a row for each cause."""
        years = np.arange(self._lx.years)
        if not self.single:
            return self._given[:, years]

        def density(cause: int, part: Array, rows: Array | None) -> Array:
            return np.asarray(self._exit_densities(years if rows is None else rows, part)[cause])

        year = np.array([[0.0], [1.0]])
        with np.errstate(all="ignore"):
            q = np.array(
                [
                    integrate(functools.partial(density, j), year, years.size, rounding_error=1e-15)
                    for j in range(len(self.causes))
                ]
            )
            if self._ends_abruptly:
                q[:, -1] = self._cause_shares(self._lx.years - 1, 0.0)
        return q

    def _rates_by_cause(self) -> Mapping[str, Array]:
        return dict(zip(self.causes, self._probabilities, strict=True))

    def to_frame(self) -> pd.DataFrame:
        """The table in columns, from 100,000 lives at the first age.

        Returns
        -------
        DataFrame
            `q`, `p`, `l` and `d` for all causes together, and then `q_cause` and `d_cause` for
            each, indexed by age.
        """
        frame = super().to_frame()
        for cause, q in self._rates_by_cause().items():
            frame[f"q_{cause}"] = q
            frame[f"d_{cause}"] = q * frame["l"]
        return frame

    def single_rates(self) -> pd.DataFrame:
        """The rates q′⁽ʲ⁾ that would apply if each cause acted alone.

        Returns
        -------
        DataFrame
            A column for each cause, indexed by age. A table that was made from single rates gives
            those back. Otherwise q′⁽ʲ⁾ = 1 − p^(q⁽ʲ⁾/q).
        """
        rates = self._given[:, : self._lx.years]
        if not self.single:
            with np.errstate(all="ignore"):
                exponent = self._cause_shares(np.arange(self._lx.years), 0.0) * np.log1p(
                    -self._lx.q[:-1]
                )
            rates = np.where(rates > 0, -np.expm1(exponent), 0.0)
        return pd.DataFrame(rates.T, index=self._index(), columns=list(self.causes))


def _require_causes(causes: Mapping[str, object]) -> None:
    if not isinstance(causes, Mapping) or not causes or not all(isinstance(c, str) for c in causes):
        raise InputError('give the causes as a mapping by name, such as {"death": ...}')


def _columns(
    causes: Mapping[str, ArrayLike], kind: str, start_age: int, allowed: checks.Range
) -> tuple[int, dict[str, Array]]:
    _require_causes(causes)
    found = {c: by_age(x, f"the {c} {kind}", start_age, allowed) for c, x in causes.items()}
    starts = {cause: first for cause, (first, _) in found.items()}
    if len(set(starts.values())) > 1:
        raise InputError(f"every cause must start at the same age, not {starts}")
    columns = {cause: column for cause, (_, column) in found.items()}
    lengths = {cause: len(column) for cause, column in columns.items()}
    if len(set(lengths.values())) > 1:
        raise InputError(f"every cause needs the same number of ages, not {lengths}")
    return max(starts.values()), columns
