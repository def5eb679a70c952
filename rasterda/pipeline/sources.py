"""Each section of a run file, handed to its reader."""

import datetime as dt
from collections.abc import Sequence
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
from rasterda.readers.observation_table import open_observation_table
from rasterda.readers.scenes.names import UnknownBand
from rasterda.readers.scenes.quantities import subject
from rasterda.readers.sentinel2 import open_sentinel2
from rasterda.readers.soil import open_soil
from rasterda.readers.weather import open_weather
from rasterda.retrieval.lai import retrieve_lai
from rasterda.runfile import Settings
from rasterda.variables import describe

Bounds = tuple[float, ...]  # west, south, east, north in degrees
_LONGEST_SEASON = dt.timedelta(365)
_CUBES = (".tif", ".tiff", ".jp2", ".zip", ".nc", ".zarr")


def further_cubes(settings: Settings, sowings: list[dt.date]) -> list[xr.Dataset]:
    """Each on its own grid and dates, with just the variables to assimilate."""
    section, wanted = settings.observations, settings.assimilation.variables
    last = section.end or (max(sowings) + _LONGEST_SEASON if sowings else None)
    cubes = []
    for path in [section.cubes] if isinstance(section.cubes, str) else section.cubes or []:
        cube = _with_own_bands(
            path,
            _bands(settings, of_cubes=True) or {},
            start=section.start or min(sowings, default=None),
            end=min(filter(None, (last, settings.assimilation.as_of)), default=None),
            **section.given("skip_damaged", "date_order"),
        )
        if not set(wanted) & set(cube.data_vars):
            held = ", ".join(map(str, cube.data_vars))
            raise InputError(f"{path} holds {held}. Add what to use of it to `variables` in [assimilation].")
        cubes.append(_chosen(cube, wanted))
    return cubes


def _with_own_bands(path: str, bands: dict[str, Any], **options: Any) -> xr.Dataset:
    """One `bands` serves all the cubes, so an entry may be another's."""
    while True:
        try:
            return open_observations(path, bands=bands or None, **options)
        except UnknownBand as error:
            bands = {name: band for name, band in bands.items() if name != error.entry}


def _bands(settings: Settings, of_cubes: bool) -> Any:
    """Beside further cubes, the entries for crop variables other than LAI are theirs."""
    bands = settings.observations.bands
    if not settings.observations.cubes or not isinstance(bands, dict):
        return None if of_cubes else bands
    theirs = {name for name in bands if describe(subject(name)) and subject(name) != "lai"}
    return {name: band for name, band in bands.items() if (name in theirs) == of_cubes} or None


def _chosen(observed: xr.Dataset, wanted: Sequence[str]) -> xr.Dataset:
    return observed[
        [name for key in wanted for name in (key, f"{key}_sd", f"{key}_bias") if name in observed]
    ]


def observations(
    settings: Settings, extent: Bounds | None, sowings: list[dt.date], further: Sequence[xr.Dataset] = ()
) -> xr.Dataset | None:
    """The variables to assimilate that `further` lacks. `extent` and `sowings` narrow the search for scenes."""
    section, area = settings.observations, settings.area
    wanted = [name for name in settings.assimilation.variables if not any(name in cube for cube in further)]
    if not wanted:
        raise InputError("All `variables` come from `cubes`. Name the first of those as `lai` instead.")
    if sowings and (as_of := settings.assimilation.as_of) and as_of < min(sowings) and section.reflectance:
        raise InputError(f"`as_of` ({as_of}) is before sowing ({min(sowings)}). Give a date in the season.")
    ends = [day for day in (section.end, settings.assimilation.as_of) if day]
    shared = section.given("scale", "skip_damaged", "date_order") | area.given("crs")
    shared["bands"] = _bands(settings, of_cubes=False)
    if section.reflectance:
        if clash := {"ds", "method"} & section.coefficients.keys():
            raise InputError(f"'{min(clash)}' is not one of the `coefficients`. `retrieval` sets the method.")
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
    return _chosen(observed, wanted)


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
