"""The Society of Actuaries' table collection, as the package `pymort` carries it."""

from __future__ import annotations

import functools
import html
import re
from pathlib import Path

import pandas as pd

from ...support import checks
from ...support.errors import InputError, import_extra
from ...support.words import plain
from .soa_parts import AnyTable, PartRequest
from .xtbml import read_xtbml


def _folder() -> Path:
    return Path(import_extra("pymort", "soa").__file__).parent / "table_xml"


def soa_table(id: int, column: str | int | None = None, *, fractional: str = "udd") -> AnyTable:
    """A table from the collection of the Society of Actuaries, which needs the extra `soa`.

    Parameters
    ----------
    id : int
        The table's number, which `search_soa_tables` finds.
    column : str or int, optional
        Which part of a file that has several: its number from 1, or words of its description.
    fractional : {"udd", "constant-force", "balducci"}, default "udd"
        How deaths are spread within each year of age, as for `LifeTable`.

    Returns
    -------
    LifeTable, SelectTable, RateTable or ImprovementScale
        Death rates give one of the first two, and yearly rates of another decrement give a
        `RateTable`.

    Raises
    ------
    InputError
        If the table holds something else, such as factors. The message says what.

    Examples
    --------
    >>> import lifecopula as lc
    >>> lc.soa_table(3534)
    LifeTable('Pri-2012 Male Retiree', ages 50 to 120, udd)
    """
    file = _folder() / f"t{checks.whole(id, 'the SOA id', 1, 1e9)}.xml"
    if not file.exists():
        raise InputError(f"the SOA collection has no table {id}: try lc.search_soa_tables(name)")
    try:
        return read_xtbml(file, PartRequest(column, fractional), file.stem)
    except InputError as error:
        raise InputError(f"SOA table {id}: {error}") from None


@functools.cache
def _catalogue() -> list[tuple[int, str, str, str]]:
    entries = []
    for file in _folder().glob("t*.xml"):
        text = file.read_text(encoding="utf-8")
        found = (
            re.search(f"<{tag}\\b[^>]*>([^<]*)", text)
            for tag in ("TableName", "ContentType", "Nation")
        )
        name, content, nation = (" ".join(html.unescape(m[1]).split()) if m else "" for m in found)
        entries.append((int(file.stem[1:]), name, content, nation))
    return sorted(entries)


def search_soa_tables(text: str = "") -> pd.DataFrame:
    """Search the collection of the Society of Actuaries, which needs the extra `soa`.

    Parameters
    ----------
    text : str, default ""
        Words that must all be in a table's name, content or nation. Without any, every table is
        listed.

    Returns
    -------
    DataFrame
        The `id`, `name`, `content` and `nation` of each match.

    Examples
    --------
    >>> import lifecopula as lc
    >>> lc.search_soa_tables("indonesia")["id"].tolist()
    [50012, 50013, 50014]
    """
    words = re.findall(r"\w+", plain(checks.instance(text, str, "text", "words to look for")))
    patterns = [re.compile(r"(?<![a-z])" + re.escape(word)) for word in words]
    rows = [e for e in _catalogue() if all(p.search(plain(" ".join(e[1:]))) for p in patterns)]
    return pd.DataFrame(rows, columns=["id", "name", "content", "nation"])
