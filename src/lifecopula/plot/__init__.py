"""Figures (extra `plot`). Each function draws on `ax`, or on a new figure, and returns the axes."""

from .fits import copula_contours, kaplan_meier, law_fit
from .prices import (
    change_heatmap,
    first_death,
    premium_by_age,
    premium_by_interest,
    premium_by_tau,
    reserves,
    survival,
)

__all__ = [
    "change_heatmap",
    "copula_contours",
    "first_death",
    "kaplan_meier",
    "law_fit",
    "premium_by_age",
    "premium_by_interest",
    "premium_by_tau",
    "reserves",
    "survival",
]
