"""Dated records of plots or fields: irrigation, fertiliser and growth stages."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from rasterda.errors import InputError
from rasterda.readers.amounts import read_amounts
from rasterda.readers.plot_columns import (
    as_frame,
    known_words,
    objects,
    owner_column,
    read_plot_table,
    require_rows,
    required_dates,
    within,
)
from rasterda.readers.tables import Table
from rasterda.readers.text import Source
from rasterda.site import Array
from rasterda.variables import STAGES

EVENTS = ("irrigation", "nitrogen")
# Sowing, emergence, then Tewes et al. (2020), table A2. Linear in between.
BBCH_STAGES = {0: -0.1, 9: 0.0, 21: 0.2, 30: 0.5, 65: 1.0, 89: 2.0}
# Maize does not tiller, and its grain is full at the black layer. The stages in between are our estimates.
BBCH_STAGES_OF_MAIZE = {0: -0.1, 9: 0.0, 19: 0.5, 30: 0.5, 51: 0.85, 65: 1.0, 75: 1.4, 87: 2.0}


def open_management(
    path: Source, *, date_order: str | None = None, encoding: str | None = None, decimal: str | None = None
) -> pd.DataFrame:
    """Irrigation (mm) and nitrogen (kg N/ha) by date. A `plot` of None stands for all."""
    needed = ("date", "event", "amount")
    table = read_plot_table(path, needed, date_order=date_order, encoding=encoding, decimal=decimal)
    table.require("date", "event")
    events = known_words(table, "event", EVENTS)
    columns = {
        "plot": _owners(table),
        "date": required_dates(table, "date"),
        "event": events,
        "amount": read_amounts(table, events),
    }
    return as_frame(table, columns)


def open_stages(
    path: Source,
    *,
    crop: str | Mapping[str, str] = "wheat",
    date_order: str | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
) -> pd.DataFrame:
    """Development stages on the 0-1-2 scale, by date, from `dvs`, `bbch` or `stage` (a number or a word).

    `crop` is a crop's name, or each plot's: the BBCH codes of maize differ from those of small grains.
    """
    table = read_plot_table(
        path, ("date", "dvs", "bbch", "stage"), date_order=date_order, encoding=encoding, decimal=decimal
    )
    if not table.find("dvs", "bbch", "stage"):
        raise InputError(f"{table.source}: no column 'dvs', 'bbch' or 'stage'. Add one.")
    require_rows(table)
    stage = within(table, table.find("dvs"), -0.1, 2)
    if "stage" in table:
        words = not any(map(str.isdigit, "".join(table.text("stage"))))
        named = (
            [STAGES.get(w, np.nan) for w in known_words(table, "stage", tuple(STAGES), empty="")]
            if words
            else []
        )
        given = named if words else within(table, "stage", -0.1, 2, hint="Call the column bbch if it is.")
        stage = np.where(np.isnan(stage), given, stage)
    if "bbch" in table:
        converted = _from_bbch(table, crop)
        stage = np.where(np.isnan(stage), converted, stage)
    frame = as_frame(table, {"plot": _owners(table), "date": required_dates(table, "date"), "stage": stage})
    frame = frame.dropna(subset="stage").sort_values(["date", "stage"], kind="stable")
    if frame.empty:
        raise InputError(f"{table.source} gives no stage in any row. Fill some in.")
    falls = frame.groupby("plot", dropna=False)["stage"].diff() < 0
    if falls.any():
        raise InputError(
            f"{table.where(int(falls.idxmax()))}: the stage is below that of an earlier date. "
            "Correct it, and give one season for each plot."
        )
    return frame.reset_index(drop=True)


def _from_bbch(table: Table, crop: str | Mapping[str, str]) -> Array:
    codes = within(table, "bbch", 0, 99)
    crops = {} if isinstance(crop, str) else {plot.casefold(): name for plot, name in crop.items()}
    kinds = {"maize" in name for name in ([crop] if isinstance(crop, str) else crops.values())}
    owners = _owners(table)
    if len(kinds) > 1 and (owners.isna() & np.isfinite(codes)).any():
        raise InputError(
            f"{table.source}: BBCH codes differ by crop, and there are several. Name each row's plot."
        )
    maize = [kinds == {True} or "maize" in crops.get(str(plot).casefold(), "") for plot in owners]
    stages = (np.interp(codes, list(of), list(of.values())) for of in (BBCH_STAGES_OF_MAIZE, BBCH_STAGES))
    return np.where(maize, *stages)


def _owners(table: Table) -> pd.Series:
    column = owner_column(table)
    for other in () if column else ("treatment", "trt", "site", "paddock"):
        if other in table and len(set(table.cells(other))) > 1:
            raise InputError(
                f"{table.source}: the rows of every {other} would hold for all plots. Add a column plot or field."
            )
    return objects([cell or None for cell in table.text(column)] if column else [None] * len(table))
