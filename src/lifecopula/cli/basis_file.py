"""Any command's options in a TOML file, whose keys are the long options.

All that is known of an option comes from its declaration, so a new one needs no code here.
"""

from __future__ import annotations

import contextlib
import datetime
import functools
import os
from collections.abc import Callable, Iterator, Mapping, Sequence
from pathlib import Path, PureWindowsPath

import click
from click.core import ParameterSource

from .. import __version__
from ..io.files import MEGABYTE, as_path, reading
from ..io.outputs import save_text
from ..io.toml import BACKSLASHES, parse_toml, toml_text
from ..support.errors import InputError, unknown
from ..valuation.scenarios import BASE
from ..valuation.scenarios import SCENARIOS as BUILT_IN
from .files import INPUT, OUTPUT, SCENARIOS, FileOption, portable, short_names
from .options import OF_ANY_FILE, OptionValues

# These say how the book is read or what is written, which all scenarios share.
_FIXED = (
    "output cashflows plot figure report title author currency by format sensitivities errors "
    "workers codes dayfirst"
)


def _load(ctx: click.Context, _: click.Parameter, path: str | None) -> str | None:
    """Make the file's values the defaults, which the command line then overrides."""
    if path is None:
        return None
    with reading(path, MEGABYTE) as file:
        written = parse_toml(file)
        if "sensitivities" in _keys(ctx):  # a scenario is a row among those
            ctx.meta[SCENARIOS] = _scenarios(ctx, written.pop("scenario", {}), file.parent)
        values = _values(ctx, written, file.parent)
    ctx.default_map = {name: value for name, value in values.items() if value is not None}
    return path


def _keys(ctx: click.Context) -> dict[str, click.Option]:
    flags = ((flag, one) for one in _options(ctx) for flag in (*one.opts, *one.secondary_opts))
    return {flag[2:]: one for flag, one in flags if flag.startswith("--")}


def _values(ctx: click.Context, table: Mapping[str, object], folder: Path) -> dict[str, object]:
    """The values of the options in a table, by their names in the code. An empty list is None."""
    keys, values = _keys(ctx), dict[str, object]()
    for written, value in table.items():
        if (key := written.replace("_", "-")) not in keys:
            raise unknown(f"key for {ctx.command.name}", written, keys)
        option = keys[key]
        if option.name in values:
            raise InputError(f"{written} sets {option.opts[0]} a second time")
        is_empty = value in ([], {})
        values[str(option.name)] = None if is_empty else _value(ctx, option, key, value, folder)
    return values


def _scenarios(ctx: click.Context, tables: object, folder: Path) -> dict[str, dict[str, object]]:
    if not isinstance(tables, dict) or not all(isinstance(x, dict) for x in tables.values()):
        raise InputError('a scenario is a table with a name, as in [scenario."Lower interest"]')
    keys, found = _keys(ctx), {}
    has_own_file = "table-sheet" in keys
    shared = [*_FIXED.split(), *(OF_ANY_FILE if has_own_file else ())]
    fixed = {keys[key].name: key for key in shared if key in keys}
    for name, table in tables.items():
        with in_scenario(name):
            if name.strip().lower() in ("", BASE, *BUILT_IN):
                raise InputError("that name is empty or is taken by a built-in row: choose another")
            found[name] = _values(ctx, table, folder)
            if refused := [fixed[x] for x in found[name] if x in fixed]:
                raise InputError(
                    f"{refused[0]} is not an assumption, and holds for the whole run: move it "
                    "above the first scenario"
                )
    return found


@contextlib.contextmanager
def in_scenario(name: str) -> Iterator[None]:
    """Say in which scenario any fault lies."""
    try:
        yield
    except InputError as error:
        raise InputError(f"in the scenario {name!r}: {error}") from None


def scenario_options(given: OptionValues) -> dict[str, OptionValues]:
    """For each scenario of the basis file, all the options as they then stand."""
    ctx = click.get_current_context()
    options, found = {one.name: one for one in _options(ctx)}, dict[str, OptionValues]()
    for name, changes in ctx.meta.get(SCENARIOS, {}).items():
        own = dict(given)
        for key, value in changes.items():
            if _is_by_name(options[key]) and value:
                value = _over(given[key], value)
            own[key] = () if value is None and options[key].multiple else value
        if own == given:
            raise InputError(f"the scenario {name!r} changes nothing: its options are the base's")
        found[name] = own
    return found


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
        ctx.params[name] = _over((ctx.default_map or {}).get(name, ()), ctx.params[name])


def _over(earlier: Sequence[str], later: Sequence[str]) -> tuple[str, ...]:
    """Two lists of NAME=VALUE together. A name that both have takes its later values."""
    names = {text.partition("=")[0] for text in later}
    return (*(text for text in earlier if text.partition("=")[0] not in names), *later)


def given_options(ctx: click.Context, shown: Callable[[str], str]) -> dict[str, object]:
    """The options that were typed or read, by their keys, with each path as `shown` makes it."""

    def by_key(values: OptionValues) -> dict[str, object]:
        given: dict[str, object] = {}
        for option in (one for one in _options(ctx) if one.name in values):
            flag, value = option.opts[0], values[str(option.name)]
            opposite = next((x for x in option.secondary_opts if not x.startswith("--no-")), None)
            if value is None:
                value = []
            elif opposite and not value:
                flag, value = opposite, True
            elif isinstance(option.type, FileOption):
                texts = [option.type.moved(x, Path(), shown) for x in option.type.texts(value)]
                value = texts if option.multiple else texts[0]
            given[flag[2:]] = value
        return given

    source = ctx.get_parameter_source
    base = by_key({x: ctx.params[x] for x in ctx.params if source(x) != ParameterSource.DEFAULT})
    scenarios = {name: by_key(x) for name, x in ctx.meta.get(SCENARIOS, {}).items()}
    return base | ({"scenario": scenarios} if scenarios else {})


def scenarios_in_words() -> list[tuple[str, str]]:
    """A labelled line on what each scenario changes, for a report's basis."""
    ctx = click.get_current_context()
    scenarios = given_options(ctx, short_names(ctx).__getitem__).get("scenario", {})
    assert isinstance(scenarios, dict)
    return [
        (f"Scenario {name}", "; ".join(toml_text(changes).splitlines()))
        for name, changes in scenarios.items()
    ]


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
