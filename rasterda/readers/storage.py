"""Finding and fetching files on disk, in S3 and over HTTP."""

import glob
import os
import re
import time
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field
from pathlib import Path
from typing import IO, Any, TypeVar
from urllib.parse import unquote, urlsplit

from rasterda.errors import InputError, redact, require

MAX_FILES = 500_000
RETRY_WAITS = (0.05, 1.0, 4.0)  # seconds; a local file gets only the first
ZARR_MARKERS = (".zgroup", ".zmetadata", "zarr.json")

_RESULTS_MARKER = ".rasterda.json"  # an output folder may lie among the scenes

T = TypeVar("T")
R = TypeVar("R")


@dataclass(frozen=True)
class Entry:
    """A file, a Zarr store, or a member of a zip."""

    path: str = field(repr=False)  # may be a signed link
    stamp: str = ""  # changes when the file does
    member: str = ""
    is_store: bool = False

    @property
    def name(self) -> str:
        """The whole path, safe to show."""
        return redact(self.path).replace(os.sep, "/") + (f"/{self.member}" if self.member else "")

    @property
    def base(self) -> str:
        return self.name.rstrip("/").rpartition("/")[2]

    @property
    def suffix(self) -> str:
        return Path(self.base).suffix.lower()

    @property
    def record(self) -> str:
        """For the fingerprint. It has no folder, so that a project can be moved."""
        return f"{self.base} {self.stamp}"


def is_remote(path: str) -> bool:
    return bool(re.search(r"(s3|https?)://|/vsi(s3|curl)/", path))


def s3_endpoint() -> str | None:
    names = ("AWS_ENDPOINT_URL_S3", "AWS_ENDPOINT_URL", "FSSPEC_S3_ENDPOINT_URL")
    if endpoint := next((os.environ[name] for name in names if os.environ.get(name)), None):
        return endpoint
    host = os.environ.get("AWS_S3_ENDPOINT")  # GDAL's spelling
    scheme = "http" if os.environ.get("AWS_HTTPS", "").upper() == "NO" else "https"
    return host if not host or "://" in host else f"{scheme}://{host}"


def filesystem(path: str) -> Any:
    import fsspec

    if not path.startswith("s3://"):
        return fsspec.filesystem("http" if is_remote(path) else "file")
    require("s3fs", "s3", "Reading from s3://")
    anonymous = os.environ.get("AWS_NO_SIGN_REQUEST", "").upper() in ("YES", "TRUE", "1")
    return fsspec.filesystem("s3", anon=anonymous, endpoint_url=s3_endpoint(), use_listings_cache=False)


def zarr_options(path: str) -> dict[str, Any]:
    """What xarray needs to reach a store as the other readers do."""
    return {"storage_options": filesystem(path).storage_options} if path.startswith("s3://") else {}


def open_binary(path: str) -> IO[bytes]:
    return filesystem(path).open(path, "rb") if is_remote(path) else Path(path).open("rb")


def read_start(path: str, size: int) -> bytes:
    """The first bytes of a file."""

    def read(_: int) -> bytes:
        if path.startswith("http"):
            from urllib.request import urlopen

            with urlopen(path, timeout=60) as response:
                return response.read(size)
        with open_binary(path) as file:
            return file.read(size)

    return with_retries(read, path)


def with_retries(action: Callable[[int], T], path: str) -> T:
    """Call `action(attempt)` until it works; the last failure becomes an InputError."""
    waits = RETRY_WAITS if is_remote(path) else RETRY_WAITS[:1]
    for attempt in range(len(waits) + 1):
        try:
            return action(attempt)
        except (InputError, MemoryError):
            raise
        except Exception as error:  # GDAL, HDF5, botocore and each codec have errors of their own
            cause = " ".join(str(error.__cause__ or error).split()) or type(error).__name__
        if attempt == len(waits) or (attempt and re.search(r"\b40[134]\b|not exist", cause)):
            break
        time.sleep(waits[attempt])
    raise InputError(f"{redact(path)} cannot be read ({hide_keys(cause)[:300]}).")


