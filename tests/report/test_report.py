import csv
import dataclasses
import json
import re
import sys

import numpy as np
import pytest
from odc.geo.geobox import GeoBox
from odc.geo.xr import wrap_xr

import rasterda as rda
from rasterda import runfile
from rasterda.pipeline import report_tables, units
from rasterda.pipeline.curves import curves
from rasterda.pipeline.report import report_of
from rasterda.pipeline.run import run_settings
from rasterda.pipeline.tally import tally
from rasterda.variables import Flag
from rasterda.writers.overview import read_overview
from rasterda.writers.place import Place
from tests.pipeline.farm import copy_farm, maps_in, rasterda, run_file
from tests.report.browser import laid_out
from tests.report.made_up import UTM, made_up

pytest.importorskip("matplotlib")
geopandas = pytest.importorskip("geopandas")

NAMES = ["<script>alert(1)</script>", "=SUM(A1)", r'Zürich "$\frac$" & 田', "x" * 150]
FIELDS = 'fields = "fields.geojson"'


def named_farm(folder):
    copy_farm(folder)
    fields = json.loads((folder / "fields.geojson").read_text())
    for feature, name in zip(fields["features"], NAMES):
        feature["properties"]["name"] = name
    (folder / "fields.geojson").write_text(json.dumps(fields))
    return folder


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    farm = named_farm(tmp_path_factory.mktemp("farm"))
    return run_settings(runfile.load(run_file(farm, area=FIELDS, output='times = "daily"')))


def out(run):
    return run.inputs.settings.path.parent / "out"


def rows_of(path):
    return list(csv.DictReader(path.read_text("utf-8-sig").splitlines()))


def test_the_page_in_a_browser_wide_and_narrow(run, tmp_path):
    wide, narrow = laid_out(out(run) / "report.html", (1280, 360), tmp_path)
    for page in (wide, narrow):
        assert (page["overflow"], page["active"], page["names"]) == (0, 0, NAMES)
        titles = [image["alt"].split(":")[0] for image in page["images"]]
        assert titles[:5] == ["Grain yield", "Uncertainty", "Low yield", "Middle yield", "High yield"]
        assert all(image["colours"] > 100 and image["width"] > 270 for image in page["images"])
    assert len({image["top"] for image in wide["images"]}) == 3  # the maps, the curves, the distribution
    assert len({image["top"] for image in narrow["images"]}) == 6


def test_the_page_and_the_table_agree_with_the_maps(run):
    page, maps, rows = (
        (out(run) / "report.html").read_text("utf-8"),
        maps_in(out(run)),
        rows_of(out(run) / "fields.csv"),
    )
    assert f"{float(maps.grain_yield.mean()):.2f} t/ha" in page
    assert f"{int(maps.grain_yield.count()):,}" in page and f"{int((maps.flag == 1).sum()):,}" in page
    assert "14 used and 0 dropped" in page and "HYPRES" in page and "TSUM1" in page
    assert str(out(run).parent) not in page and len(page) < 400_000
    assert [row["field"] for row in rows] == [NAMES[0], f"'{NAMES[1]}", *NAMES[2:]]
    production = sum(float(row["production_t"]) for row in rows)
    assert production == pytest.approx(float(maps.grain_yield.sum()) / 100, rel=1e-3)
    assert geopandas.read_file(out(run) / "fields.gpkg").field.tolist() == NAMES


def test_the_curves_are_those_of_the_maps(run):
    maps, found = maps_in(out(run)), curves(run.inputs, run.maps, run.tally)
    for curve, share in zip(found, (0.1, 0.5, 0.9), strict=True):
        there = maps.isel(curve.place)
        assert float((maps.grain_yield < there.grain_yield).sum()) / run.tally.count == pytest.approx(
            share, abs=0.2
        )
        np.testing.assert_allclose(curve.posterior.lai, there.lai.sel(time=curve.posterior.time), atol=1e-4)
        assert curve.observed.lai.size == there.observations
        assert curve.prior.lai_sd.max() > curve.posterior.lai_sd.max()


def test_a_long_table_is_cut_to_the_largest_fields(run, monkeypatch):
    monkeypatch.setattr(report_tables, "MOST_ROWS", 2)
    (section,) = report_tables.units(run)
    assert section.count("<tr>") == 3 and "2 largest of 4" in section and "Zürich" in section


