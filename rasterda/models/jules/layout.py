"""What JULES-crop's kernels read and write, by name."""

from typing import TYPE_CHECKING, Any, TypeAlias

from rasterda.lanes import Lanes, Record, record
from rasterda.models.batch import CropState
from rasterda.models.jules.parameters import PARAMETERS

if TYPE_CHECKING:
    Parameters: TypeAlias = Any
else:
    Parameters = record("Parameters", (p.name for p in PARAMETERS))


class State(CropState):
    seeded: Lanes  # 1 once the pools have the seedlings' carbon
    root: Lanes  # kg C/m²
    stem: Lanes
    leaf: Lanes
    reserve: Lanes
    harvest: Lanes
    gpp: Lanes  # kg C/m², of the last day

    # WOFOST's water balance, in cm and days.
    root_depth: Lanes
    zone_depth: Lanes
    water: Lanes
    lower_water: Lanes
    surface_water: Lanes
    infiltration: Lanes
    dry_days: Lanes
    waterlogged_days: Lanes
    drained: Lanes


class Day(Record):
    """What depends only on the day and the place."""

    warmth: Lanes  # °C d above the base temperature
    thermal_time: Lanes  # °C d, which falls again above the optimum
    photoperiod: Lanes  # h
    next_stage: Lanes  # if prescribed
    soil_temperature: Lanes  # °C
    shut_seconds: Lanes  # with shut stomata, each weighted by its `Step.activity`
    rain: Lanes  # cm
    irrigation: Lanes  # cm
    e0: Lanes  # cm
    es0: Lanes  # cm
    et0: Lanes  # cm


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
