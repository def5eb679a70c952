"""From opened inputs to the Dataset that a run writes, still lazy."""

import json

import xarray as xr

from rasterda.engine.assimilate import assimilate
from rasterda.pipeline.inputs import Inputs
from rasterda.pipeline.moisture import at_moisture


def estimate(inputs: Inputs) -> xr.Dataset:
    """The engine's result, at the run file's grain moisture and with all its notes and settings."""
    settings = inputs.settings
    maps = assimilate(**inputs.arguments())
    if settings.area.fields and "plot" in maps.dims:
        maps = maps.rename(plot="field")
    maps = at_moisture(maps, settings.output.grain_moisture)
    notes = [*maps.attrs.get("notes", []), *inputs.notes]
    record = json.loads(maps.attrs.get("settings", "{}")) | {"run_file": settings.record()}
    kept = {
        key: inputs.observed.attrs[key] for key in ("scenes", "retrieval") if key in inputs.observed.attrs
    }
    return maps.assign_attrs(kept, notes=shortened(notes, inputs), settings=json.dumps(record))


def shortened(notes: list[str], inputs: Inputs) -> list[str]:
    """Each note once, with paths as the run file gives them."""
    base = inputs.settings.path.absolute().parent
    prefix = f"{base / '_'}"[:-1]
    return list(dict.fromkeys(note.replace(prefix, "") if base.name else note for note in notes))
