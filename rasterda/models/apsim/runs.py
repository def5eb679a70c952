"""A batch of runs: its start, and its states in the units of the vocabulary."""

from collections.abc import Mapping
from dataclasses import replace
from functools import reduce
from typing import Any

import numpy as np

from rasterda.models.apsim import kernels, profile
from rasterda.models.apsim.drivers import daily_drivers, surface_temperature
from rasterda.models.apsim.growth import TALLEST
from rasterda.models.apsim.layout import KG_HA, Day, Horizon, Layer, Node, Parameters, State
from rasterda.models.apsim.leaves import NODES
from rasterda.models.apsim.phenology import FLOWERING, STAGES
from rasterda.models.apsim.plant_nitrogen import GRAIN_N, MOST_N
from rasterda.models.apsim.soil_nitrogen import CARBON, CELLULOSE, LIGNIN, SUGARS
from rasterda.models.batch import LaneModel
from rasterda.models.soil.batch import LayeredBatch
from rasterda.models.state import MM_PER_CM
from rasterda.site import Array, Site
from rasterda.variables import split_layer

_TONNES = 0.01  # t/ha in one g/m²
_METRES = 1e-3
_SHOOT = ("leaf", "dead_leaf", "stem", "spike", "grain")
_MASSES = {
    "leaf_mass": "leaf",
    "stem_mass": "stem",
    "spike_mass": "spike",
    "grain_yield": "grain",
    "root_mass": "root",
}
_NITROGEN = {f"{organ}_nitrogen": organ for organ in _MASSES.values()}
_LEAST_KEPT = 0.05  # share of a leaf, stem or root mass that one update leaves
_LEAST_N = 0.002  # g/g, of any live tissue
_SHALLOWEST = 100.0  # mm of roots

# In the order in which an update should write them: each later one overrides what an earlier one implied.
CROP_STATES = ("lai", *_MASSES, *_NITROGEN, "height", "root_depth")
LAYERED = ("soil_water", "nitrate", "ammonium")


