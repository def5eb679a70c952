"""Sentinel-2 Level-2A reflectance, from whatever form the user has it in."""

import datetime as dt
from collections.abc import Mapping, Sequence
from typing import Any

import xarray as xr

from rasterda.errors import InputError
from rasterda.readers.scenes import files, radiometry, reflectance, stac
from rasterda.readers.scenes.cube import open_cube
from rasterda.readers.scenes.scene import MAX_SCENES, Request, Scene, make_request
from rasterda.readers.scenes.sources import Sources, sort_sources
from rasterda.readers.storage import Entry

MAX_CLOUD_BUFFER = 5_000  # m


def open_sentinel2(
    source: Any,
    *,
    bounds: Sequence[float] | None = None,
    crs: Any = None,
    start: str | dt.date | None = None,
    end: str | dt.date | None = None,
    offset: float | Mapping[Any, float] | None = None,
    scale: float | None = None,
    bands: Sequence[str] | Mapping[str, str | int] | None = None,
    cloud_buffer: float = 0,
    skip_damaged: bool = False,
    collection: str | None = None,
    date_order: str | None = None,
    chunks: int | tuple[int, int] | None = None,
) -> xr.Dataset:
    """Open scenes as a lazy cube (time, y, x) of `red` and `nir` reflectance, NaN where unusable.

    Args:
        source: A folder, pattern, file, URL or a list of them; a STAC catalogue or item; or a cube.
        bounds: West, south, east and north, in degrees.
        crs: The CRS of the result, and of files that state none. By default, the scenes' commonest.
        start: The first date to read.
        end: The last date to read.
        offset: Added to reflectance, such as -0.1: for all scenes, or by date or name. By default it
            is decided for each scene from its metadata and pixels.
        scale: Multiplies stored values, such as 0.0001.
        bands: The names of all a file's bands in order, or a mapping such as {"red": 3, "nir": 4}.
        cloud_buffer: Metres around cloud and its shadow to leave out as well.
        skip_damaged: Go on without scenes that cannot be read.
        collection: The collection to search in a STAC catalogue; by default "sentinel-2-l2a".
        date_order: "dmy" or "mdy", for file names that end their dates with the year.
        chunks: Pixels along a block's side, or its rows and columns. By default blocks follow the files'.

    attrs["notes"] says what was assumed, and attrs["scenes"] (JSON) how each scene was read.
    """
    request = make_request(
        source, bounds, crs, start, end, bands=bands, date_order=date_order, skip_damaged=skip_damaged
    )
    radiometry.check_settings(scale, offset)
    if not isinstance(cloud_buffer, int | float) or not 0 <= cloud_buffer <= MAX_CLOUD_BUFFER:
        raise InputError(f"`cloud_buffer` is {cloud_buffer}. Give metres, from 0 to {MAX_CLOUD_BUFFER}.")
    options = reflectance.Options(scale, offset, cloud_buffer, chunks)
    sources = sort_sources(source, request)
    if sources.cubes:
        request.settle_damage(any_left=True)
        return reflectance.from_cube(open_cube(sources.cubes, request), request, options)
    return reflectance.from_scenes(_find_scenes(sources, request, collection), request, options)


def _find_scenes(sources: Sources, request: Request, collection: str | None) -> list[Scene]:
    documents = sources.stac
    if sources.images or len(documents) > 1:
        documents = [each for each in documents if not isinstance(each, Entry) or stac.is_stac(each)]
    # Items that lie beside their images tell more about them than names do; others are only a record.
    beside = {entry.path for entry in sources.images} if sources.images else None
    scenes, described = stac.find_scenes(documents, request, collection, beside)
    taken = {files.scene_key(Entry(path)) for path in described}
    images = [entry for entry in sources.images if files.scene_key(entry) not in taken]
    scenes += files.find_scenes(images, request)
    if len(scenes) > MAX_SCENES:
        raise InputError(f"{request.source} has over {MAX_SCENES:,} scenes. Narrow `start` and `end`.")
    return scenes
