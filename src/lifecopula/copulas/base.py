"""The copula interface. Whatever a family does not give is derived from its cdf."""

from __future__ import annotations

import functools
import inspect
import itertools
import math
import operator
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any, ClassVar, NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike

from ..numerics.probability import Probability, recompute_where
from ..support import checks
from ..support.checks import Array, Numbers, Range, Seed
from ..support.errors import InputError, ParameterCountError
from ..support.immutable import Immutable
from . import numerical
from .fast_cdf import INDEPENDENT, FastCdf, Transformed


class Side(NamedTuple):
    """The event that one life's uniform is on one side of a level: U ≤ u or, if `above`, U > u.

    A side for each of several lives makes an orthant, or for two lives a quadrant.
    """

    u: Probability
    above: bool

    @property
    def probability(self) -> Array:
        return self.u.q if self.above else self.u.p


Sides = Mapping[int, Side]
Point = Mapping[int, Probability]
Derivatives = tuple[Array, Array, Array]  # a value, its gradient and its Hessian, for each row


class Parameter(NamedTuple):
    value: float
    allowed: Range


class TailDependence(NamedTuple):
    """The limits of P(V ≤ u | U ≤ u) as u → 0, and of P(V > u | U > u) as u → 1."""

    lower: float
    upper: float


class _FamilySignature:
    """Shows `help()` a family's own parameters, which the shared constructor takes as *values."""

    def __get__(self, instance: object, family: type[Copula]) -> inspect.Signature | None:
        if family.__init__ is not Copula.__init__ or not family.parameters:
            return None
        kind = inspect.Parameter.POSITIONAL_OR_KEYWORD
        return inspect.Signature(
            [inspect.Parameter(x, kind, annotation=float) for x in family.parameters]
        )


