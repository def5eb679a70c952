"""Results as one compressed CF NetCDF file."""

import errno
from pathlib import Path

import dask
import xarray as xr

from rasterda.writers import layout


def write_netcdf(maps: xr.Dataset, path: Path) -> None:
    """Lazy layers are streamed, on threads, since one file takes one writing process."""
    where = layout.georeference(maps)
    if where:
        maps = maps.rio.write_crs(where[0], grid_mapping_name="spatial_ref")
        maps = maps.rio.write_transform(where[1], "spatial_ref").rio.write_coordinate_system()
    maps = maps.drop_encoding().copy()
    maps.attrs = layout.public(maps.attrs) | {"Conventions": "CF-1.8"}
    maps.attrs["notes"] = "\n".join(maps.attrs.get("notes", ()))
    for name in {"x", "y"} & set(maps.coords):
        maps[name].encoding["_FillValue"] = None
    if "time" in maps.dims:
        maps["time"].attrs.update(standard_name="time", axis="T")
        maps["time"].encoding.update(units="days since 1970-01-01", dtype="int32", calendar="standard")
    for layer in maps.data_vars.values():
        if "flag_masks" in layer.attrs:
            layer.attrs["flag_masks"] = layer.dtype.type(layer.attrs["flag_masks"])
        if where and {"y", "x"} <= set(layer.dims):
            layer.attrs["grid_mapping"] = "spatial_ref"
            block = dict(zip("yx", layout.block_shape(maps)))
            chunks = tuple(block.get(str(dim), 1) for dim in layer.dims)
            layer.encoding.update(zlib=True, complevel=1, shuffle=True, chunksizes=chunks)
    try:
        with dask.config.set(scheduler="threads"):
            maps.to_netcdf(path, engine="netcdf4")
    except RuntimeError as error:
        raise OSError(errno.EIO, f"It could not be written; is the disk full? ({error})", path.name) from None
