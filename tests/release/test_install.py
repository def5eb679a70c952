"""What a user gets from the wheel, with no extras."""

import ast
import os
import re
import subprocess
import sys
import tomllib
import zipfile
from importlib.metadata import packages_distributions
from pathlib import Path

import pytest
from hatchling.builders.wheel import WheelBuilder

import rasterda as rda
from tests.pipeline.farm import SAMPLE, copy_farm, maps_in, rasterda

ROOT = Path(__file__).parents[2]
PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
EXTRAS = {
    name: needs for name, needs in PROJECT["optional-dependencies"].items() if name not in ("all", "dev")
}


OWNERS = packages_distributions()


def plain(requirement):
    return re.match(r"[\w.-]+", requirement)[0].lower().replace("_", "-")


def modules_of(requirements):
    wanted = set(map(plain, requirements))
    return {module for module, owners in OWNERS.items() if wanted & set(map(plain, owners))}


OPTIONAL = modules_of(need for needs in EXTRAS.values() for need in needs)


def imported(nodes):
    names = {alias.name for node in nodes if isinstance(node, ast.Import) for alias in node.names}
    names |= {node.module for node in nodes if isinstance(node, ast.ImportFrom)}
    return {name.partition(".")[0] for name in names}


def test_every_import_is_declared_and_extras_are_imported_only_when_used():
    always = {"rasterda", *sys.stdlib_module_names, *modules_of(PROJECT["dependencies"])}
    for path in (ROOT / "rasterda").rglob("*.py"):
        source = path.read_text(encoding="utf-8")
        tree = ast.parse(source)
        assert imported(tree.body) <= always, path
        assert imported(list(ast.walk(tree))) <= always | OPTIONAL, path
        for module, extra in re.findall(r'\brequire\(\s*"(\w+)[\w.]*",\s*"(\w+)",\s*f?"[A-Zr]', source):
            assert module in modules_of(EXTRAS[extra]), path


def test_the_wheel_maps_the_example_with_no_extras_and_no_home(tmp_path):
    [wheel] = WheelBuilder(str(ROOT)).build(directory=str(tmp_path), versions=["standard"])
    site = tmp_path / "site"
    zipfile.ZipFile(wheel).extractall(site)
    installed = set(site.rglob("*"))
    assert {
        site / "rasterda" / name for name in ("py.typed", "__init__.pyi", "writers/page.css")
    } <= installed

    script = f"""
import sys
sys.modules.update(dict.fromkeys({sorted(OPTIONAL)}))
import rasterda.cli
assert rasterda.cli.__file__.startswith({str(site)!r})
sys.exit(rasterda.cli.main(["example", "e"]) or rasterda.cli.main(["run", "e/run.toml"]))
"""
    environment = {
        key: value for key, value in os.environ.items() if not key.startswith(("XDG_", "RASTERDA_"))
    }
    environment |= {"HOME": os.devnull, "PYTHONPATH": str(site)}
    done = subprocess.run(
        [sys.executable, "-B", "-c", script], cwd=tmp_path, env=environment, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stderr
    assert "'plot' extra" in " ".join(done.stdout.split())
    assert 4 < maps_in(tmp_path / "e" / "out").grain_yield.mean() < 10
    assert set(site.rglob("*")) == installed, "it wrote into the install"


def workbook(folder):
    pytest.importorskip("openpyxl").Workbook().save(folder / "weather.xlsx")
    return lambda: rda.open_weather(folder / "weather.xlsx")


USES = {
    "vector": lambda folder: lambda: rda.open_fields(SAMPLE / "fields.geojson"),
    "plot": lambda folder: lambda: rda.plot_map(rda.open_sentinel2(SAMPLE / "scenes").red[0]),
    "excel": workbook,
}


def uninstall(extra, monkeypatch):
    gone = modules_of(EXTRAS[extra])
    for name in gone | {name for name in sys.modules if name.partition(".")[0] in gone}:
        monkeypatch.setitem(sys.modules, name, None)


@pytest.mark.parametrize("extra", USES)
def test_a_missing_extra_is_named(extra, tmp_path, monkeypatch):
    use = USES[extra](tmp_path)
    uninstall(extra, monkeypatch)
    with pytest.raises(rda.InputError, match=f"'{extra}' extra"):
        use()


@pytest.mark.parametrize("name", ["weather", "soil", "sentinel2", "elevation", "fields", "plots", "crop"])
def test_each_reader_names_the_s3_extra(name, monkeypatch):
    monkeypatch.setenv("AWS_ENDPOINT_URL", "http://127.0.0.1:9")
    uninstall("s3", monkeypatch)
    monkeypatch.delitem(sys.modules["fsspec.registry"]._registry, "s3", raising=False)  # kept, once used
    with pytest.raises(rda.InputError, match="'s3' extra"):
        getattr(rda, f"open_{name}")("s3://bucket/file")


def test_a_command_names_its_missing_extra(tmp_path, monkeypatch):
    uninstall("sensitivity", monkeypatch)
    reply = rasterda("sensitivity", copy_farm(tmp_path), "--out", tmp_path / "effects.csv", status=2)
    assert "'sensitivity' extra" in " ".join(reply.err.split())
