"""Bereavement: the lives follow a copula until the first death, which moves the survivor's force.

With f(s) the density of the other life dying first at s, and G(t | s) the survivor's probability of
then reaching t:

    P(widowed and alive at t) = ∫ f(s)·G(t | s) ds,  over s from 0 to t
    G(t | s) = exp(−∫ k(r − s)·μ(r | s) dr),         over r from s to t

Here k is the factor of the band that holds the time since the death. μ(r | s) is the survivor's own
table if there is one, and otherwise the force that the copula gives, knowing the death at s.

In general each t needs an integral of its own. Where μ does not depend on s, many dates share the
work: see `bereaved_bands.py`. A book of otherwise independent lives is faster still, by
`stepped_grid.py` or `bereaved_makeham.py`.
"""

from __future__ import annotations

import functools
import math
from collections.abc import Callable, Sequence
from typing import Self

import numpy as np

from ...mortality.closed_forms import MakehamForce
from ...mortality.survival_curve import SurvivalCurve
from ...numerics.arrays import anywhere, carry_down, for_rows, greater, lesser, stacked
from ...numerics.dates import PaymentDates
from ...numerics.quadrature import integrate
from ...support.checks import Array, Numbers
from ...support.errors import InputError
from ..bereavement import Bereavement
from ..distribution import INSTANT, Exit, Lifetimes, SurvivalGrid, kinks_of
from .bereaved_bands import BereavedLife, widowed_by_band
from .bereaved_makeham import MakehamGrid
from .copula import CopulaLifetimes
from .panels import speed_of
from .stepped_grid import SteppedGrid
from .two_lives import other_alive_at, strip
from .widowhood import Widowhood

_PANELS_AT_ONCE = 8000
# With fewer dates a year than this, the recursion is faster than the antiderivatives.
_DATES_A_YEAR = 2
_TOLERANCE = 1e-10
# Closer than this many years to the end of a table, survival is lost in rounding.
_SHORT_OF_END = 1e-7
_NEGLIGIBLE = 1e-24  # an integrand below this is not worth refining
_COUPLES_IN_A_PASS = 256  # a pass through time takes up to 200 kB for each
_FASTEST = 10  # factors that speed things up by more than this would need too many steps


