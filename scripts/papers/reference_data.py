"""Other people's field data, read in place: from RASTERDA_REFERENCE, or else ../shared/reference."""

import functools
import os
import sys
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import geopandas
import pandas as pd
import xarray as xr

import rasterda as rda

# From the farms' records, in Graf et al. (2023).
SWISS_SOWING = {
    "Strickhof": {"Bramenwies": "2021-10-31", "Hohrueti": "2021-10-31", "Fluegenrain": "2021-10-27"},
    "SwissFutureFarm": {"Altkloster": "2021-10-11", "Ruetteli": "2021-10-18"},
    "Arenenberg": {"Broatefaeld": "2021-10-15"},
    "Witzwil": {"Parzelle35": "2021-10-18"},
}

_open_weather, _open_soil = functools.cache(rda.open_weather), functools.cache(rda.open_soil)


def reference(part: str) -> Path:
    root = Path(os.environ.get("RASTERDA_REFERENCE", Path(__file__).parents[3] / "shared" / "reference"))
    if not (root / part).exists():
        sys.exit(f"{root / part} is absent. Set RASTERDA_REFERENCE to the folder of the reference data.")
    return root / part


@dataclass(frozen=True)
class Trials:
    """Field plots. `plots` also has each one's `trial`, `site`, `production`, and `grain` and `biomass` in t/ha."""

    plots: pd.DataFrame
    lai: xr.Dataset
    management: pd.DataFrame

    def arguments(self, plots: pd.DataFrame | None = None) -> dict[str, Any]:
        """What `assimilate` takes for these plots, or for all, but for the model. No yield is among it."""
        plots = self.plots if plots is None else plots
        place = {
            name: ("plot", plots[name].to_numpy(float)) for name in ("latitude", "longitude", "elevation")
        }
        return {
            "observed": self.lai.sel(plot=list(plots.index)).assign_coords(place),
            "weather": {plot: _open_weather(path) for plot, path in plots["weather_file"].items()},
            "soil": {plot: _open_soil(path) for plot, path in plots["soil_file"].items()},
            "sowing": plots["sowing"].to_dict(),
            "management": self.management[self.management["plot"].isin(plots.index)],
            "times": "none",
        }


def open_trials(pattern: str = "*") -> Trials:
    """The experiments whose folders match, such as `*_wheat_*`."""
    plots, lai, management = [], [], []
    for table in sorted(reference("trials").glob(f"{pattern}/plots.csv")):
        folder, own, measured = table.parent, rda.open_plots(table), pd.read_csv(table, index_col="plot")
        watered = own["irrigation_record"] == "irrigated_amounts_unknown"
        plots.append(
            own.assign(
                trial=folder.name,
                site=folder.name.split("_")[0],
                production=watered.map({True: "potential", False: "water-limited"}),
                grain=measured["grain_kg_ha"] / 1000,
                biomass=measured["biomass_kg_ha"] / 1000,
                nitrogen=measured["n_fertiliser_kg_ha"],
                anthesis=pd.to_datetime(measured["anthesis"]),
                maturity=pd.to_datetime(measured["maturity"]),
            )
        )
        lai.append(rda.open_observation_table(folder / "observations.csv")[["lai"]])
        management.append(rda.open_management(folder / "management.csv"))
    return Trials(pd.concat(plots), xr.concat(lai, "plot", join="outer"), pd.concat(management))


def swiss_weather() -> xr.Dataset:
    return _open_weather(reference("swiss_wheat_2022/weather/weather.csv"))


def swiss_scenes(farm: str) -> xr.Dataset:
    return rda.open_sentinel2(reference(f"swiss_wheat_2022/s2/{farm}")).compute()


def swiss_field(farm: str, field: str) -> geopandas.GeoDataFrame:
    return rda.open_fields(reference(f"swiss_wheat_2022/fields/{farm}/{field}.shp"))


def swiss_lai() -> pd.DataFrame:
    """Measured green LAI, by `site` (the farm), `field`, `date`, and `x` and `y` in the scenes' CRS."""
    read = geopandas.read_file(reference("swiss_wheat_2022/in_situ/in-situ_glai.gpkg")).to_crs(32632)
    return pd.DataFrame(
        {
            "site": read["location"],
            "field": read["parcel"].str.replace(" ", ""),
            "date": pd.to_datetime(read["date"].astype(str).str[:10]),
            "x": read.geometry.x,
            "y": read.geometry.y,
            "lai": read["lai"],
        }
    )
