"""Fields, plots and the real farms and trials, through the command line."""

import json
import re

import numpy as np
import pandas as pd
import pytest
import rasterio
import xarray as xr

from rasterda import runfile
from rasterda.pipeline.inputs import open_inputs
from rasterda.pipeline.units import field_means
from tests.pipeline.farm import copy_farm, maps_in, rasterda, run_file

FIELDS = 'mask = "wheat.tif"', 'fields = "fields.geojson"'
PLOTS = '[observations]\ntable = "{0}observations.csv"\n[area]\nplots = "{0}plots.csv"\n'


@pytest.fixture
def farm(tmp_path):
    copy_farm(tmp_path)
    return tmp_path


def test_field_means_against_a_sum_on_paper():
    lai = np.array([[[1, 2, 9], [3, 6, 9]], [[1, np.nan, 9], [np.nan, np.nan, np.nan]]], "float32")
    observed = xr.Dataset({"lai": (("time", "y", "x"), lai)}, {"time": [0, 1]}).chunk(y=1, x=2)
    fields = xr.DataArray([[0, 0, 1], [0, 0, -1]], dims=("y", "x"), attrs={"names": ["a", "b", "away"]})
    np.testing.assert_array_equal(
        field_means(observed, fields, None).lai, [[3, 9, np.nan], [np.nan, 9, np.nan]]
    )


def test_fields_as_units_with_a_sowing_date_of_their_own(farm):
    outlines = json.loads((farm / "fields.geojson").read_text())
    outlines["features"][3]["properties"] = {"name": "=Hill", "sowing": "2021-11-02"}
    (farm / "fields.geojson").write_text(json.dumps(outlines))
    sowing = open_inputs(runfile.load(run_file(farm, FIELDS))).sowing.values.astype("datetime64[D]")
    assert [str(day) for day in (sowing[20, 35], sowing[70, 85], sowing[0, 0])] == [
        "2021-10-15",
        "2021-11-02",
        "NaT",
    ]

    rasterda("run", run_file(farm, FIELDS, area='unit = "field"\nbuffer = 20'))
    table = pd.read_csv(farm / "out" / "fields.csv", index_col="field")
    assert list(table.index) == ["North", "Brook", "Long Acre", "'=Hill"]
    assert 3 < table.grain_yield["'=Hill"] < table.grain_yield["North"] < 11
    np.testing.assert_allclose(table.biomass, maps_in(farm / "out").biomass, rtol=1e-6)


def test_bounds_cut_the_grid_and_leave_the_values(farm):
    rasterda("run", run_file(farm))
    rasterda("run", run_file(farm, area="bounds = [10.441, 51.436, 10.449, 51.44]", output='folder = "cut"'))
    cut = maps_in(farm / "cut")
    assert 1000 < cut.flag.size < 5000
    xr.testing.assert_equal(cut.grain_yield, maps_in(farm / "out").grain_yield.sel(x=cut.x, y=cut.y))


def write_plots(farm):
    (farm / "sand.csv").write_text("top_cm,bottom_cm,wilting_point,field_capacity\n0,60,0.04,0.10\n")
    place = "51.44,10.444"
    (farm / "plots.csv").write_text(
        "plot,crop,latitude,longitude,sowing,weather_file,soil_file,irrigation_record\n"
        f"dry,winter_wheat,{place},2021-10-15,weather.csv,sand.csv,recorded\n"
        f"wet,winter_wheat,{place},2021-10-15,weather.csv,sand.csv,irrigated_amounts_unknown\n"
        f"007,spring_wheat,{place},2022-03-20,weather.csv,soil.tif,\n"
        "unseen,winter_wheat,51.43,10.43,2021-10-15,weather.csv,sand.csv,\n"
    )
    rows = [
        f"{p},2022-{day},{lai}" for p in ("dry", "wet", "007") for day, lai in (("05-01", 1), ("05-25", 3))
    ]
    (farm / "observations.csv").write_text("\n".join(["plot,date,lai", *rows]))


