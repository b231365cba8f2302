"""Reading a curve of interest."""

from __future__ import annotations

import re
from collections.abc import Sequence

import numpy as np

from ...contracts.benefits import CONTINUOUS, as_frequency
from ...contracts.interest import Interest
from ...support import checks
from ...support.advice import Argument
from ...support.checks import Array
from ...support.errors import InputError, require_rows, unknown, warn
from ...support.headers import Columns, mapped, shown
from ...support.words import BLANKS, key, plain
from ..cells.body import are_figures, is_numeric, report_skipped, unused_in_words
from ..cells.captions import COMPOUNDING, CURVE_KINDS, Captions, figure_in, said_in, without_mark
from ..cells.filters import Where
from ..cells.numbers import NumberReader, at_most
from ..cells.sheet import (
    Data,
    ExpectedContent,
    FileOptions,
    open_sheet,
    opened,
    renamed,
    warn_unused,
)
from ..cells.values import Cell
from ..files import MEGABYTE
from .kinds import KINDS, UNITS, CurveWording, spot_rates
from .maturities import MATURITY_UNITS, is_tenor, parts_of_tenor, unit_of_time, years_of

_TIME = re.compile(
    r"maturit|term\b|tenor|year|month|mths?\b|tahun|bulan|duration|weeks?\b|^(t|time|days?)$"
)
_RATE = re.compile(r"rate|spot|zero|yield|interest|bunga|price|discount|disc |forward|fwd|^df$")
_DATED = re.compile(r"date|tanggal")
# EIOPA's sheets have a column for each currency, and these parameters above the rates.
_EIOPA_PARAMETERS = {"couponfreq", "llp", "convergence", "ufr", "alpha", "cra", "va"}


def _words(header: str) -> str:
    return plain(header).replace("_", " ")


def _time_columns(header: Sequence[str]) -> list[int]:
    return [k for k, x in enumerate(map(_words, header)) if _TIME.search(x) and not _RATE.search(x)]


def _corner(header: Sequence[str]) -> str | None:
    """The unit before a row of bare maturities, as the Bank of England writes "years:"."""
    first, *others = [name for name in header if name] or [""]
    is_unit = len(key(first)) > 3 and unit_of_time(key(first))
    return first if is_unit and all(map(is_numeric, others)) else None


