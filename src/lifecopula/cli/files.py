"""Files as the command line names them.

Any input can be followed by its reader's arguments, as in
rates.xlsx:sheet=Male:unit=percent:where=group=retiree.
"""

from __future__ import annotations

import inspect
import os
import re
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import click

from ..io.files import as_path, is_file
from ..support.errors import InputError, unknown
from ..support.words import yes_or_no
from . import parsing

SCENARIOS = "lifecopula.scenarios"  # the key under which a context keeps a basis file's
_ARGUMENT = re.compile(r":(?=[a-z_]+=)")
_LIKE_A_PATH = re.compile(r"\.[a-zA-Z]\w*$|^([a-zA-Z]:)?[^:]*[/\\]")


class FileOption(click.types.StringParamType):
    """The type of an option whose text is a path, or holds paths.

    By this alone a command knows its inputs and outputs, and a basis file finds them from its own
    folder.
    """

    name = "file"

    def __init__(self, is_output: bool = False, is_named: bool = False) -> None:
        self.is_output, self.is_named = is_output, is_named

    def texts(self, value: str | Sequence[str] | None) -> Sequence[str]:
        return [value] if isinstance(value, str) else value or []

    def moved(self, text: str, folder: Path, move: Callable[[str], str]) -> str:
        """The text after moving each path in it. Relative ones start from `folder`."""
        if self.is_output:
            return move(text) if text else text
        name, equals, source = text.partition("=") if self.is_named else ("", "", text)
        if joined := joined_tables(source, folder):
            young, old = (INPUT.moved(part, folder, move) for part in joined[:2])
            return f"{name}{equals}{young}+{old}@{joined[2]}"
        path = _path_in(source, folder)
        return f"{name}{equals}{move(path) if path else ''}{source[len(path) :]}"


INPUT, NAMED_INPUT, OUTPUT = FileOption(), FileOption(is_named=True), FileOption(is_output=True)


def files_named(ctx: click.Context, is_output: bool) -> list[str]:
    """The files that the command is to write, or those that it is to read."""
    found: list[str] = []

    def noted(path: str) -> str:
        found.append(path)
        return path

    for one in ctx.command.params:
        if isinstance(one.type, FileOption) and one.type.is_output == is_output:
            for values in (ctx.params, *ctx.meta.get(SCENARIOS, {}).values()):
                for text in one.type.texts(values.get(str(one.name))):
                    one.type.moved(text, Path(), noted)
    return found


def short_names(ctx: click.Context) -> dict[str, str]:
    """Each of the command's files, with only as many of its folders as tell it from the others."""
    paths = [*files_named(ctx, is_output=False), *files_named(ctx, is_output=True)]
    whole = {path: Path(os.path.abspath(as_path(path))).parts for path in paths}
    names = {}
    for path, parts in whole.items():
        # Windows takes two names that differ only in their capitals for one.
        alike = {x for x in whole.values() if x[-1].casefold() == parts[-1].casefold()}
        while len({x[0] for x in alike}) == 1 and len(parts) > 1:  # the folders that all share
            alike, parts = {x[1:] for x in alike}, parts[1:]
        depth, deepest = 1, max(map(len, alike))
        while depth < deepest and len({str(x[-depth:]).casefold() for x in alike}) < len(alike):
            depth += 1
        names[path] = "/".join(parts[-depth:])
    return names


def portable(path: str) -> str:
    """Every system takes forward slashes."""
    return path.replace("\\", "/")


def _is_there(path: str, folder: Path) -> bool:
    return is_file(folder / path) or is_file(folder / portable(path))


def _path_in(text: str, folder: Path) -> str:
    """The path with which the text starts. A name, an SOA id and a rate have none."""
    before_arguments = _ARGUMENT.split(text)[0]
    starts = [text, before_arguments, before_arguments.rpartition(":")[0]]
    existing = [start for start in starts if _is_there(start, folder)]
    return next(iter(existing + [x for x in starts[:0:-1] if _LIKE_A_PATH.search(x)]), "")


def joined_tables(text: str, folder: Path) -> tuple[str, str, int] | None:
    """The parts of YOUNG+OLD@AGE. A path may have plus signs of its own."""
    found = re.fullmatch(r"(.+\+.+)@(\d{1,9})", text)
    if not found or _is_there(text, folder):
        return None
    pieces = found[1].split("+")
    splits = [("+".join(pieces[:k]), "+".join(pieces[k:])) for k in range(len(pieces) - 1, 0, -1)]
    young, old = max(splits, key=lambda x: sum(_is_there(_path_in(y, folder), folder) for y in x))
    return young, old, int(found[2])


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
