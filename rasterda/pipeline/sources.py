"""Each section of a run file, handed to its reader."""

import datetime as dt
from dataclasses import replace
from pathlib import Path
from typing import Any

import odc.geo.xr  # noqa: F401  (registers .odc)
import xarray as xr

from rasterda.errors import InputError, suggest
from rasterda.models.catalogue import MODELS
from rasterda.models.contract import Model
from rasterda.readers.crops import open_crop
from rasterda.readers.cubes import open_observations
from rasterda.readers.plots import open_observation_table
from rasterda.readers.sentinel2 import open_sentinel2
from rasterda.readers.soil import open_soil
from rasterda.readers.weather import open_weather
from rasterda.retrieval.lai import retrieve_lai
from rasterda.runfile import Settings

Bounds = tuple[float, ...]  # west, south, east, north in degrees
_LONGEST_SEASON = dt.timedelta(365)
_CUBES = (".tif", ".tiff", ".jp2", ".zip", ".nc", ".zarr")


def observations(settings: Settings, extent: Bounds | None, sowings: list[dt.date]) -> xr.Dataset | None:
    """The variables to assimilate. `extent` and `sowings` narrow the search for scenes."""
    section, area, wanted = settings.observations, settings.area, settings.assimilation.variables
    ends = [day for day in (section.end, settings.assimilation.as_of) if day]
    shared = section.given("bands", "scale", "skip_damaged", "date_order") | area.given("crs")
    if section.reflectance:
        if sowings and not section.end:
            ends.append(max(sowings) + _LONGEST_SEASON)
        reflectance = open_sentinel2(
            section.reflectance,
            bounds=area.bounds or (extent if _is_catalogue(section.reflectance) else None),
            start=section.start or min(sowings, default=None),
            end=min(ends, default=None),
            **shared | section.given("collection", "offset", "cloud_buffer"),
        )
        observed = retrieve_lai(reflectance, section.retrieval, **section.coefficients)
    elif section.lai:
        observed = open_observations(
            section.lai, bounds=area.bounds, **shared | section.given("start", "end")
        )
    elif section.table:
        observed = open_observation_table(section.table, **section.spelling)
    else:
        return None
    if set(observed.dims) == {"time"}:
        observed = observed.expand_dims(plot=["1"], axis=1)
    source = observed.attrs.get("source", "[observations]")
    there = [str(name) for name in observed.data_vars if not str(name).endswith(("_sd", "_bias"))]
    if absent := [name for name in wanted if name not in there]:
        raise InputError(f"{source} has no '{absent[0]}' for `variables`. {suggest(absent[0], there)}")
    if section.table and (section.start or section.end):
        observed = observed.sel(time=slice(*(day and str(day) for day in (section.start, section.end))))
        if not observed.sizes["time"]:
            raise InputError(f"{source} has no date between `start` and `end`.")
    return observed[
        [name for key in wanted for name in (key, f"{key}_sd", f"{key}_bias") if name in observed]
    ]


def _is_catalogue(source: str | list[str]) -> bool:
    """A search needs an area. Files keep their own grid unless `bounds` cuts it."""
    address = str(source).split("?")[0].rstrip("/").lower()
    return address.startswith(("http://", "https://")) and not address.endswith(_CUBES)


def bounds_of(cube: xr.Dataset) -> Bounds | None:
    grid = cube.odc.geobox
    return None if grid is None or grid.crs is None else tuple(grid.footprint(4326).boundingbox)


def weather(settings: Settings, path: Any, bounds: Bounds | None) -> xr.Dataset:
    section = settings.weather
    options = section.given(*(type(section).model_fields.keys() - {"path", "resolution"}))
    return open_weather(path, bounds=bounds, end=settings.assimilation.as_of, **options)


def soil(settings: Settings, path: Any) -> xr.Dataset:
    return open_soil(path, **settings.soil.given("profiles", "units", "crs", "decimal", "encoding"))


def model(settings: Settings, name: str | None, production: str) -> Model:
    section = settings.crop
    crop: Any = name
    if name and name.lower().endswith((".yaml", ".yml")):  # a plot's own crop file
        crop = open_crop(name)
    elif section.file:
        crop = open_crop(section.file, variety=section.variety)
        if name and crop.crop not in (None, name) and not crop.complete:
            raise InputError(f"{section.file} is for {crop.crop}, and the crop to run is {name}.")
        crop = replace(crop, crop=name or crop.crop)
    return MODELS[section.model](crop, production=production, parameters=section.parameters)


def beside(path: str, name: str) -> bool:
    return Path(path).with_name(name).is_file()
