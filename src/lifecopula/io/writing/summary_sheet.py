"""The page on which a valuation's workbook opens."""

from __future__ import annotations

import textwrap
from collections.abc import Sequence
from typing import TYPE_CHECKING

import pandas as pd

from ...support.errors import import_extra
from .summary import Cover, Summary, TableColumn
from .xlsx import CHANGE_FORMAT, TAU_FORMATS, cell, font, header_cell, money_format

if TYPE_CHECKING:
    from openpyxl.cell import Cell
    from openpyxl.chart import LineChart
    from openpyxl.worksheet.worksheet import Worksheet

# Widths are in characters, heights in points and the chart's size in centimetres, as in openpyxl.
_COLUMNS, _FIRST_WIDTH, _OTHER_WIDTH, _LINE_HEIGHT = "ABCDEFGH", 29, 17, 15
_CHART_SIZE, _CHART_ROWS = (25.0, 7.4), 15
_WARNINGS_SHOWN, _LONGEST_TEXT = 8, 1200
_FORMATS = {"change": CHANGE_FORMAT, "years": "0.0", "tau": TAU_FORMATS["lifetime_tau"]}
_RED = "B00020"
_LINE_COLOURS = ("0072B2", "D55E00", "009E73", "CC79A7", "E69F00", "56B4E9", "000000")


def write_summary(
    sheet: Worksheet, summary: Summary, cover: Cover, flows: pd.DataFrame, flows_sheet: Worksheet
) -> None:
    """Fill an empty sheet. Its chart draws on the sheet that holds the `flows`."""
    page = _Page(sheet, [part.table for part in summary.parts])
    page.heading(cover.title or summary.subject, size=16)
    if byline := cover.byline(summary.subject):
        page.paragraph(byline)
    page.paragraph(summary.result)
    if summary.warnings:
        page.paragraph("Read the warnings below before you rely on this.", colour=_RED)
    for part in summary.parts:
        if part.heading or part.table:
            page.skip(1)
        if part.heading:
            page.heading(part.heading)
        if part.text:
            page.paragraph(part.text)
        if part.table:
            page.table(part.table, part.total_rows)
        if part.note:
            page.paragraph(part.note)
        for label, text in part.facts:
            page.paragraph(text, label)
        if part.has_chart:
            sheet.add_chart(_chart(flows, flows_sheet), f"A{page.rows + 2}")
            page.skip(_CHART_ROWS + 1)
    page.skip(1)
    page.heading("Warnings")
    for warning in summary.warnings[:_WARNINGS_SHOWN]:
        page.paragraph(warning[:1].upper() + warning[1:], colour=_RED)
    if (more := len(summary.warnings) - _WARNINGS_SHOWN) > 0:
        page.paragraph(f"The sheet basis has {more} more.", colour=_RED)
    if not summary.warnings:
        page.paragraph("None.")
    page.skip(1)
    page.heading("Appendix: the basis")
    for label, text in summary.appendix:
        page.paragraph(text, label)


