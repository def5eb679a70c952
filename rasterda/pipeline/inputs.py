"""Open everything that a run file names, and report all that is wrong with it at once."""

import datetime as dt
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from rasterda.engine.combine import combined
from rasterda.errors import InputError
from rasterda.pipeline import sources, units
from rasterda.pipeline.problems import Problems
from rasterda.priors import AmendedPrior
from rasterda.readers import areas, plots, records
from rasterda.readers.bands import RASTER_SUFFIXES, only_band
from rasterda.readers.fields import MissingCrs
from rasterda.readers.paths import find_files
from rasterda.runfile import Settings

_BEFORE_SOWING, _AFTER_SOWING = dt.timedelta(120), dt.timedelta(365)


@dataclass
class Inputs:
    """What `assimilate` takes. For plots, the model, weather, soil and sowing may be dicts by plot."""

    settings: Settings
    observed: Any = None
    model: Any = None
    weather: Any = None
    soil: Any = None
    sowing: Any = None
    mask: xr.DataArray | None = None
    fields: xr.DataArray | None = None  # the row of `polygons` at each pixel, or -1
    management: pd.DataFrame | None = None
    stages: pd.DataFrame | None = None
    elevation: xr.DataArray | None = None
    # Not for `assimilate`:
    polygons: Any = None  # the fields, as a GeoDataFrame
    plots: pd.DataFrame | None = None
    notes: list[str] = field(default_factory=list)

    @property
    def by_pixel(self) -> bool:
        return "plot" not in self.observed.dims

    @property
    def complete(self) -> bool:
        """Whether all is there that the engine cannot do without."""
        needed = (self.observed, self.model, self.weather, self.sowing)
        parts = [
            part for value in needed for part in (value.values() if isinstance(value, dict) else [value])
        ]
        return all(part is not None for part in parts) and (
            self.by_pixel or "latitude" in self.observed.coords
        )

    @property
    def models(self) -> list[Any]:
        """Each distinct model."""
        return distinct(self.model)

    def prior(self) -> str | dict[str, Any] | AmendedPrior:
        """The prior's name, or that prior with the run file's own entries over it."""
        name, own = self.settings.assimilation.prior, self.settings.prior
        named = [model.prior(name) for model in self.models]
        if own and any(other != named[0] for other in named):
            return AmendedPrior(name, own)
        return named[0] | own if own and named else name

    def arguments(self) -> dict[str, Any]:
        """The arguments of `assimilate`."""
        names = ["observed", "model", "weather", "sowing", "soil"]
        names += ["mask", "fields", "management", "stages", "elevation"]
        settings = self.settings
        return {name: getattr(self, name) for name in names} | {
            "method": settings.method,
            "prior": self.prior(),
            "as_of": settings.assimilation.as_of,
            "times": settings.output.times,
            "layers": settings.output.layers,
            "weather_resolution": settings.weather.resolution,
        }


def distinct(value: Any) -> list[Any]:
    """The different objects behind a value that may be given by plot."""
    values = value.values() if isinstance(value, dict) else [value]
    return list({id(item): item for item in values if item is not None}.values())


def open_inputs(settings: Settings, problems: Problems | None = None) -> Inputs:
    """Pixels stay lazy. Problems are raised together, or else added to the `problems` given."""
    found = Problems() if problems is None else problems
    inputs, area, crop = Inputs(settings), settings.area, settings.crop
    if area.fields:
        with found:
            inputs.polygons = _open_fields(
                area.fields, area.crs, area.given("buffer", "name", "layer", "date_order")
            )
    if area.plots:
        with found:
            inputs.plots = plots.open_plots(area.plots, **area.spelling)
    if area.elevation:
        with found:
            inputs.elevation = areas.open_elevation(area.elevation)
    if crop.management:
        with found:
            inputs.management = records.open_management(crop.management, **crop.spelling)
    if crop.stages:
        with found:
            inputs.stages = records.open_stages(crop.stages, crop=_crop_names(inputs), **crop.spelling)
    further: list[xr.Dataset] = []
    with found:
        extent, sowings = _search_limits(inputs)
        further = sources.further_cubes(settings, sowings)
        inputs.observed = sources.observations(settings, extent, sowings, further)
    for table in (inputs.polygons, inputs.plots, inputs.management, inputs.stages):
        inputs.notes += getattr(table, "attrs", {}).get("notes", [])
    _match_names(inputs)
    inputs.notes += _out_of_season(inputs)
    (_open_plots if area.plots else _open_area)(inputs, found)
    if further and not found:
        with found:
            inputs.observed = combined([inputs.observed, *further])
    with found:
        inputs.prior()
    if problems is None:
        found.refuse(settings.path)
    return inputs


