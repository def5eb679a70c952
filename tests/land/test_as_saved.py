"""Soil sheets, farm maps and calendars as others save them."""

import geopandas
import numpy as np
import pytest
import rasterio
import shapely
import xarray as xr
from odc.geo.geobox import GeoBox
from odc.geo.xr import xr_zeros

from rasterda.errors import InputError
from rasterda.readers.areas import open_fields, open_sowing
from rasterda.readers.plots import open_plots
from rasterda.readers.records import open_management
from rasterda.readers.soil import open_soil

PLACE = rasterio.Affine(10, 0, 500_000, 0, -10, 5_250_000)


def soil(folder, columns, values):
    (folder / "soil.csv").write_text(f"top_cm,bottom_cm,{columns}\n0,30,{values}\n")
    return open_soil(folder / "soil.csv")


def fields(path, **columns):
    outlines = [shapely.box(0, 0, 9, 9), shapely.box(10, 0, 19, 9)]
    geopandas.GeoDataFrame(columns, geometry=outlines, crs=32632).to_file(path, encoding="utf-8")
    return path


def test_units_of_a_laboratory(tmp_path):
    columns = "FC (v/v),PWP (% v/v),Bulk density (Mg/m3),Clay (% w/w),Silt (wt%),Gravel (%)"
    read = soil(tmp_path, columns, "0.31,12,1.4,22,41,5")
    expected = {"field_capacity": 0.31, "wilting_point": 0.12, "bulk_density": 1.4}
    expected |= {"clay": 22, "silt": 41, "stones": 5}
    assert {name: layer.item() for name, layer in read.items()} == pytest.approx(expected)


@pytest.mark.parametrize(
    ("columns", "values"),
    [("clay,silt,organic_carbon", "20,40,11"), ("wilting_point,field_capacity", "36,93")],
)
def test_grams_a_kilogram_and_millimetres_are_not_taken_for_per_cent(tmp_path, columns, values):
    with pytest.raises(InputError, match="cannot be told from its values"):
        soil(tmp_path, columns, values)


@pytest.mark.parametrize("column", ["SowDate", "sown", "plant_date", "seeding_dt"])
def test_sowing_columns_of_farm_software(tmp_path, column):
    read = open_fields(fields(tmp_path / "farm.gpkg", **{column: ["1899-12-30", "2021-11-02"]}))
    assert read.sowing.to_numpy("datetime64[D]").astype(str).tolist() == ["NaT", "2021-11-02"]


def test_a_shapefile_that_has_lost_files(tmp_path):
    path = fields(tmp_path / "farm.shp", name=["Östra", "Łąka"])
    path.with_suffix(".cpg").unlink()
    assert list(open_fields(path).field) == ["Östra", "Łąka"]
    path.with_suffix(".shx").unlink()
    with pytest.raises(InputError, match=r"lacks its \.shx"):
        open_fields(path)


@pytest.mark.parametrize(
    ("days", "dtype", "year", "dates"),
    [
        ([340, 350, 5], "int16", 2021, ["2021-12-06", "2021-12-16", "2022-01-05"]),
        ([360, 5, 10], "int16", 2022, ["2021-12-26", "2022-01-05", "2022-01-10"]),
        ([100, 255, 255], "uint8", 2022, ["2022-04-10", "NaT", "NaT"]),
    ],
)
def test_days_of_the_year(tmp_path, days, dtype, year, dates):
    with rasterio.open(tmp_path / "doy.tif", "w", "GTiff", 3, 1, 1, 32632, PLACE, dtype) as file:
        file.write(np.array([[days]], dtype))
    like = xr.Dataset({"lai": xr_zeros(GeoBox((1, 3), PLACE, 32632))})
    sowing = open_sowing(tmp_path / "doy.tif", like, year=year)
    assert sowing.values[0].astype("datetime64[D]").astype(str).tolist() == dates


def test_other_names_in_a_table_of_plots(tmp_path):
    (tmp_path / "plots.csv").write_text("plot,lat,Altitude (m),SowDate\nA,47,900,2021-10-01\n")
    plot = open_plots(tmp_path / "plots.csv").loc["A"]
    assert (plot.elevation, str(plot.sowing.date())) == (900, "2021-10-01")


def test_the_irrigation_of_each_treatment_is_not_given_to_all(tmp_path):
    rows = "treatment,date,event,amount\nA,2022-04-15,irrigation,20\nB,2022-04-15,irrigation,40\n"
    (tmp_path / "management.csv").write_text(rows)
    with pytest.raises(InputError, match="every treatment would hold for all"):
        open_management(tmp_path / "management.csv")
