"""What the tables of plots, observations, management and stages have in common."""

import re
from typing import Any

import numpy as np
import pandas as pd

from rasterda.errors import InputError, refuse, suggest
from rasterda.readers.headers import column_name
from rasterda.readers.soil_table import numbers
from rasterda.readers.tables import Table, read_table
from rasterda.readers.text import Source
from rasterda.site import Array

_OTHER_NAMES = {
    "plot": ("plot_id", "plot_name", "plot_no", "plotid"),
    "field": ("field_id", "field_name"),
    "latitude": ("lat", "latitude_deg"),
    "longitude": ("lon", "long", "lng", "longitude_deg"),
    "elevation_m": ("elevation", "elev", "elev_m", "altitude", "altitude_m"),
}
SOWING = re.compile(
    r"(date_)?(sowing|sown|planting|planted|seeding)(_?d(a|at|ate|t)?)?|(sow|plant)_?d(ate|t)"
)


def read_plot_table(path: Source, expect: tuple[str, ...], **options: Any) -> Table:
    table = read_table(path, expect=("plot", "field", *expect), **options)
    for name, others in _OTHER_NAMES.items():
        table.alias(name, *others)
    table.alias("sowing", *filter(SOWING.fullmatch, table.columns))
    return table


def require_rows(table: Table) -> None:
    if not len(table):
        raise InputError(f"{table.source} has a header but no rows. Add some.")


def as_frame(table: Table, columns: dict[str, Any], index: pd.Index | None = None) -> pd.DataFrame:
    frame = pd.DataFrame(columns, index=index)
    frame.attrs = {"source": table.source, "notes": table.notes}
    return frame


def objects(cells: list[str | None], index: pd.Index | None = None) -> pd.Series:
    """A text column in which None stays None."""
    return pd.Series(cells, index=index, dtype=object)


def owner_column(table: Table) -> str | None:
    column = table.find("plot", "field")
    if column is None:
        # A misspelt header would spread each plot's rows over all the others.
        for name in table.columns:
            if re.search("plot|field|parcel", name) or suggest(name, ["plot", "field"]).startswith("Did"):
                raise InputError(
                    f"{table.source}: rename the column '{table.headers[name]}' to plot or field."
                )
    return column


def required_dates(table: Table, column: str) -> Array:
    days = table.dates(column, required=True) if len(table) else np.array([], "datetime64[D]")
    return days.astype("datetime64[ns]")


def within(
    table: Table,
    column: str | None,
    low: float,
    high: float,
    *,
    required: bool = False,
    hint: str = "Correct it.",
) -> Array:
    if column is None:
        return np.full(len(table), np.nan)
    values = table.numbers(column, required=True) if required else numbers(table, column)
    for row in np.flatnonzero((values < low) | (values > high))[:1]:
        raise InputError(
            f"{table.where(row, column)}: {values[row]:g} is outside {low:g} to {high:g}. {hint}"
        )
    return values


def known_words(table: Table, column: str, known: tuple[str, ...], empty: str | None = None) -> list[str]:
    words = [
        column_name(cell) if cell else empty or "" for cell in table.text(column, required=empty is None)
    ]
    unknown = [word for word in dict.fromkeys(words) if word not in (*known, empty)]
    refuse(
        (
            f"line {table.lines[words.index(w)]}: '{w}' is no known {column}. {suggest(w, known)}"
            for w in unknown[:9]
        ),
        table.source,
    )
    return words
