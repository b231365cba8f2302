"""What the library raises and warns with."""

from __future__ import annotations

import difflib
import importlib
import sys
import warnings
from collections.abc import Callable, Iterable
from types import FrameType
from typing import Any

import numpy as np
from numpy.typing import NDArray


class InputError(ValueError):
    """Bad input. The message names the value, what is allowed and, for a file, the row."""


class ModelWarning(UserWarning):
    """Input that can be used but is doubtful, or a result that needs care."""


class ElementError(InputError):
    """An `InputError` that knows which elements are bad, so a portfolio can name its rows."""

    def __init__(self, bad: NDArray[Any], explain: Callable[[int], str]) -> None:
        self.bad = np.ravel(bad)
        self.explain = explain
        first = int(np.argmax(self.bad))
        super().__init__(explain(first) + (f" (at position {first})" if self.bad.size > 1 else ""))

    def __reduce__(self) -> tuple[Any, ...]:
        return InputError, self.args


def require(ok: Any, explain: Callable[[int], str]) -> None:
    """Raise unless `ok` holds everywhere; `explain` words the failure at a flat position."""
    if ok is True or ok is np.True_:
        return
    if not np.all(ok):
        raise ElementError(np.logical_not(ok), explain)


def warn(message: str) -> None:
    """Issue a `ModelWarning` that points at the caller's own line."""
    frame: FrameType | None = sys._getframe()
    level = 1
    while frame is not None and frame.f_globals.get("__name__", "").startswith("lifecopula."):
        frame = frame.f_back
        level += 1
    warnings.warn(message, ModelWarning, stacklevel=level)


def unknown(kind: str, name: object, known: Iterable[str]) -> InputError:
    """The error for a name that is not among `known`, with the nearest one suggested."""
    names = list(known)
    nearest = difflib.get_close_matches(str(name).lower(), names, n=1, cutoff=0.5)
    hint = f" Did you mean {nearest[0]!r}?" if nearest else ""
    return InputError(f"unknown {kind} {name!r}.{hint} Choose from: {', '.join(names)}")


def import_extra(module: str, extra: str) -> Any:
    """Import an optional dependency, or say how to install it."""
    try:
        return importlib.import_module(module)
    except ImportError as error:
        raise ImportError(
            f"this needs {module.split('.')[0]}, from lifecopula's extra {extra!r}. "
            f'In a clone of lifecopula, run: pip install ".[{extra}]"'
        ) from error
