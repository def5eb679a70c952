"""WOFOST behind the model contract."""

from collections.abc import Iterator, Mapping
from functools import cached_property
from typing import Any

import numpy as np

from rasterda.lanes import pack_tables
from rasterda.models.batch import SEASON_VARIABLES, LaneBatch, LaneModel
from rasterda.models.calendar import day_reached, expected_season, summed
from rasterda.models.soil.supply import expected_nitrogen
from rasterda.models.wofost import kernels
from rasterda.models.wofost.assimilation import sunlight
from rasterda.models.wofost.crops import CROPS
from rasterda.models.wofost.layout import Day, LeafClass, Parameters, State, Tables
from rasterda.models.wofost.parameters import IGNORED, PARAMETERS
from rasterda.models.wofost.priors import SETUPS, YIELD_ERROR, default_prior, harvest_index
from rasterda.priors import Prior
from rasterda.site import Array, Site

_TONNES = 1e-3
_ELONGATION = 50  # days before anthesis
_SHOOT = ("leaf", "dead_leaf", "stem", "dead_stem", "grain")


class WofostRuns(LaneBatch):
    model: "Wofost"
    Parameters, State = Parameters, State
    plain = {
        "grain_yield": ("grain", _TONNES),
        "stem_mass": ("stem", _TONNES),
        "root_mass": ("root", _TONNES),
        "leaf_mass": ("leaf", _TONNES),
        "root_depth": ("root_depth", 0.01),
    }

    def __init__(self, model: "Wofost", site: Site, parameters: Mapping[str, Any], series: Array) -> None:
        super().__init__(model, site, parameters, series)
        self.tables = model.packed_tables.astype(self.dtype)
        self.limited = model.production == "water-limited"
        self.allocate("leaves", LeafClass, site.days + 1)
        self.set_drivers(Day, model.daily_drivers(site))
        kernels.sow(*self._crop(), self.limited)

    def _crop(self) -> tuple[Array, Array, Array, Array]:
        return self.arrays["states"], self.arrays["parameters"], self.arrays["leaves"], self.tables

    def simulate(self, first: int, last: int) -> None:
        days = first, last, int(self.site.sowing)
        kernels.advance(*self._crop(), *self.drivers(), days, self.limited, self.site.stage is not None)

    def rows_in_use(self, name: str) -> int | None:
        return self.day + 1 if name == "leaves" else None

    def growing(self) -> Array:
        stage = self.get("stage")
        return (stage >= 0) & (stage < self.model.values["DVSEND"])

    def read(self, name: str) -> Array:
        if name == "biomass":
            return np.sum([self.get(organ) for organ in _SHOOT], axis=0) * _TONNES
        if name == "soil_water":
            return self.get("water") / self.get("zone_depth")
        if name == "stage" and (end := self.model.values["DVSEND"]) != 2:
            return np.interp(self.get("stage"), [-1, 1, end], [-1, 1, 2]).astype(self.dtype)
        return super().read(name)

    def write(self, name: str, values: Array) -> None:
        if name == "lai":
            kernels.update_lai(*self._crop(), self.day, self.blocked(values)[:, np.newaxis])
        elif name == "biomass":
            # Leaves follow LAI, so the other organs take up the change.
            others = ("stem", "dead_stem", "grain")
            mass = np.sum([self.get(organ) for organ in others], axis=0)
            change = (values - self.read("biomass")) / _TONNES
            factor = np.where(self.growing(), np.clip(1 + change / np.maximum(mass, 1e-3), 0.1, 10), np.nan)
            for organ in others:
                self.put(organ, self.get(organ) * factor)
        elif name == "soil_water":
            if self.limited:
                content = np.clip(values, self.get("SMW") / 3, self.get("SM0"))
                self.put("water", content * self.get("zone_depth"))
        else:
            super().write(name, values)


