"""A file with its own arguments, as in rates.xlsx:sheet=Male:unit=percent:where=group=retiree.

Every file on the command line can be written so. The names are those of its reader's arguments.
"""

from __future__ import annotations

import inspect
import re
from collections.abc import Callable
from typing import Any, NamedTuple

from ..io.files import is_file
from ..support.errors import InputError, unknown
from ..support.words import yes_or_no
from . import parsing

_ARGUMENT = re.compile(r":(?=[a-z_]+=)")


class NamedFile(NamedTuple):
    path: str
    arguments: dict[str, Any]  # each of the type that the reader takes


def named_file(text: str, reader: Callable[..., object]) -> NamedFile:
    path, *parts = [text] if is_file(text) else _ARGUMENT.split(text)
    allowed = list(inspect.signature(reader).parameters)[1:]
    given: dict[str, list[str]] = {}
    for name, _, value in (part.partition("=") for part in parts):
        if name not in allowed:
            raise unknown(f"argument of {path}", name, allowed)
        given.setdefault(name, []).append(value)
    return NamedFile(path, {name: _value(name, texts) for name, texts in given.items()})


def _value(name: str, texts: list[str]) -> object:
    repeatable = {"where": parsing.where, "columns": parsing.columns, "codes": parsing.codes}
    if name in repeatable:
        return repeatable[name](texts)
    if len(texts) > 1:
        raise InputError(f"a file takes one {name}, not {len(texts)}")
    return yes_or_no(texts[0]) if name in ("dayfirst", "all_died") else texts[0]
