import json

import dask
import numpy as np
import pandas as pd
import pytest
import rasterio
import xarray as xr

from rasterda.errors import InputError
from rasterda.writers import layout
from rasterda.writers.folder import OutputFolder
from rasterda.writers.lock import locked
from rasterda.writers.place import Place
from rasterda.writers.store import write_zarr, writing_tasks
from rasterda.writers.tables import unit_table, write_table
from tests.writers.maps import GRID, assert_whole, computed, contents, expected, lazy_maps


@pytest.mark.parametrize("chunks", [16, 100, ((7, 30, 8), (1, 69))])
def test_values_do_not_depend_on_chunks(tmp_path, chunks):
    maps = (
        lazy_maps(chunks=chunks) if isinstance(chunks, int) else lazy_maps().chunk(y=chunks[0], x=chunks[1])
    )
    write_zarr(maps, tmp_path / "maps.zarr")
    assert_whole(tmp_path / "maps.zarr")


def test_maps_in_memory_and_in_any_order_of_axes(tmp_path):
    write_zarr(lazy_maps().compute().transpose("x", "time", "y"), tmp_path / "maps.zarr")
    assert_whole(tmp_path / "maps.zarr")


def test_a_long_series_is_split_by_dates(tmp_path, monkeypatch):
    monkeypatch.setattr(layout, "_FILE_BYTES", 2 * 16 * 16 * 4)
    write_zarr(lazy_maps(), tmp_path / "maps.zarr")
    assert_whole(tmp_path / "maps.zarr")
    assert xr.open_zarr(tmp_path / "maps.zarr").lai.encoding["chunks"] == (2, 16, 16)


def test_each_block_is_computed_once_for_all_layers(tmp_path):
    with dask.config.set(scheduler="synchronous"):
        write_zarr(lazy_maps(scratch=tmp_path), tmp_path / "maps.zarr")
    assert len(computed(tmp_path)) == 15


def test_rioxarray_and_gdal_find_the_grid(tmp_path):
    write_zarr(lazy_maps(), tmp_path / "maps.zarr")
    stored = xr.open_zarr(tmp_path / "maps.zarr")
    assert (stored.lai.rio.crs.to_epsg(), stored.lai.rio.transform()) == (32632, GRID)
    assert stored.attrs["rasterda_format"] == 1
    with rasterio.open(f'ZARR:"{tmp_path}/maps.zarr":/grain_yield') as raster:
        assert (raster.crs.to_epsg(), raster.transform) == (32632, GRID)
        np.testing.assert_array_equal(raster.read(1), expected())


@pytest.mark.parametrize("shape", [(1, 30), (30, 1), (1, 1)])
def test_a_single_row_or_column_keeps_its_pixel_size(tmp_path, shape):
    write_zarr(lazy_maps(shape), tmp_path / "maps.zarr")
    assert_whole(tmp_path / "maps.zarr", shape)
    grain = xr.open_zarr(tmp_path / "maps.zarr").grain_yield
    assert (grain.rio.crs.to_epsg(), grain.rio.transform()) == (32632, GRID)


def test_plots_and_a_point(tmp_path):
    plots = xr.Dataset({"grain_yield": ("plot", [1.5, np.nan])}, {"plot": np.array(["007", "Süd"], object)})
    for name, results in {"plots": plots, "point": plots.isel(plot=0, drop=True)}.items():
        write_zarr(results, tmp_path / name)
        xr.testing.assert_equal(xr.open_zarr(tmp_path / name), results)


def test_signed_links_stay_out_of_the_attributes(tmp_path):
    link = "https://user:hunter2@127.0.0.1/a.tif?sig=hunter2"
    maps = lazy_maps().assign_attrs(notes=[f"Read {link}"], settings=json.dumps({"path": link}))
    maps.lai.attrs["source"] = link
    write_zarr(maps, tmp_path / "maps.zarr")
    assert not any(b"hunter2" in data for data in contents(tmp_path).values())
    assert json.loads(xr.open_zarr(tmp_path / "maps.zarr").settings) == {"path": "https://127.0.0.1/a.tif"}


