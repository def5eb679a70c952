"""Soil from rasters of its properties, such as those of SoilGrids."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import PurePosixPath
from typing import Any

import numpy as np
import xarray as xr
from odc.geo.geobox import GeoBox

from rasterda.errors import InputError
from rasterda.readers.bands import Band, open_bands, shared_crs
from rasterda.readers.soil_table import MAX_DEPTH, MAX_LAYERS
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
from rasterda.readers.text import label
from rasterda.site import Array

HOMOLOSINE = "ESRI:54052"
WITHOUT_DEPTH = (0.0, 30.0, 150.0)  # cm: a topsoil and a subsoil, which HYPRES tells apart
_DEPTH = re.compile(r"(?<![\d.])(\d+(?:\.\d+)?) ?(?:cm)?(?:[-_–]|to) ?(\d+(?:\.\d+)?)[ _]?cm")
_PLAIN_DEPTH = re.compile(r"[_ ](\d{1,3})[-_](\d{1,3})$")
_STATISTIC = re.compile(r"(?:^|_)(mean|median|q0_50?|q0_05|q0_95|uncertainty|stdev|sd)(?=_|$)")
_CENTRAL = ("", "mean", "median", "q0_5", "q0_50")  # in order of preference
_WORD = re.compile(f"(?:^|_)({'|'.join(sorted(WORDS, key=len, reverse=True))})(?=_|$)")


@dataclass(frozen=True)
class Layer:
    band: Band
    word: str
    unit: str | None
    depth: tuple[float, float] | None
    statistic: str

    @property
    def is_soilgrids(self) -> bool:
        return bool(self.depth and self.statistic) or self.word.startswith("wv")


def read_maps(
    source: str, paths: Mapping[str, str | None], units: Mapping[str, str] | None, crs: Any
) -> xr.Dataset:
    """Lazy (layer, y, x) on the finest of the grids. `paths` maps each file to a name given to it, if any."""
    notes: list[str] = []
    layers = _choose(source, _identify(source, paths, crs, notes))
    samples = {name: [_sample(layer.band) for layer in stack] for name, stack in layers.items()}
    wholly_seen = (layer.band.is_sampled_whole() for stack in layers.values() for layer in stack)
    if not any(part.size for parts in samples.values() for part in parts) and all(wholly_seen):
        raise InputError(f"{source} holds no values, only no data or 0. Export it again.")
    found = {name: _summary(source, layers[name], samples[name]) for name in layers}
    factors = settle_units(source, found, units, notes)
    _check_values(source, layers, samples, factors)

    every = [layer for stack in layers.values() for layer in stack]
    grids = [layer.band.grid for layer in every]
    finest = every[0].band
    if len(set(grids)) > 1:
        finest = min((layer.band for layer in every), key=lambda band: _cell_area(band.grid))
        notes.append(f"{source}: the rasters differ in grid, and were put on that of {label(finest.path)}.")
    like = finest.lazy()
    edges = sorted({0.0, *(end for layer in every for end in layer.depth or ())})
    if len(edges) == 1:
        edges = list(WITHOUT_DEPTH)
        notes.append(
            f"{source}: no name gives a depth such as 0-30cm, so the values hold to {edges[-1]:g} cm."
        )
    if len(edges) > MAX_LAYERS or edges[-1] > MAX_DEPTH:
        raise InputError(
            f"{source} is past the limit of {MAX_LAYERS} layers or {MAX_DEPTH:g} cm. Leave some out."
        )

    values = {
        name: _stack(name, stack, factors[name], edges, like, finest.grid) for name, stack in layers.items()
    }
    # Some services fill towns and water with an untagged 0.
    for group in (TEXTURE, ("wilting_point", "field_capacity")):
        if given := [name for name in group if name in values]:
            present = sum(values[name].fillna(0) for name in given) > 0
            values |= {name: values[name].where(present) for name in given}
    soil = xr.Dataset(to_project_names(values), attrs={"notes": notes})
    return soil.assign_coords(top=("layer", edges[:-1]), bottom=("layer", edges[1:]))


def _identify(source: str, paths: Mapping[str, str | None], crs: Any, notes: list[str]) -> list[Layer]:
    layers, unused = [], []
    for path, given in paths.items():
        file = PurePosixPath(label(path))
        for band in (bands := open_bands(path, crs)):
            layer = _parse(band, [given or "", band.name, file.stem, file.parent.name])
            if layer is None:
                unused.append(band.name if len(bands) > 1 and band.name else file.name)
            else:
                layers.append(layer if band.grid.crs else _in_homolosine(layer, source, notes))
    if not layers:
        raise InputError(
            f"{source}: no file or band is named after a soil property, as clay_0-30cm.tif or "
            "field_capacity.tif are. Rename them; or, for a map of classes, set `profiles`."
        )
    if unused:
        notes.append(f"{source}: not used: {', '.join(list(dict.fromkeys(unused))[:12])}.")
    return layers


def _parse(band: Band, names: list[str]) -> Layer | None:
    """What a band holds, from the first of its names that says each thing."""
    spellings = [spelt(name) for name in names]
    # A folder's name counts only if it is the property and nothing else.
    match = next((m for text in spellings[:-1] if (m := _WORD.search(text))), _WORD.fullmatch(spellings[-1]))
    if match is None:
        return None
    name = WORDS[match[1]]
    depths = (_DEPTH.search(text.lower()) or _PLAIN_DEPTH.search(text) for text in names[:-1])
    depth = next(((float(m[1]), float(m[2])) for m in depths if m), None)
    if depth and depth[0] >= depth[1]:
        raise InputError(
            f"{label(band.path)}: {depth[0]:g}-{depth[1]:g} cm is no range of depths. Rename it."
        )
    statistic = next((m[1] for text in spellings[:-1] if (m := _STATISTIC.search(text))), "")
    in_name = (unit for unit in PROPERTIES[name].units if f"_{spelt(unit)}_" in f"_{match.string}_")
    return Layer(band, match[1], find_unit(name, band.unit) or next(in_name, None), depth, statistic)


def _in_homolosine(layer: Layer, source: str, notes: list[str]) -> Layer:
    """The coverage service of SoilGrids names a CRS that PROJ lacks, so its files arrive without one."""
    grid = layer.band.grid
    is_native = abs(abs(grid.transform.a) - 250) < 5
    if not (is_native or (layer.is_soilgrids and abs(grid.transform.a) > 5)):
        raise InputError(f"{label(layer.band.path)} has no CRS. Set `crs`, as in 'EPSG:32632'.")
    note = f"{source}: rasters without a CRS were taken to be in SoilGrids' Homolosine; `crs` sets another."
    if note not in notes:
        notes.append(note)
    return replace(
        layer, band=replace(layer.band, grid=GeoBox(grid.shape, grid.transform, shared_crs(HOMOLOSINE)))
    )


def _choose(source: str, layers: list[Layer]) -> dict[str, list[Layer]]:
    """One band for each property and depth: the mean, or else the median."""
    rivals: dict[tuple[str, Any], list[Layer]] = {}
    for layer in layers:
        rivals.setdefault((WORDS[layer.word], layer.depth), []).append(layer)
    chosen: dict[str, list[Layer]] = {}
    for (name, _), group in rivals.items():
        central = (match for word in _CENTRAL if (match := [one for one in group if one.statistic == word]))
        best = next(central, [])
        if not best:
            raise InputError(
                f"{label(group[0].band.path)} holds a quantile or the uncertainty of {name}, not its value. "
                "Use the mean layer."
            )
        if len(best) > 1:
            twins = " and ".join(f"{label(one.band.path)} {one.band.name}".strip() for one in best[:2])
            raise InputError(
                f"{source}: {twins} give {name} for the same depth. Put the depth in each name, as in "
                f"{name}_0-30cm, and merge tiles into one raster."
            )
        chosen.setdefault(name, []).append(best[0])
    return chosen


def _sample(band: Band) -> Array:
    values = band.sample()
    values = values[:: values.size // 50_000 + 1]
    fill = 255 if band.dtype == np.uint8 else 32767
    return values[(values > 0) & (values < fill)]


def _summary(source: str, stack: list[Layer], samples: list[Array]) -> Found:
    stated = {layer.unit for layer in stack} - {None}
    if len(stated) > 1:
        raise InputError(f"{source}: the layers of {stack[0].word} differ in unit. Convert them to one.")
    sample = np.concatenate(samples)
    as_stored = stack[0].is_soilgrids and (not np.any(sample % 1) or sample.max() > 100)
    return Found(stack[0].word, next(iter(stated), None), sample, bool(as_stored))


def _check_values(
    source: str, layers: dict[str, list[Layer]], samples: dict[str, list[Array]], factors: dict[str, float]
) -> None:
    usual: dict[str, float] = {}
    for name, stack in layers.items():
        kind = PROPERTIES[name]
        medians = [
            (one, np.median(part) * factors[name]) for one, part in zip(stack, samples[name]) if part.size
        ]
        for layer, median in medians:
            if not kind.lowest <= median <= kind.highest:
                raise InputError(
                    f"{label(layer.band.path)}: {name} is mostly {median:g} {next(iter(kind.units))}, outside "
                    f"{kind.lowest:g} to {kind.highest:g}. Set `units`."
                )
        if medians:
            usual[name] = float(np.mean([median for _, median in medians]))
    total = sum(usual.get(name, 0) for name in TEXTURE)
    if total > 130 or (all(name in usual for name in TEXTURE) and total < 70):
        raise InputError(
            f"{source}: clay, silt and sand add up to about {total:.0f} %. Set `units` for each."
        )
    if usual.get("wilting_point", 0) >= usual.get("field_capacity", 1):
        raise InputError(f"{source}: wilting_point is above field_capacity. Check the names, or set `units`.")


def _stack(
    name: str, stack: list[Layer], factor: float, edges: list[float], like: xr.DataArray, grid: GeoBox
) -> xr.DataArray:
    """The property in each layer, from the thinnest band that covers it."""
    spans = sorted(((one.depth or (0, np.inf), one.band) for one in stack), key=lambda s: s[0][1] - s[0][0])
    planes = []
    for top, bottom in zip(edges, edges[1:]):
        band = next((band for depth, band in spans if depth[0] <= top and bottom <= depth[1]), None)
        if band is None:
            planes.append(xr.full_like(like, np.nan).data)
        else:
            planes.append((band.lazy() if band.grid == grid else band.on(like, np.asarray, float)).data)
    data = np.stack(planes).map_blocks(_convert, name, factor, dtype=np.float32)  # type: ignore[attr-defined]
    return xr.DataArray(data, like.coords, ("layer", "y", "x"))


def _convert(values: Array, name: str, factor: float) -> Array:
    """In the project's unit. What cannot be a value is an untagged fill."""
    kind = PROPERTIES[name]
    values = values.astype(float) * factor
    return np.where((values >= kind.lowest) & (values <= kind.highest), values, np.nan).astype(np.float32)


def _cell_area(grid: GeoBox) -> float:
    """Roughly, in m²."""
    return abs(grid.transform.determinant) * (1e10 if grid.crs and grid.crs.geographic else 1)
