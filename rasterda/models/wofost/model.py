"""WOFOST behind the model contract."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from rasterda.models.batch import LaneModel
from rasterda.models.calendar import day_reached, expected_season, phase_sum, summed
from rasterda.models.daily import next_stages, trailing_sum
from rasterda.models.organs import partitioning_conflicts
from rasterda.models.soil.supply import expected_nitrogen
from rasterda.models.soil.zone_batch import zone_conflicts, zone_drivers, zone_values
from rasterda.models.state import SEASON_VARIABLES
from rasterda.models.wofost.assimilation import sunlight
from rasterda.models.wofost.crops import CROPS
from rasterda.models.wofost.layout import Tables
from rasterda.models.wofost.parameters import IGNORED, PARAMETERS
from rasterda.models.wofost.priors import SETUPS, YIELD_ERROR, default_prior, harvest_index
from rasterda.models.wofost.runs import WofostRuns
from rasterda.priors import Prior
from rasterda.site import Site

_ELONGATION = 50  # days before anthesis


class Wofost(LaneModel):
    """WOFOST 7.2, for potential or water-limited production."""

    name = "wofost"
    parameters = PARAMETERS
    crops = CROPS
    ignored = IGNORED
    variables = (*SEASON_VARIABLES, "soil_water", "leaf_mass", "stem_mass", "root_mass", "root_depth")
    states = ("lai", "biomass", "grain_yield", "stem_mass", "root_mass", "soil_water")
    setups = SETUPS
    Runs, Tables = WofostRuns, Tables

    def daily_drivers(self, site: Site) -> dict[str, Any]:
        weather, temperature = site.weather, site.weather.tmean
        daytime = (temperature + weather.tmax) / 2
        return {
            **sunlight(weather),
            **zone_drivers(site),
            "temperature": temperature,
            "tmin": weather.tmin,
            "week_tmin": trailing_sum(weather.tmin, 7) / 7,
            "thermal_time": self.table_at("DTSMTB", temperature),
            "vernalisation": self.table_at("VERNRTB", temperature),
            "amax_factor": self.table_at("TMPFTB", daytime),
            "efficiency": self.table_at("EFFTB", daytime),
            "daylength": weather.daylength,
            "photoperiod": weather.photoperiod,
            "next_stage": np.interp(next_stages(site), [-1, 1, 2], [-1, 1, self.values["DVSEND"]]),
        }

    def from_site(self, site: Site) -> Mapping[str, float]:
        return {
            **super().from_site(site),
            **zone_values(site.soil),
            "nitrogen_supply": expected_nitrogen(self.kind, site),
        }

    def fit_season(self, site: Site) -> Mapping[str, float]:
        if self.kind is None:
            return {}
        v, temperature = self.values, site.weather.tmean
        season = expected_season(self.kind, site)
        emergence = float(site.sowing)
        if not v["start_at_emergence"]:
            warmth = np.clip(temperature, v["TBASEM"], v["TEFFMX"]) - v["TBASEM"]
            emergence = day_reached(warmth, site.sowing, v["TSUMEM"]) + 0.5
        thermal_time = vegetative = self.table_at("DTSMTB", temperature)
        if v["IDSL"] >= 1:
            vegetative = vegetative * np.clip(
                (site.weather.photoperiod - v["DLC"]) / (v["DLO"] - v["DLC"]), 0, 1
            )
        credit = 0.0
        if v["IDSL"] >= 2:
            rate = self.table_at("VERNRTB", temperature) * (np.arange(site.days) >= emergence)
            # A cultivar that suits a mild winter needs no more cold than comes before its stems elongate.
            offered = summed(rate, 0, season.anthesis - _ELONGATION)
            own = "vernalisation_credit" in self.given
            credit = v["vernalisation_credit"] if own else max(v["VERNSAT"] - offered, 0.0)
            cold = rate.cumsum(axis=1) + credit
            vegetative = vegetative * np.clip((cold - v["VERNBASE"]) / (v["VERNSAT"] - v["VERNBASE"]), 0, 1)
        return {
            "TSUM1": phase_sum(vegetative, emergence, season.anthesis),
            "TSUM2": phase_sum(thermal_time, season.anthesis, season.maturity),
            "vernalisation_credit": credit,
            "highest_harvest_index": harvest_index(self.kind, site.latitude),
        }

    def priors(self) -> Mapping[str, Mapping[str, Prior]]:
        return {"default": default_prior(self.kind, self.values, self.given)}

    def yield_error(self) -> tuple[float, float]:
        return YIELD_ERROR

    def conflicts(self) -> Iterator[str]:
        v = self.values
        yield from partitioning_conflicts(self)
        if v["IDSL"] >= 1 and v["DLO"] == v["DLC"]:
            yield "DLO and DLC must differ when IDSL is 1 or 2."
        if v["IDSL"] >= 2 and v["VERNSAT"] <= v["VERNBASE"]:
            yield "VERNSAT must be above VERNBASE."
        yield from zone_conflicts(v)
