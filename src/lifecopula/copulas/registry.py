"""Copula families by name, including those that other packages add."""

from __future__ import annotations

import functools
import importlib
import pkgutil
import re
import threading
from collections.abc import Callable
from typing import TypeVar

from ..support.errors import InputError, unknown, warn
from .base import Copula

ENTRY_POINT_GROUP = "lifecopula.copulas"
Family = TypeVar("Family", bound=type[Copula])

_families: dict[str, type[Copula]] = {}
_clashes: dict[str, str] = {}
_discovery = threading.RLock()
_discovered = False


class _NameClash(InputError):
    def __init__(self, name: str, family: type[Copula]) -> None:
        self.name = name
        super().__init__(
            f"the copula name {name!r} is claimed by both {_origin(_families[name])} "
            f"and {_origin(family)}: rename or uninstall one"
        )


def _origin(family: type[Copula]) -> str:
    return f"{family.__module__}.{family.__qualname__}"


def _normal(name: str) -> str:
    return re.sub(r"[ _]", "-", name.strip().lower())


def register(name: str) -> Callable[[Family], Family]:
    """A class decorator that makes a `Copula` subclass known by `name`.

    A name that another class already has is an error.
    """
    if not isinstance(name, str) or not re.fullmatch(r"[a-z][a-z0-9-]*", _normal(name)):
        raise InputError(f'a copula name is letters, digits and hyphens, as "my-family": {name!r}')
    key = _normal(name)

    def add(family: Family) -> Family:
        if not (isinstance(family, type) and issubclass(family, Copula)):
            raise InputError(f"{name!r} must name a subclass of lc.Copula, not {family!r}")
        if not _is_built_in(family):
            _load_built_in()
        known = _families.get(key, family)
        # Running a notebook cell again redefines its class, which is no clash.
        redefined = _origin(known) == _origin(family) and "<locals>" not in _origin(family)
        if known is not family and not redefined:
            raise _NameClash(key, family)
        _families[key] = family
        return family

    return add


def _is_built_in(family: type[Copula]) -> bool:
    return family.__module__.startswith(f"{__package__}.")


@functools.cache
def _load_built_in() -> None:
    folder = importlib.import_module(".families", __package__)
    for module in pkgutil.iter_modules(folder.__path__):
        importlib.import_module(f".{module.name}", folder.__name__)


def _discover() -> None:
    global _discovered
    _load_built_in()
    with _discovery:
        if _discovered:
            return
        _discovered = True
        metadata = importlib.import_module("importlib.metadata")
        for entry in metadata.entry_points(group=ENTRY_POINT_GROUP):
            try:
                loaded = entry.load()
                if entry.attr:  # a bare module registers its families by being imported
                    register(entry.name)(loaded)
            except _NameClash as clash:
                _clashes[clash.name] = str(clash)
                warn(str(clash))
            except Exception as error:
                warn(f"the copula plugin {entry.name!r} ({entry.value}) is broken: {error!r}")


def families() -> list[str]:
    """The names of all copula families, built in and from plugins, in alphabetical order."""
    _discover()
    return sorted(_families.keys() - _clashes.keys())


def family_named(name: str | type[Copula]) -> type[Copula]:
    """The family with this name; a class stands for itself."""
    if isinstance(name, type) and issubclass(name, Copula):
        return name
    _discover()
    key = _normal(name) if isinstance(name, str) else ""
    if key in _clashes:
        raise InputError(_clashes[key])
    if key not in _families:
        raise unknown("copula", name, families())
    return _families[key]


def name_of(family: type[Copula]) -> str | None:
    """The name under which a family is registered."""
    _discover()
    return next((name for name, known in _families.items() if known is family), None)


def copula(name: str, *values: float, tau: float | None = None, **parameters: float) -> Copula:
    """A copula by family name, from its parameters or from Kendall's `tau`."""
    family = family_named(name)
    if tau is not None:
        if values or parameters:
            raise InputError(f"give {name} either tau or its parameters, not both")
        return family.from_tau(tau)
    try:
        return family(*values, **parameters)
    except TypeError as error:
        wanted = " and ".join(family.parameters) or "no parameters"
        got = ", ".join([*map(repr, values), *parameters]) or "nothing"
        raise InputError(f"{name} takes {wanted}, but got {got}") from error
