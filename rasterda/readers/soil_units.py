"""The names and units in which soil properties come, for tables and rasters alike."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from rasterda.errors import InputError, suggest
from rasterda.readers.headers import column_name
from rasterda.site import Array

# Each unit's factor to the project's own, which comes first.
_MASS = {"%": 1.0, "g/kg": 0.1, "dg/kg": 0.01, "g/100g": 1.0, "fraction": 100.0, "kg/kg": 100.0, "g/g": 100.0}
_MASS |= {"% w/w": 1.0, "wt%": 1.0}
_WATER = {
    "m3/m3": 1.0,
    "cm3/cm3": 1.0,
    "mm/mm": 1.0,
    "v/v": 1.0,
    "fraction": 1.0,
    "%": 0.01,
    "cm3/dm3": 1e-3,
    "mm/m": 1e-3,
}
_STONES = {"%": 1.0, "cm3/dm3": 0.1, "fraction": 100.0, "m3/m3": 100.0}
_DENSITY = {
    "g/cm3": 1.0,
    "kg/dm3": 1.0,
    "t/m3": 1.0,
    "Mg/m3": 1.0,
    "g/cc": 1.0,
    "cg/cm3": 0.01,
    "kg/m3": 0.001,
}
_SPEED = {"cm/d": 1.0, "cm/day": 1.0, "mm/d": 0.1, "mm/day": 0.1, "m/d": 100.0, "cm/h": 24.0, "mm/h": 2.4}


@dataclass(frozen=True)
class Property:
    units: dict[str, float]
    lowest: float
    highest: float
    aliases: tuple[str, ...] = ()


PROPERTIES = {
    "clay": Property(_MASS, 0, 100),
    "silt": Property(_MASS, 0, 100),
    "sand": Property(_MASS, 0, 100),
    "wilting_point": Property(_WATER, 0, 0.9, ("wv1500", "wp", "pwp", "ll15", "ll", "slll")),
    "field_capacity": Property(_WATER, 0.005, 0.95, ("wv0033", "wv003", "fc", "dul", "sdul")),
    "saturation": Property(_WATER, 0.02, 1, ("sat", "theta_s", "ssat")),
    "initial_water": Property(_WATER, 0, 1),
    "bulk_density": Property(_DENSITY, 0.05, 2.65, ("bdod", "bd")),
    "organic_carbon": Property(_MASS, 0, 60, ("soc", "oc")),
    "organic_matter": Property(_MASS, 0, 100, ("som", "om")),
    "stones": Property(_STONES, 0, 100, ("cfvo", "coarse_fragments", "gravel")),
    "conductivity": Property(_SPEED, 0, 1e5, ("ksat", "ks")),
    "initial_nitrate": Property({"kg/ha": 1.0, "kg N/ha": 1.0}, 0, 5000, ("nitrate", "no3")),
    "initial_ammonium": Property({"kg/ha": 1.0, "kg N/ha": 1.0}, 0, 5000, ("ammonium", "nh4")),
}
TEXTURE = ("clay", "silt", "sand")
WATER = ("wilting_point", "field_capacity", "saturation", "initial_water")
WORDS = {word: name for name, kind in PROPERTIES.items() for word in (name, *kind.aliases)}
_SOILGRIDS = {"soc": "dg/kg", "cfvo": "cm3/dm3"}
_MATTER_PER_CARBON = 1.724
_PEAT = {"organic_carbon": 7.0, "organic_matter": 12.0}  # %, above which a bare number is more likely g/kg


@dataclass(frozen=True)
class Found:
    """A property as a file has it."""

    word: str  # what the file calls it
    unit: str | None  # if the file says
    sample: Array
    soilgrids: bool = False  # named as SoilGrids names its layers, and whole numbers like them


def spelt(text: str) -> str:
    """A name or unit in one spelling: `g cm-3` and `g/cm³` are `g_cm3`, and `%` is `pct`."""
    text = column_name(re.sub(r"(?<=[a-z])\^?-(?=[13]\b)", "", text.lower()).replace("%", " pct "))
    return re.sub(r"(?<=[a-z])1$", "", re.sub(r"(vol_)?(percent|pct)(_vol|_v_v)?", "pct", text))


def find_unit(name: str, text: str) -> str | None:
    return next((unit for unit in PROPERTIES[name].units if spelt(unit) == spelt(text)), None)


def settle_units(
    source: str, found: Mapping[str, Found], units: Mapping[str, str] | None, notes: list[str]
) -> dict[str, float]:
    """Each property's factor: by `units`, else by the file, else by values that fit only one unit."""
    _require_enough(source, found)
    stated = {name: one.unit for name, one in found.items() if one.unit} | _settings(source, found, units)
    for name in (*TEXTURE, *WATER, "bulk_density"):
        if name in found and name not in stated and not found[name].sample.size:
            raise _doubtful(source, name, found[name].word)
    chosen = _texture_units(source, found, stated) | _water_units(found, stated) | stated
    in_per_cent = chosen.get("field_capacity") == "%" and "field_capacity" not in stated
    if in_per_cent and _quantile(found["field_capacity"].sample, 0.5) > 70:  # more likely mm in the layer
        raise _doubtful(source, "field_capacity", found["field_capacity"].word)
    if "bulk_density" in found and "bulk_density" not in chosen:
        usual = _quantile(found["bulk_density"].sample, 0.5)
        chosen["bulk_density"] = "kg/m3" if usual > 265 else "cg/cm3" if usual > 20 else "g/cm3"
    as_stored = any(chosen.get(name) == "g/kg" for name in TEXTURE) or "cm3/dm3" in map(chosen.get, WATER)
    for name, one in found.items():
        if name in chosen:
            continue
        if one.word in _SOILGRIDS and as_stored and (one.soilgrids or chosen.get("bulk_density") == "cg/cm3"):
            chosen[name] = _SOILGRIDS[one.word]
        elif one.word in _SOILGRIDS or _quantile(one.sample, 0.9) > _PEAT.get(name, np.inf):
            raise _doubtful(source, name, one.word)
        else:
            chosen[name] = next(iter(PROPERTIES[name].units))
    factors = {name: PROPERTIES[name].units[chosen[name]] for name in found}
    if guessed := [f"{found[n].word} as {chosen[n]}" for n in found if n not in stated and factors[n] != 1]:
        notes.append(
            f"{source}: by their values, these were read: {', '.join(guessed)}; `units` sets others."
        )
    return factors


