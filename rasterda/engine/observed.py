"""A Dataset of observations, however it was built, in the one form that the engine takes."""

from typing import Any, TypeVar, cast

import numpy as np
import pandas as pd
import xarray as xr

from rasterda.errors import InputError
from rasterda.variables import describe

Labelled = TypeVar("Labelled", bound=xr.Dataset | xr.DataArray)

_HIGHEST = {"m2 m-2": 20.0, "t ha-1": 100.0, "m3 m-3": 1.0, "mm d-1": 30.0, "m": 20.0, "g m-2 d-1": 100.0}
_PACKING = ("_FillValue", "missing_value", "scale_factor", "add_offset")
_JUDGED = 100_000  # values of a variable in memory, by which its unit is judged


def believable(name: str) -> tuple[float, float]:
    """Beyond these, an observation is a fill value. Noise may take it a little below 0."""
    highest = _HIGHEST.get(getattr(describe(name), "unit", ""), 5000.0)
    return -min(1.0, highest / 20), highest


def with_axes(data: Labelled) -> Labelled:
    """A grid in latitude and longitude under the names y and x."""
    for down, across in (("latitude", "longitude"), ("lat", "lon")):
        if {down, across} <= set(data.dims):
            stated = {} if _names_a_crs(data) else {"spatial_ref": _degrees()}
            return cast(Labelled, data.rename({down: "y", across: "x"}).assign_coords(stated))
    return data


def _names_a_crs(data: xr.Dataset | xr.DataArray) -> bool:
    variables = data.variables if isinstance(data, xr.Dataset) else data.coords
    return "crs" in data.attrs or any({"crs_wkt", "spatial_ref"} & set(v.attrs) for v in variables.values())


def _degrees() -> xr.Variable:
    from pyproj import CRS

    wkt = CRS(4326).to_wkt()
    return xr.Variable((), np.int32(4326), {"spatial_ref": wkt, "crs_wkt": wkt})


def tidy_all(observed: Any, undated: bool = False) -> tuple[list[xr.Dataset], list[str]]:
    """One Dataset or a list of them, each less its bias, and the observed variables of all."""
    listed = observed if isinstance(observed, list | tuple) and observed else [observed]
    tidied = [_tidy(each, undated) for each in listed]
    return [source for source, _ in tidied], [name for _, names in tidied for name in names]


def _tidy(observed: Any, undated: bool) -> tuple[xr.Dataset, list[str]]:
    """`undated` allows values of the season's end."""
    if isinstance(observed, xr.DataArray):
        name = observed.name if observed.name not in (None, "band_data") else "lai"
        observed = observed.to_dataset(name=name).assign_attrs(observed.attrs)
    if not isinstance(observed, xr.Dataset):
        raise InputError("`observed` must be a Dataset with `lai`, such as retrieve_lai gives.")
    source = observed.attrs.get("source", "`observed`")
    observed = with_axes(observed)
    if "time" not in observed.variables and "date" in observed.coords:
        observed = observed.rename(date="time")
    prefix = "final_" if undated else ""
    names = [str(name) for name in observed.data_vars if describe(str(name).removeprefix(prefix))]
    if not names:
        hint = "Call retrieve_lai on the reflectance first." if "red" in observed else "Name it `lai`."
        raise InputError(f"{source} has no `lai` or other crop variable. {hint}")
    if "time" in observed.coords and not observed["time"].ndim:
        observed = observed.expand_dims("time")
    if "time" in observed.dims:
        observed = observed.assign_coords(time=_local_times(observed, source))

    place = {dim for dim in ("y", "x", "plot") if dim in observed.dims}
    notes = np.atleast_1d(observed.attrs.get("notes", [])).tolist()  # NetCDF makes text of a list of one
    dated = [name for name in names if "time" in observed[name].dims]
    if dated and not undated and (idle := [name for name in names if name not in dated]):
        notes.append(f"Without dates, and so not assimilated: {', '.join(idle)}.")
        observed, names = observed.drop_vars(idle), dated
    for name in names:
        dims = set(observed[name].dims)
        timed = "time" in dims or undated
        if not timed or dims - {"time"} not in (place, set()) or place not in ({"y", "x"}, {"plot"}, set()):
            raise InputError(
                f"{source}: `{name}` has the dimensions {observed[name].dims}. "
                "It needs (time, y, x), (time, plot) or time alone."
            )
        for part in (part for part in (name, f"{name}_sd", f"{name}_bias") if part in observed):
            if not set(observed[part].dims) <= dims | place:
                raise InputError(f"{source}: `{part}` has dimensions that `{name}` lacks. Remove them.")
            if observed[part].dtype.kind not in "fiu" + "M" * undated:
                raise InputError(f"{source}: `{part}` must hold numbers, not {observed[part].dtype}.")
            if any(key in observed[part].attrs for key in (*_PACKING, "nodata")):
                observed = observed.assign({part: _unpacked(observed[part])})
        if place - dims:
            observed = observed.assign({name: observed[name].expand_dims({d: observed[d] for d in place})})
        if observed[name].chunks is None and observed[name].dtype.kind != "M":
            notes += _judged(observed[name], name.removeprefix(prefix), source)
    return unbiased(observed).assign_attrs(notes=notes), names


