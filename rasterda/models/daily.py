"""Daily series that the drivers of several models are made of."""

import numpy as np

from rasterda.site import Array, Site


def next_stages(site: Site) -> Array | float:
    """The prescribed stage at the end of each day; 0 if there is none."""
    return 0.0 if site.stage is None else np.append(site.stage[1:], site.stage[-1]).clip(max=2)


def trailing_sum(daily: Array, window: int) -> Array:
    """Of a (series, day) array, over each day and those before it: `window` in all, or as many as there are."""
    total = daily.cumsum(axis=1)
    total[:, window:] = total[:, window:] - total[:, :-window]
    return total


def saturated(temperature: Array) -> Array:
    """kPa (Allen et al. 1998, eq. 11)."""
    return 0.6108 * np.exp(17.27 * temperature / (temperature + 237.3))
