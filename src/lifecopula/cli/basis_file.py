"""Any command's options in a TOML file, whose keys are the long options.

All that is known of an option comes from its declaration, so a new one needs no code here.
"""

from __future__ import annotations

import datetime
import functools
import os
from collections.abc import Callable, Iterator, Mapping
from pathlib import Path, PureWindowsPath

import click
from click.core import ParameterSource

from .. import __version__
from ..io.files import MEGABYTE, as_path, reading
from ..io.outputs import save_text
from ..io.toml import BACKSLASHES, parse_toml, toml_text
from ..support.errors import InputError, unknown
from .files import INPUT, OUTPUT, FileOption, portable


def _load(ctx: click.Context, _: click.Parameter, path: str | None) -> str | None:
    """Make the file's values the defaults, which the command line then overrides."""
    if path is None:
        return None
    keys = {flag[2:]: one for one in _options(ctx) for flag in (*one.opts, *one.secondary_opts)}
    keys.pop("", None)  # what is left of a short option
    ctx.default_map = defaults = {}
    with reading(path, MEGABYTE) as file:
        for written, value in parse_toml(file).items():
            if (key := written.replace("_", "-")) not in keys:
                raise unknown(f"key for {ctx.command.name}", written, keys)
            name = str(keys[key].name)
            if name in defaults:
                raise InputError(f"{written} sets {keys[key].opts[0]} a second time")
            if value not in ([], {}):
                defaults[name] = _value(ctx, keys[key], key, value, file.parent)
    return path


BASIS_OPTIONS = [
    click.Option(
        ["--basis"],
        type=INPUT,
        is_eager=True,
        callback=_load,
        help="Take options from a TOML file. Those that you type override it.",
    ),
    click.Option(["--save-basis"], type=OUTPUT, help="Write the options to such a file."),
]


def _options(ctx: click.Context) -> list[click.Option]:
    return [x for x in ctx.command.params if isinstance(x, click.Option) and x not in BASIS_OPTIONS]


def _value(
    ctx: click.Context, option: click.Option, key: str, value: object, folder: Path
) -> object:
    """The value that the option would have if it had been typed."""
    if option.is_flag:
        if not isinstance(value, bool):
            raise InputError(f"{key} must be true or false, without quotes, not {value!r}")
        return value != (f"--{key}" in option.secondary_opts)
    if isinstance(value, Mapping) and _is_by_name(option):
        texts = list(_pairs(value))
    else:
        values = value if option.multiple and isinstance(value, list) else [value]
        texts = [_typed(option, key, one) for one in values]
    if isinstance(option.type, FileOption):
        texts = [option.type.moved(x, folder, functools.partial(_beside, folder)) for x in texts]
    try:
        return option.type_cast_value(ctx, texts if option.multiple else texts[0])
    except click.BadParameter as error:
        raise InputError(f"{key}: {error.message}") from None


def _is_by_name(option: click.Option) -> bool:
    return "=" in (option.metavar or "")


def _typed(option: click.Option, key: str, value: object) -> str:
    if isinstance(value, list) and "," in (option.metavar or ""):
        return ",".join(_typed(option, key, one) for one in value)
    if isinstance(value, bool) or not isinstance(value, str | int | float | datetime.date):
        wanted = "text or numbers" if option.multiple else "one text or number"
        raise InputError(f"{key} takes {wanted}, not {value!r}")
    return str(value)


def _pairs(table: Mapping[str, object]) -> Iterator[str]:
    """A table's entries as NAME=VALUE, and those of a table within it as COLUMN:CODE=MEANING."""
    for name, value in table.items():
        if isinstance(value, Mapping):
            yield from (f"{name}:{pair}" for pair in _pairs(value))
        else:
            yield from (f"{name}={x}" for x in (value if isinstance(value, list) else [value]))


def _beside(folder: Path, path: str) -> str:
    if any(letter < " " for letter in path):
        raise InputError(f"the path {path!r} holds a control character. {BACKSLASHES}")
    return path if PureWindowsPath(path).drive else str(folder / as_path(portable(path)))


def keep_other_names(ctx: click.Context) -> None:
    """A typed NAME=VALUE overrides only the file's value for that name."""
    for option in filter(_is_by_name, _options(ctx)):
        name = str(option.name)
        typed = {text.partition("=")[0] for text in ctx.params[name]}
        saved = (ctx.default_map or {}).get(name, ())
        ctx.params[name] = (
            *(text for text in saved if text.partition("=")[0] not in typed),
            *ctx.params[name],
        )


def given_options(ctx: click.Context, shown: Callable[[str], str]) -> dict[str, object]:
    """The options that were typed or read, by their keys, with each path as `shown` makes it."""
    given: dict[str, object] = {}
    for option in _options(ctx):
        name = str(option.name)
        if ctx.get_parameter_source(name) == ParameterSource.DEFAULT:
            continue
        flag, value = option.opts[0], ctx.params[name]
        if option.secondary_opts and not value and not option.secondary_opts[0].startswith("--no-"):
            flag, value = option.secondary_opts[0], True
        if isinstance(option.type, FileOption):
            texts = [option.type.moved(x, Path(), shown) for x in option.type.texts(value)]
            value = texts if option.multiple else texts[0]
        given[flag[2:]] = value
    return given


def save_basis(ctx: click.Context, path: str) -> None:
    """The command's own file is data and not an assumption, so only a comment names it."""
    folder = os.path.realpath(as_path(path).parent)

    def relative(other: str) -> str:
        file = as_path(other)
        whole = Path(os.path.realpath(file.parent), file.name)
        is_near = whole.drive == Path(folder).drive
        return Path(os.path.relpath(whole, folder) if is_near else whole).as_posix()

    comments = [f"Saved by lifecopula {__version__}. In this folder, run:"]
    comments.append(command_line(ctx, Path(path).name, relative))
    save_text(path, toml_text(given_options(ctx, relative), comments))


def command_line(ctx: click.Context, basis: str, shown: Callable[[str], str]) -> str:
    """The command that repeats this one from a basis file."""
    words = ["lifecopula", str(ctx.command.name)]
    for argument in ctx.command.params:
        if isinstance(argument, click.Argument):
            value = ctx.params[str(argument.name)]
            words += [INPUT.moved(value, Path(), shown)] if argument.type is INPUT else value
    return " ".join(f'"{word}"' if " " in word else word for word in [*words, "--basis", basis])
