"""After each mishap the store is, file for file and bit for bit, that of an undisturbed run."""

import errno
import json
import os
import signal
import subprocess
import sys
import time
from pathlib import Path

import dask
import numpy as np
import psutil
import pytest
import rasterio
import xarray as xr

from rasterda.cli.cluster import computing
from rasterda.errors import InputError
from rasterda.writers import lock
from rasterda.writers.geotiff import write_geotiff
from rasterda.writers.place import Place
from rasterda.writers.store import write_zarr
from tests.writers.bucket import SECRET, loopback_bucket
from tests.writers.maps import assert_whole, computed, contents, expected, lazy_maps


@pytest.fixture
def undisturbed(tmp_path):
    write_zarr(lazy_maps(scratch=tmp_path), tmp_path / "undisturbed.zarr")
    assert_whole(tmp_path / "undisturbed.zarr")
    computed(tmp_path)
    return contents(tmp_path / "undisturbed.zarr")


def fail_writes(monkeypatch, after):
    write, calls = Path.write_bytes, iter(range(10**6))

    def filling(path, data):
        if next(calls) >= after:
            write(path, data[: len(data) // 2])
            raise OSError(errno.ENOSPC, "No space left on device")
        return write(path, data)

    monkeypatch.setattr(Path, "write_bytes", filling)


def assert_cannot_be_opened(store):
    with pytest.raises((FileNotFoundError, ValueError)):
        xr.open_zarr(store)
    with pytest.raises(rasterio.RasterioIOError):
        rasterio.open(f'ZARR:"{store}":/grain_yield')


@pytest.mark.parametrize(("fault", "number"), [("kill", signal.SIGKILL), ("interrupt", signal.SIGINT)])
def test_after_sigkill_or_ctrl_c(tmp_path, undisturbed, fault, number):
    store = tmp_path / "maps.zarr"
    (tmp_path / fault).touch()
    command = [sys.executable, "-m", "tests.writers.maps", store, tmp_path]
    assert subprocess.run(command, cwd=Path(__file__).parents[2], capture_output=True).returncode == -number
    assert_cannot_be_opened(store)
    first = len(computed(tmp_path))
    with pytest.raises(InputError, match="unfinished results of other settings"):
        write_zarr(lazy_maps(scratch=tmp_path) + 1, store)
    write_zarr(lazy_maps(scratch=tmp_path), store)
    assert first > 2
    assert len(computed(tmp_path)) <= 15 - first + 2
    assert contents(store) == undisturbed


@pytest.mark.parametrize("after", [0, 14, 23, 64, 78])  # the record, two chunks, and the metadata
def test_after_a_full_disk(tmp_path, undisturbed, monkeypatch, after):
    store = tmp_path / "maps.zarr"
    with monkeypatch.context() as patch:
        fail_writes(patch, after)
        with pytest.raises(OSError, match="No space"):
            write_zarr(lazy_maps(scratch=tmp_path), store)
    if not (store / ".zgroup").exists():
        with pytest.raises((FileNotFoundError, ValueError)):
            xr.open_zarr(store)
    write_zarr(lazy_maps(scratch=tmp_path), store)
    assert contents(store) == undisturbed


def test_a_read_that_fails_once(tmp_path, undisturbed):
    (tmp_path / "unreadable").touch()
    write_zarr(lazy_maps(scratch=tmp_path), tmp_path / "maps.zarr")
    assert len(computed(tmp_path)) > 15
    assert contents(tmp_path / "maps.zarr") == undisturbed


def test_a_read_that_always_fails_ends_the_run(tmp_path):
    def damaged(block):
        raise InputError("scene.tif is damaged")

    maps = lazy_maps()
    maps["flag"].data = maps.flag.data.map_blocks(damaged, dtype="uint8")
    with pytest.raises(InputError, match="scene.tif is damaged"):
        write_zarr(maps, tmp_path / "maps.zarr")
    write_zarr(lazy_maps(), tmp_path / "maps.zarr")  # nothing was finished, so nothing is lost
    assert_whole(tmp_path / "maps.zarr")


@pytest.mark.parametrize("threads", [1, 4])
def test_any_number_of_threads(tmp_path, undisturbed, threads):
    with dask.config.set(num_workers=threads):
        write_zarr(lazy_maps(scratch=tmp_path), tmp_path / "maps.zarr")
    assert contents(tmp_path / "maps.zarr") == undisturbed


def test_two_workers_one_of_which_is_killed(tmp_path, undisturbed, monkeypatch):
    from distributed import get_client

    monkeypatch.syspath_prepend(Path(__file__).parents[2])
    others = {socket.laddr for socket in psutil.Process().net_connections()}
    with computing(workers=2, scheduler=None):
        workers = get_client().run(os.getpid).values()
        sockets = [s for pid in (os.getpid(), *workers) for s in psutil.Process(pid).net_connections()]
        assert {s.laddr.ip for s in sockets if s.status == "LISTEN" and s.laddr not in others} == {
            "127.0.0.1"
        }
        with computing(workers=None, scheduler=get_client().scheduler.address):
            write_zarr(lazy_maps(scratch=tmp_path), tmp_path / "joined.zarr")
        write_geotiff(lazy_maps(scratch=tmp_path).grain_yield, tmp_path / "grain.tif")
        assert set(computed(tmp_path)) == set(workers)
        for fault in ("unreadable", "kill"):
            (tmp_path / fault).touch()
            write_zarr(lazy_maps(scratch=tmp_path), tmp_path / f"{fault}.zarr")
            assert not (tmp_path / fault).exists()
    for name in ("joined", "unreadable", "kill"):
        assert contents(tmp_path / f"{name}.zarr") == undisturbed
    with rasterio.open(tmp_path / "grain.tif") as raster:
        np.testing.assert_array_equal(raster.read(1), expected())


def test_object_storage(tmp_path, undisturbed):
    store = Place.at("s3://results/maps.zarr")
    with loopback_bucket() as bucket:
        with lock.locked(store), pytest.raises(InputError, match="another run"):
            write_zarr(lazy_maps(), str(store))
        elsewhere = {"machine": "another", "pid": 1, "time": time.time() - lock.LEASE - 1}
        store.write({lock.LOCK: json.dumps(elsewhere).encode()})  # as a killed run leaves it
        write_zarr(lazy_maps(chunks=64) * 2, str(store))
        with pytest.raises(InputError, match="other settings"):
            write_zarr(lazy_maps(), str(store))
        write_zarr(lazy_maps(scratch=tmp_path), str(store), overwrite=True)
        files = bucket.cat(bucket.find("results/maps.zarr"))
        assert {key.removeprefix("results/maps.zarr/"): data for key, data in files.items()} == undisturbed
        assert not any(SECRET.encode() in data for data in files.values())
        with pytest.raises(InputError, match="Check the bucket"):
            write_zarr(lazy_maps(), "s3://absent/maps.zarr")


def test_missing_keys_are_named(monkeypatch):
    with loopback_bucket() as bucket, monkeypatch.context() as patch:
        patch.delenv("AWS_ACCESS_KEY_ID")
        patch.delenv("AWS_SECRET_ACCESS_KEY")
        bucket.clear_instance_cache()
        with pytest.raises(InputError, match="AWS_ACCESS_KEY_ID"):
            write_zarr(lazy_maps(), "s3://results/maps.zarr")


def test_a_lease_of_a_dead_process_on_this_machine_lapses_at_once(tmp_path, monkeypatch):
    monkeypatch.setattr(lock, "_lock_file", lambda *_: False)  # a file system without locks
    with lock.locked(Place.at(tmp_path)):
        lease = json.loads((tmp_path / lock.LOCK).read_text())
        with pytest.raises(InputError, match="another run"):
            write_zarr(lazy_maps(), tmp_path)
    with subprocess.Popen([sys.executable, "-S", "-c", ""]) as ended:
        pass
    (tmp_path / lock.LOCK).write_text(json.dumps(lease | {"pid": ended.pid}))
    write_zarr(lazy_maps(), tmp_path)
    assert_whole(tmp_path)
