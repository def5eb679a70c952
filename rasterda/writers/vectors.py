"""A table of polygons, as a GeoPackage or as a plain table."""

import errno
from pathlib import Path
from typing import Any

import pandas as pd

from rasterda.errors import require
from rasterda.writers.tables import write_table


def write_polygons(table: Any, path: Path) -> None:
    """The name's ending decides: .gpkg with the outlines, and anything else as CSV without them."""
    if path.suffix.lower() != ".gpkg":
        write_table(pd.DataFrame(table.drop(columns="geometry")), path)
        return
    pyogrio = require("pyogrio", "vector", "Writing a GeoPackage")
    try:
        # Older GIS warn of any later version of the format.
        pyogrio.write_dataframe(table, path, layer=path.stem, promote_to_multi=True, VERSION="1.2")
    except (pyogrio.errors.DataSourceError, pyogrio.errors.DataLayerError) as error:
        raise OSError(errno.EIO, f"GDAL could not write it; is the disk full? ({error})", path.name) from None
