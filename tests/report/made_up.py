"""Synthetic maps whose statistics are known."""

import numpy as np
import xarray as xr
from affine import Affine
from odc.geo.geobox import GeoBox
from odc.geo.xr import xr_coords

UTM = Affine(10, 0, 500_000, 0, -10, 5_200_000), "EPSG:32632"
DATES = np.array(["2022-03-01", "2022-04-11", "2022-05-21"], "datetime64[ns]")


def made_up(shape=(40, 60), grid=UTM, chunks=(16, 25)):
    """The first four rows lie outside the mask, one pixel in 13 was never seen, and column 7 fits poorly."""
    rows, columns = np.indices(shape)
    flag = np.select([rows < 4, (3 * rows + columns) % 13 == 0, columns == 7], [1, 2, 16]).astype("uint8")
    grain = np.where(flag & 3, np.nan, 4 + 3 * rows / shape[0] + 2 * (columns / shape[1]) ** 2).astype(
        "float32"
    )
    sd = 0.5 + grain / 10
    layers = {"grain_yield": grain, "grain_yield_sd": sd, "biomass": 2 * grain, "biomass_sd": 2 * sd}
    layers |= {"grain_yield_p05": grain - 1.645 * sd, "grain_yield_p95": grain + 1.645 * sd}
    maps = xr.Dataset(
        {name: (("y", "x"), values, {"units": "t ha-1"}) for name, values in layers.items()},
        xr_coords(GeoBox(shape, *grid), dims=("y", "x")) | {"time": DATES},
        {"notes": ["Synthetic.", "Made for a test."]},
    )
    maps["grain_yield"].attrs["long_name"] = "grain yield, dry matter"
    maps["lai"] = ("time", "y", "x"), np.stack([grain / 8, grain / 4, grain / 2]), {"units": "m2 m-2"}
    maps["flag"] = ("y", "x"), flag, {"flag_masks": [1, 2, 16], "flag_meanings": "outside unseen poor"}
    return maps.chunk(dict(zip("yx", chunks)))