def _open_fields(path: Any, crs: Any, options: dict[str, Any]) -> Any:
    try:
        return areas.open_fields(path, **options)
    except MissingCrs:
        if crs is None:
            raise
    return areas.open_fields(path, crs=crs, **options)


def _crop_names(inputs: Inputs) -> str | dict[str, str]:
    """The built-in crop of the run, or of each plot."""

    def built_in(name: str | None) -> str:
        try:
            return str(sources.model(inputs.settings, name, inputs.settings.crop.production).crop)
        except InputError:
            return ""  # reported when the model itself is opened

    name = inputs.settings.crop.name
    if inputs.plots is None:
        return built_in(name)
    crops = {own: built_in(own or name) for own in set(inputs.plots["crop"])}
    return {plot: crops[own] for plot, own in inputs.plots["crop"].items()}


def _match_names(inputs: Inputs) -> None:
    """Let every table spell a plot or field as its own list does."""
    known = [] if inputs.polygons is None else list(inputs.polygons["field"])
    known += [] if inputs.plots is None else list(inputs.plots.index)
    for table in (inputs.management, inputs.stages):
        if table is not None:
            # R writes NA for the empty cell that stands for all.
            owners = [None if name == "NA" and name not in known else name for name in table["plot"]]
            table["plot"] = pd.Series(units.respelt(owners, known), table.index, object)
    if known and inputs.observed is not None and not inputs.by_pixel:
        names = units.respelt(list(inputs.observed["plot"].values), known)
        observed = inputs.observed.assign_coords(plot=np.array(names, object))
        inputs.observed = (
            observed.groupby("plot").mean(keep_attrs=True) if len(set(names)) < len(names) else observed
        )


def _out_of_season(inputs: Inputs) -> Iterator[str]:
    """A slip in the year would otherwise leave an event without effect, and without a word."""
    sowings = _search_limits(inputs)[1]
    for table in (inputs.management, inputs.stages):
        if table is not None and sowings:
            days = table["date"].dt.date
            stray = days[(days < min(sowings) - _BEFORE_SOWING) | (days > max(sowings) + _AFTER_SOWING)]
            if len(stray):
                yield f"{table.attrs['source']} has {units.counted(list(stray), 'date')} far outside the season."


def _search_limits(inputs: Inputs) -> tuple[sources.Bounds | None, list[dt.date]]:
    """The area and the sowing dates, as far as they are known before any scene is opened."""
    sowing, bounds = inputs.settings.crop.sowing, None
    days = [sowing] if isinstance(sowing, dt.date) else []
    for table in (inputs.polygons, inputs.plots):
        if table is not None and "sowing" in table:
            days += list(pd.to_datetime(table["sowing"]).dropna().dt.date)
    if inputs.polygons is not None:
        bounds = tuple(inputs.polygons.to_crs(4326).total_bounds)
    elif inputs.plots is not None:
        bounds = units.bounds_of(inputs.plots)
    return bounds, [] if isinstance(sowing, str) else days


