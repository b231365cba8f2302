"""Independent lives."""

from __future__ import annotations

from typing import Self

from ...support import checks
from ...support.checks import Range
from ..base import ProductCopula, TailDependence
from ..registry import register


@register("independence")
class Independence(ProductCopula):
    """The copula of independent lives, C(u) = ∏ uᵢ, for any number of them.

    Examples
    --------
    >>> import lifecopula as lc
    >>> lc.Independence().cdf([0.5, 0.4])
    0.2
    """

    @property
    def tau(self) -> float:
        return 0.0

    @property
    def tail_dependence(self) -> TailDependence:
        return TailDependence(0.0, 0.0)

    @classmethod
    def from_tau(cls, tau: float) -> Self:
        checks.number(tau, "the tau of Independence", Range(0, 0))
        return cls()


INDEPENDENCE = Independence()
