"""LINTUL5's parameters, under their usual names. Lower-case names and `_scale` factors are rasterda's own."""

from math import nan

from rasterda.models.contract import AVAILABLE_WATER_SCALE, INITIAL_WATER, SOWING_SHIFT
from rasterda.models.contract import Parameter as P
from rasterda.models.soil.supply import SUPPLY

_FILES = "LINTUL5 crop files"
_WOFOST = "WOFOST 7.2 crop files"
_SOIL = "the soil profile"
_SLIM = "SIMPLACE's description of SLIM"
_COLD = (-4, 0, 3, 1, 10, 1, 17, 0)
_STOMATA = (40, 1.05, 360, 1, 720, 0.95, 1000, 0.92)

PHENOLOGY = (
    P("TBASEM", "degC", "base temperature for emergence", -10, 20),
    P("TEFFMX", "degC", "highest effective temperature for emergence", 20, 50),
    P("TSUMEM", "degC d", "thermal sum from sowing to emergence; 0: it emerges on the sowing date", 0, 1000),
    P("TSUM1", "degC d", "thermal sum from emergence to anthesis", 50, 4000),
    P("TSUM2", "degC d", "thermal sum from anthesis to maturity", 50, 4000),
    P("DTSMTB", "degC", "daily thermal time, by mean temperature", 0, 60, table=True),
    P("IDSL", "1", "development follows heat (0), also day length (1), also cold (2)", 0, 2, fixed=True),
    P("PHOTTB", "1", "factor on development before anthesis, by day length", 0, 1, (0, 1), _FILES, True),
    P("VERNBASE", "d", "vernalisation days below which there is no development", 0, 100, 9.0, _WOFOST),
    P("VERNSAT", "d", "vernalisation days that saturate", 0, 150, 44.0, _WOFOST),
    P("VERNRTB", "1", "vernalisation rate, by mean temperature", 0, 2, _COLD, _WOFOST, True),
    P("DVSI", "1", "stage at emergence", 0, 0.9, 0.0, _FILES),
    SOWING_SHIFT,
)

GROWTH = (
    P("TDWI", "kg ha-1", "dry mass at emergence", 0.01, 2000),
    P("RGRLAI", "degC-1 d-1", "relative growth of the young crop's LAI", 0, 0.2),
    P("TBASE", "degC", "base temperature for that growth", -10, 25),
    P("SLATB", "ha kg-1", "specific leaf area, by stage", 1e-4, 0.01, table=True),
    P("KDIFTB", "1", "extinction of light, by stage", 0.05, 2, (0, 0.6), _FILES, True),
    P("RUETB", "g MJ-1", "growth from intercepted PAR, roots included, by stage", 0, 10, table=True),
    P("TMPFTB", "1", "factor on growth, by daytime temperature", 0, 2, table=True),
    P("TMNFTB", "1", "factor on growth, by minimum temperature", 0, 2, table=True),
    P("COTB", "1", "factor on growth, by CO2", 0, 3, table=True),
    P("CO2", "ppm", "carbon dioxide in the air", 150, 2000, 370.0, "LINTUL5's test runs", fixed=True),
    P("FRTB", "1", "share of growth to roots, by stage", 0, 1, table=True),
    P("FLTB", "1", "share of shoot growth to leaves, by stage", 0, 1, table=True),
    P("FSTB", "1", "share of shoot growth to stems, by stage", 0, 1, table=True),
    P("FOTB", "1", "share of shoot growth to grain, by stage", 0, 1, table=True),
    P(
        "FRTDM",
        "1",
        "share of the shoot at anthesis that moves to the grain",
        0,
        0.5,
        0.0,
        "LINTUL5 has none",
    ),
    P("growth_limit", "1", "factor on growth, for disease and pests", 0.05, 2, 1.0),
)

DEATH = (
    P("DVSDLT", "1", "stage from which leaves die of age", 0, 2, 1.0, _FILES),
    P("RDRLTB", "d-1", "death rate of old leaves, by mean temperature", 0, 0.5, table=True),
    P("LAICR", "m2 m-2", "LAI above which leaves die of shade", 1, 15, 4.0, _FILES),
    P("RDRSHM", "d-1", "death rate of leaves at twice LAICR", 0, 0.2, 0.03, _FILES),
    P("RDRL", "d-1", "highest death rate of leaves from drought", 0, 0.5, 0.05, _FILES),
    P("DVSDR", "1", "stage from which stems and roots die", 0, 2, 1.0, _FILES),
    P("RDRRTB", "d-1", "death rate of roots, by stage", 0, 0.5, table=True),
    P("RDRSTB", "d-1", "death rate of stems, by stage", 0, 0.5, table=True),
)

