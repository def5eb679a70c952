"""The parameters of the crop and of its soil. Stages are the model's own, from 1 (sowing) to 9 (maturity)."""

from math import nan

from rasterda.models.contract import AVAILABLE_WATER_SCALE, INITIAL_WATER, SOWING_SHIFT
from rasterda.models.contract import Parameter as P
from rasterda.models.soil.supply import UNRECORDED_WATER

_WHEAT = "APSIM-Wheat 7.5 (Zheng et al. 2014)"
_MODULES = "APSIM's SoilWat and SoilN (Probert et al. 1998)"
_RUNS = "the set-up of Zhang et al. (2022)"
_SOIL = "the soil profile"


def _table(name: str, unit: str, meaning: str, high: float, knots: dict, source: str = _WHEAT) -> P:
    flat = tuple(number for knot in knots.items() for number in knot)
    return P(name, unit, meaning, 0, high, flat, source, table=True)


def _nitrogen(organ: str, level: str, *shares: float) -> P:
    meaning = f"{level} nitrogen concentration of the {organ}, by stage"
    return _table(f"{organ}_n_{level}", "g g-1", meaning, 0.1, dict(zip((4, 5, 6, 8, 10), shares)))


PHENOLOGY = (
    SOWING_SHIFT,
    P("sowing_depth", "mm", "depth of the seed", 0, 150, 30.0, _RUNS),
    P("vern_sens", "1", "sensitivity to vernalisation", 0, 6),
    P("unvernalised_pace", "1", "share of its pace that a crop keeps without any cold", 0, 1, 0.0),
    P("photop_sens", "1", "sensitivity to day length", 0, 6),
    P("tt_juvenile", "degC d", "slowed thermal sum to floral initiation (stage 4)", 20, 2500, 400.0, _WHEAT),
    P("tt_floral", "degC d", "thermal sum from there to flowering (stage 5)", 50, 1500, 555.0, _WHEAT),
    P("tt_flowering", "degC d", "thermal sum from there to grain filling (stage 6)", 20, 400, 120.0, _WHEAT),
    P("tt_filling", "degC d", "thermal sum of grain filling (stage 7)", 50, 1500, 545.0, _WHEAT),
    P("tt_ripening", "degC d", "thermal sum from there to maturity (stage 8)", 1, 300, 35.0, _WHEAT),
)

CANOPY = (
    P("plants", "m-2", "plant density", 10, 1000),
    P("phyllochron", "degC d", "thermal sum between nodes", 40, 200, 95.0, _WHEAT),
    _table("leaves_per_node", "1", "leaves of all tillers, by node", 20, {2.5: 1, 6: 6}),
    _table("leaf_size", "mm2", "area of a leaf, by node", 2e4, {1: 1400, 5: 3700, 8: 4800, 10: 5600}),
    _table("sla_max", "m2 g-1", "highest specific area of new leaves, by LAI", 0.1, {0: 0.027, 5: 0.022}),
    P("sla_min", "m2 g-1", "lowest specific area of new leaves", 0.002, 0.05, 0.018, _WHEAT),
    P("sla_scale", "1", "factor on sla_max and sla_min", 0.2, 3, 1.0),
    P("leaf_death", "degC-1 d-1", "share of all leaves that dies of age", 0, 0.005, 0.035 / 60, _WHEAT),
    P("drought_death", "d-1", "share of the leaf area that dies without any water", 0, 1, 0.1, _WHEAT),
    P(
        "frost_death",
        "d-1 degC-1",
        "share of the leaf area that dies per degree below -5",
        0,
        0.1,
        0.0,
        _WHEAT,
    ),
    P("shading_lai", "m2 m-2", "LAI above which shaded leaves die", 1, 20, 7.0, _WHEAT),
    P("extinction", "1", "extinction of light by green leaves", 0.1, 1.5, 0.5, _WHEAT),
    P("dead_extinction", "1", "extinction of light by dead leaves", 0.05, 1.5, 0.3, _WHEAT),
    P("stomatal_conductance", "m s-1", "highest conductance of a leaf", 0.001, 0.05, 0.01, _RUNS),
)

GROWTH = (
    P("rue", "g MJ-1", "shoot growth per intercepted global radiation", 0.1, 3, 1.24, _WHEAT),
    _table("growth_by_temperature", "1", "factor on rue, by mean temperature", 1, {0: 0, 10: 1, 25: 1, 35: 0}),
    _table("root_ratio", "1", "root over shoot growth, by stage", 3,
           {4: 1, 4.9: 0.3, 5.4: 0.3, 6: 0.08, 6.9: 0.01, 7: 0}),
    _table("leaf_share", "1", "of the growth that ears leave, by stage", 1, {4.9: 0.6, 5: 0.42, 5.4: 0}),
    _table("spike_share", "1", "of growth, then of the grain's demand, by stage", 1,
           {5: 0, 5.4: 0.33, 6.9: 0.33, 7: 0}),
    _table("structural_share", "1", "of stem growth that cannot move to the grain", 1, {5.6: 0.7, 6.01: 0}),
    P("grains_per_stem", "g-1", "grains per mass of stem at flowering", 5, 80, 25.0, _WHEAT),
    P("grain_growth_rate", "g d-1", "potential growth of a grain in stage 6", 0, 0.01, 0.001, _WHEAT),
    P("grain_filling_rate", "g d-1", "potential growth of a grain in stage 7", 0, 0.01, 0.002, _WHEAT),
    P("grain_size", "g", "highest mass of a grain", 0.01, 0.1, 0.041, _WHEAT),
    P("root_rate", "mm d-1", "fastest descent of roots", 1, 100, 30.0, _WHEAT),
    P("max_root_depth", "mm", "depth at which roots stop, if the soil is deeper", 100, 5000, 2000.0, _RUNS),
)  # fmt: skip

