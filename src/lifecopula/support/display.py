"""How values show in a notebook. Users' text is escaped, so it stays text."""

from __future__ import annotations

import html
from collections.abc import Mapping


def facts(title: str, rows: Mapping[str, str]) -> str:
    cells = "".join(
        f'<tr><th style="text-align:left">{html.escape(name)}</th>'
        f'<td style="text-align:left">{html.escape(text)}</td></tr>'
        for name, text in rows.items()
    )
    return f"<table><caption><b>{html.escape(title)}</b></caption>{cells}</table>"


def paragraph(text: str) -> str:
    return f"<p>{html.escape(text)}</p>"
