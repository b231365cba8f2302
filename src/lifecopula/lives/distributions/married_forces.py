"""The forces of the married under which bereavement leaves each life's table as it is.

Let μᵢ and Sᵢ be the force and survival of life i's table, mᵢ its force while married, and Mᵢ the
integral of mᵢ. Both are alive with probability P = exp(−M₁ − M₂). A survivor in band b has the
force k_b·mᵢ, so the table is kept if mᵢ times the mean factor of the living is μᵢ:

    mᵢ = μᵢ / Kᵢ,    Kᵢ = (P + Σ k_b·W_b) / Sᵢ

W_b is the probability of being alive and widowed in band b. These sum to Sᵢ − P, which gives the
last band, and `recent_deaths.py` gives the others. K depends only on the past, so this is solved
forward in time. On each panel, m = μ / K is repeated until it settles.
"""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from ...mortality.survival_curve import SurvivalCurve
from ...numerics.acceleration import compilable, kernel, kernels_on, simd
from ...numerics.cubics import (
    NODES,
    Cubic,
    Powers,
    area_of,
    chain_area,
    cubic_at,
    powers_from_slopes,
    read_cubics,
    read_panel,
    set_powers,
    slope_of,
    value_of,
)
from ...numerics.elementwise import each, exp
from ...support.checks import Array, Numbers
from ...support.errors import InputError
from .forward_pass import LEAP, ForwardPass, cursors_for, set_times_needed
from .recent_deaths import Bands, Recent, count_recent

# NumPy solves several panels together. More of them need more repeats, but fewer calls.
_COUPLES_TIMES_PANELS, _FEWEST_PANELS, _MOST_PANELS = 3000, 3, 48
_TOLERANCE, _LOOSEST_TOLERANCE, _MOST_ITERATIONS = 1e-7, 1e-6, 100


