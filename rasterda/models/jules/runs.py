"""A batch of runs: its start, and its states in the units of the vocabulary."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from rasterda.models.jules import carbon, kernels
from rasterda.models.jules.canopy import optics
from rasterda.models.jules.layout import Day, Optics, Parameters, State, Step
from rasterda.models.soil.zone_batch import ZonedBatch
from rasterda.models.state import LEAST_LAI
from rasterda.site import Array, Site

if TYPE_CHECKING:
    from rasterda.models.jules.model import Jules

_POOLS = {
    "biomass": ("leaf", "stem", "reserve", "harvest"),
    "grain_yield": ("harvest",),
    "leaf_mass": ("leaf",),
    "stem_mass": ("stem", "reserve"),
    "root_mass": ("root",),
}


class _Values:
    """A batch's parameters as flat arrays, for equations that run outside the kernels."""

    def __init__(self, batch: "JulesRuns") -> None:
        self._batch = batch

    def __getattr__(self, name: str) -> Array:
        return self._batch.get(name).astype(float)


class JulesRuns(ZonedBatch):
    Parameters, State = Parameters, State
    plain = {"root_depth": ("root_depth", 0.01), "gpp": ("gpp", 1e3)}

    def __init__(self, model: "Jules", site: Site, parameters: Mapping[str, Any], series: Array) -> None:
        super().__init__(model, site, parameters, series)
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
        kernels.advance(*crop, *self.schedule(first, last))

    def _mass(self, name: str) -> tuple[Array, Array]:
        """The carbon of a mass variable, and the t/ha that each kg/m² of it is."""
        share = self.get("yield_frac") if name == "grain_yield" else 1.0
        return self.total(_POOLS[name]), carbon.TONNES * share / self.get("cfrac")

    def read(self, name: str) -> Array:
        if name in _POOLS:
            return np.multiply(*self._mass(name)) * (self.get("stage") >= 0)
        if name == "height":
            return (carbon.height(_Values(self), self.get("stem")) * (self.get("stage") >= 0)).astype(
                self.dtype
            )
        return super().read(name)

    def write(self, name: str, values: Array) -> None:
        if name == "lai":
            lai = self.get("lai")
            wanted = np.clip(
                values, np.minimum(lai, LEAST_LAI), np.maximum(0.9 * self.get("harvest_lai"), lai)
            )
            self.scale(("leaf", "lai"), wanted / lai)
        elif name == "height":
            stem = carbon.stem_of_height(_Values(self), np.clip(values, carbon.LEAST_SIZE, 10))
            self.scale(("stem", "reserve"), np.where(np.isnan(values), np.nan, stem / self.get("stem")))
        elif name == "grain_yield":
            self.put("harvest", np.where(self.growing(), np.maximum(values, 0) / self._mass(name)[1], np.nan))
        elif name in _POOLS:
            # Leaves follow LAI, so the other pools take up the change.
            others = tuple(pool for pool in _POOLS[name] if pool != "leaf")
            held, to_tonnes = self._mass(name)
            change = (values - held * to_tonnes) / (to_tonnes * self.total(others))
            self.scale(others, np.clip(1 + change, 0.1, 10))
        elif name in ("gamma", "delta", "cfrac"):
            # The leaf area stays, so it does not matter whether it is written before these or after.
            before = carbon.specific_leaf_area(_Values(self), self.get("stage"))
            super().write(name, values)
            self.scale(("leaf",), before / carbon.specific_leaf_area(_Values(self), self.get("stage")))
        else:
            super().write(name, values)
