"""What a curve's figures are, and the effective spot rates that they imply."""

from __future__ import annotations

import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ...contracts.benefits import CONTINUOUS, Frequency, as_frequency
from ...contracts.interest import spot_rates_from_par
from ...support import checks
from ...support.advice import Argument
from ...support.checks import Array
from ...support.errors import InputError, require_rows
from ..cells import captions
from ..cells.captions import DIVISORS, Captions, Statement, meanings, said_in, warn_if_overruled

# Par yields are bootstrapped by discounting every coupon of every bond.
_LONGEST_PAR, _MOST_COUPONS = 1000, 2_000_000
KINDS = ("spot", "continuous", "forward", "discount", "par")
UNITS = {"fraction": 1.0, "percent": 100.0, "basis-points": 10_000.0}
# Fractions above this are more likely to be low percentages.
_HIGHEST_FRACTION = 0.3
# "Zero rates, derived from swaps" are no swap rates.
_ORIGIN = r"\b(from|based on|source|sumber|dari|derived)\b.*"
_AT_AN_INSTANT = {"instantaneous": "instantaneous"}
_YIELD = "yield to maturity"


class CurveWording(NamedTuple):
    """All that a file says of its rates. They are `across` if each maturity has a column."""

    header: str
    labels: str  # by which the rows were chosen
    captions: Captions
    is_across: bool

    def kind(self, given: str | None, has_coupons: bool, is_compounded: bool) -> str:
        """One of `KINDS`, but never "continuous", which is a way to compound spot rates."""
        said = self._said_of_kind()
        kinds = meanings(said)
        if has_coupons and not given and kinds and not kinds & {"par", _YIELD}:
            raise InputError(
                f"coupons are for par yields, but {said[0]}, so it holds {said[0].meaning} rates. "
                f"If they are par yields all the same, pass {Argument('kind', 'par')} too"
            )
        if given or has_coupons:
            kind = "spot" if given == "continuous" else given or "par"
            agrees = kind in kinds or (_YIELD in kinds and kind in ("spot", "par"))
            name, value = ("kind", given) if given else ("coupons", None)
            warn_if_overruled(said[0] if said else None, name, value, agrees)
            if kind == "forward":  # a rate at an instant is not that of the period up to it
                instant = said_in(self.header, _AT_AN_INSTANT) or self.captions.say(_AT_AN_INSTANT)
                warn_if_overruled(next(iter(instant), None), name, value, agrees=False)
            return kind
        how_often = meanings(self._said_of_compounding()[0])
        states_coupons = bool(how_often - {CONTINUOUS}) and not is_compounded
        if kinds == {"discount"} or (kinds == {"par"} and states_coupons):
            return kinds.pop()
        if kinds <= {"spot"} and (is_compounded or how_often or not self.is_across):
            return "spot"
        raise InputError(_question_on_kind(said))

    def _said_of_kind(self) -> list[Statement]:
        if own := said_in(f"{self.header} {self.labels}", captions.CURVE_KINDS):
            return own[:1]
        said = self.captions.say(captions.CURVE_KINDS_IN_TITLES, without=_ORIGIN)
        if "discount" in meanings(said) and not re.search("rate|yield|bunga", self.header, re.I):
            return [one for one in said if one.meaning == "discount"]
        return [one for one in said if one.meaning != "discount"]

    def _said_of_compounding(self) -> tuple[list[Statement], list[Statement]]:
        """What is clear, and what may be about something else."""
        maybe = said_in(self.header, captions.MAYBE_COMPOUNDING)
        clear = said_in(f"{self.header} {self.labels}", captions.COMPOUNDING)
        # A monthly rate may be a rate for one month, and a monthly curve only comes out monthly.
        clear = clear or [one for one in maybe if one.meaning in (CONTINUOUS, "2")]
        clear = clear or self.captions.say(captions.COMPOUNDING, without=_ORIGIN)
        in_captions = self.captions.say(captions.MAYBE_COMPOUNDING, without=_ORIGIN)
        maybe += said_in(self.header, captions.ABBREVIATED_COMPOUNDING)
        maybe += [one for one in in_captions if one.meaning in (CONTINUOUS, "2")]
        return (clear, []) if len(meanings(clear)) == 1 else ([], clear or maybe)

    def per_year(
        self, kind: str, given_kind: str | None, compounding: Frequency | None, coupons: int | None
    ) -> Frequency:
        """How often the rates are compounded or, for par yields, paid."""
        clear, maybe = self._said_of_compounding()
        said = clear[0] if clear else None
        own = as_frequency(said.meaning) if said else None
        if kind == "discount":
            return 1
        if coupons or given_kind == "continuous":
            name, value = ("coupons", coupons) if coupons else ("kind", given_kind)
            warn_if_overruled(said, name, value, own == (coupons or CONTINUOUS))
            return coupons or CONTINUOUS
        if kind == "par" and CONTINUOUS in meanings(clear + maybe):
            # No bond pays its coupons continuously, so they are taken to be yearly.
            warn_if_overruled((clear + maybe)[0], "kind", kind, agrees=False)
            return 1
        if compounding:
            if own not in (None, compounding):
                raise InputError(
                    f"{said}, against {Argument('compounding', compounding)}: pass "
                    f"{Argument('compounding', own)}, or correct the file"
                )
            return compounding
        name = "coupons" if kind == "par" else "compounding"
        # Unless told otherwise, the kinds spot and forward mean effective yearly rates.
        is_of_coupons = said is not None and bool(re.search("coupon|payable", said.words))
        is_doubtful = own not in (None, 1) and kind != "par" and (given_kind or is_of_coupons)
        if maybe or is_doubtful:
            doubt = (maybe or clear)[0]
            raise InputError(
                f"{doubt}. If that is how often the rates are compounded, pass "
                f"{Argument(name, as_frequency(doubt.meaning))}"
                + ("" if clear else f", and for effective yearly rates, {Argument(name, 1)}")
            )
        return own or 1

    def divisor(self, unit: str | None, values: Array, kind: str) -> float:
        """`values` are those whose cells have no unit of their own."""
        own = said_in(self.header, captions.UNITS_IN_HEADERS)
        own = own or said_in(self.labels, captions.UNITS_IN_TITLES)
        said = next(iter(own or self.captions.say(captions.UNITS_IN_TITLES)), None)
        if unit:
            agrees = not said or DIVISORS[said.meaning] == UNITS[unit] or not values.size
            # A title's unit may be that of another column, and "fraction" is how to say so.
            warn_if_overruled(said, "unit", unit, agrees or (unit == "fraction" and not own))
            return UNITS[unit]
        is_certain = own or (said and self.is_across)
        if said is None and self.is_across:
            said = next(iter(self.captions.say({"percent": "%|percent|persen"})), None)
        if said is None or not values.size:
            return _divisor_unsaid(values, kind)
        largest = np.abs(values).max()
        if is_certain or largest > (2 if kind == "discount" else _HIGHEST_FRACTION):
            return DIVISORS[said.meaning]
        if kind == "discount":
            return 1.0
        name = next((x for x in UNITS if UNITS[x] == DIVISORS[said.meaning]), "percent")
        raise InputError(
            f"{said}, but no rate is above {largest:g}: pass {Argument('unit', name)} or "
            f"{Argument('unit', 'fraction')}"
        )


