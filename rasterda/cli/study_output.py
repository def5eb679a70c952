"""What the study commands share: a table on the screen and in a file, and its figure."""

from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Any

from rasterda.cli import messages
from rasterda.errors import InputError

if TYPE_CHECKING:
    import pandas as pd


def destination(
    out: Path | None, folder: str | Path, name: str, overwrite: bool, figure: bool = True
) -> Path:
    """Settled before any computing, so that nothing is replaced unasked."""
    if out is None and "://" in str(folder):
        raise InputError(f"{folder} is not a local folder. Name a local file with --out.")
    path = out or Path(folder) / name
    for taken in (path, path.with_suffix(".png"))[: 1 + figure]:
        if taken.is_dir() or (taken.exists() and not overwrite):
            raise InputError(
                f"{taken} is there already. Replace it with --overwrite, or name another file with --out."
            )
    return path


def show_table(table: "pd.DataFrame") -> None:
    messages.say(table.to_string(index=False, float_format=lambda value: f"{value:.3g}", na_rep="-"))


def deliver(table: "pd.DataFrame", path: Path, figure: Callable[[], Any]) -> None:
    from rasterda.writers.tables import write_table

    show_table(table)
    path.parent.mkdir(parents=True, exist_ok=True)
    write_table(table, path)
    try:
        figure().savefig(path.with_suffix(".png"), dpi=130)
        messages.say(f"Wrote {path} and {path.with_suffix('.png').name}.")
    except InputError as no_extra:
        messages.say(f"Wrote {path}. {no_extra}")
