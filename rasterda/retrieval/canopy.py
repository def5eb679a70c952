"""Leaf area from the optics of a canopy, against which the bias of the published regressions is judged."""

from rasterda.lanes import Lanes, clip, equation, log, maximum, square

SOIL_LINE = 1.5  # near infrared over red, of bare soil and of straw
DEEP_WDVI = 0.6  # of a canopy without end
BARE_NDVI, DEEP_NDVI = 0.2, 0.96
RED_EXTINCTION = 0.7
NDVI_WEIGHT = 0.2
BRIGHTEST_FIELD = 0.25  # in red: anything brighter is likely cloud or snow


@equation
def optical_leaf_area(red: Lanes, nir: Lanes, extinction: float) -> tuple[Lanes, Lanes]:
    """LAI, and the variance that its sources' doubts add.

    Both indices near their limit as exp(-k LAI). The soil-weighted difference (WDVI) sees deep into a canopy,
    but falls in shadow. NDVI ignores shadow, but saturates and falls in haze. So where the two disagree,
    neither is trusted.
    """
    wdvi = nir - SOIL_LINE * red
    from_wdvi = log(clip(1 - wdvi * (1 / DEEP_WDVI), 0.12, 1)) * (-1 / extinction)
    ndvi = (nir - red) / (nir + red)
    gap = (DEEP_NDVI - ndvi) * (1 / (DEEP_NDVI - BARE_NDVI))
    disagreement = log(clip(gap, 0.03, 1)) * (-1 / RED_EXTINCTION) - from_wdvi
    glare = maximum(red - BRIGHTEST_FIELD, 0)
    return from_wdvi + NDVI_WEIGHT * disagreement, square(0.3 * disagreement) + square(20 * glare)
