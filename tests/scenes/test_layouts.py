"""The same season gives the same cube, bit for bit, however it is stored."""

import numpy as np
import pytest
import xarray as xr
from affine import Affine

from rasterda.errors import InputError
from rasterda.readers.sentinel2 import open_sentinel2
from tests.scenes.synthetic import CRS, DATES, LEFT, SEASON, TOP, lattice, save_json, write


def floats(folder):
    for n, date in enumerate(DATES):
        bands = [SEASON.red[n] / 1e4, SEASON.nir[n] / 1e4, SEASON.fine_scl[n]]
        write(folder / f"{date}.TIFF", bands, ["Red", "NIR", "scl"], dtype="float32")
    return folder


def all_dates_in_one(folder):
    labels = [
        f"{d.replace('-', '')}T102601_20230101T000000_T32TMT_{b}" for d in DATES for b in ("B4", "B8", "SCL")
    ]
    planes = np.stack([SEASON.red, SEASON.nir, SEASON.fine_scl], 1).reshape(12, 24, 32)
    return write(folder / "export.tif", planes, labels)


def sen2r(folder):
    for n, date in enumerate(DATES):
        stem = f"S2A2A_{date.replace('-', '')}_108_farm"
        bands = [SEASON.red[n]] * 7 + [SEASON.nir[n]] + [SEASON.red[n]] * 3
        write(folder / f"BOA/{stem}_BOA_10.tif", bands, nodata=65535)
        write(folder / f"SCL/{stem}_SCL_10.tif", SEASON.scl[n], transform=lattice(20), dtype="uint8")
    return folder


def masks_apart(folder):
    for n, date in enumerate(DATES):
        write(folder / f"bands/reflectance_{date}.tif", [SEASON.red[n], SEASON.nir[n]], ["B04", "B08"])
        write(folder / f"masks/SCL_{date}.tif", SEASON.scl[n], transform=lattice(20))
    return folder


def cluttered(folder):
    SEASON.stacks(folder)
    write(folder / "wheat_mask.tif", SEASON.scl[0])
    write(folder / "NDVI_2022-03-05.tif", SEASON.scl[0])
    write(folder / "TCI_2022-03-05.tif", [SEASON.red[0]] * 3)
    for name in ("._S2_2022-03-05.tif", "notes.txt", "README", "job-results.json"):
        (folder / name).write_text("{}")
    return folder


def south_up(folder):
    for n, date in enumerate(DATES):
        bands = np.array([SEASON.red[n], SEASON.nir[n], SEASON.fine_scl[n]])[:, ::-1]
        flipped = Affine(10, 0, LEFT, 0, 10, TOP - 240)
        write(folder / f"{date}.tif", bands, ["B4", "B8", "SCL"], transform=flipped)
    return folder


def stac_files(folder, style):
    for item in SEASON.items(folder, style):
        save_json(folder / f"{item['id']}.json", item)
    return folder


def stac_catalogue(folder):
    links = [{"rel": "item", "href": f"./scene-{date}.json"} for date in DATES]
    links.append({"rel": "child", "href": "catalog.json"})
    return save_json(stac_files(folder, "planetary") / "catalog.json", {"type": "Catalog", "links": links})


def saved(cube, path, **options):
    cube.to_zarr(path, zarr_format=2, **options) if path.suffix == ".zarr" else cube.to_netcdf(
        path, **options
    )
    return path


def a_netcdf_a_date(folder):
    for n, date in enumerate(DATES):
        SEASON.cube().isel(time=n, drop=True).to_netcdf(folder / f"s2_{date}.nc")
    return folder


def a_netcdf_a_band(folder):
    for band in ("B04", "B08", "SCL"):
        SEASON.cube()[[band]].to_netcdf(folder / f"{band}.nc")
    return folder


def stackstac(_):
    cube = SEASON.cube(1000).to_dataarray("band").astype(float).transpose("time", "band", "y", "x")
    cube = cube.assign_coords(x=cube.x - 5, y=cube.y + 5, epsg=32632)
    cube = cube.assign_coords({"s2:processing_baseline": ("time", ["04.00"] * 4)})
    return cube.drop_attrs().assign_attrs(transform=lattice()).chunk(time=1, band=1, x=13)


def packed(folder):
    cube = SEASON.cube(1000)
    for band in ("B04", "B08"):
        cube[band].attrs.update(scale_factor=1e-4, add_offset=-0.1, _FillValue=0)
    return saved(cube, folder / "cube.nc")


def scaled_already(folder):
    cube = SEASON.cube()
    for band in ("B04", "B08"):
        cube[band] = (cube[band] / 1e4).assign_attrs(scale_factor=1e-4, add_offset=-0.1)
    return saved(cube, folder / "cube.nc")


