"""Field boundaries from GeoPackage, Shapefile, GeoJSON and KML."""

import re
import tempfile
import warnings
import zipfile
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path, PurePosixPath
from typing import Any

import numpy as np
import pandas as pd

from rasterda.errors import InputError, require, suggest
from rasterda.readers.headers import column_name
from rasterda.readers.paths import explained, find_files, fingerprint, suffix
from rasterda.readers.plot_columns import SOWING
from rasterda.readers.tables import Table
from rasterda.readers.text import file_system, is_url, label, read_start, read_text

VECTOR_SUFFIXES = (".gpkg", ".shp", ".geojson", ".kml", ".kmz", ".fgb")
MAX_FIELDS = 2_000_000
MAX_BYTES = 4 * 2**30  # of a file, or of all that is in an archive
_NAMES = ("field", "field_name", "fieldname", "name", "plot")
_NUMBERS = ("field_id", "fieldid", "parcel", "parcel_id", "id")
_NO_DATE = re.compile(r"0|-9+|1899.12.3[01].*|1900.01.0[01].*")  # how a GIS stores an empty date


class MissingCrs(InputError):
    """The file states no CRS, or one that its coordinates cannot be in."""


def open_fields(
    path: Any,
    *,
    name: str | None = None,
    buffer: float = 0,
    date_order: str | None = None,
    layer: str | None = None,
    crs: Any = None,
) -> Any:
    """A GeoDataFrame of `field`, maybe `sowing`, and `geometry`, from a file, a folder, a pattern or a list.

    `name` is the column that names the fields, and `buffer` the metres cut off their edges.
    `crs` replaces the files' own.
    """
    require("geopandas", "vector", "Reading field boundaries")
    if not 0 <= buffer < np.inf:
        raise InputError(f"`buffer` is {buffer}. Give the metres to cut off each field's edge, 0 or more.")
    paths = find_files(path, VECTOR_SUFFIXES)
    if not paths:
        raise InputError("The list of field boundaries is empty. Name a file.")
    source = label(paths[0] if isinstance(path, list | tuple) else path)
    notes: list[str] = []
    tables = [_read(one, layer, crs, notes) for one in paths]
    notes += _several_crops(tables, source)
    parts = [_fields_of(one, table, name, date_order, notes) for one, table in zip(paths, tables)]
    with explained(source, "field boundaries"):
        fields = pd.concat([part.to_crs(parts[0].crs) for part in parts], ignore_index=True)
        fields = _make_distinct(fields, source, notes)
        if buffer:
            fields = _shrink(fields, buffer, source, notes)
    if "sowing" in fields and fields["sowing"].isna().all():
        fields = fields.drop(columns="sowing")
    fields = fields[[column for column in ("field", "sowing", "geometry") if column in fields]]
    files = [file for one in paths for file in _with_sidecars(one)]
    fields.attrs = {"source": source, "notes": notes, "fingerprint": fingerprint(files)}
    return fields


def _several_crops(tables: list[Any], source: str) -> list[str]:
    """A farm's map of fields often holds all its crops."""
    columns = [table[name] for table in tables for name in table.columns if str(name).lower() == "crop"]
    crops = sorted(
        {str(cell).strip().lower() for column in columns for cell in column.dropna().unique()} - {""}
    )
    if len(crops) < 2:
        return []
    return [
        f"{source} names {len(crops)} crops ({', '.join(crops[:5])}), and all its fields are run as one crop."
    ]


def _with_sidecars(path: str) -> list[str]:
    if suffix(path) != ".shp" or "?" in path:
        return [path]
    system, _ = file_system(path)
    others = (
        path[:-3] + case(end) for end in ("shx", "dbf", "prj", "cpg") for case in (str.lower, str.upper)
    )
    return [path, *(other for other in others if system.exists(other))]


