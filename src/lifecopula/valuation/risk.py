"""The spread of the insurer's loss: its variance, simulation and tail measures."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence

import numpy as np
from numpy.typing import ArrayLike

from ..contracts.benefits import Benefits
from ..contracts.discounting import on_paths
from ..contracts.interest import Interest, InterestLike, RandomInterest, as_interest
from ..contracts.policy import Policy
from ..contracts.short_rates import RatePaths
from ..engine.batch import Batch
from ..engine.leg import Leg
from ..engine.sources import SamplePaths
from ..lives.distribution import BY_SHOCK
from ..lives.model import Lives
from ..lives.probabilities import StatusProbabilities
from ..lives.queries import require_lives, shape_of
from ..mortality.base import DEATH
from ..numerics.arrays import flatten, for_rows, largest
from ..support import checks
from ..support.checks import Array, Numbers, Range, Seed
from ..support.errors import InputError
from ..support.progress import with_progress
from .lapses import lapse_years
from .legs import LegBuilder
from .moments import higher_moment
from .pricing import PresentValues, chosen_premium, present_values_at_issue

MAX_DRAWS = 100_000_000
_DRAWS_AT_ONCE, _RATES_AT_ONCE = 250_000, 2_000_000


def variance(
    policy: Policy | Benefits,
    lives: Lives | Sequence[Lives],
    interest: InterestLike,
    premium: ArrayLike | None = None,
) -> Numbers:
    """The variance of a policy's loss at issue, or of the present value of benefits.

    Parameters
    ----------
    policy : Policy, Benefit or list of Benefit
        A policy, or benefits alone.
    lives : Lives or list of Lives
        The model at the ages at issue, as in `model.at(65, 62)`. A list is of equally likely
        futures of mortality, and the premium is then by default the one that is fair over them all.
    interest : float, array or Interest
        The effective yearly rate, such as 0.05 for 5%, a curve of spot rates, or a random rate.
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
    futures = _futures(lives)
    level = _premium(policy, futures, interest, premium)
    mean: Numbers = 0.0
    square: Numbers = 0.0
    for one in with_progress(futures, "futures"):
        parts = LegBuilder(one, interest).contract(policy)
        values = Batch.of([part.leg for part in parts], one, level).values()
        mean = mean + PresentValues.of(parts, values).loss(level) / len(futures)
        square = square + higher_moment(parts, level, one, 2) / len(futures)
    return checks.unwrap(np.maximum(square - mean**2, 0.0))


def _futures(lives: Lives | Sequence[Lives]) -> list[Lives]:
    futures = list(map(require_lives, lives if isinstance(lives, Sequence) else [lives]))
    if len({(len(one.ages), shape_of(one)) for one in futures}) != 1:
        raise InputError("a list of lives needs one or more futures, each for the same policies")
    return futures


def _premium(
    policy: Policy | Benefits,
    futures: Sequence[Lives],
    interest: InterestLike,
    given: ArrayLike | None,
) -> Numbers:
    if given is not None or len(futures) == 1 or not isinstance(policy, Policy):
        return chosen_premium(policy, futures[0], interest, given)
    each = [present_values_at_issue(policy, one, interest) for one in futures]
    return PresentValues(*map(sum, zip(*each, strict=True))).level_premium()


def simulate(
    policy: Policy | Benefits,
    lives: Lives | Sequence[Lives],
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
    lives : Lives or list of Lives
        The model at the ages at issue, as in `model.at(65, 62)`. A list is of equally likely
        futures of mortality, and the premium is then by default the one that is fair over them all.
    interest : float, array or Interest
        The effective yearly rate, such as 0.05 for 5%, a curve of spot rates, or a random rate.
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
        draws are on the first axis. In one draw, the policies' lifetimes are independent, but they
        share any random interest and future of mortality. So their sum is a draw for the book.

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
    futures, interest = _futures(lives), as_interest(interest)
    level = _premium(policy, futures, interest, premium)
    parts = LegBuilder(futures[0], interest).contract(policy)
    batches = [Batch.of([part.leg for part in parts], one, level) for one in futures]
    shape, size = batches[0].shape, batches[0].probabilities.size
    if n * size > MAX_DRAWS:
        raise InputError(f"{n * size:,} draws in all exceed the limit, {MAX_DRAWS:,}")
    losses, levels = np.zeros((n, size)), flatten(level, shape)
    chosen = random.integers(len(futures), size=n) if futures[1:] else np.zeros(n, np.int8)
    with np.errstate(all="ignore"):
        for future, batch in enumerate(with_progress(batches, "futures")):
            batch = batch.with_horizons()
            for draws, rates in _blocks(np.flatnonzero(chosen == future), batch, interest, random):
                for row in with_progress(range(size), "policies"):
                    weights = [part.sign(for_rows(levels, row)) for part in parts]
                    losses[draws, row] = _losses(
                        batch.single(row), weights, len(draws), rates, random
                    )
    return losses.reshape(n, *shape)


def _blocks(
    draws: Array, batch: Batch, interest: Interest, random: np.random.Generator
) -> Iterator[tuple[Array, RatePaths | None]]:
    """Some of the draws at a time, with their paths of any random rate."""
    size, per_year = _DRAWS_AT_ONCE, 1
    years = math.ceil(max(0.0, *(largest(leg.horizon) for leg in batch.legs))) + 1
    if model := interest.model if isinstance(interest, RandomInterest) else None:
        is_yearly = all(leg.per_year == 1 and not np.any(leg.start % 1) for leg in batch.legs)
        per_year = 1 if is_yearly else 12
        size = min(size, max(_RATES_AT_ONCE // (years * max(per_year, 4)), 1))
    for start in with_progress(range(0, len(draws), size), "blocks of draws"):
        some = draws[start : start + size]
        yield some, model.draw(years, per_year, len(some), random) if model else None


def _losses(
    single: Batch,
    weights: Sequence[Numbers],
    size: int,
    rates: RatePaths | None,
    random: np.random.Generator,
) -> Array:
    """Draws of one policy's loss, which is the weighted sum of its legs."""
    losses, paths = (
        np.zeros(size),
        _draw_paths(single.probabilities.take(np.zeros(size, int)), random),
    )
    for columns, legs in _by_lapse(single.legs, size, random):
        chosen = paths if len(columns) == size else paths.take(columns)
        if rates:
            curve = on_paths(rates._replace(integrals=rates.integrals[:, columns]))
            legs = [leg.replace(spot_curve=curve) for leg in legs]
        losses[columns] = sum(
            w * leg.realised(chosen) for w, leg in zip(weights, legs, strict=True)
        )
    return losses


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
