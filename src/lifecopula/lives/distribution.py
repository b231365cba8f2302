"""What the engine may ask of the joint distribution of the lifetimes T₁, T₂, ...

Every event that a contract depends on is a weighted sum of boxes, where a box gives each lifetime
an interval:

    P(a₁ < T₁ ≤ b₁, a₂ < T₂ ≤ b₂, ...)

So a distribution need only give the probability of a box, its density in the time of one death, and
random draws. Calls take checked input, with NumPy's warnings off. Ages and other data on policies
are floats, or arrays with a value for each policy, which broadcast against the last axis of the
times.
"""

from __future__ import annotations

import math
from abc import abstractmethod
from collections.abc import Callable, Sequence
from typing import NamedTuple, Protocol, Self

import numpy as np

from ..copulas.fast_cdf import CdfFormulas
from ..mortality.closed_forms import MakehamForce, UniformDeaths
from ..mortality.survival_curve import SurvivalCurve
from ..numerics.arrays import largest
from ..numerics.dates import PaymentDates
from ..support.checks import Array, Numbers

# A time in years so short that it only separates a death just before a date from one on it.
INSTANT = 1e-10
# The cause of an exit by a model's shock. A table of decrements may have a "shock" of its own.
BY_SHOCK = "<shock>"


class DeathInterval(NamedTuple):
    """The life is alive at `after`, and dead at `by`. None leaves that end open."""

    after: Numbers | None = None
    by: Numbers | None = None

    def contains(self, time: Numbers) -> bool | Array:
        return (self.after is None or time > self.after) & (self.by is None or time <= self.by)


ANY_TIME = DeathInterval()
Box = Sequence[DeathInterval]
Boxes = Sequence[tuple[int, Box]]  # each with its weight


class Exit(NamedTuple):
    """`life` leaves at exactly `time`, by `cause` if one is named."""

    life: int
    time: Numbers
    cause: str | None = None


class Lifetimes(NamedTuple):
    """Simulated lifetimes, with a row for each life, and which of them a shock ended."""

    times: Array
    by_shock: Array


class SurvivalGrid(Protocol):
    """The curves that a book needs, each with a row for each date and a column for each policy.

    They are computed fast, and only to within `rounding_error`.
    """

    @property
    def rounding_error(self) -> Numbers: ...

    def all_alive(self) -> Array:
        """The probability that all the lives are alive."""

    def alive_with_other_at(self, life: int, time: Numbers) -> Array:
        """The probability that this life is alive, and that the other was alive at `time`.

        The rows for dates before `time` are not used, and may hold any number.
        """


class ClosedFormCouple(NamedTuple):
    """Two lives in a form that `engine/one_pass.py` can follow, from the first date of a grid."""

    closed_forms: Sequence[UniformDeaths | MakehamForce]
    scales: Sequence[Numbers]  # by which the survival of each closed form is multiplied
    survival: Callable[[int, Numbers], Array]  # a life's survival from the anchor to a time
    formulas: CdfFormulas
    rounding_error: float


