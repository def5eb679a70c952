"""A small synthetic farm: four wheat fields in central Germany. Nothing in it was measured."""

import json
import shutil
import tempfile
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import rasterio
from affine import Affine
from pyproj import Transformer
from rasterio.features import rasterize
from scipy.ndimage import gaussian_filter

from rasterda.errors import InputError
from rasterda.forcing.sun import sun_course
from rasterda.site import Array
from rasterda.writers.place import Place

RUN_FILE = """\
# A synthetic farm. Paths are relative to this file.

[observations]
reflectance = "scenes/"

[area]
mask = "wheat.tif"
# fields = "fields.geojson"  # results by field; needs the 'vector' extra

[weather]
path = "weather.csv"

[soil]
path = "soil.tif"

[crop]
name = "winter_wheat"
sowing = 2021-10-15

[output]
folder = "out"
"""

_CRS, _SHAPE = "EPSG:32632", (90, 120)
_GRID = Affine(10, 0, 600_000, 0, -10, 5_700_000)
_SOIL_STEP = 10  # pixels
# Corners as (column, row), and the field's vigour.
_FIELDS = {
    "North": ([(4, 4), (66, 6), (63, 38), (5, 41)], 1.0),
    "Brook": ([(70, 6), (115, 4), (116, 52), (67, 48)], 0.72),
    "Long Acre": ([(5, 45), (62, 42), (58, 85), (4, 86)], 0.88),
    "Hill": ([(66, 52), (116, 57), (100, 86), (62, 85)], 0.58),
}
# Each scene's day in 2022, and the share of it under cloud.
_SCENES = {
    **{"03-03": 0.0, "03-18": 0.2, "03-28": 0.0, "04-12": 0.45, "04-22": 0.0, "05-02": 0.15, "05-12": 0.0},
    **{"05-17": 1.0, "05-27": 0.3, "06-06": 0.0, "06-16": 0.1, "06-26": 0.55, "07-06": 0.0, "07-16": 0.2},
}
_STATIONS = {"Valley": (51.38, 10.33, 220), "Ridge": (51.52, 10.42, 360), "Airfield": (51.42, 10.58, 280)}
_VEGETATION, _BARE, _SHADOW, _CLOUD = 4, 5, 3, 9  # scene classes


def write_example(folder: Path) -> Path:
    """Write the farm and return its run file. A file that is there and differs is never replaced."""
    with tempfile.TemporaryDirectory() as scratch:
        _write_farm(Path(scratch))
        files = {folder / f.relative_to(scratch): f for f in sorted(Path(scratch).rglob("*")) if f.is_file()}
        for target, file in files.items():
            if target.exists() and not (target.is_file() and target.read_bytes() == file.read_bytes()):
                raise InputError(f"{target} is there already and would be replaced. Choose a new folder.")
        for target, file in files.items():
            Place.at(target.parent).create()
            shutil.copyfile(file, target)
    return folder / "run.toml"


def true_lai(day: Any, vigour: Array) -> Array:
    """Green leaf area: a rise through April, a peak in late May, and ripening that comes sooner if weak."""
    since_new_year = (np.datetime64(day) - np.datetime64("2022-01-01")).astype(int)
    rise = 1 / (1 + np.exp(-(since_new_year - 112) / 13))
    fall = 1 / (1 + np.exp((since_new_year - 172 - 14 * vigour) / 7))
    return vigour * (0.45 + 5.4 * rise) * fall


def _write_farm(folder: Path) -> None:
    random = np.random.default_rng(2022)
    outlines = {name: [_GRID * corner for corner in (*ring, ring[0])] for name, (ring, _) in _FIELDS.items()}
    shapes = [(_polygon(outlines[name]), vigour) for name, (_, vigour) in _FIELDS.items()]
    by_field = rasterize(shapes, _SHAPE, transform=_GRID, dtype="float32")
    sandiness = _patches(random, 12)
    vigour = by_field * (1 - 0.11 * sandiness + 0.05 * _patches(random, 3))

    (folder / "scenes").mkdir()
    for day, cover in _SCENES.items():
        lai = np.where(by_field > 0, true_lai(f"2022-{day}", vigour), 1.5)  # grass between the fields
        name = f"synthetic_2022{day.replace('-', '')}.tif"
        _write_raster(folder / "scenes" / name, _scene(lai, cover, random), "uint16", nodata=0)
    _write_raster(folder / "wheat.tif", {"wheat": by_field > 0}, "uint8")
    _write_raster(folder / "soil.tif", _soil(sandiness), "float32", _GRID * Affine.scale(_SOIL_STEP))
    _weather(random).to_csv(folder / "weather.csv", index=False, lineterminator="\n")
    (folder / "fields.geojson").write_bytes(_geojson(outlines).encode())
    (folder / "run.toml").write_bytes(RUN_FILE.encode())


