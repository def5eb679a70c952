"""Daily weather for any cell of an area, from one site, several stations or a grid."""

from typing import Any

import numpy as np
import xarray as xr

from rasterda.errors import InputError
from rasterda.forcing.estimates import describe_estimates, radiation_from_sunshine, with_estimates
from rasterda.forcing.evaporation import ANGSTROM
from rasterda.forcing.interpolation import Bounds, Stencil, bilinear, inverse_distance, turned
from rasterda.forcing.network import REQUIRED, make_network
from rasterda.forcing.sun import sun_course
from rasterda.site import Array

LAPSE_RATE = -0.0065  # K/m
DISTANT = 30.0  # km beyond which the distance to the weather is worth a note
_TEMPERATURES = ("tmin", "tmax", "hourly_temperature")


class WeatherSource:
    """The weather around an area, in memory and small enough to send to every worker."""

    def __init__(self, weather: xr.Dataset, bounds: Bounds | None = None) -> None:
        attrs = getattr(weather, "attrs", {})
        self.name = str(attrs.get("source", "The weather"))
        if bounds is not None and bounds[0] > bounds[2]:  # across the date line
            bounds = (bounds[0], bounds[1], bounds[2] + 360, bounds[3])
        self._network = network = make_network(weather, bounds, self.name)
        self._angstrom = (attrs.get("angstrom_a", ANGSTROM[0]), attrs.get("angstrom_b", ANGSTROM[1]))

        known: dict[str, Any] = {key: ~np.isnan(array).all(axis=0) for key, array in network.values.items()}
        self._complete = np.logical_and.reduce([known[key] for key in REQUIRED])
        if not self._complete.any():
            raise InputError(f"{self.name} has no day with all of tmin, tmax and rain. Check its dates.")
        self.first, self.last = network.dates[self._complete][[0, -1]]
        self.notes = [str(note) for note in np.atleast_1d(attrs.get("notes", []))]
        self.notes += describe_estimates(known, self._complete, self._angstrom) + self._describe_places()
        self.notes += self._doubt_radiation(bounds)

        values = network.values
        if "sunshine" in values and not network.one_site:
            # So that a near station's sunshine counts beside a far one's radiation.
            sun = sun_course(network.dates, network.latitude[:, None])
            estimate = radiation_from_sunshine(values.pop("sunshine"), sun, self._angstrom)
            measured = values.get("radiation", estimate)
            values["radiation"] = np.where(np.isnan(measured), estimate, measured)

    def unbroken(self, day: Any) -> tuple[np.datetime64, np.datetime64]:
        """The first and last day of the gap-free span around a day."""
        day, dates = np.datetime64(day, "D"), self._network.dates
        if not self.first <= day <= self.last:
            raise InputError(
                f"{self.name} runs from {self.first} to {self.last} and has no weather for {day}. "
                "Add weather for the whole season, or check the sowing date."
            )
        index = int((day - dates[0]).astype(int))
        unlike = np.flatnonzero(self._complete != self._complete[index])
        first = dates[unlike[unlike < index].max(initial=-1) + 1]
        last = dates[unlike[unlike > index].min(initial=len(dates)) - 1]
        if not self._complete[index]:
            raise InputError(
                f"{self.name} has a gap from {first} to {last}, so there is no weather for {day}. "
                "Fill it from another source, or raise `max_gap` to bridge it."
            )
        return first, last

    def at(
        self, longitude: Array, latitude: Array, elevation: Array, first: Any, last: Any
    ) -> dict[str, Array]:
        """Each variable as (cell, day) from `first` to `last`, and the cells' `elevation`.

        Where a cell's elevation is NaN, temperatures are not lapsed and the weather's own elevation stands
        in. A cell out of the weather's reach, and a day outside the record, are NaN.
        """
        longitude, latitude, elevation = (
            np.array(array, dtype=float)
            for array in np.broadcast_arrays(*np.atleast_1d(longitude, latitude, elevation))
        )
        dates = np.arange(np.datetime64(first, "D"), np.datetime64(last, "D") + 1)
        values = self._window(dates)
        if not self._network.one_site and np.isnan(longitude).any():
            raise InputError(f"{self.name} varies from place to place. Give each plot a longitude.")

        weather = self._interpolate(values, self._stencil(longitude, latitude), elevation)
        if self._network.axes is not None:
            self._reach_inland(weather, values, longitude, latitude, elevation)
        own = np.nan_to_num(weather.pop("elevation")[:, 0])
        weather = with_estimates(dates, latitude[:, None], weather, self._angstrom)
        weather["tmax"] = np.maximum(
            weather["tmax"], weather["tmin"]
        )  # they may come from different stations
        return weather | {"elevation": np.where(np.isnan(elevation), own, elevation)}

    def _window(self, dates: Array) -> dict[str, Array]:
        network = self._network
        index = (dates - network.dates[0]).astype(int)
        outside = (index < 0) | (index >= len(network.dates))
        values = {"elevation": network.elevation[:, None]}
        for key, array in network.values.items():
            window = array.take(index, axis=1, mode="clip")
            window[:, outside] = np.nan
            # With hours missing, a model does better to spread the daily values itself.
            if window.ndim == 2 or not np.isnan(window).all(axis=0).any():
                values[key] = window
        return values

    def _stencil(self, longitude: Array, latitude: Array) -> Stencil:
        network = self._network
        if network.one_site:
            return Stencil(np.zeros((len(latitude), 1), int), np.ones((len(latitude), 1)))
        if network.axes is None:
            return inverse_distance(longitude, latitude, network.longitude, network.latitude, network.reach)
        return bilinear(turned(longitude, network.axes[0].mean()), latitude, *network.axes)

    def _interpolate(self, values: dict[str, Array], stencil: Stencil, elevation: Array) -> dict[str, Array]:
        warming = np.nan_to_num(LAPSE_RATE * (elevation[:, None] - self._network.elevation[stencil.index]))
        shift = warming if warming.any() else None
        return {
            key: stencil.mean(array.reshape(len(array), -1), shift if key in _TEMPERATURES else None).reshape(
                len(elevation), *array.shape[1:]
            )
            for key, array in values.items()
        }

    def _reach_inland(
        self,
        weather: dict[str, Array],
        values: dict[str, Array],
        longitude: Array,
        latitude: Array,
        elevation: Array,
    ) -> None:
        """Land-only grids are empty along coasts: cells there take the nearest nodes that have weather."""
        network = self._network
        cells = np.flatnonzero(np.logical_or.reduce([np.isnan(weather[key]).all(axis=1) for key in REQUIRED]))
        land = np.flatnonzero(~np.isnan(values["tmin"]).all(axis=1))
        if len(cells) and len(land):
            near = inverse_distance(
                longitude[cells],
                latitude[cells],
                network.longitude[land],
                network.latitude[land],
                network.reach,
            )
            inland = self._interpolate(values, Stencil(land[near.index], near.weight), elevation[cells])
            for key, array in inland.items():
                weather[key][cells] = np.where(np.isnan(weather[key][cells]), array, weather[key][cells])

    def _doubt_radiation(self, bounds: Bounds | None) -> list[str]:
        """A value can be possible on Earth, and yet not on its day at its place."""
        network = self._network
        place = len(network.latitude) // 2
        latitude = (bounds[1] + bounds[3]) / 2 if bounds else network.latitude[place]
        if "radiation" not in network.values or np.isnan(latitude):
            return []
        above = network.values["radiation"][place] > sun_course(network.dates, latitude).extraterrestrial + 1
        if above.sum() <= max(5, len(above) / 50):
            return []
        return [
            f"{self.name} has more radiation than reaches the top of the atmosphere on {above.sum()} days, first "
            f"on {network.dates[above][0]}. Check its unit, its dates and the sign of the latitude."
        ]

    def _describe_places(self) -> list[str]:
        network, notes = self._network, []
        if network.axes is not None:
            notes.append("Weather is interpolated bilinearly from its grid.")
        elif len(network.latitude) > 1:
            notes.append(f"Weather is interpolated from {len(network.latitude)} places by inverse distance.")
        if network.nearest > DISTANT and network.axes is None:
            notes.append(f"The nearest weather is {network.nearest:.0f} km from the area.")
        if np.isnan(network.elevation).all():
            notes.append(
                "The weather gives no elevation: temperatures are not adjusted for height, and evaporation "
                "is for sea level where the area gives none either."
            )
        return notes
