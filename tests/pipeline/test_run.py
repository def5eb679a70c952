"""`rasterda run` and `check` on the sample farm."""

import json
import shutil
import subprocess
import sys

import numpy as np
import pytest
import rasterio
import xarray as xr

from rasterda.engine import blocks
from rasterda.pipeline import example
from rasterda.writers import store
from rasterda.writers.lock import locked
from rasterda.writers.place import Place
from tests.pipeline.farm import SAMPLE, copy_farm, keep_lines, maps_in, rasterda, run_file
from tests.writers.bucket import SECRET, loopback_bucket
from tests.writers.maps import contents


@pytest.fixture(scope="module")
def done(tmp_path_factory):
    """The farm after a run. Tests only read it."""
    folder = tmp_path_factory.mktemp("done")
    rasterda("run", copy_farm(folder))
    return folder


@pytest.fixture
def farm(tmp_path):
    copy_farm(tmp_path)
    return tmp_path


@pytest.fixture
def mapped(tmp_path, done):
    return shutil.copytree(done, tmp_path / "moved [2022]")


def test_the_example_is_the_sample_data_and_replaces_nothing(tmp_path):
    rasterda("example", tmp_path)
    files = contents(tmp_path)
    assert set(files) == {name for name in contents(SAMPLE) if not name.startswith("out")}
    assert sum(map(len, files.values())) < 2e6
    assert files["run.toml"] == (SAMPLE / "run.toml").read_bytes()
    for name in (name for name in files if name.endswith(".tif")):
        with rasterio.open(tmp_path / name) as new, rasterio.open(SAMPLE / name) as kept:
            np.testing.assert_allclose(new.read(), kept.read(), atol=1)
    (tmp_path / "run.toml").write_text("mine")
    assert "run.toml" in rasterda("example", tmp_path, status=2).err
    assert (tmp_path / "run.toml").read_text() == "mine"


def test_the_maps_follow_the_farms_true_vigour(done):
    maps = maps_in(done / "out")
    middles = {"North": (20, 35), "Long Acre": (65, 30), "Brook": (27, 92), "Hill": (70, 85)}
    fields = {n: maps.isel(y=slice(r - 12, r + 12), x=slice(c - 15, c + 15)) for n, (r, c) in middles.items()}
    assert max(fields, key=lambda name: fields[name].grain_yield.mean()) in ("North", "Long Acre")
    assert 3 < fields["Hill"].grain_yield.mean() < fields["North"].grain_yield.mean() < 11
    truth = [example.true_lai(day, 1.0) for day in maps.time.values.astype("datetime64[D]")]
    assert np.corrcoef(truth, fields["North"].lai.mean(("y", "x")))[0, 1] > 0.85
    with rasterio.open(done / "wheat.tif") as wheat:
        np.testing.assert_array_equal(maps.grain_yield.notnull(), wheat.read(1) == 1)
        assert (maps.rio.crs, maps.rio.transform()) == (wheat.crs, wheat.transform)
    for name in (name for name in maps.data_vars if maps[name].ndim == 2):
        with rasterio.open(done / "out" / f"{name}.tif") as raster:
            np.testing.assert_array_equal(raster.read(1), maps[name], strict=True)
    assert json.loads(maps.settings)["run_file"]["crop"]["production"] == "water-limited"


def test_the_same_run_again_only_restores_what_is_missing(mapped):
    before = contents(mapped / "out")
    (mapped / "out" / "flag.tif").unlink()
    (mapped / "scenes" / "synthetic_20220303.tif.aux.xml").write_text("<PAMDataset/>")
    assert "there already" in rasterda("run", mapped / "run.toml").out
    assert contents(mapped / "out") == before


