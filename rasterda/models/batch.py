"""What the batches of all compiled models share: runs kept in blocks of lanes."""

import copy
import math
from abc import abstractmethod
from collections.abc import Iterable, Mapping, Sequence
from functools import cached_property, reduce
from typing import Any, ClassVar, Self

import numpy as np

from rasterda.lanes import (
    WIDTH,
    aligned,
    clip,
    kernel,
    lanes,
    load,
    pack_tables,
    store,
    where,
)
from rasterda.models.contract import INITIAL_WATER, Batch, Model
from rasterda.site import Array, Site, Soil

_FEW_BLOCKS = 64  # up to so many, NumPy has copied a row before a kernel has started


@kernel
def _gather(source: Array, target: Array, origin: Array, used: int) -> None:
    """Run i of the (block, value) `target` becomes run `origin[i]` of `source`, in its first `used` values."""
    for block in range(len(target)):
        runs = origin[block * WIDTH : (block + 1) * WIDTH]
        if runs[0] == runs[-1]:
            values = source[runs[0] // WIDTH, runs[0] % WIDTH :]
            for start in range(0, used, WIDTH):
                store(target, block, start, lanes(values[start]))
        else:
            for lane in range(WIDTH):
                values = source[runs[lane] // WIDTH, runs[lane] % WIDTH :]
                for start in range(0, used, WIDTH):
                    target[block, start + lane] = values[start]


@kernel
def _copy_out(source: Array, rows: Array, target: Array) -> None:
    """Rows of each block, side by side. NumPy is slow on rows so short."""
    for block in range(len(source)):
        for k in range(len(rows)):
            store(target, k, block * WIDTH, load(source, block, rows[k] * WIDTH))


@kernel
def _copy_in(target: Array, rows: Array, source: Array, bounds: Array) -> None:
    for block in range(len(target)):
        for k in range(len(rows)):
            new, old = load(source, k, block * WIDTH), load(target, block, rows[k] * WIDTH)
            store(
                target, block, rows[k] * WIDTH, where(new == new, clip(new, bounds[k, 0], bounds[k, 1]), old)
            )


class LaneBatch(Batch):
    """A batch whose per-run arrays are (block, ..., field, lane).

    In float32 a block has WIDTH lanes, and the last is filled up with copies of the last run. In float64
    there is one block with all runs, and the kernels run uncompiled.
    """

    Parameters: ClassVar[Any]  # a record of parameter names
    State: ClassVar[Any]  # a subclass of CropState
    # Rows of the state that read and write as they are, but for a factor to the vocabulary's unit.
    plain: ClassVar[Mapping[str, tuple[str, float]]] = {}

    def __init__(self, model: "LaneModel", site: Site, parameters: Mapping[str, Any], series: Array) -> None:
        self.model, self.site, self.dtype = model, site, model.dtype
        self.series, self.runs = np.asarray(series), len(series)
        self.limited = model.production == "water-limited"
        self.arrays: dict[str, Array] = {}
        self.allocate("states", self.State).fill(0)
        block = self.allocate("parameters", self.Parameters)
        values = [parameters[name] for name in self.Parameters.rows]
        varied = [isinstance(value, np.ndarray) for value in values]
        block[:] = np.array([0.0 if varies else value for value, varies in zip(values, varied)])[
            :, np.newaxis
        ]
        for row in np.flatnonzero(varied):
            block[:, row] = self.blocked(values[row])
        self._drivers: Array = np.empty(0)
        self._arranged: dict[int, tuple[Array, Array]] = {}  # by batch size; copies of this batch share it

    @abstractmethod
    def simulate(self, first: int, last: int) -> None:
        """Call the kernel for the days from `first` to `last - 1`."""

    def schedule(self, first: int, last: int) -> tuple[Any, ...]:
        """The last arguments of every `advance` kernel: drivers, days, and its two switches."""
        days = first, last, int(self.site.sowing)
        return *self.drivers(), days, self.limited, self.site.stage is not None

    def advance(self, until: int) -> None:
        if not self.day <= until <= self.site.days:
            raise ValueError(
                f"cannot go from day {self.day} to {until} with {self.site.days} days of weather"
            )
        if until > self.day:
            self.simulate(self.day, int(until))
            self.day = int(until)

    def read(self, name: str) -> Array:
        if name in self.plain:
            row, factor = self.plain[name]
            return self.get(row) * factor
        if name == "lai":
            return np.where(self.growing(), self.get("lai"), 0)
        if name == "water_stress":
            return 1 - (self.get("transpired") + 1e-6) / (self.get("demanded") + 1e-6)
        return self.get(name)

    def write(self, name: str, values: Array) -> None:
        if name in self.plain:
            row, factor = self.plain[name]
            self.put(row, np.where(self.growing(), np.maximum(values, 0) / factor, np.nan))
        else:
            self.write_parameters([name], values)

    def repeat(self, copies: int) -> Self:
        twin = copy.copy(self)
        twin.series, twin.runs = self.series.repeat(copies), self.runs * copies
        origin = np.minimum(np.arange(math.prod(twin.shape)) // copies, self.runs - 1)
        twin.arrays = {}
        for name, source in self.arrays.items():
            if self.dtype != np.float32:
                twin.arrays[name] = source[..., origin]
                continue
            target = twin.arrays[name] = aligned((twin.shape[0], *source.shape[1:]), self.dtype)
            used = source[0, : self.rows_in_use(name)].size
            _gather(source.reshape(len(source), -1), target.reshape(len(target), -1), origin, used)
        return twin

    def rows_in_use(self, name: str) -> int | None:
        """How much of a stack that grows by the day is worth copying."""
        return None

    @property
    def shape(self) -> tuple[int, int]:
        """Blocks and lanes."""
        return (-(-self.runs // WIDTH), WIDTH) if self.dtype == np.float32 else (1, self.runs)

    def allocate(self, name: str, layout: Any, length: int | None = None) -> Array:
        """An uninitialised array in `arrays`, for `one` or, with a length, for `stack`."""
        blocks, width = self.shape
        stacked = () if length is None else (length,)
        self.arrays[name] = aligned((blocks, *stacked, len(layout.rows), width), self.dtype)
        return self.arrays[name]

    def blocked(self, values: Array, dtype: Any = None) -> Array:
        """One value a run as (block, lane)."""
        filled = np.empty(self.shape, dtype or self.dtype)
        flat = filled.reshape(-1)
        flat[: self.runs] = values
        flat[self.runs :] = flat[self.runs - 1]
        return filled

    def unblocked(self, rows: Array) -> Array:
        return rows.flatten()[: self.runs]

    def _home(self, name: str) -> tuple[Array, int]:
        if name in self.State.rows:
            return self.arrays["states"], self.State.rows[name]
        return self.arrays["parameters"], self.Parameters.rows[name]

    def row(self, name: str) -> Array:
        """The (block, lane) view of a state or parameter."""
        array, row = self._home(name)
        return array[:, row]

    def _get_rows(self, array: Array, rows: Sequence[int]) -> Array:
        if self.dtype != np.float32:
            return array[0, rows]
        values = np.empty((len(rows), len(array) * WIDTH), np.float32)
        _copy_out(array.reshape(len(array), -1), np.array(rows, np.intp), values)
        return values[:, : self.runs]

    def _put_rows(self, array: Array, rows: Sequence[int], values: Any, bounds: Any) -> None:
        new, limits = np.empty((len(rows), math.prod(self.shape)), self.dtype), np.array(bounds, float)
        new[:, : self.runs] = values
        new[:, self.runs :] = new[:, self.runs - 1 : self.runs]
        if self.dtype != np.float32:
            array[0, rows] = np.where(np.isnan(new), array[0, rows], new.clip(limits[:, :1], limits[:, 1:]))
        else:
            _copy_in(array.reshape(len(array), -1), np.array(rows, np.intp), new, limits)

    def get(self, name: str) -> Array:
        array, row = self._home(name)
        if len(array) <= _FEW_BLOCKS:
            return self.unblocked(array[:, row])
        return self._get_rows(array, [row])[0]

    def put(self, name: str, values: Array) -> None:
        """Set a state or parameter where `values` is not NaN."""
        array, row = self._home(name)
        self._put_rows(array, [row], values, [(-np.inf, np.inf)])

    def read_parameters(self, names: Sequence[str]) -> Array:
        return self._get_rows(self.arrays["parameters"], [self.Parameters.rows[name] for name in names])

    def write_parameters(self, names: Sequence[str], values: Array) -> None:
        bounds = [(self.model.declared[name].low, self.model.declared[name].high) for name in names]
        self._put_rows(
            self.arrays["parameters"], [self.Parameters.rows[name] for name in names], values, bounds
        )

    def growing(self) -> Array:
        stage = self.get("stage")
        return (stage >= 0) & (stage < 2)

    def total(self, names: Iterable[str]) -> Array:
        return reduce(np.add, map(self.get, names))

    def scale(self, names: Iterable[str], factor: Array) -> None:
        """Multiply states of the runs that are growing, where `factor` is not NaN."""
        factor = np.where(self.growing(), factor, np.nan)
        for name in names:
            self.put(name, self.get(name) * factor)

    def set_drivers(self, layout: Any, columns: Mapping[str, Any]) -> None:
        """Keep what depends only on the day and the place; each column is (series, step) or (step,)."""
        shape = np.broadcast_shapes((len(self.site.weather.tmin), 1), *map(np.shape, columns.values()))
        self._drivers = np.empty((*shape, len(layout.rows)), self.dtype)
        for name, row in layout.rows.items():
            self._drivers[..., row] = columns[name]

    def drivers(self) -> tuple[Array, Array]:
        """An array and an index, for `stack(Drivers, array, index[block])`."""
        if self.runs not in self._arranged:
            if len(self._drivers) == 1:
                arranged = self._drivers, np.zeros(self.shape[0], np.intp)
            else:
                groups, index = np.unique(self.blocked(self.series, np.intp), axis=0, return_inverse=True)
                arranged = np.ascontiguousarray(np.moveaxis(self._drivers[groups], 1, -1)), index.ravel()
            if len(self._arranged) > 2:
                self._arranged.popitem()
            self._arranged[self.runs] = arranged
        return self._arranged[self.runs]


def measured_water(soil: Soil) -> float:
    """The share of a profile's plant-available water that is there at the start; all of it if unknown."""
    if soil.initial_water is None:
        return 1.0
    held = np.maximum(soil.initial_water - soil.wilting_point, 0) @ soil.thickness
    return min(held / ((soil.field_capacity - soil.wilting_point) @ soil.thickness), INITIAL_WATER.high)


class LaneModel(Model):
    """A model whose equations are written on lanes."""

    Runs: ClassVar[type[LaneBatch]]
    Tables: ClassVar[Any]  # the `table_set` that its kernels look up, if they do
    dtype: Any = np.float32

    def start(self, site: Site, parameters: Mapping[str, Any], series: Array) -> LaneBatch:
        return self.Runs(self, site, parameters, series)

    @cached_property
    def packed_tables(self) -> Array:
        return pack_tables(self.Tables, self.tables, np.float64)

    def table_at(self, name: str, x: Any) -> Array:
        return np.interp(x, *self.tables[name].T)

    def uncompiled(self) -> Self:
        """The same equations on float64 NumPy arrays, for debugging and exact checks."""
        twin = copy.copy(self)
        twin.dtype = np.float64
        return twin

    def settings(self) -> dict[str, Any]:
        return super().settings() | {"precision": np.dtype(self.dtype).name}

    def from_site(self, site: Site) -> Mapping[str, float]:
        return {"initial_water": measured_water(site.soil)}
