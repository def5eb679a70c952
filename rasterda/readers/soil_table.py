"""Soil profiles from a table with a row for each layer."""

import re
from collections.abc import Mapping
from typing import Any

import numpy as np

from rasterda.errors import InputError, refuse, suggest
from rasterda.readers.soil_units import (
    PROPERTIES,
    TEXTURE,
    WORDS,
    Found,
    find_unit,
    settle_units,
    spelt,
    to_project_names,
)
from rasterda.readers.tables import Table, read_table
from rasterda.readers.text import Source
from rasterda.site import Array

MAX_LAYERS = 200
MAX_DEPTH = 3000.0  # cm
FILL_VALUES = (-99, -999, -9999, -32768)
_CLASS_COLUMNS = ("class", "soil_class", "profile", "code", "soil", "id", "value")
_DEPTH_UNITS = {"_cm": 1.0, "_mm": 0.1, "_m": 100.0, "": 1.0}
_EXPECTED = ("top_cm", "bottom_cm", *WORDS, "clay_pct", "silt_pct", "sand_pct")

Profile = dict[str, Array]  # top, bottom and the properties, by layer


def read_profiles(
    path: Source, units: Mapping[str, str] | None, by_class: bool, **options: Any
) -> tuple[dict[float, Profile], list[str]]:
    """The profiles by their class (0 if the table has just one), and notes."""
    table = read_table(path, expect=_EXPECTED, **options)
    if not len(table):
        raise InputError(f"{table.source} has no layers. Add a row for each.")
    _split_depth_ranges(table)
    columns = _property_columns(table)
    top, bottom = _depth(table, "top"), _depth(table, "bottom")
    found = {
        name: Found(word, unit, numbers(table, column)) for name, (column, word, unit) in columns.items()
    }
    found = {name: one for name, one in found.items() if np.isfinite(one.sample).any()}
    factors = settle_units(table.source, found, units, table.notes)
    values = {name: np.round(one.sample * factors[name], 9) for name, one in found.items()}
    refuse(_faults(table, values, {name: column for name, (column, _, _) in columns.items()})[:20], "Soil")
    values = to_project_names(_fill_texture(values)) | {"top": top, "bottom": bottom}

    classes = np.zeros(len(table))
    if by_class:
        classes = table.numbers(table.find(*_CLASS_COLUMNS) or "class", required=True)
    order = np.lexsort((top, classes))
    profiles = {}
    for rows in np.split(order, np.flatnonzero(np.diff(classes[order])) + 1):
        # 0-30 and then 31-60 count whole centimetres.
        top[rows[1:]] -= top[rows[1:]] - bottom[rows[:-1]] == 1
        _check_depths(table, rows, top, bottom)
        profiles[float(classes[rows[0]])] = {name: layers[rows] for name, layers in values.items()}
    return profiles, table.notes


def numbers(table: Table, column: str) -> Array:
    """A column's numbers, with NaN for the usual marks of a missing value."""
    values = table.numbers(column)
    return np.where(np.isin(values, FILL_VALUES), np.nan, values)


def _property_columns(table: Table) -> dict[str, tuple[str, str, str | None]]:
    """For each property its column, the word for it and its unit."""
    columns: dict[str, tuple[str, str, str | None]] = {}
    unused, problems = [], []
    for column, header in table.headers.items():
        text = spelt(header)
        word = max((w for w in WORDS if text == w or text.startswith(w + "_")), key=len, default=None)
        if word is None:
            if not column.startswith(("top", "bottom", "depth", "layer", *_CLASS_COLUMNS)):
                unused.append(header)
            continue
        name, rest = WORDS[word], text[len(word) + 1 :].removeprefix("content").strip("_")
        unit = find_unit(name, rest)
        if rest and unit is None:
            unused.append(header)
        elif name in columns:
            problems.append(
                f"'{table.headers[columns[name][0]]}' and '{header}' both give {name}. Remove one."
            )
        else:
            columns[name] = column, word, unit
    refuse(problems, table.source)
    if unused:
        table.note(
            f"{table.source}: columns of unknown name or unit were not used: {', '.join(unused[:20])}."
        )
    for pair in (("wilting_point", "field_capacity"), ("field_capacity", "wilting_point")):
        if pair[0] in columns and pair[1] not in columns and sum(name in columns for name in TEXTURE) < 2:
            hint = suggest(pair[1], unused[:20]) if unused else "Add it, or give clay and silt."
            raise InputError(f"{table.source}: no column '{pair[1]}'. {hint}")
    return columns


