"""What kind of thing a user's `source` is."""

import os
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import xarray as xr

from rasterda.errors import InputError
from rasterda.readers import storage
from rasterda.readers.scenes import cube, files, names, rasters, safe
from rasterda.readers.scenes.scene import Request, some
from rasterda.readers.storage import Entry

_SIGNATURES = {
    "image": (b"II*\0", b"MM\0*", b"II+\0", b"MM\0+", b"\0\0\0\x0cjP  "),
    "cube": (b"CDF\x01", b"CDF\x02", b"CDF\x05", b"\x89HDF"),
    "zip": (b"PK\x03\x04",),
}
_SUFFIXES = {
    "image": rasters.SUFFIXES,
    "cube": cube.SUFFIXES,
    "zip": (".zip",),
    "stac": (".json", ".geojson"),
}


@dataclass
class Sources:
    images: list[Entry] = field(default_factory=list)  # with their products' metadata
    cubes: list[Entry | xr.Dataset | xr.DataArray] = field(default_factory=list)
    stac: list[Entry | Mapping[str, Any]] = field(default_factory=list)


def sort_sources(source: Any, request: Request) -> Sources:
    found = Sources()
    entries: dict[str, tuple[Entry, bool]] = {}
    for part in source if isinstance(source, list | tuple) else [source]:
        if isinstance(part, xr.Dataset | xr.DataArray):
            found.cubes.append(part)
        elif isinstance(part, str | os.PathLike):
            listed = storage.list_entries(part)
            entries.update({entry.path: (entry, len(listed) == 1) for entry in listed})
        elif isinstance(part, Mapping):
            found.stac.append(part)
        elif hasattr(part, "item_collection_as_dict"):  # a search of pystac-client
            found.stac.append(part.item_collection_as_dict())
        elif hasattr(part, "to_dict") and type(part).__module__.startswith("pystac"):
            found.stac.append(part.to_dict(transform_hrefs=False))
        else:
            raise InputError(f"A {type(part).__name__} is no source of scenes. Give a path, a URL or a cube.")
    for _, (entry, alone) in sorted(entries.items()):
        kind = _kind(entry, alone)
        if kind == "cube":
            found.cubes.append(entry)
        elif kind == "stac":
            found.stac.append(entry)
        elif kind == "zip":
            found.images += [member for member in files.unpack(entry, request) if _is_imagery(member)]
        elif kind == "image":
            found.images.append(entry)
    if len(found.images) == 1 and found.images[0].base.lower() == safe.METADATA:
        return sort_sources(found.images[0].name.rpartition("/")[0], request)
    if found.cubes and found.images:
        if not all(isinstance(each, Entry) for each in found.cubes):
            raise InputError("The source mixes a cube with files. Open them one by one.")
        cubes = some([each.base for each in found.cubes if isinstance(each, Entry)])
        if _mostly_dated(found.images):
            request.notes.append(f"Ignored the cubes that lie among the scenes: {cubes}.")
            found.cubes = []
        else:
            request.notes.append(f"Read {cubes}, and ignored the undated images beside it.")
            found.images = []
    return found


def _mostly_dated(images: list[Entry]) -> bool:
    return 2 * sum(bool(names.time_of_path(entry.name, "dmy")) for entry in images) >= len(images)


def _is_imagery(entry: Entry) -> bool:
    return entry.suffix in rasters.SUFFIXES or entry.base.lower() == safe.METADATA


def _kind(entry: Entry, alone: bool) -> str | None:
    if entry.is_store:
        return "cube"
    if entry.base.lower() == safe.METADATA:
        return "image"
    by_suffix = next((kind for kind, suffixes in _SUFFIXES.items() if entry.suffix in suffixes), None)
    if storage.is_remote(entry.path):
        return by_suffix or ("stac" if alone else None)
    if entry.suffix and not alone:
        return by_suffix
    head = storage.read_start(entry.path, 64)
    if head.lstrip(b"\xef\xbb\xbf \r\n\t").startswith(b"{"):
        return "stac"
    return next((kind for kind, starts in _SIGNATURES.items() if head.startswith(starts)), by_suffix)
