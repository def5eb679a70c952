"""The continuous HYPRES pedotransfer functions (Wösten et al. 1999): water retention from texture."""

from dataclasses import dataclass

import numpy as np

from rasterda.site import Array

RESIDUAL_WATER = 0.01  # m³/m³
FIELD_CAPACITY_KPA = 33.0
WILTING_POINT_KPA = 1500.0
_CM_PER_KPA = 10.197


@dataclass(frozen=True)
class Retention:
    """The parameters of the Mualem-van Genuchten curves."""

    saturation: Array  # m³/m³
    alpha: Array  # 1/cm
    n: Array
    connectivity: Array  # l
    conductivity: Array  # cm/d, saturated

    def water_content(self, suction_kpa: float) -> Array:
        relative = (1 + (self.alpha * suction_kpa * _CM_PER_KPA) ** self.n) ** (1 / self.n - 1)
        return RESIDUAL_WATER + (self.saturation - RESIDUAL_WATER) * relative


def hypres(clay: Array, silt: Array, organic_matter: Array, bulk_density: Array, topsoil: Array) -> Retention:
    """Clay, silt and organic matter in % (each above 0), bulk density in g/cm³, topsoil 1 or 0."""
    C, S, M, D, t = clay, silt, organic_matter, bulk_density, topsoil
    ln = np.log
    # fmt: off
    saturation = (
        0.7919 + 0.001691 * C - 0.29619 * D - 0.000001491 * S**2 + 0.0000821 * M**2 + 0.02427 / C
        + 0.01113 / S + 0.01472 * ln(S) - 0.0000733 * M * C - 0.000619 * D * C - 0.001183 * D * M
        - 0.0001664 * t * S
    )
    ln_alpha = (
        -14.96 + 0.03135 * C + 0.0351 * S + 0.646 * M + 15.29 * D - 0.192 * t - 4.671 * D**2
        - 0.000781 * C**2 - 0.00687 * M**2 + 0.0449 / M + 0.0663 * ln(S) + 0.1482 * ln(M)
        - 0.04546 * D * S - 0.4852 * D * M + 0.00673 * t * C
    )
    ln_n_less_1 = (
        -25.23 - 0.02195 * C + 0.0074 * S - 0.194 * M + 45.5 * D - 7.24 * D**2 + 0.0003658 * C**2
        + 0.002885 * M**2 - 12.81 / D - 0.1524 / S - 0.01958 / M - 0.2876 * ln(S) - 0.0709 * ln(M)
        - 44.6 * ln(D) - 0.02264 * D * C + 0.0896 * D * M + 0.00718 * t * C
    )
    l_transformed = (
        0.0202 + 0.0006193 * C**2 - 0.001136 * M**2 - 0.2316 * ln(M) - 0.03544 * D * C
        + 0.00283 * D * S + 0.0488 * D * M
    )
    ln_conductivity = (
        7.755 + 0.0352 * S + 0.93 * t - 0.967 * D**2 - 0.000484 * C**2 - 0.000322 * S**2 + 0.001 / S
        - 0.0748 / M - 0.643 * ln(S) - 0.01398 * D * C - 0.1673 * D * M + 0.02986 * t * C
        - 0.03305 * t * S
    )
    # fmt: on
    return Retention(
        saturation=saturation,
        alpha=np.exp(ln_alpha),
        n=1 + np.exp(ln_n_less_1),
        connectivity=10 * np.tanh(l_transformed / 2),
        conductivity=np.exp(ln_conductivity),
    )
