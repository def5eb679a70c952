from dataclasses import replace

import numpy as np
import pytest
import yaml

from rasterda.errors import InputError
from rasterda.priors import CropFile, Prior
from rasterda.readers.crops import open_crop
from rasterda.writers.crops import write_crop
from tests.land.files import write

VARIETIES = """
CropParameters:
  EcoTypes:
    base: &base
      TSUM1: [800, to anthesis, [C.d]]
      RML: [3e-2, respiration, ['-']]
      SLATB: [[0, 0.002, 2, 0.001], leaf area, ['-', ha.kg-1]]
  Varieties:
    early: {<<: *base, Metadata: {Creator: nobody}}
    101: {<<: *base, TSUM1: [950, to anthesis, [C.d]]}
"""


def test_a_variety_inherits_and_overrides(tmp_path):
    path = write(tmp_path / "wheat.yaml", VARIETIES, "utf-16")
    crop = open_crop(path, "101")
    assert crop.parameters == {"TSUM1": 950, "RML": 0.03, "SLATB": [0, 0.002, 2, 0.001]} and crop.complete
    assert open_crop(path, "Early").parameters["TSUM1"] == 800
    with pytest.raises(InputError, match="one of: early, 101"):
        open_crop(path)
    with pytest.raises(InputError, match="Did you mean 'early'"):
        open_crop(path, "erly")


def test_the_published_files(reference):
    for path in (reference / "wofost" / "crops").glob("*.yaml"):
        varieties = yaml.safe_load(path.read_text())["CropParameters"]["Varieties"]
        for name, values in varieties.items():
            assert open_crop(path, name).parameters == {k: v[0] for k, v in values.items() if k != "Metadata"}
    flat = reference / "wofost" / "paper_table2" / "table2_after_SCE.yaml"
    assert open_crop(flat).parameters == yaml.safe_load(flat.read_text())


def test_our_own_file_comes_back_as_written(tmp_path):
    prior = {
        "TSUM1": Prior("normal", mean=0.0, sd=1e-5, relative=True),
        "SPAN": Prior("uniform", low=0, high=40),
    }
    parameters = {"TSUM1": np.float64(912.3456789), "SLATB": np.array([0, 1e-5, 2, 0.002]), "NO": 0}
    crop = CropFile(
        parameters, model="wofost", crop="winter_wheat", prior=prior, fit={"plots": ("007", "né: x")}
    )
    write_crop(crop, path := tmp_path / "new" / "crop.yaml")
    plain = {"parameters": parameters | {"SLATB": [0, 1e-5, 2, 0.002]}, "fit": {"plots": ["007", "né: x"]}}
    assert open_crop(path) == replace(crop, source=str(path), **plain)
    assert list(path.parent.iterdir()) == [path]


def doubling(line):
    return "a0: &a0 {x: 1}\n" + "".join(line.format(i + 1, i) for i in range(40))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("SPAN: !!python/object/apply:math.sqrt [4]", "line 1 is not plain YAML"),
        (doubling("a{0}: &a{0} [*a{1}, *a{1}]\n"), "past the limit"),
        (doubling("a{0}: &a{0} {{<<: [*a{1}, *a{1}]}}\n"), "past the limit"),
        ("a: &a [*a]", "past the limit"),
        ("a: " + "[" * 100_000, "past the limit|nesting depth"),
        ("#" * 3_000_000, "larger than 2 MB"),
        ("SPAN: 30\nSPAN: 31", "'SPAN' twice"),
        ("SPAN: 30,5\nTDWI: .nan\nIDSL: yes\nFLTB: [0, 1, x, 2]", "4 problems"),
        ("FLTB: [0, 0.5x]", "not a number"),
        ("- 1", "no parameters"),
        ("rasterda_format: 2", "Upgrade"),
        ("rasterda_format: 1\npriors: {}", "Did you mean 'prior'"),
        ("rasterda_format: 1\nprior: {SPAN: {distribution: normal}}", "prior of SPAN.*needs sd"),
    ],
    ids=lambda value: value[:24],
)
def test_refusals(tmp_path, text, message):
    with pytest.raises(InputError, match=message):
        open_crop(write(tmp_path / "crop.yaml", text))
