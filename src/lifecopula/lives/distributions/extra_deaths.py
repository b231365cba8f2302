"""The deaths that bereavement adds, for a book of otherwise independent couples.

Let Sᵢ and mᵢ be the survival and force of the married, and ν the force that a survivor's factors
multiply, the last of which is k. Life i is alive with probability Sᵢ − X, where X is the extra
deaths. Without bereavement Sᵢ·(1 − Sⱼ) would be widowed, so with it X fewer are, and

    X′ = (k·ν − mᵢ)·Sᵢ·(1 − Sⱼ) + ν·Σ (k_b − k)·W_b − k·ν·X

Here W_b is the probability of being a survivor in band b. Solving for X, and not for the survivors
themselves, keeps the digits of a rare second death.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ...copulas.fast_cdf import ROUNDING
from ...mortality.survival_curve import SurvivalCurve
from ...numerics.acceleration import compilable, kernel, kernels_on
from ...numerics.arrays import anywhere, carry_down
from ...numerics.cubics import (
    NODES,
    Cubic,
    Powers,
    chain_area,
    cubic_at,
    powers_from_slopes,
    read_cubics,
    read_panel,
    set_powers,
    slope_of,
    value_of,
)
from ...numerics.dates import PaymentDates
from ...numerics.elementwise import Constants, apply_unary, each, exp, expm1, log
from ...support.checks import Array, Numbers
from ...support.lazy import lazy
from ..distribution import Curve
from .forward_pass import LAST_HAZARD, ForwardPass, cursors_for, set_times_needed
from .recent_deaths import Bands, Recent, count_recent

# X's missing u⁴ term is judged from its u³ term. With this multiple the estimate of the error held
# in the comparisons with exact integrals that `benchmarks/stepping.py` repeats.
_HUMP = 0.01


class ExtraDeaths(ForwardPass):
    """X for some couples. After the curves' hazards, each life has X and then X's likely error."""

    def __init__(self, curves: Sequence[SurvivalCurve], bands: Bands, fineness: int) -> None:
        # Under a factor below 1 the survivors outlast the married, and are followed for longer.
        last_hazard = LAST_HAZARD / min(bands.factors[:, -1].min(), 1.0)
        super().__init__(curves, bands, 4, last_hazard, fineness)

    def extra_deaths(self, life: int, t: Numbers, couples: Array) -> Array:
        """X and its error, along a new first axis."""
        function = len(self.curves) + 2 * life
        return self.values(t, couples, slice(function, function + 2))

    def _solve(self, panels: slice) -> None:
        cubics, known = self.cubics, slice(0, len(self.curves))
        leaps = self._sample_tables(panels, cubics.coefficients, panels.start)
        cubics.coefficients[0, known, panels] += leaps
        if kernels_on():
            _solve_each(cubics.edges, cubics.coefficients, panels.start, panels.stop, self.bands)
            return
        cubics.chain_areas(panels, known)
        times = self._times_needed(panels, NODES)
        found = cubics.values_and_areas(times, np.arange(cubics.size), known)
        recent = Recent(times, found[0], found[1], np.empty((3, *times.shape[1:])))
        for life in (0, 1):
            self._solve_together(panels, life, recent)

    def _solve_together(self, panels: slice, life: int, recent: Recent) -> None:
        cubics, nodes, survivors = (
            self.cubics.coefficients,
            NODES[:, None, None],
            self.first_survivor + life,
        )
        excess, left_out, no_scale = np.zeros((3, *recent.times.shape[1:]))
        count_recent(self.bands, life, survivors, recent, no_scale, excess, left_out)
        own, other, hazard = (cubics[:, k, panels] for k in (life, 1 - life, survivors))
        factor = self.bands.factors[life, -1]
        sources, errors = _source(own, other, hazard, nodes, factor, excess, left_out)
        extra, error = (
            cubics[:, len(self.curves) + 2 * life],
            cubics[:, len(self.curves) + 2 * life + 1],
        )
        # X at a panel's end is linear in X at its start, so the panels can be chained afterwards.
        kept = _kept(hazard, factor)
        added = sum(_powers(np.zeros(()), sources, factor, hazard))
        for function, rises, share in [
            (extra, added, 1 + np.sum(_powers(np.ones(()), np.zeros(3), factor, hazard), axis=0)),
            (error, errors.mean(axis=0), kept),
        ]:
            first = value_of(function[:, panels.start - 1], 1.0) * (panels.start > 0)
            levels = np.concatenate([first[None], rises])
            carry_down(levels, share)
            function[0, panels] = levels[:-1]
        extra[1:4, panels] = _powers(extra[0, panels], sources, factor, hazard)
        error[1:4, panels] = _error_powers(np.diff(levels, axis=0), extra[3, panels])


@compilable
def _source(
    own: Cubic,
    other: Cubic,
    hazard: Cubic,
    u: Numbers,
    factor: float,
    excess: Array,
    left_out: Array,
) -> tuple[Array, Array]:
    """The slope of X but for its last term, and its error, from the cubics Mᵢ, Mⱼ and H."""
    without_bereavement = exp(-value_of(own, u)) * -expm1(-value_of(other, u))
    force = slope_of(hazard, u)
    source = (factor * force - slope_of(own, u)) * without_bereavement + force * excess
    return source, np.abs(force) * left_out


@compilable
def _kept(hazard: Cubic, factor: float) -> Array:
    """The share of those in the last band who outlive a panel."""
    return exp(factor * (hazard[0] - value_of(hazard, 1.0)))


@compilable
def _error_powers(rise: Array, cubic_term: Array) -> Powers:
    """The error's rise over a panel. Between a panel's ends, X also misses its u⁴ term."""
    hump = np.abs(cubic_term) * _HUMP
    return rise + hump, -hump, 0 * hump


@compilable
def _powers(opening: Array, sources: Cubic, factor: float, hazard: Cubic) -> Powers:
    """The rise of X over a panel, from its `sources` at the nodes and the survivor's `hazard`.

    X·exp(k·H) is a plain integral of the sources. That gives X at the nodes, and so its slopes.
    """
    growth = (
        exp(factor * (value_of(hazard, NODES[0]) - hazard[0])),
        exp(factor * (value_of(hazard, NODES[1]) - hazard[0])),
        exp(factor * (value_of(hazard, NODES[2]) - hazard[0])),
    )
    a, b, c = powers_from_slopes(
        sources[0] * growth[0], sources[1] * growth[1], sources[2] * growth[2]
    )
    grown = (opening, a, b, c)
    return powers_from_slopes(
        sources[0] - factor * slope_of(hazard, NODES[0]) * value_of(grown, NODES[0]) / growth[0],
        sources[1] - factor * slope_of(hazard, NODES[1]) * value_of(grown, NODES[1]) / growth[1],
        sources[2] - factor * slope_of(hazard, NODES[2]) * value_of(grown, NODES[2]) / growth[2],
    )


@kernel
def _solve_each(edges: Array, cubics: Array, first: int, stop: int, bands: Bands) -> None:
    """The compiled form of `ExtraDeaths._solve_together`, which takes one panel at a time."""
    size, known, looks = edges.shape[1], cubics.shape[1] - 4, len(bands.delays)
    cursors, found = cursors_for(edges, bands, first, known), np.zeros((2, known, looks, size))
    recent = Recent(np.zeros((looks, size)), found[0], found[1], np.zeros((3, size)))
    excess, left_out, no_scale = np.zeros(size), np.zeros(size), np.zeros(size)
    sources, errors, couples = np.zeros((2, 3, size)), np.zeros((2, size)), edges[0]
    for panel in range(first, stop):
        errors[:] = 0.0
        for function in range(known if panel and looks > 1 else 0):
            chain_area(edges, cubics, function, panel)
        for node, u in enumerate(NODES):
            if looks > 1:
                set_times_needed(edges, bands, panel, u, recent.times)
                for function in range(known):
                    read_panel(edges, cubics, function, panel, recent.times[:1], found)
                for k in range(1, looks):
                    read_cubics(edges, cubics, 0, cursors[k], recent.times[k], found, k)
            for life in range(2):
                survivors, factor = known - 2 + life, bands.factors[life, -1]
                count_recent(bands, life, survivors, recent, no_scale, excess, left_out)
                for i in each(couples):
                    own, other = (
                        cubic_at(cubics, life, panel, i),
                        cubic_at(cubics, 1 - life, panel, i),
                    )
                    hazard = cubic_at(cubics, survivors, panel, i)
                    sources[life, node, i], added = _source(
                        own, other, hazard, u, factor, excess[i], left_out[i]
                    )
                    errors[life, i] += added / 3
        for life in range(2):
            extra, error, factor = known + 2 * life, known + 2 * life + 1, bands.factors[life, -1]
            for function in range(extra, error + 1):
                for i in each(couples if panel else couples[:0]):
                    cubics[0, function, panel, i] = value_of(
                        cubic_at(cubics, function, panel - 1, i), 1.0
                    )
            for i in each(couples):
                hazard = cubic_at(cubics, known - 2 + life, panel, i)
                at_nodes = (sources[life, 0, i], sources[life, 1, i], sources[life, 2, i])
                set_powers(
                    cubics,
                    extra,
                    panel,
                    i,
                    _powers(cubics[0, extra, panel, i], at_nodes, factor, hazard),
                )
            for i in each(couples):
                lost = cubics[0, error, panel, i] * (
                    1 - _kept(cubic_at(cubics, known - 2 + life, panel, i), factor)
                )
                set_powers(
                    cubics,
                    error,
                    panel,
                    i,
                    _error_powers(errors[life, i] - lost, cubics[3, extra, panel, i]),
                )


def _minus_log(constants: Constants, survival: Array) -> Array:
    return -log(survival)


class SteppedGrid:
    """The `SurvivalGrid` of such couples. The pass is made only if a leg asks for a survivor."""

    rounding_error = 2 * ROUNDING

    def __init__(
        self, curves: Sequence[SurvivalCurve], bands: Bands, fineness: int, dates: PaymentDates
    ) -> None:
        self.curves, self.bands, self.fineness = curves, bands, fineness
        self.dates, self.times = dates, dates.times
        self.married = [curve.at_dates(dates) for curve in curves[:2]]
        self.both = self.married[0] * self.married[1]
        self.couples = np.arange(self.both.shape[1])
        self._since_issue: dict[int, Curve] = {}

    @lazy
    def _pass(self) -> ExtraDeaths:
        zeros = np.zeros(len(self.couples))
        curves = [SurvivalCurve(c.mortality, c.age + zeros, c.year) for c in self.curves]
        return ExtraDeaths(curves, self.bands, self.fineness)

    def all_alive(self) -> Curve:
        return Curve(self.both)

    def alive_with_other_at(self, life: int, time: Numbers) -> Curve:
        if life not in self._since_issue:
            extra, error = self._pass.extra_deaths(life, self.times, self.couples)
            has_survivors = self.times <= self._pass.ends[self._pass.first_survivor + life]
            alive = np.where(has_survivors, self.married[life] - extra, self.both)
            self._since_issue[life] = Curve(alive, error * has_survivors)
        if not anywhere(time > 0):
            return self._since_issue[life]
        # Those who were widowed by `time` are left out, and so is the error in their number.
        own, other = (self.curves[k].survival(time) for k in (life, 1 - life))
        extra, error = self._pass.extra_deaths(life, time, self.couples)
        widowed = own.p * other.q - extra
        survivors = (
            self.curves[2 + life].at_dates(self.dates) if self.curves[2:] else self.married[life]
        )
        hazard = apply_unary(_minus_log, (), survivors)
        staying = self._pass.share_still_alive(
            life, widowed, time, self.times, hazard, self.couples
        )
        alive, all_error = self._since_issue[life]
        return Curve(alive - widowed * staying, all_error - error * staying)
