"""A batch of runs: its start, and its states in the units of the vocabulary."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from rasterda.models.lintul5 import kernels
from rasterda.models.lintul5.layout import Day, Parameters, State
from rasterda.models.organs import MASSES, OrganBatch
from rasterda.models.soil.roots import RootedBatch
from rasterda.models.state import LEAST_LAI, MM_PER_CM
from rasterda.site import Array, Site

if TYPE_CHECKING:
    from rasterda.models.lintul5.model import Lintul5


class Lintul5Runs(OrganBatch, RootedBatch):
    Parameters, State = Parameters, State
    plain = MASSES | {"root_depth": ("root_depth", 1e-3)}
    with_biomass = ("shoot_at_anthesis",)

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
        kernels.advance(*self._crop(), *self.schedule(first, last))

    def read(self, name: str) -> Array:
        if name == "soil_water" and not self.model.layered:
            return self.get("water") / self.get("root_depth") if self.limited else self._zone_limit("SMFC")
        return super().read(name)

    def write(self, name: str, values: Array) -> None:
        if name == "lai":
            self._write_lai(values)
        elif name == "soil_water" and not self.model.layered:
            content = np.clip(values, self.get("SMDRY"), self._zone_limit("SM0"))
            self.put("water", content * self.get("root_depth"))
        else:
            super().write(name, values)
            if name in ("RDMCR", "RDMSOL") and not self.model.layered:
                self._move_bottom()

    def _write_lai(self, values: Array) -> None:
        """Leaves keep their thickness, so their mass follows. While they grow, so do the roots that feed them."""
        lai = np.maximum(self.get("lai"), 1e-20)
        factor = np.maximum(values.astype(self.dtype), np.minimum(lai, LEAST_LAI)) / lai
        self.scale(("lai", "leaf"), factor)
        young = np.where(self.growing() & (self.get("stage") < 0.5), np.maximum(factor, 1), np.nan)
        self.scale(("root",), young)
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