class _Page:
    """A sheet that is written from the top down, and prints one page wide."""

    def __init__(self, sheet: Worksheet, tables: Sequence[Sequence[TableColumn]]) -> None:
        self.sheet, self.rows = sheet, 0
        self.styles = import_extra("openpyxl.styles", "excel")
        self.widths = dict.fromkeys(_COLUMNS, _OTHER_WIDTH) | {"A": _FIRST_WIDTH}
        # A sum in rupiah can have twenty characters.
        for table in tables:
            for letter, (_, values, kind) in zip(_COLUMNS, table, strict=False):
                if kind == "money":
                    needed = len(f"{values.abs().max():,.2f}") + 4
                    self.widths[letter] = max(self.widths[letter], needed)
        for letter, width in self.widths.items():
            sheet.column_dimensions[letter].width = width
        sheet.sheet_view.showGridLines, sheet.sheet_view.tabSelected = False, True
        sheet.sheet_properties.pageSetUpPr.fitToPage = True
        sheet.page_setup.paperSize, sheet.page_setup.fitToHeight = 9, 0  # A4, as many as it takes

    def _add(self, cells: Sequence[Cell], lines: float = 1) -> None:
        self.rows += 1
        self.sheet.row_dimensions[self.rows].height = lines * _LINE_HEIGHT
        self.sheet.append(cells)

    def skip(self, rows: int) -> None:
        for _ in range(rows):
            self._add([])

    def heading(self, text: str, size: int = 12) -> None:
        made = cell(self.sheet, text)
        made.font = font(bold=True, size=size)
        self._add([made], size / 10)

    def paragraph(self, text: str, label: str | None = None, colour: str | None = None) -> None:
        """Text across the page, or beside a label. A merged cell does not find its own height."""
        text = text if len(text) <= _LONGEST_TEXT else f"{text[:_LONGEST_TEXT]}..."
        cells = [cell(self.sheet, one) for one in (label, text) if one is not None]
        for made in cells:
            made.alignment = self.styles.Alignment(wrap_text=True, vertical="top")
            made.number_format = "General"  # Excel shows a long text as #### in the format @
        if colour:
            cells[-1].font = font(colour=colour)
        letters = _COLUMNS[len(cells) - 1 :]
        width = sum(self.widths[letter] for letter in letters)
        self._add(cells, max(_lines(text, width), _lines(label or "", _FIRST_WIDTH)))
        self.sheet.merged_cells.add(f"{letters[0]}{self.rows}:{letters[-1]}{self.rows}")

    def table(self, columns: Sequence[TableColumn], total_rows: int) -> None:
        headings, values, kinds = zip(*columns, strict=True)
        formats = [
            money_format(x) if kind == "money" else _FORMATS.get(kind) for _, x, kind in columns
        ]
        lines = max(_lines(heading, _OTHER_WIDTH - 2) for heading in headings)
        self._add(self._aligned([header_cell(self.sheet, x) for x in headings], kinds), lines)
        for k, row in enumerate(zip(*values, strict=True)):
            cells = [cell(self.sheet, *pair) for pair in zip(row, formats, strict=True)]
            for made in cells if k >= len(values[0]) - total_rows else ():
                made.font = font(bold=True)
            self._add(self._aligned(cells, kinds), _lines(row[0], _FIRST_WIDTH))

    def _aligned(self, cells: list[Cell], kinds: Sequence[str]) -> list[Cell]:
        for made, kind in zip(cells, kinds, strict=True):
            side = "left" if kind == "text" else "right"
            made.alignment = self.styles.Alignment(horizontal=side, wrap_text=True)
        return cells


def _lines(text: str, width: int) -> int:
    return max(len(textwrap.wrap(text, width)), 1)


def _chart(projection: pd.DataFrame, source: Worksheet) -> LineChart:
    charts = import_extra("openpyxl.chart", "excel")
    flows = projection.filter(regex="^(benefits|premiums|expenses)")
    sizes = flows.abs().max(axis=1).to_numpy()
    # The last years, in which almost nothing is paid, would only squeeze the rest.
    last_row = 2 + int((sizes >= 1e-3 * sizes.max()).nonzero()[0][-1])
    chart = charts.LineChart()
    models = list(dict.fromkeys(name.partition("[")[2] for name in flows))
    for name in flows.columns[flows.any()]:
        kind, _, model = name.partition("[")
        column = projection.columns.get_loc(name) + 1
        title = f"{model.removesuffix(']')}, {kind}" if model else kind
        series = charts.Series(charts.Reference(source, column, 2, column, last_row), title=title)
        line, series.smooth = series.graphicalProperties.line, False
        line.solidFill = _LINE_COLOURS[models.index(model) % len(_LINE_COLOURS)]
        line.dashStyle = {"benefits": "solid", "premiums": "dash", "expenses": "sysDot"}[kind]
        line.width = 19_050  # 1.5 points
        chart.series.append(series)
    chart.set_categories(charts.Reference(source, 1, 2, 1, last_row))
    chart.x_axis.title, chart.legend.position = "Year from the valuation", "r"
    chart.x_axis.title.overlay = False
    chart.x_axis.tickLblSkip = chart.x_axis.tickMarkSkip = 5 if last_row > 20 else 1
    chart.y_axis.number_format = "#,##0" if sizes.max() >= 100 else "General"
    chart.x_axis.delete = chart.y_axis.delete = False
    chart.width, chart.height = _CHART_SIZE
    return chart
