"""The studies with measurements and arguments in the forms that users have them."""

import numpy as np
import pandas as pd
import pytest
import rioxarray  # noqa: F401
import xarray as xr

import rasterda as rda
from rasterda.pipeline.validation import open_both
from rasterda.writers.study_plots import plot_twin
from tests.core.sites import synthetic_lai, synthetic_weather
from tests.methods.toy import Linear
from tests.report.made_up import made_up

WEATHER, SOWN = synthetic_weather(), "2021-10-15"
PLOTS = xr.Dataset({"grain_yield": ("plot", [5.0, 7.0, 9.0])}, {"plot": ["1", "2", "3"]})


def grid_of_yields():
    grain = synthetic_lai(2, 2).lai[0].drop_vars("time").copy(data=[[5.0, 6.0], [7.0, 8.0]])
    return grain.to_dataset(name="grain_yield")


def test_names_from_a_store_meet_numbers_and_fill_values_are_left_out():
    stored = PLOTS.assign_coords(plot=PLOTS["plot"].values.astype(np.dtypes.StringDType()))
    measured = pd.DataFrame({"plot": [1, 2, 3, np.nan], "grain_yield": [4.0, -9999, 8.0, 5.0]})
    found = rda.validate(stored, measured)
    assert found.scores[["n", "bias"]].values.tolist() == [[2, 1.0]]
    assert rda.validate(stored, PLOTS - 0.5).scores["bias"].item() == 0.5
    with pytest.raises(rda.InputError, match="Convert it to t ha-1"):
        rda.validate(stored, PLOTS * 1000)


def test_x_and_y_of_another_crs_give_way_to_longitude_and_latitude():
    maps = grid_of_yields()
    longitude, latitude = maps.odc.geobox[1:, 1:].extent.centroid.to_crs(4326).coords[0]
    point = pd.DataFrame(
        {"x": [2.6e6], "y": 1.2e6, "longitude": longitude, "latitude": latitude, "grain_yield": 7.5}
    )
    assert rda.validate(maps, point).pairs["estimated"].tolist() == [8.0]


@pytest.mark.parametrize(
    ("name", "columns"), [("yield_kg_ha.tif", {}), ("combine.tif", {"grain_kg_ha": "1"})]
)
def test_a_raster_of_yield_needs_no_date(tmp_path, name, columns):
    maps = grid_of_yields()
    rda.write_zarr(maps, tmp_path / "maps.zarr")
    (1000 * maps.grain_yield + 250).rio.write_crs(32632).rio.to_raster(tmp_path / name)
    found = rda.validate(*open_both(str(tmp_path), str(tmp_path / name), columns, {}, None))
    assert found.scores[["n", "bias"]].values.tolist() == [[4, pytest.approx(-0.25)]]


def test_half_hourly_amounts_are_summed_and_days_after_maturity_left_out(tmp_path):
    times = pd.date_range("2022-07-01", periods=96, freq="30min")
    tower = pd.DataFrame({"date": times.date, "time": times.strftime("%H:%M"), "et_mm": 0.0625})
    tower.to_csv(tmp_path / "tower.csv", index=False)
    point = xr.Dataset({"evapotranspiration": ("time", [2.5, 0.0])}, {"time": times[::48]})
    pairs = rda.validate(point, rda.open_measurements(tmp_path / "tower.csv")).pairs
    assert pairs[["measured", "estimated"]].values.tolist() == [[3.0, 2.5]]


def test_a_towers_gaps_at_night_do_not_raise_its_day(tmp_path):
    """245 W/m² for 12 hours evaporate 4.32 mm."""
    flux = [-9999, -9999, -9999, 0, 0, 0] + [245] * 12 + [0] * 6
    rows = "".join(f"2022-07-01 {hour:02}:00,{value}\n" for hour, value in enumerate(flux))
    (tmp_path / "tower.csv").write_text("time,LE\n,W m-2\n" + rows)
    assert rda.open_measurements(tmp_path / "tower.csv")["evapotranspiration"].item() == pytest.approx(4.32)


def test_a_twin_takes_single_values_and_survives_a_plan_without_dates():
    options = {
        "sowing": SOWN,
        "fields": 16,
        "errors": "10%",
        "timing": ("emergence", "maturity"),
        "members": 32,
    }
    alone = rda.twin(Linear(), WEATHER, observations=5, **options)
    both = rda.twin(Linear(), WEATHER, observations=[["2022-09-30"], 5], **options)
    assert both["efficiency"][0] == 0
    assert both.iloc[1].tolist() == alone.iloc[0].tolist()
    with pytest.raises(rda.InputError, match="`seed`"):
        rda.twin(Linear(), WEATHER, seed=-1, **options)
    with pytest.raises(rda.InputError, match="units differ"):
        rda.twin(Linear(), WEATHER, variables=["lai", "biomass"], **options | {"errors": 0.3})


