"""What the summary of a valuation says, whatever it is written to."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import pandas as pd

from ...support.words import listed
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

ON_SENSITIVITIES = (
    "One assumption changes at a time. Interest moves by a point at every maturity, and mortality "
    "is each life's force."
)
ON_PREMIUMS = "Every policy keeps the premium of the base."


class Summary(NamedTuple):
    title: str
    scope: str  # what was valued
    totals: pd.DataFrame
    projection: pd.DataFrame
    warnings: Sequence[str]
    basis: Sequence[tuple[str, str]]
    sensitivities: pd.DataFrame | None

    @property
    def result(self) -> str:
        """The liability in a sentence or, for new policies, the premiums."""
        totals = self.totals
        is_new = totals["reserve"].abs().max() < 1e-9 * totals["present_value"].abs().max()
        column, change = (
            ("premium", "from_dependence") if is_new else ("reserve", "reserve_from_dependence")
        )
        subject = "The yearly premiums are" if is_new else "The liability is"
        value = totals[column].iloc[0]
        opening = (
            f"{subject} {value:,.{2 if abs(value) >= 100 else 6}f} under {totals['model'].iloc[0]}."
        )
        return f"{opening} {effect_in_words(totals, change)}".strip()

    @property
    def shown_totals(self) -> pd.DataFrame:
        """The columns of the totals that say something."""
        idle = set() if len(self.totals) > 1 else {"change", "reserve_change"}
        if not self.totals["premium"].any():
            idle |= {"premium", "change", "from_dependence"}
        return self.totals[[name for name in LABELS if name in self.totals and name not in idle]]


def effect_in_words(table: pd.DataFrame, column: str) -> str:
    """A sentence with each model's change from dependence, or with its range over several rows."""
    effects = []
    for name, changes in table.groupby("model", sort=False)[column]:
        if changes.any():
            ends = dict.fromkeys(f"{x:+.2%}" for x in (changes.min(), changes.max()))
            effects.append(f"{' to '.join(ends)} under {name}")
    return f"Against independent lives, the change is {listed(effects)}." if effects else ""
