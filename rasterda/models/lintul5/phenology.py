"""Development: -0.1 at sowing, 0 at emergence, 1 at anthesis, 2 at maturity."""

from rasterda.lanes import Lanes, Mask, any_of, clip, equation, maximum, minimum, where
from rasterda.models.lintul5.layout import Day, Parameters, State
from rasterda.models.state import SOWN, sowing_due

UNNEEDED_COLD = 0.3  # the stage from which vernalisation is waived
# Each day after emergence counts as at least this much cold, so that a mild winter delays but cannot halt.
LEAST_COLD = 0.3


@equation
def is_sown(s: State, p: Parameters, since_sowing: int) -> Mask:
    """A later update of `sowing_shift` cannot undo sowing."""
    return sowing_due(p.sowing_shift, since_sowing) | (s.stage > SOWN)


@equation
def starts_emerged(s: State, p: Parameters, since_sowing: int) -> Mask:
    return (s.stage < 0) & (p.TSUMEM == 0) & is_sown(s, p, since_sowing)


@equation
def next_stage(s: State, p: Parameters, w: Day, since_sowing: int) -> Lanes:
    """The day that crosses anthesis keeps its rate, unlike in WOFOST."""
    vegetative = s.stage < 1
    rate = w.thermal_time * where(vegetative, w.day_length_factor, 1.0) / where(vegetative, p.TSUM1, p.TSUM2)
    waiting = (p.IDSL >= 2) & (s.stage >= 0) & (s.stage < UNNEEDED_COLD) & (s.vernalisation < p.VERNSAT)
    if any_of(waiting):
        chilled = clip((s.vernalisation - p.VERNBASE) / (p.VERNSAT - p.VERNBASE), 0.0, 1.0)
        rate = where(waiting, rate * chilled, rate)
        s.vernalisation += where(waiting, w.vernalisation, 0.0)
    stage = minimum(s.stage + rate, 2.0)
    if any_of(s.stage < 0):
        warmth = where(is_sown(s, p, since_sowing), clip(w.temperature, p.TBASEM, p.TEFFMX) - p.TBASEM, 0.0)
        sprout = s.stage - SOWN * warmth / maximum(p.TSUMEM, 1e-6)
        emerged = (sprout >= 0) | starts_emerged(s, p, since_sowing + 1)
        stage = where(s.stage < 0, where(emerged, p.DVSI, sprout), stage)
    return stage
