"""The ensemble of one cell, as every method sees it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple, Self

import numpy as np

from rasterda.ensemble.sampling import draw
from rasterda.models.contract import Batch, Model
from rasterda.priors import Prior
from rasterda.site import Array, Site

RUNS_A_BATCH = 16384  # enough to outweigh Python's share, few enough for the cache


class Probe(NamedTuple):
    """A variable or parameter at the start of a day of the site. Day `site.days` is the season's end."""

    day: int
    name: str


@dataclass(frozen=True)
class Members:
    model: Model
    site: Site
    centre: Mapping[str, float]  # every parameter
    varied: Mapping[str, Array]  # those that differ between members
    series: Array  # each member's weather

    @classmethod
    def drawn(cls, model: Model, site: Site, prior: Mapping[str, Prior], size: int, seed: int) -> Self:
        centre = model.centre(site, list(prior))
        varied = {
            name: values.clip(model.declared[name].low, model.declared[name].high)
            for name, values in draw(prior, centre, size, seed).items()
        }
        return cls(model, site, centre, varied, np.arange(size) * len(site.weather.tmin) // size)

    def __len__(self) -> int:
        return len(self.series)

    def start(self, copies: int = 1) -> Batch:
        """A batch at day 0 with each member `copies` times in a row."""
        parameters: dict[str, Any] = {name: values.repeat(copies) for name, values in self.varied.items()}
        return self.model.start(self.site, {**self.centre, **parameters}, self.series.repeat(copies))

    def trace(self, probes: Sequence[Probe]) -> Array:
        """(probe, member) values of a run with no updates."""
        runs = self.start()
        read: dict[Probe, Array] = {}
        for probe in sorted(set(probes)):
            runs.advance(probe.day)
            read[probe] = runs.read(probe.name)
        return np.array([read[probe] for probe in probes], np.float32).reshape(len(probes), len(self))


def trace_runs(
    model: Model,
    site: Site,
    centre: Mapping[str, float],
    varied: Mapping[str, Array],
    probes: Sequence[Probe],
) -> Array:
    """(probe, run) values of any number of runs with given parameters, a batch at a time."""
    runs, parts = max(map(len, varied.values()), default=1), []
    for start in range(0, runs, RUNS_A_BATCH):
        some = {name: values[start : start + RUNS_A_BATCH] for name, values in varied.items()}
        parts.append(
            Members(model, site, centre, some, np.zeros(min(RUNS_A_BATCH, runs - start), int)).trace(probes)
        )
    return np.concatenate(parts, axis=1)
