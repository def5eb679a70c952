"""A batch of runs: its start, and its states in the units of the vocabulary."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from rasterda.models.safy import kernels
from rasterda.models.safy.layout import Day, Parameters, State
from rasterda.models.safy.water import SEED_DEPTH
from rasterda.models.soil.roots import RootedBatch
from rasterda.models.state import LEAST_LAI, SOWN
from rasterda.site import Array, Site

if TYPE_CHECKING:
    from rasterda.models.safy.model import Safy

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
        kernels.advance(*runs, *self.schedule(first, last))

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
