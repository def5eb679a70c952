"""Fill short gaps, and say what was filled and what was left."""

import numpy as np
from numpy.typing import ArrayLike

from rasterda.readers.meteo.record import Places
from rasterda.site import Array

REQUIRED = ("tmin", "tmax", "rain")
_LISTED = 6


def bridge(values: Array, longest: int) -> Array:
    """(step, series) with runs of up to `longest` NaN filled: on a line, or level at either end."""
    count, missing = len(values), np.isnan(values)
    step = np.arange(count)[:, None]
    before = np.maximum.accumulate(np.where(missing, -1, step))
    after = np.minimum.accumulate(np.where(missing, count, step)[::-1])[::-1]
    row, column = np.nonzero(missing & (after - before - 1 <= longest) & ((before >= 0) | (after < count)))
    low, high = before[row, column], after[row, column]
    low, high = np.where(low < 0, high, low), np.where(high == count, low, high)
    share = (row - low) / np.maximum(high - low, 1)
    filled = values.copy()
    filled[row, column] = values[low, column] + share * (values[high, column] - values[low, column])
    return filled


def fill_gaps(daily: dict[str, Array], dates: Array, places: Places, longest: int, notes: list[str]) -> None:
    """Fill each variable's gaps of up to `longest` days, in place."""
    filled: dict[str, list[str]] = {}
    for key, values in daily.items():
        missing = np.isnan(values)
        holed = np.flatnonzero(missing.any(axis=0) & ~missing.all(axis=0))
        if not len(holed):
            continue
        bridged = bridge(values[:, holed], longest)
        new = missing[:, holed] & ~np.isnan(bridged)
        how = "from the days on either side"
        if key == "radiation" and "sunshine" in daily:
            new &= np.isnan(daily["sunshine"][:, holed])  # that day's sunshine is the better guide
        elif key == "sunshine" and "radiation" in daily:
            continue
        elif key == "rain":
            stations = places.axes is None and len(places) > 1
            bridged = _rain_nearby(values, holed, new, places) if stations else np.zeros_like(bridged)
            how = "from the nearest station that has it, or else as dry" if stations else "as dry"
        values[:, holed] = np.where(new, bridged, values[:, holed])
        if new.any() and not key.startswith("hourly_"):
            filled.setdefault(f"{how}: {_spans(dates, new.any(axis=1))}", []).append(key)
    notes += [f"Missing {', '.join(keys)} filled {what}." for what, keys in filled.items()]
    if "tmin" in daily and "tmax" in daily:
        daily["tmax"] = np.where(daily["tmin"] > daily["tmax"], daily["tmin"], daily["tmax"])

    absent, lacking = np.zeros(len(dates), bool), np.zeros((len(dates), len(places)), bool)
    for key in daily.keys() & set(REQUIRED):
        missing = np.isnan(daily[key])
        absent |= missing.all(axis=1)
        lacking |= missing & ~missing.all(axis=0)
    broken = [(name, days) for name, days in zip(places.names, lacking.T & ~absent) if name and days.any()]
    for name, days in broken[:_LISTED]:
        notes.append(f"Other stations stand in for {name}, which lacks {_spans(dates, days)}.")
    if broken[_LISTED:]:
        notes.append(f"{len(broken) - _LISTED} more stations have long gaps.")
    if absent.any():
        notes.append(f"Gaps in temperature or rain longer than `max_gap` are left: {_spans(dates, absent)}.")


def _rain_nearby(rain: Array, holed: Array, wanted: Array, places: Places) -> Array:
    found = np.zeros(wanted.shape)
    for column, place in enumerate(holed):
        across = (places.longitude - places.longitude[place] + 180) % 360 - 180
        away = np.hypot(
            across * np.cos(np.radians(places.latitude)), places.latitude - places.latitude[place]
        )
        order = np.argsort(away, kind="stable")[: (away < 0.5).sum()]  # within about 55 km
        if len(order):
            around = rain[wanted[:, column]][:, order]
            nearest = around[np.arange(len(around)), np.isnan(around).argmin(axis=1)]
            found[wanted[:, column], column] = np.nan_to_num(nearest)
    return found


def _spans(dates: Array, marked: ArrayLike) -> str:
    edges = np.flatnonzero(np.diff(marked, prepend=False, append=False)).reshape(-1, 2)
    spans = [f"{dates[a]}" if b - a == 1 else f"{dates[a]} to {dates[b - 1]}" for a, b in edges]
    more = f" and {len(spans) - _LISTED} earlier" if len(spans) > _LISTED else ""
    return ", ".join(spans[-_LISTED:]) + more
