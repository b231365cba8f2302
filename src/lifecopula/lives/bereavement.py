"""How a death changes the survivor's mortality."""

from __future__ import annotations

import reprlib
from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from ..mortality.base import Mortality
from ..mortality.loadings import underlying_name
from ..mortality.survival_curve import age_limits_of, as_mortality
from ..support import checks
from ..support.checks import Array, Numbers, Range
from ..support.errors import InputError, warn
from ..support.immutable import Immutable, replaced
from ..support.words import FEMALE, sex_in
from .sexes import look_swapped, sexes_in_names

_AGES = Range(0, 150)
HALF_LIVES = Range(1e-4, 1000)  # in years, from under an hour


class Bereavement(Immutable):
    """The rise in a survivor's mortality after the first of two deaths.

    Parameters
    ----------
    factors : float or array, optional
        The multiples of the survivor's force of mortality, with a row for each life as the survivor
        and a column for each band of time since the death. Without bands, one number or a pair will
        do. With `mortality` they are 1 by default. `ages` and `half_life` change the shape.
    until : list of float, default ()
        The ends of all bands but the last, in years since the death.
    mortality : list of two Mortality or str, optional
        The survivors' own tables, for the first life and then the second.
    ages : list of float, optional
        Rising ages of the survivor. `factors[life][j]` is then the factor at `ages[j]`, or its list
        by band. It is linear between those ages, and flat outside them.
    half_life : float or pair of float, optional
        The years in which the rise halves, in place of `until`. Each list of factors is then a pair
        (k₀, k∞): the factor at the death, and the one that lasts. Give one for both lives, or one
        for each.

    See Also
    --------
    ready_bereavement : Published and fitted factors.
    JointModel : Its argument `keep_tables` puts bereavement on tables of all lives.

    Notes
    -----
    After a death at s, the survivor's force at t is k·μ(t | s), where k is the factor at the
    attained age, d = t − s years after the death. Here μ is the survivor's own table if there is
    one. Otherwise it is the force that the model's copula gives, knowing the date of the death.
    With a half-life::

        k = k∞ + (k₀ − k∞)·2^(−d / half_life)

    References
    ----------
    Spreeuw and Owadally (2013). Investigating the broken-heart effect. Annals of Actuarial Science
    7(2), 236–257.

    Ji, Hardy and Li (2011). Markovian approaches to joint-life mortality. North American Actuarial
    Journal 15(3), 357–376.

    Examples
    --------
    >>> import lifecopula as lc

    Widowers die six times as fast for three months and 1.3 times after that, and widows 7 and 2.5
    times.

    >>> effect = lc.Bereavement([[6, 1.3], [7, 2.5]], until=[0.25])
    >>> tables = ["tmi-2019-male", "tmi-2019-female"]
    >>> couple = lc.JointModel(tables, bereavement=effect, keep_tables=True).at(65, 62)
    >>> round(lc.present_value(lc.Annuity("reversionary"), couple, 0.05), 3)
    2.514

    Factors that fall with age, and factors that decay with a half-life of six months:

    >>> by_age = lc.Bereavement([[1.8, 1.2], [1.5, 1.25]], ages=[62, 87])
    >>> decaying = lc.Bereavement([[4, 1.2], [3, 1.1]], half_life=0.5)
    """

    # Ready factors are for a man and a woman, and this says whose each row is. Any others simply
    # follow the order of the model's lives.
    _sexes: tuple[str, ...] | None = None

    def __init__(
        self,
        factors: ArrayLike | None = None,
        until: ArrayLike = (),
        mortality: Sequence[Mortality | str] | None = None,
        ages: ArrayLike | None = None,
        half_life: ArrayLike | None = None,
    ) -> None:
        shapes_factors = np.size(until) or ages is not None or half_life is not None
        if factors is None and (mortality is None or shapes_factors):
            raise InputError(
                "Bereavement needs factors, as in Bereavement([1.27, 1.15]), or else the "
                "survivors' mortality without bands, ages or a half-life"
            )
        self.until = band_ends(until, "until")
        self.ages = None if ages is None else factor_ages(ages, "ages")
        self.half_life = None if half_life is None else _half_life(half_life, self.until)
        self.factors = self._shaped(1 if factors is None else factors)
        if not self.factors[..., -1].all():
            which = "the last band's factor" if half_life is None else "the lasting factor"
            raise InputError(f"{which} must be above 0, or a survivor never dies")
        self.mortality = None if mortality is None else _survivors(mortality)

    def _shaped(self, factors: ArrayLike) -> Array:
        """The factors by life, by age if there are ages, and by band or as (k₀, k∞)."""
        columns = len(self.until) + 1 if self.half_life is None else 2
        shape = (2, columns) if self.ages is None else (2, len(self.ages), columns)
        allowed = [shape, shape[:-1], *([()] if self.ages is None else [])][
            : 3 if columns == 1 else 1
        ]
        try:
            found = f"shape {np.shape(factors)}" if np.shape(factors) not in allowed else ""
        except ValueError:
            found = "lists of unequal lengths"
        if found:
            raise InputError(
                f"factors needs {self._shape_in_words(columns)}, not {found}{self._example}"
            )
        given = checks.numbers(factors, "a factor", checks.NON_NEGATIVE)
        return checks.read_only(np.resize(given, shape))

    def _shape_in_words(self, columns: int) -> str:
        own = f"a column for each of the {columns} bands that until makes"
        if self.half_life is not None:
            own = "the pair of the factor at the death and the lasting one"
        if self.ages is None:
            return f"a row for each of the 2 lives and {own}"
        own = "one factor" if columns == 1 else f"a list with {own}"
        return f"a row for each of the 2 lives and, for each of the {len(self.ages)} ages, {own}"

    @property
    def _example(self) -> str:
        """A right call with the user's own bands, ages and half-life."""
        own: object = [4, 1.2] if self.half_life is not None else [2] * len(self.until) + [1.2]
        if self.ages is not None:
            own = [1.2 if own == [1.2] else own] * len(self.ages)
        given = {"until": self.until, "ages": self.ages, "half_life": self.half_life}
        named = [
            f"{name}={np.asarray(x).tolist()}"
            for name, x in given.items()
            if x is not None and np.size(x)
        ]
        return f": write it as in Bereavement({', '.join([str([own, own]), *named])})"


