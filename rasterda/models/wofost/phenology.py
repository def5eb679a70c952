"""Development: -0.1 at sowing, 0 at emergence, 1 at anthesis, DVSEND at maturity."""

from rasterda.lanes import Lanes, Mask, any_of, clip, equation, maximum, minimum, where
from rasterda.models.state import SOWN
from rasterda.models.wofost.layout import Day, Parameters, State


@equation
def vernalise(s: State, p: Parameters, w: Day, vegetative: Mask) -> Lanes:
    """Count today's cold, and give the factor on development from the cold so far."""
    waiting = vegetative & (p.IDSL >= 2) & (s.stage < p.VERNDVS) & (s.vernalisation < p.VERNSAT)
    factor = clip((s.vernalisation - p.VERNBASE) / (p.VERNSAT - p.VERNBASE), 0.0, 1.0)
    s.vernalisation += where(waiting, w.vernalisation, 0.0)
    return where(waiting, factor, 1.0)


@equation
def next_stage(s: State, p: Parameters, w: Day, sown: Mask) -> Lanes:
    """A day that crosses a stage ends on it: the surplus is lost."""
    emerging = s.stage < 0
    vegetative = sown & ~emerging & (s.stage < 1)
    stage = minimum(s.stage + w.thermal_time / p.TSUM2, p.DVSEND)
    if any_of(vegetative):
        day_length = where(p.IDSL >= 1, clip((w.photoperiod - p.DLC) / (p.DLO - p.DLC), 0.0, 1.0), 1.0)
        rate = w.thermal_time * vernalise(s, p, w, vegetative) * day_length / p.TSUM1
        stage = where(vegetative, minimum(s.stage + rate, 1.0), stage)
    if any_of(emerging):
        warmth = clip(w.temperature - p.TBASEM, 0.0, p.TEFFMX - p.TBASEM)
        stage = where(emerging, minimum(s.stage - SOWN * warmth / maximum(p.TSUMEM, 1e-6), 0.0), stage)
    return where(sown, stage, s.stage)