def _open_area(inputs: Inputs, found: Problems) -> None:
    """One crop, weather and soil for all the pixels, fields or rows of a table."""
    settings, observed = inputs.settings, inputs.observed
    area, crop = settings.area, settings.crop
    gridded = observed is not None and "plot" not in observed.dims
    bounds = sources.bounds_of(observed) if gridded else area.bounds or _search_limits(inputs)[0]
    if crop.name or crop.file:
        with found:
            inputs.model = sources.model(settings, crop.name, crop.production)
    if settings.weather.path:
        with found:
            inputs.weather = sources.weather(settings, settings.weather.path, bounds)
    if settings.soil.path:
        with found:
            inputs.soil = sources.soil(settings, settings.soil.path)
    if observed is None:
        for path in (path for path in (area.mask, crop.sowing) if isinstance(path, str)):
            with found:
                find_files(path, RASTER_SUFFIXES)  # all that can be checked without a grid
    if observed is None or (area.fields and inputs.polygons is None):
        return
    inputs.sowing = crop.sowing
    if gridded:
        _place_on_grid(inputs, found)
    if not found and (area.unit == "field" or not gridded):
        with found:
            _as_units(inputs, gridded)


def _place_on_grid(inputs: Inputs, found: Problems) -> None:
    area, crop, like = inputs.settings.area, inputs.settings.crop, inputs.observed
    if area.mask:
        with found:
            if areas.holds_polygons(area.mask) and area.classes is None:
                options = area.given("date_order", *([] if area.fields else ["layer"]))
                inputs.mask = areas.mask_of_fields(_open_fields(area.mask, area.crs, options), like)
            else:
                inputs.mask = areas.open_mask(area.mask, like, classes=area.classes)
    if inputs.elevation is not None:
        terrain, inputs.elevation = inputs.elevation, None  # so that the checks go on without a faulty one
        with found:
            only_band(area.elevation).window(like)  # refuses the terrain of another place
            inputs.elevation = terrain
    if isinstance(crop.sowing, str):
        inputs.sowing = None
        with found:
            inputs.sowing = areas.open_sowing(crop.sowing, like, year=crop.year)
    for layer in (inputs.mask, inputs.sowing):
        inputs.notes += getattr(layer, "attrs", {}).get("notes", [])
    if inputs.polygons is not None and not found:
        with found:
            inputs.fields = areas.rasterise_fields(inputs.polygons, like)
            inputs.notes += inputs.fields.attrs.get("notes", [])
            inputs.fields.attrs["names"] = list(inputs.polygons["field"])
            inputs.sowing = _sowing_by_field(inputs, inputs.fields)


def _sowing_by_field(inputs: Inputs, fields: xr.DataArray) -> Any:
    """A field's own date comes first, and then that of [crop]."""
    default, days = inputs.sowing, units.field_sowing(inputs.polygons)
    if np.isnat(days).all():
        if default is None:
            raise InputError(f"{inputs.settings.area.fields} has no sowing dates. Set `sowing` in [crop].")
        return default
    if default is None and (unsown := list(inputs.polygons["field"][np.isnat(days)])):
        inputs.notes.append(
            f"No sowing date, and so no map, for {units.counted(unsown, 'field')}. `sowing` in [crop] gives one."
        )
    if isinstance(default, dt.date):
        days = np.where(np.isnat(days), np.datetime64(default, "ns"), days)
    lookup = np.append(days, np.datetime64("NaT", "ns"))  # -1, outside all fields, takes the last
    own = xr.apply_ufunc(lookup.take, fields, dask="parallelized", output_dtypes=[lookup.dtype]).drop_attrs(
        deep=False
    )
    return own.fillna(default) if isinstance(default, xr.DataArray) else own


