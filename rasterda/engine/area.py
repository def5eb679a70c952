"""The drivers of a run, made into an area of pixels or of plots."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from rasterda.engine.cells import Area
from rasterda.engine.pixels import Pixels, located
from rasterda.engine.points import Points
from rasterda.engine.sites import Sites
from rasterda.errors import InputError
from rasterda.forcing.weather import WeatherSource
from rasterda.models.calendar import expected_season
from rasterda.models.contract import Model
from rasterda.site import Site

DAYS_PAST_MATURITY = 30  # of daily output, for the late members


@dataclass(frozen=True)
class Drivers:
    """The arguments that `assimilate` and `simulate` share."""

    model: Any
    weather: Any
    sowing: Any
    soil: Any = None
    management: Any = None
    stages: Any = None
    mask: Any = None
    fields: Any = None
    elevation: Any = None
    as_of: np.datetime64 | None = None
    weather_resolution: float = 1000.0

    @property
    def models(self) -> list[Model]:
        given = self.model.values() if isinstance(self.model, dict) else [self.model]
        for model in given or [self.model]:
            if not isinstance(model, Model):
                raise InputError(
                    f"`model` must be a crop model such as Wofost('winter_wheat'), not {model!r}."
                )
        return list({id(model): model for model in given}.values())

    def token(self) -> Any:
        """All that the results depend on, in a form that dask hashes alike in every process."""
        by_plot = self.model if isinstance(self.model, dict) else {"": self.model}
        crops = {id(model): (type(model).__qualname__, model.settings()) for model in self.models}
        rest = {name: value for name, value in vars(self).items() if name != "model"}
        return {plot: crops[id(model)] for plot, model in by_plot.items()}, rest

    def over(
        self, like: xr.Dataset | xr.DataArray, lead: Callable[[Model], int]
    ) -> tuple[Area, list[xr.DataArray]]:
        """The area of `like` and its keys. `lead` gives the days that a model starts before sowing."""
        if not {"y", "x"} <= set(like.dims):
            if self.mask is not None or self.fields is not None:
                raise InputError("`mask` and `fields` need observations with the dimensions y and x.")
            points = Points(located(like), self.as_of)
            given = self.weather, self.sowing, self.soil, self.management, self.stages
            return points, points.prepare(self.model, lead, *given)
        if any(
            isinstance(setting, dict | pd.Series)
            for setting in (self.model, self.weather, self.soil, self.sowing)
        ):
            raise InputError("Settings by plot need observations with a `plot` dimension.")
        pixels = Pixels(like, self.weather_resolution, self.elevation)
        sites = Sites(self.model, WeatherSource(self.weather, pixels.bounds), lead(self.model), self.as_of)
        layers = self.soil, self.mask, self.fields, self.management, self.stages
        return pixels, pixels.prepare(like, sites, self.sowing, *layers)


def ripe_by(model: Model, site: Site) -> int:
    """The day by which even a late crop of this kind is ripe."""
    if model.kind is None:
        return site.days
    return min(int(expected_season(model.kind, site).maturity) + DAYS_PAST_MATURITY, site.days)


def season_of(area: Area) -> tuple[np.datetime64, np.datetime64, np.datetime64]:
    """The first sowing date, the day by which the crops should be ripe, and the last day simulated."""
    sown, ripe, last = [], [], []
    for sites, site in area.samples:
        dates = site.weather.dates
        sown.append(dates[site.sowing])
        # The calendar knows nothing of the user's own cultivar.
        ripe.append(dates[-1 if sites.model.given else min(ripe_by(sites.model, site), site.days - 1)])
        last.append(dates[-1])
    return min(sown), max(ripe), max(last)


def notes_of(area: Area) -> list[str]:
    assumed = (note for sites, site in area.samples for note in sites.model.assumptions(site))
    return list(dict.fromkeys([*area.notes, *assumed]))


def state_sowing(maps: xr.Dataset, area: Area) -> None:
    """Where all was sown on one day, the layers that count days from it say which."""
    for name in {"anthesis", "maturity"} & set(maps.data_vars):
        if len(area.sowings) == 1:
            maps[name].attrs["sowing"] = day = str(min(area.sowings))
            maps[name].attrs["long_name"] = f"days from sowing on {day} to {name}"


def one_site(drivers: Drivers, latitude: float | None, lead: int) -> Site:
    """The site of one point, which lies where the weather does unless a latitude is given."""
    point = xr.Dataset(coords={} if latitude is None else {"latitude": latitude})
    return drivers.over(point, lambda _: lead)[0].samples[0][1]
