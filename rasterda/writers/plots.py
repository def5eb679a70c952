"""Figures of results, for the report and for notebooks. They need the plotting extra."""

import math
from typing import Any

import numpy as np
import odc.geo.xr
import xarray as xr
from pyproj import Geod

from rasterda.errors import InputError, require
from rasterda.lookup import apply
from rasterda.site import Array
from rasterda.writers.styles import ramp_of, stretch, thinned, unit_of

INK, GREEN, GREY, ORANGE, EMPTY = "#22302e", "#1b7a63", "#8b9492", "#c8561b", "#eff1f0"
MOST_NAMED = 25  # plots or fields that get a row of their own
_MOST_DOTS = 20_000
_Z_95 = 1.645
_METRES_A_DEGREE = 111_320.0


def plot_map(layer: xr.DataArray, *, ax: Any = None) -> Any:
    """Draw a layer with its legend and a scale bar, and return the axes. A large one is thinned.

    Pixels become a picture. Plots and fields become dots at their longitude and latitude.
    """
    if isinstance(layer, xr.DataArray):
        layer = layer.squeeze([dim for dim in layer.dims if dim == "time" and layer.sizes[dim] == 1])
    gridded = isinstance(layer, xr.DataArray) and layer.ndim == 2 and layer.odc.geobox is not None
    if not gridded and not (isinstance(layer, xr.DataArray) and layer.ndim == 1 and is_placed(layer)):
        raise InputError(
            "A map takes one layer that has a grid, or a longitude and latitude, such as maps.grain_yield "
            "or maps.lai.sel(time='2022-05-02')."
        )
    ax = _axes(ax)
    colours = require("matplotlib.colors", "plot", "A figure").LinearSegmentedColormap
    ramp = colours.from_list("ramp", ramp_of(layer.name), N=64).with_extremes(bad=EMPTY)
    drawn, metres = (_picture if gridded else _dots)(layer, ax, ramp)
    ax.set_axis_off()
    legend = ax.figure.colorbar(drawn, cax=ax.inset_axes((1.03, 0, 0.035, 1)))
    legend.outline.set_visible(False)
    legend.ax.tick_params(length=2, color=GREY, labelcolor=INK)
    legend.locator.set_params(nbins=6)
    legend.ax.set_title(_plain(unit_of(layer.attrs)), fontsize="medium", color=INK, loc="left", y=1.0)
    if metres:
        _scale_bar(ax, metres)
    return ax


def plot_lai(
    posterior: xr.Dataset,
    observed: xr.Dataset | None = None,
    prior: xr.Dataset | None = None,
    *,
    ax: Any = None,
) -> Any:
    """Draw the LAI of one pixel or plot through the season, with 90 % bands, and return the axes.

    `prior` is what `assimilate` gives with EnsembleMean. Observations are drawn less their `lai_bias`.
    """
    ax = _axes(ax)
    for series, label, colour, line in ((prior, "prior", GREY, "--"), (posterior, "posterior", GREEN, "-")):
        if series is not None:
            days, mean, margin = _series(series)
            low = np.maximum(mean - margin, 0)
            ax.fill_between(days, low, mean + margin, color=colour, alpha=0.2, linewidth=0)
            ax.plot(days, mean, line, color=colour, linewidth=1.8, label=label)
    if observed is not None:
        days, mean, margin = _series(observed)
        ax.vlines(days, np.maximum(mean - margin, 0), mean + margin, color=ORANGE, linewidth=0.9, alpha=0.6)
        ax.plot(days, mean, "o", color=ORANGE, markersize=4, label="observed")
    dates = require("matplotlib.dates", "plot", "A figure")
    months = math.ceil(np.ptp(ax.get_xlim()) / 30.4 / 7)
    ax.xaxis.set_major_locator(dates.MonthLocator(interval=months))
    ax.xaxis.set_major_formatter(dates.DateFormatter("%b"))
    ax.locator_params(axis="y", nbins=6, integer=True)
    ax.set(ylim=(0, None), ylabel="LAI (m²/m²)")
    ax.margins(x=0)
    ax.legend(frameon=False, loc="upper left", labelcolor=INK)
    return _tidy(ax)


