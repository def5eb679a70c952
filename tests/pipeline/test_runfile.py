import datetime as dt
import json

import pytest
from hypothesis import given
from hypothesis import strategies as st

from rasterda import runfile
from rasterda.errors import InputError
from rasterda.models.catalogue import MODELS
from rasterda.priors import Prior
from tests.pipeline.farm import RUN_FILE, run_file

LEAST = """
[observations]
lai = "lai.nc"
[weather]
path = "w.csv"
[crop]
name = "maize"
sowing = 2022-05-01
"""


def test_four_keys_are_enough_and_paths_start_at_the_run_file(tmp_path):
    (tmp_path / "run.toml").write_text(LEAST)
    settings = runfile.load(tmp_path / "run.toml")
    assert (settings.weather.path, settings.output.folder) == (str(tmp_path / "w.csv"), str(tmp_path / "out"))
    record = json.loads(json.dumps(settings.record()))
    assert (record["weather"]["path"], record["crop"]["sowing"]) == ("w.csv", "2022-05-01")
    assert record["assimilation"]["members"] == settings.method.members


@pytest.mark.parametrize(
    ("encoding", "swap"),
    [
        ("utf-8-sig", ("\n", "\r\n")),
        ("utf-16", ("\n", "\r\n")),
        ("cp1252", ("[area]", "[area]  # Süd")),
        ("utf-8", ("[crop]\nname", "[ Crop ]\n  NAME ")),
        ("utf-8", ('"winter_wheat"', "“Winter Wheat”")),
        ("utf-8", ('"winter_wheat"', "winter_wheat  # unquoted")),
        ("utf-8", (" = ", "\u00a0= ")),
        ("utf-8", ("2021-10-15", '"2021-10-15"')),
        ("utf-8", ("2021-10-15", "15.10.2021")),
        ("utf-8", ("2021-10-15", "2021-10-15T00:00:00")),
        ("utf-8", ("32", '"32"')),
        ("utf-8", ('"scenes"', '".\\scenes\\"')),
        ("utf-8", ('"wheat.tif"', "'.\\wheat.tif'")),
    ],
)
def test_files_as_people_save_them(tmp_path, encoding, swap):
    clean = runfile.load(run_file(tmp_path)).record()
    (tmp_path / "run.toml").write_bytes(RUN_FILE.replace(*swap).encode(encoding))
    assert runfile.load(tmp_path / "run.toml").record() == clean


@pytest.mark.parametrize("written", [r"data\new\t.csv", r"data\\new\\t.csv"])
def test_a_windows_path_holds_no_escapes(tmp_path, written):
    settings = runfile.load(run_file(tmp_path, ("weather.csv", written)))
    assert settings.weather.path == str(tmp_path / "data" / "new" / "t.csv")


def test_all_problems_come_at_once(tmp_path):
    path = run_file(
        tmp_path,
        ("sowing", "sowng"),
        ("[soil]", "[soils]"),
        ("members = 32", 'members = 1\nmethod = "enkff"'),
        output="seed = 3\ngrain_moisture = 80",
        area="bounds = [600000, 5699000, 601000, 5700000]",
    )
    with pytest.raises(InputError, match="7 problems") as error:
        runfile.load(path)
    for part in (
        "'sowing'?",
        "'soil'?",
        "'enkf'?",
        "`members`",
        "belongs in [assim",
        "moisture",
        "in degrees",
    ):
        assert part in str(error.value)


@pytest.mark.parametrize(
    ("swap", "message"),
    [
        (("2021-10-15", '"01/10/2021"'), "may be 2021-01-10 or 2021-10-01"),
        (("2021-10-15", "2021-02-30"), "neither a date"),
        (("sowing = 2021-10-15", ""), "`sowing` is missing"),
        (('reflectance = "scenes"', 'reflectance = "a"\nlai = "b"'), "not reflectance and lai"),
        (("members = 32", "members = 32\nmembers = 33"), "line 15"),
        (("members = 32", "members = 32\nMembers = 33"), "twice"),
        (("members = 32", "inflation = 1.1"), "a setting of enkf, not of importance"),
        (("members = 32", "membres = 3"), "Did you mean 'members'"),
        (("members = 32", 'setup = "nonesuch"'), "`setup`"),
        (("[output]", "[output]\ntimes = 0"), "from 1 to 366"),
        (("[output]", "[prior.SPAN]\ndistribution = 'normal'"), r"\[prior.SPAN\]: A normal prior needs sd"),
        (("[output]", "[prior]\nSPAN = 3"), "must be a table"),
        (('mask = "wheat.tif"', "classes = 3"), "goes with `mask`"),
        (("[observations]", "x = " + "[" * 5000), "nested too deeply"),
    ],
)
def test_one_fault_gives_one_message(tmp_path, swap, message):
    with pytest.raises(InputError, match=message) as error:
        runfile.load(run_file(tmp_path, swap))
    assert "problems" not in str(error.value).replace(str(tmp_path), "")


def test_a_setup_lies_under_the_users_own_keys(tmp_path):
    name, setup = next(iter(MODELS["wofost"].setups.items()))
    settings = runfile.load(run_file(tmp_path, assimilation=f'setup = "{name}"'))
    assert (settings.method.name, settings.assimilation.prior) == (setup.method, setup.prior)
    assert settings.method == type(settings.method)(**{**setup.settings, "members": 32})


def test_priors_dates_and_moisture(tmp_path):
    output = 'times = [2022-06-01, "1 May 2022"]\ngrain_moisture = 14\n'
    output += '[prior.SPAN]\ndistribution = "Log Normal"\nsd = 0.1'
    settings = runfile.load(run_file(tmp_path, output=output))
    assert settings.prior == {"SPAN": Prior("log-normal", sd=0.1)}
    assert settings.output.times == [dt.date(2022, 5, 1), dt.date(2022, 6, 1)]
    assert settings.output.grain_moisture == 0.14


KEYS = [
    (name, key)
    for name, section in runfile.Settings.model_fields.items()
    for key in getattr(section.annotation, "model_fields", ["SPAN"])
]


@pytest.mark.parametrize("value", ["[[1], {a = 1}]", "{a = [1]}", "true", "nan", '""', "-1e400", "12:00:00"])
def test_any_value_under_any_key_gives_settings_or_our_error(tmp_path, value):
    lines = [f"{section}.{key} = {value}" for section, key in KEYS]
    (tmp_path / "run.toml").write_text("\n".join(lines))
    settings, problems = runfile.parse(tmp_path / "run.toml")
    assert len(problems) > 10
    assert settings.record()["crop"]["model"] == "wofost"


@given(st.integers(0, len(RUN_FILE)), st.integers(0, 30), st.text('[]{}"\\=.,#\n a1', max_size=6))
def test_a_garbled_file_gives_settings_or_our_error(tmp_path_factory, start, cut, noise):
    path = tmp_path_factory.mktemp("garbled") / "run.toml"
    path.write_text(RUN_FILE[:start] + noise + RUN_FILE[start + cut :])
    try:
        assert runfile.load(path).crop.sowing
    except InputError as error:
        assert str(path) in str(error)
