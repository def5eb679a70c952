"""`rasterda sensitivity`"""

from pathlib import Path
from typing import Annotated

from cyclopts import Parameter

from rasterda.cli import messages
from rasterda.cli.study_output import deliver, destination


def sensitivity(
    run_file: Path,
    *parameters: str,
    output: str = "grain_yield",
    samples: int = 1025,
    seed: int = 0,
    out: Path | None = None,
    overwrite: Annotated[bool, Parameter(negative=())] = False,
) -> None:
    """Rank parameters by their effect on an output (EFAST), at a typical place of a run.

    Parameters
    ----------
    run_file
        Gives the crop, the weather, the soil and the prior.
    parameters
        Each NAME or NAME=LOW:HIGH. By default, those of the prior.
    output
        A variable at the season's end: grain_yield, biomass, peak_lai, anthesis, ...
    samples
        Runs for each parameter.
    seed
        Of the design.
    out
        The table to write; its figure goes beside it. By default sensitivity.csv in the output folder.
    overwrite
        Replace those two files.
    """
    from rasterda import runfile
    from rasterda.pipeline.inputs import open_inputs
    from rasterda.pipeline.studies import describe_cell, parse_ranges, typical_cell
    from rasterda.studies.sensitivity import effects_at
    from rasterda.writers.study_plots import plot_sensitivity

    settings, ranges = runfile.load(run_file), parse_ranges(parameters)
    path = destination(out, settings.output.folder, "sensitivity.csv", overwrite)
    cell, prior = typical_cell(open_inputs(settings), ranges)
    effects = effects_at(cell.model, cell.site, prior, ranges or list(prior), output, samples, seed)
    messages.show([("Place", describe_cell(cell))])
    deliver(effects.reset_index(), path, lambda: plot_sensitivity(effects, output))
