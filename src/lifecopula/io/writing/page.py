"""A report as one HTML page, which needs no network and no script."""

from __future__ import annotations

import importlib.resources
from collections.abc import Sequence
from typing import NamedTuple

from ...support.errors import import_extra
from ..files import PathLike
from ..outputs import save_text

_LONGEST_WORD, _MOST_DIGITS = 20, 26


class Section(NamedTuple):
    """Any part that is left empty is left out."""

    heading: str
    text: str = ""
    table: Sequence[tuple[str, Sequence[str], bool]] = ()  # heading, cells, whether of numbers
    figure: str = ""  # an SVG element, which alone is not escaped
    notes: Sequence[str] = ()
    facts: Sequence[tuple[str, str]] = ()  # labelled lines
    total_rows: int = 0  # so many rows at the foot of the table are totals

    @property
    def is_wide(self) -> bool:
        """Whether the table is too wide for a phone. A sum in rupiah can have twenty characters."""
        digits = sum(max(map(len, x), default=0) for _, x, is_number in self.table if is_number)
        return len(self.table) > 3 or digits > _MOST_DIGITS

    @property
    def has_long_heading(self) -> bool:
        """Whether a word in a heading, such as a model's name, must be broken to fit the page."""
        return any(len(word) > _LONGEST_WORD for x, _, _ in self.table for word in x.split())


class ReportPage(NamedTuple):
    title: str
    byline: str
    result: str
    sections: Sequence[Section]
    warnings: Sequence[str]
    basis: Sequence[tuple[str, str]]
    options: str  # the text of a basis file
    version: str
    inputs: Sequence[tuple[str, str]]  # each file's name and checksum


def write_page(page: ReportPage, path: PathLike) -> None:
    jinja2 = import_extra("jinja2", "report")
    environment = jinja2.Environment(
        autoescape=True, undefined=jinja2.StrictUndefined, trim_blocks=True, lstrip_blocks=True
    )
    template = importlib.resources.files(__package__).joinpath("page.html").read_text("utf-8")
    save_text(path, environment.from_string(template).render(page._asdict()))
