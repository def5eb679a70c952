"""report.html: what a run found, from overviews and samples, and how it got there."""

import json
from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np
import xarray as xr

from rasterda.errors import InputError
from rasterda.pipeline import report_tables as tables
from rasterda.pipeline.curves import Curve, curves
from rasterda.pipeline.finish import Run
from rasterda.studies.zonal import PixelAreas
from rasterda.variables import Flag
from rasterda.writers import plots
from rasterda.writers.overview import SIDE, read_overview
from rasterda.writers.page import Html, document, figure, tag

_MAPS = {
    "grain_yield": ("Grain yield", "The mean of each {noun}'s posterior, {basis}."),
    "grain_yield_sd": ("Uncertainty", "One standard deviation, with the model's own error."),
}


def report_of(run: Run) -> str:
    maps, settings = run.maps, run.inputs.settings
    crops = dict.fromkeys(str(model.crop or "crop").replace("_", " ") for model in run.inputs.models)
    year = run.inputs.observed["time"].values.max().astype("datetime64[Y]")
    models = dict.fromkeys(model.name for model in run.inputs.models)
    title = f"{', '.join(crops).capitalize()}: grain yield"
    title += f" {year}" if np.ptp(run.inputs.observed["time"].values) < np.timedelta64(400, "D") else ""
    how = f"{settings.path.name} · model {', '.join(models)} · method {settings.assimilation.method}"
    body = tag(
        "main",
        *_warnings(run),
        tag("div", *_headlines(run), kind="numbers"),
        *_maps(run),
        *_curves(run),
        tag("div", *_distribution(run), tables.flags(run, _noun(maps)), kind="two"),
        *tables.units(run),
        tag("div", *tables.scenes(run), tables.assumptions(run), kind="two"),
        tables.settings(run, json.loads(maps.attrs.get("settings", "{}"))),
    )
    made = f"Made by rasterda {maps.attrs.get('rasterda_version', '')}. The numbers are in maps.zarr, beside this file."
    return document(title, tag("header", tag("h1", title), tag("p", how)), body, tag("footer", made))


def _noun(maps: xr.Dataset) -> str:
    return "pixel" if "x" in maps.dims else str(maps["grain_yield"].dims[0])


def _basis(maps: xr.Dataset) -> str:
    moisture = maps["grain_yield"].attrs.get("grain_moisture")
    return f"at {100 * moisture:g} % moisture" if moisture else "as dry matter"


def _warnings(run: Run) -> Iterator[Html]:
    counts, noun = run.tally, _noun(run.maps)
    if not counts.count:
        yield tag("p", f"No {noun} has a yield. The flags below say why.", kind="warning")
    if as_of := run.inputs.settings.assimilation.as_of:
        yield tag("p", f"This is a forecast, from what was known on {as_of}.", kind="warning")
    for flag in (Flag.POOR_FIT, Flag.NOT_MATURE):
        if (share := counts.flags[flag] / max(counts.count, 1)) > 0.2:
            text = f"Take care with {min(share, 1):.0%} of the {noun}s. {tables.MEANINGS[flag]}"
            yield tag("p", text, kind="warning")


def _headlines(run: Run) -> Iterator[Html]:
    def number(label: str, value: str, remark: str) -> Html:
        return tag("div", label, tag("strong", value), tag("small", remark), kind="number")

    counts, noun = run.tally, _noun(run.maps)
    if not counts.count:
        return
    yield number("Mean yield", f"{counts.total / counts.count:.2f} t/ha", _basis(run.maps))
    middle = f"{counts.quantile(0.05):.1f} – {counts.quantile(0.95):.1f} t/ha"
    yield number("Range", middle, f"holds 90 % of the {noun}s")
    typical = np.nanmedian(_layer(run, "grain_yield_sd"))
    yield number("Uncertainty", f"± {typical:.1f} t/ha", f"sd of a typical {noun}")
    remark = "with a yield"
    if run.inputs.by_pixel:
        area = counts.count * PixelAreas.of(run.maps.odc.geobox.center_pixel).nodes.item()
        remark = f"with a yield, about {area:,.{0 if area >= 10 else 2}f} ha"
    yield number(f"{noun.capitalize()}s", f"{counts.count:,}", remark)


