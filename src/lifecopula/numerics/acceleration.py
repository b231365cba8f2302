"""The switch for the compiled kernels (extra `fast`), which only large jobs turn on."""

from __future__ import annotations

import contextlib
import contextvars
import functools
import importlib
from collections.abc import Iterator
from typing import Any

import numpy as np

from ..support.checks import Array

_active: contextvars.ContextVar[Any] = contextvars.ContextVar("kernels", default=None)

# The module of kernels if they are on in this thread, else None.
kernels = _active.get


@functools.cache
def load() -> Any:
    """The module of kernels, or None without numba. Loading takes about a second, once."""
    try:
        return importlib.import_module(".kernels", __package__)
    except ImportError:
        return None


def packed(values: Any, shape: tuple[int, ...]) -> Array:
    """A writeable array in C order, the one kind that the kernels are compiled for."""
    array = np.asarray(values, order="C")
    if array.shape != shape or not array.flags.writeable:
        array = np.array(np.broadcast_to(array, shape), order="C")
    return array


@contextlib.contextmanager
def using(module: Any) -> Iterator[None]:
    token = _active.set(module)
    try:
        yield
    finally:
        _active.reset(token)
