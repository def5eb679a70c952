"""An area of pixels. Its weather grid is anchored to the CRS, so no chunk or crop of the area moves a cell."""

import contextlib
from collections import Counter
from collections.abc import Iterator, Sequence
from typing import Any

import dask
import numpy as np
import odc.geo.xr  # noqa: F401  (the .odc accessor)
import pyproj
import xarray as xr

from rasterda.engine.cells import Cell, about, groups
from rasterda.engine.layers import as_day
from rasterda.engine.observed import with_axes
from rasterda.engine.records import Records, records_by_unit
from rasterda.engine.sites import Sites, Span
from rasterda.errors import InputError
from rasterda.forcing.soil import DEFAULT_LOAM, SoilSource
from rasterda.site import Array, Site
from rasterda.variables import Flag

METRES_A_DEGREE = 111_320.0
COARSEST_WEATHER = 100_000  # m; a cell has the weather of its centre
WEATHER_CELLS_AT_ONCE = 64  # bounds the memory for weather as fine as the pixel
_DEM_SAMPLES = (np.arange(5) + 0.5) / 5


def crs_of(like: xr.Dataset | xr.DataArray, what: str) -> pyproj.CRS:
    crs = like.odc.crs
    if crs is None and (stated := _stated_crs(like)) is not None:
        return stated
    if crs is None:
        raise InputError(
            f"{like.attrs.get('source', what)} has no CRS, so its pixels cannot be placed under the sun and the "
            "weather. Save it with one, or in Python give it one with .rio.write_crs('EPSG:...')."
        )
    return pyproj.CRS(crs.wkt)


def _stated_crs(like: xr.Dataset | xr.DataArray) -> pyproj.CRS | None:
    """Where xarray has left a CF grid mapping among the data variables."""
    variables = like.data_vars.values() if isinstance(like, xr.Dataset) else ()
    texts = [v.attrs[key] for v in variables for key in ("crs_wkt", "spatial_ref") if key in v.attrs]
    return pyproj.CRS(texts[0]) if texts else None


def located(like: Any) -> Any:
    """Points that were picked from a grid get the longitude and latitude of their x and y."""
    if "latitude" in like.coords or not {"x", "y"} <= set(like.coords):
        return like
    stated = [c.attrs["crs_wkt"] for c in like.coords.values() if "crs_wkt" in c.attrs]
    if not stated:
        return like
    x, y = xr.broadcast(like["x"], like["y"])
    longitude, latitude = pyproj.Transformer.from_crs(stated[0], 4326, always_xy=True).transform(
        x.values, y.values
    )
    return like.assign_coords(longitude=(x.dims, longitude), latitude=(x.dims, latitude))


def on_grid(
    layer: xr.DataArray, like: xr.Dataset | xr.DataArray, setting: str, others: bool = False
) -> xr.DataArray:
    """A layer's values in the grid's order, refused if it lies elsewhere. `others` allows other dimensions."""
    if not isinstance(layer, xr.DataArray):
        raise InputError(f"`{setting}` must be a DataArray with the dimensions y and x.")
    layer = with_axes(layer)
    if not others:
        layer = layer.squeeze([dim for dim in layer.dims if dim not in ("y", "x") and layer.sizes[dim] == 1])

    def matches(axis: str) -> bool:
        return layer.sizes[axis] == like.sizes[axis] and (
            axis not in layer.coords or np.allclose(layer[axis], like[axis], rtol=1e-9, atol=1e-7)
        )

    axes = [axis for axis in ("y", "x") if axis in layer.dims]
    layer = layer.isel({axis: slice(None, None, -1) for axis in axes if not matches(axis)})
    fits = (others or layer.ndim == len(axes) == 2) and all(map(matches, axes))
    if not fits:
        raise InputError(
            f"`{setting}` is not on the grid of the observations. Use .rio.reproject_match first."
        )
    return layer if others else xr.DataArray(layer.transpose("y", "x").data, dims=("y", "x"))