class MarriedForces(ForwardPass):
    """M₁ and M₂ for some couples, whose tables of all lives are `curves`."""

    def __init__(self, curves: Sequence[SurvivalCurve], bands: Bands) -> None:
        super().__init__(curves, bands, unknowns=0)
        # K changes slowly, and is costly if there are bands, so two nodes are then enough for it.
        # The matrix takes 1 / K from those nodes to the three that a cubic needs.
        count = 2 if len(bands.band_of_piece) else len(NODES)
        self.nodes = (np.polynomial.legendre.leggauss(count)[0] + 1) / 2
        self.to_three = np.vander(NODES, count) @ np.linalg.inv(np.vander(self.nodes))
        # K is a mean of the factors. These bounds keep the first, rough repeats among them too.
        lowest = np.clip(bands.factors.min(axis=1), 1e-3, 1.0)
        self._bounds = np.column_stack([lowest, np.maximum(bands.factors.max(axis=1), 1.0)])
        # 1 / K on the last solved panel, by life, node and couple: the next one's first guess.
        self._reciprocal = np.ones((2, len(self.nodes), self.cubics.size))

    def force(self, life: int, t: Numbers, couples: Array) -> Array:
        self.solve_to(t)
        (slope,) = self.cubics.slopes(t, couples, slice(life, life + 1))
        return np.where(t < self.ends[life, couples], np.maximum(slope, 0.0), 0.0)

    def _solve(self, panels: slice) -> None:
        cubics, count = self.cubics, panels.stop - panels.start
        tables = np.empty((4, 2, count, cubics.size))
        leaps = self._sample_tables(panels, tables, 0)
        if kernels_on():
            solution = (cubics.edges, cubics.coefficients, self._reciprocal)
            change = _solve_each(
                *solution,
                panels.start,
                tables,
                leaps,
                self.bands,
                self._bounds,
                self.nodes,
                self.to_three,
            )
        else:
            most = min(_COUPLES_TIMES_PANELS / cubics.size, _MOST_PANELS / self.speed)
            parts = np.array_split(np.arange(count), math.ceil(count / max(most, _FEWEST_PANELS)))
            changes = [
                self._solve_together(panels.start + int(x[0]), tables[:, :, x], leaps[:, x])
                for x in parts
            ]
            change = np.max(changes)
        if not change < _LOOSEST_TOLERANCE:
            raise InputError(
                "no forces of the married could be found that keep these tables under the "
                f"bereavement factors {self.bands.factors.tolist()}: "
                "use factors that are nearer to 1"
            )

    def _solve_together(self, first: int, tables: Array, leaps: Array) -> float:
        """Solve a few panels in NumPy, and give the size of the last change."""
        cubics, panels = self.cubics, slice(first, first + leaps.shape[1])
        times = self._times_needed(panels, self.nodes)
        places = cubics.places(times, np.arange(cubics.size))
        hazards, areas = np.empty((2, 2, *times.shape))
        recent = Recent(times, hazards, areas, np.empty((3, *times.shape[1:])))
        # These are indexed by life, node, panel and couple.
        table_hazard = value_of(tables[:, :, None], self.nodes[:, None, None])
        reciprocal = self._reciprocal[:, -1:, None] + np.zeros_like(table_hazard)
        importance = _importance(tables)
        weights = np.array([_powers(tables, column) for column in self.to_three.T]).transpose(
            2, 0, 1, 3, 4
        )
        excess, change = np.empty((2, *times.shape[1:])), np.full(2, np.inf)

        def set_hazard(life: int) -> None:
            own, one = cubics.coefficients[:, life, panels], slice(life, life + 1)
            own[1:4] = np.einsum("nkpc,npc->kpc", weights[life], reciprocal[life])
            before = cubics.coefficients[:, life, first - 1] if first else np.zeros((4, 1))
            rises = own[1:4].sum(axis=0)
            own[0] = _level_after(before, leaps[life]) + np.cumsum(rises, axis=0) - rises
            cubics.chain_areas(panels, one)
            found = cubics.at_places(places, one)[:, 0]
            recent.hazards[life] = value_of(found, places.fraction)
            recent.areas[life] = area_of(found, places.fraction, places.width)

        set_hazard(0)
        set_hazard(1)
        for life in [0, 1] * _MOST_ITERATIONS:
            count_recent(self.bands, life, life, recent, table_hazard[life], *excess)
            married = recent.hazards[0, 0] + recent.hazards[1, 0]
            mean = _mean_factor(
                table_hazard[life] - married,
                excess[0],
                self.bands.factors[life, -1],
                *self._bounds[life],
            )
            change[life] = np.max(np.abs(mean * reciprocal[life] - 1) * importance[life])
            reciprocal[life] = 1 / mean
            set_hazard(life)
            if np.maximum(change[life], change[1 - life] / 10) < _TOLERANCE / leaps.shape[1]:
                break
        self._reciprocal = reciprocal[:, :, -1].copy()
        return float(change[life])


@compilable
def _mean_factor(
    log_married: Array, excess: Array, last: float, lowest: float, highest: float
) -> Array:
    """K, from the log of the share of the living who are married."""
    married = np.minimum(exp(log_married), 1.0)
    mean: Array = np.minimum(np.maximum(married + last * (1 - married) + excess, lowest), highest)
    return mean


@compilable
def _powers(table: Cubic, reciprocal: Cubic) -> Powers:
    """The rise of M over a panel, from the table's cumulative hazard and 1 / K at the `NODES`."""
    return powers_from_slopes(
        slope_of(table, NODES[0]) * reciprocal[0],
        slope_of(table, NODES[1]) * reciprocal[1],
        slope_of(table, NODES[2]) * reciprocal[2],
    )


@compilable
def _level_after(before: Cubic, leap: Array) -> Array:
    """M as a panel opens, from the cubic before it. An ended life leaps only once."""
    level: Array = value_of(before, 1.0) + leap * (before[0] < LEAP)
    return level


