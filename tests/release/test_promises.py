"""What has been released keeps working. The files in format_1/ are never written again."""

import shutil
from pathlib import Path

import numpy as np
import pytest
import rasterio

import rasterda as rda
from rasterda import runfile
from tests.pipeline.farm import copy_farm, maps_in, rasterda
from tests.release.interface import pinned, promises

FORMAT_1 = Path(__file__).with_name("format_1")


def test_nothing_public_has_gone_or_changed():
    assert sorted(pinned() - promises()) == []


def test_nothing_has_become_public_by_accident():
    added = sorted(promises() - pinned())
    assert added == [], "to promise these for good, run python -m tests.release.interface"


def test_a_store_of_format_1_is_exported_and_summarised(tmp_path):
    copy_farm(tmp_path)
    rasterda("export", FORMAT_1 / "maps.zarr", tmp_path / "yield.tif")
    with rasterio.open(tmp_path / "yield.tif") as raster:
        assert raster.crs.to_epsg() == 32632
        assert raster.bounds == (600220, 5699790, 600270, 5699840)
        assert np.nanmean(raster.read()) == pytest.approx(7.8025, abs=1e-3)
    fields = rda.summarise(FORMAT_1 / "maps.zarr", tmp_path / "fields.geojson").set_index("field")
    assert fields.loc["North", "grain_yield"] == pytest.approx(7.8025, abs=1e-3)


def test_a_run_file_and_a_calibrated_crop_of_format_1_run(tmp_path):
    copy_farm(tmp_path)
    for name in ("run.toml", "crop.yaml"):
        shutil.copy(FORMAT_1 / name, tmp_path)
    assert runfile.load(tmp_path / "run.toml").method == rda.EnKF(members=16, seed=1)
    assert rda.Wofost(rda.open_crop(tmp_path / "crop.yaml")).values["SPAN"] == pytest.approx(21.23, abs=0.01)
    rasterda("run", tmp_path / "run.toml")
    now, then = maps_in(tmp_path / "out"), maps_in(FORMAT_1)
    for name, layer in then.items():
        assert (now[name].sizes, now[name].attrs.get("units")) == (layer.sizes, layer.attrs.get("units")), (
            name
        )
    assert now.attrs["rasterda_format"] == then.attrs["rasterda_format"] == 1
