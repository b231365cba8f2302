"""Numbers as people write them: decimal commas, thousands marks, per cent and per mille."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np

from ...support import checks
from ...support.checks import Array
from ...support.errors import InputError
from .workbook import Percentage

BLANKS = frozenset(["", "-", "–", "—", ".", "..", "na", "n/a", "n.a.", "nan", "null", "none"])
_SIGNS = {"%": 100.0, "‰": 1000.0}
_DECORATION = re.compile(r"^(?:'|=\"|rp\.?|idr|usd|[$€£])\s*|\"$|,-$", re.IGNORECASE)
_SPACED = re.compile(r"(?<=\d)[ \xa0\u202f\u2009'’](?=\d{3}(?!\d))")
_EITHER = r"[-+]?[1-9]\d{0,2}[.,]\d{3}"  # 1.234 is a thousand and more, or one and a bit


def _grammar(decimal: str) -> str:
    point, group = re.escape(decimal), re.escape("," if decimal == "." else ".")
    digits = rf"(?:\d+|[1-9]\d{{0,2}}(?:{group}\d{{3}})+)(?:{point}\d*)?|{point}\d+"
    return rf"[-+]?(?:{digits})(?:[eE][-+]?\d{{1,3}})?"


_VALID = {mark: re.compile(_grammar(mark), re.ASCII) for mark in ".,"}
_AMBIGUOUS = re.compile(_EITHER)


class Parsed(NamedTuple):
    """`values` is NaN where a cell is blank or `bad`. `scaled` cells carried their own unit."""

    values: Array
    bad: Array
    scaled: Array


def _bare(cell: str) -> tuple[str, float]:
    """A cell's digits and marks, and what its unit divides by."""
    text = _DECORATION.sub("", cell.replace("−", "-")).strip()
    unit = _SIGNS.get(text[-1:], 1.0)
    return _SPACED.sub("", text[:-1].strip() if unit > 1 else text), unit


def _marks_shown(texts: Iterable[str]) -> set[str]:
    """The decimal marks that some cell proves."""
    shown = set()
    for text in texts:
        if ("." in text or "," in text) and not _AMBIGUOUS.fullmatch(text):
            shown |= {mark for mark, valid in _VALID.items() if valid.fullmatch(text)}
    return shown


class NumberReader:
    """Reads columns of one file, and settles 1.234 by the evidence of the file itself."""

    def __init__(self, delimiter: str | None, decimal: str | None) -> None:
        self.delimiter = delimiter
        self.decimal = decimal and checks.choice(decimal, "decimal mark", (".", ","))
        self._shown: set[str] = set()

    def study(self, columns: Iterable[Sequence[Any]]) -> None:
        """Note the decimal marks that these numeric columns prove."""
        for cells in columns:
            self._shown |= _marks_shown(
                _bare(c)[0] for c in set(cells[:2000]) if isinstance(c, str)
            )

    def parse(
        self,
        cells: Sequence[Any],
        name: str,
        rows: Sequence[int],
        plausible: Callable[[Array], Any] = lambda _: True,
    ) -> Parsed:
        """`plausible` tells whether a reading of the column makes sense."""
        quick = self._machine_written(cells)
        if quick is not None:
            return Parsed(quick, np.zeros(len(cells), bool), np.zeros(len(cells), bool))
        bare = {cell: _bare(cell) for cell in set(cells) if isinstance(cell, str)}
        if self.decimal:
            return _read(cells, bare, self.decimal)
        texts = [text for text, _ in bare.values()]
        own = _marks_shown(texts)
        doubtful = next((cell for cell in bare if _AMBIGUOUS.fullmatch(bare[cell][0])), None)
        if doubtful is None:
            return _read(cells, bare, "." if "." in own or not own else ",", lenient=True)
        readings = {mark: _read(cells, bare, mark) for mark in ".,"}
        sensible = {mark for mark, found in readings.items() if plausible(found.values)}
        # A thousands mark that is also the delimiter's usual partner needs no further proof.
        usual = {(",", ","): {"."}, (";", "."): {","}}.get(
            (self.delimiter or "", bare[doubtful][0][-4]), set()
        )
        for evidence in (own, sensible, self._shown, usual):
            if len(evidence) == 1:
                return readings[next(iter(evidence))]
        raise InputError(
            f"row {min(r for r, c in zip(rows, cells, strict=True) if c == doubtful)}: {name} "
            f'{doubtful!r} may have a decimal mark or a thousands mark: pass decimal="." or '
            'decimal=","'
        )

    def _machine_written(self, cells: Sequence[Any]) -> Array | None:
        """The column at once, if it is plain numbers with decimal points."""
        try:
            text = "\n".join(cells)
            if self.decimal == "," or re.search(r"[^-0-9.\n]", text):
                return None
            doubtful = not self.decimal and re.search(rf"^{_EITHER}$", text, re.MULTILINE)
            if doubtful and not re.search(r"\.(?:\d{1,2}$|\d{4})", text, re.MULTILINE):
                return None
            return np.array([cell or "nan" for cell in cells], dtype=float)
        except (TypeError, ValueError):
            return None

    def column(
        self,
        cells: Sequence[Any],
        name: str,
        rows: Sequence[int],
        plausible: Callable[[Array], Any] = lambda _: True,
    ) -> Parsed:
        """Like `parse`, but a cell that is no number is an error."""
        parsed = self.parse(cells, name, rows, plausible)
        if parsed.bad.any():
            k = int(parsed.bad.argmax())
            raise InputError(f"row {rows[k]}: {name} must be a number, not {str(cells[k])[:40]!r}")
        return parsed


def at_most(limit: float) -> Callable[[Array], bool]:
    return lambda values: not (values > limit).any()


def _read(
    cells: Sequence[Any], bare: dict[str, tuple[str, float]], decimal: str, lenient: bool = False
) -> Parsed:
    """`lenient`: no cell is ambiguous, so each may use the mark that it can be read with."""

    def read_text(text: str, unit: float) -> tuple[float, bool, bool]:
        for mark in (decimal, *(".," if lenient else "")):
            if len(text) < 400 and _VALID[mark].fullmatch(text):
                number = float(text.replace("," if mark == "." else ".", "").replace(",", "."))
                return number / unit, False, unit > 1
        return np.nan, text.lower() not in BLANKS, False

    known = {cell: read_text(*parts) for cell, parts in bare.items()}

    def read(cell: Any) -> tuple[float, bool, bool]:
        if isinstance(cell, str):
            return known[cell]
        if isinstance(cell, int | float) and not isinstance(cell, bool) and abs(cell) < 1e300:
            return float(cell), False, isinstance(cell, Percentage)
        return np.nan, True, False

    values, bad, scaled = np.array([read(cell) for cell in cells], dtype=float).reshape(-1, 3).T
    return Parsed(np.array(values), bad == 1, scaled == 1)
