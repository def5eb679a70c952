"""The soil profile under each pixel."""

from typing import Any

import numpy as np
import odc.geo.xr  # noqa: F401  (the .odc accessor)
import xarray as xr
from odc.geo.geobox import GeoBox

from rasterda.errors import InputError
from rasterda.forcing.profiles import assumptions, complete_profiles
from rasterda.lookup import CellFinder
from rasterda.site import Array, Soil
from rasterda.variables import SOIL

_CARRIED_BYTES = 64 * 2**20  # a larger soil map stays lazy, and each block reads its own window
_SAMPLE = 256  # cells a side, of a lazy map, from which the notes are taken
# Where a stack of rasters ends says which files were fetched, not where roots stop.
_SHALLOW_MAP, _EXTENDED_TO = 100.0, 150.0  # cm


def _default_loam() -> Soil:
    bottom = np.array([15.0, 30.0, 60.0, 100.0, 150.0])
    (loam,) = complete_profiles(bottom, {"clay": np.full((1, 5), 20.0), "silt": np.full((1, 5), 40.0)})
    assert loam is not None
    return loam


DEFAULT_LOAM = _default_loam()
_DEFAULT_NOTE = (
    "No soil is given: a loam of 20 % clay and 40 % silt is assumed, 150 cm deep and holding "
    f"{10 * np.dot(DEFAULT_LOAM.field_capacity - DEFAULT_LOAM.wilting_point, DEFAULT_LOAM.thickness):.0f}"
    " mm of available water."
)


