"""Observations from several sources, each with its own dates and grid, at the places of the first."""

from collections.abc import Sequence
from typing import Any

import dask.array as da
import numpy as np
import pandas as pd
import xarray as xr
from affine import Affine

from rasterda.engine.pixels import crs_of, located
from rasterda.errors import InputError
from rasterda.lookup import CellFinder
from rasterda.site import Array
from rasterda.variables import describe

MOST_LOOKED_UP = 50_000_000  # values of a cube on another grid; every task holds them all
_DEGREES = "EPSG:4326"


def combined(sources: Sequence[xr.Dataset]) -> xr.Dataset:
    """One lazy Dataset on the dates of all. A pixel or plot takes the value of the cell that it lies in."""
    first = sources[0]
    if len(sources) == 1:
        return first
    if any("time" not in source.dims for source in sources):
        raise InputError("In a list of observations, each Dataset needs dates. Put the others in the first.")
    stamps = [_distinct_stamps(source) for source in sources]
    times = np.unique(np.concatenate(stamps))
    place = [dim for dim in ("y", "x", "plot") if dim in first.dims]
    chunks = _chunks(first, place, len(times))
    result = first.drop_dims("time").assign_coords(time=times)
    notes: list[str] = []
    for source, own in zip(sources, stamps):
        label, rows = (
            source.attrs.get("source", "a further Dataset of `observed`"),
            np.searchsorted(times, own),
        )
        names = [str(name) for name in source.data_vars if describe(_subject(str(name)))]
        names = [name for name in names if "time" in getattr(source.get(_subject(name)), "dims", ())]
        if twice := [name for name in names if name in result.data_vars and source is not first]:
            raise InputError(f"{label} has `{twice[0]}`, as an earlier source does. Keep it in one of them.")
        elsewhere = "x" in source.dims and not _same_grid(source, first)
        if "plot" in source.dims:
            source = _by_plots_of(first, source, label)
        for name in names:
            values = source[name].broadcast_like(source[_subject(name)])
            if elsewhere:
                data = _looked_up(values, crs_of(source, label), first, chunks, rows, len(times), label)
            else:
                data = _spread_out(values, first, place, chunks, rows, len(times))
            result[name] = ("time", *place), data, source[name].attrs
        notes += source.attrs.get("notes", [])
        if elsewhere:
            notes.append(
                f"{label} is on a grid of its own: each place takes the value of the cell it lies in."
            )
    if stamps_of_files := [
        source.attrs["fingerprint"] for source in sources if "fingerprint" in source.attrs
    ]:
        result = result.assign_attrs(fingerprint=" ".join(stamps_of_files))
    return result.assign_attrs(notes=notes)


def _subject(name: str) -> str:
    return name.removesuffix("_sd").removesuffix("_bias")


def _distinct_stamps(source: xr.Dataset) -> Array:
    """Midnight, and a second later for each further observation of the day."""
    days = pd.Series(source["time"].values.astype("datetime64[D]"))
    return (days + pd.to_timedelta(days.groupby(days).cumcount(), "s")).to_numpy("datetime64[ns]")


