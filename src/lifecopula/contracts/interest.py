"""Interest: one level rate, a curve of spot rates, or a random rate."""

from __future__ import annotations

from collections.abc import Iterable

import numpy as np
from numpy.typing import ArrayLike

from ..numerics.arrays import bisect
from ..support import checks, labels
from ..support.checks import Array, Numbers, Range
from ..support.errors import InputError, warn
from ..support.immutable import Immutable, replaced
from .discounting import BondPrices, Curve, SpotCurve
from .short_rates import CoxIngersollRoss, ShortRate, Vasicek

EXTRAPOLATIONS = ("spot", "forward")
_PRICES = Range(0, 10, "neither")
_STEEPEST = 2.0  # the largest forward force of interest that a bootstrap tries


class Interest(Immutable):
    """A level rate of interest, a curve of spot rates, or a random rate.

    A plain number serves wherever interest is taken. Use this class for a curve, or to convert a
    rate.

    Parameters
    ----------
    rate : float or array, optional
        An effective yearly rate above −1, such as 0.05 for 5%.
    spot_rates : array or Series, optional
        Effective yearly spot rates, in place of `rate`.
    maturities : array, optional
        The rising maturities of the spot rates, in years. By default they are the labels of a
        Series, or else 1, 2, 3 and so on.
    extrapolate : {"spot", "forward"}, optional
        Past the last maturity, whether the last spot rate holds or the last forward rate. By
        default it is the spot rate, with a warning where that matters.

    See Also
    --------
    read_curve : Read a curve from a file.

    Notes
    -----
    The discount factor is v(t) = (1 + s(t))⁻ᵗ. On a curve the forward rate is constant between
    maturities.

    Examples
    --------
    >>> import lifecopula as lc
    >>> round(lc.Interest.from_nominal(0.06, 12).i, 6)
    0.061678
    >>> curve = lc.Interest.from_spot_rates([0.03, 0.04], maturities=[1, 10])
    >>> round(curve.discount(10), 6)
    0.675564
    """

    _is_bare_list = False  # whether the user gave these rates as a plain list

    def __init__(
        self,
        rate: ArrayLike | None = None,
        spot_rates: ArrayLike | None = None,
        maturities: ArrayLike | None = None,
        extrapolate: str | None = None,
    ) -> None:
        if (rate is None) == (spot_rates is None) or (rate is not None and maturities is not None):
            raise InputError("Interest takes either one rate, or spot_rates with their maturities")
        if extrapolate is not None and rate is not None:
            raise InputError("extrapolate is for a curve, and a level rate holds for ever")
        self.extrapolate = (
            None
            if extrapolate is None
            else checks.choice(extrapolate, "extrapolation", EXTRAPOLATIONS)
        )
        self.rate = None if rate is None else checks.yearly_rate(rate, "interest")
        self.spot_rates: Array | None
        self.maturities: Array | None
        curve = (None, None) if spot_rates is None else _spot_rates(spot_rates, maturities)
        self.spot_rates, self.maturities = curve

    @classmethod
    def from_force(cls, delta: ArrayLike) -> Interest:
        """Make a level rate from the force of interest, by i = exp(δ) − 1.

        Parameters
        ----------
        delta : float or array
            The yearly force of interest, δ.

        Returns
        -------
        Interest
            The equivalent effective rate.
        """
        return cls(np.expm1(checks.numbers(delta, "delta", Range(-30, 30))))

    @classmethod
    def from_nominal(cls, rate: ArrayLike, frequency: int) -> Interest:
        """Make a level rate from a nominal one, by i = (1 + i⁽ᵐ⁾/m)ᵐ − 1.

        Parameters
        ----------
        rate : float or array
            The nominal yearly rate, i⁽ᵐ⁾.
        frequency : int
            The number of conversions a year, m.

        Returns
        -------
        Interest
            The equivalent effective rate.
        """
        m = checks.whole(frequency, "frequency", 1)
        nominal = checks.numbers(rate, "the nominal rate", Range(-m, closed="neither"))
        return cls.from_force(m * np.log1p(nominal / m))

    @classmethod
    def from_discount(cls, rate: ArrayLike, frequency: int = 1) -> Interest:
        """Make a level rate from a rate of discount, by i = (1 − d⁽ᵐ⁾/m)⁻ᵐ − 1.

        Parameters
        ----------
        rate : float or array
            The nominal yearly rate of discount, d⁽ᵐ⁾.
        frequency : int, default 1
            The number of conversions a year, m.

        Returns
        -------
        Interest
            The equivalent effective rate.
        """
        m = checks.whole(frequency, "frequency", 1)
        nominal = checks.numbers(rate, "the discount rate", Range(high=m, closed="neither"))
        return cls.from_force(-m * np.log1p(-nominal / m))

    @classmethod
    def from_spot_rates(
        cls, rates: ArrayLike, maturities: ArrayLike | None = None, extrapolate: str | None = None
    ) -> Interest:
        """Make a curve from spot rates s(t), so that v(t) = (1 + s(t))⁻ᵗ.

        Parameters
        ----------
        rates : array or Series
            Effective yearly spot rates.
        maturities : array, optional
            Their rising maturities, in years. By default they are the labels of a Series, or else
            1, 2, 3 and so on.
        extrapolate : {"spot", "forward"}, optional
            Past the last maturity, whether the last spot rate holds or the last forward rate. By
            default it is the spot rate, with a warning where that matters.

        Returns
        -------
        Interest
            The curve.
        """
        return cls(spot_rates=rates, maturities=maturities, extrapolate=extrapolate)

    @classmethod
    def from_yearly_rates(cls, rates: ArrayLike, extrapolate: str = "forward") -> Interest:
        """Make a curve from the rate that is earned in each year.

        Parameters
        ----------
        rates : array or Series
            The effective rates of the years 1, 2, 3 and so on. The labels of a Series must be
            consecutive years, of which the first starts now.
        extrapolate : {"forward", "spot"}, default "forward"
            After the last year, whether its own rate holds, or the mean rate of all the years.

        Returns
        -------
        Interest
            The curve with v(n) = 1 / ((1 + i₁)·(1 + i₂)···(1 + iₙ)).

        Examples
        --------
        >>> import lifecopula as lc
        >>> lc.Interest.from_yearly_rates([0.03, 0.05]).discount([1, 2, 3]).round(4)
        array([0.9709, 0.9246, 0.8806])
        """
        yearly = np.atleast_1d(checks.yearly_rate(rates, "a year's rate"))
        years = labels.numeric_labels(rates, "yearly rates", "years")
        if yearly.ndim > 1 or (years is not None and (np.diff(np.sort(years)) != 1).any()):
            raise InputError("yearly rates must be a list with one rate for each consecutive year")
        logs = np.cumsum(np.log1p(yearly if years is None else yearly[np.argsort(years)]))
        return cls.from_spot_rates(np.expm1(logs / np.arange(1, len(logs) + 1)), None, extrapolate)

    @classmethod
    def from_discount_factors(
        cls, factors: ArrayLike, maturities: ArrayLike | None = None, extrapolate: str | None = None
    ) -> Interest:
        """Make a curve from the prices of bonds that each pay 1, and no coupons.

        Parameters
        ----------
        factors : array or Series
            The discount factors v(t), such as 0.95. One of 1 may stand at a maturity of 0.
        maturities : array, optional
            Their rising maturities, in years. By default they are the labels of a Series, or else
            1, 2, 3 and so on.
        extrapolate : {"spot", "forward"}, optional
            Past the last maturity, whether the last spot rate holds or the last forward rate. By
            default it is the spot rate, with a warning where that matters.

        Returns
        -------
        Interest
            The curve.
        """
        prices = checks.numbers(factors, "a discount factor, such as 0.95,", _PRICES)
        prices, times = _by_maturity(factors, prices, maturities, "discount factors")
        if times[0] == 0 and prices[0] != 1:
            raise InputError(f"the discount factor at a maturity of 0 is 1, not {prices[0]:g}")
        if prices[0] == 1 and times[0] == 1 and maturities is None:
            warn(
                "the first discount factor is 1, and is taken as that of one year: if it is "
                "today's, leave it out, or give the maturities"
            )
        later = times > 0
        rates = np.expm1(-np.log(prices[later]) / times[later])
        return cls.from_spot_rates(rates, times[later], extrapolate)

    @staticmethod
    def vasicek(rate: float, speed: float, mean: float, volatility: float) -> Interest:
        """Make Vasicek's random force of interest, dr = speed·(mean − r)·dt + volatility·dW.

        Parameters
        ----------
        rate : float
            The force of interest today.
        speed : float
            How fast it reverts to its mean, for each year.
        mean : float
            The force to which it reverts.
        volatility : float
            The standard deviation of its changes, for each √year.

        Returns
        -------
        Interest
            Random interest, which is independent of the lifetimes. An expected value uses its bond
            prices, and `simulate` and `variance` include its randomness.

        Examples
        --------
        >>> import lifecopula as lc
        >>> round(lc.Interest.vasicek(0.0425, 0.5, 0.055, 0.02).discount(10), 6)
        0.59479
        """
        return RandomInterest(Vasicek(rate, speed, mean, volatility))

    @staticmethod
    def cir(rate: float, speed: float, mean: float, volatility: float) -> Interest:
        """Make the force of Cox, Ingersoll and Ross, dr = speed·(mean − r)·dt + volatility·√r·dW.

        Parameters
        ----------
        rate : float
            The force of interest today.
        speed : float
            How fast it reverts to its mean, for each year.
        mean : float
            The force to which it reverts.
        volatility : float
            The multiple of √r in the standard deviation of its changes. The force is never below 0.

        Returns
        -------
        Interest
            Random interest, which is independent of the lifetimes. An expected value uses its bond
            prices, and `simulate` and `variance` include its randomness.
        """
        return RandomInterest(CoxIngersollRoss(rate, speed, mean, volatility))

    @property
    def i(self) -> Numbers:
        """The effective yearly rate."""
        if self.rate is None:
            raise InputError(
                "a curve of spot rates, or a random rate, has no single rate: use .discount(t)"
            )
        return self.rate

    @property
    def v(self) -> Numbers:
        """The discount factor 1 / (1 + i)."""
        return 1 / (1 + self.i)

    @property
    def d(self) -> Numbers:
        """The rate of discount i / (1 + i)."""
        return self.i / (1 + self.i)

    @property
    def delta(self) -> Numbers:
        """The force of interest δ = ln(1 + i)."""
        return checks.unwrap(np.log1p(self.i))

    def nominal(self, frequency: int) -> Numbers:
        """The nominal rate of interest, i⁽ᵐ⁾ = m·((1 + i)^(1/m) − 1).

        Parameters
        ----------
        frequency : int
            The number of conversions a year, m.

        Returns
        -------
        float or array
            The yearly rate.
        """
        m = checks.whole(frequency, "frequency", 1)
        return checks.unwrap(m * np.expm1(self.delta / m))

    def nominal_discount(self, frequency: int) -> Numbers:
        """The nominal rate of discount, d⁽ᵐ⁾ = m·(1 − v^(1/m)).

        Parameters
        ----------
        frequency : int
            The number of conversions a year, m.

        Returns
        -------
        float or array
            The yearly rate.
        """
        m = checks.whole(frequency, "frequency", 1)
        return checks.unwrap(-m * np.expm1(-self.delta / m))

    def discount(self, t: ArrayLike) -> Numbers:
        """The discount factor, v(t).

        Parameters
        ----------
        t : float or array
            Years from now.

        Returns
        -------
        float or array
            The value now of 1 that is paid at `t`. For a random rate it is the mean.
        """
        t = checks.numbers(t, "t", checks.NON_NEGATIVE)
        checks.common_shape("t and the rate", [t, self.rate])
        exponent = curve.exponent(t) if (curve := curve_of(self)) else self.delta * t
        return checks.unwrap(np.exp(-exponent))


