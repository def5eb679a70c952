"""Where a study starts from, and how far it may move each parameter."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from numbers import Integral
from typing import TypeAlias

import numpy as np

from rasterda.engine.cells import check_varied
from rasterda.ensemble.sampling import quantile
from rasterda.errors import InputError
from rasterda.models.contract import Model
from rasterda.priors import Prior
from rasterda.site import Site

Ranges: TypeAlias = Sequence[str] | Mapping[str, tuple[float, float] | None]
DEFAULT_REACH = 0.3  # to either side, as a share of the value, where no prior says more


def checked_seed(seed: int) -> int:
    if not isinstance(seed, Integral) or seed < 0:
        raise InputError(f"`seed` must be a whole number of at least 0, not {seed!r}.")
    return int(seed)


def median_values(model: Model, prior: Mapping[str, Prior], site: Site) -> dict[str, float]:
    """Every parameter of the prior's median member at a site."""
    values = model.centre(site, list(prior))
    for name, its in prior.items():
        declared = model.declared[name]
        values[name] = float(np.clip(quantile(its, values[name], np.array(0.5)), declared.low, declared.high))
    return values


def _given(parameters: Ranges) -> dict[str, tuple[float, float] | None]:
    if not isinstance(parameters, Mapping):
        return dict.fromkeys([parameters] if isinstance(parameters, str) else parameters)
    for name, limits in parameters.items():
        if limits is not None and (np.shape(limits) != (2,) or np.asarray(limits).dtype.kind not in "fi"):
            raise InputError(f"`parameters`: give {name} its bounds as (low, high), not {limits!r}.")
    return dict(parameters)


def earliest_shift(parameters: Ranges | None) -> float:
    """The days by which given bounds move the sowing, so that the simulation starts in time."""
    return (_given(() if parameters is None else parameters).get("sowing_shift") or (0.0,))[0]


def bounds_of(
    parameters: Ranges, model: Model, prior: Mapping[str, Prior], site: Site
) -> dict[str, tuple[float, float]]:
    """Those given; or else the middle 98 % of the prior; or else some way around the value."""
    given = _given(parameters)
    if not given:
        raise InputError("Name the `parameters` to vary; `rasterda models` lists them.")
    check_varied(model, list(given), "parameters")
    values, bounds = model.centre(site, list(prior)), {}
    for name, limits in given.items():
        declared, value = model.declared[name], values[name]
        if limits is not None:
            low, high = limits
        else:
            around = value + DEFAULT_REACH * abs(value) * np.array([-1, 1])
            ends = quantile(prior[name], value, np.array([0.01, 0.99])) if name in prior else around
            low, high = np.clip(np.sort(ends), declared.low, declared.high)
            if low == high:
                raise InputError(
                    f"`parameters`: {name} is {value:g} here, and no prior varies it. Give it bounds."
                )
        if not (declared.low <= low < high <= declared.high and math.isfinite(high - low)):
            raise InputError(
                f"`parameters`: {name} cannot vary from {low:g} to {high:g}. "
                f"Give it a low and a higher bound within {declared.low:g} to {declared.high:g} ({declared.unit})."
            )
        bounds[name] = float(low), float(high)
    return bounds


def recentred(prior: Prior, value: float, median: float) -> Prior:
    """The same spread as around `value` before, for a parameter whose value and median are now `median`."""
    unit = value if prior.relative else 1.0
    old_median = float(quantile(prior, value, np.array(0.5)))
    mean = prior.mean if prior.mean is not None else None if prior.distribution == "uniform" else value / unit
    logarithmic = prior.distribution == "log-normal"
    proportional = old_median > 0 and median > 0

    def moved(number: float | None) -> float | None:
        if number is None:
            return None
        return number * unit / old_median if proportional else number * unit + median - old_median

    sd = (
        prior.sd
        if logarithmic or prior.sd is None
        else prior.sd * abs(unit) / (old_median if proportional else 1.0)
    )
    return replace(
        prior, mean=moved(mean), sd=sd, low=moved(prior.low), high=moved(prior.high), relative=proportional
    )
