"""Bands, dates and versions, as the names of files and variables spell them."""

import datetime as dt
import re
from collections.abc import Collection, Iterable, Mapping, Sequence

from rasterda.errors import InputError
from rasterda.readers.scenes.scene import BandNames, some

OTHER = "other"  # a Sentinel-2 layer that is of no use here
_ROLES = {
    **dict.fromkeys(["b04", "b4", "red"], "red"),
    **dict.fromkeys(["b08", "b8", "nir"], "nir"),
    **dict.fromkeys(["b8a", "b08a", "nir08"], "nir08"),
    **dict.fromkeys(["b02", "b2", "blue"], "blue"),
    "scl": "scl",
}
_UNUSED = r"b0?[135679]|b1[012]|green|coastal|rededge[123]|nir09|swir(?:16|22)|tci|aot|wvp|visual"
BAND_WORD = re.compile(rf"(?<![a-z0-9])({'|'.join(_ROLES)}|{_UNUSED})(?![a-z0-9])", re.IGNORECASE)
RESOLUTION = re.compile(r"(?<![a-z0-9])r?([126]0)m(?![a-z0-9])", re.IGNORECASE)
LABELS = {"red": "B04", "nir": "B08 (or B8A)", "nir08": "B8A", "blue": "B02", "scl": "SCL"}

_YEAR = r"((?:19|20)\d\d)"
_CLOCK = r"(?:[T ]([01]\d|2[0-3])[:-]?([0-5]\d)[:-]?([0-5]\d)|\d{6}(?!\d)|(?!\d))"
_PACKED_DATE = re.compile(rf"(?<!\d){_YEAR}(\d\d)(\d\d){_CLOCK}")
_SPACED_DATE = re.compile(rf"(?<!\d){_YEAR}[-_./ ](\d\d?)[-_./ ](\d\d?){_CLOCK}")
_SEASON_FIRST = re.compile(rf"(?<!\d){_YEAR}(?=[-_ ]\d\d?([-_.])\d\d?\2{_YEAR}(?![-_./ ]?\d))")
_ANY_DATE = re.compile(f"{_PACKED_DATE.pattern}|{_SPACED_DATE.pattern}")
_DAY_OF_YEAR = re.compile(rf"(?:doy|(?<![a-z])a){_YEAR}(\d{{3}})(?!\d)", re.IGNORECASE)
_YEAR_LAST = re.compile(rf"(?<![\dA-Za-z])(\d\d?)([-_.])(\d\d?)\2{_YEAR}(?!\d)")
_MONTHS = ["jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec"]
_NAMED_MONTH = re.compile(
    rf"(?<!\d)(\d\d?)[-_ ]?({'|'.join(_MONTHS)})[a-z]{{0,6}}[-_ ]?{_YEAR}(?!\d)", re.IGNORECASE
)
_BASELINE = re.compile(r"_N(\d\d)(\d\d)_")


class UnknownBand(InputError):
    """An entry of `bands` that the source lacks."""

    def __init__(self, message: str, entry: str = "") -> None:
        super().__init__(message)
        self.entry = entry


def roles_in(text: str) -> list[str]:
    """The role of each band that a name mentions."""
    if re.search("scene[ _-]?classification", text, re.IGNORECASE):
        return ["scl"]
    if re.search(r"near[ _-]?infra|red[ _-]edge", text, re.IGNORECASE):
        return [OTHER if "edge" in text.lower() else "nir"]
    return list(dict.fromkeys(_ROLES.get(word.lower(), OTHER) for word in BAND_WORD.findall(text)))


def role_of(text: str) -> str | None:
    """The role of the band with this name, such as `B04_10m` or `B8A (nir)`."""
    codes = [word for word in BAND_WORD.findall(text) if word[1].isdigit() or word.lower() == "scl"]
    roles = roles_in(" ".join(codes) or text)
    return roles[0] if len(roles) == 1 else None


def assign_roles(names: Sequence[str], bands: BandNames) -> list[str | None]:
    """The role of each of a file's bands, by the setting `bands` or else by its name."""
    if bands is None or isinstance(bands, Mapping):
        roles = [role_of(name) for name in names]
    else:
        roles = [role_of(name) for name in (bands if len(bands) == len(names) else names)]
    for key, choice in bands.items() if isinstance(bands, Mapping) else ():
        role = role_of(key)
        if role is None:
            raise InputError(f"`bands` names '{key}'. Choose from: red, nir, blue, scl.")
        for position, name in enumerate(names):
            if choice == position + 1 or str(choice).lower() == name.lower():
                roles = [None if known == role else known for known in roles]
                roles[position] = role
    return roles


