"""SAFY's parameters, under the names of Silvestro et al. (2021). Lower-case names are rasterda's own."""

from math import nan

from rasterda.models.contract import AVAILABLE_WATER_SCALE, INITIAL_WATER, SOWING_SHIFT
from rasterda.models.contract import Parameter as P
from rasterda.models.soil.supply import SUPPLY

_PAPER = "Silvestro et al. (2021), Tables 6 and 8"
_OURS = "rasterda's choice"

CALENDAR = (
    SOWING_SHIFT,
    P("auto_planting", "1", "1: from the sowing date on, wait for the planting rule", 0, 1, 0.0, fixed=True),
    P("ErlPlant_doy", "d", "planting rule: earliest day of the year", 1, 365, 91.0, _PAPER, fixed=True),
    P("RunWin", "d", "planting rule: length of the running means", 1, 60, 18.0, _PAPER, fixed=True),
    P("RunAvg", "degC", "planting rule: least running mean temperature", -10, 30, 12.0, _PAPER, fixed=True),
    P("RunMin", "degC", "planting rule: least running minimum temperature", -20, 30, 8.0, _PAPER, fixed=True),
    P("EmGDD", "degC d", "thermal sum from sowing to emergence", 0, 1000),
    P("MxGDD", "degC d", "thermal sum from emergence to maturity", 200, 10000),
    P("MxDay", "d", "most days from emergence to maturity", 30, 1000),
    P("vegetative_scale", "1", "factor on the thermal time that leaf growth takes", 0.2, 6, 1.0),
    P("filling_scale", "1", "factor on the thermal time that follows leaf growth", 0.2, 6, 1.0),
    P(
        "standard_day",
        "degC d",
        "senescence and filling go by days of this thermal sum; 0: real days",
        0,
        40,
        0.0,
    ),
)

GROWTH = (
    P("Ptfn_Tmin", "degC", "lowest temperature for growth, and base of thermal sums", -5, 15),
    P("Ptfn_Topt", "degC", "best temperature for growth", 10, 35),
    P("Ptfn_Tmax", "degC", "highest temperature for growth", 25, 55),
    P("Ptfn_TpSn", "1", "exponent of the temperature response", 0.5, 6, 2.0, "SAFY's wheat set"),
    P("Pgro_R2P", "1", "share of PAR in global radiation", 0.3, 0.7, 0.47, _PAPER),
    P("Pgro_Kex", "1", "extinction of light", 0.1, 1.5, 0.5, _PAPER),
    P("Pgro_Lue", "g MJ-1", "shoot growth from intercepted PAR", 0.2, 8),
    P("Pgro_Ms0", "g m-2", "shoot mass at emergence", 0.05, 100),
    P("Pgro_Sla", "m2 g-1", "specific leaf area", 0.004, 0.06),
    P("Pgro_P2G", "d-1", "share of the shoot's mass that the grain gains", 0, 0.05),
    P("Pfen_PrtA", "1", "share of growth that does not go to leaves at emergence", 0.001, 0.95),
    P("Pfen_PrtB", "degC-1 d-1", "relative rise of that share", 1e-4, 0.02),
    P("Pfen_SenA", "degC d", "thermal sum at which senescence starts", 100, 5000),
    P("Pfen_SenB", "degC d2", "slowness of senescence", 500, 1e5),
    P("growth_limit", "1", "factor on growth, for disease and pests", 0.05, 2, 1.0),
)

NITROGEN = (
    *SUPPLY,
    P("nitrogen_on_leaves", "1", "loss of leaf growth for each unit of nitrogen shortage", 0, 2, 1.0, _OURS),
    P("nitrogen_on_growth", "1", "loss of growth for each unit of nitrogen shortage", 0, 1, 0.4, _OURS),
)

WATER = (
    P("Kc", "1", "crop coefficient on FAO-56 reference evapotranspiration", 0.3, 2),
    P("Rnff", "1", "share of rain that runs off", 0, 1),
    P("DrnCoeff", "cm d-1", "highest drainage out of a layer", 0, 1000, 6.99, _PAPER),
    P("RtGrtRate", "cm degC-1 d-1", "deepening of roots", 0, 1, 0.16, _PAPER),
    P("MxRDP", "cm", "greatest rooting depth of the crop", 10, 150, 120.0, _PAPER),
    P("soil_depth", "cm", "rootable depth of the soil", 10, 1000, nan, "the soil profile"),
    P("RootRatio", "cm g-1", "length of roots for their mass", 500, 50000, 9800.0, _PAPER),
    P("root_to_leaf", "1", "mass of new roots for that of new leaves", 0.05, 5, 0.8, _OURS),
    P("MxRWU", "cm3 cm-1 d-1", "highest water uptake of roots", 1e-4, 0.2, 0.035, "ten times the paper's"),
    INITIAL_WATER,
    AVAILABLE_WATER_SCALE,
)

PARAMETERS = (*CALENDAR, *GROWTH, *NITROGEN, *WATER)

# The paper lists a soil albedo, which FAO-56 evapotranspiration has no use for.
IGNORED = ("SALB",)
