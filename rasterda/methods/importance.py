"""Importance sampling: one ensemble a cell, weighed at each pixel on all dates together.

A residual over its sd is a white part plus a part that persists (first-order autoregressive in time). A scalar
Kalman filter along the dates turns residuals into innovations, which are scored by Student's t so that a missed
cloud costs little. Its gains depend on a pixel's gaps but not on the member.
"""

from collections.abc import Sequence

import numpy as np
from pydantic import Field

from rasterda.lanes import (
    WIDTH,
    Lanes,
    any_of,
    clip,
    element,
    equation,
    exp,
    kernel,
    lanes,
    load,
    log,
    minimum,
    sqrt,
    store,
    where,
)
from rasterda.methods.base import Errors, Estimates, Method, Observations, Size, error_of, padded
from rasterda.methods.members import Members, Probe
from rasterda.methods.rescaling import MASSES, rescale
from rasterda.methods.weights import centred, gather_weighty, lane_rows, weigh, weight
from rasterda.site import Array

OUTLIER = 2.5  # an innovation says no more about the persistent error than one of this many sd
FACTORS_A_LOG = 10  # terms of the likelihood that are multiplied before one logarithm is taken
TEMPERING_STEPS, MOST_STEPS = 2, 6  # the further ones only rescue weights that are still far too few
VALUE, SCALE, MEMORY, GAIN = (WIDTH * term for term in range(4))
EXPECTED, PRODUCT = 0, WIDTH
MEMBERS_AT_ONCE = 64  # whose running values stay in the nearest cache


@equation
def _prepare(
    y: Array, sd: Array, dates: Array, pixel: int, persistent: float, freedom: float, terms: Array
) -> None:
    """The terms of each date that all members share, in units in which an innovation is t/√ν.

    The expected persistent error passes a gap through MEMORY alone: there, VALUE, SCALE and GAIN are 0.
    """
    variance = lanes(persistent)  # of the persistent part, given the dates so far
    unit = 1.0 / sqrt((variance + (1.0 - persistent)) * freedom)
    for row in range(len(y)):
        value, error = load(y, row, pixel), load(sd, row, pixel)
        seen = value == value
        model_error = dates[row, 1] + dates[row, 2] * abs(value)
        scale = unit / sqrt(error * error + model_error * model_error)
        gain = where(seen, variance / (variance + (1.0 - persistent)), 0.0)
        kept = dates[row, 0] * dates[row, 0]
        variance = kept * variance * (1.0 - gain) + (1.0 - kept) * persistent
        next_unit = 1.0 / sqrt((variance + (1.0 - persistent)) * freedom)
        memory = dates[row, 0] * next_unit / unit
        store(terms, row, VALUE, where(seen, value * scale, 0.0))
        store(terms, row, SCALE, where(seen, scale, 0.0))
        store(terms, row, MEMORY, memory)
        store(terms, row, GAIN, memory * gain)
        unit = next_unit


@equation
def _score(h: Array, row: int, first: int, terms: Array, limit: Lanes, running: Array) -> None:
    """One more date for the members from `first`: their expected error at the next, and product of 1 + t²/ν."""
    value, scale = load(terms, row, VALUE), load(terms, row, SCALE)
    memory, gain, seen = load(terms, row, MEMORY), load(terms, row, GAIN), where(scale > 0, 1.0, 0.0)
    members = min(len(running), h.shape[1] - first)
    if not any_of(scale > 0):
        for k in range(members):
            store(running, k, EXPECTED, memory * load(running, k, EXPECTED))
        return
    for k in range(members):
        expected, product = load(running, k, EXPECTED), load(running, k, PRODUCT)
        innovation = value - element(h, row, first + k) * scale - seen * expected
        store(running, k, EXPECTED, memory * expected + gain * clip(innovation, -limit, limit))
        store(running, k, PRODUCT, product * (1.0 + innovation * innovation))


@equation
def _costs(h: Array, terms: Array, limit: Lanes, running: Array, costs: Array) -> Lanes:
    """Each member's sum of ln(1 + t²/ν), and the least."""
    best = lanes(1e30)
    for first in range(0, len(costs), len(running)):
        members = min(len(running), len(costs) - first)
        for k in range(members):
            store(running, k, EXPECTED, 0.0)
            store(running, k, PRODUCT, 1.0)
            store(costs, first + k, 0, 0.0)
        for start in range(0, len(terms), FACTORS_A_LOG):
            for row in range(start, min(start + FACTORS_A_LOG, len(terms))):
                _score(h, row, first, terms, limit, running)
            for k in range(members):
                store(costs, first + k, 0, load(costs, first + k, 0) + log(load(running, k, PRODUCT)))
                store(running, k, PRODUCT, 1.0)
        for k in range(members):
            best = minimum(load(costs, first + k, 0), best)
    return best