def test_each_plot_has_its_own_crop_soil_and_water(farm):
    write_plots(farm)
    (farm / "run.toml").write_text(PLOTS.format("") + '[assimilation]\nmethod = "standard"')
    assert "1 plot (wet) irrigated by unknown amounts" in rasterda("run", farm / "run.toml").out
    table = pd.read_csv(farm / "out" / "plots.csv", dtype={"plot": str}, index_col="plot")
    assert list(table.index) == ["dry", "wet", "007", "unseen"]
    assert table.grain_yield["wet"] > table.grain_yield["dry"] + 1
    assert np.isnan(table.grain_yield["unseen"])
    assert table.flag["unseen"] == 2

    potential = (
        '[crop]\nproduction = "potential"\n[output]\nfolder = "{}"\n[assimilation]\nmethod = "standard"'
    )
    (farm / "run.toml").write_text(PLOTS.format("") + potential.format("potential"))
    rasterda("run", farm / "run.toml")
    assert maps_in(farm / "potential").grain_yield.sel(plot="dry") == pytest.approx(table.grain_yield["wet"])

    (farm / "run.toml").write_text(PLOTS.format("") + potential.format("."))
    assert "would replace plots.csv" in rasterda("run", farm / "run.toml", "--overwrite", status=2).err


def test_plots_take_the_pixel_under_them(farm):
    write_plots(farm)
    pixels = open_inputs(runfile.load(run_file(farm))).observed
    plots = open_inputs(runfile.load(run_file(farm, (FIELDS[0], 'plots = "plots.csv"')))).observed
    (x,), (y,) = rasterio.warp.transform(4326, 32632, [10.444], [51.44])
    np.testing.assert_array_equal(plots.lai.sel(plot="dry"), pixels.lai.sel(x=x, y=y, method="nearest"))
    assert plots.lai.sel(plot="dry").notnull().any()
    assert plots.lai.sel(plot="unseen").isnull().all()


@pytest.mark.parametrize("method", ["enkf", "weighted-mean"])
@pytest.mark.parametrize("name", ["Arenenberg", "Strickhof", "SwissFutureFarm", "Witzwil"])
def test_swiss_farms(reference, tmp_path, name, method):
    swiss = reference / "swiss_wheat_2022"
    swaps = [('"scenes"', f"'{swiss}/s2/{name}'"), ('"weather.csv"', f"'{swiss}/weather/weather.csv'")]
    swaps += [(FIELDS[0], ""), ('path = "soil.tif"', "")]
    rasterda("run", run_file(tmp_path, *swaps, assimilation=f'method = "{method}"'))
    maps = maps_in(tmp_path / "out")
    assert maps.rio.crs.to_epsg() == 32632
    assert maps.grain_yield.count() > 90
    assert 4 < maps.grain_yield.mean() < 11
    np.testing.assert_array_equal(maps.grain_yield.notnull(), maps.observations > 0)


def test_a_trial(reference, tmp_path):
    trial = reference / "trials" / "gatton_wheat_1992"
    text = PLOTS.format(f"{trial}/") + f"[crop]\nmanagement = '{trial}/management.csv'"
    (tmp_path / "run.toml").write_text(text)
    rasterda("run", tmp_path / "run.toml")
    measured, table = pd.read_csv(trial / "plots.csv"), pd.read_csv(tmp_path / "out" / "plots.csv")
    assert list(table["plot"]) == list(measured["plot"])
    assert table.grain_yield.corr(measured.grain_kg_ha) > 0.7


def test_check_offers_bounds_that_hold_a_few_fields_in_a_large_grid(farm, monkeypatch):
    outlines = json.loads((farm / "fields.geojson").read_text())
    del outlines["features"][1:]
    (farm / "fields.geojson").write_text(json.dumps(outlines))
    assert "bounds =" not in rasterda("check", run_file(farm, FIELDS)).out
    monkeypatch.setattr("rasterda.pipeline.check._LARGE_GRID", 10_000)
    offer = re.search(r"bounds = \[.*?\]", " ".join(rasterda("check", run_file(farm, FIELDS)).out.split()))[0]
    whole, cut = (open_inputs(runfile.load(run_file(farm, FIELDS, area=keys))).fields for keys in ("", offer))
    assert cut.size < whole.size / 2
    assert (cut == 0).sum() == (whole == 0).sum()
