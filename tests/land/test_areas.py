import json
import shutil

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import rioxarray  # noqa: F401
import shapely
import xarray as xr
from odc.geo.geobox import GeoBox
from pyproj import Transformer

from rasterda.errors import InputError
from rasterda.readers import bands
from rasterda.readers import fields as fields_module
from rasterda.readers.areas import open_elevation, open_fields, open_mask, open_sowing, rasterise_fields
from tests.land.files import AREA, around, cube, write, write_raster

BOXES = [shapely.box(476100, 5254100, 476300, 5254400), shapely.box(476500, 5254500, 476900, 5254600)]


def farm(shapes=BOXES, **columns):
    return gpd.GeoDataFrame(columns, geometry=shapes, crs=AREA.crs.epsg)


def counts(index):
    return np.bincount(index.values.ravel() + 1)[1:].tolist()


@pytest.mark.parametrize(
    ("ending", "crs"), [("gpkg", 2056), ("shp", 3857), ("geojson", 4326), ("kml", 4326), ("zip", 2056)]
)
def test_every_format_and_crs_gives_the_same_pixels(tmp_path, ending, crs):
    path = tmp_path / "in" / f"farm.{ending.replace('zip', 'shp')}"
    path.parent.mkdir()
    farm(Name=["007", "Hübeli"], Sowing=["15.10.2021", None]).to_crs(crs).to_file(path)
    if ending == "zip":
        path = shutil.make_archive(tmp_path / "farm", "zip", tmp_path, "in")
    fields = open_fields(path)
    assert fields.sowing.tolist() == [pd.Timestamp("2021-10-15"), pd.NaT]
    index = rasterise_fields(fields, cube())
    assert (counts(index), index.attrs["names"]) == ([600, 400], ["007", "Hübeli"])
    assert (index.chunks, index.dtype, index.odc.geobox) == (cube().lai.chunks[1:], np.int32, AREA)
    assert counts(rasterise_fields(open_fields(path, buffer=20), cube())) == [16 * 26, 36 * 6]


def test_pixels_agree_with_shapely_in_any_chunks():
    rng = np.random.default_rng(0)
    middles = shapely.points(rng.uniform((475900, 5253900), (477100, 5254900), (60, 2)))
    shapes = shapely.difference(shapely.buffer(middles, rng.uniform(5, 200, 60)), shapely.buffer(middles, 25))
    shapes[7] = shapely.MultiPolygon(BOXES)
    like = cube()
    expected = np.full(AREA.shape, -1)
    for row, shape in enumerate(shapes):
        expected[shapely.contains_xy(shape, like.x.values[None], like.y.values[:, None])] = row
    for chunk in (7, 1000):
        np.testing.assert_array_equal(rasterise_fields(farm(shapes), cube(chunk=chunk)), expected)


def test_a_pixel_centre_on_a_shared_edge_goes_to_one_field():
    a, b, c, d = (476005, 5254005), (476305, 5254005), (476305, 5254705), (476005, 5254705)
    halves = [shapely.Polygon([a, b, c]), shapely.Polygon([a, c, d])]
    whole = rasterise_fields(farm(halves), cube(chunk=1000))
    assert sum(counts(whole)) == 30 * 70
    assert counts(rasterise_fields(farm(halves[::-1]), cube(chunk=9))) == counts(whole)[::-1]


def test_the_specimens_and_the_swiss_fields(reference):
    specimens = reference / "specimens" / "boundaries"
    assert open_fields(specimens / "scalve.kml", name="description").field[0] == "Schilpario"
    assert len(open_fields(specimens)) == 7
    fields = open_fields(reference / "swiss_wheat_2022" / "fields").set_index("field", drop=False)
    assert len(fields) == 7
    for name, square_metres in {
        "Parzelle35": 119893,
        "Ruetteli_Weizen_2022": 34893,
    }.items():  # their attributes
        one = fields.loc[[name]]
        grid = GeoBox.from_bbox(tuple(one.to_crs(32632).total_bounds), 32632, resolution=10)
        assert counts(rasterise_fields(one, cube(grid)))[0] * 100 == pytest.approx(square_metres, rel=0.02)


def test_names_parts_and_odd_shapes(tmp_path):
    bow_tie = shapely.Polygon([(476000, 5254000), (476100, 5254080), (476100, 5254000), (476000, 5254080)])
    shapes = [*BOXES, shapely.Point(0, 0), bow_tie]
    farm(shapes, field=["a", "a", "well", None]).to_file(tmp_path / "parts.gpkg")
    fields = open_fields(tmp_path / "parts.gpkg")
    assert fields.field.tolist() == ["a", "4"] and fields.area.tolist() == [100_000, 4000]
    assert len(fields.attrs["notes"]) == 3
    farm(name=["Untitled", "Untitled"]).to_file(tmp_path / "twins.gpkg")
    narrowed = open_fields(tmp_path / "twins.gpkg", buffer=60)
    assert narrowed.field.tolist() == ["Untitled", "Untitled (2)"]
    assert counts(rasterise_fields(narrowed, cube())) == [8 * 18]


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_geojson_as_windows_saves_it(tmp_path, encoding):
    dated = farm(name=["Rüti", "b"], sowing=["2021-10-15T00:00:00+02:00", "2021-11-15T00:00:00+01:00"])
    text = json.dumps(dated.to_crs(4326).to_geo_dict(), ensure_ascii=False)
    fields = open_fields(write(tmp_path / "farm.geojson", text, encoding))
    assert fields.field[0] == "Rüti" and fields.sowing.dt.day.tolist() == [15, 15]


