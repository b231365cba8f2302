"""The arithmetic of a table: ₜpₓ = l(x + t) / l(x), with a rule for l between whole ages."""

from __future__ import annotations

import copy
from collections.abc import Callable

import numpy as np

from ..numerics.acceleration import kernel, kernel_array, kernels_on
from ..numerics.arrays import anywhere
from ..numerics.probability import Probability
from ..support.checks import Array, Numbers, Range
from ..support.errors import InputError
from .age_limits import AgeLimits
from .closed_forms import UniformDeaths

FRACTIONAL_RULES = ("udd", "constant-force", "balducci")
Rows = int | Array
# Where a table ends abruptly, those who reach its last birthday are alive on it, and die this soon.
_INSTANT = 1e-12


class LxTable:
    """The survivors lₓ and deaths dₓ of one table or, if `q` has rows, of each cohort's table.

    `rule` is one of `FRACTIONAL_RULES`, or a function that gives the share still present from a row
    and the part of its year that has passed. `ends_abruptly` says whether those who reach a year
    with q = 1 all die at its first instant. The cohorts' columns are stored end to end.
    """

    def __init__(
        self,
        q: Array,
        start_age: int,
        rule: str | Callable[[Rows, Numbers], Array],
        ends_abruptly: bool,
    ) -> None:
        cohorts = np.atleast_2d(q)
        certain = np.flatnonzero(cohorts[0] == 1)
        kept = cohorts[:, : certain[0]] if certain.size else cohorts
        self.start_age, self.years, self.rule = start_age, kept.shape[1] + 1, rule
        # The table closes with a q of 1. One more row, with no survivors, serves every later time.
        rates = np.hstack([kept, np.ones((len(kept), 2))])
        alive = np.hstack([np.ones((len(kept), 1)), np.cumprod(1 - rates[:, :-1], axis=1)])
        if alive[:, -2].min() < 1e-280:
            raise InputError("the table's survivors fall below 1e-280: end it at an earlier age")
        self.q, self.alive, self.deaths = rates.ravel(), alive.ravel(), (alive * rates).ravel()
        self.offset: Array | None = None  # the row at which each life's own cohort starts
        end = start_age + self.years
        self._whole_ages = np.arange(start_age, end + 1.0)
        self.age_limits = AgeLimits(
            Range(start_age, end - 1) if ends_abruptly else Range(start_age, end, "low"),
            float(end),
            last_instant=end - 1.0 if ends_abruptly else None,
            closed_at=None if certain.size else end - 1.0,
            birthday=0.0,
        )

    def of_cohorts(self, cohorts: Array) -> LxTable:
        """The table in which each life follows the row of `q` at its own position."""
        chosen = copy.copy(self)
        chosen.offset = cohorts * (self.years + 1)
        return chosen

    def locate(self, t: Numbers, age: Numbers) -> tuple[Rows, Numbers]:
        """The row of the table at `age + t`, and the part of that year that has passed."""
        row: Rows = (int(age) if isinstance(age, float) else age.astype(np.intp)) - self.start_age
        part = age % 1 if isinstance(age, float) else age - np.floor(age)
        if not (isinstance(t, float) and t == 0):
            time = np.minimum(t, self.years)
            years = time.astype(np.intp)
            row, rest = row + years, time - years
            if anywhere(rest):
                part = part + rest
                birthdays = np.asarray(part >= 1, dtype=np.intp)
                row, part = row + birthdays, part - birthdays
        return row if self.offset is None else np.minimum(row, self.years) + self.offset, part

    def at(self, row: Rows, part: Numbers) -> Array:
        """The survivors at a `part` of the way through the year of age in `row`."""
        alive: Array = self.alive.take(row, mode="clip")
        if isinstance(part, float) and part == 0:
            return alive
        if not isinstance(self.rule, str):
            return np.asarray(alive * self.rule(row, part))
        if self.rule == "udd":
            return np.asarray(alive - part * self.deaths.take(row, mode="clip"))
        q = self.q.take(row, mode="clip")
        if self.rule == "constant-force":
            return np.asarray(alive * (1 - q) ** part)
        return np.asarray(alive * np.where(part == 0, 1.0, (1 - q) / (1 - (1 - part) * q)))

    def survival(self, t: Numbers, age: Numbers) -> Probability:
        if self.rule == "udd" and isinstance(age, float) and self.offset is None:
            # For one life with uniform deaths, l(x + t) is simply a linear interpolation.
            row = int(age) - self.start_age
            now = self.alive[row] - age % 1 * self.deaths[row]
            later = np.interp(t, self._whole_ages - age, self.alive)
            return Probability.of(np.minimum(later / now, 1.0))
        if kernels_on() and self.rule == "udd" and np.ndim(age) == 1:
            shape = np.shape(age)
            if np.shape(t)[1:] in ((1,), shape):
                offset = np.zeros(shape, np.intp) + (0 if self.offset is None else self.offset)
                table = (self.alive, self.deaths, self.years, offset)
                ages = kernel_array(age - self.start_age, shape)
                return Probability(*_uniform_deaths(*table, ages, kernel_array(t, np.shape(t))))
        later = self.at(*self.locate(t, age))
        return Probability.of(np.minimum(later / self.at(*self.locate(0.0, age)), 1.0))

    def uniform_deaths(self, start: Numbers, age: Numbers) -> UniformDeaths | None:
        """The closed form from `start` years after issue, if deaths are uniform."""
        if self.rule != "udd":
            return None
        last = self.years + (0 if self.offset is None else self.offset)
        scale = np.atleast_1d(1 / self.at(*self.locate(0.0, age)))
        columns = np.broadcast_arrays(*self.locate(start, age), last, scale)
        row, part, ends, scale = map(np.array, columns)
        return UniformDeaths(self.alive, self.deaths, row, ends, part, scale)

    def force(self, t: Numbers, age: Numbers) -> Array:
        row, part = self.locate(t, age)
        q = self.q.take(row, mode="clip")
        if self.rule == "constant-force":
            return np.asarray(-np.log1p(-q))
        return np.asarray(q / (1 - (part if self.rule == "udd" else 1 - part) * q))

    def time_at_survival(self, survival: Array, age: Numbers) -> Array | None:
        """The time at which survival falls to this level, where that has a closed form."""
        if not isinstance(self.rule, str):
            return None
        left = survival * self.at(*self.locate(0.0, age))
        first = 0 if self.offset is None else self.offset
        # Each life's own cohort is searched, by halves, for the last age with so many left.
        row = first + np.zeros(left.shape, np.intp)
        for step in 2 ** np.arange(self.years.bit_length())[::-1]:
            further = np.minimum(row + step, first + self.years - 1)
            row = np.where(self.alive[further] >= left, further, row)
        share, q = left / self.alive[row], self.q[row]
        if self.rule == "udd":
            part = (self.alive[row] - left) / self.deaths[row]
        elif self.rule == "constant-force":
            part = np.where(q < 1, np.log(share) / np.log1p(-q), _INSTANT)
        else:
            part = np.where(q < 1, (1 - q) * (1 / share - 1) / q, _INSTANT)
        return np.asarray(self.start_age + (row - first) + part - age)


