import csv
import shutil
import subprocess

import numpy as np
import pytest
from affine import Affine
from pyproj import Geod

import rasterda as rda
from tests.pipeline.farm import rasterda
from tests.report.made_up import made_up

geopandas = pytest.importorskip("geopandas")
shapely = pytest.importorskip("shapely")

PIXEL = 0.01 / 0.9996**2  # ha: on its central meridian, UTM shrinks lengths by that factor
X, Y = 500_000, 5_200_000
SHAPES = {
    "all": shapely.box(X - 50, Y - 450, X + 650, Y + 50),
    "ring": shapely.Point(X + 303, Y - 207)
    .buffer(171)
    .difference(shapely.Point(X + 280, Y - 220).buffer(63)),
    "parts": shapely.box(X + 2, Y - 98, X + 91, Y - 3).union(shapely.box(X + 452, Y - 399, X + 598, Y - 301)),
    "=1+1": shapely.Polygon([(X + 11.3, Y - 391.1), (X + 587.7, Y - 52.4), (X + 333.2, Y - 377.9)]),
}


def frame(shapes, crs=32632):
    return geopandas.GeoDataFrame({"name": list(shapes)}, geometry=list(shapes.values()), crs=crs)


def test_overlapping_polygons_each_get_the_statistics_of_their_own_pixels():
    maps = made_up()
    table = rda.summarise(maps, frame(SHAPES)).set_index("field")
    for name, shape in SHAPES.items():
        inside = shapely.contains_xy(shape, *np.meshgrid(maps.x, maps.y))
        row, grain, flag = table.loc[name], maps.grain_yield.values[inside], maps.flag.values[inside]
        assert row.pixels == np.isfinite(grain).sum() > 0
        for layer in ("grain_yield", "grain_yield_sd", "grain_yield_p05", "grain_yield_p95", "biomass"):
            assert row[layer] == pytest.approx(np.nanmean(maps[layer].values[inside]), rel=1e-6)
        assert row.grain_yield_spread == pytest.approx(np.nanstd(grain), rel=1e-5)
        assert row.area_ha == pytest.approx(row.pixels * PIXEL, rel=1e-6)
        assert row.production_t == pytest.approx(np.nansum(grain) * PIXEL, rel=1e-6)
        assert row.gap_ha == pytest.approx((flag == 2).sum() * PIXEL, rel=1e-6)
        assert row.doubtful_ha == pytest.approx((flag == 16).sum() * PIXEL, rel=1e-6)
        assert row.polygon_ha == pytest.approx(shape.area / 100 * PIXEL, rel=1e-5)


def test_the_interval_holds_the_true_mean_when_pixels_share_their_error():
    maps, random = made_up(), np.random.default_rng(0)
    row = rda.summarise(maps, frame(SHAPES)).iloc[0]
    grain, sd = (maps[name].values[maps.flag.values & 3 == 0] for name in ("grain_yield", "grain_yield_sd"))
    errors = 0.95 * random.normal(size=(2000, 1)) + (1 - 0.95**2) ** 0.5 * random.normal(
        size=(2000, grain.size)
    )
    truths = (grain + sd * errors).mean(axis=1)
    assert 0.89 < np.mean((row.grain_yield_p05 < truths) & (truths < row.grain_yield_p95)) < 0.94


def test_neither_chunks_nor_the_polygons_crs_change_a_number():
    tables = [
        rda.summarise(maps, polygons).drop(columns=["field", "geometry"])
        for maps, polygons in (
            (made_up(), frame(SHAPES)),
            (made_up(chunks=(40, 7)), frame(SHAPES).to_crs(4326)),
            (
                made_up().compute().isel(y=slice(None, None, -1)).transpose("x", ...),
                frame(SHAPES).to_crs(3857),
            ),
        )
    ]
    for other in tables[1:]:
        np.testing.assert_allclose(other, tables[0], rtol=1e-5)


