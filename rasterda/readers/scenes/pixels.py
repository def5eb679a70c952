"""Stored values to reflectance, the mask from the scene classification (SCL), and mosaics."""

from dataclasses import dataclass

import numpy as np

VEGETATION, BARE = 4, 5
CLOUD_CLASSES = (3, 8, 9, 10)  # shadow, medium and high probability, cirrus
BRIGHTEST = 2.0  # reflectance; saturation (65535) and fill values lie far above
DARKEST = -0.1  # what a stored 0 would be
_CACHED_PIXELS = 2**16


@dataclass(frozen=True)
class Conversion:
    """reflectance = stored * scale + offset"""

    scale: float
    offset: float

    def apply(self, stored: np.ndarray, out: np.ndarray) -> None:
        # Shifting whole numbers before dividing gives the same bits with and without the offset.
        shift = np.float32(round(self.offset / self.scale, 6))
        with np.errstate(over="ignore", invalid="ignore"):
            np.add(stored, shift, out=out, dtype=np.float32, casting="unsafe")
            if self.scale != 1:
                out /= np.float32(1 / self.scale)


def is_clear(scl: np.ndarray) -> np.ndarray:
    return _among(scl, (VEGETATION, BARE))


def _among(scl: np.ndarray, classes: tuple[int, ...]) -> np.ndarray:
    found = np.zeros(scl.shape, bool)
    for value in classes:
        found |= scl == value
    if scl.dtype.kind == "f" and ((scl > 0) & (scl < 0.002)).any():  # divided by 10,000 along with the bands
        for value in classes:
            found |= np.abs(scl - value / 10_000) < 1e-6
    return found


def near_cloud(scl: np.ndarray, reach: tuple[float, float]) -> np.ndarray:
    """Pixels within an ellipse of `reach` rows and columns around cloud or its shadow."""
    from scipy.ndimage import distance_transform_edt

    cloud = _among(scl, CLOUD_CLASSES)
    if not cloud.any():
        return cloud
    return distance_transform_edt(~cloud, sampling=(1 / reach[0], 1 / reach[1])) <= 1 + 1e-9


def to_reflectance(
    stored: list[np.ndarray],
    nodata: list[float | None],
    clear: np.ndarray | None,
    conversion: Conversion,
    out: np.ndarray,
) -> None:
    """Fill `out` with red and near infrared; both are NaN wherever either is unusable."""
    step = 1 + _CACHED_PIXELS // out.shape[2]
    for rows in (slice(top, top + step) for top in range(0, out.shape[1], step)):
        part = out[:, rows]
        usable = np.ones(part.shape[1:], bool) if clear is None else clear[rows].copy()
        for values, missing, plane, floor in zip(stored, nodata, part, (DARKEST, 0.0)):
            conversion.apply(values[rows], plane)
            usable &= values[rows] != 0  # no data, whether or not the file says so
            if missing:
                usable &= values[rows] != missing
            usable &= plane > np.float32(floor)
            usable &= plane <= np.float32(BRIGHTEST)
        if not usable.all():
            keep = usable.astype(np.float32)
            with np.errstate(invalid="ignore"):
                part *= keep / keep  # 0/0 is NaN; with no branch, speckled cloud costs nothing more


def fill_gaps(target: np.ndarray, other: np.ndarray) -> None:
    """Fill the gaps of `target` (band, y, x), taking a pixel's bands from one scene."""
    np.copyto(target, other, where=np.isnan(target[0]))
