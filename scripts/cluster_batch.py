"""Map several tiles on one dask cluster. Run it again after any interruption: finished chunks are kept.

rasterda example tiles/north && rasterda example tiles/south
python scripts/cluster_batch.py maps tiles/north tiles/south --workers 2

With --scheduler, the tiles and the output folder must have the same paths on every machine.
"""

import argparse
import sys
from pathlib import Path

import xarray as xr
from distributed import Client, LocalCluster

import rasterda as rda


def map_tile(tile: Path, store: Path) -> float:
    """Write a tile's maps, and return its mean yield. Pixels go from disk to disk through the workers."""
    observed = rda.retrieve_lai(rda.open_sentinel2(tile / "scenes"))
    maps = rda.assimilate(
        observed,
        rda.Wofost("winter_wheat"),
        rda.open_weather(tile / "weather.csv"),
        soil=rda.open_soil(tile / "soil.tif"),
        mask=rda.open_mask(tile / "wheat.tif", observed),
        sowing="2021-10-15",
        times="none",
    )
    rda.write_zarr(maps, store)
    return float(xr.open_zarr(store).grain_yield.mean())


def map_tiles(tiles: list[Path], out: Path) -> int:
    """One tile's bad input does not stop the rest. Returns how many failed."""
    failed = 0
    for tile in map(Path.resolve, tiles):
        try:
            print(f"{tile.name}: {map_tile(tile, out / f'{tile.name}.zarr'):.2f} t/ha", flush=True)
        except rda.InputError as error:
            print(f"{tile.name} failed: {error}", file=sys.stderr)
            failed += 1
    return failed


def main(out: Path, tiles: list[Path], workers: int, scheduler: str | None) -> int:
    if scheduler:
        with Client(scheduler):
            return map_tiles(tiles, out)
    # Any dask cluster fits here, such as dask_jobqueue.SLURMCluster.
    local = LocalCluster(
        n_workers=workers, threads_per_worker=1, host="127.0.0.1", dashboard_address="127.0.0.1:0"
    )
    with local, Client(local):
        return map_tiles(tiles, out)


if __name__ == "__main__":  # workers import this file, and must not start clusters of their own
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("out", type=Path, help="the folder for a store of each tile")
    parser.add_argument(
        "tiles", type=Path, nargs="+", help="folders like the one that `rasterda example` writes"
    )
    parser.add_argument("--workers", type=int, default=2, help="of a local cluster")
    parser.add_argument("--scheduler", help="the address of a running cluster, such as tcp://host:8786")
    sys.exit(1 if main(**vars(parser.parse_args())) else 0)
