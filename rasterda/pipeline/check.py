"""All that can be said of a run without computing it."""

import math
import os
import shutil
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import shapely
import xarray as xr

from rasterda import runfile
from rasterda.errors import InputError
from rasterda.pipeline import summary
from rasterda.pipeline.fingerprint import fingerprint
from rasterda.pipeline.inputs import Inputs, distinct, open_inputs
from rasterda.pipeline.problems import Problems
from rasterda.pipeline.results import estimate
from rasterda.pipeline.run import file_names
from rasterda.pipeline.summary import Row, duration, size
from rasterda.writers.folder import OutputFolder
from rasterda.writers.layout import block_shape
from rasterda.writers.tasks import cores

# Rough costs on one core, fitted to whole runs on synthetic scenes.
_SECONDS_A_VALUE = 2.5e-8  # to read, or to write, one number
_SECONDS_A_WEIGHT = 1e-9  # one member on one date at one pixel, where pixels share their ensemble
_BYTES_AT_REST = 500e6  # the libraries and the compiler
_COPIES = 2  # of a chunk's inputs and results, at the peak
_COMPRESSED = 0.8
_LARGE_GRID = 4_000_000  # pixels


def check_run_file(path: Path) -> list[Row]:
    """A report on the run, or one error that lists all its problems."""
    settings, faults = runfile.parse(path)
    problems = Problems(faults)
    inputs = open_inputs(settings, problems)
    if problems and not inputs.complete:
        problems.refuse(path)
    try:
        maps = estimate(inputs)
    except InputError as error:
        problems.add(str(error))
        # The engine stops at its first problem, which may hide that the weather ends early.
        with problems:
            estimate(replace(inputs, soil=None, management=None, stages=None, elevation=None))
    problems.refuse(path)
    return [
        *summary.of_inputs(inputs),
        *_scenes(inputs),
        *_weather_units(inputs),
        *(("Assumed", note) for note in maps.attrs["notes"]),
        *_costs(inputs, maps),
        *_idle_grid(inputs, maps),
        *_destination(inputs, maps),
    ]


def _scenes(inputs: Inputs) -> Iterator[Row]:
    for scene in summary.scenes_of(inputs):
        if not scene.get("used"):
            yield "Scene", f"{scene.get('date') or '':<10}  dropped: {scene.get('reason')} ({scene['name']})"
            continue
        clear = "" if scene.get("clear") is None else f"{scene['clear']:4.0%} clear, "
        yield (
            "Scene",
            f"{scene['date']}  {clear}offset {scene['offset']:g}, scale {scene['scale']:g} ({scene['name']})",
        )


def _weather_units(inputs: Inputs) -> Iterator[Row]:
    lines = (
        ", ".join(
            f"{name} ({series.attrs.get('source') or series.attrs.get('units')})"
            for name, series in weather.data_vars.items()
        )
        for weather in distinct(inputs.weather)
    )
    yield from (("Weather has", line) for line in dict.fromkeys(lines))


def _costs(inputs: Inputs, maps: xr.Dataset) -> Iterator[Row]:
    method, places = inputs.settings.method, maps["flag"].size
    read = sum(layer.size for layer in inputs.observed.data_vars.values()) / places
    written = sum(layer.size for layer in maps.data_vars.values()) / places
    a_member = inputs.models[0].seconds_a_season
    if inputs.by_pixel and not method.runs_per_pixel:
        a_member = _SECONDS_A_WEIGHT * inputs.observed.sizes["time"]
    seconds = places * (method.members * a_member + (read + written) * _SECONDS_A_VALUE)
    block = math.prod(block_shape(maps)) if inputs.by_pixel else places
    busy = min(cores(), math.ceil(places / block))
    masked = "; less for what is masked" if inputs.mask is not None or inputs.fields is not None else ""
    where = f"on {busy} core{'s' * (busy > 1)}{masked}"
    yield "Time", f"roughly {duration(5 + seconds / busy)} {where}. A model's first run also compiles it."
    yield "Memory", f"roughly {size(_BYTES_AT_REST + busy * block * (read + written) * 4 * _COPIES)}"

    flat = sum(layer.nbytes for layer in maps.data_vars.values() if layer.ndim == 2)
    needed = _COMPRESSED * (sum(layer.nbytes for layer in maps.data_vars.values()) + 4 / 3 * flat)
    free = _free_bytes(inputs.settings.output.folder)
    room = "" if free is None else f", {'and ONLY' if free < needed else 'with'} {size(free)} free"
    yield "Disk", f"up to about {size(needed)}{room}"


def _free_bytes(folder: str) -> int | None:
    if "://" in folder:
        return None
    there = next(path for path in (Path(folder), *Path(folder).parents) if os.path.lexists(path))
    if not there.is_dir() or not os.access(there, os.W_OK):
        raise InputError(f"{there} is no folder that can be written to. Set another `folder` in [output].")
    return shutil.disk_usage(there).free


def _idle_grid(inputs: Inputs, maps: xr.Dataset) -> Iterator[Row]:
    """A few fields in a whole tile, or farms far apart."""
    if inputs.polygons is None or "x" not in maps.dims or maps.sizes["x"] * maps.sizes["y"] < _LARGE_GRID:
        return
    grid = maps.odc.geobox.extent
    outlines = inputs.polygons.to_crs(grid.crs.to_wkt())
    west, south, east, north = outlines.total_bounds
    if (east - west) * (north - south) < grid.area / 4:
        degrees = outlines.to_crs(4326).total_bounds + [-0.001, -0.001, 0.001, 0.001]
        bounds = ", ".join(f"{edge:.3f}" for edge in degrees)
        yield "Note", f"The fields fill little of the grid. To save time, set bounds = [{bounds}] in [area]."
    elif shapely.area(outlines.geometry.to_numpy()).sum() < grid.area / 1000:
        yield (
            "Note",
            "The fields are few and far apart. A run file for each group, with `bounds`, is quicker.",
        )


def _destination(inputs: Inputs, maps: xr.Dataset) -> Iterator[Row]:
    """Earlier results are no fault of the inputs, so they are reported and not refused."""
    folder, names = OutputFolder(inputs.settings.output.folder), file_names(inputs, maps)
    digest = fingerprint(inputs, maps)
    folder.check(digest, names, overwrite=True)
    yield "Will write", f"{folder.place}: {', '.join(['maps.zarr', *names])}"
    try:
        folder.check(digest, names)
    except InputError as error:
        yield "Note", str(error)
