"""From a run file to checked settings, with all its problems reported at once."""

import difflib
import os
import re
from collections.abc import Collection, Iterator
from dataclasses import fields
from pathlib import Path
from typing import Any

from pydantic import TypeAdapter, ValidationError

from rasterda.errors import InputError, refuse, suggest
from rasterda.methods.catalogue import METHODS
from rasterda.models.catalogue import MODELS
from rasterda.priors import Prior
from rasterda.runfile import sections
from rasterda.runfile.sections import Settings
from rasterda.runfile.syntax import read_toml
from rasterda.runfile.values import one_of, squeezed

__all__ = ["Settings", "load", "parse"]

_SECTIONS: dict[str, Any] = {
    name: field.annotation for name, field in Settings.model_fields.items() if name != "prior"
}
_SOURCES = ("reflectance", "lai", "table")
Table = dict[str, Any]


def load(path: str | os.PathLike[str]) -> Settings:
    settings, problems = parse(path)
    refuse(problems, str(path))
    return settings


def parse(path: str | os.PathLike[str]) -> tuple[Settings, list[str]]:
    """The problems, and the settings without the keys at fault, so that the inputs can still be checked."""
    reading = _Reading(Path(path).absolute().parent)
    settings = reading.settings(read_toml(Path(path)))
    settings._path = Path(path)
    return settings, reading.problems


class _Reading:
    def __init__(self, base: Path) -> None:
        self.base = base
        self.problems: list[str] = []

    def settings(self, document: Table) -> Settings:
        tables = self._tables(document)
        checked = {name: self._section(name, tables[name]) for name in _SECTIONS if name != "assimilation"}
        checked["assimilation"] = self._assimilation(tables["assimilation"], checked["crop"].model)
        priors = {name.strip(): self._prior(name, table) for name, table in tables["prior"].items()}
        self.problems += _unmet(tables, checked["area"])
        return Settings.model_construct(**checked, prior={name: p for name, p in priors.items() if p})

    def _tables(self, document: Table) -> dict[str, Table]:
        tables: dict[str, Table] = {name: {} for name in Settings.model_fields}
        for key, table in document.items():
            name = _nearest(key, tables)
            if not isinstance(table, dict):
                hint = _home(key) or f'Write [{name or "section"}] on a line, and key = "value" below it.'
                self.problems.append(f"`{key}` is not in a section. {hint}")
                continue
            if name is None or squeezed(name) != squeezed(key):
                self.problems.append(f"[{key}] is not a section. {suggest(key, tables)}")
            if name:
                if twice := set(table) & set(tables[name]):
                    self.problems.append(f"[{name}] `{min(twice)}` is given twice. Keep one.")
                tables[name] |= table
        for name, section in _SECTIONS.items():
            known = list(section.model_fields)
            if name == "assimilation":
                known += [key for method in METHODS.values() for key in method.model_fields]
            tables[name] = self._known_keys(tables[name], dict.fromkeys(known), f"[{name}]")
        return tables

    def _known_keys(self, table: Table, known: Collection[str], where: str) -> Table:
        """The table under the keys' own spellings. A misspelt key is reported, and then read as meant."""
        spelt = {squeezed(name): name for name in known}
        kept = {}
        for key, value in table.items():
            if name := spelt.get(squeezed(key)):
                if name in kept:
                    self.problems.append(f"{where} `{name}` is given twice. Keep one.")
                kept[name] = value
        for key in (key for key in table if squeezed(key) not in spelt):
            name = _nearest(key, known)
            hint = _home(key) or suggest(key, known)
            self.problems.append(f"{where} has no key `{key}`. {hint}")
            if name and not _home(key):
                kept.setdefault(name, table[key])
        return kept

    def _validated(self, kind: Any, table: Table, where: str) -> Any:
        """An instance from the keys that pass; the others are reported."""
        adapter = TypeAdapter(kind)
        try:
            return adapter.validate_python(table, context={"base": self.base})
        except ValidationError as error:
            faults = error.errors()
        by_key = {fault["loc"][:1]: fault for fault in reversed(faults)}  # one for all a union's branches
        self.problems += [_sentence(where, fault) for fault in reversed(by_key.values())]
        sound = {key: value for key, value in table.items() if (key,) not in by_key}
        return self._validated(kind, sound, where) if sound != table and kind is not Prior else None

    def _section(self, name: str, table: Table) -> Any:
        return self._validated(_SECTIONS[name], table, f"[{name}]")

    def _assimilation(self, table: Table, model: str) -> sections.Assimilation:
        if "setup" in table:
            table = self._with_setup(table, model)
        section = self._section("assimilation", table)
        method, options = METHODS[section.method], dict(section.model_extra)
        method_is_known = squeezed(str(table.get("method", section.method))) == squeezed(section.method)
        for key in set(options) - set(method.model_fields):
            del options[key]
            if method_is_known and key not in ("members", "seed"):  # these two survive a change of method
                users = ", ".join(name for name, other in METHODS.items() if key in other.model_fields)
                self.problems.append(
                    f"[assimilation] `{key}` is a setting of {users}, not of {section.method}."
                )
        try:
            method(**options)
        except InputError as error:
            faults = str(error).split("\n  - ")[1:] or [str(error).split(": ", 1)[1]]
            self.problems += [f"[assimilation] {fault}" for fault in faults]
            options = {}
        own = {key: getattr(section, key) for key in sections.Assimilation.model_fields}
        return sections.Assimilation.model_construct(**own, **options)

    def _with_setup(self, table: Table, model: str) -> Table:
        """A published set-up lies under the user's own keys."""
        setups = MODELS[model].setups
        try:
            name = one_of(setups)(table["setup"])
        except ValueError as error:
            cause = f"for {model}, {error}" if setups else f"{model} has none."
            self.problems.append(f"[assimilation] `setup`: {cause}")
            return table
        setup = setups[name]
        method = next((n for n in METHODS if squeezed(n) == squeezed(str(table.get("method")))), setup.method)
        usable = {*METHODS[method].model_fields, *sections.Assimilation.model_fields}
        preset = {key: value for key, value in setup.settings.items() if key in usable}
        return {"method": setup.method, "prior": setup.prior} | preset | table | {"setup": name}

    def _prior(self, name: str, table: Any) -> Prior | None:
        where = f"[prior.{name}]"
        if not isinstance(table, dict):
            self.problems.append(f'{where} must be a table, with `distribution = "normal"` and its numbers.')
            return None
        table = self._known_keys(table, [field.name for field in fields(Prior)], where)
        if isinstance(kind := table.get("distribution"), str):
            table["distribution"] = re.sub(r"[\s_]+", "-", kind.strip().lower()).replace(
                "lognormal", "log-normal"
            )
        return self._validated(Prior, table, where)


