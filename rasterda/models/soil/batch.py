"""A batch of runs on a layered soil: fills the layers, and reads and writes `soil_water`."""

from typing import Any, ClassVar

import numpy as np

from rasterda.models.batch import LaneBatch, measured_water
from rasterda.models.state import MM_PER_CM
from rasterda.site import Array, Site
from rasterda.variables import split_layer

AIR_DRY = 1 / 3  # of the wilting point


def initial_shares(site: Site, bottoms: Array, overall: Array) -> Array:
    """(..., layer) shares of plant-available water, for runs with these `overall` shares.

    A measured profile keeps its shape: every layer moves by the same share.
    """
    soil = site.soil
    if soil.initial_water is None:
        return overall[..., np.newaxis] + np.zeros(len(bottoms))
    held, room = soil.initial_water - soil.wilting_point, soil.field_capacity - soil.wilting_point
    shape = soil.averaged(held, bottoms) / soil.averaged(room, bottoms)
    return shape + (overall[..., np.newaxis] - measured_water(soil))


class LayeredBatch(LaneBatch):
    """Needs the parameters INITIAL_WATER and AVAILABLE_WATER_SCALE. Its layers are `model.layers(site)`.

    Kernels get `stack(Layer, arrays["soil"], block)`.
    """

    Layer: ClassVar[Any]  # a subclass of cascade.Layer; its own rows start at 0

    def fill_layers(self) -> None:
        soil, bottoms = self.site.soil, self.model.layers(self.site)
        self.allocate("soil", self.Layer, len(bottoms)).fill(0)
        thickness = np.diff(bottoms, prepend=0.0) * MM_PER_CM
        self.layer_rows("top")[:] = (bottoms * MM_PER_CM - thickness)[:, np.newaxis]
        self.layer_rows("thickness")[:] = thickness[:, np.newaxis]
        self._limits = [
            (soil.averaged(content, bottoms) * thickness)[:, np.newaxis].astype(self.dtype)
            for content in (soil.wilting_point, soil.field_capacity, soil.saturation)
        ]
        wilting = self.layer_rows("wilting")[:] = self._limits[0]
        self.layer_rows("air_dry")[:] = wilting * AIR_DRY
        self._scale_limits()
        shares = initial_shares(self.site, bottoms, self.row("initial_water")).swapaxes(1, 2)
        self.layer_rows("water")[:] = self._possible(
            wilting + shares * (self.layer_rows("capacity") - wilting)
        )

    def _scale_limits(self) -> None:
        """Scaling the available water leaves the air space as it is."""
        wilting, capacity, saturation = self._limits
        extra = (self.row("available_water_scale")[:, np.newaxis] - 1) * (capacity - wilting)
        self.layer_rows("capacity")[:] = capacity + extra
        self.layer_rows("saturation")[:] = saturation + extra

    def _possible(self, water: Array) -> Array:
        return np.minimum(np.maximum(water, self.layer_rows("air_dry")), self.layer_rows("saturation"))

    def layer_rows(self, name: str) -> Array:
        """The (block, layer, lane) view of one field."""
        return self.arrays["soil"][:, :, self.Layer.rows[name]]

    def root_zone(self) -> Array:
        """(block, lane) depth in mm to which `soil_water` is a mean. Override it if `root_depth` is not in mm."""
        return self.row("root_depth")

    def _weights(self, layer: int | None) -> Array:
        """(block, layer, lane) shares of the layers that make up one layer, or the root zone."""
        top, thickness = self.layer_rows("top"), self.layer_rows("thickness")
        if layer is not None:
            return (top == top[:, layer, np.newaxis]).astype(self.dtype)
        return np.clip((np.maximum(self.root_zone(), 1.0)[:, np.newaxis] - top) / thickness, 0, 1)

    def _content(self, weights: Array) -> Array:
        water, depth = ((self.layer_rows(name) * weights).cumsum(axis=1) for name in ("water", "thickness"))
        return water[:, -1] / depth[:, -1]  # `sum` would add in an order that depends on the shape

    def read(self, name: str) -> Array:
        base, layer = split_layer(name)
        if base != "soil_water" or "soil" not in self.arrays:
            return super().read(name)
        if layer is None:
            return self.unblocked(self._content(self._weights(None)))
        return self.unblocked(self.layer_rows("water")[:, layer] / self.layer_rows("thickness")[:, layer])

    def write(self, name: str, values: Array) -> None:
        base, layer = split_layer(name)
        if base == "soil_water" and "soil" in self.arrays:
            weights, water = self._weights(layer), self.layer_rows("water")
            change = (self.blocked(values) - self._content(weights))[:, np.newaxis]
            moved = self._possible(water + change * self.layer_rows("thickness"))
            np.copyto(water, moved, where=(weights > 0) & ~np.isnan(change))
            return
        super().write(name, values)
        if name == "available_water_scale" and "soil" in self.arrays:
            self._scale_limits()
            self.layer_rows("water")[:] = self._possible(self.layer_rows("water"))
