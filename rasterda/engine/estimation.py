"""The job of `assimilate` at one cell: observations to a method, and its estimates to layers."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from rasterda.engine.cells import resolved_prior
from rasterda.engine.layers import Layer, day_of_year_layers, days_of, days_of_year, layer_of, probes_for
from rasterda.engine.observed import believable
from rasterda.ensemble.perturbation import perturbed
from rasterda.forcing.drivers import complete_weather
from rasterda.methods.base import Estimates, Method, Observations
from rasterda.methods.members import Members, Probe
from rasterda.models.contract import Model
from rasterda.priors import Prior
from rasterda.site import Array, Site
from rasterda.variables import Flag

RIPE = 1.9  # the mean stage from which a pixel counts as mature
Z_95, Z_999 = 1.6448536, 3.0902323
_COUNT = Layer("observations", False, {"units": "1", "long_name": "observations used"}, np.uint16)
_EFFECTIVE = Layer("effective_members", False, {"units": "1", "long_name": "effective size of the ensemble"})


def yield_interval(mean: Array, spread: Array, model: Model) -> tuple[Array, Array, Array]:
    """The sd with the model's own error, and the 5 and 95 % points of a normal that is cut off at no yield."""
    absolute, relative = map(np.float32, model.yield_error())
    sd = np.sqrt(spread**2 + absolute**2 + (relative * mean) ** 2)
    return sd, np.maximum(mean - np.float32(Z_95) * sd, 0), mean + np.float32(Z_95) * sd


def with_own_weather(members: Members, seed: int, strength: float) -> Members:
    """The same members, each on perturbed weather and the evaporation that follows from it."""
    site = members.site
    measured = perturbed(site.weather, members.series, seed, strength)
    weather = complete_weather(site.weather.dates, site.latitude, site.elevation, measured)
    return replace(members, site=replace(site, weather=weather), series=np.arange(len(members)))


def misfit_limit(count: Array) -> Array:
    """The mean square that chance passes once in a thousand, for so many residuals (Wilson and Hilferty)."""
    variance = np.float32(2 / 9) / np.maximum(count, 1).astype(np.float32)
    root = 1 - variance + np.float32(Z_999) * np.sqrt(variance)
    return root * root * root


class Estimation:
    def __init__(
        self,
        method: Method,
        prior: Mapping[str, Prior] | str | None,
        model: Model,
        observed: tuple[Sequence[str], Sequence[str], Array],
        extra: Sequence[str],
        dates: Array,
    ) -> None:
        """`observed` is the variables, those of them that come with an sd, and their dates."""
        self.method, self.prior, self.dates = method, prior, dates
        self.names, self.with_sd, self.observed_dates = observed
        self._first = model, resolved_prior(model, prior)  # all pixels have this one; plots may have others
        named = [layer_of(name, model) for name in dict.fromkeys(["grain_yield", "biomass", "lai", *extra])]
        self.estimated = [layer for layer in named if len(dates) or not layer.timed]
        self.layers = [
            *(
                each
                for layer in self.estimated
                for each in (layer, layer.derived("sd", "standard deviation"))
            ),
            self.estimated[0].derived("p05", "lower end of the 90 % interval"),
            self.estimated[0].derived("p95", "upper end of the 90 % interval"),
            *day_of_year_layers(self.estimated),
            _COUNT,
            *[_EFFECTIVE] * method.reports_effective_members,
        ]
        self.seconds_a_pixel = method.members * (model.seconds_a_season if method.runs_per_pixel else 1e-8)

    def wanted(self, inputs: Sequence[Array], pixels: int) -> Array:
        return np.logical_or.reduce([np.isfinite(values).any(axis=0) for values in inputs[: len(self.names)]])

    def _observations(self, site: Site, inputs: Sequence[Array]) -> Observations:
        given_sd = dict(zip(self.with_sd, inputs[len(self.names) :]))
        probes, values, errors = [], [], []
        for name, seen in zip(self.names, inputs):
            days = days_of(name, self.observed_dates, site)
            rows = slice(*np.searchsorted(days, [site.sowing, site.days + 1]))
            seen = seen[rows]
            lowest, highest = believable(name)
            np.copyto(seen, np.nan, where=(seen < lowest) | (seen > highest))
            sd = self.method.observation_sd(name, seen, given_sd[name][rows] if name in given_sd else None)
            np.copyto(seen, np.nan, where=sd > highest)
            probes += [Probe(day, name) for day in days[rows].tolist()]
            values.append(seen)
            errors.append(sd)
        if len(values) == 1:
            return Observations(probes, values[0], errors[0])
        order = np.argsort([probe.day for probe in probes], kind="stable")
        return Observations(probes, np.concatenate(values), np.concatenate(errors))[order]

    def solve(self, model: Model, site: Site, inputs: Sequence[Array], pixels: int) -> Mapping[str, Array]:
        probes, rows = probes_for(self.estimated, self.dates, site)
        if Probe(site.days, "stage") not in probes:
            probes.append(Probe(site.days, "stage"))
        prior = self._first[1] if model is self._first[0] else resolved_prior(model, self.prior)
        members = self.method.draw(model, site, prior)
        if self.method.weather_error and len(members) > 1:
            members = with_own_weather(members, self.method.seed, self.method.weather_error)
        estimates = self.method.estimate(members, self._observations(site, inputs), probes)

        layers = {}
        for layer in self.estimated:
            layers[layer.name] = estimates.mean[rows[layer.name]]
            layers[f"{layer.name}_sd"] = estimates.sd[rows[layer.name]]
            if layer.name not in model.values and layer.name != "stage":
                np.maximum(
                    layers[layer.name], 0, out=layers[layer.name]
                )  # rounding can leave a trace below 0
        layers["grain_yield_spread"] = layers["grain_yield_sd"]  # for twins, whose model has no error
        interval = yield_interval(layers["grain_yield"], layers["grain_yield_sd"], model)
        layers |= dict(zip(("grain_yield_sd", "grain_yield_p05", "grain_yield_p95"), interval))
        if estimates.effective_members is not None:
            layers["effective_members"] = estimates.effective_members[np.newaxis].copy()

        flag = _flags(
            estimates, layers["grain_yield_sd"][0], estimates.mean[probes.index(Probe(site.days, "stage"))]
        )
        empty = np.flatnonzero(flag & np.uint8(Flag.NO_OBSERVATION | Flag.FAILED))
        for values in layers.values():
            values[:, empty] = np.nan
        return layers | days_of_year(layers, site) | {"observations": estimates.used, "flag": flag}


def _flags(estimates: Estimates, grain_sd: Array, stage: Array) -> Array:
    flag = np.where(stage < RIPE, np.uint8(Flag.NOT_MATURE), np.uint8(0))
    if estimates.misfit is not None:
        flag[estimates.misfit > misfit_limit(estimates.used)] |= np.uint8(Flag.POOR_FIT)
    flag[~np.isfinite(grain_sd)] = Flag.FAILED
    flag[estimates.used == 0] |= np.uint8(Flag.NO_OBSERVATION)
    return flag