@equation
def _temper(costs: Array, best: Lanes, power: Lanes, least_effective: float, weights: Array) -> Lanes:
    """Set the weights. Where too few members would carry them, flatten the likelihood by a lower power; give it."""
    for step in range(MOST_STEPS + 1):
        total = squares = lanes(0.0)
        for member in range(len(costs)):
            w = weight(power * (load(costs, member, 0) - best))
            store(weights, member, 0, w)
            total += w
            squares += w * w
        share = total * total / (squares * least_effective)
        share = share if step < TEMPERING_STEPS else share * (1 / 0.7)
        if step == MOST_STEPS or not any_of(share < 1):
            break
        power = power * sqrt(minimum(share, 1.0))  # without a jump, which a map would show as speckle
    return power


@kernel
def _weigh_on_all_dates(
    y: Array,
    sd: Array,
    predicted: Array,
    dates: Array,
    settings: tuple[float, float, float],
    outputs: tuple[Array, Array],
    results: tuple[Array, Array],
    diagnostics: Array,
    scratch: tuple[Array, Array, Array, Array, Array],
) -> None:
    """A row of `dates` is the correlation with the next row, then the model's absolute and relative error."""
    persistent, freedom, least_effective = settings
    terms, running, costs, weights, weighty = scratch
    for pixel in range(0, y.shape[1], WIDTH):
        _prepare(y, sd, dates, pixel, persistent, freedom, terms)
        best = _costs(predicted, terms, OUTLIER / sqrt(freedom), running, costs)
        full = lanes(0.5 * (freedom + 1.0))
        store(diagnostics, 2, pixel, 1.0 - _temper(costs, best, full, least_effective, weights) / full)
        count, total, squares = gather_weighty(weights, weighty)
        weigh(weights, weighty[:count], total, outputs, (0, len(results[0])), results, pixel)
        seen = lanes(1e-6)
        for row in range(len(terms)):
            seen += where(load(terms, row, SCALE) > 0, 1.0, 0.0)
        cost = lanes(0.0)
        for member in weighty[:count]:
            cost += load(weights, member, 0) * load(costs, member, 0)
        store(diagnostics, 0, pixel, freedom * (exp(cost / (total * seen)) - 1.0))
        store(diagnostics, 1, pixel, total * total / squares)


class Importance(Method):
    """Weighs one shared ensemble at each pixel on all dates together. No state is changed."""

    name = "importance"
    reports_effective_members = True

    members: Size = 256
    model_error: Errors = Field("15%", description="how far the best member may stay from the truth")
    persistence: float = Field(0.3, ge=0, lt=1, description="share of the error variance that persists")
    memory_days: float = Field(30.0, gt=0, description="days in which that part falls to 1/e")
    degrees_of_freedom: float = Field(
        4.0, ge=1, le=1000, description="of Student's t; fewer forgive outliers more"
    )
    least_effective_members: float = Field(40.0, ge=1, description="fewer than this flattens the likelihood")

    def estimate(self, members: Members, observed: Observations, wanted: Sequence[Probe]) -> Estimates:
        observed, predicted, outputs = self.open_loop(members, observed, wanted)
        by_variable = np.argsort([probe.name for probe in observed.probes], kind="stable")
        if (np.diff(by_variable) < 0).any():
            observed, predicted = observed[by_variable], predicted[by_variable]
        dates = np.zeros((len(predicted), 3), np.float32)
        for row, (probe, following) in enumerate(zip(observed.probes, [*observed.probes[1:], None])):
            if following and following.name == probe.name:
                dates[row, 0] = np.exp((probe.day - following.day) / self.memory_days)
            dates[row, 1:] = error_of(self.model_error, probe.name) or 0.0
        # Where members differ much, as while they ripen, none will be close even to a value of 0.
        dates[:, 1] += dates[:, 2] * predicted.std(axis=1)

        asked = set(wanted)
        also = [
            row for row, probe in enumerate(observed.probes) if probe.name == "lai" and probe not in asked
        ]
        probes = [*wanted, *(observed.probes[row] for row in also)]
        outputs = np.concatenate([outputs, predicted[also]])

        y, sd = padded(observed.values), padded(observed.sd)
        mean, spread = np.empty((2, len(probes), y.shape[1]), np.float32)
        diagnostics = np.empty((3, y.shape[1]), np.float32)
        size = len(members)
        settings = self.persistence, self.degrees_of_freedom, min(self.least_effective_members, size / 4)
        terms, running = lane_rows(len(y), 4), lane_rows(MEMBERS_AT_ONCE, 2)
        scratch = terms, running, lane_rows(size), lane_rows(size), np.empty(size, np.uintp)
        _weigh_on_all_dates(
            y,
            sd,
            np.ascontiguousarray(predicted),
            dates,
            settings,
            centred(outputs),
            (mean, spread),
            diagnostics,
            scratch,
        )
        # Masses that were themselves observed are not to be overruled by the canopy.
        if not any(probe.name in MASSES for probe in observed.probes):
            rescale(y, observed.probes, diagnostics[2:], probes, (mean, spread))
        rows, real = slice(len(wanted)), slice(observed.pixels)
        return Estimates(mean[rows, real], spread[rows, real], observed.count(), *diagnostics[:2, real])
