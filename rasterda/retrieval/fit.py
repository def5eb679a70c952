"""The blend's coefficients refitted to field LAI, and scored on samples that the fit did not see."""

import itertools
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from rasterda.errors import InputError
from rasterda.retrieval.lai import REGRESSION, Coefficients, leaf_area, retrieve_lai
from rasterda.site import Array

LEAST_SAMPLES = 12
MOST_FOLDS = 10
_LINES = REGRESSION[:4]
_SHAPES = list(itertools.product((10.0, 25.0), np.arange(0.5, 0.91, 0.04).round(2).tolist()))
_PULL = 0.1  # towards the published lines, so that one which no sample bears on stays as it is


@dataclass(frozen=True)
class RetrievalFit:
    """`retrieve_lai(ds, "blend", **fit.coefficients)` uses it. Each RMSE is in m²/m²."""

    coefficients: dict[str, float]
    rmse: float  # cross-validated
    published_rmse: float
    corrected_rmse: float  # of the published blend less its `lai_bias`: what the fit has to beat
    left_out: str  # what each fold left out
    samples: pd.DataFrame  # red, nir, lai, and `estimated` by the fold that left the sample out


def fit_retrieval(measured: Any, reflectance: xr.Dataset | None = None, *, max_days: int = 3) -> RetrievalFit:
    """Refit the blend to measured LAI.

    Args:
        measured: a table with `lai`, and either `red` and `nir`, or a `date` and a place: points as its geometry,
            `longitude` and `latitude`, or `x` and `y` in the scenes' CRS. Folds leave out whole values of the first
            of `site`, `field` and `date` that has three or more.
        reflectance: scenes, from which each sample gets its pixel's nearest clear date.
        max_days: how far from the sample that date may be.
    """
    table = measured.to_dataframe().reset_index() if isinstance(measured, xr.Dataset) else measured
    if not isinstance(table, pd.DataFrame) or "lai" not in table:
        raise InputError("`measured` must be a table with a column `lai`.")
    if reflectance is not None:
        table = with_reflectance(table, reflectance, max_days)
    if not {"red", "nir"} <= set(table):
        raise InputError("`measured` has no `red` and `nir`. Add them, or give the scenes as `reflectance`.")
    samples = table[np.isfinite(table[["red", "nir", "lai"]].to_numpy(float)).all(axis=1)]
    published = retrieve_lai(
        xr.Dataset({name: ("sample", samples[name].to_numpy()) for name in ("red", "nir")})
    )
    usable = published["lai"].notnull().values
    samples, published = samples[usable], published.isel(sample=usable)
    if len(samples) < LEAST_SAMPLES:
        raise InputError(
            f"{len(samples)} of {len(table)} samples have both LAI and reflectance; a fit needs {LEAST_SAMPLES}. "
            "Add samples, check their places, or raise `max_days`."
        )
    red, nir, lai = samples[["red", "nir", "lai"]].to_numpy(float).T
    if not ((lai >= 0) & (lai <= 20)).all():
        raise InputError(
            f"`lai` runs from {lai.min():g} to {lai.max():g}. It must be in m²/m², from 0 to 20."
        )

    left_out, folds = _folds(samples)
    estimated = np.empty(len(lai))
    for fold in np.unique(folds):
        out = folds == fold
        estimated[out] = leaf_area(red[out], nir[out], "blend", _fitted(red[~out], nir[~out], lai[~out]))
    best = _fitted(red, nir, lai)
    return RetrievalFit(
        {name: float(getattr(best, name)) for name in REGRESSION} | _errors(estimated, lai),
        _rmse(estimated, lai),
        _rmse(published["lai"].values, lai),
        _rmse((published["lai"] - published["lai_bias"]).values, lai),
        left_out,
        samples.assign(estimated=estimated),
    )


