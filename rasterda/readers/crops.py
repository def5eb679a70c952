"""Crop parameters from a WOFOST crop YAML, a flat list of names and values, or our own crop file."""

import math
import re
from dataclasses import fields
from typing import Any

import yaml

from rasterda.errors import InputError, refuse, suggest
from rasterda.priors import CropFile, Prior
from rasterda.readers.text import Source, decode, label, read_bytes

FORMAT = 1
MAX_BYTES = 2 * 2**20
MAX_VALUES = 500_000  # with every alias written out
MAX_DEPTH = 32
_KEYS = ("rasterda_format", "model", "crop", "complete", "parameters", "prior", "fit")
_DESCRIPTIONS = ("metadata", "crpnam", "version")
_Loader: Any = getattr(yaml, "CSafeLoader", yaml.SafeLoader)


def open_crop(path: Source, variety: str | None = None) -> CropFile:
    """The parameters in a YAML file. `variety` chooses among those of a WOFOST crop file."""
    source = label(path)
    document = _load(decode(read_bytes(path, MAX_BYTES), source), source)
    if "CropParameters" in document:
        name, values = _variety(document["CropParameters"], variety, source)
        source = f"{source} ({name})"
        return CropFile(_parameters(values, source), source, model="wofost", complete=True)
    if variety is not None:
        raise InputError(f"{source} has no varieties. Leave `variety` out.")
    if "rasterda_format" in document or "parameters" in document:
        return _own_file(document, source)
    return CropFile(_parameters(document, source), source)


def _load(text: str, source: str) -> dict[Any, Any]:
    try:
        _inspect(text, source)
        document = yaml.load(text, _Loader)
    except InputError:
        raise
    except Exception as error:  # a wrong tag or date raises whatever its constructor does
        mark = getattr(error, "problem_mark", None)
        place = f"{source}, line {mark.line + 1}" if mark else source
        cause = str(getattr(error, "problem", None) or error)[:200]
        raise InputError(
            f"{place} is not plain YAML: {cause}. Write each parameter as `NAME: value`."
        ) from error
    if not isinstance(document, dict) or not document:
        raise InputError(f"{source} holds no parameters. Write each as `NAME: value`.")
    return document


def _inspect(text: str, source: str) -> None:
    """Count the values as aliases would multiply them, and find doubled keys, before anything is built."""
    sizes: dict[str | None, int] = {}
    opened: list[tuple[str | None, int, list[str | None] | None]] = []  # anchor, count before, a map's items
    count = 0
    for event in yaml.parse(text, _Loader):
        if isinstance(event, yaml.NodeEvent) and opened and (items := opened[-1][2]) is not None:
            items.append(getattr(event, "value", None))
        if isinstance(event, yaml.AliasEvent):
            is_own_part = any(event.anchor == anchor for anchor, _, _ in opened)
            count += MAX_VALUES + 1 if is_own_part else sizes.get(event.anchor, 1)
        elif isinstance(event, yaml.ScalarEvent):
            count += 1
        elif isinstance(event, yaml.CollectionStartEvent):
            opened.append((event.anchor, count, [] if isinstance(event, yaml.MappingStartEvent) else None))
            count += 1
        elif isinstance(event, yaml.CollectionEndEvent):
            anchor, before, items = opened.pop()
            sizes[anchor] = count - before
            keys = sorted(key for key in (items or [])[::2] if key and key != "<<")
            if doubled := next((key for key, after in zip(keys, keys[1:]) if key == after), None):
                raise InputError(f"{source} gives '{doubled}' twice. Remove one.")
        if count > MAX_VALUES or len(opened) > MAX_DEPTH:
            raise InputError(
                f"{source} is past the limit of {MAX_VALUES:,} values or {MAX_DEPTH} levels, once its aliases "
                "are written out. Keep only the variety that you need."
            )


