"""The soil as the model holds it: its layers, and their carbon and nitrogen at the start."""

from collections.abc import Mapping
from dataclasses import fields, replace

import numpy as np

from rasterda.site import Array, Soil

USUAL_NITRATE = 80.0  # kg/ha in a profile whose file gives none
_USUAL_AMMONIUM = 0.1  # ppm
_USUAL_CONDUCTIVITY = 200.0  # mm/d
_CUTS = (15.0, 30.0, 60.0, 90.0, 120.0, 150.0, 200.0)  # cm
_THINNEST_CUT = 10.0  # cm
# Depths in cm over which these fall by a factor e:
_ROOT_SCALE, _NITRATE_SCALE, _RUNOFF_SCALE = 35.0, 60.0, 45.0 / 4.16


def refined(soil: Soil) -> tuple[Soil, dict[int | None, slice]]:
    """The profile with thick layers cut, as the rates of the model assume; and the pieces of each layer (None: all)."""
    edges = np.append(0.0, soil.bottom)
    cuts = [cut for cut in _CUTS if cut < edges[-1] and abs(edges - cut).min() >= _THINNEST_CUT]
    bottom = np.sort(np.append(soil.bottom, cuts))
    origin = np.searchsorted(soil.bottom, bottom)
    share = np.diff(bottom, prepend=0.0) / soil.thickness[origin]
    columns: dict[str, Array] = {
        f.name: values[origin] for f in fields(soil) if (values := getattr(soil, f.name)) is not None
    }
    amounts = {
        name: columns[name] * share for name in ("initial_nitrate", "initial_ammonium") if name in columns
    }
    firsts = np.searchsorted(origin, np.arange(len(edges))).tolist()
    pieces: dict[int | None, slice] = dict(enumerate(map(slice, firsts, firsts[1:])))
    pieces[None] = slice(None)
    return replace(soil, **(columns | amounts | {"bottom": bottom})), pieces


def by_depth(soil: Soil, table: Array) -> Array:
    """A table's values at the middle of each layer."""
    return np.interp(soil.bottom - soil.thickness / 2, *table.T)


def _falling_shares(soil: Soil, scale: float) -> Array:
    shares = -np.diff(np.exp(-soil.bottom / scale), prepend=1.0)
    return shares / shares.sum()


def _ppm(soil: Soil) -> Array:
    return 10 / (soil.bulk_density * soil.thickness)


def _carbon(soil: Soil) -> Array:
    """kg/ha."""
    return soil.organic_carbon * 1e4 / _ppm(soil)


def site_values(soil: Soil) -> dict[str, float]:
    return {
        "initial_nitrate": USUAL_NITRATE if soil.initial_nitrate is None else soil.initial_nitrate.sum(),
        "conductivity": _USUAL_CONDUCTIVITY if soil.conductivity is None else 10 * soil.conductivity.min(),
    }


def horizons(soil: Soil, tables: Mapping[str, Array]) -> dict[str, Array]:
    """The columns of `layout.Horizon`. Heat takes about a day for each 6 cm."""
    return {
        "per_mm": 0.1 / soil.thickness,
        "ppm": _ppm(soil),
        "kl": by_depth(soil, tables["kl"]),
        "inert": _carbon(soil) * by_depth(soil, tables["inert_share"]),
        "runoff_weight": _falling_shares(soil, _RUNOFF_SCALE),
        "root_weight": _falling_shares(soil, _ROOT_SCALE),
        "warming": 1 / (2 + (soil.bottom - soil.thickness / 2) / 6),
    }


def nitrate_shares(soil: Soil) -> Array:
    if soil.initial_nitrate is None or not soil.initial_nitrate.any():
        return _falling_shares(soil, _NITRATE_SCALE)
    return soil.initial_nitrate / soil.initial_nitrate.sum()


def first_pools(soil: Soil, tables: Mapping[str, Array]) -> dict[str, Array]:
    """The pools that all runs start with, in kg/ha."""
    active = _carbon(soil) * (1 - by_depth(soil, tables["inert_share"]))
    humus = active / (1 + by_depth(soil, tables["microbial_share"]))
    ammonium = _USUAL_AMMONIUM / _ppm(soil) if soil.initial_ammonium is None else soil.initial_ammonium
    return {"humus": humus, "microbes": active - humus, "ammonium": ammonium}
