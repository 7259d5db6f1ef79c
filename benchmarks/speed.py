"""Speed and memory: whole processes, from files on disk to clusters, side by side."""

import json
import os
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Annotated

import typer

import scuddo
from benchmarks.datasets import DATA, PEERS, data_set, install_peers
from benchmarks.measure import Command, measure, print_table, side_by_side
from benchmarks.stages import print_profile
from scuddo.cli.warm import warm

_METHODS = ("scuddo", "refined")
_SCUDDO = (sys.executable, "-m", "scuddo")
_BIN = Path(__file__).resolve().parents[1] / "bin"


class Benchmarks:
    def __init__(self, data: Path, work: Path, repeats: int) -> None:
        self.data, self.work, self.repeats = data, work, repeats

    def _simulated(self, cells: int, resolution: str = "1Mb", types: int = 5) -> Path:
        """Human cells. The last type is 1% of them, if that makes at least 200."""
        folder = self.work / f"simulated_{cells}_{resolution}_{types}"
        if not (folder / "cells.tsv").exists():
            scuddo.simulate(
                folder,
                cells=cells,
                types=types,
                rare=0.01 if cells >= 20_000 else 0,
                depth=10_000 if resolution == "1Mb" else 50_000,
                difference=0.12,
                genome="hg38",
                resolution=resolution,
            )
        return folder

    def _run(self, folder: Path, method: str, cores: int, k: int = 5, *more: str) -> Command:
        files = ["--input", folder / "cells.scool", "--metadata", folder / "cells.tsv"]
        settings = ["--method", method, "--k", k, "--threads", cores, "--no-qc", "--no-report"]
        out = self.work / "out"
        return Command([*_SCUDDO, "run", *files, *settings, *more, "--outdir", out], cores, out)

    def _pixels(self) -> Path:
        return data_set(self.data, "ramani2017").write_pixels(self.work / "pixels.npz")

    def _against(self, others: dict[str, Command], repeats: int) -> None:
        """The ratios are to the first of the `others`."""
        name, cores = next((name, each.cores) for name, each in others.items())
        ours = {m: self._run(self.data / "ramani2017", m, cores, 4) for m in _METHODS}
        costs = side_by_side(others | ours, repeats)
        rows = [
            (each, f"{cost.seconds:.2f}", f"{costs[name].seconds / cost.seconds:.2f}")
            for each, cost in costs.items()
        ]
        print_table(f"ramani2017, {cores} core(s)", ["", "seconds", "times faster"], rows)

    def stock(self) -> None:
        line = [sys.executable, "-m", "benchmarks.stock", self._pixels(), 4]
        self._against({"the stock transcription": Command(line, 1)}, self.repeats)

    def snapatac2(self) -> None:
        python, ready = install_peers(self.work), self.work / "ramani2017.h5ad"
        measure(Command([python, PEERS, "h5ad", self._pixels(), ready], 1))
        files = {"SnapATAC2": self.data / "ramani2017/cells.scool", "from a ready .h5ad": ready}
        others = {n: Command([python, PEERS, "timed", path, 4], 2) for n, path in files.items()}
        self._against(others, 2 * self.repeats + 1)

    def _pairs(self, title: str, names: list[str], pair: Callable[[str], list[Command]]) -> None:
        rows = []
        for method in _METHODS:
            costs = side_by_side(dict(zip(names, pair(method), strict=True)), self.repeats)
            first, second = (costs[name].seconds for name in names)
            ratio = max(first, second) / min(first, second)
            rows.append((method, f"{first:.1f}", f"{second:.1f}", f"{ratio:.2f}", self._found()))
        print_table(title, ["method", *(f"{n}, s" for n in names), "ratio", "last run"], rows)

    def cores(self) -> None:
        cells = self._simulated(5000)
        names = ["one core", "two cores"]
        self._pairs("5,000 cells", names, lambda m: [self._run(cells, m, n) for n in (1, 2)])

    def growth(self) -> None:
        sets, names = [self._simulated(2000), self._simulated(20_000)], ["2,000", "20,000"]
        self._pairs("Growth, two cores", names, lambda m: [self._run(s, m, 2) for s in sets])

    def _found(self) -> str:
        """The last run's ARI, and how well its best cluster matches the rarest type."""
        cells = scuddo.load(self.work / "out").cells
        rare = cells.label == cells.label.value_counts().idxmin()
        own = cells.cluster == cells.cluster[rare].mode()[0]
        ari = json.loads((self.work / "out/metrics.json").read_text())["ari"]
        return f"ARI {ari:.3f}, rarest type's Jaccard {(rare & own).sum() / (rare | own).sum():.2f}"

    def rare(self) -> None:
        def row(types: int, method: str, more: str) -> tuple[object, ...]:
            folder = self._simulated(20_000, types=types)
            measure(self._run(folder, method, 2, types, *more.split()))
            return types, method, more, self._found()

        cases = [(3, "scuddo", ""), (5, "scuddo", "--landmarks 6667")]
        header = ["types", "method", "options", "found"]
        print_table("A type that is 1% of 20,000 cells", header, (row(*case) for case in cases))

    def _alone(self, title: str, folder: Path, *more: str) -> None:
        def row(method: str) -> tuple[str, ...]:
            cost = measure(self._run(folder, method, 2, 5, *more))
            disk = sum(p.stat().st_size for p in (self.work / "out").rglob("*")) / 1e9
            return (
                method,
                f"{cost.seconds:.0f}",
                f"{cost.gigabytes:.1f}",
                f"{disk:.1f}",
                self._found(),
            )

        header = ["method", "seconds", "memory, GB", "disk, GB", "found"]
        print_table(f"{title}, two cores, one run", header, map(row, _METHODS))

    def large(self) -> None:
        self._alone("100,000 cells", self._simulated(100_000))

    def fine(self) -> None:
        self._alone(
            "1,000 cells at 100 kb", self._simulated(1000, "100kb"), "--resolution", "100kb"
        )

    def profile(self) -> None:
        given = {"input": self._simulated(5000) / "cells.scool", "no_qc": True, "k": 5}
        print_profile({m: given | {"method": m} for m in _METHODS}, self.work / "out")

    def startup(self) -> None:
        commands = {"scuddo --help": Command([*_SCUDDO, "--help"], 1)}
        for script in sorted(_BIN.glob("*.py")):
            commands[script.name] = Command([sys.executable, script, "--help"], 1)
        costs = side_by_side(commands, 2 * self.repeats + 1)
        print_table(
            "Start-up", ["", "seconds"], [(n, f"{c.seconds:.2f}") for n, c in costs.items()]
        )


_ALL = ["startup", "snapatac2", "stock", "profile", "cores", "growth", "rare", "fine", "large"]


def main(
    only: Annotated[list[str] | None, typer.Argument(help=f"Any of: {', '.join(_ALL)}.")] = None,
    data: Annotated[Path, typer.Option(help="Folder of the labelled sets.")] = DATA,
    work: Annotated[Path, typer.Option(help="Keeps simulated cells and peers.")] = Path(
        "work/bench"
    ),
    repeats: int = 3,
) -> None:
    """Print the tables of docs/performance.md. Linux only; nothing else should be running."""
    if unknown := set(only or []) - set(_ALL):
        raise typer.BadParameter(f"no benchmark is called {unknown.pop()}")
    work.mkdir(parents=True, exist_ok=True)
    # As after an ordinary install: kernels and bytecode are cached.
    os.environ.pop("PYTHONDONTWRITEBYTECODE", None)
    warm()
    benchmarks = Benchmarks(data, work.resolve(), repeats)
    for name in only or _ALL:
        getattr(benchmarks, name)()


if __name__ == "__main__":
    typer.run(main)
