"""What the models' priors are built from."""

from collections.abc import Collection

from rasterda.priors import Prior

WATER_AT_SOWING = Prior("normal", sd=0.15, source="the soil's water at sowing is seldom measured")
# Draws below 0 count as 0.
OUTSIDE_WATER = Prior("uniform", low=-1.0, high=0.8, source="none on over half of all fields")


def factor(sd: float, source: str, median: float = 1.0) -> Prior:
    """A log-normal factor on the parameter's value."""
    return Prior("log-normal", median, sd, relative=True, source=source)


def between(low: float, high: float, source: str) -> Prior:
    return Prior("uniform", low=low, high=high, source=source)


def field_prior(given: Collection[str], **spreads: tuple[float, str]) -> dict[str, Prior]:
    """What is unknown of any field, and a factor with this sd and reason on each named parameter."""
    spreads |= {
        "growth_limit": (0.1, "disease, pests and cultivar"),
        "nitrogen_supply": (0.5, "the soil's own nitrogen and the recovery of fertiliser"),
        "available_water_scale": (0.2, "error of soil maps and pedotransfer"),
    }
    prior = {name: factor(sd, why) for name, (sd, why) in spreads.items()}
    prior["initial_water"] = Prior("normal", sd=0.15, source="seldom measured")
    if "unrecorded_water" not in given:
        prior["unrecorded_water"] = OUTSIDE_WATER
    return prior
