"""LAI from red and near-infrared reflectance: the NDVI and IDVI regressions and their logistic blend."""

import json
import math
from collections import namedtuple
from dataclasses import asdict, astuple, dataclass, fields
from numbers import Real
from typing import Any

import numpy as np
import xarray as xr

from rasterda.errors import InputError, refuse, suggest
from rasterda.lanes import (
    WIDTH,
    Lanes,
    equation,
    exp,
    kernel,
    lanes,
    load,
    maximum,
    sqrt,
    square,
    store,
    where,
)
from rasterda.retrieval.canopy import optical_leaf_area
from rasterda.site import Array
from rasterda.variables import CROP

METHODS = ("blend", "ndvi", "idvi")
REGRESSION = ("ndvi_slope", "ndvi_intercept", "idvi_slope", "idvi_intercept", "steepness", "threshold")
_LAYERS = {"lai": "", "lai_sd": "standard deviation of ", "lai_bias": "expected error of "}
_BRIGHTEST = 2.0  # glint and snow pass 1; digital numbers and fill values are far above


@dataclass(frozen=True)
class Coefficients:
    """The defaults of the regressions and the blend are those of Sun et al., for winter wheat."""

    ndvi_slope: float = 1.6561
    ndvi_intercept: float = 0.8845
    idvi_slope: float = 3.0051
    idvi_intercept: float = -2.6251
    steepness: float = 25.0  # k
    threshold: float = 0.82  # NDVI at saturation
    absolute_error: float = 0.25  # m²/m²
    relative_error: float = 0.2
    extinction: float = 0.24  # of WDVI with LAI; fitted to the Swiss fields, see docs/accuracy.md
    correct_bias: float = 1.0  # 0: the blend's bias widens `lai_sd`, and there is no `lai_bias`

    @property
    def published(self) -> bool:
        """Only the published regressions are taken to be biased: a user's own were fitted to their fields."""
        return all(getattr(self, name) == getattr(Coefficients, name) for name in REGRESSION)


_Numbers = namedtuple("_Numbers", [field.name for field in fields(Coefficients)])  # type: ignore[misc]


@equation
def leaf_areas(red: Lanes, nir: Lanes, c: Coefficients) -> tuple[Lanes, Lanes, Lanes]:
    """Eqs. 1-6, in the order of METHODS."""
    difference = nir - red
    ndvi = difference / (nir + red)
    idvi = (1 + difference) / (1 - difference)
    from_ndvi = c.ndvi_slope * ndvi + c.ndvi_intercept
    from_idvi = c.idvi_slope * idvi + c.idvi_intercept
    alpha = 1 / (1 + exp(-c.steepness * (ndvi - c.threshold)))
    return (1 - alpha) * from_ndvi + alpha * from_idvi, from_ndvi, from_idvi


def leaf_area(red: Array, nir: Array, method: str, c: Coefficients) -> Array:
    return leaf_areas(red, nir, c)[METHODS.index(method)]


@kernel
def _retrieve(
    red: Array, nir: Array, c: Any, choice: tuple[int, bool, bool], layers: tuple[Array, Array, Array]
) -> None:
    """LAI, its standard deviation and, if that is to be corrected, its bias. Rows are whole lanes long."""
    method, published, corrected = choice
    for start in range(0, red.shape[1], WIDTH):
        r, n = load(red, 0, start), load(nir, 0, start)
        # Both indices have a pole, beyond which they mean nothing.
        gap = where((r + n > 0) & (n - r < 1) & (maximum(r, n) <= _BRIGHTEST), 0.0, np.nan)
        lai = leaf_areas(r, n, c)[method]
        likely, doubt = optical_leaf_area(r, n, c.extinction) if published else (lai, lanes(0.0))
        variance = square(c.absolute_error) + square(c.relative_error * likely) + doubt
        store(layers[0], 0, start, lai + gap)
        store(layers[1], 0, start, sqrt(variance if corrected else variance + square(lai - likely)) + gap)
        if corrected:
            store(layers[2], 0, start, lai - likely + gap)


