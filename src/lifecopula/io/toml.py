"""TOML files of options, as people save them and as we write them."""

from __future__ import annotations

import json
import tomllib
from collections.abc import Mapping, Sequence
from pathlib import Path

from ..support.errors import InputError
from .files import detect_encoding

BACKSLASHES = (
    "In TOML a backslash between double quotes starts an escape, so write a Windows path with "
    r"forward slashes, or between single quotes, as in 'C:\data\men.csv'"
)


def parse_toml(file: Path) -> dict[str, object]:
    text = file.read_text(encoding=detect_encoding(file))
    try:
        return tomllib.loads(text)
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        hint = 'Text needs straight quotes, as in interest = "5%"'
        if "\\" in str(error) or "hex" in str(error) or "scalar" in str(error):
            hint = BACKSLASHES
        elif "\xa0" in text:
            hint = "It holds a non-breaking space, as pasted text may: type a plain one"
        elif "overwrite" in str(error):
            hint = 'A key stands only once: repeat an option in a list, as in ["a", "b"]'
        raise InputError(f"it is not valid TOML: {error}. {hint}") from None


def toml_text(values: Mapping[str, object], comments: Sequence[str] = ()) -> str:
    """The values are text, numbers, booleans, or lists of those."""
    lines = [f"# {' '.join(comment.split())}" for comment in comments]
    return "\n".join([*lines, *(f"{key} = {_written(x)}" for key, x in values.items()), ""])


def _written(value: object) -> str:
    if isinstance(value, list | tuple):
        return f"[{', '.join(map(_written, value))}]"
    if isinstance(value, float):
        return repr(value)
    # TOML's strings are JSON's, except that it forbids one more control character.
    return json.dumps(value, ensure_ascii=False).replace("\x7f", r"\u007f")