class Copula(Immutable):
    """The base class of every copula.

    To add a family, subclass it, set `parameters`, and define `cdf(self, u)`, which gets a checked
    n × d array. The edges of the square, tau, sampling, densities and fitting then work without
    more code. A family may also define `tau`, `logpdf` or `sample` to make those exact, and raise
    `max_lives`.

    Parameters
    ----------
    *values : float
        The family's parameters, in the order of `parameters`.
    **named : float
        The same by name.

    Attributes
    ----------
    parameters : dict
        The `Range` of each parameter, by name.
    has_density : bool
        False for a family that puts probability on a curve, and so has no likelihood.

    See Also
    --------
    register : Make a family known by name.
    check_copula : Test a new family against the axioms.

    References
    ----------
    Nelsen (2006). An Introduction to Copulas, second edition. Springer.

    Examples
    --------
    >>> import lifecopula as lc
    >>> class Morgenstern(lc.Copula):
    ...     parameters = {"theta": lc.Range(-1, 1)}
    ...     def cdf(self, u):
    ...         return u.prod(axis=-1) * (1 + self.theta * (1 - u).prod(axis=-1))
    >>> round(Morgenstern(0.9).tau, 4)
    0.2
    """

    parameters: ClassVar[Mapping[str, Range]] = {}
    has_density: bool = True
    __signature__ = _FamilySignature()
    # Whether tiny probabilities keep their relative accuracy. A family that gives only a cdf loses
    # it in the subtraction.
    _is_precise: bool = False
    _is_exchangeable: bool = False  # whether the order of the lives is known not to matter
    # The range in which a fit searches, for a parameter whose extreme values make no difference.
    _search_ranges: ClassVar[Mapping[str, Range]] = {}

    def __init_subclass__(cls, **options: object) -> None:
        super().__init_subclass__(**options)
        own = vars(cls)
        cls.parameters = {
            name: allowed if isinstance(allowed, Range) else Range(*allowed)
            for name, allowed in cls.parameters.items()
        }
        if "cdf" in own:
            # A parent's closed forms do not describe the new formula.
            for name in _DERIVED_FROM_CDF:
                if name not in own:
                    setattr(cls, name, vars(Copula)[name])
            cls.cdf = _guarded(own["cdf"])  # type: ignore[method-assign]
        if "logpdf" in own:
            cls._log_density = _own_log_density  # type: ignore[method-assign]

    def __init__(self, *values: float, **named: float) -> None:
        names = list(self.parameters)
        given = dict(zip(names, values, strict=False)) | named
        if len(values) + len(named) != len(names) or set(given) != set(names):
            wanted = " and ".join(names) or "no parameters"
            got = ", ".join([*map(repr, values), *named]) or "nothing"
            raise InputError(f"{type(self).__name__} takes {wanted}, but got {got}")
        for name, allowed in self.parameters.items():
            setattr(
                self, name, checks.number(given[name], f"{type(self).__name__} {name}", allowed)
            )

    def _arguments(self) -> dict[str, Any]:
        if self.parameters:
            return {name: getattr(self, name) for name in self.parameters}
        return {name: value for name, value in vars(self).items() if not name.startswith("_")}

    @property
    def max_lives(self) -> float:
        """The most lives that this copula can join."""
        return 2

    def cdf(self, u: ArrayLike) -> Numbers:
        """The distribution function C(u), the probability that every Uᵢ is at most uᵢ.

        Parameters
        ----------
        u : array
            Probabilities from 0 to 1, with the lives on the last axis.

        Returns
        -------
        float or array
            C(u) for each point.

        Examples
        --------
        >>> import lifecopula as lc
        >>> round(lc.Clayton(2).cdf([0.3, 0.6]), 6)
        0.278543
        """
        point = self._point(u)
        with np.errstate(all="ignore"):
            sides = {life: Side(margin, False) for life, margin in point.items()}
            return checks.unwrap(self._simplest._orthant(sides, len(point)))

    def conditional(self, u: ArrayLike, given: int = 0) -> Numbers:
        """The distribution function of the other lives, given one life's uniform.

        Parameters
        ----------
        u : array
            Probabilities from 0 to 1, with the lives on the last axis.
        given : int, default 0
            The life whose uniform is known, counted from 0.

        Returns
        -------
        float or array
            The derivative of C with respect to that life's u, for each point.
        """
        point = self._point(u)
        lives = len(point)
        given = checks.whole(given, "given", 0, lives - 1)
        sides = {life: Side(margin, False) for life, margin in point.items() if life != given}
        with np.errstate(all="ignore"):
            return checks.unwrap(
                self._simplest._conditional_orthant(given, point[given], sides, lives)
            )

    def logpdf(self, u: ArrayLike) -> Numbers:
        """The log of the copula's density.

        Parameters
        ----------
        u : array
            Probabilities from 0 to 1, with the lives on the last axis.

        Returns
        -------
        float or array
            The log of the derivative of C with respect to every u. Where a u is 0 or 1 it is the
            limit, which may be infinite.

        Raises
        ------
        InputError
            If the copula has no density.
        """
        margins = list(self._point(u).values())
        simplest = self._simplest
        if not simplest.has_density:
            raise InputError(f"{self!r} has no density: it puts mass on a curve")
        edge = functools.reduce(np.logical_or, [(m.p == 0) | (m.q == 0) for m in margins])
        if edge.any() and not simplest._is_precise:
            raise InputError(f"the density of {self!r} is numerical: keep u strictly inside (0, 1)")

        def limit(*at: Probability) -> Array:
            near, nearer = (
                simplest._log_density([m.inside(x) for m in at]) for x in (1e-70, 1e-140)
            )
            return np.where(abs(nearer - near) < 1e-9, nearer, np.copysign(np.inf, nearer - near))

        with np.errstate(all="ignore"):
            return checks.unwrap(
                recompute_where(simplest._log_density(margins), edge, limit, *margins)
            )

    def sample(self, n: int, dim: int = 2, rng: Seed = None) -> Array:
        """Draw dependent uniforms at random.

        Parameters
        ----------
        n : int
            The number of draws.
        dim : int, default 2
            The number of lives.
        rng : int or numpy.random.Generator, optional
            A seed or a generator, which makes the result repeatable.

        Returns
        -------
        array
            A row for each draw and a column for each life.

        Examples
        --------
        >>> import lifecopula as lc
        >>> lc.Gumbel(2).sample(1000, rng=1).shape
        (1000, 2)
        """
        n = checks.whole(n, "n", 0, 1e9)
        dim = checks.whole(dim, "dim", 1, 1000)
        self._require_lives(dim)
        random = checks.generator(rng)
        if dim == 1:
            return random.random((n, 1))
        with np.errstate(all="ignore"):
            return self._simplest._sample(n, dim, random)

    @property
    def tau(self) -> float:
        """Kendall's tau of a pair of lives, 4·E[C(U, V)] − 1."""
        if self._is_precise and self.has_density:
            return numerical.smooth_kendall_tau(self.conditional)
        return numerical.kendall_tau(self.cdf)

    @property
    def spearman(self) -> float:
        """Spearman's rho of a pair of lives, 12·∫∫C(u, v) du dv − 3."""
        return 0.0 if self._is_independent else numerical.spearman_rho(self.cdf)

    @property
    def tail_dependence(self) -> TailDependence:
        """The lower and upper tail-dependence coefficients."""
        if not self._is_precise:
            return TailDependence(*numerical.tail_dependence(self.cdf))
        far = Probability.of(np.array([1e-140]))
        corners = [{0: side, 1: side} for side in (Side(far, False), Side(far.complement(), True))]
        with np.errstate(all="ignore"):
            shares = [self._simplest._orthant(sides, 2, 0.0) / far.p for sides in corners]
        return TailDependence(*(round(share.item(), 12) for share in shares))

    @classmethod
    def from_tau(cls, tau: float) -> Self:
        """Make the member of a one-parameter family that has a given Kendall's tau.

        Parameters
        ----------
        tau : float
            Kendall's tau, from −1 to 1.

        Returns
        -------
        Copula
            The member of this family.

        Raises
        ------
        InputError
            If the family cannot have that tau, or has several parameters.

        Examples
        --------
        >>> import lifecopula as lc
        >>> lc.Clayton.from_tau(0.5)
        Clayton(theta=2)
        """
        tau = checks.number(tau, "tau", Range(-1, 1))
        if len(cls.parameters) != 1:
            raise ParameterCountError(
                f"tau fixes exactly one parameter, but {cls.__name__} has {len(cls.parameters)}"
            )
        (allowed,) = cls.parameters.values()
        return cls(numerical.parameter_for_tau(lambda x: cls(x).tau, allowed, tau, cls.__name__))

    def _require_lives(self, lives: int) -> None:
        if lives > self.max_lives:
            raise InputError(f"{self!r} joins at most {self.max_lives:g} lives, not {lives}")

    def _require_all_lives(self, lives: int) -> None:
        """Like `_require_lives`, for a model, which must also have every life that is named."""
        self._require_lives(lives)

    def _point(self, u: ArrayLike) -> dict[int, Probability]:
        values = np.asarray(checks.numbers(u, "u", checks.PROBABILITY))
        if values.ndim == 0 or values.shape[-1] < 2:
            raise InputError(
                f"u needs two or more lives on its last axis, not shape {values.shape}"
            )
        self._require_lives(values.shape[-1])
        return {life: Probability.of(values[..., life]) for life in range(values.shape[-1])}

    # A built-in family may override the hooks below, and other packages reach them through
    # `CopulaEvaluator`. They take checked input, and run with NumPy's warnings off. A life that is
    # missing from a point or from the sides may take any value.

    @property
    def _is_independent(self) -> bool:
        return False

    @property
    def _simplest(self) -> Copula:
        """The copula that does the arithmetic, since most formulas are 0/0 at independence."""
        return PRODUCT if self._is_independent else self

    def _cdf(self, point: Point, lives: int) -> Array:
        if type(self).cdf is Copula.cdf:
            raise InputError(f"{type(self).__name__} must define cdf(self, u)")
        columns = [point[life].p if life in point else 1.0 for life in range(lives)]
        return np.asarray(self.cdf(np.stack(np.broadcast_arrays(*columns), axis=-1)))

    def _orthant(self, sides: Sides, lives: int, scale: Numbers = 1.0) -> Array:
        """The probability that every one of `sides` holds.

        Its error is small relative to the probability itself or, failing that, relative to `scale`.
        """

        def cdf(point: Point) -> Numbers:
            if len(point) < 2:
                return next((margin.p for margin in point.values()), 1.0)
            return self._cdf(point, lives)

        return within_bounds(inclusion_exclusion(cdf, sides), sides)

    def _conditional_orthant(self, given: int, at: Probability, sides: Sides, lives: int) -> Array:
        """The probability that every one of `sides` holds, given that life `given` has U = `at`."""

        def slope(point: Point) -> Numbers:
            if not point:
                return 1.0
            return self._partial({**point, given: at}, [given], lives)

        return np.asarray(np.clip(inclusion_exclusion(slope, sides), 0.0, 1.0))

    def _log_density(self, margins: Sequence[Probability]) -> Array:
        point = dict(enumerate(margins))
        density = self._partial(point, list(point), len(point))
        return np.asarray(np.log(np.maximum(density, 0.0)))

    def _sample(self, n: int, dim: int, random: np.random.Generator) -> Array:
        return numerical.sample(
            lambda point, along: self._partial(point, along, dim), n, dim, random
        )

    def _partial(self, point: Point, along: Sequence[int], lives: int) -> Array:
        """The mixed partial derivative of the cdf along some of the lives."""
        if len(along) > numerical.MAX_DERIVATIVES:
            raise InputError(
                f"{self!r} gives only a cdf, which cannot be differentiated accurately in "
                f"{len(along)} lives: define its logpdf and sample"
            )
        return numerical.mixed_partial(lambda moved: self._cdf(moved, lives), point, along)

    def _free_parameters(self) -> dict[str, Parameter]:
        """What a fit may change, by name."""
        ranges = {**self.parameters, **self._search_ranges}
        return {name: Parameter(getattr(self, name), allowed) for name, allowed in ranges.items()}

    def _made_from(self) -> Sequence[Copula | int]:
        """What a fit keeps in a construction: its kinds of copula, and any whole numbers."""
        return ()

    def _with_parameters(self, values: Iterator[float]) -> Copula:
        """The same kind of copula, with its free parameters taken in turn from `values`."""
        if not self.parameters:
            return self
        return type(self)(**{name: next(values) for name in self.parameters})

    def _fast_orthant(self, above: bool) -> FastCdf:
        """A fast formula for two lives that are both below their levels, or both `above` them."""
        if own := self._fast_cdf():
            return own.above() if above else own

        def combine(*transformed: Transformed) -> Array:
            margins = (Probability(q, p) if above else Probability(p, q) for p, q in transformed)
            return self._orthant({k: Side(u, above) for k, u in enumerate(margins)}, 2)

        return FastCdf(lambda p: (p, 1 - p), combine)

    def _fast_cdf(self) -> FastCdf | None:
        """A faster form of the cdf, if the family has one at these parameters."""
        return None

    def _both_alive_derivatives(self, first: Array, second: Array) -> Derivatives | None:
        """A closed form for `CopulaEvaluator.both_alive_derivatives`, if the family has one."""
        return None


