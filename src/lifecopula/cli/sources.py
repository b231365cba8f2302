"""Tables and scales, from the words that name them on the command line."""

from __future__ import annotations

import dataclasses
import functools
import re
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import TypeVar

import pandas as pd

from ..contracts.interest import Interest
from ..fitting.laws.fit import LawFit
from ..io import bundled
from ..io.couples.reader import read_couples
from ..io.curves.reader import read_curve
from ..io.files import is_file
from ..io.saved import load
from ..io.tables.reader import read_table
from ..io.tables.soa import soa_table
from ..io.tables.soa_parts import AnyTable
from ..mortality.base import LifeTable, Mortality
from ..support.advice import Argument, worded_by
from ..support.errors import InputError, warn
from . import parsing
from .files import INPUT, NamedFile, joined_tables, named_file
from .options import OF_A_TABLE, OF_ANY_FILE, OptionValues
from .wording import after_the_name, as_option

_RANDOM_RATE = re.compile(r"(vasicek|cir)(?::|$)(.*)", re.IGNORECASE)
Item = TypeVar("Item")


class TableSources:
    """Reads tables with the command's options."""

    def __init__(self, given: OptionValues, prefix: str = "") -> None:
        self.given, self.prefix = given, prefix
        self.fractional = given.get("fractional") or "udd"
        self._reading = {name: given[name] for name in OF_A_TABLE}
        self._reading |= {name: given[prefix + name] for name in OF_ANY_FILE}
        self._reading["columns"] = parsing.columns(self._reading["columns"])
        self._reading["where"] = parsing.where(self._reading["where"])
        self._has_read_a_file = self._has_table_file = False
        self._advised: set[str] = set()  # the arguments that the last file's messages have named

    def one(
        self, text: str, column: str | None = None, sex: str | None = None, is_scale: bool = False
    ) -> AnyTable | Mortality:
        """By name, SOA id or path, which may be that of a saved law."""
        if joined := joined_tables(text, Path()):
            young, old = (self.one(part, column, sex) for part in joined[:2])
            if not (isinstance(young, LifeTable) and isinstance(old, LifeTable)):
                raise InputError(f"only two life tables can be joined, not those of {text}")
            return young.joined(old, joined[2])
        if text.lower().endswith(".json"):
            return _saved_mortality(text)
        text, own = named_file(text, read_table)
        source, colon, tail = text.rpartition(":")
        if (
            colon
            and not is_file(text)
            and (is_file(source) or source.removeprefix("soa:").isdecimal())
        ):
            text, column = source, tail
        identity = text.lower().removeprefix("soa:")
        column, is_path = own.pop("column", column), is_file(text) or bool(Path(text).suffix)
        if own and not is_path:
            raise InputError(f"{text} is not a file, so it takes no {', '.join(own)}")
        if re.fullmatch(r"\d{1,18}", identity) and not is_file(text):
            return soa_table(int(identity), column, fractional=self.fractional)
        if not (is_path or len(Path(text).parts) > 1):
            return bundled.table(text, fractional=self.fractional)
        self._has_read_a_file = True
        own = {"fractional": self.fractional, "sex": sex} | own
        if is_scale:
            # The options for files are the tables'. A scale takes some if no table is a file.
            shared = () if self._has_table_file else ("sheet", "decimal", "encoding")
            reading = {name: self._reading[name] for name in shared}
            reading["kind"] = "improvement"
        else:
            reading, self._has_table_file = self._reading, True

        def worded(argument: Argument) -> str:
            self._advised.add(argument.name)
            return after_the_name(text, argument) if is_scale else self._as_option(argument)

        self._advised.clear()
        with worded_by(worded):
            return read_table(text, column, **reading | own)

    def _as_option(self, argument: Argument) -> str:
        prefix = self.prefix if argument.name in OF_ANY_FILE else ""
        return as_option(dataclasses.replace(argument, name=prefix + argument.name))

    def for_lives(
        self, names: Sequence[str], lives: int, option: str = "--table"
    ) -> list[AnyTable | Mortality]:
        is_scale = option == "--scale"
        # --column and --sex choose among the columns of --table alone.
        columns, sexes = (self.given[x] if option == "--table" else () for x in ("column", "sex"))
        count = max(len(names), len(columns), len(sexes))
        columns, sexes = _for_each(columns, count), _for_each(sexes, count)
        names = names if len(names) > 1 else [*names] * count
        if not len(names) == len(columns) == len(sexes):
            raise InputError(f"give one --column or --sex for each of the {len(names)} tables")
        if count == 1:
            return self._shared(names[0], columns[0], sexes[0], lives, is_scale)
        if count != lives:
            raise InputError(
                f"{count} tables need {count} ages, not {lives}: give one {option} for each life"
            )
        return [self.one(*each, is_scale) for each in zip(names, columns, sexes, strict=True)]

    def _shared(
        self, name: str, column: str | None, sex: str | None, lives: int, is_scale: bool
    ) -> list[AnyTable | Mortality]:
        """One file for all the lives, or for a couple if it holds both sexes."""
        try:
            return [self.one(name, column, sex, is_scale)] * lives
        except InputError as error:
            if lives != 2 or sex or not self._advised & {"column", "sex", "sheet"}:
                raise
            try:
                return [self.one(name, column, own, is_scale) for own in ("male", "female")]
            except InputError as second:
                # The user gave no sex, so advice about that would not help.
                raise error if "sex" in self._advised else second from None

    def warn_if_unused(self) -> None:
        given = {name: x for name, x in self._reading.items() if x} | {"sex": self.given["sex"]}
        if not self._has_read_a_file and (
            names := [name for name, value in given.items() if value]
        ):
            options = ", ".join(self._as_option(Argument(name)) for name in names)
            warn(f"{options} has no effect: no table is read from a file")