class RandomInterest(Interest):
    """The bond prices of a random short rate. Made by `Interest.vasicek` and `Interest.cir`.

    `shift` moves every effective spot rate, for a sensitivity.
    """

    def __init__(self, model: ShortRate, shift: float = 0.0) -> None:
        self.model = checks.instance(model, ShortRate, "model", "a model of the short rate")
        self.shift = checks.number(shift, "shift")
        self.rate = self.spot_rates = self.maturities = self.extrapolate = None

    def __repr__(self) -> str:
        name = "vasicek" if isinstance(self.model, Vasicek) else "cir"
        call = f"Interest.{name}({repr(self.model).partition('(')[2]}"
        return f"{call}, with spot rates moved by {self.shift:+g}" if self.shift else call


def curve_of(interest: Interest) -> Curve | None:
    """The arithmetic of interest that is not level."""
    if isinstance(interest, RandomInterest):
        return BondPrices(interest.model, interest.shift)
    if interest.spot_rates is None or interest.maturities is None:
        return None
    return SpotCurve(interest.spot_rates, interest.maturities, interest.extrapolate)


def shifted(interest: Interest, by: float) -> Interest:
    """The same with the effective rate moved at every maturity."""
    if isinstance(interest, RandomInterest):
        return replaced(interest, shift=interest.shift + by)
    if interest.spot_rates is None:
        return replaced(interest, rate=interest.i + by)
    return replaced(interest, spot_rates=interest.spot_rates + by)


