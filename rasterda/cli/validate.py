"""`rasterda validate`"""

from pathlib import Path
from typing import Annotated

from cyclopts import Parameter

from rasterda.cli import messages
from rasterda.cli.study_output import deliver, destination
from rasterda.errors import InputError


def validate(
    results: str,
    measured: str,
    *,
    grain_moisture: str = "0",
    columns: str = "",
    at: str = "",
    date_order: str | None = None,
    out: Path | None = None,
    overwrite: Annotated[bool, Parameter(negative=())] = False,
) -> None:
    """Score results against measured yield, biomass, LAI or evapotranspiration.

    Parameters
    ----------
    results
        A run's output folder, or its maps.zarr.
    measured
        A table by plot, field or point; points or polygons in a vector file; a flux-tower table; or a map.
    grain_moisture
        Water's share of the measured grain, such as 0.14 or 14%.
    columns
        With commas: OURS=THEIRS, as in grain_t_ha=DryYield,site=Farm; for a GeoTIFF, grain_t_ha=1.
    at
        LONGITUDE,LATITUDE of a tower whose table does not say.
    date_order
        dmy or mdy, if the dates leave it open.
    out
        The table to write; its 1:1 plot goes beside it. By default validation.csv beside the maps.
    overwrite
        Replace those two files.
    """
    from rasterda.pipeline.finished import folder_of
    from rasterda.pipeline.moisture import share_of
    from rasterda.pipeline.validation import open_both
    from rasterda.studies.validation import validate as compare
    from rasterda.writers.study_plots import plot_validation

    try:
        names = dict(pair.split("=") for pair in columns.split(",") if pair)
        position = dict(zip(("longitude", "latitude"), map(float, at.split(",")), strict=True)) if at else {}
    except ValueError:
        raise InputError(
            "--columns is like grain_t_ha=DryYield,site=Farm, and --at like 8.68,47.45."
        ) from None
    moisture = share_of(grain_moisture)
    path = destination(out, folder_of(results).address, "validation.csv", overwrite)
    if path.resolve() == Path(measured).resolve():
        raise InputError(f"{path} holds the measurements. Name another file with --out.")
    found = compare(*open_both(results, measured, names, position, date_order), grain_moisture=moisture)
    messages.show(("Note", note) for note in found.notes)
    deliver(found.scores, path, lambda: plot_validation(found.pairs))
