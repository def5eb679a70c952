"""What JULES-crop's kernels read and write, by name."""

from typing import TYPE_CHECKING, Any, TypeAlias

from rasterda.lanes import Lanes, Record, record
from rasterda.models.jules.parameters import PARAMETERS
from rasterda.models.soil.zones import ZonedDay, ZonedState

if TYPE_CHECKING:
    Parameters: TypeAlias = Any
else:
    Parameters = record("Parameters", (p.name for p in PARAMETERS))


class State(ZonedState):
    seeded: Lanes  # 1 once the pools have the seedlings' carbon
    root: Lanes  # kg C/m²
    stem: Lanes
    leaf: Lanes
    reserve: Lanes
    harvest: Lanes
    gpp: Lanes  # kg C/m², of the last day


class Day(ZonedDay):
    """What depends only on the day and the place."""

    warmth: Lanes  # °C d above the base temperature
    thermal_time: Lanes  # °C d, which falls again above the optimum
    photoperiod: Lanes  # h
    next_stage: Lanes  # if prescribed
    soil_temperature: Lanes  # °C
    shut_seconds: Lanes  # with shut stomata, each weighted by its `Step.activity`


class Optics(Record):
    """Constants of the two streams of diffuse light."""

    h: Lanes  # their extinction
    r: Lanes  # the reflectance of a deep canopy
    omega: Lanes
    albedo: Lanes  # of the soil


class Step(Record):
    """What depends only on the time of day and the place. Light is PAR, in mol/m²/s."""

    seconds: Lanes  # that the step stands for; 0 if the stomata are shut
    sky: Lanes  # diffuse light above the canopy
    beam: Lanes  # direct light above it
    k: Lanes  # extinction of the beam
    up: Lanes  # the streams that the beam feeds, at the top
    down: Lanes
    activity: Lanes  # the highest carboxylation V, over its value without a temperature limit
    rubisco: Lanes  # Wc / V
    light_use: Lanes  # Wl / (alpha I)
    export: Lanes  # We / V
