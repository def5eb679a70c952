"""The project's weather table, or any table through `columns` and `units`. Other text formats build on it."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from difflib import get_close_matches

import numpy as np

from rasterda.errors import InputError, refuse, suggest
from rasterda.readers.headers import column_name
from rasterda.readers.meteo.names import (
    NAMES,
    OWN_COLUMNS,
    ROLES,
    Meaning,
    height_in,
    recognise,
    split_unit,
    unit_in,
)
from rasterda.readers.meteo.record import NotWeather, Options, Places, Record, make_series, too_many_values
from rasterda.readers.meteo.stamps import HOUR, is_sub_daily, read_stamps
from rasterda.readers.meteo.units import parse_unit
from rasterda.readers.sheets import Row
from rasterda.readers.spellings import readings
from rasterda.readers.tables import Table, make_table
from rasterda.site import Array

_ERA5_UNITS = dict.fromkeys(("tmin", "tmax", "temperature", "dew_point"), "K") | {
    "rain": "m",
    "radiation": "J/m2",
}
_STEMS = {"radiation": "solar|radia|strahlung", "wind": "^(?!.*(dir|max|gust|_ht)).*(wind|wspd)"}


def expected(options: Options) -> list[str]:
    """The column names that mark a weather table's header."""
    roles = " ".join(ROLES.values()).split()
    return [*OWN_COLUMNS, "temperature_c", *NAMES, *roles, *options.columns, *options.columns.values()]


def read(rows: Sequence[Row], delimiter: str, name: str, options: Options) -> Record:
    mapped = {column_name(word) for pair in options.columns.items() for word in pair}
    words = {
        cell for _, cells in rows[:200] for cell in cells if not cell[-1:].isdigit() or cell[0].isalpha()
    }
    weather = [cell for cell in words if recognise(cell) or column_name(cell) in mapped]
    if rows and not weather:
        raise NotWeather(
            f"{name} has no weather column that rasterda knows. Its table has date, tmin_c, tmax_c, rain_mm "
            "and radiation_mj_m2; name other columns with `columns` and `units`."
        )
    return to_record(as_table(rows, delimiter, name, options, weather), options)


def as_table(
    rows: Sequence[Row], delimiter: str, name: str, options: Options, more: Sequence[str] = ()
) -> Table:
    return make_table(
        name,
        rows,
        expect=[*expected(options), *more],
        delimiter=delimiter,
        decimal=options.decimal,
        date_order=options.date_order,
    )


def number(text: str) -> float:
    """A number of a file's heading; NaN if it is none, or a stand-in such as -99."""
    found = readings(text.strip().rstrip(","))
    value = min(found.values(), key=abs, default=np.nan)
    return np.nan if value in (-99, -99.9, -999, -9999) else value


