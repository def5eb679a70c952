"""WOFOST's water balance outside the kernels: its parameters, its drivers, and `soil_water`."""

from collections.abc import Iterator, Mapping
from math import nan

import numpy as np

from rasterda.models.batch import LaneBatch
from rasterda.models.contract import AVAILABLE_WATER_SCALE, INITIAL_WATER
from rasterda.models.contract import Parameter as P
from rasterda.models.state import MM_PER_CM
from rasterda.site import Array, Site, Soil

_FILES = "WOFOST 7.2 crop files"
_CASES = "PCSE test cases"
_SOIL = "the soil profile"

WATER = (
    P("RDI", "cm", "rooting depth at emergence", 1, 100),
    P("RRI", "cm d-1", "deepening of roots", 0, 10),
    P("RDMCR", "cm", "greatest rooting depth of the crop", 10, 400),
    P("CFET", "1", "factor on reference evapotranspiration", 0.1, 2),
    P("DEPNR", "1", "crop group for drought tolerance", 1, 5),
    P("IAIRDU", "1", "1: roots have air ducts", 0, 1, 0.0, _FILES, fixed=True),
    P("IOX", "1", "1: waterlogging slows transpiration", 0, 1, 0.0, _FILES, fixed=True),
    P("SMW", "m3 m-3", "water content at wilting point", 0, 0.9, nan, _SOIL),
    P("SMFCF", "m3 m-3", "water content at field capacity", 0.01, 0.95, nan, _SOIL),
    P("SM0", "m3 m-3", "water content at saturation", 0.01, 1, nan, _SOIL),
    P("RDMSOL", "cm", "rootable depth of the soil", 10, 1000, nan, _SOIL),
    P("SMLIM", "m3 m-3", "highest water content of the top 10 cm at the start", 0, 1, nan, "field capacity"),
    P("WAV", "cm", "available water at the start, in place of initial_water", 0, 200, nan, "initial_water"),
    INITIAL_WATER,
    AVAILABLE_WATER_SCALE,
    P("CRAIRC", "m3 m-3", "air content below which roots lack oxygen", 0.001, 0.5, 0.06, _CASES),
    P("SOPE", "cm d-1", "highest percolation from the root zone", 0, 1000, 10.0, _CASES),
    P("KSUB", "cm d-1", "highest percolation to the subsoil", 0, 1000, 10.0, _CASES),
    P("NOTINF", "1", "highest share of rain that does not infiltrate", 0, 1, 0.0, _CASES),
    P("IFUNRN", "1", "1: that share grows with the day's rain", 0, 1, 0.0, _CASES, fixed=True),
    P("SSI", "cm", "water on the surface at the start", 0, 100, 0.0, _CASES),
    P("SSMAX", "cm", "most water on the surface", 0, 100, 0.0, _CASES),
)


def zone_values(soil: Soil) -> dict[str, float]:
    """The parameters that come from the profile."""
    weights = soil.thickness / soil.bottom[-1]
    return {
        "SMW": soil.wilting_point @ weights,
        "SMFCF": soil.field_capacity @ weights,
        "SM0": soil.saturation @ weights,
        "RDMSOL": max(soil.bottom[-1], 10.0),
    }


def zone_conflicts(v: Mapping[str, float]) -> Iterator[str]:
    if v["SMW"] >= v["SMFCF"] or v["SMFCF"] > v["SM0"]:
        yield "SMW, SMFCF and SM0 must rise in that order."


def zone_drivers(site: Site) -> dict[str, Array]:
    """The columns of `ZonedDay`."""
    in_mm = {name: getattr(site.weather, name) for name in ("rain", "e0", "es0", "et0")}
    return {name: amount / MM_PER_CM for name, amount in (in_mm | {"irrigation": site.irrigation}).items()}


class ZonedBatch(LaneBatch):
    """Its state is a `ZonedState`. In potential production its soil stays at field capacity."""

    def read(self, name: str) -> Array:
        if name == "soil_water":
            return self.get("water") / self.get("zone_depth")
        return super().read(name)

    def write(self, name: str, values: Array) -> None:
        if name != "soil_water":
            super().write(name, values)
        elif self.limited:
            content = np.clip(values, self.get("SMW") / 3, self.get("SM0"))
            self.put("water", content * self.get("zone_depth"))
