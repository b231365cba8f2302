"""The argument `where`, which keeps the rows of a file that have certain values."""

from __future__ import annotations

import contextlib
import functools
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence

import numpy as np

from ...support import checks
from ...support.advice import Argument
from ...support.checks import Array
from ...support.codes import code_key
from ...support.dates import as_dates, day_number
from ...support.errors import InputError
from ...support.headers import positions_of, shown
from .body import RowBlock

# For each header, the value that a row must have, or a list of the values that it may have.
Where = Mapping[str, object]
_VALUES_REMEMBERED = 31


class RowFilter:
    """Chooses rows a block at a time. With `fills_down`, a blank has the label of the row above."""

    def __init__(self, header: Sequence[str], where: Where, fills_down: bool = False) -> None:
        checks.instance(where, Mapping, "where", 'a mapping such as {"indicator": "nqx"}')
        self.where, self.header, self.fills_down = where, header, fills_down
        self.wanted: dict[int, set[str]] = {}
        for name, values in where.items():
            found = positions_of(name, header)
            if len(found) != 1:
                raise InputError(
                    f"{Argument('where')} names {name!r}, but the headers are {shown(header)}"
                )
            listed = values if isinstance(values, list | tuple | set | range) else [values]
            self.wanted[found[0]] = set(map(_key, listed))
        self._seen: dict[int, dict[str, object]] = {k: {} for k in self.wanted}
        self._matched: dict[int, set[str]] = {k: set() for k in self.wanted}
        self._above: dict[int, str] = {}
        self._kept = 0

    def mask(self, columns: Mapping[int, Sequence[object]]) -> Array:
        """Which rows to keep, given the cells of the columns that are `wanted`."""
        masks = []
        for k, wanted in self.wanted.items():
            labels = [_key(cell) for cell in columns[k]]
            if len(self._seen[k]) < _VALUES_REMEMBERED:
                self._seen[k] |= dict(zip(labels, columns[k], strict=True))
            self._matched[k] |= wanted.intersection(labels)
            if self.fills_down and "" not in wanted:
                for row, label in enumerate(labels):
                    labels[row] = self._above[k] = label or self._above.get(k, "")
                # Rows above the first label are further headings, such as units, and so are kept.
                wanted = wanted | {""}
            masks.append([label in wanted for label in labels])
        kept = np.all(masks, axis=0)
        self._kept += int(kept.sum())
        return np.asarray(kept)

    def require_matches(self) -> None:
        """After the last block, refuse a value that no row had. It is most likely mistyped."""
        for k, wanted in self.wanted.items():
            if missing := wanted - self._matched[k]:
                raise InputError(
                    f"{Argument('where')} asks for {self.header[k]} = {shown(sorted(missing))}, "
                    f"but that column holds {shown(self._seen[k].values())}"
                )
        if not self._kept:
            raise InputError(
                f"no row has all the values of {Argument('where')}, which are {dict(self.where)}"
            )

    def applied(self, pieces: Iterable[RowBlock]) -> Iterator[RowBlock]:
        for piece in pieces:
            rows = np.flatnonzero(self.mask({k: piece.columns[k] for k in self.wanted})).tolist()
            if rows:
                yield RowBlock(
                    piece.rows[rows], [[cells[k] for k in rows] for cells in piece.columns]
                )
        self.require_matches()


def _key(cell: object) -> str:
    return _as_iso_date(code_key(cell))


@functools.lru_cache(4096)
def _as_iso_date(text: str) -> str:
    """A date with its month in words is the same as that date in a workbook's cell."""
    if re.fullmatch(r"\d\d?\W[a-z]{3,9}\W\d{4}", text):
        with contextlib.suppress(InputError):
            return str(as_dates(day_number(text, None)))
    return text
