"""CABO weather files: one station and year each, with longitude before latitude."""

import numpy as np

from rasterda.errors import InputError
from rasterda.readers.meteo.formats.table import number, to_record
from rasterda.readers.meteo.names import Meaning
from rasterda.readers.meteo.record import Options, Places, Record
from rasterda.readers.sheets import Row, collect_rows
from rasterda.readers.spellings import readings
from rasterda.readers.tables import Table
from rasterda.site import Array

_COLUMNS = ("station number", "year", "day", "irrad", "tmin", "tmax", "vap", "wind", "rain")
_MEANINGS = {
    "tmin": Meaning("tmin", "degC"),
    "tmax": Meaning("tmax", "degC"),
    "vap": Meaning("vapour_pressure", "kPa"),
    "wind": Meaning("wind", "m/s"),
    "rain": Meaning("rain", "mm"),
}


def recognises(text: str) -> bool:
    top = [cells for _, cells in _rows(text, "")[:2]]
    return [len(cells) for cells in top] == [5, len(_COLUMNS)] and all(map(readings, top[0] + top[1]))


def read(text: str, name: str, options: Options) -> Record:
    (_, position), *rows = _rows(text, name)
    longitude, latitude, elevation, a, b = map(number, position)
    rows = [row for row in rows if not row[1][0].startswith("-999")]  # these rows hold status codes
    for line, cells in rows:
        if len(cells) != len(_COLUMNS):
            raise InputError(
                f"{name}, line {line} has {len(cells)} values, not CABO's {len(_COLUMNS)}. "
                "Write -99 for a missing one."
            )
    site, sunshine = Places.site(latitude, longitude, elevation), a > 0 and b > 0
    return with_radiation_or_sunshine(Table(name, _COLUMNS, rows), options, site, sunshine, np.array([a, b]))


def with_radiation_or_sunshine(
    table: Table, options: Options, site: Places, sunshine: bool, angstrom: Array, missing: float = np.nan
) -> Record:
    """A Wageningen table, whose IRRAD column holds either."""
    irrad = Meaning("sunshine", "h") if sunshine else Meaning("radiation", "kJ/m2")
    record = to_record(table, options, known=_MEANINGS | {"irrad": irrad}, site=site, missing=missing)
    if sunshine and not np.isnan(angstrom).any():
        if not (angstrom.min() > 0 and angstrom.sum() <= 1):
            raise InputError(
                f"{table.source}: Ångström's A and B are {angstrom[0]:g} and {angstrom[1]:g}. "
                "They should be near 0.25 and 0.5."
            )
        record.angstrom = (float(angstrom[0]), float(angstrom[1]))
    return record


def _rows(text: str, name: str) -> list[Row]:
    lines = enumerate(text.split("\n"), 1)
    return collect_rows(
        ((n, line.split()[:99]) for n, line in lines if not line.lstrip().startswith("*")), name
    )
