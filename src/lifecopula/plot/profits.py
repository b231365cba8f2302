"""The figure of a profit test."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING

from ..support import checks
from ..valuation.profit import ProfitTest
from .style import draw_curves, titled_axes

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def profit_signature(tests: ProfitTest | Mapping[str, ProfitTest], ax: Axes | None = None) -> Axes:
    """Draw the expected profit in each year, for each policy that is issued.

    Parameters
    ----------
    tests : ProfitTest, or a dict of them
        The result of `profit_test`, or several by their names.
    ax : matplotlib.axes.Axes, optional
        The axes to draw on. By default a new figure is made.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.

    Examples
    --------
    >>> import lifecopula as lc
    >>> couple = lc.JointModel(["tmi-2019-male", "tmi-2019-female"]).at(60, 57)
    >>> test = lc.profit_test(lc.term_life("joint", 10, 1000), couple, 0.05, 0.08, premium=25)
    >>> ax = lc.plot.profit_signature(test)
    """
    curves = []
    for name, test in (tests if isinstance(tests, Mapping) else {"signature": tests}).items():
        checks.instance(
            test, ProfitTest, "tests", "the result of lc.profit_test, or a dict of them"
        )
        sizes = test.table["signature"].abs()
        shown = test.table["signature"][(sizes >= 1e-4 * sizes.max())[::-1].cummax()[::-1]]
        curves.append((f"{name}: NPV {test.npv:,.6g}", shown.index, shown))
    ax = titled_axes(ax, "policy year", "expected profit", "Profit signature")
    ax.axhline(0, color="0.6", linewidth=0.8)
    ax.yaxis.set_major_formatter("{x:,.10g}")
    return draw_curves(ax, curves)
