"""What the reports of all the commands share."""

from __future__ import annotations

import functools
import io
import re
import warnings
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING

import click
import pandas as pd

from .. import __version__, plot
from ..io.files import checksum
from ..io.toml import toml_text
from ..io.writing.page import ReportPage, Section, write_page
from ..io.writing.summary import ON_SENSITIVITIES, Cover, Part
from ..support import checks
from ..support.errors import import_extra
from . import output
from .basis_file import command_line, given_options
from .files import OUTPUT, files_named, short_names
from .options import all_of

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# A figure of this size, in inches, can still be read when it is as wide as a phone.
_FIGURE_SIZE = (5.4, 3.6)
_FORMATS = {"count": ",.10g", "change": "+.2%", "years": ".1f", "tau": ".3f"}
_HEADINGS = {
    "tau": "Kendall's tau",
    "copula_tau": "Copula's tau",
    "loglik": "Log-likelihood",
    "aic": "AIC",
    "delta_aic": "ΔAIC",
    "bic": "BIC",
}


def _check_early(_: click.Context, __: click.Parameter, path: str | None) -> str | None:
    """A long run should not fail at its very end for a reason that is known at its start."""
    if path is not None:
        checks.choice(Path(path).suffix.lower(), "report ending", (".html", ".htm"))
        for module in ("jinja2", "matplotlib"):
            import_extra(module, "report")
    return path


report_option = all_of(
    click.option(
        "--report",
        type=OUTPUT,
        callback=_check_early,
        help="Write one HTML page with the results, the warnings and the whole basis.",
    ),
    click.option("--title", help="The title of a report or of a workbook's summary."),
    click.option("--author", help="Who prepared it."),
    click.option("--currency", help="The currency of its amounts, as text. Nothing is converted."),
)


def cover() -> Cover:
    given = click.get_current_context().params
    return Cover(*(given[name] for name in Cover._fields))


def section_of(part: Part, draw_chart: Callable[[Axes], object]) -> Section:
    table = [(heading, _cells(x, kind), kind != "text") for heading, x, kind in part.table]
    figure = _svg(draw_chart, part.heading) if part.has_chart else ""
    notes = [part.note] if part.note else []
    return Section(part.heading, part.text, table, figure, notes, part.facts, part.total_rows)


def _cells(values: pd.Series, kind: str) -> list[str]:
    """Money is in whole units, unless that would leave a column's largest under five digits."""
    form = _FORMATS.get(kind, "")
    if kind == "money":
        largest = values.abs().max()
        form = ",.0f" if largest >= 10_000 else ",.2f" if largest >= 100 else ".6f"
    return [
        "" if pd.isna(x) else format(x, f"z{form}" if kind == "money" else form) for x in values
    ]


def section(
    heading: str,
    text: str = "",
    table: pd.DataFrame | None = None,
    readable: Mapping[str, str] | None = None,
    draw: Callable[[Axes], object] | None = None,
) -> Section:
    """A part of a page, whose table is rounded as it is on the terminal."""
    columns = [] if table is None else output.readable_columns(table, readable)
    named = [
        (_HEADINGS.get(name) or name[:1].upper() + name[1:].replace("_", " "), cells, is_number)
        for name, cells, is_number in columns
    ]
    return Section(heading, text, named, _svg(draw, heading) if draw else "")


def sensitivities_sections(table: pd.DataFrame, value: str) -> list[Section]:
    """The figure, and then a table for each model. `value` says what the values are."""
    has_figure = "policy" not in table and table["change"].notna().all()
    draw = functools.partial(plot.sensitivities, table) if has_figure else None
    readable = {"value": value, "policy": "", "model": ""}
    return [
        section("Sensitivities", ON_SENSITIVITIES, draw=draw),
        *(
            section("", f"Under {x}:", own, readable)
            for x, own in table.groupby("model", sort=False)
        ),
    ]


def _svg(draw: Callable[[Axes], object], name: str) -> str:
    # Text stays text, and the ids of the figure's parts are the same in every run.
    settings = {"svg.fonttype": "none", "svg.hashsalt": name, "text.usetex": False}
    with import_extra("matplotlib", "report").rc_context(settings), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")  # the browser has its own fonts
        canvas = import_extra("matplotlib.figure", "report").Figure(
            _FIGURE_SIZE, layout="constrained"
        )
        draw(canvas.add_subplot())
        stream, unsaid = io.StringIO(), dict.fromkeys(("Creator", "Date", "Format", "Type"))
        canvas.savefig(stream, format="svg", metadata=unsaid)
    text = stream.getvalue()
    # Every figure numbers its groups alike, but no two ids on a page may be the same.
    return re.sub(r'<g id="[^"]*"', "<g", text[text.index("<svg") :])


def write_report(
    path: str,
    title: str,
    result: str,
    sections: Sequence[Section],
    basis: Sequence[tuple[str, str]],
    further_warnings: Sequence[str] = (),
) -> None:
    """Add the run's warnings, options and inputs. A page does not show where files are kept."""
    ctx = click.get_current_context()
    read, name_of = files_named(ctx, is_output=False), short_names(ctx).__getitem__
    inputs = dict.fromkeys((name_of(x), checksum(x)) for x in read)
    comments = [
        "Save these lines as basis.toml, put the inputs under the names above beside it, and run:",
        command_line(ctx, "basis.toml", name_of),
    ]
    options = toml_text(given_options(ctx, name_of), comments)
    said = list(dict.fromkeys([*further_warnings, *ctx.obj]))
    heading = cover().title or title, cover().byline(title)
    page = ReportPage(*heading, result, sections, said, basis, options, __version__, [*inputs])
    write_page(page, path)
