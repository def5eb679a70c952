"""Whether the 0.1 that ESA adds since baseline 04.00 is still in a scene's pixels.

The offset lifts every band alike. So dark pixels disprove it, and the near infrared minus the red
(here "greenness") does not depend on it. A bright scene alone is no sign of it: soil is bright.
"""

import datetime as dt
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

OFFSET = 0.1
_FEWEST = 4  # pixels
_NEAR = dt.timedelta(days=30)
_CLOSED_CANOPY, _LEAFY, _GREEN = 0.35, 0.25, 0.15  # greenness
_RED_PER_GREENNESS = -0.4  # as a canopy closes over ordinary soil

DARK = "its pixels are too dark to hold an offset"
ASSUMED = "no metadata and no sign of an offset"


@dataclass(eq=False)
class Evidence:
    """A scene's sample as reflectance, before any offset."""

    time: dt.datetime
    places: np.ndarray
    values: np.ndarray  # red, nir, blue
    claimed: float | None
    origin: str
    offset: float | None = None
    reason: str = ""

    def settle(self, offset: float, reason: str) -> None:
        self.offset, self.reason = offset, reason

    @property
    def sampled(self) -> bool:
        return self.places.size >= _FEWEST or (self.places.size > 0 and self.claimed is not None)

    @cached_property
    def darkest(self) -> np.ndarray:
        """The 2nd, 5th and 50th percentiles of the darker of red and blue."""
        return np.quantile(np.fmin(self.values[0], self.values[2]), [0.02, 0.05, 0.5])

    @property
    def dark(self) -> bool:
        """Too dark for the offset. To overrule metadata takes more, as reflectance can dip below 0."""
        if not self.sampled:
            return False
        if self.claimed:
            return bool(self.darkest[1] < 0.08 or np.median(self.values[0]) < OFFSET - 0.002)
        return bool(self.darkest[0] < 0.095 or self.darkest[2] < OFFSET)

    @cached_property
    def greenest(self) -> tuple[float, float]:
        """Greenness and red of the greenest tenth of the pixels."""
        greenness = self.values[1] - self.values[0]
        top = greenness >= np.quantile(greenness, 0.9)
        return float(np.median(greenness[top])), float(np.median(self.values[0, top]))

    @property
    def bright_canopy(self) -> bool:
        """Dense leaves absorb nearly all red and blue, so they cannot be this bright."""
        if not self.sampled or self.dark:
            return False
        has_blue = not np.isnan(self.values[2]).all()
        greenness, red = self.greenest
        # Without the offset, leaves must still reflect some red.
        return greenness >= (_LEAFY if has_blue else _CLOSED_CANOPY) and OFFSET + 0.002 < red < 0.17

    def above(self, other: "Evidence") -> tuple[float, float]:
        """By how much red and greenness exceed another scene's, on the same pixels if they share any."""
        _, mine, theirs = np.intersect1d(self.places, other.places, return_indices=True)
        if mine.size >= _FEWEST:
            a, b = self.values[:2, mine], other.values[:2, theirs]
        else:
            a, b = (np.median(scene.values[:2], axis=1, keepdims=True) for scene in (self, other))
        red, nir = a - b
        return float(np.median(red)), float(np.median(nir - red))


def decide(scenes: Sequence[Evidence]) -> None:
    """Settle the offset of each scene of a series."""
    if not any(scene.sampled and np.median(scene.values[0]) < -0.015 for scene in scenes):
        _decide(scenes)
        return
    # Somebody took the offset from scenes that had none. Put it back, and judge that step as a claim.
    lifted = [Evidence(s.time, s.places, s.values + np.float32(OFFSET), -OFFSET, "") for s in scenes]
    _decide(lifted)
    for scene, judged in zip(scenes, lifted):
        if judged.offset:
            scene.settle(0.0, ASSUMED)
        else:
            scene.settle(OFFSET, "negative red in the series shows that the offset was taken out twice")


def _decide(scenes: Sequence[Evidence]) -> None:
    _weigh_claims(scenes)
    sampled = [scene for scene in scenes if scene.sampled]
    for scene in sampled:
        if scene.offset is None and scene.dark:
            scene.settle(0.0, DARK)
    clean = [scene for scene in sampled if scene.offset == 0]
    for scene in sampled:
        if scene.offset is None and (sign := _sign(scene, sampled, clean)):
            scene.settle(-OFFSET, sign)
    lifted = [scene for scene in sampled if scene.offset]
    if lifted:
        first = min(scene.time for scene in lifted)
        if all(scene.time < first for scene in clean):
            _follow_neighbours(scenes)
        else:
            _find_spikes(sampled)
    for scene in scenes:
        if scene.offset is None:
            scene.settle(0.0, ASSUMED)