def plot_yield(maps: xr.Dataset, *, ax: Any = None) -> Any:
    """Draw how grain yield is distributed, and return the axes. A few plots or fields get an interval each."""
    if not isinstance(maps, xr.Dataset) or "grain_yield" not in maps:
        raise InputError("The yield's figure takes results that have `grain_yield`.")
    grain = maps["grain_yield"]
    if grain.ndim != 1 or grain.size > MOST_NAMED:
        noun = f"{grain.dims[0]}s" if grain.ndim == 1 else "pixels"
        return plot_histogram(
            thinned(grain).values.ravel() if grain.ndim > 1 else grain.values, None, noun, ax
        )
    ax, ranked = _axes(ax), maps.isel({grain.dims[0]: np.argsort(grain.fillna(-1).values)})
    rows = np.arange(grain.size)
    if "grain_yield_p05" in maps:
        ends = ranked["grain_yield_p05"].values, ranked["grain_yield_p95"].values
        ax.hlines(rows, *ends, color=GREEN, alpha=0.35, linewidth=4)
    ax.plot(ranked["grain_yield"].values, rows, "o", color=GREEN, markersize=5)
    names = [str(name) for name in ranked[grain.dims[0]].values]
    ax.set_yticks(rows, [_plain(name if len(name) <= 18 else f"{name[:8]}…{name[-9:]}") for name in names])
    ax.set(xlim=(0, None), ylim=(-0.7, grain.size - 0.3), xlabel="grain yield (t/ha)")
    return _tidy(ax, "x")


