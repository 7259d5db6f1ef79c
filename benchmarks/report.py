"""What the report adds to a run of `ramani2017`, and how fast pairs are simulated. Two cores."""

import sys
from pathlib import Path
from typing import Annotated

import typer

from benchmarks.datasets import DATA
from benchmarks.measure import Command, measure, print_table, side_by_side

_SCUDDO = (sys.executable, "-m", "scuddo")
_CELLS, _DEPTH = 1000, 10_000


def main(
    data: Annotated[Path, typer.Option(help="Folder of the labelled sets.")] = DATA,
    work: Annotated[Path, typer.Option(help="Scratch folder.")] = Path("work/bench"),
    earlier: Annotated[Path | None, typer.Option(help="Checkout of a release to compare.")] = None,
    repeats: int = 3,
) -> None:
    """Linux only; nothing else should be running."""
    cells, out = data / "ramani2017", work / "out"
    files = ["--input", cells / "cells.scool", "--metadata", cells / "cells.tsv", "--outdir", out]
    versions: dict[str, list[str]] = {"this": []}
    if earlier:
        versions["earlier"] = ["env", f"PYTHONPATH={earlier}/src"]
    commands = {
        name + flag: Command(
            [*start, *_SCUDDO, "run", *files, "--method", "refined", *flag.split()], 2, out
        )
        for name, start in versions.items()
        for flag in (" --no-report", "")
    }
    costs = side_by_side(commands, repeats)
    rows = []
    for name in versions:
        whole, bare = costs[name].seconds, costs[f"{name} --no-report"].seconds
        rows.append((name, f"{whole:.1f}", f"{bare:.1f}", f"{whole - bare:.1f}"))
    print_table("The report", ["release", "run, s", "without it, s", "report, s"], rows)

    size = ["--cells", _CELLS, "--depth", _DEPTH, "--depth-spread", 0]
    cost = measure(
        Command([*_SCUDDO, "simulate", "--format=pairs", *size, "--outdir", out], 2, out)
    )
    speed = f"{_CELLS * _DEPTH / cost.seconds / 1e6:.1f}", f"{cost.gigabytes:.1f}"
    print_table("Simulating pairs", ["million rows a second", "memory, GB"], [speed])


if __name__ == "__main__":
    typer.run(main)
