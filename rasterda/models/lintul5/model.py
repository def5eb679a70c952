"""LINTUL5 behind the model contract."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from rasterda.models.batch import LaneModel
from rasterda.models.calendar import day_reached, expected_season, phase_sum
from rasterda.models.daily import next_stages
from rasterda.models.lintul5.crops import CROPS
from rasterda.models.lintul5.layout import Tables
from rasterda.models.lintul5.parameters import PARAMETERS
from rasterda.models.lintul5.phenology import LEAST_COLD
from rasterda.models.lintul5.priors import SETUPS, default_prior, paper_priors
from rasterda.models.lintul5.runs import Lintul5Runs
from rasterda.models.lintul5.slim import BOTTOMS
from rasterda.models.lintul5.weather import capped_radiation, penman
from rasterda.models.organs import partitioning_conflicts
from rasterda.models.soil.batch import AIR_DRY
from rasterda.models.soil.supply import expected_nitrogen
from rasterda.models.state import SEASON_VARIABLES
from rasterda.priors import Prior
from rasterda.site import Array, Site

_PAR = 0.5  # share of global radiation


class Lintul5(LaneModel):
    """LINTUL5, for potential or water-limited production."""

    name = "lintul5"
    parameters = PARAMETERS
    crops = CROPS
    variables = (*SEASON_VARIABLES, "soil_water", "leaf_mass", "stem_mass", "root_mass", "root_depth")
    states = ("lai", "biomass", "grain_yield", "stem_mass", "soil_water")
    setups = SETUPS
    Runs, Tables = Lintul5Runs, Tables

    @property
    def layered(self) -> Sequence[str]:  # type: ignore[override]
        return ("soil_water",) if self.values["layered_soil"] else ()

    def layers(self, site: Site) -> Array:
        return np.array(BOTTOMS)

    def _development(self, site: Site) -> dict[str, Any]:
        temperature, by_day_length = site.weather.tmean, self.values["IDSL"] >= 1
        return {
            "temperature": temperature,
            "thermal_time": self.table_at("DTSMTB", temperature),
            "day_length_factor": self.table_at("PHOTTB", site.weather.photoperiod) if by_day_length else 1.0,
            "vernalisation": np.maximum(
                self.table_at("VERNRTB", temperature), LEAST_COLD * (temperature > 0)
            ),
            "next_stage": next_stages(site),
        }

    def daily_drivers(self, site: Site) -> dict[str, Any]:
        weather, co2 = site.weather, self.values["CO2"]
        daytime = weather.tmax - (weather.tmax - weather.tmin) / 4
        factors = (
            self.table_at("TMPFTB", daytime)
            * self.table_at("TMNFTB", weather.tmin)
            * self.table_at("COTB", co2)
        )
        es0, etc = penman(weather, site.elevation)
        return self._development(site) | {
            "useful_light": _PAR * capped_radiation(weather) * factors,
            "ageing": self.table_at("RDRLTB", weather.tmean),
            "rain": weather.rain,
            "irrigation": site.irrigation,
            "es0": es0,
            "etc": etc * self.table_at("FPENMTB", co2),
        }

    def from_site(self, site: Site) -> Mapping[str, float]:
        soil, depth = site.soil, site.soil.bottom[-1]
        means = {"SMW": soil.wilting_point, "SMFC": soil.field_capacity, "SM0": soil.saturation}
        found = {name: v @ soil.thickness / depth for name, v in means.items()}
        found |= {name: self.values[name] for name in means if name in self.given}
        return {
            **super().from_site(site),
            **found,
            "SMDRY": AIR_DRY * found["SMW"],
            # A clay with little air at field capacity must not count as waterlogged for good.
            "CRAIRC": min(0.07, max(0.7 * (found["SM0"] - found["SMFC"]), 0.001)),
            "RDMSOL": BOTTOMS[-1] if self.layered else max(depth, 10.0),
        }

    def fit_season(self, site: Site) -> Mapping[str, float]:
        return {"nitrogen_supply": expected_nitrogen(self.kind, site), **self._fit_development(site)}

    def _fit_development(self, site: Site) -> Mapping[str, float]:
        if self.kind is None:
            return {}
        v, days, season = self.values, self._development(site), expected_season(self.kind, site)
        warmth = np.clip(days["temperature"], v["TBASEM"], v["TEFFMX"]) - v["TBASEM"]
        emergence = day_reached(warmth, site.sowing, v["TSUMEM"]) + 0.5 * (v["TSUMEM"] > 0)
        rate = days["thermal_time"] * days["day_length_factor"]
        if v["IDSL"] >= 2:
            cold = (days["vernalisation"] * (np.arange(site.days) >= emergence)).cumsum(axis=1)
            rate = rate * np.interp(cold, [v["VERNBASE"], v["VERNSAT"]], [0, 1])
        return {
            "TSUM1": phase_sum(rate, emergence, season.anthesis),
            "TSUM2": phase_sum(days["thermal_time"], season.anthesis, season.maturity),
        }

    def priors(self) -> Mapping[str, Mapping[str, Prior]]:
        return {"default": default_prior(self.given), **paper_priors()}

    def conflicts(self) -> Iterator[str]:
        v = self.values
        yield from partitioning_conflicts(self)
        if v["IDSL"] >= 2 and v["VERNSAT"] <= v["VERNBASE"]:
            yield "VERNSAT must be above VERNBASE."
        if v["SMDRY"] > v["SMW"] or v["SMW"] >= v["SMFC"] or v["SMFC"] > v["SM0"]:
            yield "SMDRY, SMW, SMFC and SM0 must rise in that order."
        if v["layered_soil"] not in (0, 1):
            yield "layered_soil must be 0 or 1."
        two_zones = [name for name in ("SMDRY", "SMW", "SMFC", "SM0", "IRRI") if self.given.get(name)]
        if self.layered and two_zones:
            yield f"only the two-zone soil has {', '.join(two_zones)}: set layered_soil = 0."