def spot_rates_from_par(yields: Array, maturities: Array, coupons: int) -> Array:
    """The spot rates at which a bond with each yield as its coupon is worth its face value.

    Coupons count back from the maturity, and a short first period earns its share of one. So a bill
    earns simple interest. Between maturities the forward rate is level, as in `SpotCurve`.
    """
    knots, exponents = np.append(0.0, maturities), np.zeros(len(maturities) + 1)
    for k, (rate, years) in enumerate(zip(yields, maturities, strict=True), 1):
        dates = years - np.arange(np.ceil(years * coupons - 1e-9))[::-1] / coupons
        paid = rate * np.diff(dates, prepend=0.0)
        paid[-1] += 1

        def is_below_par(
            forward: Array, k: int = k, dates: Array = dates, paid: Array = paid
        ) -> Array:
            exponents[k] = exponents[k - 1] + forward * (knots[k] - knots[k - 1])
            return np.asarray(
                paid @ np.exp(-np.interp(dates, knots[: k + 1], exponents[: k + 1])) < 1
            )

        forward = bisect(is_below_par, -_STEEPEST, _STEEPEST, steps=60)
        if abs(forward) > 0.999 * _STEEPEST:
            raise InputError(
                f"no curve gives the par yield of {rate:.4%} at {years:g} years after the shorter "
                "ones: check that yield and its unit"
            )
    return np.asarray(np.expm1(exponents[1:] / maturities))