def to_record(
    table: Table,
    options: Options,
    *,
    known: Mapping[str, Meaning] | None = None,
    site: Places | None = None,
    times: Array | None = None,
    missing: float = np.nan,
) -> Record:
    """A table's weather. A format gives the meaning of its `known` columns, and may know `site` and `times`."""
    if not len(table):
        raise InputError(f"{table.source} has a header but no rows. Add the weather.")
    roles, meanings = _identify(table, options, known or {})
    offset = None
    if times is None:
        times, offset = read_stamps(table, roles)
    places, place = _places(table, roles)
    if {"tmin", "tmax"} <= {meaning.quantity for _, meaning in meanings} and not is_sub_daily(
        np.unique(times)
    ):
        # A daily mean adds nothing, so a fault in it should not stop the run.
        meanings = [entry for entry in meanings if entry[1].quantity != "temperature" or options.columns]
    for column in (column for column, meaning in meanings if meaning.quantity == "rain"):
        _dry_days(table, column)
    raw = {column: table.numbers(column) for column, _ in meanings}
    if era5 := _is_era5(meanings, raw):
        table.note(
            f"{table.source} states no units, and was read in those of ERA5: K, m and J/m2; `units` sets others."
        )
        meanings = [
            (column, m._replace(unit=m.unit or _ERA5_UNITS.get(m.quantity))) for column, m in meanings
        ]
    undated = np.isnat(times)
    for values in raw.values():
        values[values == missing] = np.nan
        if (lost := undated & ~np.isnan(values)).any():
            raise InputError(f"{table.where(int(lost.argmax()))} has weather but no date. Add it.")

    rows = np.flatnonzero(~undated)
    stamps, step = np.unique(times[rows], return_inverse=True)
    if len(stamps) * len(places) * len(raw) > options.budget:
        raise too_many_values(table.source)
    notes: list[str] = []
    series = []
    for column, meaning in meanings:
        values = np.full((len(stamps), len(places)), np.nan)
        given = ~np.isnan(raw[column][rows])
        at, cells = (step[given], place[rows[given]]), raw[column][rows[given]]
        values[at] = cells
        if (differs := values[at] != cells).any():
            _repeated_stamp(table, times, place, rows[given][differs], is_sub_daily(stamps))
        series.append(make_series(table.source, table.headers[column], values, meaning, options, notes))
    record = Record(table.source, stamps, site or places, series, table.notes + notes, utc_offset=offset)
    # Loggers that stamp the end of each step run from just after one midnight to the next.
    clock = stamps - stamps.astype("datetime64[D]")
    record.stamp_ends_step = is_sub_daily(stamps) and not clock[-1] and clock[0] == stamps[1] - stamps[0]
    if era5:
        record.stamp_ends_step = record.instants = True
        record.series = [replace(each, last_hour=True) for each in series]
        record.utc_offset = offset or 0.0
    return record


def _dry_days(table: Table, column: str) -> None:
    """Observers write T for a trace of rain, and often nothing for none."""
    cells = table.cells(column)
    wet = [value for cell in set(cells) for value in readings(cell).values()]
    if len(wet) >= 10 and 0 not in wet and cells.count("") > len(cells) / 4:
        marked = [row for row, cell in enumerate(cells) if cell]
        if np.mean(np.diff(marked) > 1) > 0.1:  # and not a record that starts late
            cells = [cell or "0" for cell in cells]
            table.replace(column, cells)
            table.note(f"{table.source}: rain is often empty and never 0, so empty cells were read as dry.")
    if traces := {cell for cell in set(cells) if cell.lower() in ("t", "tr", "trace")}:
        table.replace(column, ["0" if cell in traces else cell for cell in cells])
        table.note(f"{table.source}: a trace of rain was read as 0 mm.")


def _is_era5(meanings: list[tuple[str, Meaning]], raw: Mapping[str, Array]) -> bool:
    """Earth Engine and pandas write no units. ERA5's name for rain, beside Kelvin, shows that none was changed."""
    bare = {meaning.quantity: column for column, meaning in meanings if meaning.unit is None}
    warmth = raw.get(bare.get("tmax") or bare.get("temperature") or "", np.empty(0))
    in_kelvin = (warmth > 200).sum() > (warmth <= 200).sum()
    return bool(in_kelvin and re.fullmatch("tp|total_precipitation.*", bare.get("rain", "")))


