"""Tell a wrong unit, which is refused, from a stray value, which is dropped, and a real extreme, which stays."""

import numpy as np

from rasterda.errors import InputError
from rasterda.readers.meteo.record import Series
from rasterda.readers.meteo.units import QUANTITIES, vapour_pressure_at
from rasterda.site import Array

STRAY_SHARE = 0.02
_ESSENTIAL = ("tmin", "tmax", "temperature", "rain")
_BRIGHTEST_KWH = 9.7  # 35 MJ/m²
# Where the middle of a long or short record lies, in the project's unit.
_TYPICAL = {
    "radiation": (2.0, 32.0),
    "sunshine": (0.3, 14.0),
    "rain": (0.05, 60.0),
    "wind": (0.3, 10.0),
    "vapour_pressure": (0.2, 3.5),
    "relative_humidity": (10.0, 100.0),
}


def check_range(series: Series, values: Array, dates: Array, notes: list[str]) -> Array:
    """Which of the values (day, ...) are impossible."""
    kind = QUANTITIES[series.quantity]
    wrong = (values < kind.low) | (values > kind.high)
    if not wrong.any():
        return wrong
    date, value = dates[np.nonzero(wrong)[0][0]], float(values[wrong][0])
    what = f"{series.origin} gives {value:.6g} {kind.own.name} on {date}"
    if wrong.sum() > STRAY_SHARE * (~np.isnan(values)).sum():
        likely = _likely_units(series, values)
        if likely or series.quantity in _ESSENTIAL or wrong.sum() > 0.5 * (~np.isnan(values)).sum():
            advice = f"It looks like {' or '.join(likely)}: set" if likely else "Correct the values, or set"
            raise InputError(
                f"{what}, which is impossible. It was read as {series.unit.name}. {advice} `units`."
            )
    count = int(wrong.sum())
    notes.append(
        f"{what}, which is impossible; {count} such value{'s were' if count > 1 else ' was'} left out."
    )
    return wrong


def check_together(
    daily: dict[str, Array], series: dict[str, Series], dates: Array, notes: list[str]
) -> None:
    """Find what is possible on one day but not all season, or not beside the other variables."""

    def wrong_unit(key: str, symptom: str, likely: str) -> InputError:
        return InputError(
            f"{series[key].origin} was read as {series[key].unit.name}, but then {symptom}. "
            f"It looks like {likely}: set `units`."
        )

    if "tmin" in daily and "tmax" in daily:
        _order_temperatures(daily, series, dates, notes)
        _drop_zeroed_days(daily["tmin"], daily["tmax"], dates, notes)
    warmth = series.get("tmax") or series.get("temperature")
    if warmth and warmth.unit.scale != 1 and "rain" in series and series["rain"].unit_assumed:
        raise InputError(
            f"{series['rain'].origin} states no unit, and beside temperatures in {warmth.unit.name} it is "
            'hardly mm. Set `units`, as in { rain = "inch" } or { rain = "0.1 mm" }.'
        )
    warm = daily["tmax"] > 20 if "tmax" in daily else np.False_
    if "radiation" in daily and (radiation := daily["radiation"])[radiation > 0].size:
        brightest, measured = np.nanmax(radiation), ~np.isnan(radiation)
        days, warm_days = measured.any(axis=1).sum(), (measured & warm).any(axis=1).sum()
        summer = (days >= 270 or warm_days >= 45) and brightest > np.nanmin(radiation)
        if (summer and brightest < _BRIGHTEST_KWH) or (days >= 20 and brightest < 0.05):
            likely = " or ".join(_likely_units(series["radiation"], radiation))
            raise wrong_unit("radiation", f"no day has over {brightest:.3g} MJ/m2", likely or "another unit")
        _drop_dark_days(radiation, dates, notes)
    if "rain" in daily and (daily["rain"] > 0).any(axis=1).sum() >= 30:
        wet = daily["rain"][daily["rain"] > 0]
        if wet.min() < wet.max() < 0.25:
            raise wrong_unit("rain", f"no day has over {wet.max():.3g} mm", "m")
        _refuse_running_total(daily["rain"], series["rain"])
    if "vapour_pressure" in series and "tmax" in daily:
        excess = daily["vapour_pressure"] / vapour_pressure_at(daily["tmax"])
        if (excess > 3).sum() > (excess <= 3).sum():
            raise wrong_unit("vapour_pressure", "the air holds far more water than it can", "hPa")
    if "wind" in series and (daily["wind"] > 12).sum() > max((daily["wind"] <= 12).sum(), 30):
        raise wrong_unit("wind", "most days have a gale", "km/h")
    if "wind" in series and series["wind"].unit.scale < 0.1:
        calm = (daily["wind"] > 0) & (daily["wind"] < 0.15)
        if calm.sum() > max((daily["wind"] >= 0.15).sum(), 30):
            raise wrong_unit("wind", "the air hardly ever moves", "m/s")


