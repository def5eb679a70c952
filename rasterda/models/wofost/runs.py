"""A batch of runs: its start, and its states in the units of the vocabulary."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from rasterda.models.organs import MASSES, OrganBatch
from rasterda.models.soil.zone_batch import ZonedBatch
from rasterda.models.wofost import kernels
from rasterda.models.wofost.layout import Day, LeafClass, Parameters, State
from rasterda.site import Array, Site

if TYPE_CHECKING:
    from rasterda.models.wofost.model import Wofost


class WofostRuns(OrganBatch, ZonedBatch):
    Parameters, State = Parameters, State
    plain = MASSES | {"root_depth": ("root_depth", 0.01)}

    def __init__(self, model: "Wofost", site: Site, parameters: Mapping[str, Any], series: Array) -> None:
        super().__init__(model, site, parameters, series)
        self.tables = model.packed_tables.astype(self.dtype)
        self.allocate("leaves", LeafClass, site.days + 1)
        self.set_drivers(Day, model.daily_drivers(site))
        kernels.sow(*self._crop(), self.limited)

    def _crop(self) -> tuple[Array, Array, Array, Array]:
        return self.arrays["states"], self.arrays["parameters"], self.arrays["leaves"], self.tables

    def simulate(self, first: int, last: int) -> None:
        kernels.advance(*self._crop(), *self.schedule(first, last))

    def rows_in_use(self, name: str) -> int | None:
        return self.day + 1 if name == "leaves" else None

    def growing(self) -> Array:
        stage = self.get("stage")
        return (stage >= 0) & (stage < self.model.values["DVSEND"])

    def read(self, name: str) -> Array:
        if name == "stage" and (end := self.model.values["DVSEND"]) != 2:
            return np.interp(self.get("stage"), [-1, 1, end], [-1, 1, 2]).astype(self.dtype)
        return super().read(name)

    def write(self, name: str, values: Array) -> None:
        if name == "lai":
            kernels.update_lai(*self._crop(), self.day, self.blocked(values)[:, np.newaxis])
        else:
            super().write(name, values)
