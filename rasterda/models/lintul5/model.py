"""LINTUL5 behind the model contract."""

from collections.abc import Iterator, Mapping, Sequence
from functools import cached_property
from typing import Any

import numpy as np

from rasterda.lanes import pack_tables
from rasterda.models.batch import LEAST_LAI, SEASON_VARIABLES, LaneModel
from rasterda.models.calendar import day_reached, expected_season, summed
from rasterda.models.lintul5 import kernels
from rasterda.models.lintul5.crops import CROPS
from rasterda.models.lintul5.layout import Day, Parameters, State, Tables
from rasterda.models.lintul5.parameters import PARAMETERS
from rasterda.models.lintul5.phenology import LEAST_COLD
from rasterda.models.lintul5.priors import SETUPS, default_prior, paper_priors
from rasterda.models.lintul5.slim import BOTTOMS
from rasterda.models.lintul5.weather import capped_radiation, penman
from rasterda.models.soil.batch import AIR_DRY, MM_PER_CM
from rasterda.models.soil.roots import RootedBatch
from rasterda.models.soil.supply import expected_nitrogen
from rasterda.priors import Prior
from rasterda.site import Array, Site

_TONNES = 1e-3
_PAR = 0.5  # share of global radiation
_BESIDE_LEAVES = ("stem", "dead_stem", "grain")


class Lintul5Runs(RootedBatch):
    model: "Lintul5"
    Parameters, State = Parameters, State
    plain = {
        "root_depth": ("root_depth", 1e-3),
        "grain_yield": ("grain", _TONNES),
        **{f"{organ}_mass": (organ, _TONNES) for organ in ("leaf", "stem", "root")},
    }

    def __init__(self, model: "Lintul5", site: Site, parameters: Mapping[str, Any], series: Array) -> None:
        super().__init__(model, site, parameters, series)
        self.tables = model.packed_tables.astype(self.dtype)
        if model.layered:
            self.fill_layers()
        self.set_drivers(Day, model.daily_drivers(site))
        kernels.sow(*self._crop(), int(site.sowing), self.limited)

    def _crop(self) -> tuple[Array, Array, Array, Array]:
        no_layers = np.empty((self.shape[0], 0, 1, 1), self.dtype)
        return (
            self.arrays["states"],
            self.arrays["parameters"],
            self.arrays.get("soil", no_layers),
            self.tables,
        )

    def simulate(self, first: int, last: int) -> None:
        switches = self.limited, self.site.stage is not None
        kernels.advance(*self._crop(), *self.drivers(), (first, last, int(self.site.sowing)), *switches)

    def _mass(self, *organs: str) -> Array:
        return self.unblocked(np.sum([self.row(organ) for organ in organs], axis=0))

    def read(self, name: str) -> Array:
        if name == "biomass":
            return self._mass("leaf", "dead_leaf", *_BESIDE_LEAVES) * _TONNES
        if name == "soil_water" and not self.model.layered:
            return self.get("water") / self.get("root_depth") if self.limited else self._zone_limit("SMFC")
        return super().read(name)

    def write(self, name: str, values: Array) -> None:
        if name == "lai":
            self._write_lai(values)
        elif name == "biomass":
            change = (values - self.read("biomass")) / _TONNES / np.maximum(self._mass(*_BESIDE_LEAVES), 1e-3)
            self._scale((*_BESIDE_LEAVES, "shoot_at_anthesis"), np.clip(1 + change, 0.1, 10))
        elif name == "soil_water" and not self.model.layered:
            content = np.clip(values, self.get("SMDRY"), self._zone_limit("SM0"))
            self.put("water", content * self.get("root_depth"))
        else:
            super().write(name, values)
            if name in ("RDMCR", "RDMSOL") and not self.model.layered:
                self._move_bottom()

    def _scale(self, names: Sequence[str], factor: Array) -> None:
        factor = np.where(self.growing(), factor, np.nan)
        for name in names:
            self.put(name, self.get(name) * factor)

    def _write_lai(self, values: Array) -> None:
        """Leaves keep their thickness, so their mass follows. While they grow, so do the roots that feed them."""
        lai = np.maximum(self.get("lai"), 1e-20)
        factor = np.maximum(values.astype(self.dtype), np.minimum(lai, LEAST_LAI)) / lai
        self._scale(("lai", "leaf"), factor)
        young = np.where(self.growing() & (self.get("stage") < 0.5), np.maximum(factor, 1), np.nan)
        self._scale(("root",), young)
        self.scale_roots(young)

    def _zone_limit(self, name: str) -> Array:
        extra = (self.get("available_water_scale") - 1) * (self.get("SMFC") - self.get("SMW"))
        return self.get(name) + extra

    def _move_bottom(self) -> None:
        """The lower zone keeps its water content as it follows the greatest rooting depth."""
        roots, bottom = self.get("root_depth"), self.get("soil_depth")
        moved = np.maximum(np.minimum(self.get("RDMCR"), self.get("RDMSOL")) * MM_PER_CM, roots)
        lower = self.get("lower_water") / np.maximum(bottom - roots, 1.0)
        content = np.where(bottom - roots > 1, lower, self.get("water") / roots)
        self.put("lower_water", np.where(moved == bottom, np.nan, content * (moved - roots)))
        self.put("deepening", np.minimum(self.get("deepening"), moved - roots))
        self.put("soil_depth", moved)


