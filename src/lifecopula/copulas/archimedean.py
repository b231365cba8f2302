"""Archimedean copulas from a generator alone, for plugin authors."""

from __future__ import annotations

from typing import Any

import numpy as np

from ..numerics.arrays import bisect
from ..support.checks import Array
from ..support.errors import InputError
from . import numerical
from .base import Copula, Point


class Archimedean(Copula):
    """The base class of a family C(u) = φ⁻¹(φ(u₁) + φ(u₂) + ...), made from its generator φ.

    To add a family, subclass it, set `parameters` and define `generator`. Defining
    `inverse_generator` too makes it about fifty times as fast. Raise `max_lives` if φ⁻¹ is
    completely monotone.

    Parameters
    ----------
    *values : float
        The family's parameters, in the order of `parameters`.
    **named : float
        The same by name.

    References
    ----------
    Nelsen (2006). An Introduction to Copulas, second edition. Springer.

    Examples
    --------
    >>> import lifecopula as lc
    >>> class Rational(lc.Archimedean):
    ...     parameters = {"theta": lc.Range(1)}
    ...     def generator(self, u):
    ...         return (1 / u - 1) ** self.theta
    >>> round(Rational(2).tau, 4)
    0.6667
    """

    def generator(self, u: Array) -> Array:
        """The generator φ(u), which is convex and falls to φ(1) = 0.

        Parameters
        ----------
        u : array
            Probabilities from 0 to 1.

        Returns
        -------
        array
            φ at each of them.
        """
        raise InputError(f"{type(self).__name__} must define generator(self, u)")

    def inverse_generator(self, t: Array) -> Array:
        """The inverse of the generator, which by default is found by bisection.

        Parameters
        ----------
        t : array
            Values of at least 0.

        Returns
        -------
        array
            φ⁻¹ at each of them, which is 0 beyond φ(0).
        """
        # Searching on the log-odds keeps the digits of both u and 1 − u.
        odds = bisect(
            lambda x: self.generator(1 / (1 + np.exp(-x))) <= t, np.full(t.shape, -700.0), 38.0, 62
        )
        return np.where(odds < -699, 0.0, 1 / (1 + np.exp(-odds)))

    def _formula(self, u: Array) -> Any:
        return self.inverse_generator(np.where(u < 1, self.generator(u), 0.0).sum(axis=-1))

    def _cdf(self, point: Point, lives: int) -> Array:
        points = np.stack(np.broadcast_arrays(*(margin.p for margin in point.values())), axis=-1)
        return numerical.evaluate_inside(self, Archimedean._formula, points)

    @property
    def tau(self) -> float:
        """Kendall's tau, 1 + 4·∫φ(u)/φ′(u) du."""
        x, weights = np.polynomial.legendre.leggauss(96)
        angle = np.pi * (x + 1) / 2
        u = (1 - np.cos(angle)) / 2
        step = 1e-4 * np.minimum(u, 1 - u)
        with np.errstate(all="ignore"):
            ratio = 2 * step / np.log(self.generator(u + step) / self.generator(u - step))
        if np.isnan(ratio).any():
            raise InputError(f"the generator of {self!r} overflows or is not a number")
        return float(1 + np.pi * np.sum(weights * np.sin(angle) * ratio))
