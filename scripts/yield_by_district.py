"""A regional yield map, and its table by district, from Python. Copy it and put in your own inputs.

rasterda example farm
python scripts/yield_by_district.py farm farm/fields.geojson region
"""

import argparse
from pathlib import Path

import xarray as xr

import rasterda as rda


def main(inputs: Path, districts: Path, out: Path) -> None:
    observed = rda.retrieve_lai(rda.open_sentinel2(inputs / "scenes"))
    maps = rda.assimilate(
        observed,
        rda.Wofost("winter_wheat"),
        rda.open_weather(inputs / "weather.csv"),
        soil=rda.open_soil(inputs / "soil.tif"),
        mask=rda.open_mask(inputs / "wheat.tif", observed),
        sowing="2021-10-15",
        times="none",  # no LAI layers, which are most of a store's size
    )

    # Nothing is computed until here. Read the store back, or each use below would compute the maps again.
    rda.write_zarr(maps, out / "maps.zarr")
    maps = xr.open_zarr(out / "maps.zarr")
    rda.write_geotiff(maps.grain_yield, out / "grain_yield.tif")
    rda.plot_map(maps.grain_yield).figure.savefig(out / "grain_yield.png", dpi=150)

    table = rda.summarise(maps, districts, grain_moisture=0.14)  # as grain is weighed
    table.to_file(out / "districts.gpkg")
    columns = ["field", "area_ha", "grain_yield", "grain_yield_p05", "grain_yield_p95", "production_t"]
    print(table[columns].round(2).to_string(index=False))


if __name__ == "__main__":
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("inputs", type=Path, help="a folder like the one that `rasterda example` writes")
    parser.add_argument("districts", type=Path, help="polygons in any CRS")
    parser.add_argument("out", type=Path, help="the folder to write")
    main(**vars(parser.parse_args()))