@compilable
def _importance(table: Cubic) -> Array:
    """How much a relative error in K matters.

    It moves M in proportion to the hazard, and where that is small it still moves the rare second
    deaths. It matters less as fewer are left, but a reserve may yet be conditional on those few.
    """
    importance: Array = (np.abs(slope_of(table, 0.5)) + 0.05) * exp(table[0] * -0.5)
    return importance


@kernel
def _solve_each(
    edges: Array,
    cubics: Array,
    reciprocal: Array,
    first: int,
    tables: Array,
    leaps: Array,
    bands: Bands,
    bounds: Array,
    fractions: Array,
    to_three: Array,
) -> float:
    """The compiled form of `MarriedForces._solve_together`, which takes one panel at a time."""
    size, nodes, looks = edges.shape[1], len(fractions), len(bands.delays)
    found, times = np.zeros((nodes, 2, 2, looks, size)), np.zeros((nodes, looks, size))
    work, rows = np.zeros((3, size)), np.zeros((4, size))
    table_hazard, excess, left_out, changes = rows[0], rows[1], rows[2], rows[3]
    couples, cursors, worst = edges[0], cursors_for(edges, bands, first, 2), 0.0
    for k in range(leaps.shape[1]):
        panel = first + k
        for life in range(2):
            if panel:
                chain_area(edges, cubics, life, panel)
                for i in each(couples):
                    before = cubic_at(cubics, life, panel - 1, i)
                    cubics[0, life, panel, i] = _level_after(before, leaps[life, k, i])
            for node in range(nodes - 1):
                for i in each(couples):
                    reciprocal[life, node, i] = reciprocal[life, nodes - 1, i]
        for node in range(nodes):
            set_times_needed(edges, bands, panel, fractions[node], times[node])
            # The earlier panels are read once. Times within this one are read as it changes.
            for look in range(1, looks if panel else 1):
                for i in each(couples):
                    work[0, i] = min(times[node, look, i], edges[panel, i])
                read_cubics(edges, cubics, 0, cursors[look], work[0], found[node], look)
        change = earlier_change = np.inf
        # The first two turns only set each life's hazard from the first guess.
        for turn in range(2 * _MOST_ITERATIONS):
            life = turn % 2
            last, lowest, highest = bands.factors[life, -1], bounds[life, 0], bounds[life, 1]
            if turn > 1:
                changes[:] = 0.0
                for node in range(nodes):
                    recent, u = (
                        Recent(times[node], found[node, 0], found[node, 1], work),
                        fractions[node],
                    )
                    for i in each(couples):
                        table_hazard[i] = value_of(cubic_at(tables, life, k, i), u)
                    count_recent(bands, life, life, recent, table_hazard, excess, left_out)
                    for i in each(couples):
                        married = recent.hazards[0, 0, i] + recent.hazards[1, 0, i]
                        mean = _mean_factor(
                            table_hazard[i] - married, excess[i], last, lowest, highest
                        )
                        changes[i] = np.maximum(
                            changes[i], abs(mean * reciprocal[life, node, i] - 1)
                        )
                        reciprocal[life, node, i] = 1 / mean
                for i in each(couples):
                    changes[i] *= _importance(cubic_at(tables, life, k, i))
                change, earlier_change = simd.largest(changes), change
            work[:] = 0.0
            for node in range(nodes):
                for m in range(3):
                    for i in each(couples):
                        work[m, i] += to_three[m, node] * reciprocal[life, node, i]
            for i in each(couples):
                powers = _powers(cubic_at(tables, life, k, i), (work[0, i], work[1, i], work[2, i]))
                set_powers(cubics, life, panel, i, powers)
            if np.maximum(change, earlier_change / 10) < _TOLERANCE:
                break
            for node in range(nodes):
                read_panel(edges, cubics, life, panel, times[node], found[node])
        worst = np.maximum(worst, change)
    return worst