def plot_histogram(values: Array, counts: Array | None, noun: str, ax: Any = None) -> Any:
    """Of yields that occur once each, or `counts` times."""
    ax = _axes(ax)
    known = np.isfinite(values) & (True if counts is None else counts > 0)
    values, counts = values[known], np.ones(known.sum()) if counts is None else counts[known]
    if len(values):
        # A power of two, so that counts which come in finer bins fall evenly into these.
        step = 2.0 ** np.ceil(np.log2(max(np.ptp(values), 1) / np.clip(np.sqrt(counts.sum()) * 2, 8, 64)))
        edges = step * np.arange(values.min() // step, values.max() // step + 2)
        shares = 100 * np.histogram(values, edges, weights=counts)[0] / counts.sum()
        ax.stairs(shares, edges, fill=True, color=GREEN, alpha=0.75)
        mean = np.average(values, weights=counts)
        ax.axvline(mean, color=INK, linewidth=1, linestyle="--", label="mean")
        ax.legend(frameon=False, loc="upper left", labelcolor=INK)
    ax.locator_params(nbins=6, steps=[1, 2, 5, 10])
    ax.set(xlabel="grain yield (t/ha)", ylabel=f"% of {noun}")
    return _tidy(ax)


def is_placed(results: xr.DataArray | xr.Dataset) -> bool:
    return all(name in results.coords and results[name].notnull().all() for name in ("longitude", "latitude"))


def _axes(ax: Any) -> Any:
    return ax or require("matplotlib.pyplot", "plot", "A figure").subplots(layout="constrained")[1]


def _plain(text: str) -> str:
    return "".join(c if c.isprintable() else " " for c in text).replace("$", r"\$")


def _tidy(ax: Any, grid: str = "y") -> Any:
    ax.spines[["top", "right", "left"]].set_visible(False)
    ax.spines["bottom"].set_color(GREY)
    ax.tick_params(length=0, pad=5, labelcolor=INK)
    ax.grid(axis=grid, color="#e2e6e4", linewidth=0.8)
    ax.set_axisbelow(True)
    return ax


def _series(data: xr.Dataset) -> tuple[Array, Array, Array]:
    """Dates, LAI and half of its 90 % interval."""
    if not isinstance(data, xr.Dataset) or "lai" not in data or data["lai"].size != data.sizes.get("time"):
        raise InputError("A curve takes `lai` at one place. Pick one, as with maps.isel(y=40, x=60).")
    data = data[[name for name in ("lai", "lai_sd", "lai_bias") if name in data]].compute()
    mean = (data["lai"] - data.get("lai_bias", 0)).values.ravel()
    margin = (_Z_95 * data.get("lai_sd", 0) + 0 * data["lai"]).values.ravel()
    return data["time"].values, mean, margin


def _picture(layer: xr.DataArray, ax: Any, ramp: Any) -> tuple[Any, float | None]:
    """Also the metres in a unit along x."""
    grid, values = layer.odc.geobox, thinned(layer.transpose(*layer.odc.spatial_dims)).values.astype(float)
    (left, top), (right, bottom) = (
        apply(grid.affine, *corner) for corner in np.array([(0, 0), grid.shape.xy])
    )
    along = down = 1.0
    if grid.crs is not None:  # on the ground, as a projection may stretch its metres
        x, y, step = (left + right) / 2, (top + bottom) / 2, abs(grid.resolution.x)
        east, north = grid.crs.transformer_to_crs(odc.geo.CRS(4326))([x, x + step, x], [y, y, y + step])
        along, down = (
            Geod(ellps="WGS84").inv(east[0], north[0], east[i], north[i])[2] / step for i in (1, 2)
        )
    low, high = stretch(values)
    drawn = ax.imshow(
        values, ramp, vmin=low, vmax=high, extent=(left, right, bottom, top), interpolation="none"
    )
    ax.set(xlim=sorted((left, right)), ylim=sorted((top, bottom)), aspect=down / along)
    return drawn, along if grid.crs is not None else None


def _dots(layer: xr.DataArray, ax: Any, ramp: Any) -> tuple[Any, float | None]:
    layer = layer[:: math.ceil(layer.size / _MOST_DOTS)]
    x, y, values = layer["longitude"].values, layer["latitude"].values, layer.values
    low, high = stretch(values)
    many = len(values) > 500
    style = {"s": 4 if many else 70, "linewidths": 0 if many else 0.5, "rasterized": many}
    drawn = ax.scatter(x, y, c=values, cmap=ramp, vmin=low, vmax=high, edgecolors=INK, **style)
    squeeze = math.cos(math.radians(y.mean()))
    half = 0.6 * max(np.ptp(x) * squeeze, np.ptp(y) * 1.3, 0.002)
    for axis, reach, limit in ((x, half / squeeze, ax.set_xlim), (y, half / 1.3, ax.set_ylim)):
        limit((axis.min() + axis.max()) / 2 + np.array([-reach, reach]))
    ax.set_aspect(1 / squeeze)
    ax.fill([0, 1, 1, 0], [0, 0, 1, 1], EMPTY, transform=ax.transAxes, zorder=0)
    return drawn, _METRES_A_DEGREE * squeeze if np.ptp(y) < 10 else None


def _scale_bar(ax: Any, metres: float) -> None:
    width = np.ptp(ax.get_xlim()) * metres
    power = 10 ** math.floor(math.log10(width / 3))
    length = max(n * power for n in (1, 2, 5) if n * power <= width / 3)
    label = f"{length / 1000:g} km" if length >= 1000 else f"{length:g} m"
    lowered = require("matplotlib.transforms", "plot", "A figure").offset_copy
    below = lowered(ax.transAxes, ax.figure, y=-10, units="points")
    line = {"color": INK, "linewidth": 2.5, "solid_capstyle": "butt", "gid": "scale"}
    ax.plot([0, length / width], [0, 0], transform=below, clip_on=False, scalex=False, scaley=False, **line)
    ax.text(length / width + 0.02, 0, label, transform=below, color=INK, va="center_baseline")
