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
FACTORS_A_LOG = 6  # terms of the likelihood that are multiplied before one logarithm is taken
TEMPERING_STEPS = 2
VALUE, SCALE, PRECISION, GAIN, LIMIT = (WIDTH * term for term in range(5))


@equation
def _prepare(
    y: Array, sd: Array, dates: Array, pixel: int, persistent: float, freedom: float, terms: Array
) -> None:
    """The terms of each date that all members share. Those of a gap are 0."""
    variance = lanes(persistent)  # of the persistent part, given the dates so far
    for row in range(len(y)):
        value, error = load(y, row, pixel), load(sd, row, pixel)
        seen = value == value
        model_error = dates[row, 1] + dates[row, 2] * abs(value)
        scale = 1.0 / sqrt(error * error + model_error * model_error)
        innovation = variance + (1.0 - persistent)
        gain = where(seen, variance / innovation, 0.0)
        store(terms, row, VALUE, where(seen, value * scale, 0.0))
        store(terms, row, SCALE, where(seen, scale, 0.0))
        store(terms, row, PRECISION, where(seen, 1.0 / (innovation * freedom), 0.0))
        store(terms, row, GAIN, gain)
        store(terms, row, LIMIT, OUTLIER * sqrt(innovation))
        kept = dates[row, 0] * dates[row, 0]
        variance = kept * variance * (1.0 - gain) + (1.0 - kept) * persistent


@equation
def _score(
    so_far: tuple[Lanes, Lanes], h: float, terms: Array, row: int, memory: float
) -> tuple[Lanes, Lanes]:
    """One more date: the expected persistent error at the next, and the product of 1 + t²/ν."""
    expected, product = so_far
    innovation = load(terms, row, VALUE) - h * load(terms, row, SCALE) - expected
    limit = load(terms, row, LIMIT)
    expected = memory * (expected + load(terms, row, GAIN) * clip(innovation, -limit, limit))
    return expected, product * (1.0 + innovation * innovation * load(terms, row, PRECISION))


@equation
def _costs(h: Array, terms: Array, dates: Array, costs: Array) -> Lanes:
    """Each member's sum of ln(1 + t²/ν), and the least. Four at a time, since each is a chain of latencies."""
    best, last = lanes(1e30), len(costs) - 1
    for m in range(0, len(costs), 4):
        n, o, p = min(m + 1, last), min(m + 2, last), min(m + 3, last)
        a = b = c = d = (lanes(0.0), lanes(1.0))
        cost_a = cost_b = cost_c = cost_d = lanes(0.0)
        for first in range(0, len(terms), FACTORS_A_LOG):
            for row in range(np.uintp(first), np.uintp(min(first + FACTORS_A_LOG, len(terms)))):
                memory = dates[row, 0]
                a, b = _score(a, h[row, m], terms, row, memory), _score(b, h[row, n], terms, row, memory)
                c, d = _score(c, h[row, o], terms, row, memory), _score(d, h[row, p], terms, row, memory)
            cost_a, cost_b = cost_a + log(a[1]), cost_b + log(b[1])
            cost_c, cost_d = cost_c + log(c[1]), cost_d + log(d[1])
            a, b, c, d = (a[0], lanes(1.0)), (b[0], lanes(1.0)), (c[0], lanes(1.0)), (d[0], lanes(1.0))
        store(costs, m, 0, cost_a)
        store(costs, n, 0, cost_b)
        store(costs, o, 0, cost_c)
        store(costs, p, 0, cost_d)
        best = minimum(minimum(minimum(cost_a, cost_b), minimum(cost_c, cost_d)), best)
    return best


@equation
def _temper(costs: Array, best: Lanes, power: Lanes, least_effective: float, weights: Array) -> Lanes:
    """Set the weights. Where too few members would carry them, flatten the likelihood by a lower power; give it."""
    for step in range(TEMPERING_STEPS + 1):
        total = squares = lanes(0.0)
        for member in range(len(costs)):
            w = weight(power * (load(costs, member, 0) - best))
            store(weights, member, 0, w)
            total += w
            squares += w * w
        share = total * total / (squares * least_effective)
        if step == TEMPERING_STEPS or not any_of(share < 1):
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
    scratch: tuple[Array, Array, Array, Array],
) -> None:
    """A row of `dates` is the correlation with the next row, then the model's absolute and relative error."""
    persistent, freedom, least_effective = settings
    terms, costs, weights, weighty = scratch
    for pixel in range(0, y.shape[1], WIDTH):
        _prepare(y, sd, dates, pixel, persistent, freedom, terms)
        best = _costs(predicted, terms, dates, costs)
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

    members: Size = 512
    model_error: Errors = Field("15%", description="how far the best member may stay from the truth")
    persistence: float = Field(0.3, ge=0, lt=1, description="share of the error variance that persists")
    memory_days: float = Field(30.0, gt=0, description="days in which that part falls to 1/e")
    degrees_of_freedom: float = Field(
        4.0, ge=1, le=1000, description="of Student's t; fewer forgive outliers more"
    )
    least_effective_members: float = Field(64.0, ge=1, description="fewer than this flattens the likelihood")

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
        terms = np.empty((len(y), 5 * WIDTH), np.float32)
        scratch = terms, lane_rows(size), lane_rows(size), np.empty(size, np.uintp)
        _weigh_on_all_dates(
            y, sd, predicted, dates, settings, centred(outputs), (mean, spread), diagnostics, scratch
        )
        # Masses that were themselves observed are not to be overruled by the canopy.
        if not any(probe.name in MASSES for probe in observed.probes):
            rescale(y, observed.probes, diagnostics[2:], probes, (mean, spread))
        rows, real = slice(len(wanted)), slice(observed.pixels)
        return Estimates(mean[rows, real], spread[rows, real], observed.count(), *diagnostics[:2, real])
