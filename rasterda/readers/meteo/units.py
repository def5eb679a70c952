"""The quantities that weather files hold, and the units they come in."""

import re
import unicodedata
from dataclasses import dataclass

import numpy as np

from rasterda.site import Array


@dataclass(frozen=True)
class Unit:
    """`value * scale + shift` is in the project's unit. For totals that is an amount a day, unless `per_step`."""

    name: str
    scale: float
    shift: float = 0.0
    per_step: bool = False


@dataclass(frozen=True)
class Quantity:
    units: dict[str, Unit]  # by a pattern for their spellings; the project's own comes first
    low: float  # what is physically possible, in that unit, over a day
    high: float
    total: bool = False

    @property
    def own(self) -> Unit:
        return next(iter(self.units.values()))


def _amounts(*units: tuple[str, str, float]) -> dict[str, Unit]:
    return {pattern: Unit(name, scale, per_step=True) for pattern, name, scale in units}


_TEMPERATURE = Quantity(
    {
        "o?c|celsius|celcius|centigrade": Unit("degC", 1.0),
        "k|kelvins?": Unit("Kelvin", 1.0, -273.15),
        "o?f|fahrenheit": Unit("Fahrenheit", 5 / 9, -160 / 9),
    },
    low=-70,
    high=58,
)
_RADIATION = _amounts(("mj(m2|sqm)?", "MJ/m2", 1.0), ("kj(m2)?", "kJ/m2", 1e-3), ("j(m2)?", "J/m2", 1e-6))
_RADIATION |= {"w(atts?)?(m2)?": Unit("W/m2", 0.0864), "kwm2": Unit("kW/m2", 86.4)}
_RADIATION |= _amounts(
    ("jcm2", "J/cm2", 0.01),
    ("kwh(r|our)?(m2)?", "kWh/m2", 3.6),
    ("wh(r|our)?(m2)?", "Wh/m2", 0.0036),
    ("ly|langleys?|calcm2", "langley", 0.04184),
)
_RAIN = _amounts(
    ("mm|millimet(er|re)s?|kgm2|lm2", "mm", 1.0),
    ("m|met(er|re)s?|mofwaterequivalent", "m", 1000.0),
    ("cm", "cm", 10.0),
    ("in|inch|inches", "inch", 25.4),
)
_SUNSHINE = _amounts(
    ("h|hrs?|hours?", "h", 1.0), ("min|minutes?", "min", 1 / 60), ("s|sec|seconds?", "s", 1 / 3600)
)
_SPEED = {
    "(m|met(er|re)s?)(s|sec|second)1?|mps": Unit("m/s", 1.0),
    "km(h|hr|hour)1?|kph": Unit("km/h", 1 / 3.6),
    "km(d|day)1?": Unit("km/day", 1 / 86.4),
    "mph|miles?h(our)?": Unit("mph", 0.44704),
    "kn|kts?|knots?": Unit("knots", 1852 / 3600),
}
_PRESSURE = {"kpa": Unit("kPa", 1.0), "hpa|mb|mbar|millibars?": Unit("hPa", 0.1), "pa": Unit("Pa", 1e-3)}
_HUMIDITY = Quantity(
    {"pct|cent|percentage": Unit("%", 1.0), "1|01|fraction": Unit("fraction", 100.0)}, 1.01, 110
)

QUANTITIES = {
    "tmin": _TEMPERATURE,
    "tmax": _TEMPERATURE,
    "temperature": _TEMPERATURE,
    "dew_point": _TEMPERATURE,
    "radiation": Quantity(_RADIATION, -0.5, 50, total=True),
    "sunshine": Quantity(_SUNSHINE, 0, 24, total=True),
    "rain": Quantity(_RAIN, -0.11, 1900, total=True),  # the wettest day on record had 1,825 mm
    "daylight": Quantity(_SUNSHINE, 0, 24),
    "wind": Quantity(_SPEED, 0, 60),
    "wind_u": Quantity(_SPEED, -60, 60),
    "wind_v": Quantity(_SPEED, -60, 60),
    "vapour_pressure": Quantity(_PRESSURE, 1e-6, 7),
    "relative_humidity": _HUMIDITY,
    "relative_humidity_min": _HUMIDITY,
    "relative_humidity_max": _HUMIDITY,
}

_PERIODS = {"": None, "(d|day)1?": 1, "(h|hr|hour)1?": 24, "(s|sec|second)1?": 86400}
_TENTHS = re.compile(r"\s*(0[.,]1|1/10|tenths?( of)?)\s*(?=\D)")
_PLACEHOLDERS = (99, 99.9, 99.99, 999, 999.9, 9999, 9999.9, 99999, 32767)


def parse_unit(quantity: str, text: str) -> Unit | None:
    """The unit that a text such as `MJ m-2 d-1`, `W/m²` or `0.1 mm` names, if the quantity can have it."""
    text = unicodedata.normalize("NFKC", text).lower().replace("%", "pct")
    tenths = _TENTHS.match(text)
    word = re.sub(r"per(?!centage)|deg(rees?)?|[^a-z0-9]", "", text[tenths.end() if tenths else 0 :])
    for pattern, unit in QUANTITIES[quantity].units.items():
        for period, in_a_day in _PERIODS.items() if unit.per_step else [("", None)]:
            if re.fullmatch(f"({pattern}){period}", word):
                scale = unit.scale * (in_a_day or 1) * (0.1 if tenths else 1)
                return Unit(text if tenths else unit.name, scale, unit.shift, unit.per_step and not in_a_day)
    return None


def convert(quantity: str, raw: Array, unit: Unit) -> Array:
    """Values in the project's unit, with the usual stand-ins for "missing" (-99, 9999, 1e20) made NaN."""
    kind = QUANTITIES[quantity]
    size = np.abs(raw)
    values = np.where(size < 1e15, raw, np.nan) * unit.scale + unit.shift
    high = np.inf if kind.total and not unit.per_step and unit.scale != 1 else min(kind.high, 990)
    suspect = (values < kind.low) | (values > high)
    suspect[suspect] = np.isin(np.round(size[suspect].astype(float), 2), _PLACEHOLDERS)
    values[suspect] = np.nan
    return values


def wind_to_two_metres(height: float) -> float:
    """The factor of FAO-56 eq. 47, for wind measured at `height` m over short grass."""
    return 1.0 if height == 2 else float(4.87 / np.log(67.8 * height - 5.42))


def vapour_pressure_at(dew_point: Array) -> Array:
    """kPa; FAO-56 eq. 14."""
    return 0.6108 * np.exp(17.27 * dew_point / (dew_point + 237.3))
