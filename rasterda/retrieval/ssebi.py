"""S-SEBI: evapotranspiration from surface temperature, albedo and NDVI."""

from functools import partial
from typing import Any

import dask.array as da
import numpy as np
import xarray as xr

from rasterda.errors import InputError, refuse
from rasterda.site import Array
from rasterda.variables import CROP

STEFAN_BOLTZMANN = 5.670374e-8  # W/m²/K⁴
LATENT_HEAT = 2.45e6  # J/kg
FREEZING = 273.15  # K

# The edges are fitted to counts in these bins, which add up exactly however the scene is chunked.
_ALBEDO_STEP, _ALBEDO_BINS = 0.01, 70
_COLDEST, _KELVIN_STEP, _KELVIN_BINS = 240.0, 0.1, 1200
_LEAST_PIXELS = 30  # in an albedo bin
_LEAST_BINS = 3
_SPARSE = 0.03  # of a bin's usual density: temperatures rarer than this are outliers
_NEIGHBOURHOOD = 21  # bins of temperature, over which that density is taken

_INPUTS = ("surface_temperature", "albedo", "ndvi")
_CELSIUS = ("c", "°c", "degc", "deg_c", "celsius", "degrees_celsius", "degree_celsius")
_LIMITS = {
    "shortwave": (50, 1500, "W/m²"),
    "longwave": (100, 600, "W/m²"),
    "emissivity": (0.8, 1, ""),
    "daylength": (1, 24, "h"),
    "solar_time": (0, 24, "h"),
}
_LAYERS = {
    "evaporative_fraction": "1",
    "net_radiation": "W m-2",
    "soil_heat_flux": "W m-2",
    "latent_heat": "W m-2",
    "evapotranspiration": CROP["evapotranspiration"].unit,
}
_EDGES = {"dry_edge_intercept": "K", "dry_edge_slope": "K", "wet_edge_intercept": "K", "wet_edge_slope": "K"}

Setting = float | xr.DataArray


def ssebi(
    ds: xr.Dataset,
    *,
    shortwave: Setting,
    longwave: Setting,
    emissivity: Setting = 0.98,
    daylength: Setting | None = None,
    solar_time: Setting | None = None,
    tail: float = 0.01,
) -> xr.Dataset:
    """The energy balance and daily `evapotranspiration` from `surface_temperature` (K), `albedo` and `ndvi`.

    `shortwave` and `longwave` are the incoming W/m² at the overpass. `daylength` and `solar_time` (h, 12 at
    noon) follow from the scene's place and its `time` in UTC unless given. Each may be a DataArray. `tail` is
    the share of pixels that lies beyond each edge. Every date gets its own edges. Lazy if `ds` is.
    """
    source = ds.attrs.get("source", "S-SEBI")
    refuse((f"there is no variable `{name}`. Add it." for name in _INPUTS if name not in ds), source)
    if not 0 <= tail < 0.25:
        raise InputError(f"`tail` is {tail}. Give a share of at least 0 and below 0.25.")
    rasters: Any = xr.broadcast(*(ds[name] for name in _INPUTS))
    temperature, albedo, ndvi = xr.unify_chunks(*rasters)
    if str(temperature.attrs.get("units", "")).lower() in _CELSIUS:
        temperature = temperature + FREEZING
    if ndvi.chunks is None and (abs(ndvi) > 1).sum() > (abs(ndvi) <= 1).sum():
        raise InputError(f"{source}: `ndvi` is mostly beyond -1 to 1. Apply its scale factor.")
    if daylength is None or solar_time is None:
        own_length, own_time = _sun(ds, source)
        daylength = own_length if daylength is None else daylength
        solar_time = own_time if solar_time is None else solar_time
    _check(
        shortwave=shortwave,
        longwave=longwave,
        emissivity=emissivity,
        daylength=daylength,
        solar_time=solar_time,
    )
    edges = _edges_by_date(temperature, albedo, tail, source)
    layers = xr.apply_ufunc(
        _fluxes,
        *(temperature, albedo, ndvi, shortwave, longwave, emissivity),
        _daily_seconds(daylength, solar_time, source),
        *edges,
        output_core_dims=[[]] * len(_LAYERS),
        output_dtypes=[np.float32] * len(_LAYERS),
        dask="parallelized",
        keep_attrs=True,
    )
    result = xr.Dataset(dict(zip(_LAYERS | _EDGES, (*layers, *edges))), attrs=ds.attrs)
    mapping = {key: value for key, value in albedo.attrs.items() if key in ("grid_mapping", "crs")}
    for name, unit in (_LAYERS | _EDGES).items():
        result[name].attrs = {"units": unit} | (mapping if name in _LAYERS else {})
    if "time" in result.coords and result["time"].dtype.kind == "M":
        result["time"] = _local_day(ds)  # a day's total, as the models give it
    return result


