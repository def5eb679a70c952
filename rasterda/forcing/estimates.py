"""Stand-ins for weather that was not measured, from chapter 3 of FAO-56 (Allen et al. 1998)."""

from collections.abc import Mapping

import numpy as np

from rasterda.forcing.evaporation import ANGSTROM, saturation_vapour_pressure
from rasterda.forcing.sun import Sun, sun_course
from rasterda.site import Array

WIND = 2.0  # m/s
HARGREAVES = 0.16  # inland, per √°C
CLEAR_SKY = 0.75


def radiation_from_sunshine(sunshine: Array, sun: Sun, angstrom: tuple[float, float] = ANGSTROM) -> Array:
    """Eq. 35."""
    sunny = np.minimum(sunshine / np.maximum(sun.daylength, 1e-9), 1.0)
    return (angstrom[0] + angstrom[1] * sunny) * sun.extraterrestrial


def radiation_from_temperature(tmin: Array, tmax: Array, sun: Sun) -> Array:
    """Eq. 50, held to what a clear sky lets through."""
    return np.minimum(HARGREAVES * np.sqrt(np.maximum(tmax - tmin, 0.0)), CLEAR_SKY) * sun.extraterrestrial


def with_estimates(
    dates: Array,
    latitude: float | Array,
    measured: Mapping[str, Array],
    angstrom: tuple[float, float] = ANGSTROM,
) -> dict[str, Array]:
    """The weather with its radiation, wind and vapour pressure estimated wherever they are absent or NaN."""
    weather = dict(measured)
    tmin, tmax, sunshine = weather["tmin"], weather["tmax"], weather.pop("sunshine", None)

    def lacks(name: str) -> bool:
        return name not in weather or bool(np.isnan(weather[name]).any())

    def fill(name: str, estimate: Array) -> None:
        known = weather.get(name)
        weather[name] = estimate if known is None else np.where(np.isnan(known), estimate, known)

    if lacks("radiation"):
        sun = sun_course(dates, latitude)
        if sunshine is not None:
            fill("radiation", radiation_from_sunshine(sunshine, sun, angstrom))
        fill("radiation", radiation_from_temperature(tmin, tmax, sun))
    if lacks("wind"):
        fill("wind", np.where(np.isnan(tmin), np.nan, WIND))
    if lacks("vapour_pressure"):
        fill("vapour_pressure", saturation_vapour_pressure(tmin))  # eq. 48
    return weather


def describe_estimates(known: Mapping[str, Array], days: Array, angstrom: tuple[float, float]) -> list[str]:
    """A sentence for each estimate in use. `known` marks each variable's measured days among `days`."""
    never = np.zeros_like(days)
    radiation, sunshine = known.get("radiation", never), known.get("sunshine", never)
    needed = {
        f"Radiation is estimated from sunshine hours (Ångström a = {angstrom[0]:g}, b = {angstrom[1]:g})": (
            ~radiation & sunshine
        ),
        "Radiation is estimated from the daily temperature range (Hargreaves)": ~radiation & ~sunshine,
        f"Wind was not measured and is taken as {WIND:g} m/s": ~known.get("wind", never),
        "Humidity was not measured, so the dew point is taken as the minimum temperature": (
            ~known.get("vapour_pressure", never)
        ),
    }
    counts = {sentence: int((lacking & days).sum()) for sentence, lacking in needed.items()}
    return [
        f"{sentence}." if count == days.sum() else f"{sentence} on {count} of {days.sum()} days."
        for sentence, count in counts.items()
        if count
    ]
