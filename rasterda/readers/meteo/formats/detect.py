"""Tell a weather file's format from its content."""

import numpy as np

from rasterda.errors import InputError
from rasterda.readers.meteo.files import File
from rasterda.readers.meteo.formats import apsim, cabo, dssat, nasa_power, netcdf, open_meteo, pcse, table
from rasterda.readers.meteo.record import NotWeather, Options, Record
from rasterda.readers.sheets import is_workbook, text_rows, workbook_sheets
from rasterda.readers.tables import choose_sheet
from rasterda.readers.text import decode

_FIXED_LAYOUTS = (dssat, apsim, cabo)
_TABLES_WITH_A_HEADING = (nasa_power, open_meteo, pcse)


def read_file(file: File, options: Options) -> list[Record]:
    start = b"" if file.zarr else file.read(512)
    if file.zarr or start.startswith((b"CDF\x01", b"CDF\x02", b"CDF\x05", b"\x89HDF")):
        return [netcdf.read(file, options)]
    if start.startswith(b"GRIB"):
        raise InputError(
            f"{file.name} is a GRIB file. Download it as NetCDF, or convert it with grib_to_netcdf."
        )
    if start[257:262] == b"ustar":
        raise InputError(f"{file.name} is a tar archive. Unpack it and name the folder.")
    if start.startswith((b"II*\0", b"MM\0*", b"\x80\x04", b"\x80\x05")):
        raise NotWeather(f"{file.name} is not a weather table, NetCDF file or Zarr store. Convert it to one.")

    notes: list[str] = []
    with np.errstate(all="ignore"):  # absurd numbers are caught by the checks, with a better message
        records = _read_text(file.content(), file.name, options, notes)
    records[0].notes += notes
    return records


def _read_text(data: bytes, name: str, options: Options, notes: list[str]) -> list[Record]:
    if is_workbook(data, name):
        rows, delimiter = (
            choose_sheet(workbook_sheets(data, name, options.sheet), table.expected(options)),
            "",
        )
    else:
        text = decode(data, name, options.encoding, notes)
        for layout in _FIXED_LAYOUTS:
            if layout.recognises(text[:50_000]):
                return [layout.read(text, name, options)]
        rows, delimiter = text_rows(text, name)
    for headed in _TABLES_WITH_A_HEADING:
        if headed.recognises(rows[:50]):
            return headed.read(rows, delimiter, name, options)
    return [table.read(rows, delimiter, name, options)]