def _variety(section: Any, wanted: str | None, source: str) -> tuple[str, Any]:
    listed = section.get("Varieties") if isinstance(section, dict) else None
    if not isinstance(listed, dict) or not listed:
        raise InputError(f"{source} has no `Varieties` under `CropParameters`. Add one.")
    varieties = {str(name): values for name, values in listed.items()}
    if wanted is None and len(varieties) > 1:
        raise InputError(f"{source} has several varieties. Set `variety` to one of: {', '.join(varieties)}.")
    for name in sorted(varieties, key=lambda name: name != wanted):
        if wanted is None or name.lower() == str(wanted).strip().lower():
            return name, varieties[name]
    raise InputError(f"{source} has no variety '{wanted}'. {suggest(str(wanted), varieties)}")


def _own_file(document: dict[Any, Any], source: str) -> CropFile:
    if (version := document.get("rasterda_format", FORMAT)) != FORMAT:
        raise InputError(
            f"{source} has rasterda_format {version!r}, but this version reads {FORMAT}. Upgrade it."
        )
    problems = [f"unknown key '{key}'. {suggest(str(key), _KEYS)}" for key in document if key not in _KEYS]
    kinds = {"model": str, "crop": str, "complete": bool, "parameters": dict, "prior": dict, "fit": dict}
    words = {str: "a name", bool: "true or false", dict: "a list of `name: value` lines"}
    given: dict[str, Any] = {key: document[key] for key in kinds if document.get(key) is not None}
    problems += [
        f"`{key}` must be {words[kinds[key]]}." for key in given if not isinstance(given[key], kinds[key])
    ]
    refuse(problems, source)
    given["parameters"] = _parameters(given.get("parameters", {}), source)
    given["prior"] = {
        str(name): _prior(one, f"{source}, prior of {name}") for name, one in given.get("prior", {}).items()
    }
    return CropFile(source=source, **given)


def _prior(settings: Any, place: str) -> Prior:
    known = [field.name for field in fields(Prior)]
    if not isinstance(settings, dict) or not isinstance(settings.get("distribution"), str):
        raise InputError(
            f"{place}: give a `distribution` and its numbers, as {{distribution: normal, sd: 1}}."
        )
    refuse(
        (f"unknown key '{key}'. {suggest(str(key), known)}" for key in settings if key not in known), place
    )
    if not isinstance(settings.get("relative", False), bool):
        raise InputError(f"{place}: `relative` must be true or false.")
    try:
        numbers: dict[str, Any] = {
            key: _number(settings[key])
            for key in ("mean", "sd", "low", "high")
            if settings.get(key) is not None
        }
        return Prior(**(settings | numbers))
    except ValueError as error:
        raise InputError(f"{place}: {error}") from error


def _parameters(section: Any, source: str) -> dict[str, float | list[float]]:
    if not isinstance(section, dict):
        raise InputError(f"{source} holds no parameters. Write each as `NAME: value`.")
    parameters, problems = {}, []
    for name, entry in section.items():
        if str(name).lower() not in _DESCRIPTIONS:
            try:
                parameters[str(name)] = _value(entry)
            except ValueError as error:
                problems.append(f"{name}: {error}")
    refuse(problems[:40], source)
    return parameters


def _value(entry: Any) -> float | list[float]:
    """A number or a table, alone or as the first of [value, description, unit]."""
    if not isinstance(entry, list):
        return _number(entry)
    about = (entry[1] or "none") if len(entry) in (2, 3) and entry[1] != 0 else None
    is_described = isinstance(about, str) and not re.fullmatch(r"[-+.\d]\S*", about)
    if is_described:
        return _value(entry[0])
    if not entry:
        raise ValueError("the table is empty. Give it as [x1, y1, x2, y2, ...].")
    return [_number(cell) for item in entry for cell in (item if isinstance(item, list) else [item])]


def _number(value: Any) -> float:
    # To YAML 1.1, 1e-3 is text.
    if isinstance(value, bool) or not isinstance(value, int | float | str) or not _reads(value):
        raise ValueError(f"{str(value)[:40]!r} is not a number. Write it with a decimal point, as 0.45.")
    return float(value)


def _reads(value: Any) -> bool:
    try:
        return math.isfinite(float(value))
    except (ValueError, OverflowError):
        return False
