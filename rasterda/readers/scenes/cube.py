"""NetCDF files, Zarr stores and xarray objects, in any chunking, as blocks of all dates."""

import datetime as dt
import warnings
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import dask
import dask.array as da
import numpy as np
import xarray as xr
from dask.base import tokenize
from odc.geo.geobox import GeoBox

from rasterda.errors import InputError
from rasterda.readers import storage
from rasterda.readers.scenes import cube_layout, files, names, safe, samples, stack
from rasterda.readers.scenes import grid as grids
from rasterda.readers.scenes.scene import Claim, Request, digest, group_by_day
from rasterda.readers.storage import Entry

SUFFIXES = (".nc", ".nc4", ".netcdf", ".cdf")
MAX_REMOTE_NETCDF_BYTES = 2**29
_NAME_KEYS = ("s2:product_uri", "productid", "id")
_BASELINE_KEYS = ("s2:processing_baseline", "processing:version", "processing_baseline")


@dataclass(frozen=True)
class _Retrying:
    """A variable on disk, read again if a read fails."""

    variable: xr.Variable = field(repr=False)
    source: str
    shape: tuple[int, ...]
    dtype: np.dtype
    ndim = 3

    def __getitem__(self, key: Any) -> np.ndarray:
        return storage.with_retries(lambda _: self.variable[key].values, self.source)


@dataclass(frozen=True)
class Cube:
    data: xr.Dataset
    grid: GeoBox
    source: str
    token: str

    @property
    def variables(self) -> dict[str, xr.Variable]:
        return {str(name): array.variable for name, array in self.data.data_vars.items()}

    @property
    def times(self) -> list[dt.datetime]:
        return self.data["time"].values.astype("datetime64[s]").tolist()

    def _property(self, keys: Iterable[str], step: int) -> str | None:
        for key in keys:
            if key in self.data.coords:
                values = np.ravel(self.data[key].values)
                return str(values[step if values.size > 1 else 0])
            if key in self.data.attrs:
                return str(self.data.attrs[key])
        return None

    def name(self, step: int) -> str:
        named = self._property([key for key in _NAME_KEYS if key in self.data.coords], step)
        return named or str(self.data["time"].values[step].astype("datetime64[s]"))

    def preference(self, step: int) -> tuple[float, str]:
        """Of two steps on one day, the one that sorts first is used where both have data."""
        return -names.version_of(self.name(step))[0], self.name(step)

    def nodata(self, name: str) -> float | None:
        attributes = self.variables[name].attrs
        for key in ("_FillValue", "missing_value", "nodata"):
            value = np.ravel(attributes.get(key, []))
            if value.size and value.dtype.kind in "iuf" and not np.isnan(value[0]):
                return value[0].item()
        return None

    def packing(self, name: str) -> tuple[float, float]:
        """The scale and offset that a variable's attributes state."""
        return _packing(self.variables[name])

    def claim(self, name: str, step: int) -> Claim:
        claim = files.claim_of_tags(*self.packing(name), "the cube's attributes")
        if self._property(["earthsearch:boa_offset_applied"], step) in ("True", "1"):
            return Claim(claim.scale, 0.0, "the catalogue")
        baseline = names.baseline_of(self._property(_BASELINE_KEYS, step))
        if claim.offset is None and baseline:
            return replace(safe.claim_of_baseline(baseline), scale=claim.scale)
        return claim

    def window(
        self, variables: Sequence[str], steps: Sequence[int], window: grids.Window
    ) -> list[np.ndarray]:
        """Stored values as float32, with NaN for declared no-data."""
        key = (list(steps), *(slice(span.start, span.stop) for span in window))
        parts = [self.variables[name][key] for name in variables]
        loaded = storage.with_retries(
            lambda _: dask.compute(*(part.data if part.chunks else part.values for part in parts)),
            self.source,
        )
        return [samples.without_nodata(values, self.nodata(name)) for name, values in zip(variables, loaded)]

    def lazy(self, variables: Sequence[str], chunks: grids.Chunks) -> list[da.Array]:
        """The variables in the same blocks, each of all dates."""
        chosen = [self.variables[name] for name in variables]
        pixel_bytes = len(self.times) * sum(4 + variable.dtype.itemsize for variable in chosen)
        block = (-1, *grids.choose_block(chosen[0].shape[1:], _stored_block(chosen[0]), pixel_bytes, chunks))
        return [
            variable.data.rechunk(block)
            if variable.chunks
            else _lazily(variable, block, self.source, digest(self.token, name))
            for name, variable in zip(variables, chosen)
        ]

    def combine(
        self, compose: Callable[..., np.ndarray], arrays: Sequence[da.Array], count: int, days: int
    ) -> Any:
        """Apply `compose` to each block of the arrays; it gives (variable, day, y, x)."""
        pairs = [item for array in arrays for item in (array, "tyx")]
        combined = da.blockwise(
            compose,
            "vtyx",
            *pairs,
            new_axes={"v": count},
            adjust_chunks={"t": days},
            meta=np.empty((0,) * 4, np.float32),
            token="read-cube",
        )
        return stack.split_variables(combined)

    def as_dataset(self, arrays: Mapping[str, Any], days: Iterable[dt.date]) -> xr.Dataset:
        dataset = stack.as_dataset(arrays, days, self.grid)
        # The cube's own labels, to the last bit, so that the result lines up with it.
        exact = {axis: self.data[axis].values for axis in "yx" if self.data[axis].dtype == np.float64}
        return dataset.assign_coords(
            {axis: (axis, values, dataset[axis].attrs) for axis, values in exact.items()}
        )