@pytest.mark.parametrize(
    "grid",
    [
        (Affine(0.05, 0, 10, 0, -0.05, 65), "EPSG:4326"),
        (Affine(500, 0, 1e6, 0, -500, 8e6), "EPSG:3857"),
        (Affine(100, 0, 6.5e6, 0, -100, 1.9e6), "EPSG:2229"),  # in feet
        (Affine(200, 0, 700_000, 0, -200, 5e6), "EPSG:32760"),  # across the 180th meridian
    ],
)
def test_areas_are_those_on_the_ellipsoid(grid):
    maps = made_up((300, 200), grid, (128, 128))
    outline = shapely.box(*maps.odc.geobox[4:].boundingbox)
    row = rda.summarise(maps, frame({"crop": outline}, grid[1])).iloc[0]
    bent = frame({"crop": outline.segmentize(outline.length / 2000)}, grid[1]).to_crs(4326).geometry[0]
    true = abs(Geod(ellps="WGS84").geometry_area_perimeter(bent)[0]) / 1e4
    assert row.area_ha + row.gap_ha == pytest.approx(true, rel=1e-5)
    assert row.polygon_ha == pytest.approx(true, rel=1e-5)


def test_a_polygon_with_no_yield_keeps_its_row():
    shapes = {
        "far": shapely.box(X + 5000, Y, X + 5100, Y + 100),
        "tiny": shapely.box(X + 1, Y - 53, X + 2, Y - 52),
    }
    table = rda.summarise(made_up(), frame(shapes | SHAPES))
    assert table.grain_yield.isna().tolist() == [True] * 2 + [False] * 4
    assert table.area_ha[0] == 0 and table.polygon_ha[0] == pytest.approx(100 * PIXEL, rel=1e-5)
    assert "2 of 6 polygons" in table.attrs["notes"][0]


@pytest.mark.parametrize(
    ("polygons", "words"),
    [
        (lambda: frame(SHAPES, None), "CRS"),
        (lambda: frame({"a": shapely.Point(X, Y)}), "must be areas"),
        (lambda: frame(SHAPES, 32633), "no field lies within"),
    ],
)
def test_unusable_polygons_are_refused(polygons, words):
    with pytest.raises(rda.InputError, match=words):
        rda.summarise(made_up(), polygons())


def test_the_command_writes_a_table_and_a_geopackage(tmp_path):
    rda.write_zarr(made_up(), tmp_path / "maps.zarr")
    frame(SHAPES).to_crs(4326).to_file(districts := tmp_path / "districts.gpkg")
    rasterda("summarise", tmp_path, districts, "--grain-moisture", "20%")
    rows = list(csv.DictReader((tmp_path / "summary.csv").read_text().splitlines()))
    dry = rda.summarise(tmp_path, districts)
    assert [row["field"] for row in rows] == ["all", "ring", "parts", "'=1+1"]
    np.testing.assert_allclose(
        [float(row["production_t"]) for row in rows], dry.production_t / 0.8, rtol=1e-6
    )
    np.testing.assert_allclose([float(row["biomass"]) for row in rows], dry.biomass, rtol=1e-6)
    assert geopandas.read_file(tmp_path / "summary.gpkg").field.tolist() == list(SHAPES)
    if shutil.which("ogrinfo"):
        told = subprocess.run(
            ["ogrinfo", "-so", "-al", tmp_path / "summary.gpkg"], capture_output=True, text=True
        )
        assert "Feature Count: 4" in told.stdout and "production_t: Real" in told.stdout and not told.stderr

    assert "--overwrite" in rasterda("summarise", tmp_path, districts, status=2).err
    before = districts.read_bytes()
    rasterda("summarise", tmp_path, districts, "--out", tmp_path / "districts.csv", "--overwrite", status=2)
    assert districts.read_bytes() == before


@pytest.mark.parametrize(("days", "mean"), [((364, 5), 2), ((360, 2), 363.5), ((150, 154), 152)])
def test_days_of_the_year_are_averaged_across_new_year(days, mean):
    maps = made_up((4, 4))[["grain_yield"]].fillna(5)
    maps["maturity_doy"] = ("y", "x"), np.float32([days * 2] * 4)
    table = rda.summarise(maps, frame({"all": SHAPES["all"]}))
    assert table["maturity_doy"].item() == pytest.approx(mean, abs=0.01)


def test_a_polygon_that_the_maps_cut_is_pointed_out():
    (note,) = rda.summarise(made_up(), frame(SHAPES)).attrs["notes"]
    assert note.startswith("1 of 4 polygons reach beyond the maps, such as all.")


def test_pixels_that_the_user_masks_out_are_no_gap():
    maps = made_up()
    table = rda.summarise(maps.where(maps.grain_yield > 6), frame({"all": SHAPES["all"]}))
    assert (table["pixels"].item(), table["gap_ha"].item()) == (int((maps.grain_yield > 6).sum()), 0)
