"""JULES-crop's parameters, under the names of its namelists. Temperatures are in °C, not K.

Upper-case names belong to WOFOST's water balance.
"""

from rasterda.models.contract import SOWING_SHIFT
from rasterda.models.contract import Parameter as P
from rasterda.models.soil.supply import SUPPLY
from rasterda.models.soil.zone_batch import WATER as WOFOST_WATER

_MEAD = "namelists of Pinnington et al. (2020)"

DEVELOPMENT = (
    P("t_bse", "degC", "base temperature of development", -10, 20, fixed=True),
    P("t_opt", "degC", "temperature of the fastest development", 5, 40, fixed=True),
    P("t_max", "degC", "temperature above which development stops", 10, 60, fixed=True),
    P("tt_emr", "degC d", "thermal sum from sowing to emergence", 10, 1000),
    P("tt_veg", "degC d", "thermal sum from emergence to anthesis", 100, 4000),
    P("tt_rep", "degC d", "thermal sum from anthesis to maturity", 100, 4000),
    P("crit_pp", "h", "day length at which development is no longer slowed", 0, 24, 24.0, _MEAD),
    P("pp_sens", "h-1", "slowing by longer days or, if negative, by shorter days", -1, 1, 0.0, _MEAD),
    P("t_mort", "degC", "soil temperature that ends the crop after anthesis", -50, 20, 0.0, _MEAD),
    P("harvest_lai", "m2 m-2", "leaf area index at which the crop is harvested at once", 5, 1000),
    SOWING_SHIFT,
)

CARBON = (
    P("initial_carbon", "kg m-2", "carbon of the seedlings", 1e-5, 0.05),
    P("initial_c_dvi", "1", "stage at which the seedlings start to grow", 0, 0.5),
    P("alpha1", "1", "logarithm of the roots' weight in partitioning, at emergence", 0, 40),
    P("alpha2", "1", "logarithm of the stems' weight in partitioning, at emergence", 0, 40),
    P("alpha3", "1", "logarithm of the leaves' weight in partitioning, at emergence", 0, 40),
    P("beta1", "1", "change of alpha1 with the stage", -40, 0),
    P("beta2", "1", "change of alpha2 with the stage", -40, 0),
    P("beta3", "1", "change of alpha3 with the stage", -40, 0),
    P("remob", "1", "share of the stems' carbon that is kept as a reserve", 0, 0.9),
    P("sen_dvi", "1", "stage at which leaves start to die", 0, 2),
    P("mu", "d-1", "rate of senescence, one stage after it starts", 0, 1),
    P("nu", "1", "exponent of senescence on the stage", 0, 20),
    P("gamma", "m2 kg-1", "specific leaf area at stage 0.94", 1, 40),
    P("delta", "1", "exponent of specific leaf area on the stage", -2, 0),
    P("allo1", "m", "height with 1 kg/m² of stems", 0.1, 10),
    P("allo2", "1", "exponent of height on the stems' mass", 0.2, 1),
    P("cfrac", "kg kg-1", "carbon in dry matter", 0.3, 0.6),
    P("yield_frac", "1", "share of the harvest pool that is grain", 0.1, 1),
)

CANOPY = (
    P(
        "steps",
        "d-1",
        "solutions of the canopy a day: 1 to 12, or 24 or 48 by the clock",
        1,
        48,
        3.0,
        fixed=True,
    ),
    P("c3", "1", "1: C3 photosynthesis, 0: C4", 0, 1, fixed=True),
    P("co2", "ppm", "carbon dioxide in the air", 150, 2000, 400.0, "the air of about 2015", fixed=True),
    P("alpha", "mol mol-1", "quantum efficiency of photosynthesis", 0, 1),
    P("neff", "mol m-2 s-1", "highest carboxylation for each kg of leaf N per kg of C", 5e-5, 3e-3),
    P("nl0", "kg kg-1", "nitrogen per carbon in the top leaves", 0.005, 0.2),
    P("knl", "1", "decline of leaf nitrogen with the leaf area above", 0, 1),
    P("fd", "1", "dark respiration as a share of the highest carboxylation", 1e-4, 0.1),
    P("q10_leaf", "1", "rise of carboxylation for 10 degrees", 1, 4, fixed=True),
    P("tlow", "degC", "temperature at which cold halves carboxylation", -15, 25, fixed=True),
    P("tupp", "degC", "temperature at which heat halves carboxylation", 20, 60, fixed=True),
    P("f0", "1", "CO2 in the leaf over that in saturated air", 0.1, 0.99, fixed=True),
    P("dqcrit", "kg kg-1", "humidity deficit that shuts the stomata", 0.01, 0.5, fixed=True),
    P("can_struct_a", "1", "clumping of leaves; 1 is none", 0.1, 1),
    P("omega", "1", "scattering of PAR by leaves", 0.05, 0.4, fixed=True),
    P("alpar", "1", "reflection of PAR by leaves", 0.02, 0.3, 0.1, _MEAD, fixed=True),
    P("albsoil", "1", "albedo of the soil", 0, 0.6, 0.133, _MEAD, fixed=True),
    P("nr_nl", "1", "nitrogen content of roots over that of leaves", 0, 2),
    P("ns_nl", "1", "nitrogen content of stems over that of leaves", 0, 2),
    P("r_grow", "1", "share of assimilates respired in growth", 0, 0.7, 0.25, _MEAD),
)

# What holds back a real field, but not JULES. With their default values these have no effect.
LIMITS = (
    P("growth_limit", "1", "factor on the leaves' gas exchange, for disease and cultivar", 0.05, 2, 1.0),
    P("nitrogen_on_leaves", "1", "loss of the leaves' weight for each unit of nitrogen shortage", 0, 2, 1.0),
    P("nitrogen_on_assimilation", "1", "loss of gas exchange for each unit of nitrogen shortage", 0, 1, 0.5),
    *SUPPLY,
)

_WOFOST_STRESS = ("DEPNR", "IAIRDU", "IOX")  # JULES has its own soil moisture factor
WATER = (
    P("fsmc_p0", "1", "share of the available water that is used without stress", 0, 0.95),
    *(parameter for parameter in WOFOST_WATER if parameter.name not in _WOFOST_STRESS),
)

PARAMETERS = (*DEVELOPMENT, *CARBON, *CANOPY, *LIMITS, *WATER)
