"""One set of places for the records of several files."""

from collections.abc import Sequence

import numpy as np

from rasterda.errors import InputError
from rasterda.readers.meteo.record import Places, Record
from rasterda.site import Array

_SAME_SITE = 0.02  # degrees


def unite(records: Sequence[Record]) -> tuple[Places, list[Array]]:
    """All the places, and where among them each record's own are."""
    grids = [record for record in records if record.places.axes is not None]
    if grids and len(grids) < len(records):
        other = next(record for record in records if record.places.axes is None)
        raise InputError(f"{grids[0].source} is a grid and {other.source} is not. Use one kind of weather.")
    places, indices = _one_grid(records) if grids else _stations(records)
    for record, index in zip(records, indices):
        for key in ("elevation",) if grids else ("latitude", "longitude", "elevation"):
            united = getattr(places, key)
            united[index] = np.where(np.isnan(united[index]), getattr(record.places, key), united[index])
    places.elevation[~((places.elevation > -450) & (places.elevation < 9000))] = np.nan
    if (wrong := (np.abs(places.latitude) > 90) | (np.abs(places.longitude) > 360)).any():
        source = next(record.source for record, index in zip(records, indices) if wrong[index].any())
        raise InputError(
            f"{source} is at latitude {places.latitude[wrong][0]:g}, longitude {places.longitude[wrong][0]:g}, "
            "which is not on Earth. Give decimal degrees, or set `latitude` and `longitude`."
        )
    return places, indices


def _one_grid(records: Sequence[Record]) -> tuple[Places, list[Array]]:
    """Files may cover different parts of one lattice, and round its nodes differently."""
    axes, nodes = [], []
    for side in (0, 1):
        own = [record.places.axes[side] for record in records if record.places.axes]
        spacing = min((float(np.diff(axis).min()) for axis in own if len(axis) > 1), default=0.05)
        every = np.unique(np.concatenate(own))
        axis = every[np.diff(every, prepend=-np.inf) > spacing / 4]
        if len(axis) > 1 and np.diff(axis).min() < 0.7 * spacing:
            other = next(r for r, a in zip(records, own) if not np.array_equal(a, own[0]))
            raise InputError(
                f"{records[0].source} and {other.source} are on different grids. Regrid one of them."
            )
        axes.append(axis)
        nodes.append([np.searchsorted(axis, values, side="right") - 1 for values in own])
    indices = [(rows[:, None] * len(axes[1]) + columns).ravel() for rows, columns in zip(*nodes)]
    return Places.grid(axes[0], axes[1]), indices


def _stations(records: Sequence[Record]) -> tuple[Places, list[Array]]:
    found: list[tuple[str, float, float]] = []
    numbers: dict[str, int] = {}
    indices = []
    for record in records:
        places, index = record.places, []
        for station in zip(places.names, places.latitude.tolist(), places.longitude.tolist()):
            if (key := repr(station)) not in numbers:
                alike = (i for i, other in enumerate(found) if i not in index and _same(station, other))
                numbers[key] = next(alike, len(found)) if len(places) < 200 else len(found)
                if numbers[key] == len(found):
                    found.append(station)
            index.append(numbers[key])
        indices.append(np.array(index))
    unknown = np.full((3, len(found)), np.nan)
    return Places([name for name, _, _ in found], *unknown), indices


def _same(one: tuple[str, float, float], other: tuple[str, float, float]) -> bool:
    """Whether nothing that is known of two stations tells them apart."""
    named_apart = one[0] and other[0] and one[0].casefold() != other[0].casefold()
    return not (named_apart or abs(one[1] - other[1]) > _SAME_SITE or abs(one[2] - other[2]) > _SAME_SITE)
