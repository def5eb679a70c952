"""WOFOST's named priors."""

from collections.abc import Collection, Mapping

import numpy as np

from rasterda.models.contract import Setup
from rasterda.models.priors import WATER_AT_SOWING, between, factor
from rasterda.priors import Prior

_PAPER = {
    "members": 50,
    "model_error": "20%",
    "observation_error": "10%",
    "states": ["lai"],
    "parameters": [],
}
SETUPS = {"paper": Setup("enkf", "none", _PAPER, "Xu et al. (2019), section 2.4")}

# Set from field trials: docs/accuracy.md gives the fit, and its score with each site left out.
GROWTH_LEVEL = {"small grains": 0.95, "maize": 1.0}  # median of growth_limit
HARVEST_INDEX = {"small grains": 0.44, "maize": 0.56}  # centre of highest_harvest_index
YIELD_ERROR = (0.6, 0.1)  # t/ha, and share of the yield

TROPICAL_MAIZE = 0.88  # its tall cultivars put less into grain; in full within 20°, not at all beyond 30°


def group_of(kind: str) -> str:
    return "maize" if kind == "maize" else "small grains"


def harvest_index(kind: str, latitude: float) -> float:
    tropical = np.interp(abs(latitude), (20, 30), (TROPICAL_MAIZE, 1)) if kind == "maize" else 1
    return float(HARVEST_INDEX[group_of(kind)] * tropical)


def _any_crop() -> dict[str, Prior]:
    return {
        "TSUM1": factor(0.10, "cultivars differ by a week or two in anthesis"),
        "TSUM2": factor(0.08, "cultivars differ by some days in grain filling"),
        "growth_limit": factor(0.2, "nutrients and disease", 0.85),
        "SPAN": factor(0.2, "leaf life varies with cultivar, nitrogen and disease"),
        "SLATB_scale": factor(0.15, "leaf thickness varies with cultivar and light"),
        "TDWI": factor(0.6, "seed rate and establishment"),
        "RGRLAI": factor(0.2, "early vigour"),
        "RDMCR": factor(0.15, "compaction and subsoil"),
        "available_water_scale": factor(0.2, "error of soil maps and pedotransfer"),
        "initial_water": WATER_AT_SOWING,
    }


def _cereal(kind: str) -> dict[str, Prior]:
    """The crop files describe well-kept trials. These entries span farmers' fields."""
    maize = kind == "maize"
    leafy, roots = (0.9, 1.5) if maize else (1.0, 1.3)
    return {
        "growth_limit": factor(0.08, "cultivar, disease and other nutrients", GROWTH_LEVEL[group_of(kind)]),
        "nitrogen_demand": Prior(
            "log-normal", 1.0, 0.6, source="the supply is known only to a factor of two"
        ),
        "highest_harvest_index": factor(0.05, "the number of grains limits what a crop can fill"),
        "stem_reserves": between(0.4, 0.8, "stems feed the grain when the canopy cannot"),
        "yellowing_stage": between(
            *((1.3, 2.0) if maize else (1.15, 1.75)), "leaves give their nitrogen to the grain"
        ),
        "SPAN": factor(0.2, "fungicides and breeding keep leaves green for longer", 1.2),
        "SLATB_scale": factor(0.15, "leaf thickness varies with cultivar and light", leafy),
        "FLTB_scale": factor(0.18, "plant density and tillering", leafy),
        "TDWI": factor(0.6, "seed rate and establishment", 1.0 if maize else 1.6),
        "sowing_shift": between(0, 8, "a dry, cold or crusted seedbed delays emergence"),
        "cold_tolerance": between(
            *((0, 4) if maize else (2, 8)), "crops grow on mild days after cold nights"
        ),
        "RDMCR": factor(0.15, "cereals root to 1.5 m and more where the soil lets them", roots),
        "unrecorded_water": Prior("log-normal", 0.12, 1.3, source="groundwater, or irrigation not on record"),
    }


def default_prior(kind: str | None, values: Mapping[str, float], given: Collection[str]) -> dict[str, Prior]:
    """A value that the user has set stays the centre of its entry, or is not varied at all."""
    prior = _any_crop() | (_cereal(kind) if kind else {})
    if kind and kind != "maize":
        prior["sheath_area"] = between(
            2e-4, 5e-4, "a tonne of stems and ears has some tenths of a unit of LAI"
        )
    if kind and values["IDSL"] >= 2:
        prior["vernalisation_credit"] = Prior(
            "normal", sd=3.0, source="cultivars differ in their need of cold"
        )
    for name, entry in list(prior.items()):
        if name in given or name.removesuffix("_scale") in given:
            if entry.distribution == "log-normal" and values[name] > 0:
                prior[name] = factor(entry.sd or 0.1, entry.source)
            elif entry.distribution != "normal":
                del prior[name]
    return prior