def check_bands(bands: BandNames, labels: Collection[Sequence[str]], source: str) -> None:
    """Refuse a setting `bands` that fits none of the files, whose bands have these `labels`."""
    if not bands or not labels:
        return
    held = some([name or "unnamed" for name in max(labels, key=len)], 14)
    if not isinstance(bands, Mapping):
        if all(len(own) != len(bands) for own in labels) and any(len(own) > 1 for own in labels):
            raise InputError(
                f"`bands` lists {len(bands)} names, and {source} has {max(map(len, labels))} bands ({held}). "
                "Name them all in order, or give numbers, as in {red = 3, nir = 4}."
            )
        return
    known = {word for own in labels for n, name in enumerate(own, 1) for word in (n, name.lower())}
    for key, choice in bands.items():
        if choice not in known and str(choice).lower() not in known:
            raise UnknownBand(
                f"`bands` gives {choice!r} for {key}, which {source} lacks. Its bands, counted from 1, are {held}.",
                key,
            )


def find_time(text: str, date_order: str | None = None) -> dt.datetime | None:
    """The first date in a name, with its time of day if it has one."""
    text = _NAMED_MONTH.sub(lambda m: f"{m[3]}-{_MONTHS.index(m[2].lower()) + 1}-{m[1]}", text)
    text = _SEASON_FIRST.sub("", text)  # wheat2022_05_03_2022
    matches = [*_PACKED_DATE.finditer(text), *_SPACED_DATE.finditer(text)]
    for match in sorted(matches, key=re.Match.start):
        year, month, day, hour, minute, second = (int(part or 0) for part in match.groups())
        try:
            return dt.datetime(year, month, day, hour, minute, second)
        except ValueError:
            continue
    if (found := _DAY_OF_YEAR.search(text)) and 1 <= int(found[2]) <= 366:
        return dt.datetime(int(found[1]), 1, 1) + dt.timedelta(days=int(found[2]) - 1)
    if found := _YEAR_LAST.search(text):
        order = date_order if date_order in ("dmy", "mdy") else infer_date_order([text])
        day, month = int(found[1]), int(found[3])
        if order is None and day != month:
            raise InputError(
                f"{text}: '{found[0]}' may have the day or the month first. Set `date_order` to dmy or mdy."
            )
        try:
            return dt.datetime(int(found[4]), *((day, month) if order == "mdy" else (month, day)))
        except ValueError:
            return None
    return None


def time_of_path(path: str, date_order: str | None, above: int = -2) -> dt.datetime | None:
    """The date in a file's name, or else in the nearest folder that has one, from part `above` down."""
    parts = path.split("/")
    nested = re.findall(r"/(\d{4}/\d\d?/\d\d?)/", "/".join(parts[-7:]))
    for part in [*reversed(parts[above:]), *nested]:
        if time := find_time(part, date_order):
            return time
    return None


def times_of_series(
    paths: Sequence[str], date_order: str | None, above: int, notes: list[str]
) -> list[dt.datetime | None]:
    """Each file's date. One that all their names begin with is an export's, if others tell them apart."""
    first = times = [time_of_path(path, date_order, above) for path in paths]
    if None in first or any("MSIL" in path for path in paths):  # a product's second is its processing
        return first
    while len({time and time.date() for time in times}) == 1:
        parts = (path.rpartition("/") for path in paths)
        shorter = [folder + slash + _ANY_DATE.sub("_", base, count=1) for folder, slash, base in parts]
        if shorter == paths:
            break
        paths, times = shorter, [time_of_path(path, date_order, above) for path in shorter]
        if None not in times and len({time and time.date() for time in times}) > 2:
            notes.append(f"All the files' names hold {first[0]:%Y-%m-%d}, so their other dates were used.")
            return times
    return first


def infer_date_order(names: Iterable[str]) -> str | None:
    """Whether dates such as 03-04-2022 put the day first, if some date in the series shows it."""
    matches = [match for name in names if (match := _YEAR_LAST.search(_SEASON_FIRST.sub("", name)))]
    day_first = any(int(match[1]) > 12 for match in matches)
    month_first = any(int(match[3]) > 12 for match in matches)
    return None if day_first == month_first else "dmy" if day_first else "mdy"


def baseline_of(value: object) -> float | None:
    """The processing baseline in a product's name, or in a property such as `05.09`."""
    match = _BASELINE.search(str(value)) or re.fullmatch(r"N?(\d\d?)\.(\d\d?)", str(value))
    if match is None or match[1] == "99":  # 99.99 marks a product that a user made with Sen2Cor
        return None
    return float(f"{match[1]}.{match[2]}")


def version_of(name: str) -> tuple[float, str]:
    """The baseline and the processing time in a product's name."""
    stamps = re.findall(r"\d{8}T\d{6}", name)
    return baseline_of(name) or 0.0, max(stamps, default="")