def _split_depth_ranges(table: Table) -> None:
    """A laboratory's sheet has one column of depths, such as 0-30."""
    for unit in _DEPTH_UNITS:
        if f"depth{unit}" in table and not any(name.startswith(("top", "bottom")) for name in table.columns):
            cells = table.text(f"depth{unit}")
            spans = [re.fullmatch(r"([\d.,]+) ?(?:[-–]|to) ?([\d.,]+) ?(cm)?", cell) for cell in cells]
            if all(span and (unit in ("", "_cm") or not span[3]) for span in spans):
                table.replace(f"top{unit}", [span[1] for span in spans if span])
                table.replace(f"bottom{unit}", [span[2] for span in spans if span])


def _depth(table: Table, end: str) -> Array:
    column = table.find(*(end + unit for unit in _DEPTH_UNITS)) or f"{end}_cm"
    depths = np.round(table.numbers(column, required=True) * _DEPTH_UNITS[column.removeprefix(end)], 6)
    if end == "bottom" and not 4 < depths.max() <= (500 if column == end else MAX_DEPTH):
        raise InputError(
            f"{table.source}: the soil is {depths.max():g} cm deep, which cannot be right. "
            "Name the columns by their unit: top_cm and bottom_cm, or with _mm or _m."
        )
    return depths


def _fill_texture(values: dict[str, Array]) -> dict[str, Array]:
    """A row may give any two of the three fractions."""
    if not all(name in values for name in TEXTURE):
        return values
    known = np.array([values[name] for name in TEXTURE])
    rest = np.where(np.isnan(known).sum(axis=0) == 1, (100 - np.nansum(known, axis=0)).clip(0), np.nan)
    return values | dict(zip(TEXTURE, np.where(np.isnan(known), rest, known)))


def _faults(table: Table, values: dict[str, Array], columns: dict[str, str]) -> list[str]:
    problems = []
    for name, layers in values.items():
        kind = PROPERTIES[name]
        problems += [
            f"{table.where(row, columns[name])}: {layers[row]:g} is outside {kind.lowest:g} to {kind.highest:g} "
            f"{next(iter(kind.units))}. Correct it, or set `units`."
            for row in np.flatnonzero((layers < kind.lowest) | (layers > kind.highest))[:3]
        ]
    if problems:
        return problems
    pairs = (
        ("wilting_point", "field_capacity", np.greater_equal),
        ("field_capacity", "saturation", np.greater),
    )
    for drier, wetter, is_wrong in pairs:
        if drier in values and wetter in values:
            problems += [
                f"{table.where(row)}: {drier} ({values[drier][row]:g}) must be below {wetter} "
                f"({values[wetter][row]:g}). Are the columns swapped?"
                for row in np.flatnonzero(is_wrong(values[drier], values[wetter]))[:3]
            ]
    if fractions := [values[name] for name in TEXTURE if name in values]:
        total = np.nansum(fractions, axis=0)
        all_three = np.isfinite(fractions).sum(axis=0) == 3
        problems += [
            f"{table.where(row)}: clay, silt and sand add up to {total[row]:g} %, not 100. Correct them."
            for row in np.flatnonzero((total > 105) | (all_three & (total < 90)))[:3]
        ]
    return problems


def _check_depths(table: Table, rows: Array, top: Array, bottom: Array) -> None:
    if len(rows) > MAX_LAYERS:
        raise InputError(f"{table.source}: a profile has over {MAX_LAYERS} layers, the limit. Merge some.")
    reached = 0.0
    for row in rows:
        if bottom[row] <= top[row]:
            raise InputError(
                f"{table.where(row)}: the bottom must be below the top. Depths count down from 0."
            )
        if top[row] != reached:
            several = " Several profiles need a class raster and `profiles`." if top[row] == 0 else ""
            raise InputError(
                f"{table.where(row)}: the layer starts at {top[row]:g} cm, not at {reached:g}. "
                f"Layers must follow each other from 0 without gap or overlap.{several}"
            )
        reached = bottom[row]
