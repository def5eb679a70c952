"""PCSE's weather files, as CSV and as Excel: site characteristics above a table."""

import re
from collections.abc import Sequence

import numpy as np

from rasterda.errors import InputError
from rasterda.readers.headers import column_name
from rasterda.readers.meteo.formats.cabo import with_radiation_or_sunshine
from rasterda.readers.meteo.formats.table import as_table, number
from rasterda.readers.meteo.record import Options, Places, Record
from rasterda.readers.sheets import Row


def recognises(rows: Sequence[Row]) -> bool:
    return any(column_name(cells[0]) == "site_characteristics" for _, cells in rows[:3])


def read(rows: Sequence[Row], delimiter: str, name: str, options: Options) -> list[Record]:
    start = next((i for i, (_, cells) in enumerate(rows[:100]) if "day" in map(str.lower, cells)), None)
    if start is None:
        raise InputError(f"{name} has PCSE's heading but no row of names DAY, IRRAD, TMIN, ... Add it.")
    site = _characteristics([cells for _, cells in rows[:start]])
    body = [row for row in rows[start:] if row[1][0].lower() != "date"]  # the workbook's row of units
    table = as_table(body, delimiter, name, options)
    latitude, longitude, elevation, a, b, missing = (
        number(site.get(key, ""))
        for key in ("latitude", "longitude", "elevation", "angstroma", "angstromb", "missing_values")
    )
    if flag := site.get("hassunshine", "").lower():
        sunshine = flag in ("true", "1", "1.0", "yes", "wahr", "waar", "vrai")
    else:  # a formula such as =TRUE() has no value until a spreadsheet has saved it
        sunshine = "irrad" in table and not (table.numbers("irrad") > 24).any()
    place = Places.site(latitude, longitude, elevation)
    return [with_radiation_or_sunshine(table, options, place, sunshine, np.abs([a, b]), missing)]


def _characteristics(rows: list[list[str]]) -> dict[str, str]:
    found: dict[str, str] = {}
    for cells, below in zip(rows, [*rows[1:], []]):
        names = [column_name(cell) for cell in cells]
        if "latitude" in names and "longitude" in names:
            found |= dict(zip(names, below))
        elif names[0] == "missing_values" and len(cells) > 1:
            found[names[0]] = cells[1]
        elif not re.match(r"[^=]*=\s*['\"]", cells[0]):  # free text may hold anything
            pairs = re.findall(r"\b(\w+)\s*=\s*([-+\w.,]+)", " ".join(cells)[:2000])
            found |= {key.lower(): value for key, value in pairs}
    return found
