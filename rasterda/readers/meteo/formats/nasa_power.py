"""NASA POWER CSV. Units differ between its communities, so each is read from the heading."""

import re
from collections.abc import Sequence

from rasterda.errors import InputError
from rasterda.readers.meteo.formats.table import as_table, number, to_record
from rasterda.readers.meteo.names import recognise
from rasterda.readers.meteo.record import Options, Places, Record
from rasterda.readers.sheets import Row

_NUMBER = r"\s*(-?\d+(?:[.,]\d+)?)"


def recognises(rows: Sequence[Row]) -> bool:
    return any("-begin header-" in cells[0].lower() for _, cells in rows[:5])


def read(rows: Sequence[Row], delimiter: str, name: str, options: Options) -> list[Record]:
    end = next((i for i, (_, cells) in enumerate(rows) if "-end header-" in cells[0].lower()), None)
    if end is None:
        raise InputError(f"{name} has no line -END HEADER-, so it is cut short. Download it again.")
    lines = [" ".join(cells)[:500].lower() for _, cells in rows[:end]]
    heading = "\n".join(lines)

    def value(pattern: str) -> float:
        match = re.search(pattern + _NUMBER, heading)
        return number(match[1]) if match else float("nan")

    known = {}
    for line in lines:
        if (match := re.fullmatch(r"(\w+)\s.*\(([^()]*)\)", line)) and (found := recognise(match[1])):
            known[match[1]] = found[1]._replace(unit=match[2])
    known = dict(sorted(known.items(), key=lambda item: item[1].height or 2))  # wind at 2 m before 10 m
    table = as_table(rows[end + 1 :], delimiter, name, options)
    if "parameter" in table:
        raise InputError(f"{name} holds monthly or long-term means. Download POWER's daily or hourly data.")
    site = Places.site(value("latitude"), value("longitude"), value("elevation.*="))
    record = to_record(table, options, known=known, site=None if "lat" in table else site)
    record.utc_offset = 0.0 if re.search(r"\bin utc\b", heading) else None
    return [record]
