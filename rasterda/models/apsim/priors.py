"""The model's named priors, and the filter of Zhang et al. (2022)."""

from rasterda.models.apsim.runs import CROP_STATES, LAYERED
from rasterda.models.contract import Setup
from rasterda.models.priors import OUTSIDE_WATER, WATER_AT_SOWING, factor
from rasterda.priors import Prior

_FILTER = {
    "members": 50,
    "states": [*CROP_STATES, *LAYERED],  # 34 in a soil of seven layers
    "parameters": [],
    "model_error": None,
    "observation_error": {"lai": 0.4},
    "weather_error": 1.0,
}
SETUPS = {"paper": Setup("enkf", "paper", _FILTER, "Zhang et al. (2022), tables 1 to 4")}


def _paper(sd: float, table: int = 2) -> Prior:
    return Prior("normal", sd=sd, source=f"Zhang et al. (2022), table {table}")


DEFAULT = {
    "tt_juvenile": factor(0.15, "cultivars differ by a week or two in flowering"),
    "tt_floral": factor(0.10, "cultivars differ by a week or two in flowering"),
    "tt_filling": factor(0.10, "cultivars differ by some days in grain filling"),
    "plants": factor(0.35, "seed rate and establishment"),
    "rue": factor(0.2, "cultivar, disease and nutrients other than nitrogen"),
    "sla_scale": factor(0.25, "leaf thickness varies with cultivar and climate"),
    "leaf_death": factor(0.2, "leaf life varies with cultivar and disease"),
    "frost_death": factor(1.0, "hardiness and snow cover"),
    "grains_per_stem": factor(0.15, "APSIM's cultivars have 20 to 27"),
    "initial_nitrate": factor(0.7, "what the last crop left is seldom measured"),
    "humus_decay": factor(0.5, "manure, leys and errors in soil carbon"),
    "fertiliser": factor(0.5, "rates and losses differ; it counts only where there is no record"),
    "kl_scale": factor(0.25, "compaction and subsoil"),
    "available_water_scale": factor(0.2, "error of soil maps and pedotransfer"),
    "unrecorded_water": OUTSIDE_WATER,
    "initial_water": WATER_AT_SOWING,
}

PAPER = {
    "vern_sens": _paper(0.1),
    "photop_sens": _paper(0.1),
    "tt_juvenile": _paper(20),
    "tt_floral": _paper(30),
    "tt_flowering": _paper(6),
    "tt_filling": _paper(30),
    "grain_filling_rate": _paper(2e-4),
    "grain_growth_rate": _paper(1e-4),
    "grain_n_rate": _paper(5e-6),
    "wilting_point_shift": _paper(0.02, 1),
    "available_water_scale": _paper(0.02 / 0.235, 1),  # field capacity by 0.02, in that soil
}