def _saved_mortality(path: str) -> Mortality:
    saved = load(path)
    if not isinstance(saved, LawFit | Mortality):
        raise InputError(
            f"{path} holds a {type(saved).__name__}, and not one life's mortality: save a law with "
            "tables --law, or give a joint model to --model"
        )
    return saved.model if isinstance(saved, LawFit) else saved


def _for_each(values: Sequence[Item], count: int) -> Sequence[Item | None]:
    """An option that is given once, or not at all, serves every table."""
    return values if len(values) > 1 else [values[0] if values else None] * count


def own_file(
    text: str, given: OptionValues, reader: Callable[..., object], further: Sequence[str] = ()
) -> NamedFile:
    """The file that a command reads, with the reader's arguments from its name or the options."""
    path, own = named_file(text, reader)
    names = ("dayfirst", "sheet", "decimal", "encoding", *further)
    arguments = {name: given[name] for name in names}
    arguments |= {
        "columns": parsing.columns(given["columns"]),
        "where": parsing.where(given["where"]),
    }
    if twice := [name for name in own if arguments.get(name) is not None]:
        raise InputError(f"{twice[0]} is given both after {path} and as an option: drop one")
    return NamedFile(path, arguments | own)


def couples_file(text: str, given: OptionValues) -> NamedFile:
    return own_file(text, given, read_couples, ("start", "end", "all_died"))


def couples_from(file: NamedFile, given: OptionValues) -> pd.DataFrame:
    arguments = {name: x for name, x in file.arguments.items() if x is not None}
    arguments.setdefault("codes", parsing.codes(given["codes"]))
    return read_couples(file.path, **arguments)


def interest_from(text: str, option: str, extrapolate: str | None) -> Interest:
    """A rate, a random rate, or a file with a curve."""
    if found := _RANDOM_RATE.fullmatch(text):
        return _random_interest(found[1].lower(), found[2], option)
    if not is_curve(text):
        return Interest(parsing.rate(text, option))
    path, arguments = named_file(text, read_curve)
    arguments.setdefault("extrapolate", extrapolate)
    with worded_by(functools.partial(after_the_name, path)):
        return read_curve(path, **arguments)


def _random_interest(model: str, values: str, option: str) -> Interest:
    names = ["rate", "speed", "mean", "volatility"]
    parts = [part.rpartition("=") for part in values.split(",")]
    given = {name.strip() or own: x for own, (name, _, x) in zip(names, parts, strict=False)}
    if len(parts) != len(names) or given.keys() != {*names}:
        raise InputError(
            f"{option} takes {model}:RATE,SPEED,MEAN,VOLATILITY, as in {model}:4.25%,0.5,5.5%,0.02"
        )
    (speed,) = parsing.numbers(given.pop("speed") or "0", option)
    rates = {name: parsing.rate(x, option) for name, x in given.items()}
    return (Interest.vasicek if model == "vasicek" else Interest.cir)(speed=speed, **rates)


def is_curve(text: str) -> bool:
    """Whether the text is anything but level rates."""
    is_like_a_file = re.search(r"\.[a-zA-Z]\w*($|:)|:[a-z]+=", text)
    return is_file(text) or bool(is_like_a_file or _RANDOM_RATE.fullmatch(text))


def without_idle_extrapolation(own: OptionValues, base: OptionValues) -> OptionValues:
    """A scenario with a level rate has no use for what the base says of the end of its curve."""
    texts = [*INPUT.texts(own["interest"]), *INPUT.texts(own.get("valuation_interest"))]
    has_curve = any(is_curve(x) and not _RANDOM_RATE.fullmatch(x) for x in texts)
    is_idle = not has_curve and own["extrapolate"] == base["extrapolate"]
    return {**own, "extrapolate": None} if is_idle else own


def require_curve_for(extrapolate: str | None, *interests: object) -> None:
    if extrapolate and all(getattr(x, "maturities", None) is None for x in interests):
        raise InputError("--extrapolate is for a file with a curve of interest, and there is none")
