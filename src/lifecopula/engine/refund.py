"""The refund of premiums, whose amount depends on the path that the lives took."""

from __future__ import annotations

import dataclasses
from typing import Any

import numpy as np

from ..numerics.arrays import column_sums, lesser
from ..support.checks import Array
from .blocks import value_of
from .claims import Claims
from .leg import Curves, Odds, Paths
from .payments import Payments


@dataclasses.dataclass(kw_only=True)
class Refund(Claims):
    """When `status` fails: at the year's end, `amount` times the `premiums` paid so far.

    `premiums` is undiscounted, and stops when the status fails.
    """

    premiums: Payments

    def log_size(self, t: Array) -> Any:
        return self.log_discount(t) + np.log1p(t) + np.maximum(self.premiums.growth, 0) * t

    def value(self, odds: Odds, curves: Curves) -> Any:
        dates = self.dates(1) + np.zeros(odds.size)
        edges = np.clip(dates, self.begin, np.maximum(self.stop, self.begin))
        year, rows = np.nonzero(edges[1:] > edges[:-1])
        opening, closing = edges[year, rows], edges[year + 1, rows]
        premiums = self.premiums.take(rows)
        premiums = premiums.but(stop=lesser(premiums.end, closing))
        # Paid on the paths that reach the year, less on those that outlast it.
        reached, outlasted = (
            value_of(premiums, odds.take(rows).given(self.status, time))
            for time in (opening, closing)
        )
        refunds = np.zeros((len(dates) - 1, odds.size))
        refunds[year, rows] = reached - outlasted
        return self.amount * column_sums(np.where(refunds, refunds * self.discount(dates[1:]), 0))

    def realised(self, paths: Paths) -> Array:
        premiums = self.premiums.but(stop=lesser(self.premiums.end, self.stop))
        return np.asarray(super().realised(paths) * premiums.realised(paths))
