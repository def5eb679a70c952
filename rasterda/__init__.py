"""Per-pixel LAI and yield maps from Sentinel-2, weather and soil.

Only the names exported here are public. Each is imported on first use, so that the command line starts at once.
"""

import importlib
from typing import Any

from rasterda._version import __version__ as __version__

_HOMES = {
    "InputError": "errors",
    "Prior": "priors",
    "open_sentinel2": "readers.sentinel2",
    "open_observations": "readers.cubes",
    "open_weather": "readers.weather",
    "open_soil": "readers.soil",
    "open_crop": "readers.crops",
    "retrieve_lai": "retrieval.lai",
    "ssebi": "retrieval.ssebi",
    "Batch": "models.contract",
    "Model": "models.contract",
    "Parameter": "models.contract",
    "Wofost": "models.wofost.model",
    "Lintul5": "models.lintul5.model",
    "Safy": "models.safy.model",
    "Jules": "models.jules.model",
    "Apsim": "models.apsim.model",
    "Estimates": "methods.base",
    "Method": "methods.base",
    "Standard": "methods.open_loop",
    "EnsembleMean": "methods.open_loop",
    "WeightedMean": "methods.weighted_mean",
    "Importance": "methods.importance",
    "EnKF": "methods.enkf",
    "Insertion": "methods.insertion",
    "FourDEnVar": "methods.fourdenvar",
    "posterior_prior": "methods.posterior",
    "assimilate": "engine.assimilate",
    "simulate": "engine.simulate",
    "validate": "studies.validation",
    "twin": "studies.twin",
    "sensitivity": "studies.sensitivity",
    "calibrate": "studies.calibration",
    "open_measurements": "readers.measurements",
    "write_crop": "writers.crops",
    "write_zarr": "writers.store",
    "write_geotiff": "writers.geotiff",
}
__all__ = list(_HOMES)


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'rasterda' has no attribute '{name}'")
    return getattr(importlib.import_module(f"rasterda.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
