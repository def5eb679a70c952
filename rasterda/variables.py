"""One vocabulary of names and units, shared by readers, models, methods and writers."""

import enum
import re
from dataclasses import dataclass


@dataclass(frozen=True)
class Variable:
    unit: str
    meaning: str
    flux: bool = False  # a day's total, known only once that day is over


WEATHER = {
    "tmin": Variable("degC", "minimum air temperature"),
    "tmax": Variable("degC", "maximum air temperature"),
    "radiation": Variable("MJ m-2 d-1", "global radiation"),
    "sunshine": Variable("h", "sunshine duration"),
    "rain": Variable("mm d-1", "precipitation"),
    "wind": Variable("m s-1", "mean wind speed at 2 m"),
    "vapour_pressure": Variable("kPa", "mean vapour pressure"),
    "hourly_temperature": Variable("degC", "air temperature"),
    "hourly_radiation": Variable("W m-2", "global radiation"),
    "hourly_vapour_pressure": Variable("kPa", "vapour pressure"),
}

SOIL = {
    "wilting_point": Variable("m3 m-3", "water content at 1500 kPa"),
    "field_capacity": Variable("m3 m-3", "water content at field capacity"),
    "saturation": Variable("m3 m-3", "water content at saturation"),
    "initial_water": Variable("m3 m-3", "water content at the start"),
    "clay": Variable("%", "clay in the fine earth"),
    "silt": Variable("%", "silt in the fine earth"),
    "stones": Variable("%", "coarse fragments by volume"),
    "bulk_density": Variable("g cm-3", "dry bulk density"),
    "organic_carbon": Variable("%", "organic carbon"),
    "conductivity": Variable("cm d-1", "saturated hydraulic conductivity"),
    "initial_nitrate": Variable("kg ha-1", "nitrate nitrogen at the start"),
    "initial_ammonium": Variable("kg ha-1", "ammonium nitrogen at the start"),
}

# What a model can give. Masses are dry and include dead tissue unless they are called green or live.
CROP = {
    "lai": Variable("m2 m-2", "green leaf area index"),
    "biomass": Variable("t ha-1", "above-ground dry biomass"),
    "grain_yield": Variable("t ha-1", "grain yield, dry matter"),
    "stage": Variable("1", "development stage: 0 emergence, 1 anthesis, 2 maturity"),
    "peak_lai": Variable("m2 m-2", "highest leaf area index of the season"),
    "anthesis": Variable("d", "days from sowing to anthesis"),
    "maturity": Variable("d", "days from sowing to maturity"),
    "water_stress": Variable("1", "share of the season's potential transpiration that was not met"),
    "evapotranspiration": Variable("mm d-1", "actual evapotranspiration", flux=True),
    "transpiration": Variable("mm d-1", "actual transpiration", flux=True),
    "gpp": Variable("g m-2 d-1", "gross primary production, as carbon", flux=True),
    "height": Variable("m", "canopy height"),
    "root_depth": Variable("m", "rooting depth"),
    "leaf_mass": Variable("t ha-1", "live leaves"),
    "stem_mass": Variable("t ha-1", "live stems"),
    "spike_mass": Variable("t ha-1", "live spikes without their grain"),
    "root_mass": Variable("t ha-1", "live roots"),
    "leaf_nitrogen": Variable("kg ha-1", "nitrogen in live leaves"),
    "stem_nitrogen": Variable("kg ha-1", "nitrogen in live stems"),
    "spike_nitrogen": Variable("kg ha-1", "nitrogen in live spikes"),
    "grain_nitrogen": Variable("kg ha-1", "nitrogen in grain"),
    "root_nitrogen": Variable("kg ha-1", "nitrogen in live roots"),
    "soil_water": Variable("m3 m-3", "water content of the root zone"),
    "nitrate": Variable("kg ha-1", "nitrate nitrogen in the soil"),
    "ammonium": Variable("kg ha-1", "ammonium nitrogen in the soil"),
}

STAGES = {"sowing": -0.1, "emergence": 0.0, "anthesis": 1.0, "flowering": 1.0, "maturity": 2.0}

_LAYERED = re.compile(r"(soil_water|nitrate|ammonium)_([1-9]\d*)")


def split_layer(name: str) -> tuple[str, int | None]:
    """`soil_water_2` is ("soil_water", 1): users count layers from 1 at the top, arrays from 0."""
    match = _LAYERED.fullmatch(name)
    return (match[1], int(match[2]) - 1) if match else (name, None)


def describe(name: str) -> Variable | None:
    """The crop variable of that name, with or without a layer number."""
    base, layer = split_layer(name)
    if layer is None:
        return CROP.get(name)
    return Variable(CROP[base].unit, f"{base.replace('_', ' ')} in layer {layer + 1}")


class Flag(enum.IntFlag):
    """The bits of the `flag` layer."""

    OUTSIDE_MASK = 1
    NO_OBSERVATION = 2
    NO_SOIL = 4
    NOT_MATURE = 8
    POOR_FIT = 16
    NO_WEATHER = 32
    NO_SOWING_DATE = 64
    FAILED = 128