class Lintul5(LaneModel):
    """LINTUL5, for potential or water-limited production."""

    name = "lintul5"
    parameters = PARAMETERS
    crops = CROPS
    variables = (*SEASON_VARIABLES, "soil_water", "leaf_mass", "stem_mass", "root_mass", "root_depth")
    states = ("lai", "biomass", "grain_yield", "stem_mass", "soil_water")
    setups = SETUPS
    Runs = Lintul5Runs

    @property
    def layered(self) -> Sequence[str]:  # type: ignore[override]
        return ("soil_water",) if self.values["layered_soil"] else ()

    def layers(self, site: Site) -> Array:
        return np.array(BOTTOMS)

    @cached_property
    def packed_tables(self) -> Array:
        return pack_tables(Tables, self.tables, np.float64)

    def _at(self, table: str, x: Any) -> Array:
        return np.interp(x, *self.tables[table].T)

    def _development(self, site: Site) -> dict[str, Any]:
        temperature, by_day_length = site.weather.tmean, self.values["IDSL"] >= 1
        return {
            "temperature": temperature,
            "thermal_time": self._at("DTSMTB", temperature),
            "day_length_factor": self._at("PHOTTB", site.weather.photoperiod) if by_day_length else 1.0,
            "vernalisation": np.maximum(self._at("VERNRTB", temperature), LEAST_COLD * (temperature > 0)),
            "next_stage": 0.0
            if site.stage is None
            else np.append(site.stage[1:], site.stage[-1]).clip(max=2),
        }

    def daily_drivers(self, site: Site) -> dict[str, Any]:
        weather, co2 = site.weather, self.values["CO2"]
        daytime = weather.tmax - (weather.tmax - weather.tmin) / 4
        factors = self._at("TMPFTB", daytime) * self._at("TMNFTB", weather.tmin) * self._at("COTB", co2)
        es0, etc = penman(weather, site.elevation)
        return self._development(site) | {
            "useful_light": _PAR * capped_radiation(weather) * factors,
            "ageing": self._at("RDRLTB", weather.tmean),
            "rain": weather.rain,
            "irrigation": site.irrigation,
            "es0": es0,
            "etc": etc * self._at("FPENMTB", co2),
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
        sums = (
            summed(rate, emergence, season.anthesis),
            summed(days["thermal_time"], season.anthesis, season.maturity),
        )
        return {name: max(total, 200.0) for name, total in zip(("TSUM1", "TSUM2"), sums)}

    def priors(self) -> Mapping[str, Mapping[str, Prior]]:
        return {"default": default_prior(self.given), **paper_priors()}

    def conflicts(self) -> Iterator[str]:
        v = self.values
        stages = np.concatenate([self.tables[name][:, 0] for name in ("FLTB", "FSTB", "FOTB")])
        total = self._at("FLTB", stages) + self._at("FSTB", stages) + self._at("FOTB", stages)
        for stage, share in zip(stages, total):
            if abs(share - 1) > 1e-3:
                yield f"FLTB, FSTB and FOTB must sum to 1, but give {share:.3f} at stage {stage:g}."
                break
        if v["IDSL"] >= 2 and v["VERNSAT"] <= v["VERNBASE"]:
            yield "VERNSAT must be above VERNBASE."
        if v["SMDRY"] > v["SMW"] or v["SMW"] >= v["SMFC"] or v["SMFC"] > v["SM0"]:
            yield "SMDRY, SMW, SMFC and SM0 must rise in that order."
        if v["layered_soil"] not in (0, 1):
            yield "layered_soil must be 0 or 1."
        two_zones = [name for name in ("SMDRY", "SMW", "SMFC", "SM0", "IRRI") if self.given.get(name)]
        if self.layered and two_zones:
            yield f"only the two-zone soil has {', '.join(two_zones)}: set layered_soil = 0."
