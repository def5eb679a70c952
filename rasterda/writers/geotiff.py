"""Cloud Optimized GeoTIFFs, streamed from a store a chunk at a time."""

import contextlib
import errno
import functools
import math
import os
import uuid
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import rasterio
import rasterio.shutil
import xarray as xr
from affine import Affine
from rasterio._err import CPLE_BaseError
from rasterio.session import DummySession
from rasterio.windows import Window

from rasterda.errors import InputError
from rasterda.writers import layout
from rasterda.writers.place import Place
from rasterda.writers.store import Store
from rasterda.writers.tasks import Progress, Wait, running

_TILE = 512
# GDAL's cache would otherwise grow to a twentieth of the machine's memory. No side-car files are wanted.
_GDAL = {"GDAL_CACHEMAX": 64 * 2**20, "GDAL_PAM_ENABLED": "NO", "COG_TMP_COMPRESSION": "NONE"}
# Every GIS reads deflate. Its higher levels cost much time and save little.
_COG = {"compress": "deflate", "level": 1, "predictor": "yes", "blocksize": _TILE, "bigtiff": "if_safer"}


def write_geotiff(layer: xr.DataArray, path: str | os.PathLike[str]) -> None:
    """Write a layer as a Cloud Optimized GeoTIFF, at a local path or an s3:// URL. Dates become bands.

    A lazy layer is computed chunk by chunk, on the active dask client if there is one. A file of that name
    is replaced once the new one is whole.
    """
    if not isinstance(layer, xr.DataArray):
        raise InputError(f"{path}: a GeoTIFF holds one layer. Pick one, such as maps.grain_yield.")
    if {"latitude", "longitude"} <= set(layer.dims):
        layer = layer.rename(latitude="y", longitude="x")
    if layer.dtype == bool:
        layer = layer.astype("uint8")
    description = _describe(layer, path)
    folder, name = Place.of_file(path)
    scratch = f".partial-{uuid.uuid4().hex}"
    folder.create()
    try:
        store = Store(folder / scratch)
        store.place.create()
        store.write(layer.to_dataset(name="layer"), "scratch")
        call = functools.partial(_write, store, "layer", description, folder, name)
        with _small_cache(), running({name: call}) as wait:
            wait(name)
    finally:
        folder.remove(scratch)


@contextlib.contextmanager
def writing_geotiffs(store: Store, names: Sequence[str], folder: Place, progress: Progress) -> Iterator[Wait]:
    """Write layers of a finished store as `<name>.tif`, each by a task of its own, while the caller goes on."""
    maps = store.open()
    calls = {
        n: functools.partial(_write, store, n, _describe(maps[n], folder), folder, f"{n}.tif") for n in names
    }
    with _small_cache(), running(calls, progress) as wait:
        yield wait


@dataclass(frozen=True)
class _Description:
    crs: str
    transform: Affine
    bands: list[str]
    nodata: float | None
    tags: dict[str, str]


def _describe(layer: xr.DataArray, path: object) -> _Description:
    others = [dim for dim in layer.dims if dim not in ("y", "x")]
    if len(others) > 1 or layer.ndim - len(others) != 2 or layer.dtype.kind not in "fiu" or not layer.size:
        raise InputError(
            f"{path}: a GeoTIFF holds numbers along y, x and at most one more dimension, and this layer has "
            f"{layer.dtype} along {dict(layer.sizes)}. Write plots and points with write_zarr."
        )
    where = layout.georeference(layer)
    if where is None:
        raise InputError(f"{path}: the layer has no CRS. Give it one with .rio.write_crs(...).")
    bands = [str(layer.name or "")]
    if others:
        labels = layer[others[0]].values
        bands = [str(label) for label in (labels.astype("M8[D]") if labels.dtype.kind == "M" else labels)]
    tags = {
        key: " ".join(map(str, np.atleast_1d(value)))
        for key, value in layout.public(layer.attrs).items()
        if key in ("units", "long_name", "flag_masks", "flag_meanings", "grain_moisture")
    }
    nodata = math.nan if layer.dtype.kind == "f" else layer.rio.nodata
    return _Description(*where, bands, nodata, tags | {"rasterda_format": str(layout.FORMAT)})


def _small_cache() -> rasterio.Env:
    """Around all tasks too, as the cache's size is the process's and not a thread's."""
    return rasterio.Env(session=DummySession(), GDAL_CACHEMAX=_GDAL["GDAL_CACHEMAX"])


def _write(store: Store, name: str, description: _Description, folder: Place, file: str) -> None:
    layer = layout.stored_layer(store.place.read(".zmetadata") or b"", name)
    with folder.staged(file) as target, rasterio.Env(session=DummySession(), **_GDAL):
        plain = target.with_name(f"plain-{file}")
        resampling = "average" if np.dtype(layer.dtype).kind == "f" else "nearest"
        try:
            _assemble(store, layer, description, plain)
            _check_whole(plain)
            rasterio.shutil.copy(plain, target, driver="COG", resampling=resampling, **_COG)
            _check_whole(target)
        except (rasterio.errors.RasterioError, CPLE_BaseError) as error:
            raise OSError(errno.EIO, f"GDAL could not write it; is the disk full? ({error})", file) from None


def _assemble(store: Store, layer: layout.Layer, description: _Description, path: Path) -> None:
    """An uncompressed GeoTIFF, which takes windows in any order where a COG cannot."""
    height, width = layer.shape[-2:]
    tile = min(_TILE, 16 * math.ceil(max(height, width) / 16))
    profile: dict[str, Any] = {"height": height, "width": width, "count": len(description.bands)}
    profile |= {"crs": description.crs, "transform": description.transform, "nodata": description.nodata}
    profile |= {"tiled": True, "blockxsize": tile, "blockysize": tile, "interleave": "band"}
    with rasterio.open(path, "w", driver="GTiff", dtype=np.dtype(layer.dtype).name, **profile) as raster:
        raster.descriptions = description.bands
        raster.units = [description.tags.get("units", "")] * raster.count
        raster.update_tags(**description.tags)
        for row, column in layer.blocks():
            block = layer.decode(store.place.read, row, column)
            rows, columns = block.shape[-2:]
            window = Window(column * layer.chunks[-1], row * layer.chunks[-2], columns, rows)
            raster.write(block.reshape(-1, rows, columns), window=window)


def _check_whole(path: Path) -> None:
    """GDAL only logs a write that fails as the file closes, so see that every tile is there."""
    size = path.stat().st_size
    with rasterio.open(path) as raster:
        for band in raster.indexes:
            for (row, column), _ in raster.block_windows(band):
                start, length = (
                    int(raster.get_tag_item(f"BLOCK_{item}_{column}_{row}", "TIFF", band) or 0)
                    for item in ("OFFSET", "SIZE")
                )
                if not length or start + length > size:
                    raise rasterio.errors.RasterioIOError("it was cut short")
