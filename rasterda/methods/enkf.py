"""The ensemble Kalman filter with perturbed observations (Evensen 1994; Burgers et al. 1998).

A day's observations have independent errors, so they are taken one after the other, which needs no matrix
inverse and in expectation equals taking them together.
"""

from collections.abc import Iterator, Mapping, Sequence
from typing import Literal

import numpy as np
from pydantic import Field, field_validator

from rasterda.ensemble.sampling import noise
from rasterda.lanes import WIDTH, Lanes, any_of, equation, kernel, lanes, load, store, where
from rasterda.methods.base import Errors, Observations, Size, check_names, error_of, padded
from rasterda.methods.members import Members
from rasterda.methods.sequential import Sequential, in_writing_order
from rasterda.models.contract import Batch, Model
from rasterda.priors import Prior
from rasterda.site import Array
from rasterda.variables import split_layer

# With fewer, much of a parameter's covariance with the observation is chance, and its update is damped in
# proportion. Parameters that the user lists get the full update.
MEMBERS_A_PARAMETER = 10
_ON_LAI: Errors = {"lai": "10%"}


@equation
def _mean(x: Array, first: int, members: int, pixel: int) -> Lanes:
    total = lanes(0.0)
    for member in range(members):
        total += load(x, first + member, pixel)
    return total / members


@equation
def _spread_forecast(
    x: Array, first: int, pixel: int, error: Array, deviates: Array, widening: float
) -> None:
    """Inflate one variable's deviations, and add the model's error: absolute, and relative to the mean."""
    mean = _mean(x, first, len(deviates), pixel)
    sd = error[0] + error[1] * abs(mean)
    for member in range(len(deviates)):
        inflated = mean + widening * (load(x, first + member, pixel) - mean)
        store(x, first + member, pixel, inflated + sd * deviates[member])


