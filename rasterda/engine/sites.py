"""From a place's weather, soil, sowing date and records to the `Site` that a model takes."""

import functools
from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import numpy as np

from rasterda.engine.records import Records
from rasterda.errors import InputError
from rasterda.forcing.drivers import complete_weather
from rasterda.forcing.weather import WeatherSource
from rasterda.models.calendar import LONGEST_SEASON, expected_season, prescribed_stages
from rasterda.models.contract import Model
from rasterda.site import Array, Site, Soil, Weather

YEAR = 365
MOST_PAST_YEARS = 30
# A crop that is unripe after so long lacks warmth, not weather data, and its pixels are flagged.
ENOUGH_DAYS = {"maize": 220, "spring_wheat": 260}
FILLED = 0.75  # the weather must last until this share of the expected grain filling is over


@dataclass(frozen=True)
class Span:
    """The days that are simulated for one sowing date."""

    first: np.datetime64
    sowing: np.datetime64
    last: np.datetime64
    known: np.datetime64  # the last day of this season's own weather
    shifts: tuple[int, ...] = ()  # days back to each past year that finishes a forecast

    @property
    def dates(self) -> Array:
        return np.arange(self.first, self.last + 1)


@dataclass(frozen=True)
class Sites:
    """Makes the sites of one crop under one source of weather."""

    model: Model
    weather: WeatherSource
    lead: int = 0  # days wanted before sowing
    as_of: np.datetime64 | None = None
    _spans: dict[np.datetime64, Span] = field(default_factory=dict, compare=False)

    def span(self, sowing: np.datetime64) -> Span:
        if sowing not in self._spans:
            if self.as_of is not None and self.as_of < sowing:
                raise InputError(
                    f"`as_of` is {self.as_of}, before the sowing on {sowing}. Set a day in the season."
                )
            start, end = self.weather.unbroken(sowing)
            first, last = max(start, sowing - self.lead), min(end, sowing + LONGEST_SEASON)
            span = Span(first, sowing, last, last)
            self._spans[sowing] = span if self.as_of is None else self._forecast(span, self.as_of)
        return self._spans[sowing]

    def _forecast(self, span: Span, as_of: np.datetime64) -> Span:
        """Whole days back, so that 29 February needs no twin."""
        known, last = min(span.known, as_of), span.sowing + YEAR - 1
        shifts = []
        for shift in np.rint(365.2425 * np.arange(1, MOST_PAST_YEARS + 1)).astype(int):
            try:
                if last - shift <= min(self.weather.unbroken(known + 1 - shift)[1], as_of):
                    shifts.append(int(shift))
            except InputError:
                continue
        if known >= last or not shifts:
            return replace(span, last=known, known=known)
        return Span(span.first, span.sowing, last, known, tuple(shifts))

    def series(self, span: Span, longitude: Array, latitude: Array, elevation: Array) -> dict[str, Array]:
        """Each variable as (cell, series, day), and the cells' elevation."""
        at = functools.partial(self.weather.at, longitude, latitude, elevation)
        own = at(span.first, span.known)
        elevations = {"elevation": own.pop("elevation")}
        if not span.shifts:
            return {name: values[:, np.newaxis] for name, values in own.items()} | elevations
        years = [at(span.known + 1 - shift, span.last - shift) for shift in span.shifts]
        return {
            name: np.stack([np.concatenate([values, year[name]], axis=1) for year in years], axis=1)
            for name, values in own.items()
            if all(name in year for year in years)
        } | elevations

    def site(
        self,
        span: Span,
        series: Mapping[str, Array],
        cell: int,
        latitude: float,
        soil: Soil,
        records: Records,
    ) -> Site | None:
        """None where the cell has no weather."""
        base = {name: values[cell] for name, values in series.items() if name != "elevation"}
        if any(np.isnan(values).any() for values in base.values()):
            return None
        elevation = float(series["elevation"][cell])
        weather = complete_weather(span.dates, latitude, elevation, base)
        return self.on(weather, span, latitude, elevation, soil, records)

    def on(
        self, weather: Weather, span: Span, latitude: float, elevation: float, soil: Soil, records: Records
    ) -> Site:
        sowing = int((span.sowing - span.first).astype(int))
        irrigation, nitrogen = records.daily(weather.dates)
        site = Site(weather, soil, latitude, elevation, sowing, irrigation, nitrogen)
        if not (seen := records.stages_between(span.sowing, span.sowing)):
            return site
        days, stages = zip(*((int((date - span.first).astype(int)), stage) for date, stage in seen))
        model = self.model
        stage = prescribed_stages(model.kind, site, np.array(days), np.array(stages), model.by_day_length)
        return replace(site, stage=stage)

    def require_whole_season(self, site: Site) -> None:
        """Refuse weather that stops well before the crop can be ripe."""
        model, dates = self.model, site.weather.dates
        if site.days - site.sowing >= ENOUGH_DAYS.get(str(model.kind), 320):
            return
        wanted = "maturity"
        if model.kind is not None:
            season = expected_season(model.kind, site)
            if season.anthesis + FILLED * (season.maturity - season.anthesis) <= site.days:
                return
            wanted = "maturity, and better for a month beyond"
        if model.kind is None or model.given:  # the user's own cultivar may be an early one
            runs = getattr(model, "uncompiled", lambda: model)().start(
                site, model.centre(site), np.zeros(1, int)
            )
            runs.advance(site.days)
            if runs.read("stage")[0] >= 1 + FILLED:
                return
        sown = f"the crop sown on {dates[site.sowing]} is ripe"
        if self.as_of is not None:
            raise InputError(
                f"{self.weather.name} has no whole past year with which to go on from {dates[-1]} until {sown}. "
                "For a forecast with `as_of`, add the weather of earlier years: ten or more are best."
            )
        ends = "ends on" if dates[-1] >= self.weather.last else "has a long gap after"
        raise InputError(
            f"{self.weather.name} {ends} {dates[-1]}, before {sown}. "
            f"Add weather until {wanted}, or set `as_of` for a forecast from past years."
        )
