"""Progress bars, which appear on a terminal once a job has taken more than a moment."""

from __future__ import annotations

import contextlib
import contextvars
import sys
from collections.abc import Callable, Iterable, Iterator, Sized
from typing import TypeVar

Step = TypeVar("Step")
Advance = Callable[[int], object]

_DELAY = 1.0  # seconds
_is_silenced = contextvars.ContextVar("no progress", default=False)


@contextlib.contextmanager
def silenced(on: bool) -> Iterator[None]:
    """If `on`, show no bars, not even for the parts of a job."""
    token = _is_silenced.set(on or _is_silenced.get())
    try:
        yield
    finally:
        _is_silenced.reset(token)


@contextlib.contextmanager
def progress_bar(unit: str, total: int | None = None, at_once: bool = False) -> Iterator[Advance]:
    """A function to call with each number of `unit` that is done.

    `at_once` shows the bar without delay, and even off a terminal.
    """
    is_terminal = getattr(sys.stderr, "isatty", bool)()
    if _is_silenced.get() or not (at_once or is_terminal):
        yield lambda _: None
        return
    from tqdm import tqdm

    is_large, delay = (total or 0) > 9999, 0 if at_once else _DELAY
    with tqdm(total=total, unit=f" {unit}", unit_scale=is_large, delay=delay, leave=False) as bar:
        yield bar.update


def with_progress(steps: Iterable[Step], unit: str, total: int | None = None) -> Iterator[Step]:
    """The same steps, counted on a bar."""
    with progress_bar(unit, len(steps) if isinstance(steps, Sized) else total) as advance:
        for step in steps:
            yield step
            advance(1)
