"""A synthetic season, and the layouts in which users have such a thing."""

import datetime as dt
import json
import shutil

import numpy as np
import rasterio
import xarray as xr
from affine import Affine

CRS = "EPSG:32632"
LEFT, TOP = 465_000, 5_250_000
DATES = ["2022-03-05", "2022-04-14", "2022-05-14", "2022-07-28"]
COVER = [0.05, 0.6, 0.97, 0.1]


def lattice(size=10, left=LEFT, top=TOP):
    return Affine(size, 0, left, 0, -size, top)


def write(path, values, names=None, *, transform=None, crs=CRS, dtype="uint16", tags=None, **profile):
    values = np.asarray(values)
    values = (values if values.ndim == 3 else values[None]).astype(dtype)
    path.parent.mkdir(parents=True, exist_ok=True)
    if path.suffix == ".jp2":
        profile.update(driver="JP2OpenJPEG", reversible="YES", quality=100)
    count, height, width = values.shape
    profile = {"driver": "GTiff", "crs": crs, "transform": transform or lattice(), **profile}
    with rasterio.open(path, "w", count=count, height=height, width=width, dtype=dtype, **profile) as file:
        if names:
            file.descriptions = names
        if tags:
            file.update_tags(**tags)
        file.write(values)
    return path


def uniform(path, red, nir, scl=None, shape=(8, 8), **options):
    bands = {"B04": red, "B08": nir} | ({} if scl is None else {"SCL": scl})
    return write(path, [np.broadcast_to(value, shape) for value in bands.values()], list(bands), **options)


