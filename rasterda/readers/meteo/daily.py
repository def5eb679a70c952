"""Daily weather in the project's variables, from whatever a timeline holds."""

import math
from functools import reduce

import numpy as np

from rasterda.readers.meteo.checks import check_range
from rasterda.readers.meteo.gaps import bridge
from rasterda.readers.meteo.record import Series
from rasterda.readers.meteo.timeline import Timeline
from rasterda.readers.meteo.units import QUANTITIES, vapour_pressure_at
from rasterda.site import Array

_STRONGEST_HOUR = 4.6  # MJ/m²; more than the sun can give in an hour


def to_daily(timeline: Timeline, longitude: Array, notes: list[str]) -> dict[str, Array]:
    """Each variable as (day, place); for one site with hourly or finer steps, also (day, 24)."""
    values = {}
    for quantity, series in timeline.series.items():
        if not QUANTITIES[quantity].total:
            values[quantity] = series.values
            values[quantity][check_range(series, series.values, timeline.dates, notes)] = np.nan
    values |= _totals(timeline, notes)
    if "daylight" in values and "radiation" in values and not timeline.series["radiation"].unit.per_step:
        values["radiation"] = values["radiation"] * values["daylight"] / 24
        notes.append("Radiation beside `dayl` was read as Daymet's: a mean over the hours of daylight.")
    if timeline.steps > 1:
        values = {key: _whole_days(key, array, timeline, notes) for key, array in values.items()}
        notes.append(_describe(timeline))

    daily: dict[str, Array] = {}
    for key in ("radiation", "sunshine", "rain"):
        if key in values:
            total = values[key].sum(axis=1, dtype=float)
            total[check_range(timeline.series[key], total, timeline.dates, notes)] = np.nan
            daily[key] = np.maximum(total, 0.0)
    for key, pick in (("tmin", np.min), ("tmax", np.max)):
        if key in values or (timeline.steps > 1 and "temperature" in values):
            daily[key] = pick(values[key if key in values else "temperature"], axis=1).astype(float)
    if "wind_u" in values and "wind_v" in values and (timeline.steps > 1 or "wind" not in values):
        values.setdefault("wind", np.hypot(values["wind_u"], values["wind_v"]))
    if (vapour := _vapour_pressure(values, timeline.steps, notes)) is not None:
        values["vapour_pressure"] = vapour
    daily |= {
        key: values[key].mean(axis=1, dtype=float) for key in ("wind", "vapour_pressure") if key in values
    }
    if len(longitude) == 1 and timeline.steps >= 24:
        daily |= _hourly(values, timeline, float(longitude[0]), notes)
    return daily


def _totals(timeline: Timeline, notes: list[str]) -> dict[str, Array]:
    """The amount within each step."""
    totals = {key: series for key, series in timeline.series.items() if QUANTITIES[key].total}
    if timeline.steps == 1:
        return {key: series.values for key, series in totals.items()}
    sunlight = totals.get("radiation")
    # The sun sets every day, so radiation is the surer witness.
    may_run = sunlight is None or not (sunlight.values > 0).any() or _restart(sunlight, True) is not None
    amounts = {}
    for key, series in totals.items():
        amounts[key] = series.values
        restart = _restart(series, may_run) if may_run or not series.last_hour else None
        if restart is not None:
            # Days that begin with the restart, and one more for the steps before the first.
            edges = (timeline.steps - restart, restart), (0, 0)
            steps = np.pad(series.values.reshape(-1, series.values.shape[2]), edges, constant_values=np.nan)
            rises = _increments(steps.reshape(-1, *series.values.shape[1:])).reshape(steps.shape)
            amounts[key] = rises[edges[0][0] : len(rises) - restart].reshape(series.values.shape)
            amounts[key][0, :restart] = np.nan  # they hold some of the day before
            notes.append(f"The {key} is a running total that starts again each day, and was read as such.")
        elif series.last_hour and series.unit.per_step and timeline.steps < 24 and not _summed(sunlight):
            amounts[key] = series.values * (24 / timeline.steps)
            notes.append(
                f"The {key} covers only {timeline.steps} hours of each day and was scaled to 24. "
                "All hours would be more exact."
            )
    return amounts


def _restart(series: Series, likely: bool) -> int | None:
    """The step of the day at which a running total starts again; None if the values are no such total."""
    values = series.values
    if not series.unit.per_step or not (values > 0).any():
        return None
    noise = 2e-4 * np.nanmax(values)  # of packing into 16 bits
    change = np.diff(values.reshape(-1, values.shape[2]), axis=0, prepend=values[:1, 0]).reshape(values.shape)
    falls, rises = (change < -noise).sum(axis=(0, 2)), (change > noise).sum(axis=(0, 2))
    if likely and rises[1:].sum() >= 2 and falls[1:].sum() <= rises[1:].sum() / 200:
        return 0
    # Rain that was spread over the same hours of each day also falls at one step, but rises only once.
    step = int(falls.argmax())
    climbs = 5 <= falls[step] <= rises.sum() / 1.5
    return step if climbs and falls.sum() - falls[step] <= rises.sum() / 200 else None