PLANT_NITROGEN = (
    _nitrogen("leaf", "minimum", 0.025, 0.021, 0.01, 0.005, 0.0025),
    _nitrogen("leaf", "critical", 0.063, 0.042, 0.015, 0.008, 0.0035),
    _nitrogen("stem", "minimum", 0.025, 0.004, 0.003, 0.003, 0.0025),
    _nitrogen("stem", "critical", 0.05, 0.02, 0.01, 0.005, 0.0035),
    P("grain_n_rate", "g d-1", "potential nitrogen gain of a grain", 1e-6, 5e-4, 5.5e-5, _WHEAT),
    P("n_catch_up", "d-1", "share of an organ's nitrogen deficit that it asks for", 0, 1, 1e-4, _WHEAT),
    P("nitrate_uptake", "ppm-1 d-1", "share of a layer's nitrate that roots can take", 0, 1, 0.02, _WHEAT),
    P("max_n_uptake", "g m-2 d-1", "highest uptake of nitrogen", 0.01, 5, 0.6, _WHEAT),
)

WATER = (
    INITIAL_WATER,
    AVAILABLE_WATER_SCALE,
    P("wilting_point_shift", "m3 m-3", "added to the wilting point of every layer", -0.2, 0.2, 0.0),
    UNRECORDED_WATER,
    P("warm_up", "d", "days for which the bare soil runs before sowing", 0, 365, 0.0, fixed=True),
    P("curve_number", "1", "runoff curve number of bare soil", 30, 98, 73.0, _MODULES),
    P("swcon", "d-1", "share of the water above field capacity that drains", 0.01, 1, 0.3, _RUNS),
    P("conductivity", "mm d-1", "fastest drainage from a layer", 0.01, 1e5, nan, _SOIL),
    P("soil_albedo", "1", "albedo of bare soil", 0, 0.6, 0.12, _RUNS),
    P("first_stage", "mm", "evaporation before the soil limits it (U)", 0.1, 20, 6.0, _MODULES),
    P("cona", "mm d-0.5", "evaporation after that, per square root of time", 0.5, 10, 3.5, _MODULES),
    P("diffusivity", "mm2 d-1", "diffusivity of water at the wilting point", 0, 500, 40.0, _MODULES),
    P("diffusivity_slope", "1", "rise of its logarithm with water content", 0, 50, 16.0, _MODULES),
    _table("kl", "d-1", "share of available water that roots can take, by depth in cm", 1,
           {45: 0.06, 75: 0.04, 105: 0.04, 135: 0.02, 165: 0.01}, _RUNS),
    P("kl_scale", "1", "factor on kl", 0.1, 5, 1.0),
    _table("unreachable_water", "1", "share of available water that roots leave, by depth in cm", 0.99,
           {0: 0}, "none"),
    _table("air_dry", "1", "air-dry over wilting water content, by depth in cm", 1,
           {7.5: 0.5, 22.5: 0.8, 45: 1}, "APSIM's example soil"),
)  # fmt: skip

SOIL_NITROGEN = (
    P("fertiliser", "kg ha-1", "nitrogen given in four dressings where there is no record", 0, 1000),
    P("initial_nitrate", "kg ha-1", "nitrate nitrogen of the profile at the start", 0, 2000, nan, _SOIL),
    P("deposition", "kg ha-1 a-1", "nitrogen from the air", 0, 200, 0.0),
    P("soil_cn", "1", "C:N ratio of humus", 5, 40, 12.0, _RUNS),
    P("humus_decay", "d-1", "fastest decay of active humus", 0, 0.005, 0.00015, _MODULES),
    _table("inert_share", "1", "of organic carbon that never decays, by depth in cm", 1,
           {7.5: 0.4, 22.5: 0.6, 45: 0.8, 75: 1}, _RUNS),
    _table("microbial_share", "1", "microbes over active humus, by depth in cm", 1,
           {7.5: 0.04, 22.5: 0.02, 75: 0.02, 105: 0.01}, _RUNS),
    P("old_roots", "kg ha-1", "dry mass of the last crop's roots", 0, 2e4, 1000.0, _RUNS),
    P("old_roots_cn", "1", "their C:N ratio", 5, 200, 40.0, _RUNS),
    P("residue", "kg ha-1", "dry mass of straw on the surface at the start", 0, 3e4, 500.0, _RUNS),
    P("residue_cn", "1", "its C:N ratio", 5, 300, 100.0, _RUNS),
)  # fmt: skip

PARAMETERS = PHENOLOGY + CANOPY + GROWTH + PLANT_NITROGEN + WATER + SOIL_NITROGEN
