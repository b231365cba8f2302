"""Insurance and annuities on several lives whose deaths are related.

A `JointModel` joins each life's mortality with their dependence, and `JointModel.at` gives the
lives at their ages. `premium`, `present_value`, `reserve` and `compare` then value a contract on
them. `fit_couples` fits a model to data, and `value_portfolio` values a whole book.

Ages and times are in years. Rates are yearly fractions, so 5% is 0.05. Bad input raises
`InputError`, and doubtful input warns with `ModelWarning`.

Examples
--------
>>> import lifecopula as lc
>>> model = lc.JointModel(["tmi-2019-male", "tmi-2019-female"], lc.Clayton(28))
>>> round(lc.premium(lc.whole_life("joint"), model.at(28, 27), interest=0.05), 6)
0.005462
"""

import importlib as _importlib
import re as _re

__version__ = "1.4.0"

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
