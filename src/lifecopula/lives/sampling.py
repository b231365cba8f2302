"""Random lifetimes from a joint model."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from ..numerics.arrays import bisect
from ..numerics.chance import Chance
from ..support.checks import Array
from ..support.errors import InputError
from .outlook import Outlook

_MAX_PROPOSALS = 2e8
_BATCH = 500_000


def draw_lifetimes(outlook: Outlook, random: np.random.Generator) -> Array:
    """Remaining lifetimes, with a row for each life and a column for each row of `outlook`."""
    model = outlook.model
    if not model._from_birth:
        left = _draw_survivals(outlook, outlook.size, random)
    elif len(outlook.ages) == 2 and np.min(outlook.norm, initial=1.0) < 0.02:
        left = _by_inversion(outlook, random)
    else:
        left = _by_rejection(outlook, random)
    lifetimes = [
        mortality._lifetime(np.clip(survival, 1e-300, 1.0), age)
        for mortality, survival, age in zip(model.mortality, left, outlook.ages, strict=True)
    ]
    return np.maximum(lifetimes, 1e-12)


def draw_causes(outlook: Outlook, lifetimes: Array, random: np.random.Generator) -> list[Array]:
    """For each life, the position of its cause of exit among its model's causes."""
    drawn = []
    for model, age, time in zip(outlook.model.mortality, outlook.ages, lifetimes, strict=True):
        shares = [model._share(cause, time, age) + np.zeros(len(time)) for cause in model.causes]
        passed = np.cumsum(shares, axis=0)[:-1] <= random.random(len(time))
        drawn.append(passed.sum(axis=0))
    return drawn


def _draw_survivals(outlook: Outlook, n: int, random: np.random.Generator) -> Array:
    """The level of each life's survival curve at its death."""
    draws = outlook.model._copula.sample(n, len(outlook.ages), random).T
    return 1 - draws if outlook.model.on == "cdf" else draws


def _levels_at_issue(outlook: Outlook) -> Array:
    levels = [outlook.survival(life, 0.0).p for life in range(len(outlook.ages))]
    return np.array([np.broadcast_to(level, outlook.size) for level in levels])


def _by_rejection(outlook: Outlook, random: np.random.Generator) -> Array:
    """Draw from birth, and keep the groups in which everyone reached the age at issue."""
    chance = np.broadcast_to(outlook.norm, outlook.size)
    if np.sum(1 / chance) > _MAX_PROPOSALS:
        raise InputError(
            f"only {chance.min():.1e} of such groups all reach these ages, too few to simulate "
            f'{outlook.size} of them from birth: use fewer draws, or anchor="issue"'
        )
    levels = _levels_at_issue(outlook)
    left = np.empty_like(levels)
    waiting = np.arange(outlook.size)
    while waiting.size:
        tries = min(math.ceil(1 / chance[waiting].mean()), max(_BATCH // waiting.size, 1))
        rows = np.tile(waiting, tries)
        ratios = _draw_survivals(outlook, rows.size, random) / levels[:, rows]
        kept = (ratios < 1).all(axis=0)
        done, first = np.unique(rows[kept], return_index=True)
        left[:, done] = ratios[:, kept][:, first]
        waiting = np.setdiff1d(waiting, done, assume_unique=True)
    return left


def _by_inversion(outlook: Outlook, random: np.random.Generator) -> Array:
    """Invert the first life's conditional law, then the second's given the first."""
    copula = outlook.model._copula
    issue = [outlook.survival(life, 0.0) for life in (0, 1)]

    def alive(life: int, ratio: Any) -> Any:
        level = issue[life]
        return outlook.side(Chance(level.p * ratio, level.q + level.p * (1 - ratio)), True)

    zeros = np.zeros(outlook.size)
    target = random.random(outlook.size) * outlook.norm
    first = bisect(
        lambda r: copula._orthant({0: alive(0, r), 1: alive(1, 1.0)}, 2) >= target, zeros, 1.0, 44
    )

    def outlives(ratio: Any) -> Array:
        return copula._conditional_orthant(0, alive(0, first).u, {1: alive(1, ratio)}, 2)

    share = random.random(outlook.size) * outlives(1.0)
    return np.array([first, bisect(lambda r: outlives(r) >= share, zeros, 1.0, 44)])
