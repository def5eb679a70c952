"""The files that a command is told to write."""

from collections.abc import Iterable
from pathlib import Path
from typing import TYPE_CHECKING

from rasterda.errors import InputError

if TYPE_CHECKING:
    from rasterda.writers.place import Place


def refuse_taken(folder: "Place", names: Iterable[str], overwrite: bool) -> None:
    """Settled before any computing, so that nothing is replaced unasked, and no run's results at all."""
    from rasterda.writers.folder import OutputFolder

    of_a_run = OutputFolder(folder.address).files
    for name in filter(folder.has, names):
        if name in of_a_run or (not folder.remote and Path(folder.address, name).is_dir()):
            what = "one of a run's results" if name in of_a_run else "a folder"
            raise InputError(f"{folder / name} is {what}. Name another file.")
        if not overwrite:
            raise InputError(
                f"{folder / name} is there already. Replace it with --overwrite, or name another."
            )


def listed(text: str) -> list[str]:
    return [item.strip() for item in text.split(",") if item.strip()]
