"""Weights that carry weather from stations or grid nodes to cells.

Sums run over one neighbour at a time, in an order fixed by the cell alone. A matrix product would be
shorter, but its rounding depends on how many cells are asked for, and so on the chunks.
"""

from dataclasses import dataclass

import numpy as np

from rasterda.site import Array

EARTH_RADIUS = 6371.0  # km
KM_PER_DEGREE = EARTH_RADIUS * np.pi / 180
NEIGHBOURS = 8
_CANDIDATES = 32  # further neighbours step in on days that nearer ones lack
_PAIRS_AT_ONCE = 2_000_000

Bounds = tuple[float, float, float, float]  # west, south, east, north in degrees


@dataclass(frozen=True)
class Stencil:
    """Each cell's neighbours and their weights, both (cell, neighbour)."""

    index: Array
    weight: Array

    def mean(self, values: Array, shift: Array | None = None) -> Array:
        """Weighted means (cell, day) of `values` (place, day), over the first neighbours that have each day.

        `shift` (cell, neighbour) is added to the neighbours' values.
        """
        if np.isfinite(values).all():
            return self._complete_mean(values, shift)
        shape = (len(self.index), values.shape[1])
        total, weights, count = np.zeros(shape), np.zeros(shape), np.zeros(shape, np.uint8)
        for rank in range(self.index.shape[1]):
            weight = self.weight[:, rank, None]
            wanted = (count < NEIGHBOURS) & (weight > 0)
            if not wanted.any():
                continue
            value = self._neighbour(values, shift, rank)
            wanted &= ~np.isnan(value)
            total += np.where(wanted, weight * value, 0.0)
            weights += weight * wanted
            count += wanted
        return total / np.where(weights > 0, weights, np.nan)

    def _complete_mean(self, values: Array, shift: Array | None) -> Array:
        """The same sums, without the masks."""
        total, weights = np.zeros((len(self.index), values.shape[1])), np.zeros((len(self.index), 1))
        for rank in range(min(self.index.shape[1], NEIGHBOURS)):
            weight = self.weight[:, rank, None]
            total += weight * self._neighbour(values, shift, rank)
            weights += weight
        return total / np.where(weights > 0, weights, np.nan)

    def _neighbour(self, values: Array, shift: Array | None, rank: int) -> Array:
        value = values[self.index[:, rank]]
        return value if shift is None else value + shift[:, rank, None]


def distance(longitude: Array, latitude: Array, to_longitude: Array, to_latitude: Array) -> Array:
    """Great-circle km. Where a longitude is unknown, the distance north or south."""
    across = np.radians(np.nan_to_num(longitude - to_longitude))
    north, to_north = np.radians(latitude), np.radians(to_latitude)
    haversine = (
        np.sin((north - to_north) / 2) ** 2 + np.cos(north) * np.cos(to_north) * np.sin(across / 2) ** 2
    )
    return 2 * EARTH_RADIUS * np.arcsin(np.sqrt(np.minimum(haversine, 1.0)))


def turned(longitude: Array, centre: float) -> Array:
    """The same longitudes, within half a turn of `centre`."""
    return longitude + 360 * np.round((centre - longitude) / 360)


def distance_from(bounds: Bounds, longitude: Array, latitude: Array) -> Array:
    """Km from a box; 0 inside it."""
    west, south, east, north = bounds
    longitude = turned(longitude, (west + east) / 2)
    return distance(longitude, latitude, np.clip(longitude, west, east), np.clip(latitude, south, north))


def inverse_distance(
    longitude: Array, latitude: Array, place_longitude: Array, place_latitude: Array, reach: float
) -> Stencil:
    """The nearest places within `reach` km, weighted by the inverse square of their distance."""
    index, weight = [], []
    step = max(1, _PAIRS_AT_ONCE // len(place_latitude))
    for start in range(0, max(len(latitude), 1), step):
        cells = slice(start, start + step)
        km = distance(longitude[cells, None], latitude[cells, None], place_longitude, place_latitude)
        index.append(np.argsort(km, axis=1, kind="stable")[:, :_CANDIDATES])
        km = np.take_along_axis(km, index[-1], axis=1)
        weight.append(np.where(km <= reach, 1 / np.maximum(km, 1e-6) ** 2, 0.0))
    return Stencil(np.concatenate(index), np.concatenate(weight))


def bilinear(longitude: Array, latitude: Array, longitudes: Array, latitudes: Array) -> Stencil:
    """The four nodes around each cell, on rising axes whose nodes are numbered row by row."""
    rows, columns = _bracket(latitude, latitudes), _bracket(longitude, longitudes)
    return Stencil(
        np.stack([row * len(longitudes) + column for row, _ in rows for column, _ in columns], axis=1),
        np.stack([down * across for _, down in rows for _, across in columns], axis=1),
    )


def _bracket(position: Array, axis: Array) -> list[tuple[Array, Array]]:
    """The nodes on either side and their weights. An outer node holds to the edge of its own cell."""
    below = np.clip(np.searchsorted(axis, position, side="right") - 1, 0, len(axis) - 2)
    share = (position - axis[below]) / (axis[below + 1] - axis[below])
    inside = (share >= -0.5) & (share <= 1.5)
    share = np.clip(share, 0.0, 1.0)
    return [(below, np.where(inside, 1 - share, 0.0)), (below + 1, np.where(inside, share, 0.0))]
