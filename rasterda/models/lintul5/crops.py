"""Built-in crops for LINTUL5."""

from rasterda.models.contract import Crop, Value

# fmt: off
_DYING = (1.5, 0, 1.5001, 0.02)

_PUBLISHED_WHEAT: dict[str, Value] = {
    "TBASEM": 0, "TEFFMX": 30, "TSUMEM": 60, "TSUM1": 1050, "TSUM2": 1000, "DTSMTB": (0, 0, 30, 30),
    "IDSL": 0, "TDWI": 210, "RGRLAI": 0.00817, "TBASE": 0, "SLATB": (0, 0.00212),
    "RUETB": (1.3, 3, 2, 0.4), "TMPFTB": (0, 0, 10, 0.6, 15, 1, 30, 1, 35, 0), "TMNFTB": (0, 0, 3, 1),
    "COTB": (40, 0, 360, 1, 720, 1.35, 1000, 1.5),
    "FRTB": (0.1, 0.5, 0.2, 0.4, 0.35, 0.22, 0.4, 0.17, 0.5, 0.13, 0.7, 0.07, 0.9, 0.03, 1.2, 0),
    "FLTB": (0.1, 0.65, 0.25, 0.7, 0.5, 0.5, 0.646, 0.3, 0.95, 0),
    "FSTB": (0.1, 0.35, 0.25, 0.3, 0.5, 0.5, 0.646, 0.7, 0.95, 1, 1, 0),
    "FOTB": (0.95, 0, 1, 1),
    "RDRLTB": (-10, 0, 10, 0.02, 15, 0.03, 30, 0.05, 50, 0.09), "RDRRTB": _DYING, "RDRSTB": _DYING,
    "RDMCR": 125,
}

_PUBLISHED_MAIZE: dict[str, Value] = _PUBLISHED_WHEAT | {
    "TBASEM": 4, "TSUMEM": 110, "TSUM1": 695, "TSUM2": 860, "DTSMTB": (6, 0, 30, 24),
    "TDWI": 50, "RGRLAI": 0.0294, "TBASE": 10, "SLATB": (0, 0.0026, 0.78, 0.0012),
    "RUETB": (1.25, 4.5, 1.5, 4.1, 1.75, 3.2, 2, 1.4),
    "TMPFTB": (0, 0, 9, 0.05, 16, 0.8, 18, 0.94, 20, 1, 30, 1, 36, 0.95, 42, 0.56), "TMNFTB": (5, 0, 8, 1),
    "COTB": (40, 0, 360, 1, 720, 1.07, 1000, 1.1),
    "FRTB": (0, 0.4, 0.3, 0.31, 0.7, 0.15, 0.8, 0.1, 0.9, 0.06, 1, 0),
    "FLTB": (0.33, 0.62, 0.88, 0.15, 0.95, 0.15, 1.1, 0.1, 1.2, 0),
    "FSTB": (0.33, 0.38, 0.88, 0.85, 0.95, 0.85, 1.1, 0.4, 1.2, 0),
    "FOTB": (0.95, 0, 1.1, 0.5, 1.2, 1),
    "RDMCR": 100,
}

_TEWES_WHEAT: dict[str, Value] = _PUBLISHED_WHEAT | {"layered_soil": 1, "FRTDM": 0.15}

# The published wheat starts in January as a tillered plant, and gives all growth to the grain from anthesis
# on. These start as seedlings, keep their leaves longer, and have the lag before grain fills.
_SPRING_WHEAT: dict[str, Value] = _TEWES_WHEAT | {
    "TSUMEM": 120, "TDWI": 60, "SLATB": (0, 0.0023), "RUETB": (1.3, 2.8, 2, 0.4), "LAICR": 5, "DVSDLT": 1.2,
    "FSTB": (0.1, 0.35, 0.25, 0.3, 0.5, 0.5, 0.646, 0.7, 0.95, 1, 1, 1, 1.2, 0), "FOTB": (1, 0, 1.2, 1),
    "RDMCR": 150,
}
_WINTER_WHEAT: dict[str, Value] = _SPRING_WHEAT | {"IDSL": 2, "PHOTTB": (8, 0, 16.3, 1), "TSUM1": 850, "RGRLAI": 0.0065}

# The published maize grows too fast and sheds its leaves from silking on. Today's hybrids stay green.
_MAIZE: dict[str, Value] = _PUBLISHED_MAIZE | {
    "TSUM1": 850, "TDWI": 20, "RGRLAI": 0.022, "SLATB": (0, 0.0024, 0.78, 0.0017),
    "RUETB": (1.25, 3.3, 1.5, 3, 1.75, 2.4, 2, 1), "LAICR": 5, "DVSDLT": 1.3, "RDRLTB": (0, 0.005, 30, 0.03),
    "layered_soil": 1, "FRTDM": 0.1, "RDMCR": 150, "critical_nitrogen": 36,
}
# fmt: on

CROPS = {
    "winter_wheat": Crop(
        "winter_wheat", _WINTER_WHEAT, "tewes_wheat from a seedling, with WOFOST's cold and day length"
    ),
    "spring_wheat": Crop("spring_wheat", _SPRING_WHEAT, "tewes_wheat from a seedling"),
    "maize": Crop("maize", _MAIZE, "published_maize as a stay-green hybrid, on layered soil"),
    "published_wheat": Crop("winter_wheat", _PUBLISHED_WHEAT, "LINTUL5 wheat (2011); starts on 1 January"),
    "published_maize": Crop("maize", _PUBLISHED_MAIZE, "LINTUL5 grain maize 202 (2011)"),
    "tewes_wheat": Crop(
        "winter_wheat", _TEWES_WHEAT, "published_wheat as Tewes et al. (2020) ran it; needs prescribed stages"
    ),
}
