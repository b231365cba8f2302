"""Reading a curve of interest."""

from __future__ import annotations

import re
from collections.abc import Sequence

import numpy as np

from ..contracts.benefits import as_frequency
from ..contracts.interest import Interest, spot_rates_from_par
from ..support import checks
from ..support.advice import Argument
from ..support.checks import Array
from ..support.errors import InputError, require_rows, unknown
from ..support.headers import Columns, mapped, shown
from ..support.words import BLANKS, key, plain
from .cells.body import is_numeric, report_skipped
from .cells.filters import Where
from .cells.numbers import NumberReader, at_most
from .cells.sheet import (
    Data,
    ExpectedContent,
    FileOptions,
    open_sheet,
    opened,
    renamed,
    warn_unused,
)
from .cells.values import Cell
from .files import MEGABYTE

# Par yields are bootstrapped by discounting every coupon of every bond.
_LONGEST_PAR, _MOST_COUPONS = 1000, 2_000_000
KINDS = ("spot", "continuous", "forward", "discount", "par")
UNITS = {"fraction": 1.0, "percent": 100.0, "basis-points": 10_000.0}
MATURITY_UNITS = {"years": 1.0, "months": 12.0, "days": 365.0}

_TIME = re.compile(r"maturit|term\b|tenor|year|month|mths?\b|tahun|bulan|duration|^(t|time|days?)$")
_RATE = re.compile(r"rate|spot|zero|yield|interest|bunga|price|discount|disc |forward|fwd|^df$")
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
_MATURITY_WORDS = {"months": r"month|\bm(th|o)?s?\b|bulan|\bbln\b", "days": r"\bdays?\b|hari"}
_TENOR = re.compile(r"(\d+(?:[.,]\d+)?) ?(y|t|m|b|w|d)[a-z]*\.?")
_TENOR_UNITS = {"y": 1.0, "t": 1.0, "m": 12.0, "b": 12.0, "w": 365 / 7, "d": 365.0}
# EIOPA's sheets have a column for each currency, and these parameters above the rates.
_EIOPA_PARAMETERS = {"couponfreq", "llp", "convergence", "ufr", "alpha", "cra", "va"}
_LONGEST_MATURITY = 300
# Fractions above this are more likely to be low percentages.
_HIGHEST_FRACTION = 0.3


def _words(header: str) -> str:
    return plain(header).replace("_", " ")


def _said(words: dict[str, str], header: str) -> str | None:
    return next(
        (name for name, pattern in words.items() if re.search(pattern, _words(header))), None
    )


def _time_columns(header: Sequence[str]) -> list[int]:
    return [k for k, x in enumerate(map(_words, header)) if _TIME.search(x) and not _RATE.search(x)]


def _tenors_across(header: Sequence[str]) -> list[int]:
    """The columns of rates, if each has its maturity for a header."""
    is_dated = any(re.search(r"date|tanggal", _words(name)) for name in header)
    found = [
        k
        for k, name in enumerate(header)
        if _TENOR.fullmatch(plain(name).strip()) or (is_dated and name and is_numeric(name))
    ]
    return found if len(found) > 1 else []


def _is_eiopas(header: Sequence[str]) -> bool:
    return {"euro", "austria", "belgium"} <= set(map(key, header))


def _score(cells: Sequence[str]) -> int:
    if _is_eiopas(cells) or _tenors_across(cells):
        return 3
    if not _time_columns(cells) or sum(map(bool, cells)) < 2:
        return 0
    return 1 + any(_RATE.search(_words(cell)) for cell in cells)


_EXPECTED_CONTENT = ExpectedContent(
    _score,
    "a column maturity beside one of rates (a blank header is named ''), or headers such as 6M "
    "and 10Y",
    Argument("columns", {"your header": "maturity"}),
    max_bytes=25 * MEGABYTE,
    max_unpacked=200 * MEGABYTE,
    max_cells=6e6,
)