def _question_on_kind(said: Sequence[Statement]) -> str:
    as_par = (
        f"pass {Argument('kind', 'par')} if the coupons are yearly, or {Argument('coupons', 2)} if "
        "they are half-yearly"
    )
    as_spot, kinds = f"pass {Argument('kind', 'spot')}", meanings(said)
    if kinds == {"par"}:
        return (
            f"{said[0]}, so it holds par or swap rates, but it does not say how often they are "
            f"paid: {as_par}"
        )
    if kinds == {_YIELD}:
        return (
            f"{said[0]}, so it holds yields to maturity. For bonds that are priced near par, "
            f"{as_par}. For zero-coupon bonds with effective yearly yields, {as_spot}"
        )
    # A forward rate may be for the period that starts, or that ends, at its maturity.
    if kinds == {"forward"}:
        return (
            f"{said[0]}, so it holds forward rates. If each is the yearly rate from the maturity "
            f"before up to its own, pass {Argument('kind', 'forward')}. For instantaneous ones, "
            "read the spot rates instead"
        )
    opening = "its headers do not say what the rates are"
    if len(kinds) > 1:
        opening = f"{said[0]}, but {next(x for x in said if x.meaning != said[0].meaning)} too"
    for_par = "" if kinds == {"spot"} else f" For par yields, {as_par}, as the US Treasury's are."
    return (
        f"{opening}.{for_par} For effective yearly spot rates, {as_spot}, and for those that are "
        f"compounded continuously, {Argument('kind', 'continuous')}"
    )


def _divisor_unsaid(values: Array, kind: str) -> float:
    """The unit of values whose header gives none."""
    largest = np.abs(values).max(initial=0.0)
    if largest > (2 if kind == "discount" else _HIGHEST_FRACTION):
        # Only what would give believable rates is advised.
        is_price = kind == "discount" or (values[0] > values[-1] > 0 and 0.8 < largest < 1.1)
        advice = [Argument("unit", "basis-points" if largest > 60 and not is_price else "percent")]
        advice += [Argument("unit", "fraction")] * bool(largest < 1 and not is_price)
        prices = f", or for the prices of zero-coupon bonds {Argument('kind', 'discount')}"
        raise InputError(
            f"the value {largest:g} is ambiguous: pass {' or '.join(map(str, advice))}"
            + prices * bool(kind == "spot" and largest < 1.1)
        )
    return 1.0


def spot_rates(values: Array, years: Array, rows: Array, kind: str, per_year: Frequency) -> Array:
    """`per_year` is how often the rates are compounded or, for par yields, paid."""
    lowest = 0 if kind == "discount" else -1
    require_rows(values > lowest, rows, lambda k: f"the value {values[k]:g} must be above {lowest}")
    if kind == "discount":
        return np.asarray(values ** (-1 / years) - 1)
    if kind == "par":
        coupons = checks.whole(per_year, "coupons", 1, 12)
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
    force = values if isinstance(per_year, str) else per_year * np.log1p(values / per_year)
    if kind == "forward":
        return np.asarray(np.expm1(np.cumsum(np.diff(years, prepend=0) * force) / years))
    return values if per_year == 1 else np.expm1(force)
