"""`rasterda summarise`"""

from pathlib import PurePosixPath
from typing import Annotated

from cyclopts import Parameter

from rasterda.cli import messages
from rasterda.cli.cluster import computing
from rasterda.cli.destination import refuse_taken
from rasterda.errors import InputError

_MOST_SHOWN = 20
_SHOWN = ("field", "area_ha", "grain_yield", "grain_yield_p05", "grain_yield_p95", "production_t")


def summarise(
    results: str,
    polygons: str,
    *,
    name: str | None = None,
    layer: str | None = None,
    grain_moisture: str | None = None,
    out: str | None = None,
    overwrite: Annotated[bool, Parameter(negative=())] = False,
    workers: int | None = None,
    scheduler: str | None = None,
) -> None:
    """Give area, mean yield with its interval, and production for each polygon, from finished maps.

    Parameters
    ----------
    results
        A run's output folder, or its maps.zarr.
    polygons
        Fields or districts, as a GeoPackage, Shapefile, GeoJSON or KML in any CRS.
    name
        The column that names them.
    layer
        Their layer, in a file that has several.
    grain_moisture
        Water's share of the grain, such as 0.14 or 14%. By default that of the maps.
    out
        The .csv table to write; its .gpkg goes beside it. By default summary.csv beside the maps.
    overwrite
        Replace those two files.
    workers
        Start a local dask cluster of this many one-thread workers, instead of using threads.
    scheduler
        Join the dask cluster at this address.
    """
    from rasterda.pipeline import fields
    from rasterda.pipeline.finished import folder_of, open_maps
    from rasterda.readers.areas import open_fields
    from rasterda.writers.place import Place
    from rasterda.writers.vectors import write_polygons

    maps = open_maps(results)
    folder, file = Place.of_file(out) if out else (folder_of(results), "summary.csv")
    if PurePosixPath(file).suffix.lower() not in (".csv", ".gpkg"):
        raise InputError(f"--out {out} must end in .csv or .gpkg. Both are written.")
    names = [f"{PurePosixPath(file).stem}{suffix}" for suffix in (".csv", ".gpkg")]
    if not polygons.startswith("http") and Place.of_file(polygons) in [(folder, one) for one in names]:
        raise InputError(f"The summary would replace {polygons} itself. Name another file with --out.")
    refuse_taken(folder, names, overwrite)
    with computing(workers, scheduler):
        outlines = open_fields(polygons, name=name, layer=layer)
        table = fields.summarise(maps, outlines, grain_moisture=grain_moisture)
    for one in names:
        with folder.staged(one) as path:
            write_polygons(table, path)
    shown = table[[column for column in _SHOWN if column in table]].head(_MOST_SHOWN)
    messages.say(shown.to_string(index=False, float_format=lambda value: f"{value:.2f}", na_rep="-"))
    messages.show(("Note", note) for note in table.attrs["notes"])
    messages.say(f"Wrote {len(table):,} rows to {folder / ' and '.join(names)}.")
