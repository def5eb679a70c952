"""A small picture of a GeoTIFF that rasterda wrote, from its overviews."""

import contextlib
import functools
import math
from typing import Any

import numpy as np
import rasterio
import xarray as xr
from odc.geo.geobox import GeoBox
from odc.geo.xr import wrap_xr
from rasterio.session import DummySession

from rasterda.writers.place import Place


def read_overview(folder: Place, name: str, side: int, band: int = 1) -> xr.DataArray:
    """At most `side` pixels each way, with the layer's units and meaning."""
    with contextlib.ExitStack() as stack:
        stack.enter_context(rasterio.Env(session=DummySession(), GDAL_DISABLE_READDIR_ON_OPEN="EMPTY_DIR"))
        opener = functools.partial(_open_remote, folder) if folder.remote else None
        raster = stack.enter_context(rasterio.open(f"{folder}/{name}", opener=opener))
        shrink = max(1, max(raster.shape) / side)
        shape = tuple(math.ceil(size / shrink) for size in raster.shape)
        values = raster.read(band, out_shape=shape)
        transform = raster.transform * raster.transform.scale(*np.divide(raster.shape, shape)[::-1])
        picture = wrap_xr(values, GeoBox(shape, transform, raster.crs.to_wkt()), dims=("y", "x"))
        return picture.rename(name.rpartition(".")[0]).assign_attrs(raster.tags())


def _open_remote(folder: Place, path: str, mode: str = "rb") -> Any:
    """Through the client that wrote the file, as GDAL's own takes other settings. Overviews come first in it."""
    return folder.ask_bucket("open", path, "rb", block_size=2**20)