@pytest.mark.parametrize("change", ["setting", "weather", "pixel"])
def test_a_change_is_noticed(mapped, change):
    before = contents(mapped / "out")
    if change == "setting":
        shutil.rmtree(mapped / "out" / "maps.zarr")  # the GeoTIFFs alone are results too
        before = contents(mapped / "out")
        run_file(mapped, assimilation="seed = 1")
    elif change == "weather":
        keep_lines(mapped / "weather.csv", lambda line: not line.startswith("2022-05-05,Ridge"))
    else:
        with rasterio.open(mapped / "scenes" / "synthetic_20220512.tif", "r+") as scene:
            scene.write(np.full((1, 1), 999, "uint16"), 1, window=((20, 21), (20, 21)))
    assert "--overwrite" in rasterda("run", mapped / "run.toml", status=2).err
    assert contents(mapped / "out") == before


def test_overwrite_removes_only_what_rasterda_wrote(mapped):
    out = mapped / "out"
    (out / "mine.tif").write_text("keep")
    (out / "peak_lai.tif").write_text("keep")
    path = run_file(mapped, output='layers = "peak_lai"')
    assert "peak_lai.tif" in rasterda("run", path, "--overwrite", status=2).err
    assert (out / "effective_members.tif").exists()
    rasterda("run", run_file(mapped, assimilation='method = "ensemble-mean"'), "--overwrite")
    assert (out / "mine.tif").read_text() == (out / "peak_lai.tif").read_text() == "keep"
    assert not (out / "effective_members.tif").exists()
    assert not (out / "maps.zarr" / "effective_members").exists()


def test_a_stopped_run_goes_on_to_the_same_values(farm, done, monkeypatch):
    write, calls = store._ChunkWriter.__call__, iter(range(100))

    def interrupted(*arguments):
        if next(calls) == 3:
            raise KeyboardInterrupt
        return write(*arguments)

    with monkeypatch.context() as patch:
        patch.setattr(blocks, "pixel_chunks", lambda *_: {"y": 32, "x": 50})
        patch.setattr(store._ChunkWriter, "__call__", interrupted)
        assert "again" in rasterda("run", farm / "run.toml", "--overwrite", status=130).err
    assert not list((farm / "out").glob("*.tif"))
    assert "of 9 chunks" in rasterda("run", farm / "run.toml", "--overwrite").out  # though chunks now differ
    xr.testing.assert_identical(maps_in(farm / "out"), maps_in(done / "out"))


def test_two_workers_give_the_same_values(farm, done, monkeypatch):
    monkeypatch.setattr(blocks, "pixel_chunks", lambda *_: {"y": 45, "x": 60})
    rasterda("run", farm / "run.toml", "--workers", 2)
    xr.testing.assert_identical(maps_in(farm / "out"), maps_in(done / "out"))


def test_a_script_resumes_in_another_process(farm):
    script = (
        "import sys, dask.base, rasterda as rda\n"
        "observed = rda.retrieve_lai(rda.open_sentinel2(f'{sys.argv[1]}/scenes'))\n"
        "weather = rda.open_weather(f'{sys.argv[1]}/weather.csv')\n"
        "print(dask.base.tokenize(rda.assimilate(observed, rda.Wofost(), weather, sowing='2021-10-15')))"
    )
    command = [sys.executable, "-c", script, farm]
    first, second = (subprocess.run(command, capture_output=True, check=True).stdout for _ in range(2))
    assert first == second  # write_zarr goes on only from maps of the same token


def test_two_runs_cannot_share_a_folder(farm):
    with locked(Place.at(farm / "out")):
        assert "another run" in rasterda("run", farm / "run.toml", status=2).err


def test_object_storage(farm, done):
    with loopback_bucket() as bucket:
        bucket.put_file(str(farm / "weather.csv"), "results/weather.csv")
        swap = '"weather.csv"', '"s3://results/weather.csv"'
        reply = rasterda("run", run_file(farm, swap, output='folder = "s3://results/farm"'))
        xr.testing.assert_equal(xr.open_zarr("s3://results/farm/maps.zarr"), maps_in(done / "out"))
        assert bucket.cat("results/farm/biomass.tif") == (done / "out" / "biomass.tif").read_bytes()
        assert SECRET not in reply.out + reply.err + bucket.cat("results/farm/maps.zarr/.zattrs").decode()
        assert "there already" in rasterda("run", farm / "run.toml").out
        keep_lines(farm / "weather.csv", lambda line: not line.startswith("2022-05-05,Ridge"))
        bucket.put_file(str(farm / "weather.csv"), "results/weather.csv")
        assert "--overwrite" in rasterda("run", farm / "run.toml", status=2).err