def _centre(ds: xr.Dataset) -> tuple[float, float] | None:
    """Longitude and latitude, if the scene has a CRS."""
    import odc.geo.xr  # noqa: F401  (the .odc accessor)

    grid = ds["albedo"].odc.geobox
    return None if grid is None or grid.crs is None else grid.extent.centroid.to_crs("EPSG:4326").coords[0]


def _local_day(ds: xr.Dataset) -> xr.DataArray:
    """East of about 150° E, a morning's overpass falls on the day before in UTC."""
    day, longitude = ds["time"].dt.floor("D"), (_centre(ds) or (0, 0))[0]
    local = ds["time"] + np.timedelta64(round(4 * longitude), "m")
    return day.copy(data=np.where(ds["time"] == day, day, local.dt.floor("D")))


def _fluxes(
    kelvin: Array,
    albedo: Array,
    ndvi: Array,
    shortwave: Array,
    longwave: Array,
    emissivity: Array,
    seconds: Array,
    *edges: Array,
) -> tuple[Array, ...]:
    """Eqs. 15-18, with the soil heat flux in Bastiaanssen's form."""
    valid = (kelvin > _COLDEST) & (kelvin < _COLDEST + _KELVIN_STEP * _KELVIN_BINS)
    kelvin = np.where(valid & (albedo >= 0) & (albedo <= 1), kelvin, np.nan)
    ndvi = np.where(np.abs(ndvi) <= 1, ndvi, np.nan)
    dry, wet = edges[0] + edges[1] * albedo, edges[2] + edges[3] * albedo
    with np.errstate(all="ignore"):
        fraction = np.where(dry > wet, (dry - kelvin) / (dry - wet), np.nan).clip(0, 1)
        net = (1 - albedo) * shortwave + emissivity * (longwave - STEFAN_BOLTZMANN * (kelvin**2) ** 2)
        soil = net * (kelvin - FREEZING) * (0.0038 + 0.0074 * albedo) * (1 - 0.98 * (ndvi**2) ** 2)
    latent = fraction * (net - soil)
    layers = np.broadcast_arrays(fraction, net, soil, latent, latent * seconds / LATENT_HEAT)
    return tuple(layer.astype(np.float32) for layer in layers)


def _daily_seconds(daylength: Any, solar_time: Any, source: str) -> Any:
    """Eq. 19: the day's total over the flux at the overpass, if the flux follows a half sine."""
    sine = np.sin(np.pi * (solar_time - (12 - daylength / 2)) / daylength)
    if np.any(np.abs(solar_time - 12) > 0.45 * daylength):
        raise InputError(
            f"{source}: the overpass is not in full daylight. Give `time` in UTC with its hour, or `solar_time`."
        )
    return 3600 * 2 * daylength / (np.pi * sine)


def _sun(ds: xr.Dataset, source: str) -> tuple[xr.DataArray, xr.DataArray]:
    """Day length and solar time at the middle of the scene (FAO-56, eqs. 24, 25 and 31-34)."""
    centre = _centre(ds)
    stamped = "time" in ds.coords and ds["time"].dtype.kind == "M"
    if centre is None or not stamped or (ds["time"] == ds["time"].dt.floor("D")).all():
        raise InputError(f"{source} lacks a CRS or a `time` with its hour. Set `daylength` and `solar_time`.")
    longitude, latitude = centre
    time = ds["time"].dt
    declination = 0.409 * np.sin(2 * np.pi * time.dayofyear / 365 - 1.39)
    daylength = 24 / np.pi * np.arccos((-np.tan(np.radians(latitude)) * np.tan(declination)).clip(-1, 1))
    b = 2 * np.pi * (time.dayofyear - 81) / 364
    equation_of_time = 0.1645 * np.sin(2 * b) - 0.1255 * np.cos(b) - 0.025 * np.sin(b)
    return daylength, (time.hour + time.minute / 60 + longitude / 15 + equation_of_time) % 24


def _check(**settings: Any) -> None:
    problems = []
    for name, value in settings.items():
        low, high, unit = _LIMITS[name]
        if getattr(value, "chunks", None) is None and np.any((value < low) | (value > high)):
            problems.append(f"`{name}` must be from {low} to {f'{high} {unit}'.strip()}.")
    refuse(problems, "S-SEBI")


