"""Synthetic inputs of any size: tiled, deflated 16-bit scenes as the public catalogues serve them."""

from pathlib import Path

import numpy as np
import pandas as pd
import rasterio
import xarray as xr
from rasterio.windows import Window

SOWING = "2021-10-15"
WEST, NORTH, PIXEL = 399_960.0, 5_300_040.0, 10.0
FIELD, CLOUD, BLOCK = 25, 150, 512  # pixels across


def weather() -> xr.Dataset:
    dates = np.arange(np.datetime64("2021-09-01"), np.datetime64("2022-10-01"))
    random = np.random.default_rng(0).random((4, len(dates)))
    phase = 2 * np.pi * (dates - dates.astype("datetime64[Y]")).astype(int) / 365
    mean = 10.5 - 9.5 * np.cos(phase - 0.3) + 6 * (random[0] - 0.5)
    columns = {
        "tmin": mean - 4.5,
        "tmax": mean + 4.5,
        "rain": np.where(random[2] < 0.35, 14 * random[3], 0.0),
    }
    columns["radiation"] = (12 - 9 * np.cos(phase + 0.17)) * (0.6 + 0.8 * random[1])
    coords = {"time": dates.astype("datetime64[ns]"), "latitude": 47.4, "longitude": 8.4, "elevation": 400.0}
    return xr.Dataset({name: ("time", values) for name, values in columns.items()}, coords)


def write_weather(path: Path) -> None:
    """Three stations around the tile, so that every square kilometre has its own weather."""
    names = {"tmin": "tmin_c", "tmax": "tmax_c", "rain": "rain_mm", "radiation": "radiation_mj_m2"}
    base = weather().reset_coords(drop=True).to_dataframe().rename(columns=names).rename_axis("date")
    stations = [
        base.assign(station=name, latitude=latitude, longitude=longitude, elevation_m=400).assign(
            tmin_c=base["tmin_c"] + warmer, tmax_c=base["tmax_c"] + warmer
        )
        for name, latitude, longitude, warmer in (
            ("a", 47.8, 7.7, 0.5),
            ("b", 47.7, 9.0, -0.5),
            ("c", 47.0, 8.3, 0.0),
        )
    ]
    pd.concat(stations).round(2).to_csv(path)


def _profile(side: int, pixel: float, count: int, dtype: str) -> dict[str, object]:
    transform = rasterio.transform.from_origin(WEST, NORTH, pixel, pixel)
    layout = {
        "tiled": True,
        "blockxsize": BLOCK,
        "blockysize": BLOCK,
        "interleave": "band",
        "compress": "deflate",
    }
    grid = {"width": side, "height": side, "crs": "EPSG:32632", "transform": transform}
    return {"driver": "GTiff", "count": count, "dtype": dtype, "zlevel": 1, **layout, **grid}


def write_scenes(folder: Path, side: int, dates: int) -> None:
    """Wheat everywhere, in fields of differing vigour, with sensor noise and a fifth of each scene under cloud."""
    folder.mkdir(parents=True)
    random = np.random.default_rng(1)
    vigour = random.uniform(0.55, 1.25, (side // FIELD + 1,) * 2).astype("float32")
    columns = np.arange(side)
    for day in np.linspace(0, 130, dates).round().astype(int):
        cloudy = random.random((side // CLOUD + 1,) * 2) < 0.2
        typical = np.float32(np.interp(day, [0, 30, 70, 95, 130], [0.4, 1.3, 4.8, 4.2, 0.4]))
        path = folder / f"S2_{np.datetime64('2022-03-01') + day}.tif"
        with rasterio.open(path, "w", **_profile(side, PIXEL, 3, "uint16"), predictor=2, nodata=0) as scene:
            scene.descriptions = ("B04", "B08", "SCL")
            for top in range(0, side, BLOCK):
                rows = np.arange(top, min(top + BLOCK, side))
                lai = typical * vigour[np.ix_(rows // FIELD, columns // FIELD)]
                noise = random.integers(-40, 41, (2, *lai.shape), dtype="int16")
                red, nir = 250 + 1000 * np.exp(-0.9 * lai), 5400 - 3400 * np.exp(-0.38 * lai)
                scl = np.where(cloudy[np.ix_(rows // CLOUD, columns // CLOUD)], 9, 4)
                bands = np.stack([red + noise[0], nir + 3 * noise[1], scl]).astype("uint16")
                scene.write(bands, window=Window(0, top, side, len(rows)))


def write_soil(folder: Path, side: int) -> None:
    """A 250 m map in which every cell differs."""
    folder.mkdir()
    cells = int(side * PIXEL / 250) + 1
    for seed, (name, low, high) in enumerate((("clay", 120, 380), ("silt", 250, 500))):
        for depth in ("0-30cm", "30-100cm", "100-200cm"):
            with rasterio.open(
                folder / f"{name}_{depth}_mean.tif", "w", **_profile(cells, 250, 1, "int16")
            ) as layer:
                layer.write(np.random.default_rng(seed).integers(low, high, (1, cells, cells), dtype="int16"))


def write_sowing(path: Path, side: int) -> np.ndarray:
    """One of 20 dates for each 9 ha field, as YYYYMMDD. These fields straddle the soil map's cells."""
    field = np.arange(side) // 30
    dates = np.random.default_rng(2).integers(20211005, 20211025, (field[-1] + 1,) * 2, dtype="int32")
    with rasterio.open(path, "w", **_profile(side, PIXEL, 1, "int32")) as layer:
        layer.write(by_pixel := dates[np.ix_(field, field)], 1)
    return by_pixel


def squares(side: int, step: float, west: float = 0.0, north: float = 0.0) -> np.ndarray:
    """Each pixel's square, on a grid with this step and corner."""
    offsets = (np.arange(side) + 0.5) * PIXEL
    return ((north - NORTH + offsets) // step)[:, None] * 1e6 + (WEST - west + offsets) // step
