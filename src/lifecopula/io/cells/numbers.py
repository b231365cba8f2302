"""Numbers as people write them: decimal commas, thousands marks, per cent and per mille."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterable, Sequence
from decimal import Decimal
from typing import NamedTuple

import numpy as np

from ...support import checks
from ...support.advice import Argument
from ...support.checks import Array
from ...support.errors import InputError, Labels
from ...support.words import BLANKS
from .values import Percentage, require_calculated

_SIGNS = {"%": 100.0, "‰": 1000.0}
_DECORATION = re.compile(r"^(?:'|=\"|rp\.?|idr|usd|[$€£])\s*|\"$|,-$", re.IGNORECASE)
_SPACED = re.compile(r"(?<=\d)[ \xa0\u202f\u2009'’](?=\d{3}(?!\d))")
# A cell such as 1.234 has either a decimal mark or a thousands mark.
EITHER = r"[-+]?[1-9]\d{0,2}[.,]\d{3}"


def _grammar(decimal: str) -> str:
    point, group = re.escape(decimal), re.escape("," if decimal == "." else ".")
    digits = rf"(?:\d+|[1-9]\d{{0,2}}(?:{group}\d{{3}})+)(?:{point}\d*)?|{point}\d+"
    return rf"[-+]?(?:{digits})(?:[eE][-+]?\d{{1,3}})?"


_VALID = {mark: re.compile(_grammar(mark), re.ASCII) for mark in ".,"}
_AMBIGUOUS = re.compile(EITHER)


class Parsed(NamedTuple):
    """`values` is NaN where a cell is blank or `bad`. `scaled` cells carried their own unit."""

    values: Array
    bad: Array
    scaled: Array


def _bare(cell: str) -> tuple[str, float]:
    """A cell's digits and marks, and what its unit divides by."""
    # A lone quotation mark is a ditto, which must be reported rather than taken for a blank.
    text = _DECORATION.sub("", cell.replace("−", "-")).strip() or cell.strip("'")
    unit = _SIGNS.get(text[-1:], 1.0)
    return _SPACED.sub("", text[:-1].strip() if unit > 1 else text), unit


def marks_shown(cells: Iterable[object]) -> set[str]:
    """The decimal marks that some cell proves."""
    shown = set()
    for text in (_bare(cell)[0] for cell in cells if isinstance(cell, str)):
        if ("." in text or "," in text) and not _AMBIGUOUS.fullmatch(text):
            shown |= {mark for mark, valid in _VALID.items() if valid.fullmatch(text)}
    return shown


class NumberReader:
    """Reads the columns of one file, and settles a cell such as 1.234 by the file's other cells."""

    def __init__(self, delimiter: str | None, decimal: str | None) -> None:
        self.delimiter = delimiter
        self.decimal = decimal and checks.choice(decimal, "decimal mark", (".", ","))
        self._shown: set[str] = set()

    def study(self, columns: Iterable[Sequence[object]]) -> None:
        """Note the decimal marks that these numeric columns prove."""
        for cells in columns:
            self._shown |= marks_shown(set(cells[:2000]))

    def parse(
        self,
        cells: Sequence[object],
        name: str,
        rows: Labels,
        plausible: Callable[[Array], bool] = lambda _: True,
    ) -> Parsed:
        """A column as numbers. `plausible` says whether one way of reading it makes sense."""
        require_calculated(cells, name, rows)
        bare = {cell: _bare(cell) for cell in dict.fromkeys(cells) if isinstance(cell, str)}
        if self.decimal:
            return _read(cells, bare, self.decimal)
        own = marks_shown(bare)
        doubtful = next((cell for cell in bare if _AMBIGUOUS.fullmatch(bare[cell][0])), None)
        if doubtful is None:
            return _read(cells, bare, ".,")
        readings = {mark: _read(cells, bare, mark) for mark in ".,"}
        sensible = {mark for mark, found in readings.items() if plausible(found.values)}
        where = f"row {rows[list(cells).index(doubtful)]}: {name}"
        return readings[self.settle(doubtful, where, own, sensible, self._shown)]

    def settle(self, cell: str, where: str, *evidence: set[str]) -> str:
        """The decimal mark for a cell such as 1.234, by the first evidence that shows just one."""
        # Without other evidence the delimiter decides, but only in favour of a thousands mark:
        # files with commas use decimal points, and files with semicolons use decimal commas.
        usual = {(",", ","): {"."}, (";", "."): {","}}.get(
            (self.delimiter or "", _bare(cell)[0][-4]), set()
        )
        for marks in (*evidence, usual):
            if len(marks) == 1:
                return next(iter(marks))
        raise InputError(
            f"{where} {cell!r} may have a decimal mark or a thousands mark: pass "
            f"{Argument('decimal', '.')} or {Argument('decimal', ',')}"
        )

    def each(self, cells: Sequence[object], decimal_in: Callable[[str], str]) -> Parsed:
        """Read every cell by itself. `decimal_in` gives the decimal mark for one such as 1.234."""
        values, bad = np.empty(len(cells)), np.zeros(len(cells), bool)
        for k, cell in enumerate(cells):
            if isinstance(cell, str):
                text, unit = _bare(cell)
                marks = self.decimal or (decimal_in(cell) if _AMBIGUOUS.fullmatch(text) else ".,")
                values[k], bad[k], _ = _read_text(text, unit, marks)
            else:
                values[k], bad[k], _ = _read_value(cell)
        return Parsed(values, bad, np.zeros(len(cells), bool))

    def column(
        self,
        cells: Sequence[object],
        name: str,
        rows: Labels,
        plausible: Callable[[Array], bool] = lambda _: True,
    ) -> Parsed:
        """Like `parse`, but a cell that is no number is an error."""
        parsed = self.parse(cells, name, rows, plausible)
        if parsed.bad.any():
            k = int(parsed.bad.argmax())
            raise InputError(f"row {rows[k]}: {name} must be a number, not {str(cells[k])[:40]!r}")
        return parsed


def at_most(limit: float) -> Callable[[Array], bool]:
    return lambda values: not (values > limit).any()


def own_mark(cell: str) -> str:
    """The mark in a cell such as 1.234. It is a decimal mark if values cannot reach a thousand."""
    return _bare(cell)[0][-4]


def _read_text(text: str, unit: float, marks: str) -> tuple[float, bool, bool]:
    """The number, whether the text is bad, and whether it had a unit such as %.

    The first of the decimal `marks` that fits the text is used.
    """
    for mark in marks:
        if len(text) < 400 and _VALID[mark].fullmatch(text):
            number = float(text.replace("," if mark == "." else ".", "").replace(",", "."))
            return number / unit, False, unit > 1
    return np.nan, text.lower() not in BLANKS, False


def _read_value(cell: object) -> tuple[float, bool, bool]:
    if (
        isinstance(cell, int | float | Decimal)
        and not isinstance(cell, bool)
        and -1e300 < cell < 1e300
    ):
        return float(cell), False, isinstance(cell, Percentage)
    return np.nan, cell is not None, False


def _read(cells: Sequence[object], bare: dict[str, tuple[str, float]], marks: str) -> Parsed:
    known = {cell: _read_text(*parts, marks) for cell, parts in bare.items()}
    found = [known[cell] if isinstance(cell, str) else _read_value(cell) for cell in cells]
    values, bad, scaled = np.array(found, dtype=float).reshape(-1, 3).T
    return Parsed(np.array(values), bad == 1, scaled == 1)
