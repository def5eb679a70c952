"""Root length by layer, and the water that it takes up."""

import numpy as np

from rasterda.lanes import Lanes, Stack, clip, decay, equation, maximum, minimum
from rasterda.models.soil.batch import LayeredBatch
from rasterda.models.soil.cascade import Layer
from rasterda.models.state import MM_PER_CM
from rasterda.site import Array
from rasterda.variables import split_layer

THINNING_DEPTH = 400.0  # mm over which new roots thin out by a factor e


class RootedLayer(Layer):
    density: Lanes  # cm of root in a cm³
    supply: Lanes  # mm that the roots could take today
    # What an endless root system would have below the layer's upper edge and within it, as shares.
    below: Lanes
    within: Lanes
    per_cm: Lanes  # 1 / thickness


@equation
def spread_roots(soil: Stack, depth: Lanes, length: Lanes, surviving: Lanes) -> None:
    """Keep a share of the old roots, and add a `length` in cm/cm² between the surface and `depth` in mm."""
    beyond = decay(depth * (1 / THINNING_DEPTH))
    endless = length / maximum(1.0 - beyond, 1e-6)
    for k in range(len(soil)):
        layer = soil[k]
        share = clip(layer.below - beyond, 0.0, layer.within)
        layer.density = layer.density * surviving + endless * share * layer.per_cm


@equation
def take_up(soil: Stack, supply: Lanes, demand: Lanes) -> Lanes:
    """Meet the demand from the layers in proportion to their supply, which sums to `supply`."""
    taken = minimum(demand, supply)
    share = taken / maximum(supply, 1e-20)
    for k in range(len(soil)):
        layer = soil[k]
        layer.water -= share * layer.supply
    return taken


class RootedBatch(LayeredBatch):
    """In potential production its soil stays at field capacity."""

    Layer = RootedLayer

    def fill_layers(self) -> None:
        super().fill_layers()
        edges = np.append(0.0, self.model.layers(self.site))[:, np.newaxis]
        below = np.exp(-MM_PER_CM * edges / THINNING_DEPTH)
        self.layer_rows("below")[:] = below[:-1]
        self.layer_rows("within")[:] = below[:-1] - below[1:]
        self.layer_rows("per_cm")[:] = 1 / np.diff(edges, axis=0)
        if not self.limited:
            self.layer_rows("water")[:] = self.layer_rows("capacity")

    def scale_roots(self, factor: Array) -> None:
        if "soil" in self.arrays:
            self.layer_rows("density")[:] *= self.blocked(np.nan_to_num(factor, nan=1.0))[:, np.newaxis]

    def write(self, name: str, values: Array) -> None:
        if self.limited or split_layer(name)[0] != "soil_water":
            super().write(name, values)
