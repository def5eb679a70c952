"""`rasterda twin`"""

from pathlib import Path
from typing import Annotated

from cyclopts import Parameter

from rasterda.cli import messages
from rasterda.cli.destination import listed
from rasterda.cli.study_output import deliver, destination
from rasterda.errors import InputError


def twin(
    run_file: Path,
    *,
    fields: int = 200,
    observations: str = "own,5,10,20",
    errors: str = "10%,20%,30%",
    timing: str = "0:2",
    members: str = "",
    seed: int = 0,
    out: Path | None = None,
    overwrite: Annotated[bool, Parameter(negative=())] = False,
) -> None:
    """Are my scenes enough? Score a run's method on synthetic fields whose truth is known.

    Parameters
    ----------
    run_file
        Gives the crop, the method, the prior, the observed variables and a typical place.
    fields
        How many true fields to draw.
    observations
        With commas: counts, intervals such as 8d, or "own" for the dates of a typical pixel of the run.
    errors
        With commas: sds such as 0.3 or 20%.
    timing
        With commas: FROM:UNTIL in stages, where 0 is emergence, 1 anthesis and 2 maturity.
    members
        With commas: ensemble sizes. By default, the method's.
    seed
        Of the true fields and the noise.
    out
        The table to write; its figure goes beside it. By default twin.csv in the output folder.
    overwrite
        Replace those two files.
    """
    from rasterda import runfile
    from rasterda.pipeline.inputs import open_inputs
    from rasterda.pipeline.studies import describe_cell, typical_cell, typical_dates
    from rasterda.studies.twin import Twin
    from rasterda.writers.study_plots import plot_twin

    try:
        windows = [(first, last) for first, last in (word.split(":") for word in listed(timing))]
        sizes = [int(word) for word in listed(members)]
    except ValueError:
        raise InputError("--timing is like 0:1,1:2, and --members like 20,50.") from None
    if not (windows and listed(observations) and listed(errors)):
        raise InputError("--observations, --errors and --timing each need at least one value.")
    settings = runfile.load(run_file)
    path = destination(out, settings.output.folder, "twin.csv", overwrite)
    cell, prior = typical_cell(open_inputs(settings))
    plans = [
        typical_dates(cell, settings.assimilation.variables) if word == "own" else word
        for word in listed(observations)
    ]
    experiment = Twin(cell.model, cell.site, settings.method, prior, {}, fields, seed)
    table = experiment.sweep(settings.assimilation.variables, plans, listed(errors), windows, sizes)
    messages.show([("Place", describe_cell(cell))])
    deliver(table, path, lambda: plot_twin(table))
