"""What was done to a plot or field, and the stages seen on it."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd

from rasterda.engine.layers import as_day
from rasterda.errors import InputError, suggest
from rasterda.site import Array
from rasterda.variables import STAGES

EVENTS = ("irrigation", "nitrogen")
_ALLOWED = {
    "amount": ((0, 5000), "a number from 0 to 5000: mm of water, or kg/ha of nitrogen"),
    "stage": ((-0.1, 2.5), "on the scale of 0 emergence, 1 anthesis and 2 maturity, and not BBCH"),
}
_A_YEAR = np.timedelta64(365, "D")
_STAGE_SLIP = 0.2  # by which two observers may disagree
Dated = tuple[tuple[np.datetime64, float], ...]


@dataclass(frozen=True)
class Records:
    irrigation: Dated = ()  # mm
    nitrogen: Dated | None = None  # kg N/ha; None if the table has no word of fertiliser
    stages: Dated = ()

    def stages_between(self, first_sowing: np.datetime64, last_sowing: np.datetime64) -> Dated:
        """A table may also hold other seasons."""
        return tuple(row for row in self.stages if first_sowing <= row[0] < last_sowing + _A_YEAR)

    def check_stages(self, first_sowing: np.datetime64, last_sowing: np.datetime64) -> None:
        within = self.stages_between(first_sowing, last_sowing)
        if self.stages and not within:
            raise InputError(
                f"`stages` has no date in the year after sowing on {first_sowing}; "
                f"its last is {self.stages[-1][0]}. Check the years."
            )
        for (date, stage), (later, lower) in pairwise(within):
            if lower < stage - _STAGE_SLIP:
                raise InputError(
                    f"`stages` falls from {stage:g} on {date} to {lower:g} on {later}. Check those dates."
                )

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
    units = (
        table["plot" if "plot" in table else "field"]
        if {"plot", "field"} & set(table)
        else [None] * len(table)
    )
    numbers = pd.to_numeric(table[value].map(lambda cell: STAGES.get(cell, cell)), errors="coerce")
    (lowest, highest), allowed = _ALLOWED[value]
    grouped = defaultdict(list)
    for unit, given, cell, number in zip(units, table["date"], table[value], numbers):
        if pd.isna(given) or pd.isna(cell):
            raise InputError(
                f"A row of `{what}` lacks its date or its {value}. Fill it in or remove the row."
            )
        if not lowest <= number <= highest:
            raise InputError(f"`{what}` has the {value} {cell}. It must be {allowed}.")
        date = as_day(given, f"{what}.date")
        if as_of is None or date <= as_of:
            grouped[unit_name(unit)].append((date, float(number)))
    return {unit: tuple(sorted(rows)) for unit, rows in grouped.items()}


def unit_name(unit: Any) -> str | None:
    """A column of whole numbers turns to floats where it has an empty cell."""
    if pd.isna(unit) or unit == "":
        return None
    return str(int(unit) if isinstance(unit, float) and unit.is_integer() else unit)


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
        bare = [str(unit) for unit in units if unit is not None and unit not in events["nitrogen"]]
        if fertilised and bare and None not in events["nitrogen"]:
            notes.append(
                f"`management` gives no nitrogen to {len(bare)} plots or fields, such as {bare[0]}: "
                "they are taken as unfertilised."
            )
        if as_of is not None and any(as_day(date, "management") > as_of for date in management["date"]):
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
