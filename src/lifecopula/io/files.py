"""Opening files within limits, and writing them whole or not at all."""

from __future__ import annotations

import codecs
import contextlib
import os
import shutil
import uuid
from collections.abc import Iterator
from pathlib import Path

from ..support import checks
from ..support.errors import InputError

PathLike = str | os.PathLike[str]
MEGABYTE = 1_000_000
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)
GUESSED_ENCODING = "cp1252"


def as_path(path: PathLike) -> Path:
    return Path(checks.instance(path, str | os.PathLike, "path", "the path of a file")).expanduser()


@contextlib.contextmanager
def reading(path: PathLike, limit: int) -> Iterator[Path]:
    """A file of at most `limit` bytes. Errors raised while it is read get its name."""
    file = as_path(path)
    try:
        if not file.is_file():
            raise InputError("it is not a file" if file.exists() else "there is no such file")
        size = file.stat().st_size
        if size > limit:
            raise InputError(
                f"its {size / MEGABYTE:,.0f} MB exceed the limit of {limit / MEGABYTE:,.0f} MB"
            )
        if not size:
            raise InputError("the file is empty")
        yield file
    except InputError as error:
        raise InputError(f"{file}: {error}") from None
    except UnicodeError as error:
        raise InputError(
            f"{file}: it is not text in that encoding ({error}): pass encoding="
        ) from None
    except OSError as error:
        raise InputError(f"{file}: it cannot be read: {error.strerror or error}") from None


def first_bytes(file: Path, count: int = 4096) -> bytes:
    with file.open("rb") as stream:
        return stream.read(count)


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


@contextlib.contextmanager
def writing(path: PathLike) -> Iterator[Path]:
    """A temporary file that replaces `path` only if the block succeeds."""
    target = as_path(path).resolve()
    if target.exists() and not target.is_file():
        raise InputError(f"{path}: it is not a file, so it cannot be replaced")
    draft = target.with_name(f".{uuid.uuid4().hex}.part")
    try:
        draft.touch(exist_ok=False)
        yield draft
        with draft.open("r+b") as stream:
            os.fsync(stream.fileno())
        if target.exists():
            shutil.copymode(target, draft)
        draft.replace(target)
    except OSError as error:
        hint = " (is it open in another program?)" if isinstance(error, PermissionError) else ""
        raise InputError(f"{path}: it cannot be written: {error.strerror or error}{hint}") from None
    finally:
        with contextlib.suppress(OSError):
            draft.unlink()


def refuse_overwriting(output: PathLike | None, *inputs: PathLike) -> None:
    if output is not None and as_path(output).exists():
        for source in map(as_path, inputs):
            if source.exists() and source.samefile(as_path(output)):
                raise InputError(f"{output} is also an input: write to another file")