LAYOUTS = {
    "stacks": SEASON.stacks,
    "stacks with the offset": lambda folder: SEASON.stacks(folder, added=1000),
    "tiled": lambda folder: SEASON.stacks(folder, tiled=True, blockxsize=16, blockysize=16, compress="zstd"),
    "day first": lambda folder: SEASON.stacks(folder, "red farm [1] {:%d.%m.%Y}.tif"),
    "day of year": lambda folder: SEASON.stacks(folder, "s2_doy{:%Y%j}.tif"),
    "date as folders": lambda folder: SEASON.stacks(folder, "{:%Y/%m/%d}/scene.tif"),
    "pattern": lambda folder: f"{SEASON.stacks(folder)}/S2_*.tif",
    "list": lambda folder: sorted(SEASON.stacks(folder).iterdir(), reverse=True) * 2,
    "a folder a date": SEASON.band_files,
    "a folder a band": lambda folder: SEASON.band_files(folder, "{band}/{date}.tif"),
    "band first": lambda folder: SEASON.band_files(folder, "{band}_{day}.TIF"),
    "loose JP2": lambda folder: SEASON.band_files(folder, "T32TMT_{day}T102601_{band}_{size}m.jp2", 1000),
    "SAFE": SEASON.safe,
    "SAFE zips": lambda folder: SEASON.safe(folder, zipped=True),
    "SAFE nested": lambda folder: SEASON.safe(folder, "tif", nested=True),
    "SAFE without XML": lambda folder: SEASON.safe(folder, "tif", metadata=False),
    "Earth Search": lambda folder: stac_files(folder, "earth-search"),
    "Copernicus": lambda folder: stac_files(folder, "copernicus"),
    "item dicts": lambda folder: SEASON.items(folder, "planetary", f"{folder}/"),
    "NetCDF": lambda folder: saved(SEASON.cube(), folder / "cube.nc"),
    "NetCDF without suffix": lambda folder: saved(SEASON.cube(), folder / "download"),
    "Zarr": lambda folder: saved(SEASON.cube().chunk(time=1, y=7), folder / "cube.zarr"),
    "openEO": lambda folder: saved(SEASON.cube().astype("int16").rename(time="t"), folder / "openEO.nc"),
    "turned cube": lambda _: (
        SEASON.cube().isel(y=slice(None, None, -1), time=[2, 0, 3, 1]).transpose("x", "time", "y")
    ),
    "shuffled bands": lambda _: SEASON.cube().to_dataarray("band").isel(band=[2, 1, 0]),
    "uneven chunks": lambda _: SEASON.cube().assign(B08=SEASON.cube().B08.chunk(time=(1, 3), x=(3, 20, 9))),
    "all divided by 10,000": lambda _: (SEASON.cube() / 1e4).assign_attrs(crs=CRS),
    "own output": lambda folder: saved(open_sentinel2(SEASON.cube()), folder / "cube.nc"),
}
for layout in (floats, all_dates_in_one, sen2r, masks_apart, cluttered, south_up, stac_catalogue):
    LAYOUTS[layout.__name__] = layout
for layout in (a_netcdf_a_date, a_netcdf_a_band, stackstac, packed, scaled_already):
    LAYOUTS[layout.__name__] = layout


@pytest.mark.parametrize("layout", LAYOUTS)
def test_each_layout_gives_the_same_cube(layout, tmp_path):
    SEASON.check(open_sentinel2(LAYOUTS[layout](tmp_path)))


def test_unnamed_bands_need_names(tmp_path):
    SEASON.stacks(tmp_path, names=None)
    with pytest.raises(InputError, match="`bands`"):
        open_sentinel2(tmp_path)
    SEASON.check(open_sentinel2(tmp_path, bands=["B04", "B08", "SCL"]))
    SEASON.check(open_sentinel2(tmp_path, bands={"red": 1, "nir": 2, "scl": 3}))
    SEASON.check(open_sentinel2(SEASON.cube().rename(B04="r", B08="n"), bands={"red": "r", "nir": "n"}))


@pytest.mark.parametrize("make", [lambda f: SEASON.stacks(f, crs=None), lambda _: SEASON.cube().drop_attrs()])
def test_a_missing_crs_is_never_guessed(make, tmp_path):
    source = make(tmp_path)
    with pytest.raises(InputError, match="CRS.*`crs`"):
        open_sentinel2(source)
    SEASON.check(open_sentinel2(source, crs=CRS))


def test_day_and_month_are_never_guessed(tmp_path):
    write(tmp_path / "03-04-2022.tif", [SEASON.red[1], SEASON.nir[1]], ["B04", "B08"])
    with pytest.raises(InputError, match="`date_order`"):
        open_sentinel2(tmp_path)
    assert open_sentinel2(tmp_path, date_order="mdy").time.values == np.datetime64("2022-03-04")


@pytest.mark.parametrize("layout", ["a folder a date", "Zarr", "all_dates_in_one"])
def test_bounds_and_dates_cut_the_cube(layout, tmp_path):
    from rasterio.warp import transform_bounds

    source = LAYOUTS[layout](tmp_path)
    bounds = transform_bounds(CRS, "EPSG:4326", LEFT + 35, TOP - 145, LEFT + 125, TOP - 55)
    part = open_sentinel2(source, bounds=bounds, start="2022-04-14", end="2022-05-14")
    xr.testing.assert_equal(part, open_sentinel2(source).isel(time=[1, 2], y=slice(5, 15), x=slice(3, 13)))
    with pytest.raises(InputError, match="no scene from 2023-01-01"):
        open_sentinel2(source, start="2023-01-01")
    with pytest.raises(InputError, match="outside the area"):
        open_sentinel2(source, bounds=(47, 8, 48, 9))
