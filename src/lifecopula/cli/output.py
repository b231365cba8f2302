"""Tables and figures, as the commands give them."""

from __future__ import annotations

import contextlib
import json
import sys
import textwrap
from collections.abc import Callable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click
import numpy as np
import pandas as pd

from ..io.outputs import writing
from ..io.writing.csv_text import csv_text
from ..support import checks
from ..support.errors import import_extra

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_LONGEST_LABEL, _WIDTH = 36, 100
_LARGE = 100_000  # a sum from this size on has thousands marks, and so has its whole column


def figure_in_words(value: float) -> str:
    return f"{value:,.2f}" if abs(value) >= _LARGE else f"{value:#.7g}"


_FORMATS: dict[str, Callable[[Any], str]] = {
    "tau": "{:.4f}".format,
    "lifetime_tau": "{:.3f}".format,
    **dict.fromkeys(("change", "from_dependence"), "{:+.2%}".format),
    **dict.fromkeys(("reserve_change", "reserve_from_dependence"), "{:+.2%}".format),
    **dict.fromkeys(("spouse_reserve_change", "spouse_reserve_from_dependence"), "{:+.2%}".format),
    "interest": lambda rate: f"{100 * rate:.6g}%",
    "policies": "{:,}".format,
    **dict.fromkeys(("loglik", "aic", "delta_aic", "bic", "expected"), "{:.2f}".format),
    **dict.fromkeys(("ratio", "low", "high"), "{:.3f}".format),
    "exposure": "{:,.1f}".format,
}


def _cells(name: str, column: pd.Series) -> list[str]:
    show: Callable[[Any], str]
    if column.dtype.kind == "f":
        show = "{:,.2f}".format if column.abs().max() >= _LARGE else figure_in_words
        show = _FORMATS.get(name, "{:g}".format if name.startswith("age_") else show)
    else:
        show = _FORMATS.get(name, str) if column.dtype.kind in "iu" else str
    return ["" if pd.isna(value) else show(value) for value in column]


def show(
    frame: pd.DataFrame, style: str, readable: Mapping[str, str] | None = None, err: bool = False
) -> None:
    """Print a frame. In a readable table, `readable` renames columns, or hides them with ""."""
    if style == "csv":
        _print_whole(csv_text(frame).replace("\r\n", "\n"))
        return
    if style == "json":
        records = frame.astype(object).where(frame.notna(), None).to_dict("records")
        click.echo(json.dumps(records, indent=1))
        return
    padded = []
    for heading, cells, is_number in readable_columns(frame, readable):
        align, width = str.rjust if is_number else str.ljust, max(map(len, [heading, *cells]))
        padded.append([align(cell, width) for cell in (heading, *cells)])
    for row in zip(*padded, strict=True):
        click.echo("  ".join(row).rstrip(), err=err)


def _print_whole(text: str) -> None:
    """Text that a Windows pipe's code page cannot hold goes as our files do, in marked UTF-8."""
    try:
        text.encode(getattr(sys.stdout, "encoding", None) or "utf-8")
    except UnicodeEncodeError:
        click.echo(text.encode("utf-8-sig", errors="surrogateescape"), nl=False)
    else:
        click.echo(text, nl=False)


def readable_columns(
    frame: pd.DataFrame, readable: Mapping[str, str] | None = None
) -> list[tuple[str, list[str], bool]]:
    """Each column's heading and rounded cells, and whether it is of numbers."""
    readable = dict(readable or {})
    # A readable table leaves out the columns that add nothing.
    for prefix in ("", "reserve_", "spouse_reserve_"):
        change, of_dependence = f"{prefix}change", f"{prefix}from_dependence"
        has_both = {change, of_dependence} <= set(frame)
        if has_both and np.allclose(frame[of_dependence], frame[change], 0, 1e-9):
            readable[of_dependence] = ""
    if {"tau", "lifetime_tau"} <= set(frame):
        frame = _with_one_scale(frame)
        # Beside it, a plain "tau" of 0 would read as no dependence at all.
        readable |= {"tau": "copula_tau"} if "lifetime_tau" in frame else {}
    if "ended" in frame and not frame["ended"].any():
        readable["ended"] = ""
    return [
        (heading, _cells(name, column), column.dtype.kind in "fi")
        for name, column in frame.items()
        if (heading := readable.get(name, name))
    ]


def show_sensitivities(
    table: pd.DataFrame, value: str, remark: str = "", err: bool = False
) -> None:
    """`value` says what the values are."""
    click.echo(f"\nSensitivities{remark}:", err=err)
    show(table, "table", {"value": value, "policy": ""}, err)


def show_basis(lines: Sequence[tuple[str, str]], err: bool = False) -> None:
    """Print labelled lines, with their texts one below another unless a label is very long."""
    width = max(len(label) for label, _ in lines if len(label) <= _LONGEST_LABEL)
    shown = [wrapped(f"  {label.ljust(width)}  {text}", width + 4) for label, text in lines]
    click.echo("\n".join(["", "Basis:", *shown]), err=err)


def wrapped(line: str, indent: int = 2) -> str:
    """The line in pieces that fit a terminal. No name is broken, so that it can be copied."""
    return textwrap.fill(
        line, _WIDTH, subsequent_indent=" " * indent, break_long_words=False, break_on_hyphens=False
    )


def _with_one_scale(frame: pd.DataFrame) -> pd.DataFrame:
    """The frame with `lifetime_tau` beside the copula's tau, or without it if it adds nothing."""
    others = frame.drop(columns="lifetime_tau")
    if (frame["lifetime_tau"] - frame["tau"]).abs().max() > 1e-9:
        others.insert(others.columns.get_loc("tau") + 1, "lifetime_tau", frame["lifetime_tau"])
    return others


def figure_ending(path: str) -> str:
    return checks.choice(Path(path).suffix.lower(), "figure ending", (".png", ".svg", ".pdf"))


@contextlib.contextmanager
def figure(path: str) -> Iterator[Axes]:
    """Axes whose figure is saved to `path` afterwards; no screen is needed."""
    ending = figure_ending(path)
    canvas = import_extra("matplotlib.figure", "plot").Figure((7, 4.5), layout="constrained")
    yield canvas.add_subplot()
    with writing(path) as draft:
        canvas.savefig(draft, format=ending[1:], dpi=150)
