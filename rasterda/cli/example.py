"""`rasterda example`"""

import shlex
from pathlib import Path

from rasterda.cli import messages


def example(folder: Path, /) -> None:
    """Write a small synthetic farm: cloudy scenes, three weather stations, a soil map and a run file.

    Parameters
    ----------
    folder
        Where to write it. No file that is there is replaced.
    """
    from rasterda.pipeline.example import write_example

    run_file = write_example(folder)
    messages.say(
        f"Wrote a synthetic farm to {folder}. Map it with:\n  rasterda run {shlex.quote(str(run_file))}"
    )