class ProductCopula(Copula):
    """Independence, to which every family hands over where its parameter means independence."""

    _is_precise = _is_exchangeable = True

    @property
    def max_lives(self) -> float:
        return math.inf

    @property
    def _is_independent(self) -> bool:
        return True

    def _orthant(self, sides: Sides, lives: int, scale: Numbers = 1.0) -> Array:
        product: Array = functools.reduce(operator.mul, [s.probability for s in sides.values()])
        return product

    def _conditional_orthant(self, given: int, at: Probability, sides: Sides, lives: int) -> Array:
        return self._orthant(sides, lives)

    def _log_density(self, margins: Sequence[Probability]) -> Array:
        return np.zeros(np.broadcast_shapes(*(np.shape(margin.p) for margin in margins)))

    def _sample(self, n: int, dim: int, random: np.random.Generator) -> Array:
        return random.random((n, dim))

    def _fast_orthant(self, above: bool) -> FastCdf:
        return INDEPENDENT


PRODUCT = ProductCopula()


# What a subclass with a cdf of its own must not inherit from a built-in family.
_DERIVED_FROM_CDF = (
    "_is_precise",
    "_is_independent",
    "_is_exchangeable",
    "_cdf",
    "_orthant",
    "_conditional_orthant",
    "_log_density",
    "_sample",
    "_both_alive_derivatives",
    "_fast_orthant",
    "_fast_cdf",
    "tau",
    "spearman",
    "tail_dependence",
    "from_tau",
)


