import numpy as np
import pytest
import xarray as xr
from affine import Affine

import rasterda as rda
from tests.report.made_up import DATES, UTM, made_up

Figure = pytest.importorskip("matplotlib.figure").Figure


@pytest.mark.parametrize(
    ("grid", "width", "height"),  # of 60 x 40 pixels, in metres on the ground
    [
        (UTM, 600, 400),
        ((Affine(0.01, 0, 10, 0, -0.01, 60.2), "EPSG:4326"), 0.6 * 55_800, 0.4 * 111_412),
        ((Affine(10, 0, 0, 0, -10, 8_399_938), "EPSG:3857"), 300.8, 200.2),  # at 60 degrees north
    ],
)
def test_a_map_is_true_to_scale(grid, width, height):
    ax = rda.plot_map(made_up(grid=grid).grain_yield, ax=Figure().subplots())
    ax.figure.draw_without_rendering()
    length, unit = ax.texts[0].get_text().split()
    assert ax.lines[0].get_xdata()[1] * width == pytest.approx(
        float(length) * {"m": 1, "km": 1000}[unit], 0.002
    )
    assert ax.bbox.height / ax.bbox.width == pytest.approx(height / width, 0.002)
    assert ax.child_axes[0].get_title("left") == "t/ha"


def test_north_is_up_however_the_rows_run():
    pictures = []
    for layer in (made_up().grain_yield, made_up().grain_yield[::-1].T):
        canvas = pytest.importorskip("matplotlib.backends.backend_agg").FigureCanvasAgg(Figure())
        rda.plot_map(layer, ax=canvas.figure.subplots())
        canvas.draw()
        pictures.append(np.array(canvas.buffer_rgba()))
    assert np.mean(pictures[0] != pictures[1]) < 0.01


def test_a_curve_shows_observations_as_the_method_takes_them():
    seen = xr.Dataset({"lai": ("time", [1.0, 2, 4]), "lai_bias": ("time", [0, 0.5, -1])}, {"time": DATES})
    ax = rda.plot_lai(made_up().isel(y=10, x=10), seen, ax=Figure().subplots())
    lines = {line.get_label(): line.get_ydata() for line in ax.lines}
    np.testing.assert_array_equal(lines["observed"], [1, 1.5, 5])
    np.testing.assert_array_equal(lines["posterior"], made_up().lai[:, 10, 10])


def test_the_histogram_holds_every_pixel():
    maps = made_up()
    shares, edges, _ = rda.plot_yield(maps, ax=Figure().subplots()).patches[0].get_data()
    assert shares.sum() == pytest.approx(100)
    assert shares @ (edges[1:] + edges[:-1]) / 200 == pytest.approx(float(maps.grain_yield.mean()), abs=0.02)


@pytest.mark.parametrize(
    "call", [lambda m: rda.plot_map(m.lai), rda.plot_map, rda.plot_lai, lambda m: rda.plot_yield(m.lai)]
)
def test_the_wrong_data_are_refused(call):
    with pytest.raises(rda.InputError, match="takes"):
        call(made_up())
