"""Weighted means over members, for 16 pixels at a time. Sums run in the members' order, so they are exact repeats."""

import numpy as np

from rasterda.lanes import (
    WIDTH,
    Lanes,
    aligned,
    any_of,
    decay,
    element,
    equation,
    lanes,
    load,
    maximum,
    sqrt,
    store,
    where,
)
from rasterda.site import Array

NEGLIGIBLE = 12.0  # a member whose log weight is this far below the best counts as 0
GROUP = 3  # outputs whose sums fit in AVX2's registers together


def centred(outputs: Array) -> tuple[Array, Array]:
    """(output, member) values as their means, and a row a member of each deviation and its square in turn."""
    centre = outputs.mean(axis=1, dtype=np.float64).astype(np.float32)
    powers = np.zeros((outputs.shape[1], len(outputs) + GROUP, 2), np.float32)  # the last group may overhang
    deviations = powers[:, : len(outputs), 0] = outputs.T - centre
    powers[:, : len(outputs), 1] = deviations**2
    return centre, powers.reshape(len(powers), -1)


@equation
def weight(excess: Lanes) -> Lanes:
    """From a cost above the best member's."""
    return where(excess < NEGLIGIBLE, decay(excess), 0.0)


@equation
def gather_weighty(weights: Array, weighty: Array) -> tuple[int, Lanes, Lanes]:
    """List the members that any of the pixels weighs: their count, the sum of weights, and of their squares."""
    count, total, squares = 0, lanes(0.0), lanes(0.0)
    for member in range(len(weights)):
        w = load(weights, member, 0)
        weighty[count] = member
        count += any_of(w > 0)
        total += w
        squares += w * w
    return count, total, squares


@equation
def _add(sums: tuple[Lanes, Lanes], w: Lanes, powers: Array, member: int, row: int) -> tuple[Lanes, Lanes]:
    return sums[0] + w * element(powers, member, 2 * row), sums[1] + w * element(powers, member, 2 * row + 1)


@equation
def weigh(
    weights: Array,
    weighty: Array,
    total: Lanes,
    outputs: tuple[Array, Array],
    rows: tuple[int, int],
    results: tuple[Array, Array],
    pixel: int,
) -> None:
    """The mean and sd of a range of `centred` outputs, into the columns from `pixel` of `results`."""
    centre, x = outputs
    mean, sd = results
    share = 1.0 / total
    for row in range(rows[0], rows[1], GROUP):
        a = b = c = (lanes(0.0), lanes(0.0))
        for index in range(len(weighty)):
            m = weighty[index]
            w = load(weights, m, 0)
            a, b = _add(a, w, x, m, row), _add(b, w, x, m, row + 1)
            c = _add(c, w, x, m, row + 2)
        sums = (a, b, c)
        for k in range(min(GROUP, rows[1] - row)):
            shift = sums[k][0] * share
            store(mean, row + k, pixel, centre[row + k] + shift)
            store(sd, row + k, pixel, sqrt(maximum(0.0, sums[k][1] * share - shift * shift)))


def lane_rows(rows: int, values: int = 1) -> Array:
    return aligned((rows, values * WIDTH), np.float32)
