"""The built-in wheats. A prior that varies the thermal sums has them fitted to each place."""

from rasterda.models.contract import Crop

_HARTOG = {"vern_sens": 1.5, "photop_sens": 3.0, "plants": 120.0, "fertiliser": 120.0}
_MODERN = {
    "rue": 1.4,  # 2.8 g per MJ of visible light, for today's cultivars and carbon dioxide
    "grains_per_stem": 30.0,  # semi-dwarf wheat: a harvest index near 0.45
    "leaf_death": 0.0005,  # fungicides and breeding keep leaves green for longer
    "sla_scale": 0.9,  # the published values are the thinnest leaves, not the usual ones
    "frost_death": 0.003,  # a month of nights at -15 °C kills about 60 % of the leaves
    "deposition": 15.0,  # usual over farmland
    "n_catch_up": 0.05,  # a starved crop greens within weeks of a dressing
}
_WINTER = {
    "vern_sens": 4.0,
    "photop_sens": 4.0,
    "plants": 250.0,
    "fertiliser": 180.0,
    "grain_size": 0.045,
    "unvernalised_pace": 0.2,
}

CROPS = {
    "winter_wheat": Crop(
        "winter_wheat",
        _MODERN | _WINTER,
        "between APSIM's Rongotea and Capo, with today's growth and harvest index",
    ),
    "spring_wheat": Crop(
        "spring_wheat", _HARTOG | _MODERN | {"plants": 180.0}, "hartog, with today's growth and harvest index"
    ),
    "hartog": Crop("spring_wheat", _HARTOG, "APSIM-Wheat 7.5 (Zheng et al. 2014), unchanged"),
}
