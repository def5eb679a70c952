"""The files that a path stands for, their fingerprint, and errors that name them."""

import hashlib
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path, PurePosixPath
from typing import Any

from rasterda.errors import InputError
from rasterda.readers.text import file_system, is_url, label

MAX_FILES = 10_000


def find_files(source: Any, suffixes: tuple[str, ...]) -> list[str]:
    """The files that a path, a folder, a pattern or a list of them stands for, sorted."""
    if isinstance(source, list | tuple):
        return sorted({path for one in source for path in find_files(one, suffixes)})
    path = str(source) if is_url(source) else str(Path(source).expanduser().absolute())
    with explained(path, "a file or folder"):
        system, inner = file_system(path)
        if (
            path.startswith("http")
            or system.isfile(inner)
            or (suffix(path) == ".zarr" and system.exists(inner))
        ):
            return [path]
        found = system.find(inner, maxdepth=3) if system.isdir(inner) else system.glob(inner)
        if not found and not system.exists(inner):
            raise FileNotFoundError
    found = [one for one in found if suffix(one) in suffixes and not PurePosixPath(one).name.startswith(".")]
    if not found:
        raise InputError(f"{label(path)} holds no file ending in {', '.join(suffixes)}. Check the path.")
    if len(found) > MAX_FILES:
        raise InputError(f"{label(path)} holds over {MAX_FILES} files, the limit. Name those that you need.")
    return sorted(system.unstrip_protocol(one) if is_url(path) else one for one in found)


def suffix(path: str) -> str:
    return PurePosixPath(label(path)).suffix.lower()


def fingerprint(paths: Iterable[str]) -> str:
    """A digest of the files' names, sizes and times of change."""
    digest = hashlib.sha256()
    for path in paths:
        with explained(path, "a file"):
            system, inner = file_system(path)
            is_store = suffix(path) == ".zarr"
            files = system.find(inner, detail=True) if is_store else {inner: system.info(inner)}
        for name, info in sorted(files.items()):
            changed = info.get("mtime") or info.get("LastModified") or info.get("ETag")
            digest.update(f"{PurePosixPath(label(name)).name}|{info.get('size')}|{changed}\n".encode())
    return digest.hexdigest()[:32]


@contextmanager
def explained(path: str, kind: str) -> Iterator[None]:
    """Turn whatever a driver or a file system raises into a message that names the file."""
    try:
        yield
    except (InputError, MemoryError):
        raise
    except FileNotFoundError as error:
        raise InputError(f"{label(path)} does not exist. Check the path.") from error
    except Exception as error:
        cause = str(error).strip().split("\n")[0][:300].rstrip(".")
        raise InputError(
            f"{label(path)} cannot be read as {kind}: {cause}. Check that it is whole and that you have access."
        ) from error
