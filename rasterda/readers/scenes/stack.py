"""Scenes to a lazy cube: one dask task reads all dates of a block."""

import datetime as dt
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Protocol

import dask.array as da
import numpy as np
import xarray as xr
from affine import Affine
from dask.highlevelgraph import HighLevelGraph
from odc.geo.geobox import GeoBox
from odc.geo.xr import xr_coords

from rasterda.errors import InputError
from rasterda.readers.scenes import grid as grids
from rasterda.readers.scenes.blocks import Block
from rasterda.readers.scenes.pixels import fill_gaps
from rasterda.readers.scenes.scene import Request, Scene, digest, group_by_day

_STEPS = np.float32(10_000)
_PACKED_NAN = -32768

Merge = Callable[[np.ndarray, np.ndarray], None]


class Layer(Protocol):
    """One scene, ready to be read."""

    @property
    def scene(self) -> Scene: ...

    def read(self, block: Block, out: np.ndarray) -> None:
        """Fill `out` (variable, y, x), with NaN where there is no observation."""


@dataclass(frozen=True)
class Stack:
    """The array (variable, time, y, x) that dask cuts into blocks."""

    days: Sequence[Sequence[tuple[Layer, grids.Window]]] = field(repr=False)
    transform: Affine
    crs: str
    shape: tuple[int, int, int, int]
    salvage: bool
    merge: Merge = field(repr=False)
    dtype: np.dtype
    ndim = 4

    def read(self, key: tuple[slice, ...]) -> np.ndarray:
        rows, columns = (range(*part.indices(size)) for part, size in zip(key[2:], self.shape[2:]))
        block = Block(self.transform, self.crs, (rows, columns), self.salvage)
        result = np.empty((*self.shape[:2], *block.shape), self.dtype)
        scratch = np.empty((2, self.shape[0], *block.shape), np.float32)
        packed = self.dtype != np.float32
        for step, layers in enumerate(self.days):
            target = scratch[1] if packed else result[:, step]
            touching = [layer for layer, window in layers if all(grids.overlap(window, block.window))]
            if not touching:
                target[:] = np.nan
            for position, layer in enumerate(touching):
                if position == 0:
                    _read_layer(layer, block, target)
                elif np.isnan(target).any():
                    _read_layer(layer, block, scratch[0])
                    self.merge(target, scratch[0])
            if packed:
                result[:, step] = np.fmax(np.rint(target * _STEPS), _PACKED_NAN)
        return result


def _read_layer(layer: Layer, block: Block, out: np.ndarray) -> None:
    try:
        layer.read(block, out)
    except InputError as error:
        raise InputError(
            f"Scene {layer.scene.name}: {error} Run again if the fault may pass; "
            "otherwise replace the scene or set `skip_damaged`."
        ) from None


def _part(block: np.ndarray, variable: int, top: int, bottom: int) -> np.ndarray:
    part = block[variable, :, top:bottom]
    if part.dtype == np.float32:
        return part
    values = np.divide(part, _STEPS, dtype=np.float32)
    values[part == _PACKED_NAN] = np.nan
    return values


def split_variables(array: da.Array, rows: int | None = None) -> list[da.Array]:
    """An array for each variable of (variable, time, y, x), without copies, in blocks of at most `rows`."""
    _, days, heights, widths = array.chunks
    step = rows or max(heights)
    cuts = [(i, top, min(top + step, size)) for i, size in enumerate(heights) for top in range(0, size, step)]
    chunks = days, tuple(bottom - top for _, top, bottom in cuts), widths
    arrays = []
    for variable in range(array.shape[0]):
        name = f"variable-{digest(array.name, variable, step)}"
        tasks = {
            (name, 0, k, j): (_part, (array.name, 0, 0, i, j), variable, top, bottom)
            for k, (i, top, bottom) in enumerate(cuts)
            for j in range(len(widths))
        }
        graph = HighLevelGraph.from_collections(name, tasks, dependencies=[array])  # type: ignore[arg-type, list-item]
        arrays.append(da.Array(graph, name, chunks, meta=np.empty((0, 0, 0), np.float32)))
    return arrays


def lazy_stack(
    layers: Sequence[Layer],
    variables: Sequence[str],
    grid: GeoBox,
    request: Request,
    chunks: grids.Chunks,
    *,
    merge: Merge = fill_gaps,
    whole_numbers: bool = False,
) -> xr.Dataset:
    """Mosaic the layers of each day. `whole_numbers` says that every value is a multiple of 0.0001."""
    crs = grid_crs(grid)
    # Where scenes overlap: the grid's own projection, then the latest processing, then the name.
    layers = sorted(layers, key=lambda layer: layer.scene.name)
    layers.sort(
        key=lambda layer: (grids.main_raster(layer.scene).crs == crs, layer.scene.version), reverse=True
    )
    days = group_by_day([layer.scene.time for layer in layers], request.source)
    placed = [(layer, footprint(layer.scene, grid)) for layer in layers]
    shape = (len(variables), len(days), grid.height, grid.width)

    stored = grids.stored_block([layer.scene for layer in layers], grid)
    pixel_bytes = 4 * shape[0] * shape[1]
    block = grids.choose_block(shape[2:], stored, pixel_bytes, chunks)
    # A long season in large tiles is held as 16-bit numbers, and handed on in slices of each tile.
    packed = whole_numbers and chunks is None and block[0] * block[1] * pixel_bytes > 2 * grids.BLOCK_AIM
    if packed:
        block = grids.choose_block(shape[2:], stored, pixel_bytes // 2)
    stack = Stack(
        [[placed[position] for position in sorted(positions)] for positions in days.values()],
        grid.transform,
        crs,
        shape,
        request.skip_damaged,
        merge,
        np.dtype(np.int16 if packed else np.float32),
    )
    token = digest(sorted(request.stamps), request.source, layers, variables, stack, block)
    array = da.from_array(
        stack,
        chunks=(-1, -1, *block),
        name=f"read-scenes-{token}",
        getitem=Stack.read,
        meta=np.empty((0, 0, 0, 0), stack.dtype),
        inline_array=True,
        asarray=False,
    )
    rows = block[0]
    while packed and rows % 2 == 0 and rows * block[1] * pixel_bytes > grids.BLOCK_AIM:
        rows //= 2
    return as_dataset(dict(zip(variables, split_variables(array, rows))), days, grid)


def grid_crs(grid: GeoBox) -> str:
    assert grid.crs is not None
    return str(grid.crs)


def footprint(scene: Scene, grid: GeoBox) -> grids.Window:
    covered = grids.cover(grid.transform, grids.extent(grids.main_raster(scene), grid_crs(grid)))
    return grids.overlap(covered, (range(grid.height), range(grid.width)))


def as_dataset(arrays: Mapping[str, Any], days: Iterable[dt.date], grid: GeoBox) -> xr.Dataset:
    import rioxarray  # noqa: F401 (gives the result its .rio accessor)

    coords = {**xr_coords(grid, dims=("y", "x")), "time": np.array(list(days), "datetime64[ns]")}
    attrs = {"grid_mapping": "spatial_ref"}
    return xr.Dataset({name: (("time", "y", "x"), array, attrs) for name, array in arrays.items()}, coords)