NITROGEN = (
    *SUPPLY,
    P(
        "NLUE",
        "1",
        "loss of light-use efficiency with the square of nitrogen shortage",
        0,
        5,
        1.5,
        "rasterda's choice",
    ),
    P("NPART", "1", "loss of the leaves' share of growth with nitrogen shortage", 0, 5, 1.0, _FILES),
    P("NSLA", "1", "loss of specific leaf area with nitrogen shortage", 0, 5, 0.5, _FILES),
)

WATER = (
    P("layered_soil", "1", "1: SLIM-like layers and roots; 0: LINTUL5's two zones", 0, 1, 0.0, fixed=True),
    P("RDI", "cm", "rooting depth at emergence", 5, 100, 10.0, _FILES),
    P("RDMCR", "cm", "greatest rooting depth of the crop", 10, 400),
    P("RDMSOL", "cm", "rootable depth of the soil", 10, 1000, nan, "200 with layers, else the profile's"),
    P("CFET", "1", "factor on potential transpiration", 0.1, 2, 1.0, _FILES),
    P("FPENMTB", "1", "factor on potential transpiration, by CO2", 0, 2, _STOMATA, "LINTUL5", True),
    P("CFEV", "1", "factor on the evaporation of drying soil", 0, 4, 2.0, "LINTUL5's test runs"),
    P("RUNFR", "1", "share of rain that runs off", 0, 1, 0.0, "LINTUL5's test runs"),
    P("KSUB", "cm d-1", "highest percolation", 0, 1000, 10.0, "PCSE test cases"),
    INITIAL_WATER,
    AVAILABLE_WATER_SCALE,
)

TWO_ZONES = (
    P("RRI", "cm d-1", "two zones: deepening of roots", 0, 10, 1.2, _FILES),
    P("DEPNR", "1", "two zones: crop group for drought tolerance", 1, 5, 4.5, _FILES),
    P("IAIRDU", "1", "two zones, 1: roots have air ducts", 0, 1, 0.0, _FILES, fixed=True),
    P("IRRI", "1", "two zones, 1: irrigate whenever drought is near", 0, 1, 0.0, fixed=True),
    P("SMDRY", "m3 m-3", "two zones: water content of air-dry soil", 0, 0.9, nan, "a third of SMW"),
    P("SMW", "m3 m-3", "two zones: water content at wilting point", 0, 0.9, nan, _SOIL),
    P("SMFC", "m3 m-3", "two zones: water content at field capacity", 0.01, 0.95, nan, _SOIL),
    P("SM0", "m3 m-3", "two zones: water content at saturation", 0.01, 1, nan, _SOIL),
    P("CRAIRC", "m3 m-3", "two zones: air content below which roots suffer", 0.001, 0.5, nan, "at most 0.07"),
)

LAYERS = (
    P("ALFA", "d-1", "layers: share of the mobile water that moves down", 0.01, 1, 0.7, "rasterda's choice"),
    P("RTFAC", "cm degC-1 d-1", "layers: deepening of roots with soil temperature", 0, 1, 0.12, _SLIM),
    P("RTMAX", "cm d-1", "layers: fastest deepening of roots", 0, 10, 3.3, _SLIM),
    P("seminal_roots", "m-2", "layers: number of seminal roots", 10, 5000, 1000.0, _SLIM),
    P("seminal_mass", "g m-1", "layers: mass of a seminal root", 0.001, 1, 0.015, _SLIM),
    P("lateral_mass", "g m-1", "layers: mass of a lateral root", 0.0005, 0.1, 0.0035, _SLIM),
    P("extractable", "d-1", "layers: share of available water that dense roots take", 0.01, 1, 0.25, _SLIM),
    P("root_reach", "cm2", "layers: soil that a cm of root drains", 0.01, 10, 0.25, "rasterda's choice"),
)

SCALES = tuple(
    P(f"{table}_scale", "1", f"factor on {table}", 0.1, 5, 1.0)
    for table in ("SLATB", "RUETB", "KDIFTB", "RDRLTB")
)

PARAMETERS = (*PHENOLOGY, *GROWTH, *DEATH, *NITROGEN, *WATER, *TWO_ZONES, *LAYERS, *SCALES)
