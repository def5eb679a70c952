"""The kinds of value in a run file, each taken in any spelling that can mean only one thing."""

import datetime as dt
import os
import re
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Annotated, Any

from pydantic import BeforeValidator, PlainSerializer, SerializationInfo, ValidationInfo

from rasterda.errors import redact, suggest
from rasterda.readers.spellings import check_order, moments


def squeezed(word: str) -> str:
    return re.sub(r"[\s_-]+", "", word.lower())


def one_of(known: Iterable[str]) -> Callable[[Any], str]:
    """A check that gives the known word, whatever the letter case, spaces and hyphens."""

    def choose(value: Any) -> str:
        for word in known:
            if squeezed(word) == squeezed(str(value)):
                return word
        raise ValueError(f"'{value}' is not known. {suggest(str(value), known)}")

    return choose


def as_date(value: Any, order: str | None) -> dt.date | None:
    """The date that a value spells, if it spells one."""
    if isinstance(value, dt.datetime):
        value = value.date()
    if not isinstance(value, str | int | dt.date):
        return None
    found = {key: moment.date() for key, (moment, _) in moments(str(value)).items()}
    if order in found:
        return found[order]
    if len(days := sorted(set(found.values()))) > 1:
        raise ValueError(f"'{value}' may be {' or '.join(map(str, days))}. Write it in that form.")
    return days[0] if days else None


def _date(value: Any, info: ValidationInfo) -> dt.date:
    if (day := as_date(value, info.data.get("date_order"))) is None:
        raise ValueError(f"'{value}' is not a date. Write it as 2021-10-15.")
    return day


def _location(value: Any, info: ValidationInfo) -> str:
    if not isinstance(value, str | Path) or not (text := str(value).strip()) or "\0" in text:
        raise ValueError(f"must be a path in quotes, not {value!r}.")
    if "://" in text:
        return text
    base = (info.context or {}).get("base", Path())
    if "\\" in text and not os.path.lexists(base / text):
        text = text.replace("\\", "/")
    return str(base / os.path.expanduser(text))  # noqa: PTH111  (Path.expanduser raises without a home)


def _locations(value: Any, info: ValidationInfo) -> str | list[str]:
    if isinstance(value, list) and value:
        return [_location(item, info) for item in value]
    return _location(value, info)


def _sowing(value: Any, info: ValidationInfo) -> dt.date | str:
    if day := as_date(value, info.data.get("date_order")):
        return day
    if isinstance(value, str) and re.search(r"\.[A-Za-z]\w*/?$|://", value.strip()):
        return _location(value, info)
    raise ValueError(f"'{value}' is neither a date, such as 2021-10-15, nor the path of a raster.")


def _as_written(value: Any, info: SerializationInfo) -> Any:
    """Relative again, so that the record is the same wherever the folder is moved."""
    if isinstance(value, list):
        return [_as_written(item, info) for item in value]
    base = (info.context or {}).get("base", Path())
    return redact(str(value)).removeprefix(f"{base}{os.sep}")


def _times(value: Any) -> str | int | list[dt.date]:
    if isinstance(value, str) and value.strip().isdecimal():
        value = int(value)
    if isinstance(value, int) and not isinstance(value, bool):
        if not 1 <= value <= 366:
            raise ValueError(f"a step must be from 1 to 366 days, not {value}.")
        return value
    if isinstance(value, str) and not as_date(value, None):
        return one_of(("observations", "daily", "none"))(value)
    days = [as_date(item, None) for item in _listed(value)]
    if None in days:
        raise ValueError('must be "observations", "daily", "none", a number of days or a list of dates.')
    return sorted({day for day in days if day}) or "none"


def _moisture(value: Any) -> float:
    try:
        number = float(str(value).strip().removesuffix("%"))
    except ValueError:
        number = -1.0
    share = number / 100 if number >= 1 else number  # no grain holds under 1 % or over half water
    if not 0 <= share <= 0.5:
        raise ValueError(f"must be a share up to 0.5 or a percentage up to 50, such as 0.14, not {value!r}.")
    return share


def _listed(value: Any) -> list[Any]:
    return list(value) if isinstance(value, list | tuple) else [value]


def _names(value: Any) -> list[Any]:
    return list(dict.fromkeys(str(item).strip() for item in _listed(value)))


def _bounds(value: Any) -> Any:
    try:
        west, south, east, north = map(float, value)
    except (TypeError, ValueError):
        raise ValueError("must be four numbers: [west, south, east, north] in degrees.") from None
    if not (-180 <= west < east <= 180 and -90 <= south < north <= 90):
        raise ValueError(f"must be [west, south, east, north] in degrees, not {value}.")
    return west, south, east, north


def _crop_name(value: Any) -> str:
    if not isinstance(value, str) or not value.strip():
        raise ValueError(f'must name a crop, such as "winter_wheat", not {value!r}.')
    return re.sub(r"[\s_-]+", "_", value.strip().lower())


_WRITTEN = PlainSerializer(_as_written)
Location = Annotated[str, BeforeValidator(_location), _WRITTEN]
Locations = Annotated[str | list[str], BeforeValidator(_locations), _WRITTEN]
Sowing = Annotated[dt.date | str, BeforeValidator(_sowing), _WRITTEN]
Date = Annotated[dt.date, BeforeValidator(_date)]
DateOrder = Annotated[str | None, BeforeValidator(check_order)]
Times = Annotated[int | str | list[dt.date], BeforeValidator(_times)]
Moisture = Annotated[float, BeforeValidator(_moisture)]
Names = Annotated[list[str], BeforeValidator(_names)]
Classes = Annotated[list[int], BeforeValidator(_listed)]
Bounds = Annotated[tuple[float, float, float, float], BeforeValidator(_bounds)]
CropName = Annotated[str, BeforeValidator(_crop_name)]
