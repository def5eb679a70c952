"""`rasterda export`"""

from typing import Annotated, Any

from cyclopts import Parameter

from rasterda.cli import messages
from rasterda.cli.destination import listed, refuse_taken


def export(
    results: str,
    out: str,
    *,
    layers: str = "",
    dates: str = "",
    crs: str | None = None,
    resolution: float | None = None,
    grain_moisture: str | None = None,
    overwrite: Annotated[bool, Parameter(negative=())] = False,
) -> None:
    """Write finished maps as a Cloud Optimized GeoTIFF with a QGIS style, or as NetCDF.

    Parameters
    ----------
    results
        A run's output folder, or its maps.zarr.
    out
        The file to write, ending in .tif or .nc.
    layers
        With commas. By default grain_yield for a GeoTIFF, which holds one layer, and all for NetCDF.
    dates
        With commas, as in 2022-05-02. By default all; in a GeoTIFF each is a band.
    crs
        Such as EPSG:4326.
    resolution
        The size of a pixel, in the unit of the CRS.
    grain_moisture
        Water's share of the grain, such as 0.14 or 14%. By default that of the maps.
    overwrite
        Replace the file and its style.
    """
    from rasterda.pipeline import export as exporting
    from rasterda.pipeline.finished import open_maps
    from rasterda.writers.place import Place

    folder, name = Place.of_file(out)
    names = exporting.file_names(name)
    refuse_taken(folder, names, overwrite)
    changes: dict[str, Any] = {"crs": crs, "resolution": resolution, "grain_moisture": grain_moisture}
    exporting.export(open_maps(results), out, layers=listed(layers), dates=listed(dates), **changes)
    messages.say(f"Wrote {folder / ' and '.join(names)}.")