def with_reflectance(table: pd.DataFrame, scenes: xr.Dataset, max_days: int) -> pd.DataFrame:
    """Each sample with `red` and `nir` of its pixel's nearest clear date; NaN if there is none."""
    if "date" not in table:
        raise InputError("`measured` needs a column `date` to be matched with scenes.")
    x, y = _places(table, scenes)
    columns, rows = np.floor(np.reshape(~scenes.odc.geobox.affine, (3, 3))[:2] @ [x, y, np.ones(len(x))])
    inside = (columns >= 0) & (columns < scenes.sizes["x"]) & (rows >= 0) & (rows < scenes.sizes["y"])
    index = {
        dim: xr.DataArray(np.where(inside, at, 0).astype(int)) for dim, at in (("x", columns), ("y", rows))
    }
    series = scenes[["red", "nir"]].isel(index).transpose("time", ...).compute()
    red, nir = series["red"].values, series["nir"].values
    try:
        days = pd.to_datetime(table["date"], format="ISO8601").dt.tz_localize(None).to_numpy("datetime64[D]")
    except ValueError:
        raise InputError("`date` must hold dates, or text such as 2022-05-17.") from None
    gap = abs(scenes["time"].values.astype("datetime64[D]")[:, np.newaxis] - days) / np.timedelta64(1, "D")
    gap = np.where(inside & (gap <= max_days) & np.isfinite(red + nir), gap, np.inf)
    nearest = gap.argmin(axis=0), np.arange(len(table))
    found = np.isfinite(gap[nearest])
    return table.assign(red=np.where(found, red[nearest], np.nan), nir=np.where(found, nir[nearest], np.nan))


def _places(table: Any, scenes: xr.Dataset) -> tuple[Array, Array]:
    import odc.geo.xr  # noqa: F401  # the `odc` accessor
    from pyproj import Transformer

    placed = {"longitude", "latitude"} <= set(table) or getattr(table, "crs", None) is not None
    if {"x", "y"} <= set(table) and not (placed and scenes.odc.crs):  # they may be those of another CRS
        return table["x"].to_numpy(float), table["y"].to_numpy(float)
    if {"longitude", "latitude"} <= set(table):
        crs, x, y = 4326, table["longitude"], table["latitude"]
    elif getattr(table, "crs", None) is not None:
        crs, x, y = table.crs, table.geometry.x, table.geometry.y
    else:
        raise InputError("`measured` has no places. Give it `longitude` and `latitude`, or `x` and `y`.")
    if scenes.odc.crs is None:
        raise InputError(
            "The scenes have no CRS. Set `crs` when opening them, or give `measured` `x` and `y`."
        )
    to_scenes = Transformer.from_crs(crs, scenes.odc.crs.to_wkt(), always_xy=True)
    return to_scenes.transform(x.to_numpy(float), y.to_numpy(float))


def _folds(samples: pd.DataFrame) -> tuple[str, Array]:
    """Samples of one place or day share their errors, so they are left out together."""
    for name in ("site", "field", "date"):
        if name in samples and samples[name].nunique() >= 3:
            labels = samples[name].astype(str)
            return name, pd.factorize(labels.str[:10] if name == "date" else labels, sort=True)[
                0
            ] % MOST_FOLDS
    return "sample", np.arange(len(samples)) % MOST_FOLDS


def _fitted(red: Array, nir: Array, lai: Array) -> Coefficients:
    """For a given steepness and threshold, the blend is linear in the other four."""
    published = np.array([getattr(Coefficients, name) for name in _LINES])
    trials = []
    for steepness, threshold in _SHAPES:
        shape = Coefficients(steepness=steepness, threshold=threshold)
        terms = np.column_stack(
            [leaf_area(red, nir, "blend", replace(shape, **dict(zip(_LINES, unit)))) for unit in np.eye(4)]
        )
        lines = np.linalg.solve(terms.T @ terms + _PULL**2 * np.eye(4), terms.T @ lai + _PULL**2 * published)
        trials.append((_rmse(terms @ lines, lai), replace(shape, **dict(zip(_LINES, lines)))))
    return min(trials, key=lambda trial: trial[0])[1]


def _errors(estimated: Array, lai: Array) -> dict[str, float]:
    """The most likely absolute and relative sd, given the cross-validated residuals."""
    absolute, relative = np.meshgrid(np.arange(0.1, 3, 0.05), np.arange(0, 0.61, 0.02))
    variance = absolute[..., np.newaxis] ** 2 + (relative[..., np.newaxis] * estimated) ** 2
    best = (np.log(variance) + (estimated - lai) ** 2 / variance).sum(axis=-1).argmin()
    return {
        "absolute_error": round(float(absolute.flat[best]), 2),
        "relative_error": round(float(relative.flat[best]), 2),
    }


def _rmse(estimated: Array, measured: Array) -> float:
    return float(np.sqrt(np.mean((estimated - measured) ** 2)))
