"""The organs that WOFOST and LINTUL5 both keep, in kg/ha, and the tables that share growth among them."""

from collections.abc import Iterator
from typing import ClassVar

import numpy as np

from rasterda.lanes import Lanes, equation
from rasterda.models.batch import LaneBatch, LaneModel
from rasterda.models.state import CropState
from rasterda.site import Array

TONNES = 1e-3  # t/ha in a kg/ha
MASSES = {
    "grain_yield": ("grain", TONNES),
    **{f"{organ}_mass": (organ, TONNES) for organ in ("leaf", "stem", "root")},
}
_BESIDE_LEAVES = ("stem", "dead_stem", "grain")
_SHARES = ("FLTB", "FSTB", "FOTB")


class OrganState(CropState):
    root: Lanes  # live
    stem: Lanes
    leaf: Lanes
    grain: Lanes
    dead_root: Lanes
    dead_stem: Lanes
    dead_leaf: Lanes


@equation
def shoot_mass(s: OrganState) -> Lanes:
    return s.leaf + s.dead_leaf + s.stem + s.dead_stem + s.grain


def partitioning_conflicts(model: LaneModel) -> Iterator[str]:
    stages = np.unique(np.concatenate([model.tables[name][:, 0] for name in _SHARES]))
    total = np.sum([model.table_at(name, stages) for name in _SHARES], axis=0)
    worst = abs(total - 1).argmax()
    if abs(total[worst] - 1) > 1e-3:
        yield f"FLTB, FSTB and FOTB must sum to 1, but give {total[worst]:.3f} at stage {stages[worst]:g}."


class OrganBatch(LaneBatch):
    """Reads and writes the `biomass` of an `OrganState`."""

    with_biomass: ClassVar[tuple[str, ...]] = ()  # further states that an update of it scales

    def read(self, name: str) -> Array:
        if name == "biomass":
            return self.total(("leaf", "dead_leaf", *_BESIDE_LEAVES)) * TONNES
        return super().read(name)

    def write(self, name: str, values: Array) -> None:
        if name == "biomass":
            # Leaves follow LAI, so the other organs take up the change.
            change = (values - self.read(name)) / TONNES / np.maximum(self.total(_BESIDE_LEAVES), 1e-3)
            self.scale((*_BESIDE_LEAVES, *self.with_biomass), np.clip(1 + change, 0.1, 10))
        else:
            super().write(name, values)
