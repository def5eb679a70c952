"""`rasterda run`"""

import contextlib
import functools
import signal
import threading
import time
from collections.abc import Iterator
from pathlib import Path
from typing import Annotated

from cyclopts import Parameter

from rasterda.cli import messages
from rasterda.cli.cluster import computing
from rasterda.errors import InputError


def run(
    *run_files: Path,
    workers: int | None = None,
    scheduler: str | None = None,
    overwrite: Annotated[bool, Parameter(negative=())] = False,
) -> int:
    """Make LAI and yield maps. After an interruption, the same command goes on from the finished chunks.

    Parameters
    ----------
    run_files
        One or more run files. One that fails does not stop the rest.
    workers
        Start a local dask cluster of this many one-thread workers, instead of using threads.
    scheduler
        Join the dask cluster at this address, such as tcp://host:8786.
    overwrite
        Replace the results of an earlier run. Only files that rasterda wrote are removed.
    """
    if not run_files:
        raise InputError("Name a run file, as in `rasterda run run.toml`. `rasterda example DIR` makes one.")
    statuses = []
    folders: dict[str, Path] = {}
    with _stopping_on_sigterm(), computing(workers, scheduler):
        for path in run_files:
            if len(run_files) > 1:
                messages.say(f"Running {path}")
            statuses.append(messages.exit_status(functools.partial(_run_one, path, overwrite, folders)))
            if statuses[-1] == messages.STOPPED:
                return messages.STOPPED
    if len(run_files) > 1:
        failed = ", ".join(str(path) for path, status in zip(run_files, statuses) if status)
        messages.say(f"{statuses.count(0)} of {len(statuses)} runs done." + (failed and f" Failed: {failed}"))
    return max(statuses)


def _run_one(path: Path, overwrite: bool, folders: dict[str, Path]) -> None:
    from rasterda import runfile
    from rasterda.pipeline import summary
    from rasterda.pipeline.run import run_settings
    from rasterda.writers.place import Place

    started = time.monotonic()
    settings = runfile.load(path)
    folder = str(Place.at(settings.output.folder))
    if (earlier := folders.get(folder, path)).resolve() != path.resolve():
        raise InputError(
            f"{path}: {earlier} has just written {folder}. Give each its own `folder` in [output]."
        )
    with messages.progress() as report:
        result = run_settings(settings, overwrite=overwrite, report=report)
    folders[folder] = path
    messages.say(f"{path}: done in {summary.duration(time.monotonic() - started)}")
    messages.show(summary.of_run(result))


@contextlib.contextmanager
def _stopping_on_sigterm() -> Iterator[None]:
    """A batch system's time limit ends a run as tidily as Ctrl-C."""
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    previous = signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        yield
    finally:
        signal.signal(signal.SIGTERM, previous)
