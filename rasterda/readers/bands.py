"""Single bands of masks, soil maps and terrain: opened lazily, on their own grid or on another's."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import lru_cache, partial
from typing import Any

import dask.array as da
import fsspec
import numpy as np
import xarray as xr
from dask.base import tokenize
from odc.geo.crs import CRS
from odc.geo.geobox import GeoBox
from odc.geo.xr import xr_coords

from rasterda.errors import InputError
from rasterda.lookup import CellFinder, apply
from rasterda.readers.gdal import gdal_path, open_raster
from rasterda.readers.paths import explained, find_files, fingerprint, suffix
from rasterda.readers.storage import zarr_options
from rasterda.readers.text import is_url, label
from rasterda.site import Array

CUBE_SUFFIXES = (".nc", ".nc4", ".zarr")
RASTER_SUFFIXES = (".tif", ".tiff", ".vrt", ".img", ".asc", ".jp2", *CUBE_SUFFIXES)
MAX_SIDE = 5_000_000  # cells; the equator at 10 m has four million
MAX_BANDS = 1000
_WINDOW_CELLS = 2**22  # read at a time
_SAMPLE_SIDE = 512


@dataclass(frozen=True)
class Band:
    """One 2-D layer of a file. `read(rows, columns)` gives floats, scaled, with NaN for no data."""

    path: str
    name: str  # its description or variable, maybe ""
    unit: str
    dtype: np.dtype
    grid: GeoBox  # whose CRS may be None
    read: Callable[[slice, slice], Array]
    fingerprint: str

    def sample(self, window: tuple[slice, slice] | None = None) -> Array:
        """The valid values of a small band or window, or those of patches spread over a large one."""
        spans = window or (slice(0, self.grid.height), slice(0, self.grid.width))
        for count in (1, 3, 9):
            patches = [_patches(span, count) for span in spans]
            values = np.concatenate([self.read(r, c).ravel() for r in patches[0] for c in patches[1]])
            values = values[np.isfinite(values)]
            if np.count_nonzero(values) > 1000 or self.is_sampled_whole(spans):
                break
        return values

    def is_sampled_whole(self, window: tuple[slice, slice] | None = None) -> bool:
        spans = window or (slice(0, self.grid.height), slice(0, self.grid.width))
        return all(_patches(span, 1) == [span] for span in spans)

    def lazy(self, dtype: Any = np.float32) -> xr.DataArray:
        """The values on the band's own grid."""
        side = max(
            1024, -(-max(self.grid.shape) // 2**17) * 1024
        )  # a world map must not take a million tasks
        data = da.from_array(
            _Windows(self.read, self.grid.shape.yx, dtype),
            chunks=side,
            name=f"band-{tokenize(self.fingerprint, self.name, self.read, dtype)}",
            fancy=False,
            meta=np.empty((0, 0), dtype),
        )
        return xr.DataArray(data, xr_coords(self.grid, dims=("y", "x")), ("y", "x"))

    def on(self, like: Any, convert: Callable[[Array], Array], dtype: Any) -> xr.DataArray:
        """`convert` of the value under each pixel centre of `like`, lazily and in its chunks."""
        grid, chunks = grid_of(like)
        finder = CellFinder(self.grid.crs, self.grid.transform, self.grid.shape.yx)
        block = partial(_resample_block, self.read, finder, self.grid.width, grid, convert)
        rows, columns = (da.arange(size, chunks=(cuts,)) for size, cuts in zip(grid.shape.yx, chunks))
        data = da.blockwise(
            block, "yx", rows, "y", columns, "x", meta=np.empty((0, 0), dtype), token="overlay"
        )
        return on_grid(data, like).assign_attrs(source=label(self.path), fingerprint=self.fingerprint)

    def window(self, like: Any) -> tuple[slice, slice]:
        """The rows and columns under `like`."""
        finder = CellFinder(self.grid.crs, self.grid.transform, self.grid.shape.yx)
        if (window := finder.window(grid_of(like)[0])) is None:
            raise InputError(f"{label(self.path)} does not reach the area. Check its place and its CRS.")
        return window


def grid_of(like: Any) -> tuple[GeoBox, tuple[tuple[int, ...], ...]]:
    """The grid of a cube, and its chunks along y and x."""
    grid = like.odc.geobox
    if grid is None or grid.crs is None:
        raise InputError(f"{like.attrs.get('source', 'The observations')}: no CRS, so no area can be placed.")
    sizes = zip(like.odc.spatial_dims, grid.shape.yx)
    return grid, tuple(tuple(like.chunksizes.get(dim, (size,))) for dim, size in sizes)


def on_grid(data: Any, like: Any) -> xr.DataArray:
    dims = like.odc.spatial_dims
    coords = {name: like.coords[name].variable for name in dims if name in like.coords}
    reference = xr_coords(like.odc.geobox)["spatial_ref"].variable
    coords["spatial_ref"] = like.coords["spatial_ref"].variable if "spatial_ref" in like.coords else reference
    return xr.DataArray(data, coords, dims, name="layer")


def open_bands(path: str, crs: Any = None) -> list[Band]:
    """Every band or 2-D variable of a file. `crs` replaces the file's own."""
    digest = fingerprint([path])
    with explained(path, "a raster"):
        bands = list((_variables if suffix(path) in CUBE_SUFFIXES else _gdal_bands)(path, crs, digest))
    if not bands:
        raise InputError(f"{label(path)} holds no raster with x and y. Save the layer as a GeoTIFF.")
    return bands


def only_band(source: Any, crs: Any = None, like: Any = None) -> Band:
    """The one band of a mask, a map of classes or dates, or a terrain model. `like` may lend its CRS."""
    paths = find_files(source, RASTER_SUFFIXES)
    bands = open_bands(paths[0], crs)
    if len(paths) > 1 or len(bands) > 1:
        raise InputError(
            f"{label(paths[0])} is not the only band or file. Save the layer as a raster of its own."
        )
    own = bands[0].grid
    if own.crs is None and like is not None:
        grid = grid_of(like)[0]
        if own.shape == grid.shape and own.transform.almost_equals(
            grid.transform, abs(grid.transform.a) / 1e3
        ):
            return replace(bands[0], grid=grid)
    if own.crs is None:
        raise InputError(f"{label(paths[0])} has no CRS. Assign one in a GIS, or with `gdal_edit -a_srs`.")
    return bands[0]


def _grid(path: str, shape: tuple[int, int], transform: Any, crs: Any, count: int) -> GeoBox:
    if max(shape) > MAX_SIDE or count > MAX_BANDS:
        raise InputError(
            f"{label(path)} is past the limit of {MAX_SIDE:,} cells a side or {MAX_BANDS} bands. Cut it down."
        )
    if transform is None or transform.is_degenerate or not np.isfinite(transform[:6]).all():
        raise InputError(f"{label(path)} has no place on the map. Export it again with its georeferencing.")
    grid = GeoBox(shape, transform, shared_crs(str(crs)) if crs else None)
    known = grid.crs is not None and (grid.crs.projected or grid.crs.geographic)
    return grid if known else GeoBox(shape, transform, None)


@lru_cache(maxsize=32)
def shared_crs(text: str) -> CRS:
    """One object for all bands, since each searches the EPSG database once, and slowly for Homolosine."""
    return CRS(text)


def _gdal_bands(path: str, crs: Any, digest: str) -> Iterator[Band]:
    with open_raster(gdal_path(path), pixels_only=False) as file:
        placed = None if file.transform.is_identity and not file.crs else file.transform
        grid = _grid(path, file.shape, placed, crs or (file.crs and file.crs.to_wkt()), file.count)
        for number, name, unit, dtype in zip(file.indexes, file.descriptions, file.units, file.dtypes):
            if file.colorinterp[number - 1].name != "alpha":
                unit = unit or file.tags(number).get("units") or file.tags().get("units", "")
                yield Band(
                    path, name or "", unit, np.dtype(dtype), grid, partial(_read, path, number), digest
                )


def _read(path: str, number: int, rows: slice, columns: slice) -> Array:
    with explained(path, "a raster"), open_raster(gdal_path(path), pixels_only=True) as file:
        window = (rows.start, rows.stop), (columns.start, columns.stop)
        values = file.read(number, window=window, masked=True).astype(float).filled(np.nan)
        scale, offset = file.scales[number - 1], file.offsets[number - 1]
    return values if (scale, offset) == (1, 0) else values * scale + offset


def _variables(path: str, crs: Any, digest: str) -> Iterator[Band]:
    options: dict[str, Any] = {"decode_coords": "all", "decode_timedelta": False, "cache": False}
    if suffix(path) == ".zarr":
        cube = xr.open_dataset(path, engine="zarr", consolidated=False, **options, **zarr_options(path))
    else:
        local = fsspec.open_local(f"simplecache::{path}") if is_url(path) else path
        cube = xr.open_dataset(local, engine="netcdf4", **options)
    for name, variable in cube.data_vars.items():
        own = variable.odc.geobox if variable.ndim >= 2 else None
        if own is None:
            continue
        dims = variable.odc.spatial_dims
        others = [dim for dim in variable.dims if dim not in dims]
        counts = [variable.sizes[dim] for dim in others]
        in_degrees = "EPSG:4326" if str(dims[0]).lower() in ("lat", "latitude") else None
        grid = _grid(path, own.shape.yx, own.transform, crs or own.crs or in_degrees, int(np.prod(counts)))
        unit = "days since 1970-01-01" if variable.dtype.kind == "M" else variable.attrs.get("units", "")
        for position in np.ndindex(*counts):
            layer = variable.isel(dict(zip(others, position)))
            if "top" in layer.coords and "bottom" in layer.coords:
                tags = [f"{float(layer['top']):g}-{float(layer['bottom']):g}cm"]
            else:
                tags = [str(layer[dim].values) for dim in others]
            read = partial(_read_variable, path, layer.variable.transpose(*dims))
            yield Band(path, "_".join([str(name), *tags]), str(unit), variable.dtype, grid, read, digest)


def _read_variable(path: str, variable: xr.Variable, rows: slice, columns: slice) -> Array:
    with explained(path, "a raster"):
        values = variable[rows, columns].values
    if values.dtype.kind == "M":
        return (values - np.datetime64("1970-01-01")) / np.timedelta64(1, "D")
    return values.astype(float)


def _patches(span: slice, count: int) -> list[slice]:
    size = span.stop - span.start
    side = 2 * _SAMPLE_SIDE if count == 1 else _SAMPLE_SIDE // 2
    if size <= side * count:
        return [span]
    middles = span.start + (np.arange(count) + 0.5) * size / count
    return [slice(int(middle) - side // 2, int(middle) + side // 2) for middle in middles]


class _Windows:
    """What dask needs of an array, so that it can merge a later cut into the read."""

    ndim = 2

    def __init__(self, read: Callable[[slice, slice], Array], shape: tuple[int, int], dtype: Any) -> None:
        self._read, self.shape, self.dtype = read, shape, np.dtype(dtype)

    def __getitem__(self, key: tuple[Any, Any]) -> Array:
        wanted = [np.arange(size)[part] for size, part in zip(self.shape, key)]
        if not all(cells.size for cells in wanted):
            return np.empty(wanted[0].shape + wanted[1].shape, self.dtype)
        values = self._read(*(slice(int(cells.min()), int(cells.max()) + 1) for cells in wanted))
        with np.errstate(over="ignore"):
            return values[wanted[0] - wanted[0].min()][..., wanted[1] - wanted[1].min()].astype(self.dtype)


def _resample_block(
    read: Any, finder: CellFinder, width: int, grid: GeoBox, convert: Any, rows: Array, columns: Array
) -> Array:
    x, y = apply(grid.transform, columns[None, :] + 0.5, rows[:, None] + 0.5)
    return convert(_pick(read, finder.find(x, y, grid.crs), width))


def _pick(read: Any, cells: Array, width: int) -> Array:
    """The values of these cells. A much finer raster is read in parts."""
    values = np.full(cells.shape, np.nan)
    inside = cells >= 0
    if not inside.any():
        return values
    rows, columns = np.divmod(cells[inside], width)
    top, bottom, left, right = (int(end) for end in (rows.min(), rows.max(), columns.min(), columns.max()))
    if (bottom - top + 1) * (right - left + 1) > _WINDOW_CELLS:
        axis = int(np.argmax(cells.shape))
        return np.concatenate([_pick(read, half, width) for half in np.array_split(cells, 2, axis)], axis)
    values[inside] = read(slice(top, bottom + 1), slice(left, right + 1))[rows - top, columns - left]
    return values
