"""What weights cannot do: reach a canopy that is thinner or lusher than most members.

Flattening a likelihood draws an estimate towards the prior, so that a failed crop would still get half a yield.
To the extent that it was flattened, leaf area is therefore scaled by the observed over the weighted LAI, and
masses by the light that those two intercept. Unflattened weights are Bayes' rule, and are left alone.
"""

from collections.abc import Sequence

import numpy as np

from rasterda.lanes import (
    WIDTH,
    Lanes,
    clip,
    decay,
    equation,
    kernel,
    lanes,
    load,
    maximum,
    minimum,
    power,
    store,
    where,
)
from rasterda.methods.members import Probe
from rasterda.site import Array

EXTINCTION = 0.5
STEADYING = 0.25  # added to both sums, so that a seedling's LAI or a date or two decide little
LEAST_TO_TRIM = 5  # from so many dates on, the highest and the lowest residual are left out
_AREAS = ("lai", "peak_lai")
MASSES = ("biomass", "grain_yield", "leaf_mass", "stem_mass", "spike_mass", "root_mass")


@equation
def _ratio(y: Array, mean: Array, rows: Array, pixel: int, as_light: bool) -> Lanes:
    count = expected = excess = lanes(0.0)
    least, most = lanes(1e30), lanes(-1e30)
    for pair in range(len(rows)):
        value, weighted = load(y, rows[pair, 0], pixel), load(mean, rows[pair, 1], pixel)
        seen = value == value
        value = where(seen, maximum(value, 0.0), 0.0)
        cover = 1.0 - decay(EXTINCTION * weighted)
        if as_light:
            value, weighted = 1.0 - decay(EXTINCTION * value), cover
        # A date counts by the crop's cover: green before and after its time is weeds or a field's margin.
        weighted, residual = cover * weighted, cover * (value - weighted)
        count = count + where(seen, 1.0, 0.0)
        expected = expected + where(seen, weighted, 0.0)
        excess = excess + where(seen, residual, 0.0)
        least = where(seen, minimum(least, residual), least)
        most = where(seen, maximum(most, residual), most)
    trimmed = (excess - least - most) * count / maximum(count - 2.0, 1.0)
    return clip(1.0 + where(count >= LEAST_TO_TRIM, trimmed, excess) / (expected + STEADYING), 0.02, 1.5)


@equation
def _scale(results: tuple[Array, Array], rows: Array, pixel: int, factor: Lanes) -> None:
    mean, sd = results
    for row in rows:
        store(mean, row, pixel, load(mean, row, pixel) * factor)
        store(sd, row, pixel, load(sd, row, pixel) * factor)


@kernel
def _rescale(
    y: Array, pairs: Array, flattened: Array, areas: Array, masses: Array, results: tuple[Array, Array]
) -> None:
    for pixel in range(0, y.shape[1], WIDTH):
        extent = load(flattened, 0, pixel)
        by_area = power(_ratio(y, results[0], pairs, pixel, False), extent)
        by_light = power(_ratio(y, results[0], pairs, pixel, True), extent)
        _scale(results, areas, pixel, where(extent > 0, by_area, 1.0))
        _scale(results, masses, pixel, where(extent > 0, by_light, 1.0))


def rescale(
    y: Array,
    observed: Sequence[Probe],
    flattened: Array,
    probes: Sequence[Probe],
    results: tuple[Array, Array],
) -> None:
    """Change the mean and sd of `probes`, which include every observed LAI. `flattened` is (1, pixel), 0 to 1."""
    row_of = {probe: row for row, probe in enumerate(probes)}
    pairs = [(row, row_of[probe]) for row, probe in enumerate(observed) if probe.name == "lai"]
    if pairs:
        areas, masses = (
            np.array([row for row, probe in enumerate(probes) if probe.name in names], np.intp)
            for names in (_AREAS, MASSES)
        )
        _rescale(y, np.array(pairs, np.intp), flattened, areas, masses, results)
