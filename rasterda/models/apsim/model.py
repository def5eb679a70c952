"""Wheat after APSIM-Wheat behind the model contract."""

from collections.abc import Iterator, Mapping

import numpy as np

from rasterda.models.apsim import phenology
from rasterda.models.apsim.crops import CROPS
from rasterda.models.apsim.drivers import development
from rasterda.models.apsim.layout import Tables
from rasterda.models.apsim.parameters import PARAMETERS
from rasterda.models.apsim.priors import DEFAULT, PAPER, SETUPS
from rasterda.models.apsim.profile import USUAL_NITRATE, site_values
from rasterda.models.apsim.runs import CROP_STATES, LAYERED, ApsimRuns
from rasterda.models.batch import LaneModel
from rasterda.models.calendar import day_reached, expected_season, summed
from rasterda.models.state import SEASON_VARIABLES
from rasterda.priors import Prior
from rasterda.site import Site


class Apsim(LaneModel):
    """Wheat with soil water and nitrogen. "water-limited" production is limited by both."""

    name = "apsim"
    parameters = PARAMETERS
    crops = CROPS
    variables = tuple(dict.fromkeys((*SEASON_VARIABLES, *CROP_STATES, *LAYERED)))
    states = ("lai", "biomass", *CROP_STATES[1:], *LAYERED)
    layered = LAYERED
    setups = SETUPS
    seconds_a_season = 12e-6
    Runs, Tables = ApsimRuns, Tables

    @property
    def warm_up(self) -> int:  # type: ignore[override]
        return round(self.values["warm_up"])

    def from_site(self, site: Site) -> Mapping[str, float]:
        return {**super().from_site(site), **site_values(site.soil)}

    def assumptions(self, site: Site) -> Iterator[str]:
        if self.production == "potential":
            return
        if site.nitrogen is None:
            yield (
                f"There is no record of fertiliser, so {self.values['fertiliser']:g} kg N/ha in four dressings is "
                "assumed. Give `management`, or set the parameter `fertiliser`."
            )
        if site.soil.initial_nitrate is None and "initial_nitrate" not in self.given:
            yield f"The soil has no `initial_nitrate`, so {USUAL_NITRATE:g} kg N/ha in the profile is assumed."

    def fit_season(self, site: Site) -> Mapping[str, float]:
        """Cold and day length act only until floral initiation, so that phase takes up the fit."""
        if self.kind is None:
            return {}
        v, season, rates = self.values, expected_season(self.kind, site), development(site.weather)
        warmth = rates["thermal_time"]
        to_emergence = phenology.SHOOT_LAG + phenology.SHOOT_RATE * v["sowing_depth"]
        juvenile = day_reached(warmth, site.sowing + 1, to_emergence) + 1
        vegetative = summed(warmth, juvenile, season.anthesis)
        floral = min(v["tt_floral"], 0.55 * vegetative) if "tt_floral" not in self.given else v["tt_floral"]
        initiation = day_reached(warmth, juvenile, vegetative - floral)

        cold = (rates["vernalisation"] * (np.arange(site.days) > site.sowing + 1)).cumsum(axis=1)
        sensitivity = phenology.VERNAL_SLOPE * v["vern_sens"] + phenology.VERNAL_OFFSET
        by_cold = np.maximum(1 - sensitivity * (phenology.VERNALISED - cold), v["unvernalised_pace"])
        by_light = 1 - phenology.PHOTOPERIOD_SLOPE * v["photop_sens"] * rates["short_day"]
        slowed = warmth * np.clip(np.minimum(by_cold, by_light), 0, 1)
        after = summed(warmth, season.anthesis, season.maturity) - v["tt_flowering"] - v["tt_ripening"]
        fitted = {
            "tt_juvenile": summed(slowed, juvenile, initiation),
            "tt_floral": floral,
            "tt_filling": after,
        }
        return {
            name: min(max(sum_, self.declared[name].low), self.declared[name].high)
            for name, sum_ in fitted.items()
        }

    def priors(self) -> Mapping[str, Mapping[str, Prior]]:
        return {"default": DEFAULT, "paper": PAPER}

    def conflicts(self) -> Iterator[str]:
        for organ in ("leaf", "stem"):
            low, high = self.tables[f"{organ}_n_minimum"], self.tables[f"{organ}_n_critical"]
            stages = np.append(low[:, 0], high[:, 0])
            if (np.interp(stages, *low.T) >= np.interp(stages, *high.T)).any():
                yield f"{organ}_n_minimum must be below {organ}_n_critical at every stage."
