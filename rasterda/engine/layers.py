"""Which layers a result has, and on which dates."""

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from numbers import Integral
from typing import Any

import numpy as np
import pandas as pd

from rasterda.errors import InputError, suggest
from rasterda.methods.members import Probe
from rasterda.models.contract import Model
from rasterda.site import Array, Site
from rasterda.variables import Flag, describe, split_layer

MOST_DATES = 1000
_DATED_STAGES = {"anthesis", "maturity"}
_SEASON_TOTALS = (
    "grain_yield",
    "biomass",
    "grain_nitrogen",
    "peak_lai",
    "anthesis",
    "maturity",
    "water_stress",
)


@dataclass(frozen=True)
class Layer:
    name: str
    timed: bool
    attrs: dict[str, Any]
    dtype: Any = np.float32

    @property
    def fill(self) -> float:
        return np.nan if self.dtype == np.float32 else 0

    def derived(self, suffix: str, meaning: str) -> "Layer":
        attrs = self.attrs | {"long_name": f"{self.attrs['long_name']}: {meaning}"}
        return Layer(f"{self.name}_{suffix}", self.timed, attrs)


FLAG = Layer(
    "flag",
    False,
    {
        "long_name": "why a pixel is empty or doubtful",
        "flag_masks": [int(flag) for flag in Flag],
        "flag_meanings": " ".join(str(flag.name).lower() for flag in Flag),
    },
    np.uint8,
)


def layer_of(name: str, model: Model, timed: bool | None = None) -> Layer:
    """A variable or a parameter of the model. Season totals and parameters have no dates unless `timed`."""
    if name in model.values:
        declared = model.declared[name]
        return Layer(name, False, {"units": declared.unit, "long_name": declared.meaning})
    known = describe(name)
    attrs = {"units": known.unit, "long_name": known.meaning} if known else {"long_name": name}
    return Layer(name, name not in _SEASON_TOTALS if timed is None else timed, attrs)


def day_of_year_layers(layers: Sequence[Layer]) -> list[Layer]:
    """Beside each stage that is counted from sowing."""
    return [
        Layer(f"{layer.name}_doy", False, {"units": "1", "long_name": f"day of the year of {layer.name}"})
        for layer in layers
        if layer.name in _DATED_STAGES
    ]


def days_of_year(results: Mapping[str, Array], site: Site) -> dict[str, Array]:
    """1 January is day 1."""
    found = {}
    for name in results.keys() & _DATED_STAGES:
        days = np.rint(np.nan_to_num(results[name])).astype(int)
        dates = site.weather.dates[site.sowing] + days
        day_of_year = (dates - dates.astype("datetime64[Y]")).astype(np.float32) + 1
        found[f"{name}_doy"] = np.where(np.isnan(results[name]), np.float32(np.nan), day_of_year)
    return found


def unreadable(
    names: Sequence[str], model: Model, site: Site, setting: str, parameters: bool
) -> Iterator[str]:
    varying = [name for name in model.values if not model.declared[name].fixed]
    known = [*model.variables, *(varying if parameters else ())]
    for name in names:
        base, layer = split_layer(name)
        if layer is not None and base in model.layered:
            if layer >= (count := len(model.layers(site))):
                yield f"{setting} has '{name}', but {model.name} has {count} soil layers here."
        elif parameters and name in model.declared and name not in known:
            yield f"{setting} has '{name}', which is the same for all runs. Leave it out."
        elif name not in known:
            yield f"{setting} has '{name}', which {model.name} does not give. {suggest(name, known)}"


def as_day(date: Any, setting: str) -> np.datetime64:
    """Text must be YYYY-MM-DD, so that the order of day and month is never guessed."""
    try:
        if isinstance(date, Integral | float):
            raise ValueError
        stamp = (
            pd.to_datetime(date.strip(), format="ISO8601")
            if isinstance(date, str)
            else pd.Timestamp(np.asarray(date)[()])
        )
        if pd.isna(stamp):
            raise ValueError
        return np.datetime64(stamp.date().isoformat(), "D")
    except (ValueError, TypeError):
        raise InputError(f"`{setting}` must be a date such as 2021-10-15, not {date!r}.") from None


def output_dates(times: Any, observed: Array, first: np.datetime64, last: np.datetime64) -> Array:
    """`times` is "observations", "daily", "none", a number of days between dates, or the dates."""
    times = (
        "none" if times is None else int(times) if isinstance(times, float) and times.is_integer() else times
    )
    if isinstance(times, str) and re.fullmatch(r"\d{1,3}d?", times):
        times = int(times.removesuffix("d"))
    if isinstance(times, str) and not times[:1].isdigit():
        choices = {"observations": observed, "daily": np.arange(first, last + 1), "none": observed[:0]}
        if times not in choices:
            raise InputError(
                f"`times` cannot be '{times}'. {suggest(times, choices)} Or give a number or dates."
            )
        return choices[times]
    if isinstance(times, Integral):
        if times < 1:
            raise InputError(f"`times` as a number is the days between dates, at least 1, not {times}.")
        return np.arange(first, last + 1, int(times))
    dates = np.unique(np.array([as_day(date, "times") for date in np.atleast_1d(times)], "datetime64[D]"))
    if len(dates) > MOST_DATES:
        raise InputError(f"`times` lists {len(dates)} dates; the limit is {MOST_DATES}.")
    return dates


def days_of(name: str, dates: Array, site: Site) -> Array:
    """The day at whose start a date's value can be read: for a flux, the next."""
    known = describe(name)
    return (dates - site.weather.dates[0]).astype(int) + bool(known and known.flux)


def probes_for(layers: Sequence[Layer], dates: Array, site: Site) -> tuple[list[Probe], dict[str, Array]]:
    """The distinct probes in order of day, and each layer's rows among them."""
    days = {
        layer.name: days_of(layer.name, dates, site).clip(0, site.days).tolist()
        if layer.timed
        else [site.days]
        for layer in layers
    }
    probes = sorted({Probe(day, name) for name, listed in days.items() for day in listed})
    row = {probe: index for index, probe in enumerate(probes)}
    return probes, {
        name: np.array([row[Probe(day, name)] for day in listed], int) for name, listed in days.items()
    }
