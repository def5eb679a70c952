"""From what is known of a soil, layer by layer, to the complete profile that a model takes."""

from collections.abc import Mapping

import numpy as np

from rasterda.forcing.hypres import FIELD_CAPACITY_KPA, WILTING_POINT_KPA, hypres
from rasterda.site import Array, Soil
from rasterda.variables import SOIL

TOPSOIL = 30.0  # cm; a layer whose middle is above this is topsoil
DENSITY = (1.35, 1.5)  # g/cm³, of topsoil and subsoil where none is given
CARBON = (1.2, 0.3)  # %, likewise
PARTICLE_DENSITY = 2.65  # g/cm³
MATTER_PER_CARBON = 1.724
LEAST_AIR = 0.06  # m³/m³ at field capacity, where saturation is estimated from bulk density
LEAST_STEP = 0.005  # m³/m³ between wilting point, field capacity and saturation: models divide by these
MOST_STONES = 90.0  # %

# HYPRES is a polynomial with poles at zero, so its inputs are held to where it behaves.
HYPRES_RANGE = {"clay": (1.0, 80.0), "silt": (1.0, 90.0), "matter": (0.1, 30.0), "density": (0.5, 1.9)}


def complete_profiles(bottom: Array, given: Mapping[str, Array]) -> list[Soil | None]:
    """A profile for each row of `given`, whose arrays are (profile, layer), NaN where unknown.

    It is None where no layer has either water contents or texture.
    """
    shape = next(iter(given.values())).shape
    known = {name: np.array(given[name], float) if name in given else np.full(shape, np.nan) for name in SOIL}
    topsoil = bottom - np.diff(bottom, prepend=0.0) / 2 < TOPSOIL
    density = _or(_from_neighbours(known["bulk_density"]), np.where(topsoil, *DENSITY))
    # Carbon falls steeply with depth, so the topsoil's is not carried down.
    carbon = _or(known["organic_carbon"], np.where(topsoil, *CARBON))
    wilting, capacity, saturation, conductivity = _hydraulics(known, density, carbon, topsoil)

    fine_earth = 1 - _or(_from_neighbours(known["stones"]), 0.0).clip(0, MOST_STONES) / 100
    wilting = wilting * fine_earth
    capacity = np.maximum(capacity * fine_earth, wilting + LEAST_STEP)
    saturation = np.maximum(saturation * fine_earth, capacity + LEAST_STEP)
    optional = {
        "conductivity": conductivity,
        "initial_water": np.minimum(_or(known["initial_water"] * fine_earth, capacity), saturation),
        "initial_nitrate": _or(known["initial_nitrate"], 0.0),
        "initial_ammonium": _or(known["initial_ammonium"], 0.0),
    }
    stated = {name: np.isfinite(known[name]).any(axis=1) for name in optional}
    stated["conductivity"] = np.isfinite(conductivity[:, 0])
    return [
        Soil(
            bottom,
            wilting[i],
            capacity[i],
            saturation[i],
            density[i],
            carbon[i],
            **{name: values[i] for name, values in optional.items() if stated[name][i]},
        )
        if usable
        else None
        for i, usable in enumerate(np.isfinite(capacity[:, 0]))
    ]


def assumptions(given: Mapping[str, Array]) -> list[str]:
    """What `complete_profiles` assumes for these arrays, in sentences."""
    shape = next(iter(given.values())).shape
    has = {name: np.isfinite(given[name]) if name in given else np.zeros(shape, bool) for name in SOIL}
    measured = has["wilting_point"] & has["field_capacity"]
    textured = has["clay"] & has["silt"] & ~measured
    usable = (measured | textured).any(axis=1, keepdims=True)
    no_density = ~has["bulk_density"].any(axis=1, keepdims=True)
    unsaturated = measured & ~has["saturation"]
    sentences = {
        f"Soil water contents come from texture by HYPRES, at {FIELD_CAPACITY_KPA:g} and "
        f"{WILTING_POINT_KPA:g} kPa.": textured,
        "Soil bulk density is not given: {} g/cm³ in the topsoil and {} below are assumed.".format(
            *DENSITY
        ): no_density & (textured | unsaturated),
        "Soil organic carbon is not given: {} % in the topsoil and {} % below are assumed.".format(
            *CARBON
        ): textured & ~has["organic_carbon"],
        "Soil saturation is not given: it is the pore space that the bulk density leaves.": unsaturated,
        "Soil layers without values take those of the nearest layer above, or else below.": usable
        & ~(measured | textured),
        "Soil water contents are reduced by the volume of stones.": given.get("stones", np.zeros(1)) > 0,
    }
    return [sentence for sentence, where in sentences.items() if where.any()]


def _hydraulics(known: dict[str, Array], density: Array, carbon: Array, topsoil: Array) -> list[Array]:
    """Wilting point, field capacity, saturation and conductivity of the fine earth. Given values win."""
    curve = hypres(
        known["clay"].clip(*HYPRES_RANGE["clay"]),
        known["silt"].clip(*HYPRES_RANGE["silt"]),
        (carbon * MATTER_PER_CARBON).clip(*HYPRES_RANGE["matter"]),
        density.clip(*HYPRES_RANGE["density"]),
        topsoil.astype(float),
    )
    # One limit alone is not paired with an estimate of the other, which could lie on its wrong side.
    measured = np.isfinite(known["wilting_point"] + known["field_capacity"])
    wilting = np.where(measured, known["wilting_point"], curve.water_content(WILTING_POINT_KPA))
    capacity = np.where(measured, known["field_capacity"], curve.water_content(FIELD_CAPACITY_KPA))
    pores = np.maximum(1 - density / PARTICLE_DENSITY, capacity + LEAST_AIR).clip(max=0.98)
    saturation = _or(known["saturation"], np.where(measured, pores, curve.saturation))
    conductivity = _or(known["conductivity"], curve.conductivity)
    return [_from_neighbours(values) for values in (wilting, capacity, saturation, conductivity)]


def _or(values: Array, otherwise: Array | float) -> Array:
    return np.where(np.isnan(values), otherwise, values)


def _from_neighbours(values: Array) -> Array:
    """Fill gaps from the nearest layer above, or else below."""
    filled = values.copy()
    layers = filled.shape[1]
    for layer in range(1, layers):
        filled[:, layer] = _or(filled[:, layer], filled[:, layer - 1])
    for layer in reversed(range(layers - 1)):
        filled[:, layer] = _or(filled[:, layer], filled[:, layer + 1])
    return filled
