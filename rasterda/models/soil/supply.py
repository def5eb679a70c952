"""Two things that a field's soil gives and no map tells: nitrogen, and water from outside the balance.

With their default values neither has any effect. Default priors vary both.
"""

from rasterda.lanes import Lanes, any_of, clip, equation, lanes, maximum, power, where
from rasterda.models.calendar import expected_season
from rasterda.models.contract import Parameter as P
from rasterda.site import Site

AMPLE = 1000.0  # kg N/ha
SOIL_NITROGEN = 60.0  # kg/ha that a crop finds without fertiliser
RECOVERY = 0.7  # share of the fertiliser
USUAL_NITROGEN = 220.0  # kg/ha, where there is no record
CRITICAL_NITROGEN = P("critical_nitrogen", "kg ha-1", "nitrogen that a shoot of 1 t/ha needs", 10, 100, 48.0)
UNRECORDED_WATER = P(
    "unrecorded_water", "1", "share of a water deficit that groundwater or irrigation meets", 0, 1, 0.0
)
SUPPLY = (
    P("nitrogen_supply", "kg ha-1", "nitrogen that the crop can take up by anthesis", 1, AMPLE, AMPLE),
    CRITICAL_NITROGEN,
    UNRECORDED_WATER,
)


def expected_nitrogen(kind: str | None, site: Site) -> float:
    """kg/ha, from the season's fertiliser. A forecast before anthesis does not know of the last dressings."""
    if site.nitrogen is None:
        return USUAL_NITROGEN
    season, tmin = expected_season(kind or "spring_wheat", site), site.weather.tmin
    supply = SOIL_NITROGEN + RECOVERY * float(site.nitrogen[: int(season.maturity)].sum())
    known_days = (tmin != tmin[0]).any(axis=0).argmax()  # 0 unless members go on with past years' weather
    return max(supply, USUAL_NITROGEN) if 0 < known_days < season.anthesis else supply


@equation
def nitrogen_shortage(supply: Lanes, critical: Lanes, shoot: Lanes, stage: Lanes) -> Lanes:
    """One less the nutrition index, on a critical dilution curve. `shoot` is in t/ha."""
    if not any_of(supply < AMPLE):
        return lanes(0.0)
    at_hand = supply * clip(0.4 + 0.6 * stage, 0.4, 1.2)
    return where(supply < AMPLE, maximum(1.0 - at_hand * power(shoot, -0.6) / critical, 0.0), 0.0)
