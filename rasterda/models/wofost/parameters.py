"""WOFOST's parameters, under their usual names. Lower-case names and `_scale` factors are rasterda's own."""

from math import nan

from rasterda.models.contract import SOWING_SHIFT
from rasterda.models.contract import Parameter as P
from rasterda.models.soil.supply import CRITICAL_NITROGEN, UNRECORDED_WATER
from rasterda.models.soil.zone_batch import WATER

_FILES = "WOFOST 7.2 crop files"
_RESPIRATION = "kg CH2O kg-1 d-1"

PHENOLOGY = (
    P("TBASEM", "degC", "base temperature for emergence", -10, 20),
    P("TEFFMX", "degC", "highest effective temperature for emergence", 10, 50),
    P("TSUMEM", "degC d", "thermal sum from sowing to emergence", 0, 1000),
    P("TSUM1", "degC d", "thermal sum from emergence to anthesis", 50, 4000),
    P("TSUM2", "degC d", "thermal sum from anthesis to maturity", 50, 4000),
    P("DTSMTB", "degC", "daily thermal time, by mean temperature", 0, 60, table=True),
    P(
        "IDSL",
        "1",
        "development follows temperature (0), also day length (1), also cold (2)",
        0,
        2,
        fixed=True,
    ),
    P("DLO", "h", "optimum day length", -99, 24),
    P("DLC", "h", "critical day length", -99, 24),
    P("VERNBASE", "d", "vernalisation days below which there is no development", 0, 100, 9.0, _FILES),
    P("VERNSAT", "d", "vernalisation days that saturate", 0, 150, 44.0, _FILES),
    P("VERNDVS", "1", "stage at which vernalisation is waived", 0, 1, 0.3, _FILES),
    P(
        "VERNRTB",
        "1",
        "vernalisation rate, by mean temperature",
        0,
        2,
        (-4, 0, 3, 1, 10, 1, 17, 0),
        _FILES,
        True,
    ),
    P("DVSI", "1", "stage of a run that starts at emergence", 0, 1, 0.0, _FILES),
    P("DVSEND", "1", "stage at maturity", 1, 3, 2.0, _FILES, fixed=True),
    SOWING_SHIFT,
    P("start_at_emergence", "1", "1: the sowing date is that of emergence", 0, 1, 0.0, fixed=True),
    P("grow_after_maturity", "1", "1: growth and death go on until the weather ends", 0, 1, 0.0, fixed=True),
)

CANOPY = (
    P("TDWI", "kg ha-1", "dry mass at emergence", 0.01, 2000),
    P("RGRLAI", "degC-1 d-1", "highest relative growth of LAI", 0, 1),
    P("SLATB", "ha kg-1", "specific leaf area, by stage", 0, 0.02, table=True),
    P("SPA", "ha kg-1", "specific pod area", 0, 0.01),
    P("SSATB", "ha kg-1", "specific stem area, by stage", 0, 0.01, table=True),
    P("SPAN", "d", "life span of leaves at 35 degC", 1, 200),
    P("TBASE", "degC", "base temperature for the ageing of leaves", -10, 25),
    P("PERDL", "d-1", "highest death rate of leaves from drought", 0, 1),
    P("KDIFTB", "1", "extinction of diffuse light, by stage", 0.05, 2, table=True),
    P("EFFTB", "kg ha-1 h-1 / (W m-2)", "light-use efficiency, by daytime temperature", 0.001, 2, table=True),
    P("AMAXTB", "kg ha-1 h-1", "highest CO2 assimilation of a leaf, by stage", 0, 200, table=True),
    P("TMPFTB", "1", "factor on AMAX, by daytime temperature", 0, 2, table=True),
    P("TMNFTB", "1", "factor on assimilation, by the week's minimum temperature", 0, 2, table=True),
)

GROWTH = (
    P("CVL", "kg kg-1", "conversion of assimilates to leaves", 0.1, 1),
    P("CVO", "kg kg-1", "conversion of assimilates to storage organs", 0.1, 1),
    P("CVR", "kg kg-1", "conversion of assimilates to roots", 0.1, 1),
    P("CVS", "kg kg-1", "conversion of assimilates to stems", 0.1, 1),
    P("Q10", "1", "rise of respiration for 10 degrees", 1, 4),
    P("RML", _RESPIRATION, "maintenance of leaves", 0, 0.2),
    P("RMO", _RESPIRATION, "maintenance of storage organs", 0, 0.2),
    P("RMR", _RESPIRATION, "maintenance of roots", 0, 0.2),
    P("RMS", _RESPIRATION, "maintenance of stems", 0, 0.2),
    P("RFSETB", "1", "factor on maintenance, by stage", 0, 2, table=True),
    P("FRTB", "1", "share of growth to roots, by stage", 0, 1, table=True),
    P("FLTB", "1", "share of shoot growth to leaves, by stage", 0, 1, table=True),
    P("FSTB", "1", "share of shoot growth to stems, by stage", 0, 1, table=True),
    P("FOTB", "1", "share of shoot growth to storage organs, by stage", 0, 1, table=True),
    P("RDRRTB", "d-1", "death rate of roots, by stage", 0, 1, table=True),
    P("RDRSTB", "d-1", "death rate of stems, by stage", 0, 1, table=True),
    P("growth_limit", "1", "factor on gross assimilation, for nutrients and disease", 0.05, 2, 1.0),
)

# Off by default, and switched on by the default prior: see limits.py.
LIMITS = (
    P(
        "nitrogen_supply",
        "kg ha-1",
        "nitrogen that the crop can take up",
        0,
        5000,
        nan,
        "the fertiliser on record",
    ),
    P("nitrogen_demand", "1", "factor on the need of nitrogen; at 0 it never limits", 0, 20, 0.0),
    CRITICAL_NITROGEN,
    P("nitrogen_on_leaves", "1", "loss of leaf growth for each unit of nitrogen shortage", 0, 2, 1.0),
    P("nitrogen_on_assimilation", "1", "loss of assimilation for each unit of nitrogen shortage", 0, 1, 0.5),
    UNRECORDED_WATER,
    P("sheath_area", "ha kg-1", "green area of stems and ears that LAI does not count", 0, 0.002, 0.0),
    P("yellowing_stage", "1", "stage from which the canopy fades", 1, 3, 3.0),
    P("stem_reserves", "1", "share of the stems that moves to the grain", 0, 1, 0.0),
    P("highest_harvest_index", "1", "most grain for each unit of shoot", 0.1, 1, 1.0),
    P("cold_tolerance", "degC", "by how much colder than in TMNFTB nights may be", -5, 15, 0.0),
    P("vernalisation_credit", "d", "cold days that the cultivar can do without", -30, 150, 0.0),
)

_SCALED = (
    "SLATB",
    "SSATB",
    "KDIFTB",
    "EFFTB",
    "AMAXTB",
    "TMPFTB",
    "RFSETB",
    "FRTB",
    "FLTB",
    "RDRRTB",
    "RDRSTB",
)
SCALES = tuple(P(f"{table}_scale", "1", f"factor on {table}", 0.1, 5, 1.0) for table in _SCALED)

PARAMETERS = (*PHENOLOGY, *CANOPY, *GROWTH, *LIMITS, *WATER, *SCALES)

# Keys of crop files for what WOFOST 7.2 does not use: it derives the first LAI from TDWI, and has no CO2.
IGNORED = ("CRPNAM", "LAIEM", "K0", "CO2", "CO2EFFTB", "CO2TRATB", "CO2AMAXTB", "REFCO2L")
