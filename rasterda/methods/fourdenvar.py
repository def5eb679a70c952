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
from rasterda.methods.base import Errors, Estimates, Method, Observations, Size, error_of
from rasterda.methods.members import Members, Probe
from rasterda.methods.sequential import pixels_a_batch
from rasterda.methods.variational import analyse, whiten
from rasterda.models.contract import Model
from rasterda.priors import Prior
from rasterda.site import Array, Site

FARTHEST = 6.0  # sd of its prior that a parameter may move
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
        """From (pixel, parameter, member) to (pixel, probe, member)."""
        pixels, _, size = scores.shape
        # One member's pixels lie side by side, since they flower and ripen together.
        probabilities = ndtr(scores.clip(-FARTHEST, FARTHEST).transpose(1, 2, 0)).reshape(len(self.prior), -1)
        varied = {}
        for (name, prior), row in zip(self.prior.items(), probabilities):
            declared = self.model.declared[name]
            varied[name] = quantile(prior, self.centre[name], row).clip(declared.low, declared.high)
        traced = replace(self, varied=varied, series=self.series[:size].repeat(pixels)).trace(probes)
        return np.ascontiguousarray(traced.reshape(len(probes), size, pixels).transpose(2, 0, 1), float)


class FourDEnVar(Method):
    """Fits each pixel's parameters to all its dates together, and runs the model again with them."""

    name = "4denvar"
    runs_per_pixel = True

    members: Size = 50
    iterations: int = Field(1, ge=1, le=10, description="analyses, each followed by a run of the members")
    model_error: Errors = Field("10%", description="how far the best run may stay from the truth")
    persistence: float = Field(0.0, ge=0, lt=1, description="share of the error variance that persists")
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
        observed, predicted = observed[seen], predicted[seen].astype(float)
        central = members.run(np.zeros((1, len(members.prior), 1)), observed.probes)[0, :, 0]
        y, sd, correlation = observed.values.T.astype(float), self._sd(observed), self._correlation(observed)
        shares = GROWING_TRUST ** np.arange(self.iterations)
        widenings = np.sqrt(shares.sum() / shares)  # in all, each observation counts once

        mean, spread = np.empty((2, len(wanted), observed.pixels), np.float32)
        misfit = np.empty(observed.pixels, np.float32)
        step = pixels_a_batch(len(members))
        for first in range(0, observed.pixels, step):
            part = slice(first, first + step)
            prior = np.zeros(len(members.prior)), members.scores(), central, predicted
            xb, x, hxb, h = (np.broadcast_to(each, (len(y[part]), *each.shape)) for each in prior)
            for widening in widenings:
                x, failed = _posterior((xb, x), (hxb, h), y[part], sd[part] * widening, correlation)
                last = widening == widenings[-1]
                traced = members.run(x, [*observed.probes, *(wanted if last else ())])
                traced[failed] = np.nan
                h, outputs = traced[:, : len(seen)], traced[:, len(seen) :]
                xb, hxb = x.mean(axis=-1), h.mean(axis=-1)
            mean[:, part], spread[:, part] = outputs.mean(axis=-1).T, outputs.std(axis=-1, ddof=1).T
            squares = np.nan_to_num(((y[part] - hxb) / sd[part]) ** 2).clip(max=1e30)
            misfit[part] = (
                squares.cumsum(axis=1)[:, -1] if len(seen) else 0
            )  # in order, so gaps change no bit
        used = observed.count()
        return Estimates(mean, spread, used, misfit / np.maximum(used, 1))

    def _sd(self, observed: Observations) -> Array:
        """(pixel, observation), with the model's error."""
        errors = [error_of(self.model_error, probe.name) or (0.0, 0.0) for probe in observed.probes]
        absolute, relative = np.reshape(errors, (-1, 2)).T
        return np.sqrt(observed.sd.T.astype(float) ** 2 + (absolute + relative * abs(observed.values.T)) ** 2)

    def _correlation(self, observed: Observations) -> Array | None:
        """Errors of one variable share a part that fades with time. Those of different variables share none."""
        if not self.persistence:
            return None
        days, names = (np.array([probe[field] for probe in observed.probes]) for field in range(2))
        fading = np.exp(-abs(days[:, np.newaxis] - days) / self.memory_days) * (names[:, np.newaxis] == names)
        return self.persistence * fading + (1 - self.persistence) * np.eye(len(days))


def _posterior(
    prior: tuple[Array, Array], runs: tuple[Array, Array], y: Array, sd: Array, correlation: Array | None
) -> tuple[Array, Array]:
    """Each pixel's posterior members, and where a run has failed. Pixels with as many dates form one stack."""
    (xb, x), (hxb, h) = prior, runs
    seen = ~np.isnan(y + sd)
    failed = (seen & ~np.isfinite(hxb + h.sum(axis=-1))).any(axis=1)
    counts = np.where(failed, 0, seen.sum(axis=1))
    posterior = x.copy()
    for count in np.unique(counts[counts > 0]):
        pixels = np.flatnonzero(counts == count)
        rows = np.nonzero(seen[pixels])[1].reshape(-1, count)
        own = pixels[:, np.newaxis], rows
        theirs = None if correlation is None else correlation[rows[:, :, np.newaxis], rows[:, np.newaxis]]
        Y, d = whiten(h[own], hxb[own], y[own], sd[own], theirs)
        posterior[pixels] = analyse(xb[pixels], posterior[pixels], Y, d)[1]
    return posterior, failed
