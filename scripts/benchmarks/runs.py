"""Whole `rasterda run` commands, from files to files, each beside its baseline."""

import os
import shutil
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from unittest.mock import patch

import numpy as np
import rasterio
from benchmarks import kernels, synthetic

import rasterda as rda
from rasterda.writers import layout
from rasterda.writers.place import Place
from rasterda.writers.store import writing_tasks

TILE = 10_980
ROUNDS = 3


@dataclass(frozen=True)
class Cost:
    wall: float  # s
    cpu: float  # s
    memory: float  # GB at the peak
    disk: float  # GB written


class Bench:
    def __init__(self, folder: Path) -> None:
        self.folder = folder
        folder.mkdir(parents=True, exist_ok=True)
        synthetic.write_weather(folder / "weather.csv")

    def scenes(self, side: int, dates: int) -> Path:
        path = self.folder / f"scenes-{side}-{dates}"
        if not path.exists():
            shutil.rmtree(draft := self.folder / "draft", ignore_errors=True)
            synthetic.write_scenes(draft, side, dates)
            draft.rename(path)
        return path

    def run(
        self,
        side: int,
        dates: int,
        assimilation: str,
        cores: int = 1,
        extra: str = "",
        sowing: str = synthetic.SOWING,
    ) -> Cost:
        run_file, out = self.folder / "run.toml", self.folder / "out"
        run_file.write_text(
            f'[observations]\nreflectance = "{self.scenes(side, dates).name}"\n[weather]\npath = "weather.csv"\n'
            f'[crop]\nname = "winter_wheat"\nsowing = {sowing}\n[assimilation]\n{assimilation}\n{extra}\n'
        )
        shutil.rmtree(out, ignore_errors=True)
        allowed = sorted(os.sched_getaffinity(0))[:cores]
        start = time.perf_counter()
        command = [sys.executable, "-m", "rasterda", "run", str(run_file)]
        process = subprocess.Popen(
            command, stdout=subprocess.DEVNULL, preexec_fn=lambda: os.sched_setaffinity(0, allowed)
        )
        _, status, used = os.wait4(process.pid, 0)
        wall = time.perf_counter() - start
        if status:
            raise SystemExit(f"rasterda run failed on {run_file}")
        disk = sum(path.stat().st_size for path in out.rglob("*") if path.is_file())
        shutil.rmtree(out)
        return Cost(wall, used.ru_utime + used.ru_stime, used.ru_maxrss / 1e6, disk / 1e9)

    def reading(self, side: int, dates: int) -> float:
        """CPU seconds that rasterio takes to read the scenes and do nothing else."""
        paths = sorted(self.scenes(side, dates).iterdir())
        start = time.process_time()
        for path in paths:
            with rasterio.open(path) as scene:
                scene.read()
        return time.process_time() - start


IMPORTANCE, ENKF = 'method = "importance"', 'method = "enkf"\nmembers = 64'


def _row(*cells: object) -> None:
    print("| " + " | ".join(map(str, cells)) + " |", flush=True)


def _header(*cells: str) -> None:
    _row(*cells)
    _row(*["---"] * len(cells))


def start_up(bench: Bench) -> None:
    _header("Start", "s")
    start = time.perf_counter()
    subprocess.run([sys.executable, "-m", "rasterda", "--help"], stdout=subprocess.DEVNULL, check=True)
    _row("`rasterda --help`", f"{time.perf_counter() - start:.1f}")
    # Kernels are also looked for in the temporary folder.
    with tempfile.TemporaryDirectory() as empty, patch.dict(os.environ, RASTERDA_CACHE=empty, TMPDIR=empty):
        for label in ("first run of 32 x 32 pixels, with compiling", "the same again"):
            _row(label, f"{bench.run(32, 12, IMPORTANCE, cores=2).wall:.1f}")


def whole_runs(bench: Bench) -> None:
    """Runs and baselines take turns, and each one's best time counts, since a shared machine's speed drifts."""
    for method in (ENKF, IMPORTANCE):
        bench.run(32, 12, method)  # so that the kernels are compiled
    _header("Whole run", "CPU", "Baseline", "Ratio", "Two cores against one", "Peak memory, 1 and 2 cores")
    pcse = kernels.pcse_timer("water-limited")
    one, peer, cores = _in_turns(bench, (400, 12, ENKF), lambda: min(pcse() for _ in range(3)))
    ours = one / (400**2 * 64 * kernels.season_days(kernels.drawn(rda.Wofost(), rda.Wofost().prior())))
    figures = f"{ours * 1e9:.1f} ns a member-day", f"PCSE: {peer * 1e6:.0f} µs"
    _row("`enkf`, 64 members, 400 x 400, 12 dates", *figures, f"{peer / ours:,.0f} times as fast", *cores)
    one, reading, cores = _in_turns(bench, (3000, 20, IMPORTANCE), lambda: bench.reading(3000, 20))
    figures = f"{one:.1f} s", f"rasterio: {reading:.1f} s"
    _row("`importance`, 3,000 x 3,000, 20 dates", *figures, f"{one / reading:.1f} times as long", *cores)
    gain = kernels.second_core_gain(ROUNDS)
    _row("the bare kernel, in separate processes", "", "", "", f"{gain:.2f}", "")


