"""From a run file to the place and the observations of a study."""

from collections.abc import Mapping, Sequence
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
from rasterda.readers.tables import Table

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


def typical_cell(inputs: Inputs) -> tuple[Evidence, Mapping[str, Prior]]:
    """The cell with the most of a sample of the run's pixels or plots, and its prior."""
    given = {
        name: value for name, value in inputs.arguments().items() if name in Drivers.__dataclass_fields__
    }
    prior = inputs.prior()

    def lead(model: Any) -> int:
        return lead_days(model, resolved_prior(model, prior))

    cells = evidence_by_cell(
        inputs.observed, Drivers(**given | {"as_of": None}), lead, 500, np.random.default_rng(0)
    )
    cell = max(cells, key=lambda cell: cell.values.shape[1])
    return cell, resolved_prior(cell.model, prior)


def typical_dates(cell: Evidence) -> list[np.datetime64]:
    """The dates on which the pixel with the median number of observations was seen."""
    seen = np.isfinite(cell.values)
    pixel = np.argsort(seen.sum(axis=0))[seen.shape[1] // 2]
    return sorted(
        {cell.site.weather.dates[0] + probe.day for probe, it in zip(cell.probes, seen[:, pixel]) if it}
    )


def calibration_targets(inputs: Inputs, targets: Sequence[str]) -> xr.Dataset:
    """The run's observed variables that are named, and the season's totals from the table of plots."""
    observed, plots = inputs.observed, inputs.plots
    dated = [name for name in observed.data_vars if not str(name).endswith(("_sd", "_bias"))]
    chosen = observed.drop_vars([name for name in dated if targets and name not in targets])
    for name in targets:
        if name not in (*dated, *FINAL):
            raise InputError(f"Cannot fit to '{name}'. {suggest(name, (*dated, *FINAL))}")
        final = _from_plots(plots, name, inputs) if plots is not None and name in FINAL else None
        if final is not None:
            chosen[f"final_{name}"] = "plot", final.reindex(observed["plot"].values).to_numpy()
        elif name not in dated:
            columns = " or ".join(column for column, (its, _) in COLUMNS.items() if its == name) or name
            raise InputError(f"To fit to {name}, give [area] `plots` with a column {columns}.")
    return chosen


def _from_plots(plots: pd.DataFrame, name: str, inputs: Inputs) -> pd.Series | None:
    if name in ("anthesis", "maturity") and name in plots:
        cells = [(line, ["" if pd.isna(cell) else str(cell)]) for line, cell in enumerate(plots[name], 2)]
        table = Table(
            str(inputs.settings.area.plots), [name], cells, date_order=inputs.settings.area.date_order
        )
        return pd.Series(table.dates(name), plots.index)
    for column, (variable, factor) in COLUMNS.items():
        if variable == name and column in plots:
            return pd.to_numeric(plots[column], errors="coerce") * factor
    return None
