"""Figures of a whole book."""

from __future__ import annotations

from typing import TYPE_CHECKING

import pandas as pd

from ..support import checks
from ..support.errors import InputError
from .style import draw_curves, titled_axes

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def projection(flows: pd.DataFrame, ax: Axes | None = None) -> Axes:
    """Draw a book's expected benefits and expenses, and any premiums, by year.

    Parameters
    ----------
    flows : DataFrame
        The result of `project_portfolio`.
    ax : matplotlib.axes.Axes, optional
        The axes to draw on. By default a new figure is made.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.

    Examples
    --------
    >>> import pandas as pd
    >>> import lifecopula as lc
    >>> book = pd.DataFrame({"age_1": [45, 60], "age_2": [42, 57], "amount": 100_000})
    >>> model = lc.JointModel(["tmi-2019-male", "tmi-2019-female"])
    >>> ax = lc.plot.projection(lc.project_portfolio(book, model, 0.05))
    """
    example = "the result of lc.project_portfolio"
    names = [str(name) for name in checks.instance(flows, pd.DataFrame, "flows", example).columns]
    suffixes = [name.removeprefix("benefits") for name in names if name.startswith("benefits")]
    if not suffixes or "year" not in names:
        raise InputError(f"flows must be {example}, not a frame of {names}")
    outgo = {x: flows[f"benefits{x}"] + flows[f"expenses{x}"] for x in suffixes}
    income = {x: flows[f"premiums{x}"] for x in suffixes if flows[f"premiums{x}"].any()}
    sizes = pd.concat([*outgo.values(), *income.values()], axis=1).max(axis=1)
    shown = (sizes > 1e-4 * sizes.max())[::-1].cummax()[::-1]
    curves = [
        (", ".join(filter(None, [x[1:-1], kind])), flows["year"][shown], amounts[shown])
        for kind, each in [("outgo", outgo), ("premiums", income)]
        for x, amounts in each.items()
    ]
    ax = titled_axes(
        ax, "year from the valuation", "expected amount", "Benefits and expenses, not discounted"
    )
    ax.yaxis.set_major_formatter("{x:,.10g}")
    return draw_curves(ax, curves)