def _layer(run: Run, name: str) -> xr.DataArray:
    if run.inputs.by_pixel:
        run.wait_for_geotiff(name)
        return read_overview(run.folder.place, name)
    return run.maps[name].compute()


def _maps(run: Run) -> Iterator[Html]:
    maps = run.maps
    shape, remark = 1 / 1.3, ""
    if run.inputs.by_pixel:
        shape = float(np.clip(maps.sizes["y"] / maps.sizes["x"], 0.4, 1.15))
        if max(maps.sizes["y"], maps.sizes["x"]) > SIDE:
            remark = " Pixels are averaged here; the GeoTIFF has them all."
    elif _noun(maps) != "field" or not plots.is_placed(maps):  # plots mostly lie on top of each other
        return
    panels = [
        figure(
            partial(_on, plots.plot_map, _layer(run, name)),
            title,
            caption.format(noun=_noun(maps), basis=_basis(maps)) + remark,
            (5.2, 4.4 * shape + 0.7),
            (0.02, 0.35, 0.78, 0.35),
        )
        for name, (title, caption) in _MAPS.items()
        if run.tally.count
    ]
    if panels:
        yield tag("section", tag("div", *panels, kind="two"), id="maps")


def _on(plot: Any, data: Any, ax: Any) -> None:
    plot(data, ax=ax)


def _curves(run: Run) -> Iterator[Html]:
    try:
        found = curves(run.inputs, run.maps, run.tally)
    except InputError as error:  # the maps are sound without them
        yield tag("p", f"The LAI curves could not be drawn. {error}", kind="warning")
        return
    if not found:
        return
    about = (
        "The prior is the model before it sees any observation, and the posterior is the model after. "
        "Bands and bars are 90 % intervals."
    )
    top = 1.03 * max(float(np.nanmax(highest)) for curve in found for highest in _upper_ends(curve))
    panels = [
        figure(partial(_draw_curve, curve, top), *_about(run, curve), (3.9, 2.9), (0.58, 0.32, 0.15, 0.12))
        for curve in found
    ]
    heading = tag("h2", "Leaf area through the season")
    yield tag("section", heading, tag("p", about), tag("div", *panels, kind="three"), id="curves")


def _upper_ends(curve: Curve) -> Iterator[Any]:
    for series in (curve.prior, curve.posterior, curve.observed):
        if series is not None:
            yield np.append((series["lai"] + 1.7 * series.get("lai_sd", 0)).values, 1)


def _draw_curve(curve: Curve, top: float, ax: Any) -> None:
    plots.plot_lai(curve.posterior, curve.observed, curve.prior, ax=ax).set_ylim(0, top)


def _about(run: Run, curve: Curve) -> tuple[str, str]:
    """A curve's title and caption."""
    there = run.maps[["grain_yield", "grain_yield_sd"]].isel(curve.place).compute()
    grain = f"{float(there['grain_yield']):.1f} ± {float(there['grain_yield_sd']):.1f} t/ha"
    if run.inputs.by_pixel:
        where = f"Pixel at x {float(there['x']):.8g}, y {float(there['y']):.8g}"
    else:
        where = f"{_noun(run.maps).capitalize()} {there[_noun(run.maps)].item()}"
    return f"{curve.title} yield: {grain}", where


def _distribution(run: Run) -> Iterator[Html]:
    counts, noun = run.tally, _noun(run.maps)
    if not counts.count:
        return
    if not run.inputs.by_pixel and (rows := run.maps.sizes[noun]) <= plots.MOST_NAMED:
        draw = partial(_on, plots.plot_yield, run.maps)
        caption, height, left = f"Each {noun} with its 90 % interval.", 1.0 + 0.24 * rows, 1.7
    else:
        draw = partial(plots.plot_histogram, counts.centres, counts.yields, f"{noun}s")
        caption, height, left = f"All {counts.count:,} {noun}s that have a yield.", 2.7, 0.6
    chart = figure(draw, "Yield distribution", caption, (5.2, height), (left, 0.55, 0.12, 0.15))
    yield tag("section", chart, id="distribution")