@contextmanager
def _local(path: str, notes: list[str]) -> Iterator[str]:
    """A file that GDAL can read: on this disk, and in UTF-8 if it is GeoJSON."""
    with tempfile.TemporaryDirectory() as folder:
        system, inner = file_system(path)
        _check_size(path, system.size(inner) or 0)
        if suffix(path) == ".shp" and "?" not in path and ".shx" not in map(suffix, _with_sidecars(path)):
            raise InputError(f"{label(path)} lacks its .shx file. Keep the .shx, .dbf and .prj beside it.")
        local = path
        if is_url(path):
            for file in reversed(_with_sidecars(path)):
                system.get_file(file, local := str(Path(folder, PurePosixPath(label(file)).name)))
        if zipfile.is_zipfile(local):
            with zipfile.ZipFile(local) as archive:
                _check_size(path, sum(member.file_size for member in archive.infolist()))
                members = [
                    m for m in archive.namelist() if suffix(m) in VECTOR_SUFFIXES and "__MACOSX" not in m
                ]
            if suffix(path) == ".zip" and len(members) == 1:
                local = f"/vsizip/{local}/{members[0]}"
        elif suffix(path) in (".geojson", ".json") and not _is_utf8(local):
            text = read_text(local, notes=notes)
            Path(local := str(Path(folder, "recoded.geojson"))).write_text(text, encoding="utf-8")
        yield local


def _is_utf8(path: str) -> bool:
    start = read_start(path, 2**26)
    try:
        start.decode()
    except UnicodeDecodeError as error:
        return len(start) == 2**26 and error.end == len(start)
    return b"\0" not in start[:100]


def _check_size(path: str, size: int) -> None:
    if size > MAX_BYTES:
        raise InputError(
            f"{label(path)} holds over {MAX_BYTES / 2**30:g} GB, the limit. Cut it to your area."
        )


def _read(path: str, layer: str | None, crs: Any, notes: list[str]) -> Any:
    """The file's polygons, valid and flat, with their attributes."""
    pyogrio = require("pyogrio", "vector", "Reading field boundaries")
    with explained(path, "field boundaries"), _local(path, notes) as local, warnings.catch_warnings():
        warnings.simplefilter("ignore")
        parts = [
            pyogrio.read_dataframe(
                local,
                layer=one,
                max_features=MAX_FIELDS + 1,
                force_2d=True,
                datetime_as_string=True,
                on_invalid="fix",
            )
            for one in _layers(path, pyogrio.list_layers(local), layer)
        ]
        frame = pd.concat(parts, ignore_index=True)
        if len(frame) > MAX_FIELDS:
            raise InputError(
                f"{label(path)} has over {MAX_FIELDS:,} features, the limit. Cut it to your area."
            )
        frame = _polygons(label(path), frame.set_crs(crs, allow_override=True) if crs else frame, notes)
    if frame.crs is None or not (frame.crs.is_geographic or frame.crs.is_projected):
        remedy = "Keep its .prj file beside it, or set" if suffix(path) == ".shp" else "Set"
        raise MissingCrs(f"{label(path)} has no CRS. {remedy} `crs`, as in 'EPSG:4326'.")
    west, south, east, north = frame.total_bounds
    if frame.crs.is_geographic and not (max(-west, east) <= 360 and max(-south, north) <= 90):
        raise MissingCrs(
            f"{label(path)}: ({west:g}, {south:g}) is no longitude and latitude. Set `crs` to its projection."
        )
    return frame


def _layers(path: str, listed: Any, chosen: str | None) -> list[str]:
    names = [
        str(name) for name, kind in listed if kind and re.search("Polygon|Surface|Unknown|Collection", kind)
    ]
    if not names:
        raise InputError(f"{label(path)} has no polygons. Fields must be areas, not points or lines.")
    if chosen is not None and chosen not in names:
        raise InputError(f"{label(path)} has no `layer` '{chosen}' of polygons. {suggest(chosen, names)}")
    if (
        chosen is None and len(names) > 1 and suffix(path) not in (".kml", ".kmz", ".zip")
    ):  # folders of one map
        raise InputError(f"{label(path)} has several layers. Set `layer` to one of: {', '.join(names[:30])}.")
    return [chosen] if chosen else names


def _polygons(source: str, frame: Any, notes: list[str]) -> Any:
    import shapely

    shapes = np.array(frame.geometry.values, dtype=object)
    if not np.isfinite(shapely.get_coordinates(shapes)).all():
        raise InputError(f"{source} has corners that are not numbers. Export it again.")
    broken = ~shapely.is_valid(shapes) & ~shapely.is_missing(shapes)
    if broken.any():
        shapes[broken] = shapely.make_valid(shapes[broken], method="structure", keep_collapsed=False)
        notes.append(f"{source}: {broken.sum()} invalid outlines, such as crossed ones, were repaired.")
    mixed = shapely.get_type_id(shapes) == shapely.GeometryType.GEOMETRYCOLLECTION
    for row in np.flatnonzero(mixed):
        shapes[row] = shapely.union_all([part for part in shapes[row].geoms if part.area > 0])
    areas = shapely.area(shapes) > 0
    if not areas.any():
        raise InputError(f"{source} has no polygons. Fields must be areas, not points or lines.")
    if not areas.all():
        notes.append(f"{source}: {(~areas).sum()} features that are no polygons were left out.")
    return frame.set_geometry(shapes, crs=frame.crs)[areas]


