"""WOFOST's water stress. Its water balance is in soil/zones.py."""

from rasterda.lanes import Lanes, clip, equation, minimum, where
from rasterda.models.soil.zones import easy_share, soil_limits
from rasterda.models.wofost.layout import Parameters, State


@equation
def water_factor(s: State, p: Parameters, et0: Lanes) -> Lanes:
    """Actual over potential transpiration, in dry soil and in waterlogged soil."""
    capacity, saturation = soil_limits(p)
    content = s.water / s.zone_depth
    dry = clip((content - p.SMW) / ((1.0 - easy_share(p.DEPNR, et0)) * (capacity - p.SMW)), 0.0, 1.0)
    airless = clip((saturation - content) / p.CRAIRC, 0.0, 1.0)
    wet = airless + (1.0 - 0.25 * minimum(s.waterlogged_days, 4.0)) * (1.0 - airless)
    return where((p.IOX == 1) & (p.IAIRDU == 0), dry * wet, dry)
