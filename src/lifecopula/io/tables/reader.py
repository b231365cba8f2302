"""Reading a user's mortality table or improvement scale."""

from __future__ import annotations

import functools
from collections.abc import Callable, Sequence
from pathlib import Path

import pandas as pd

from ...support import checks
from ...support.advice import Argument
from ...support.errors import InputError, warn
from ...support.headers import Columns
from ...support.words import sex_named
from ..cells.filters import Where
from ..cells.numbers import NumberReader
from ..cells.sheet import Data, ExpectedContent, FileOptions, open_sheet, opened, warn_unused
from ..files import MEGABYTE, first_bytes, name_of
from .by_year import BIRTH, MEANINGS_OF_YEARS, are_of_birth, projected
from .cells import KINDS, TableCells
from .headers import UNITS, header_score, scale_score, year_in
from .layouts import layout_of
from .reading import ALL_YEARS, TableReading
from .soa_parts import AnyTable, PartRequest
from .xtbml import read_xtbml

ALL_KINDS = (*KINDS, "improvement")


def _score(plain_score: Callable[[Sequence[str]], int], cells: Sequence[str]) -> int:
    """The header of a special layout outranks any ordinary header."""
    return 1000 if layout_of(cells) else plain_score(cells)


_EXPECTED_CONTENT = ExpectedContent(
    functools.partial(_score, header_score),
    "a column age (or usia, x) beside columns such as qx, lx, male or perempuan",
    Argument("age"),
    max_bytes=25 * MEGABYTE,
    max_unpacked=50 * MEGABYTE,
    max_cells=6e6,
    fills_down=True,
)


