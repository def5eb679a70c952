"""Ready observations, such as LAI, from a cube or from dated GeoTIFFs."""

import datetime as dt
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import xarray as xr

from rasterda.errors import InputError, suggest
from rasterda.readers.scenes import files, names, samples, stack
from rasterda.readers.scenes import grid as grids
from rasterda.readers.scenes.blocks import Block
from rasterda.readers.scenes.cube import Cube, open_cube
from rasterda.readers.scenes.quantities import Quantity, merge_day, name_in, quantity, subject
from rasterda.readers.scenes.scene import Raster, Request, Scene, group_by_day, make_request, some
from rasterda.readers.scenes.sources import sort_sources
from rasterda.readers.storage import Entry
from rasterda.variables import CROP, describe

_PREFIXES = {"sd": "standard deviation of ", "bias": "expected error of "}
_OTHER_LAYER = re.compile(
    r"(?i)(?<![a-z])(ndvi|evi|fapar|fcover|scl|mask|q[ac]|flags?|dem|[pq](?!50)\d\d|B\d\d?A?)(?![a-z])"
)


def open_observations(
    source: Any,
    *,
    bounds: Sequence[float] | None = None,
    crs: Any = None,
    start: str | dt.date | None = None,
    end: str | dt.date | None = None,
    scale: float | None = None,
    bands: Sequence[str] | Mapping[str, str | int] | None = None,
    skip_damaged: bool = False,
    date_order: str | None = None,
    chunks: int | tuple[int, int] | None = None,
) -> xr.Dataset:
    """Open `lai`, or other crop variables, with any `_sd` and `_bias`, as a lazy cube (time, y, x).

    `source` is a NetCDF file, a Zarr store, an xarray object or dated GeoTIFFs. `scale` multiplies the
    stored values in place of the file's own scale. `bands` names variables that the file calls
    something else, as in {"lai": "Band1"}. The other settings are those of `open_sentinel2`.
    """
    request = make_request(
        source, bounds, crs, start, end, bands=bands, date_order=date_order, skip_damaged=skip_damaged
    )
    if scale is not None and not (isinstance(scale, int | float) and 0 < scale < np.inf):
        raise InputError(f"`scale` is {scale}. It multiplies stored values, so it must be above 0.")
    for key in bands if isinstance(bands, Mapping) else ():
        if describe(subject(key)) is None:
            raise InputError(f"`bands` names '{key}', which is not a crop variable. {suggest(key, CROP)}")
    sources = sort_sources(source, request)
    if sources.cubes:
        dataset = _from_cube(open_cube(sources.cubes, request), request, scale, chunks)
    else:
        dataset = _from_images(sources.images, request, scale, chunks)
    for name, array in dataset.data_vars.items():
        if known := describe(subject(str(name))):
            prefix = _PREFIXES.get(str(name).rpartition("_")[2], "")
            array.attrs.update(long_name=prefix + known.meaning, units=known.unit)
    return dataset.assign_attrs(request.attributes())


def _variable_names(labels: Sequence[str], request: Request) -> list[str | None]:
    bands = request.bands
    if bands and not isinstance(bands, Mapping) and len(bands) == len(labels):
        labels = bands
    found = [name_in(label) for label in labels]
    for name, choice in bands.items() if isinstance(bands, Mapping) else ():
        for position, label in enumerate(labels):
            if choice == position + 1 or str(choice).lower() == label.lower():
                found = [None if known == name else known for known in found]
                found[position] = name
    return _without_rivals(labels, found, request)


def _without_rivals(labels: Sequence[str], found: list[str | None], request: Request) -> list[str | None]:
    """Of several layers for one variable and date, the one with just its name."""
    layers: dict[tuple[str, Any], list[int]] = {}
    for position, (label, name) in enumerate(zip(labels, found)):
        if name:
            layers.setdefault((name, names.find_time(label, "dmy")), []).append(position)
    for (name, _), rivals in layers.items():
        kept = [n for n in rivals if len(rivals) == 1 or labels[n].lower() == name]
        if not kept:
            raise InputError(
                f"{request.source} has {some([labels[n] for n in rivals])}, each of which may be {name}. "
                f"Choose one with `bands`, as in {{{name} = '{labels[rivals[0]]}'}}."
            )
        found = [None if n in rivals and n != kept[0] else other for n, other in enumerate(found)]
    return found


def _observed(found: Sequence[str], held: Sequence[str], request: Request) -> list[str]:
    """The variables in a fixed order, without any `_sd` or `_bias` whose variable is missing."""
    observed = sorted({name for name in found if subject(name) in found})
    if not observed:
        raise InputError(
            f"{request.source} has no `lai` or other crop variable; it holds {some(list(held))}. Rename the "
            "variable or set `bands`, as in {'lai': 'Band1'}. Reflectance is opened as Sentinel-2 scenes."
        )
    return observed


