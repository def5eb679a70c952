"""Replay PCSE test cases with the compiled kernels: replay_wofost.py OUT_DIR CASE...

Each case (.yaml or .yaml.gz) gives OUT_DIR/<case name>.csv, a row a day under PCSE's column names.
"""

import argparse
import dataclasses
import gzip
from collections.abc import Mapping
from datetime import date
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import yaml

from rasterda.forcing.drivers import complete_weather
from rasterda.forcing.soil import DEFAULT_LOAM
from rasterda.models.batch import LaneBatch
from rasterda.models.wofost.model import Wofost
from rasterda.priors import CropFile
from rasterda.site import Site


def load_case(path: Path) -> dict[str, Any]:
    text = gzip.decompress(path.read_bytes()) if path.suffix == ".gz" else path.read_bytes()
    return yaml.load(text, getattr(yaml, "CSafeLoader", yaml.SafeLoader))


def _campaign(case: Mapping[str, Any]) -> tuple[date, dict[str, Any]]:
    return next(iter(case["AgroManagement"][0].items()))


def case_site(case: Mapping[str, Any]) -> Site:
    """The case's weather in the project's units, with its own evaporation terms, up to its last day."""
    first, campaign = _campaign(case)
    calendar = campaign["CropCalendar"]
    sowing = (calendar["crop_start_date"] - first).days
    days = sowing + calendar["max_duration"] + 1
    if calendar["crop_end_type"] != "maturity":
        days = min(days, (calendar["crop_end_date"] - first).days + 1)
    table = pd.DataFrame(case["WeatherVariables"]).set_index("DAY").sort_index().loc[first:].iloc[:days]

    def column(name: str, factor: float = 1.0) -> np.ndarray:
        return table[name].to_numpy(float)[np.newaxis] * factor

    latitude, elevation = table["LAT"].iloc[0], table["ELEV"].iloc[0]
    base = {"tmin": column("TMIN"), "tmax": column("TMAX"), "radiation": column("IRRAD", 1e-6)}
    base |= {"rain": column("RAIN", 10), "wind": column("WIND"), "vapour_pressure": column("VAP", 0.1)}
    weather = complete_weather(np.array(table.index, "datetime64[D]"), latitude, elevation, base)
    weather = dataclasses.replace(weather, e0=column("E0", 10), es0=column("ES0", 10), et0=column("ET0", 10))
    irrigation = np.zeros(len(table))
    for events in campaign.get("TimedEvents") or ():
        for entry in events["events_table"] if events["event_signal"] == "irrigate" else ():
            for day, event in entry.items():
                irrigation[(day - first).days] += 10 * event["amount"] * event["efficiency"]
    return Site(weather, DEFAULT_LOAM, latitude, elevation, sowing, irrigation)


def case_model(case: Mapping[str, Any], production: str, **overrides: float) -> Wofost:
    values = {name: value for name, value in case["ModelParameters"].items() if value not in ([], None)}
    values["start_at_emergence"] = float(_campaign(case)[1]["CropCalendar"]["crop_start_type"] == "emergence")
    return Wofost(CropFile(values | overrides, "the case", complete=True), production=production)


def _states(runs: LaneBatch) -> dict[str, float]:
    s = {name: float(runs.get(name)[0]) for name in runs.State.rows}
    return {
        "DVS": s["stage"],
        "LAI": s["lai"],
        "TAGP": 1000 * float(runs.read("biomass")[0]),
        "TWSO": s["grain"],
        "TWLV": s["leaf"] + s["dead_leaf"],
        "TWST": s["stem"] + s["dead_stem"],
        "TWRT": s["root"] + s["dead_root"],
        "RD": s["root_depth"],
        "SM": s["water"] / s["zone_depth"],
        "W": s["water"],
        "WLOW": s["lower_water"],
        "WWLOW": s["water"] + s["lower_water"],
    }


def replay(
    case: Mapping[str, Any], production: str, *, compiled: bool = True, lai: Mapping[int, float] | None = None
) -> pd.DataFrame:
    """As in PCSE, a row has the states at the start of its day beside that day's rates. `lai` is set by day."""
    # PCSE gives rates for the day of maturity too, so the crop must not stop there by itself.
    model, site = case_model(case, production, grow_after_maturity=1), case_site(case)
    runs = (model if compiled else model.uncompiled()).start(site, model.centre(site), np.zeros(1, int))
    ends_at_maturity = _campaign(case)[1]["CropCalendar"]["crop_end_type"] != "harvest"
    rows = []
    for day in range(site.days):
        if lai and day in lai:
            runs.write("lai", np.array([lai[day]]))
        row = {"DAY": site.weather.dates[day], **_states(runs)}
        runs.advance(day + 1)
        row["TRA"] = float(runs.read("transpiration")[0]) / 10
        row["EVS"] = float(runs.read("evapotranspiration")[0]) / 10 - row["TRA"]
        rows.append(row)
        if ends_at_maturity and row["DVS"] >= model.dtype(model.values["DVSEND"]) - 1e-7:
            break
    table = pd.DataFrame(rows).set_index("DAY")
    return table.drop(columns=["W", "WLOW", "WWLOW"]) if production == "potential" else table


def production_of(path: Path) -> str:
    if "potential" in path.name:
        return "potential"
    if "waterlimited" in path.name:
        return "water-limited"
    raise SystemExit(f"{path}: the name must hold 'potential' or 'waterlimited', for the production level")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("out_dir", type=Path)
    parser.add_argument("cases", type=Path, nargs="+")
    arguments = parser.parse_args()
    arguments.out_dir.mkdir(parents=True, exist_ok=True)
    for path in arguments.cases:
        name = path.name.removesuffix(".gz").removesuffix(".yaml")
        replay(load_case(path), production_of(path)).to_csv(arguments.out_dir / f"{name}.csv")


if __name__ == "__main__":
    main()
