"""One task a chunk: `apply_ufunc` hands a block to the area, which cuts it into cells, and each cell to a job."""

import math
import operator
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Protocol

import dask.array
import numpy as np
import xarray as xr
from dask.base import tokenize

from rasterda.engine.cells import Area
from rasterda.engine.layers import FLAG, Layer
from rasterda.models.contract import Model
from rasterda.site import Array, Site
from rasterda.variables import Flag

SECONDS_A_CHUNK = 4.0  # what a kill may cost a core
BYTES_A_CHUNK = 300e6  # of inputs and results
MOST_CHUNKS = 2500  # keeps a tile's graph small; larger areas get longer tasks
PLOTS_A_CHUNK = 256


class Job(Protocol):
    """What is done at each cell. Inputs are float32 (row, pixel), with one row a date if they have dates."""

    layers: list[Layer]
    dates: Array
    seconds_a_pixel: float

    def wanted(self, inputs: Sequence[Array], pixels: int) -> Array:
        """Which pixels have what the job needs."""

    def solve(self, model: Model, site: Site, inputs: Sequence[Array], pixels: int) -> Mapping[str, Array]:
        """Each layer and the flag, as (row, pixel) or (pixel,)."""


@dataclass(frozen=True)
class _Work:
    area: Area
    job: Job
    keys: int
    dated: bool  # the inputs have a last axis of dates


def _solve_block(held: Array, *arrays: Array) -> tuple[Array, ...]:
    work: _Work = np.asarray(held).item()
    job, keys, given = work.job, arrays[: work.keys], arrays[work.keys :]
    shape = np.broadcast_shapes(
        *map(np.shape, keys), *(a.shape[:-1] if work.dated else a.shape for a in given)
    )
    size = math.prod(shape)
    leading = [np.moveaxis(a, -1, 0) if work.dated else np.broadcast_to(a, shape)[np.newaxis] for a in given]
    inputs = [np.ascontiguousarray(array, np.float32).reshape(len(array), size) for array in leading]

    layers = [*job.layers, FLAG]
    results = {
        layer.name: np.full((len(job.dates) if layer.timed else 1, size), layer.fill, layer.dtype)
        for layer in layers
    }
    for cell in work.area.cells(shape, job.wanted(inputs, size), *keys):
        if cell.model is None or cell.site is None:
            results["flag"][0, cell.pixels] = cell.flag
            continue
        here = [array.take(cell.pixels, axis=1) for array in inputs]
        try:
            solved = job.solve(cell.model, cell.site, here, len(cell.pixels))
        except (ArithmeticError, np.linalg.LinAlgError):
            solved = {"flag": np.array(Flag.FAILED)}
        for name in solved.keys() & results.keys():
            for target, row in zip(results[name], np.atleast_2d(solved[name])):
                target[cell.pixels] = row
    return tuple(
        np.moveaxis(results[layer.name].reshape(len(job.dates), *shape), 0, -1)
        if layer.timed
        else results[layer.name].reshape(shape)
        for layer in layers
    )


def pixel_chunks(source: xr.DataArray, most_pixels: float, room: float) -> dict[str, int]:
    """Halve the source's chunks until a task is short, or join them until there are few and each is worth a task.

    `room` is how many pixels fit in memory.
    """
    sizes = {axis: source.sizes[axis] for axis in ("y", "x")}
    chunks = {axis: max(source.chunksizes.get(axis, (size,))) for axis, size in sizes.items()}
    least = min(math.prod(sizes.values()) / MOST_CHUNKS, room / 2)
    while math.prod(chunks.values()) > max(min(most_pixels, room), 2 * least, 1):
        longer = max(chunks, key=lambda axis: chunks[axis])
        chunks[longer] = -(-chunks[longer] // 2)
    while math.prod(chunks.values()) < min(least, 256**2) and math.prod(sizes.values()) > 256**2:
        shorter = min((axis for axis in chunks if chunks[axis] < sizes[axis]), key=lambda axis: chunks[axis])
        chunks[shorter] = min(2 * chunks[shorter], sizes[shorter])
    return chunks


def _with_dates_inside(cube: xr.DataArray, place: Sequence[str]) -> xr.DataArray:
    """An array over `place` whose blocks have the dates as a further, last axis.

    dask would copy each block to join its one chunk of a core dimension, and turn it over in memory.
    """
    data, axes = cube.transpose(*place, "time").data, tuple(range(len(place)))
    meta = np.empty((0,) * len(axes), data.dtype)
    blocks = dask.array.blockwise(operator.itemgetter(0), axes, data, (*axes, len(axes)), meta=meta)
    return xr.DataArray(blocks, dims=place)


def apply(
    area: Area,
    keys: Sequence[xr.DataArray],
    job: Job,
    inputs: Sequence[xr.DataArray],
    like: xr.Dataset | xr.DataArray,
    token: object,
) -> xr.Dataset:
    """The job's layers over the area, lazily unless it is one point. `token` holds all that the two were made of."""
    dated = any("time" in array.dims for array in inputs)
    place = [dim for dim in ("y", "x", "plot") if dim in like.dims]
    arrays = [*keys, *(array.drop_vars(list(array.coords)) for array in inputs)]
    held = np.empty((), object)
    held[()] = _Work(area, job, len(keys), dated)
    work = xr.DataArray(held)
    if place:
        chunks = {"plot": PLOTS_A_CHUNK}
        if "x" in place:
            rows = sum(array.sizes.get("time", 1) for array in inputs)
            rows += sum(len(job.dates) if layer.timed else 1 for layer in job.layers)
            grids = [
                a
                for a in (*inputs, *getattr(like, "data_vars", {0: like}).values())
                if {"y", "x"} <= set(a.dims)
            ]
            source = grids[0] if grids else like["y"] + like["x"]
            chunks = pixel_chunks(source, SECONDS_A_CHUNK / job.seconds_a_pixel, BYTES_A_CHUNK / (4 * rows))
        arrays = [a.chunk({dim: chunks.get(str(dim), -1) for dim in a.dims}) if a.ndim else a for a in arrays]
        if dated:
            arrays[len(keys) :] = [_with_dates_inside(cube, place) for cube in arrays[len(keys) :]]
        # As a key of the graph, it reaches each worker once and not with every task.
        work = xr.DataArray(dask.array.from_array(held, chunks=(), name=f"drivers-{tokenize(token)}"))

    layers = [*job.layers, FLAG]
    outputs = xr.apply_ufunc(
        _solve_block,
        work,
        *arrays,
        input_core_dims=[[]] * (1 + len(keys)) + [["time"] if dated and not place else []] * len(inputs),
        output_core_dims=[["output_time"] if layer.timed else [] for layer in layers],
        dask="parallelized",
        dask_gufunc_kwargs={
            "output_sizes": {"output_time": len(job.dates)} if any(v.timed for v in layers) else {},
            # Without it dask hashes uninitialised memory, and a script could not resume in another process.
            "meta": tuple(np.empty(0, layer.dtype) for layer in layers),
        },
        keep_attrs=False,
    )
    maps = xr.Dataset(
        {layer.name: output.assign_attrs(layer.attrs) for layer, output in zip(layers, outputs)}
    )
    if "output_time" in maps.dims:
        maps = maps.rename(output_time="time").assign_coords(time=job.dates.astype("datetime64[ns]"))
        maps = maps.transpose("time", ...)
    kept = {
        name: c.variable for name, c in like.coords.items() if set(c.dims) <= set(place) and name != "time"
    }
    return maps.transpose(..., *place).assign_coords(kept)
