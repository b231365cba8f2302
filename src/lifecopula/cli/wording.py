"""The library's advice, in the words of the command line."""

from __future__ import annotations

from collections.abc import Mapping

from ..support.advice import Argument, in_python

# The advice that an option of another name follows.
_OTHER_OPTIONS = {
    "dayfirst=False": "--monthfirst",
    'keep_tables="cohort"': "--cohort-tables",
    "law=": "--table",
    "tables=": "--named-table NAME=TABLE",
    "bereavement=[0.25]": "--widowhood",
    "bereavement=[0.015, 0.25]": "--widowhood",
    "shock=True": "--widowhood",
}


def flag(name: str) -> str:
    return f"--{name.replace('_', '-')}"


def as_option(argument: Argument) -> str:
    """Such as --kind m, or --columns "Usia=age"."""
    if other := _OTHER_OPTIONS.get(in_python(argument)):
        return other
    if argument.value is None or argument.value is True:
        return flag(argument.name)
    # A default holds only our own words, where the other mappings hold the user's headers.
    is_quoted = isinstance(argument.value, Mapping) and argument.name != "defaults"
    typed = _typed(argument.value)
    return f"{flag(argument.name)} " + (f'"{typed}"' if is_quoted else typed)


def after_the_name(path: str, argument: Argument) -> str:
    """For a file that has no options of its own, as a curve has none: "curve.csv:kind=spot"."""
    return f'"{path}:{argument.name}={"..." if argument.value is None else _typed(argument.value)}"'


def _typed(value: object) -> str:
    """A value as `parsing.py` reads it."""
    if isinstance(value, Mapping):
        ((name, own),) = value.items()
        return f"{name}{':' if isinstance(own, Mapping) else '='}{_typed(own)}"
    if isinstance(value, list):
        return ",".join(map(str, value))
    return "" if value is None else str(value)
