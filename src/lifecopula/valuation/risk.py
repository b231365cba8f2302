"""The spread of the insurer's loss: its variance, simulation and tail measures."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import numpy as np
from numpy.typing import ArrayLike

from ..contracts.benefits import Benefits
from ..contracts.interest import InterestLike
from ..contracts.policy import Policy
from ..engine.batch import Batch
from ..engine.horizon import with_horizon
from ..engine.leg import Leg
from ..engine.sources import SamplePaths
from ..lives.distribution import BY_SHOCK
from ..lives.model import Lives
from ..lives.probabilities import StatusProbabilities
from ..mortality.base import DEATH
from ..numerics.arrays import flatten, for_rows
from ..support import checks
from ..support.checks import Array, Numbers, Range, Seed
from ..support.errors import InputError
from ..support.progress import with_progress
from .lapses import lapse_years
from .legs import LegBuilder
from .moments import higher_moment
from .pricing import PresentValues, chosen_premium

MAX_DRAWS = 100_000_000
_DRAWS_AT_ONCE = 250_000


def variance(
    policy: Policy | Benefits,
    lives: Lives,
    interest: InterestLike,
    premium: ArrayLike | None = None,
) -> Numbers:
    """The variance of a policy's loss at issue, or of the present value of benefits.

    Parameters
    ----------
    policy : Policy, Benefit or list of Benefit
        A policy, or benefits alone.
    lives : Lives
        The model at the ages at issue, as in `model.at(65, 62)`.
    interest : float, array or Interest
        The effective yearly rate, such as 0.05 for 5%, or a curve of spot rates.
    premium : float or array, optional
        The yearly premium that is paid. By default it is the one from the equivalence principle.

    Returns
    -------
    float or array
        E[L²] − E[L]², where L is the discounted benefits and expenses less premiums. It is computed
        from the joint distribution, and not simulated.

    Examples
    --------
    >>> import lifecopula as lc
    >>> couple = lc.JointModel(["tmi-2019-male", "tmi-2019-female"], lc.Frank(3)).at(65, 62)
    >>> round(lc.variance(lc.Annuity("last"), couple, 0.05), 4)
    6.7836
    """
    parts = LegBuilder(lives, interest).contract(policy)
    level = chosen_premium(policy, lives, interest, premium)
    values = Batch.of([part.leg for part in parts], lives, level).values()
    mean = PresentValues.of(parts, values).loss(level)
    return checks.unwrap(np.maximum(higher_moment(parts, level, lives, 2) - mean**2, 0.0))


def simulate(
    policy: Policy | Benefits,
    lives: Lives,
    interest: InterestLike,
    n: int,
    rng: Seed = None,
    premium: ArrayLike | None = None,
) -> Array:
    """Draw the insurer's loss at issue, or the present value of benefits, at random.

    Parameters
    ----------
    policy : Policy, Benefit or list of Benefit
        A policy, or benefits alone.
    lives : Lives
        The model at the ages at issue, as in `model.at(65, 62)`.
    interest : float, array or Interest
        The effective yearly rate, such as 0.05 for 5%, or a curve of spot rates.
    n : int
        The number of draws for each policy. There may be 100 million in all.
    rng : int or numpy.random.Generator, optional
        A seed or a generator, which makes the result repeatable.
    premium : float or array, optional
        The yearly premium that is paid. By default it is the one from the equivalence principle.

    Returns
    -------
    array
        Draws of the discounted benefits and expenses less premiums. For arrays of policies the
        draws are on the first axis, and are independent between policies.

    See Also
    --------
    value_at_risk, tail_expectation : Measures of the tail of these draws.

    Examples
    --------
    >>> import lifecopula as lc
    >>> couple = lc.JointModel(["tmi-2019-male", "tmi-2019-female"], lc.Frank(3)).at(65, 62)
    >>> losses = lc.simulate(lc.whole_life("last", 1000), couple, 0.05, n=10_000, rng=1)
    >>> round(lc.value_at_risk(losses, 0.99), -1)
    590.0
    """
    n = checks.whole(n, "n", 1, MAX_DRAWS)
    random = checks.generator(rng)
    parts = LegBuilder(lives, interest).contract(policy)
    level = chosen_premium(policy, lives, interest, premium)
    batch = Batch.of([part.leg for part in parts], lives, level)
    if n * batch.probabilities.size > MAX_DRAWS:
        raise InputError(
            f"{n * batch.probabilities.size:,} draws in all exceed the limit, {MAX_DRAWS:,}"
        )
    losses = np.zeros((n, batch.probabilities.size))
    levels = flatten(level, batch.shape)
    with np.errstate(all="ignore"):
        for row in with_progress(range(batch.probabilities.size), "policies"):
            single = batch.single(row)
            legs = [with_horizon(leg, single.probabilities) for leg in single.legs]
            for start in with_progress(range(0, n, _DRAWS_AT_ONCE), "blocks of draws"):
                some = losses[start : start + _DRAWS_AT_ONCE, row]
                paths = _draw_paths(single.probabilities.take(np.zeros(len(some), int)), random)
                weights = [part.sign(for_rows(levels, row)) for part in parts]
                for columns, own in _by_lapse(legs, len(some), random):
                    chosen = paths if len(columns) == len(some) else paths.take(columns)
                    some[columns] = sum(
                        w * leg.realised(chosen) for w, leg in zip(weights, own, strict=True)
                    )
    return losses.reshape(n, *batch.shape)


def _by_lapse(
    legs: Sequence[Leg], size: int, random: np.random.Generator
) -> Iterator[tuple[Array, Sequence[Leg]]]:
    """The paths that lapse in the same year, with the legs as they then are."""
    if legs[0].log_persistency is None:
        yield np.arange(size), legs
        return
    years, lapse_probabilities = lapse_years(legs)
    drawn = random.choice(years, size, p=lapse_probabilities.ravel() / lapse_probabilities.sum())
    for year in np.unique(drawn):
        yield np.flatnonzero(drawn == year), [leg.lapsing_at(float(year)) for leg in legs]


def _draw_paths(probabilities: StatusProbabilities, random: np.random.Generator) -> SamplePaths:
    times, by_shock = probabilities.distribution.draw(probabilities.size, random)
    order = np.argsort(times, axis=0, kind="stable")
    # The life that dies kth, counted from 0, is alive until more than k deaths have happened.
    alive = np.argsort(order, axis=0)[:, None] >= np.arange(len(order) + 1)[:, None]
    causes = []
    for curve, time, struck in zip(probabilities.distribution.curves, times, by_shock, strict=True):
        names = curve.mortality.causes
        shares = [np.where(struck, name == DEATH, curve.cause_share(name, time)) for name in names]
        drawn = (np.cumsum(shares, axis=0)[:-1] <= random.random(len(time))).sum(axis=0)
        causes.append({name: drawn == k for k, name in enumerate(names)} | {BY_SHOCK: struck})
    return SamplePaths(np.sort(times, axis=0), order, alive, causes)


def value_at_risk(losses: ArrayLike, level: ArrayLike = 0.95) -> Numbers:
    """The quantile of simulated losses at a given level.

    Parameters
    ----------
    losses : array
        Draws of the loss on the first axis, as `simulate` gives them.
    level : float or array, default 0.95
        A probability strictly between 0 and 1.

    Returns
    -------
    float or array
        The least x for which the share of the draws up to x is at least `level`.

    Examples
    --------
    >>> import lifecopula as lc
    >>> lc.value_at_risk([10, 20, 30, 40, 50], 0.6)
    30.0
    """
    draws, level = _draws_and_level(losses, level)
    return checks.unwrap(np.quantile(draws, level, axis=0, method="inverted_cdf"))


def tail_expectation(losses: ArrayLike, level: ArrayLike = 0.95) -> Numbers:
    """The mean of the worst simulated losses, beyond a given level.

    Parameters
    ----------
    losses : array
        Draws of the loss on the first axis, as `simulate` gives them.
    level : float or array, default 0.95
        A probability strictly between 0 and 1.

    Returns
    -------
    float or array
        The mean of the worst 1 − `level` of the draws.

    Notes
    -----
    With VaR the value at risk, it is VaR + E[max(L − VaR, 0)] / (1 − level). This form stays right
    when many draws equal the quantile, as they do with yearly payments.

    Examples
    --------
    >>> import lifecopula as lc
    >>> lc.tail_expectation([10, 20, 30, 40, 50], 0.6)
    45.0
    """
    draws, level = _draws_and_level(losses, level)
    if not isinstance(level, float):
        return np.array([tail_expectation(draws, one) for one in level])
    threshold = value_at_risk(draws, level)
    return checks.unwrap(threshold + np.maximum(draws - threshold, 0).mean(axis=0) / (1 - level))


def _draws_and_level(losses: ArrayLike, level: ArrayLike) -> tuple[Array, Numbers]:
    draws = checks.numbers(losses, "a loss")
    if isinstance(draws, float) or not draws.size:
        raise InputError("losses must be an array of draws, as lc.simulate returns")
    return draws, checks.numbers(level, "level", Range(0, 1, "neither"))
