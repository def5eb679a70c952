import os
import subprocess
import sys

import numpy as np
import pytest

from rasterda.lanes import (
    WIDTH,
    any_of,
    decay,
    exp,
    kernel,
    load,
    log,
    lookup,
    pack_tables,
    power,
    record,
    stack,
    store,
    table_set,
    tables_in,
    where,
)

Tables = table_set("Tables", ["flat", "bent"])
BENT = np.array([[0.0, 0.5], [0.1, 0.5], [1.2, 0.0], [1.5, 0.0], [1.5001, 0.02], [2.0, 0.02]])


@kernel
def evaluate(x, tables, out):
    t = tables_in(Tables, tables)
    for start in range(0, x.shape[1], WIDTH):
        value = load(x, 0, start)
        store(out, 0, start, exp(value))
        store(out, 1, start, decay(abs(value)))
        store(out, 2, start, log(abs(value)))
        store(out, 3, start, power(abs(value), 0.38))
        store(out, 4, start, lookup(t.bent, value * 0.1))
        store(out, 5, start, lookup(t.flat, value))


@pytest.mark.parametrize(("dtype", "tolerance"), [(np.float32, 2e-6), (np.float64, 1e-12)])
def test_functions_match_numpy(dtype, tolerance):
    x = np.random.default_rng(0).uniform(-25, 25, (1, 4096)).astype(dtype)
    out = np.empty((6, x.size), dtype)
    evaluate(x, pack_tables(Tables, {"flat": [[0, 7], [2, 7]], "bent": BENT}, dtype), out)
    x = x[0].astype(float)
    for row, exact in enumerate([np.exp(x), np.exp(-abs(x)), np.log(abs(x)), abs(x) ** 0.38]):
        np.testing.assert_allclose(out[row], exact, rtol=tolerance)
    np.testing.assert_allclose(out[4], np.interp(x * 0.1, *BENT.T), atol=tolerance)
    assert (out[4][(x > 12.1) & (x < 14.9)] == 0).all()
    assert (out[5] == 7).all()


Pair = record("Pair", ["first", "second"])


@kernel
def choose(layers, index, out):
    for block in range(len(layers)):
        own = stack(Pair, layers, block)[load(index, block, 0)]
        low, unknown = own.first < own.second, own.second != own.second
        store(out, block, 0, where((low & ~(own.first > 0)) | unknown, own.first, own.second))
        store(out, block, WIDTH, 1.0 if any_of(unknown) else 0.0)


@pytest.mark.parametrize("dtype", [np.float32, np.float64])
def test_each_lane_reads_its_own_layer_and_masks_combine(dtype):
    random = np.random.default_rng(0)
    layers = random.normal(size=(WIDTH + 1, 7, 2, WIDTH)).astype(dtype)
    layers[np.arange(WIDTH), :, 1, np.arange(WIDTH)] = (
        np.nan
    )  # another lane in each block, and none in the last
    index = random.integers(0, 7, (WIDTH + 1, WIDTH))
    out = np.empty((WIDTH + 1, 2 * WIDTH), dtype)
    choose(layers, index.astype(dtype), out)
    for (block, lane), layer in np.ndenumerate(index):
        first, second = layers[block, layer, :, lane]
        assert out[block, lane] == (first if block == lane or (first < second and first <= 0) else second)
    assert out[:, WIDTH].tolist() == [1] * WIDTH + [0]


KERNEL = """
import numpy as np
from rasterda.lanes import kernel, load, store
from crop.rate import RATE

@kernel
def grow(x):
    store(x, 0, 0, load(x, 0, 0) * RATE)
"""
RUN = """
import numpy as np
from crop.growth import grow
x = np.ones((1, 16), "float32")
grow(x)
print(x[0, 0])
"""


def test_the_cache_is_used_notices_imported_files_and_may_be_unwritable(tmp_path):
    (tmp_path / "crop").mkdir()
    (tmp_path / "crop" / "growth.py").write_text(KERNEL)

    def run(rate, cache):
        (tmp_path / "crop" / "rate.py").write_text(f"RATE = {rate}\n")
        environment = os.environ | {"RASTERDA_CACHE": str(cache), "TMPDIR": str(tmp_path)}
        done = subprocess.run(
            [sys.executable, "-B", "-c", RUN], cwd=tmp_path, env=environment, capture_output=True
        )
        assert done.returncode == 0, done.stderr
        return float(done.stdout)

    cache = tmp_path / "cache"
    assert run(2.0, cache) == 2.0
    (stored,) = cache.iterdir()
    written = stored.stat().st_mtime_ns
    assert run(2.0, cache) == 2.0
    assert stored.stat().st_mtime_ns == written
    assert run(3.0, cache) == 3.0
    stored.write_bytes(stored.read_bytes()[:100])
    assert run(2.0, cache) == 2.0
    assert run(2.0, tmp_path / "crop" / "rate.py" / "not a folder") == 2.0
