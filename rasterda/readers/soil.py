"""`open_soil`: a table of layers, rasters of properties, or a raster of classes with their profiles."""

from collections.abc import Mapping, Sequence
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from rasterda.errors import InputError
from rasterda.readers.soil_table import Profile, read_profiles
from rasterda.readers.text import Source, is_url, label, read_start
from rasterda.site import Array
from rasterda.variables import SOIL

_TABLE_SUFFIXES = (".csv", ".tsv", ".txt", ".xlsx")
_RASTER_STARTS = (b"II*\0", b"MM\0*", b"II+\0", b"MM\0+", b"CDF\x01", b"CDF\x02", b"\x89HDF")


def open_soil(
    source: Source | Sequence[Source] | Mapping[str, Source],
    *,
    profiles: Source | None = None,
    units: Mapping[str, str] | None = None,
    crs: Any = None,
    encoding: str | None = None,
    decimal: str | None = None,
) -> xr.Dataset:
    """Soil by `layer`, with `top` and `bottom` in cm, and by y and x if it is a map.

    `source` is a table, or rasters: a file, a folder, a pattern, a list, or a mapping such as
    {"clay_0-30cm": path}. With `profiles`, a table with a `class` column, it is a raster of those classes.
    `units` settles doubtful ones, as in {"soc": "g/kg"}, and `crs` replaces the rasters' own.
    """
    options = {"encoding": encoding, "decimal": decimal}
    if not isinstance(source, Mapping | list | tuple) and _is_table(source):  # type: ignore[arg-type]
        path: Any = source
        if profiles is not None:
            raise InputError(f"{label(path)} is a table, but with `profiles` it must be a raster of classes.")
        by_class, notes = read_profiles(path, units, by_class=False, **options)
        soil = _as_dataset([by_class[0]]).isel(profile=0).assign_attrs(source=label(path), notes=notes)
    else:
        soil = _open_rasters(source, profiles, units, crs, options)
    for name in set(SOIL) & set(soil):
        soil[name].attrs = {"units": SOIL[name].unit, "long_name": SOIL[name].meaning}
    return soil


def _is_table(path: Source) -> bool:
    ending = Path(label(path)).suffix.lower()
    if ending in (".vrt", ".asc", ".img", ".jp2", ".tif", ".tiff", ".nc", ".nc4", ".zarr"):
        return False
    if "*" in label(path) or not (
        ending in _TABLE_SUFFIXES or is_url(path) or Path(path).expanduser().is_file()
    ):
        return False
    return not (is_url(path) and not ending) and not read_start(path, 4).startswith(_RASTER_STARTS)


def _as_dataset(profiles: list[Profile]) -> xr.Dataset:
    """(profile, layer), with NaN below the shallower profiles."""
    deepest = max(len(profile["top"]) for profile in profiles)
    padded = {name: np.full((len(profiles), deepest), np.nan) for name in profiles[0]}
    for number, profile in enumerate(profiles):
        for name, layers in profile.items():
            padded[name][number, : len(layers)] = layers
    soil = xr.Dataset({name: (("profile", "layer"), values) for name, values in padded.items()})
    return soil.set_coords(["top", "bottom"])


def _open_rasters(source: Any, profiles: Source | None, units: Any, crs: Any, options: Any) -> xr.Dataset:
    from rasterda.readers.bands import RASTER_SUFFIXES, only_band
    from rasterda.readers.paths import find_files, fingerprint
    from rasterda.readers.soil_maps import read_maps

    named = source.items() if isinstance(source, Mapping) else [(None, source)]
    paths = {path: given for given, one in named for path in find_files(one, RASTER_SUFFIXES)}
    if not paths:
        raise InputError("The list of soil rasters is empty. Name a table or some rasters.")
    name = "the soil rasters" if isinstance(source, Mapping | list | tuple) else label(source)
    if profiles is None:
        soil = read_maps(name, paths, units, crs)
        return soil.assign_attrs(source=name, fingerprint=fingerprint(paths))

    band = only_band(list(paths), crs)
    by_class, notes = read_profiles(profiles, units, by_class=True, **options)
    classes = np.array(list(by_class))
    seen = np.unique(band.sample())
    if unlisted := [f"{value:g}" for value in np.setdiff1d(seen, classes)[:12]]:
        if not np.isin(seen, classes).any():
            raise InputError(
                f"{name} holds the classes {', '.join(unlisted)}, none of which is in the `class` column of "
                f"{label(profiles)}. Add their profiles."
            )
        notes.append(f"{label(profiles)} has no profile for class {', '.join(unlisted)}: no soil there.")
    numbered = band.lazy(np.float64)
    numbered.data = numbered.data.map_blocks(partial(_profile_number, classes), dtype=np.int32)
    soil = _as_dataset(list(by_class.values())).assign_coords(profile=classes).assign(soil_class=numbered)
    return soil.assign_attrs(source=name, notes=notes, fingerprint=fingerprint([*paths, str(profiles)]))


def _profile_number(classes: Array, values: Array) -> Array:
    """Each value's position among the sorted classes, or -1."""
    position = np.searchsorted(classes, values).clip(max=len(classes) - 1)
    return np.where(classes[position] == values, position, -1).astype(np.int32)
