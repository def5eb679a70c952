"""What the imagery readers know of a scene before they read its pixels."""

import datetime as dt
import hashlib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd
from affine import Affine

from rasterda.errors import InputError, redact, refuse

MAX_SCENES = 20_000
MAX_DATES = 2_000
MAX_SIDE = 200_000  # pixels along one side of the grid

Bounds = tuple[float, float, float, float]
BandNames = Sequence[str] | Mapping[str, str | int] | None


@dataclass(frozen=True)
class Raster:
    """The header of one image file."""

    path: str = field(repr=False)  # may be a signed link
    driver: str
    crs: str | None
    transform: Affine
    shape: tuple[int, int]
    block: tuple[int, int]
    dtype: str
    nodata: float | None
    has_mask: bool
    descriptions: tuple[str, ...]
    scales: tuple[float, ...]
    offsets: tuple[float, ...]
    tags: tuple[tuple[str, str], ...]


@dataclass(frozen=True)
class Band:
    raster: Raster
    index: int  # from 1


@dataclass(frozen=True)
class Claim:
    """What metadata says of `reflectance = value * scale + offset`, and which metadata that is."""

    scale: float | None = None
    offset: float | None = None
    origin: str = ""


@dataclass(frozen=True)
class Scene:
    name: str
    time: dt.datetime
    bands: Mapping[str, Band]  # by role: red, nir, nir08, blue, scl, or a crop variable
    claim: Claim = Claim()
    version: tuple[float, str] = (0.0, "")  # processing baseline and time: the highest wins an overlap


@dataclass
class Request:
    """What was asked for, and what happened on the way."""

    source: str
    bounds: Bounds | None = None
    crs: str | None = None
    start: dt.date | None = None
    end: dt.date | None = None
    bands: BandNames = None
    date_order: str | None = None
    skip_damaged: bool = False
    notes: list[str] = field(default_factory=list)
    stamps: list[str] = field(default_factory=list)  # name, size and time of each input
    damaged: dict[str, str] = field(default_factory=dict)
    outside: int = 0  # scenes left out by `start` and `end`

    def wants(self, time: dt.datetime) -> bool:
        inside = (self.start or dt.date.min) <= time.date() <= (self.end or dt.date.max)
        self.outside += not inside
        return inside

    def _damage(self) -> list[str]:
        """A line for each cause, with the scenes that share it."""
        by_cause: dict[str, list[str]] = {}
        for name, cause in sorted(self.damaged.items()):
            by_cause.setdefault(cause, []).append(name)
        return [
            f"{names[0]}: {cause}" + (f" The same goes for {some(names[1:], 3)}." if names[1:] else "")
            for cause, names in by_cause.items()
        ]

    def settle_damage(self, any_left: bool) -> None:
        """Refuse the damaged scenes, all at once, unless they may be skipped."""
        problems = self._damage()
        if problems and not any_left:
            refuse(problems[:20], f"{self.source} has no usable scene")
        if problems and not self.skip_damaged:
            remedy = "replace each scene named here, or set `skip_damaged` to go on without it"
            refuse(problems[:20], f"{self.source} ({remedy})")

    def nothing_found(self) -> InputError:
        if self.outside:
            span = f"from {self.start or 'the first date'} to {self.end or 'the last date'}"
            return InputError(f"{self.source} has no scene {span}. Check `start`, `end` and the season.")
        return InputError(
            f"{self.source} holds no scene. Expected dated GeoTIFF or JPEG 2000 files, SAFE products, "
            "STAC items, or a NetCDF or Zarr cube."
            + "".join(f" {note}" for note in self.notes if note.startswith("Ignored"))
        )

    def attributes(self) -> dict[str, Any]:
        skipped = [f"Skipped {problem}" for problem in self._damage()]
        return {
            "source": self.source,
            "notes": [redact(note) for note in dict.fromkeys(self.notes + skipped)],
            "fingerprint": digest(sorted(set(self.stamps))),
        }


def digest(*parts: object) -> str:
    return hashlib.sha256(repr(parts).encode(errors="replace")).hexdigest()[:16]


def some(names: Sequence[str], most: int = 8) -> str:
    """A list for a message, cut short if long."""
    more = f" and {len(names) - most} more" if len(names) > most else ""
    return ", ".join(names[:most]) + more


def group_by_day(times: Sequence[dt.datetime], source: str) -> dict[dt.date, list[int]]:
    """Positions in `times` by UTC date. An overpass that straddles midnight stays on one date."""
    days: dict[dt.date, list[int]] = {}
    previous, day = None, dt.date.min
    for position in sorted(range(len(times)), key=times.__getitem__):
        if previous is None or times[position] - previous > dt.timedelta(minutes=15):
            day = times[position].date()
        previous = times[position]
        days.setdefault(day, []).append(position)
    if len(days) > MAX_DATES:
        raise InputError(
            f"{source} has {len(days):,} dates; the limit is {MAX_DATES:,}. Set `start` and `end`."
        )
    return days


def make_request(source: Any, bounds: Any, crs: Any, start: Any, end: Any, **options: Any) -> Request:
    """Check the settings that all imagery readers share."""
    request = Request(
        _label(source), _bounds(bounds), _crs(crs), _date(start, "start"), _date(end, "end"), **options
    )
    if request.start and request.end and request.start > request.end:
        raise InputError(f"`start` ({request.start}) is after `end` ({request.end}). Swap them.")
    if request.date_order not in (None, "dmy", "mdy", "ymd"):
        raise InputError(f"`date_order` is '{request.date_order}'. Choose from: dmy, mdy, ymd.")
    if isinstance(request.bands, str):
        request.bands = request.bands.replace(",", " ").split()
    return request


def _label(source: Any) -> str:
    if isinstance(source, list | tuple):
        return some(sorted({_label(part) for part in source}), 2) or "The empty list"
    if isinstance(source, str) or hasattr(source, "__fspath__"):
        return redact(str(source))
    return "The cube" if hasattr(source, "dims") else "The STAC input"


def _date(value: Any, name: str) -> dt.date | None:
    if value is None:
        return None
    try:
        return dt.date.fromisoformat(value[:10]) if isinstance(value, str) else pd.Timestamp(value).date()
    except (TypeError, ValueError):
        raise InputError(f"`{name}` is '{value}', which is not a date. Write it as 2022-03-01.") from None


def _bounds(value: Any) -> Bounds | None:
    if value is None:
        return None
    try:
        west, south, east, north = (float(edge) for edge in value)
    except (TypeError, ValueError):
        west = south = east = north = np.nan
    if not (-180 <= west < east <= 180 and -90 <= south < north <= 90):
        raise InputError(f"`bounds` is {value}. Give west, south, east and north, in degrees.")
    return west, south, east, north


def _crs(value: Any) -> str | None:
    if value is None:
        return None
    name = crs_name(value)
    if name is None:
        raise InputError(f"`crs` is '{value}', which is not a known CRS. Write it as EPSG:32632.")
    return name


def crs_name(value: Any) -> str | None:
    """One spelling for each CRS, so that equal ones compare equal; None if it is not one."""
    import pyproj

    try:
        crs = pyproj.CRS.from_user_input(value)
    except (pyproj.exceptions.CRSError, TypeError, ValueError):
        return None
    if not (crs.is_projected or crs.is_geographic):
        return None
    code = crs.to_epsg()
    return f"EPSG:{code}" if code else crs.to_wkt()
