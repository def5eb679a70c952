"""An area of plots, each with its own crop, weather, soil and sowing date; or one point."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr

from rasterda.engine.cells import Cell, about, by_unit, groups
from rasterda.engine.layers import as_day
from rasterda.engine.records import Records, records_by_unit
from rasterda.engine.sites import Sites
from rasterda.errors import InputError
from rasterda.forcing.soil import SoilSource
from rasterda.forcing.weather import WeatherSource
from rasterda.models.contract import Model
from rasterda.site import Array, Site, Soil
from rasterda.variables import Flag

MOST_CHECKED = 500  # distinct places whose season is checked before computing
_SHORT = {"longitude": "lon", "latitude": "lat", "elevation": "elevation_m"}


@dataclass(frozen=True)
class Place:
    sites: Sites
    sowing: np.datetime64
    position: tuple[float, float, float]  # longitude, latitude, elevation
    soil: Soil | None
    records: Records

    def site(self) -> Site | None:
        if self.soil is None:
            return None
        span = self.sites.span(self.sowing)
        series = self.sites.series(span, *np.array(self.position)[:, np.newaxis])
        return self.sites.site(span, series, 0, self.position[1], self.soil, self.records)


def _coordinate(name: str, like: xr.Dataset | xr.DataArray, count: int) -> Array:
    there = [*like.coords, *getattr(like, "data_vars", ())]
    values = next((like[its].values for its in (name, _SHORT[name]) if its in there), np.nan)
    if np.size(values) not in (1, count):
        raise InputError(f"`{name}` must have one value for each plot, and no other dimension.")
    return np.array(np.broadcast_to(np.asarray(values, float), count))


def _own(weather: Any, name: str) -> float:
    """A coordinate of weather from a single place."""
    known = isinstance(weather, xr.Dataset) and name in weather.variables and weather[name].size == 1
    return float(weather[name].values.item()) if known else np.nan


class Points:
    def __init__(self, like: xr.Dataset | xr.DataArray, as_of: np.datetime64 | None) -> None:
        self.along = ("plot",) if "plot" in like.dims else ()
        self.names: list[str | None] = [None]
        if self.along or "plot" in like.coords:
            self.names = [str(name) for name in np.atleast_1d(like["plot"].values)]
        self.positions = np.column_stack(
            [_coordinate(n, like, len(self.names)) for n in ("longitude", "latitude", "elevation")]
        )
        if not self.names:
            raise InputError("The observations have no plots.")
        self.as_of = as_of
        self.places: list[Place] = []
        self.notes: list[str] = []
        self.sowings: set[np.datetime64] = set()
        self.samples: list[tuple[Sites, Site]] = []

    def prepare(
        self,
        model: Any,
        lead: Callable[[Model], int],
        weather: Any,
        sowing: Any,
        soil: Any,
        management: Any,
        stages: Any,
    ) -> list[xr.DataArray]:
        """Take in the drivers, check them, and give the key of `cells`: plots that share all have one number."""
        records, self.notes = records_by_unit(self.names, management, stages, self.as_of)
        models, weathers, sowings, soils = (
            by_unit(setting, self.names, name)
            for setting, name in ((model, "model"), (weather, "weather"), (sowing, "sowing"), (soil, "soil"))
        )
        sources, soils = self._weather_sources(weathers), self._soils(soils)
        crops: dict[tuple[int, int], Sites] = {}
        numbers: dict[Any, int] = {}
        keys = []
        for index, name in enumerate(self.names):
            crop, source = models[index], sources[id(weathers[index])]
            if (id(crop), id(source)) not in crops:
                crops[id(crop), id(source)] = Sites(crop, source, lead(crop), self.as_of)
            with about("Plot", name):
                day = as_day(sowings[index], "sowing")
            self.sowings.add(day)
            place = Place(
                crops[id(crop), id(source)], day, tuple(self.positions[index]), soils[index], records[index]
            )
            key = (id(place.sites), day, self.positions[index].tobytes(), id(place.soil), place.records)
            if key not in numbers:
                numbers[key] = len(self.places)
                self.places.append(place)
                self._check(place, name)
            keys.append(numbers[key])
        if not self.samples:
            raise InputError("No plot has both soil and weather. Check their positions against those inputs.")
        self.notes = list(dict.fromkeys(self.notes))
        return [xr.DataArray(np.array(keys if self.along else keys[0]), dims=self.along)]

    def _weather_sources(self, weathers: list[Any]) -> dict[int, WeatherSource]:
        sources = {}
        for identity, weather in {id(weather): weather for weather in weathers}.items():
            served = np.array([id(other) == identity for other in weathers])
            for axis, name in enumerate(("longitude", "latitude")):
                self.positions[served & np.isnan(self.positions[:, axis]), axis] = _own(weather, name)
            longitude, latitude, _ = self.positions[served].T
            if not (abs(latitude) <= 90).all():
                raise InputError(
                    "The sun's course needs a latitude from -90 to 90. Give the observations a `latitude` "
                    "coordinate, or the weather: open_weather(..., latitude=...)."
                )
            placed = not np.isnan(longitude).any()
            bounds = (longitude.min(), latitude.min(), longitude.max(), latitude.max()) if placed else None
            sources[identity] = WeatherSource(weather, bounds)
            self.notes += sources[identity].notes
        return sources

    def _soils(self, given: list[Any]) -> list[Soil | None]:
        found: list[Soil | None] = [None] * len(given)
        for identity, soil in {id(soil): soil for soil in given}.items():
            served = np.flatnonzero([id(other) == identity for other in given])
            source = SoilSource(soil, None)
            longitude, latitude, _ = self.positions[served].T
            placed = not np.isnan(longitude).any()
            index, profiles = (
                source.at(longitude, latitude, "EPSG:4326") if placed else source.at(None, None, None)
            )
            for plot, number in zip(served, np.broadcast_to(index, len(served))):
                found[plot] = profiles[number] if number >= 0 else None
            self.notes += source.notes
        return found

    def _check(self, place: Place, name: str | None) -> None:
        with about("Plot", name):
            place.sites.span(place.sowing)
            place.records.check_stages(place.sowing, place.sowing)
            if len(self.samples) < MOST_CHECKED and (site := place.site()) is not None:
                place.sites.require_whole_season(site)
                self.samples.append((place.sites, site))

    def cells(self, shape: tuple[int, ...], wanted: Array, *keys: Array) -> Iterator[Cell]:
        yield Cell(np.flatnonzero(~wanted), flag=Flag.NO_OBSERVATION)
        plots = np.flatnonzero(wanted)
        number = np.broadcast_to(keys[0], shape).reshape(-1)[plots]
        for group in groups(number):
            place = self.places[number[group[0]]]
            site = place.site()
            flag = Flag(0) if site else Flag.NO_SOIL if place.soil is None else Flag.NO_WEATHER
            yield Cell(plots[group], place.sites.model, site, flag)
