"""Insurance and annuities on several lives whose deaths are related."""

import importlib as _importlib
import re as _re

__version__ = "1.1.0"

with open(__path__[0] + "/__init__.pyi", encoding="utf-8") as _stub:
    _HOMES = {
        name: home
        for home, name in _re.findall(r"^from (\S+) import \W*(\w+)", _stub.read(), _re.M)
    }

__all__ = sorted(_HOMES, key=lambda name: (not name.isupper(), name))


def __getattr__(name: str) -> object:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    if _HOMES[name] == ".":
        return _importlib.import_module(f".{name}", __name__)
    globals()[name] = getattr(_importlib.import_module(_HOMES[name], __name__), name)
    return globals()[name]


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
