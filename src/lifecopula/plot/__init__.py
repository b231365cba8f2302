"""Figures, which need the extra `plot`.

Each function draws on `ax`, or on a new figure, and returns the axes.
"""

from .books import projection
from .fits import copula_contours, experience, kaplan_meier, law_fit, observed_and_expected
from .prices import (
    change_heatmap,
    cross_ratio,
    first_death,
    premium_by_age,
    premium_by_interest,
    premium_by_tau,
    reserve_table,
    reserves,
    survival,
)
from .profits import profit_signature
from .scenarios import sensitivities

__all__ = [
    "change_heatmap",
    "copula_contours",
    "cross_ratio",
    "experience",
    "first_death",
    "kaplan_meier",
    "law_fit",
    "observed_and_expected",
    "premium_by_age",
    "premium_by_interest",
    "premium_by_tau",
    "profit_signature",
    "projection",
    "reserve_table",
    "reserves",
    "sensitivities",
    "survival",
]
