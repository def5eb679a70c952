import pickle

import numpy as np
import pytest
import rasterio
import xarray as xr
from odc.geo.geobox import GeoBox

from rasterda.errors import InputError
from rasterda.forcing.soil import SoilSource
from rasterda.readers.soil import open_soil
from tests.land.files import AREA, around, write, write_raster

HOMOLOSINE = around("ESRI:54052", 250)
DEPTHS = ("0-5", "5-15", "15-30", "30-60", "60-100", "100-200")
STORED = {"clay": 250, "sand": 400, "bdod": 135, "cfvo": 120, "soc": 150}
MEANT = {"clay": 25, "silt": 35, "bulk_density": 1.35, "stones": 12, "organic_carbon": 1.5}
TABLE = "top_cm,bottom_cm,wilting_point,field_capacity\n0,30,0.1,0.3\n30,120,0.12,0.28\n"


def soilgrids(folder, change=lambda name, depth, values: values, stored=STORED, depths=DEPTHS[:2], **profile):
    for name, value in stored.items():
        for depth in depths:
            values = change(name, depth, np.full(HOMOLOSINE.shape, value))
            write_raster(folder / f"{name}_{depth}cm_mean.tif", values, HOMOLOSINE, **profile)
    return folder


def profiles(soil):
    y, x = (axis.values for axis in AREA.coordinates.values())
    return pickle.loads(pickle.dumps(SoilSource(soil, AREA))).at(x[None, :], y[:, None], AREA.crs)


def assert_meant(soil, meant=MEANT):
    soil = soil.compute()
    assert set(soil) == set(meant)
    for name, value in meant.items():
        np.testing.assert_allclose(soil[name], value, rtol=1e-6, err_msg=name)


@pytest.mark.parametrize("crs", ["ESRI:54052", None, 'LOCAL_CS["Homolosine",UNIT["metre",1]]'])
def test_soilgrids_units_and_homolosine_with_or_without_a_tag(tmp_path, crs):
    soil = open_soil(soilgrids(tmp_path, crs=crs))
    assert soil.clay.chunks and soil.bottom.values.tolist() == [5, 15]
    assert_meant(soil)
    assert not profiles(soil)[0].any()
    assert any("Homolosine" in note for note in soil.notes) == (crs != "ESRI:54052")


def test_soilgrids_holes_under_a_field(tmp_path):
    row, column = HOMOLOSINE.height // 2, HOMOLOSINE.width // 2

    def holes(name, depth, values):
        values[row, column], values[row, column - 1] = -32768, 0
        return np.full_like(values, -32768) if depth == DEPTHS[-1] else values

    soil = open_soil(soilgrids(tmp_path, holes, depths=DEPTHS))
    assert soil.silt[0].isnull().sum() == 2
    index, (profile,) = profiles(soil)
    assert (index == -1).sum() == pytest.approx(2 * 25 * 25, rel=0.03)
    assert profile.bottom[-1] == 200 and profile.field_capacity[-1] == profile.field_capacity[-2]


def test_the_same_soil_as_a_table_rasters_bands_or_netcdf(tmp_path):
    rows = "0,30,25,40,1.35,12,1.5\n30,120,25,40,1.35,12,1.5\n"
    header = "top_cm,bottom_cm,clay_pct,sand_pct,bulk_density_g_cm3,stones_pct,organic_carbon_pct\n"
    (expected,) = profiles(open_soil(write(tmp_path / "soil.csv", header + rows)))[1]
    folder = soilgrids(tmp_path / "files", depths=("0-30", "30-120"))
    names = [f"{name}_{depth}cm_mean" for name in STORED for depth in ("30-120", "0-30")]
    stack = np.repeat(list(STORED.values()), 2)[:, None, None]
    write_raster(tmp_path / "bands.tif", stack, around(4326, 0.002), names=names)
    open_soil(folder).to_netcdf(tmp_path / "soil.nc")
    for source in (
        folder,
        folder / "*.tif",
        list(folder.iterdir()),
        tmp_path / "bands.tif",
        tmp_path / "soil.nc",
    ):
        (found,) = profiles(open_soil(source))[1]
        for name in ("bottom", "wilting_point", "field_capacity", "saturation", "conductivity"):
            np.testing.assert_allclose(getattr(found, name), getattr(expected, name), rtol=1e-6)


