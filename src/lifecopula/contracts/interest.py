"""Interest: one level rate, or a curve of spot rates."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike

from ..numerics.arrays import bisect
from ..support import checks, labels
from ..support.checks import Array, Numbers, Range
from ..support.errors import InputError
from ..support.immutable import Immutable

_STEEPEST = 2.0  # the largest forward force of interest that a bootstrap tries


class Interest(Immutable):
    """A level rate of interest, or a curve of spot rates.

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

    See Also
    --------
    read_curve : Read a curve from a file.

    Notes
    -----
    The discount factor is v(t) = (1 + s(t))⁻ᵗ. On a curve the forward rate is constant between
    maturities, and the last spot rate holds beyond the last maturity.

    Examples
    --------
    >>> import lifecopula as lc
    >>> round(lc.Interest.from_nominal(0.06, 12).i, 6)
    0.061678
    >>> curve = lc.Interest.from_spot_rates([0.03, 0.04], maturities=[1, 10])
    >>> round(curve.discount(10), 6)
    0.675564
    """

    def __init__(
        self,
        rate: ArrayLike | None = None,
        spot_rates: ArrayLike | None = None,
        maturities: ArrayLike | None = None,
    ) -> None:
        if (rate is None) == (spot_rates is None) or (rate is not None and maturities is not None):
            raise InputError("Interest takes either one rate, or spot_rates with their maturities")
        self.rate = None if rate is None else checks.yearly_rate(rate, "interest")
        self.spot_rates: Array | None
        self.maturities: Array | None
        curve = (None, None) if spot_rates is None else _curve(spot_rates, maturities)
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
    def from_spot_rates(cls, rates: ArrayLike, maturities: ArrayLike | None = None) -> Interest:
        """Make a curve from spot rates s(t), so that v(t) = (1 + s(t))⁻ᵗ.

        Parameters
        ----------
        rates : array or Series
            Effective yearly spot rates.
        maturities : array, optional
            Their rising maturities, in years. By default they are the labels of a Series, or else
            1, 2, 3 and so on.

        Returns
        -------
        Interest
            The curve.
        """
        return cls(spot_rates=rates, maturities=maturities)

    @property
    def i(self) -> Numbers:
        """The effective yearly rate."""
        if self.rate is None:
            raise InputError("a curve of spot rates has no single rate: use .discount(t)")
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
            The value now of 1 that is paid at `t`.
        """
        t = checks.numbers(t, "t", checks.NON_NEGATIVE)
        checks.common_shape("t and the rate", [t, self.rate])
        exponent = SpotCurve(self).exponent(t) if self.rate is None else self.delta * t
        return checks.unwrap(np.exp(-exponent))


class SpotCurve:
    """The arithmetic of a curve, on unchecked times from its start."""

    def __init__(self, interest: Interest) -> None:
        self.knots = np.append(0.0, np.asarray(interest.maturities))
        self._exponents = self.knots * np.log1p(np.append(0.0, np.asarray(interest.spot_rates)))
        self._last = self._exponents[-1] / self.knots[-1]

    def exponent(self, t: Numbers) -> Array:
        """−log v(t)."""
        within = np.interp(t, self.knots, self._exponents)
        return np.asarray(np.where(t > self.knots[-1], t * self._last, within))

    def force(self, t: Numbers) -> Array:
        forwards = np.append(np.diff(self._exponents) / np.diff(self.knots), self._last)
        return np.asarray(forwards[np.searchsorted(self.knots[1:], t, side="right")])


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


def _curve(rates: ArrayLike, maturities: ArrayLike | None) -> tuple[Array, Array]:
    spots = checks.yearly_rate(rates, "a spot rate")
    if isinstance(spots, float) or spots.ndim != 1 or not spots.size:
        raise InputError("spot rates must be a list with one rate for each maturity")
    given = np.arange(1, spots.size + 1) if maturities is None else maturities
    if (
        maturities is None
        and (labelled := labels.numeric_labels(rates, "spot rates", "maturities")) is not None
    ):
        given, spots = np.sort(labelled), checks.read_only(spots[np.argsort(labelled)])
    times = np.asarray(checks.numbers(given, "a maturity", checks.POSITIVE))
    labels.require_aligned("the rates and maturities", [spots, times])
    if times.shape != spots.shape or (np.diff(times) <= 0).any():
        raise InputError(f"{spots.size} spot rates need {spots.size} rising maturities: {times}")
    return spots, times


InterestLike = ArrayLike | Interest


def as_interest(interest: InterestLike) -> Interest:
    if interest is None:
        raise InputError("interest must be a yearly rate such as 0.05, or an lc.Interest, not None")
    return interest if isinstance(interest, Interest) else Interest(interest)
