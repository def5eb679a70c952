"""From a run file to the place and the observations of a study."""

from collections.abc import Mapping, Sequence
from itertools import compress
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from rasterda.engine.area import Drivers
from rasterda.engine.cells import lead_days, resolved_prior
from rasterda.engine.sample import Evidence, evidence_by_cell
from rasterda.errors import InputError, suggest
from rasterda.pipeline.inputs import Inputs
from rasterda.priors import Prior
from rasterda.readers.measurements import COLUMNS
from rasterda.studies.ranges import Ranges, earliest_shift
from rasterda.variables import describe

FINAL = ("grain_yield", "biomass", "anthesis", "maturity")


def parse_ranges(texts: Sequence[str]) -> dict[str, tuple[float, float] | None] | None:
    """From words such as SPAN and TBASE=-5:5."""
    ranges: dict[str, tuple[float, float] | None] = {}
    for text in (word for listed in texts for word in listed.split(",") if word):
        name, _, limits = text.partition("=")
        try:
            low, high = map(float, limits.split(":")) if limits else (np.nan, np.nan)
        except ValueError:
            raise InputError(
                f"A parameter is NAME or NAME=LOW:HIGH, as in SPAN=17:50, not '{text}'."
            ) from None
        ranges[name] = (low, high) if limits else None
    return ranges or None


def typical_cell(inputs: Inputs, ranges: Ranges | None = None) -> tuple[Evidence, Mapping[str, Prior]]:
    """The cell with the most of a sample of the run's pixels or plots, and its prior."""
    given = {
        name: value for name, value in inputs.arguments().items() if name in Drivers.__dataclass_fields__
    }
    prior = inputs.prior()

    def lead(model: Any) -> int:
        return lead_days(model, resolved_prior(model, prior), earliest_shift(ranges))

    given["as_of"] = given["as_of"] and np.datetime64(given["as_of"], "D")
    cells = evidence_by_cell(inputs.observed, Drivers(**given), lead, 500, np.random.default_rng(0))
    cell = max(cells, key=lambda cell: cell.values.shape[1])
    return cell, resolved_prior(cell.model, prior)


def describe_cell(cell: Evidence) -> str:
    site = cell.site
    sown = site.weather.dates[site.sowing]
    return f"{cell.model.name}, {cell.model.crop}, sown on {sown} at latitude {site.latitude:.2f}"


def typical_dates(cell: Evidence, variables: Sequence[str]) -> dict[str, list[np.datetime64]]:
    """The dates of each variable at the pixel with the median number of observations."""
    seen = np.isfinite(cell.values)
    pixel = np.argsort(seen.sum(axis=0))[seen.shape[1] // 2]
    dates: dict[str, list[np.datetime64]] = {name: [] for name in variables}
    for probe in compress(cell.probes, seen[:, pixel]):
        flux = getattr(describe(probe.name), "flux", False)  # is read on the next day
        dates[probe.name].append(cell.site.weather.dates[0] + probe.day - int(flux))
    return dates


def calibration_targets(inputs: Inputs, targets: Sequence[str]) -> xr.Dataset:
    """The run's observed variables that are named, and the season's totals from the table of plots."""
    if inputs.settings.assimilation.as_of:
        raise InputError(f"{inputs.settings.path}: a calibration needs whole seasons. Leave out `as_of`.")
    observed, plots = inputs.observed, inputs.plots
    dated = [name for name in observed.data_vars if not str(name).endswith(("_sd", "_bias"))]
    chosen = observed.drop_vars([name for name in dated if targets and name not in targets])
    for name in targets:
        if name not in (*dated, *FINAL):
            remedy = (
                "Add it to `variables` in [assimilation]."
                if describe(name)
                else suggest(name, (*dated, *FINAL))
            )
            raise InputError(f"Cannot fit to '{name}'. {remedy}")
        final = _from_plots(plots, name, inputs) if plots is not None and name in FINAL else None
        if final is not None:
            chosen[f"final_{name}"] = "plot", final.reindex(observed["plot"].values).to_numpy()
        elif name not in dated:
            columns = " or ".join(column for column, (its, _) in COLUMNS.items() if its == name) or name
            raise InputError(f"To fit to {name}, give [area] `plots` with a column {columns}.")
    return chosen


def _from_plots(plots: pd.DataFrame, name: str, inputs: Inputs) -> pd.Series | None:
    if name in ("anthesis", "maturity"):
        return plots[name] if name in plots and plots[name].notna().any() else None
    for column, (variable, factor) in COLUMNS.items():
        if variable == name and column in plots and plots[column].notna().any():
            if plots[column].dtype.kind not in "fi":
                raise InputError(
                    f"{inputs.settings.area.plots}: {column} must hold numbers, or be left empty."
                )
            return plots[column] * factor
    return None
