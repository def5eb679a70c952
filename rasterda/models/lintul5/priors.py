"""LINTUL5's named priors."""

import math
from collections.abc import Collection

from rasterda.models.contract import Setup
from rasterda.models.priors import between, field_prior
from rasterda.priors import Prior

_TABLE_2 = "Tewes et al. (2020), Table 2"
_RANGES = {
    "CC": {"SLATB_scale": (0.75, 1.25), "RUETB_scale": (0.75, 1.25), "RGRLAI": (0.005, 0.01134)},
    "SCC": {"initial_water": (0.3, 1.0), "RDMCR": (50.0, 200.0), "SLATB_scale": (0.75, 1.25)},
}
_PAPER = {"observation_error": 0.3, "until_stage": 1.0}
_FILTER = _PAPER | {"states": ["lai"], "parameters": [], "model_error": 0.0}
SETUPS = {
    "paper": Setup("weighted-mean", "SCC", _PAPER, "Tewes et al. (2020), section 2.5"),
    "paper-enkf": Setup("enkf", "SCC-gaussian", _FILTER, "Tewes et al. (2020), section 2.5"),
}


def paper_priors() -> dict[str, dict[str, Prior]]:
    """The paper gives no variance for its Gaussians: ours have that of the uniform range."""
    priors = {}
    for name, ranges in _RANGES.items():
        priors[name] = {key: between(low, high, _TABLE_2) for key, (low, high) in ranges.items()}
        priors[f"{name}-gaussian"] = {
            key: Prior("normal", (low + high) / 2, (high - low) / math.sqrt(12), source=_TABLE_2)
            for key, (low, high) in ranges.items()
        }
    return priors


def default_prior(given: Collection[str]) -> dict[str, Prior]:
    return field_prior(
        given,
        TSUMEM=(0.35, "depth and moisture of the seedbed"),
        TSUM1=(0.10, "anthesis differs by a week or two between cultivars"),
        TSUM2=(0.08, "grain filling differs by some days between cultivars"),
        TDWI=(0.6, "seed rate and establishment"),
        RGRLAI=(0.25, "early vigour"),
        SLATB_scale=(0.2, "cultivar and season set the thickness of leaves"),
        RDRLTB_scale=(0.35, "cultivar and disease set how long leaves stay green"),
        RDMCR=(0.2, "compaction and subsoil"),
    )