def _fields_of(path: str, frame: Any, name: str | None, date_order: str | None, notes: list[str]) -> Any:
    source, stem = label(path), PurePosixPath(label(path)).stem
    columns = {column_name(str(header)): header for header in frame.columns if header != "geometry"}
    if name is not None and column_name(name) not in columns:
        raise InputError(f"{source} has no column '{name}' for `name`. {suggest(name, columns.values())}")
    # A file of one field is more often named after it than its number is of use.
    candidates = [column_name(name)] if name else [*_NAMES, *(_NUMBERS if len(frame) > 1 else ())]
    column = next((one for one in candidates if one in columns and any(_cells(frame[columns[one]]))), None)
    numbered = [stem] if len(frame) == 1 else [str(row + 1) for row in frame.index]
    given = _cells(frame[columns[column]]) if column else [""] * len(frame)
    fields = frame[["geometry"]].assign(
        field=[cell or other for cell, other in zip(given, numbered)],
        is_key=[bool(cell) and (name is not None or column == "field") for cell in given],
    )
    if sowing := min(filter(SOWING.fullmatch, columns), key=lambda one: one != "sowing", default=None):
        cells = ("" if _NO_DATE.fullmatch(cell) else cell for cell in _cells(frame[columns[sowing]]))
        rows = [(row + 1, [cell]) for row, cell in zip(frame.index, cells)]
        table = Table(source, [sowing], rows, date_order=date_order)
        fields["sowing"] = table.dates(sowing).astype("datetime64[ns]")
        notes += table.notes
    return fields


def _cells(values: pd.Series) -> list[str]:
    """Attributes as text. A column of whole numbers with a gap arrives as floats."""
    if values.dtype.kind == "f":
        return ["" if np.isnan(value) else f"{value:.15g}" for value in values]
    missing = values.isna().tolist()
    return ["" if gap else _recoded(str(value)).strip() for value, gap in zip(values.tolist(), missing)]


def _recoded(text: str) -> str:
    """A Shapefile without its .cpg is read as Latin-1, though most are UTF-8."""
    try:
        return text.encode("latin-1").decode()
    except UnicodeError:
        return text


def _make_distinct(fields: Any, source: str, notes: list[str]) -> Any:
    """Rows that share a key are one field in parts; other equal names are told apart."""
    parts = fields["is_key"] & fields.duplicated(["field", "is_key"], keep=False)
    if parts.any():
        groups = fields[parts].groupby("field")
        if "sowing" in fields and (dates := groups["sowing"].nunique()).max() > 1:
            raise InputError(
                f"{source}: the parts of field '{dates.idxmax()}' differ in sowing. Name them apart."
            )
        merged = fields[parts].reset_index().dissolve("field", as_index=False).set_index("index")
        fields = pd.concat([fields[~parts], merged]).sort_index().reset_index(drop=True)
        notes.append(f"{source}: features with the same name were joined into one field.")
    if fields["field"].duplicated().any():
        taken, seen = set(fields["field"]), Counter[str]()
        names = []
        for name in fields["field"]:
            seen[name] += 1
            while seen[name] > 1 and f"{name} ({seen[name]})" in taken:
                seen[name] += 1
            names.append(name if seen[name] == 1 else f"{name} ({seen[name]})")
        fields["field"] = names
        notes.append(f"{source}: fields of the same name were numbered; `name` sets the column of names.")
    return fields


def _shrink(fields: Any, metres: float, source: str, notes: list[str]) -> Any:
    # In UTM, since a unit of the file's own CRS may be a degree, a foot or a stretched metre.
    shrunk = fields.geometry.to_crs(fields.estimate_utm_crs()).buffer(-metres, 4)
    if shrunk.is_empty.all():
        raise InputError(f"{source}: a `buffer` of {metres:g} m leaves nothing of any field. Lower it.")
    if lost := fields["field"][shrunk.is_empty].tolist():
        notes.append(
            f"{source}: the buffer leaves nothing of {len(lost)} fields, such as {', '.join(lost[:5])}."
        )
    return fields.set_geometry(shrunk.to_crs(fields.crs))
