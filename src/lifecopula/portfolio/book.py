"""The columns of a portfolio, read and sorted into groups that the engine values at once."""

from __future__ import annotations

import difflib
import re
from collections.abc import Callable, Iterator, Mapping
from typing import Any

import numpy as np
import pandas as pd

from ..contracts.catalogue import frequency_named, product_named
from ..lives.status import JOINT, MAX_LIVES, Status, status_named
from ..mortality.base import Mortality
from ..support.checks import Array
from ..support.errors import InputError, unknown, warn
from ..support.words import yes_or_no


def _each_life(stem: str, lives: int = MAX_LIVES) -> list[str]:
    return [f"{stem}_{life}" for life in range(1, lives + 1)]


# What a blank cell, or a column that is left out, stands for. NaN is "none".
_DEFAULTS = {
    "term": np.nan,
    "premium_term": np.nan,
    "defer": 0.0,
    "survivor_share": 2 / 3,
    "duration": 0.0,
    "contract_premium": np.nan,
}
NUMBER_COLUMNS = (*_each_life("age"), "amount", *_DEFAULTS)
WORD_COLUMNS = ("product", "status", "frequency", *_each_life("alive"), *_each_life("table"))


def find_columns(columns: Any, lives: int) -> dict[str, Any]:
    """Our name for each column that we use, whatever its letter case and spacing."""
    ours = {name.replace("_", ""): name for name in (*NUMBER_COLUMNS, *WORD_COLUMNS)}
    found: dict[str, Any] = {}
    others = {}
    for column in columns:
        key = re.sub(r"[\W_]", "", str(column).lower())
        if key not in ours:
            others[key] = column
        elif found.setdefault(ours[key], column) is not column or list(columns).count(column) > 1:
            raise InputError(f"the portfolio has two columns for {ours[key]}")
    missing = [name for name in _each_life("age", lives) if name not in found]
    if missing or f"age_{lives + 1}" in found:
        raise InputError(
            f"a model of {lives} lives needs exactly the age columns "
            f"{', '.join(_each_life('age', lives))}, but the portfolio has {list(columns)}"
        )
    unused = [key for key, name in ours.items() if name not in found]
    for key, column in others.items():
        for near in difflib.get_close_matches(key, unused, n=1, cutoff=0.85):
            warn(
                f"the column {column!r} is not used in the valuation: did you mean {ours[near]!r}?"
            )
    return found


class Book:
    """Some rows of a portfolio. `problems` holds the first fault of each bad row."""

    def __init__(
        self,
        frame: pd.DataFrame,
        columns: Mapping[str, Any],
        lives: int,
        tables: Mapping[str, Mortality],
    ) -> None:
        self.size = len(frame)
        self.problems: dict[int, str] = {}
        self._cells = {name: frame[column] for name, column in columns.items()}
        self.numbers = {name: self._numbers(name) for name in _each_life("age", lives)}
        self.numbers["amount"] = self._numbers("amount") if "amount" in columns else 1.0
        self.numbers |= {name: self._numbers(name, blank) for name, blank in _DEFAULTS.items()}

        def table(name: Any) -> Mortality:
            if isinstance(name, Mortality):
                return name
            keys = {str(key).strip().lower(): key for key in tables}
            if str(name).strip().lower() not in keys:
                raise unknown("table", name, [*keys] or ["(none: pass tables={name: table})"])
            return tables[keys[str(name).strip().lower()]]

        self._choices = {
            "product": self._words("product", product_named, None, required=True),
            "status": self._words("status", _status, JOINT),
            "frequency": self._words("frequency", frequency_named, 1),
            **{name: self._words(name, yes_or_no, True) for name in _each_life("alive", lives)},
            **{name: self._words(name, table, None) for name in _each_life("table", lives)},
        }
        for name in ("term", "premium_term", "contract_premium"):
            self._choices[f"has_{name}"] = (~np.isnan(self.numbers[name]), [False, True])
        self._choices["in_force"] = (np.not_equal(self.numbers["duration"], 0), [False, True])

    def reject(self, rows: Array, explain: Callable[[int], str]) -> None:
        for row in rows.tolist():
            if row not in self.problems:
                self.problems[row] = explain(row)

    def _numbers(self, name: str, blank: float | None = None) -> Any:
        if name not in self._cells:
            return blank
        cells = self._cells[name]
        if cells.dtype.kind in "bMmc":
            raise InputError(f"the column {name} must hold numbers, not {cells.dtype}")
        values = pd.to_numeric(cells, errors="coerce") if cells.dtype.kind == "O" else cells
        values = values.to_numpy(float, na_value=np.nan)
        gaps = np.isnan(values)
        if not gaps.any():
            return values
        empty = gaps & _is_blank(cells)
        self.reject(
            np.flatnonzero(gaps & ~empty), lambda k: f"{name} is not a number: {cells.iloc[k]!r}"
        )
        if blank is None:
            self.reject(np.flatnonzero(empty), lambda _: f"{name} is missing")
        return np.where(gaps, np.nan if blank is None else blank, values)

    def _words(
        self, name: str, read: Callable[[Any], Any], default: Any, required: bool = False
    ) -> tuple[Any, list[Any]]:
        """For each row a position in a list of meanings, so each word is read only once."""
        if name not in self._cells:
            return 0, [default]
        codes, words = pd.factorize(self._cells[name])
        codes = codes + 1  # position 0 is for missing values
        meanings, faults = [], {}
        for code, word in enumerate([None, *words]):
            blank = word is None or (isinstance(word, str) and not word.strip())
            meanings.append(default)
            try:
                if blank and required:
                    raise InputError("it is missing")
                meanings[-1] = default if blank else read(word)
            except InputError as error:
                faults[code] = f"{name}: {error}"
        self.reject(np.flatnonzero(np.isin(codes, list(faults))), lambda k: faults[codes[k]])
        return codes, meanings

    def groups(self) -> Iterator[tuple[Array, dict[str, Any]]]:
        """The good rows that share all choices, with those choices."""
        key: Any = 0
        for codes, meanings in self._choices.values():
            if np.ndim(codes) and np.any(codes != codes[0]):
                key = pd.factorize(key * len(meanings) + codes.astype(np.int64))[0]
        rows = np.arange(self.size)
        if self.problems:
            rows = np.delete(rows, list(self.problems))
        sets = [rows]
        if np.ndim(key):
            rows = rows[np.argsort(key[rows], kind="stable")]
            sets = np.split(rows, np.flatnonzero(np.diff(key[rows])) + 1)
        for some in sets:
            if some.size:
                chosen = {
                    name: meanings[int(codes[some[0]] if np.ndim(codes) else codes)]
                    for name, (codes, meanings) in self._choices.items()
                }
                yield some, chosen

    def column(self, name: str, rows: Array) -> Any:
        values = self.numbers[name]
        return values[rows] if np.ndim(values) and len(rows) < self.size else values


def _status(cell: Any) -> Status:
    return cell if isinstance(cell, Status) else status_named(str(cell))


def _is_blank(cells: pd.Series) -> Array:
    blank = cells.isna().to_numpy()
    if cells.dtype.kind == "O":
        blank = blank | (cells.astype(str).str.strip() == "").to_numpy(bool, na_value=True)
    return np.asarray(blank)
