"""JULES-crop behind the model contract."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from rasterda.models.batch import LaneModel
from rasterda.models.calendar import day_reached, expected_season, phase_sum
from rasterda.models.daily import next_stages, trailing_sum
from rasterda.models.jules.course import canopy_drivers, thermal_sums
from rasterda.models.jules.crops import CROPS
from rasterda.models.jules.parameters import PARAMETERS
from rasterda.models.jules.priors import PAPER, SETUPS, default_prior
from rasterda.models.jules.runs import JulesRuns
from rasterda.models.soil.supply import expected_nitrogen
from rasterda.models.soil.zone_batch import zone_conflicts, zone_drivers, zone_values
from rasterda.models.state import SEASON_VARIABLES
from rasterda.priors import Prior
from rasterda.site import Site

_SOIL_LAG = 10  # days of air temperature whose mean stands for the soil's at 10 to 35 cm


class Jules(LaneModel):
    """JULES-crop: the crop and the canopy of JULES, for potential or water-limited production."""

    name = "jules"
    parameters = PARAMETERS
    crops = CROPS
    variables = (
        *SEASON_VARIABLES,
        *("gpp", "height", "soil_water", "leaf_mass", "stem_mass", "root_mass", "root_depth"),
    )
    states = ("lai", "biomass", "grain_yield", "height", "stem_mass", "root_mass", "soil_water")
    setups = SETUPS
    seconds_a_season = 9e-6
    Runs = JulesRuns

    def drivers(self, site: Site) -> tuple[dict[str, Any], dict[str, Any]]:
        """The columns of `Day` and of `Step`."""
        weather = site.weather
        warmth, thermal_time = thermal_sums(weather, self.values)
        steps, shut_seconds = canopy_drivers(site, self.values)
        daily = {
            "warmth": warmth,
            "thermal_time": thermal_time,
            "photoperiod": weather.photoperiod,
            "next_stage": next_stages(site),
            "soil_temperature": trailing_sum(weather.tmean, _SOIL_LAG) / _SOIL_LAG,
            "shut_seconds": shut_seconds,
            **zone_drivers(site),
        }
        return daily, steps

    def from_site(self, site: Site) -> Mapping[str, float]:
        return {**super().from_site(site), **zone_values(site.soil)}

    def fit_season(self, site: Site) -> Mapping[str, float]:
        supply = {"nitrogen_supply": expected_nitrogen(self.kind, site)}
        if self.kind is None:
            return supply
        v, season = self.values, expected_season(self.kind, site)
        warmth, thermal_time = thermal_sums(site.weather, v)
        emergence = day_reached(warmth, site.sowing, v["tt_emr"])
        day_length = np.clip(1 - v["pp_sens"] * (site.weather.photoperiod - v["crit_pp"]), 0, 1)
        return supply | {
            "tt_veg": phase_sum(thermal_time * day_length, emergence, season.anthesis),
            "tt_rep": phase_sum(thermal_time, season.anthesis, season.maturity),
        }

    def priors(self) -> Mapping[str, Mapping[str, Prior]]:
        return {"default": default_prior(self.kind, self.given), "paper": PAPER}

    def conflicts(self) -> Iterator[str]:
        v = self.values
        if not v["t_bse"] < v["t_opt"] < v["t_max"]:
            yield "t_bse, t_opt and t_max must rise in that order."
        if v["tlow"] >= v["tupp"]:
            yield "tlow must be below tupp."
        if v["alpar"] > v["omega"]:
            yield "alpar must not be above omega, of which it is the reflected part."
        if v["c3"] not in (0, 1):
            yield "c3 must be 0 or 1."
        if v["steps"] not in (*range(1, 13), 24, 48):
            yield f"steps must be a whole number from 1 to 12, or 24 or 48, not {v['steps']:g}."
        yield from zone_conflicts(v)