def _chunks(first: xr.Dataset, place: Sequence[str], dates: int) -> tuple[Any, ...]:
    """Those of the first source, with fewer rows as there are more dates."""
    layer = next(layer for layer in first.data_vars.values() if "time" in layer.dims)
    sizes = [max(layer.chunksizes.get(dim, (first.sizes[dim],))) for dim in place]
    if "y" in place:
        sizes[0] = -(-sizes[0] // round(dates / max(first.sizes["time"], 1) or 1))
    return da.core.normalize_chunks(tuple(sizes), tuple(first.sizes[dim] for dim in place)) if place else ()


def _same_grid(source: xr.Dataset, first: xr.Dataset) -> bool:
    return "x" in first.dims and all(
        source.sizes[axis] == first.sizes[axis] and np.allclose(source[axis], first[axis], 1e-9, 1e-7)
        for axis in ("y", "x")
    )


def _by_plots_of(first: xr.Dataset, source: xr.Dataset, label: str) -> xr.Dataset:
    if "plot" not in first.dims or not np.isin(source["plot"], first["plot"]).any():
        raise InputError(f"{label} is by plot, and the first observations have none of its plots.")
    return source.reindex(plot=first["plot"].values)


def _on_all_dates(values: Array, rows: Array, dates: int) -> Array:
    spread = np.full((dates, *values.shape[1:]), np.nan, np.float32)
    spread[rows] = values
    return spread


def _spread_out(
    values: xr.DataArray, first: xr.Dataset, place: Sequence[str], chunks: Any, rows: Array, dates: int
) -> Any:
    everywhere = values.expand_dims({dim: first.sizes[dim] for dim in place if dim not in values.dims})
    data = da.asarray(everywhere.transpose("time", *place).data).rechunk((-1, *chunks))
    return data.map_blocks(_on_all_dates, rows, dates, chunks=((dates,), *chunks), dtype=np.float32)


def _finder(values: xr.DataArray, crs: Any, label: str) -> CellFinder:
    x, y = values["x"].values.astype(float), values["y"].values.astype(float)
    if min(len(x), len(y)) > 1:
        across, down = (x[-1] - x[0]) / (len(x) - 1), (y[-1] - y[0]) / (len(y) - 1)
        transform = Affine(across, 0, x[0] - across / 2, 0, down, y[0] - down / 2)
    elif (grid := values.odc.geobox) is not None:
        transform = grid.affine
    else:
        raise InputError(f"{label} is one cell wide, and does not say how large. Keep it 2 by 2 or more.")
    return CellFinder(crs.to_wkt(), transform, (len(y), len(x)))


def _positions(first: xr.Dataset, label: str) -> tuple[Array, Array, str]:
    if "x" in first.dims:
        return first["x"].values[np.newaxis], first["y"].values[:, np.newaxis], crs_of(first, "").to_wkt()
    first = located(first)
    if not {"longitude", "latitude"} <= set(first.coords) or first["longitude"].isnull().all():
        raise InputError(f"To be found on {label}, the plots need a longitude and a latitude.")
    shape = (first.sizes["plot"],) if "plot" in first.dims else ()
    x, y = (np.broadcast_to(first[name].values, shape) for name in ("longitude", "latitude"))
    return x, y, _DEGREES


def _looked_up(
    values: xr.DataArray, crs: Any, first: xr.Dataset, chunks: Any, rows: Array, dates: int, label: str
) -> Any:
    finder, (x, y, own_crs) = _finder(values, crs, label), _positions(first, label)
    gridded = "x" in first.dims
    lattice = np.linspace(0, 1, 65)
    some_x, some_y = x, y
    if gridded:
        some_x, some_y = np.meshgrid(x.min() + np.ptp(x) * lattice, y.min() + np.ptp(y) * lattice)
    with np.errstate(invalid="ignore"):
        across, down = finder.position(some_x, some_y, own_crs)
    window = {}
    for dim, at in (("y", down[np.isfinite(down)]), ("x", across[np.isfinite(across)])):
        if not at.size or at.max() < 0 or at.min() >= values.sizes[dim]:
            raise InputError(f"{label} does not cover the area. Check its extent and its CRS.")
        window[dim] = slice(max(int(at.min()) - 1, 0), int(at.max()) + 2)
    part = values.isel(window).transpose("time", "y", "x")
    if part.size > MOST_LOOKED_UP:
        raise InputError(
            f"{label} is too fine to be looked up. Put it on the grid of the first observations."
        )
    lookup = (finder, own_crs, values.sizes["x"], (window["y"].start, window["x"].start), rows, dates)
    cube = da.asarray(part.data).rechunk(-1)
    if gridded:
        axes = da.from_array(x[0], (chunks[1],)), "x", da.from_array(y[:, 0], (chunks[0],)), "y"
    else:
        index = "p" * x.ndim
        axes = da.from_array(x.copy(), chunks), index, da.from_array(y.copy(), chunks), index
    return da.blockwise(
        *(_cell_values, "t" + ("yx" if gridded else "p" * x.ndim), cube, "sij", *axes),
        new_axes={"t": dates},
        concatenate=True,
        meta=np.empty((0,) * (1 + len(chunks)), np.float32),
        lookup=lookup,
        gridded=gridded,
    )


def _cell_values(cube: Array, x: Array, y: Array, lookup: Any, gridded: bool) -> Array:
    finder, crs, width, (top, left), rows, dates = lookup
    cell = finder.find(x[np.newaxis], y[:, np.newaxis], crs) if gridded else finder.find(x, y, crs)
    row, column = cell // width - top, cell % width - left
    inside = (cell >= 0) & (row >= 0) & (row < cube.shape[1]) & (column >= 0) & (column < cube.shape[2])
    return _on_all_dates(np.where(inside, cube[:, row * inside, column * inside], np.nan), rows, dates)
