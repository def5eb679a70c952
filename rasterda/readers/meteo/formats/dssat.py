"""DSSAT `.WTH`: tables under `@` headers, whose values end where their names do."""

import re

import numpy as np

from rasterda.errors import InputError
from rasterda.readers.meteo.formats.table import number, to_record
from rasterda.readers.meteo.names import Meaning
from rasterda.readers.meteo.record import Options, Places, Record
from rasterda.readers.meteo.stamps import from_parts
from rasterda.readers.sheets import Row, collect_rows
from rasterda.readers.spellings import full_year
from rasterda.readers.tables import Table
from rasterda.site import Array

_MEANINGS = {
    "srad": Meaning("radiation", "MJ/m2"),
    "tmin": Meaning("tmin", "degC"),
    "tmax": Meaning("tmax", "degC"),
    "rain": Meaning("rain", "mm"),
    "sunh": Meaning("sunshine", "h"),
    "dewp": Meaning("dew_point", "degC"),
    "tdew": Meaning("dew_point", "degC"),
    "vapr": Meaning("vapour_pressure", "kPa"),
    "vprs": Meaning("vapour_pressure", "kPa"),
    "rhum": Meaning("relative_humidity", "%"),
}
_FLAG = re.compile(r"(?<=[\d.])[A-Za-z]$|^[A-Za-z](?=[\s\d-])|^[A-Za-z]$")


def recognises(text: str) -> bool:
    return bool(re.search(r"^@ *(insi|date|year)\b", text, re.IGNORECASE | re.MULTILINE))


def read(text: str, name: str, options: Options) -> Record:
    station: dict[str, str] = {}
    names: list[str] = []
    rows: list[Row] = []
    for header, lines in _sections(text):
        columns = header.lower().split()
        if "date" in columns or "doy" in columns:
            if names and columns != names:
                raise InputError(
                    f"{name} has two tables of days with different columns. Split it in two files."
                )
            names = columns
            rows += collect_rows(((n, _cut(line, header)) for n, line in lines), name)
        elif lines:
            station |= dict(zip(columns, _cut(lines[0][1], header)))
    if not rows:
        raise InputError(f"{name} has DSSAT's heading but no rows under @DATE. Add the weather.")

    def value(*keys: str) -> float:
        return number(next((station[key] for key in keys if key in station), ""))

    table = Table(name, names, rows)
    site = Places.site(
        value("lat", "wthlat", "latitude"),
        value("long", "wthlong", "longitud"),
        value("elev", "welev"),
        station.get("insi", ""),
    )
    height = value("wndht")
    known = _MEANINGS | {"wind": Meaning("wind", "km/day", height if 0.5 <= height <= 200 else None)}
    times = _dates(table) if "date" in table else None
    return to_record(table, options, known=known, site=site, times=times, missing=-99)


def _sections(text: str) -> list[tuple[str, list[tuple[int, str]]]]:
    sections: list[tuple[str, list[tuple[int, str]]]] = []
    for line_number, whole in enumerate(text.split("\n"), 1):
        line = whole.partition("!")[0].rstrip()[:2000]
        if line.startswith("@"):
            sections.append((" " + line[1:], []))
        elif line and sections and not line.startswith(("*", "$")):
            sections[-1][1].append((line_number, line))
    return sections


def _cut(line: str, header: str) -> list[str]:
    """A row's values without their one-letter flags. Blank cells and values that touch need the positions."""
    cells = line.split()
    ends = [word.end() for word in re.finditer(r"\S+", header)]
    if len(cells) != len(ends) and "\t" not in line:
        cells = [line[start:end].strip() for start, end in zip([0, *ends], ends)]
    return [_FLAG.sub("", cell).strip() for cell in cells]


def _dates(table: Table) -> Array:
    """YYDDD or YYYYDDD."""
    year, day = np.divmod(table.numbers("date", required=True), 1000)
    if (short := (year >= 0) & (year < 100)).any():
        year[short] = [full_year(int(two_digits)) for two_digits in year[short]]
        table.note(
            f"{table.source} has two-digit years, which were read as starting in {year[short][0]:.0f}."
        )
    return from_parts(table, year, None, day)
