"""Members from priors. One seed gives the same quasi-random design at every pixel."""

import functools
import itertools
import zlib
from collections.abc import Mapping

import numpy as np
from scipy.special import ndtr, ndtri

from rasterda.priors import Prior
from rasterda.site import Array

_REORDERINGS = 4


def _halton(dimensions: int, members: int, random: np.random.Generator) -> Array:
    """(dimension, member) points with scrambled digits. SciPy has them too, but takes a second to import."""
    primes = (n for n in itertools.count(2) if all(n % factor for factor in range(2, n)))
    points = np.zeros((dimensions, members))
    for row, base in zip(points, primes):
        index, place = np.arange(members), 1.0
        while place * members >= 1:
            place /= base
            index, digit = np.divmod(index, base)
            row += place * random.permutation(base)[digit]
    return points


@functools.lru_cache(maxsize=16)
def design(dimensions: int, members: int, seed: int) -> Array:
    """(dimension, member) quantiles: a Halton set, with one member in each stratum of each axis.

    Chance correlations, which a filter would take for real, are removed by reordering (Iman and Conover 1982).
    """

    def stratified(points: Array) -> Array:
        return (points.argsort(axis=1, kind="stable").argsort(axis=1) + 0.5) / members

    quantiles = stratified(_halton(dimensions, members, np.random.default_rng(seed)))
    for _ in range(_REORDERINGS if 1 < dimensions < members else 0):
        scores = ndtri(quantiles)
        variances, axes = np.linalg.eigh(scores @ scores.T)
        whitened = (axes / np.sqrt(variances + 1e-9)) @ axes.T @ scores
        quantiles = stratified(whitened.round(9))  # rounded, so that every machine breaks ties alike
    quantiles.flags.writeable = False
    return quantiles


def quantile(prior: Prior, value: float, probabilities: Array) -> Array:
    """The prior's inverse distribution function, for a parameter whose own value is `value`."""
    unit = value if prior.relative else 1.0
    low = -np.inf if prior.low is None else prior.low
    high = np.inf if prior.high is None else prior.high
    if prior.distribution == "uniform":
        return unit * (low + (high - low) * probabilities)

    mean = prior.mean if prior.mean is not None else 1.0 if prior.relative else value
    sd, logarithmic = prior.sd or 0.0, prior.distribution == "log-normal"
    if prior.low is not None or prior.high is not None:
        limits = np.array([low, high])
        distance = np.log(np.maximum(limits, 1e-300) / mean) if logarithmic else limits - mean
        below, above = ndtr(distance / sd)
        probabilities = below + (above - below) * probabilities
    deviation = sd * ndtri(probabilities)
    return unit * np.clip(mean * np.exp(deviation) if logarithmic else mean + deviation, low, high)


def draw(
    prior: Mapping[str, Prior], values: Mapping[str, float], members: int, seed: int
) -> dict[str, Array]:
    return {
        name: _drawn(prior[name], float(values[name]), axis, len(prior), members, seed).copy()
        for axis, name in enumerate(sorted(prior))
    }


@functools.lru_cache(maxsize=128)
def _drawn(prior: Prior, value: float, axis: int, dimensions: int, members: int, seed: int) -> Array:
    """Most parameters have the same centre in every cell."""
    return quantile(prior, value, design(dimensions, members, seed)[axis])


@functools.lru_cache(maxsize=4096)
def noise(members: int, seed: int, label: str) -> Array:
    """A normal deviate for each member, with mean 0 and sample variance 1 exactly. `label` says what for."""
    deviates = np.random.default_rng([seed, zlib.crc32(label.encode())]).standard_normal(members)
    deviates = ((deviates - deviates.mean()) / deviates.std(ddof=1)).astype(np.float32)
    deviates.flags.writeable = False
    return deviates
