import pickle

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from odc.geo.geobox import GeoBox
from odc.geo.xr import xr_coords
from pyproj import Transformer

from rasterda.errors import InputError
from rasterda.forcing import soil as soil_module
from rasterda.forcing.hypres import Retention, hypres
from rasterda.forcing.profiles import complete_profiles
from rasterda.forcing.soil import DEFAULT_LOAM, SoilSource
from rasterda.lookup import CellFinder, apply

AREA = GeoBox.from_bbox((476000, 5254000, 479000, 5256000), "EPSG:32632", resolution=10)


def centres(grid):
    y, x = (axis.values for axis in grid.coordinates.values())
    return x[None, :], y[:, None]


def profile(bottom, **layers):
    table = xr.Dataset({name: ("layer", values) for name, values in layers.items()})
    source = SoilSource(table.assign_coords(bottom=("layer", bottom)), None)
    index, (soil,) = source.at(None, None, None)
    assert index.shape == () and index == 0
    return soil, " ".join(source.notes)


def soil_map(crs="ESRI:54052", resolution=250):
    grid = GeoBox.from_geopolygon(AREA.pad(200).extent.to_crs(crs), resolution=resolution)
    clay = np.random.default_rng(1).integers(5, 40, grid.shape).astype(float)
    clay[clay == 20] = np.nan
    layers = {"clay": (grid.dimensions, clay), "silt": ("layer", [30.0, 35.0])}
    return xr.Dataset(layers, xr_coords(grid)).assign_coords(bottom=("layer", [30, 120]))


def capacity(source, x, y):
    index, profiles = source.at(x, y, AREA.crs)
    return np.array([soil.field_capacity[0] for soil in profiles] + [np.nan])[index]


def test_hypres_matches_the_reference(reference):
    table = pd.read_csv(reference / "hypres" / "wosten1999_reference.csv")
    curve = hypres(*(table[name].to_numpy() for name in ("clay", "silt", "om", "bulkD", "topSoil")))
    for ours, theirs in zip(vars(curve).values(), ("theta_s", "alpha_per_cm", "n", "l", "ks_cm_d")):
        np.testing.assert_allclose(ours, table[theirs], rtol=1e-10)


def test_the_retention_curve_at_its_air_entry():
    curve = Retention(0.41, 1 / 101.97, 2.0, 0.5, 10.0)
    assert curve.water_content(10) == pytest.approx(0.01 + 0.4 / np.sqrt(2))


def test_any_texture_gives_ordered_water_contents():
    draw = np.random.default_rng(0).uniform
    clay = draw(0, 100, (3000, 2)).round(-1)
    given = {"clay": clay, "silt": (100 - clay) * draw(0, 1, clay.shape).round(1)}
    given |= {"bulk_density": draw(0.1, 2.2, clay.shape), "organic_carbon": draw(0, 7, clay.shape) ** 2}
    given["stones"] = draw(0, 10, clay.shape) ** 2
    limits = np.array(
        [[s.wilting_point, s.field_capacity, s.saturation] for s in complete_profiles(np.r_[30.0, 90], given)]
    )
    assert (np.diff(limits, axis=1, prepend=0, append=1) > 0).all()


def test_without_a_soil_the_loam_is_used_and_stated():
    source = SoilSource(None, AREA)
    index, profiles = source.at(*centres(AREA), AREA.crs)
    assert index.shape == AREA.shape and not index.any() and profiles[0] is DEFAULT_LOAM
    assert "loam" in source.notes[0]
    subsoil = hypres(20.0, 40.0, 0.3 * 1.724, 1.5, 0)
    assert DEFAULT_LOAM.field_capacity[-1] == pytest.approx(subsoil.water_content(33))
    assert DEFAULT_LOAM.wilting_point[-1] == pytest.approx(subsoil.water_content(1500))


