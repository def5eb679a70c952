"""`rasterda calibrate`"""

from pathlib import Path
from typing import Annotated

from cyclopts import Parameter

from rasterda.cli import messages
from rasterda.cli.destination import listed
from rasterda.cli.study_output import destination, show_table


def calibrate(
    run_file: Path,
    *parameters: str,
    top: int | None = None,
    to: str = "",
    pixels: int = 500,
    left_out: float = 0.25,
    shuffles: int = 40,
    tolerance: float = 1e-3,
    seed: int = 0,
    out: Path | None = None,
    overwrite: Annotated[bool, Parameter(negative=())] = False,
) -> None:
    """Fit parameters to a region's observations (SCE-UA), and write a crop file for [crop] `file`.

    Parameters
    ----------
    run_file
        Gives the observations, the crop, the weather and the soil.
    parameters
        Each NAME or NAME=LOW:HIGH. By default, the five most sensitive of the prior.
    top
        Fit only this many of them, the most sensitive.
    to
        What to fit to, with commas: observed variables, or grain_yield, biomass, anthesis and maturity from
        the table of plots. By default, the variables that the run assimilates.
    pixels
        How many are sampled from a grid.
    left_out
        The share that is kept for scoring.
    shuffles
        Stop after so many.
    tolerance
        Or stop when ten shuffles have lowered the cost by less than this share.
    seed
        Of the sample, the split and the search.
    out
        The crop file to write. By default crop.yaml beside the run file.
    overwrite
        Replace that file.
    """
    import pandas as pd

    from rasterda import runfile
    from rasterda.pipeline.inputs import open_inputs
    from rasterda.pipeline.studies import calibration_targets, parse_ranges
    from rasterda.studies.calibration import calibrate as fit
    from rasterda.writers.crops import write_crop

    settings, ranges = runfile.load(run_file), parse_ranges(parameters)
    path = destination(out, run_file.parent, "crop.yaml", overwrite, figure=False)
    inputs = open_inputs(settings)
    shared: tuple[str, ...] = (
        "model",
        "weather",
        "sowing",
        "soil",
        "prior",
        "mask",
        "fields",
        "management",
        "stages",
    )
    shared += ("elevation", "weather_resolution")
    with messages.progress() as report:
        crop = fit(
            calibration_targets(inputs, listed(to)),
            **{name: value for name, value in inputs.arguments().items() if name in shared},
            parameters=ranges,
            top=5 if top is None and not ranges else top,
            pixels=pixels,
            left_out=left_out,
            shuffles=shuffles,
            tolerance=tolerance,
            seed=seed,
            progress=lambda shuffle, _: report("Shuffles", shuffle, shuffles),
        )
    write_crop(crop, path)
    messages.say(f"Stopped {crop.fit['stopped']}.")
    show_table(pd.DataFrame(crop.fit["parameters"]).T.rename_axis("parameter").reset_index())
    show_table(pd.DataFrame(crop.fit["scores"]).sort_values(["variable", "share"], kind="stable"))
    for name in crop.fit["on_bound"]:
        messages.say(f"{name} ended on its bound: widen it, or suspect that it makes up for another fault.")
    messages.say(f"Wrote {path}. To use it, set `file` in [crop].")