def _increments(running: Array) -> Array:
    reached = np.fmax.accumulate(np.maximum(running, 0), axis=1)
    amounts = np.diff(np.nan_to_num(reached), axis=1, prepend=0)
    # What fell in a missing step is in the next one's total, unless there is none.
    later = np.flip(np.logical_or.accumulate(np.flip(~np.isnan(running), 1), axis=1), 1)
    return np.where(later, amounts, np.nan)


def _summed(sunlight: Series | None) -> bool:
    return sunlight is not None and bool((sunlight.values > _STRONGEST_HOUR).any())


def _whole_days(key: str, values: Array, timeline: Timeline, notes: list[str]) -> Array:
    """Complete the days that lack a few steps, from that day alone. Other days stay incomplete."""
    lacking = np.isnan(values).sum(axis=1)
    day, place = np.nonzero((lacking > 0) & (lacking <= max(timeline.steps // 8, 1)))
    if len(day):
        steps = values[day, :, place].T
        guess = np.nanmean(steps, axis=0) if key == "rain" else bridge(steps, timeline.steps)
        values[day, :, place] = np.where(np.isnan(steps), guess, steps).T
        dates = timeline.dates[np.unique(day)]
        notes.append(
            f"A few time steps were missing on {len(dates)} day{'s' * (len(dates) > 1)} (the first is "
            f"{dates[0]}), and were filled from the rest of the day."
        )
    return values


def _describe(timeline: Timeline) -> str:
    clock = "the file's clock" if timeline.utc_offset is None else f"UTC{timeline.utc_offset:+g}"
    coarse = " Steps this long understate the daily temperature range." if timeline.steps < 12 else ""
    return (
        f"Daily weather was made from {timeline.steps} steps a day, midnight to midnight in {clock}.{coarse}"
    )


def _vapour_pressure(values: dict[str, Array], steps: int, notes: list[str]) -> Array | None:
    """From the best measure of humidity that each step has (FAO-56 eqs. 14, 17 and 19)."""
    found = [values["vapour_pressure"]] if "vapour_pressure" in values else []
    if "dew_point" in values:
        found.append(vapour_pressure_at(values["dew_point"]))
    air = ("temperature",) * 2 if steps > 1 and "temperature" in values else ("tmin", "tmax")
    if air[0] in values and air[1] in values:
        cool, warm = (vapour_pressure_at(values[key]) / 200 for key in air)
        if "relative_humidity_max" in values and "relative_humidity_min" in values:
            found.append(cool * values["relative_humidity_max"] + warm * values["relative_humidity_min"])
        if "relative_humidity" in values:
            found.append((cool + warm) * np.minimum(values["relative_humidity"], 100))
    if found and "vapour_pressure" not in values:
        notes.append(
            f"Vapour pressure is from the {'dew point' if 'dew_point' in values else 'relative humidity'}."
        )
    return reduce(lambda best, other: np.where(np.isnan(best), other, best), found) if found else None


def _hourly(
    values: dict[str, Array], timeline: Timeline, longitude: float, notes: list[str]
) -> dict[str, Array]:
    """Means over each hour of local mean solar time."""
    ahead = 0.0  # seconds by which the sun is ahead of the clock
    if timeline.utc_offset is not None and not math.isnan(longitude):
        ahead = ((longitude / 15 - timeline.utc_offset + 12) % 24 - 12) * 3600
    elif timeline.utc_offset is not None:
        notes.append("The hours were taken as local solar time; `longitude` would place them exactly.")
    step, days = 86400 // timeline.steps, len(timeline.dates)
    fine = math.gcd(step, 600)
    clock = np.arange(fine / 2, 86400, fine) - ahead
    hourly = {}
    for key in ("temperature", "radiation", "vapour_pressure"):
        if key in values:
            centred = timeline.instants and key != "radiation"
            shift, slot = np.divmod(((clock + centred * step / 2) // step).astype(int), timeline.steps)
            own = values[key][:, slot, 0]
            borrowed = values[key][np.clip(np.arange(days)[:, None] + shift, 0, days - 1), slot, 0]
            means = (
                np.where(np.isnan(borrowed), own, borrowed).reshape(days, 24, -1).mean(axis=2, dtype=float)
            )
            hourly[f"hourly_{key}"] = np.maximum(means, 0) * 1e6 / step if key == "radiation" else means
    return hourly
