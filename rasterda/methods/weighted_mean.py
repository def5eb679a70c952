"""The weighted mean of Tewes et al. (2020), eqs. 1-3."""

from collections.abc import Sequence

import numpy as np

from rasterda.lanes import WIDTH, Mask, any_of, equation, kernel, lanes, load, minimum, store, where
from rasterda.methods.base import Estimates, Method, Observations, Stages, padded
from rasterda.methods.members import Members, Probe
from rasterda.methods.weights import centred, gather_weighty, lane_rows, weigh, weight
from rasterda.site import Array

FAR_OUTSIDE = 3.0  # sd beyond the most extreme member


@equation
def _add_costs(costs: Array, predicted: Array, y: Array, sd: Array, row: int, pixel: int) -> Mask:
    """Add one observation's negative log likelihood. True where it is far outside the ensemble."""
    value, error = load(y, row, pixel), load(sd, row, pixel)
    seen, scale = value == value, 1.0 / error
    lowest = highest = predicted[row, 0]
    for member in range(len(costs)):
        h = predicted[row, member]
        lowest, highest = min(lowest, h), max(highest, h)
        residual = (value - h) * scale
        store(costs, member, 0, load(costs, member, 0) + where(seen, 0.5 * residual * residual, 0.0))
    return (value < lowest - FAR_OUTSIDE * error) | (value > highest + FAR_OUTSIDE * error)


@kernel
def _weigh_by_date(
    y: Array,
    sd: Array,
    predicted: Array,
    steps: Array,
    outputs: tuple[Array, Array],
    results: tuple[Array, Array],
    diagnostics: Array,
    scratch: tuple[Array, Array, Array],
) -> None:
    """Each step is a range of observations of one date, then the range of outputs that those weights serve."""
    costs, weights, weighty = scratch
    for pixel in range(0, y.shape[1], WIDTH):
        for member in range(len(weights)):
            store(weights, member, 0, 1.0)
        misfit = effective = lanes(0.0)
        for step in range(len(steps)):
            seen = outside = lanes(0.0) > 0
            for row in range(steps[step, 0], steps[step, 1]):
                seen |= load(y, row, pixel) == load(y, row, pixel)
            if any_of(seen):
                for member in range(len(costs)):
                    store(costs, member, 0, 0.0)
                for row in range(steps[step, 0], steps[step, 1]):
                    outside |= _add_costs(costs, predicted, y, sd, row, pixel)
                best = load(costs, 0, 0)
                for member in range(len(costs)):
                    best = minimum(best, load(costs, member, 0))
                misfit += 2.0 * best
                for member in range(len(costs)):
                    excess = load(costs, member, 0) - best
                    new = where(outside & (excess > 0), 0.0, weight(excess))
                    store(weights, member, 0, where(seen, new, load(weights, member, 0)))
            count, total, squares = gather_weighty(weights, weighty)
            weigh(weights, weighty[:count], total, outputs, (steps[step, 2], steps[step, 3]), results, pixel)
            effective = total * total / squares
        store(diagnostics, 0, pixel, misfit)
        store(diagnostics, 1, pixel, effective)


class WeightedMean(Method):
    """Each date's likelihoods weigh the members until the next date. No state is changed."""

    name = "weighted-mean"
    reports_effective_members = True
    until_stage: Stages = 1.0  # as published: the last date alone decides the yield

    def estimate(self, members: Members, observed: Observations, wanted: Sequence[Probe]) -> Estimates:
        observed, predicted, outputs = self.open_loop(members, observed, wanted)
        days = np.array([probe.day for probe in observed.probes], int)
        edges = np.concatenate([[-1], np.unique(days), [np.iinfo(np.int32).max]])
        rows, output_rows = np.searchsorted(days, edges), np.searchsorted([p.day for p in wanted], edges)
        steps = np.column_stack([rows[:-1], rows[1:], output_rows[:-1], output_rows[1:]])

        y, sd = padded(observed.values), padded(observed.sd)
        mean, spread = np.empty((2, len(wanted), y.shape[1]), np.float32)
        diagnostics = np.empty((2, y.shape[1]), np.float32)
        scratch = lane_rows(len(members)), lane_rows(len(members)), np.empty(len(members), np.uintp)
        _weigh_by_date(y, sd, predicted, steps, centred(outputs), (mean, spread), diagnostics, scratch)
        used, real = observed.count(), slice(observed.pixels)
        misfit, effective = diagnostics[:, real]
        return Estimates(mean[:, real], spread[:, real], used, misfit / np.maximum(used, 1), effective)
