"""What was done to a plot or field, and the stages seen on it."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from rasterda.errors import InputError, suggest
from rasterda.site import Array

EVENTS = ("irrigation", "nitrogen")
Dated = tuple[tuple[np.datetime64, float], ...]


@dataclass(frozen=True)
class Records:
    irrigation: Dated = ()  # mm
    nitrogen: Dated | None = None  # kg N/ha; None if the table has no word of fertiliser
    stages: Dated = ()

    def daily(self, dates: Array) -> tuple[Array, Array | None]:
        """Water given before the first day is part of the initial water. Fertiliser is still there."""
        irrigation, nitrogen = np.zeros((2, len(dates)))
        for date, amount in self.irrigation:
            if dates[0] <= date <= dates[-1]:
                irrigation[(date - dates[0]).astype(int)] += amount
        for date, amount in self.nitrogen or ():
            if dates[0] - 90 <= date <= dates[-1]:
                nitrogen[max((date - dates[0]).astype(int), 0)] += amount
        return irrigation, None if self.nitrogen is None else nitrogen


def _by_unit(table: pd.DataFrame | None, value: str, what: str, as_of: Any) -> dict[str | None, Dated]:
    if table is None:
        return {}
    units = table["plot"] if "plot" in table else [None] * len(table)
    grouped = defaultdict(list)
    for unit, date, number in zip(
        units, pd.to_datetime(table["date"]).to_numpy("datetime64[D]"), table[value]
    ):
        if np.isnat(date) or not np.isfinite(number):
            raise InputError(
                f"A row of `{what}` lacks its date or its {value}. Fill it in or remove the row."
            )
        if as_of is None or date <= as_of:
            grouped[None if pd.isna(unit) else str(unit)].append((date, float(number)))
    return {unit: tuple(sorted(rows)) for unit, rows in grouped.items()}


def _require_columns(table: pd.DataFrame | None, what: str, *columns: str) -> None:
    if table is not None and (not isinstance(table, pd.DataFrame) or not set(columns) <= set(table.columns)):
        raise InputError(
            f"`{what}` must be a DataFrame with the columns {', '.join(columns)} and maybe plot."
        )


def records_by_unit(
    units: Sequence[str | None], management: pd.DataFrame | None, stages: pd.DataFrame | None, as_of: Any
) -> tuple[list[Records], list[str]]:
    """The records of each plot or field, and notes. Rows that name none hold for all."""
    _require_columns(management, "management", "date", "event", "amount")
    _require_columns(stages, "stages", "date", "stage")
    events: dict[str, dict[str | None, Dated]] = {event: {} for event in EVENTS}
    fertilised, notes = False, []
    if management is not None:
        for unknown in set(management["event"]) - set(EVENTS):
            raise InputError(f"`management` has the event '{unknown}'. {suggest(str(unknown), EVENTS)}")
        events = {
            e: _by_unit(management[management["event"] == e], "amount", "management", as_of) for e in EVENTS
        }
        fertilised = bool(events["nitrogen"])
        if as_of is not None and (pd.to_datetime(management["date"]) > as_of).any():
            notes.append(f"Irrigation and fertiliser after {as_of} are left out of the forecast.")
    seen = _by_unit(stages, "stage", "stages", as_of)
    if strangers := sorted({*events["irrigation"], *events["nitrogen"], *seen} - {None, *units}, key=str):
        listed = ", ".join(map(str, strangers[:5]))
        notes.append(
            f"Records of {len(strangers)} plots or fields that are not in this run are unused: {listed}."
        )

    def of(unit: str | None, rows: dict[str | None, Dated]) -> Dated:
        return rows.get(None, ()) + (() if unit is None else rows.get(unit, ()))

    return [
        Records(
            of(unit, events["irrigation"]),
            of(unit, events["nitrogen"]) if fertilised else None,
            seen.get(unit) or seen.get(None, ()),
        )
        for unit in units
    ], notes
