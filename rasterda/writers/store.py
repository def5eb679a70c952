"""Write maps to Zarr, a chunk at a time, so that a stopped run can go on.

Workers write the chunks, and a mark for each once all its layers are there. The files that make the
folder a Zarr store come last, so nothing can open an unfinished one.
"""

import errno
import json
import logging
import os
import uuid
from dataclasses import dataclass
from typing import Any

import dask.array as da
import numpy as np
import xarray as xr
from dask.base import tokenize
from dask.layers import ArraySliceDep
from numpy.typing import NDArray

from rasterda.errors import InputError, redact
from rasterda.writers import layout
from rasterda.writers.lock import LOCK, locked
from rasterda.writers.place import Place, is_partial, is_plain_name
from rasterda.writers.tasks import ATTEMPTS, Progress, active_client, run_tasks, silent

log = logging.getLogger(__name__)

UNFINISHED = ".unfinished"
_NO_ROOM = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)
_RECORD = f"{UNFINISHED}/record.json"
_ROOT = (".zattrs", ".zgroup", ".zmetadata")  # in the order of writing
_CHUNKS_THAT_EARN_AN_ATTEMPT = 50  # so that rare failures never add up to stop a long run


def write_zarr(
    maps: xr.Dataset | xr.DataArray, path: str | os.PathLike[str], *, overwrite: bool = False
) -> None:
    """Compute maps, plots or a point and write them to a Zarr store, at a local path or an s3:// URL.

    The active dask client does the work, or else threads. The same call after an interruption goes on from
    the finished chunks. A store of other results is replaced only with `overwrite`, and never one that
    rasterda did not write.
    """
    if isinstance(maps, xr.DataArray):
        maps = maps.to_dataset(name=maps.name or "layer")
    store = Store(Place.at(path))
    store.state()  # before a lock file goes into somebody else's folder
    fingerprint = tokenize(maps)
    with locked(store.place):
        state = store.state()
        if state and not overwrite and not state.empty and state.fingerprint != fingerprint:
            raise InputError(
                f"{store.place} holds {'' if state.finished else 'unfinished '}results of other settings "
                "or inputs. Pass overwrite=True to replace them, or choose another path."
            )
        if state and (overwrite or state.empty):
            _refuse_own_source(maps, store.place)
            store.clear()
        store.write(maps, fingerprint)


@dataclass(frozen=True)
class State:
    fingerprint: str  # of the settings and inputs
    arrays: list[str]
    finished: bool
    block: tuple[int, int] = (0, 0)
    done: frozenset[tuple[int, int]] = frozenset()

    @property
    def empty(self) -> bool:
        return not (self.finished or self.done)


@dataclass(frozen=True)
class Store:
    """A store's folder. Whoever clears or writes it must hold its lock."""

    place: Place

    def state(self) -> State | None:
        """What rasterda has written here, if anything. Other people's folders are refused."""
        try:
            if consolidated := self.place.read(".zmetadata"):
                files = json.loads(consolidated)["metadata"]
                if "rasterda_format" in files[".zattrs"]:
                    arrays = [name.removesuffix("/.zarray") for name in files if name.endswith("/.zarray")]
                    return State(files[".zattrs"].get("fingerprint", ""), arrays, finished=True)
            elif text := self.place.read(_RECORD):
                record = json.loads(text)
                marks = (name.split("-") for name in (self.place / UNFINISHED).names())
                done = frozenset((int(m[1]), int(m[2])) for m in marks if m[0] == record["fingerprint"])
                return State(record["fingerprint"], record["arrays"], False, tuple(record["block"]), done)
        except (ValueError, KeyError, TypeError, IndexError):
            pass
        if any(name not in (LOCK, UNFINISHED) and not is_partial(name) for name in self.place.names()):
            raise InputError(
                f"{self.place} holds files that rasterda did not write, and will not replace. "
                "Move them, or write somewhere else."
            )
        return None

    def clear(self) -> None:
        """Remove the arrays and leave any other file. A kill at any point leaves a state that is known."""
        if state := self.state():
            self._record("", state.arrays, (0, 0))
            for name in (*reversed(_ROOT), *filter(is_plain_name, state.arrays)):
                self.place.remove(name)
            for name in (self.place / UNFINISHED).names():
                if name != "record.json":
                    self.place.remove(f"{UNFINISHED}/{name}")

    def write(self, maps: xr.Dataset, fingerprint: str, progress: Progress = silent) -> tuple[int, int]:
        """Write what is still missing. Returns how many chunks were done before, and how many there are."""
        if bad := [name for name in maps.variables if not is_plain_name(name)]:
            raise InputError(f"{self.place}: {bad[0]!r} cannot be the name of a layer. Rename it.")
        state = self.state()
        ours = state is not None and state.fingerprint == fingerprint
        if state and ours and state.finished:
            self.place.remove(UNFINISHED)
            return 1, 1
        block = state.block if state and ours else layout.block_shape(maps)
        layers = [layout.layer_of(name, maps[name], block) for name in layout.raster_names(maps)]
        files = layout.metadata(maps, layers, fingerprint)
        self._record(fingerprint, sorted({name.split("/")[0] for name in files} - set(_ROOT)), block)
        counts = self._fill(maps, layers, fingerprint, progress) if layers else (0, 1)
        self.place.write({name: data for name, data in files.items() if name not in _ROOT})
        for name in _ROOT:
            self.place.write({name: files[name]})
        self.place.remove(UNFINISHED)
        return counts

    def open(self) -> xr.Dataset:
        """The finished store, lazily."""
        return xr.open_zarr(self.place.address, consolidated=True, decode_timedelta=False)

    def _record(self, fingerprint: str, arrays: list[str], block: tuple[int, int]) -> None:
        record = {"fingerprint": fingerprint, "arrays": arrays, "block": block}
        self.place.write({_RECORD: json.dumps(record).encode()})

    def _fill(
        self, maps: xr.Dataset, layers: list[layout.Layer], fingerprint: str, progress: Progress
    ) -> tuple[int, int]:
        marks = writing_tasks(maps, layers, self.place, fingerprint)
        blocks, done = layers[0].blocks(), 0

        def missing() -> list[tuple[int, int]]:
            state = self.state()
            return [block for block in blocks if not state or block not in state.done]

        def advance() -> None:
            nonlocal done
            done += 1
            progress(done, len(blocks))

        left, failures = missing(), 0
        resumed = len(blocks) - len(left)
        while left:
            done = len(blocks) - len(left)
            progress(done, len(blocks))
            keys = [(marks.name, *block) for block in left]
            try:
                run_tasks(marks.__dask_optimize__(marks.dask, keys), keys, advance)
            except (OSError, InputError, RuntimeError) as error:  # what readers raise when a read fails
                lucky = len(left) - len(missing()) >= _CHUNKS_THAT_EARN_AN_ATTEMPT
                failures = 1 if lucky else failures + 1
                # A cluster has made its own attempts.
                if failures == ATTEMPTS or active_client() or getattr(error, "errno", None) in _NO_ROOM:
                    raise
                log.info("A chunk failed and is tried again: %s", redact(str(error)))
                left = missing()
            else:
                if left := missing():
                    raise InputError(_UNSEEN.format(self.place))
        return resumed, len(blocks)


