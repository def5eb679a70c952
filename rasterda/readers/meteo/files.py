"""The files behind a source: folders, patterns and archives. Archives are read in memory, never unpacked."""

import gzip
import io
import os
import re
import zipfile
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import IO

from rasterda.errors import InputError
from rasterda.readers.storage import ZARR_MARKERS
from rasterda.readers.text import MAX_BYTES, Source, file_system, is_url, label, read_bytes, read_start

MAX_FILES = 100_000
MAX_MEMBER_BYTES = 2 * 2**30
MAX_ARCHIVE_BYTES = 32 * 2**30
MAX_NESTING = 2

_BYSTANDER = re.compile(
    r"(^|/)(\.|~\$|__macosx/|readme|licen[cs]e|thumbs\.db)|\.(md|pdf|png|jpe?g|html?|json|xml|toml|ya?ml|py|r)$"
)


@dataclass(frozen=True)
class File:
    name: str
    read: Callable[[int], bytes]  # at most so many bytes from the start
    path: str | None = None  # None inside an archive
    size: int | None = None
    zarr: bool = False
    among: int = 1  # how many files the source has, as far as is known

    def content(self, limit: int = MAX_BYTES) -> bytes:
        if self.path is not None:
            return read_bytes(self.path, limit)
        if (self.size or 0) > limit or len(data := self.read(limit + 1)) > limit:
            raise InputError(
                f"{self.name} unpacks to more than {limit // 2**20} MB, the limit. Unpack it or cut it down."
            )
        return data


def find_files(sources: Sequence[Source]) -> Iterator[File]:
    """Every file in order of name, with archives opened."""
    found = [entry for source in sources for entry in _listed(os.fspath(source))]
    for path, zarr in found:
        yield from _opened(File(label(path), partial(read_start, path), path, zarr=zarr, among=len(found)), 0)


def _listed(source: str) -> list[tuple[str, bool]]:
    """Paths, and whether each is a Zarr store."""
    if source.startswith(("http://", "https://")):
        return [(source, source.rstrip("/").endswith(".zarr"))]
    if not is_url(source) and Path(source).expanduser().is_file():
        return [(source, False)]
    try:
        system, root = file_system(source)
        tops = [root] if system.exists(root) else sorted(system.glob(root))
        if not tops:
            raise InputError(f"{label(source)} does not exist, or matches no file. Check the path.")
        found = []
        for top in tops:
            if not system.isdir(top):
                found.append((top, False))
                continue
            for folder, folders, files in system.walk(top, maxdepth=4):
                if any(mark in files for mark in ZARR_MARKERS):
                    found.append((folder, True))
                    folders.clear()
                else:
                    found += [(f"{folder}/{name}", False) for name in files if _may_be_weather(name)]
                    folders[:] = [name for name in folders if _may_be_weather(f"{name}/")]
                if len(found) > MAX_FILES:
                    raise _too_many_files(label(source))
    except InputError:
        raise
    except Exception as error:  # each file system has errors of its own
        raise InputError(
            f"{label(source)} cannot be listed: {error}. Check the path and your access."
        ) from error
    if not found:
        raise InputError(f"{label(source)} holds no weather files. Check the path.")
    return [(system.unstrip_protocol(path) if is_url(source) else path, zarr) for path, zarr in sorted(found)]


def _may_be_weather(name: str) -> bool:
    return not _BYSTANDER.search(name.lower().removeprefix("./").replace("../", ""))


def _opened(file: File, depth: int) -> Iterator[File]:
    start = b"" if file.zarr else file.read(4)
    if not start.startswith((b"PK\x03\x04", b"\x1f\x8b")):
        yield file
        return
    local = file.path is not None and not is_url(file.path)
    packed = (
        Path(str(file.path)).expanduser().open("rb") if local else io.BytesIO(file.content(MAX_MEMBER_BYTES))
    )
    with packed:
        if start.startswith(b"PK"):
            members = _members(file, packed)
        else:
            members = [
                File(file.name, partial(_unpack, file.name, partial(_gunzip, packed)), among=file.among)
            ]
        if members is None:
            yield file
            return
        if depth >= MAX_NESTING:
            raise InputError(
                f"{file.name} is an archive within {MAX_NESTING} others, the limit. Unpack them."
            )
        for member in members:
            yield from _opened(member, depth + 1)


def _members(file: File, packed: io.BufferedIOBase) -> list[File] | None:
    """The files of a zip; None if it is an Excel workbook."""
    try:
        archive = zipfile.ZipFile(packed)
    except Exception as error:
        raise _damaged(file.name, error) from error
    entries = sorted(archive.infolist(), key=lambda entry: entry.filename)
    if any(entry.filename.startswith("xl/") for entry in entries):
        return None
    entries = [entry for entry in entries if entry.file_size and _may_be_weather(entry.filename)]
    if len(entries) * file.among > MAX_FILES:
        raise _too_many_files(file.name)
    if sum(entry.file_size for entry in entries) > MAX_ARCHIVE_BYTES:
        raise InputError(
            f"{file.name} unpacks to more than {MAX_ARCHIVE_BYTES // 2**30} GB, the limit. Unpack it yourself."
        )
    inside = replace(file, path=None, among=file.among * len(entries))
    return [
        replace(
            inside,
            name=f"{file.name}/{entry.filename}",
            read=partial(_unpack, file.name, partial(archive.open, entry)),
            size=entry.file_size,
        )
        for entry in entries
    ]


def _gunzip(packed: io.BufferedIOBase) -> gzip.GzipFile:
    packed.seek(0)
    return gzip.GzipFile(fileobj=packed, mode="rb")


def _unpack(archive: str, opener: Callable[[], IO[bytes] | gzip.GzipFile], size: int) -> bytes:
    try:
        with opener() as member:
            return member.read(size)
    except Exception as error:  # zlib, lzma, a password, a wrong checksum
        raise _damaged(archive, error) from error


def _damaged(name: str, error: Exception) -> InputError:
    return InputError(f"{name} is a damaged or unfinished archive ({error}). Download it again.")


def _too_many_files(name: str) -> InputError:
    return InputError(
        f"{name} holds more than {MAX_FILES:,} files, the limit. Name only those that you need."
    )
