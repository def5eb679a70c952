"""The two baselines, which use no observation."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from pydantic import Field

from rasterda.methods.base import MOST_MEMBERS, Estimates, Method, Observations
from rasterda.methods.members import Members, Probe
from rasterda.site import Array


def _everywhere(mean: Array, sd: Array, observed: Observations) -> Estimates:
    shape = (len(mean), observed.pixels)
    return Estimates(
        np.broadcast_to(mean[:, None], shape), np.broadcast_to(sd[:, None], shape), observed.count()
    )


class EnsembleMean(Method):
    """The mean of the prior ensemble."""

    name = "ensemble-mean"

    def estimate(self, members: Members, observed: Observations, wanted: Sequence[Probe]) -> Estimates:
        observed, _, outputs = self.open_loop(members, observed, wanted)
        return _everywhere(outputs.mean(axis=1), outputs.std(axis=1, ddof=1), observed)


class Standard(Method):
    """One run with the crop's parameters as they are. Its sd is its distance from the prior's members."""

    name = "standard"
    members: int = Field(64, ge=1, le=MOST_MEMBERS, description="size of the ensemble that gives the sd")

    def estimate(self, members: Members, observed: Observations, wanted: Sequence[Probe]) -> Estimates:
        observed, _, outputs = self.open_loop(members, observed, wanted)
        every_weather = np.arange(len(members.site.weather.tmin))
        alone = replace(members, centre=members.model.centre(members.site), varied={}, series=every_weather)
        standard = alone.trace(wanted).mean(axis=1)
        return _everywhere(standard, np.sqrt(((outputs - standard[:, None]) ** 2).mean(axis=1)), observed)