_UNSEEN = (
    "{}: the workers do not see the same store as this process, or another run has replaced it. "
    "Write to a folder that all machines share under one path, or to s3://."
)


def writing_tasks(maps: xr.Dataset, layers: list[layout.Layer], place: Place, fingerprint: str) -> da.Array:
    """An array with an element for each chunk, whose task writes that chunk of every layer."""
    height, width = layers[0].chunks[-2:]
    arguments: list[Any] = []
    for number, layer in enumerate(layers):
        array = maps[layer.name].variable.transpose(..., "y", "x")
        data = array.chunk(dict.fromkeys(array.dims, -1) | {"y": height, "x": width}).data
        arguments += [data, (*(f"{number}.{dim}" for dim in array.dims[:-2]), "y", "x")]
    return da.blockwise(
        _ChunkWriter(place, fingerprint, tuple(layers)),
        ("y", "x"),
        *(ArraySliceDep(data.chunks[-2:]), ("y", "x"), *arguments),
        name=f"write-{uuid.uuid4().hex}",
        adjust_chunks={"y": 1, "x": 1},
        align_arrays=False,
        meta=np.empty((0, 0), bool),
    )


@dataclass(frozen=True)
class _ChunkWriter:
    place: Place
    fingerprint: str
    layers: tuple[layout.Layer, ...]

    def __call__(self, window: tuple[slice, slice], *blocks: Any) -> NDArray[Any]:
        row, column = (axis.start // step for axis, step in zip(window, self.layers[0].chunks[-2:]))
        # On a cluster a task can outlive its run, and must not write into the next run's store.
        record = self.place.read(_RECORD)
        if record is None or json.loads(record)["fingerprint"] != self.fingerprint:
            raise InputError(_UNSEEN.format(self.place))
        files: dict[str, bytes] = {}
        for layer, block in zip(self.layers, blocks):
            while isinstance(block, list):  # dask wraps it once for each axis besides y and x
                (block,) = block
            files |= layer.encode(np.asarray(block), row, column)
        self.place.write(files)
        self.place.write({f"{UNFINISHED}/{self.fingerprint}-{row}-{column}": b""})
        return np.ones((1, 1), bool)


def _refuse_own_source(maps: xr.Dataset, place: Place) -> None:
    """Lazy maps that read the store which they replace would come out empty."""
    graph: Any = maps.__dask_graph__()
    sources = [maps.encoding.get("source")] if graph else []
    for name, layer in graph.layers.items() if graph else ():
        if name.startswith("original-open_dataset"):  # how xarray hands a stored array to dask
            array = layer[name]
            while hasattr(array, "array"):
                array = array.array
            store = getattr(getattr(array, "_array", None), "store", None)
            sources.append(getattr(store, "root", None))
    if any(source and os.path.realpath(source) == os.path.realpath(place.address) for source in sources):
        raise InputError(f"{place}: these maps are read from this very store. Load them, or write elsewhere.")
