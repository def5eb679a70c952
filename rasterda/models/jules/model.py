"""JULES-crop behind the model contract."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from rasterda.models.batch import LEAST_LAI, SEASON_VARIABLES, LaneBatch, LaneModel
from rasterda.models.calendar import day_reached, expected_season, summed
from rasterda.models.jules import carbon, kernels
from rasterda.models.jules.canopy import optics
from rasterda.models.jules.course import canopy_drivers, thermal_sums
from rasterda.models.jules.crops import CROPS
from rasterda.models.jules.layout import Day, Optics, Parameters, State, Step
from rasterda.models.jules.parameters import PARAMETERS
from rasterda.models.jules.priors import SETUPS, default_prior, paper_prior
from rasterda.models.soil.supply import expected_nitrogen
from rasterda.priors import Prior
from rasterda.site import Array, Site

_SOIL_LAG = 10  # days of air temperature whose mean stands for the soil's at 10 to 35 cm
_POOLS = {
    "biomass": ("leaf", "stem", "reserve", "harvest"),
    "grain_yield": ("harvest",),
    "leaf_mass": ("leaf",),
    "stem_mass": ("stem", "reserve"),
    "root_mass": ("root",),
}


class _Values:
    """A batch's parameters as flat arrays, for equations that run outside the kernels."""

    def __init__(self, batch: LaneBatch) -> None:
        self._batch = batch

    def __getattr__(self, name: str) -> Array:
        return self._batch.get(name).astype(float)


