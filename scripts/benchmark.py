"""Measure rasterda beside its baselines, on synthetic inputs, and print Markdown tables. Linux only; needs PCSE."""

import argparse
import os
import tempfile
from pathlib import Path

for library in ("OMP", "OPENBLAS", "MKL"):
    os.environ[f"{library}_NUM_THREADS"] = "1"

PARTS = ("kernels", "start", "runs", "methods", "growth", "cells", "graph", "tile")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "parts", nargs="*", metavar="PART", help=f"of {', '.join(PARTS)}; by default kernels, start and runs"
    )
    parser.add_argument("--folder", type=Path, help="where to keep the synthetic inputs for another time")
    parser.add_argument("--dates", type=int, default=20, help="of the tile; each takes about 1 GB of disk")
    arguments = parser.parse_args()
    if unknown := set(arguments.parts) - set(PARTS):
        parser.error(f"no part {unknown.pop()}")

    from benchmarks import kernels, runs

    with tempfile.TemporaryDirectory() as scratch:
        bench = runs.Bench(arguments.folder or Path(scratch))
        parts = {
            "kernels": kernels.report,
            "start": lambda: runs.start_up(bench),
            "runs": lambda: runs.whole_runs(bench),
            "methods": lambda: runs.methods(bench),
            "growth": lambda: runs.growth(bench),
            "cells": lambda: runs.cells(bench),
            "graph": lambda: runs.graph(bench),
            "tile": lambda: runs.tile(bench, arguments.dates),
        }
        for part in arguments.parts or PARTS[:3]:
            parts[part]()
            print()


if __name__ == "__main__":
    main()
