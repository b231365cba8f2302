"""Opening files within limits."""

from __future__ import annotations

import codecs
import contextlib
import gzip
import hashlib
import io
import os
import reprlib
import sys
import tempfile
import zlib
from collections.abc import Iterator
from pathlib import Path
from typing import IO

from ..support import checks
from ..support.advice import Argument
from ..support.errors import InputError

PathLike = str | os.PathLike[str]
Source = PathLike | IO[bytes] | IO[str] | bytes
MEGABYTE = 1_000_000
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)
GUESSED_ENCODING = "cp1252"
_LONGEST_NAME = 255
_MOST_PACKING = 300  # most files unpack to 5 to 30 times their size, but an ods to over 100


def as_path(path: PathLike) -> Path:
    file = Path(checks.instance(path, str | os.PathLike, "path", "the path of a file"))
    if "\0" in str(file):
        raise InputError(f"{str(file)!r} cannot be the name of a file")
    # Path.expanduser would fail on a name such as Excel's ~$book.xlsx.
    return Path(os.path.expanduser(file))


def is_file(path: PathLike) -> bool:
    # Path.is_file would fail on a name that is too long.
    return os.path.isfile(path)


@contextlib.contextmanager
def reading(source: Source, limit: int) -> Iterator[Path]:
    """A file of at most `limit` bytes. Errors raised while it is read get its name."""
    with contextlib.ExitStack() as stack:
        is_path = isinstance(source, str | os.PathLike)
        name = str(as_path(source) if isinstance(source, str | os.PathLike) else name_of(source))
        try:
            file = Path(name) if is_path else _spooled(source, stack, limit)
            _require_readable(file, limit)
            yield file
        except InputError as error:
            raise InputError(f"{name[:300]}: {error}") from None
        except UnicodeError as error:
            raise InputError(
                f"{name}: it is not text in that encoding ({error}): pass {Argument('encoding')}"
            ) from None
        except OSError as error:
            raise InputError(
                f"{name[:300]}: it cannot be read: {error.strerror or error}"
            ) from None


@contextlib.contextmanager
def unpacked(file: Path, limit: int) -> Iterator[Path]:
    """The file itself or, if it is a gzip, what it holds. The `limit` is then for that."""
    with contextlib.ExitStack() as stack:
        if first_bytes(file, 3) == b"\x1f\x8b\x08":
            allowed = unpacking_limit(file, limit)
            try:
                with gzip.open(file) as stream:
                    file = _spooled(stream, stack, allowed)
            except (EOFError, zlib.error, gzip.BadGzipFile) as error:
                raise InputError(f"the gzip file is damaged: {error}") from None
            if file.stat().st_size > allowed:
                raise InputError(
                    f"it unpacks past the limit of {allowed / MEGABYTE:,.0f} MB for a file of its "
                    "size"
                )
            _require_readable(file, allowed)
        yield file


def unpacking_limit(file: Path, limit: int) -> int:
    return min(limit, max(_MOST_PACKING * file.stat().st_size, 10 * MEGABYTE))


def name_of(source: object) -> str:
    """What to call a source in messages, and in the name of a table."""
    if isinstance(source, str | os.PathLike):
        return str(source)
    name = getattr(source, "filename", None) or getattr(source, "name", None)
    return name if isinstance(name, str) else "data"


def _spooled(source: object, stack: contextlib.ExitStack, limit: int) -> Path:
    """An open file or bytes, copied to a file that lasts as long as the stack."""
    stream = io.BytesIO(source) if isinstance(source, bytes | bytearray | memoryview) else source
    if not hasattr(stream, "read"):
        raise InputError(f"path must be a path, an open file or bytes, not {reprlib.repr(source)}")
    file = Path(stack.enter_context(tempfile.TemporaryDirectory())) / "data"
    try:
        # An upload is often handed over with its position at the end.
        if getattr(stream, "seekable", bool)() and hasattr(stream, "seek"):
            position = stream.tell()  # type: ignore[attr-defined]
            stream.seek(position if stream.read(1) else 0)
        with file.open("wb") as copy:
            while copy.tell() <= limit and (block := stream.read(MEGABYTE)):
                is_text = isinstance(block, str)
                mark = codecs.BOM_UTF8 if is_text and not copy.tell() else b""
                copy.write(mark + (block.removeprefix("\ufeff").encode() if is_text else block))
    except UnicodeError:
        raise InputError('it was opened in the wrong encoding: open it with mode "rb"') from None
    except ValueError as error:  # it is closed
        raise InputError(f"it cannot be read: {error}") from None
    return file


def _require_readable(file: Path, limit: int) -> None:
    if len(file.name) > _LONGEST_NAME:  # Windows would only say that there is no such file
        raise InputError("its name is too long")
    if not file.is_file():
        raise InputError("it is not a file" if file.exists() else "there is no such file")
    size = file.stat().st_size
    if file.name.startswith("~$") and size < 1000:
        raise InputError(
            f"it is the lock that Excel keeps on an open workbook: read {file.name[2:]}"
        )
    if size > limit:
        raise InputError(
            f"its {size / MEGABYTE:,.0f} MB exceed the limit of {limit / MEGABYTE:,.0f} MB"
        )
    if not size:
        raise InputError("the file is empty")


def first_bytes(file: Path, count: int = 4096) -> bytes:
    with file.open("rb") as stream:
        return stream.read(count)


def checksum(path: PathLike) -> str:
    with reading(path, sys.maxsize) as file, file.open("rb") as stream:
        return hashlib.file_digest(stream, "sha256").hexdigest()


def detect_encoding(file: Path, given: str | None = None) -> str:
    """The encoding that the file marks; else UTF-8 if it is valid; else Windows Western."""
    head = first_bytes(file)
    for mark, encoding in _MARKS:
        if head.startswith(mark):
            return encoding
    if given is not None:
        try:
            "a".encode(given)
        except (LookupError, TypeError):
            raise InputError(
                f"unknown encoding {given!r}; Windows ones are named like cp1252"
            ) from None
        return given
    if head.count(0) > len(head) / 4:
        return "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
    decoder = codecs.getincrementaldecoder("utf-8")()
    try:
        with file.open("rb") as stream:
            while block := stream.read(MEGABYTE):
                decoder.decode(block)
        decoder.decode(b"", final=True)
    except UnicodeDecodeError:
        return GUESSED_ENCODING
    return "utf-8"