def by_sex(bereavement: Bereavement, sexes: Sequence[str]) -> Bereavement:
    """Factors with a row for each of two `sexes`, which will follow them in any model."""
    bereavement = replaced(bereavement)
    bereavement._sexes = tuple(sexes)
    return bereavement


def in_order_of(bereavement: Bereavement, sexes: Sequence[str]) -> Bereavement:
    """The bereavement for lives of these sexes, if its factors are by sex."""
    if bereavement._sexes in (None, tuple(sexes)):
        return bereavement
    assert bereavement._sexes is not None
    rows = [bereavement._sexes.index(sex) for sex in sexes]
    ordered = for_survivors(bereavement, rows, bereavement.mortality)
    if sorted(rows) == [0, 1]:
        ordered._sexes = tuple(sexes)
    return ordered


def on_tables(bereavement: Bereavement, tables: Sequence[Mortality]) -> Bereavement:
    """The bereavement for lives on these tables, whose names may give their sexes."""
    own, factors = bereavement._sexes, bereavement.factors
    if own is None or len(tables) != 2 or (factors[0] == factors[1]).all():
        return bereavement
    if sexes := sexes_in_names(tables):
        return in_order_of(bereavement, sexes)
    if look_swapped(tables, own) or all(sex_in(underlying_name(x)) == FEMALE for x in tables):
        warn(
            f"the ready factors of bereavement take the lives to be {' and '.join(own)}, in that "
            "order, which their mortality does not suggest: name each table for its sex, or give "
            "each life its own row of factors"
        )
    return bereavement


def for_survivors(
    bereavement: Bereavement, lives: Sequence[int], mortality: Sequence[Mortality] | None
) -> Bereavement:
    """The bereavement of a couple whose kth life has the factors of life `lives[k]` of this one."""
    rows, half_life = list(lives), bereavement.half_life
    return replaced(
        bereavement,
        factors=bereavement.factors[rows],
        mortality=mortality,
        half_life=half_life[rows] if isinstance(half_life, np.ndarray) else half_life,
    )


def band_ends(until: ArrayLike, name: str) -> Array:
    ends = np.atleast_1d(checks.numbers(until, name, checks.POSITIVE))
    if ends.ndim > 1 or (np.diff(ends) <= 0).any():
        raise InputError(f"{name} must be a rising list of years, not {until!r}")
    return checks.read_only(ends)


def factor_ages(ages: ArrayLike, name: str) -> Array:
    """The ages at which factors are given."""
    try:
        found = np.asarray(checks.numbers(ages, name, _AGES))
    except InputError:
        found = np.zeros(0)
    if found.ndim != 1 or len(found) < 2 or (np.diff(found) <= 0).any():
        raise InputError(
            f"{name} must be a rising list of two or more ages {_AGES}, as in {name}=[70, 90], "
            f"not {reprlib.repr(ages)}"
        )
    return found


def _half_life(given: ArrayLike, until: Array) -> Numbers:
    example = "Bereavement([[4, 1.2], [3, 1.1]], half_life=0.5)"
    if until.size:
        raise InputError(f"half_life takes the place of until, so give only one, as in {example}")
    try:
        years = checks.numbers(given, "half_life", HALF_LIVES)
    except InputError:
        years = np.zeros(0)
    if np.shape(years) not in ((), (2,)):
        raise InputError(
            f"half_life must be one number of years {HALF_LIVES}, or one for each life, as in "
            f"{example}, not {reprlib.repr(given)}"
        )
    return years


def _survivors(mortality: Sequence[Mortality | str]) -> tuple[Mortality, ...]:
    if not isinstance(mortality, list | tuple) or len(mortality) != 2:
        raise InputError(f"mortality must be a list of two, as [widowers, widows]: {mortality!r}")
    models = tuple(as_mortality(one, "a survivor's mortality") for one in mortality)
    if any(age_limits_of(model).is_select for model in models):
        raise InputError(
            "a survivor's table cannot be select, since nobody is selected on bereavement: use its "
            ".ultimate, and factors for the first years"
        )
    return models


NO_BEREAVEMENT = Bereavement(1)
