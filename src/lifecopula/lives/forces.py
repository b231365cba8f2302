"""A life's force of mortality under a joint model, given what is known of the others."""

from __future__ import annotations

import numpy as np

from ..numerics.arrays import for_rows
from ..support.checks import Array, Numbers, element
from ..support.errors import ImpossibleEventError, InputError, require
from .distribution import INSTANT, Exit, JointDistribution
from .distributions.bereaved import as_widowhood
from .distributions.common_shock import CommonShock
from .probabilities import Condition, StatusProbabilities
from .truth_table import TruthTable

_COUPLES_AT_ONCE = 512  # under kept tables, each has a solution of its own


def force_of(
    probabilities: StatusProbabilities, life: int, t: Numbers, died_at: Numbers | None = None
) -> Array:
    """The force at `t` with all alive or, given `died_at`, with the spouse dead since then."""
    count = len(probabilities.distribution.curves)
    known = Condition(TruthTable.all_of(count, range(count)), t if died_at is None else died_at)
    require(
        np.less_equal(known.time, t),
        lambda k: f"died_at must be at most t = {element(t, k):g}, not {element(known.time, k):g}",
    )
    own = TruthTable.all_of(count, [life])
    probabilities.warn_if_closing_matters(own, lambda: t + 1e-6)
    if died_at is None:
        force = _with_all_alive(probabilities, life, t)
    else:
        force = _when_widowed(probabilities, life, t, died_at)
    reached = probabilities.given(known.status, known.time).probability(own, t)
    require(
        (reached > (1e-280 if probabilities.distribution.is_precise else 1e-9)) & (force < np.inf),
        lambda k: f"too few of these lives reach t = {element(t, k):g} for them to have a force",
        ImpossibleEventError,
    )
    return force


def _with_all_alive(probabilities: StatusProbabilities, life: int, t: Numbers) -> Array:
    """The density of this life's exit at `t`, over the probability that all have reached then."""
    distribution = probabilities.distribution
    lives = range(len(distribution.curves))
    if distribution.is_independent:
        present, others = TruthTable.all_of(len(lives), [life]), TruthTable.always(len(lives))
    else:
        present, others = (TruthTable.all_of(len(lives), x) for x in (lives, {*lives} - {life}))
    # Lives who die at the same instant count as alive until then, so the force includes a shock. At
    # a birthday it is that of the year which begins, as a table's is.
    t = t + 2 * INSTANT
    density = probabilities.exit_density(Exit(life, t), others, (-INSTANT,) * len(lives))
    return np.asarray(density / probabilities.probability(present, t))


def _when_widowed(
    probabilities: StatusProbabilities, life: int, t: Numbers, died_at: Numbers
) -> Array:
    """The force at `t` of one of two lives, whose spouse died at an earlier time."""
    distribution: JointDistribution = probabilities.distribution
    if distribution.is_independent:
        return _with_all_alive(probabilities, life, t)
    shock = 0.0
    if isinstance(distribution, CommonShock):
        shock, distribution = distribution.force, distribution.base
    if (widowhood := as_widowhood(distribution)) is None:
        raise InputError(f"died_at needs a survivor's force, and {distribution.name} gives none")
    force = np.empty(probabilities.size)
    for first in range(0, len(force), _COUPLES_AT_ONCE):
        rows = np.arange(first, min(first + _COUPLES_AT_ONCE, len(force)))
        times = (for_rows(time, rows) + 2 * INSTANT for time in (died_at, t))
        force[rows] = widowhood.take(rows).survivor(life).force(*times) + shock
    return force
