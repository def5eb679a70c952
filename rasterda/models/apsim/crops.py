"""The built-in wheats. A prior that varies the thermal sums has them fitted to each place."""

from rasterda.models.contract import Crop

CROPS = {
    "winter_wheat": Crop(
        "winter_wheat",
        {"vern_sens": 4.0, "photop_sens": 4.0, "plants": 250.0, "fertiliser": 160.0, "grain_size": 0.045},
        "APSIM-Wheat 7.5, between its winter cultivars Rongotea and Capo; a usual density and dressing",
    ),
    "spring_wheat": Crop(
        "spring_wheat",
        {"vern_sens": 1.5, "photop_sens": 3.0, "plants": 150.0, "fertiliser": 120.0},
        "APSIM-Wheat 7.5, cultivar Hartog; a usual density and dressing",
    ),
}
