"""The series of several records, laid out on one regular axis of days and steps."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from rasterda.errors import InputError
from rasterda.readers.meteo.record import MAX_VALUES, Options, Record, Series, too_many_values
from rasterda.readers.meteo.stamps import DAY, HOUR, is_sub_daily, usual_step
from rasterda.readers.meteo.units import QUANTITIES
from rasterda.site import Array

Placed = tuple[Record, Array]  # a record, and where its places are among all


@dataclass
class Timeline:
    dates: Array
    steps: int  # in a day
    series: dict[str, Series]  # values are (day, step, place); a total is the amount within its step
    instants: bool  # a state holds at the start of its step, not all through it
    utc_offset: float | None


def lay_out(placed: Sequence[Placed], places: int, options: Options) -> list[Timeline]:
    """One timeline for each time step that the records have, the daily one first."""
    groups: dict[np.timedelta64, list[Placed]] = {}
    for entry in placed:
        if entry[0].series and len(stamps := np.unique(entry[0].times)):
            groups.setdefault(usual_step(stamps) if is_sub_daily(stamps) else DAY, []).append(entry)
    timelines = (_timeline(groups[step], places, options) for step in sorted(groups, reverse=True))
    return [timeline for timeline in timelines if timeline]


def _timeline(placed: Sequence[Placed], places: int, options: Options) -> Timeline | None:
    first = placed[0][0]
    # By one variable, as daily files of different ones may be stamped at different hours.
    stamps: dict[str, list[Array]] = {}
    for record, _ in placed:
        for series in record.series:
            stamps.setdefault(series.quantity, []).append(record.times)
    step = _step(max((np.unique(np.concatenate(each)) for each in stamps.values()), key=len), first.source)
    steps = int(DAY // step)
    ends = steps > 1 and any(record.stamp_ends_step for record, _ in placed)
    instants = any(record.instants for record, _ in placed)

    def slots(record: Record, quantity: str) -> Array:
        """Steps since 1970."""
        backward = ends and (not instants or QUANTITIES[quantity].total or quantity in ("tmin", "tmax"))
        return (record.times.astype("datetime64[s]").astype(int) - backward) // (86400 // steps)

    pieces = [(slots(record, s.quantity), index, s) for record, index in placed for s in record.series]
    low = min(int(record.times.min().astype("datetime64[D]").astype(int)) for record, _ in placed)
    high = max(int(at.max()) for at, _, _ in pieces) // steps
    low = low if options.start is None else max(low, int(options.start.astype(int)))
    high = high if options.end is None else min(high, int(options.end.astype(int)))
    if high < low:
        return None
    size = (high - low + 1) * steps
    if size * places * len({series.quantity for _, _, series in pieces}) > MAX_VALUES:
        raise too_many_values(first.source)

    laid: dict[str, Series] = {}
    for at, index, series in pieces:
        at = at - low * steps
        inside = (at >= 0) & (at < size)
        values = series.values[inside]
        if QUANTITIES[series.quantity].total and not series.unit.per_step:
            values = values / steps
        if series.quantity not in laid:
            laid[series.quantity] = replace(series, values=np.full((size, places), np.nan, values.dtype))
        _insert(laid[series.quantity], series, at[inside], index, values, low * steps, steps)
    shaped = {key: replace(s, values=s.values.reshape(-1, steps, places)) for key, s in laid.items()}
    return Timeline(
        np.arange(low, high + 1).astype("datetime64[D]"), steps, shaped, instants, first.utc_offset
    )


def _step(stamps: Array, source: str) -> np.timedelta64:
    step = usual_step(stamps)
    if len(stamps) > 2 and np.diff(stamps).min() > 1.5 * DAY:
        every = "month" if 28 * DAY <= step <= 31 * DAY else f"{step / DAY:g} days"
        raise InputError(
            f"{source} has one time step every {every}, so it lacks daily tmin, tmax, radiation and rain. "
            "Use daily or hourly weather, or check `date_order`."
        )
    if not is_sub_daily(stamps):
        return DAY
    if step > 6 * HOUR or DAY % step or step < HOUR // 60:
        raise InputError(
            f"{source} has a time step of {step / HOUR:.3g} hours. Use daily weather, or even steps of "
            "a minute to six hours."
        )
    return step


def _insert(
    target: Series, piece: Series, at: Array, index: Array, values: Array, first: int, steps: int
) -> None:
    """Files may overlap, and a file may repeat a stamp, as long as they agree."""
    while len(at):
        _, once = np.unique(at, return_index=True)
        cells, new = np.ix_(at[once], index), values[once]
        old = target.values[cells]
        if (differs := np.abs(old - new) > 0.06 + 0.02 * np.abs(old)).any():
            day = np.datetime64(int(first + at[once][differs.any(axis=1)][0]) // steps, "D")
            raise InputError(
                f"{piece.origin} and what was read before it give two different values for one place and time "
                f"on {day}. Keep one; "
                "different stations each need their latitude and longitude."
            )
        target.values[cells] = np.where(np.isnan(old), new, old)
        at, values = np.delete(at, once), np.delete(values, once, axis=0)