@pytest.mark.parametrize(
    ("stored", "dtype", "meant"),
    [
        ({"wv0033": 310, "wv1500": 85}, "int16", {"field_capacity": 0.31, "wilting_point": 0.085}),
        (
            {"field_capacity": 0.3, "wilting_point": 0.1},
            "float32",
            {"field_capacity": 0.3, "wilting_point": 0.1},
        ),
        ({"clay": 20.5, "silt": 30.5}, "float32", {"clay": 20.5, "silt": 30.5}),
        ({"clay": 0.2, "silt": 0.3}, "float32", {"clay": 20, "silt": 30}),
        ({"clay": 30, "sand": 920}, "int16", {"clay": 3, "silt": 5}),
    ],
)
def test_raster_units(tmp_path, stored, dtype, meant):
    assert_meant(open_soil(soilgrids(tmp_path, stored=stored, dtype=dtype)), meant)


def test_doubtful_units_name_the_setting(tmp_path):
    sand = soilgrids(tmp_path / "sand", stored={"clay": 30, "silt": 50})
    converted = soilgrids(
        tmp_path / "converted", stored={"clay": 20.5, "silt": 30, "soc": 15}, dtype="float32"
    )
    for folder in (sand, converted):
        with pytest.raises(InputError, match="Set `units`"):
            open_soil(folder)
    assert_meant(open_soil(sand, units={"clay": "g/kg", "silt": "g kg-1"}), {"clay": 3, "silt": 5})
    assert open_soil(converted, units={"soc": "g/kg"}).organic_carbon.max() == 1.5


def test_only_the_mean_counts(tmp_path):
    write_raster(soilgrids(tmp_path) / "clay_0-5cm_Q0.95.tif", 600, HOMOLOSINE)
    assert_meant(open_soil(tmp_path))
    write_raster(tmp_path / "clay_15-30cm_uncertainty.tif", 30, HOMOLOSINE)
    with pytest.raises(InputError, match="uncertainty"):
        open_soil(tmp_path)


def test_rasters_without_depths_on_different_grids(tmp_path):
    clay = np.where(np.arange(AREA.width) < 40, 10, 30)
    files = {
        "clay": write_raster(tmp_path / "a.tif", clay),
        "silt": write_raster(tmp_path / "b.tif", 40, HOMOLOSINE),
    }
    soil = open_soil(files)
    index, found = profiles(soil)
    assert soil.odc.geobox == AREA and (soil.silt == 40).all()
    assert found[index[0, 39]].wilting_point[0] < found[index[0, 40]].wilting_point[0]


def test_classes_keep_their_own_layers(tmp_path):
    table = "class,top_cm,bottom_cm,wilting_point,field_capacity\n20000001,0,40,.1,.2\n7,30,90,.2,.3\n7,0,30,.2,.4\n"
    classes = np.select([np.arange(AREA.width) < 10, np.arange(AREA.width) < 50], [7, 20000001], 9)
    soil = open_soil(
        write_raster(tmp_path / "map.tif", classes, dtype="int32"), profiles=write(tmp_path / "p.csv", table)
    )
    index, found = profiles(soil)
    assert found[index[3, 9]].field_capacity.tolist() == [0.4, 0.3]
    assert found[index[3, 10]].bottom.tolist() == [40]
    assert index[3, 50] == -1 and "class 9" in soil.notes[0]
    with pytest.raises(InputError, match="`profiles`"):
        open_soil(tmp_path / "map.tif")