def _spot_rates(rates: ArrayLike, maturities: ArrayLike | None) -> tuple[Array, Array]:
    spots = checks.yearly_rate(rates, "a spot rate")
    spots, times = _by_maturity(rates, spots, maturities, "spot rates")
    return spots, np.asarray(checks.numbers(times, "a maturity", checks.POSITIVE))


def _by_maturity(
    given: ArrayLike, values: Numbers, maturities: ArrayLike | None, name: str
) -> tuple[Array, Array]:
    """The checked `values` of a list or Series, in the order of their maturities, and those."""
    if isinstance(values, float) or values.ndim != 1 or not values.size:
        raise InputError(f"{name} must be a list with one for each maturity")
    if maturities is None:
        maturities = np.arange(1, values.size + 1)
        if (labelled := labels.numeric_labels(given, name, "maturities")) is not None:
            maturities, values = np.sort(labelled), checks.read_only(values[np.argsort(labelled)])
    times = np.asarray(checks.numbers(maturities, "a maturity", checks.NON_NEGATIVE))
    labels.require_aligned("the rates and maturities", [values, times])
    if times.shape != values.shape or (np.diff(times) <= 0).any():
        raise InputError(f"{values.size} {name} need {values.size} rising maturities: {times}")
    return values, times


InterestLike = ArrayLike | Interest


def as_interest(interest: InterestLike) -> Interest:
    if interest is None:
        raise InputError("interest must be a yearly rate such as 0.05, or an lc.Interest, not None")
    if isinstance(interest, Interest):
        return interest
    made = Interest(interest)
    made._is_bare_list = np.ndim(made.i) == 1 and np.size(made.i) > 1
    return made


def warn_if_meant_by_year(interest: Interest, terms: Iterable[object], times: Numbers) -> None:
    """Warn of a list with a rate for each year of one of the `terms`, or of a reserve's `times`."""
    if not interest._is_bare_list:
        return
    count, steps = np.size(interest.i), np.diff(np.ravel(times))
    if np.shape(times) == (count,) and (steps == 1).all():
        like = "t has years"
    elif np.ndim(times) == 0 and count in terms:
        like = "the term has years"
    else:
        return
    warn(
        f"interest has {count} rates, as many as {like}, but a list means {count} separate "
        "valuations, each at one level rate. For a rate in each year, use "
        "lc.Interest.from_yearly_rates, or pass lc.Interest(rates) if that is not meant"
    )
