"""Reading couples: as ages, as dates, or in the layout of CASdatasets."""

from __future__ import annotations

import contextlib
import datetime
import re
from collections.abc import Sequence

import numpy as np
import pandas as pd

from ..fitting.entry_years import ENTRY_YEAR, note_entry_years
from ..fitting.observed import COLUMNS, checked_couples
from ..support.checks import Array
from ..support.codes import Codes, checked_codes, code_key
from ..support.dates import (
    DAYS_A_YEAR,
    day_comes_first,
    one_date,
    orders_shown,
    read_dates,
    year_of,
)
from ..support.errors import InputError, require_rows, unknown, warn
from ..support.headers import Columns, shown
from ..support.vocabulary import Vocabulary, spellings
from ..support.words import key, yes_or_no
from .cells.body import report_skipped
from .cells.filters import Where
from .cells.numbers import NumberReader, at_most
from .cells.sheet import Data, ExpectedContent, FileOptions, open_sheet, opened, renamed
from .cells.values import Cell, require_calculated
from .files import MEGABYTE
from .persons import is_by_person, person_field, side_by_side

_FIELDS = {
    **{fact: spellings(fact) for fact in ("entry_age", "exit_age", "died", "birth_date")},
    "entry_date": spellings("entry_date", "issue_date"),
    # Beside the other spouse's column, "death" is a date. In a list of persons it is yes or no.
    "death_date": (*spellings("death_date"), "death"),
    "end_date": spellings("end_date"),
    # These two are the layout of CASdatasets.
    "death_time": ("deathtime",),
    "years_observed": ("annuityexpired",),
}
_VOCABULARY = Vocabulary(_FIELDS, personal=_FIELDS)
_EXPECTED = (
    f"the columns {', '.join(COLUMNS)}; or dates of birth, entry and death; or couple, exit_age "
    "and died for each person. If they have other names, pass "
    "columns={'your header': 'exit_age_1'}"
)


def _meaning(header: str) -> tuple[str, int] | None:
    """The field that a header names, and whose it is: 1, 2, or 0 for the couple."""
    found = _VOCABULARY.meaning(header)
    if found is None:
        return None
    spouse = found.person.life if found.person else 0
    return (found.field, spouse) if spouse <= 2 else None


def _field(header: str) -> str:
    """The field that a header names in a file of either layout, or "" if it names none."""
    found = _meaning(header)
    return person_field(header) or (found[0] if found else "")


def _score(cells: Sequence[str]) -> int:
    known = sum(_meaning(cell) is not None for cell in cells[:100])
    if is_by_person(cells[:100]):
        return sum(person_field(cell) is not None for cell in cells[:100])
    return known if known >= 3 else 0


_EXPECTED_CONTENT = ExpectedContent(
    _score, _EXPECTED, 500 * MEGABYTE, 1000 * MEGABYTE, max_cells=60e6
)


class _Fields:
    """The recognised columns of a file, read on demand."""

    def __init__(
        self,
        header: list[str],
        rows: Array,
        columns: Sequence[Sequence[Cell]],
        reader: NumberReader,
    ) -> None:
        self.header, self.rows, self.reader = header, rows, reader
        self.cells: dict[tuple[str, int], Sequence[Cell]] = {}
        self.others: list[tuple[str, Sequence[Cell]]] = []  # the columns that we do not know
        self._days: dict[tuple[str, int], Array] = {}
        for name, cells in zip(header, columns, strict=True):
            meaning = _meaning(name)
            if meaning in self.cells:
                raise InputError(
                    f"the column {name!r} repeats another: pass columns={{{name!r}: None}}"
                )
            if meaning:
                require_calculated(cells, name, rows)
                self.cells[meaning] = cells
            elif name:
                self.others.append((name, cells))
        reader.study(cells for (field, _), cells in self.cells.items() if "date" not in field)

    def has(self, field: str, spouse: int) -> bool:
        return (field, spouse) in self.cells or (field, 0) in self.cells

    def get(self, field: str, spouse: int) -> Sequence[Cell]:
        shared = field in ("entry_date", "end_date")
        if (field, spouse) not in self.cells and not (shared and (field, 0) in self.cells):
            raise InputError(
                f"the column {field}_{spouse} is missing: saw {shown(self.header)}, "
                f"but expected {_EXPECTED}"
            )
        return self.cells.get((field, spouse)) or self.cells[field, 0]

    def dates(self, field: str, spouse: int, dayfirst: bool | None) -> Array:
        """A column as days. One that both spouses share is read only once."""
        column = (field, spouse if (field, spouse) in self.cells else 0)
        if column not in self._days:
            self._days[column] = read_dates(self.get(field, spouse), field, self.rows, dayfirst)
        return self._days[column]

    def years(self, field: str, spouse: int) -> Array:
        cells = self.get(field, spouse)
        return self.reader.column(cells, f"{field}_{spouse}", self.rows, at_most(150)).values

    def kept(self, name: str, cells: Sequence[Cell]) -> Array:
        """A further column, as numbers if it holds only those, and otherwise as it is."""
        # An id such as 00123 would lose its zeros as a number.
        if not any(isinstance(cell, str) and re.match(r"0\d", cell) for cell in cells):
            with contextlib.suppress(InputError):
                return self.reader.column(cells, name, self.rows).values
        return np.array(cells, dtype=object)

    def died(self, spouse: int) -> Array:
        cells, flags = self.get("died", spouse), {}
        for row, cell in zip(self.rows, cells, strict=True):
            try:
                if cell not in flags:
                    flags[cell] = yes_or_no(cell)
            except InputError as error:
                raise InputError(
                    f"row {row}: died_{spouse}: {error}. Say of each such code whether it is a "
                    f"death, as in codes={ {'died': {str(cell): 'no'}} }"
                ) from None
        return np.array([flags[cell] for cell in cells], dtype=bool)