def _identify(
    table: Table, options: Options, known: Mapping[str, Meaning]
) -> tuple[dict[str, str], list[tuple[str, Meaning]]]:
    """The column of each role, and the weather columns with their meanings."""
    mapped = options.mapped(list(table.headers.values()))
    refuse(
        (
            f"`columns` names '{header}', which it lacks. {suggest(header, list(table.headers.values())[:60])}"
            for header, _ in mapped.values()
            if header not in table
        ),
        table.source,
    )
    taken = {column_name(header) for header, _ in mapped.values()}
    titles = {column_name(split_unit(header)[0]): column for column, header in table.headers.items()}
    titles = {title: column for title, column in titles.items() if column not in taken}
    roles = {
        role: titles[name]
        for role, names in ROLES.items()
        for name in reversed(names.split())
        if name in titles
    }

    found = [(-2, column, meaning) for column, meaning in known.items() if column in table]
    found += [(r[0], column, r[1]) for column, header in table.headers.items() if (r := recognise(header))]
    found.sort(key=lambda entry: entry[0], reverse=True)
    stated = {column: meaning for _, column, meaning in found}
    chosen = {
        m.quantity: (column, m) for _, column, m in found if m is stated[column] and column not in taken
    }
    for key, (header, meaning) in mapped.items():
        column = column_name(header)
        if key in ROLES:
            roles[key] = column
        else:
            unit = split_unit(header)[1] or meaning.unit or unit_in(header, key)
            own = stated.get(column, Meaning(key, unit, height_in(header) if key == "wind" else None))
            unit = own.unit if own.unit and parse_unit(key, own.unit) else meaning.unit or own.unit
            chosen[key] = (column, Meaning(key, unit, meaning.height or own.height))
    if not chosen:
        raise NotWeather(
            f"{table.source} has no weather column that rasterda knows. Name them with `columns`."
        )
    spare = [column for column in table.columns if column not in stated and column not in taken]
    for usual in OWN_COLUMNS:
        if (wanted := recognise(usual)) and (quantity := wanted[1].quantity) not in chosen:
            alike = [column for column in spare if quantity in _STEMS and re.search(_STEMS[quantity], column)]
            if near := get_close_matches(usual, spare, 1, 0.85) or alike:
                table.note(
                    f"{table.source}: '{table.headers[near[0]]}' is not used. If it is {usual}, name it so, "
                    "or set `columns`."
                )
    return roles, list(chosen.values())


def _places(table: Table, roles: Mapping[str, str]) -> tuple[Places, Array]:
    """The table's stations, and the station of each row."""
    position = np.column_stack(
        [
            table.numbers(roles[key]) if key in roles else np.full(len(table), np.nan)
            for key in ("latitude", "longitude", "elevation")
        ]
    )
    position[np.isin(position, (-999, -9999))] = np.nan
    if re.search("_(ft|feet)$", roles.get("elevation", "")):
        position[:, 2] *= 0.3048
    names = table.cells(roles["station"]) if "station" in roles else [""] * len(table)
    if any(names):
        if len(set(names) - {""}) > 1:
            table.cells(roles["station"], required=True)
        only = next(filter(None, names))
        keys = np.array([" ".join((name or only).casefold().split()) for name in names])
    else:
        keys = position[:, 0] + 1j * position[:, 1]
        keys = keys if len(np.unique(keys[~np.isnan(keys)])) > 1 else np.zeros(len(table))
    _, first, place = np.unique(keys, return_index=True, return_inverse=True)
    low, high = np.full((2, len(first), 3), np.nan)
    np.fmin.at(low, place, position)
    np.fmax.at(high, place, position)
    if (moved := (high - low)[:, :2].max(axis=1) > 0.1).any():
        raise InputError(
            f"{table.source}: station '{names[first[moved][0]]}' is at more than one latitude and longitude. "
            "Give each place a name of its own."
        )
    return Places([names[row] for row in first], *((low + high) / 2).T), place


def _repeated_stamp(table: Table, times: Array, place: Array, rows: Array, sub_daily: bool) -> None:
    """Refuse two different rows for one time, but for the hour that local clocks repeat each autumn."""
    clock = times[rows] - times[rows].astype("datetime64[D]")
    years = len(np.unique(times.astype("datetime64[Y]")))
    hours = np.unique(times[rows].astype("datetime64[h]"))
    if sub_daily and len(hours) <= years and ((clock >= HOUR) & (clock < 4 * HOUR)).all():
        table.note(f"{table.source} has the hour {hours[0]} twice, as when clocks go back; one is left out.")
        return
    twins = np.flatnonzero((times == times[rows[0]]) & (place == place[rows[0]]))
    raise InputError(
        f"{table.source}, lines {table.lines[twins[0]]} and {table.lines[twins[-1]]} give different weather for "
        f"{str(times[rows[0]]).removesuffix('T00:00:00')}. Remove one; for several stations, add the columns "
        "station, latitude and longitude."
    )
