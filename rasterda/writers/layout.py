"""How a Dataset lies in a Zarr store of format 2: its metadata, and the bytes of each chunk."""

import itertools
import json
import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import dask.array as da
import numpy as np
import odc.geo.xr  # noqa: F401  (registers .odc)
import rioxarray  # noqa: F401  (registers .rio)
import xarray as xr
from affine import Affine
from numcodecs import Blosc, blosc
from numpy.typing import NDArray

from rasterda._version import __version__
from rasterda.errors import InputError, redact

FORMAT = 1
# Other codecs take two to four times as long and save under a twentieth on noisy floats.
CODEC = Blosc("lz4", 1, Blosc.SHUFFLE)
blosc.use_threads = False
_SIDE = 512  # pixels, for maps that come without chunks
_FILE_BYTES = 8 * 2**20  # dates are split over files of at most this, so that one date is cheap to read


@dataclass(frozen=True)
class Layer:
    """One array of a store, with y and x as its last axes."""

    name: str
    dtype: str
    shape: tuple[int, ...]
    chunks: tuple[int, ...]

    def encode(self, block: NDArray[Any], row: int, column: int) -> dict[str, bytes]:
        """The files that hold a block of pixels."""
        files = {}
        for key, part in self._parts(row, column):
            values = block[part]
            if values.shape != self.chunks:  # Zarr keeps whole chunks at the edges too
                values = np.pad(values, [(0, full - size) for full, size in zip(self.chunks, values.shape)])
            files[key] = bytes(CODEC.encode(np.ascontiguousarray(values, self.dtype)))
        return files

    def decode(self, read: Any, row: int, column: int) -> NDArray[Any]:
        """A block of pixels back from its files, which `read` gives by name."""
        height = min(self.chunks[-2], self.shape[-2] - row * self.chunks[-2])
        width = min(self.chunks[-1], self.shape[-1] - column * self.chunks[-1])
        block = np.empty((*self.shape[:-2], height, width), self.dtype)
        for key, part in self._parts(row, column):
            if (data := read(key)) is None:
                raise InputError(f"The store has lost its file {key}. Run again with --overwrite.")
            values = np.frombuffer(CODEC.decode(data), self.dtype).reshape(self.chunks)
            block[part] = values[tuple(slice(size) for size in block[part].shape)]
        return block

    def blocks(self) -> list[tuple[int, int]]:
        rows, columns = (math.ceil(n / step) for n, step in zip(self.shape[-2:], self.chunks[-2:]))
        return list(itertools.product(range(rows), range(columns)))

    def _parts(self, row: int, column: int) -> Iterator[tuple[str, tuple[slice, ...]]]:
        steps = self.chunks[:-2]
        for index in np.ndindex(*(math.ceil(size / step) for size, step in zip(self.shape, steps))):
            key = ".".join(map(str, (*index, row, column)))
            yield f"{self.name}/{key}", tuple(slice(i * n, (i + 1) * n) for i, n in zip(index, steps))


def raster_names(maps: xr.Dataset) -> list[str]:
    """The variables that are written chunk by chunk."""
    return [
        str(name)
        for name, layer in maps.data_vars.items()
        if {"y", "x"} <= set(layer.dims) and layer.dtype.kind in "fiub" and layer.size
    ]


def block_shape(maps: xr.Dataset) -> tuple[int, int]:
    """The maps' own chunks, so that one task computes and writes a chunk of every layer."""
    for name in raster_names(maps):
        if sizes := maps[name].chunksizes:
            return max(sizes["y"]), max(sizes["x"])
    return min(_SIDE, maps.sizes.get("y", 1)), min(_SIDE, maps.sizes.get("x", 1))


def layer_of(name: str, array: xr.DataArray, block: tuple[int, int]) -> Layer:
    shape = array.transpose(..., "y", "x").shape
    room = max(1, _FILE_BYTES // (block[0] * block[1] * array.dtype.itemsize))
    steps = []
    for size in reversed(shape[:-2]):
        steps.append(math.ceil(size / math.ceil(size / room)))
        room = max(1, room // steps[-1])
    return Layer(name, array.dtype.str, shape, (*reversed(steps), *block))


def georeference(maps: xr.Dataset | xr.DataArray) -> tuple[Any, Affine] | None:
    """The CRS and transform. A single row or column takes its pixel size from the stored transform."""
    if not {"y", "x"} <= set(maps.dims):
        return None
    geobox = maps.odc.geobox
    if geobox is None or (crs := geobox.crs or maps.rio.crs) is None:
        return None
    return crs.wkt, geobox.affine


def metadata(maps: xr.Dataset, layers: list[Layer], fingerprint: str) -> dict[str, bytes]:
    """Every file of the store but the layers' chunks: descriptions, coordinates and small variables."""
    from zarr.storage import MemoryStore

    template = maps.drop_vars([layer.name for layer in layers]).compute().copy()
    for layer in layers:
        array = maps[layer.name].transpose(..., "y", "x")
        template[layer.name] = array.dims, da.empty(layer.shape, dtype=layer.dtype, chunks=-1), array.attrs
    if where := georeference(maps):
        template = template.rio.write_crs(where[0], grid_mapping_name="spatial_ref")
        template = template.rio.write_transform(where[1], "spatial_ref").rio.write_coordinate_system()
    template = template.drop_encoding()
    for variable in template.variables.values():
        variable.attrs = public(variable.attrs)
        if where and {"y", "x"} <= set(variable.dims):
            variable.attrs["grid_mapping"] = "spatial_ref"  # in the encoding, rioxarray would not find it
    stamp = {"rasterda_format": FORMAT, "rasterda_version": __version__, "fingerprint": fingerprint}
    template.attrs = public(maps.attrs) | stamp
    encoding = {layer.name: {"chunks": layer.chunks, "compressors": [CODEC]} for layer in layers}
    files: dict[str, Any] = {}
    template.to_zarr(
        MemoryStore(files),
        zarr_format=2,
        consolidated=True,
        compute=False,
        encoding=encoding,
        safe_chunks=False,
    )
    return {name: buffer.to_bytes() for name, buffer in files.items()}


def public(value: Any) -> Any:
    """Attributes with no key or signed link left in them."""
    if isinstance(value, dict):
        return {key: public(item) for key, item in value.items() if item is not None}
    if isinstance(value, list | tuple):
        return [public(item) for item in value]
    return redact(value) if isinstance(value, str) else value


def stored_layer(consolidated: bytes, name: str) -> Layer:
    description = json.loads(consolidated)["metadata"][f"{name}/.zarray"]
    return Layer(name, description["dtype"], tuple(description["shape"]), tuple(description["chunks"]))