@kernel
def _uniform_deaths(
    alive: Array, deaths: Array, last: int, offset: Array, ages: Array, times: Array
) -> tuple[Array, Array]:
    """The compiled form of `LxTable.survival`, for deaths that are uniform in each year.

    `ages` are counted from the table's first. `times` has one column for all policies, or one for
    each. The work is split into short loops because the processor then does them with SIMD.
    """
    p, q = np.empty((len(times), len(ages))), np.empty((len(times), len(ages)))
    now, own, rows = np.empty(len(ages)), np.empty(len(ages)), np.empty(len(ages), np.int32)
    for i in range(len(ages)):
        row = int(ages[i]) + offset[i]
        now[i] = alive[row] - (ages[i] - np.floor(ages[i])) * deaths[row]
    for k in range(len(times)):
        out, complement, shared = p[k], q[k], times[k, 0]
        for i in range(len(ages)):
            own[i] = shared
        for i in range(times.shape[1]):
            own[i] = times[k, i]
        # Whole years and parts of a year are added apart, so that the parts keep their digits.
        for i in range(len(ages)):
            time = min(own[i], last + 1.0)
            part = (ages[i] - np.floor(ages[i])) + (time - np.floor(time))
            years = min(np.floor(ages[i]) + np.floor(time) + np.floor(part), float(last))
            rows[i] = np.int32(years) + offset[i]
            own[i] = part - np.floor(part)
        for i in range(len(ages)):
            out[i] = alive[np.uint32(rows[i])] - own[i] * deaths[np.uint32(rows[i])]
        for i in range(len(ages)):
            out[i] = min(out[i] / now[i], 1.0)
            complement[i] = 1 - out[i]
    return p, q
