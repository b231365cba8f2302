"""What all figures share."""

from __future__ import annotations

import textwrap
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

from ..lives.model import JointModel
from ..support.errors import import_extra

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.artist import Artist
    from matplotlib.axes import Axes
    from matplotlib.container import Container

Points = Any  # whatever matplotlib can draw: an array, a list or a Series

# The palette of Okabe and Ito, which colour-blind readers can tell apart.
COLOURS = ("#000000", "#E69F00", "#0072B2", "#009E73", "#D55E00", "#CC79A7", "#56B4E9")
DASHES = ("-", "-", "--", ":", "-.")
_MARKERS = "os^Dv*P"
_LEGEND_WIDTH = 48  # characters


def titled_axes(ax: Axes | None, x: str, y: str, title: str) -> Axes:
    if ax is None:
        ax = import_extra("matplotlib.pyplot", "plot").subplots(layout="constrained")[1]
    assert ax is not None
    ax.set(xlabel=x, ylabel=y)
    ax.set_title(as_plain_text(title), fontsize="medium")
    return ax


def draw_curves(ax: Axes, curves: Sequence[tuple[str, Points, Points]]) -> Axes:
    """Draw lines whose dashes and markers tell them apart even where they coincide."""
    lines = []
    for k, (name, x, y) in enumerate(curves):
        gap = max(len(x) // 7, min(len(curves), len(x) // 3), 1)
        lines += ax.plot(
            x,
            y,
            label=as_plain_text(name),
            color=COLOURS[k % len(COLOURS)],
            linestyle=DASHES[k % len(DASHES)],
            linewidth=2.6 if k == 1 else 1.4,
            marker=_MARKERS[k % len(_MARKERS)],
            markevery=(k * gap // len(curves), gap),
            markerfacecolor="white",
        )
    ax.grid(alpha=0.25)
    add_legend(ax, lines, [name for name, _, _ in curves])
    return ax


def draw_by_two_labels(ax: Axes, table: pd.DataFrame) -> Axes:
    """Draw many columns, with a dash for each first label and a colour for each second one.

    The legend then needs only a line for each label, and it stands beside the curves.
    """
    firsts, seconds = (list(table.columns.unique(level)) for level in (0, 1))
    dashes = [{"linestyle": DASHES[1 + k % (len(DASHES) - 1)]} for k in range(len(firsts))]
    colours = [{"color": COLOURS[k % len(COLOURS)]} for k in range(len(seconds))]
    for (first, second), column in table.items():
        style = dashes[firsts.index(first)] | colours[seconds.index(second)]
        ax.plot(table.index, column, linewidth=1.2, **style)  # type: ignore[arg-type]
    line = import_extra("matplotlib.lines", "plot").Line2D
    keys = [line([], [], **{"color": "0.4"} | style) for style in (*dashes, *colours)]
    names = [as_plain_text(textwrap.fill(str(x), _LEGEND_WIDTH // 2)) for x in (*firsts, *seconds)]
    ax.legend(keys, names, loc="upper left", bbox_to_anchor=(1, 1), fontsize="small")
    ax.grid(alpha=0.25)
    return ax


def as_plain_text(name: str) -> str:
    """Matplotlib would set whatever lies between two dollar signs as a formula."""
    return name.replace("$", r"\$")


def add_legend(ax: Axes, drawn: Sequence[Artist | Container], names: Sequence[str]) -> None:
    """A legend of users' names, which may be long, after whatever the axes held before."""
    earlier = [x for x in zip(*ax.get_legend_handles_labels(), strict=True) if x[0] not in drawn]
    legend = ax.legend(
        [x for x, _ in earlier] + [*drawn], [x for _, x in earlier] + ["x"] * len(names)
    )
    # The names are put in afterwards, because a legend leaves out those that start with "_".
    for text, name in zip(legend.get_texts()[len(earlier) :], names, strict=True):
        text.set_text(as_plain_text(textwrap.fill(name, _LEGEND_WIDTH)))


def on_and_anchor(model: JointModel) -> str:
    return f'on="{model.on}", anchor="{model.anchor}"'
