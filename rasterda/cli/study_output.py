"""What the study commands share: a table on the screen and in a file, and its figure."""

from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Any

from rasterda.cli import messages
from rasterda.cli.destination import refuse_taken
from rasterda.errors import InputError

if TYPE_CHECKING:
    import pandas as pd


def destination(
    out: Path | None, folder: str | Path, name: str, overwrite: bool, figure: bool = True
) -> Path:
    """Settled before any computing, so that nothing is replaced unasked."""
    from rasterda.writers.place import Place

    if out is None and "://" in str(folder):
        raise InputError(f"{folder} is not a local folder. Name a local file with --out.")
    path = out or Path(folder) / name
    if path.suffix.lower().replace(".yml", ".yaml") != Path(name).suffix:
        raise InputError(f"--out {path} must end in {Path(name).suffix}.")
    names = [path.name, path.with_suffix(".png").name] if figure else [path.name]
    refuse_taken(Place.at(path.parent), names, overwrite)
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
