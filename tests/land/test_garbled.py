"""A cut or garbled file gives a result or our own error."""

import json
from contextlib import suppress

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from rasterda import open_management, open_observation_table, open_plots, open_stages
from rasterda.errors import InputError
from rasterda.forcing.soil import SoilSource
from rasterda.readers.areas import open_fields, open_mask, rasterise_fields
from rasterda.readers.crops import open_crop
from rasterda.readers.soil import open_soil
from tests.land.files import AREA, cube, write_raster
from tests.land.test_areas import farm
from tests.land.test_crop_files import VARIETIES
from tests.land.test_plots import PLOTS

LIKE = cube(chunk=1000)
SOIL = "top_cm,bottom_cm,clay,sand,bulk_density,stones_pct\n0,30,20,40,1.3,5\n30,90,25,35,1.5,10\n"
OWN = (
    "rasterda_format: 1\nmodel: wofost\nparameters: {A: [0, 1]}\nprior:\n  A: {distribution: normal, sd: 1}\n"
)
READERS = {
    "soil.csv": (lambda path: SoilSource(open_soil(path)), SOIL),
    "plots.csv": (open_plots, PLOTS),
    "observations.csv": (
        open_observation_table,
        "plot,date,lai,lai_sd,grain_kg_ha\na,2022-05-01,2.5,0.3,900\n",
    ),
    "management.csv": (open_management, "plot,date,event,amount\na,2022-05-01,irrigation,25\n"),
    "stages.csv": (open_stages, "plot,date,bbch\na,2022-05-01,32\na,2022-06-01,65\n"),
    "varieties.yaml": (lambda path: open_crop(path, "early"), VARIETIES),
    "own.yaml": (open_crop, OWN),
    "fields.geojson": (
        lambda path: rasterise_fields(open_fields(path, buffer=5), LIKE).compute(),
        json.dumps(farm(sowing=["2021-10-15", None]).to_crs(4326).to_geo_dict()),
    ),
    "mask.tif": (lambda path: open_mask(path, LIKE).compute(), None),
}
PIECES = st.sampled_from(
    [b"", b",", b"\n", b'"', b"-", b"9e99", b"9999", b"[", b": ", b"\xff", b"~", b"x", b"_2"]
)
EDITS = st.lists(
    st.tuples(st.integers(0, 999), st.integers(0, 6), PIECES | st.binary(max_size=2)), max_size=3
)


@pytest.mark.parametrize("name", READERS)
def test_garbled_files(tmp_path, name):
    (read, text), path = READERS[name], tmp_path / name
    clean = text.encode() if text else write_raster(path, 1, AREA[:5, :5]).read_bytes()
    path.write_bytes(clean)
    assert read(path) is not None

    @settings(max_examples=60)
    @given(EDITS, st.just(1000) | st.integers(0, 1000))
    def garble(edits, kept):
        data = bytearray(clean)
        for place, length, piece in edits:
            start = place * 7919 % len(clean)
            data[start : start + length * bool(text) + len(piece) * (not text)] = piece
        path.write_bytes(data[: len(data) * kept // 1000])
        with suppress(InputError):
            read(path)

    garble()
