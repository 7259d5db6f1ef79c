"""Each task's requests of memory and time against what it used, on Slurm with podman.

    uv run --group dev python -m benchmarks.pipeline_requests [--cells 20000] [-- --method scuddo]

It simulates the cells, builds the image and starts the tests' cluster of one node, so it needs root
on Debian. What follows `--` goes to the pipeline. It fails if any task used more than it asked for.
"""

import argparse
import os
import shutil
import sys
import tempfile
from collections import defaultdict
from pathlib import Path

import psutil

import scuddo
from benchmarks.measure import print_table
from tests.pipeline import image, slurm
from tests.pipeline.runs import ROOT, Pipeline, launcher

_GB = 2**30
_SITE = """
trace.raw = true
executor.pollInterval = '500 ms'
"""
_HEADER = (
    "process",
    "tasks",
    "memory asked, GB",
    "peak, GB",
    "most of a request",
    "inputs and outputs, GB",
    "time asked, min",
    "longest, min",
)


def bytes_of(folder: Path) -> int:
    """What a task's folder would hold on a machine to which its inputs are copied."""
    walked = os.walk(folder, followlinks=True)
    files = (Path(parent, name) for parent, _, names in walked for name in names)
    return sum(path.stat().st_size for path in files if path.exists())


def compare(tasks: list[dict[str, str]]) -> list[str]:
    """Print each process's largest request and use. Returns the tasks that went over."""
    figures: dict[str, list[tuple[float, ...]]] = defaultdict(list)
    over = []
    for task in tasks:
        peak = float(task["peak_rss"]) if task["peak_rss"].isdecimal() else 0.0
        memory, time, took = (float(task[name]) for name in ("memory", "time", "realtime"))
        held = bytes_of(Path(task["workdir"]))
        if task["status"] != "COMPLETED" or peak > memory or took > time:
            over.append(task["name"])
        sizes = (memory / _GB, peak / _GB, peak / memory, held / _GB)
        figures[task["process"]].append((*sizes, time / 60_000, took / 60_000))
    forms = ("{:.2f}", "{:.2f}", "{:.0%}", "{:.2f}", "{:.0f}", "{:.1f}")
    largest = (
        [name, len(rows), *map(str.format, forms, map(max, zip(*rows, strict=True)))]
        for name, rows in figures.items()
    )
    print_table("Requests and use", _HEADER, largest)
    return over


def main() -> None:
    parser = argparse.ArgumentParser(description="Compare the pipeline's requests with its trace.")
    parser.add_argument("--cells", type=int, default=20_000)
    parser.add_argument("--depth", type=int, default=12_000, help="median contacts of a cell")
    parser.add_argument("--format", default="pairs", help="as for scuddo simulate")
    parser.add_argument("--folder", type=Path, help="keeps the cells and the run, for a later look")
    parser.add_argument("parameters", nargs="*", help="for the pipeline")
    given = parser.parse_args()
    if reason := image.obstacle() or slurm.obstacle():
        sys.exit(reason)

    with tempfile.TemporaryDirectory(prefix="scuddo-requests-") as scratch:
        folder = (given.folder or Path(scratch)).resolve()
        cells = folder / f"{given.format}-{given.cells}-{given.depth}"
        if not cells.exists():
            scuddo.simulate(cells, cells=given.cells, depth=given.depth, format=given.format)
        source = next(path for path in sorted(cells.glob("cells*")) if path.name != "cells.tsv")
        image.build()
        shutil.rmtree(folder / "work", ignore_errors=True)

        machine = {"cpus": os.cpu_count(), "megabytes": psutil.virtual_memory().total >> 20}
        with slurm.cluster(**machine) as environment:
            pipeline = Pipeline(launcher(), ROOT, folder, environment | image.ENVIRONMENT)
            run = pipeline.run(
                *("-profile", "slurm,podman", "--queue", slurm.PARTITION, "--genome", "mm10"),
                *("--input", source, "--metadata", cells / "cells.tsv", *given.parameters),
                config=_SITE,
                seconds=None,
            )
        print("".join(line for line in run.output.splitlines(True) if "Submitted" not in line))
        if not any(task["peak_rss"].strip("-0") for task in run.tasks):
            sys.exit("The trace has no memory figures. Does the image have ps?")
        if over := compare(run.tasks):
            sys.exit(f"Over a request, or tried again: {', '.join(over)}")
        print(f"\nAll {len(run.tasks)} tasks stayed within their requests.")


if __name__ == "__main__":
    main()
