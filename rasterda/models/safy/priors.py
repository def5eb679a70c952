"""SAFY's named priors."""

from collections.abc import Collection

from rasterda.models.contract import Setup
from rasterda.models.priors import field_prior
from rasterda.priors import Prior

_TABLE_8 = ("Pgro_Lue", "Pgro_R2P", "Pgro_Kex", "Pgro_Sla", "Pgro_P2G")
_FILTER = {
    "members": 200,
    "model_error": "20%",
    "observation_error": "20%",
    "states": ["lai"],
    "parameters": list(_TABLE_8),
}
SETUPS = {"paper": Setup("enkf", "paper", _FILTER, "Silvestro et al. (2021), sections 2.1.2 and 2.3.5")}

# Table 8 is 10 % about the maize values, cut off at one standard deviation.
PAPER = dict.fromkeys(
    _TABLE_8,
    Prior("truncated-normal", 1.0, 0.1, 0.9, 1.1, relative=True, source="Silvestro et al. (2021), Table 8"),
)


def default_prior(kind: str | None, given: Collection[str]) -> dict[str, Prior]:
    to_anthesis = 0.06 if kind == "winter_wheat" else 0.08  # a winter crop's sum is the longer
    return field_prior(
        given,
        EmGDD=(0.35, "depth and moisture of the seedbed"),
        vegetative_scale=(to_anthesis, "cultivars flower within a week or two of each other"),
        filling_scale=(0.08, "cultivars ripen within some days of each other"),
        Pgro_Ms0=(0.8, "seed rate, establishment and early vigour"),
        Pgro_Sla=(0.25, "cultivars and seasons are more or less leafy"),
        Pfen_SenB=(0.4, "leaves last longer or shorter with cultivar and disease"),
        Pgro_P2G=(0.08, "harvest index"),
        MxRDP=(0.2, "compaction and subsoil"),
    )
