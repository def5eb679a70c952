"""The loop of the methods that change each pixel's runs at each observation.

A batch holds each member for several pixels in a row. The lanes of a vector are then one member at 16 pixels,
which flower and ripen together, and sums over members need no shuffling.
"""

from abc import abstractmethod
from collections.abc import Iterable, Sequence
from itertools import groupby

import numpy as np

from rasterda.lanes import WIDTH, kernel, lanes, load, sqrt, store
from rasterda.methods.base import Estimates, Method, Observations, padded
from rasterda.methods.members import RUNS_A_BATCH, Members, Probe
from rasterda.models.contract import Batch, Model
from rasterda.site import Array


@kernel
def _moments(values: Array, moments: Array) -> None:
    members = len(values)
    for pixel in range(0, values.shape[1], WIDTH):
        first = load(values, 0, pixel)
        total = squares = lanes(0.0)
        for member in range(members):
            total += load(values, member, pixel) - first
        mean = first + total / members
        for member in range(members):
            deviation = load(values, member, pixel) - mean
            squares += deviation * deviation
        store(moments, 0, pixel, mean)
        store(moments, 1, pixel, sqrt(squares / (members - 1)))


def moments(runs: Batch, name: str, members: int) -> Array:
    """The mean and sd over members, as (2, pixel)."""
    values = runs.read(name).reshape(members, -1)
    wide = padded(values)
    result = np.empty((2, wide.shape[1]), np.float32)
    _moments(wide, result)
    return result[:, : values.shape[1]]


def in_writing_order(names: Iterable[str], model: Model) -> list[str]:
    """That of `model.states`, where a state comes before those that it would drag along."""
    rank = {name: position for position, name in enumerate(model.states)}
    return sorted(set(names), key=lambda name: (rank.get(name, len(rank)), name))


def pixels_a_batch(members: int) -> int:
    return max(1, RUNS_A_BATCH // (members * WIDTH)) * WIDTH


class Sequential(Method):
    runs_per_pixel = True

    @abstractmethod
    def analyse(self, runs: Batch, members: Members, today: Observations) -> Array:
        """Update the runs from one day's observations; give each pixel's sum of squared residuals over sd."""

    def estimate(self, members: Members, observed: Observations, wanted: Sequence[Probe]) -> Estimates:
        observed = self.open_loop(members, observed)[0]
        used = observed.count()
        seen = np.flatnonzero(~np.isnan(observed.values).all(axis=1))
        observed = observed[seen]
        estimates = np.empty((2, len(wanted), observed.pixels), np.float32)
        misfit = np.zeros(observed.pixels, np.float32)

        # Until the first observation, all pixels are one.
        first_day = observed.probes[0].day if len(seen) else members.site.days + 1
        shared = members.start()
        later = sum(probe.day < first_day for probe in wanted)
        for row, probe in enumerate(wanted[:later]):
            shared.advance(probe.day)
            estimates[:, row] = moments(shared, probe.name, len(members))
        if len(seen):
            shared.advance(first_day)
            step = pixels_a_batch(len(members))
            for start in range(0, observed.pixels, step):
                part = slice(start, start + step)
                here = Observations(observed.probes, observed.values[:, part], observed.sd[:, part])
                runs = shared.repeat(here.pixels) or members.start(here.pixels)
                misfit[part] = self._filter(runs, members, here, wanted[later:], estimates[:, later:, part])
        return Estimates(estimates[0], estimates[1], used, misfit / np.maximum(used, 1))

    def _filter(
        self, runs: Batch, members: Members, observed: Observations, wanted: Sequence[Probe], estimates: Array
    ) -> Array:
        misfit = np.zeros(observed.pixels, np.float32)
        seen = np.flatnonzero(~np.isnan(observed.values).all(axis=1))
        by_day = {
            day: list(rows) for day, rows in groupby(seen.tolist(), lambda row: observed.probes[row].day)
        }
        asked = {day: list(rows) for day, rows in groupby(range(len(wanted)), lambda row: wanted[row].day)}
        for day in sorted(by_day.keys() | asked.keys()):
            runs.advance(day)
            if day in by_day:
                misfit += self.analyse(runs, members, observed[np.array(by_day[day])])
            for row in asked.get(day, ()):
                estimates[:, row] = moments(runs, wanted[row].name, len(members))
        return misfit
