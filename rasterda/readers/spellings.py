"""Numbers and dates as people spell them. Whatever could mean two things is left undecided."""

import datetime as dt
import re
import unicodedata
from collections.abc import Iterable

from rasterda.errors import InputError

MISSING = frozenset(
    {"", "na", "n/a", "n.a.", "nan", "nat", "null", "none", "#n/a", "#na", "<na>", "-", "--", "–", "—", "."}
)
ORDERS = ("dmy", "mdy", "ymd")
Moment = tuple[dt.datetime, float | None]  # as written, and its offset from UTC in hours

_PLAIN = re.compile(r"[+-]?(\d+[.,]?\d*|[.,]\d+)(e[+-]?\d+)?", re.IGNORECASE)
_GROUPED = re.compile(r"[+-]?[1-9]\d{0,2}([.,' ])\d{3}(?:\1\d{3})*(?:(?!\1)([.,])\d*)?")
_SIGNS = str.maketrans({"−": "-", "–": "-", "’": "'"})
_CLOCK = re.compile(
    r"(?:[t ]|, )(\d{1,2}):(\d\d)(?::(\d\d)(?:[.,]\d+)?)? ?(?:([ap])\.?m\.?)? ?"
    r"(z|utc|gmt)?(?:([+-])(\d\d?):?(\d\d)?)?$"
)
_MONTH_NAMES = (
    "january januar janvier enero gennaio janeiro januari janner",
    "february februar fevrier febrero febbraio fevereiro februari",
    "march marz mrz mars marzo marco maart mrt",
    "april avril abril aprile",
    "may mai mayo maggio maio mei",
    "june juni juin junio giugno junho",
    "july juli juillet julio luglio julho",
    "august aout agosto augustus",
    "september septembre septiembre settembre setembro",
    "october oktober octobre octubre ottobre outubro",
    "november novembre noviembre novembro",
    "december dezember decembre diciembre dicembre dezembro",
)
MONTHS = {
    name[:length]: month
    for month, names in enumerate(_MONTH_NAMES, 1)
    for name in names.split()
    for length in range(3, len(name) + 1)
    if name[:length] != "jui"
}
_FILLER = re.compile(r"(mon|tue|wed|thu|fri|sat|sun)[a-z]*|st|nd|rd|th|of|de")


def tidy(cell: str) -> str:
    """A number or date with its typographic digits, signs and spaces made plain."""
    if not cell.isascii():
        cell = unicodedata.normalize("NFKC", cell).translate(_SIGNS)
    return cell.lstrip("'")


def readings(cell: str) -> dict[str, float]:
    """The cell's value under each decimal mark that can explain it: `1,234` has two."""
    if len(cell := tidy(cell)) > 60:
        return {}
    found = {}
    if _PLAIN.fullmatch(cell):
        value = float(cell.replace(",", "."))
        found = {mark: value for mark, other in (".,", ",.") if other not in cell}
    if match := _GROUPED.fullmatch(cell):
        value = float(cell.replace(match[1], "").replace(",", "."))
        found |= {mark: value for mark in match[2] or ".," if mark != match[1]}
    return found


def decimal_marks(cells: Iterable[str]) -> set[str]:
    """The decimal marks that these cells prove."""
    options = (readings(cell) for cell in set(cells) if "," in cell or "." in cell)
    return {mark for found in options if len(found) == 1 for mark in found}


def check_order(date_order: str | None) -> str | None:
    """`dmy`, `mdy` or `ymd`, from any of their usual names."""
    if date_order is None:
        return None
    letters = re.sub("[^a-z]", "", str(date_order).lower())
    letters = re.sub("day|month|year", lambda word: word[0][0], letters)
    order = {"dfirst": "dmy", "mfirst": "mdy", "yfirst": "ymd"}.get(letters, "".join(dict.fromkeys(letters)))
    if order not in ORDERS:
        raise InputError(f"`date_order` is '{date_order}'. Choose from: {', '.join(ORDERS)}.")
    return order


def moments(cell: str) -> dict[str, Moment]:
    """The cell's date and time under each order of day, month and year that can explain it."""
    if len(cell := " ".join(tidy(cell).lower().split())) > 60:
        return {}
    clock, offset = dt.timedelta(), None
    if match := _CLOCK.search(cell):
        hour, minute, second = (int(match[i] or 0) for i in (1, 2, 3))
        if minute > 59 or second > 60 or hour > (12 if match[4] else 24):
            return {}
        if match[4]:
            hour = hour % 12 + 12 * (match[4] == "p")
        if match[5] or match[6]:
            offset = (int(match[7] or 0) + int(match[8] or 0) / 60) * (-1 if match[6] == "-" else 1)
        clock, cell = dt.timedelta(hours=hour, minutes=minute, seconds=second), cell[: match.start()]
    if re.fullmatch(r"[0-9]+(\.[0-9]+)?", cell):
        day = _from_digits(cell)
        return dict.fromkeys(ORDERS, (day + clock, offset)) if day else {}
    return {order: (day + clock, offset) for order, day in _days(cell).items()}


def full_year(year: int) -> int:
    """A two-digit year is the latest that is no more than five years ahead."""
    return year + (2000 if year + 2000 <= dt.date.today().year + 5 else 1900)


def _day(year: int, month: int, day: int) -> dt.datetime | None:
    try:
        return dt.datetime(year, month, day) if 1700 <= year <= 2250 else None
    except (ValueError, OverflowError):
        return None


def _from_digits(cell: str) -> dt.datetime | None:
    """A spreadsheet's day number, YYYYDDD, or YYYYMMDD with maybe HH, MM and SS."""
    digits, _, fraction = cell.partition(".")
    if len(digits) == 5 and 18264 <= int(digits) < 66000:  # 1950 to 2080
        return dt.datetime(1899, 12, 30) + dt.timedelta(minutes=round(float(cell) * 1440))
    if fraction.strip("0"):
        return None
    if len(digits) == 7 and (january := _day(int(digits[:4]), 1, 1)):
        day = january + dt.timedelta(int(digits[4:]) - 1)
        return day if day.year == january.year else None
    if len(digits) in (8, 10, 12, 14):
        month, number, hour, minute = (int(digits[i : i + 2] or 0) for i in (4, 6, 8, 10))
        if (midnight := _day(int(digits[:4]), month, number)) and hour <= 24 and minute < 60:
            return midnight + dt.timedelta(hours=hour, minutes=minute)
    return None


def _days(cell: str) -> dict[str, dt.datetime]:
    plain = cell if cell.isascii() else unicodedata.normalize("NFKD", cell)
    plain = re.sub("[\u0300-\u036f]", "", plain)
    parts = [part for part in re.findall("[0-9]+|[a-z]+", plain) if not _FILLER.fullmatch(part)]
    if len(parts) != 3 or ":" in cell:
        return {}
    found = {}
    for order in ORDERS:
        year, month, day = (parts[order.index(letter)] for letter in "ymd")
        if not (year.isdigit() and day.isdigit() and len(year) in (2, 4) and len(day) <= 2):
            continue
        if order == "ymd" and len(year) == 2 and not month.isdigit():
            continue  # 15-Oct-21 is how spreadsheets write 15 October
        number = int(month) if month.isdigit() else MONTHS.get(month, 0)
        if date := _day(int(year) if len(year) == 4 else full_year(int(year)), number, int(day)):
            found[order] = date
    if found and (len(parts[0]) == 4 or not all(part.isdigit() for part in parts)):
        return dict.fromkeys(ORDERS, next(iter(found.values())))  # says nothing of other cells' order
    return found
