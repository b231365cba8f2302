"""Copula families by name, including those that other packages add."""

from __future__ import annotations

import functools
import importlib
import pkgutil
import re
import threading
from collections.abc import Callable
from typing import TypeVar

from ..support import checks
from ..support.errors import InputError, unknown, warn
from .base import Copula
from .numerical import parameter_for_tau

ENTRY_POINT_GROUP = "lifecopula.copulas"
Family = TypeVar("Family", bound=type[Copula])

# These names have been ours since release 1.0.0. A user may have registered any other name before
# we shipped it, so for those the user's family takes precedence.
_RESERVED = frozenset(
    [
        "independence",
        "clayton",
        "gumbel",
        "frank",
        "joe",
        "gaussian",
        "marshall-olkin",
        "comonotone",
        "countermonotone",
    ]
)

_built_in: dict[str, type[Copula]] = {}
_constructions: dict[str, type[Copula]] = {}
_families: dict[str, type[Copula]] = {}  # those of users and plugins
_clashes: dict[str, str] = {}
_discovery = threading.RLock()
_discovered = False


class _NameClash(InputError):
    def __init__(self, name: str, known: type[Copula], family: type[Copula]) -> None:
        self.name = name
        super().__init__(
            f"the copula name {name!r} is claimed by both {_origin(known)} "
            f"and {_origin(family)}: rename or uninstall one"
        )


def _origin(family: type[Copula]) -> str:
    return f"{family.__module__}.{family.__qualname__}"


def _normal(name: str) -> str:
    return re.sub(r"[ _]", "-", name.strip().lower())


def register(name: str) -> Callable[[Family], Family]:
    """A class decorator that makes a copula family known by name.

    The family can then be fitted, ranked, saved and used on the command line.

    Parameters
    ----------
    name : str
        Letters, digits and hyphens, such as "my-family".

    Returns
    -------
    callable
        The decorator, which returns the class unchanged.

    Raises
    ------
    InputError
        If another plugin has the name, or it is one of "independence", "clayton", "gumbel",
        "frank", "joe", "gaussian", "marshall-olkin", "comonotone" and "countermonotone". Under any
        other name of ours, your family takes its place.

    Examples
    --------
    >>> import lifecopula as lc
    >>> @lc.register("morgenstern")
    ... class Morgenstern(lc.Copula):
    ...     parameters = {"theta": lc.Range(-1, 1)}
    ...     def cdf(self, u):
    ...         return u.prod(axis=-1) * (1 + self.theta * (1 - u).prod(axis=-1))
    >>> lc.copula("morgenstern", 0.5)
    Morgenstern(theta=0.5)
    """
    if not isinstance(name, str) or not re.fullmatch(r"[a-z][a-z0-9-]*", _normal(name)):
        raise InputError(f'a copula name is letters, digits and hyphens, as "my-family": {name!r}')
    key = _normal(name)

    def add(family: Family) -> Family:
        if not (isinstance(family, type) and issubclass(family, Copula)):
            raise InputError(f"{name!r} must name a subclass of lc.Copula, not {family!r}")
        if is_built_in(family) and family not in _built_in.values():
            _built_in[key] = family
            return family
        _load_built_in()
        known = _families.get(key, _built_in[key] if key in _RESERVED else family)
        # Running a notebook cell again redefines its class, which is no clash.
        redefined = _origin(known) == _origin(family) and "<locals>" not in _origin(family)
        if known is not family and not redefined:
            raise _NameClash(key, known, family)
        _families[key] = family
        return family

    return add


def construction(name: str) -> Callable[[Family], Family]:
    """Like `register`, for a copula that is made from others and so has no place in `families`."""

    def add(kind: Family) -> Family:
        _constructions[name] = kind
        return kind

    return add


def is_built_in(family: type[Copula]) -> bool:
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
    """The names of all copula families, built in and from plugins.

    Returns
    -------
    list of str
        The names in alphabetical order, as `copula` and `fit_couples` take them.

    Examples
    --------
    >>> import lifecopula as lc
    >>> "frank" in lc.families()
    True
    """
    _discover()
    return sorted((_built_in | _families).keys() - _clashes.keys())


def family_named(name: str | type[Copula]) -> type[Copula]:
    """The family with this name; a class stands for itself."""
    if isinstance(name, type) and issubclass(name, Copula):
        return name
    _discover()
    key = _normal(name) if isinstance(name, str) else ""
    if key in _clashes:
        raise InputError(_clashes[key])
    if key in _constructions and key not in _families:
        kind = _constructions[key].__name__
        raise InputError(f"{key} is made from other copulas, so give them too: see lc.{kind}")
    if key not in _built_in | _families:
        raise unknown("copula", name, families())
    return (_built_in | _families)[key]


def built_in(name: str) -> type[Copula] | None:
    """Our own family or construction of this name, even if a user has taken the name."""
    _load_built_in()
    return (_built_in | _constructions).get(_normal(name))


def construction_named(name: str) -> type[Copula] | None:
    _discover()
    return None if _normal(name) in _families else _constructions.get(_normal(name))


def name_of(family: type[Copula]) -> str | None:
    """The name under which a family or a construction is registered."""
    _discover()
    known = [*_built_in.items(), *_constructions.items(), *_families.items()]
    return next((name for name, kind in known if kind is family), None)


def spelling_of(copula: Copula | type[Copula]) -> str:
    """A family's name, or that of a construction with its parts: "rotated(clayton, 180)"."""
    kind = type(copula) if isinstance(copula, Copula) else copula
    name = name_of(kind) or kind.__name__
    if not isinstance(copula, Copula) or name not in _constructions:
        return name
    parts = (spelling_of(x) if isinstance(x, Copula) else str(x) for x in copula._made_from())
    return f"{name}({', '.join(parts)})"


def was_in_release_1(name: str) -> bool:
    """Whether a name can mean only our own family, in a saved model of any age."""
    return name in _RESERVED


def copula(name: str, *values: float, tau: float | None = None, **parameters: float) -> Copula:
    """Make a copula from its family's name, and its parameters or Kendall's tau.

    Parameters
    ----------
    name : str
        One of `families()`, such as "frank".
    *values : float
        The family's parameters, in order.
    tau : float, optional
        Kendall's tau, in place of one parameter. Any others must then be given by name.
    **parameters : float
        The family's parameters, by name.

    Returns
    -------
    Copula
        The member of that family.

    Examples
    --------
    >>> import lifecopula as lc
    >>> lc.copula("clayton", tau=0.5)
    Clayton(theta=2)
    >>> round(lc.copula("student-t", tau=0.2, df=5).rho, 4)
    0.309
    """
    family = family_named(name)
    if tau is not None:
        if not (values or parameters):
            return family.from_tau(tau)
        left = family.parameters.keys() - parameters.keys()
        if values or len(left) != 1:
            raise InputError(
                f"give {name} either tau or its parameters, not both; or name all of them but one"
            )
        (free,) = left
        parameters[free] = parameter_for_tau(
            lambda x: family(**parameters, **{free: x}).tau,
            family.parameters[free],
            checks.number(tau, "tau", checks.Range(-1, 1)),
            name,
        )
    try:
        return family(*values, **parameters)
    except TypeError as error:
        wanted = " and ".join(family.parameters) or "no parameters"
        got = ", ".join([*map(repr, values), *parameters]) or "nothing"
        raise InputError(f"{name} takes {wanted}, but got {got}") from error
