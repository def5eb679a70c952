"""Bytes and text from a local or remote file, however it was saved."""

import codecs
import os
import re
import unicodedata
from pathlib import Path
from typing import Any

from rasterda.errors import InputError, redact
from rasterda.readers.storage import filesystem

Source = str | os.PathLike[str]

MAX_BYTES = 256 * 2**20
CODE_PAGE_NOTE = "is not UTF-8 and was read as Windows-1252; `encoding` sets another."
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def is_url(path: Source) -> bool:
    return "://" in os.fspath(path)


def label(path: Source) -> str:
    """The path as messages and notes may show it."""
    return redact(os.fspath(path))


def file_system(path: str) -> tuple[Any, str]:
    """The file system of a path or URL, and the path within it. All readers reach S3 with the same settings."""
    from fsspec.core import url_to_fs

    return (filesystem(path), path) if path.startswith("s3://") else url_to_fs(path)


def read_start(path: Source, size: int) -> bytes:
    """At most the first `size` bytes."""
    name = label(path)
    try:
        if is_url(path):
            system, inner = file_system(os.fspath(path))
            with system.open(inner, "rb") as remote:
                return bytes(remote.read(size))
        local = Path(path).expanduser()
        if local.exists() and not local.is_file():
            raise InputError(f"{name} is a folder or a device, not a file. Name the file itself.")
        with local.open("rb") as file:
            return file.read(min(size, local.stat().st_size))
    except InputError:
        raise
    except FileNotFoundError as error:
        raise InputError(f"{name} does not exist. Check the path.") from error
    except ImportError as error:
        raise InputError(f"{name} cannot be opened: {error}. For s3://, install the 's3' extra.") from error
    except Exception as error:  # each remote file system has errors of its own
        raise InputError(f"{name} cannot be read: {error}. Check the path and your access to it.") from error


def read_bytes(path: Source, limit: int = MAX_BYTES) -> bytes:
    """The whole file, which may not be larger than `limit`."""
    local = None if is_url(path) else Path(path).expanduser()
    try:
        known_too_large = local is not None and local.stat().st_size > limit
    except (OSError, ValueError):
        known_too_large = False  # read_start explains what is wrong
    if not known_too_large and len(data := read_start(path, limit + 1)) <= limit:
        return data
    raise InputError(
        f"{label(path)} is larger than {limit / 2**20:g} MB, the limit for a table or text file. "
        "Cut it down to the area and years that you need."
    )


def decode(data: bytes, name: str, encoding: str | None = None, notes: list[str] | None = None) -> str:
    """Text with plain line ends. A code page that had to be assumed is added to `notes`."""
    codec = next((codec for mark, codec in _MARKS if data.startswith(mark)), encoding or _unmarked(data))
    try:
        text = data.decode(codec)
    except LookupError as error:
        raise InputError(f"{name}: `encoding` '{codec}' is unknown. Try utf-8, cp1252 or gbk.") from error
    except UnicodeError as error:
        if encoding or codec != "utf-8":
            raise InputError(
                f"{name} is not valid {codec} text. Save it as UTF-8, or set `encoding`."
            ) from error
        text = _western(data)
        if notes is not None:
            notes.append(f"{name} {CODE_PAGE_NOTE}")
    text = text.rstrip("\0\x1a").lstrip("\ufeff")
    if "\0" in text:
        raise InputError(f"{name} is not a text file, or is damaged. Save it as UTF-8 text.")
    text = unicodedata.normalize("NFC", text)  # macOS stores accents apart from their letters
    return text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")


def read_text(path: Source, encoding: str | None = None, *, notes: list[str] | None = None) -> str:
    """A file's text: UTF-8, UTF-16 or UTF-32 with or without a byte-order mark, or a code page."""
    return decode(read_bytes(path), label(path), encoding, notes)


def _western(data: bytes) -> str:
    """Windows-1252, or UTF-8 into which a few such bytes have strayed."""
    mixed = data.decode("utf-8", errors="surrogateescape")
    stray = re.compile("[\udc80-\udcff]")
    if not re.search("[\xa0-\u017f]", mixed) or re.search("[\udc80-\udcff]{3}", mixed):
        return data.decode("cp1252", errors="replace")
    return stray.sub(lambda byte: bytes([ord(byte[0]) - 0xDC00]).decode("cp1252", errors="replace"), mixed)


def _unmarked(data: bytes) -> str:
    """Mostly Latin text in UTF-16 has a zero in every other byte."""
    even, odd = data[0:2000:2], data[1:2000:2]
    if odd.count(0) > len(odd) / 2 > even.count(0):
        return "utf-16-le"
    if even.count(0) > len(even) / 2 > odd.count(0):
        return "utf-16-be"
    return "utf-8"