class Season:
    """Stored numbers with no offset, with SCL at 20 m, and the cube that they must give."""

    def __init__(self, shape=(24, 32)):
        random = np.random.default_rng(1)
        cover = np.array(COVER)[:, None, None] * random.uniform(0.85, 1, (4, *shape))
        self.red = np.rint(1900 - 1650 * cover).astype("uint16")
        self.nir = np.rint(2500 + 2400 * cover).astype("uint16")
        self.scl = random.choice([4, 4, 4, 5, 5, 5, 3, 8, 9, 11], (4, shape[0] // 2, shape[1] // 2))
        self.fine_scl = self.scl.repeat(2, 1).repeat(2, 2)
        clear = np.isin(self.fine_scl, [4, 5])
        self.expected = [np.where(clear, band / 10_000, np.nan).astype("f4") for band in (self.red, self.nir)]
        self.x = LEFT + 5.0 + 10 * np.arange(shape[1])
        self.y = TOP - 5.0 - 10 * np.arange(shape[0])

    def check(self, cube):
        assert cube.red.dims == ("time", "y", "x") and cube.red.dtype == np.float32
        assert cube.rio.crs.to_epsg() == cube.red.rio.crs.to_epsg() == cube.odc.geobox.crs.epsg == 32632
        np.testing.assert_array_equal(cube.time, np.array(DATES, "datetime64[ns]"))
        np.testing.assert_array_equal(cube.x, self.x)
        np.testing.assert_array_equal(cube.y, self.y)
        np.testing.assert_array_equal(cube.compute().to_dataarray(), self.expected)

    def stacks(self, folder, pattern="S2_{:%Y-%m-%d}.tif", added=0, **options):
        for n, date in enumerate(DATES):
            bands = [self.red[n] + added, self.nir[n] + added, self.fine_scl[n]]
            name = pattern.format(dt.date.fromisoformat(date))
            write(folder / name, bands, **{"names": ["B04", "B08", "SCL"], **options})
        return folder

    def band_files(self, folder, pattern="{date}/{band}.tif", added=0, **options):
        for n, date in enumerate(DATES):
            for band, values, size in self.bands(n, added):
                name = pattern.format(date=date, day=date.replace("-", ""), band=band, size=size)
                kind = "uint8" if band == "SCL" else "uint16"
                write(folder / name, values, transform=lattice(size), dtype=kind, **options)
        return folder

    def bands(self, n, added):
        return [("B04", self.red[n] + added, 10), ("B08", self.nir[n] + added, 10), ("SCL", self.scl[n], 20)]

    def safe(self, folder, suffix="jp2", zipped=False, nested=False, metadata=True):
        """The first two products are of baseline 03.01, the others of 04.00."""
        for n, date in enumerate(DATES):
            day, added = date.replace("-", ""), 1000 * (n >= 2)
            name = f"S2A_MSIL2A_{day}T102601_N{'0400' if added else '0301'}_R108_T32TMT_{day}T155046.SAFE"
            root = folder / name / name if nested else folder / name
            granule = root / f"GRANULE/L2A_T32TMT_A035000_{day}T102955"
            for band, values, size in [
                *self.bands(n, added),
                ("B04", self.scl[n], 20),
                ("TCI", self.red[n], 10),
            ]:
                path = granule / f"IMG_DATA/R{size}m/T32TMT_{day}T102601_{band}_{size}m.{suffix}"
                write(path, values, transform=lattice(size), dtype="uint8" if band == "SCL" else "uint16")
            write(granule / "QI_DATA/MSK_DETFOO_B04.tif", self.scl[n])
            if metadata:
                (root / "MTD_MSIL2A.xml").write_text(product_xml(date, added))
            if zipped:
                shutil.make_archive(str(root), "zip", folder, name)
                shutil.rmtree(root)
        return folder

    def cube(self, added=0):
        bands = {"B04": self.red + added, "B08": self.nir + added, "SCL": self.fine_scl.astype("uint8")}
        times = np.array(DATES, "datetime64[ns]") + np.timedelta64(10, "h")
        variables = {name: (("time", "y", "x"), values) for name, values in bands.items()}
        return xr.Dataset(variables, {"time": times, "y": self.y, "x": self.x}, {"crs": CRS})

    def items(self, folder, style, base=""):
        """STAC items as one of three catalogues spells them; the offset is in the pixels."""
        self.band_files(folder, added=1000, crs=None if style == "copernicus" else CRS)
        return [item(date, style, f"{base}{date}/") for date in DATES]


def item(date, style, base):
    keys, asset, properties = {
        "earth-search": (
            ["red", "nir", "scl"],
            {"raster:bands": [{"scale": 0.0001, "offset": -0.1}]},
            {"s2:processing_baseline": "04.00", "earthsearch:boa_offset_applied": False, "proj:epsg": 32632},
        ),
        "planetary": (["B04", "B08", "SCL"], {}, {"s2:processing_baseline": "04.00"}),
        "copernicus": (
            ["B04_10m", "B08_10m", "SCL_20m"],
            {"raster:scale": 0.0001, "raster:offset": -0.1, "proj:code": CRS},
            {"processing:version": "05.10"},
        ),
    }[style]
    return {
        "type": "Feature",
        "stac_version": "1.0.0",
        "id": f"scene-{date}",
        "properties": {"datetime": f"{date}T10:26:01.024Z", **properties},
        "assets": {
            key: {"href": f"{base}{band}.tif", **asset} for key, band in zip(keys, ["B04", "B08", "SCL"])
        },
    }


def product_xml(date, added):
    offsets = "".join(f'<BOA_ADD_OFFSET band_id="{n}">-1000</BOA_ADD_OFFSET>' for n in range(13) if added)
    return (
        '<n1:Level-2A_User_Product xmlns:n1="urn:psd-14"><n1:General_Info>'
        f"<PRODUCT_START_TIME>{date}T10:26:01.024Z</PRODUCT_START_TIME>"
        f"<PROCESSING_BASELINE>{'04.00' if added else '03.01'}</PROCESSING_BASELINE>"
        f'<BOA_QUANTIFICATION_VALUE unit="none">10000</BOA_QUANTIFICATION_VALUE>{offsets}'
        "</n1:General_Info></n1:Level-2A_User_Product>"
    )


def save_json(path, document):
    path.write_text(json.dumps(document))
    return path


def record(cube, key):
    return [scene[key] for scene in json.loads(cube.attrs["scenes"])]


SEASON = Season()
