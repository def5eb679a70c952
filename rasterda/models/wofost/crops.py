"""Built-in crops for WOFOST."""

from rasterda.models.contract import Crop, Value

# fmt: off
_DEATH = (0, 0, 1.5, 0, 1.51, 0.02, 2, 0.02)

_WINTER_WHEAT: dict[str, Value] = {
    "TBASEM": 0, "TEFFMX": 30, "TSUMEM": 120, "TSUM1": 853, "TSUM2": 975, "DTSMTB": (0, 0, 30, 30),
    "IDSL": 2, "DLO": 16.3, "DLC": 8,
    "TDWI": 50, "RGRLAI": 0.0082, "SLATB": (0, 0.00212), "SPA": 0, "SSATB": (0, 0),
    "SPAN": 31.3, "TBASE": 0, "PERDL": 0.03, "KDIFTB": (0, 0.6), "EFFTB": (0, 0.45),
    "AMAXTB": (0, 35.83, 1.3, 35.83, 2, 4.48),
    "TMPFTB": (0, 0.01, 10, 0.6, 15, 1, 25, 1, 35, 0), "TMNFTB": (0, 0, 3, 1),
    "CVL": 0.685, "CVO": 0.709, "CVR": 0.694, "CVS": 0.662,
    "Q10": 2, "RML": 0.03, "RMO": 0.01, "RMR": 0.015, "RMS": 0.015, "RFSETB": (0, 1),
    "FRTB": (0.1, 0.5, 0.2, 0.4, 0.35, 0.22, 0.4, 0.17, 0.5, 0.13, 0.7, 0.07, 0.9, 0.03, 1.2, 0),
    "FLTB": (0.1, 0.65, 0.25, 0.7, 0.5, 0.5, 0.646, 0.3, 0.95, 0),
    "FSTB": (0.1, 0.35, 0.25, 0.3, 0.5, 0.5, 0.646, 0.7, 0.95, 1, 1, 0),
    "FOTB": (0.95, 0, 1, 1),
    "RDRRTB": _DEATH, "RDRSTB": _DEATH,
    "RDI": 10, "RRI": 1.2, "RDMCR": 125, "CFET": 1, "DEPNR": 4.5,
}

_NO_DAY_LENGTH: dict[str, Value] = {"IDSL": 0, "DLO": -99, "DLC": -99}

_SPRING_WHEAT: dict[str, Value] = _WINTER_WHEAT | _NO_DAY_LENGTH | {"TSUM1": 1050, "TSUM2": 1000}

_BARLEY: dict[str, Value] = _WINTER_WHEAT | _NO_DAY_LENGTH | {
    "TSUMEM": 110, "TSUM1": 800, "TSUM2": 750, "DTSMTB": (0, 0, 35, 35),
    "TDWI": 60, "RGRLAI": 0.0075, "SLATB": (0, 0.002, 0.3, 0.0035, 0.9, 0.0025, 1.45, 0.0022),
    "SPAN": 25, "KDIFTB": (0, 0.44), "EFFTB": (0, 0.4), "AMAXTB": (1.2, 35, 2, 5),
    "TMPFTB": (0, 0, 10, 1, 30, 1, 35, 0),
    "CVL": 0.72, "CVO": 0.74, "CVR": 0.72, "CVS": 0.69, "RMR": 0.01,
    "FRTB": (0, 0.6, 0.4, 0.55, 1, 0),
    "FLTB": (0.33, 1, 0.8, 0.4, 1, 0.1, 1.01, 0),
    "FSTB": (0.33, 0, 0.8, 0.6, 1, 0.9, 1.01, 0.15, 2, 0),
    "FOTB": (1, 0, 1.01, 0.85, 2, 1),
    "RRI": 2,
}

_MAIZE: dict[str, Value] = _WINTER_WHEAT | _NO_DAY_LENGTH | {
    "TBASEM": 4, "TSUMEM": 110, "TSUM1": 695, "TSUM2": 800, "DTSMTB": (6, 0, 30, 24),
    "RGRLAI": 0.0294, "SLATB": (0, 0.0026, 0.78, 0.0012), "SPAN": 33, "TBASE": 10,
    "AMAXTB": (1.25, 70, 1.5, 63, 1.75, 49, 2, 21),
    "TMPFTB": (0, 0.01, 9, 0.05, 16, 0.8, 18, 0.94, 20, 1, 30, 1, 36, 0.95, 42, 0.56),
    "TMNFTB": (5, 0, 8, 1),
    "CVL": 0.68, "CVO": 0.671, "CVR": 0.69, "CVS": 0.658, "RFSETB": (1.5, 1, 1.75, 0.75, 2, 0.25),
    "FRTB": (0, 0.4, 0.3, 0.31, 0.7, 0.15, 0.8, 0.1, 0.9, 0.06, 1, 0),
    "FLTB": (0.33, 0.62, 0.88, 0.15, 0.95, 0.15, 1.1, 0.1, 1.2, 0),
    "FSTB": (0.33, 0.38, 0.88, 0.85, 0.95, 0.85, 1.1, 0.4, 1.2, 0),
    "FOTB": (0.95, 0, 1.1, 0.5, 1.2, 1),
    "RRI": 2.2, "RDMCR": 100,
    # Short of nitrogen, maize keeps its leaf area and loses photosynthesis; wheat does the reverse.
    "critical_nitrogen": 36, "nitrogen_on_leaves": 0.5, "nitrogen_on_assimilation": 0.7,
}

_HENGSHUI: dict[str, Value] = _WINTER_WHEAT | _NO_DAY_LENGTH | {
    "TSUM1": 1400, "TSUM2": 800, "DTSMTB": (0, 0, 45, 45), "TDWI": 210, "RGRLAI": 0.015,
    "SLATB": (0, 0.0015, 0.35, 0.00212, 0.5, 0.00245, 2, 0.0012), "SPAN": 48.03, "TBASE": 1,
    "AMAXTB": (0, 35.83, 1, 38.83, 1.3, 38.83, 2, 4.48), "CVL": 0.706, "CVO": 0.81, "CVS": 0.76,
    "RDRRTB": (1.5, 0, 1.5001, 0.02), "RDRSTB": (1.5, 0, 1.5001, 0.02),
}
# fmt: on

CROPS = {
    "winter_wheat": Crop("winter_wheat", _WINTER_WHEAT, "WOFOST 7.2 crop files, Winter_wheat_102"),
    "spring_wheat": Crop(
        "spring_wheat",
        _SPRING_WHEAT,
        "Winter_wheat_102 without cold or day length; thermal sums of LINTUL5 wheat",
    ),
    "maize": Crop("maize", _MAIZE, "WOFOST 7.2 crop files, Grain_maize_201"),
    "barley": Crop("barley", _BARLEY, "WOFOST 7.2 crop files, Spring_barley_301"),
    "hengshui_wheat": Crop(
        "winter_wheat", _HENGSHUI, "Xu et al. (2019), Table 2, after calibration; the rest as winter_wheat"
    ),
}
