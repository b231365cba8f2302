"""From the dates of couples to their ages."""

from __future__ import annotations

import numpy as np

from ..support.checks import Array
from ..support.dates import (
    DAYS_A_YEAR,
)
from ..support.errors import require_rows
from .couple_columns import CoupleColumns


def from_dates(
    fields: CoupleColumns, spouse: int, end: float, dayfirst: bool | None
) -> tuple[Array, Array, Array]:
    def dates(field: str) -> Array:
        return fields.dates(field, spouse, dayfirst)

    birth, entry = dates("birth_date"), dates("entry_date")
    known = ~np.isnan(birth + entry)
    require_rows(known, fields.rows, lambda _: f"life {spouse} lacks a date of birth or of entry")
    require_rows(entry >= birth, fields.rows, lambda _: f"life {spouse} enters before being born")
    last = dates("end_date") if fields.has("end_date", spouse) else np.full(len(entry), np.nan)
    if fields.has("death_date", spouse) or not fields.has("died", spouse):
        death = dates("death_date")
        if fields.has("died", spouse):
            agree = fields.died(spouse) != np.isnan(death)
            require_rows(
                agree, fields.rows, lambda _: f"died_{spouse} contradicts the date of death"
            )
    else:
        death = np.where(fields.died(spouse), last, np.nan)
        dated = fields.died(spouse) != np.isnan(death)
        require_rows(dated, fields.rows, lambda _: f"life {spouse} died, but has no date of exit")
    exit = np.fmin(death, np.fmin(last, end))
    require_rows(
        ~np.isnan(exit),
        fields.rows,
        lambda _: (
            f"life {spouse} has no date of death and no end of observation: "
            "add a column end_date, or pass end="
        ),
    )
    require_rows(exit >= entry, fields.rows, lambda _: f"life {spouse} exits before the entry date")
    return (entry - birth) / DAYS_A_YEAR, (exit - birth) / DAYS_A_YEAR, death == exit
