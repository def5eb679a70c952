"""Ready LAI and other crop variables."""

import numpy as np
import pytest
import xarray as xr

from rasterda.errors import InputError
from rasterda.readers.cubes import open_observations
from tests.scenes.synthetic import DATES, SEASON, write

LAI = np.where(SEASON.fine_scl < 6, (SEASON.nir - 2500) // 4 / 100, np.nan).astype("float32")
LAI[0, 0, 0] = 0
SD = LAI / 10 + np.float32(0.1)


def cube(**variables):
    empty = SEASON.cube().drop_vars(["B04", "B08", "SCL"])
    return empty.assign({name: (("time", "y", "x"), values) for name, values in variables.items()})


def check(observed, **expected):
    assert sorted(observed.data_vars) == sorted(expected)
    assert observed.rio.crs.to_epsg() == 32632
    np.testing.assert_array_equal(observed.time, np.array(DATES, "datetime64[ns]"))
    for name, values in expected.items():
        assert observed[name].chunks and observed[name].dtype == np.float32
        np.testing.assert_allclose(observed[name], values, rtol=1e-6)


@pytest.mark.parametrize("packing", [{}, {"dtype": "int16", "scale_factor": 0.01, "_FillValue": -1}])
def test_netcdf_and_zarr(packing, tmp_path):
    source = cube(LAI=LAI, LAI_std=SD, lai_qa=SD, ndvi=SD)
    source.to_netcdf(tmp_path / "lai.nc", encoding={"LAI": packing})
    source.chunk(time=1).to_zarr(tmp_path / "lai.zarr", encoding={"LAI": packing}, zarr_format=2)
    for name in ("lai.nc", "lai.zarr"):
        check(open_observations(tmp_path / name), lai=LAI, lai_sd=SD)


def test_dated_geotiffs(tmp_path):
    for n, date in enumerate(DATES):
        write(tmp_path / f"named/{date}.tif", [LAI[n], SD[n]], ["lai", "lai_sd"], dtype="float32")
        write(tmp_path / f"apart/LAI_{date}.tif", np.nan_to_num(LAI[n], nan=-9999), dtype="float32")
        write(tmp_path / f"apart/LAI_{date}_sd.tif", SD[n], dtype="float32")
        write(tmp_path / f"apart/LAI_{date}_flags.tif", SEASON.fine_scl[n])
        write(tmp_path / f"plain/{date}.tif", np.rint(np.nan_to_num(LAI[n] * 1000, nan=65535)), nodata=65535)
    write(tmp_path / "season.tif", LAI, DATES, dtype="float32")
    check(open_observations(tmp_path / "named"), lai=LAI, lai_sd=SD)
    check(open_observations(tmp_path / "apart", chunks=7), lai=LAI, lai_sd=SD)
    check(open_observations(tmp_path / "season.tif"), lai=LAI)
    with pytest.raises(InputError, match="`scale`"):
        open_observations(tmp_path / "plain")
    check(open_observations(tmp_path / "plain", scale=0.001), lai=LAI)


def test_units_are_converted_or_refused():
    source = cube(biomass=LAI * 1000, soil_water_2=SD / 2)
    with pytest.raises(InputError, match="biomass is about"):
        open_observations(source)
    source["biomass"].attrs["units"] = "kg ha-1"
    check(open_observations(source), biomass=LAI, soil_water_2=SD / 2)
    source["biomass"].attrs["units"] = "lb/acre"
    with pytest.raises(InputError, match="lb/acre"):
        open_observations(source)


def test_a_doubled_date_keeps_each_value_with_its_own_error():
    first = cube(lai=np.where(LAI > 2, LAI, np.nan), lai_sd=np.ones_like(SD))
    merged = open_observations(xr.concat([first, cube(lai=LAI, lai_sd=SD)], "time"))
    check(merged, lai=LAI, lai_sd=np.where(LAI > 2, 1, SD))


def test_other_names_need_the_setting():
    with pytest.raises(InputError, match="no `lai`.*Band1"):
        open_observations(cube(Band1=LAI))
    check(open_observations(cube(Band1=LAI), bands={"lai": "Band1"}), lai=LAI)


def test_a_bias_is_kept_with_its_sign(tmp_path):
    cube(lai=LAI, lai_sd=SD, lai_bias=1 - LAI).to_netcdf(tmp_path / "lai.nc")
    check(open_observations(tmp_path / "lai.nc"), lai=LAI, lai_sd=SD, lai_bias=1 - LAI)
