"""Which layers a result has, and on which dates."""

from collections.abc import Iterator, Sequence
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


def unreadable(
    names: Sequence[str], model: Model, site: Site, setting: str, parameters: bool
) -> Iterator[str]:
    known = [*model.variables, *(model.values if parameters else ())]
    for name in names:
        base, layer = split_layer(name)
        if layer is not None and base in model.layered:
            if layer >= (count := len(model.layers(site))):
                yield f"{setting} has '{name}', but {model.name} has {count} soil layers here."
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
        return np.datetime64(stamp.date().isoformat(), "D")
    except (ValueError, TypeError):
        raise InputError(f"`{setting}` must be a date such as 2021-10-15, not {date!r}.") from None


def output_dates(times: Any, observed: Array, first: np.datetime64, last: np.datetime64) -> Array:
    """`times` is "observations", "daily", "none", a number of days between dates, or the dates."""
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
