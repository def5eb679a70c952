"""Direct insertion: the observation replaces the state."""

from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from rasterda.methods.base import Observations, Size
from rasterda.methods.members import Members
from rasterda.methods.sequential import Sequential, in_writing_order, moments
from rasterda.models.contract import Batch, Model
from rasterda.priors import Prior
from rasterda.site import Array
from rasterda.variables import split_layer


class Insertion(Sequential):
    """Sets the observed states of every member to the observed values, as if those had no error."""

    name = "insertion"
    members: Size = 16

    def faults(self, model: Model, prior: Mapping[str, Prior], observed: Sequence[str]) -> Iterator[str]:
        yield from super().faults(model, prior, observed)
        for name in observed:
            if name not in model.states and split_layer(name)[0] not in model.layered:
                yield f"{model.name} cannot set '{name}'. Leave it out, or use the enkf method."

    def analyse(self, runs: Batch, members: Members, today: Observations) -> Array:
        misfit = np.zeros(today.pixels, np.float32)
        names = [probe.name for probe in today.probes]
        for name, values, sd in zip(names, today.values, today.sd):
            mean, spread = moments(runs, name, len(members))
            misfit += np.nan_to_num((values - mean) ** 2 / (spread**2 + sd**2))
        for name in in_writing_order(names, members.model):
            for values in today.values[np.equal(names, name)]:
                runs.write(name, np.tile(values, len(members)))
        return misfit