def test_a_batch_goes_on_after_a_failure(farm, done):
    bad = run_file(farm, ("sowing", "sown"), name="bad.toml")
    moist = run_file(farm, name="moist.toml", output="grain_moisture = 0.15\ntimes = 'none'")
    reply = rasterda("run", bad, moist, farm / "run.toml", "--overwrite", status=2)
    assert "1 of 3 runs done" in reply.out
    assert "its own `folder`" in reply.err
    assert "Chunks: 1 of 1" in reply.out
    assert "\x1b" not in reply.out + reply.err
    maps, dry = maps_in(farm / "out"), maps_in(done / "out")
    assert "lai" not in maps
    np.testing.assert_allclose(maps.grain_yield_p95 * 0.85, dry.grain_yield_p95, rtol=1e-6)
    xr.testing.assert_identical(maps.biomass, dry.biomass)


def _end_the_weather(farm):
    keep_lines(farm / "weather.csv", lambda line: line < "2022-05-01")


def _lose_the_crs(farm):
    for path in (farm / "scenes").iterdir():
        with rasterio.open(path) as scene:
            profile, values, names = scene.profile | {"crs": None}, scene.read(), scene.descriptions
        with rasterio.open(path, "w", **profile) as scene:
            scene.write(values)
            scene.descriptions = names


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (_end_the_weather, "ends on 2022-04-30"),
        (lambda farm: run_file(farm, ("2021-10-15", "2021-01-15")), "scene"),
        (_lose_the_crs, "CRS"),
        (lambda farm: run_file(farm, ("members", "menbers")), "Did you mean 'members'"),
        (lambda farm: (farm / "run.toml").unlink(), "does not exist"),
    ],
)
def test_bad_input_ends_in_one_message_before_any_computing(farm, spoil, message):
    spoil(farm)
    for command in ("check", "run"):
        reply = rasterda(command, farm / "run.toml", status=2)
        assert message in reply.err
        assert reply.err.count("Error") == 1
    assert not (farm / "out").exists()


def test_check_reports_without_computing(farm, monkeypatch):
    monkeypatch.setattr(blocks, "_solve_block", lambda *_: pytest.fail("computed"))
    report = rasterda("check", farm / "run.toml").out
    for part in (
        "120 x 90",
        "14 dates",
        "0% clear, offset 0",
        "3 stations",
        "HYPRES",
        "Time",
        "Memory",
        "Disk",
    ):
        assert part in report
    assert not (farm / "out").exists()


def test_check_lists_the_problems_of_the_run_file_and_of_its_inputs(farm):
    _end_the_weather(farm)
    reply = rasterda("check", run_file(farm, ("soil.tif", "mud.tif"), output="time = 'daily'"), status=2)
    for part in ("3 problems", "'times'", "mud.tif", "ends on 2022-04-30"):
        assert part in reply.err


@pytest.mark.parametrize(
    "arguments",
    [
        ["run"],
        ["rnu"],
        ["run", "a", "--workers", "0"],
        ["run", "a", "--workers=1", "--scheduler=tcp://127.0.0.1:1"],
    ],
)
def test_a_wrong_command_exits_2(arguments):
    assert rasterda(*arguments, status=2).err


def test_help_loads_no_heavy_library():
    command = [sys.executable, "-X", "importtime", "-m", "rasterda", "run", "--help"]
    reply = subprocess.run(command, capture_output=True, text=True, check=True)
    assert "--overwrite" in reply.stdout
    assert not {"numpy", "dask", "xarray"} & {
        line.split("|")[-1].strip() for line in reply.stderr.splitlines()
    }
