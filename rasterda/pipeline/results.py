"""From opened inputs to the Dataset that a run writes, still lazy."""

import json

import xarray as xr

from rasterda.engine.assimilate import assimilate
from rasterda.pipeline.inputs import Inputs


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


def at_moisture(maps: xr.Dataset, moisture: float) -> xr.Dataset:
    """Grain as it is weighed, where `moisture` is water's share of that weight."""
    maps = maps.copy()
    for name in [str(name) for name in maps.data_vars if moisture and str(name).startswith("grain_yield")]:
        dry = maps[name]
        meaning = dry.attrs.get("long_name", name).replace(", dry matter", "")
        attrs = dry.attrs | {
            "long_name": f"{meaning}, at {100 * moisture:g} % moisture",
            "grain_moisture": moisture,
        }
        maps[name] = dry.dims, dry.data / (1 - moisture), attrs
    return maps
