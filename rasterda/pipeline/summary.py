"""What was read, assumed and written, as labelled lines for people."""

import json
from collections import Counter
from collections.abc import Iterator

import numpy as np
import xarray as xr

from rasterda.pipeline.finish import Run
from rasterda.pipeline.inputs import Inputs, distinct
from rasterda.pipeline.results import shortened
from rasterda.writers.styles import flag_name

Row = tuple[str, str]
_MOST_NOTES = 15


def duration(seconds: float) -> str:
    if seconds < 120:
        return f"{max(seconds, 1):.0f} s"
    return f"{seconds / 60:.0f} min" if seconds < 7200 else f"{seconds / 3600:.1f} h"


def size(count: float) -> str:
    return f"{count / 1e9:.1f} GB" if count >= 1e9 else f"{max(count / 1e6, 1):.0f} MB"


def scenes_of(inputs: Inputs) -> list[dict]:
    return list(json.loads(inputs.observed.attrs.get("scenes", "[]")))


def of_inputs(inputs: Inputs) -> Iterator[Row]:
    observed, settings = inputs.observed, inputs.settings
    if inputs.by_pixel:
        grid = observed.odc.geobox
        crs = f"EPSG:{grid.crs.epsg}" if grid.crs.epsg else grid.crs.proj.name
        step = f"{abs(grid.resolution.x):g} {'degrees' if grid.crs.geographic else 'm'}"
        yield "Grid", f"{grid.width:,} x {grid.height:,} pixels of {step}, {crs}"
    else:
        yield "Fields" if settings.area.fields else "Plots", f"{observed.sizes['plot']:,}"
    variables = ", ".join(settings.assimilation.variables)
    yield "Observed", f"{variables} on {observed.sizes['time']} dates, {_span(observed)}"
    if scenes := scenes_of(inputs):
        yield "Scenes", _scenes(scenes)
    for weather in distinct(inputs.weather)[:3]:
        places = weather.sizes.get("station", 1)
        kind = "a grid" if "latitude" in weather.dims else f"{places} stations" if places > 1 else "one site"
        yield "Weather", f"{kind}, {_span(weather)}"
    for model in inputs.models:
        yield "Model", f"{model.name}, {model.crop or settings.crop.file}, {model.production}"
    members = getattr(settings.method, "members", 1)
    yield "Method", settings.assimilation.method + (f", {members} members" if members > 1 else "")


def of_run(run: Run) -> Iterator[Row]:
    yield from of_inputs(run.inputs)
    notes = shortened(list(run.maps.attrs.get("notes", [])), run.inputs)
    yield from (("Assumed", note) for note in notes[:_MOST_NOTES])
    if len(notes) > _MOST_NOTES:
        yield "Assumed", f"... and {len(notes) - _MOST_NOTES} more, which `rasterda check` lists."
    yield from _outcome(run)
    yield from (("Note", note) for note in run.notes)
    yield "Written", f"{run.folder.place}: {', '.join(['maps.zarr', *run.folder.files])}"


def _outcome(run: Run) -> Iterator[Row]:
    grain, count = run.maps["grain_yield"], run.tally.count
    noun = "pixels" if grain.ndim != 1 else f"{grain.dims[0]}s"
    if count:
        moisture = grain.attrs.get("grain_moisture")
        basis = f"at {100 * moisture:g} % moisture" if moisture else "of dry grain"
        counted = f"{count:,} {noun[:-1] if count == 1 else noun}"
        yield "Yield", f"{run.tally.total / count:.2f} t/ha {basis}, the mean of {counted}"
    else:
        yield "Yield", f"none of the {noun} has a yield: see the flags"
    if shown := [f"{flag_name(flag)} {n:,}" for flag, n in run.tally.flags.items() if n]:
        yield "Flags", ", ".join(shown)


def _span(series: xr.Dataset) -> str:
    days = series["time"].values.astype("datetime64[D]")
    return f"{days.min()} to {days.max()}"


def _scenes(scenes: list[dict]) -> str:
    used = [scene for scene in scenes if scene.get("used")]
    text = f"{len(used)} used, {len(scenes) - len(used)} dropped"
    if clear := [scene["clear"] for scene in used if scene.get("clear") is not None]:
        text += f"; {np.mean(clear):.0%} clear on average"
    offsets = Counter(scene.get("offset") or 0 for scene in used)
    return text + "; offset " + ", ".join(f"{offset:g} in {count}" for offset, count in offsets.most_common())
