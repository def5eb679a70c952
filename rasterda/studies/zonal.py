"""Means of maps over sets of pixels, weighted by each pixel's true area."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import dask
import numpy as np
import pandas as pd
import xarray as xr
from pyproj import Transformer

from rasterda.lookup import apply
from rasterda.site import Array
from rasterda.variables import Flag

HECTARE = 1e4  # m2
_NODES = 129  # along each axis, between which a pixel's area is interpolated
_DOUBTFUL = np.uint8(Flag.NOT_MATURE | Flag.POOR_FIT)
_TOTALS = ("pixels", "area", "gap", "doubtful", "squares")  # then a sum and its area for each layer


@dataclass(frozen=True)
class PixelAreas:
    """Hectares on the ellipsoid, whatever the CRS does to them."""

    rows: Array
    columns: Array
    nodes: Array

    @classmethod
    def of(cls, grid: Any) -> "PixelAreas":
        rows, columns = (np.linspace(0, size - 1, min(size, _NODES)) for size in grid.shape)
        to_degrees = Transformer.from_crs(grid.crs.wkt, 4326, always_xy=True)
        to_space = Transformer.from_crs(4326, 4978, always_xy=True)

        def corner(down: int, across: int) -> Array:
            x, y = apply(grid.affine, *np.meshgrid(columns + across, rows + down))
            return np.stack(to_space.transform(*to_degrees.transform(x, y), np.zeros_like(x)), axis=-1)

        diagonals = np.cross(corner(1, 1) - corner(0, 0), corner(1, 0) - corner(0, 1))
        return cls(rows, columns, np.nan_to_num(np.linalg.norm(diagonals, axis=-1) / 2 / HECTARE, posinf=0))

    def block(self, top: int, left: int, shape: tuple[int, ...]) -> Array:
        down, rows = _interpolation(self.rows, top, shape[0])
        across, columns = _interpolation(self.columns, left, shape[1])
        return down @ self.nodes[rows, columns] @ across.T


def _interpolation(nodes: Array, start: int, size: int) -> tuple[Array, slice]:
    """Linear weights (pixel, node), for only those nodes that matter here."""
    position = np.interp(start + np.arange(size), nodes, np.arange(len(nodes)))
    first, end = int(position[0]), int(np.ceil(position[-1])) + 1
    return np.maximum(1 - np.abs(position[:, None] - np.arange(first, end)), 0), slice(first, end)


def zonal_statistics(maps: xr.Dataset, members: Mapping[tuple[int, int], Any], zones: int) -> pd.DataFrame:
    """A row for each zone. `members` gives, for a chunk of the maps, its pixels and their zones in order of zone.

    The pixels of a zone share their model, weather and retrieval, and so their errors. These are taken to be
    fully correlated, which makes the sd and the quantiles of a mean the means of the pixels' own.
    """
    flat = [str(name) for name, layer in maps.data_vars.items() if set(layer.dims) == {"y", "x"}]
    names = ["grain_yield", *sorted(set(flat) - {"grain_yield", "flag"})]
    grain = maps["grain_yield"].transpose("y", "x")
    blocks = [
        maps[name].transpose("y", "x").data.to_delayed() if name in maps else None
        for name in ("flag", *names)
    ]
    tops, lefts = (np.cumsum((0, *sizes)) for sizes in grain.data.chunks)
    areas = dask.delayed(PixelAreas.of(grain.odc.geobox), traverse=False)
    parts = [
        dask.delayed(_block_sums)(
            pairs, areas, tops[i], lefts[j], *(None if b is None else b[i, j] for b in blocks)
        )
        for (i, j), pairs in members.items()
    ]
    sums = np.zeros((len(_TOTALS) + 2 * len(names), zones))
    for present, block_sums in dask.compute(*parts):
        sums[:, present] += block_sums

    totals = dict(zip(_TOTALS, sums))
    with np.errstate(invalid="ignore", divide="ignore"):
        means = dict(zip(names, sums[len(_TOTALS) :: 2] / sums[len(_TOTALS) + 1 :: 2]))
        variance = totals["squares"] / totals["area"] - means["grain_yield"] ** 2
    return pd.DataFrame(
        means
        | {"grain_yield_spread": np.sqrt(np.maximum(variance, 0)), "pixels": totals["pixels"].astype(int)}
        | {f"{name}_ha": totals[name] for name in ("area", "gap", "doubtful")}
    )


def _block_sums(
    members: tuple[Array, Array], areas: PixelAreas, top: int, left: int, flag: Array | None, *layers: Array
) -> tuple[Array, Array]:
    """The zones that a block holds, and their sums. Only pixels with a yield count, so that columns agree."""
    pixels, zones = members
    flags = np.zeros(len(pixels), np.uint8) if flag is None else flag.take(pixels)
    flags = np.nan_to_num(flags, nan=int(Flag.OUTSIDE_MASK)).astype(np.uint8)  # as after maps.where(...)
    area = areas.block(top, left, layers[0].shape).take(pixels)
    mapped = np.isfinite(layers[0].take(pixels))
    present = zones[np.flatnonzero(np.diff(zones, prepend=-1))]
    sums = np.zeros((len(_TOTALS) + 2 * len(layers), len(present)))

    gap = ~mapped & (flags & np.uint8(Flag.OUTSIDE_MASK) == 0)
    sums[_TOTALS.index("gap")] = np.bincount(np.searchsorted(present, zones[gap]), area[gap], len(present))
    pixels, zones, flags, area = pixels[mapped], zones[mapped], flags[mapped], area[mapped]
    if not len(pixels):
        return present, sums
    starts = np.flatnonzero(np.diff(zones, prepend=-1))
    columns = np.searchsorted(present, zones[starts])

    def total(values: Array) -> Array:
        return np.add.reduceat(values, starts)

    whole = total(area)
    found = {
        "pixels": np.diff(starts, append=len(pixels)),
        "area": whole,
        "doubtful": total(area * (flags & _DOUBTFUL > 0)),
        "squares": total(area * layers[0].take(pixels).astype(float) ** 2),
    }
    for name, values in found.items():
        sums[_TOTALS.index(name), columns] = values
    for row, layer in zip(range(len(_TOTALS), len(sums), 2), layers):
        weighted = area * layer.take(pixels)
        summed, over = total(weighted), whole
        if not np.isfinite(summed).all():
            known = np.isfinite(weighted)
            summed, over = total(np.where(known, weighted, 0)), total(area * known)
        sums[row, columns], sums[row + 1, columns] = summed, over
    return present, sums
