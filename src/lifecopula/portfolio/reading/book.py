"""The cells of some rows of a book, read and sorted into groups that the engine values at once."""

from __future__ import annotations

import datetime
import decimal
import functools
from collections.abc import Callable, Hashable, Iterator, Mapping, Sequence
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from ...support import dates
from ...support.advice import Argument
from ...support.checks import Array, Numbers
from ...support.errors import InputError
from ..schema.headers import ColumnPositions

GroupKey = Mapping[str, Any]


class Book:
    """Some rows of a book, as they are read column by column.

    `numbers` holds the numeric columns. Each column of words, and each call of `split_by`, adds to
    the key by which rows are grouped. `problems` holds the first fault of each bad row.
    """

    def __init__(
        self, frame: pd.DataFrame, positions: ColumnPositions, dayfirst: bool | None
    ) -> None:
        self.size, self.dayfirst = len(frame), dayfirst
        self.problems: dict[int, str] = {}
        self.cells = {name: frame.iloc[:, k] for name, k in positions.used.items()}
        self.headers, self.wordings = positions.headers, positions.wordings
        self.numbers: dict[str, Numbers] = {}
        self.assumed: dict[str, Array] = {}  # the rows that took each of the user's defaults
        self._given: dict[str, Array] = {}
        self._choices: dict[str, tuple[Array | int, Sequence[object]]] = {}

    def reject(self, bad: Array | bool, explain: Callable[[int], str]) -> None:
        """Mark the rows where `bad` holds."""
        self.reject_rows(np.flatnonzero(np.broadcast_to(bad, self.size)), explain)

    def reject_rows(self, rows: Array, explain: Callable[[int], str]) -> None:
        for row in rows.tolist():
            if row not in self.problems:
                self.problems[row] = explain(row)

    def is_good(self) -> Array:
        """The rows in which no fault has been found so far."""
        return np.isin(np.arange(self.size), list(self.problems), invert=True)

    def header(self, name: str) -> str:
        """What the user calls one of our columns."""
        return self.headers.get(name, name)

    def is_given(self, *names: str) -> Array:
        """Whether each row has a value in any of these columns, which may be absent."""
        for name in {*names} & self.cells.keys() - self._given.keys():
            cells = self.cells[name]
            if cells.dtype.kind in "fiubM":
                self._given[name] = cells.notna().to_numpy()
            else:
                codes, words = _distinct(cells)
                self._given[name] = np.array([not is_blank(word) for word in words])[codes]
        found = [self._given[name] for name in names if name in self.cells]
        return functools.reduce(np.logical_or, found, np.asarray(False))

    def rewrite(self, name: str, change: Callable[[object], object]) -> None:
        """Put every cell of a column through a function."""
        codes, words = _distinct(self.cells[name])
        self._set(name, _objects([change(word) for word in words])[codes])

    def fill(self, name: str, value: object, where: Array) -> None:
        """Write a value into some rows of a column, which the book need not have."""
        cells, where = self.cells.get(name), np.broadcast_to(where, self.size)
        if isinstance(value, float) and (cells is None or cells.dtype.kind in "fiu"):
            self._set(name, np.where(where, value, self.read_numbers(name)))
        else:
            self._set(name, np.where(where, _objects([value]), self._as_objects(name)))

    def withdraw_default(self, name: str, rows: Array) -> None:
        """Take the user's default back from rows that turn out to speak against it."""
        if name in self.assumed:
            self.fill(name, None, self.assumed[name] & rows)
            self.assumed[name] = self.assumed[name] & ~rows

    def swap(self, one: str, other: str, where: Array) -> None:
        """Exchange the cells of two columns in some rows."""
        first, second = self._as_objects(one), self._as_objects(other)
        self._set(one, np.where(where, second, first))
        self._set(other, np.where(where, first, second))

    def _as_objects(self, name: str) -> Array:
        if name not in self.cells:
            return np.full(self.size, None)
        codes, words = _distinct(self.cells[name])
        return np.asarray(_objects(words)[codes])

    def _set(self, name: str, values: Array) -> None:
        self.cells[name] = pd.Series(values, dtype=values.dtype)
        self._given.pop(name, None)

    def read_numbers(self, name: str, needed: Array | bool = True) -> Numbers:
        """The column as numbers, with NaN for a blank cell and for a column that is left out."""
        if name not in self.cells:
            return np.nan
        cells = self.cells[name]
        if cells.dtype.kind in "bMmc" and np.any(needed):
            raise InputError(f"the column {name} must hold numbers, not {cells.dtype}")
        if cells.dtype.kind in "fiu":
            return np.asarray(cells.to_numpy(float, na_value=np.nan))
        codes, words = _distinct(cells)
        found = np.array([_number(word) for word in words], dtype=float)
        is_bad = np.isnan(found) & [not is_blank(word) for word in words]
        self.reject(is_bad[codes] & needed, lambda k: f"{name} is not a number: {cells.iloc[k]!r}")
        return np.asarray(found[codes])

    def read_days(self, name: str, needed: Array | bool = True) -> Numbers:
        """Days since 1970. A date that cannot be read is a fault only where it is `needed`."""
        if name not in self.cells:
            return np.nan
        cells = self.cells[name]
        if isinstance(cells.dtype, np.dtype) and cells.dtype.kind == "M":
            days = cells.to_numpy().astype("datetime64[D]")
            is_zero = np.isin(days.astype(np.int64), dates.ZERO_DATES)
            self.reject(is_zero & needed, saying(f"{name} {dates.IS_ZERO_DATE}"))
            return np.where(np.isnat(days) | is_zero, np.nan, days.astype(np.int64))
        codes, meanings = self._meanings(
            name, lambda x: dates.day_number(x, self.dayfirst), np.nan, needed, " "
        )
        return np.asarray(np.array(meanings, dtype=float)[codes])

    def read_values(
        self, name: str, read: Callable[[Any], object], needed: Array | bool = True
    ) -> Numbers:
        """A column of words as the numbers that they stand for. It does not split the rows."""
        if name not in self.cells:
            return np.nan
        codes, meanings = self._meanings(name, read, np.nan, needed, ": ")
        return np.asarray(np.array(meanings, dtype=float)[codes])

    def where(self, name: str, holds: Callable[[Any], object]) -> Array:
        """The rows whose meaning in a column of words, read by `read_words`, passes a test."""
        codes, meanings = self._choices[name]
        return np.asarray(np.array([bool(holds(meaning)) for meaning in meanings])[codes])

    def read_words(
        self, name: str, read: Callable[[Any], object], default: object, required: bool = False
    ) -> None:
        """Read a column of words, whose values then split the rows into groups.

        Each distinct word is read only once.
        """
        if name not in self.cells:
            self._choices[name] = (0, [default])
            return
        codes, meanings = self._meanings(name, read, default, True, ": ", required)
        # Spellings of one meaning belong in one group.
        keys = [(type(x), x if isinstance(x, str | int | None) else id(x)) for x in meanings]
        first = {key: k for k, key in reversed(list(enumerate(keys)))}
        self._choices[name] = (np.array([first[key] for key in keys])[codes], meanings)

    def _meanings(
        self,
        name: str,
        read: Callable[[Any], object],
        default: object,
        needed: Array | bool,
        joiner: str,
        required: bool = False,
    ) -> tuple[Array, list[object]]:
        """The meaning of each distinct cell, and for each row its position among those."""
        codes, words = _distinct(self.cells[name])
        meanings, faults = [default] * len(words), {}
        for code, word in enumerate(words):
            try:
                if not is_blank(word):
                    meanings[code] = read(word)
                elif required:
                    raise InputError("it is missing")
            except InputError as error:
                faults[code] = f"{name}{joiner}{error}"
                if joiner == ": " and not is_blank(word):
                    faults[code] += _advice_on_words(name, self.header(name), word)
        if faults:
            self.reject(np.isin(codes, list(faults)) & needed, lambda k: faults[codes[k]])
        return codes, meanings

    def split_by(self, name: str, flags: Array | bool | np.bool_) -> None:
        """Put the rows on which `flags` differ into different groups."""
        self._choices[name] = (np.asarray(flags, dtype=np.int8)[()], [False, True])

    def split_by_number(self, name: str, values: Numbers) -> None:
        """Put the rows with different `values` into different groups. NaN is given as None."""
        codes, distinct = pd.factorize(np.broadcast_to(values, self.size))
        self._choices[name] = (codes + 1, [None, *distinct.tolist()])

    def groups(self) -> Iterator[tuple[Array, GroupKey]]:
        """The good rows of each group, with the words and flags that they share."""
        key, count = np.zeros(self.size, np.int64), 1
        for codes, meanings in self._choices.values():
            if isinstance(codes, np.ndarray) and codes.ndim and np.any(codes != codes[0]):
                key, count = key * len(meanings) + codes, count * len(meanings)
                if count > 2**40:
                    key, count = pd.factorize(key)[0], self.size
        rows = np.delete(np.arange(self.size), list(self.problems))
        sets = [rows]
        if count > 1:
            key = pd.factorize(key[rows])[0]
            order = np.argsort(key, kind="stable")
            sets = np.split(rows[order], np.flatnonzero(np.diff(key[order])) + 1)
        for some in sets:
            if some.size:
                chosen = {
                    name: meanings[int(np.asarray(codes).flat[some[0] if np.ndim(codes) else 0])]
                    for name, (codes, meanings) in self._choices.items()
                }
                yield some, chosen

    def column(self, name: str, rows: Array, shared: bool = True) -> Numbers:
        """A numeric column for some rows.

        If they all have one value, and `shared` allows it, that is given as a float, which saves
        work.
        """
        values = self.numbers[name]
        if not isinstance(values, np.ndarray) or not values.ndim:
            return float(values) if shared else np.full(len(rows), values)
        values = values[rows] if len(rows) < self.size else values
        return float(values[0]) if shared and (values == values[0]).all() else values


