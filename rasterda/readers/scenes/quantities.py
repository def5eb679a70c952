"""Stored values of a crop variable to the project's units."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from rasterda.errors import InputError
from rasterda.readers.scenes.scene import Request
from rasterda.variables import CROP, describe

_ALIASES = {"leaf_area_index": "lai", "glai": "lai", "gai": "lai"}
_WORDS = "|".join(sorted([*CROP, *_ALIASES], key=len, reverse=True))
_NAME = re.compile(rf"(?<![a-z])({_WORDS})(_[1-9](?!\d))?(?![a-z])(.*)")
_SPREAD = re.compile(r"(?<![a-z])(sd|std|stdev|stddev|sigma|unc|uncertainty|err|error|rmse)(?![a-z])")
_NOT_THE_VALUE = re.compile(
    r"(?<![a-z])(qa|qc|qflag|flags?|mask|quality|count|min|max|[pq](?!50)\d\d|var|variance|cab|cw)(?![a-z])"
)

# By the project's unit: the highest believable value, and factors from the other spellings and units.
_HIGHEST = {"m2 m-2": 20.0, "t ha-1": 100.0, "m3 m-3": 1.0, "mm d-1": 30.0, "m": 20.0}
_FACTORS = {
    "t ha-1": {"tha": 1.0, "mgha": 1.0, "kgha": 1e-3, "gm2": 1e-2, "kgm2": 10.0, "dtha": 0.1},
    "kg ha-1": {"kgha": 1.0, "gm2": 10.0},
    "m3 m-3": {"m3m3": 1.0, "cm3cm3": 1.0, "1": 1.0, "%": 0.01, "vol%": 0.01, "percent": 0.01},
    "mm d-1": {"mmd": 1.0, "mmday": 1.0, "mm": 1.0, "cmd": 10.0, "kgm2s": 86_400.0},
    "m": {"m": 1.0, "cm": 0.01, "mm": 0.001},
}


@dataclass(frozen=True)
class Quantity:
    """value = (stored * scale + offset) * factor"""

    name: str
    scale: float
    offset: float
    factor: float
    nodata: float | None
    highest: float

    def convert(self, stored: np.ndarray) -> np.ndarray:
        """NaN for fill and for what cannot be; the small negatives that retrievals give become 0."""
        with np.errstate(over="ignore", invalid="ignore"):
            values = stored.astype(np.float32)
            if (self.scale, self.offset, self.factor) != (1, 0, 1):
                values = ((stored * np.float64(self.scale) + self.offset) * self.factor).astype(np.float32)
        signed = self.name.endswith("_bias")
        lowest = -self.highest if signed else -min(1.0, self.highest / 20)
        sound = (values > lowest) & (values <= self.highest)
        if self.nodata is not None:
            sound &= stored != self.nodata
        floor = np.float32(lowest if signed or self.name == "stage" else 0)
        return np.where(sound, np.maximum(values, floor), np.float32(np.nan))

    def checked(self, samples: Iterable[np.ndarray], request: Request) -> "Quantity":
        """Refuse values that must be in another unit. A scale that has been applied already is dropped."""
        kept = (
            each[(each > 0) & (each < 1e9) & ~np.isin(each, (255, 9999, 32767, 65535))] for each in samples
        )
        sample = next((each for each in kept if each.size), None)
        if sample is None:
            return self
        typical = float(np.quantile(sample, 0.75))
        if self.scale < 1 and typical * self.factor <= self.highest and (sample % 1 != 0).any():
            return replace(self, scale=1.0, offset=0.0)
        if (value := (typical * self.scale + self.offset) * self.factor) > self.highest:
            raise InputError(
                f"{request.source}: {self.name} is about {value:.4g}, and cannot be above {self.highest:g}. "
                "Set `scale` to what the stored values must be multiplied by, such as 0.001."
            )
        return self


def quantity(
    name: str, packing: tuple[float, float], nodata: float | None, unit: str, request: Request
) -> Quantity:
    known = describe(subject(name))
    assert known is not None
    spelling = re.sub(r"-1|[\s/^*._-]", "", unit.lower().replace("²", "2").replace("³", "3"))
    factors = _FACTORS.get(known.unit, {})
    if factors and spelling and spelling not in factors:
        raise InputError(f"{request.source}: {name} is in '{unit}'. Convert it to {known.unit}.")
    factor = factors.get(spelling, 1.0)
    if factor != 1:
        request.notes.append(f"Converted {name} from {unit} to {known.unit}.")
    return Quantity(name, *packing, factor, nodata, _HIGHEST.get(known.unit, 5000.0))


def subject(name: str) -> str:
    """The variable that an `_sd` or a `_bias` belongs to."""
    return name.removesuffix("_sd").removesuffix("_bias")


def name_in(label: str) -> str | None:
    """The crop variable that a band, a variable or a file is named after."""
    text = re.sub(r"[\s-]+", "_", label.lower())
    match = _NAME.search(text)
    if match and (later := _NAME.search(match[3])) and later[1] == "lai":  # stage2_lai
        match = later
    if match is None or _NOT_THE_VALUE.search(match[3]):
        return None
    base = _ALIASES.get(match[1], match[1])
    name = base + match[2] if match[2] and describe(base + match[2]) else base
    if match[3].startswith("_bias"):
        return f"{name}_bias"
    return f"{name}_sd" if _SPREAD.search(text) else name


def merge_day(target: np.ndarray, other: np.ndarray, variables: Sequence[str]) -> None:
    """Fill the gaps of `target` (variable, y, x); a value keeps its own `_sd` and `_bias`."""
    gaps = np.isnan(target)
    for position, name in enumerate(variables):
        np.copyto(target[position], other[position], where=gaps[variables.index(subject(name))])
