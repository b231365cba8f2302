"""The interface of a mortality model, and the adjustments that apply to any model."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from ..numerics.arrays import bisect
from ..numerics.chance import Chance
from ..support import checks
from ..support.checks import Array, Numbers, Range
from ..support.errors import InputError, warn
from ..support.value import Value

if TYPE_CHECKING:
    from .table import LifeTable

DEATH = "death"


class Mortality(Value, ABC):
    """The mortality of one life: the base of every law and table."""

    # The private methods take checked input. `age` is the age at issue and `t` the time since.

    @property
    def _ages(self) -> Range:
        """The ages at which the life can be alive."""
        return checks.NON_NEGATIVE

    @property
    def _limit(self) -> float:
        """An age at and after which nobody is alive."""
        return self._ages.high

    @property
    def _ends_abruptly(self) -> bool:
        """Whether all who reach the highest age die at that instant."""
        return self._ages.includes_high

    @property
    def _closed_at(self) -> float | None:
        """The age at which a q of 1 was added to the user's table."""
        return None

    @property
    def _birthday(self) -> float | None:
        """An age at which the curve has a kink that recurs yearly."""
        return None

    @property
    def _is_select(self) -> bool:
        return False

    @property
    def causes(self) -> tuple[str, ...]:
        """The causes of exit: "death" alone, except in a `DecrementTable`."""
        return (DEATH,)

    @abstractmethod
    def _survival(self, t: Any, age: Any) -> Chance: ...

    @abstractmethod
    def _force(self, t: Any, age: Any) -> Array: ...

    def _share(self, cause: str, t: Any, age: Any) -> Any:
        """The probability that an exit at `t` is by `cause`."""
        return float(cause == DEATH)

    def _lifetime(self, survival: Array, age: Any) -> Array:
        """The time at which the survival curve falls to `survival`."""
        span = np.ones(np.broadcast_shapes(survival.shape, np.shape(age)))
        for _ in range(40):
            short = self._survival(span, age).p > survival
            if not short.any():
                break
            span[short] *= 4
        return bisect(lambda t: self._survival(t, age).p <= survival, 0.0, span, steps=48)

    def survival(self, t: ArrayLike, age: ArrayLike) -> Numbers:
        """ₜpₓ, the probability that a life aged `age` is alive `t` years later."""
        t = checks.numbers(t, "t", checks.NON_NEGATIVE)
        age = checks.numbers(age, "age", self._ages)
        checks.common_shape("t and age", [t, age])
        closed_at = self._closed_at
        if closed_at is not None and np.any(np.add(age, t) > closed_at + 1e-9):
            self._warn_closed()
        with np.errstate(all="ignore"):
            return checks.unwrap(self._survival(t, age).p)

    def force(self, age: ArrayLike) -> Numbers:
        """μₓ, the force of mortality. At a table's whole age, that of the year beginning there."""
        age = checks.numbers(age, "age", self._ages)
        if self._closed_at is not None and np.any(age >= self._closed_at):
            self._warn_closed()
        with np.errstate(all="ignore"):
            return checks.unwrap(self._force(0.0, age) + np.zeros_like(age))

    def _warn_closed(self) -> None:
        warn(
            "the table's last q is below 1, so it is closed by a q of 1 at age "
            f"{self._closed_at:g}, and the result depends on that. "
            "Extend the table, or end it with your own q of 1"
        )

    def scaled(self, factor: float) -> Mortality:
        """The model with its force of mortality times `factor`: ₜpₓ becomes (ₜpₓ)^factor."""
        return Adjusted(self, factor=factor)

    def shifted(self, years: float) -> Mortality:
        """The model that treats age x as x + `years`. Negative `years` make a setback."""
        return Adjusted(self, years=years)

    def to_table(
        self, start_age: int | None = None, last_age: int | None = None, fractional: str = "udd"
    ) -> LifeTable:
        """The life table with qₓ = 1 − ₁pₓ, and q = 1 at `last_age`.

        By default it runs from the first whole age until under 1e-16 of the lives are left.
        """
        from .table import MAX_AGE, LifeTable

        if self._is_select:
            raise InputError("a select table has one life table per issue age: use .selected(age)")
        first = math.ceil(self._ages.low)
        if start_age is not None:
            first = checks.whole(start_age, "start_age", first, self._ages.high)
        ages = np.arange(first, MAX_AGE + 1.0)
        ages = ages[self._ages.contains(ages)]
        if not ages.size:
            raise InputError(f"start_age must be {self._ages}, not {first}")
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


class Adjusted(Mortality):
    """A model with its force times `factor` and its ages moved by `years`."""

    def __init__(self, base: Mortality, factor: float = 1, years: float = 0) -> None:
        self.base = checks.instance(base, Mortality, "base", "a mortality law or table")
        self.factor = checks.number(factor, "factor", checks.POSITIVE)
        self.years = checks.number(years, "years", Range(high=base._ages.high, closed="neither"))

    @property
    def _ages(self) -> Range:
        ages = self.base._ages
        return Range(max(ages.low - self.years, 0.0), ages.high - self.years, ages.closed)

    @property
    def _limit(self) -> float:
        return self.base._limit - self.years

    @property
    def _ends_abruptly(self) -> bool:
        return self.base._ends_abruptly

    @property
    def _closed_at(self) -> float | None:
        return None if self.base._closed_at is None else self.base._closed_at - self.years

    @property
    def _birthday(self) -> float | None:
        return None if self.base._birthday is None else self.base._birthday - self.years

    @property
    def _is_select(self) -> bool:
        return self.base._is_select

    @property
    def causes(self) -> tuple[str, ...]:
        return self.base.causes

    def _survival(self, t: Any, age: Any) -> Chance:
        survival = self.base._survival(t, age + self.years)
        return survival if self.factor == 1 else Chance.surviving(-self.factor * survival.log())

    def _force(self, t: Any, age: Any) -> Array:
        return self.factor * self.base._force(t, age + self.years)

    def _share(self, cause: str, t: Any, age: Any) -> Any:
        return self.base._share(cause, t, age + self.years)