def test_the_soilgrids_specimen(reference):
    folder = reference / "specimens" / "soilgrids"
    soil = open_soil(folder)
    with rasterio.open(folder / "silt_5-15cm_mean.tif") as file:
        np.testing.assert_allclose(soil.silt[1], file.read(1, masked=True).astype(float).filled(np.nan) / 10)
    source = SoilSource(soil, None)
    assert source.at(soil.x.values[None], soil.y.values[:, None], 4326)[1][0].bottom.tolist() == [5, 15, 150]


def test_a_changed_file_changes_the_fingerprint_and_the_task_names(tmp_path):
    first, again = open_soil(soilgrids(tmp_path)), open_soil(tmp_path)
    changed = open_soil(soilgrids(tmp_path, stored={"clay": 260}))
    assert first.fingerprint == again.fingerprint != changed.fingerprint
    assert first.clay.data.name == again.clay.data.name != changed.clay.data.name


def test_a_world_map_opens_without_being_read(tmp_path):
    world = GeoBox.from_bbox((-2e7, -6e6, 2e7, 8.5e6), "ESRI:54052", resolution=250)
    small = soilgrids(tmp_path / "tiles", stored={"clay": 250, "sand": 400}, depths=DEPTHS[:1])
    column, row = (HOMOLOSINE.transform.c + 2e7) / 250, (8.5e6 - HOMOLOSINE.transform.f) / 250
    for tile in small.iterdir():
        size = f'xSize="{HOMOLOSINE.width}" ySize="{HOMOLOSINE.height}"'
        write(
            tmp_path / f"{tile.stem}.vrt",
            f'<VRTDataset rasterXSize="{world.width}" rasterYSize="{world.height}"><SRS>ESRI:54052</SRS>'
            "<GeoTransform>-2e7,250,0,8.5e6,0,-250</GeoTransform><VRTRasterBand dataType='Int16' band='1'>"
            f'<SimpleSource><SourceFilename>{tile}</SourceFilename><SrcRect xOff="0" yOff="0" {size}/>'
            f'<DstRect xOff="{column}" yOff="{row}" {size}/></SimpleSource></VRTRasterBand></VRTDataset>',
        )
    with pytest.raises(InputError, match="Set `units`"):
        open_soil(tmp_path / "*.vrt")
    found = profiles(open_soil(tmp_path / "*.vrt", units={"clay": "g/kg", "sand": "g/kg"}))[1]
    np.testing.assert_array_equal(found[0].field_capacity, profiles(open_soil(small))[1][0].field_capacity)


@pytest.mark.parametrize(
    "text",
    [
        "Pit 4\n\nTop (cm);Bottom (cm);Wilting point (%);Field capacity (%)\n30;120;12;28,0\n0;30;10;30\n",
        "top_mm,bottom_mm,WP,FC,saturation\n0,300,10,30,\n300,1200,12,28,-99\n",
        "top_m,bottom_m,wilting_point_m3_m3,field_capacity (cm3 cm-3)\n0,.3,.1,.3\n.3,1.2,.12,.28\n",
    ],
)
def test_tables_as_people_write_them(tmp_path, text):
    expected = open_soil(write(tmp_path / "clean.csv", TABLE))
    assert expected.field_capacity.values.tolist() == [0.3, 0.28]
    xr.testing.assert_allclose(open_soil(write(tmp_path / "soil.csv", text, "utf-16")), expected)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("field_capacity", "feild_capacity", "Did you mean 'feild_capacity'"),
        ("0.1,0.3", "0.3,0.1", "line 2.*swapped"),
        ("0.12,0.28", "0.12,2.8", "line 3.*outside"),
        ("30,120", "40,120", "line 3.*gap"),
        ("30,120", "0,120", "Several profiles"),
        ("30,120", "30,1e9", "cm deep"),
        ("wilting_point,field_capacity", "clay,colour", "two of clay"),
    ],
)
def test_faulty_tables(tmp_path, old, new, message):
    with pytest.raises(InputError, match=message):
        open_soil(write(tmp_path / "soil.csv", TABLE.replace(old, new)))
