"""WOFOST's named priors."""

from rasterda.models.contract import Setup
from rasterda.priors import Prior

_PAPER = {
    "members": 50,
    "model_error": "20%",
    "observation_error": "10%",
    "states": ["lai"],
    "parameters": [],
}
SETUPS = {"paper": Setup("enkf", "none", _PAPER, "Xu et al. (2019), section 2.4")}


def _factor(sd: float, source: str, median: float = 1.0) -> Prior:
    return Prior("log-normal", median, sd, relative=True, source=source)


def default_prior(kind: str | None) -> dict[str, Prior]:
    return {
        "TSUM1": _factor(0.10, "cultivars differ by a week or two in anthesis"),
        "TSUM2": _factor(0.08, "cultivars differ by some days in grain filling"),
        "growth_limit": Prior("uniform", low=0.5, high=1.2, relative=True, source="nutrients and disease"),
        "SPAN": _factor(0.18, "leaf life varies with cultivar, nitrogen and disease"),
        "SLATB_scale": _factor(0.18, "leaf thickness varies with cultivar and nitrogen"),
        "TDWI": _factor(0.6, "seed rate and establishment", 1.5),
        "RGRLAI": _factor(0.2, "early vigour"),
        "RDMCR": _factor(0.2, "compaction and subsoil"),
        "available_water_scale": _factor(0.2, "error of soil maps and pedotransfer"),
        "initial_water": Prior("normal", sd=0.15, source="the soil's water at sowing is seldom measured"),
    }