def _edges_by_date(
    temperature: xr.DataArray, albedo: xr.DataArray, tail: float, source: str
) -> list[xr.DataArray]:
    if "time" not in temperature.dims:
        edges = _scene_edges(temperature.data, albedo.data, partial(_fit_or_refuse, tail=tail, source=source))
        return [xr.DataArray(edges[i]) for i in range(len(_EDGES))]
    # In a series, one clouded date must not lose the others.
    fit = partial(_fit_or_refuse, source=source) if temperature.sizes["time"] == 1 else _fit_edges
    scenes = zip(temperature.transpose("time", ...).data, albedo.transpose("time", ...).data)
    edges = np.stack([_scene_edges(*scene, partial(fit, tail=tail)) for scene in scenes])
    return [xr.DataArray(edges[:, i], dims="time") for i in range(len(_EDGES))]


def _scene_edges(kelvin: Any, albedo: Any, fit: Any) -> Any:
    if not isinstance(kelvin, da.Array) and not isinstance(albedo, da.Array):
        return fit(_count(kelvin, albedo).ravel())
    axes = tuple(range(kelvin.ndim))
    counts = da.blockwise(
        _count,
        (*axes, -1),
        *(da.asarray(kelvin), axes, da.asarray(albedo), axes),
        new_axes={-1: _ALBEDO_BINS * _KELVIN_BINS},
        adjust_chunks=dict.fromkeys(axes, 1),
        meta=np.empty((0,) * (kelvin.ndim + 1), np.int64),
    )
    return counts.sum(axes).map_blocks(fit, chunks=(len(_EDGES),), meta=np.empty(0))


def _count(kelvin: Array, albedo: Array) -> Array:
    row, column = albedo / _ALBEDO_STEP, (kelvin - _COLDEST) / _KELVIN_STEP
    valid = (row >= 0) & (row < _ALBEDO_BINS) & (column > 0) & (column < _KELVIN_BINS)
    bins = row[valid].astype(int) * _KELVIN_BINS + column[valid].astype(int)
    return np.bincount(bins, minlength=_ALBEDO_BINS * _KELVIN_BINS).reshape((1,) * kelvin.ndim + (-1,))


def _fit_or_refuse(counts: Array, tail: float, source: str) -> Array:
    edges = _fit_edges(counts, tail)
    if np.isnan(edges).any():
        raise InputError(
            f"{source}: S-SEBI needs {_LEAST_PIXELS} pixels in each of {_LEAST_BINS} steps of {_ALBEDO_STEP} in "
            f"albedo, and found {counts.sum()} usable pixels. Give temperature in K and albedo as 0-1, over an "
            "area with both wet and dry land."
        )
    return edges


def _fit_edges(counts: Array, tail: float) -> Array:
    """Intercept and slope of the dry edge, then of the wet edge, against albedo. NaN for too few pixels."""
    from scipy.ndimage import median_filter
    from scipy.stats import siegelslopes

    counts = np.array([_without_outliers(row) for row in counts.reshape(_ALBEDO_BINS, _KELVIN_BINS)])
    filled = np.flatnonzero(counts.sum(axis=1) >= _LEAST_PIXELS)
    if filled.size < _LEAST_BINS:
        return np.full(len(_EDGES), np.nan)
    albedo = (filled + 0.5) * _ALBEDO_STEP
    share = counts[filled].cumsum(axis=1) / counts[filled].sum(axis=1, keepdims=True)
    wet = _COLDEST + _KELVIN_STEP * ((share > tail).argmax(axis=1) + 0.5)
    dry = _COLDEST + _KELVIN_STEP * ((share >= 1 - tail).argmax(axis=1) + 0.5)
    # Dark land still evaporates, so its temperature rises with albedo. The dry edge is the part that falls.
    peak = int(median_filter(dry, 3, mode="nearest").argmax())
    start = peak if filled.size - peak >= max(_LEAST_BINS, filled.size / 3) else 0
    lines = siegelslopes(dry[start:], albedo[start:]), siegelslopes(wet, albedo)
    return np.array([number for line in lines for number in (line.intercept, line.slope)])


def _without_outliers(counts: Array) -> Array:
    density = np.convolve(counts, np.ones(_NEIGHBOURHOOD), "same")
    usual = np.dot(density, counts) / max(counts.sum(), 1)
    return np.where(density >= max(_SPARSE * usual, 3), counts, 0)