def test_given_water_contents_win_and_stones_take_their_room():
    soil, notes = profile(
        [30, 100],
        wilting_point=[0.1, 0.1],
        field_capacity=[0.3, 0.3],
        bulk_density=[1.325, 1.325],
        initial_water=[np.nan, 0.2],
        stones=[0, 50],
        clay=[60, 60],
        silt=[30, 30],
    )
    np.testing.assert_allclose(
        [soil.wilting_point, soil.field_capacity, soil.saturation, soil.initial_water],
        [[0.1, 0.05], [0.3, 0.15], [0.5, 0.25], [0.3, 0.1]],
    )
    assert soil.initial_nitrate is None
    assert "stones" in notes and "saturation" in notes and "HYPRES" not in notes


def test_a_missing_deep_layer_is_the_one_above():
    soil, notes = profile([30, 100, 200], clay=[20, 30, np.nan], silt=[40, 40, np.nan])
    assert soil.field_capacity[2] == soil.field_capacity[1] != soil.field_capacity[0]
    assert all(word in notes for word in ("HYPRES", "bulk density", "organic carbon", "nearest layer"))


@pytest.mark.parametrize(("crs", "size"), [("ESRI:54052", 250), ("EPSG:4326", 0.002), ("EPSG:32632", 100)])
def test_each_pixel_gets_the_soil_under_it_in_any_block(crs, size):
    soil = soil_map(crs, size)
    source = pickle.loads(pickle.dumps(SoilSource(soil, AREA)))
    x, y = centres(AREA)
    whole = capacity(source, x, y)

    projected = Transformer.from_crs(32632, crs, always_xy=True).transform(*np.broadcast_arrays(x, y))
    column, row = apply(~soil.odc.geobox.transform, *projected)
    clay = soil.clay.values[row.astype(int), column.astype(int)]
    curve = hypres(clay, 30.0, 1.2 * 1.724, 1.35, 1)
    wrong = ~np.isclose(whole, curve.water_content(33), equal_nan=True)
    from_edge = np.minimum(abs(column - column.round()), abs(row - row.round()))
    assert np.isnan(whole).any() and (from_edge[wrong] < 2e-4).all()

    part = SoilSource(soil, AREA[37:90, 111:205])
    np.testing.assert_array_equal(capacity(part, x[:, 111:205], y[37:90]), whole[37:90, 111:205])
    np.testing.assert_array_equal(capacity(source, x[0, :200], y[:, 0]), whole.diagonal())
    np.testing.assert_array_equal(capacity(source, x[0, 5], y[7, 0]), whole[7, 5])
    assert len(source.at(x, y, AREA.crs)[1]) == np.unique(whole[np.isfinite(whole)]).size


def test_a_large_map_is_read_by_window(monkeypatch):
    expected = capacity(SoilSource(soil_map(), AREA), *centres(AREA))
    monkeypatch.setattr(soil_module, "_CARRIED_BYTES", 0)
    lazy = SoilSource(soil_map().chunk(x=7, y=7), AREA)
    np.testing.assert_array_equal(capacity(lazy, *centres(AREA)), expected)


def test_cells_are_right_across_the_antimeridian():
    world = GeoBox.from_bbox((-180, -90, 180, 90), "EPSG:4326", resolution=1)
    fiji = GeoBox.from_bbox((818000, 8140000, 822000, 8140500), "EPSG:32760", resolution=10)
    cells = CellFinder(world.crs, world.transform, world.shape.yx).find(*centres(fiji), fiji.crs)
    assert set(np.unique(cells % 360)) == {0, 359}


def test_a_map_of_another_place_is_refused():
    with pytest.raises(InputError, match="does not reach"):
        SoilSource(soil_map(), AREA.translate_pix(5000, 0))
    with pytest.raises(InputError, match="longitude"):
        SoilSource(soil_map(), None).at(None, None, None)
    index, profiles = SoilSource(soil_map(), None).at(np.r_[0, np.nan], np.r_[0, 47], "EPSG:4326")
    assert index.tolist() == [-1, -1] and profiles == []