def hide_keys(text: str) -> str:
    """GDAL also quotes a link's last part alone, with the signature still on it."""
    return re.sub(r"\?[\w%.-]+=[^\s'\"]*", "", redact(text))


def in_threads(function: Callable[[T], R], items: Iterable[T], remote: bool) -> list[R]:
    with ThreadPoolExecutor(8 if remote else min(4, os.cpu_count() or 1)) as pool:
        return list(pool.map(function, items))


def list_entries(source: str | os.PathLike[str]) -> list[Entry]:
    """The files that a path, a folder, a pattern or a URL stands for."""
    path = os.fspath(source)
    if path.startswith("file://"):
        path = unquote(urlsplit(path).path)
    if path.startswith(("http://", "https://")):
        return [Entry(path, is_store=redact(path).rstrip("/").endswith(".zarr"))]
    if path.startswith("s3://"):
        entries = with_retries(lambda _: _list_s3(path), path)
    elif "://" in path:
        raise InputError(f"{path}: only local paths and s3://, http:// and https:// links can be read.")
    else:
        entries = _list_local(str(Path(path).expanduser().absolute()))
    if not entries:
        raise InputError(f"{path} does not exist or holds no file. Check the path.")
    return _fold_stores(entries)


def local_entry(path: str) -> Entry:
    try:
        status = Path(path).stat()
    except (OSError, ValueError):
        return Entry(path)  # named as damaged if it is needed
    return Entry(path, f"{status.st_size} {status.st_mtime_ns}")


def _list_local(path: str) -> list[Entry]:
    roots = [path] if Path(path).exists() else glob.glob(path, recursive=True)  # noqa: PTH207
    entries: list[Entry] = []
    seen: set[Path] = set()
    for root in sorted(roots):
        for file in _walk(Path(root), seen):
            entries.append(local_entry(str(file)))
            if len(entries) > MAX_FILES:
                raise InputError(f"{path} holds more than {MAX_FILES:,} files. Name a smaller folder.")
    return entries


def _walk(path: Path, seen: set[Path]) -> Iterator[Path]:
    if not path.is_dir():
        yield path
    elif path.resolve() not in seen:  # links may form a loop
        seen.add(path.resolve())
        try:
            children = sorted(path.iterdir())
        except OSError as error:
            raise InputError(f"{path} cannot be listed ({error.strerror}). Check its permissions.") from None
        for child in children:
            if not is_litter(child.name) and not os.path.lexists(child / _RESULTS_MARKER):
                yield from _walk(child, seen)


def is_litter(name: str) -> bool:
    """What file managers and editors leave behind."""
    return name == "__MACOSX" or (name.startswith(".") and name not in ZARR_MARKERS)


def _list_s3(url: str) -> list[Entry]:
    store = filesystem(url)
    roots = store.glob(url) if re.search(r"[*\[]", url) else [url]
    return [
        Entry(f"s3://{key}", f"{info['size']} {info.get('ETag', '')}")
        for root in roots
        for key, info in sorted(store.find(root, detail=True).items())
        if info["type"] == "file" and not is_litter(key.rpartition("/")[2])
    ]


def _fold_stores(entries: list[Entry]) -> list[Entry]:
    """Replace the files of each Zarr store by one entry."""
    from rasterda.readers.scenes.scene import digest

    marked = sorted({entry.path[: -len(entry.base)] for entry in entries if entry.base in ZARR_MARKERS})
    folded: list[Entry] = []
    for root in marked:
        inside = [entry.path[len(root) :] + entry.stamp for entry in entries if entry.path.startswith(root)]
        if inside:
            entries = [entry for entry in entries if not entry.path.startswith(root)]
            folded.append(Entry(root[:-1], digest(sorted(inside)), is_store=True))
    return folded + entries
