"""The time stamps of a weather table, from one column or several."""

import re
from collections.abc import Mapping

import numpy as np

from rasterda.errors import InputError, suggest
from rasterda.readers.meteo.record import NotWeather
from rasterda.readers.spellings import MONTHS
from rasterda.readers.tables import Table
from rasterda.site import Array

HOUR = np.timedelta64(3600, "s")
DAY = 24 * HOUR


def usual_step(stamps: Array) -> np.timedelta64:
    """The commonest distance between rising stamps; a day if there is only one."""
    steps, counts = np.unique(np.diff(stamps), return_counts=True)
    return steps[counts.argmax()] if len(steps) else DAY


def is_sub_daily(stamps: Array) -> bool:
    return bool(usual_step(stamps) < 18 * HOUR)


def read_stamps(table: Table, roles: Mapping[str, str]) -> tuple[Array, float | None]:
    """Each row's time, and the clock's offset from UTC if the stamps give one."""
    offsets = np.full(len(table), np.nan)
    if "year" in roles and "day_of_year" in roles and roles.get("date") in (None, "time", "day"):
        times = from_parts(table, table.numbers(roles["year"]), None, table.numbers(roles["day_of_year"]))
    elif "year" in roles and "day" in roles and roles.get("date") in (None, "time", "day"):
        month = _months(table, roles["month"]) if "month" in roles else None
        times = from_parts(table, table.numbers(roles["year"]), month, table.numbers(roles["day"]))
    elif "date" in roles:
        times, offsets = table.zoned_times(roles["date"])
        _refuse_swapped_days(table, roles["date"], times)
        if all("24:00" in cell for cell in table.cells(roles["date"])):
            times = times - DAY  # daily rows, stamped at the end of their day
    else:
        raise NotWeather(
            f"{table.source} has no column 'date'. {suggest('date', table.columns[:40])} "
            "Name another with `columns`."
        )
    if roles.get("hour") not in (None, roles.get("date")) or (
        roles.get("hour") == "time" and "year" in roles
    ):
        times = _with_hours(table, roles["hour"], times)
    if not is_sub_daily(np.unique(times[~np.isnat(times)])):
        return (_local_days(table, times) if (offsets[~np.isnat(times)] == 0).all() else times), None
    if np.isnan(offsets).all():
        return times, None
    standard = float(np.nanmin(offsets))  # summer time would put the same hour twice, or not at all
    return times - (np.nan_to_num(offsets - standard) * 3600).astype("timedelta64[s]"), standard


def _local_days(table: Table, utc: Array) -> Array:
    """East of Greenwich, a day that is stamped with its start in UTC bears the date of the day before."""
    known = utc[~np.isnat(utc)]
    clock = known - known.astype("datetime64[D]")
    late = clock > 12 * HOUR
    if not late.any() or (clock % (HOUR // 4)).any() or (clock[~late] > 0 * HOUR).any():
        return utc
    table.note(
        f"{table.source}: daily stamps such as {known[late][0]} UTC are read as the midnight with which the next "
        "local day starts. If they are not, write the dates without a time."
    )
    return (utc + 12 * HOUR).astype("datetime64[D]").astype(utc.dtype)


def _months(table: Table, column: str) -> Array:
    table.replace(column, [str(MONTHS.get(cell.lower().rstrip("."), cell)) for cell in table.cells(column)])
    return table.numbers(column)


def _refuse_swapped_days(table: Table, column: str, times: Array) -> None:
    """A program that expects the month first swaps it with the days 1 to 12, and leaves the others."""
    rows = np.flatnonzero(~np.isnat(times))
    days = times[rows].astype("datetime64[D]")
    year, month = days.astype("datetime64[Y]"), days.astype("datetime64[M]")
    day = (days - month).astype(int)
    swapped = (year.astype(month.dtype) + day).astype(days.dtype) + (month - year).astype(int)
    mended = np.where(day < 12, swapped, days)

    def disorder(dates: Array) -> int:
        return int((np.abs(np.diff(dates).astype(int)) > 1).sum())

    if (day >= 12).any() and disorder(days) > 8 + 4 * disorder(mended):
        first = int((mended != days).argmax())
        raise InputError(
            f"{table.where(rows[first], column)}: {days[first]} stands where {mended[first]} belongs. Day and "
            "month were swapped on the days 1 to 12, as spreadsheets do. Import the dates again."
        )


def from_parts(table: Table, year: Array, month: Array | None, day: Array) -> Array:
    """Dates from numbers. Without a month, `day` counts through the year."""
    period = np.ones(len(year)) if month is None else month
    blank = np.isnan(year) & np.isnan(day)
    good = (year >= 1700) & (year <= 2250) & (period >= 1) & (period <= 12) & (day >= 1) & (day <= 366)
    good &= (year % 1 == 0) & (period % 1 == 0) & (day % 1 == 0)
    months = np.where(good, (year - 1970) * 12 + period - 1, 0).astype(int).astype("datetime64[M]")
    dates = months.astype("datetime64[D]") + np.where(good, day - 1, 0).astype(int)
    within = "datetime64[Y]" if month is None else "datetime64[M]"
    if (wrong := ~(good & (dates.astype(within) == months.astype(within))) & ~blank).any():
        row = int(wrong.argmax())
        of = f"{year[row]:g}" if month is None else f"month {month[row]:g} of {year[row]:g}"
        raise InputError(f"{table.where(row)}: day {day[row]:g} of {of} is not a date. Correct it.")
    return np.where(blank, np.datetime64("NaT", "s"), dates.astype("datetime64[s]"))


def _with_hours(table: Table, column: str, times: Array) -> Array:
    cells = table.text(column)
    if not any(cells) or (times != times.astype("datetime64[D]"))[~np.isnat(times)].any():
        return times
    seconds = {"": 0}
    for cell in dict.fromkeys(filter(None, cells)):
        match = re.fullmatch(r"([01]?\d|2[0-4])(?::?([0-5]\d)(?::\d\d)?|[.,]0+)? ?(?:([ap])m)?", cell.lower())
        if not match:
            raise InputError(
                f"{table.where(cells.index(cell), column)}: '{cell[:40]}' is not a time of day. Write it as 13:30."
            )
        hour = int(match[1]) % 12 + 12 * (match[3] == "p") if match[3] else int(match[1])
        seconds[cell] = hour * 3600 + int(match[2] or 0) * 60
    return times + np.array([seconds[cell] for cell in cells], "timedelta64[s]")