def _local_times(observed: xr.Dataset, source: str) -> Any:
    """Dates as such, as ISO text or with a time zone. The day is the one that they show."""
    times = observed["time"].to_index()
    try:
        if times.dtype.kind in "iufm":
            raise ValueError
        if not isinstance(times, pd.DatetimeIndex):
            times = pd.to_datetime(times.map(str), format="ISO8601")
        return times.tz_localize(None).to_numpy()
    except ValueError:
        raise InputError(
            f"{source}: `time` must hold dates such as 2022-04-15, not {str(times[:1].tolist())[1:-1]}."
        ) from None


def _unpacked(values: xr.DataArray) -> xr.DataArray:
    """As xarray would have read it from a file. rioxarray leaves fill and scale in the attributes."""
    attrs = dict(values.attrs)
    for fill in {attrs.pop(key, None) for key in ("_FillValue", "missing_value", "nodata")} - {None}:
        values = values if np.isnan(fill) else values.where(values != fill)
    scale, offset = attrs.pop("scale_factor", 1), attrs.pop("add_offset", 0)
    values = values.copy(deep=False) if (scale, offset) == (1, 0) else values * scale + offset
    values.attrs = attrs
    return values


def _judged(values: xr.DataArray, name: str, source: str) -> list[str]:
    """Refuse another unit, and tell of fill values."""
    lowest, highest = believable(name)
    sample = values.values.flat[:: 1 + values.size // _JUDGED]
    too_high = sample[(sample > highest) & np.isfinite(sample)]
    sound = ((sample > 0) & (sample <= highest)).sum()
    # A fill is one or two values, and never the only one.
    if (len(np.unique(too_high)) > 2 and 10 * len(too_high) > sound) or 0 < len(too_high) == values.size:
        raise InputError(
            f"{source}: `{name}` reaches {np.median(too_high):.4g}, and cannot be above {highest:g}. "
            f"Convert it to {getattr(describe(name), 'unit', '')}."
        )
    if len(too_high) or (sample < lowest).any():
        return [f"Values of {name} below {lowest:g} or above {highest:g} are taken for gaps."]
    return []


def unbiased(observed: xr.Dataset) -> xr.Dataset:
    """Each variable less its `_bias`, where it has one."""
    biased = [str(name).removesuffix("_bias") for name in observed.data_vars if str(name).endswith("_bias")]
    corrected = {name: observed[name] - observed[f"{name}_bias"] for name in biased if name in observed}
    return observed.assign(corrected).drop_vars([f"{name}_bias" for name in biased])
