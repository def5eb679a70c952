import pytest
import xarray as xr

from rasterda.errors import InputError
from rasterda.priors import CropFile
from rasterda.readers.areas import open_fields, open_mask
from rasterda.readers.crops import open_crop
from rasterda.readers.plots import open_plots
from rasterda.readers.soil import open_soil
from rasterda.writers.crops import write_crop
from tests.land.files import cube, write, write_raster
from tests.land.test_areas import farm
from tests.land.test_plots import PLOTS
from tests.land.test_soil_readers import TABLE, soilgrids
from tests.writers.bucket import loopback_bucket


@pytest.fixture
def store():
    with loopback_bucket("land") as files:
        yield files


def test_every_reader_takes_s3_paths(tmp_path, store):
    soilgrids(tmp_path / "soil", stored={"clay": 250, "sand": 400})
    write_raster(tmp_path / "mask.tif", 1)
    write(tmp_path / "plots.csv", PLOTS)
    write(tmp_path / "s.csv", TABLE)
    farm(name=["a", "b"]).to_file(tmp_path / "farm.shp")
    store.put(f"{tmp_path}/", "land/", recursive=True)

    xr.testing.assert_equal(open_soil("s3://land/soil/"), open_soil(tmp_path / "soil"))
    assert open_mask("s3://land/mask.tif", cube(chunk=50)).all()
    assert open_fields("s3://land/farm.shp").field.tolist() == ["a", "b"]
    assert open_soil(open_plots("s3://land/plots.csv").soil_file["007"]).bottom[-1] == 120
    write_crop(CropFile({"SPAN": 30}), "s3://land/crop.yaml")
    assert open_crop("s3://land/crop.yaml").parameters == {"SPAN": 30}
    with pytest.raises(InputError, match="s3://land/other.tif does not exist"):
        open_mask("s3://land/other.tif", cube())
