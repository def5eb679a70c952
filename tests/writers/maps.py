"""Synthetic lazy maps whose values follow from a pixel's position, with faults to order."""

import os
import signal
import sys
import time
from pathlib import Path

import dask.array as da
import numpy as np
import xarray as xr
from affine import Affine
from odc.geo.geobox import GeoBox
from odc.geo.xr import xr_coords

GRID = Affine(10, 0, 500_000, 0, -10, 5_200_000)
DATES = np.array(["2022-03-01", "2022-04-11", "2022-05-21"], "datetime64[ns]")


def expected(shape=(45, 70)):
    rows, columns = np.indices(shape)
    return np.where((rows + columns) % 11 == 3, np.nan, rows + columns / 128).astype("float32")


def _block(rows, columns, scratch):
    """Logs its process to `scratch`/log. A file there named after a fault raises it once, in mid-map."""
    if scratch:
        with Path(scratch, "log").open("a") as log:
            print(os.getpid(), file=log)
        for fault in ("kill", "interrupt", "unreadable") if (rows[0], columns[0]) == (16, 32) else ():
            if (trigger := Path(scratch, fault)).exists():
                trigger.unlink()
                if fault == "unreadable":
                    raise OSError("connection reset")
                os.kill(os.getpid(), signal.SIGKILL if fault == "kill" else signal.SIGINT)
                time.sleep(0.3)
    rows, columns = rows[:, None], columns[None, :]
    return np.where((rows + columns) % 11 == 3, np.nan, rows + columns / 128).astype("float32")


def _series(grain):
    return grain * np.float32([1, 2, 3])[:, None, None]


def lazy_maps(shape=(45, 70), chunks=16, scratch=None):
    rows, columns = (da.arange(size, chunks=chunks) for size in shape)
    meta = np.empty((0, 0), "float32")
    scratch = scratch and str(scratch)
    grain = da.blockwise(
        _block, "yx", rows, "y", columns, "x", scratch=scratch, meta=meta, align_arrays=False
    )
    lai = da.blockwise(_series, "tyx", grain, "yx", new_axes={"t": 3}, dtype="float32")
    return xr.Dataset(
        {
            "grain_yield": (("y", "x"), grain, {"units": "t ha-1"}),
            "flag": (("y", "x"), da.isnan(grain).astype("uint8"), {"flag_masks": np.uint8([1, 2])}),
            "lai": (("time", "y", "x"), lai),
        },
        {**xr_coords(GeoBox(shape, GRID, "EPSG:32632"), dims=("y", "x")), "time": DATES},
        {"notes": ["Synthetic."]},
    )


def assert_whole(path, shape=(45, 70)):
    """The store holds exactly the values that were meant."""
    stored, grain = xr.open_zarr(str(path)).compute(scheduler="synchronous"), expected(shape)
    np.testing.assert_array_equal(stored.grain_yield, grain, strict=True)
    np.testing.assert_array_equal(stored.flag, np.isnan(grain).astype("uint8"), strict=True)
    np.testing.assert_array_equal(stored.lai, np.stack([grain, grain * 2, grain * 3]), strict=True)
    np.testing.assert_array_equal(stored.time, DATES)


def computed(scratch):
    """The process of each block computed since the last call."""
    log = Path(scratch, "log")
    processes = [int(line) for line in log.read_text().split()] if log.exists() else []
    log.unlink(missing_ok=True)
    return processes


def contents(folder):
    return {str(f.relative_to(folder)): f.read_bytes() for f in Path(folder).rglob("*") if f.is_file()}


if __name__ == "__main__":
    import dask

    from rasterda.writers.store import write_zarr
    from tests.writers.maps import lazy_maps  # under its own name, for the same token as in a test

    signal.signal(signal.SIGINT, signal.default_int_handler)  # a background shell would have it ignored
    with dask.config.set(num_workers=1):
        write_zarr(lazy_maps(scratch=sys.argv[2]), sys.argv[1])