def read_curve(
    source: Data,
    column: str | None = None,
    *,
    kind: str | None = None,
    unit: str | None = None,
    maturities: str | None = None,
    sheet: str | None = None,
    where: Where | None = None,
    columns: Columns | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    coupons: int | str | None = None,
    extrapolate: str | None = None,
) -> Interest:
    r"""Read a curve of interest.

    The file has a column of maturities, as numbers or as labels such as 6M and 10Y, beside one or
    more columns of rates. Or it has such labels as its headers, and a row for each date, of which
    `where` chooses one. If the file leaves something open, the error names the argument that
    settles it.

    Parameters
    ----------
    source : path, open file, bytes or DataFrame
        CSV, text or a workbook.
    column : str, optional
        The header of the rates, if several columns could be meant, as in EIOPA's workbooks.
    kind : {"spot", "continuous", "forward", "discount", "par"}, optional
        What the column holds: effective yearly spot rates; spot rates compounded continuously;
        effective yearly forward rates, each from the maturity before to its own; the prices of a
        payment of 1; or par yields or swap rates, which are bootstrapped. By default the header
        says, or else a column of rates holds spot rates.
    unit : {"fraction", "percent", "basis-points"}, optional
        The unit of the rates, if the header does not give it. Percentages that are all below 0.3
        need it, since they cannot be told from fractions.
    maturities : {"years", "months", "days"}, optional
        The unit of the maturities. By default the header says, or else they are years.
    sheet : str, optional
        The name of the worksheet, if several could be meant.
    where : dict, optional
        Keep only the rows with these values, as in `{"Fund": "A"}`. A list allows several values.
    columns : dict, optional
        Maps a header to "maturity" or "rate". None dismisses a column.
    decimal : {".", ","}, optional
        The decimal mark, if nothing in the file shows it.
    encoding : str, optional
        The encoding of a text file that is neither Unicode nor Windows code page 1252.
    coupons : int, optional
        For par yields, the coupons in a year: 2 for the US Treasury's. With `kind="par"` alone they
        are yearly. A maturity that is shorter than one period earns simple interest.
    extrapolate : {"spot", "forward"}, optional
        Past the last maturity, whether the last spot rate holds or the last forward rate. By
        default it is the spot rate, with a warning where that matters.

    Returns
    -------
    Interest
        The effective spot rates. A maturity of 0 is left out, since nothing is discounted over it.

    Examples
    --------
    >>> import lifecopula as lc
    >>> curve = lc.read_curve(b"tenor,rate (%)\n6M,3\n10Y,3.5")
    >>> curve.maturities.tolist(), curve.spot_rates.round(4).tolist()
    ([0.5, 10.0], [0.03, 0.035])
    """
    for value, name, allowed in [
        (kind, "kind", KINDS),
        (unit, "unit", UNITS),
        (maturities, "unit of maturities", MATURITY_UNITS),
    ]:
        if value is not None:
            checks.choice(value, name, allowed)
    if coupons is not None and kind not in (None, "par"):
        raise InputError(f"coupons are for par yields, and not for {Argument('kind', kind)}")
    per_year = 1 if coupons is None else as_frequency(coupons)
    per_year = checks.whole(per_year, "coupons", 1, 12)
    with opened(source, _EXPECTED_CONTENT) as file:
        with open_sheet(
            file, _EXPECTED_CONTENT, FileOptions(sheet, encoding, columns, where)
        ) as found:
            rows, cells, skipped = found.whole()
        report_skipped(skipped)
        header, given = renamed(found.header, columns), found.header
        for name in filter(None, mapped(found.header, columns).values()):
            checks.choice(name, "column of a curve", ("maturity", "rate"))
        if _is_eiopas(header):
            header, rows, cells = _without_eiopas_parameters(header, rows, cells)
        if not len(rows):
            raise InputError("there are no rates below the header")
        said = [*map(str, (where or {}).values())]
        if across := [] if _is_eiopas(found.header) else _tenors_across(header):
            warn_unused("a curve with its maturities across the columns", column=column)
            rows, cells = _one_date(header, rows, cells, across)
            header = given = ["maturity", "rate"]
            said += [cell for row in found.above for cell in row]
        time, rate = _maturity_and_rate(header, cells, None if across else column)
        reader = NumberReader(found.delimiter, decimal)
        years = _years(cells[time], given[time], rows, maturities, reader)
        values, _, is_scaled = reader.column(cells[rate], header[rate], rows, at_most(1000))
        order = np.flatnonzero(years != 0)
        order = order[np.argsort(years[order], kind="stable")]
        years, values, is_scaled, rows = (x[order] for x in (years, values, is_scaled, rows))
        require_rows(~np.isnan(years + values), rows, lambda _: "a maturity or a rate is missing")
        others = [k for k in range(len(header)) if k not in (time, rate)]
        _require_distinct(years, rows, [(header[k], [cells[k][j] for j in order]) for k in others])
        described = " ".join([given[rate], *said]).strip()
        kind = kind or _kind(described, coupons is not None, is_column=not across)
        unit = unit or _said(_UNIT_WORDS, described) or _unit(values[~is_scaled], kind)
        values = np.where(is_scaled, values, values / UNITS[unit])
        rates = _spot_rates(values, years, rows, kind, per_year)
        return Interest.from_spot_rates(rates, years, extrapolate)