def _in_turns(
    bench: Bench, job: tuple[int, int, str], baseline: Callable[[], float]
) -> tuple[float, float, tuple[str, str]]:
    """The CPU time on one core, the baseline, and the table's cells on two cores against one."""
    ones, baselines, twos = zip(*((bench.run(*job), baseline(), bench.run(*job, 2)) for _ in range(ROUNDS)))
    wall = [min(cost.wall for cost in costs) for costs in (ones, twos)]
    memory = " and ".join(f"{max(cost.memory for cost in costs):.2f}" for costs in (ones, twos))
    return min(cost.cpu for cost in ones), min(baselines), (f"{wall[0] / wall[1]:.2f}", f"{memory} GB")


def methods(bench: Bench) -> None:
    _header("Method, with its defaults, 12 dates", "Pixels", "µs of CPU a pixel, less start-up")
    for name, side in {
        "ensemble-mean": 1000,
        "weighted-mean": 1000,
        "importance": 1000,
        "enkf": 200,
        "4denvar": 200,
    }.items():
        costs = [bench.run(size, 12, f'method = "{name}"').cpu for size in (32, 32, side)]
        _row(f"`{name}`", f"{side**2:,}", f"{(costs[2] - costs[1]) / (side**2 - 32**2) * 1e6:.1f}")


def growth(bench: Bench) -> None:
    _header("Ten times the", "From", "CPU time", "Peak memory")
    for label, small, large in (
        ("pixels, `importance`", (949, 20, IMPORTANCE), (3000, 20, IMPORTANCE)),
        ("dates, `importance`", (1000, 7, IMPORTANCE), (1000, 70, IMPORTANCE)),
        ("members, `importance`", (1000, 12, "members = 256"), (1000, 12, "members = 2560")),
        ("pixels, `enkf`", (126, 12, ENKF), (400, 12, ENKF)),
        ("dates, `enkf`", (200, 7, ENKF), (200, 70, ENKF)),
        (
            "members, `enkf`",
            (200, 12, 'method = "enkf"\nmembers = 32'),
            (200, 12, 'method = "enkf"\nmembers = 320'),
        ),
    ):
        before, after = bench.run(*small), bench.run(*large)
        memory = f"{before.memory:.2f} to {after.memory:.2f} GB"
        _row(label, f"{before.cpu:.1f} s", f"{after.cpu / before.cpu:.1f} times", memory)


def cells(bench: Bench, side: int = 1000) -> None:
    _header("`importance`, 1,000 x 1,000, 12 dates", "Cells", "CPU, s")
    shutil.rmtree(bench.folder / "soil", ignore_errors=True)
    synthetic.write_soil(bench.folder / "soil", side)
    sown = synthetic.write_sowing(bench.folder / "sowing.tif", side)
    soil, drivers = {"extra": '[soil]\npath = "soil"'}, []
    for label, driver, options in (
        ("1 km weather", synthetic.squares(side, 1000), {}),
        ("and a 250 m soil map", synthetic.squares(side, 250, synthetic.WEST, synthetic.NORTH), soil),
        ("and a sowing date for each 9 ha field", sown, soil | {"sowing": '"sowing.tif"'}),
    ):
        drivers.append(driver.ravel())
        count = np.unique(drivers, axis=1).shape[1]
        _row(label, f"{count:,}", f"{bench.run(side, 12, IMPORTANCE, **options).cpu:.1f}")


def graph(bench: Bench, dates: int = 70) -> None:
    """One scene stands in for every date, since only samples of its pixels are read."""
    _header(f"Graph of a tile, {dates} dates", "Opening the scenes, s", "Building it, s", "Chunks", "Tasks")
    (scene,) = bench.scenes(TILE, 1).iterdir()
    with tempfile.TemporaryDirectory(dir=bench.folder) as folder:
        for day in range(dates):
            Path(folder, f"S2_{np.datetime64('2022-03-01') + 2 * day}.tif").hardlink_to(scene)
        weather = rda.open_weather(bench.folder / "weather.csv")
        for method in (rda.Importance(), rda.EnKF()):
            start = time.perf_counter()
            observed = rda.retrieve_lai(rda.open_sentinel2(folder))
            opened = time.perf_counter()
            maps = rda.assimilate(observed, rda.Wofost(), weather, sowing=synthetic.SOWING, method=method)
            block = layout.block_shape(maps)
            layers = [layout.layer_of(name, maps[name], block) for name in layout.raster_names(maps)]
            marks = writing_tasks(maps, layers, Place.at(folder), "")
            tasks = dict(marks.__dask_optimize__(marks.dask, marks.__dask_keys__()))
            seconds = f"{opened - start:.1f}", f"{time.perf_counter() - opened:.1f}"
            _row(f"`{method.name}`", *seconds, f"{marks.size:,}", f"{len(tasks):,}")


def tile(bench: Bench, dates: int) -> None:
    _header("One tile, `importance`, 2 cores", "Wall", "CPU", "Peak memory", "Scenes", "Output")
    read = sum(path.stat().st_size for path in bench.scenes(TILE, dates).iterdir()) / 1e9
    cost = bench.run(TILE, dates, IMPORTANCE, cores=2)
    sizes = (f"{size:.1f} GB" for size in (cost.memory, read, cost.disk))
    _row(f"10,980 x 10,980, {dates} dates", f"{cost.wall / 60:.1f} min", f"{cost.cpu / 60:.1f} min", *sizes)
