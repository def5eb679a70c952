"""Which cell of another raster holds each pixel, whatever the two projections."""

from functools import lru_cache
from typing import Any

import numpy as np
from affine import Affine
from pyproj import CRS, Transformer

from rasterda.site import Array

# Projecting every pixel takes longer than weighing its ensemble. So only the nodes of a lattice are
# projected, and pixels are interpolated between them, which is right to a few centimetres. The lattice
# is anchored to the CRS, so a pixel's cell does not depend on the block that it came in.
_LATTICE_METRES = 512.0
_LATTICE_DEGREES = 1 / 256
_TOLERANCE = 0.01  # cells; a square of the lattice that bends more is projected pixel by pixel


class CellFinder:
    """Picklable. Finds cells of a raster with this CRS, transform and shape."""

    def __init__(self, crs: Any, transform: Affine, shape: tuple[int, int]) -> None:
        self._wkt = _as_crs(str(crs)).to_wkt()
        self._to_cell = ~transform
        self._shape = shape
        middle = transform.c + transform.a * shape[1] / 2
        self._central_longitude = middle if _as_crs(self._wkt).is_geographic else None

    def find(self, x: Array, y: Array, crs: Any) -> Array:
        """Row times width plus column, or -1 outside. `x` and `y` broadcast."""
        x, y, crs = np.asarray(x, float), np.asarray(y, float), str(crs)
        with np.errstate(invalid="ignore"):
            column, row = self.position(x, y, crs) if _same(crs, self._wkt) else self._by_lattice(x, y, crs)
            height, width = self._shape
            inside = ((column >= 0) & (column < width)) & ((row >= 0) & (row < height))
            return np.where(inside, row.astype(np.int64) * width + column.astype(np.int64), -1)

    def position(self, x: Array, y: Array, crs: Any) -> tuple[Array, Array]:
        """Column and row with their fractions, by projecting each point."""
        crs = str(crs)
        if not _same(crs, self._wkt):
            x, y = np.broadcast_arrays(x, y)
            x, y = map(np.asarray, _transformer(crs, self._wkt).transform(x, y))
        if self._central_longitude is not None:
            x = x - 360 * np.round((x - self._central_longitude) / 360)
        return apply(self._to_cell, x, y)

    def window(self, area: Any) -> tuple[slice, slice] | None:
        """The rows and columns that a GeoBox needs, with a margin; None if it lies outside."""
        steps = np.linspace(0, 1, 65)
        x, y = apply(area.transform, *np.meshgrid(steps * area.width, steps * area.height))
        with np.errstate(invalid="ignore"):
            columns, rows = self.position(x, y, area.crs)
        seen = np.isfinite(columns) & np.isfinite(rows)
        spans = [
            slice(max(0, int(cells[seen].min()) - 2), min(size, int(cells[seen].max()) + 3))
            for cells, size in zip((rows, columns), self._shape)
            if seen.any() and cells[seen].max() > 0 and cells[seen].min() < size
        ]
        return (spans[0], spans[1]) if len(spans) == 2 else None

    def _by_lattice(self, x: Array, y: Array, crs: str) -> tuple[Array, Array]:
        step = _LATTICE_DEGREES if _as_crs(crs).is_geographic else _LATTICE_METRES
        i, j = np.floor(x / step), np.floor(y / step)
        across, down = x / step - i, y / step - j
        is_block = x.ndim == y.ndim == 2 and x.shape[0] == y.shape[1] == 1
        if is_block:
            (i, of_x), (j, of_y) = (np.unique(nodes.ravel(), return_inverse=True) for nodes in (i, j))
            i, j = i[None, :], j[:, None]
        corners = np.array(
            [self.position((i + a) * step, (j + b) * step, crs) for b in (0, 1) for a in (0, 1)]
        )  # (corner, column or row, ...)
        centre = np.array(self.position((i + 0.5) * step, (j + 0.5) * step, crs))
        bent = ~(np.abs(corners.sum(axis=0) / 4 - centre) < _TOLERANCE).all(axis=0)
        if is_block:
            corners = corners[..., of_x]
        low = corners[0] + (corners[1] - corners[0]) * across
        rise = corners[2] + (corners[3] - corners[2]) * across - low
        if is_block:
            low, rise = low.take(of_y, axis=1), rise.take(of_y, axis=1)
        rise *= down
        rise += low
        column, row = rise[0, ...], rise[1, ...]
        if bent.any():
            bent = bent[of_y][:, of_x] if is_block else bent
            x, y = np.broadcast_arrays(x, y)
            column[bent], row[bent] = self.position(x[bent], y[bent], crs)
        return column, row


def apply(t: Affine, x: Array, y: Array) -> tuple[Array, Array]:
    """An affine transform that leaves the axes of an upright grid one-dimensional."""
    if t.b == t.d == 0:
        return np.asarray(t.a * x + t.c), np.asarray(t.e * y + t.f)
    return np.asarray(t.a * x + t.b * y + t.c), np.asarray(t.d * x + t.e * y + t.f)


@lru_cache(maxsize=16)
def _as_crs(text: str) -> CRS:
    return CRS.from_user_input(text)


@lru_cache(maxsize=16)
def _same(first: str, second: str) -> bool:
    return _as_crs(first).equals(_as_crs(second), ignore_axis_order=True)


@lru_cache(maxsize=16)
def _transformer(source: str, target: str) -> Transformer:
    return Transformer.from_crs(_as_crs(source), _as_crs(target), always_xy=True)
