"""TOML files of options, as people save them and as we write them."""

from __future__ import annotations

import contextlib
import json
import re
import tomllib
from collections.abc import Mapping, Sequence
from pathlib import Path

from ..support.errors import InputError
from .files import detect_encoding

BACKSLASHES = (
    "In TOML a backslash between double quotes starts an escape, so write a Windows path with "
    r"forward slashes, or between single quotes, as in 'C:\data\men.csv'"
)
_DEEPEST, _MOST_DIGITS = 10, 400
_DIGIT = r"[\da-fA-F_]"
_PART_OF_KEY = r"""[ \t]*+(?:[\w-]++|"(?:\\.|[^"\\\n])*+"|'[^'\n]*+')[ \t]*+"""
# The parser's time grows as the square of a key's parts, and Python will not read a huge number.
_LIMITS = {
    rf"(?:^|[\[{{,])(?:{_PART_OF_KEY}\.){{{_DEEPEST}}}": f"a key of over {_DEEPEST} dotted parts",
    rf"(?<!{_DIGIT}){_DIGIT}{{{_MOST_DIGITS + 1}}}": f"a number of over {_MOST_DIGITS} digits",
}


def parse_toml(file: Path) -> dict[str, object]:
    text = file.read_text(encoding=detect_encoding(file))
    for pattern, excess in _LIMITS.items():
        if found := re.search(pattern, text, re.MULTILINE):
            raise InputError(f"line {text.count(chr(10), 0, found.end()) + 1} has {excess}")
    try:
        return _shallow(tomllib.loads(text))
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        raise InputError(f"it is not valid TOML: {error}. {_hint(text)}") from None


def _hint(text: str) -> str:
    """Advice on the first of the usual slips whose repair makes the text valid."""
    with_distinct_keys = re.sub(r"(?m)^[\w-]+(?=[ \t]*=)", lambda key: f"key{key.start()}", text)
    repairs = {
        BACKSLASHES: text.replace("\\", "/"),
        "It holds a non-breaking space, as pasted text may: type a plain one": text.replace(
            "\xa0", " "
        ),
        "A flag is true or false, in small letters and without quotes": re.sub(
            r"(?im)(?<==)[ \t]*(true|false|yes|no|on|off)(?=[ \t]*(#|\r?$))", " true", text
        ),
        'A key stands only once: repeat an option in a list, as in ["a", "b"]': with_distinct_keys,
    }
    for hint, repaired in repairs.items():
        with contextlib.suppress(tomllib.TOMLDecodeError, RecursionError):
            tomllib.loads(repaired)
            return hint
    return 'Text needs straight quotes, as in interest = "5%"'


def _shallow(document: dict[str, object]) -> dict[str, object]:
    level: list[object] = [document]
    for _ in range(_DEEPEST + 1):
        inner = (
            x.values() if isinstance(x, dict) else x for x in level if isinstance(x, dict | list)
        )
        level = [value for values in inner for value in values]
    if level:
        raise InputError(f"its tables and lists lie more than {_DEEPEST} deep within each other")
    return document


def toml_text(values: Mapping[str, object], comments: Sequence[str] = ()) -> str:
    """The values are text, numbers, booleans, or lists of those, or else named tables of them."""
    lines = [f"# {' '.join(comment.split())}" for comment in comments]
    tables = {key: x for key, x in values.items() if isinstance(x, Mapping)}
    lines += [f"{key} = {_written(x)}" for key, x in values.items() if key not in tables]
    for key, named in tables.items():
        lines += [f"\n[{key}.{_written(name)}]\n{toml_text(x)}"[:-1] for name, x in named.items()]
    return "\n".join([*lines, ""])


def _written(value: object) -> str:
    if isinstance(value, list | tuple):
        return f"[{', '.join(map(_written, value))}]"
    if isinstance(value, float):
        return repr(value)
    # TOML's strings are JSON's, except that it forbids one more control character.
    return json.dumps(value, ensure_ascii=False).replace("\x7f", r"\u007f")