def _tenors_across(header: Sequence[str]) -> list[int]:
    """The columns of rates, if each has its maturity for a header."""
    is_dated = _corner(header) or any(_DATED.search(_words(name)) for name in header)
    found = [
        k
        for k, name in enumerate(header)
        if is_tenor(name) or (is_dated and name and is_numeric(without_mark(name)))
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
    compounding: int | str | None = None,
) -> Interest:
    r"""Read a curve of interest.

    The file has a column of maturities, as numbers or as labels such as 6M and 10Y, beside one or
    more columns of rates. Or it has such labels as its headers, and a row for each date, of which
    `where` chooses one. If the file leaves something open, the error names the argument that
    settles it.

    Parameters
    ----------
    source : path, open file, bytes or DataFrame
        CSV, text or a workbook, which may be packed by gzip.
    column : str, optional
        The header of the rates, if several columns could be meant, as in EIOPA's workbooks.
    kind : {"spot", "continuous", "forward", "discount", "par"}, optional
        What the column holds: effective yearly spot rates; spot rates compounded continuously;
        effective yearly forward rates, each from the maturity before to its own; the prices of a
        payment of 1; or par yields or swap rates, which are bootstrapped. By default the header
        or a title says, or else a column of rates holds spot rates.
    unit : {"fraction", "percent", "basis-points"}, optional
        The unit of the rates, if the file does not give it. Percentages that are all below 0.3
        need it, since they cannot be told from fractions.
    maturities : {"years", "half-years", "quarters", "months", "weeks", "days"}, optional
        The unit of the maturities. By default the file says, or else they are years.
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
    compounding : int or "continuous", optional
        How many times a year spot or forward rates are compounded. By default the file says, or
        else they are effective yearly rates.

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
    coupons = None if coupons is None else checks.whole(as_frequency(coupons), "coupons", 1, 12)
    often = None if compounding is None else as_frequency(compounding)
    if often and (coupons or kind in ("par", "discount") or (kind == CONTINUOUS != often)):
        other = Argument("coupons") if coupons else Argument("kind", kind)
        raise InputError(f"compounding is for spot or forward rates, and not for {other}")
    with opened(source, _EXPECTED_CONTENT) as file:
        options = FileOptions(sheet, encoding, columns, where)
        with open_sheet(file, _EXPECTED_CONTENT, options) as found:
            if where and (corner := _corner(found.header)):  # the dates have no header of their own
                found.where = {corner if key(x) == "date" else x: where[x] for x in where}
            rows, cells, skipped = found.whole()
        report_skipped(skipped)
        cells = [[figure_in(cell) for cell in own] for own in cells]
        header, given = renamed(found.header, columns), found.header
        for name in filter(None, mapped(found.header, columns).values()):
            checks.choice(name, "column of a curve", ("maturity", "rate"))
        if _is_eiopas(header):
            header, rows, cells = _without_eiopas_parameters(header, rows, cells)
        if not len(rows):
            raise InputError("there are no rates below the header")
        if across := [] if _is_eiopas(found.header) else _tenors_across(header):
            warn_unused("a curve with its maturities across the columns", column=column)
            rows, own = _one_date(header, rows, cells, across)
            dated = [k for k, name in enumerate(header) if _DATED.search(_words(name))]
            labelled = [k for k, name in enumerate(header) if parts_of_tenor(name)]
            _warn_of_unused(header, cells, [0, *across, *labelled, *dated], found.where)
            unit_in_headers = "%" * any("%" in header[k] for k in across)
            given, cells = [_corner(header) or "maturity", unit_in_headers], own
            header = ["maturity", "rate"]
        time, rate = _maturity_and_rate(header, cells, None if across else column)
        reader, captions = NumberReader(found.delimiter, decimal), Captions(found, skipped)
        years = years_of(cells[time], given[time], captions, rows, maturities, reader)
        values, _, is_scaled = reader.column(cells[rate], header[rate], rows, at_most(1000))
        order = np.flatnonzero(years != 0)
        order = order[np.argsort(years[order], kind="stable")]
        years, values, is_scaled, rows = (x[order] for x in (years, values, is_scaled, rows))
        require_rows(~np.isnan(years + values), rows, lambda _: "a maturity or a rate is missing")
        others = [k for k in range(len(header)) if k not in (time, rate)]
        _require_distinct(years, rows, [(header[k], [cells[k][j] for j in order]) for k in others])
        if column is None and "rate" not in (columns or {}).values():
            _warn_of_unused(header, cells, [time, rate], where)
        labels = "\n".join(map(str, (where or {}).values()))
        wording = CurveWording(given[rate], labels, captions, bool(across))
        held = wording.kind(kind, coupons is not None, often is not None)
        per_year = wording.per_year(held, kind, often, coupons)
        values = np.where(
            is_scaled, values, values / wording.divisor(unit, values[~is_scaled], held)
        )
        rates = spot_rates(values, years, rows, held, per_year)
        return Interest.from_spot_rates(rates, years, extrapolate)


def _warn_of_unused(
    header: Sequence[str], cells: Sequence[Sequence[Cell]], used: Sequence[int], where: Where | None
) -> None:
    """Of any other column of figures, unless it only counts the rows or labels them all."""
    filters = set(map(key, where or ()))
    unused = [
        name
        for k, name in enumerate(header)
        if name and k not in used and key(name) not in filters and are_figures(cells[k])
    ]
    if unused:
        warn(unused_in_words(unused))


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
                dated = [x for j, x in enumerate(own) if any(cells[t][j] != "" for t in tenors)]
                labels = [str(x).removesuffix(" 00:00:00") for x in dict.fromkeys(dated or own)]
                choice = Argument("where", {header[k]: labels[0]})
                advice = (
                    f"pass {choice}, or another of {shown(labels[:5])}{', ...' * (len(labels) > 5)}"
                )
        raise InputError(f"each of its {len(rows):,} rows is a curve: {advice}")
    # A label with a unit that we do not know is kept, so that it is refused by name.
    tenors = [k for k, name in enumerate(header) if k in tenors or parts_of_tenor(name)]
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
        rates = [k for k, x in enumerate(header) if key(column) in (key(x), key(f"{k + 1}: {x}"))]
        if not rates:
            raise unknown("column", column, [header[k] for k in others])
        times = [k for k in times if k not in rates]
    else:
        rates = [k for k in others if header[k] == "rate"]
        rates = rates or [k for k in others if _RATE.search(_words(header[k]))]
        rates = rates or [k for k in others if said_in(header[k], CURVE_KINDS | COMPOUNDING)]
    if len(times) != 1:
        raise InputError(
            f"it needs just one column of maturities, among {shown(header)}: pass "
            f"{Argument('columns', {'your header': 'maturity'})}"
        )
    if not (rates or others):
        raise InputError(f"no column among {shown(header)} holds any rates")
    if len(rates) != 1:
        rivals = rates or others
        is_repeated = len({header[k] for k in rivals}) < len(rivals)
        names = shown(f"{k + 1}: " * is_repeated + header[k] for k in rivals)
        raise InputError(f"say which column holds the rates ({names}): pass {Argument('column')}")
    return times[0], rates[0]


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
