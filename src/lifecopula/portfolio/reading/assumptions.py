"""What the user says of a book from outside it: an office's own codes, and values for blanks."""

from __future__ import annotations

import functools
from collections.abc import Collection, Mapping

from ...support import checks, dates
from ...support.advice import Argument
from ...support.checks import Array
from ...support.codes import Codes, checked_codes, code_key
from ...support.errors import InputError, unknown, warn
from ...support.words import key, listed
from ..schema.columns import COLUMNS, described, our_names, read_alive, read_number, same_fact
from ..schema.headers import ColumnPositions, our_name
from .book import Book, is_blank
from .sexes import read_sex

Defaults = Mapping[str, object]


class Assumptions:
    """The arguments `defaults` and `codes` of a call on a book, checked."""

    def __init__(self, defaults: Defaults | None, codes: Codes | None) -> None:
        self.defaults: dict[str, object] = {}
        self.shown: dict[str, str] = {}  # each default as the user wrote it
        wanted = 'a mapping such as {"product": "pension"}'
        given = {} if defaults is None else checks.instance(defaults, Mapping, "defaults", wanted)
        for header, value in given.items():
            if (name := our_name(header)) is None:
                raise unknown(f"column in {Argument('defaults')}", header, our_names(lives=2))
            if name in self.defaults:
                raise InputError(f"{Argument('defaults')} gives {name} twice")
            if is_blank(value):
                raise InputError(f"{Argument('defaults')} gives no value for {name}")
            self.defaults[name] = _cell(name, value, str(Argument("defaults")))
            self.shown[name] = str(value)
        self._codes = checked_codes(codes)

    def codes_in_words(self) -> dict[str, str]:
        def shown(code: object, meaning: object) -> str:
            return f"{code} is {'blank' if is_blank(meaning) else meaning}"

        return {
            header: ", ".join(shown(*pair) for pair in meanings.items())
            for header, meanings in self._codes.items()
        }

    def _coded(self, header: str, headers: Mapping[str, str]) -> list[str]:
        """Which of a book's columns a key of `codes` names. "sex" is that of every life."""
        if header in COLUMNS:
            return [name for name in COLUMNS[header].names() if name in headers]
        named = [name for name, theirs in headers.items() if key(theirs) == key(header)]
        return named or [name for name in headers if name == our_name(header)]

    def codes_for(self, headers: Mapping[str, str]) -> dict[str, dict[str, object]]:
        """For each column that has codes, the cell that each code stands for."""
        found: dict[str, dict[str, object]] = {}
        for header, meanings in self._codes.items():
            for name in self._coded(header, headers):
                found.setdefault(name, {}).update(
                    (code_key(code), _cell(name, meaning, str(Argument("codes"))))
                    for code, meaning in meanings.items()
                )
        return found

    def warn_of_idle_codes(self, positions: ColumnPositions) -> None:
        for header in self._codes:
            if not self._coded(header, positions.headers):
                used = ", ".join(positions.headers.values())
                warn(
                    f"{Argument('codes')} names {header!r}, which is not among the columns that "
                    f"are used ({used}): say what the column is with {Argument('columns')}"
                )

    def decode(self, book: Book) -> None:
        for name, meanings in self.codes_for(book.headers).items():
            book.rewrite(name, functools.partial(_decoded, meanings))

    def fill(self, book: Book, name: str, where: Array) -> None:
        """Give the default to the rows `where` it applies, if they do not have the fact already."""
        rows = where & ~book.is_given(name, *same_fact(name))
        if rows.any():
            book.fill(name, self.defaults[name], rows)
            book.assumed[name] = rows

    def warn_of_idle_defaults(self, products: Collection[str]) -> None:
        """Warn of each default that none of a book's `products` can use."""
        for name in self.defaults:
            users = described(name).products
            if products and not set(users) & set(products):
                warn(
                    f"the default for {name} has no effect: it is for {listed(users)}, and the "
                    f"rows are valued as {listed(sorted(products))}"
                )


def _decoded(meanings: Mapping[str, object], cell: object) -> object:
    return meanings.get(code_key(cell), cell)


def _cell(name: str, value: object, argument: str) -> object:
    """A value as a cell of a column. One that could not be read is refused now, and only once."""
    column = described(name)
    if is_blank(value):
        return None
    try:
        if column.is_numeric:
            return read_number(value, column.kind)
        if column.kind == "date":
            return dates.as_dates(dates.one_date(value, "it"))[()]
        if column.name == "sex":
            return read_sex(value, ())
        if column.name == "alive":
            return read_alive(value)
        if column.read:
            column.read(value)
    except InputError as error:
        raise InputError(f"in {argument}, {name}: {error}") from None
    return value
