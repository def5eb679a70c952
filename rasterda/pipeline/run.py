"""One run, from its settings to the files in its folder."""

import functools
from collections.abc import Callable

import dask
import xarray as xr

from rasterda.pipeline import finish
from rasterda.pipeline.fingerprint import fingerprint
from rasterda.pipeline.inputs import Inputs, open_inputs
from rasterda.pipeline.results import estimate
from rasterda.runfile import Settings
from rasterda.writers.folder import OutputFolder
from rasterda.writers.geotiff import writing_geotiffs


def run_settings(
    settings: Settings, *, overwrite: bool = False, report: Callable[[str, int, int], None] = lambda *_: None
) -> finish.Run:
    """Write whatever is not yet in the output folder. `report` is told each stage's progress."""
    inputs = open_inputs(settings)
    maps = estimate(inputs)
    folder, digest, names = (
        OutputFolder(settings.output.folder),
        fingerprint(inputs, maps),
        file_names(inputs, maps),
    )
    with folder.claimed(digest, names, overwrite):
        if not inputs.by_pixel and not ((state := folder.store.state()) and state.finished):
            # The report shows some observations too, and fields' means take a pass over all the scenes.
            maps, inputs.observed = dask.compute(maps, inputs.observed)
        before, chunks = folder.store.write(maps, digest, functools.partial(report, "Chunks"))
        missing = [name for name in _flat_layers(maps) if not folder.has(f"{name}.tif")]
        folder.announce(f"{name}.tif" for name in missing)
        with writing_geotiffs(
            folder.store, missing, folder.place, functools.partial(report, "GeoTIFFs")
        ) as wait:
            run = finish.Run(inputs, folder.store.open(), folder, wait, _resume_notes(before, chunks))
            finish.finish(run)
    return run


def _resume_notes(before: int, chunks: int) -> list[str]:
    if before == chunks:
        return ["The maps of these settings and inputs were there already, and are kept."]
    return [f"Went on from {before} of {chunks} chunks that an earlier run had finished."] if before else []


def file_names(inputs: Inputs, maps: xr.Dataset) -> list[str]:
    """What a run writes beside maps.zarr."""
    return [f"{name}.tif" for name in _flat_layers(maps)] + finish.file_names(inputs)


def _flat_layers(maps: xr.Dataset) -> list[str]:
    return [str(name) for name, layer in maps.data_vars.items() if set(layer.dims) == {"y", "x"}]
