"""A small picture of a one-band GeoTIFF that rasterda wrote, from its overviews."""

import math
from pathlib import Path

import rasterio
import xarray as xr
from odc.geo.geobox import GeoBox
from odc.geo.xr import wrap_xr
from rasterio.session import DummySession

from rasterda.writers.place import Place

SIDE = 512  # pixels each way, at most
_START = (
    12 * 2**20
)  # bytes: the smallest overviews come first in the file, and these hold all that are needed


def read_overview(folder: Place, name: str) -> xr.DataArray:
    """The layer of that name, with its units and meaning."""
    if folder.remote:
        start = folder.ask_bucket("cat_file", f"{folder}/{name}.tif", start=0, end=_START)
    else:
        with Path(folder.address, f"{name}.tif").open("rb") as file:
            start = file.read(_START)
    with rasterio.Env(session=DummySession()), rasterio.MemoryFile(start) as memory, memory.open() as raster:
        grid = GeoBox(raster.shape, raster.transform, raster.crs.to_wkt())
        height, width = (math.ceil(size * min(1, SIDE / max(raster.shape))) for size in raster.shape)
        grid = grid.zoom_to((height, width))
        return wrap_xr(raster.read(1, out_shape=grid.shape.yx), grid).rename(name).assign_attrs(raster.tags())
