"""4D-En-Var: each pixel's parameters from its whole season at once (LAVENDAR; Pinnington et al. 2020).

The control variables are the parameters' normal scores under their priors. For normal priors that is the paper's
method exactly; other priors keep their shape and their bounds.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
from pydantic import Field
from scipy.special import ndtr, ndtri

from rasterda.ensemble.sampling import quantile
from rasterda.methods.base import Errors, Estimates, Method, Observations, error_of
from rasterda.methods.members import Members, Probe
from rasterda.methods.sequential import pixels_a_batch
from rasterda.methods.variational import analyse
from rasterda.models.contract import Model
from rasterda.priors import Prior
from rasterda.site import Array, Site

FARTHEST = 6.0  # sd of its prior that a parameter may move
MOST_MEMBERS = 1000  # the analysis needs memory for their square
GROWING_TRUST = 4.0  # each iteration weighs the observations this much more than the last


@dataclass(frozen=True)
class ScoredMembers(Members):
    """Members that remember their prior, so that others can be made from normal scores."""

    prior: Mapping[str, Prior]

    def scores(self) -> Array:
        """(parameter, member). There is one member in each stratum of a prior, so its rank tells its score."""
        ranks = np.array([self.varied[name].argsort(kind="stable").argsort() for name in self.prior])
        return ndtri((ranks + 0.5) / len(self))

    def run(self, scores: Array, probes: Sequence[Probe]) -> Array:
        """From (parameter, member, pixel) to (probe, member, pixel)."""
        _, size, pixels = scores.shape
        probabilities = ndtr(np.nan_to_num(scores).clip(-FARTHEST, FARTHEST).astype(float))
        varied = {}
        for (name, prior), rows in zip(self.prior.items(), probabilities):
            declared = self.model.declared[name]
            varied[name] = quantile(prior, self.centre[name], rows.ravel()).clip(declared.low, declared.high)
        runs = replace(self, varied=varied, series=self.series.repeat(pixels))
        traced = runs.trace(probes).reshape(len(probes), size, pixels)
        traced[..., np.isnan(scores).any(axis=(0, 1))] = np.nan  # an earlier run of that pixel has failed
        return traced


def _sum(values: Array) -> Array:
    """Over the last axis but one, in order: NumPy's own sum rounds differently for a single pixel."""
    total = np.zeros((*values.shape[:-2], values.shape[-1]))
    for each in np.moveaxis(values, -2, 0):
        total += each
    return total


def _mean(members: Array) -> Array:
    return _sum(members) / members.shape[-2]


class FourDEnVar(Method):
    """Fits each pixel's parameters to all its dates together, and runs the model again with them."""

    name = "4denvar"
    runs_per_pixel = True

    members: int = Field(50, ge=2, le=MOST_MEMBERS, description="size of the ensemble")
    iterations: int = Field(2, ge=1, le=10, description="analyses, each followed by a run of the members")
    model_error: Errors = Field("10%", description="how far the best run may stay from the truth")
    persistence: float = Field(0.5, ge=0, lt=1, description="share of the error variance that persists")
    memory_days: float = Field(30.0, gt=0, description="days in which that part falls to 1/e")

    def faults(self, model: Model, prior: Mapping[str, Prior], observed: Sequence[str]) -> Iterator[str]:
        yield from super().faults(model, prior, observed)
        if not prior:
            yield "It estimates the parameters that the prior varies, and this one varies none. Set `prior`."
        elif self.members <= len(prior):
            yield f"`members` must be more than the prior's {len(prior)} parameters, not {self.members}."

    def draw(self, model: Model, site: Site, prior: Mapping[str, Prior]) -> ScoredMembers:
        return ScoredMembers(**vars(super().draw(model, site, prior)), prior=dict(sorted(prior.items())))

    def estimate(self, members: Members, observed: Observations, wanted: Sequence[Probe]) -> Estimates:
        if not isinstance(members, ScoredMembers):
            raise TypeError("4denvar needs the members of its own `draw`")
        observed, predicted, _ = self.open_loop(members, observed)
        seen = np.flatnonzero(~np.isnan(observed.values).all(axis=1))
        seen = seen[np.argsort([observed.probes[row].name for row in seen.tolist()], kind="stable")]
        observed = observed[seen]
        scores = members.scores()[..., np.newaxis]
        background = np.zeros_like(scores)  # once for each member, as their weather may differ
        prior = background[:, 0], scores
        prior_runs = _mean(members.run(background, observed.probes)), predicted[seen, :, np.newaxis]
        shares = GROWING_TRUST ** np.arange(self.iterations)
        widenings = np.sqrt(shares.sum() / shares)  # in all, each observation counts once

        mean, spread = np.empty((2, len(wanted), observed.pixels), np.float32)
        misfit = np.empty(observed.pixels, np.float32)
        step = pixels_a_batch(len(members))
        for first in range(0, observed.pixels, step):
            part = slice(first, first + step)
            y = observed.values[:, part]
            sd, memory = self._sd(observed.probes, y, observed.sd[:, part]), self._memory(observed.probes, y)
            ensemble, runs = prior, prior_runs
            for widening in widenings:
                x = analyse(ensemble, runs, y, sd * widening, self.persistence, memory)[1]
                traced = members.run(x, [*observed.probes, *(wanted if widening == widenings[-1] else ())])
                h, outputs = traced[: len(y)], traced[len(y) :]
                ensemble, runs = (_mean(x), x), (_mean(h), h)
            mean[:, part] = centre = _mean(outputs)
            spread[:, part] = np.sqrt(_sum((outputs - centre[:, np.newaxis]) ** 2) / (len(members) - 1))
            misfit[part] = _sum(np.nan_to_num(((y - runs[0]) / sd) ** 2).clip(max=1e30))
        used = observed.count()
        return Estimates(mean, spread, used, misfit / np.maximum(used, 1))

    def _sd(self, probes: Sequence[Probe], y: Array, sd: Array) -> Array:
        """With the model's error."""
        errors = np.reshape(
            [error_of(self.model_error, probe.name) or (0.0, 0.0) for probe in probes], (-1, 2)
        )
        return np.sqrt(sd.astype(float) ** 2 + (errors[:, :1] + errors[:, 1:] * abs(y)) ** 2)

    def _memory(self, probes: Sequence[Probe], y: Array) -> Array:
        """The persistent error's correlation with the pixel's last observation of the same variable."""
        elapsed, last = np.empty(y.shape), np.empty(y.shape[1])
        for row, probe in enumerate(probes):
            if not row or probe.name != probes[row - 1].name:
                last.fill(-np.inf)
            elapsed[row] = probe.day - last
            last[~np.isnan(y[row])] = probe.day
        return np.exp(-elapsed / self.memory_days)
