"""Life tables: one-year death probabilities and a rule for the time between birthdays."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import Any, Protocol

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from ..numerics.acceleration import kernels, packed
from ..numerics.arrays import anywhere
from ..numerics.chance import Chance
from ..support import checks
from ..support.checks import Array, Range
from ..support.errors import InputError, require
from .base import Mortality

MAX_AGE = 1000
RADIX = 100_000
FRACTIONAL_RULES = ("udd", "constant-force", "balducci")


class Discounts(Protocol):
    def discount(self, t: ArrayLike) -> Any: ...


def by_age(values: ArrayLike, name: str, start_age: int, allowed: Range) -> Array:
    """A checked, read-only column with one value for each age."""
    column = checks.as_floats(values, name)
    if isinstance(column, float) or column.ndim != 1 or not column.size:
        raise InputError(f"{name} must be a list with one number for each age")
    if start_age + column.size - 1 > MAX_AGE:
        raise InputError(f"{name} runs to age {start_age + column.size - 1}, past {MAX_AGE}")
    require(
        allowed.contains(column),
        lambda k: f"{name} at age {start_age + k} must be {allowed}, not {column[k]:.12g}",
    )
    return checks.read_only(column)


class YearlyTable(Mortality):
    """What all tables share: survivors at whole ages, and where an age falls between them."""

    start_age: int

    def _tabulate(self, q: Array, fractional: str, abrupt: bool) -> None:
        """`abrupt`: whether the rule makes a year with q = 1 pass in an instant."""
        certain = np.flatnonzero(q == 1)
        self._open = not certain.size
        closed = np.append(q if self._open else q[: certain[0]], 1.0)
        self._years = len(closed)
        self._rule = fractional
        # The spare last entry serves every time past the end.
        self._q = np.append(closed, 1.0)
        self._l = np.append(1.0, np.cumprod(1 - closed))
        self._d = self._l * self._q
        end = self.start_age + self._years
        self._whole_ages = np.arange(self.start_age, end + 1.0)
        self._alive_ages = (
            Range(self.start_age, end - 1) if abrupt else Range(self.start_age, end, "low")
        )
        if self._l[-2] < 1e-280:
            raise InputError("the table's survivors fall below 1e-280: end it at an earlier age")

    @property
    def _ages(self) -> Range:
        return self._alive_ages

    @property
    def _limit(self) -> float:
        return float(self.start_age + self._years)

    @property
    def _closed_at(self) -> float | None:
        return self._limit - 1 if self._open else None

    @property
    def _birthday(self) -> float | None:
        return 0.0

    def _locate(self, t: Any, age: Any) -> tuple[Any, Any]:
        """The row of the table at `age + t`, and the part of that year that has passed."""
        if isinstance(age, float):
            row, part = int(age) - self.start_age, age % 1
        else:
            row, part = age.astype(np.intp) - self.start_age, age - np.floor(age)
        if isinstance(t, float) and t == 0:
            return row, part
        t = np.minimum(t, self._years)
        years = t.astype(np.intp)
        rest = t - years
        if not anywhere(rest):
            return row + years, part
        part = part + rest
        birthday = part >= 1
        return row + years + birthday, part - birthday

    def _survivors(self, row: Any, part: Any) -> Any:
        alive = self._l.take(row, mode="clip")
        if isinstance(part, float) and part == 0:
            return alive
        if self._rule == "udd":
            return alive - part * self._d.take(row, mode="clip")
        q = self._q.take(row, mode="clip")
        if self._rule == "constant-force":
            return alive * (1 - q) ** part
        return alive * np.where(part == 0, 1.0, (1 - q) / (1 - (1 - part) * q))

    def _survival(self, t: Any, age: Any) -> Chance:
        if self._rule == "udd" and isinstance(age, float):
            birthdays = self._whole_ages - age
            now = (
                np.interp(0.0, birthdays, self._l)
                if age % 1
                else self._l[int(age) - self.start_age]
            )
            return Chance.of(np.minimum(np.interp(t, birthdays, self._l) / now, 1.0))
        fast = kernels()
        if fast and self._rule == "udd" and np.shape(t)[1:] in ((1,), age.shape) and age.ndim == 1:
            times = packed(t, t.shape)
            return Chance(*fast.uniform_deaths(self._l, self._d, age - self.start_age, times))
        now = self._survivors(*self._locate(0.0, age))
        later = self._survivors(*self._locate(t, age))
        return Chance.of(np.minimum(later / now, 1.0))

    def _force(self, t: Any, age: Any) -> Array:
        row, part = self._locate(t, age)
        q = self._q.take(row, mode="clip")
        if self._rule == "constant-force":
            return np.asarray(-np.log1p(-q))
        return np.asarray(q / (1 - (part if self._rule == "udd" else 1 - part) * q))

    def _lifetime(self, survival: Array, age: Any) -> Array:
        if self._rule != "udd":
            return super()._lifetime(survival, age)
        left = survival * self._survivors(*self._locate(0.0, age))
        row = np.clip(np.searchsorted(-self._l, -left, side="right") - 1, 0, self._years - 1)
        return np.asarray(self.start_age + row + (self._l[row] - left) / self._d[row] - age)

    def _index(self) -> pd.Index:
        return pd.RangeIndex(self.start_age, self.start_age + self._years, name="age")

    def to_frame(self) -> pd.DataFrame:
        """q, p, l and d, indexed by age, from 100,000 lives. A closing q of 1 is included."""
        q, alive = self._q[:-1], RADIX * self._l[:-1]
        return pd.DataFrame({"q": q, "p": 1 - q, "l": alive, "d": alive * q}, index=self._index())

    def _rates_by_cause(self) -> Mapping[str, Array]:
        return {}

    def commutation(self, interest: float | Discounts) -> pd.DataFrame:
        """Commutation columns, indexed by age, from 100,000 lives at the first age.

        Dₓ = vˣ·lₓ, Nₓ = ΣD, Sₓ = ΣN, Cₓ = vˣ⁺¹·dₓ, Mₓ = ΣC and Rₓ = ΣM, summed from x up.
        A decrement table adds `C_cause`, `M_cause` and `R_cause` for each cause.
        """
        if getattr(interest, "spot_rates", None) is not None:
            raise InputError("commutation columns need one level rate, not a curve of spot rates")
        if hasattr(interest, "discount"):
            v = checks.number(interest.discount(1), "the discount factor")
        else:
            v = 1 / (1 + checks.number(checks.yearly_rate(interest, "interest"), "interest"))
        if self._open:
            self._warn_closed()

        def tail_sums(column: Array) -> Array:
            return np.cumsum(column[::-1])[::-1]

        alive = RADIX * self._l[:-1] * np.exp(math.log(v) * self._index().to_numpy())
        columns = {"D": alive, "N": tail_sums(alive), "S": tail_sums(tail_sums(alive))}
        by_cause = {f"_{cause}": q for cause, q in self._rates_by_cause().items()}
        for suffix, q in {"": self._q[:-1], **by_cause}.items():
            columns["C" + suffix] = v * alive * q
            columns["M" + suffix] = tail_sums(columns["C" + suffix])
            columns["R" + suffix] = tail_sums(columns["M" + suffix])
        return pd.DataFrame(columns, index=self._index())


class LifeTable(YearlyTable):
    """One-year death probabilities `q` for consecutive ages from `start_age`.

    Within a year, `fractional` gives ₛpₓ: "udd" 1 − s·q, "constant-force" (1 − q)ˢ, or
    "balducci" (1 − q) / (1 − (1 − s)·q). Under the last two, a year with q = 1 ends at once.
    If the last q is below 1, a q of 1 follows it, with a warning when that moves a result.
    """

    def __init__(
        self, q: ArrayLike, start_age: int = 0, fractional: str = "udd", name: str = ""
    ) -> None:
        self.start_age = checks.whole(start_age, "start_age", 0, MAX_AGE)
        self.q = by_age(q, "q", self.start_age, checks.PROBABILITY)
        self.fractional = checks.choice(fractional, "fractional rule", FRACTIONAL_RULES)
        self.name = checks.instance(name, str, "name", "text")
        self._tabulate(self.q, fractional, abrupt=fractional != "udd")

    @staticmethod
    def from_lx(
        lx: ArrayLike, start_age: int = 0, fractional: str = "udd", name: str = ""
    ) -> LifeTable:
        """From the number of survivors at each age: qₓ = 1 − lₓ₊₁ / lₓ.

        A last lₓ above 0 leaves the table open at that age.
        """
        first = checks.whole(start_age, "start_age", 0, MAX_AGE)
        alive = by_age(lx, "lx", first, checks.NON_NEGATIVE)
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
        """The table with q replaced by 1 − (1 − q)^factor or, for `of="q"`, min(factor·q, 1).

        A q of 1 stays 1, and the fractional rule is kept.
        """
        factor = checks.number(factor, "factor", checks.POSITIVE)
        if checks.choice(of, "quantity to scale", ("force", "q")) == "q":
            q = np.where(self.q == 1, 1.0, np.minimum(factor * self.q, 1.0))
        else:
            with np.errstate(divide="ignore"):
                q = -np.expm1(factor * np.log1p(-self.q))
        name = self.name and f"{self.name}, {of} times {factor:g}"
        return LifeTable(q, self.start_age, self.fractional, name)

    def __repr__(self) -> str:
        if type(self) is not LifeTable or not self.name:
            return super().__repr__()
        last = self.start_age + len(self.q) - 1
        return f"LifeTable({self.name!r}, ages {self.start_age} to {last}, {self.fractional})"
