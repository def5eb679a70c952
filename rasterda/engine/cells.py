"""Cells: the pixels or plots that share weather, soil and management, and so share their ensemble."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np
import pandas as pd
import xarray as xr

from rasterda.engine.sites import Sites
from rasterda.ensemble.sampling import quantile
from rasterda.errors import InputError, refuse, suggest
from rasterda.models.contract import Model
from rasterda.priors import AmendedPrior, Prior
from rasterda.site import Array, Site
from rasterda.variables import Flag


@dataclass(frozen=True)
class Cell:
    """Pixels of a flattened block, with their model and site, or else the reason why they have none."""

    pixels: Array
    model: Model | None = None
    site: Site | None = None
    flag: Flag = Flag(0)


class Area(Protocol):
    """Where a run takes place. `keys` are lazy arrays over it, whose blocks `cells` sorts into cells."""

    notes: list[str]
    sowings: set[np.datetime64]
    samples: list[tuple[Sites, Site]]  # sites that stand for all, for checks before computing

    def cells(self, shape: tuple[int, ...], wanted: Array, *keys: Array) -> Iterator[Cell]: ...


@contextmanager
def about(kind: str, name: str | None) -> Iterator[None]:
    """Say in an error which plot or field it concerns."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{kind} '{name}': {error}" if name else str(error)) from None


def groups(key: Array) -> Iterator[Array]:
    """The positions of each distinct value, in order."""
    if len(key):
        order = np.argsort(key, kind="stable")
        yield from np.split(order, np.flatnonzero(np.diff(key[order])) + 1)


def resolved_prior(
    model: Model, prior: Mapping[str, Prior] | AmendedPrior | str | None
) -> Mapping[str, Prior]:
    if isinstance(prior, AmendedPrior):
        return {**model.prior(prior.name), **prior.entries}
    if prior is None or isinstance(prior, str):
        return model.prior(prior or "default")
    if not isinstance(prior, Mapping) or not all(isinstance(its, Prior) for its in prior.values()):
        raise InputError(
            "`prior` must be the name of one, or a Prior for each parameter: {'SPAN': Prior('normal', sd=3)}."
        )
    return prior


def check_varied(model: Model, names: Sequence[str], setting: str) -> None:
    """Refuse parameters that cannot differ between the runs of a batch."""
    free = [p.name for p in model.parameters if not p.table and not p.fixed]

    def faults() -> Iterator[str]:
        for name in names:
            if name not in model.declared:
                yield f"{name} is not a parameter of {model.name}. {suggest(name, free)}"
            elif f"{name}_scale" in free:
                yield f"{name} is a table, the same for all runs. Vary {name}_scale."
            elif name not in free:
                yield f"{name} is the same for all runs. Set it in the model's own `parameters`."

    refuse(faults(), f"`{setting}`")


def lead_days(model: Model, prior: Mapping[str, Prior], earliest_shift: float = 0.0) -> int:
    """How long before the sowing date the simulation starts."""
    shift = min(earliest_shift, model.values.get("sowing_shift", 0.0))
    if "sowing_shift" in prior and "sowing_shift" in model.values:
        shift = min(
            shift, quantile(prior["sowing_shift"], model.values["sowing_shift"], np.array(1e-3)).item()
        )
    return model.warm_up + int(np.ceil(min(-shift, 60)))


def by_unit(setting: Any, units: Sequence[str | None], name: str) -> list[Any]:
    """Each plot's value of a setting that is either the same for all or given by plot."""
    if isinstance(setting, xr.DataArray) and "plot" in setting.dims:
        setting = setting.to_series()
    if not isinstance(setting, dict | pd.Series):
        return [setting] * len(units)
    given: dict[str | None, Any] = {str(unit): value for unit, value in setting.items()}
    for unit in units:
        if unit is None:
            raise InputError(f"`{name}` is given by plot, but the observations have no `plot`.")
        if unit not in given:
            raise InputError(f"`{name}` is given by plot, but not for the plot '{unit}'.")
    return [given[unit] for unit in units]
