"""What a run adds to its folder once the maps are written."""

from collections.abc import Callable
from dataclasses import dataclass, field

import xarray as xr

from rasterda.pipeline.inputs import Inputs
from rasterda.writers.folder import OutputFolder
from rasterda.writers.tables import unit_table, write_table


@dataclass
class Run:
    inputs: Inputs
    maps: xr.Dataset  # the finished store, opened lazily
    folder: OutputFolder
    notes: list[str] = field(default_factory=list)  # for the summary, beside those of the maps


@dataclass(frozen=True)
class Step:
    """Its files are named before any computing, so that a run can refuse early to replace a user's own."""

    files: Callable[[Inputs], list[str]]
    write: Callable[[Run], None]  # through `run.folder.file(name)`


def _table_name(inputs: Inputs) -> list[str]:
    if inputs.by_pixel:
        return []
    return ["fields.csv" if inputs.settings.area.fields else "plots.csv"]


def _write_table(run: Run) -> None:
    (name,) = _table_name(run.inputs)
    with run.folder.file(name) as path:
        write_table(unit_table(run.maps, name.removesuffix("s.csv")), path)


STEPS = [Step(_table_name, _write_table)]


def file_names(inputs: Inputs) -> list[str]:
    return [name for step in STEPS for name in step.files(inputs)]


def finish(run: Run) -> None:
    """Take each step that has a file still to write."""
    for step in STEPS:
        if not all(map(run.folder.has, step.files(run.inputs))):
            step.write(run)
