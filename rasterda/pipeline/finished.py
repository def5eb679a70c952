"""The maps of a run that is over."""

import xarray as xr

from rasterda.errors import InputError
from rasterda.writers.place import Place
from rasterda.writers.store import Store


def folder_of(path: str) -> Place:
    """The output folder, from itself or from its store."""
    return Place.of_file(path)[0] if path.rstrip("/").endswith(".zarr") else Place.at(path)


def open_maps(path: str) -> xr.Dataset:
    """From an output folder or the store itself, lazily."""
    given = Place.at(path)
    store = Store(given / "maps.zarr" if "maps.zarr" in given.names() else given)
    try:
        state = store.state()
    except InputError:
        state = None
    if state is None:
        raise InputError(f"{given} holds no maps of rasterda. Name a run's output folder, or its maps.zarr.")
    if not state.finished:
        raise InputError(f"{store.place} is unfinished. Run the same `rasterda run` again to complete it.")
    return store.open()