class Wofost(LaneModel):
    """WOFOST 7.2, for potential or water-limited production."""

    name = "wofost"
    parameters = PARAMETERS
    crops = CROPS
    ignored = IGNORED
    variables = (*SEASON_VARIABLES, "soil_water", "leaf_mass", "stem_mass", "root_mass", "root_depth")
    states = ("lai", "biomass", "grain_yield", "stem_mass", "root_mass", "soil_water")
    setups = SETUPS
    Runs = WofostRuns

    @cached_property
    def packed_tables(self) -> Array:
        return pack_tables(Tables, self.tables, np.float64)

    def _table(self, name: str, x: Array) -> Array:
        return np.interp(x, *self.tables[name].T)

    def daily_drivers(self, site: Site) -> dict[str, Any]:
        weather, temperature = site.weather, site.weather.tmean
        daytime = (temperature + weather.tmax) / 2
        tmin_sum = weather.tmin.cumsum(axis=1)
        tmin_sum[:, 7:] = tmin_sum[:, 7:] - tmin_sum[:, :-7]
        next_stage = 0.0
        if site.stage is not None:
            ahead = np.append(site.stage[1:], site.stage[-1])
            next_stage = np.interp(ahead, [-1, 1, 2], [-1, 1, self.values["DVSEND"]])
        return sunlight(weather) | {
            "temperature": temperature,
            "tmin": weather.tmin,
            "week_tmin": tmin_sum / 7,
            "thermal_time": self._table("DTSMTB", temperature),
            "vernalisation": self._table("VERNRTB", temperature),
            "amax_factor": self._table("TMPFTB", daytime),
            "efficiency": self._table("EFFTB", daytime),
            "daylength": weather.daylength,
            "photoperiod": weather.photoperiod,
            "next_stage": next_stage,
            "rain": weather.rain / 10,
            "irrigation": site.irrigation / 10,
            "e0": weather.e0 / 10,
            "es0": weather.es0 / 10,
            "et0": weather.et0 / 10,
        }

    def from_site(self, site: Site) -> Mapping[str, float]:
        soil = site.soil
        weights = soil.thickness / soil.bottom[-1]
        return {
            **super().from_site(site),
            "SMW": soil.wilting_point @ weights,
            "SMFCF": soil.field_capacity @ weights,
            "SM0": soil.saturation @ weights,
            "RDMSOL": max(soil.bottom[-1], 10.0),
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
        thermal_time = vegetative = self._table("DTSMTB", temperature)
        if v["IDSL"] >= 1:
            vegetative = vegetative * np.clip(
                (site.weather.photoperiod - v["DLC"]) / (v["DLO"] - v["DLC"]), 0, 1
            )
        credit = 0.0
        if v["IDSL"] >= 2:
            rate = self._table("VERNRTB", temperature) * (np.arange(site.days) >= emergence)
            # A cultivar that suits a mild winter needs no more cold than comes before its stems elongate.
            offered = summed(rate, 0, season.anthesis - _ELONGATION)
            own = "vernalisation_credit" in self.given
            credit = v["vernalisation_credit"] if own else max(v["VERNSAT"] - offered, 0.0)
            cold = rate.cumsum(axis=1) + credit
            vegetative = vegetative * np.clip((cold - v["VERNBASE"]) / (v["VERNSAT"] - v["VERNBASE"]), 0, 1)
        return {
            "TSUM1": max(summed(vegetative, emergence, season.anthesis), 200.0),
            "TSUM2": max(summed(thermal_time, season.anthesis, season.maturity), 200.0),
            "vernalisation_credit": credit,
            "highest_harvest_index": harvest_index(self.kind, site.latitude),
        }

    def priors(self) -> Mapping[str, Mapping[str, Prior]]:
        return {"default": default_prior(self.kind, self.values, self.given)}

    def yield_error(self) -> tuple[float, float]:
        return YIELD_ERROR

    def conflicts(self) -> Iterator[str]:
        v = self.values
        shares = ("FLTB", "FSTB", "FOTB")
        stages = np.unique(np.concatenate([self.tables[name][:, 0] for name in shares]))
        total = np.sum([self._table(name, stages) for name in shares], axis=0)
        if abs(total - 1).max() > 1e-3:
            worst = abs(total - 1).argmax()
            yield f"FLTB, FSTB and FOTB must sum to 1, but give {total[worst]:.3f} at stage {stages[worst]:g}."
        if v["IDSL"] >= 1 and v["DLO"] == v["DLC"]:
            yield "DLO and DLC must differ when IDSL is 1 or 2."
        if v["IDSL"] >= 2 and v["VERNSAT"] <= v["VERNBASE"]:
            yield "VERNSAT must be above VERNBASE."
        if v["SMW"] >= v["SMFCF"] or v["SMFCF"] > v["SM0"]:
            yield "SMW, SMFCF and SM0 must rise in that order."
