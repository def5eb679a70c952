"""What the two water balances share: demand, and evaporation from the soil's surface. All in mm."""

from rasterda.lanes import Lanes, Mask, equation, maximum, minimum, sqrt, where
from rasterda.models.lintul5.layout import Day, Parameters, State
from rasterda.models.state import MM_PER_CM

WETTING = 5.0  # mm that wet the surface
LEAST_DEMAND = 1e-3  # so that actual over potential transpiration always exists


@equation
def deepest_roots(p: Parameters) -> Lanes:
    return maximum(minimum(p.RDMCR, p.RDMSOL), p.RDI) * MM_PER_CM


@equation
def potential_transpiration(s: State, p: Parameters, w: Day, growing: Mask) -> Lanes:
    return where(growing, maximum(p.CFET * w.etc * s.cover, LEAST_DEMAND), 0.0)


@equation
def soil_evaporation(s: State, p: Parameters, w: Day, inflow: Lanes, most: Lanes, running: Mask) -> Lanes:
    """It falls with the root of the time since the surface was wetted, and is then at most `most`."""
    potential, wetted = w.es0 * (1.0 - s.cover), inflow >= WETTING
    slowed = potential * p.CFEV * (sqrt(s.dry_days + 1.0) - sqrt(s.dry_days)) + inflow
    s.dry_days = where(running, where(wetted, 1.0, s.dry_days + 1.0), s.dry_days)
    drying = maximum(minimum(minimum(slowed, potential), most), 0.0)
    return where(running, where(wetted, potential, drying), 0.0)
