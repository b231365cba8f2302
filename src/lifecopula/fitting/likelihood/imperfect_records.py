"""How deaths got into the file, as parts of the likelihood. The notation is in `widowings.py`.

A couple that is listed only because both died within the time W has its likelihood divided by
P(both dead by W).

With probability pⱼ, life j's death is not reported until the survivor dies. So a couple with no
death on record may be widowed, and two deaths that are recorded together may have been years apart:

    no death by w          P(both alive at w) + Σ pⱼ·P(widowed by life j, and alive at w)
    life j's death alone   (1 − pⱼ) times its usual term
    two close deaths       each usual term times (1 − pⱼ), + Σ pⱼ·(the density of dying widowed)
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ...lives.distribution import DeathInterval
from ...support.checks import Array
from ..models.modelled import ModelledCouples
from ..records.histories import Histories, Widowed
from ..records.observed import Couples, systematic_sample
from .widowings import Widowings


class ListedOnceDead:
    """The couples who are in the data only because both died in time."""

    def __init__(self, couples: Couples) -> None:
        self.rows = np.flatnonzero(np.isfinite(couples.died_within))
        self.years = couples.died_within[self.rows]
        self._widowings = [Widowings(life, self.rows, self.years) for life in (0, 1)]

    def dead_as_survivor(self, trial: ModelledCouples, life: int) -> Array | None:
        """One order's part of P(both dead in time). Only bereavement needs the orders apart."""
        return self._widowings[life].dead(trial) if trial.model.bereavement else None

    def log_probability(self, trial: ModelledCouples, orders: Sequence[Array | None]) -> float:
        """Σ log P(both dead in time), from each life's `dead_as_survivor`."""
        if not self.rows.size:
            return 0.0
        lives, (first, second) = trial.distribution(self.rows), orders
        if first is None or second is None:
            dead = lives.base.box_probability([(1, [DeathInterval(by=self.years)] * 2)], scale=0.0)
        else:
            dead = first + second
        struck = -np.expm1(-trial.model.shock * self.years)
        return float(np.log(struck + (1 - struck) * dead / lives.both_alive(0.0)).sum())


def without_a_death(
    histories: Histories, lives: Sequence[int], sample: int | None
) -> tuple[Array, float]:
    """The rows with no death on record or a `sample` of them, and how many each stands for."""
    rows = np.flatnonzero(~histories.is_widowed)
    # The sample is spread evenly over a rough chance that one of the `lives` (from 1) has died.
    forces = np.exp(histories.couples.exit[[life - 1 for life in lives]] / 10).sum(axis=0)
    chosen = systematic_sample(rows, histories.together * forces, sample or len(rows))
    return chosen, len(rows) / max(len(chosen), 1)


class HiddenTerms(NamedTuple):
    """What an unreported death would add, relative to P(both alive) and without the shock."""

    alive_at_end: Array  # for each couple with no death on record
    alive_at_close: Array  # for each close pair, at its second death
    dying_at_close: Array


class HiddenDeaths:
    """The couples in which `survivor` may have been widowed without a record of it.

    They are the `close` pairs, and the `rows` that have no death on record.
    """

    def __init__(self, survivor: int, histories: Histories, close: Widowed, rows: Array) -> None:
        self._at_end = Widowings(survivor, rows, histories.together[rows])
        self._at_close, self._close = Widowings(survivor, close.rows, close.exit), close

    def terms(self, trial: ModelledCouples) -> HiddenTerms:
        both_at_end = trial.distribution(self._at_end.rows).both_alive(self._at_end.t)
        both_at_close = trial.distribution(self._close.rows).both_alive(self._close.widowed)
        return HiddenTerms(
            self._at_end.alive(trial) / both_at_end,
            self._at_close.alive(trial) / both_at_close,
            self._at_close.dying(trial) / both_at_close,
        )
