"""The five runs of the paper's own code at Dalby, read in place, and the same set-ups for our model."""

from xml.etree import ElementTree

import numpy as np
import pandas as pd

from rasterda.forcing.drivers import complete_weather
from rasterda.models.apsim.model import Apsim
from rasterda.site import Site, Soil

LATITUDE = -27.18
WIND = 3.0  # m/s: APSIM's value where the weather has none
_NAMES = (
    *("vern_sens", "photop_sens", "tt_juvenile", "tt_floral", "tt_flowering", "tt_filling"),
    *("grain_filling_rate", "grain_growth_rate", "grain_n_rate"),
)
CULTIVARS = {  # Zhang et al. (2022), table 2
    "Truth": dict(zip(_NAMES, (2, 3.5, 400, 580, 120, 590, 2e-3, 1e-3, 5.5e-5))),
    "OpenLoop": dict(zip(_NAMES, (2.1, 3.6, 410, 600, 125, 610, 2.1e-3, 1.1e-3, 5e-5))),
    "Hartog": {},
}
RUNS = ("truth_1996", "openloop_1996", "lowN_1996", "dry_1994", "hartog_vertosol_1998")


def dalby_weather(reference, year):
    names = ("year", "day", "radiation", "tmax", "tmin", "rain", "pan", "vapour_pressure", "code")
    met = pd.read_csv(reference / "apsim/Dalby_1990_2000.met", sep=r"\s+", skiprows=20, names=names)
    met = met[met.year == year].assign(wind=WIND, vapour_pressure=lambda met: met.vapour_pressure / 10)
    dates = np.datetime64(f"{year}-01-01") + np.arange(len(met))
    return complete_weather(dates, LATITUDE, 0.0, {name: met[name].to_numpy(float) for name in met})


def set_up(reference, run):
    """Our model and site for a run's inputs."""
    inputs = ElementTree.parse(reference / f"apsim/runs/{run}.inputs.xml")

    def layers(path):
        return np.array([float(cell.text) for cell in inputs.find(f".//{path}")])

    thickness = layers("Water/Thickness") / 10
    wilting, capacity, density = layers("LL15"), layers("DUL"), layers("BD")
    water, per_ppm = layers("Sample/SW"), density * thickness / 10
    soil = Soil(
        *(thickness.cumsum(), wilting, capacity, layers("SAT"), density, layers("SoilOrganicMatter/OC")),
        conductivity=layers("KS") / 10,
        initial_water=capacity if np.isnan(water).all() else water,
        initial_nitrate=layers("NO3") * per_ppm,
        initial_ammonium=layers("NH4") * per_ppm,
    )

    def by_depth(values):
        return np.column_stack([soil.bottom - thickness / 2, values]).ravel()

    parameters = CULTIVARS[inputs.findtext(".//CultivarName")] | {
        "first_stage": 5,
        "cona": 5,
        "air_dry": by_depth(layers("AirDry") / wilting),
        "unreachable_water": by_depth(np.maximum(layers("LL") - wilting, 0) / (capacity - wilting)),
    }
    year = int(run[-4:])
    weather = dalby_weather(reference, year)
    sowing = pd.Timestamp(f"{inputs.findtext('.//Script/StartDate')}-{year}").day_of_year - 1
    nitrogen = float(inputs.findtext(".//Amount")) * (np.arange(len(weather.dates)) == sowing)
    site = Site(weather, soil, LATITUDE, 0.0, sowing, 0 * nitrogen, nitrogen)
    return Apsim("hartog", parameters=parameters), site


def daily(model, site, names):
    """One run's values at the end of each day."""
    batch, rows = model.start(site, model.centre(site), np.zeros(1, int)), []
    for day in range(site.days):
        batch.advance(day + 1)
        rows.append([batch.read(name)[0] for name in names])
    return pd.DataFrame(rows, columns=names, dtype=float)


def compare(reference, run):
    """Our run less the reference's, up to its maturity."""
    theirs = pd.read_csv(reference / f"apsim/runs/{run}.csv")
    water, nitrate = ([f"{name}_{k}" for k in range(1, 8)] for name in ("soil_water", "nitrate"))
    names = ["phase", "lai", "peak_lai", "biomass", "grain_yield", "grain_nitrogen", *water, *nitrate]
    ours = daily(*set_up(reference, run), names)
    end = int((theirs.stage >= 9).argmax())
    last, season = theirs.iloc[end - 1], slice(0, end)
    shoot = last[["LeafWt", "LeafWt_dead", "StemWt", "PodWt", "GrainWt"]].sum()

    def rms(names, pattern):
        gaps = ours[names].to_numpy()[season] - theirs.filter(regex=pattern).to_numpy()[season]
        return np.sqrt((gaps**2).mean(axis=0)).max()

    return {
        "stage_days": max(
            abs((ours.phase >= k).argmax() - (theirs.stage >= k).argmax()) for k in range(2, 10)
        ),
        "yield": ours.grain_yield.iloc[-1] * 100 / last.GrainWt - 1,
        "biomass": ours.biomass.iloc[-1] * 100 / shoot - 1,
        "grain_nitrogen": ours.grain_nitrogen.iloc[-1] / 10 / last.GrainN - 1,
        "peak_lai": ours.peak_lai.iloc[-1] - theirs.LAI.max(),
        "lai_rms": rms(["lai"], "^LAI$"),
        "water_rms": rms(water, r"^SW_\d"),  # of the worst layer
        "nitrate_rms": rms(nitrate, r"^NO3_\d"),
    }
