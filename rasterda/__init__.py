"""Per-pixel LAI and yield maps from Sentinel-2, weather and soil.

Only the names in __init__.pyi are public. Each is imported on first use, so that the command line starts at once.
"""

import lazy_loader

from rasterda._version import __version__ as __version__

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
