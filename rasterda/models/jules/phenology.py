"""Development: -0.1 at sowing, 0 at emergence, 1 at anthesis, 2 at maturity (Osborne et al. 2015).

JULES counts from -1; before emergence, the stage here is a tenth of its own.
"""

from collections.abc import Mapping

import numpy as np

from rasterda.lanes import Lanes, any_of, clip, equation, floor, maximum, where
from rasterda.models.jules.layout import Day, Parameters
from rasterda.models.state import SOWN
from rasterda.site import Array

HALF_HOURS = 48.0


def thermal_rates(temperature: Array, v: Mapping[str, float]) -> tuple[Array, Array]:
    """°C that count before emergence, and after it."""
    warmth = np.maximum(temperature - v["t_bse"], 0)
    falling = (v["t_max"] - temperature) * ((v["t_opt"] - v["t_bse"]) / (v["t_max"] - v["t_opt"]))
    return warmth, np.minimum(warmth, np.maximum(falling, 0))


@equation
def share_to_cross(distance: Lanes, increment: Lanes, steps: float) -> Lanes:
    """The share of a period that has gone at the end of the step in which a stage is passed."""
    return clip((floor(steps * distance / maximum(increment, 1e-9)) + 1.0) / steps, 0.0, 1.0)


@equation
def next_stage(stage: Lanes, p: Parameters, w: Day, steps: float) -> Lanes:
    """The stage after a period of several of JULES's steps, which are taken to be equally warm."""
    vegetative = w.thermal_time / p.tt_veg * clip(1.0 - p.pp_sens * (w.photoperiod - p.crit_pp), 0.0, 1.0)
    filling = w.thermal_time / p.tt_rep
    after = stage + where(stage < 1, vegetative, filling)

    flowering = (stage < 1) & (after > 1)
    if any_of(flowering):
        before = share_to_cross(1.0 - stage, vegetative, steps)
        after = where(flowering, stage + before * vegetative + (1.0 - before) * filling, after)
    if any_of(stage < 0):
        left, germination = stage / SOWN, w.warmth / p.tt_emr
        before = share_to_cross(left, germination, steps)
        # As in JULES, the step of emergence counts for both phases.
        emerged = before * germination - left + (1.0 - before + 1.0 / steps) * vegetative
        after = where(stage < 0, where(germination < left, stage - SOWN * germination, emerged), after)
    return after