def test_refused_fields(tmp_path, monkeypatch):
    def refused(message, name, **settings):
        with pytest.raises(InputError, match=message):
            rasterise_fields(open_fields(tmp_path / name, **settings), cube())

    farm(sowing=["03/04/2022", "05/04/2022"]).to_file(tmp_path / "farm.shp")
    refused("date_order", "farm.shp")
    refused("leaves nothing", "farm.shp", date_order="dmy", buffer=500)
    refused("no field lies within", "farm.shp", date_order="dmy", crs=32633)
    (tmp_path / "farm.prj").unlink()
    refused("no CRS.*prj", "farm.shp")
    write(tmp_path / "metres.geojson", json.dumps(farm().to_geo_dict()))
    refused("no longitude", "metres.geojson")
    for layer in ("2021", "2022"):
        farm().to_file(tmp_path / "years.gpkg", layer=layer)
    refused("`layer` to one of: 2021, 2022", "years.gpkg")
    refused("does not exist", "nothing.gpkg")
    monkeypatch.setattr(fields_module, "MAX_FIELDS", 1)
    refused("the limit", "years.gpkg", layer="2022")


@pytest.mark.parametrize(("crs", "size"), [(3035, 30), (4326, 0.0002), (32632, 2)])
def test_a_mask_in_any_grid(tmp_path, monkeypatch, crs, size):
    monkeypatch.setattr(bands, "_WINDOW_CELLS", 10_000)
    grid, like = around(crs, size), cube()
    classes = np.random.default_rng(0).choice([0, 211, 212, 300, 999], grid.shape)
    path = write_raster(tmp_path / "cover.tif", classes, grid, nodata=999)
    x, y = Transformer.from_crs(32632, crs, always_xy=True).transform(*np.meshgrid(like.x, like.y))
    under = classes[((y - grid.transform.f) / -size).astype(int), ((x - grid.transform.c) / size).astype(int)]
    mask = open_mask(path, like, classes=[211, 212])
    assert mask.chunks == like.lai.chunks[1:] and mask.dtype == bool and mask.fingerprint
    assert (mask.values != np.isin(under, [211, 212])).mean() < 0.002  # centres within millimetres of an edge
    xr.testing.assert_equal(mask, open_mask(path, cube(chunk=1000), classes=[211, 212]))
    anything = open_mask(path, like)
    assert (
        anything.values != np.isin(under, [211, 212, 300])
    ).mean() < 0.002 and "`classes`" in anything.notes[0]


def test_masks_that_cover_part_nothing_or_are_polygons(tmp_path):
    path = write_raster(tmp_path / "part.tif", 1, AREA[10:20, 90:130])
    assert open_mask(path, cube()).sum() == 100
    with pytest.raises(InputError, match="It holds 1"):
        open_mask(path, cube(), classes=5)
    with pytest.raises(InputError, match="does not reach"):
        open_mask(path, cube(AREA.translate_pix(0, 500)))
    with pytest.raises(InputError, match="no CRS"):
        open_mask(write_raster(tmp_path / "lost.tif", 1, AREA.pad(2), crs=None), cube())
    farm().to_file(tmp_path / "farm.gpkg")
    assert open_mask(tmp_path / "farm.gpkg", cube()).sum() == 1000


@pytest.mark.parametrize(
    ("codes", "year"),
    [
        ((20211015, 20220103, 20211131), None),
        ((2021288, 2022003, 2021366), None),
        ((288, 368, -9999), 2021),
        ((288, 3, 0), None),
        ((18915, 18995, 0), None),
        ((44484, 44564, 65535), None),
    ],
)
def test_sowing_dates_in_each_coding(tmp_path, codes, year):
    path = write_raster(tmp_path / "sowing.tif", np.repeat(codes, [80, 10, 10]), dtype="int32")
    sowing = open_sowing(path, cube(), year=year)
    assert sowing.values[5, [0, 85, 95]].astype("datetime64[D]").astype(str).tolist() == [
        "2021-10-15",
        "2022-01-03",
        "NaT",
    ]


def test_sowing_dates_in_netcdf_or_of_another_season(tmp_path):
    dates = open_sowing(write_raster(tmp_path / "a.tif", 288), cube())
    dates.drop_attrs(deep=False).to_dataset(name="sowing").to_netcdf(tmp_path / "sowing.nc")
    assert (open_sowing(tmp_path / "sowing.nc", cube()) == np.datetime64("2021-10-15")).all()
    with pytest.raises(InputError, match="2022-10-15, which is no sowing date"):
        open_sowing(tmp_path / "a.tif", cube(), year=2022)


def test_elevation_keeps_its_grid_and_loses_untagged_fill(tmp_path):
    grid = around(4326, 0.001)
    heights = np.full(grid.shape, 450)
    heights[0, 0] = -32768
    dem = open_elevation(write_raster(tmp_path / "dem.tif", heights, grid))
    assert dem.dims == ("y", "x") and dem.rio.crs.to_epsg() == 4326 and dem.odc.geobox.shape == grid.shape
    assert dem.mean() == 450 and dem.isnull().sum() == 1
