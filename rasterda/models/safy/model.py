"""SAFY behind the model contract."""

import dataclasses
import math
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from rasterda.models.batch import LaneModel
from rasterda.models.calendar import day_reached, expected_season, summed
from rasterda.models.daily import next_stages
from rasterda.models.safy.crops import CROPS
from rasterda.models.safy.parameters import IGNORED, PARAMETERS
from rasterda.models.safy.phenology import SHORTEST_FILLING, plantable
from rasterda.models.safy.priors import PAPER, SETUPS, default_prior
from rasterda.models.safy.runs import SafyRuns
from rasterda.models.safy.water import BOTTOMS
from rasterda.models.soil.supply import expected_nitrogen
from rasterda.models.state import SEASON_VARIABLES
from rasterda.priors import Prior
from rasterda.site import Array, Site


class Safy(LaneModel):
    """SAFY with a soil water balance, for potential or water-limited production."""

    name = "safy"
    by_day_length = False
    parameters = PARAMETERS
    crops = CROPS
    ignored = IGNORED
    variables = (*SEASON_VARIABLES, "soil_water", "root_depth")
    states = ("lai", "biomass", "grain_yield", "soil_water")
    layered = ("soil_water",)
    setups = SETUPS
    Runs = SafyRuns

    @property
    def warm_up(self) -> int:  # type: ignore[override]
        """The planting rule looks back from the sowing date."""
        return round(self.values["RunWin"]) - 1 if self.values["auto_planting"] else 0

    def layers(self, site: Site) -> Array:
        return np.array(BOTTOMS)

    def daily_drivers(self, site: Site) -> dict[str, Any]:
        weather = site.weather
        return {
            "temperature": weather.tmean,
            "radiation": weather.radiation,
            "rain": weather.rain,
            "irrigation": site.irrigation,
            "et0": weather.et0,
            "plantable": plantable(site, self.values) if self.values["auto_planting"] else 1.0,
            "next_stage": next_stages(site),
        }

    def from_site(self, site: Site) -> Mapping[str, float]:
        return {**super().from_site(site), "soil_depth": max(site.soil.bottom[-1], 10.0)}

    def _leafing(self) -> float:
        return -math.log(self.values["Pfen_PrtA"]) / self.values["Pfen_PrtB"]

    def fit_season(self, site: Site) -> Mapping[str, float]:
        return {"nitrogen_supply": expected_nitrogen(self.kind, site), **self._fit_development(site)}

    def _fit_development(self, site: Site) -> Mapping[str, float]:
        """Thermal sums that the user has set are kept as they are."""
        v = self.values
        if self.kind is None or {"Pfen_PrtB", "MxGDD"} & set(self.given):
            return {}
        if v["auto_planting"]:
            wait = (plantable(site, v)[:, site.sowing :].mean(axis=0) >= 0.5).argmax()
            site = dataclasses.replace(site, sowing=site.sowing + int(wait))
        season, warmth = expected_season(self.kind, site), np.maximum(site.weather.tmean - v["Ptfn_Tmin"], 0)
        emergence = day_reached(warmth, site.sowing, v["EmGDD"]) - 0.5
        scales = {
            "vegetative_scale": summed(warmth, emergence, season.anthesis) / self._leafing(),
            "filling_scale": summed(warmth, season.anthesis, season.maturity)
            / (v["MxGDD"] - self._leafing()),
        }
        return {name: min(max(scale, 0.25), 5.0) for name, scale in scales.items()}

    def priors(self) -> Mapping[str, Mapping[str, Prior]]:
        return {"default": default_prior(self.kind, self.given), "paper": PAPER}

    def conflicts(self) -> Iterator[str]:
        v = self.values
        if not v["Ptfn_Tmin"] < v["Ptfn_Topt"] < v["Ptfn_Tmax"]:
            yield "Ptfn_Tmin, Ptfn_Topt and Ptfn_Tmax must rise in that order."
        if v["MxGDD"] < self._leafing() + SHORTEST_FILLING:
            yield (
                f"MxGDD ({v['MxGDD']:g}) leaves no time for grain: with these Pfen_PrtA and Pfen_PrtB, "
                f"leaves grow until {self._leafing():.0f} degree days."
            )
