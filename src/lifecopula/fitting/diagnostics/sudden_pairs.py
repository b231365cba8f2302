"""How many couples a model expects to be recorded as dying together, with no time between.

A shock takes both lives at once, and an unreported death is recorded with the survivor's. Let N(u)
be the probability that no death is on record by u, and D(u) the density of such a pair at u. Their
force is D / N. In a file of couples who both died within W, it is D over the part of N in which
both are dead by W. Each couple adds the integral of that force until its first recorded death.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ...lives.queries import shock_on_survivors
from ...numerics.arrays import panel_edges
from ...numerics.quadrature import gauss_rule
from ...support.advice import Argument
from ...support.checks import Array
from ...support.errors import InputError
from ..likelihood.widowings import Widowings, even_edges
from ..models.modelled import ModelledCouples
from ..records.histories import Histories

_LONGEST_PANEL = 6.0


def expected_sudden_pairs(
    histories: Histories, modelled: ModelledCouples, ends: Sequence[float]
) -> dict[float, float]:
    """The expected number in each band of the couple's mean age, by the age at which it starts."""
    ages = np.array([0.0, *ends, np.inf])
    return dict(zip(ages[:-1].tolist(), _by_band(histories, modelled, ages).tolist(), strict=True))


def _by_band(histories: Histories, modelled: ModelledCouples, ages: Array) -> Array:
    couples, shock = modelled.couples, modelled.model.shock
    mean_age = couples.entry.mean(axis=0)
    spent = np.clip(ages[:, None] - mean_age, 0, histories.together)
    if not (any(modelled.unreported) or (shock and couples.has_windows)):
        return np.asarray(shock * np.diff(spent, axis=0).sum(axis=1))
    if shock != shock_on_survivors(modelled.model):
        raise InputError(
            "couples who are listed only once dead cannot be checked against a shock on the couple "
            f"alone: check the model with {Argument('shock_on', 'all')}"
        )
    columns = [spent, even_edges(0.0, histories.together, _LONGEST_PANEL)]
    nodes, weights = gauss_rule(panel_edges(columns, 0.0, histories.together))
    rows, u, weights = np.nonzero(weights)[1], nodes[weights > 0], weights[weights > 0]
    if not rows.size:
        return np.zeros(len(ages) - 1)
    no_record = _no_record(modelled, rows, u, u)
    density = shock * no_record
    for dead, probability in enumerate(modelled.unreported):
        if probability:
            dying = Widowings(1 - dead, rows, u).dying(modelled)
            density += probability * dying * np.exp(-shock * u)
    if (listed := np.isfinite(couples.died_within[rows])).any():
        years = couples.died_within[rows[listed]]
        no_record[listed] -= _no_record(modelled, rows[listed], u[listed], years)
    return np.histogram(mean_age[rows] + u, ages, weights=weights * density / no_record)[0]


def _no_record(modelled: ModelledCouples, rows: Array, u: Array, t: Array) -> Array:
    """P(no death is on record by `u`, and somebody is alive at the later time `t`)."""
    total = modelled.distribution(rows).both_alive(t)
    for dead, probability in enumerate(modelled.unreported):
        if probability:
            total = total + probability * Widowings(1 - dead, rows, t, high=u).alive(modelled)
        if (t > u).any():
            total = total + Widowings(1 - dead, rows, t, low=u).alive(modelled)
    return np.asarray(total * np.exp(-modelled.model.shock * t))
