"""Figures of the studies. They need the plotting extra."""

from typing import Any

import numpy as np
import pandas as pd

from rasterda.errors import require
from rasterda.variables import describe
from rasterda.writers.styles import unit_of

MOST_DOTS = 5000


def _figure(panels: int, height: float = 4.2) -> tuple[Any, Any]:
    figure = require("matplotlib.figure", "plot", "A figure").Figure(
        (4.8 * panels, height), layout="constrained"
    )
    return figure, figure.subplots(1, panels, squeeze=False)[0]


def _plain(text: object) -> str:
    return str(text).replace("$", r"\$")


def plot_validation(pairs: pd.DataFrame) -> Any:
    """Estimated against measured, with the 1:1 line and, where they are few, the 90 % intervals."""
    figure, axes = _figure(pairs["variable"].nunique())
    for axis, (name, rows) in zip(axes, pairs.groupby("variable")):
        shown = rows.iloc[:: -(-len(rows) // MOST_DOTS)]
        if len(shown) <= 200:
            axis.vlines(shown["measured"], shown["low"], shown["high"], color="0.85", linewidth=1, zorder=1)
        sites = list(shown.groupby("site"))
        dots = [
            axis.scatter(site["measured"], site["estimated"], s=16 if len(shown) < 500 else 3)
            for _, site in sites
        ]
        if 1 < len(sites) <= 12:
            axis.legend(dots, [f" {_plain(site)}" for site, _ in sites], fontsize="small")
        top = 1.08 * max(rows["measured"].max(), rows["estimated"].max(), 1e-3)
        unit = unit_of({"units": getattr(describe(str(name)), "unit", "")})
        rmse = np.sqrt(np.mean((rows["estimated"] - rows["measured"]) ** 2))
        axis.plot([0, top], [0, top], color="0.3", linewidth=1)
        axis.set(
            xlim=(0, top), ylim=(0, top), xlabel=f"measured ({unit})", ylabel=f"estimated ({unit})", aspect=1
        )
        axis.set_title(f"{name}: RMSE {rmse:.2f}, n = {len(rows)}")
    return figure


def plot_sensitivity(effects: pd.DataFrame, output: str) -> Any:
    figure, (axis,) = _figure(1, 1.4 + 0.28 * len(effects))
    rising = effects.iloc[::-1]
    axis.barh(rising.index, rising["main"], label="alone")
    axis.barh(rising.index, rising["interaction"], left=rising["main"], label="with others")
    axis.set_xlabel(f"share of the variance of {output}")
    axis.legend(loc="lower right")
    return figure


def plot_twin(table: pd.DataFrame) -> Any:
    """Error and efficiency against the number of observations, or against the ensemble's size if only that varies."""
    figure, (error, efficiency) = _figure(2)
    along = "members" if table["observations"].nunique() == 1 < table["members"].nunique() else "observations"
    others = [
        n for n in ("error", "members", "from_stage", "until_stage") if n != along and table[n].nunique() > 1
    ]
    for key, rows in table.sort_values(along).groupby(others or ["error"], sort=False):
        name = ", ".join(f"{setting} {_plain(value)}" for setting, value in zip(others or ["error"], key))
        own = rows["dates"] == "given"  # no part of the line, as they may bunch
        for axis, score in ((error, "rmse"), (efficiency, "efficiency")):
            (line,) = axis.plot(rows[along][~own], rows[score][~own], marker="o", label=name)
            axis.plot(rows[along][own], rows[score][own], "*", color=line.get_color(), markersize=13)
    if (table["dates"] == "given").any():
        error.plot([], [], "*", color="0.3", markersize=13, label="your own dates")
    error.axhline(table["rmse_open_loop"].mean(), color="0.3", linestyle="--", label="open loop")
    error.set(xlabel=along, ylabel="RMSE of grain yield (t/ha)", ylim=(0, None))
    efficiency.set(xlabel=along, ylabel="assimilation efficiency (%)")
    error.legend(fontsize="small")
    return figure
