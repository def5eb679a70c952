"""What a format hands on, and the user's settings that it follows."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from rasterda.errors import InputError, suggest
from rasterda.readers.headers import column_name
from rasterda.readers.meteo.names import ROLES, Meaning, recognise, split_unit
from rasterda.readers.meteo.units import QUANTITIES, Unit, convert, parse_unit, wind_to_two_metres
from rasterda.site import Array

MAX_VALUES = 250_000_000


class NotWeather(InputError):
    """A file with no weather in it, which a folder or archive may hold beside its weather."""


@dataclass(frozen=True)
class Places:
    """Stations, or the nodes of a grid row by row. Arrays are (place,), NaN where unknown."""

    names: list[str]
    latitude: Array
    longitude: Array
    elevation: Array
    axes: tuple[Array, Array] | None = None  # a grid's rising latitudes and longitudes

    @classmethod
    def site(
        cls, latitude: float = np.nan, longitude: float = np.nan, elevation: float = np.nan, name: str = ""
    ) -> "Places":
        return cls([name], np.array([latitude]), np.array([longitude]), np.array([elevation]))

    @classmethod
    def grid(cls, latitudes: Array, longitudes: Array, elevation: Array | None = None) -> "Places":
        latitude, longitude = (array.ravel() for array in np.meshgrid(latitudes, longitudes, indexing="ij"))
        heights = np.full(latitude.size, np.nan) if elevation is None else elevation
        return cls([], latitude, longitude, heights, (latitudes, longitudes))

    def __len__(self) -> int:
        return len(self.latitude)


@dataclass(frozen=True)
class Series:
    quantity: str
    values: Array  # (time, place), already converted from `unit`
    unit: Unit
    source: str
    name: str  # in the file
    unit_assumed: bool = False
    last_hour: bool = False  # ERA5: a total covers one hour, however far apart the stamps are

    @property
    def origin(self) -> str:
        return f"{self.source}, '{self.name}'"


@dataclass
class Record:
    source: str
    times: Array  # datetime64[s]
    places: Places
    series: list[Series]
    notes: list[str] = field(default_factory=list)
    stamp_ends_step: bool = False  # a sub-daily total covers the time before its stamp, not after
    instants: bool = False  # temperature, wind and humidity hold at the stamp, whatever the totals cover
    utc_offset: float | None = None  # h; None is local solar time
    angstrom: tuple[float, float] | None = None


@dataclass(frozen=True)
class Options:
    """The settings of `open_weather` that formats need."""

    columns: Mapping[str, str] = field(default_factory=dict)
    units: Mapping[str, str] = field(default_factory=dict)
    date_order: str | None = None
    decimal: str | None = None
    encoding: str | None = None
    sheet: str | None = None
    wind_height: float | None = None
    bounds: tuple[float, float, float, float] | None = None
    start: np.datetime64 | None = None
    end: np.datetime64 | None = None
    budget: int = MAX_VALUES  # values that one file may bring

    def mapped(self, present: list[str]) -> dict[str, tuple[str, Meaning]]:
        """For each role or quantity in `columns`, the file's name for it. It may be written either way round."""
        spelt = {column_name(split_unit(name)[0]): name for name in present}
        spelt |= {column_name(name): name for name in present}
        found = {}
        for key, value in self.columns.items():
            if not (pairs := [(m, b) for a, b in ((key, value), (value, key)) if (m := _target(a))]):
                raise InputError(
                    f"`columns` has the unknown name '{key}'. {suggest(key, [*QUANTITIES, *ROLES])}"
                )
            meaning, theirs = next((pair for pair in pairs if column_name(pair[1]) in spelt), pairs[0])
            found[meaning.quantity] = (spelt.get(column_name(theirs), theirs), meaning)
        return found

    def unit_for(self, quantity: str, name: str) -> str | None:
        """The entry of `units` for a quantity, under our name or the file's."""
        for key, unit in self.units.items():
            target = _target(key)
            if column_name(key) == column_name(name) or (target and target.quantity == quantity):
                return unit
        given = {column_name(key): unit for key, unit in self.units.items()}
        return given.get("temperature") if quantity in ("tmin", "tmax") else None

    def check_columns(self, source: str, series: list[Series]) -> None:
        """A variable may be in any of the files, but must be in one."""
        read = {column_name(word) for s in series for word in (s.name, split_unit(s.name)[0])}
        for pair in self.columns.items():
            roles = any((target := _target(word)) and target.quantity in ROLES for word in pair)
            if not roles and not read & set(map(column_name, pair)):
                raise InputError(
                    f"{source} has no variable for `columns` {pair[0]} = '{pair[1]}'. Check its name."
                )

    def check_units(self) -> None:
        theirs = {column_name(name) for pair in self.columns.items() for name in pair}
        for key in self.units:
            if not _target(key) and column_name(key) not in theirs:
                raise InputError(f"`units` has the unknown name '{key}'. {suggest(key, QUANTITIES)}")


def make_series(
    source: str, name: str, raw: Array, meaning: Meaning, options: Options, notes: list[str]
) -> Series:
    """A column or variable in the project's units, with wind at 2 m."""
    quantity, origin = meaning.quantity, f"{source}, '{name}'"
    kind = QUANTITIES[quantity]
    if stated := options.unit_for(quantity, name) or meaning.unit:
        if (unit := parse_unit(quantity, stated)) is None:
            known = ", ".join(unit.name for unit in kind.units.values())
            raise InputError(
                f"{origin}: '{stated}' is not a known unit of {quantity}. Set `units` to one of: {known}."
            )
    else:
        unit = kind.own
        notes.append(f"'{name}' states no unit and was read as {unit.name}; `units` sets another.")
    values = convert(quantity, raw, unit)
    if quantity.startswith("wind") and (height := options.wind_height or meaning.height or 2.0) != 2:
        values *= wind_to_two_metres(height)
        notes.append(f"Wind was reduced from {height:g} m to 2 m; `wind_height` sets another height.")
    return Series(quantity, values, unit, source, name, unit_assumed=not stated)


def too_many_values(source: str) -> InputError:
    return InputError(
        f"{source} holds too much weather to read at once (the limit is {MAX_VALUES:,} values in all). "
        "Set `bounds` to the area, and `start` and `end` to the years that you need."
    )


def _target(name: str) -> Meaning | None:
    """The role or quantity that a key of `columns` or `units` stands for."""
    word = column_name(name)
    if word in QUANTITIES or word in ROLES:
        return Meaning(word)
    if role := next((role for role, names in ROLES.items() if word in names.split()), None):
        return Meaning(role)
    found = recognise(name)
    return found[1] if found else None