def _from_cube(cube: Cube, request: Request, scale: float | None, chunks: grids.Chunks) -> xr.Dataset:
    labels = list(cube.variables)
    if isinstance(request.bands, Mapping):
        names.check_bands(request.bands, [labels], request.source)
    stored = {name: label for label, name in zip(labels, _variable_names(labels, request)) if name}
    if not stored and labels in (["values"], ["__xarray_dataarray_variable__"]):
        stored = {"lai": labels[0]}
        request.notes.append("Took the cube's one unnamed variable for LAI.")
    variables = _observed(list(stored), labels, request)
    quantities = []
    for name in variables:
        try:
            quantities.append(_cube_quantity(cube, stored[name], name, scale, request))
        except InputError as error:
            if "lai" not in variables or name.startswith("lai"):
                raise
            request.notes.append(f"Left out {name}. {error}")
    variables = _observed([each.name for each in quantities], labels, request)
    quantities = [each for each in quantities if each.name in variables]
    days = group_by_day(cube.times, request.source)
    compose = partial(_compose, days=list(days.values()), quantities=quantities)
    arrays = cube.combine(
        compose, cube.lazy([stored[name] for name in variables], chunks), len(variables), len(days)
    )
    return cube.as_dataset(dict(zip(variables, arrays)), days)


def _cube_quantity(cube: Cube, label: str, name: str, scale: float | None, request: Request) -> Quantity:
    packing = (scale, 0.0) if scale else cube.packing(label)
    unit = str(cube.variables[label].attrs.get("units", ""))
    shape = cube.grid.height, cube.grid.width
    steps = range(0, len(cube.times), 1 + len(cube.times) // 24)
    windows = samples.windows(shape, (range(shape[0]), range(shape[1])))
    taken = (cube.window([label], steps, window)[0] for window in windows)
    return quantity(name, packing, cube.nodata(label), unit, request).checked(taken, request)


def _compose(
    *stored: np.ndarray, days: Sequence[Sequence[int]], quantities: Sequence[Quantity]
) -> np.ndarray:
    result = np.empty((len(stored), len(days), *stored[0].shape[1:]), np.float32)
    variables = [each.name for each in quantities]
    for day, steps in enumerate(days):
        for position, step in enumerate(steps):
            values = np.array([each.convert(array[step]) for each, array in zip(quantities, stored)])
            if position:
                merge_day(result[:, day], values, variables)
            else:
                result[:, day] = values
    return result


@dataclass(frozen=True)
class _Observed:
    scene: Scene
    quantities: Sequence[Quantity | None]
    absent: Sequence[float]  # what stands in for each variable that the scene lacks

    def read(self, block: Block, out: np.ndarray) -> None:
        stored = block.read({each.name: self.scene.bands[each.name] for each in self.quantities if each})
        for plane, each, absent in zip(out, self.quantities, self.absent):
            plane[:] = each.convert(stored[each.name]) if each else absent


def _from_images(
    images: Sequence[Entry], request: Request, scale: float | None, chunks: grids.Chunks
) -> xr.Dataset:
    held: set[str] = set()
    named = {names.find_time(entry.base, "dmy") for entry in images if name_in(entry.base) == "lai"}

    def roles(entry: Entry, raster: Raster) -> list[str | None]:
        labels = raster.descriptions
        held.update(label or "unnamed bands" for label in labels)
        found = _variable_names(labels, request)
        dates_only = all(re.fullmatch(r"X?[\d\W_T]+", label) for label in labels)
        if any(found) or not (dates_only or labels == ("",)):
            return found
        name = name_in(entry.base)
        beside_lai = names.find_time(entry.base, "dmy") in named
        if name is None and (beside_lai or _OTHER_LAYER.search(entry.base)):
            return found
        name = name or name_in(entry.name.split("/")[-2])
        if name is None:
            request.notes.append("Took the files' unnamed bands for LAI.")
            name = "lai"
        return [name] * len(labels)

    found = files.collect([[entry] for entry in images if entry.suffix != ".xml"], roles, request)
    scenes = grids.locate(_pair_with_spread(found), request)
    request.settle_damage(any_left=bool(scenes))
    if not scenes and (request.outside or not held):
        raise request.nothing_found()
    variables = _observed([name for scene in scenes for name in scene.bands], sorted(held), request)
    grid = grids.common_grid(scenes, request)

    def prepare(scene: Scene, name: str) -> Quantity | None:
        if (band := scene.bands.get(name)) is None:
            return None
        raster = band.raster
        packing = (scale, 0.0) if scale else (raster.scales[band.index - 1], raster.offsets[band.index - 1])
        prepared = quantity(name, packing, raster.nodata, dict(raster.tags).get("UNITS", ""), request)
        windows = samples.windows((grid.height, grid.width), stack.footprint(scene, grid))
        blocks = (Block(grid.transform, stack.grid_crs(grid), each, request.skip_damaged) for each in windows)
        taken = (samples.without_nodata(block.read({name: band})[name], raster.nodata) for block in blocks)
        return prepared.checked(taken, request)

    absent = [0.0 if name.endswith("_bias") else np.nan for name in variables]
    layers = [_Observed(scene, [prepare(scene, name) for name in variables], absent) for scene in scenes]
    return stack.lazy_stack(
        layers, variables, grid, request, chunks, merge=partial(merge_day, variables=variables)
    )


def _pair_with_spread(scenes: Sequence[Scene]) -> list[Scene]:
    """Join the files of one date and place that hold different variables."""
    joined: dict[tuple[Any, ...], list[Scene]] = {}
    for scene in sorted(scenes, key=lambda scene: scene.name):
        raster = grids.main_raster(scene)
        alike = joined.setdefault((scene.time, raster.crs, raster.transform, raster.shape), [])
        for position, other in enumerate(alike):
            if not other.bands.keys() & scene.bands.keys():
                alike[position] = Scene(other.name, other.time, {**other.bands, **scene.bands})
                break
        else:
            alike.append(scene)
    return [scene for alike in joined.values() for scene in alike]