def inclusion_exclusion(below: Callable[[Point], Numbers], sides: Sides) -> Numbers:
    """The probability of `sides`, as a signed sum of cdf values, which `below` gives."""
    fixed = {life: side.u for life, side in sides.items() if not side.above}
    above = [life for life, side in sides.items() if side.above]
    return sum(
        (-1) ** count * below(fixed | {life: sides[life].u for life in chosen})
        for count in range(len(above) + 1)
        for chosen in itertools.combinations(above, count)
    )


def within_bounds(probability: Numbers, sides: Sides) -> Array:
    """The probability kept within the Fréchet bounds.

    The bounds meet where any u is 0 or 1, so this also makes the edges of the square exact.
    """
    margins = [side.probability for side in sides.values()]
    upper = functools.reduce(np.minimum, margins)
    uncertain = sum((side.u.p if side.above else side.u.q) > 0 for side in sides.values())
    return np.where(uncertain <= 1, upper, np.fmin(np.maximum(probability, 0.0), upper))


def _guarded(formula: Callable[[Any, Array], Any]) -> Any:
    """Wrap a family's own cdf, so that it gets checked input and never a point on an edge."""

    @functools.wraps(formula)
    def cdf(self: Copula, u: ArrayLike) -> Numbers:
        points = np.stack([margin.p for margin in self._point(u).values()], axis=-1)
        return checks.unwrap(numerical.evaluate_inside(self, formula, points))

    return cdf


def _own_log_density(self: Copula, margins: Sequence[Probability]) -> Array:
    points = np.stack(np.broadcast_arrays(*(margin.p for margin in margins)), axis=-1)
    return np.reshape(self.logpdf(points.reshape(-1, len(margins))), points.shape[:-1])
