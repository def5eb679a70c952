import numpy as np
import pandas as pd
import pytest
import xarray as xr

import rasterda as rda
from rasterda.methods.catalogue import METHODS
from rasterda.studies.sensitivity import efast
from tests.core.sites import synthetic_lai, synthetic_weather
from tests.methods.toy import Linear, exact_posterior

WEATHER, SOWN = synthetic_weather(), "2021-10-15"


@pytest.mark.parametrize("seed", range(3))
def test_efast_gives_the_analytic_indices_of_the_ishigami_function(seed):
    def ishigami(x):
        return np.sin(x[:, 0]) * (1 + 0.1 * x[:, 2] ** 4) + 7 * np.sin(x[:, 1]) ** 2

    before = np.random.get_state()[1].copy()
    found = efast(ishigami, dict.fromkeys("abc", (-np.pi, np.pi)), 1025, seed).loc[list("abc")]
    np.testing.assert_allclose(found["main"], [0.3139, 0.4424, 0], atol=0.03)
    np.testing.assert_allclose(found["total"], [0.5576, 0.4424, 0.2437], atol=0.03)
    np.testing.assert_array_equal(np.random.get_state()[1], before)


def test_sensitivity_of_a_linear_model_is_its_share_of_variance():
    """Grain is 2 start + 99 rate."""
    found = rda.sensitivity(
        Linear("any"), WEATHER, sowing=SOWN, parameters={"start": (1, 2), "rate": (0, 4 / 99)}
    )
    assert list(found.index) == ["rate", "start"]
    np.testing.assert_allclose(found["main"], [0.8, 0.2], atol=0.01)


def test_calibration_recovers_known_parameters_and_a_run_centres_on_them(tmp_path):
    true = {"SPAN": 38.0, "TDWI": 95.0, "TSUM1": 940.0}
    sowing = {f"p{day}": np.datetime64(SOWN) + day for day in (-10, 0, 10, 20)}
    like = xr.Dataset(coords={"plot": list(sowing)})
    observed = rda.simulate(rda.Wofost(parameters=true), WEATHER, sowing=sowing, like=like, times=7)[
        ["lai"]
    ].compute()
    bounds = {"SPAN": (20, 50), "TDWI": (30, 200), "TSUM1": (700, 1100), "RMO": (0.01, 0.02)}
    crop = rda.calibrate(
        observed, rda.Wofost(), WEATHER, sowing=sowing, parameters=bounds, top=3, prior="none"
    )
    assert {name: crop.parameters[name] for name in crop.fit["parameters"]} == pytest.approx(true, rel=0.02)
    rmse = {row["when"]: row["rmse"] for row in crop.fit["scores"] if row["share"] == "left out"}
    assert rmse["after"] < 0.03 < 0.5 < rmse["before"]

    rda.write_crop(crop, tmp_path / "crop.yaml")
    model = rda.Wofost(rda.open_crop(tmp_path / "crop.yaml"))
    maps = rda.assimilate(
        observed, model, WEATHER, sowing=sowing, method=rda.EnsembleMean(), layers=["SPAN", "TSUM1"]
    )
    np.testing.assert_allclose(maps.SPAN, true["SPAN"], rtol=0.05)
    np.testing.assert_allclose(maps.TSUM1, true["TSUM1"], rtol=0.03)


def test_calibration_to_stage_dates_and_yield_reports_a_bound():
    truth = rda.simulate(
        rda.Wofost(parameters={"TSUM1": 1000, "CVO": 0.85}), WEATHER, sowing=SOWN, layers=["anthesis"]
    )
    observed = xr.Dataset(
        {"anthesis": np.datetime64(SOWN) + int(truth.anthesis), "grain_yield": truth.grain_yield}
    )
    bounds = {"TSUM1": (700, 1200), "CVO": (0.6, 0.75)}
    crop = rda.calibrate(
        observed, rda.Wofost(), WEATHER, sowing=SOWN, parameters=bounds, prior="none", shuffles=15
    )
    assert crop.fit["on_bound"] == ["CVO"]
    assert crop.parameters["TSUM1"] == pytest.approx(1000, abs=70)


def test_calibration_on_a_sample_of_pixels_leaves_dates_out():
    crop = rda.calibrate(
        synthetic_lai(),
        rda.Wofost(),
        WEATHER,
        sowing=SOWN,
        parameters=["SPAN", "TDWI"],
        pixels=10,
        shuffles=5,
    )
    rows = {(row["share"], row["when"]): row for row in crop.fit["scores"]}
    assert rows["fitted", "after"]["rmse"] < rows["fitted", "before"]["rmse"]
    assert 0 < rows["left out", "after"]["n"] <= 30


def test_a_twin_of_a_linear_model_has_the_error_that_theory_gives():
    method = rda.EnKF(members=1000, states=["lai", "grain_yield"], model_error=0)
    days = np.array([20, 50, 80])
    table = rda.twin(
        Linear("any"),
        WEATHER,
        sowing=SOWN,
        method=method,
        fields=2000,
        observations=[np.datetime64(SOWN) + days],
        errors=[0.3],
    )
    to_grain = np.array([2, 99])
    covariance = exact_posterior(days, np.zeros(3), 0.09 * np.eye(3))[1]
    posterior, prior = np.sqrt(to_grain @ covariance @ to_grain), np.hypot(0.8, 0.792)
    (row,) = table.itertuples()
    assert row.rmse == pytest.approx(posterior, rel=0.06)
    assert row.rmse_open_loop == pytest.approx(prior, rel=0.06)
    assert row.efficiency == pytest.approx(100 * (1 - posterior / prior), abs=3)
    assert row.ensemble_coverage == pytest.approx(90, abs=2.5)


