import math

import numpy as np
import pytest
import rioxarray  # noqa: F401
import xarray as xr
from odc.geo.geobox import GeoBox
from odc.geo.xr import xr_coords

from rasterda.errors import InputError
from rasterda.retrieval.lai import retrieve_lai


def bands(red, nir):
    return xr.Dataset({"red": ("point", np.array(red)), "nir": ("point", np.array(nir))})


@pytest.mark.parametrize(("red", "nir"), [(0.15, 0.2), (0.04, 0.4), (0.02, 0.55), (-0.002, 0.45)])
def test_each_method_is_the_published_formula(red, nir):
    ndvi = (nir - red) / (nir + red)
    sparse = 1.6561 * ndvi + 0.8845
    dense = 3.0051 * (1 - red + nir) / (1 + red - nir) - 2.6251
    alpha = 1 / (1 + math.exp(-25 * (ndvi - 0.82)))
    for method, value in {"ndvi": sparse, "idvi": dense, "blend": sparse + alpha * (dense - sparse)}.items():
        assert retrieve_lai(bands([red], [nir]), method).lai.item() == pytest.approx(value, rel=3e-6)


def test_every_coefficient_can_be_set():
    # NDVI is 2/3 and IDVI 7/3, and the threshold is placed so that alpha is 3/4.
    lines = {"ndvi_slope": 3, "ndvi_intercept": 1, "idvi_slope": 3, "idvi_intercept": 0}
    result = retrieve_lai(bands([0.1], [0.5]), steepness=10, threshold=2 / 3 - math.log(3) / 10, **lines)
    assert result.lai.item() == pytest.approx(0.25 * 3 + 0.75 * 7, rel=1e-5)


def test_a_lazy_cube_stays_lazy_and_keeps_its_grid():
    grid = GeoBox.from_bbox((500000, 5200000, 502000, 5201500), "EPSG:32632", resolution=10)
    red, nir = np.random.default_rng(0).uniform(0.01, 0.6, (2, 3, *grid.shape))
    dims = ("time", "y", "x")
    cube = xr.Dataset({"red": (dims, red), "nir": (dims, nir)}, xr_coords(grid), {"notes": ["kept"]})
    lazy = retrieve_lai(cube.chunk(y=64, x=64))
    assert lazy.lai.chunks and lazy.lai.dtype == lazy.lai_sd.dtype == np.float32
    assert (lazy.odc.geobox, lazy.lai.rio.crs.to_epsg(), lazy.attrs["notes"]) == (grid, 32632, ["kept"])
    xr.testing.assert_equal(lazy.compute(), retrieve_lai(cube))
    assert (lazy.lai_sd > 0).all()


def test_values_that_are_no_reflectance_give_no_observation():
    result = retrieve_lai(bands([np.nan, 0, 1e20, -0.02, 0.05], [0.3, 0, 1e20, 0.99, 0.4]))
    for layer in result.values():
        assert layer.isnull().values.tolist() == [True, True, True, True, False]


@pytest.mark.parametrize(
    ("ds", "settings", "message"),
    [
        (bands([400], [4000]), {}, "digital numbers"),
        (bands([400.0], [4000.0]), {}, "digital numbers"),
        (bands([0.1], [0.4])[["red"]], {}, "`red` and `nir`"),
        (bands([0.1], [0.4]), {"method": "blnd"}, "Did you mean 'blend'"),
        (bands([0.1], [0.4]), {"treshold": 0.8}, "Did you mean 'threshold'"),
        (bands([0.1], [0.4]), {"threshold": "high"}, "must be a number"),
    ],
)
def test_refusals(ds, settings, message):
    with pytest.raises(InputError, match=message):
        retrieve_lai(ds, **settings)
