"""Opening a workbook of any kind, within limits.

python-calamine reads all three kinds, but gives an error such as #N/A as a blank, and shows neither
formats nor formulas without results. Each of those would be a wrong number here.
"""

from __future__ import annotations

import contextlib
import functools
import zipfile
from collections.abc import Callable, Generator, Iterator, Mapping
from pathlib import Path

from ...support.errors import InputError
from ..files import MEGABYTE, first_bytes, unpacking_limit
from . import ods, xls, xlsx
from .values import Row, Rows, Worksheet

# Given a file, a limit on its size once unpacked, and a stack that closes whatever is opened.
Opener = Callable[[Path, int, contextlib.ExitStack], Mapping[str, Worksheet]]


def _open_xls(file: Path, limit: int, stack: contextlib.ExitStack) -> Mapping[str, Worksheet]:
    return xls.worksheets(file)


def _open_archive(file: Path, limit: int, stack: contextlib.ExitStack) -> Mapping[str, Worksheet]:
    """Both xlsx and ods workbooks are zip archives, and only their contents tell them apart."""
    archive = stack.enter_context(zipfile.ZipFile(file))
    _require_harmless(archive, unpacking_limit(file, limit))
    names = archive.namelist()
    if "content.xml" in names:
        return ods.worksheets(archive)
    has_xml_parts = any(name.startswith("xl/") and name.endswith(".xml") for name in names)
    if has_xml_parts and "xl/workbook.bin" not in names:
        return xlsx.worksheets(file, archive, stack)
    raise InputError("it is an archive, but no xlsx or ods workbook: save it as one, or as CSV")


# Each kind of workbook, by the bytes with which its files start. Any other file is read as text.
OPENERS: dict[bytes, Opener] = {b"\xd0\xcf\x11\xe0": _open_xls, b"PK\x03\x04": _open_archive}


def _opener_of(file: Path) -> Opener | None:
    start = first_bytes(file)
    return next((opener for mark, opener in OPENERS.items() if start.startswith(mark)), None)


def is_workbook(file: Path) -> bool:
    return _opener_of(file) is not None


@contextlib.contextmanager
def open_worksheets(file: Path, limit: int) -> Iterator[Mapping[str, Worksheet]]:
    """The sheets by name. `limit` is for the size of the workbook once it is unpacked."""
    with contextlib.ExitStack() as stack:
        with _as_input_error():
            opener = _opener_of(file)
            assert opener is not None
            worksheets = opener(file, limit, stack)
        yield {
            name: worksheet._replace(rows=functools.partial(_guarded, worksheet.rows))
            for name, worksheet in worksheets.items()
        }


def _require_harmless(archive: zipfile.ZipFile, allowed: int) -> None:
    size = sum(part.file_size for part in archive.infolist())
    if size > allowed:
        raise InputError(
            f"the workbook unpacks to {size / MEGABYTE:,.0f} MB, past the limit of "
            f"{allowed / MEGABYTE:,.0f} MB for a file of its size"
        )
    # Of an ods only the content is parsed. Its macros, for one, come with a DOCTYPE.
    for name in ["content.xml"] if "content.xml" in archive.namelist() else archive.namelist():
        for text in xlsx.blocks_of(archive, name) if name.endswith((".xml", ".rels")) else ():
            if b"<!DOCTYPE" in text or b"<!ENTITY" in text:
                raise InputError("the workbook declares XML entities, which are refused")


def _guarded(rows: Rows) -> Generator[Row, None, None]:
    with _as_input_error():
        yield from rows()


@contextlib.contextmanager
def _as_input_error() -> Iterator[None]:
    # A damaged file surfaces as almost any exception from zipfile or from a parser.
    try:
        yield
    except (InputError, ImportError, MemoryError):
        raise
    except Exception as error:
        raise InputError(f"the workbook is damaged: {error!r}") from None
