"""Each page's examples run in order, in a copy of the example farm."""

import os
import re
import shlex
import shutil
import subprocess
import sys
import tomllib
import types
from pathlib import Path

import pytest

import rasterda as rda
from rasterda import runfile
from rasterda.cli import COMMANDS, build_app
from tests.docs.pages import PAGES, ROOT, examples, prose
from tests.pipeline.farm import SAMPLE, maps_in, rasterda

EXTRAS = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["optional-dependencies"]
FOR_A_CLONE = ("pip", "make", "python", "pytest")  # other tests run these, or they take minutes


def check_command(words):
    """All that can be known without running it."""
    program, *rest = words
    if program == "rasterda":
        build_app().parse_args(rest, exit_on_error=False)
    elif program == "make":
        assert f"\n{rest[0]}:" in (ROOT / "Makefile").read_text()
    elif program == "pip":
        assert set(re.findall(r"[\[,](\w+)", rest[-1])) <= set(EXTRAS)
    for word in rest:
        if word.startswith(("scripts/", "tests/")):
            assert (ROOT / word).exists(), word


def commands(text):
    return [line for line in text.replace("\\\n", "").splitlines() if shlex.split(line, comments=True)]


def run_shell(example, _):
    for line in commands(example.text):
        words = shlex.split(line, comments=True)
        check_command(words)
        if not example.runs or words[0] in FOR_A_CLONE:
            continue
        if words[0] == "rasterda":
            rasterda(*words[1:])
        elif words[0] == "cd":
            os.chdir(words[1])
        elif words[0].startswith("gdal") and not shutil.which(words[0]):
            continue
        else:
            subprocess.run(line, shell=True, check=True, capture_output=True)


def run_python(example, namespace):
    code = compile(example.text, "an example", "exec")
    assert set(re.findall(r"\brda\.(\w+)", example.text)) <= set(rda.__all__)
    if example.runs:
        exec(code, namespace)


def load_toml(example, _):
    """One that starts with its name is saved. Others are loaded with whichever of the farm's sections they lack."""
    named, text = re.match(r"# (\S+\.toml)\n", example.text), example.text
    if not named and "plots" not in text:
        least = {
            "observations": 'reflectance = "scenes/"',
            "weather": 'path = "weather.csv"',
            "crop": 'name = "winter_wheat"\nsowing = 2021-10-15',
        }
        text += "".join(
            f"\n[{name}]\n{keys}" for name, keys in least.items() if name not in tomllib.loads(text)
        )
    path = Path(named[1] if named else "example.toml")
    path.write_text(text, encoding="utf-8")
    runfile.load(path)


def read_csv(example, _):
    Path("example.csv").write_text(example.text, encoding="utf-8")
    header, *rows = example.text.splitlines()
    if "temperature_c" in header:  # its one row stands for each hour of a dull day
        hours = [re.sub(r"\d\d:00", f"{hour:02}:00", rows[0]) for hour in range(24)]
        Path("example.csv").write_text("\n".join([header, *hours]))
    readers = {"top_cm": rda.open_soil, "rain_mm": rda.open_weather, "event": rda.open_management}
    next(reader for column, reader in readers.items() if column in header.split(","))("example.csv")


def read_yaml(example, _):
    Path("example.yaml").write_text(example.text, encoding="utf-8")
    rda.Wofost(rda.open_crop("example.yaml"))


RUNNERS = {"sh": run_shell, "python": run_python, "toml": load_toml, "csv": read_csv, "yaml": read_yaml}


@pytest.mark.parametrize("page", [page for page in PAGES if examples(page)])
def test_the_examples_run(page, tmp_path, monkeypatch):
    shutil.copytree(SAMPLE, tmp_path, ignore=shutil.ignore_patterns("out"), dirs_exist_ok=True)
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("MPLBACKEND", "agg")
    script = types.ModuleType("example")  # so that its classes can be pickled, as those of a script can
    monkeypatch.setitem(sys.modules, script.__name__, script)
    for example in examples(page):
        if example.language != "text":
            RUNNERS[example.language](example, vars(script))


@pytest.mark.parametrize("page", PAGES)
def test_commands_and_names_in_the_text_exist(page):
    for code in re.findall(r"`([^`]+)`", prose(page)):
        assert set(re.findall(r"\brda\.(\w+)", code)) <= set(rda.__all__), code
        if re.match(r"(rasterda|pip|make|python|pytest) ", code):
            words = shlex.split(code)
            if words[0] == "rasterda" and (len(words) == 2 or words[2].startswith("--")):  # only named
                assert words[1] in COMMANDS or words[1] in ("--help", "--version"), code
            else:
                check_command(words)


def test_the_tutorials_swiss_farm_is_mapped(reference, tmp_path):
    for part in ("s2", "fields", "weather"):
        (tmp_path / part).symlink_to(reference / "swiss_wheat_2022" / part)
    [text] = [e.text for e in examples("docs/tutorial.md") if e.text.startswith("# strickhof.toml")]
    (tmp_path / "strickhof.toml").write_text(text)
    rasterda("run", tmp_path / "strickhof.toml")
    grain = maps_in(tmp_path / "out").grain_yield
    assert grain.count() > 450  # of the 497 that the three fields' 4.97 ha could hold
    assert 4 < grain.mean() < 9