def test_the_most_sensitive_parameter_of_a_users_model_is_found_and_fitted():
    """Late in its season, the linear model's LAI hangs more on its rate than on its start."""
    days = np.array([70, 80, 90, 95])
    lai = xr.DataArray(
        [*(2 + 0.03 * days[:3]), -9999], {"time": np.datetime64(SOWN, "ns") + days.astype("m8[D]")}
    )
    crop = rda.calibrate(lai, Linear(), WEATHER, sowing=SOWN, top=1, left_out=0, shuffles=5)
    assert list(crop.fit["parameters"]) == ["rate"]
    assert crop.parameters["rate"] == pytest.approx(0.03, rel=1e-3)


def test_calibration_finds_an_early_sowing_and_ignores_the_next_crop():
    wheat, dates = rda.Wofost(production="potential"), pd.date_range("2022-03-01", periods=10, freq="12D")
    truth = rda.simulate(wheat, WEATHER, sowing="2021-10-03", times=[*dates, "2022-10-20"]).lai
    truth[-1] = 3.0
    options = {"parameters": {"sowing_shift": (-20, 5)}, "prior": "none", "left_out": 0, "shuffles": 3}
    crop = rda.calibrate(truth, wheat, WEATHER, sowing=SOWN, **options)
    assert crop.parameters["sowing_shift"] == pytest.approx(-12, abs=1)
    assert {row["n"] for row in crop.fit["scores"]} == {len(dates)}


def test_harvests_of_other_years_are_left_out_and_names_may_differ_in_case():
    maps = PLOTS.assign_coords(plot=["North", "b", "B"], time=pd.to_datetime(["2022-03-01", "2022-07-01"]))
    dates = pd.to_datetime(["2021-07-20", "2022-07-25", "2023-07-10", "2022-08-30"])
    measured = pd.DataFrame({"plot": ["north"] * 3 + ["B"], "date": dates, "grain_yield": [1.0, 4, 2, 8]})
    found = rda.validate(maps, measured)
    assert found.pairs[["measured", "estimated"]].values.tolist() == [[4, 5], [8, 9]]
    assert "another season" in found.notes[0]


@pytest.mark.parametrize("name", ["by_name.csv", "outlines.gpkg"])
def test_a_fields_measurements_meet_its_means(tmp_path, name):
    geopandas = pytest.importorskip("geopandas")
    maps = made_up()
    rda.write_zarr(maps, tmp_path / "maps.zarr")
    measured = {"field": ["=a"], "date": "2022-04-11", "lai": 1.0, "grain_t_ha": 5.0}
    fields = geopandas.GeoDataFrame(measured, geometry=[maps.odc.geobox[10:30, :25].extent.geom], crs=32632)
    fields.to_file(tmp_path / ("fields.gpkg" if name.endswith("csv") else name))
    pd.DataFrame(measured).to_csv(tmp_path / "by_name.csv", index=False)
    pairs = rda.validate(*open_both(str(tmp_path), str(tmp_path / name), {}, {}, None)).pairs
    mean = float(maps.grain_yield[10:30, :25].mean())
    assert dict(zip(pairs["variable"], pairs["estimated"])) == pytest.approx(
        {"grain_yield": mean, "lai": mean / 4}
    )


def test_a_twin_scores_against_the_true_fields_own_weather():
    wheat, dull = rda.Wofost(production="potential"), WEATHER.assign(radiation=0.7 * WEATHER.radiation)
    ours, true = (rda.simulate(wheat, weather, sowing=SOWN) for weather in (WEATHER, dull))
    fixed = {
        "prior": {"TDWI": rda.Prior("normal", sd=1e-4)},
        "method": rda.EnsembleMean(members=2),
        "fields": 1,
    }
    (row,) = rda.twin(
        wheat, WEATHER, sowing=SOWN, true_weather=dull, observations=2, layers=["grain_yield"], **fixed
    ).itertuples()
    assert row.bias == pytest.approx(float(ours.grain_yield - true.grain_yield), rel=1e-3)
    assert 0.1 < row.grain_yield_season_rmse < row.bias / 2  # grain fills in the season's last weeks only


def test_the_twins_figure_sets_own_dates_apart():
    pytest.importorskip("matplotlib")
    table = rda.twin(Linear(), WEATHER, sowing=SOWN, fields=4, observations=[2, ["2021-11-01"], 5])
    even, own = plot_twin(table).axes[0].lines[:2]
    assert (list(even.get_xdata()), list(own.get_xdata())) == ([2, 5], [1])


def test_harvests_in_decitonnes_with_their_moisture_and_of_one_season(tmp_path):
    path = tmp_path / "harvest.csv"
    path.write_text("Plot,Year,Yield (dt/ha),Moisture (%)\na,2021,82,15\nb,2022,64,12.5\n")
    table = rda.open_measurements(path)
    assert table["grain_yield"].tolist() == pytest.approx([8.2, 6.4])
    assert table["grain_moisture"].tolist() == pytest.approx([0.15, 0.125])
    for text in (path.read_text().replace("\nb,", "\na,"), path.read_text().replace("Plot", "Field")):
        path.write_text(text)
        with pytest.raises(rda.InputError, match="years 2021, 2022"):
            rda.open_measurements(path)
