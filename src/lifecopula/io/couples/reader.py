"""Reading couples: as ages, as dates, or in the layout of CASdatasets."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
import pandas as pd

from ...fitting.records.entry_years import ENTRY_YEAR
from ...fitting.records.observed import COLUMNS, DIED_WITHIN, checked_couples
from ...support import checks
from ...support.advice import Argument
from ...support.checks import Array
from ...support.codes import Codes, checked_codes, code_key
from ...support.errors import InputError, require_rows, unknown, warn
from ...support.headers import Columns, shown
from ...support.words import key
from ..cells.body import report_skipped
from ..cells.filters import Where
from ..cells.numbers import NumberReader
from ..cells.sheet import Data, FileOptions, open_sheet, opened, renamed
from ..cells.values import Cell
from .columns import EXPECTED_CONTENT, CoupleColumns, field_of, meaning_of, with_dates_named
from .dates import Day, from_dates
from .persons import is_by_person, person_field, side_by_side


def _from_durations(fields: CoupleColumns, spouse: int) -> tuple[Array, Array, Array]:
    # The layout's own exit ages equal the entry age for survivors, so they are not used.
    entry, death = fields.years("entry_age", spouse), fields.years("death_time", spouse)
    require_rows(
        death >= 0, fields.rows, lambda k: f"DeathTime must be 0 or more, not {death[k]:g}"
    )
    return entry, entry + np.where(death > 0, death, fields.years("years_observed", 1)), death > 0


def _from_ages(fields: CoupleColumns) -> pd.DataFrame:
    if fields.has("death_time", 1):
        lives = [_from_durations(fields, spouse) for spouse in (1, 2)]
    else:
        lives = [
            (fields.years("entry_age", s), fields.years("exit_age", s), fields.died(s))
            for s in (1, 2)
        ]
    return pd.DataFrame(dict(zip(COLUMNS, [*lives[0], *lives[1]], strict=True)))


def read_couples(
    path: Data,
    *,
    start: Day = None,
    end: Day = None,
    all_died: bool = False,
    dayfirst: bool | None = None,
    sheet: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    columns: Columns | None = None,
    codes: Codes | None = None,
    where: Where | None = None,
) -> pd.DataFrame:
    r"""Read the lives and deaths of couples, ready for `fit_couples`.

    Parameters
    ----------
    path : path, open file, bytes or DataFrame
        CSV, text or a workbook, in one of the layouts that the notes list.
    start : str, int or date, optional
        For a file of dates, the day or the year from which deaths are recorded. Couples enter then,
        or at their own later date of entry or marriage. Those with a death before that are left
        out, with a warning that counts them.
    end : str, int or date, optional
        The day or the year with which observation ended, for a file of dates with no column
        `end_date`.
    all_died : bool, default False
        Whether couples are listed only once both have died, as in a cemetery or a register. Only
        those who both died between entry and `end` are kept, and the column `died_within` gives the
        length of that time, for which a fit then allows.
    dayfirst : bool, optional
        Whether 01/02/1990 is the first of February, if no date in the file shows it.
    sheet : str, optional
        The name of the worksheet, if several could be meant.
    decimal : {".", ","}, optional
        The decimal mark, if nothing in the file shows it.
    encoding : str, optional
        The encoding of a text file that is neither Unicode nor Windows code page 1252.
    columns : dict, optional
        What other headers mean, as in `{"Leeftijd man": "entry_age_1"}`. None dismisses a column.
    codes : dict, optional
        What a column's own codes mean, as in `{"died": {2: "no"}}`.
    where : dict, optional
        Keep only the rows with these values, as in `{"Fund": "A"}`. A list allows several values.

    Returns
    -------
    DataFrame
        A row for each couple, with `entry_age_1`, `exit_age_1` and `died_1`, and the same for the
        second life, and then any `died_within`. Further columns are kept, to serve as covariates.

    Notes
    -----
    The file may have those six columns. It may have `birth_date_1`, `birth_date_2`, `entry_date`,
    `death_date_1`, `death_date_2` and `end_date`, and a year is then 365.25 days. It may have a row
    for each person, with a column `couple`. Or it may be `canlifins` of the R package CASdatasets.

    A birth, a death or an entry that is given by its year alone is taken as the middle of that
    year, with a warning.

    With dates, the result remembers each year of entry, for mortality that improves. People with no
    partner in the file are left out, with a warning that counts them.

    Examples
    --------
    >>> import lifecopula as lc
    >>> text = (
    ...     b"birth_date_1,birth_date_2,entry_date,death_date_1,death_date_2\n"
    ...     b"1950-01-01,1953-01-01,2015-01-01,2021-07-01,\n"
    ... )
    >>> print(lc.read_couples(text, end="2025-01-01").round(1))
       entry_age_1  exit_age_1  died_1  entry_age_2  exit_age_2  died_2
    0         65.0        71.5       1         62.0        72.0       0

    A cemetery lists a couple only once both have died.

    >>> graves = (
    ...     b"Husband born,Husband died,Wife born,Wife died\n"
    ...     b"1930-01-01,2006-01-01,1935-01-01,2018-01-01\n"
    ... )
    >>> couples = lc.read_couples(graves, start=2000, end=2020, all_died=True)
    >>> print(couples[["entry_age_1", "exit_age_1", "exit_age_2", "died_within"]].round(1))
       entry_age_1  exit_age_1  exit_age_2  died_within
    0         70.0        76.0        83.0         21.0
    """
    checks.instance(all_died, bool | np.bool_, "all_died", "True or False")
    with opened(path, EXPECTED_CONTENT) as source:
        with open_sheet(
            source, EXPECTED_CONTENT, FileOptions(sheet, encoding, columns, where)
        ) as found:
            rows, cells, skipped = found.whole()
        report_skipped(skipped)
        if not len(rows):
            raise InputError("there are no couples below the header")
        header = renamed(found.header, columns)
        _require_known(header, found.header)
        cells = _decoded(checked_codes(codes), header, found.header, cells)
        header = with_dates_named(header, cells, start is not None)
        cells = [
            found.with_dates(own) if field_of(name).endswith("_date") else own
            for name, own in zip(header, cells, strict=True)
        ]
        if is_by_person(header):
            header, rows, cells = side_by_side(header, rows, cells)
        fields = CoupleColumns(header, rows, cells, NumberReader(found.delimiter, decimal))
        has_ages = fields.has("exit_age", 1) or fields.has("death_time", 1)
        if fields.has("birth_date", 1) and not has_ages:
            frame = from_dates(fields, start, end, all_died, dayfirst)
        else:
            frame = _from_ages(fields)
            if start is not None or all_died:
                raise InputError(
                    f"{Argument('start')} and {Argument('all_died', True)} are for files of "
                    f"dates, but this one has ages: add a column {DIED_WITHIN}, the years from "
                    "entry within which both had to die"
                )
            if end is not None:
                raise InputError(f"{Argument('end')} is for files of dates, but this one has ages")
        frame = frame.astype({"died_1": np.int64, "died_2": np.int64})
        if (windows := fields.windows()) is not None:
            if all_died or start is not None:
                raise InputError(
                    f"the file has its own {DIED_WITHIN}: leave out {Argument('start')} and "
                    f"{Argument('all_died', True)}, or pass "
                    f"{Argument('columns', {DIED_WITHIN: None})}"
                )
            frame[DIED_WITHIN] = windows
        checked_couples(frame.set_axis(rows[frame.index]))
        for name, own in fields.others:
            while name in frame.columns:
                name += "_input"
            frame[name] = fields.kept(name, own)[frame.index]
    return frame.reset_index(drop=True)


def _decoded(
    codes: Codes, header: Sequence[str], given: Sequence[str], columns: Sequence[list[Cell]]
) -> list[list[Cell]]:
    """The columns with the user's codes replaced. "died" stands for that of both spouses."""
    decoded = list(columns)
    for name, meanings in codes.items():
        by_key = {code_key(code): "" if x is None else str(x) for code, x in meanings.items()}
        named = [
            k
            for k, (ours, theirs) in enumerate(zip(header, given, strict=True))
            if key(name) in (key(ours), key(theirs))
            or name in (person_field(ours), (meaning_of(ours) or [None])[0])
        ]
        if not named:
            raise InputError(
                f"{Argument('codes')} names {name!r}, but the headers are {shown(given)}"
            )
        for k in named:
            decoded[k] = [
                by_key.get(code_key(x), y) for x, y in zip(columns[k], decoded[k], strict=True)
            ]
    return decoded


def _require_known(header: Sequence[str], given: Sequence[str]) -> None:
    for name, own in zip(header, given, strict=True):
        if name and name not in (own, ENTRY_YEAR) and not field_of(name):
            raise unknown(
                "column of couples",
                name,
                [
                    *COLUMNS,
                    "birth_date_1",
                    "entry_date",
                    "death_date_1",
                    "end_date",
                    "couple",
                    DIED_WITHIN,
                ],
            )
        if key(name) in ("weight", "weights", "count", "frequency", "freq", "bobot"):
            warn(
                f"the column {name!r} is not used: each row counts once. Repeat the rows, or pass "
                f"{Argument('columns', {name: None})}"
            )