def test_other_results_are_replaced_only_when_asked(tmp_path):
    store = tmp_path / "maps.zarr"
    write_zarr(lazy_maps().assign(extra=lambda maps: maps.flag) * 2, store)
    (store / "mine.txt").write_text("keep")
    before = contents(store)
    with pytest.raises(InputError, match="overwrite=True"):
        write_zarr(lazy_maps(), store)
    assert contents(store) == before
    write_zarr(lazy_maps(), store, overwrite=True)
    assert_whole(store)
    assert (store / "mine.txt").read_text() == "keep"
    assert not (store / "extra").exists()


def test_the_same_call_again_computes_nothing(tmp_path):
    for blocks in (15, 0):
        write_zarr(lazy_maps(scratch=tmp_path), tmp_path / "maps.zarr")
        assert len(computed(tmp_path)) == blocks


def test_somebody_elses_store_or_file_is_never_touched(tmp_path):
    xr.Dataset({"a": ("b", [1])}).to_zarr(tmp_path / "theirs.zarr", zarr_format=2)
    (tmp_path / "file").write_text("text")
    before = contents(tmp_path)
    for path in (tmp_path / "theirs.zarr", tmp_path, tmp_path / "file"):
        with pytest.raises(InputError, match="did not write|in the way"):
            write_zarr(lazy_maps(), path, overwrite=True)
    assert contents(tmp_path) == before


def test_a_store_is_not_replaced_by_maps_that_read_it(tmp_path):
    write_zarr(lazy_maps(), tmp_path / "maps.zarr")
    doubled = (xr.open_zarr(tmp_path / "maps.zarr").grain_yield * 2).to_dataset()
    with pytest.raises(InputError, match="this very store"):
        write_zarr(doubled, tmp_path / "maps.zarr", overwrite=True)
    assert_whole(tmp_path / "maps.zarr")


def test_two_runs_cannot_write_one_store(tmp_path):
    with locked(Place.at(tmp_path / "maps.zarr")), pytest.raises(InputError, match="another run"):
        write_zarr(lazy_maps(), tmp_path / "maps.zarr", overwrite=True)


def test_an_edited_record_cannot_remove_files_elsewhere(tmp_path):
    (tmp_path / "out").mkdir()
    (tmp_path / "mine.txt").write_text("keep")
    record = {"files": ["../mine.txt", str(tmp_path / "mine.txt"), ".."], "finished": True}
    (tmp_path / "out" / ".rasterda.json").write_text(json.dumps(record))
    with OutputFolder(str(tmp_path / "out")).claimed("new", [], overwrite=True):
        assert (tmp_path / "mine.txt").read_text() == "keep"


def test_a_tile_takes_a_few_tasks_a_chunk():
    maps = lazy_maps((10980, 10980), 122)[["grain_yield", "flag"]]
    layers = [layout.layer_of(name, maps[name], (122, 122)) for name in maps]
    marks = writing_tasks(maps, layers, Place("unused"), "unused")
    keys = [(marks.name, *block) for block in layers[0].blocks()]
    assert len(keys) == 8100
    assert len(marks.__dask_optimize__(marks.dask, keys)) < 3 * len(keys)


def test_a_name_stays_text_in_a_table(tmp_path):
    names = ["=1+1", "@SUM(A1)", "-2", "007", 'Süd, "alt"']
    results = xr.Dataset({"grain_yield": ("plot", np.float32([7.1, 2, np.nan, -1, 3]))}, {"plot": names})
    write_table(unit_table(results, "plot"), tmp_path / "plots.csv")
    table = pd.read_csv(tmp_path / "plots.csv", dtype={"plot": str})
    assert list(table["plot"]) == ["'=1+1", "'@SUM(A1)", "'-2", "007", 'Süd, "alt"']
    np.testing.assert_array_equal(table["grain_yield"], [7.1, 2, np.nan, -1, 3])