def retrieve_lai(ds: xr.Dataset, method: str = "blend", **coefficients: float) -> xr.Dataset:
    """`lai` and `lai_sd` from any Dataset with `red` and `nir` as 0-1 reflectance. Lazy if that is.

    `method` is "blend", "ndvi" or "idvi", and `lai` is exactly that formula. The published blend also
    gets a `lai_bias`, which `assimilate` subtracts. Each field of `Coefficients` can be given by name.
    """
    if method not in METHODS:
        raise InputError(f"'{method}' is not an LAI retrieval. {suggest(str(method), METHODS)}")
    chosen = _coefficients(coefficients)
    _check_bands(ds)
    corrected = method == "blend" and chosen.published and bool(chosen.correct_bias)
    layers = xr.apply_ufunc(
        _retrieve_block,
        *xr.unify_chunks(ds["red"], ds["nir"]),
        kwargs={"method": method, "c": chosen, "corrected": corrected},
        output_core_dims=[[]] * (2 + corrected),
        output_dtypes=[np.float32] * (2 + corrected),
        dask="parallelized",
        keep_attrs=True,  # of the coordinates too, where the CRS lives
    )
    mapping = ds["red"].attrs.get("grid_mapping") or ds["red"].encoding.get("grid_mapping")
    kept = {"grid_mapping": mapping} if mapping else {}
    kept |= {key: ds["red"].attrs[key] for key in ("crs",) if key in ds["red"].attrs}
    result = xr.Dataset(attrs=ds.attrs | {"retrieval": json.dumps({"method": method} | asdict(chosen))})
    for (name, prefix), layer in zip(_LAYERS.items(), layers):
        layer.attrs = {"units": CROP["lai"].unit, "long_name": prefix + CROP["lai"].meaning} | kept
        result[name] = layer
    if mapping in ds.data_vars:
        result = result.assign_coords({mapping: ds[mapping]})
    return result


def _retrieve_block(
    red: Array, nir: Array, method: str, c: Coefficients, corrected: bool
) -> tuple[Array, ...]:
    red, nir = np.broadcast_arrays(red, nir)
    bands = [np.require(band, np.float32, ["C", "W"]).reshape(1, -1) for band in (red, nir)]
    layers = [np.empty((1, red.size + WIDTH), np.float32) for _ in range(2 + corrected)]
    settings = _Numbers(*map(np.float32, astuple(c))), (METHODS.index(method), c.published, corrected)
    whole = red.size - red.size % WIDTH
    rest = [np.pad(band[:, whole:], ((0, 0), (0, WIDTH - red.size % WIDTH))) for band in bands]
    for start, (r, n) in ((0, [band[:, :whole] for band in bands]), (whole, rest)):
        _retrieve(r, n, *settings, (layers[0][:, start:], layers[1][:, start:], layers[-1][:, start:]))
    return tuple(layer[0, : red.size].reshape(red.shape) for layer in layers)


def _coefficients(given: dict[str, float]) -> Coefficients:
    known = [field.name for field in fields(Coefficients)]
    problems = []
    for name, value in given.items():
        if name not in known:
            problems.append(f"'{name}' is not a coefficient. {suggest(name, known)}")
        elif (
            (isinstance(value, bool) and name != "correct_bias")
            or not isinstance(value, Real)
            or not math.isfinite(value)
        ):
            problems.append(f"`{name}` must be a number, not {value!r}.")
        elif name.endswith("_error") and value < 0:
            problems.append(f"`{name}` cannot be negative.")
        elif name == "extinction" and value <= 0:
            problems.append("`extinction` must be above 0.")
    refuse(problems, "LAI retrieval")
    return Coefficients(**{name: float(value) for name, value in given.items()})


def _check_bands(ds: xr.Dataset) -> None:
    if not isinstance(ds, xr.Dataset) or "red" not in ds or "nir" not in ds:
        raise InputError("LAI retrieval needs a Dataset with `red` and `nir`, as open_sentinel2 gives.")
    for name in ("red", "nir"):
        band = ds[name]
        counts = band.dtype.kind != "f"
        if not counts and band.chunks is None:
            sample = band.values.flat[:: band.size // 10_000 + 1]
            sample = sample[(sample > 0) & (sample < 65535)]
            counts = sample.size > 0 and np.median(sample) > _BRIGHTEST
        if counts:
            raise InputError(
                f"{ds.attrs.get('source', 'LAI retrieval')}: `{name}` holds digital numbers, not reflectance "
                "of 0-1. Pass the cube through open_sentinel2, which settles its scale and offset."
            )
