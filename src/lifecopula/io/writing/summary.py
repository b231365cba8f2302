"""What a document says, whether it is then written as a page or as a worksheet."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Literal, NamedTuple

import pandas as pd

from ...support.words import listed

ON_DEPENDENCE = (
    "A change from dependence compares a model with independent lives that each keep their own "
    "survival curve under it."
)
ON_SENSITIVITIES = (
    "One assumption changes at a time. Interest moves by a point at every maturity, and mortality "
    "is each life's force."
)
Kind = Literal["text", "count", "money", "change", "years", "tau"]


class Cover(NamedTuple):
    """The user's own words for a document. They change no number."""

    title: str | None = None
    author: str | None = None
    currency: str | None = None

    def byline(self, subject: str) -> str:
        """The line below the title. It has the `subject`, if a title has taken its place."""
        parts = [
            self.title and subject,
            self.author and f"Prepared by {self.author}",
            self.currency and f"Amounts in {self.currency}",
        ]
        return " · ".join(filter(None, parts))


class TableColumn(NamedTuple):
    heading: str
    values: pd.Series
    kind: Kind


class Part(NamedTuple):
    """Whatever is left empty is left out."""

    heading: str
    text: str = ""
    table: Sequence[TableColumn] = ()
    total_rows: int = 0  # so many rows at the foot of the table are totals
    note: str = ""
    facts: Sequence[tuple[str, str]] = ()  # labelled lines
    has_chart: bool = False  # that of the cash flows


class Summary(NamedTuple):
    subject: str
    result: str
    parts: Sequence[Part]
    warnings: Sequence[str]
    appendix: Sequence[tuple[str, str]]


def effect_in_words(table: pd.DataFrame, column: str) -> str:
    """A sentence with each model's change from dependence, or with its range over several rows."""
    effects = []
    for name, changes in table.groupby("model", sort=False)[column]:
        if changes.any():
            ends = dict.fromkeys(f"{x:+.2%}" for x in (changes.min(), changes.max()))
            effects.append(f"{' to '.join(ends)} under {name}")
    return f"Against independent lives, the change is {listed(effects)}." if effects else ""