class ApsimRuns(LayeredBatch):
    Parameters, State, Layer = Parameters, State, Layer
    plain = {
        **{name: (organ, _TONNES) for name, organ in _MASSES.items()},
        **{name: (f"{organ}_n", KG_HA) for name, organ in _NITROGEN.items()},
        "height": ("height", _METRES),
        "root_depth": ("root_depth", _METRES),
    }

    def __init__(self, model: LaneModel, site: Site, parameters: Mapping[str, Any], series: Array) -> None:
        soil, self.pieces = profile.refined(site.soil)
        super().__init__(model, replace(site, soil=soil), parameters, series)
        self.tables = model.packed_tables.astype(self.dtype)
        self.allocate("nodes", Node, NODES).fill(0)
        self.row("stage")[:] = STAGES[0]
        self.set_drivers(Day, daily_drivers(site, model.tables["growth_by_temperature"]))
        self.fill_layers()
        self._fill_pools()

    def _scale_limits(self) -> None:
        super()._scale_limits()
        soil, tables = self.site.soil, self.model.tables
        thickness, capacity = self.layer_rows("thickness"), self.layer_rows("capacity")
        wilting = self._limits[0] + self.row("wilting_point_shift")[:, np.newaxis] * thickness
        wilting = self.layer_rows("wilting")[:] = np.minimum(
            np.maximum(wilting, 0), capacity - 0.005 * thickness
        )
        air_dry, unreachable = (
            profile.by_depth(soil, tables[name]).astype(self.dtype)[:, np.newaxis]
            for name in ("air_dry", "unreachable_water")
        )
        self.layer_rows("air_dry")[:] = wilting * air_dry
        self.layer_rows("lower_limit")[:] = wilting + (capacity - wilting) * unreachable

    def _fill_pools(self) -> None:
        soil, tables = self.site.soil, self.model.tables
        horizons = profile.horizons(soil, tables)
        self.horizons = np.column_stack([horizons[name] for name in Horizon.rows]).astype(self.dtype)[
            np.newaxis
        ]
        for name, amounts in profile.first_pools(soil, tables).items():
            self.layer_rows(name)[:] = amounts[:, np.newaxis]

        def spread(name: str, totals: Array, shares: Array) -> None:
            self.layer_rows(name)[:] = totals[:, np.newaxis] * shares.astype(self.dtype)[:, np.newaxis]

        spread("nitrate", self.row("initial_nitrate"), profile.nitrate_shares(soil))
        carbon = self.row("old_roots") * CARBON
        for name, share in (("sugars", SUGARS), ("cellulose", CELLULOSE), ("lignin", LIGNIN)):
            spread(name, carbon * share, horizons["root_weight"])
        spread("fresh_n", carbon / self.row("old_roots_cn"), horizons["root_weight"])
        first_day = surface_temperature(self.site.weather)[self.series, 0]
        self.layer_rows("temperature")[:] = self.blocked(first_day)[:, np.newaxis]
        self.row("straw")[:] = self.row("residue")

    def simulate(self, first: int, last: int) -> None:
        runs = self.arrays["states"], self.arrays["parameters"], self.arrays["nodes"], self.arrays["soil"]
        kernels.advance(*runs, self.horizons, self.tables, *self.schedule(first, last))

    def _soil_total(self, name: str, layer: int | None) -> Array:
        """Over the pieces of one of the user's layers, or over the profile; added in a fixed order."""
        return reduce(np.add, self.layer_rows(name)[:, self.pieces[layer]].swapaxes(0, 1))

    def read(self, name: str) -> Array:
        base, layer = split_layer(name)
        if base in ("nitrate", "ammonium"):
            return self.unblocked(self._soil_total(base, layer))
        if layer is not None:
            return self.unblocked(self._soil_total("water", layer) / self._soil_total("thickness", layer))
        if name == "biomass":
            return self.total(_SHOOT) * _TONNES
        return super().read(name)

    def write(self, name: str, values: Array) -> None:
        base, layer = split_layer(name)
        if base in LAYERED:
            if self.limited:
                self._write_soil(base, layer, np.where(self.get("stage") < 2, values, np.nan))
        elif name == "lai":
            kernels.update_lai(
                self.arrays["states"], self.arrays["nodes"], self.blocked(values)[:, np.newaxis]
            )
        elif name == "biomass" or name in self.plain:
            self._write_crop(name, np.where(self.growing(), values, np.nan))
        else:
            super().write(name, values)
            if name == "wilting_point_shift":
                self._scale_limits()

    def _write_soil(self, name: str, layer: int | None, values: Array) -> None:
        if name == "soil_water" and layer is None:
            super().write(name, values)
            return
        pieces, wanted = self.pieces[layer], self.blocked(values)[:, np.newaxis]
        amounts = self.layer_rows("water" if name == "soil_water" else name)[:, pieces]
        thickness = self.layer_rows("thickness")[:, pieces]
        if name == "soil_water":
            change = (
                wanted
                - (self._soil_total("water", layer) / self._soil_total("thickness", layer))[:, np.newaxis]
            )
            new = np.maximum(amounts + change * thickness, self.layer_rows("air_dry")[:, pieces])
            new = np.minimum(new, self.layer_rows("saturation")[:, pieces])
        else:
            new = np.maximum(wanted, 0)
            if amounts.shape[1] > 1:
                total, depth = (self._soil_total(row, layer)[:, np.newaxis] for row in (name, "thickness"))
                new = new * np.where(total > 1e-9, amounts / np.maximum(total, 1e-9), thickness / depth)
        np.copyto(amounts, new, where=~np.isnan(wanted))

    def _write_crop(self, name: str, values: Array) -> None:
        if name == "biomass":
            # Leaves follow LAI, so the other organs take up the change.
            others = {organ: self.get(organ) for organ in ("stem", "spike", "grain")}
            change = (values - self.read("biomass")) / _TONNES
            factor = np.clip(
                1 + change / np.maximum(sum(others.values()), 1e-6), _LEAST_KEPT, 1 / _LEAST_KEPT
            )
            for organ, mass in others.items():
                self._set_mass(organ, mass * factor)
        elif name in _MASSES:
            self._set_mass(_MASSES[name], values / _TONNES)
        elif name in _NITROGEN:
            organ = _NITROGEN[name]
            mass, most = self.get(organ), GRAIN_N if organ == "grain" else MOST_N
            old = self.get(f"{organ}_n")
            low, high = np.minimum(mass * _LEAST_N, old), np.maximum(mass * most, old)
            self.put(f"{organ}_n", np.clip(values / KG_HA, low, high))
        elif name == "height":
            self.put(name, np.clip(values / _METRES, 0, TALLEST))
        else:
            deepest = MM_PER_CM * self.site.soil.bottom[-1]
            self.put(name, np.minimum(np.maximum(values / _METRES, _SHALLOWEST), deepest))

    def _set_mass(self, organ: str, wanted: Array) -> None:
        """The organ keeps its concentration of nitrogen. One that has not formed yet stays so."""
        old = self.get(organ)
        new = np.maximum(
            wanted, 0 if organ == "grain" else np.minimum(old, np.maximum(old * _LEAST_KEPT, 0.01))
        )
        if organ == "grain":
            new = np.where(self.get("phase") < FLOWERING, np.nan, new)
            # More grain than the grains can hold means that there are more of them.
            self.put("grains", np.maximum(self.get("grains"), new / self.get("grain_size")))
        else:
            new = np.where(old > 0, new, np.nan)
        factor = np.where(old > 0, new / np.maximum(old, 1e-9), np.nan)
        self.put(organ, new)
        for row in (f"{organ}_n", "reserve") if organ == "stem" else (f"{organ}_n",):
            self.put(row, self.get(row) * factor)
