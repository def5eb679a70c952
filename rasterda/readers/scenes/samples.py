"""A few pixels of each scene, at places that do not depend on chunks, to check scale and offset."""

import datetime as dt
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from rasterda.readers.scenes.grid import Window, overlap
from rasterda.readers.scenes.pixels import is_clear
from rasterda.readers.scenes.scene import Claim

SIDE = 256  # pixels
TRIES = 6  # windows a scene
_ENOUGH = 400
_KEPT = 4096  # pixels a window
_FILL = 30_000  # no stored reflectance is as large

Reader = Callable[[Window], Mapping[str, np.ndarray]]


@dataclass
class Sample:
    """Stored values of a scene's clear pixels."""

    name: str
    time: dt.datetime
    claim: Claim
    dtype: np.dtype
    places: np.ndarray = field(default_factory=lambda: np.empty(0, np.int64))
    values: np.ndarray = field(default_factory=lambda: np.empty((3, 0), np.float32))  # red, nir, blue
    magnitude: float = 0.0  # a high value of the near infrared, cloudy or not
    seen: int = 0
    clear: int = 0

    @property
    def wants_more(self) -> bool:
        return self.places.size < _ENOUGH

    def add(self, window: Window, stored: Mapping[str, np.ndarray]) -> None:
        """Take in a window of stored values, in which declared no-data is NaN."""
        blank = np.full(stored["red"].shape, np.nan, np.float32)
        values = np.array([stored.get(role, blank) for role in ("red", "nir", "blue")], np.float32)
        values[(values == 0) | (values > _FILL) | (values < -1000)] = np.nan
        usable = ~np.isnan(values[0]) & (values[1] > 0)
        if usable.any():
            self.magnitude = max(self.magnitude, float(np.quantile(values[1][usable][::7], 0.75)))
        self.seen += int(usable.sum())
        if "scl" in stored:
            usable &= is_clear(stored["scl"])
        self.clear += int(usable.sum())
        row, column = np.nonzero(usable)
        places = (row + window[0].start) * 2**20 + column + window[1].start
        keep = (row % 4 == 0) & (column % 4 == 0) if places.size > _KEPT else slice(None)
        self.places = np.concatenate([self.places, places[keep]])
        self.values = np.concatenate([self.values, values[:, row[keep], column[keep]]], axis=1)


def windows(shape: tuple[int, int], within: Window, most: int | None = TRIES) -> list[Window]:
    """Windows of a fixed lattice that touch `within`: its middle first, then spread over it."""
    rows, columns = (np.arange(span.start // SIDE, -(-span.stop // SIDE)) for span in within)
    if not (len(within[0]) and len(within[1])):
        return []
    # Steps of the plastic number's inverse powers fill a square evenly (Roberts 2018).
    steps = np.arange(8 * most if most else 4 * rows.size * columns.size)
    y = rows[((0.499 + steps * 0.7548776662) % 1 * rows.size).astype(int)]
    x = columns[((0.499 + steps * 0.5698402910) % 1 * columns.size).astype(int)]
    whole = overlap(within, (range(shape[0]), range(shape[1])))
    return [
        overlap((range(i * SIDE, (i + 1) * SIDE), range(j * SIDE, (j + 1) * SIDE)), whole)
        for i, j in list(dict.fromkeys(zip(y.tolist(), x.tolist())))[:most]
    ]


def take(sample: Sample, read: Reader, places: Sequence[Window]) -> None:
    for window in places:
        if not sample.wants_more:
            return
        sample.add(window, read(window))


def find_data(read: Reader, shape: tuple[int, int], within: Window) -> list[Window]:
    """The first window that holds anything, for scenes that are empty but for a few fields."""
    for window in windows(shape, within, None):
        nir = read(window)["nir"]
        if ((nir > 0) & (nir < _FILL)).any():
            return [window]
    return []


def without_nodata(values: np.ndarray, nodata: float | None) -> np.ndarray:
    with np.errstate(over="ignore"):
        result = values.astype(np.float32)
    if nodata is not None:
        result[values == nodata] = np.nan
    return result
