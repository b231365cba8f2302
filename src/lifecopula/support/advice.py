"""Arguments as a message names them, which Python and the command line put in their own words.

A message holds an `Argument` where it advises one, as in f"pass {Argument('kind', 'm')}". It is
worded as the message is written, and not as it is shown, because many messages travel on as plain
text: in a book's column of errors, in a workbook, or among the notes of a saved fit.
"""

from __future__ import annotations

import contextlib
import dataclasses
import json
from collections.abc import Callable, Iterator


@dataclasses.dataclass(frozen=True)
class Argument:
    """An argument of a call, with the value to give it. None leaves the value to the reader."""

    name: str
    value: object = None

    def __str__(self) -> str:
        return _wordings[-1](self)


def in_python(argument: Argument) -> str:
    name, value = argument.name, argument.value
    if isinstance(value, str | list):
        return f"{name}={json.dumps(value, ensure_ascii=False)}"
    return f"{name}={'' if value is None else value}"


# This is not a context variable, which the engine's threads would not see.
_wordings: list[Callable[[Argument], str]] = [in_python]


@contextlib.contextmanager
def worded_by(wording: Callable[[Argument], str]) -> Iterator[None]:
    """Word the arguments in all the messages that are written meanwhile."""
    _wordings.append(wording)
    try:
        yield
    finally:
        _wordings.pop()
