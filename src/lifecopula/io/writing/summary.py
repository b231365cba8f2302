"""What the summary of a valuation says, whatever it is written to."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import pandas as pd

from .xlsx import CHANGES

LABELS = {
    "model": "Model",
    "lifetime_tau": "Kendall's tau of the lifetimes at ages 65 and 62",
    "reserve": "Liability (reserve)",
    "reserve_change": CHANGES["reserve_change"],
    "reserve_from_dependence": CHANGES["reserve_from_dependence"],
    "premium": "Yearly premiums",
    "change": CHANGES["change"],
    "from_dependence": CHANGES["from_dependence"],
}
ON_DEPENDENCE = (
    "A change from dependence compares a model with independent lives that each keep their own "
    "survival curve under it."
)


class Summary(NamedTuple):
    title: str
    scope: str  # what was valued
    totals: pd.DataFrame
    projection: pd.DataFrame
    warnings: Sequence[str]
    basis: Sequence[tuple[str, str]]

    @property
    def shown_totals(self) -> pd.DataFrame:
        """The columns of the totals that say something."""
        idle = set() if len(self.totals) > 1 else {"change", "reserve_change"}
        if not self.totals["premium"].any():
            idle |= {"premium", "change", "from_dependence"}
        return self.totals[[name for name in LABELS if name in self.totals and name not in idle]]