class BereavedLifetimes(Widowhood):
    """The lives of `base`, each with a row of the `bereavement`'s factors.

    `survivor_curves`, if given, replace the force that the copula gives to a survivor.
    """

    base: CopulaLifetimes

    def __init__(
        self,
        base: CopulaLifetimes,
        bereavement: Bereavement,
        survivor_curves: Sequence[SurvivalCurve] | None = None,
    ) -> None:
        super().__init__(base)
        self.bereavement, self.survivor_curves = bereavement, survivor_curves
        self.factors, self.until = bereavement.factors, bereavement.until.tolist()
        self.rounding_error, self.is_costly = max(base.rounding_error, 1e-11), True
        # Whether, once the last band is reached, the date of the death no longer matters.
        self.ignores_death_date = survivor_curves is not None or base.is_independent
        # Pieces of a second or less keep both threads busy, and a progress bar moving.
        self.rows_at_once = 4096 if self.ignores_death_date else 16

    def take(self, rows: Array) -> Self:
        taken = super().take(rows)
        if self.survivor_curves:
            taken.survivor_curves = [curve.take(rows) for curve in self.survivor_curves]
        return taken

    def curves_of(self, life: int) -> Sequence[SurvivalCurve]:
        return (
            (self.curves[life], self.survivor_curves[life])
            if self.survivor_curves
            else (self.curves[life],)
        )

    def survival_bound(self, life: int, t: Numbers) -> Numbers:
        """Not a strict bound, but it falls no faster than the life's survival does."""
        slowest = np.minimum(
            *(c.cumulative_hazard(t) for c in (self.curves[life], self.widowed_curve(life)))
        )
        bound: Numbers = np.exp(-min(self.factors[life, -1], 1.0) * slowest)
        return bound

    def kinks(self, start: Numbers, stop: Numbers) -> list[Array]:
        own = [
            kink for curve in self.survivor_curves or () for kink in kinks_of(curve, start, stop)
        ]
        return [*self.base.kinks(start, stop), *own, np.array(self.until).reshape(-1, 1)]

    def widowed_curve(self, survivor: int) -> SurvivalCurve:
        """The mortality that the factors multiply, if the date of the death does not matter."""
        return (self.survivor_curves or self.curves)[survivor]

    def first_death(self, life: int, s: Numbers) -> Numbers:
        if self.base.is_independent:
            density = self.both_alive(s) * self.curves[life].force(s)
            return np.where(density < math.inf, density, 0.0)
        return self.base.box_probability(other_alive_at(life, self._just_after(s)), Exit(life, s))

    def married_force(self, life: int, s: Numbers) -> Array:
        if self.base.is_independent:
            return self.curves[life].force(s)
        return super().married_force(life, s)

    def cumulative_hazard(self, survivor: int, s: Numbers, t: Numbers) -> Array:
        """−log G(t | s), the survivor's cumulative hazard from a death at `s` to a later `t`."""
        return self._in_bands(
            survivor, self._base_cumulative_hazard(survivor, s), self._just_after(s), t
        )

    def force(self, survivor: int, s: Numbers, t: Numbers) -> Array:
        """The survivor's force at `t`, after a death at `s`."""
        factor = self.factors[survivor, np.searchsorted(self.until, t - s, side="right")]
        if self.ignores_death_date:
            return np.asarray(factor * self.widowed_curve(survivor).force(t))
        base = self.base
        if base.has_ties:
            raise InputError(
                f"under {base.name}, which has no density, a bereaved survivor has no force of "
                "mortality: give the survivors' own mortality, or choose a copula with a density"
            )
        level = base.survival(survivor, t)
        point = [base.side(x, True).u for x in (base.survival(1 - survivor, s), level)]
        log_density = base.evaluator.log_density(point if survivor else point[::-1])
        relative = np.exp(log_density + self._base_cumulative_hazard(survivor, s)(t))
        return np.asarray(factor * base.density(survivor, t, level) * relative)

    def _just_after(self, s: Numbers) -> Numbers:
        """When the survivor must still be alive: a death at the same instant widows nobody."""
        return s + INSTANT if self.base.has_ties else s

    def _base_cumulative_hazard(self, survivor: int, s: Numbers) -> Callable[[Numbers], Array]:
        """The survivor's cumulative hazard before the factors, up to a constant."""
        if self.ignores_death_date:
            return self.widowed_curve(survivor).cumulative_hazard
        base, dead = self.base, 1 - survivor
        at = base.side(base.survival(dead, s), True).u

        def cumulative_hazard(t: Numbers) -> Array:
            alive = {survivor: base.side(base.survival(survivor, t), True)}
            return np.asarray(-np.log(base.evaluator.conditional(dead, at, alive)))

        return cumulative_hazard

    def _in_bands(
        self, survivor: int, cumulative_hazard: Callable[[Numbers], Array], s: Numbers, t: Numbers
    ) -> Array:
        """The cumulative hazard from `s` to `t`, with each band's part multiplied by its factor."""
        before, total = cumulative_hazard(s), np.zeros(())
        for factor, end in zip(self.factors[survivor], [*self.until, math.inf], strict=True):
            is_last = not anywhere(s + end < t)
            after = cumulative_hazard(t if is_last else lesser(s + end, t))
            total, before = total + factor * (after - before), after
            if is_last:
                break
        # Past the end of a table the cumulative hazards are infinite, and their difference is NaN.
        return np.where(t <= s, 0.0, np.where(np.isnan(total), np.inf, total))

    def both_alive(self, t: Numbers) -> Numbers:
        if self.base.is_independent:
            first, second = (curve.cumulative_hazard(t) for curve in self.curves)
            return np.asarray(np.exp(-first - second))
        return self.base.box_probability(strip(0, t, t))

    def _density(self, exit: Exit, after: Numbers) -> Numbers:
        """The exit is the first death or, if the other life may be dead by then, the second."""
        life, t = exit.life, exit.time
        value = self.first_death(life, t) * np.exp(-self.cumulative_hazard(1 - life, t, after))
        if not anywhere(after < t):
            return value
        if self.base.has_ties:
            tied = self.base.box_probability(other_alive_at(life, greater(t - INSTANT, 0.0)), exit)
            value = np.where(after < t, tied, value)
        curve = self.widowed_curve(life)
        end = curve.age_limits.limit - curve.age
        t = np.where(t < end, lesser(t, end - _SHORT_OF_END), t)
        return value + self._integral(life, after, t - 2 * INSTANT, t, dying=True)

    def _widowed(self, survivor: int, after: Numbers, by: Numbers | None, t: Numbers) -> Numbers:
        """P(`survivor` is alive at `t`, widowed after `after` and by `by`)."""
        end = t if by is None else lesser(by, t)
        if not anywhere(after < end):
            return 0.0
        shares_limits = np.ndim(after) < 2 and (
            by is None or np.ndim(by) < 2 or not anywhere(end < t)
        )
        if self.ignores_death_date and np.ndim(t) == 2 and shares_limits:
            latest = math.inf if by is None or np.ndim(by) == 2 else by
            value = self._widowed_at_dates(survivor, after, latest, np.asarray(t))
        else:
            value = self._integral(survivor, after, end, t)
        return value + self._at_last_instant(survivor, after, end, t)

    def _widowed_at_dates(self, survivor: int, after: Numbers, by: Numbers, t: Array) -> Array:
        """`_widowed` at a column of times for each policy, where μ does not depend on s."""
        t = np.broadcast_to(
            t, np.broadcast_shapes(*map(np.shape, (t, after, by, *self.row_data())))
        )
        if len(t) < _DATES_A_YEAR * (t.max() - np.min(after)):
            return self._by_recursion(survivor, after, by, t)
        value, error = widowed_by_band(self._survivor(survivor), after, by, t)
        # A large factor times a law's force at great ages can overflow, and no value is above 1.
        largest_values = np.minimum(value.max(axis=0), 1.0)
        rows = np.flatnonzero(~(error.max(axis=0) <= _TOLERANCE * largest_values))
        if rows.size:
            limits = for_rows(after, rows), for_rows(by, rows)
            value[:, rows] = self.take(rows)._by_recursion(survivor, *limits, t[:, rows])
        return value

    def _survivor(self, life: int) -> BereavedLife:
        widowing = functools.partial(self.first_death, 1 - life)
        curve = self.widowed_curve(life)
        return BereavedLife(widowing, self.base.kinks, curve, self.factors[life], self.until)

    def _by_recursion(self, survivor: int, after: Numbers, by: Numbers, t: Array) -> Array:
        """`_widowed` at each time of a column, from its value at the time before.

        Those who have reached the last band all have one force, so they are carried forward
        together. Only the more recently widowed need a new integral.
        """
        order = np.argsort(t, axis=0)
        t = np.take_along_axis(t, order, axis=0)
        settled = np.clip(t - (self.until or [0.0])[-1], after, greater(by, after))
        earlier = np.concatenate([np.broadcast_to(after, settled[:1].shape), settled[:-1]])
        total = self._integral(survivor, earlier, settled, t)
        steps = np.diff(self.widowed_curve(survivor).cumulative_hazard(t), axis=0)
        carry_down(total, np.nan_to_num(np.exp(-self.factors[survivor, -1] * steps)))
        total += self._integral(survivor, settled, lesser(by, t), t)
        return np.take_along_axis(total, np.argsort(order, axis=0), axis=0)

    def _at_last_instant(self, survivor: int, after: Numbers, by: Numbers, t: Numbers) -> Numbers:
        """Those widowed at the instant when the other life's table kills all who are left.

        That death has a probability rather than a density, so the integral misses it.
        """
        curve = self.curves[1 - survivor]
        if curve.age_limits.last_instant is None:
            return 0.0
        s = curve.age_limits.last_instant - curve.age

        def cumulative_hazard(time: Numbers) -> Array:
            if self.ignores_death_date:
                return self.widowed_curve(survivor).cumulative_hazard(time)
            return np.asarray(-np.log(self.base.box_probability(strip(survivor, time, s))))

        left = self.both_alive(s) * np.exp(
            -self._in_bands(survivor, cumulative_hazard, s, greater(t, s))
        )
        return np.where((after <= s) & (s < by), left, 0.0)

    def _integral(
        self, survivor: int, low: Numbers, high: Numbers, t: Numbers, dying: bool = False
    ) -> Array:
        """∫ f(s)·G(t | s) ds from `low` to `high`; if `dying`, times the survivor's force."""
        shape = np.broadcast_shapes(*map(np.shape, (low, high, t, *self.row_data())))
        low, high, t = (np.broadcast_to(x, shape).ravel() for x in (low, high, t))
        width, total = high - low, np.zeros(math.prod(shape))
        waiting = np.flatnonzero(width > 0)
        waiting = waiting[np.argsort(width[waiting], kind="stable")]
        # Integrals of similar length are done together, so that few panels are wasted.
        while waiting.size:
            longest = width[waiting[-1]]
            count = max(int(_PANELS_AT_ONCE / (3 + longest * self.kinks_per_year())), 1)
            first = np.searchsorted(width[waiting], longest / 2 if longest > 2 else 0.0)
            waiting, some = np.split(waiting, [max(first, len(waiting) - count)])
            distribution = self.take(some % shape[-1]) if shape else self
            total[some] = distribution._integrate(survivor, low[some], high[some], t[some], dying)
        return total.reshape(shape)

    def _integrate(self, survivor: int, low: Array, high: Array, t: Array, dying: bool) -> Array:
        def integrand(s: Array, rows: Array | None) -> Array:
            distribution, time = (self, t) if rows is None else (self.take(rows), for_rows(t, rows))
            value = distribution.first_death(1 - survivor, s) * np.exp(
                -distribution.cumulative_hazard(survivor, s, time)
            )
            if dying:
                value = value * distribution.force(survivor, s, time)
            return np.where(np.isfinite(value), value, 0.0)

        curve = self.widowed_curve(survivor)
        columns = [low[None], high[None], *self.base.kinks(low, high)]
        columns += kinks_of(curve, low, high) if self.survivor_curves else []
        for end in self.until:
            columns.append((t - end)[None])
            if end % 1 or curve.age_limits.birthday is None:
                columns += [kink - end for kink in kinks_of(curve, low + end, high + end)]
        edges = stacked(columns)
        # Edges outside a column's range all go to its end, so that empty panels come last.
        edges[1:] = np.where(edges[1:] > low, np.minimum(edges[1:], high), high)
        order = 7 if self.kinks_per_year() or np.max(high - low) <= 1.01 else 15
        rounding_error = _NEGLIGIBLE if self.base.is_precise else self.base.rounding_error
        return integrate(
            integrand,
            np.sort(edges, axis=0),
            len(low),
            order=order,
            tolerance=_TOLERANCE,
            rounding_error=rounding_error,
        )

    @property
    def has_grid(self) -> bool:
        return True

    @property
    def rows_on_grid(self) -> int:
        return self.rows_at_once if self._makeham_laws else _COUPLES_IN_A_PASS

    def grid(self, dates: PaymentDates) -> SurvivalGrid:
        if laws := self._makeham_laws:
            return MakehamGrid(laws, self.factors, self.until, dates)
        if not self._can_step:
            return _BereavedGrid(self, dates)
        return SteppedGrid([*self.curves, *(self.survivor_curves or ())], self.bereavement, dates)

    @property
    def _makeham_laws(self) -> list[MakehamForce]:
        """Both lives' forces, if they follow such laws and nothing else joins or replaces them."""
        laws = [x for curve in self.curves if isinstance(x := curve.closed_form(), MakehamForce)]
        is_plain = len(laws) == 2 and self.base.is_independent and not self.survivor_curves
        return laws if is_plain else []

    @property
    def _can_step(self) -> bool:
        return self.base.is_independent and speed_of(self.bereavement) <= _FASTEST

    def _draw_as_married(self, size: int, random: np.random.Generator) -> Lifetimes:
        return self.base.draw(size, random)


class _BereavedGrid:
    """A grid on which a life is alive if both are, or if it is widowed."""

    def __init__(self, distribution: BereavedLifetimes, dates: PaymentDates) -> None:
        base = distribution.base.grid(dates)
        self.distribution, self.both = distribution, base.all_alive()
        self.rounding_error = base.rounding_error
        self.times = np.broadcast_to(dates.times, self.both.shape)

    def all_alive(self) -> Array:
        return self.both

    def alive_with_other_at(self, life: int, time: Numbers) -> Array:
        return np.asarray(self.both + self.distribution._widowed(life, time, None, self.times))