@kernel
def _analyse(
    x: Array,
    y: Array,
    sd: Array,
    observed_rows: Array,
    deviates: Array,
    damping: Array,
    forecast: tuple[Array, Array, float],
    scratch: Array,
    misfit: Array,
) -> None:
    """`x` is (variable x member, pixel), and becomes NaN where a pixel has no observation."""
    members = deviates.shape[1]
    model_errors, model_deviates, widening = forecast
    for pixel in range(0, x.shape[1], WIDTH):
        for variable in range(len(model_errors)):
            if widening != 1 or model_errors[variable, 0] > 0 or model_errors[variable, 1] > 0:
                error = model_errors[variable]
                _spread_forecast(x, variable * members, pixel, error, model_deviates[variable], widening)
        updated, squares = lanes(0.0) > 0, lanes(0.0)
        for row in range(len(y)):
            value, error_sd, first = load(y, row, pixel), load(sd, row, pixel), observed_rows[row] * members
            seen = value == value
            updated |= seen
            mean, variance = _mean(x, first, members, pixel), lanes(0.0)
            for member in range(members):
                h = load(x, first + member, pixel)
                store(scratch, member, 0, h - mean)
                store(scratch, member, WIDTH, where(seen, value + error_sd * deviates[row, member] - h, 0.0))
                variance += (h - mean) * (h - mean)
            total = variance / (members - 1) + error_sd * error_sd  # H P H' + R
            squares += where(seen, (value - mean) * (value - mean) / total, 0.0)
            for start in range(0, len(x), members):
                offset, covariance = load(x, start, pixel), lanes(0.0)
                for member in range(members):
                    covariance += (load(x, start + member, pixel) - offset) * load(scratch, member, 0)
                gain = where(seen, damping[start // members] * covariance / (total * (members - 1)), 0.0)
                for member in range(members):
                    moved = load(x, start + member, pixel) + gain * load(scratch, member, WIDTH)
                    store(x, start + member, pixel, moved)
        if any_of(~updated):
            for row in range(len(x)):
                store(x, row, pixel, where(updated, load(x, row, pixel), np.nan))
        store(misfit, 0, pixel, squares)


def _layer_names(name: str, members: Members) -> list[str]:
    """A layered state without a number stands for all its layers."""
    if name not in members.model.layered:
        return [name]
    return [f"{name}_{layer + 1}" for layer in range(len(members.model.layers(members.site)))]


class EnKF(Sequential):
    """Updates states, and parameters with them, at each pixel and observation."""

    name = "enkf"

    members: Size = 50
    states: tuple[str, ...] | None = Field(None, description="to update; by default lai and those observed")
    parameters: tuple[str, ...] | Literal["prior"] = Field(
        "prior", description="to update; 'prior' is all varied"
    )
    model_error: Errors = Field(_ON_LAI, description="added to the states before each update")
    inflation: float = Field(1.0, ge=1, le=100, description="factor on the forecast's covariance")

    @field_validator("states", "parameters", mode="before")
    @classmethod
    def _one_name(cls, names: object) -> object:
        return (names,) if isinstance(names, str) and names != "prior" else names

    def faults(self, model: Model, prior: Mapping[str, Prior], observed: Sequence[str]) -> Iterator[str]:
        yield from super().faults(model, prior, observed)
        writable = [*model.states, *model.layered]
        for setting in ("states", "model_error"):
            given = getattr(self, setting)
            if setting in self.model_fields_set and isinstance(given, tuple | dict):
                names = [
                    split_layer(name)[0] if split_layer(name)[0] in model.layered else name for name in given
                ]
                yield from check_names(setting, names, writable, f"a state that {model.name} can update")
        if self.parameters != "prior":
            yield from check_names("parameters", self.parameters, list(prior), "varied by the prior")

    def _states(self, members: Members, observed: Sequence[str]) -> list[str]:
        model = members.model
        if self.states is not None:
            return [name for state in self.states for name in _layer_names(state, members)]
        chosen = [name for name in ("lai", *observed) if name in model.states]
        return chosen + [name for name in observed if split_layer(name)[0] in model.layered]

    def analyse(self, runs: Batch, members: Members, today: Observations) -> Array:
        size, pixels = len(members), today.pixels
        observed = [probe.name for probe in today.probes]
        states = in_writing_order(self._states(members, observed), members.model)
        parameters = list(dict.fromkeys(members.varied if self.parameters == "prior" else self.parameters))
        of_parameters = slice(len(states), len(states) + len(parameters))
        names = list(dict.fromkeys([*states, *parameters, *observed]))

        y, sd = padded(today.values), padded(today.sd)
        x = np.zeros((len(names), size, y.shape[1]), np.float32)
        for row, name in enumerate(names):
            if name not in parameters:
                x[row, :, :pixels] = runs.read(name).reshape(size, pixels)
        if parameters:
            x[of_parameters, :, :pixels] = runs.read_parameters(parameters).reshape(-1, size, pixels)
        date = members.site.weather.dates[0] + runs.day
        deviates = np.array([noise(size, self.seed, f"observed {name} {date}") for name in observed])
        errors = np.array(
            [(name in states and error_of(self.model_error, name)) or (0, 0) for name in names], "f4"
        )
        model_deviates = np.array([noise(size, self.seed, f"model {name} {date}") for name in names])
        forecast = errors, model_deviates, float(np.sqrt(self.inflation))
        damping = np.ones(len(names), np.float32)
        if self.parameters == "prior" and parameters:
            damping[of_parameters] = min(1.0, size / (MEMBERS_A_PARAMETER * len(parameters)))
        rows = np.array([names.index(name) for name in observed])
        scratch, misfit = np.empty((size, 2 * WIDTH), np.float32), np.empty((1, y.shape[1]), np.float32)
        _analyse(x.reshape(-1, y.shape[1]), y, sd, rows, deviates, damping, forecast, scratch, misfit)

        for row, name in enumerate(states):
            runs.write(name, x[row, :, :pixels].reshape(-1))
        if parameters:
            runs.write_parameters(parameters, x[of_parameters, :, :pixels].reshape(len(parameters), -1))
        return misfit[0, :pixels]
