"""Twin experiments: how well a method recovers fields whose truth is known, from so many noisy observations."""

import itertools
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from rasterda.engine.area import Drivers, one_site
from rasterda.engine.cells import check_varied, lead_days, resolved_prior
from rasterda.engine.estimation import Z_95, Estimation
from rasterda.engine.layers import as_day, days_of, unreadable
from rasterda.ensemble.sampling import quantile
from rasterda.errors import InputError, refuse
from rasterda.methods.base import Method, error_of
from rasterda.methods.catalogue import DEFAULT_METHOD, METHODS
from rasterda.methods.members import Probe, trace_runs
from rasterda.methods.open_loop import EnsembleMean
from rasterda.models.contract import Model
from rasterda.priors import Prior
from rasterda.site import Array, Site
from rasterda.studies.ranges import checked_seed
from rasterda.studies.scores import coverage, scores
from rasterda.variables import STAGES, describe

MOST_FIELDS = 100_000
_SCORED_DATES = "7d"  # on which LAI and other layers are compared


def twin(
    model: Model,
    weather: xr.Dataset,
    *,
    sowing: Any,
    soil: xr.Dataset | None = None,
    method: Method | None = None,
    prior: Mapping[str, Prior] | str | None = None,
    truth: Mapping[str, Prior | float] | None = None,
    true_weather: xr.Dataset | None = None,
    true_soil: xr.Dataset | None = None,
    management: pd.DataFrame | None = None,
    stages: pd.DataFrame | None = None,
    latitude: float | None = None,
    fields: int = 200,
    variables: Sequence[str] = ("lai",),
    observations: Sequence[Any] = (5, 10, 20),
    errors: Sequence[Any] = ("20%",),
    timing: Sequence[tuple[float | str, float | str]] = ((0.0, 2.0),),
    members: Sequence[int] | None = None,
    layers: Sequence[str] = (),
    seed: int = 0,
) -> pd.DataFrame:
    """Draw true fields, observe them with noise, and score assimilation against the open loop.

    There is a row for each combination of the last four sweeps.

    Args:
        truth: a value or a `Prior` for the true parameters; others follow `prior`.
        true_weather, true_soil: those of the true fields, where the method's `weather` and `soil` are wrong.
        observations: each a count of evenly spaced dates, an interval such as "8d", a list of dates, or a dict
            of those by variable.
        errors: each an sd such as 0.3 or "20%", or a dict of those by variable.
        timing: each the stages between which the median field is observed: 0 emergence, 1 anthesis, 2 maturity.
        members: ensemble sizes; by default the method's.
        layers: variables to score through the season, each in a column `NAME_season_rmse`.
    """
    drivers = Drivers(model, weather, sowing, soil, management, stages)
    its, shift = resolved_prior(drivers.models[0], prior), (truth or {}).get("sowing_shift", 0.0)
    true_lead = lead_days(model, {"sowing_shift": shift}) if isinstance(shift, Prior) else 0
    lead = lead_days(model, its, 0.0 if isinstance(shift, Prior) else shift)
    site = one_site(drivers, latitude, max(lead, true_lead))
    true_site = site
    if true_weather is not None or true_soil is not None:
        true_drivers = replace(
            drivers,
            weather=weather if true_weather is None else true_weather,
            soil=soil if true_soil is None else true_soil,
        )
        true_site = one_site(true_drivers, latitude, max(lead, true_lead))
    method = method or METHODS[DEFAULT_METHOD]()
    experiment = Twin(model, site, method, its, truth or {}, fields, seed, true_site, _listed(layers))
    return experiment.sweep(variables, observations, errors, timing, members)


def _listed(sweep: Any) -> list[Any]:
    """One value is a sweep of one."""
    if sweep is None:
        return []
    return list(sweep) if isinstance(sweep, Iterable) and not isinstance(sweep, str | Mapping) else [sweep]


def _is_window(timing: Any) -> bool:
    return not any(isinstance(each, list | tuple | np.ndarray) for each in _listed(timing))


def _window(stages: Any) -> tuple[float, float]:
    try:
        first, last = (float(STAGES.get(stage, stage)) for stage in stages)
    except (TypeError, ValueError):
        raise InputError(
            f"`timing` holds pairs of stages, such as (0, 'anthesis'); not {stages!r}."
        ) from None
    return first, last


