"""JULES-crop's named priors."""

from rasterda.models.contract import Setup
from rasterda.priors import Prior

SEVEN = ("alpha", "neff", "fd", "mu", "nu", "gamma", "delta")
_PAPER = "Pinnington et al. (2020), section 2.4.2"
_ONE_ANALYSIS = {"members": 50, "iterations": 1, "model_error": 0.0, "persistence": 0.0}
SETUPS = {"paper": Setup("4denvar", "paper", _ONE_ANALYSIS, _PAPER)}


def _factor(sd: float, source: str, median: float = 1.0) -> Prior:
    return Prior("log-normal", median, sd, relative=True, source=source)


def paper_prior() -> dict[str, Prior]:
    return {name: Prior("normal", 1.0, 0.25, relative=True, source=_PAPER) for name in SEVEN}


def default_prior(kind: str | None) -> dict[str, Prior]:
    return {
        "tt_veg": _factor(0.10, "cultivars differ by a week or two in anthesis"),
        "tt_rep": _factor(0.08, "cultivars differ by some days in grain filling"),
        "growth_limit": Prior("uniform", low=0.6, high=1.1, relative=True, source="nutrients and disease"),
        "gamma": _factor(0.15, "leaf thickness varies with cultivar and nitrogen"),
        "alpha3": Prior("normal", sd=0.3, source="the young crop's share to leaves varies by a fifth"),
        "beta3": Prior("normal", sd=0.8, source="a lack of nitrogen or water ends leaf growth early"),
        "mu": _factor(0.5, "leaf life varies with cultivar, nitrogen and disease"),
        "initial_carbon": _factor(0.7, "seed rate and establishment", 1.5 if kind == "maize" else 1.0),
        "RDMCR": _factor(0.2, "compaction and subsoil"),
        "available_water_scale": _factor(0.2, "error of soil maps and pedotransfer"),
        "initial_water": Prior("normal", sd=0.15, source="the soil's water at sowing is seldom measured"),
    }