def _patches(random: np.random.Generator, pixels: float) -> Array:
    """Smooth noise with mean 0 and sd 1."""
    noise = gaussian_filter(random.normal(size=_SHAPE), pixels)
    return (noise - noise.mean()) / noise.std()


def _scene(lai: Array, cover: float, random: np.random.Generator) -> dict[str, Array]:
    """Reflectance goes from the soil's to a closed canopy's, by Beer's law."""
    red = 0.025 + 0.115 * np.exp(-0.85 * lai) + random.normal(0, 0.002, _SHAPE)
    nir = (0.53 - 0.32 * np.exp(-0.3 * lai)) * random.normal(1, 0.015) + random.normal(0, 0.004, _SHAPE)
    sky = _patches(random, 9)
    cloud = sky <= np.quantile(sky, cover) if cover else np.zeros(_SHAPE, bool)
    shadow = np.roll(cloud, (-5, -3), (0, 1)) & ~cloud
    red, nir = (np.where(cloud, 0.55 - 0.05 * sky, band * np.where(shadow, 0.4, 1)) for band in (red, nir))
    classes = np.select([cloud, shadow, lai > 0.7], [_CLOUD, _SHADOW, _VEGETATION], _BARE)
    return {"B04": np.round(red * 10_000), "B08": np.round(nir * 10_000), "SCL": classes}


def _soil(sandiness: Array) -> dict[str, Array]:
    coarse = np.round(2 * sandiness[_SOIL_STEP // 2 :: _SOIL_STEP, _SOIL_STEP // 2 :: _SOIL_STEP]) / 2
    bands: dict[str, Array] = {}
    for depth, clay in (("0-30cm", 19), ("30-150cm", 23)):
        bands |= {f"clay_pct_{depth}": clay - 4 * coarse, f"silt_pct_{depth}": 52 - 10 * coarse}
    return bands


def _weather(random: np.random.Generator) -> pd.DataFrame:
    """Six years, so that a forecast has past seasons to finish with."""
    days = pd.date_range("2016-09-01", "2022-10-31")
    season = -np.cos(2 * np.pi * (days.dayofyear.to_numpy() - 18) / 365.25)

    def spells(length: float) -> Array:
        noise = gaussian_filter(random.normal(size=len(days)), length)
        return noise / noise.std()

    cloudiness, warmth = spells(0.8), 2.8 * spells(2)
    clearness = np.clip(0.38 + 0.08 * season - 0.16 * cloudiness, 0.1, 0.74)
    rain = np.where(cloudiness > 0.15, random.gamma(0.8, 5.2 + season), 0)
    tables = []
    for name, (latitude, longitude, elevation) in _STATIONS.items():
        mean = 11.2 + 8.8 * season + warmth - 0.0065 * elevation + random.normal(0, 0.3, len(days))
        half_range = 1.2 + 0.8 * season + 7 * clearness
        tmin = mean - half_range
        top = sun_course(days.to_numpy("datetime64[D]"), latitude).extraterrestrial
        columns = {
            "tmin_c": tmin,
            "tmax_c": mean + half_range,
            "radiation_mj_m2": top * clearness * random.normal(1, 0.03, len(days)),
            "rain_mm": rain * random.lognormal(-0.02, 0.2, len(days)),
            "wind_m_s": random.gamma(6, 0.4, len(days)),
        }
        place = {"station": name, "latitude": latitude, "longitude": longitude, "elevation_m": elevation}
        table = pd.DataFrame({"date": days} | place | {key: v.round(1) for key, v in columns.items()})
        tables.append(
            table.assign(vapour_pressure_kpa=(0.6108 * np.exp(17.27 * tmin / (tmin + 237.3))).round(2))
        )
    return pd.concat(tables)


def _polygon(ring: list[Any]) -> dict[str, Any]:
    return {"type": "Polygon", "coordinates": [ring]}


def _geojson(outlines: dict[str, list[Any]]) -> str:
    to_degrees = Transformer.from_crs(_CRS, 4326, always_xy=True).transform
    features = [
        {
            "type": "Feature",
            "properties": {"name": name},
            "geometry": _polygon([np.round(to_degrees(*corner), 6).tolist() for corner in reversed(ring)]),
        }
        for name, ring in outlines.items()
    ]
    return json.dumps({"type": "FeatureCollection", "features": features}) + "\n"


def _write_raster(
    path: Path, bands: dict[str, Array], dtype: str, transform: Affine = _GRID, nodata: int | None = None
) -> None:
    values = np.stack(list(bands.values())).astype(dtype)
    profile = dict(zip(("count", "height", "width"), values.shape), dtype=dtype, nodata=nodata)
    with rasterio.open(
        path, "w", "GTiff", crs=_CRS, transform=transform, compress="deflate", **profile
    ) as file:
        file.descriptions = list(bands)
        file.write(values)