def _stored_block(variable: xr.Variable) -> tuple[int, int]:
    if variable.chunks:
        return max(variable.chunks[1]), max(variable.chunks[2])
    preferred = {
        str(dim).lower(): size for dim, size in variable.encoding.get("preferred_chunks", {}).items()
    }
    rows, columns = (
        next((preferred[word] for word in cube_layout.AXES[axis] if word in preferred), default)
        for axis, default in (("y", 1), ("x", variable.shape[2]))
    )
    return rows, columns


def _lazily(variable: xr.Variable, block: tuple[int, ...], source: str, token: str) -> da.Array:
    return da.from_array(
        _Retrying(variable, source, variable.shape, variable.dtype),
        chunks=block,
        name=f"open-cube-{digest(token, block)}",
        meta=np.empty((0, 0, 0), variable.dtype),
    )


def _packing(variable: xr.Variable) -> tuple[float, float]:
    def number(keys: Sequence[str], default: float) -> float:
        for key in keys:
            value = np.ravel(variable.attrs.get(key, []))
            if value.size and value.dtype.kind in "iuf" and np.isfinite(value[0]):
                return float(str(value[0]))  # a float32 0.0001 stays 0.0001
        return default

    return number(("scale_factor", "scale"), 1.0) or 1.0, number(("add_offset", "offset"), 0.0)


def open_cube(sources: Sequence[Entry | xr.Dataset | xr.DataArray], request: Request) -> Cube:
    """One cube from one or more of the same grid, cut to the bounds and dates."""
    parts, stamps = [], []
    opened: xr.Dataset | xr.DataArray
    for source in sources:
        if isinstance(source, Entry):
            name, opened = source.name, _open(source)
            stamps.append(source.record)
        else:
            name, opened = request.source, source
        part, crs = cube_layout.standardise(opened, name, request)
        if not isinstance(source, Entry):
            on_disk = storage.local_entry(str(source.encoding.get("source", "")))
            stamps.append(tokenize(part, on_disk.stamp if "source" in source.encoding else ""))
        parts.append((part, cube_layout.grid_of(part, crs, name), name))
    request.stamps += stamps
    token = digest(stamps, request.source, request.bounds, request.start, request.end)
    data, grid = _join(parts, token) if len(parts) > 1 else parts[0][:2]
    wanted = [step for step, time in enumerate(Cube(data, grid, "", "").times) if request.wants(time)]
    if not wanted:
        raise request.nothing_found()
    if len(wanted) < data.sizes["time"]:
        data = data.isel(time=wanted)
    if request.bounds:
        crs = stack.grid_crs(grid)
        area = grids.cover(grid.transform, grids.project(request.bounds, "EPSG:4326", crs))
        rows, columns = grids.overlap(area, (range(grid.height), range(grid.width)))
        if not rows or not columns:
            raise grids.outside_bounds(request, grids.project(grid.boundingbox.bbox, crs, "EPSG:4326"))
        y, x = slice(rows.start, rows.stop), slice(columns.start, columns.stop)
        data, grid = data.isel(y=y, x=x), grid[y, x]
    grids.check_size((grid.height, grid.width), request)
    cube = Cube(data, grid, request.source, token)
    group_by_day(cube.times, request.source)
    return cube


