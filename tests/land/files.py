"""Small synthetic files for the tests of soil and areas."""

import numpy as np
import rasterio
import xarray as xr
from odc.geo.geobox import GeoBox
from odc.geo.xr import xr_coords
from rasterio.session import DummySession

AREA = GeoBox.from_bbox((476000, 5254000, 477000, 5254800), "EPSG:32632", resolution=10)


def cube(grid=AREA, chunk=32):
    times = np.arange("2022-03-01", "2022-08-01", 30, dtype="datetime64[D]").astype("datetime64[ns]")
    lai = np.zeros((len(times), *grid.shape), np.float32)
    return xr.Dataset({"lai": (("time", *grid.dimensions), lai)}, xr_coords(grid) | {"time": times}).chunk(
        dict.fromkeys(grid.dimensions, chunk)
    )


def around(crs, resolution):
    return GeoBox.from_geopolygon(AREA.pad(30).extent.to_crs(crs), resolution=resolution)


def write_raster(path, values, grid=AREA, dtype="int16", names=(), **profile):
    values = np.broadcast_to(values, (max(len(names), 1), *grid.shape))
    path.parent.mkdir(parents=True, exist_ok=True)
    profile = {"crs": str(grid.crs), "transform": grid.transform} | profile
    # With AWS keys set, rasterio would start a boto3 session for each file.
    with (
        rasterio.Env(session=DummySession()),
        rasterio.open(
            path, "w", "GTiff", grid.width, grid.height, len(values), dtype=dtype, **profile
        ) as file,
    ):
        file.write(values.astype(dtype))
        if names:
            file.descriptions = names
    return path


def write(path, text, encoding="utf-8"):
    path.write_text(text, encoding=encoding)
    return path
