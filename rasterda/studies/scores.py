"""Skill scores. Pairs with a gap on either side are left out."""

import numpy as np

from rasterda.site import Array


def scores(estimated: Array, measured: Array) -> dict[str, float]:
    """`mape` is in %, over measurements above 0. `r2` is 1 - SSE/SST; `r` is the correlation."""
    both = np.isfinite(estimated) & np.isfinite(measured)
    estimated, measured = np.asarray(estimated, float)[both], np.asarray(measured, float)[both]
    found = dict.fromkeys(("rmse", "mape", "bias", "r2", "r"), np.nan)
    error, positive = estimated - measured, measured > 0
    if len(error):
        found |= {"rmse": np.sqrt(np.mean(error**2)), "bias": error.mean()}
    if positive.any():
        found["mape"] = 100 * np.mean(abs(error[positive]) / measured[positive])
    if len(error) > 1 and np.ptp(measured) > 0:
        found["r2"] = 1 - np.mean(error**2) / measured.var()
        found["r"] = np.corrcoef(estimated, measured)[0, 1] if np.ptp(estimated) > 0 else np.nan
    return {"n": len(error)} | {name: float(value) for name, value in found.items()}


def coverage(low: Array, high: Array, measured: Array) -> float:
    """The share of measurements within their interval, in %."""
    known = np.isfinite(low) & np.isfinite(high) & np.isfinite(measured)
    return float(100 * np.mean(((low <= measured) & (measured <= high))[known])) if known.any() else np.nan
