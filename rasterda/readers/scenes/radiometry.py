"""The scale and offset of each scene, and the record of how they were chosen."""

import json
import math
from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from rasterda.errors import InputError
from rasterda.readers.scenes import names, offsets
from rasterda.readers.scenes.pixels import BRIGHTEST, Conversion
from rasterda.readers.scenes.samples import Sample
from rasterda.readers.scenes.scene import Request, some

DIGITAL = 1e-4
_SMALLEST_DIGITAL = 256  # between reflectance and this lie per cent and 8-bit pictures
_TOO_BRIGHT = 1.3  # even for cloud and snow

Offset = float | Mapping[Any, float] | None


@dataclass(frozen=True)
class Decision:
    conversion: Conversion
    reason: str


def check_settings(scale: float | None, offset: Offset) -> None:
    if scale is not None and not (isinstance(scale, int | float) and 0 < scale <= 1):
        raise InputError(f"`scale` is {scale}. It multiplies stored values: 0.0001 for 0-10000, 1 for 0-1.")
    for value in offset.values() if isinstance(offset, Mapping) else [] if offset is None else [offset]:
        if not isinstance(value, int | float) or not (abs(value) <= 0.5 or 100 <= abs(value) <= 5000):
            raise InputError(f"`offset` is {value}. It is added to reflectance: -0.1 (or -1000), or 0.")


def calibrate(
    samples: Sequence[Sample], scale: float | None, offset: Offset, request: Request
) -> list[Decision]:
    scales = [scale or _scale(sample, request) for sample in samples]
    usual = Counter(value for value in scales if value).most_common(1)
    factors = [value or (usual[0][0] if usual else 1.0) for value in scales]
    levels = [sample.magnitude * factor for sample, factor in zip(samples, factors) if sample.magnitude]
    if levels and min(levels) > _TOO_BRIGHT:
        raise InputError(
            f"{request.source}: near-infrared reflectance would be {np.median(levels):.3g}, which is above 1. "
            "Set `scale` to what stored values must be multiplied by, such as 0.00001526 for 0-65535."
        )
    if not any(sample.clear for sample in samples):
        request.notes.append("No sampled pixel of any scene is clear, so scale and offset went unchecked.")
    evidence = [_evidence(sample, factor) for sample, factor in zip(samples, factors)]
    _check_greenness(evidence, request)
    offsets.decide(sorted(evidence, key=lambda scene: scene.time))
    for position, value in _overrides(samples, offset, request).items():
        if value > 0 and (evidence[position].offset or 0) < 0:
            raise InputError(
                f"`offset` is {value:g} and would be added to {samples[position].name}, which holds ESA's offset "
                f"already. To take that out, give {-value:g}."
            )
        evidence[position].settle(value * DIGITAL if abs(value) >= 100 else value, "set by `offset`")
    decisions = [
        Decision(Conversion(factor, round(scene.offset or 0.0, 9)), scene.reason)
        for scene, factor in zip(evidence, factors)
    ]
    request.notes += _notes(samples, decisions)
    return decisions


def _scale(sample: Sample, request: Request) -> float | None:
    whole = sample.dtype.kind in "iu"
    declared = sample.claim.scale if sample.claim.scale and 0 < sample.claim.scale < 1 else None
    if not whole and sample.magnitude <= BRIGHTEST:  # whatever its attributes still say
        return 1.0 if sample.magnitude else None
    if declared:
        return declared
    if sample.magnitude >= _SMALLEST_DIGITAL or (
        sample.dtype.itemsize > 1 and whole and not sample.magnitude
    ):
        return DIGITAL
    if sample.dtype.itemsize > 1 and not sample.clear:  # water or shadow
        return DIGITAL if whole else None
    raise InputError(
        f"{request.source}: the near infrared of {sample.name} is about {sample.magnitude:.3g}, which is "
        "neither reflectance (0-1) nor its stored form (0-10000). Set `scale`: 0.01 for per cent."
    )


def _evidence(sample: Sample, scale: float) -> offsets.Evidence:
    values = sample.values * np.float32(scale)
    sound = (np.abs(values[:2]) <= BRIGHTEST).all(axis=0)
    claimed = sample.claim.offset
    if claimed and (scale == 1 or not math.isfinite(claimed)):  # attributes outlive the conversion
        claimed = None
    return offsets.Evidence(sample.time, sample.places[sound], values[:, sound], claimed, sample.claim.origin)


def _check_greenness(evidence: Sequence[offsets.Evidence], request: Request) -> None:
    """Leaves are far brighter in the near infrared than in the red, and no field is far darker."""
    greenness = [scene.greenest[0] for scene in evidence if scene.sampled]
    if len(greenness) > 2 and max(greenness) < 0.1:
        doubt = f"{request.source}: no sampled pixel of any scene looks like leaves"
        if max(greenness) < 0 and min(greenness) < -0.2:
            raise InputError(f"{doubt}, and red is far above near infrared. They look swapped: set `bands`.")
        request.notes.append(f"{doubt}. Check which bands are red and near infrared; `bands` sets them.")


def _overrides(samples: Sequence[Sample], offset: Offset, request: Request) -> dict[int, float]:
    if not isinstance(offset, Mapping):
        return {} if offset is None else dict.fromkeys(range(len(samples)), float(offset))
    chosen = {}
    for key, value in offset.items():
        day = names.find_time(str(key)) if len(str(key)) <= 10 else None
        matching = [
            position
            for position, sample in enumerate(samples)
            if (sample.time.date() == day.date() if day else str(key) in sample.name)
        ]
        if not matching:
            raise InputError(f"`offset` names '{key}', which is no date or scene of {request.source}.")
        chosen.update(dict.fromkeys(matching, float(value)))
    return chosen


def _notes(samples: Sequence[Sample], decisions: Sequence[Decision]) -> list[str]:
    dates = defaultdict(list)
    for sample, decision in zip(samples, decisions):
        plain = decision.reason in (offsets.DARK, offsets.ASSUMED)
        dates[decision.conversion.offset, "" if plain else decision.reason].append(str(sample.time.date()))
    notes = []
    for (offset, reason), days in sorted(dates.items()):
        count = f"{len(days)} of {len(samples)} scenes"
        if not reason:
            notes.append(
                f"Read {count} as harmonised (offset 0): they have no metadata on the offset and show no "
                "sign of one. Set `offset` to overrule."
            )
        else:
            notes.append(f"Offset {offset:g} for {count} ({some(sorted(set(days)))}): {reason}.")
    return notes


def record(samples: Sequence[Sample], decisions: Sequence[Decision], request: Request) -> str:
    """The JSON text of attrs["scenes"]."""
    rows: list[dict[str, Any]] = [
        {
            "name": sample.name,
            "date": str(sample.time.date()),
            "used": True,
            "offset": decision.conversion.offset,
            "scale": decision.conversion.scale,
            "clear": round(sample.clear / max(sample.seen, 1), 3),
            "reason": decision.reason,
        }
        for sample, decision in zip(samples, decisions)
    ]
    for name, cause in request.damaged.items():
        time = names.find_time(name, request.date_order or "dmy")
        blank = dict.fromkeys(["offset", "scale", "clear"])
        rows.append(
            {"name": name, "date": time and str(time.date()), "used": False, **blank, "reason": cause}
        )
    return json.dumps(sorted(rows, key=lambda row: (row["date"] or "", row["name"])))