def _require_overlap(dem: xr.DataArray, bounds: Sequence[float]) -> None:
    for axis, low, high in zip("xy", bounds[:2], bounds[2:]):
        centres = dem[axis].values
        half = np.abs(np.diff(centres)).max() / 2 if len(centres) > 1 else np.inf
        if low <= high and (high < centres.min() - half or low > centres.max() + half):
            raise InputError(
                f"{dem.attrs.get('source', '`elevation`')} lies outside the area. Check its place and its CRS."
            )


def _tally(sown: Array) -> Counter[np.datetime64]:
    days, counts = np.unique(sown[~np.isnat(sown)].astype("datetime64[D]").view(np.int64), return_counts=True)
    return Counter(dict(zip(days.view("datetime64[D]"), counts.tolist())))


class Pixels:
    def __init__(
        self, like: xr.Dataset | xr.DataArray, resolution: float, elevation: xr.DataArray | None
    ) -> None:
        if not 0 < resolution <= COARSEST_WEATHER:
            raise InputError(
                f"`weather_resolution` is in metres, above 0 and up to {COARSEST_WEATHER:,}, not {resolution}."
            )
        if not {"x", "y"} <= set(like.coords):
            raise InputError(
                f"{like.attrs.get('source', 'The cube')} has no x and y coordinates. Save it with them."
            )
        if not like.sizes["y"] * like.sizes["x"]:
            raise InputError(
                "The cube has no pixels. If you cut it with .sel, note that y usually runs from north to south."
            )
        self.crs = crs_of(like, "The cube of observations")
        unit = METRES_A_DEGREE if self.crs.is_geographic else self.crs.axis_info[0].unit_conversion_factor
        self.step = resolution / unit
        self._to_degrees = pyproj.Transformer.from_crs(self.crs, 4326, always_xy=True)
        x, y = like["x"].values.astype(float), like["y"].values.astype(float)
        self.bounds = self._to_degrees.transform_bounds(x.min(), y.min(), x.max(), y.max())
        if not np.isfinite(self.bounds).all():
            raise InputError(
                f"The x and y of {like.attrs.get('source', 'the cube')} do not fit its CRS, {self.crs.name}."
            )
        self._middle = np.array([x[len(x) // 2]]), np.array([y[len(y) // 2]])
        if elevation is not None:
            if not isinstance(elevation, xr.DataArray) or not {"y", "x"} <= set(with_axes(elevation).indexes):
                raise InputError("`elevation` must be a DataArray in metres with the coordinates y and x.")
            elevation = with_axes(elevation)
            self._to_dem = pyproj.Transformer.from_crs(
                self.crs, crs_of(elevation, "`elevation`"), always_xy=True
            )
            _require_overlap(elevation, self._to_dem.transform_bounds(x.min(), y.min(), x.max(), y.max()))
        self.elevation = elevation
        self.notes: list[str] = []
        self.sowings: set[np.datetime64] = set()
        self.samples: list[tuple[Sites, Site]] = []

    def prepare(
        self,
        like: Any,
        sites: Sites,
        sowing: Any,
        soil: Any,
        mask: Any,
        fields: Any,
        management: Any,
        stages: Any,
    ) -> list[xr.DataArray]:
        """Take in the drivers, check them, and give the keys of `cells`."""
        self.sites, self.soil = sites, SoilSource(soil, like.odc.geobox)
        names = (
            [] if fields is None else [str(name) for name in getattr(fields, "attrs", {}).get("names", ())]
        )
        records, notes = records_by_unit([*names, None], management, stages, sites.as_of)
        numbers = {record: number for number, record in enumerate(dict.fromkeys(records))}
        self.records, self.record_of_field = list(numbers), np.array([numbers[record] for record in records])
        self.notes += [*sites.weather.notes, *self.soil.notes, *notes]

        if isinstance(sowing, xr.DataArray) and sowing.ndim:
            if sowing.dtype.kind != "M":
                raise InputError("A `sowing` raster must hold dates (datetime64), with NaT where unknown.")
            sown = on_grid(sowing, like, "sowing").astype("datetime64[s]")
        else:
            sown = xr.DataArray(as_day(sowing, "sowing").astype("datetime64[s]"))
        inside = xr.DataArray(True) if mask is None else on_grid(mask, like, "mask").fillna(0).astype(bool)
        field = xr.DataArray(len(names)) if fields is None else on_grid(fields, like, "fields")
        if field.dtype.kind not in "iu":
            field = field.fillna(-1).astype(np.int32)
        self._check(sown, inside & (field >= 0))
        for name, record in zip([*names, None], records):
            with about("Field", name):
                record.check_stages(min(self.sowings), max(self.sowings))
        axes = [xr.DataArray(like[axis].values.astype(float), dims=axis) for axis in ("y", "x")]
        return [*axes, sown, inside, field]

    def _check(self, sown: xr.DataArray, mapped: xr.DataArray) -> None:
        """The commonest sowing date must work. Odd ones get their pixels flagged."""
        sown = sown.where(mapped) if sown.ndim else sown
        if sown.chunks is None:
            tally = _tally(sown.values)
        else:
            tally = sum(dask.compute(*map(dask.delayed(_tally), sown.data.to_delayed().ravel())), Counter())
        days = sorted(tally)
        if not days and not mapped.any():
            raise InputError(
                "No pixel's centre lies inside the mask and the fields. Check their place, and lower any `buffer`."
            )
        if not days:
            raise InputError("`sowing` has no date inside the area. Check its extent and its no-data value.")
        self.sowings = set(days)
        commonest = days.index(max(days, key=tally.__getitem__))
        self._sample(days[commonest])
        for from_the_end in (days[:commonest], days[:commonest:-1]):
            for sowing in from_the_end:
                with contextlib.suppress(InputError):
                    self._sample(sowing)
                    break

    def _sample(self, sowing: np.datetime64) -> None:
        span = self.sites.span(sowing)
        longitude, latitude = self._degrees(*(np.floor(axis / self.step) for axis in self._middle))
        series = self.sites.series(span, longitude, latitude, np.array([np.nan]))
        soil = (self.soil.at(*self._middle, self.crs)[1] or [DEFAULT_LOAM])[0]
        site = self.sites.site(span, series, 0, latitude[0], soil, self.records[self.record_of_field[-1]])
        if site is None:
            raise InputError(f"{self.sites.weather.name} has no complete season for the middle of the area.")
        self.sites.require_whole_season(site)
        self.samples.append((self.sites, site))

    def _degrees(self, column: Array, row: Array) -> tuple[Array, Array]:
        longitude, latitude = self._to_degrees.transform((column + 0.5) * self.step, (row + 0.5) * self.step)
        return np.atleast_1d(longitude), np.atleast_1d(latitude)

    def _heights(self, column: Array, row: Array) -> Array:
        """Each weather cell's mean elevation, from 25 points; those beyond the DEM take its edge."""
        if self.elevation is None:
            return np.full(len(column), np.nan)
        x = (column[:, None, None] + _DEM_SAMPLES) * self.step
        y = (row[:, None, None] + _DEM_SAMPLES[:, None]) * self.step
        x, y = (np.reshape(axis, (len(column), -1)) for axis in np.broadcast_arrays(x, y))
        x, y = self._to_dem.transform(x, y)
        dem = self.elevation.squeeze([dim for dim in self.elevation.dims if dim not in ("y", "x")])
        across, down = (
            dem.indexes[axis].get_indexer(at.ravel(), method="nearest") for axis, at in (("x", x), ("y", y))
        )
        window = dem.isel(x=slice(across.min(), across.max() + 1), y=slice(down.min(), down.max() + 1))
        values = window.transpose("y", "x").compute(scheduler="synchronous").values.astype(float)
        heights = values[down - down.min(), across - across.min()].reshape(len(column), -1)
        heights[(heights < -500) | (heights > 9000)] = np.nan  # fill values
        known = np.isfinite(heights).sum(axis=1)
        return np.where(known > 0, np.nansum(heights, axis=1) / np.maximum(known, 1), np.nan)

    def cells(self, shape: tuple[int, ...], wanted: Array, *keys: Array) -> Iterator[Cell]:
        y, x, sown, inside, field = keys

        def flat(values: Array) -> Array:
            return np.broadcast_to(values, shape).reshape(-1)

        soil_index, soils = self.soil.at(x, y, self.crs)
        left = np.ones(wanted.shape, bool)
        for flag, excluded in (
            (Flag.OUTSIDE_MASK, flat(~inside | (field < 0))),
            (Flag.NO_SOWING_DATE, flat(np.isnat(sown))),
            (Flag.NO_SOIL, flat(soil_index < 0)),
            (Flag.NO_OBSERVATION, ~wanted),
        ):
            yield Cell(np.flatnonzero(left & excluded), flag=flag)
            left &= ~excluded
        pixels = np.flatnonzero(left)

        columns, column = np.unique(np.floor(x / self.step), return_inverse=True)
        rows, row = np.unique(np.floor(y / self.step), return_inverse=True)
        weather_cell = flat(row.reshape(np.shape(y)) * len(columns) + column.reshape(np.shape(x)))
        record = self.record_of_field[np.clip(field, 0, len(self.record_of_field) - 1)]
        ground = flat(soil_index.astype(np.int64) * len(self.records) + record)
        day = flat(np.asarray(sown).astype("datetime64[D]"))

        for same_day in groups(day[pixels].view(np.int64)):
            try:
                span = self.sites.span(day[pixels[same_day[0]]])
            except InputError:
                yield Cell(pixels[same_day], flag=Flag.NO_WEATHER)
                continue
            places = [pixels[same_day[group]] for group in groups(weather_cell[pixels[same_day]])]
            for start in range(0, len(places), WEATHER_CELLS_AT_ONCE):
                some = places[start : start + WEATHER_CELLS_AT_ONCE]
                down, across = np.divmod(weather_cell[[place[0] for place in some]], len(columns))
                yield from self._on_soils(span, some, columns[across], rows[down], ground, soils)

    def _on_soils(
        self, span: Span, places: list[Array], column: Array, row: Array, ground: Array, soils: list[Any]
    ) -> Iterator[Cell]:
        longitude, latitude = self._degrees(column, row)
        series = self.sites.series(span, longitude, latitude, self._heights(column, row))
        for index, pixels in enumerate(places):
            bare = self.sites.site(span, series, index, latitude[index], DEFAULT_LOAM, Records())
            if bare is None:
                yield Cell(pixels, flag=Flag.NO_WEATHER)
                continue
            for group in groups(ground[pixels]):
                soil, record = divmod(int(ground[pixels[group[0]]]), len(self.records))
                site = self.sites.on(
                    bare.weather, span, bare.latitude, bare.elevation, soils[soil], self.records[record]
                )
                yield Cell(pixels[group], self.sites.model, site)


def with_crs(maps: xr.Dataset, like: xr.Dataset | xr.DataArray) -> xr.Dataset:
    """Results on a grid carry its CRS where rioxarray and odc-geo look for it."""
    if not {"y", "x"} <= set(like.dims):
        return maps
    if like.odc.crs is None or "spatial_ref" not in maps.coords:
        maps = maps.drop_vars([name for name, c in maps.coords.items() if "crs_wkt" in c.attrs])
        maps = maps.odc.assign_crs(crs_of(like, "The grid").to_wkt())
    for layer in maps.data_vars.values():
        layer.encoding["grid_mapping"] = "spatial_ref"
    return maps