def _from_durations(fields: _Fields, spouse: int) -> tuple[Array, Array, Array]:
    # The layout's own exit ages equal the entry age for survivors, so they are not used.
    entry, death = fields.years("entry_age", spouse), fields.years("death_time", spouse)
    require_rows(
        death >= 0, fields.rows, lambda k: f"DeathTime must be 0 or more, not {death[k]:g}"
    )
    return entry, entry + np.where(death > 0, death, fields.years("years_observed", 1)), death > 0


def _from_dates(
    fields: _Fields, spouse: int, end: float, dayfirst: bool | None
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


def read_couples(
    path: Data,
    *,
    end: str | datetime.date | None = None,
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
    end : str or date, optional
        The date on which observation ended, for a file of dates with no column `end_date`.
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
        second life. Further columns are kept, to serve as covariates.

    Notes
    -----
    The file may have those six columns. It may have `birth_date_1`, `birth_date_2`, `entry_date`,
    `death_date_1`, `death_date_2` and `end_date`, and a year is then 365.25 days. It may have a row
    for each person, with a column `couple`. Or it may be `canlifins` of the R package CASdatasets.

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
    """
    with opened(path, _EXPECTED_CONTENT) as source:
        with open_sheet(
            source, _EXPECTED_CONTENT, FileOptions(sheet, encoding, columns, where)
        ) as found:
            rows, cells, skipped = found.whole()
        report_skipped(skipped)
        if not len(rows):
            raise InputError("there are no couples below the header")
        header = renamed(found.header, columns)
        _require_known(header, found.header)
        cells = _decoded(checked_codes(codes), header, found.header, cells)
        cells = [
            found.with_dates(own) if _field(name).endswith("_date") else own
            for name, own in zip(header, cells, strict=True)
        ]
        if is_by_person(header):
            header, rows, cells = side_by_side(header, rows, cells)
        fields = _Fields(header, rows, cells, NumberReader(found.delimiter, decimal))
        has_dates = fields.has("birth_date", 1) and not fields.has("exit_age", 1)
        if fields.has("death_time", 1):
            lives = [_from_durations(fields, spouse) for spouse in (1, 2)]
        elif has_dates:
            dated = {c for (field, _), own in fields.cells.items() if "date" in field for c in own}
            order = day_comes_first(orders_shown(dated), dayfirst)
            last = np.nan if end is None else one_date(end, "end", order)
            lives = [_from_dates(fields, spouse, last, order) for spouse in (1, 2)]
        else:
            lives = [
                (fields.years("entry_age", s), fields.years("exit_age", s), fields.died(s))
                for s in (1, 2)
            ]
        if end is not None and not has_dates:
            raise InputError("end= is for files of dates, but this one has ages")
        frame = pd.DataFrame(dict(zip(COLUMNS, [*lives[0], *lives[1]], strict=True)), index=rows)
        frame = frame.astype({"died_1": np.int64, "died_2": np.int64})
        checked_couples(frame)
        if has_dates and not fields.has("death_time", 1):
            note_entry_years(frame, year_of(fields.dates("entry_date", 1, order)))
        for name, own in fields.others:
            while name in frame.columns:
                name += "_input"
            frame[name] = fields.kept(name, own)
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
            or name in (person_field(ours), (_meaning(ours) or [None])[0])
        ]
        if not named:
            raise InputError(f"codes= names {name!r}, but the headers are {shown(given)}")
        for k in named:
            decoded[k] = [
                by_key.get(code_key(x), y) for x, y in zip(columns[k], decoded[k], strict=True)
            ]
    return decoded


def _require_known(header: Sequence[str], given: Sequence[str]) -> None:
    for name, own in zip(header, given, strict=True):
        if name and name not in (own, ENTRY_YEAR) and not _field(name):
            raise unknown(
                "column of couples",
                name,
                [*COLUMNS, "birth_date_1", "entry_date", "death_date_1", "end_date", "couple"],
            )
        if key(name) in ("weight", "weights", "count", "frequency", "freq", "bobot"):
            warn(
                f"the column {name!r} is not used: each row counts once. Repeat the rows, "
                f"or pass columns={{{name!r}: None}}"
            )
