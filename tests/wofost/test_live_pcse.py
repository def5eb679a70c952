"""Against PCSE itself, on the branches that its test cases never reach."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from rasterda.errors import InputError
from rasterda.methods.members import Members
from rasterda.models.wofost.model import Wofost
from rasterda.priors import CropFile
from scripts.pcse_peer import make_case, start_pcse
from scripts.replay_wofost import replay
from tests.core.sites import SOWING, synthetic_site
from tests.wofost.test_cases import assert_close_on_lanes

COLUMNS = ("DVS", "LAI", "TAGP", "TWSO", "TWLV", "TWST", "TWRT", "TRA", "RD", "SM", "WWLOW")
BRANCHES = {
    "waterlogging": (3.0, {"IOX": 1, "SOPE": 0.4, "KSUB": 0.3}),
    "runoff": (1.0, {"NOTINF": 0.3}),
    "runoff by storm size": (2.0, {"NOTINF": 0.5, "IFUNRN": 1}),
    "ponding": (4.0, {"SSMAX": 3.0, "SSI": 2.0, "SOPE": 0.5, "KSUB": 0.5}),
    "green stems and pods": (1.0, {"SPA": 1e-4, "SSATB": [0, 3e-4, 1, 2e-4, 2, 0]}),
    "drought in a sensitive crop": (0.2, {"DEPNR": 2.0, "WAV": 4.0, "CFET": 1.15}),
    "tables that vary": (1.0, {"KDIFTB": [0, 0.4, 2, 0.7], "EFFTB": [0, 0.5, 40, 0.35]}),
}


def assert_same(case, theirs, production="water-limited", **options):
    theirs = pd.DataFrame(theirs.get_output()).iloc[
        : len(exact := replay(case, production, compiled=False, **options))
    ]
    assert theirs["DVS"].iloc[-1] == 2
    for name in COLUMNS if production == "water-limited" else COLUMNS[:-1]:
        np.testing.assert_allclose(exact[name], theirs[name], rtol=1e-5, atol=1e-6, err_msg=name)
    assert_close_on_lanes(replay(case, production, **options), theirs)
    return exact


def finished(case, production="water-limited"):
    pcse = start_pcse(case, production)
    pcse.run_till_terminate()
    return pcse


@pytest.mark.parametrize("branch", BRANCHES)
def test_branch(branch):
    rain, changes = BRANCHES[branch]
    site = synthetic_site(SOWING["spring_wheat"], 200, rain=rain)
    case = make_case(Wofost("spring_wheat"), site, **changes)
    ours = assert_same(case, finished(case))
    plain = replay(make_case(Wofost("spring_wheat"), site), "water-limited")
    assert not np.allclose(ours[["TAGP", "WWLOW"]], plain[["TAGP", "WWLOW"]], rtol=1e-3)


def test_irrigation():
    dry = synthetic_site(SOWING["maize"], 220, rain=0.1)
    watered = replace(
        dry, irrigation=np.where((np.arange(220) % 10 == 5) & (np.arange(220) < 110), 35.0, 0.0)
    )
    case = make_case(Wofost("maize"), watered)
    ours = assert_same(case, finished(case))
    assert (
        ours["TWSO"].iloc[-1] > 2 * replay(make_case(Wofost("maize"), dry), "water-limited")["TWSO"].iloc[-1]
    )


def test_vernalisation_is_waived_without_enough_cold():
    case = make_case(Wofost(), synthetic_site("2022-03-01", 260), VERNSAT=120.0, VERNBASE=0.0, VERNDVS=0.1)
    assert_same(case, finished(case))


@pytest.mark.parametrize("production", ["potential", "water-limited"])
def test_a_season_with_lai_updates(production):
    """PCSE keeps the day's rates after an update. We compute them from the new LAI, so it is told to as well."""
    case, updates = make_case(Wofost(), synthetic_site()), {150: 0.8, 190: 1.2, 215: 5.5, 245: 2.0}
    pcse = start_pcse(case, production)
    calculate, first = pcse.calc_rates, pcse.day

    def update_then_calculate(day, weather):
        if (day - first).days in updates:
            pcse.set_variable("LAI", updates[(day - first).days])
        calculate(day, weather)

    object.__setattr__(pcse, "calc_rates", update_then_calculate)
    pcse.run_till_terminate()
    ours, theirs = replay(case, production, compiled=False, lai=updates), pd.DataFrame(pcse.get_output())
    for name in ("LAI", "TWLV", "TWSO", "TWST"):
        np.testing.assert_allclose(ours[name], theirs[name], rtol=1e-5, atol=1e-6, err_msg=name)
    assert_close_on_lanes(replay(case, production, lai=updates), theirs)


def test_water_is_conserved():
    model, site = Wofost(parameters={"NOTINF": 0.2}), synthetic_site(days=250)
    runs = Members.drawn(model.uncompiled(), site, {"RDMCR": model.prior()["RDMCR"]}, 4, 0).start()

    def stored():
        return 10 * sum(runs.get(name) for name in ("water", "lower_water", "surface_water", "drained"))

    before, evaporated = stored(), 0.0
    for day in range(site.days):
        runs.advance(day + 1)
        evaporated += runs.read("evapotranspiration")
    np.testing.assert_allclose(stored() - before + evaporated, site.weather.rain.sum(), rtol=1e-12)


def test_all_faults_of_a_crop_file_are_reported_at_once():
    values = make_case(Wofost(), synthetic_site(days=10))["ModelParameters"]
    values = {name: value for name, value in values.items() if name not in ("TSUM1", "SLATB", "CVO", "SPAN")}
    with pytest.raises(
        InputError, match="(?s)my.yaml: 6 problems.*TSUM1.*SLATB.*CVO.*Q10 must be.*mean 'SPAN'"
    ):
        Wofost(CropFile(values | {"SPANN": 30, "Q10": 20}, "my.yaml", complete=True))
    with pytest.raises(InputError, match="must sum to 1"):
        Wofost(parameters={"FOTB": [0.95, 0, 1, 0.95]})
