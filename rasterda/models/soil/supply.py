"""Two things that a field's soil gives and no map tells: nitrogen, and water from outside the balance.

With their default values neither has any effect. Default priors vary both.
"""

from collections.abc import Collection

from rasterda.lanes import Lanes, any_of, clip, equation, lanes, maximum, power, where
from rasterda.models.calendar import expected_season
from rasterda.models.contract import Parameter as P
from rasterda.priors import Prior
from rasterda.site import Site

AMPLE = 1000.0  # kg N/ha
SOIL_NITROGEN = 60.0  # kg/ha that a crop finds without fertiliser
RECOVERY = 0.7  # share of the fertiliser
USUAL_NITROGEN = 220.0  # kg/ha, where there is no record
SUPPLY = (
    P("nitrogen_supply", "kg ha-1", "nitrogen that the crop can take up by anthesis", 1, AMPLE, AMPLE),
    P("critical_nitrogen", "kg ha-1", "nitrogen that a shoot of 1 t/ha needs", 10, 100, 48.0),
    P("unrecorded_water", "1", "share of a water deficit that groundwater or irrigation meets", 0, 1, 0.0),
)


def field_prior(given: Collection[str], **spreads: tuple[float, str]) -> dict[str, Prior]:
    """What is unknown of any field, and a log-normal factor with this sd and reason on each named parameter."""
    spreads |= {
        "growth_limit": (0.1, "disease, pests and cultivar"),
        "nitrogen_supply": (0.5, "the soil's own nitrogen and the recovery of fertiliser"),
        "available_water_scale": (0.2, "error of soil maps and pedotransfer"),
    }
    prior = {
        name: Prior("log-normal", 1.0, sd, relative=True, source=why) for name, (sd, why) in spreads.items()
    }
    prior["initial_water"] = Prior("normal", sd=0.15, source="seldom measured")
    if "unrecorded_water" not in given:  # draws below 0 count as 0
        prior["unrecorded_water"] = Prior(
            "uniform", low=-1.0, high=0.8, source="none on over half of all fields"
        )
    return prior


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
