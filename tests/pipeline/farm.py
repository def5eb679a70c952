"""The sample farm in a scratch folder, and the command line called in this process."""

import contextlib
import io
import shutil
from dataclasses import dataclass
from pathlib import Path

import xarray as xr

from rasterda.cli import main

SAMPLE = Path(__file__).parents[2] / "sample_data"
RUN_FILE = """
[observations]
reflectance = "scenes"
[area]
mask = "wheat.tif"
[weather]
path = "weather.csv"
[soil]
path = "soil.tif"
[crop]
name = "winter_wheat"
sowing = 2021-10-15
[assimilation]
members = 32
[output]
"""


@dataclass
class Reply:
    status: int
    out: str
    err: str


def rasterda(*arguments, status=0):
    out, err = io.StringIO(), io.StringIO()
    with contextlib.redirect_stdout(out), contextlib.redirect_stderr(err):
        reply = Reply(main([str(argument) for argument in arguments]), out.getvalue(), err.getvalue())
    assert reply.status == status, reply.err
    assert "Traceback" not in reply.err
    return reply


def copy_farm(folder, years=("2021", "2022")):
    """With only some years of weather, which is quicker to read."""
    shutil.copytree(SAMPLE, folder, ignore=shutil.ignore_patterns("out"), dirs_exist_ok=True)
    keep_lines(folder / "weather.csv", lambda line: line.startswith(years))
    return run_file(folder)


def keep_lines(table, wanted):
    header, *rows = table.read_text().splitlines(keepends=True)
    table.write_text(header + "".join(filter(wanted, rows)))


def run_file(folder, *swaps, name="run.toml", **additions):
    """The farm's run file with text swapped, as (old, new), and lines added to sections."""
    text = RUN_FILE
    for old, new in (*swaps, *((f"[{key}]\n", f"[{key}]\n{lines}\n") for key, lines in additions.items())):
        assert old in text
        text = text.replace(old, new)
    (folder / name).write_text(text, encoding="utf-8")
    return folder / name


def maps_in(folder):
    return xr.open_zarr(folder / "maps.zarr", decode_timedelta=False).load()
