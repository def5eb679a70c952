"""Shuffled complex evolution (SCE-UA; Duan et al. 1992), with the complexes evolved side by side."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from rasterda.site import Array

PATIENCE = 10  # shuffles over which the best cost must improve
SHRUNK = 1e-4  # of the bounds, as the population's geometric mean range


@dataclass(frozen=True)
class Minimum:
    point: Array
    cost: float
    shuffles: int
    evaluations: int
    reason: str  # for stopping


def minimise(
    cost: Callable[[Array], Array],
    bounds: Array,
    *,
    start: Array | None = None,
    complexes: int = 16,
    shuffles: int = 100,
    tolerance: float = 1e-4,
    seed: int = 0,
    progress: Callable[[int, float], None] | None = None,
) -> Minimum:
    """`cost` takes (point, dimension) and gives (point,); `bounds` is (dimension, 2)."""
    random, (low, high) = np.random.default_rng(seed), np.asarray(bounds, float).T
    size, evaluations = 2 * len(low) + 1, 0

    def evaluate(points: Array) -> Array:
        nonlocal evaluations
        evaluations += len(points)
        costs = np.asarray(cost(points), float)
        return np.where(np.isfinite(costs), costs, np.inf)

    points = random.uniform(low, high, (complexes * size, len(low)))
    if start is not None:
        points[0] = np.clip(start, low, high)
    costs = evaluate(points)
    history, reason = [costs.min()], "the limit on shuffles was reached"
    for shuffle in range(1, shuffles + 1):
        dealt = costs.argsort().reshape(size, complexes).T  # like cards, so each complex is in order
        points, costs = points[dealt], costs[dealt]
        for _ in range(size):
            points, costs = _evolve(points, costs, evaluate, (low, high), random)
        points, costs = points.reshape(-1, len(low)), costs.ravel()
        history.append(costs.min())
        if progress:
            progress(shuffle, history[-1])
        if np.exp(np.log(np.maximum(np.ptp(points, axis=0) / (high - low), 1e-300)).mean()) < SHRUNK:
            reason = "the population has shrunk to a point"
            break
        # The median as well: an early lucky point may stay the best while the rest are still searching.
        settled = np.median(costs) - history[-1] <= 10 * tolerance * abs(history[-1])
        if (
            shuffle >= PATIENCE
            and settled
            and history[-PATIENCE - 1] - history[-1] <= tolerance * abs(history[-1])
        ):
            reason = "the cost has stopped falling"
            break
    return Minimum(points[costs.argmin()], float(costs.min()), len(history) - 1, evaluations, reason)


def _evolve(
    points: Array,
    costs: Array,
    evaluate: Callable[[Array], Array],
    bounds: tuple[Array, Array],
    random: np.random.Generator,
) -> tuple[Array, Array]:
    """One simplex step in each complex. Its three candidates run together; the original tries them in turn."""
    complexes, size, dimensions = points.shape
    each = np.arange(complexes)
    # Parents are drawn without replacement, with triangular odds that favour the best.
    odds = np.log(size - np.arange(size)) + random.gumbel(size=(complexes, size))
    parents = np.sort((-odds).argsort(axis=1)[:, : dimensions + 1], axis=1)
    worst = points[each, parents[:, -1]]
    centroid = points[each[:, None], parents[:, :-1]].mean(axis=1)

    reflected = 2 * centroid - worst
    outside = ((reflected < bounds[0]) | (reflected > bounds[1])).any(axis=1)
    mutated = random.uniform(points.min(axis=1), points.max(axis=1), (2, complexes, dimensions))
    candidates = np.stack(
        [np.where(outside[:, None], mutated[0], reflected), (centroid + worst) / 2, mutated[1]]
    )
    tried = evaluate(candidates.reshape(-1, dimensions)).reshape(3, complexes)
    better = tried < costs[each, parents[:, -1]]
    better[2] = True
    taken = better.argmax(axis=0)
    points[each, parents[:, -1]], costs[each, parents[:, -1]] = candidates[taken, each], tried[taken, each]
    order = costs.argsort(axis=1)
    return points[each[:, None], order], costs[each[:, None], order]
