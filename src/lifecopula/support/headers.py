"""The argument `columns`, by which users say what their headers mean."""

from __future__ import annotations

from collections.abc import Hashable, Iterable, Mapping, Sequence

from . import checks
from .advice import Argument
from .errors import InputError
from .words import key

# The user's header to our name, or to None for "not needed".
Columns = Mapping[str, str | None]


def checked_columns(columns: Columns | None) -> Columns:
    example = 'a mapping such as {"Face": "amount", "Age": None}'
    return {} if columns is None else checks.instance(columns, Mapping, "columns", example)


def positions_of(header: object, names: Sequence[str]) -> list[int]:
    """Where a header that the user typed is: exactly so, or else in any case and spacing."""
    found = [k for k, name in enumerate(names) if name == str(header)]
    return found or [k for k, name in enumerate(names) if key(name) == key(header)]


def mapped(headers: Iterable[Hashable], columns: Columns | None) -> dict[int, str | None]:
    """What `columns` says that each header means, by the header's position."""
    names = [str(header) for header in headers]
    said: dict[int, str | None] = {}
    for header, meaning in checked_columns(columns).items():
        found = positions_of(header, names)
        if not found:
            raise InputError(
                f"{Argument('columns')} names {header!r}, but the headers are {shown(names)}"
            )
        said |= dict.fromkeys(found, meaning)
    return said


def shown(headers: Iterable[object]) -> str:
    """Headers as a message lists them. They stay whole, so that they can be passed back to us."""
    names = [repr(str(header)[:200]) for header in headers if str(header)]
    return ", ".join([*names[:30], "..."] if len(names) > 30 else names)
