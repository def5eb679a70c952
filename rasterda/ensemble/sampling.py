"""Members from priors. One seed gives the same quasi-random design at every pixel."""

import functools
import zlib
from collections.abc import Mapping

import numpy as np
from scipy.special import ndtr, ndtri

from rasterda.priors import Prior
from rasterda.site import Array


@functools.lru_cache(maxsize=16)
def design(dimensions: int, members: int, seed: int) -> Array:
    """(dimension, member) quantiles: a scrambled Sobol' set, with one member in each stratum of each axis."""
    from scipy.stats import qmc  # slow to import

    points = qmc.Sobol(dimensions, seed=seed).random_base2((members - 1).bit_length())[:members]
    quantiles = (points.T.argsort(axis=1).argsort(axis=1) + 0.5) / members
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
    if not prior:
        return {}
    probabilities = design(len(prior), members, seed)
    return {name: quantile(prior[name], values[name], row) for name, row in zip(sorted(prior), probabilities)}


@functools.lru_cache(maxsize=4096)
def noise(members: int, seed: int, label: str) -> Array:
    """A normal deviate for each member, with mean 0 and sample variance 1 exactly. `label` says what for."""
    deviates = np.random.default_rng([seed, zlib.crc32(label.encode())]).standard_normal(members)
    deviates = ((deviates - deviates.mean()) / deviates.std(ddof=1)).astype(np.float32)
    deviates.flags.writeable = False
    return deviates
