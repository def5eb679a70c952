"""SAFY behind the model contract."""

import dataclasses
import math
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from rasterda.models.batch import LEAST_LAI, SEASON_VARIABLES, LaneModel
from rasterda.models.calendar import day_reached, expected_season, summed
from rasterda.models.safy import kernels
from rasterda.models.safy.crops import CROPS
from rasterda.models.safy.layout import Day, Parameters, State
from rasterda.models.safy.parameters import IGNORED, PARAMETERS
from rasterda.models.safy.phenology import SHORTEST_FILLING, SOWN, plantable
from rasterda.models.safy.priors import PAPER, SETUPS, default_prior
from rasterda.models.safy.water import BOTTOMS, SEED_DEPTH
from rasterda.models.soil.roots import RootedBatch
from rasterda.models.soil.supply import expected_nitrogen
from rasterda.priors import Prior
from rasterda.site import Array, Site

_TONNES = 0.01  # t/ha in a g/m²


class SafyRuns(RootedBatch):
    Parameters, State = Parameters, State
    plain = {
        "biomass": ("shoot", _TONNES),
        "grain_yield": ("grain", _TONNES),
        "root_depth": ("root_depth", 1e-3),
    }

    def __init__(self, model: "Safy", site: Site, parameters: Mapping[str, Any], series: Array) -> None:
        super().__init__(model, site, parameters, series)
        self.row("stage")[:] = SOWN
        self.row("root_depth")[:] = SEED_DEPTH
        self.fill_layers()
        self.set_drivers(Day, model.daily_drivers(site))

    def simulate(self, first: int, last: int) -> None:
        runs = self.arrays["states"], self.arrays["parameters"], self.arrays["soil"]
        days = first, last, int(self.site.sowing)
        kernels.advance(*runs, *self.drivers(), days, self.limited, self.site.stage is not None)

    def write(self, name: str, values: Array) -> None:
        if name == "lai":
            self._write_lai(values)
            return
        if name == "biomass":
            values = np.maximum(values, np.maximum(0.1 * self.read("biomass"), self.read("grain_yield")))
        super().write(name, values)
        if name == "grain_yield":
            self.put("grain", np.minimum(self.get("grain"), self.get("shoot")))

    def _write_lai(self, values: Array) -> None:
        """While leaves grow, their mass and the roots follow. A loss of LAI brings maturity no nearer."""
        old = np.maximum(self.get("lai"), 1e-20)
        new = np.where(
            self.growing(), np.maximum(values.astype(self.dtype), np.minimum(old, LEAST_LAI)), np.nan
        )
        leafing = np.where(self.get("stage") < 1, new, np.nan)
        shoot = self.get("shoot")
        self.put(
            "shoot",
            np.maximum(shoot + (leafing - old) / self.get("Pgro_Sla"), shoot * (leafing / old).clip(max=1)),
        )
        self.scale_roots(np.maximum(leafing / old, 1))
        self.put("last_lai", np.minimum(self.get("last_lai") * np.minimum(new / old, 1), new))
        self.put("lai", new)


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
        weather, stages = site.weather, site.stage
        return {
            "temperature": weather.tmean,
            "radiation": weather.radiation,
            "rain": weather.rain,
            "irrigation": site.irrigation,
            "et0": weather.et0,
            "plantable": plantable(site, self.values) if self.values["auto_planting"] else 1.0,
            "next_stage": 0.0 if stages is None else np.minimum(np.append(stages[1:], stages[-1]), 2),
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
