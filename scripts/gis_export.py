"""A folder to hand to somebody with a GIS: styled GeoTIFFs in their CRS, and yield zones for a field map.

rasterda example farm && rasterda run farm/run.toml
python scripts/gis_export.py farm/out gis --crs EPSG:3035
"""

import argparse
import subprocess
import sys
from pathlib import Path

import numpy as np
import rioxarray
import xarray as xr

import rasterda as rda

ZONES = 3


def export(results: Path, file: Path, *options: str) -> None:
    command = [sys.executable, "-m", "rasterda", "export", str(results), str(file), *options]
    if status := subprocess.run(command).returncode:
        sys.exit(status)  # it has said why


def main(results: Path, out: Path, crs: str, resolution: str) -> None:
    grid = ["--crs", crs, "--resolution", resolution]
    export(results, out / "grain_yield.tif", "--grain-moisture", "14%", *grid)
    export(results, out / "lai.tif", "--layers", "lai", *grid)  # a band for each date

    # A layer of your own: zones of equal area, from 1 for the poorest. 0 is no data.
    grain = rioxarray.open_rasterio(out / "grain_yield.tif").squeeze("band", drop=True)
    limits = np.nanquantile(grain, np.arange(1, ZONES) / ZONES)
    numbers = np.where(grain.notnull(), 1 + np.digitize(grain, limits), 0).astype("uint8")
    zones = xr.DataArray(numbers, grain.coords, grain.dims, "zone")
    rda.write_geotiff(zones.rio.write_nodata(0), out / "zones.tif")
    print(f"Wrote {out / 'zones.tif'}, divided at {' and '.join(f'{limit:.2f}' for limit in limits)} t/ha.")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("results", type=Path, help="a run's output folder")
    parser.add_argument("out", type=Path, help="the folder to write")
    parser.add_argument("--crs", default="EPSG:3035")
    parser.add_argument("--resolution", default="10", help="in the unit of the CRS")
    main(**vars(parser.parse_args()))