class JulesRuns(LaneBatch):
    model: "Jules"
    Parameters, State = Parameters, State
    plain = {"root_depth": ("root_depth", 0.01), "gpp": ("gpp", 1e3)}

    def __init__(self, model: "Jules", site: Site, parameters: Mapping[str, Any], series: Array) -> None:
        super().__init__(model, site, parameters, series)
        self.limited = model.production == "water-limited"
        constants = optics(model.values)
        self.optics = np.array([[[constants[name] for name in Optics.rows]]], self.dtype)
        daily, columns = model.drivers(site)
        self.set_drivers(Day, daily)
        count = len(columns["seconds"])
        steps = np.empty((len(site.weather.tmin), site.days, count, len(Step.rows)), self.dtype)
        for name, row in Step.rows.items():
            steps[..., row].transpose(2, 0, 1)[:] = columns[name]
        lit = np.flatnonzero(columns["seconds"].any(axis=(1, 2)))
        steps = steps[:, :, lit[0] : lit[-1] + 1] if len(lit) else steps[:, :, :1]
        self._steps = np.ascontiguousarray(steps).reshape(len(steps), -1, len(Step.rows))
        self._arranged_steps: dict[int, Array] = {}  # by batch size; copies of this batch share it
        kernels.sow(self.arrays["states"], self.arrays["parameters"], self.limited)

    def steps(self) -> Array:
        """The steps of all days, in the order of `drivers`."""
        if len(self._steps) == 1:
            return self._steps
        if self.runs not in self._arranged_steps:
            groups = np.unique(self.blocked(self.series, np.intp), axis=0)
            self._arranged_steps.clear()
            self._arranged_steps[self.runs] = np.ascontiguousarray(np.moveaxis(self._steps[groups], 1, -1))
        return self._arranged_steps[self.runs]

    def simulate(self, first: int, last: int) -> None:
        crop = self.arrays["states"], self.arrays["parameters"], self.optics, self.steps()
        days = first, last, int(self.site.sowing)
        kernels.advance(*crop, *self.drivers(), days, self.limited, self.site.stage is not None)

    def _mass(self, name: str) -> tuple[Array, Array]:
        """The carbon of a mass variable, and the t/ha that each kg/m² of it is."""
        share = self.get("yield_frac") if name == "grain_yield" else 1.0
        pools = self.unblocked(np.sum([self.row(pool) for pool in _POOLS[name]], axis=0))
        return pools, carbon.TONNES * share / self.get("cfrac")

    def read(self, name: str) -> Array:
        if name in _POOLS:
            return np.multiply(*self._mass(name)) * (self.get("stage") >= 0)
        if name == "height":
            return (carbon.height(_Values(self), self.get("stem")) * (self.get("stage") >= 0)).astype(
                self.dtype
            )
        if name == "soil_water":
            return self.get("water") / self.get("zone_depth")
        return super().read(name)

    def _scale(self, rows: tuple[str, ...], factor: Array) -> None:
        for row in rows:
            self.put(row, np.where(self.growing(), self.get(row) * factor, np.nan))

    def write(self, name: str, values: Array) -> None:
        if name == "lai":
            lai = self.get("lai")
            wanted = np.clip(
                values, np.minimum(lai, LEAST_LAI), np.maximum(0.9 * self.get("harvest_lai"), lai)
            )
            self._scale(("leaf", "lai"), wanted / lai)
        elif name == "height":
            stem = carbon.stem_of_height(_Values(self), np.clip(values, carbon.LEAST_SIZE, 10))
            self._scale(("stem", "reserve"), np.where(np.isnan(values), np.nan, stem / self.get("stem")))
        elif name == "grain_yield":
            self.put("harvest", np.where(self.growing(), np.maximum(values, 0) / self._mass(name)[1], np.nan))
        elif name in _POOLS:
            # Leaves follow LAI, so the other pools take up the change.
            others = tuple(pool for pool in _POOLS[name] if pool != "leaf")
            held, to_tonnes = self._mass(name)
            change = (values - held * to_tonnes) / (to_tonnes * np.sum([self.get(o) for o in others], axis=0))
            self._scale(others, np.clip(1 + change, 0.1, 10))
        elif name == "soil_water":
            if self.limited:
                content = np.clip(values, self.get("SMW") / 3, self.get("SM0"))
                self.put("water", content * self.get("zone_depth"))
        elif name in ("gamma", "delta", "cfrac"):
            # The leaf area stays, so it does not matter whether it is written before these or after.
            before = carbon.specific_leaf_area(_Values(self), self.get("stage"))
            super().write(name, values)
            self._scale(("leaf",), before / carbon.specific_leaf_area(_Values(self), self.get("stage")))
        else:
            super().write(name, values)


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
        recent = weather.tmean.cumsum(axis=1)
        recent[:, _SOIL_LAG:] = recent[:, _SOIL_LAG:] - recent[:, :-_SOIL_LAG]
        daily = {
            "warmth": warmth,
            "thermal_time": thermal_time,
            "photoperiod": weather.photoperiod,
            "next_stage": 0.0
            if site.stage is None
            else np.append(site.stage[1:], site.stage[-1]).clip(max=2),
            "soil_temperature": recent / _SOIL_LAG,
            "shut_seconds": shut_seconds,
            "rain": weather.rain / 10,
            "irrigation": site.irrigation / 10,
            "e0": weather.e0 / 10,
            "es0": weather.es0 / 10,
            "et0": weather.et0 / 10,
        }
        return daily, steps

    def from_site(self, site: Site) -> Mapping[str, float]:
        soil = site.soil
        weights = soil.thickness / soil.bottom[-1]
        return {
            **super().from_site(site),
            "SMW": soil.wilting_point @ weights,
            "SMFCF": soil.field_capacity @ weights,
            "SM0": soil.saturation @ weights,
            "RDMSOL": max(soil.bottom[-1], 10.0),
        }

    def fit_season(self, site: Site) -> Mapping[str, float]:
        supply = {"nitrogen_supply": expected_nitrogen(self.kind, site)}
        if self.kind is None:
            return supply
        v, season = self.values, expected_season(self.kind, site)
        warmth, thermal_time = thermal_sums(site.weather, v)
        emergence = day_reached(warmth, site.sowing, v["tt_emr"])
        day_length = np.clip(1 - v["pp_sens"] * (site.weather.photoperiod - v["crit_pp"]), 0, 1)
        return supply | {
            "tt_veg": max(summed(thermal_time * day_length, emergence, season.anthesis), 200.0),
            "tt_rep": max(summed(thermal_time, season.anthesis, season.maturity), 200.0),
        }

    def priors(self) -> Mapping[str, Mapping[str, Prior]]:
        return {"default": default_prior(self.kind, self.given), "paper": paper_prior()}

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
        if v["SMW"] >= v["SMFCF"] or v["SMFCF"] > v["SM0"]:
            yield "SMW, SMFCF and SM0 must rise in that order."
