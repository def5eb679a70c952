"""Built-in crops for JULES-crop. docs/models/jules.md gives the reason for each change from the namelists."""

from rasterda.models.contract import Crop, Value

# fmt: off
_MEAD: dict[str, Value] = {
    "t_bse": 8, "t_opt": 30, "t_max": 42, "tt_emr": 64.48, "tt_veg": 888.4, "tt_rep": 1138, "harvest_lai": 15,
    "initial_carbon": 8e-4, "initial_c_dvi": 0.1,
    "alpha1": 13.5, "alpha2": 12.1, "alpha3": 13.1, "beta1": -15, "beta2": -12.1, "beta3": -14.1,
    "remob": 0.12, "sen_dvi": 0.4, "mu": 0.02, "nu": 4, "gamma": 17.6, "delta": -0.33,
    "allo1": 3.6, "allo2": 0.38, "cfrac": 0.439, "yield_frac": 0.74,
    "c3": 0, "co2": 391.01, "alpha": 0.055, "neff": 5.7e-4, "nl0": 0.07, "knl": 0.01, "fd": 0.0096,
    "q10_leaf": 1, "tlow": 16, "tupp": 47, "f0": 0.4, "dqcrit": 0.075,
    "can_struct_a": 0.65, "omega": 0.17, "nr_nl": 0.39, "ns_nl": 0.43, "fsmc_p0": 0.65,
    "RDI": 10, "RRI": 2.2, "RDMCR": 170, "CFET": 1,
}

_MAIZE = _MEAD | {"harvest_lai": 1000, "co2": 400, "mu": 0.004, "nu": 6, "yield_frac": 0.7, "critical_nitrogen": 34}

_SPRING_WHEAT: dict[str, Value] = {
    "t_bse": 0, "t_opt": 26, "t_max": 40, "tt_emr": 100, "tt_veg": 1100, "tt_rep": 850, "harvest_lai": 1000,
    "initial_carbon": 0.004, "initial_c_dvi": 0.1,
    "alpha1": 18.5, "alpha2": 16, "alpha3": 17.8, "beta1": -20, "beta2": -15, "beta3": -18.5,
    "remob": 0.25, "sen_dvi": 0.4, "mu": 0.04, "nu": 4, "gamma": 20, "delta": -0.0507,
    "allo1": 1.0, "allo2": 0.4, "cfrac": 0.44, "yield_frac": 0.66,
    "c3": 1, "alpha": 0.08, "neff": 1.4e-3, "nl0": 0.073, "knl": 0.2, "fd": 0.01,
    "q10_leaf": 2, "tlow": 5, "tupp": 36, "f0": 0.9, "dqcrit": 0.1,
    "can_struct_a": 1, "omega": 0.15, "nr_nl": 0.39, "ns_nl": 0.43, "fsmc_p0": 0.55,
    "RDI": 10, "RRI": 1.5, "RDMCR": 150, "CFET": 1,
}

_WINTER_WHEAT = _SPRING_WHEAT | {"tt_emr": 120, "tt_veg": 950, "crit_pp": 16.3, "pp_sens": -0.12}
# fmt: on

_WHEAT = "JULES's wheat in the namelists of Pinnington et al. (2020), with the changes in the model's manual"
CROPS = {
    "maize": Crop("maize", _MAIZE, "mead_maize, with the changes in the model's manual"),
    "winter_wheat": Crop("winter_wheat", _WINTER_WHEAT, _WHEAT),
    "spring_wheat": Crop("spring_wheat", _SPRING_WHEAT, _WHEAT),
    "mead_maize": Crop(
        "maize", _MEAD, "Williams et al. (2017), in the namelists of Pinnington et al. (2020)"
    ),
}
