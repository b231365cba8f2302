"""What a curve's figures are, and the effective spot rates that they imply."""

from __future__ import annotations

import re

import numpy as np

from ...contracts.interest import spot_rates_from_par
from ...support.advice import Argument
from ...support.checks import Array
from ...support.errors import InputError, require_rows
from ...support.words import plain

# Par yields are bootstrapped by discounting every coupon of every bond.
_LONGEST_PAR, _MOST_COUPONS = 1000, 2_000_000
KINDS = ("spot", "continuous", "forward", "discount", "par")
UNITS = {"fraction": 1.0, "percent": 100.0, "basis-points": 10_000.0}
# What a header says of its values. The first pattern that matches decides.
_KIND_WORDS = {
    "discount": r"price|factor|^df$",
    "forward": r"forward|fwd",
    "continuous": r"continuous",
    "yield to maturity": r"ytm|to maturity|imbal",
    "par": r"\bpar\b|swap",
    "spot": r"spot|zero",
}
_UNIT_WORDS = {"percent": r"%|percent|persen|pct", "basis-points": r"\bbps?\b|basis point"}
# Fractions above this are more likely to be low percentages.
_HIGHEST_FRACTION = 0.3


def _words(header: str) -> str:
    return plain(header).replace("_", " ")


def _said(words: dict[str, str], header: str) -> str | None:
    return next(
        (name for name, pattern in words.items() if re.search(pattern, _words(header))), None
    )


def _kind(header: str, has_coupons: bool, is_column: bool) -> str:
    said = _said(_KIND_WORDS, header)
    if has_coupons and said in (None, "par", "yield to maturity"):
        return "par"
    if has_coupons:
        raise InputError(f"coupons are for par yields, but {header!r} holds {said} rates")
    as_par = (
        f"pass {Argument('kind', 'par')} if the coupons are yearly, or {Argument('coupons', 2)} if "
        "they are half-yearly"
    )
    as_spot = f"pass {Argument('kind', 'spot')}"
    if said == "par":
        raise InputError(
            f"{header!r} holds par or swap rates, but does not say how often they are paid: "
            f"{as_par}"
        )
    if said == "yield to maturity":
        raise InputError(
            f"{header!r} holds yields to maturity. For bonds that are priced near par, {as_par}. "
            f"For zero-coupon bonds with effective yearly yields, {as_spot}"
        )
    if not is_column:
        raise InputError(
            f"its headers do not say what the rates are. For par yields, {as_par}, as the US "
            f"Treasury's are. For effective yearly spot rates, {as_spot}, and for those "
            f"that are compounded continuously, {Argument('kind', 'continuous')}"
        )
    # A forward rate may be for the period that starts, or that ends, at its maturity.
    if said == "forward":
        raise InputError(
            f"{header!r} holds forward rates. If each is the yearly rate from the maturity before "
            f"up to its own, pass {Argument('kind', 'forward')}"
        )
    return said or "spot"


def _unit(values: Array, kind: str) -> str:
    """The unit of values whose header gives none."""
    largest = np.abs(values).max(initial=0.0)
    if largest > (2 if kind == "discount" else _HIGHEST_FRACTION):
        raise InputError(
            f"the value {largest:g} is ambiguous: pass {Argument('unit', 'percent')} or "
            f"{Argument('unit', 'fraction')}, or for the prices of zero-coupon bonds "
            f"{Argument('kind', 'discount')}"
        )
    return "fraction"


def _spot_rates(values: Array, years: Array, rows: Array, kind: str, coupons: int) -> Array:
    lowest = 0 if kind == "discount" else -1
    require_rows(values > lowest, rows, lambda k: f"the value {values[k]:g} must be above {lowest}")
    if kind == "discount":
        return np.asarray(values ** (-1 / years) - 1)
    if kind == "par":
        require_rows(
            years <= _LONGEST_PAR,
            rows,
            lambda k: (
                f"a par yield can be for {_LONGEST_PAR:,} years at most, not {years[k]:,.10g}"
            ),
        )
        if years.sum() * coupons > _MOST_COUPONS:
            raise InputError(
                f"these par yields are of bonds with over {_MOST_COUPONS:,} coupons in all: keep "
                "fewer maturities"
            )
        return spot_rates_from_par(values, years, coupons)
    if kind == "forward":
        return np.asarray(np.expm1(np.cumsum(np.diff(years, prepend=0) * np.log1p(values)) / years))
    return np.expm1(values) if kind == "continuous" else values
