"""The scripts to copy, run on the sample farm."""

import runpy
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
import rasterio
import xarray as xr

import rasterda as rda
from tests.pipeline.farm import copy_farm
from tests.report.made_up import made_up

SCRIPTS = Path(__file__).parents[2] / "scripts"


def script(monkeypatch, name, *arguments):
    monkeypatch.setattr(sys, "argv", [name, *map(str, arguments)])
    runpy.run_path(str(SCRIPTS / name), run_name="__main__")


def test_yield_by_district(tmp_path, monkeypatch):
    geopandas = pytest.importorskip("geopandas")
    pytest.importorskip("matplotlib").use("agg")
    copy_farm(tmp_path)
    script(monkeypatch, "yield_by_district.py", tmp_path, tmp_path / "fields.geojson", tmp_path / "region")
    table = geopandas.read_file(tmp_path / "region" / "districts.gpkg")
    with rasterio.open(tmp_path / "region" / "grain_yield.tif") as raster:
        assert table.production_t.sum() == pytest.approx(np.nansum(raster.read()) / 100 / 0.86, rel=0.01)
    assert table.grain_yield.between(4, 12).all() and len(table) == 4


def test_gis_export(tmp_path, monkeypatch):
    rda.write_zarr(made_up(), tmp_path / "maps.zarr")
    script(monkeypatch, "gis_export.py", tmp_path, gis := tmp_path / "gis")
    with rasterio.open(gis / "zones.tif") as zones, rasterio.open(gis / "grain_yield.tif") as grain:
        assert (zones.crs.to_epsg(), zones.transform, zones.nodata) == (3035, grain.transform, 0)
        thirds = [grain.read()[zones.read() == zone] for zone in (1, 2, 3)]
    assert thirds[0].max() < thirds[1].min() and thirds[1].max() < thirds[2].min()
    assert np.ptp([len(third) for third in thirds]) < 10 and len(list(gis.glob("*.qml"))) == 2


def test_cluster_batch_goes_on_past_a_bad_tile(tmp_path):
    copy_farm(tmp_path / "good")
    tiles = [tmp_path / "absent", tmp_path / "good"]
    command = [sys.executable, SCRIPTS / "cluster_batch.py", tmp_path / "maps", *tiles, "--workers", "1"]
    done = subprocess.run(command, capture_output=True, text=True, timeout=600)
    assert done.returncode == 1 and "absent failed" in done.stderr and "Traceback" not in done.stderr
    mean = float(xr.open_zarr(tmp_path / "maps" / "good.zarr").grain_yield.mean())
    assert 4 < mean < 12 and f"good: {mean:.2f} t/ha" in done.stdout


def test_the_readmes_picture(tmp_path, monkeypatch):
    pytest.importorskip("matplotlib")
    script(monkeypatch, "make_demo_figure.py", tmp_path / "demo.png")
    assert 20_000 < (tmp_path / "demo.png").stat().st_size < 150_000