def saying(problem: str) -> Callable[[int], str]:
    """One explanation for all the rows that `Book.reject` marks."""
    return lambda _: problem


def _distinct(cells: pd.Series) -> tuple[Array, list[object]]:
    """For each row a position among the distinct values, of which the first is None."""
    try:
        codes, words = pd.factorize(cells)
    except (TypeError, NotImplementedError):  # lists in cells, and some of Arrow's types
        values = [x if isinstance(x, Hashable) else str(x) for x in cells.array.tolist()]
        codes, words = pd.factorize(pd.Series(values, dtype=object))
    return codes + 1, [None, *words]


def _objects(values: Sequence[object]) -> Array:
    """An array of any values. NumPy would otherwise look inside those that are sequences."""
    return np.fromiter(values, dtype=object, count=len(values))


def _advice_on_words(name: str, header: str, word: object) -> str:
    code = {name: {str(word)[:40]: "its meaning"}}
    return (
        f". If it is a code of yours, pass {Argument('codes', code)}, and if the column is about "
        f"something else, {Argument('columns', {header: None})}"
    )


def is_blank(word: object) -> bool:
    return word is None or (isinstance(word, str) and not word.strip())


def _number(word: object) -> float:
    if isinstance(word, bool | np.bool_ | datetime.date) or "_" in str(word):
        return np.nan
    try:
        return float(word) if isinstance(word, str | Real | decimal.Decimal) else np.nan
    except (ValueError, OverflowError):
        return np.nan
