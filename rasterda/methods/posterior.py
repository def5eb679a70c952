"""One season's posterior as another's prior."""

import json
import math
from typing import TYPE_CHECKING

from rasterda.errors import InputError
from rasterda.priors import Prior

if TYPE_CHECKING:
    import xarray as xr


def posterior_prior(maps: "xr.Dataset", *, inflation: float = 1.0) -> dict[str, Prior]:
    """The prior for another season, from a result of `assimilate` with parameters among its `layers`.

    Each such parameter gets the mean and variance of all the pixels or plots together, so select those that are
    alike first. The other parameters keep their prior. Correlations between parameters are not carried over.

    Args:
        inflation: factor on the variances, since seasons differ by more than one posterior knows.
    """
    crops = json.loads(maps.attrs.get("settings", "{}")).get("crops")
    if not crops:
        raise InputError("`maps` has no `settings` attribute. Pass a result of assimilate, or a part of one.")
    if len({crop["crop"] for crop in crops}) > 1:
        raise InputError("`maps` has several crops, which share no prior. Assimilate each crop by itself.")
    if not 0 < inflation < math.inf:
        raise InputError(f"`inflation` must be above 0, not {inflation}.")
    prior = {name: Prior(**fields) for name, fields in crops[0]["prior"].items()}
    names = [name for name in prior if name in maps and f"{name}_sd" in maps]
    if not names:
        raise InputError(f"`maps` has no parameter. Name some in `layers`: {', '.join(prior)}.")

    layers = maps[[*names, *(f"{name}_sd" for name in names)]].astype(float).compute()
    for name in names:
        if not layers[name].count():
            raise InputError(f"`maps` has no pixel or plot with an estimate of {name}. See its `flag`.")
        mean = float(layers[name].mean())
        variance = inflation * float(((layers[name] - mean) ** 2 + layers[f"{name}_sd"] ** 2).mean())
        variance = max(variance, 1e-12 * mean**2, 1e-30)  # all members may sit on one bound
        if prior[name].distribution == "log-normal" and mean > 0:
            ratio = 1 + variance / mean**2
            prior[name] = Prior("log-normal", mean / ratio**0.5, math.log(ratio) ** 0.5, source="a posterior")
        else:
            prior[name] = Prior("normal", mean, variance**0.5, source="a posterior")
    return prior
