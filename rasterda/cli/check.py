"""`rasterda check`"""

import functools
from pathlib import Path

from rasterda.cli import messages
from rasterda.errors import InputError


def check(*run_files: Path) -> int:
    """Read every input and compute nothing. Reports what was found and assumed, or all the problems.

    Parameters
    ----------
    run_files
        One or more run files.
    """
    if not run_files:
        raise InputError("Name a run file, as in `rasterda check run.toml`.")
    worst = 0
    for path in run_files:
        worst = max(worst, messages.exit_status(functools.partial(_check_one, path)))
        if worst == messages.STOPPED:
            break
    return worst


def _check_one(path: Path) -> None:
    from rasterda.pipeline.check import check_run_file

    rows = check_run_file(path)
    messages.say(f"{path}: no problems found")
    messages.show(rows)