def _without_eiopas_parameters(
    header: list[str], rows: Array, cells: list[list[Cell]]
) -> tuple[list[str], Array, list[list[Cell]]]:
    """The rows of rates. Their maturities are in the column before the first currency's."""
    time = [key(name) for name in header].index("euro") - 1
    kept = [k for k, x in enumerate(cells[time]) if x != "" and key(x) not in _EIOPA_PARAMETERS]
    header = ["maturity" if k == time else name for k, name in enumerate(header)]
    return header, rows[kept], [[own[k] for k in kept] for own in cells]


def _one_date(
    header: Sequence[str], rows: Array, cells: Sequence[Sequence[Cell]], tenors: Sequence[int]
) -> tuple[Array, list[list[Cell]]]:
    """The one row as columns of maturities and rates, without the tenors that were not quoted."""
    if len(rows) > 1:
        advice = "keep one of them"
        for k, own in reversed(list(enumerate(cells))):
            if k not in tenors and len(set(own)) > 1:
                labels = [str(x).removesuffix(" 00:00:00") for x in dict.fromkeys(own)]
                choice = Argument("where", {header[k]: labels[0]})
                advice = (
                    f"pass {choice}, or another of {shown(labels[:5])}{', ...' * (len(labels) > 5)}"
                )
        raise InputError(f"each of its {len(rows):,} rows is a curve: {advice}")
    quoted = [k for k in tenors if str(cells[k][0]).lower() not in BLANKS]
    if not quoted:
        raise InputError(f"row {rows[0]} has no rates")
    return np.repeat(rows, len(quoted)), [
        [header[k] for k in quoted],
        [cells[k][0] for k in quoted],
    ]


def _maturity_and_rate(
    header: Sequence[str], cells: Sequence[Sequence[Cell]], column: str | None
) -> tuple[int, int]:
    times = _time_columns(header)
    times = [k for k in times if header[k] == "maturity"] or times
    others = [
        k for k, x in enumerate(header) if x and k not in times and any(map(is_numeric, cells[k]))
    ]
    if column is not None:
        rates = [k for k, name in enumerate(header) if key(name) == key(column)]
        if not rates:
            raise unknown("column", column, [header[k] for k in others])
        times = [k for k in times if k not in rates]
    else:
        rates = [k for k in others if header[k] == "rate"]
        rates = rates or [k for k in others if _RATE.search(_words(header[k]))]
        rates = rates or [k for k in others if _said(_KIND_WORDS, header[k])]
    if len(times) != 1:
        raise InputError(
            f"it needs just one column of maturities, among {shown(header)}: pass "
            f"{Argument('columns', {'your header': 'maturity'})}"
        )
    if not (rates or others):
        raise InputError(f"no column among {shown(header)} holds any rates")
    if len(rates) != 1:
        names = shown(header[k] for k in rates or others)
        raise InputError(f"say which column holds the rates ({names}): pass {Argument('column')}")
    return times[0], rates[0]


def _years(
    cells: Sequence[Cell], header: str, rows: Array, unit: str | None, reader: NumberReader
) -> Array:
    tenors = [_TENOR.fullmatch(plain(cell).strip()) for cell in cells]
    bare = ["" if tenor else cell for cell, tenor in zip(cells, tenors, strict=True)]
    per_year = MATURITY_UNITS[unit or _said(_MATURITY_WORDS, header) or "years"]
    years = (
        reader.column(bare, header, rows, at_most(_LONGEST_MATURITY * per_year)).values / per_year
    )
    for k, tenor in enumerate(tenors):
        if tenor:
            years[k] = float(tenor[1].replace(",", ".")) / _TENOR_UNITS[tenor[2]]
    if 1900 < np.nanmin(years, initial=np.inf) <= np.nanmax(years, initial=0) < 2400:
        raise InputError(
            f"{header} holds calendar years, but a curve needs the years from its own date: "
            "subtract the year in which it starts"
        )
    is_yearly_months = len(years) > 2 and not np.any(years % 12)
    if unit is None and (np.any(years > _LONGEST_MATURITY) or is_yearly_months):
        raise InputError(
            f"{header} runs to {np.nanmax(years):g}, which may not be years: pass "
            f"{Argument('maturities', 'months')}, or whichever unit it has"
        )
    return years


def _require_distinct(
    years: Array, rows: Array, others: Sequence[tuple[str, Sequence[Cell]]]
) -> None:
    for k in np.flatnonzero(np.diff(years) == 0)[:1].tolist():
        advice = next(
            (
                f"pass {Argument('where', {name: 'one of them'})} for "
                f"{shown(dict.fromkeys(labels))}"
                for name, labels in others
                if name and labels[k] != labels[k + 1] and 2 * len(set(labels)) <= len(labels)
            ),
            "remove one",
        )
        raise InputError(f"rows {rows[k]} and {rows[k + 1]} have the same maturity: {advice}")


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
