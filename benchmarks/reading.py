"""From `.pairs.gz` to results, beside `gzip -dc` and SnapATAC2: the run that users make."""

import gzip
import os
import re
import sys
from pathlib import Path
from typing import Annotated, Any

import typer

import scuddo
from benchmarks.datasets import install_peers
from benchmarks.measure import Command, Cost, print_table, side_by_side
from benchmarks.stages import print_profile
from scuddo.cli.warm import warm
from scuddo.inputs.genome.assemblies import GENOMES

_READ_ONLY = """
import sys
from pathlib import Path
from scuddo._settings import parse_settings
from scuddo.cli.guard import short_lived
from scuddo.running.locate import prepare
from scuddo.stages.ingest import ingest
with short_lived():
    ingest(prepare(parse_settings({"input": sys.argv[1]})).plans, Path(sys.argv[2]), 2)
"""
_SNAPATAC2 = """
import sys, snapatac2
from sklearn.cluster import KMeans
cells = snapatac2.pp.import_contacts(sys.argv[1], {sizes}, sorted_by_barcode=False, bin_size=10**6)
points = snapatac2.tl.spectral(cells, features=None, random_state=0, inplace=False)[1]
print(KMeans(5, n_init=10, random_state=0).fit_predict(points))
"""


class Benchmarks:
    def __init__(self, work: Path, repeats: int, earlier: Path | None) -> None:
        self.work, self.repeats, self.earlier, self.out = work, repeats, earlier, work / "out"

    def _pairs(self, cells: int, depth: int = 10_000, **more: Any) -> Path:
        """Mouse cells of five types and of even depth, so that the rows are cells times depth."""
        options = {"format": "pairs", "difference": 0.2, "depth_spread": 0.2, **more}
        folder = self.work / "_".join(map(str, ["pairs", cells, depth, *more.values()]))
        if not (folder / "cells.tsv").exists():
            scuddo.simulate(folder, cells=cells, types=5, depth=depth, **options)
        return folder

    def _run(self, folder: Path, *more: object, report: bool = False) -> Command:
        files = ["--input", folder / "cells.pairs.gz", "--metadata", folder / "cells.tsv"]
        options = ["--method", "refined", *more, *["--no-report"] * (not report)]
        return Command(
            [sys.executable, "-m", "scuddo", "run", *files, *options, "--outdir", self.out],
            2,
            self.out,
        )

    def _compare(self, title: str, commands: dict[str, Command], repeats: int = 0) -> None:
        """Each command against the first."""
        costs = side_by_side(commands, repeats or self.repeats)
        first = next(iter(costs.values())).seconds
        rows = [
            (name, f"{c.seconds:.1f}", f"{c.seconds / first:.2f}", f"{c.gigabytes:.2f}", _found(c))
            for name, c in costs.items()
        ]
        print_table(title, ["", "seconds", "ratio", "memory, GB", "found"], rows)

    def table(self) -> None:
        cells = self._pairs(3000)
        commands = {
            "gzip -dc": _gunzip([cells / "cells.pairs.gz"]),
            "3,000 cells": self._run(cells),
            "with the report": self._run(cells, report=True),
        }
        if self.earlier:
            line = ["env", f"PYTHONPATH={self.earlier}/src", *self._run(cells).line]
            commands[self.earlier.name] = Command(line, 2, self.out)
        self._compare("30 million pairs in one file", commands)

    def snapatac2(self) -> None:
        cells = self._pairs(3000)
        sizes = {name: size for name, size in GENOMES["mm10"].items() if name[3] not in "YM"}
        program = _SNAPATAC2.format(sizes=sizes)
        other = Command([install_peers(self.work), "-c", program, _barcode_first(cells)], 2)
        self._compare("Against SnapATAC2", {"scuddo": self._run(cells), "SnapATAC2": other}, 1)

    def files(self) -> None:
        files = sorted(self._pairs(60, 500_000, format="cell-pairs").rglob("*.pairs.gz"))
        line = [sys.executable, "-c", _READ_ONLY, f"{files[0].parent}/*.pairs.gz", self.out]
        commands = {"gzip -dc": _gunzip(files), "reading": Command(line, 2, self.out)}
        self._compare("30 million pairs in 60 files", commands)

    def droplets(self) -> None:
        commands = {
            "5,000 cells": self._run(self._pairs(5000)),
            "at 1 Mb": self._run(self._pairs(5000), "--resolution", "1Mb"),
            "among 1,000,000 barcodes": self._run(self._pairs(5000, droplets=995_000)),
        }
        self._compare("Scales and empty droplets", commands)

    def rows(self) -> None:
        commands = {
            "30 million": self._run(self._pairs(3000)),
            "300 million": self._run(self._pairs(3000, 100_000)),
        }
        self._compare("Ten times the rows, one run", commands, 1)

    def large(self) -> None:
        commands = {f"{n:,} cells": self._run(self._pairs(n, 3000)) for n in (10_000, 100_000)}
        self._compare("Ten times the cells, one run", commands, 1)

    def profile(self) -> None:
        files = {f"{n:,} cells": self._pairs(n, 30_000_000 // n) for n in (3000, 30_000)}
        runs = {n: {"input": f / "cells.pairs.gz", "method": "refined"} for n, f in files.items()}
        print_profile(runs, self.out)


def _gunzip(files: list[Path]) -> Command:
    return Command(["sh", "-c", 'gzip -dc "$@" >/dev/null', "sh", *files], 2)


def _found(cost: Cost) -> str:
    return ", ".join(re.findall(r"Clusters: \d+|ARI [-\d.]+|Work files: [\d.]+ \w+", cost.output))


def _barcode_first(folder: Path) -> Path:
    """The same rows as the table that SnapATAC2 reads, whose positions count from 0."""
    import pyarrow as pa
    from isal import igzip
    from pyarrow import compute, csv

    source, target = folder / "cells.pairs.gz", folder / "barcode_first.tsv.gz"
    if target.exists():
        return target
    with gzip.open(source, "rt") as lines:
        skip, header = next((n, s) for n, s in enumerate(lines, 1) if s.startswith("#columns"))
    names = header.replace("chrom", "chr").split()[1:]
    read = csv.ReadOptions(skip_rows=skip, column_names=names)
    write = csv.WriteOptions(include_header=False, delimiter="\t", quoting_style="none")
    with igzip.open(source) as rows, igzip.open(target, "wb", compresslevel=1) as out:
        for batch in csv.open_csv(rows, read, csv.ParseOptions(delimiter="\t")):
            own = {name: batch[name] for name in ("cell", "chr1", "pos1", "chr2", "pos2")}
            own |= {name: compute.subtract(own[name], 1) for name in ("pos1", "pos2")}
            csv.write_csv(pa.table(own | {"count": pa.repeat(1, len(batch))}), out, write)
    return target


_ALL = ["table", "snapatac2", "files", "droplets", "rows", "large", "profile"]


def main(
    only: Annotated[list[str] | None, typer.Argument(help=f"Any of: {', '.join(_ALL)}.")] = None,
    work: Annotated[Path, typer.Option(help="Keeps simulated cells.")] = Path("work/bench"),
    earlier: Annotated[Path | None, typer.Option(help="A checkout to compare with.")] = None,
    repeats: int = 3,
) -> None:
    """Print the tables of docs/performance.md. Linux only; nothing else should be running."""
    if unknown := set(only or []) - set(_ALL):
        raise typer.BadParameter(f"no benchmark is called {unknown.pop()}")
    work.mkdir(parents=True, exist_ok=True)
    os.environ.pop("PYTHONDONTWRITEBYTECODE", None)
    warm()
    benchmarks = Benchmarks(work.resolve(), repeats, earlier and earlier.resolve())
    for name in only or _ALL:
        getattr(benchmarks, name)()


if __name__ == "__main__":
    typer.run(main)
