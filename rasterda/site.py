"""The drivers of one cell as plain arrays: what forcing makes and a model takes."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]


@dataclass(frozen=True)
class Weather:
    """Complete daily weather. There is one series, unless members differ in their weather."""

    dates: Array  # datetime64[D], (day,)
    # Each (series, day):
    tmin: Array  # °C
    tmax: Array  # °C
    radiation: Array  # MJ/m²
    rain: Array  # mm
    wind: Array  # m/s at 2 m
    vapour_pressure: Array  # kPa
    e0: Array  # mm, Penman evaporation of open water
    es0: Array  # mm, Penman evaporation of wet bare soil
    et0: Array  # mm, FAO-56 reference evapotranspiration
    # Each (day,), after Goudriaan and van Laar (1994):
    daylength: Array  # h, sun above the horizon
    photoperiod: Array  # h, sun above -4°
    sinld: Array  # sin(latitude) sin(declination)
    cosld: Array  # cos(latitude) cos(declination)
    solar_constant: Array  # W/m² at that day's distance from the sun
    extraterrestrial: Array  # MJ/m²
    # The `hourly_` variables where they were measured, each (series, day, 24). Hour h covers h to h + 1
    # of local mean solar time.
    hourly: Mapping[str, Array] = field(default_factory=dict)

    @property
    def tmean(self) -> Array:
        return (self.tmin + self.tmax) / 2

    @property
    def day_of_year(self) -> Array:
        return (self.dates - self.dates.astype("datetime64[Y]")).astype(int) + 1


@dataclass(frozen=True)
class Soil:
    """One profile from the surface down, without gaps. Each array is (layer,), in `variables.SOIL` units."""

    bottom: Array  # cm
    wilting_point: Array
    field_capacity: Array
    saturation: Array
    bulk_density: Array
    organic_carbon: Array
    conductivity: Array | None = None
    initial_water: Array | None = None
    initial_nitrate: Array | None = None
    initial_ammonium: Array | None = None

    @property
    def thickness(self) -> Array:
        return np.diff(self.bottom, prepend=0.0)

    def averaged(self, values: Array, bottoms: Array) -> Array:
        """Depth means of `values` over other layers (bottoms in cm). The deepest layer goes on below."""
        edges = np.concatenate([[0.0], self.bottom[:-1], [np.inf]])
        tops = np.concatenate([[0.0], bottoms[:-1]])
        overlap = np.minimum(bottoms[:, None], edges[1:]) - np.maximum(tops[:, None], edges[:-1])
        return (overlap.clip(0) * values).sum(axis=1) / (bottoms - tops)


@dataclass(frozen=True)
class Site:
    """Everything that the pixels of a cell share. Days count from `weather.dates[0]`."""

    weather: Weather
    soil: Soil
    latitude: float  # degrees north
    elevation: float  # m
    sowing: int  # day; above 0 if members may be sown early or the soil warms up first
    irrigation: Array  # mm, (day,)
    nitrogen: Array | None = None  # kg N/ha, (day,); None if there is no record, as against no fertiliser
    stage: Array | None = None  # prescribed development stage at the start of each day, (day,)

    @property
    def days(self) -> int:
        return len(self.weather.dates)
