"""A digest of a run's settings and input files, by which a later run knows whether it is the same."""

import glob
import hashlib
import json
import os
from collections.abc import Iterator
from pathlib import Path

import xarray as xr
from dask.base import tokenize

from rasterda._version import __version__
from rasterda.pipeline.inputs import Inputs, distinct
from rasterda.writers.folder import OutputFolder

# A source up to this size goes by its content, so that copying it changes nothing. A larger one goes by
# its files' sizes and times.
_READ_WHOLE = 32 * 2**20
_SIDE_CARS = (".shp", ".shx", ".dbf", ".prj", ".cpg", ".tfw", ".wld")
_NEVER_DATA = (".toml", ".log", ".out", ".err", ".md", ".py", ".sh")
_OUTPUT_MARKS = (".rasterda.json", ".rasterda.lock")


def fingerprint(inputs: Inputs, maps: xr.Dataset) -> str:
    settings = json.loads(maps.attrs["settings"])
    del settings["run_file"]["output"]["folder"]
    sources = _sources(inputs)
    parts = [__version__, settings, [sorted(_stamps(source)) for source in sources if "://" not in source]]
    if any("://" in source for source in sources) or "json" in str(inputs.settings.observations.reflectance):
        parts.append(_as_read(inputs))
    return hashlib.sha256(json.dumps(parts, sort_keys=True).encode()).hexdigest()[:32]


def _as_read(inputs: Inputs) -> list[str]:
    """Files that are remote, or behind STAC items, go by their readers' stamps or by what was read."""
    rasters = [inputs.observed, inputs.mask, inputs.fields, inputs.elevation, *distinct(inputs.soil)]
    stamps = [
        (inputs.by_pixel and r.attrs.get("fingerprint")) or tokenize(r) for r in rasters if r is not None
    ]
    tables = [
        table.to_csv() for table in (inputs.management, inputs.stages, inputs.plots) if table is not None
    ]
    return [*stamps, tokenize(tables, distinct(inputs.weather), inputs.sowing)]


def _sources(inputs: Inputs) -> list[str]:
    s = inputs.settings
    named = [s.observations.reflectance, s.observations.lai, s.observations.table, s.weather.path]
    named += [s.area.mask, s.area.fields, s.area.plots, s.area.elevation, s.soil.path, s.soil.profiles]
    named += [s.observations.cubes, s.crop.file, s.crop.management, s.crop.stages]
    named += [s.crop.sowing if isinstance(s.crop.sowing, str) else None]
    for column in ("weather_file", "soil_file"):
        if inputs.plots is not None and column in inputs.plots:
            named += [str(path) for path in inputs.plots[column].dropna().unique()]
    return [path for entry in named if entry for path in (entry if isinstance(entry, list) else [entry])]


def _stamps(source: str) -> Iterator[str]:
    files = {file: file.stat() for file in _files(source) if file.is_file()}
    small = sum(status.st_size for status in files.values()) <= _READ_WHOLE
    for file, status in files.items():
        readable = small and os.access(file, os.R_OK)
        mark = hashlib.sha256(file.read_bytes()).hexdigest() if readable else status.st_mtime_ns
        yield f"{file.name} {status.st_size} {mark}"


def _files(source: str) -> Iterator[Path]:
    for path in map(Path, [source] if os.path.lexists(source) else _matches(Path(source))):
        if path.is_dir():
            yield from _walk(path)
            continue
        yield path
        yield from (path.with_suffix(suffix) for suffix in _SIDE_CARS)
        if path.suffix.lower() == ".vrt":
            import rasterio

            with rasterio.open(path) as mosaic:
                yield from map(Path, mosaic.files)


def _matches(pattern: Path) -> list[str]:
    """The part of a pattern that exists is taken literally, whatever brackets its names hold."""
    root = next(parent for parent in pattern.parents if parent.is_dir())
    found = glob.glob(str(pattern.relative_to(root)), root_dir=root, recursive=True)  # noqa: PTH207
    return [str(root / name) for name in found]


def _walk(top: Path) -> Iterator[Path]:
    """A folder's data: not results or logs that lie among them, nor what a GIS or file browser leaves."""
    seen = set()
    for folder, subfolders, names in os.walk(top, followlinks=True):
        real = os.path.realpath(folder)
        results = any(mark in names for mark in _OUTPUT_MARKS)
        if real in seen or (results and folder != str(top)):
            subfolders.clear()
            continue
        seen.add(real)
        ours = set(OutputFolder(folder).files) if results else set()
        subfolders[:] = [n for n in sorted(subfolders) if n[0] != "." and not (results and n == "maps.zarr")]
        for name in set(names) - ours:
            hidden = name[0] == "." and not name.startswith(".z")
            if not hidden and not name.lower().endswith((*_NEVER_DATA, ".aux.xml", ".ovr", "thumbs.db")):
                yield Path(folder, name)
