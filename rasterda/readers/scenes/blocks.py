"""Reading one block of the common grid from files on any grid, by nearest neighbour."""

import logging
from collections import defaultdict
from collections.abc import Mapping, Sequence

import numpy as np
from affine import Affine

from rasterda.errors import InputError, redact
from rasterda.readers import storage
from rasterda.readers.scenes import rasters
from rasterda.readers.scenes.grid import Window, apply, transformer
from rasterda.readers.scenes.scene import Band, Raster

_NUDGE = 1e-6  # of a pixel: a centre that falls on an edge always goes the same way
_log = logging.getLogger("rasterda")


class Block:
    """Each pixel's source is found from its place in the whole grid, so blocks leave no seams."""

    def __init__(self, transform: Affine, crs: str, window: Window, salvage: bool = False) -> None:
        self.transform, self.crs, self.window, self.salvage = transform, crs, window, salvage
        self.shape = len(window[0]), len(window[1])
        self._sources: dict[tuple[str | None, Affine], tuple[np.ndarray, np.ndarray]] = {}

    def grown(self, rows: int, columns: int) -> "Block":
        y, x = self.window
        window = range(y.start - rows, y.stop + rows), range(x.start - columns, x.stop + columns)
        return Block(self.transform, self.crs, window, self.salvage)

    def read(self, bands: Mapping[str, Band]) -> dict[str, np.ndarray]:
        """Stored values by role, NaN beyond a file's edge. Bands of one file are decoded together."""
        roles_by_file = defaultdict(list)
        for role, band in bands.items():
            roles_by_file[band.raster].append(role)
        values: dict[str, np.ndarray] = {}
        for raster, roles in roles_by_file.items():
            values.update(zip(roles, self._read(raster, [bands[role].index for role in roles])))
        return values

    def _read(self, raster: Raster, indexes: Sequence[int]) -> np.ndarray:
        row, column = self._source_pixels(raster)
        row_inside = (row >= 0) & (row < raster.shape[0])
        column_inside = (column >= 0) & (column < raster.shape[1])
        if row.ndim == 2:
            row_inside = column_inside = row_inside & column_inside
        if not row_inside.any() or not column_inside.any():
            return np.full((len(indexes), *self.shape), np.nan, np.float32)
        rows, columns = _span(row[row_inside]), _span(column[column_inside])
        values = self._decode(raster, indexes, rows, columns)
        row = np.clip(row - rows.start, 0, len(rows) - 1)
        column = np.clip(column - columns.start, 0, len(columns) - 1)
        if row.ndim == 2:
            return np.where(row_inside, values[:, row, column], np.float32(np.nan))
        for axis, index in ((2, column), (1, row)):
            if not np.array_equal(index, np.arange(values.shape[axis])):
                values = values.take(index, axis=axis)
        if row_inside.all() and column_inside.all():
            return values
        return np.where(row_inside[:, None] & column_inside, values, np.float32(np.nan))

    def _decode(self, raster: Raster, indexes: Sequence[int], rows: range, columns: range) -> np.ndarray:
        try:
            return rasters.read_window(raster, indexes, rows, columns)
        except InputError:
            if not self.salvage or storage.is_remote(raster.path):  # an outage is not damage
                raise
        _log.warning("Skipped a damaged part of %s.", redact(raster.path))
        return storage.with_retries(
            lambda _: rasters.salvage_window(raster, indexes, rows, columns), raster.path
        )

    def _source_pixels(self, raster: Raster) -> tuple[np.ndarray, np.ndarray]:
        """Row and column in the file: one of each for a row and a column, or else for every pixel."""
        key = raster.crs, raster.transform
        if key not in self._sources:
            rows, columns = self.window
            x = self.transform.c + self.transform.a * (np.arange(columns.start, columns.stop) + 0.5)
            y = self.transform.f + self.transform.e * (np.arange(rows.start, rows.stop) + 0.5)
            own = raster.transform
            if raster.crs == self.crs and own.b == own.d == 0:
                column, row = (x - own.c) / own.a, (y - own.f) / own.e
            else:
                x, y = transformer(self.crs, str(raster.crs)).transform(*np.meshgrid(x, y))
                with np.errstate(invalid="ignore"):
                    column, row = apply(~own, x, y)
            if len(self._sources) > 16:
                self._sources.clear()
            self._sources[key] = _whole(row), _whole(column)
        return self._sources[key]


def _whole(position: np.ndarray) -> np.ndarray:
    return np.floor(np.clip(np.nan_to_num(position, nan=-1), -1, 2**30) + _NUDGE).astype(np.int32)


def _span(index: np.ndarray) -> range:
    return range(int(index.min()), int(index.max()) + 1)
