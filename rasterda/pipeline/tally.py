"""Counts over all of a result, in one pass: for the run's summary and its report."""

from dataclasses import dataclass

import dask
import dask.array as da
import numpy as np
import xarray as xr

from rasterda.site import Array
from rasterda.variables import Flag

STEP = 1 / 64  # t/ha, the width of a bin
_BINS = 64 * 100


@dataclass(frozen=True)
class Tally:
    total: float  # of the yields
    yields: Array  # how many fall in each bin
    flags: dict[Flag, int]
    fullest: tuple[slice, ...]  # the chunk with the most yields

    @property
    def count(self) -> int:
        return int(self.yields.sum())

    @property
    def centres(self) -> Array:
        return (np.arange(_BINS) + 0.5) * STEP

    def quantile(self, share: float) -> float:
        return float(self.centres[np.searchsorted(np.cumsum(self.yields), share * self.count)])


def tally(maps: xr.Dataset) -> Tally:
    grain = da.asarray(maps["grain_yield"].data)
    flag = da.asarray(maps["flag"].data).rechunk(grain.chunks)
    pairs = zip(grain.to_delayed().ravel(), flag.to_delayed().ravel())
    totals, yields, values = zip(*dask.compute(*(dask.delayed(_of_block)(*pair) for pair in pairs)))
    by_value = np.sum(values, axis=0)
    flags = {flag: int(by_value[np.arange(256) & flag.value > 0].sum()) for flag in Flag}
    fullest = da.core.slices_from_chunks(grain.chunks)[np.sum(yields, axis=1).argmax()]
    return Tally(sum(totals), np.sum(yields, axis=0), flags, fullest)


def _of_block(grain: Array, flag: Array) -> tuple[float, Array, Array]:
    known = grain[np.isfinite(grain)]
    bins = np.bincount((known / STEP).clip(0, _BINS - 1).astype(np.intp), minlength=_BINS)
    return float(known.sum(dtype=float)), bins.astype(np.uint32), np.bincount(flag[flag > 0], minlength=256)
