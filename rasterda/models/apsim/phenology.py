"""Development through the model's stages, which count the share of each phase's thermal sum."""

from rasterda.lanes import Lanes, Mask, any_of, clip, equation, floor, maximum, minimum, where
from rasterda.models.apsim.layout import TINY, Day, Parameters, State
from rasterda.models.state import SOWN

SOWING, GERMINATION, EMERGENCE, JUVENILE_END, FLORAL_INITIATION = 1.0, 2.0, 3.0, 4.0, 5.0
FLOWERING, FILLING, FILLING_END, MATURITY = 6.0, 7.0, 8.0, 9.0

# The same moments on the scale that all models share.
PHASES = (GERMINATION, EMERGENCE, JUVENILE_END, FLORAL_INITIATION, FLOWERING, FILLING, FILLING_END, MATURITY)
STAGES = (SOWN, 0.0, 0.005, 0.45, 1.0, 1.16, 1.95, 2.0)

SHOOT_LAG, SHOOT_RATE = 40.0, 1.5  # °C d to emergence, and more for each mm of depth
_SEEDLING_RATE = 1.1  # per day: stage 3 passes in about a day
VERNALISED = 50.0  # days
VERNAL_SLOPE, VERNAL_OFFSET, PHOTOPERIOD_SLOPE = 0.0054545, 0.0003, 0.002


@equation
def slowing(s: State, p: Parameters, w: Day, counting: Mask) -> Lanes:
    """Count today's cold, and give the factor of cold and day length on development."""
    undone = where(s.vernal_days < 10.0, w.devernalisation, 0.0)
    gained = where(undone > 0, -minimum(undone, s.vernal_days), w.vernalisation)
    s.vernal_days += where(counting, gained, 0.0)
    by_cold = 1.0 - (VERNAL_SLOPE * p.vern_sens + VERNAL_OFFSET) * (VERNALISED - s.vernal_days)
    by_light = 1.0 - PHOTOPERIOD_SLOPE * p.photop_sens * w.short_day
    return clip(minimum(maximum(by_cold, p.unvernalised_pace), by_light), 0.0, 1.0)


@equation
def _daily_progress(p: Parameters, w: Day, phase: Lanes, factor: Lanes) -> Lanes:
    target = where(phase < EMERGENCE, SHOOT_LAG + SHOOT_RATE * p.sowing_depth, p.tt_juvenile)
    target = where(phase < FLORAL_INITIATION, target, p.tt_floral)
    target = where(phase < FLOWERING, target, p.tt_flowering)
    target = where(phase < FILLING, target, p.tt_filling)
    target = where(phase < FILLING_END, target, p.tt_ripening)
    rate = w.thermal_time * where(phase < JUVENILE_END, 1.0, factor) / target
    return where(floor(phase) == EMERGENCE, _SEEDLING_RATE, rate)


@equation
def next_phase(s: State, p: Parameters, w: Day, sown: Mask, moist: Mask) -> Lanes:
    """Seed germinates in moist soil from the day after sowing. What a phase leaves of a day carries over."""
    responsive = (s.phase >= GERMINATION) & (s.phase < FLORAL_INITIATION)
    factor = where(responsive, slowing(s, p, w, responsive), 1.0)
    phase = where((s.phase == SOWING) & moist, GERMINATION, s.phase)
    day_left = where(phase >= GERMINATION, 1.0, 0.0)
    for _ in range(3):
        day_left = where(phase < MATURITY, day_left, 0.0)
        if not any_of(day_left > 0):
            break
        rate, end = _daily_progress(p, w, phase, factor), floor(phase) + 1.0
        reached = phase + rate * day_left
        day_left = maximum(reached - end, 0.0) / maximum(rate, TINY)
        phase = minimum(reached, end)
    return where(sown, maximum(phase, SOWING), phase)


@equation
def common_stage(phase: Lanes) -> Lanes:
    stage = where(phase < GERMINATION, STAGES[0], STAGES[-1])
    for k in range(len(PHASES) - 1):
        share = phase - PHASES[k]
        stage = where((share >= 0) & (share < 1), STAGES[k] + share * (STAGES[k + 1] - STAGES[k]), stage)
    # Rounding must not bring a stage forward.
    return minimum(stage, where(phase < FLOWERING, 0.999999, where(phase < MATURITY, 1.999999, 2.0)))
