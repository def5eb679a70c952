"""What a run adds to its folder once the maps are written."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import xarray as xr

from rasterda.errors import InputError, require
from rasterda.pipeline.fields import summarise, summarise_units
from rasterda.pipeline.inputs import Inputs
from rasterda.pipeline.tally import Tally, tally
from rasterda.writers.folder import OutputFolder
from rasterda.writers.tables import unit_table, write_table
from rasterda.writers.tasks import Wait
from rasterda.writers.vectors import write_polygons


@dataclass
class Run:
    inputs: Inputs
    maps: xr.Dataset  # the finished store, opened lazily
    folder: OutputFolder
    wait_for_geotiff: Wait  # they are written meanwhile
    notes: list[str]  # for the summary, beside those of the maps

    @cached_property
    def tally(self) -> Tally:
        return tally(self.maps)

    @cached_property
    def fields(self) -> Any:
        """The statistics of a run that has fields."""
        return (summarise if self.inputs.by_pixel else summarise_units)(self.maps, self.inputs.polygons)


@dataclass(frozen=True)
class Step:
    """Its files are named before any computing, so that a run can refuse early to replace a user's own."""

    files: Callable[[Inputs], list[str]]
    write: Callable[[Run], None]  # through `run.folder.file(name)`


def _plots_table(inputs: Inputs) -> list[str]:
    return [] if inputs.by_pixel or inputs.settings.area.fields else ["plots.csv"]


def _write_plots(run: Run) -> None:
    with run.folder.file("plots.csv") as path:
        write_table(unit_table(run.maps, "plot"), path)


def _field_tables(inputs: Inputs) -> list[str]:
    return ["fields.csv", "fields.gpkg"] if inputs.settings.area.fields else []


def _write_fields(run: Run) -> None:
    for name in _field_tables(run.inputs):
        if not run.folder.has(name):
            with run.folder.file(name) as path:
                write_polygons(run.fields, path)
    run.notes += [note for note in run.fields.attrs["notes"] if note not in run.inputs.notes]


def _write_report(run: Run) -> None:
    try:
        require("matplotlib", "plot", "report.html")
    except InputError as lacking:
        run.notes.append(f"{lacking} The same command then adds the report, and keeps the maps.")
        return
    from rasterda.pipeline.report import report_of  # it imports this module

    with run.folder.file("report.html") as path:
        path.write_text(report_of(run), encoding="utf-8", errors="replace")


STEPS = [
    Step(_plots_table, _write_plots),
    Step(_field_tables, _write_fields),
    Step(lambda _: ["report.html"], _write_report),
]


def file_names(inputs: Inputs) -> list[str]:
    return [name for step in STEPS for name in step.files(inputs)]


def finish(run: Run) -> None:
    """Take each step that has a file still to write."""
    for step in STEPS:
        if not all(map(run.folder.has, step.files(run.inputs))):
            step.write(run)
