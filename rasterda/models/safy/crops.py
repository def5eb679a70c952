"""Built-in crops for SAFY."""

from rasterda.models.contract import Crop, Value

# fmt: off
_PUBLISHED_MAIZE: dict[str, Value] = {
    "EmGDD": 80, "MxGDD": 1660, "MxDay": 175, "Ptfn_Tmin": 10, "Ptfn_Topt": 30, "Ptfn_Tmax": 40,
    "Pgro_Lue": 3.2, "Pgro_Ms0": 2.5, "Pgro_Sla": 0.02, "Pgro_P2G": 0.0065,
    "Pfen_PrtA": 0.279, "Pfen_PrtB": 0.0022, "Pfen_SenA": 1100, "Pfen_SenB": 5463,
    "Kc": 1.2, "Rnff": 0.2,
}

_PUBLISHED_WHEAT = _PUBLISHED_MAIZE | {
    "EmGDD": 120, "MxGDD": 2200, "MxDay": 365, "Ptfn_Tmin": 0, "Ptfn_Topt": 20, "Ptfn_Tmax": 37,
    "Pgro_Lue": 2.0, "Pgro_Ms0": 4.5, "Pgro_Sla": 0.022, "Pgro_P2G": 0.0052,
    "Pfen_PrtA": 0.1573, "Pfen_PrtB": 0.00196, "Pfen_SenA": 1008, "Pfen_SenB": 6875,
    "Kc": 1.15,
}

# Leaves grow for 1000 degree days, and grain fills for 850 more: 50 standard days.
# Tillers and low leaves start to die long before that.
_SPRING_WHEAT = _PUBLISHED_WHEAT | {
    "MxGDD": 1850, "standard_day": 17, "Ptfn_Topt": 18,
    "Pgro_Lue": 2.5, "Pgro_Kex": 0.55, "Pgro_Sla": 0.025, "Pgro_P2G": 0.01,
    "Pfen_PrtA": 0.35, "Pfen_PrtB": 0.00105, "Pfen_SenA": 450, "Pfen_SenB": 20000,
    "Kc": 1.1, "Rnff": 0, "MxRDP": 140,
}
_WINTER_WHEAT = _SPRING_WHEAT | {"vegetative_scale": 1.5}

# Leaves grow for 800 degree days, and grain fills for 800 more: 57 standard days.
_MAIZE = _PUBLISHED_MAIZE | {
    "MxGDD": 1600, "MxDay": 240, "standard_day": 14, "Ptfn_Tmin": 6, "Ptfn_Topt": 23, "Ptfn_Tmax": 38,
    "Pgro_Lue": 3.5, "Pgro_Ms0": 1.2, "Pgro_Sla": 0.018, "Pgro_P2G": 0.0107,
    "Pfen_PrtA": 0.35, "Pfen_PrtB": 0.00131, "Pfen_SenA": 1000, "Pfen_SenB": 12500,
    "Kc": 1.1, "Rnff": 0, "MxRDP": 140,
    "critical_nitrogen": 36, "nitrogen_on_leaves": 0.5, "nitrogen_on_growth": 0.7,
}
# fmt: on

_OURS = "with the light-use efficiency, leaf share and harvest index of a modern crop"
CROPS = {
    "winter_wheat": Crop("winter_wheat", _WINTER_WHEAT, f"published_wheat {_OURS}"),
    "spring_wheat": Crop("spring_wheat", _SPRING_WHEAT, f"published_wheat {_OURS}"),
    "maize": Crop("maize", _MAIZE, f"published_maize {_OURS}"),
    "published_wheat": Crop("spring_wheat", _PUBLISHED_WHEAT, "the wheat of Claverie's SAFY; yields little"),
    "published_maize": Crop("maize", _PUBLISHED_MAIZE, "Silvestro et al. (2021), Tables 6 and 8"),
}