# This is not an abstract base class, because isinstance is slow on those.
class JointDistribution:
    """The distribution of the lifetimes of some lives, who are all alive at time 0."""

    curves: Sequence[SurvivalCurve]  # each life's own mortality
    name: str  # for messages
    # If this is true, probabilities are counted from birth, and the caller divides them by the
    # probability that all the lives reach their ages at issue.
    is_from_birth = False
    is_independent = False
    is_precise = True  # whether tiny probabilities keep their relative accuracy
    is_costly = False  # whether each probability needs an integral
    is_slow_without_grid = False  # whether even two policies repay a grid
    has_ties = False  # whether two lives can die at one instant
    rows_at_once = 32_768  # how many policies one thread may hold
    # Whether NumPy takes steps so short that threads would only wait for each other.
    has_short_steps = False
    rounding_error: float  # about the absolute rounding error of a probability

    def __init_subclass__(cls) -> None:
        # A parent's grid describes the parent's probabilities. If a subclass inherited it, quotes
        # would follow the new distribution while large books quietly followed the old one.
        if "grid" not in vars(cls):
            cls.has_grid = JointDistribution.has_grid  # type: ignore[method-assign]

    @abstractmethod
    def box_probability(
        self, boxes: Boxes, exit: Exit | None = None, scale: Numbers = 1.0
    ) -> Numbers:
        """The weighted sum of the boxes' probabilities or, with an `exit`, of their densities.

        Its error is small relative to the result itself or, failing that, relative to `scale`.
        """

    @abstractmethod
    def take(self, rows: Array) -> Self:
        """The distribution for some of the policies."""

    @abstractmethod
    def draw(self, size: int, random: np.random.Generator) -> Lifetimes:
        """One random set of lifetimes for each of `size` policies."""

    @abstractmethod
    def survival_bound(self, life: int, t: Numbers) -> Numbers:
        """A cheap upper bound on the probability that one life is alive.

        It decides how far a sum must run, so it must keep its digits however small it is.
        """

    @property
    def has_grid(self) -> bool:
        return False

    def grid(self, dates: PaymentDates) -> SurvivalGrid:
        """The fast probabilities for a large book. This is called only if `has_grid`."""
        raise NotImplementedError

    @property
    def rows_on_grid(self) -> int:
        """How many policies one grid may hold."""
        return self.rows_at_once

    def closed_form_couple(self, start: Numbers) -> ClosedFormCouple | None:
        """The form that is faster still than a grid, if the distribution has one."""
        return None

    def curves_of(self, life: int) -> Sequence[SurvivalCurve]:
        """This life's own mortality, and any other that it may come to follow."""
        return (self.curves[life],)

    def row_data(self) -> list[Numbers]:
        """Everything that can differ between policies, by which identical ones are found."""
        return [x for curve in self._all_curves() for x in curve.row_data()]

    def kinks_per_year(self) -> int:
        """How many birthdays on tables each year holds. A mortality law has no such kinks."""
        return sum(curve.age_limits.birthday is not None for curve in self._all_curves())

    def kinks(self, start: Numbers, stop: Numbers) -> list[Array]:
        """Columns of times between `start` and `stop` at which probabilities are not smooth."""
        return [kink for curve in self._all_curves() for kink in kinks_of(curve, start, stop)]

    def _all_curves(self) -> list[SurvivalCurve]:
        return [curve for life in range(len(self.curves)) for curve in self.curves_of(life)]

    def _replace_attributes(self, **changes: object) -> Self:
        changed = object.__new__(type(self))
        changed.__dict__ = self.__dict__ | changes
        return changed


class DerivedDistribution(JointDistribution):
    """A distribution built on a `base`, from which it takes all that it does not change."""

    def __init__(self, base: JointDistribution) -> None:
        self.base, self.curves, self.name = base, base.curves, base.name
        self.is_from_birth, self.is_precise = base.is_from_birth, base.is_precise
        self.has_ties, self.is_costly = base.has_ties, base.is_costly
        self.rounding_error = base.rounding_error
        self.has_short_steps |= base.has_short_steps
        self.is_slow_without_grid = base.is_slow_without_grid
        self.rows_at_once = min(self.rows_at_once, base.rows_at_once)

    def take(self, rows: Array) -> Self:
        base = self.base.take(rows)
        return self._replace_attributes(base=base, curves=base.curves)

    @property
    def rows_on_grid(self) -> int:
        return self.base.rows_on_grid

    def survival_bound(self, life: int, t: Numbers) -> Numbers:
        return self.base.survival_bound(life, t)

    def curves_of(self, life: int) -> Sequence[SurvivalCurve]:
        return self.base.curves_of(life)

    def kinks(self, start: Numbers, stop: Numbers) -> list[Array]:
        return self.base.kinks(start, stop)


def kinks_of(curve: SurvivalCurve, start: Numbers, stop: Numbers) -> list[Array]:
    """Columns with one life's birthdays between two times or, for a law, its limiting age."""
    limits = curve.age_limits
    if limits.birthday is None:
        return [np.atleast_2d(limits.limit - curve.age)] if limits.limit < math.inf else []
    years = np.arange(math.ceil(max(largest(stop - start), 0.0)))[:, None]
    offset = (limits.birthday - curve.age) % 1
    return [np.atleast_2d(offset + (np.ceil(start - offset) + years))]


def one_life_box(life: int, interval: DeathInterval, lives: int) -> Boxes:
    """The box that constrains one life alone."""
    return [(1, [interval if k == life else ANY_TIME for k in range(lives)])]
