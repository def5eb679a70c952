"""The command line. A command is a function of its own name in a module of that name."""

import atexit
import gc
import os
import sys
import warnings
from collections.abc import Sequence

from cyclopts import App, CycloptsError

from rasterda._version import __version__
from rasterda.cli.messages import BAD_INPUT, exit_status

# Each is imported only when it is called, which keeps `rasterda --help` quick.
COMMANDS = {
    "example": "Write a small synthetic farm with a run file, to try things on.",
    "check": "Read every input of a run file, and report on it without computing.",
    "run": "Make LAI and yield maps from one or more run files.",
    "summarise": "Give area, yield and production by field or district, from finished maps.",
    "export": "Write finished maps as GeoTIFF or NetCDF, in another CRS, resolution or moisture.",
    "validate": "Score results against measured yield, biomass, LAI or evapotranspiration.",
    "twin": "Are my scenes enough? Score a method on synthetic fields whose truth is known.",
    "sensitivity": "Rank parameters by their effect on an output.",
    "calibrate": "Fit parameters to a region's observations, and write a crop file.",
    "models": "List the models, crops and methods, with their parameters and settings.",
}


def build_app() -> App:
    app = App(
        name="rasterda",
        help="Per-pixel LAI and yield maps from Sentinel-2, weather and soil.",
        version=__version__,
        result_action="return_value",
    )
    for order, (name, summary) in enumerate(COMMANDS.items()):
        app.command(f"rasterda.cli.{name}:{name}", name=name, help=summary, sort_key=order)
    return app


def main(arguments: Sequence[str] | None = None) -> int:
    """Run a command. The exit status is 0 when done, 2 on bad input, 130 if stopped and 1 otherwise."""
    # dask owns parallelism. These are read when NumPy loads, and workers inherit them.
    for library in ("OMP", "OPENBLAS", "MKL"):
        os.environ.setdefault(f"{library}_NUM_THREADS", "1")
    gc.set_threshold(50_000)  # imports and graphs make many objects and little garbage
    atexit.register(gc.freeze)  # or Python spends a second on them as it ends
    if hasattr(sys.stdout, "reconfigure"):
        sys.stdout.reconfigure(errors="replace")  # a legacy console lacks m² and °C

    def command() -> int | None:
        try:
            return build_app()(arguments, exit_on_error=False)
        except CycloptsError:  # it has been shown
            return BAD_INPUT

    with warnings.catch_warnings():
        if not sys.warnoptions:
            warnings.simplefilter("ignore")  # what concerns the user is in the run's notes
        return exit_status(command)
