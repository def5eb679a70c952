"""Red and near-infrared reflectance, from scenes in files or from a cube."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import partial

import dask.array as da
import numpy as np
import xarray as xr
from odc.geo.geobox import GeoBox

from rasterda.errors import InputError
from rasterda.readers import storage
from rasterda.readers.scenes import grid as grids
from rasterda.readers.scenes import names, pixels, radiometry, samples, stack
from rasterda.readers.scenes.blocks import Block
from rasterda.readers.scenes.cube import Cube
from rasterda.readers.scenes.pixels import Conversion
from rasterda.readers.scenes.samples import Sample
from rasterda.readers.scenes.scene import Request, Scene, group_by_day, some

VARIABLES = ("red", "nir")
_METRES_PER_DEGREE = 111_320

Reach = tuple[float, float] | None


@dataclass(frozen=True)
class Options:
    scale: float | None
    offset: radiometry.Offset
    cloud_buffer: float
    chunks: grids.Chunks

    def reach(self, grid: GeoBox) -> Reach:
        """The cloud buffer in rows and columns."""
        if not self.cloud_buffer:
            return None
        height, width = -grid.transform.e, grid.transform.a
        if grid.crs and grid.crs.geographic:
            height *= _METRES_PER_DEGREE
            width *= _METRES_PER_DEGREE * math.cos(math.radians(round(grid.transform.f)))
        return self.cloud_buffer / height, self.cloud_buffer / width


@dataclass(frozen=True)
class Reflectance:
    scene: Scene
    conversion: Conversion
    reach: Reach

    def read(self, block: Block, out: np.ndarray) -> None:
        bands = {role: self.scene.bands[role] for role in VARIABLES}
        scl, clear = self.scene.bands.get("scl"), None
        if scl and self.reach:
            rows, columns = (int(side) + 1 for side in self.reach)
            classes = block.grown(rows, columns).read({"scl": scl})["scl"]
            clear = pixels.is_clear(classes) & ~pixels.near_cloud(classes, self.reach)
            clear = clear[rows:-rows, columns:-columns]
        elif scl and scl.raster == bands["red"].raster:
            bands["scl"] = scl
        elif scl:
            clear = pixels.is_clear(block.read({"scl": scl})["scl"])
        if clear is not None and not clear.any():
            out[:] = np.nan
            return
        stored = block.read(bands)
        if "scl" in stored:
            clear = pixels.is_clear(stored["scl"])
        nodata = [bands[role].raster.nodata for role in VARIABLES]
        pixels.to_reflectance([stored[role] for role in VARIABLES], nodata, clear, self.conversion, out)


def from_scenes(scenes: Sequence[Scene], request: Request, options: Options) -> xr.Dataset:
    scenes = sorted(grids.locate(scenes, request), key=lambda scene: (scene.time, scene.name))
    while True:  # a scene that proves unreadable must leave no trace on the grid
        request.settle_damage(any_left=bool(scenes))
        if not scenes:
            raise request.nothing_found()
        grid = grids.common_grid(scenes, request)
        group_by_day([scene.time for scene in scenes], request.source)
        taken = _sample_scenes(scenes, grid, request)
        if not any(scene.name in request.damaged for scene in scenes):
            break
        scenes = [scene for scene in scenes if scene.name not in request.damaged]
    decisions = radiometry.calibrate(taken, options.scale, options.offset, request)
    layers = [Reflectance(s, d.conversion, options.reach(grid)) for s, d in zip(scenes, decisions)]
    whole_numbers = all(
        layer.conversion in [Conversion(radiometry.DIGITAL, offset) for offset in (-0.1, 0, 0.1)]
        and all("int" in layer.scene.bands[role].raster.dtype for role in VARIABLES)
        for layer in layers
    )
    dataset = stack.lazy_stack(layers, VARIABLES, grid, request, options.chunks, whole_numbers=whole_numbers)
    unmasked = [str(scene.time.date()) for scene in scenes if "scl" not in scene.bands]
    return _finish(dataset, taken, decisions, unmasked, request)


def _sample_scenes(scenes: Sequence[Scene], grid: GeoBox, request: Request) -> list[Sample]:
    shape, crs = (grid.height, grid.width), stack.grid_crs(grid)
    taken = [Sample(s.name, s.time, s.claim, np.dtype(s.bands["red"].raster.dtype)) for s in scenes]
    footprints = [stack.footprint(scene, grid) for scene in scenes]

    def read(scene: Scene, window: grids.Window) -> dict[str, np.ndarray]:
        # Blue only helps to find an offset that no metadata states.
        bands = {r: band for r, band in scene.bands.items() if r != "blue" or scene.claim.offset is None}
        stored = Block(grid.transform, crs, window).read(bands)
        return {role: samples.without_nodata(stored[role], bands[role].raster.nodata) for role in bands}

    def sample(position: int, places: Sequence[grids.Window] = ()) -> None:
        try:
            places = places or samples.windows(shape, footprints[position])
            samples.take(taken[position], partial(read, scenes[position]), places)
        except InputError as error:
            request.damaged[scenes[position].name] = str(error)

    remote = any(storage.is_remote(scene.bands["red"].raster.path) for scene in scenes)
    storage.in_threads(sample, range(len(scenes)), remote)
    if not request.damaged and not any(each.seen for each in taken):
        for position in sorted({0, len(scenes) // 2, len(scenes) - 1}):
            if places := samples.find_data(partial(read, scenes[position]), shape, footprints[position]):
                storage.in_threads(partial(sample, places=places), range(len(scenes)), remote)
                break
    return taken


def from_cube(cube: Cube, request: Request, options: Options) -> xr.Dataset:
    roles = _cube_roles(cube, request)
    taken = _sample_cube(cube, roles)
    decisions = radiometry.calibrate(taken, options.scale, options.offset, request)
    days = group_by_day(cube.times, request.source)
    used = [roles[role] for role in (*VARIABLES, "scl") if role in roles]
    arrays = cube.lazy(used, options.chunks)
    if len(arrays) == 3 and (reach := options.reach(cube.grid)):
        depth = {0: 0, 1: min(int(reach[0]), cube.grid.height), 2: min(int(reach[1]), cube.grid.width)}
        widened = da.map_overlap(
            _widen_clouds, arrays[2], depth=depth, boundary="none", dtype="u1", reach=reach
        )
        arrays[2] = widened.rechunk(arrays[0].chunks)
    order = [sorted(steps, key=cube.preference) for steps in days.values()]
    compose = partial(
        _compose,
        days=order,
        conversions=[decision.conversion for decision in decisions],
        nodata=[cube.nodata(name) for name in used[:2]],
    )
    both = cube.combine(compose, arrays, len(VARIABLES), len(days))
    dataset = cube.as_dataset(dict(zip(VARIABLES, both)), days)
    unmasked = [] if "scl" in roles else [str(time.date()) for time in cube.times]
    return _finish(dataset, taken, decisions, unmasked, request)


def _cube_roles(cube: Cube, request: Request) -> dict[str, str]:
    roles: dict[str, str] = {}
    if isinstance(request.bands, Mapping):
        names.check_bands(request.bands, [list(cube.variables)], request.source)
    for name, role in zip(cube.variables, names.assign_roles(list(cube.variables), request.bands)):
        if role and role != names.OTHER and (role not in roles or len(name) < len(roles[role])):
            roles[role] = name
    narrow = roles.pop("nir08", None)
    if narrow and "nir" not in roles:
        roles["nir"] = narrow
        request.notes.append("B8A is the near infrared, as the cube lacks B08.")
    if missing := [names.LABELS[role] for role in VARIABLES if role not in roles]:
        raise InputError(
            f"{request.source} has no band {' and no '.join(missing)}; it holds {some(list(cube.variables))}. "
            "Export it with both, or name them in `bands`, as in {'red': 'my_red', 'nir': 'my_nir'}."
        )
    return roles


def _sample_cube(cube: Cube, roles: Mapping[str, str]) -> list[Sample]:
    shape, dtype = (cube.grid.height, cube.grid.width), cube.variables[roles["red"]].dtype
    taken = [
        Sample(cube.name(n), time, cube.claim(roles["red"], n), dtype) for n, time in enumerate(cube.times)
    ]
    whole = range(shape[0]), range(shape[1])

    def read(steps: Sequence[int], window: grids.Window) -> dict[str, np.ndarray]:
        return dict(zip(roles, cube.window(list(roles.values()), steps, window)))

    def sample(places: Sequence[grids.Window]) -> None:
        for window in places:
            wanting = [step for step, each in enumerate(taken) if each.wants_more]
            for first in range(0, len(wanting), 100):
                stored = read(steps := wanting[first : first + 100], window)
                for position, step in enumerate(steps):
                    taken[step].add(window, {role: values[position] for role, values in stored.items()})

    sample(samples.windows(shape, whole))
    if not any(each.seen for each in taken):
        sample(samples.find_data(partial(read, sorted({0, len(taken) // 2, len(taken) - 1})), shape, whole))
    return taken


def _widen_clouds(scl: np.ndarray, reach: tuple[float, float]) -> np.ndarray:
    clear = [pixels.is_clear(plane) & ~pixels.near_cloud(plane, reach) for plane in scl]
    return np.array(clear, np.uint8).reshape(scl.shape) * np.uint8(pixels.VEGETATION)


def _compose(
    red: np.ndarray,
    nir: np.ndarray,
    scl: np.ndarray | None = None,
    *,
    days: Sequence[Sequence[int]],
    conversions: Sequence[Conversion],
    nodata: list[float | None],
) -> np.ndarray:
    result = np.empty((2, len(days), *red.shape[1:]), np.float32)
    scratch = np.empty((2, *red.shape[1:]), np.float32)
    for day, steps in enumerate(days):
        for position, step in enumerate(steps):
            clear = None if scl is None else pixels.is_clear(scl[step])
            target = scratch if position else result[:, day]
            pixels.to_reflectance([red[step], nir[step]], nodata, clear, conversions[step], target)
            if position:
                pixels.fill_gaps(result[:, day], scratch)
    return result


def _finish(
    dataset: xr.Dataset,
    taken: Sequence[Sample],
    decisions: Sequence[radiometry.Decision],
    unmasked: Sequence[str],
    request: Request,
) -> xr.Dataset:
    if unmasked:
        request.notes.append(
            f"{len(unmasked)} of {len(taken)} scenes have no SCL band ({some(sorted(set(unmasked)), 4)}): "
            "any cloud left in them is taken for ground."
        )
    if len(taken) > dataset.sizes["time"]:
        request.notes.append(
            f"Merged {len(taken)} scenes into {dataset.sizes['time']} dates, with one observation a pixel and date."
        )
    dataset["red"].attrs.update(long_name="red surface reflectance", units="1")
    dataset["nir"].attrs.update(long_name="near-infrared surface reflectance", units="1")
    return dataset.assign_attrs(request.attributes(), scenes=radiometry.record(taken, decisions, request))
