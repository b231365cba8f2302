"""Conversions to and from the `copulae` package."""

from __future__ import annotations

import copy
import math
from typing import Any

import numpy as np

from ..support.checks import Array
from ..support.errors import InputError, import_extra, warn
from .base import Copula
from .families.clayton import Clayton
from .families.frank import Frank
from .families.gaussian import Gaussian
from .families.gumbel import Gumbel
from .families.independence import Independence
from .families.student import StudentT

_SHARED: dict[str, type[Copula]] = {
    "ClaytonCopula": Clayton,
    "GumbelCopula": Gumbel,
    "FrankCopula": Frank,
}


class Wrapped(Copula):
    """A foreign copula object, used through its `cdf`."""

    def __init__(self, source: Any) -> None:
        # It is copied, so that fitting the original later changes nothing here.
        self.source = copy.deepcopy(source)

    @property
    def max_lives(self) -> float:
        return int(self.source.dim)

    def cdf(self, u: Array) -> Array:  # type: ignore[override]
        # One spare row, because copulae 0.8 fails on a single point with NumPy 2.4.
        points = np.ones((len(u) + 1, self.source.dim))
        points[:-1, : u.shape[1]] = u
        points[-1] = 0.5
        try:
            return np.asarray(self.source.cdf(points), dtype=float).ravel()[:-1]
        except NotImplementedError as error:
            raise InputError(f"{self!r} cannot be priced: its cdf is not implemented") from error
        except InputError:
            raise
        except Exception as error:
            raise InputError(f"the cdf of {self!r} failed: {error!r}") from error

    def __repr__(self) -> str:
        return f"from_copulae({type(self.source).__name__}, dim={self.source.dim})"


def from_copulae(obj: Any) -> Copula:
    """Convert an object of the `copulae` package, so that it can be priced.

    Parameters
    ----------
    obj : object
        A copula of that package, or anything else with `cdf` and `dim`.

    Returns
    -------
    Copula
        Our own class if both packages have the family. Any other object is copied and used through
        its `cdf`.

    Examples
    --------
    >>> import lifecopula as lc
    >>> import copulae
    >>> lc.from_copulae(copulae.GumbelCopula(1.5, dim=2))
    Gumbel(theta=1.5)
    """
    if not (hasattr(obj, "cdf") and hasattr(obj, "dim")):
        raise InputError(f"expected a copulae object, which has cdf and dim, not {obj!r}")
    kind = type(obj).__name__ if type(obj).__module__.startswith("copulae.") else ""
    if kind == "IndepCopula":
        return Independence()
    if kind in _SHARED:
        theta = float(obj.params)
        if math.isnan(theta):
            raise InputError(f"this {kind} has no theta yet: give it one, or use lc.fit_copula")
        if (
            _SHARED[kind].parameters["theta"].contains(theta)
            and _SHARED[kind](theta).max_lives >= obj.dim
        ):
            return _SHARED[kind](theta)
    if kind == "StudentCopula" and obj.dim == 2:
        return StudentT(obj.params.rho[0], obj.params.df)
    if kind == "GaussianCopula":
        correlations = np.unique(obj.params)
        if len(correlations) == 1 and (obj.dim == 2 or correlations[0] >= 0):
            return Gaussian(correlations[0])
        warn("copulae simulates this Gaussian cdf: values vary between runs in the fifth digit")
    if kind == "MarginalCopula":
        raise InputError("a MarginalCopula has margins of its own: convert the copula inside it")
    wrapped = Wrapped(obj)
    # A cdf that does not work should fail here, rather than in the middle of a valuation.
    wrapped.cdf(np.array([[0.3, 0.6]]))
    return wrapped


def to_copulae(copula: Copula, dim: int = 2) -> Any:
    """Convert a copula to an object of the `copulae` package, which needs the extra `copulae`.

    Parameters
    ----------
    copula : Copula
        An `Independence`, `Clayton`, `Gumbel`, `Frank`, `Gaussian` or `StudentT`.
    dim : int, default 2
        The number of lives.

    Returns
    -------
    object
        The same copula in that package.
    """
    copulae = import_extra("copulae", "copulae")
    if isinstance(copula, Wrapped):
        return copy.deepcopy(copula.source)
    if type(copula) not in (Independence, Gaussian, StudentT, *_SHARED.values()):
        raise InputError(f"copulae has no family like {copula!r}")
    copula._require_lives(dim)
    if copula._is_independent:
        return copulae.IndepCopula(dim)
    if isinstance(copula, StudentT):
        student = copulae.StudentCopula(dim)
        student.params = np.array([copula.df, copula.rho])
        return student
    (parameter,) = copula._arguments().values()
    if isinstance(copula, Gaussian):
        gaussian = copulae.GaussianCopula(dim)
        gaussian.params = np.full(dim * (dim - 1) // 2, parameter)
        return gaussian
    return getattr(copulae, f"{type(copula).__name__}Copula")(parameter, dim)
