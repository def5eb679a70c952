"""What SAFY's kernel reads and writes, by name."""

from typing import TYPE_CHECKING, Any, TypeAlias

from rasterda.lanes import Lanes, Record, record
from rasterda.models.safy.parameters import PARAMETERS
from rasterda.models.state import CropState

if TYPE_CHECKING:
    Parameters: TypeAlias = Any
else:
    Parameters = record("Parameters", (p.name for p in PARAMETERS))


class State(CropState):
    sown: Lanes  # 1 once it is
    thermal_sum: Lanes  # °C d, since emergence
    days_emerged: Lanes
    leaf_share: Lanes  # of the last day's growth
    shoot: Lanes  # g/m², with the grain
    grain: Lanes  # g/m²
    last_lai: Lanes  # the crop is ripe once senescence takes LAI below this
    root_depth: Lanes  # mm
    drained: Lanes  # mm of the season
    runoff: Lanes  # mm of the season


class Day(Record):
    """What depends only on the day and the place."""

    temperature: Lanes  # °C, mean
    radiation: Lanes  # MJ/m²
    rain: Lanes  # mm
    irrigation: Lanes  # mm
    et0: Lanes  # mm
    plantable: Lanes  # 1 if the planting rule allows it, or is not asked
    next_stage: Lanes  # if prescribed