def test_validate_reads_the_table_and_export_spares_the_runs_files(run, tmp_path):
    row = rows_of(out(run) / "fields.csv")[1]
    (tmp_path / "weighed.csv").write_text(f"field,grain_t_ha\n{NAMES[1]},{float(row['grain_yield']) + 1}\n")
    rasterda("validate", out(run), tmp_path / "weighed.csv", "--out", tmp_path / "scores.csv")
    assert float(rows_of(tmp_path / "scores.csv")[0]["rmse"]) == pytest.approx(1, abs=1e-4)
    refused = rasterda("export", out(run), out(run) / "grain_yield.tif", "--overwrite", status=2)
    assert "a run's results" in refused.err


def test_fields_as_units_read_the_scenes_once(tmp_path, monkeypatch):
    calls, field_sums = [], units._field_sums
    monkeypatch.setattr(units, "_field_sums", lambda *a, **k: calls.append(a[0].size) or field_sums(*a, **k))
    run = run_settings(runfile.load(run_file(named_farm(tmp_path), area=f'{FIELDS}\nunit = "field"')))
    assert np.count_nonzero(calls) == len(run.inputs.observed.data_vars)
    for row in rows_of(out(run) / "fields.csv"):
        assert float(row["production_t"]) == pytest.approx(
            float(row["grain_yield"]) * float(row["polygon_ha"]), 1e-5
        )
    page = (out(run) / "report.html").read_text("utf-8")
    assert page.count("<img") == 6 and "<script" not in page and "&lt;script&gt;" in page


def test_without_matplotlib_the_run_finishes_and_the_report_comes_later(tmp_path, monkeypatch):
    copy_farm(tmp_path)
    (tmp_path / "plots.csv").write_text(
        "plot,crop,sowing,weather_file,soil_file,latitude,longitude\n"
        "A,winter_wheat,2021-10-15,weather.csv,,51.44,10.443\nB,winter_wheat,2021-10-25,weather.csv,,51.44,10.451\n"
    )
    path = run_file(tmp_path, ('mask = "wheat.tif"', 'plots = "plots.csv"'))
    with monkeypatch.context() as patch:
        patch.setitem(sys.modules, "matplotlib", None)
        assert "'plot' extra" in rasterda("run", path).out
    assert not (tmp_path / "out" / "report.html").exists()
    written = (tmp_path / "out" / "plots.csv").stat().st_mtime_ns
    assert "are kept" in rasterda("run", path).out
    page = (tmp_path / "out" / "report.html").read_text("utf-8")
    assert sorted(re.findall(r"<figcaption>Plot (\w)", page)) == ["A", "B"]
    assert (tmp_path / "out" / "plots.csv").stat().st_mtime_ns == written


def test_a_run_with_no_yield_still_has_a_page(run):
    maps = run.maps.assign(grain_yield=run.maps.grain_yield * np.nan, flag=run.maps.flag * 0 + 2)
    page = report_of(dataclasses.replace(run, maps=maps))
    assert "No pixel has a yield" in page and "Never seen clear" in page and "<img" not in page


def test_the_tally_counts_every_chunk():
    maps = made_up()
    counts, grain = tally(maps), maps.grain_yield.values
    assert (counts.count, counts.total) == (np.isfinite(grain).sum(), pytest.approx(np.nansum(grain)))
    assert counts.quantile(0.9) == pytest.approx(np.nanquantile(grain, 0.9), abs=1 / 64)
    assert counts.flags[Flag.POOR_FIT] == (maps.flag == 16).sum() and counts.flags[Flag.OUTSIDE_MASK] == 240


def test_an_overview_needs_only_the_start_of_its_file(tmp_path):
    noise = np.random.default_rng(0).random(
        (2046, 2046), "float32"
    )  # the largest overviews, and the least packed
    grid = GeoBox(noise.shape, *UTM)
    rda.write_geotiff(wrap_xr(noise + np.arange(2046, dtype="float32") / 2046, grid), tmp_path / "a.tif")
    assert (tmp_path / "a.tif").stat().st_size > 16 * 2**20
    small = read_overview(Place.at(tmp_path), "a")
    assert small.shape == (512, 512) and tuple(small.odc.geobox.boundingbox) == pytest.approx(
        tuple(grid.boundingbox)
    )
    np.testing.assert_allclose(small.mean("y"), 0.5 + np.linspace(0, 1, 512), atol=0.03)