def _join(parts: Sequence[tuple[xr.Dataset, GeoBox, str]], token: str) -> tuple[xr.Dataset, GeoBox]:
    """Cubes of different dates, or of different bands."""
    first, grid, first_name = parts[0]
    series: dict[tuple[str, ...], list[xr.Dataset]] = {}
    for position, (part, own, name) in enumerate(parts):
        if own.shape != grid.shape or own.crs != grid.crs or not own.transform.almost_equals(grid.transform):
            raise InputError(f"{name} and {first_name} are on different grids. Open one, or put them on one.")
        lazy = {}
        for key, array in part.data_vars.items():
            if key in first and _packing(array.variable) != _packing(first[key].variable):
                raise InputError(
                    f"{name} and {first_name} store {key} with different scales. Merge them first."
                )
            variable = array.variable
            block = (
                -1,
                *grids.choose_block(
                    variable.shape[1:], _stored_block(variable), 12 * len(parts) * len(part.time)
                ),
            )
            values = (
                variable.data
                if variable.chunks
                else _lazily(variable, block, name, digest(token, position, key))
            )
            lazy[key] = (variable.dims, values, variable.attrs)
        series.setdefault(tuple(sorted(map(str, lazy))), []).append(part.assign(lazy))
    try:
        joined = [
            xr.concat(same, "time", coords="different", compat="equals", join="override")
            for same in series.values()
        ]
        return xr.merge(joined, join="outer", compat="override", combine_attrs="override"), grid
    except ValueError as error:
        raise InputError(
            f"{first_name} and the cubes beside it cannot be joined ({error}). Merge them first."
        ) from None


def _open(entry: Entry) -> xr.Dataset:
    def read(_: int) -> xr.Dataset:
        options: dict[str, Any] = {"mask_and_scale": False, "decode_timedelta": False, "cache": False}
        if entry.is_store:
            store = entry.path
            options |= storage.zarr_options(store)
            consolidated = None if store.startswith("http") else False
            return xr.open_dataset(store, engine="zarr", consolidated=consolidated, **options)
        if not storage.is_remote(entry.path):
            _check_classic(entry)
            return xr.open_dataset(entry.path, engine="netcdf4", **options)
        return _open_remote_netcdf(entry, options)

    return _unpacked(storage.with_retries(read, entry.path))


def _check_classic(entry: Entry) -> None:
    """Let scipy walk a classic NetCDF file first.

    The C library reads zeros past the end of a cut one, and allocates whatever a garbled header asks.
    """
    from scipy.io import netcdf_file

    if storage.read_start(entry.path, 4) not in (b"CDF\x01", b"CDF\x02"):
        return
    with warnings.catch_warnings(action="ignore"):  # of the memory map that a failure leaves open
        try:
            netcdf_file(entry.path, mmap=True).close()
            return
        except (ValueError, TypeError, LookupError, OverflowError, MemoryError):
            pass
    raise InputError(f"{entry.name} is cut short or damaged. Fetch it again.")


def _open_remote_netcdf(entry: Entry, options: Mapping[str, Any]) -> xr.Dataset:
    """NetCDF cannot be read in parts from a server, so a small file is fetched whole."""
    import netCDF4

    content = storage.read_start(entry.path, MAX_REMOTE_NETCDF_BYTES + 1)
    if len(content) > MAX_REMOTE_NETCDF_BYTES:
        raise InputError(
            f"{entry.name} is a remote NetCDF file over 512 MB. Download it, or store it as Zarr."
        )
    store = xr.backends.NetCDF4DataStore(netCDF4.Dataset("cube", memory=content))
    with xr.open_dataset(store, **options) as opened:
        return opened.load()


def _unpacked(cube: xr.Dataset) -> xr.Dataset:
    """Decode general CF packing. Sentinel-2's own scale and offset are left to be checked against pixels."""
    for name, array in cube.data_vars.items():
        scale, offset = _packing(array.variable)
        usual = scale in (1, 1e-4) and offset in (0, -0.1, -1000)
        if array.dtype.kind in "iu" and ("_Unsigned" in array.attrs or not usual):
            cube[name] = xr.decode_cf(cube[[name]], decode_timedelta=False)[name].variable
    return cube
