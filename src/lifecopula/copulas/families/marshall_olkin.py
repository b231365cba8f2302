"""The Marshall–Olkin (common shock) family."""

from __future__ import annotations

from typing import ClassVar, Self

import numpy as np

from ...numerics.probability import Probability
from ...support import checks
from ...support.checks import PROBABILITY, Array, Numbers
from ..base import Copula, Side, Sides, TailDependence, within_bounds
from ..registry import register


@register("marshall-olkin")
class MarshallOlkin(Copula):
    """The Marshall–Olkin copula of two lives, which has no density.

    With `on="survival"` it is a model of a common shock.

    Parameters
    ----------
    alpha, beta : float
        The shares of the first and the second life's force of mortality that come from the shock,
        each from 0 to 1.

    Notes
    -----
    C(u, v) = min(u^(1 − α)·v, u·v^(1 − β)), and Kendall's tau is α·β / (α + β − α·β).

    References
    ----------
    Nelsen (2006). An Introduction to Copulas, second edition. Springer.

    Examples
    --------
    >>> import lifecopula as lc
    >>> round(lc.MarshallOlkin(0.5, 0.5).tau, 4)
    0.3333
    """

    parameters: ClassVar = {"alpha": PROBABILITY, "beta": PROBABILITY}
    alpha: float
    beta: float
    has_density = False
    _is_precise = True

    def __init__(self, alpha: float, beta: float) -> None:
        super().__init__(alpha, beta)

    @property
    def tau(self) -> float:
        product = self.alpha * self.beta
        return product / (self.alpha + self.beta - product) if product else 0.0

    @property
    def spearman(self) -> float:
        product = self.alpha * self.beta
        return 3 * product / (2 * self.alpha + 2 * self.beta - product) if product else 0.0

    @property
    def tail_dependence(self) -> TailDependence:
        return TailDependence(float(self.alpha == self.beta == 1), min(self.alpha, self.beta))

    @classmethod
    def from_tau(cls, tau: float) -> Self:
        """Make the symmetric member that has a given Kendall's tau.

        Parameters
        ----------
        tau : float
            Kendall's tau, from 0 to 1.

        Returns
        -------
        MarshallOlkin
            The copula with α = β = 2τ / (1 + τ).
        """
        tau = checks.number(tau, "the tau of MarshallOlkin", PROBABILITY)
        return cls(2 * tau / (1 + tau), 2 * tau / (1 + tau))

    @property
    def _is_independent(self) -> bool:
        return self.alpha == 0 or self.beta == 0

    def _orthant(self, sides: Sides, lives: int, scale: Numbers = 1.0) -> Array:
        if len(sides) == 1:
            return next(iter(sides.values())).probability
        (u, u_above), (v, v_above) = sides[0], sides[1]
        log_u, log_v = u.log(), v.log()
        shock = np.minimum(-self.alpha * log_u, -self.beta * log_v)
        if u_above and v_above:
            value = u.q * v.q - np.exp(log_u + log_v + shock) * np.expm1(-shock)
        elif u_above or v_above:
            below, log_above = (v, log_u) if u_above else (u, log_v)
            value = -below.p * np.expm1(log_above + shock)
        else:
            value = np.minimum(u.p ** (1 - self.alpha) * v.p, u.p * v.p ** (1 - self.beta))
        return within_bounds(value, sides)

    def _conditional_orthant(self, given: int, at: Probability, sides: Sides, lives: int) -> Array:
        (side,) = sides.values()
        own, other = (self.alpha, self.beta) if given == 0 else (self.beta, self.alpha)
        log_u, log_v = at.log(), side.u.log()
        cumulative_hazard = np.where(
            other * log_v >= own * log_u,
            (other - 1) * log_v,
            own * log_u - log_v - np.log1p(-own),
        )
        value = Side(Probability.of_survival(cumulative_hazard), side.above).probability
        return np.where(side.u.p == 0, side.probability, value)

    def _sample(self, n: int, dim: int, random: np.random.Generator) -> Array:
        shares = np.array([self.alpha, self.beta])
        own = random.standard_exponential((n, 2)) / (1 - shares)
        shock = random.standard_exponential((n, 1)) / shares
        return np.asarray(np.exp(-np.minimum(own, shock)))