@pytest.mark.parametrize(
    "name", [name for name in METHODS if name not in ("standard", "ensemble-mean", "insertion")]
)
def test_more_and_better_observations_help_a_twin(name):
    method = METHODS[name]()
    table = rda.twin(
        rda.Wofost(),
        WEATHER,
        sowing=SOWN,
        method=method,
        fields=96,
        observations=[2, 16],
        errors=["5%", "40%"],
    )
    rmse = table.set_index(["observations", "error"])["rmse"]
    assert rmse[16, "5%"] < rmse[2, "40%"]
    assert rmse[16, "5%"] < table["rmse_open_loop"].iloc[0]


def plots():
    grain = np.array([4.0, 6.0, 8.0, 5.0])
    layers = {"grain_yield": grain, "grain_yield_p05": grain - 1, "grain_yield_p95": grain + 1}
    maps = xr.Dataset(
        {name: ("plot", values) for name, values in layers.items()}, {"plot": ["a", "b", "c", "007"]}
    )
    dates = np.array(["2022-04-01", "2022-04-11", "2022-06-01"], "datetime64[ns]")
    return maps.assign(lai=(("time", "plot"), np.outer([1.0, 2.0, 5.0], np.ones(4)))).assign_coords(
        time=dates
    )


def test_scores_of_a_case_on_paper():
    """Dry, the measurements are 4, 4.5, 10 and 5: errors of 0, 1.5, -2 and 0."""
    measured = pd.DataFrame(
        {"plot": ["a", "b", "c", "007", "x"], "site": list("NNSSS"), "grain_yield": [5, 5.625, 12.5, 6.25, 1]}
    )
    found = rda.validate(plots(), measured, grain_moisture=0.2)
    overall = found.scores.set_index("site").loc["all"]
    expected = {
        "n": 4,
        "rmse": 1.25,
        "bias": -0.125,
        "mape": 40 / 3,
        "r2": 1 - 6.25 / 23.1875,
        "coverage": 50,
        "width": 2,
    }
    assert overall[list(expected)].to_dict() == pytest.approx(expected)
    assert list(found.scores["site"]) == ["N", "S", "all"]
    assert "1 of 5 rows" in found.notes[0]


def test_lai_is_interpolated_over_short_gaps_only():
    measured = pd.DataFrame(
        {"plot": "a", "date": pd.to_datetime(["2022-04-04", "2022-05-01", "2022-06-01"]), "lai": 1.0}
    )
    assert list(rda.validate(plots(), measured).pairs["estimated"]) == pytest.approx([1.3, 5.0])


def test_combine_points_are_averaged_by_pixel(tmp_path):
    geopandas = pytest.importorskip("geopandas")
    maps = synthetic_lai(2, 2, cloud=0).isel(time=5, drop=True).rename(lai="grain_yield")
    x, y = (
        [470_002, 470_008, 470_015, 470_015, 470_500],
        [5_249_995, 5_249_992, 5_249_985, 5_249_985, 5_249_995],
    )
    points = geopandas.GeoDataFrame(
        {"Yld": [3000, 5000, 7000, 0, 6000]}, geometry=geopandas.points_from_xy(x, y), crs=32632
    )
    points.to_crs(2056).to_file(tmp_path / "combine.gpkg")
    with pytest.raises(rda.InputError, match="cannot be in its unit"):
        rda.open_measurements(tmp_path / "combine.gpkg", columns={"grain_t_ha": "Yld"})
    pairs = rda.validate(
        maps, rda.open_measurements(tmp_path / "combine.gpkg", columns={"grain_kg_ha": "Yld"})
    ).pairs
    assert list(pairs["measured"]) == [4, 7]
    assert list(pairs["estimated"]) == list(np.diag(maps.grain_yield))


def test_evapotranspiration_against_a_tower_and_against_a_map(tmp_path):
    times = pd.date_range("2022-05-01", periods=144, freq="30min")
    flux = np.tile(np.r_[np.zeros(24), np.full(24, 2 * 2.45e6 / 86_400)], 3) * np.repeat([3, 4, 5], 48)
    flux[100:130] = -9999
    pd.DataFrame({"TIMESTAMP_START": times.strftime("%Y%m%d%H%M"), "LE": flux}).to_csv(
        tmp_path / "tower.csv", index=False
    )
    point = rda.simulate(rda.Wofost(), WEATHER, sowing=SOWN, layers=["evapotranspiration"])
    pairs = rda.validate(point, rda.open_measurements(tmp_path / "tower.csv")).pairs
    assert list(pairs["measured"]) == pytest.approx([3, 4])
    assert list(pairs["estimated"]) == list(
        point.evapotranspiration.sel(time=slice("2022-05-01", "2022-05-02"))
    )

    maps = synthetic_lai().rename(lai="evapotranspiration")
    scores = rda.validate(maps, (maps + 0.5).isel(time=3)).scores.iloc[0]
    assert scores["bias"] == pytest.approx(-0.5)
    assert scores["n"] == maps.evapotranspiration[3].count()