def _refuse_running_total(rain: Array, series: Series) -> None:
    """A gauge's total since the month or the year began. No real rain is this heavy and hardly ever lessens."""
    steps = np.diff(rain, axis=0)
    rises, falls = (steps > 0).sum(), (steps < 0).sum()
    if rises >= 10 and falls <= rises / 3 and np.median(rain[np.isfinite(rain)]) > 15:
        raise InputError(
            f"{series.origin} hardly ever falls from one day to the next, as a running total does. "
            "Give each day's own rain."
        )


def _likely_units(series: Series, values: Array) -> list[str]:
    """The other units under which the values would be ordinary."""
    kind, read = QUANTITIES[series.quantity], series.unit
    low, high = _TYPICAL.get(series.quantity.removesuffix("_min").removesuffix("_max"), (-25, 45))
    sample = values[np.isfinite(values) & (values != 0)]
    sample = (sample[:: len(sample) // 100_000 + 1] - read.shift) / read.scale

    def ordinary(converted: Array) -> bool:
        impossible = (converted < kind.low) | (converted > kind.high)
        return bool(low <= np.median(converted) <= high and impossible.mean() <= STRAY_SHARE)

    others = (unit for unit in kind.units.values() if unit.name != read.name and len(sample))
    return [unit.name for unit in others if ordinary(sample * unit.scale + unit.shift)]


def _order_temperatures(
    daily: dict[str, Array], series: dict[str, Series], dates: Array, notes: list[str]
) -> None:
    tmin, tmax = daily["tmin"], daily["tmax"]
    if not (inverted := tmin > tmax).any():
        return
    days = dates[inverted.any(axis=1)]
    if inverted.sum() > 0.2 * (~np.isnan(tmin + tmax)).sum():
        raise InputError(
            f"{(series.get('tmin') or series.get('tmax') or series['temperature']).origin}: tmin is above tmax on "
            f"{len(days)} days from {days[0]}. Check that they are not swapped, and have the same `units`."
        )
    daily["tmin"], daily["tmax"] = np.where(inverted, tmax, tmin), np.where(inverted, tmin, tmax)
    notes.append(
        f"tmin was above tmax on {len(days)} day(s), first on {days[0]}; the two were swapped there."
    )


def _drop_zeroed_days(tmin: Array, tmax: Array, dates: Array, notes: list[str]) -> None:
    """Loggers and spreadsheets write 0 where nothing was measured. Real air never stays there for days."""
    zero = np.pad((tmin == 0) & (tmax == 0), ((1, 1), (0, 0)))
    zeroed = zero[1:-1] & (zero[:-2] | zero[2:])
    if 0 < zeroed.mean() < 0.2:
        tmin[zeroed] = tmax[zeroed] = np.nan
        days = dates[zeroed.any(axis=1)]
        notes.append(
            f"tmin and tmax were both 0 on {len(days)} days from {days[0]}; that was taken as missing."
        )


def _drop_dark_days(radiation: Array, dates: Array, notes: list[str]) -> None:
    """No radiation at all is a sensor's fault, unless the days before were sinking into polar night."""
    lit = np.where(radiation > 0, np.arange(len(radiation))[:, None], 0)
    before = np.take_along_axis(radiation, np.maximum.accumulate(lit), axis=0)
    if (dark := (radiation == 0) & (before > 1)).any():
        radiation[dark] = np.nan
        days = dates[dark.any(axis=1)]
        notes.append(f"Radiation was 0 on {len(days)} day(s), first on {days[0]}; that was taken as missing.")