def read_table(
    path: Data,
    column: str | int | None = None,
    *,
    fractional: str = "udd",
    kind: str | None = None,
    unit: str | None = None,
    year: int | str | None = None,
    gaps: str | None = None,
    duplicates: str | None = None,
    sheet: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    sex: str | int | None = None,
    age: str | None = None,
    columns: Columns | None = None,
    where: Where | None = None,
    years: str | None = None,
) -> AnyTable:
    r"""Read a mortality table or an improvement scale from your own file.

    The file has a column of ages beside one or more columns of rates. If it leaves something open,
    the error names the argument that settles it.

    Parameters
    ----------
    path : path, open file, bytes or DataFrame
        CSV, text, a workbook or XTbML, which may be packed by gzip.
    column : str or int, optional
        Which of several tables to read: a header, some of its words, or a sex. For the SOA's
        formats it is the part of the file.
    fractional : {"udd", "constant-force", "balducci"}, default "udd"
        How deaths are spread within each year of age, as for `LifeTable`.
    kind : {"q", "p", "l", "m", "improvement"}, optional
        What the column holds, if its header does not say. Central rates "m" become q = 1 − exp(−m).
    unit : str, optional
        The unit of the rates, if the file does not give it: "probability", "percent", "per-mille",
        "per-10000", "per-100000" or "per-million".
    year : int or str, optional
        Which calendar year to read, from a file with several. With "all", each life follows the
        rates from year to year, as on an improved table, and the last year's rates then hold.
    gaps : {"interpolate", "spread"}, optional
        For missing ages, "interpolate" joins one-year rates log-linearly. For age groups, "spread"
        gives each group a constant force. By default both are refused.
    duplicates : {"first", "last"}, optional
        Which row of a repeated age to keep. By default it is refused.
    sheet : str, optional
        The name of the worksheet, if several could be meant.
    decimal : {".", ","}, optional
        The decimal mark, if nothing in the file shows it.
    encoding : str, optional
        The encoding of a text file that is neither Unicode nor Windows code page 1252.
    sex : str or int, optional
        The sex whose rows, block, columns or sheet to read.
    age : str, optional
        The header of the ages, if it is not one that we know.
    columns : dict, optional
        What other headers mean, as in `{"Sterfte": "qx"}`. None dismisses a column.
    where : dict, optional
        Keep only the rows with these values, as in `{"indicator": "nqx"}`. A list allows several
        values.
    years : {"calendar", "birth"}, optional
        With `year="all"`, what the file's years are. By default they are calendar years, unless
        something in the file speaks of cohorts or of birth.

    Returns
    -------
    LifeTable, SelectTable, RateTable or ImprovementScale
        A life table, unless `kind` or a file in the SOA's formats says otherwise. With
        `year="all"` it is mortality that needs `year=` in `JointModel.at`.

    Examples
    --------
    >>> import lifecopula as lc
    >>> text = "Usia;Pria (‰);Wanita (‰)\n60;13,17;8,77\n61;14,52;9,61"
    >>> lc.read_table(text.encode(), "female").q
    array([0.00877, 0.00961])
    """
    for value, name, allowed in [
        (kind, "kind", ALL_KINDS),
        (unit, "unit", UNITS),
        (gaps, "value of gaps", ("interpolate", "spread")),
        (duplicates, "value of duplicates", ("first", "last")),
        (years, "value of years", MEANINGS_OF_YEARS),
    ]:
        if value is not None:
            checks.choice(value, name, allowed)
    stem, request = (
        Path(name_of(path).removesuffix(".gz")).stem,
        PartRequest(column, fractional, kind, unit, sex),
    )
    unused = {
        "year": year,
        "years": years,
        "gaps": gaps,
        "duplicates": duplicates,
        "age": age,
        "columns": columns,
        "where": where,
    }
    expected = _EXPECTED_CONTENT
    if kind == "improvement" or year is not None:
        expected = expected._replace(score=functools.partial(_score, scale_score))
    if isinstance(path, pd.DataFrame):
        path = _with_ages_named(path)
    renaming = {**(columns or {}), **({age: "age"} if age else {})}
    options = FileOptions(sheet, encoding, renaming, where, sex_named(sex or column))
    with opened(path, expected) as source:
        if isinstance(source, Path) and _is_xml(source):
            warn_unused("XTbML", sheet=sheet, decimal=decimal, encoding=encoding, **unused)
            return read_xtbml(source, request, stem)
        with open_sheet(source, expected, options) as found:
            reader = NumberReader(found.delimiter, decimal)
            if layout := layout_of(found.header):
                warn_unused(layout.name, **unused)
                return layout.read(found, reader, request, stem)
            cells = TableCells(found, columns, age)
        named = cells.keep_sex(*(None if x is None else str(x) for x in (sex, column)))
        cells.study(reader)
        is_named = column is not None
        is_chosen = is_named or sex is not None
        reading = TableReading(named, is_named, is_chosen, kind, unit, gaps, duplicates, reader)
        table: AnyTable
        if kind == "improvement":
            warn_unused("a scale", gaps=gaps, duplicates=duplicates)
            table = reading.scale(cells, year, years, " ".join(filter(None, [stem, cells.sex])))
        elif year == ALL_YEARS:
            years = BIRTH if are_of_birth(cells, years) else years
            reading.note_columns_without_a_year(cells)
            each = {x: reading.table(own, stem, fractional, True) for x, own in cells.each_year()}
            table = projected(each, years, gaps, name_of(path))
        else:
            cells.keep_year(year)
            table = reading.table(cells, stem, fractional, False).table
            warn_unused("one year's rates", years=years if year is None else None)
        for doubt in reading.doubts.values():
            warn(f"{name_of(path)}: {doubt}")
        return table


def _with_ages_named(frame: pd.DataFrame) -> pd.DataFrame:
    """A forecast's matrix has its ages in the index, which would be left out if it had no name."""
    if frame.index.names != [None] or not all(year_in(str(x)) for x in frame.columns):
        return frame
    if frame.index.equals(pd.RangeIndex(len(frame))):
        raise InputError(
            "the rows may be ages from 0, or only counted: set them as the index, and name it with "
            '.rename_axis("age")'
        )
    return frame.rename_axis("age")


def _is_xml(file: Path) -> bool:
    start = first_bytes(file).replace(b"\0", b"").lstrip(b"\xef\xbb\xbf\xff\xfe \t\r\n")
    return start.startswith((b"<?xml", b"<XTbML", b"<!"))