def _weigh_claims(scenes: Sequence[Evidence]) -> None:
    """Follow metadata, unless pixels disprove it in this scene, or in more scenes than bear it out."""
    for origin in {scene.origin for scene in scenes if scene.claimed is not None}:
        group = [scene for scene in scenes if scene.origin == origin and scene.claimed is not None]
        usual = [scene for scene in group if np.isclose(scene.claimed or 0, -OFFSET)]
        disproved = [scene for scene in usual if scene.dark]
        trusted = len(disproved) <= sum(scene.bright_canopy for scene in usual)
        free = [scene for scene in group if scene.claimed == 0]
        lifted = sum(scene.bright_canopy for scene in free) > 1 and not any(scene.dark for scene in free)
        for scene in group:
            if lifted and scene in free:
                continue  # judged by its pixels, like a scene with no metadata
            if scene in disproved:
                scene.settle(0.0, f"{DARK}, although {origin} states one")
            elif trusted or scene not in usual:
                scene.settle(scene.claimed or 0.0, f"stated by {origin}")


def _is_step(red: float, greenness: float) -> bool:
    """Redder by about the offset, with none of the loss of leaves that would explain it."""
    return 0.07 <= red <= 0.135 and greenness > -0.065


def _neighbours(scene: Evidence, others: Sequence[Evidence]) -> list[Evidence]:
    near = [other for other in others if other is not scene and abs(other.time - scene.time) <= _NEAR]
    before = [other for other in near if other.time <= scene.time]
    after = [other for other in near if other.time > scene.time]
    return [min(side, key=lambda other: abs(other.time - scene.time)) for side in (before, after) if side]


def _sign(scene: Evidence, sampled: Sequence[Evidence], clean: Sequence[Evidence]) -> str | None:
    """Why a scene with no dark pixels must hold the offset, if it must."""
    for twin in sampled:
        if twin is not scene and twin.time.date() == scene.time.date():
            if np.intersect1d(scene.places, twin.places).size < _FEWEST:
                continue
            red, greenness = scene.above(twin)
            if abs(red - OFFSET) < 0.015 and abs(greenness) < 0.04:
                return "it is 0.1 brighter than another scene of the same day"
    neighbours = _neighbours(scene, clean)
    # Stubble is as much brighter than the ripe crop, so with one neighbour it takes real leaves.
    if neighbours and scene.greenest[0] >= (_GREEN if len(neighbours) == 2 else _LEAFY):
        changes = [scene.above(other) for other in neighbours]
        if len(neighbours) == 2:
            weights = [abs(other.time - scene.time).total_seconds() + 1 for other in reversed(neighbours)]
            changes.append(tuple(np.average(changes, axis=0, weights=weights)))
        if any(_is_step(*change) for change in changes) and min(red for red, _ in changes) > 0.055:
            return "its vegetation is 0.1 brighter than on the dates around it"
    if scene.bright_canopy and all(other.greenest[0] < scene.greenest[0] for other in clean):
        return "its densest vegetation is brighter than leaves can be"
    return None


def _follow_neighbours(scenes: Sequence[Evidence]) -> None:
    """In a series that holds the offset from some date on, carry it across bare and cloudy dates."""
    ordered = sorted(scenes, key=lambda scene: scene.time)
    for chain in ([scene for scene in ordered if scene.sampled], ordered):
        while pairs := [
            (a, b) if b.offset is None else (b, a)
            for a, b in zip(chain, chain[1:])
            if (a.offset is None) != (b.offset is None)
        ]:
            known, scene = min(pairs, key=lambda pair: abs(pair[0].time - pair[1].time))
            holds = bool(known.offset)
            if scene.sampled and holds:
                holds = _continues(scene, [other for other in chain if other.offset and other.sampled])
            elif scene.sampled:
                holds = _is_step(*scene.above(known))
            scene.settle(
                *((-OFFSET, "it continues scenes that hold the offset") if holds else (0.0, ASSUMED))
            )


def _continues(scene: Evidence, lifted: Sequence[Evidence]) -> bool:
    """Whether a scene is as bright, for its greenness, as one of the nearest that hold the offset."""
    nearest = sorted(lifted, key=lambda other: abs(other.time - scene.time))[:3]
    changes = [other.above(scene) for other in nearest]
    return any(red - _RED_PER_GREENNESS * greenness < OFFSET / 2 for red, greenness in changes)


def _find_spikes(sampled: Sequence[Evidence]) -> None:
    """In a series known to be mixed, bare scenes too may stand out from both their neighbours."""
    others = [scene for scene in sampled if not scene.offset]
    for scene in [scene for scene in sampled if scene.offset is None]:
        changes = [scene.above(other) for other in _neighbours(scene, others)]
        if len(changes) == 2 and all(_is_step(*change) for change in changes):
            scene.settle(-OFFSET, "it is 0.1 brighter than the dates around it, in a mixed series")
