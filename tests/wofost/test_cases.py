"""Against the results that come with PCSE's test cases."""

import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from rasterda.models.wofost.model import Wofost
from scripts.replay_wofost import case_site, load_case, production_of, replay

NUMBERS = "01 03 06 07 10 11 13 15 17 18 20 21 23 25 27 29 30 33 36 39 40 42".split()  # noqa: SIM905


def assert_close_on_lanes(ours, theirs):
    assert len(ours) == len(theirs)
    for name in ("TAGP", "TWSO"):
        assert ours[name].iloc[-1] == pytest.approx(theirs[name].iloc[-1], rel=0.005, abs=0.01)
    assert np.mean(abs(ours["LAI"].values - theirs["LAI"].values) <= 0.03) >= 0.95


@pytest.mark.parametrize("number", NUMBERS)
@pytest.mark.parametrize("level", ["potential", "waterlimited"])
def test_case(reference, level, number):
    path = reference / "wofost" / "cases" / f"test_{level}production_wofost72_{number}.yaml.gz"
    case = load_case(path)
    theirs = pd.DataFrame(case["ModelResults"])
    exact = replay(case, production_of(path), compiled=False)
    assert len(exact) == len(theirs)
    for name, tolerance in case["Precision"].items():
        np.testing.assert_allclose(exact[name], theirs[name], rtol=0, atol=tolerance, err_msg=name)
    assert_close_on_lanes(replay(case, production_of(path)), theirs)


def test_the_script_writes_a_table_a_case(reference, tmp_path):
    path = reference / "wofost" / "cases" / "test_waterlimitedproduction_wofost72_11.yaml.gz"
    script = Path(__file__).parents[2] / "scripts" / "replay_wofost.py"
    subprocess.run([sys.executable, script, tmp_path, path], check=True)
    ours = pd.read_csv(tmp_path / "test_waterlimitedproduction_wofost72_11.csv")
    theirs = pd.DataFrame(load_case(path)["ModelResults"])
    assert set(ours) == set(theirs)
    assert list(ours["DAY"]) == [str(day) for day in theirs["DAY"]]
    assert_close_on_lanes(ours, theirs)


def test_the_wheat_of_xu_et_al(reference):
    site = case_site(
        load_case(reference / "wofost" / "cases" / "test_potentialproduction_wofost72_25.yaml.gz")
    )
    theirs = pd.read_csv(reference / "wofost" / "paper_table2" / "pcse6013_PP_case25_weather.csv")
    model = Wofost("hengshui_wheat", production="potential", parameters={"start_at_emergence": 1})
    runs = model.start(site, model.centre(site), np.zeros(1, int))
    runs.advance(site.days)
    assert runs.read("maturity")[0] == len(theirs) - 1
    assert 1000 * runs.read("grain_yield")[0] == pytest.approx(theirs["TWSO"].iloc[-1], rel=1e-4)
    assert runs.read("peak_lai")[0] == pytest.approx(theirs["LAI"].max(), rel=1e-4)