def to_project_names(values: dict[str, Any]) -> dict[str, Any]:
    """Clay and silt from any two fractions, and carbon from organic matter. For NumPy or xarray."""
    values = dict(values)
    if (sand := values.pop("sand", None)) is not None:
        for wanted, other in (("silt", "clay"), ("clay", "silt")):
            if wanted not in values and other in values:
                values[wanted] = (100 - sand - values[other]).clip(min=0)
    if (matter := values.pop("organic_matter", None)) is not None:
        values.setdefault("organic_carbon", matter / _MATTER_PER_CARBON)
    return values


def _require_enough(source: str, found: Mapping[str, Found]) -> None:
    if sum(name in found for name in TEXTURE) < 2 and not all(name in found for name in WATER[:2]):
        raise InputError(
            f"{source} gives {', '.join(found) or 'no known soil property'}. It needs wilting_point and "
            "field_capacity, or two of clay, silt and sand, named so."
        )


def _settings(source: str, found: Mapping[str, Found], units: Mapping[str, str] | None) -> dict[str, str]:
    chosen = {}
    for word, text in (units or {}).items():
        name = WORDS.get(column_name(word))
        if name is None or name not in found:
            raise InputError(f"`units` names '{word}', which {source} does not have. {suggest(word, found)}")
        if (unit := find_unit(name, str(text))) is None:
            raise InputError(
                f"`units`: '{text}' is no unit of {word}. Use {', '.join(PROPERTIES[name].units)}."
            )
        chosen[name] = unit
    return chosen


def _texture_units(source: str, found: Mapping[str, Found], stated: Mapping[str, str]) -> dict[str, str]:
    given = [name for name in TEXTURE if name in found]
    unknown = [name for name in given if name not in stated]
    if not unknown:
        return {}
    total = sum(_quantile(found[name].sample, 0.5) for name in unknown)
    highest = max(_quantile(found[name].sample, 0.95) for name in unknown)
    unit = "g/kg" if total > 130 or highest > 100 else "fraction" if highest <= 1 and total > 0 else "%"
    if unit == "%" and len(given) < 3 and "sand" not in given and found[unknown[0]].soilgrids:
        raise _doubtful(source, unknown[0], unknown[0])  # a sand in g/kg looks like a loam in %
    return dict.fromkeys(unknown, unit)


def _water_units(found: Mapping[str, Found], stated: Mapping[str, str]) -> dict[str, str]:
    chosen = {}
    wettest = max((_quantile(found[name].sample, 0.5) for name in WATER if name in found), default=0)
    for name in WATER:
        if name in found and name not in stated:
            if _quantile(found[name].sample, 0.5) <= 1:
                chosen[name] = "m3/m3"
            else:
                chosen[name] = "cm3/dm3" if wettest > 100 or found[name].soilgrids else "%"
    return chosen


def _quantile(sample: Array, share: float) -> float:
    usable = sample[(sample > 0) & (sample < 9000)]  # without holes and untagged fill values
    return float(np.quantile(usable, share, method="lower")) if usable.size else 0.0


def _doubtful(source: str, name: str, word: str) -> InputError:
    choices = ", ".join(list(PROPERTIES[name].units)[:3])
    return InputError(
        f"{source}: the unit of {word} cannot be told from its values. Set `units`, as in "
        f'{{ {word} = "%" }}; it may be {choices}.'
    )
