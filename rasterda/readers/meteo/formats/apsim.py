"""APSIM `.met`: constants, a line of names, a line of bracketed units, then rows."""

import re

import numpy as np

from rasterda.errors import InputError
from rasterda.readers.meteo.formats.table import number, to_record
from rasterda.readers.meteo.names import Meaning
from rasterda.readers.meteo.record import Options, Places, Record
from rasterda.readers.sheets import collect_rows
from rasterda.readers.spellings import ORDERS
from rasterda.readers.tables import Table

_MEANINGS = {
    "mint": Meaning("tmin", "degC"),
    "maxt": Meaning("tmax", "degC"),
    "radn": Meaning("radiation", "MJ/m2"),
    "rain": Meaning("rain", "mm"),
    "vp": Meaning("vapour_pressure", "hPa"),
    "wind": Meaning("wind", "m/s"),
}
_SEPARATOR = re.compile(r"\s*,\s*|\s+")


def recognises(text: str) -> bool:
    section = re.search(r"^ *\[[\w. ]*(weather|met)\b[\w. ]*\]", text[:5000], re.IGNORECASE | re.MULTILINE)
    latitude = re.search(r"^ *latitude *=", text, re.IGNORECASE | re.MULTILINE)
    return bool(section or (latitude and re.search(r"\bmaxt\b", text, re.IGNORECASE)))


def read(text: str, name: str, options: Options) -> Record:
    numbered = ((n, line.partition("!")[0].strip().lower()) for n, line in enumerate(text.split("\n"), 1))
    lines = [(n, line) for n, line in numbered if line and not line.startswith("[")]
    pairs = (line.partition("=") for _, line in lines if "=" in line)
    constants = {key.strip(): value.partition("(")[0].strip() for key, _, value in pairs}
    lines = [(n, line) for n, line in lines if "=" not in line]
    if len(lines) < 2:
        raise InputError(f"{name} has APSIM's heading but no table of weather. Add it.")
    names = _SEPARATOR.split(lines.pop(0)[1])
    units = re.findall(r"\(([^()]*)\)", lines.pop(0)[1]) if lines[0][1].startswith("(") else []
    if units and len(units) != len(names):
        raise InputError(f"{name} names {len(names)} columns but {len(units)} units. Give each a bracket.")
    stated = dict(zip(names, units))

    fixed = {key: value for key, value in constants.items() if key in _MEANINGS and key not in names}
    rows = collect_rows(((n, _SEPARATOR.split(line)) for n, line in lines), name)
    for line, cells in rows:
        if len(cells) != len(names):
            raise InputError(
                f"{name}, line {line} has {len(cells)} values for {len(names)} columns. Write nan for a missing one."
            )
        cells[:] = [cell.strip("?*") for cell in cells] + list(fixed.values())
    order = "".join(dict.fromkeys(re.findall("[dmy]", stated.get("date", ""))))
    if "year" in names and "day" in names:
        names = ["" if column == "date" else column for column in names]
    table = Table(
        name, names + list(fixed), rows, date_order=order if order in ORDERS else options.date_order
    )

    known = {key: m._replace(unit=stated.get(key, "").strip() or m.unit) for key, m in _MEANINGS.items()}
    latitude, longitude, elevation = (
        number(constants.get(key, "")) for key in ("latitude", "longitude", "elevation")
    )
    if longitude == 0:  # APSIM never uses it, so many files carry a dummy
        table.note(f"{name} gives longitude 0, which was taken as unknown; `longitude` sets it.")
        longitude = np.nan
    return to_record(table, options, known=known, site=Places.site(latitude, longitude, elevation))