def _as_units(inputs: Inputs, gridded: bool) -> None:
    """Fields, or the rows of a table with no list of plots, go to the engine as plots."""
    settings = inputs.settings
    if inputs.polygons is None:
        places = units.at_the_weather(inputs.observed, inputs.weather)
    else:
        places = units.field_places(inputs.polygons, inputs.elevation)
    if gridded:
        inputs.observed = units.field_means(inputs.observed, inputs.fields, inputs.mask)
        inputs.notes.append(units.FIELD_NOTE)
    if isinstance(inputs.sowing, xr.DataArray):
        places["sowing"] = places["sowing"].fillna(units.sample(inputs.sowing, places).to_series())
    if isinstance(settings.crop.sowing, dt.date):
        places["sowing"] = places["sowing"].fillna(pd.Timestamp(settings.crop.sowing))
    if len(unsown := places.index[places["sowing"].isna()]):
        raise InputError(f"{unsown[0]} has no sowing date. Give it one, or set `sowing` in [crop] to a date.")
    inputs.observed = units.placed(inputs.observed, places, settings.area.fields, inputs.notes)
    inputs.sowing = dict(places["sowing"].dt.date.items())
    inputs.mask = inputs.fields = inputs.elevation = None


def _open_plots(inputs: Inputs, found: Problems) -> None:
    """Each row has its own crop, sowing, weather and soil; the sections fill what it leaves empty."""
    settings, table = inputs.settings, inputs.plots
    if table is None:
        return
    crop, source = settings.crop, str(settings.area.plots)

    def column(name: str, default: Any) -> dict[str, Any]:
        cells = table[name] if name in table else pd.Series(None, table.index, object)
        return {plot: default if pd.isna(cell) or cell == "" else cell for plot, cell in cells.items()}

    def opened(keys: dict[str, Any], open_one: Any) -> dict[str, Any]:
        """Plots that name the same thing share one object, and one message if it is at fault."""
        objects = {}
        for key in dict.fromkeys(keys.values()):
            with found:
                objects[key] = open_one(key)
        return {plot: objects.get(key) for plot, key in keys.items()}

    def hashable(path: Any) -> Any:
        return tuple(path) if isinstance(path, list) else path

    watered = [p for p, text in column("irrigation_record", "").items() if units.irrigated_unknown(text)]
    if watered and crop.production != "potential":
        inputs.notes.append(
            f"{units.counted(watered, 'plot')} irrigated by unknown amounts: run as well watered, "
            "which is potential production."
        )
    crops = {
        p: (name, "potential" if p in watered else crop.production)
        for p, name in column("crop", crop.name).items()
    }
    files = column("weather_file", hashable(settings.weather.path))
    inputs.sowing = {
        p: pd.Timestamp(d).date() for p, d in column("sowing", crop.sowing).items() if isinstance(d, dt.date)
    }
    for name, setting, lacking in (
        (
            "crop",
            "`name` in [crop]",
            [plot for plot, (name, _) in crops.items() if not name and not crop.file],
        ),
        ("sowing", "`sowing` in [crop]", [plot for plot in table.index if plot not in inputs.sowing]),
        ("weather_file", "`path` in [weather]", [plot for plot, path in files.items() if not path]),
    ):
        if lacking:
            found.add(f"{source}: plot {lacking[0]} has no {name}. Give it one, or set {setting} for all.")
            return
    inputs.model = opened(crops, lambda key: sources.model(settings, *key))
    inputs.weather = opened(
        files,
        lambda path: sources.weather(
            settings, path, units.bounds_of(table[[f == path for f in files.values()]])
        ),
    )
    soils = column("soil_file", hashable(settings.soil.path))
    inputs.soil = opened(soils, lambda path: sources.soil(settings, path) if path else None)
    if not crop.management and "://" not in source and sources.beside(source, "management.csv"):
        inputs.notes.append(
            "The management.csv beside the plots is not used, so no plot is irrigated or fertilised by it. "
            "To use it, set `management` in [crop]."
        )
    if inputs.observed is not None:
        with found:
            places = units.with_elevation(table, inputs.elevation)
            if "plot" not in inputs.observed.dims:
                inputs.observed = units.sample(inputs.observed, units.located(places, source))
            inputs.observed = units.placed(inputs.observed, places, source, inputs.notes)
            inputs.elevation = None