class Twin:
    def __init__(
        self,
        model: Model,
        site: Site,
        method: Method,
        prior: Mapping[str, Prior],
        truth: Mapping[str, Prior | float],
        fields: int,
        seed: int,
        true_site: Site | None = None,
        layers: Sequence[str] = (),
    ) -> None:
        if not isinstance(method, Method):
            raise InputError(f"`method` must be a method such as EnKF(members=50), not {method!r}.")
        if not 1 <= fields <= MOST_FIELDS:
            raise InputError(f"`fields` must be from 1 to {MOST_FIELDS}, not {fields}.")
        self.model, self.site, self.method, self.prior = model, site, method, prior
        self.fields, self.seed = fields, checked_seed(seed)
        self.true_site = true_site = true_site or site
        self.layers = layers
        self._check_readable(layers, "`layers`")
        check_varied(model, list(prior), "prior")
        true_prior = {**prior, **truth} or model.prior()
        check_varied(model, list(true_prior), "truth")
        self.centre = model.centre(true_site, list(prior or true_prior))
        random = np.random.default_rng([seed, 1])
        self.true = {}
        for name, its in sorted(true_prior.items()):
            drawn = quantile(its, self.centre[name], random.random(fields)) if isinstance(its, Prior) else its
            self.true[name] = np.full(fields, drawn).clip(model.declared[name].low, model.declared[name].high)

        some = {name: values[:64] for name, values in self.true.items()}
        daily = [Probe(day, "stage") for day in range(true_site.days)]
        self.stage = np.median(trace_runs(model, true_site, self.centre, some, daily), axis=1)
        self.scored_dates = self._dates(_SCORED_DATES, (0.0, 2.0))
        self.true_layers = {name: self._truth(name, self.scored_dates) for name in ("lai", *layers)}
        ends = [Probe(true_site.days, "grain_yield"), Probe(true_site.days, "biomass")]
        self.true_grain, self.true_biomass = trace_runs(model, true_site, self.centre, self.true, ends)

    def _check_readable(self, names: Sequence[str], setting: str) -> None:
        for site in (self.site, self.true_site):
            refuse(unreadable(names, self.model, site, setting, parameters=False), "Variables")

    def sweep(
        self,
        variables: Sequence[str],
        observations: Sequence[Any],
        errors: Sequence[Any],
        timing: Sequence[tuple[float | str, float | str]],
        members: Sequence[int] | None,
    ) -> pd.DataFrame:
        variables, observations, errors = map(_listed, (variables, observations, errors))
        windows = [_window(each) for each in ([timing] if _is_window(timing) else timing)]
        if not (variables and observations and errors and windows):
            raise InputError(
                "`variables`, `observations`, `errors` and `timing` each need at least one value."
            )
        self._check_readable(variables, "`variables`")
        rows, open_loops = [], {}
        for size, window, plan, error in itertools.product(
            _listed(members) or [self.method.members], windows, observations, errors
        ):
            method = type(self.method)(**self._settings() | {"members": size, "observation_error": error})
            refuse(method.faults(self.model, self.prior, variables), f"The method {method.name}")
            dates, inputs = self._observe(variables, plan, window, error)
            if size not in open_loops:
                open_loops[size] = self._open_loop(size, variables)
            found = open_loops[size]
            if len(dates):
                found = self._estimate(method, variables, dates, inputs, found)
            setting: dict[str, Any] = {"members": size, "from_stage": window[0], "until_stage": window[1]}
            setting |= {
                "dates": "given"
                if any(map(np.ndim, plan.values() if isinstance(plan, Mapping) else [plan]))
                else "even",
                "observations": len(dates),
            }
            rows.append(setting | {"error": str(error)} | self._score(found, open_loops[size]))
        return pd.DataFrame(rows)

    def _open_loop(self, members: int, variables: Sequence[str]) -> dict[str, Array]:
        """It gets one idle observation, since a field with none has no estimate."""
        shared = self.method.model_dump(include={"seed", "weather_error"})
        method = EnsembleMean(members=max(members, 2), **shared)
        idle = [np.zeros((1, self.fields), np.float32) for _ in variables]
        return self._estimate(method, variables, self.scored_dates[len(self.scored_dates) // 2 :][:1], idle)

    def _settings(self) -> dict[str, Any]:
        return {name: getattr(self.method, name) for name in self.method.model_fields_set}

    def _dates(self, plan: Any, window: tuple[float, float]) -> Array:
        within = self.true_site.weather.dates[(self.stage > window[0]) & (self.stage < window[1])]
        if not len(within):
            raise InputError(f"`timing`: no day lies between the stages {window[0]} and {window[1]}.")
        if isinstance(plan, str) and plan.removesuffix("d").isdigit() and int(plan.removesuffix("d")) > 0:
            plan = within[:: int(plan[:-1])] if plan.endswith("d") else int(plan)
        if isinstance(plan, int | np.integer) and plan > 0:
            return np.unique(within[((np.arange(plan) + 0.5) * len(within) / plan).astype(int)])
        if np.ndim(plan) != 1:
            raise InputError(
                f"`observations` holds counts, intervals such as '8d', or lists of dates; not {plan!r}."
            )
        return np.intersect1d(
            np.array([as_day(date, "observations") for date in plan], "datetime64[D]"), within
        )

    def _truth(self, name: str, dates: Array) -> Array:
        probes = [Probe(int(day), name) for day in days_of(name, dates, self.true_site)]
        return trace_runs(self.model, self.true_site, self.centre, self.true, probes)

    def _observe(
        self, variables: Sequence[str], plan: Any, window: Any, error: Any
    ) -> tuple[Array, list[Array]]:
        if isinstance(plan, Mapping) and (lacking := [name for name in variables if name not in plan]):
            raise InputError(f"`observations` gives no dates for {lacking[0]}.")
        units = {getattr(describe(name), "unit", name) for name in variables}
        if (
            len(units) > 1
            and not isinstance(error, Mapping)
            and any((error_of(error, variables[0]) or ())[:1])
        ):
            raise InputError(
                f"`errors`: one sd of {error} cannot fit {', '.join(variables)}, whose units differ. "
                "Give a share such as 10%, or in Python a dict by variable."
            )
        own = [self._dates(plan[name] if isinstance(plan, Mapping) else plan, window) for name in variables]
        dates, inputs = np.unique(np.concatenate(own)), []
        random = np.random.default_rng([self.seed, 2])  # the same noise in every row, so that rows compare
        for name, its_dates in zip(variables, own):
            absolute, relative = error_of(error, name) or (np.nan, np.nan)
            if np.isnan(absolute):
                raise InputError(f"`errors` gives no error for {name}.")
            true = self._truth(name, its_dates)
            values = np.full((len(dates), self.fields), np.nan, np.float32)
            noisy = true + (absolute + relative * true) * random.standard_normal(true.shape)
            values[np.isin(dates, its_dates)] = np.maximum(noisy, 0)
            inputs.append(values)
        return dates, inputs

    def _estimate(
        self,
        method: Method,
        variables: Sequence[str],
        dates: Array,
        inputs: list[Array],
        otherwise: Any = None,
    ) -> dict[str, Array]:
        """Where no observation could be used, the estimate is `otherwise`. Last rows are of the season's end."""
        and_end = np.append(self.scored_dates, self.site.weather.dates[-1] + 1)
        job = Estimation(method, self.prior, self.model, (variables, (), dates), self.layers, and_end)
        job.estimated = [
            replace(each, timed=each.timed or each.name in self.layers) for each in job.estimated
        ]
        found = dict(job.solve(self.model, self.site, inputs, self.fields))
        if otherwise:
            found |= {
                name: np.where(found["observations"] > 0, found[name], otherwise[name]) for name in otherwise
            }
        return found

    def _score(self, found: Mapping[str, Array], open_loop: Mapping[str, Array]) -> dict[str, float]:
        """RMAE and efficiency are eqs. 11-13 of Silvestro et al. (2021), in %."""
        grain, unaided = (scores(result["grain_yield"][-1], self.true_grain) for result in (found, open_loop))
        mean, spread = found["grain_yield"][-1], found["grain_yield_spread"][-1]
        return {
            "rmae": grain["mape"],
            "rmae_open_loop": unaided["mape"],
            "efficiency": 100 * (1 - grain["mape"] / unaided["mape"]) if unaided["mape"] else np.nan,
            "rmse": grain["rmse"],
            "rmse_open_loop": unaided["rmse"],
            "bias": grain["bias"],
            "biomass_rmse": scores(found["biomass"][-1], self.true_biomass)["rmse"],
            "lai_rmse": self._season_rmse(found, "lai"),
            "lai_rmse_open_loop": self._season_rmse(open_loop, "lai"),
            "coverage": coverage(found["grain_yield_p05"][-1], found["grain_yield_p95"][-1], self.true_grain),
            "ensemble_coverage": coverage(mean - Z_95 * spread, mean + Z_95 * spread, self.true_grain),
            **{f"{name}_season_rmse": self._season_rmse(found, name) for name in self.layers},
        }

    def _season_rmse(self, found: Mapping[str, Array], name: str) -> float:
        return scores(found[name][:-1], self.true_layers[name])["rmse"]
