"""Values that change by policy year."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike

from ..support import checks, labels
from ..support.checks import NON_NEGATIVE, Numbers, Range
from ..support.errors import InputError
from ..support.immutable import Immutable


class Schedule(Immutable):
    """A value for each policy year from issue, of which the last continues.

    It can be the `amount` of a benefit or of the premiums, an expense that recurs, or `lapse`. A
    plain list in those places means several policies instead.

    Parameters
    ----------
    values : list or Series
        The values in policy years 1, 2 and so on. The labels of a Series are the policy years.
    scale : float or array, default 1
        A multiple of all the values. An array means several policies. `schedule * 1000` sets it
        too.

    Notes
    -----
    A payment belongs to the policy year in which its period starts, and a pure endowment belongs to
    the year that it ends.

    Examples
    --------
    >>> import lifecopula as lc
    >>> couple = lc.JointModel(["tmi-2019-male", "tmi-2019-female"]).at(45, 42)
    >>> falling = lc.Schedule([3, 2, 1]) * 10_000
    >>> round(lc.present_value(lc.Insurance("joint", falling, term=3), couple, 0.05), 2)
    261.88
    """

    # This makes NumPy leave `array * schedule` to us, so that it gives one schedule.
    __array_ufunc__ = None

    def __init__(self, values: ArrayLike, scale: ArrayLike = 1) -> None:
        given = checks.numbers(values, "a value of a Schedule", NON_NEGATIVE)
        if isinstance(given, float) or given.ndim != 1 or not given.size:
            raise InputError(f"a Schedule takes a list with a value for each year, not {values!r}")
        years = labels.numeric_labels(values, "a Schedule", "policy years")
        if years is not None:
            order = np.argsort(years)
            if years.min() > 1 or not np.array_equal(
                years[order], years.min() + np.arange(len(years))
            ):
                raise InputError(f"a Schedule's labels must be the policy years 1, 2, ...: {years}")
            given = given[order]
        self.values = checks.read_only(given)
        self.scale = checks.numbers(scale, "the scale of a Schedule", NON_NEGATIVE)

    def __mul__(self, factor: ArrayLike) -> Schedule:
        return Schedule(self.values, self.scale * checks.numbers(factor, "a Schedule's factor"))

    __rmul__ = __mul__


AmountLike = ArrayLike | Schedule
Amount = Numbers | Schedule


def as_amount(value: AmountLike, name: str, allowed: Range = NON_NEGATIVE) -> Amount:
    return value if isinstance(value, Schedule) else checks.numbers(value, name, allowed)


def size_of(amount: Amount) -> Numbers:
    """The part of an amount that differs between policies."""
    return amount.scale if isinstance(amount, Schedule) else amount
