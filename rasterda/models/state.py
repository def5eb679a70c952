"""The rows with which every compiled model's state begins, and the season's record that is kept in them."""

from rasterda.lanes import Lanes, Mask, Record, equation, maximum, where

SOWN = -0.1  # the stage until the seed starts to germinate
MM_PER_CM = 10.0
SEASON_VARIABLES = (
    *("lai", "biomass", "grain_yield", "stage", "peak_lai", "anthesis", "maturity"),
    *("water_stress", "transpiration", "evapotranspiration"),
)
LEAST_LAI = 0.01  # an update leaves a growing crop at least this, or what it had


class CropState(Record):
    """The first rows of every model's state."""

    stage: Lanes  # below 0 before emergence, 1 at anthesis, 2 at maturity
    lai: Lanes  # m²/m²
    peak_lai: Lanes
    anthesis: Lanes  # days since the site's sowing date, counted until that stage
    maturity: Lanes
    transpiration: Lanes  # mm, of the last day
    evapotranspiration: Lanes  # mm, of the last day
    transpired: Lanes  # mm, of the season
    demanded: Lanes  # mm of potential transpiration, of the season


class NewValue(Record):
    """An update on its way into a kernel, as `blocked(values)[:, np.newaxis]`."""

    value: Lanes


@equation
def sowing_due(shift: Lanes, since_sowing: int) -> Mask:
    """Whether a run's own sowing day has come, with its `sowing_shift` rounded to days."""
    return shift < since_sowing + 0.5


@equation
def record_day(
    s: CropState, running: Mask, since_sowing: int, demand: Lanes, transpiration: Lanes, evaporation: Lanes
) -> None:
    """Book one day's water in mm. Call it before the day's change of `stage` and `lai`."""
    s.transpiration = where(running, transpiration, 0.0)
    s.evapotranspiration = where(running, transpiration + evaporation, 0.0)
    s.transpired += s.transpiration
    s.demanded += where(running, demand, 0.0)
    s.peak_lai = where(running & (s.stage >= 0), maximum(s.peak_lai, s.lai), s.peak_lai)
    s.anthesis = where(running & (s.stage < 1), since_sowing + 1, s.anthesis)
    s.maturity = where(running & (s.stage < 2), since_sowing + 1, s.maturity)


@equation
def record_rest(s: CropState) -> None:
    """Book a day on which no run of the block is left running."""
    s.transpiration = 0.0
    s.evapotranspiration = 0.0