class SoilSource:
    """One profile, a soil map or a map of classes, cut to the area `geobox`. Picklable."""

    def __init__(self, soil: xr.Dataset | None, geobox: GeoBox | None = None) -> None:
        self.notes = [_DEFAULT_NOTE]
        self._listed: list[Soil | None] = [DEFAULT_LOAM]  # the one profile, or one for each class
        self._map: xr.Dataset | None = None
        if soil is None:
            return
        self._name = getattr(soil, "attrs", {}).get("source", "The soil")
        self._check(soil)
        self.notes = list(soil.attrs.get("notes", []))
        layers = soil[[name for name in SOIL if name in soil]]
        if "soil_class" in soil:
            self._list(layers)
            self._place(soil[["soil_class"]], geobox)
        elif set(layers.dims) == {"layer"}:
            self._list(layers.expand_dims("profile"))
            if self._listed[0] is None:
                raise InputError(f"{self._name}: no layer has water contents or texture.")
        else:
            self._listed = []
            self._bottom = soil["bottom"].values.astype(float)
            self._place(layers, geobox)
        self.notes = list(dict.fromkeys(self.notes))

    def at(self, x: Array | None, y: Array | None, crs: Any) -> tuple[Array, list[Soil]]:
        """For points that broadcast, an index into the distinct profiles, or -1 where there is no soil."""
        if self._map is None:
            shape = np.broadcast_shapes(np.shape(x), np.shape(y))  # type: ignore[arg-type]
            return np.zeros(shape, np.int32), [soil for soil in self._listed if soil]
        if x is None or y is None or crs is None:
            raise InputError(
                f"{self._name}: a soil map needs a longitude and latitude. Or give a soil table."
            )
        cells, of_point = _distinct(self._finder.find(x, y, crs))
        inside = cells >= 0
        if not inside.any():
            return np.full(of_point.shape, -1, np.int32), []
        of_cell, candidates = self._profiles(self._read(*np.divmod(cells[inside], self._width)))
        numbers, profiles = _number(candidates)
        index = np.full(cells.size, -1, np.int32)
        index[inside] = numbers[of_cell]
        return np.asarray(index[of_point]), profiles

    def _check(self, soil: xr.Dataset) -> None:
        if not isinstance(soil, xr.Dataset) or "layer" not in soil.dims or "bottom" not in soil.variables:
            raise InputError(f"{self._name}: needs a `layer` dimension with `bottom` in cm; see open_soil.")
        if not ({"wilting_point", "field_capacity"} <= set(soil) or {"clay", "silt"} <= set(soil)):
            raise InputError(f"{self._name}: needs wilting_point and field_capacity, or clay and silt.")
        if (np.diff(soil["bottom"].transpose(..., "layer").values, prepend=0) <= 0).any():
            raise InputError(f"{self._name}: `bottom` must grow from layer to layer, in cm.")

    def _list(self, table: xr.Dataset) -> None:
        self._listed = []
        for number in range(table.sizes["profile"]):
            profile = table.isel(profile=number)
            profile = profile.isel(layer=np.isfinite(profile["bottom"].values))
            given = {str(name): _by_layer(profile, name).values[None] for name in profile.data_vars}
            self._listed += complete_profiles(profile["bottom"].values.astype(float), given)
            self.notes += assumptions(given)

    def _place(self, soil: xr.Dataset, area: GeoBox | None) -> None:
        """Keep the part of the map that the area needs."""
        grid = soil.odc.geobox
        if grid is None or grid.crs is None:
            raise InputError(f"{self._name}: the soil map has no CRS. Give it one with rio.write_crs.")
        soil = soil.rename(dict(zip(soil.odc.spatial_dims, ("y", "x"))))
        # Cells are found in the whole map, so that cutting it cannot move a pixel across an edge.
        self._finder = CellFinder(grid.crs, grid.transform, grid.shape.yx)
        self._width = grid.width
        rows, columns = self._window(grid, area)
        self._origin = rows.start, columns.start
        part = soil.isel(y=rows, x=columns).reset_coords(drop=True)
        part = part.drop_vars(list(part.coords))
        part.attrs = {}
        if part.nbytes <= _CARRIED_BYTES:
            self._map = sample = part.compute(scheduler="synchronous")
        else:
            self._map = part
            middle = {dim: max(0, (part.sizes[dim] - _SAMPLE) // 2) for dim in ("y", "x")}
            sample = part.isel({dim: slice(start, start + _SAMPLE) for dim, start in middle.items()})
        if self._listed:
            return
        self.notes += assumptions(_as_rows(sample.compute(scheduler="synchronous"), ...))
        if self._bottom[-1] < _SHALLOW_MAP:
            self.notes.append(
                f"The soil map ends at {self._bottom[-1]:g} cm: its deepest layer is taken to go on "
                f"to {_EXTENDED_TO:g} cm."
            )

    def _window(self, grid: GeoBox, area: GeoBox | None) -> tuple[slice, slice]:
        if area is None or area.crs is None:
            return slice(0, grid.height), slice(0, grid.width)
        if (window := self._finder.window(area)) is None:
            raise InputError(f"{self._name}: the soil map does not reach the area. Check its place and CRS.")
        return window

    def _read(self, rows: Array, columns: Array) -> dict[str, Array]:
        """The values of these cells, each (cell, layer), or (cell,) for classes."""
        assert self._map is not None
        rows, columns = rows - self._origin[0], columns - self._origin[1]
        rows, columns = rows.clip(0, self._map.sizes["y"] - 1), columns.clip(0, self._map.sizes["x"] - 1)
        top, left = rows.min(), columns.min()
        window = self._map.isel(y=slice(top, rows.max() + 1), x=slice(left, columns.max() + 1))
        return _as_rows(window.compute(scheduler="synchronous"), (rows - top, columns - left))

    def _profiles(self, values: dict[str, Array]) -> tuple[Array, list[Soil | None]]:
        if self._listed:
            classes, of_cell = np.unique(values["soil_class"], return_inverse=True)
            return of_cell, [self._listed[number] if number >= 0 else None for number in classes]
        table = np.ascontiguousarray(np.concatenate(list(values.values()), axis=1))
        as_bytes = table.view(np.dtype((np.void, table.shape[1] * table.itemsize))).ravel()
        _, first, of_cell = np.unique(as_bytes, return_index=True, return_inverse=True)
        given, bottom = {name: layers[first] for name, layers in values.items()}, self._bottom
        if bottom[-1] < _SHALLOW_MAP:
            bottom = np.append(bottom, _EXTENDED_TO)
            for name, layers in given.items():
                falls_with_depth = name in ("organic_carbon", "initial_nitrate", "initial_ammonium")
                given[name] = np.column_stack([layers, layers[:, -1] * (np.nan if falls_with_depth else 1)])
        return of_cell, complete_profiles(bottom, given)


def _by_layer(soil: xr.Dataset, name: Any) -> xr.Variable:
    """A variable over all the dimensions, layers last, though it may be given for only some."""
    order = [dim for dim in ("y", "x", "layer") if dim in soil.dims]
    return soil[name].variable.set_dims({dim: soil.sizes[dim] for dim in order})


def _as_rows(soil: xr.Dataset, cells: Any) -> dict[str, Array]:
    shape = (-1, soil.sizes["layer"]) if "layer" in soil.dims else (-1,)
    return {str(name): _by_layer(soil, name).values[cells].reshape(shape) for name in soil.data_vars}


def _distinct(cells: Array) -> tuple[Array, Array]:
    """np.unique with its inverse. Neighbouring pixels mostly share a cell, so only changes are sorted."""
    flat = cells.ravel()
    starts = np.flatnonzero(np.concatenate([[flat.size > 0], flat[1:] != flat[:-1]]))
    distinct, of_run = np.unique(flat[starts], return_inverse=True)
    return distinct, np.repeat(of_run, np.diff(starts, append=flat.size)).reshape(cells.shape)


def _number(candidates: list[Soil | None]) -> tuple[Array, list[Soil]]:
    """Number the profiles so that equal ones share a number, and None is -1."""
    seen: dict[tuple[bytes, ...], int] = {}
    numbers = np.full(len(candidates), -1, np.int32)
    profiles: list[Soil] = []
    for position, soil in enumerate(candidates):
        if soil is not None:
            key = tuple(b"" if values is None else values.tobytes() for values in vars(soil).values())
            numbers[position] = seen.setdefault(key, len(seen))
            if len(seen) > len(profiles):
                profiles.append(soil)
    return numbers, profiles