def _nearest(word: str, known: Collection[str]) -> str | None:
    return next(iter(difflib.get_close_matches(word.lower().strip(), known, n=1)), None)


def _home(key: str) -> str:
    """Where a key that is in the wrong section belongs."""
    homes = [f"[{name}]" for name, section in _SECTIONS.items() if key in section.model_fields]
    if any(key in method.model_fields for method in METHODS.values()):
        homes.append("[assimilation]")
    return f"It belongs in {' or '.join(homes)}." if homes else ""


def _sentence(where: str, fault: Any) -> str:
    location = f"{where} `{fault['loc'][0]}`" if fault["loc"] else where
    if fault["type"] == "missing":
        return f"{location} is missing."
    if fault["type"] == "value_error":
        cause = str(fault["ctx"]["error"])
    else:
        cause = re.sub(r"^\w+ should", "must", fault["msg"]).split(", unable to")[0]
        cause = f"{cause}, not {repr(fault['input'])[:60]}."
    return f"{location}{' ' if cause.startswith('must') else ': '}{cause}"


def _unmet(tables: dict[str, Table], checked_area: sections.Area) -> Iterator[str]:
    """What is required, and what makes sense only with something else."""
    observations, area, crop = tables["observations"], tables["area"], tables["crop"]
    sources = [key for key in _SOURCES if key in observations]
    if len(sources) != 1:
        found = f", not {' and '.join(sources)}" if sources else ""
        yield f"[observations] needs one of `reflectance`, `lai` and `table`{found}."
    if "plots" not in area:
        if "path" not in tables["weather"]:
            yield "[weather] `path` is missing. Name a file or folder of daily or hourly weather."
        if "name" not in crop and "file" not in crop:
            yield '[crop] `name` is missing. Name the crop, such as "winter_wheat".'
        if "sowing" not in crop and "fields" not in area:
            yield "[crop] `sowing` is missing. Give a date, such as 2021-10-15, or a raster of dates."
    for section, key, partner in (
        ("area", "classes", "mask"),
        ("area", "name", "fields"),
        ("crop", "variety", "file"),
        ("soil", "profiles", "path"),
    ):
        if key in tables[section] and partner not in tables[section]:
            yield f"[{section}] `{key}` goes with `{partner}`, which is missing."
    if "fields" not in area and (checked_area.unit == "field" or checked_area.buffer):
        yield f"[area] `{'buffer' if checked_area.buffer else 'unit'}` goes with `fields`, which is missing."
    if "plots" in area and (clash := [key for key in ("mask", "fields") if key in area]):
        yield f"[area] `plots` are points, and cannot go with `{clash[0]}`. Keep one."
    elif sources == ["table"] and (idle := [key for key in ("mask", "bounds") if key in area]):
        yield f"[area] `{idle[0]}` chooses pixels, and the observations are a table. Leave it out."
