"""Imputed maps: r with contacts that the run never saw, time against scHiCluster, and scaling.

    python -m benchmarks.imputation accuracy|speed|scaling|writer [--schicluster PYTHON]

PYTHON is the interpreter of an environment that has scHiCluster, which runs at its defaults.
"""

import argparse
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import cooler
import numpy as np
from scipy.sparse import load_npz

import scuddo
from benchmarks.datasets import DATA
from benchmarks.measure import Command, measure, print_table
from scuddo._genome.maps import PIXEL, Array, Layout
from scuddo.imputation.band import PixelBand
from scuddo.imputation.validation import LAST_DIAGONAL, diagonal_correlations, split_counts
from scuddo.outputs.formats.coolers import write_scool
from scuddo.outputs.formats.imputed_scool import CompressedCell, compress, write_imputed_scool
from scuddo.store.contacts import CellContacts

# Imputes some cells on some chromosomes in one process, and prints the seconds after its imports.
_PEER = """
import sys, time, cooler
from schicluster.impute.impute_chromosome import impute_chromosome
path, out, count, *chromosomes = sys.argv[1:]
cells = sorted(cooler.fileops.list_scool_cells(path))[: int(count)]
size, started = cooler.Cooler(f"{path}::{cells[0]}").binsize, time.perf_counter()
for cell in cells:
    for name in chromosomes:
        target = f"{out}/{cell.rpartition('/')[2]}.{name}.npz"
        impute_chromosome(name, size, target, scool_url=f"{path}::{cell}")
print(time.perf_counter() - started)
"""
_RUN: dict[str, Any] = {"method": "refined", "no_qc": True, "no_report": True, "threads": 1}


def zhou_at_100kb(work: Path) -> Path:
    source, target = DATA / "zhou2024_chr1/cells.pairs.gz", work / "zhou.scool"
    line = ["convert", "--input", str(source), "--resolution", "100kb", "--output", str(target)]
    subprocess.run([sys.executable, "-m", "scuddo", *line], check=True, capture_output=True)
    return target


def cells_of(path: Path) -> Iterator[tuple[str, Any]]:
    for group in sorted(cooler.fileops.list_scool_cells(str(path))):
        yield group.rpartition("/")[2], cooler.Cooler(f"{path}::{group}")


def _pixels(row: Any, column: Any, count: Any) -> Array:
    pixels = np.empty(len(row), PIXEL)
    pixels["row"], pixels["col"], pixels["count"] = row, column, count
    return pixels


def _chromosome(cell: Any, name: str) -> Array:
    first, stop = cell.extent(name)
    table = cell.pixels().fetch(name).query(f"bin2_id < {stop}")
    return _pixels(table["bin1_id"] - first, table["bin2_id"] - first, table["count"])


def held_out_r(
    path: Path, name: str, depth: int | None, work: Path, peer: str | None = None
) -> dict[str, float]:
    """Mean r over cells and diagonals 1 to 20, where one that has no r counts as 0.

    Each cell keeps `depth` off-diagonal contacts of its genome, at most 90%, or else half of them.
    """
    rng, kept, held_out = np.random.default_rng(1), {}, {}
    for label, cell in cells_of(path):
        total = cell.pixels()[:].query("bin1_id != bin2_id")["count"].sum() if depth else 0
        share = min(depth / total, 0.9) if depth else 0.5
        kept[label], held_out[label] = split_counts(_chromosome(cell, name), 1 - share, rng)
    layout = Layout((name,), (int(cell.chromsizes[name]),), cell.binsize)
    band = PixelBand(0, layout.bins[0], LAST_DIAGONAL + 1)
    maps = ((label, CellContacts(np.array([len(own)]), own)) for label, own in kept.items())
    given = write_scool(work / "kept.scool", layout, maps)

    def score(predicted: dict[str, Array]) -> float:
        pairs = ((band.dense(predicted[label]), band.dense(own)) for label, own in held_out.items())
        return float(np.nan_to_num([diagonal_correlations(*pair, band) for pair in pairs]).mean())

    scores = {"raw": score(kept)}
    if peer:
        line = [peer, "-c", _PEER, str(given), str(work), str(len(kept)), name]
        subprocess.run(line, check=True, capture_output=True)
        theirs = {label: load_npz(work / f"{label}.{name}.npz").tocoo() for label in kept}
        scores["scHiCluster"] = score({n: _pixels(m.row, m.col, m.data) for n, m in theirs.items()})
    for method in ("diffusion", "fitted"):
        asked = {"imputed_maps": cell.binsize, "imputed_distance": LAST_DIAGONAL * cell.binsize}
        options: dict[str, Any] = _RUN | asked | {"imputed_method": method}
        scuddo.run(given, outdir=work / "out", k=2, **options)
        ours = cells_of(work / "out/imputed.scool")
        scores[method] = score({label: _chromosome(each, name) for label, each in ours})
    return scores


def accuracy(work: Path, peer: str | None) -> None:
    lee, rows = DATA / "lee2019/cells.scool", []
    cases = {f"`lee2019`, chr2, {n:,} contacts": (lee, "chr2", n) for n in (1000, 5000, 30_000)}
    for title, case in [*cases.items(), ("`zhou2024_chr1`", (zhou_at_100kb(work), "chr1", None))]:
        found = held_out_r(*case, work, peer)
        rows.append([title, *(f"{r:.3f}" for r in found.values())])
    print_table("Held-out r", ["cells", *found], rows)


def _run(source: Path, work: Path, *options: object) -> Command:
    line = [sys.executable, "-m", "scuddo", "run", "--input", source, "--outdir", work / "out"]
    fixed = ["--method", "refined", "--no-qc", "--no-report", "--k", 2]
    return Command([*line, *fixed, *options], 1, work / "out")


def speed(work: Path, peer: str | None) -> None:
    """On one core. The peer imputes a few cells, and its time is scaled to all."""
    rows = []
    cases = {
        "lee2019": (DATA / "lee2019/cells.scool", 8),
        "zhou2024_chr1": (zhou_at_100kb(work), 4),
    }
    for title, (path, few) in cases.items():
        cells = [cell for _, cell in cells_of(path)]
        plain = measure(_run(path, work)).seconds
        whole = measure(_run(path, work, "--imputed-maps", cells[0].binsize)).seconds
        size = (work / "out/imputed.scool").stat().st_size
        row = [
            f"`{title}`",
            len(cells),
            f"{size / 1e6:.0f}",
            f"{whole - plain:.1f}",
            f"{whole:.1f}",
        ]
        if peer:
            names = next(cells_of(work / "out/imputed.scool"))[1].chromnames
            printed = measure(Command([peer, "-c", _PEER, path, work, few, *names], 1)).output
            theirs = float(printed) * len(cells) / few
            row += [f"{theirs:.0f}", f"{theirs / (whole - plain):.0f}"]
        rows.append(row)
    header = ["set", "cells", "MB", "imputing, s", "whole run, s", "scHiCluster, s", "ratio"]
    print_table("Time", header[: len(row)], rows)


def scaling(work: Path, _: str | None) -> None:
    """Simulated cells on three chromosomes at 1 Mb."""
    rows = []
    for cells in (2000, 8000):
        path = scuddo.simulate(work, cells=cells, chromosomes="1,2,3", depth=1000) / "cells.scool"
        plain, whole = (
            measure(_run(path, work, *more)) for more in ([], ["--imputed-maps", "1Mb"])
        )
        extra = whole.seconds - plain.seconds
        rows.append([cells, f"{extra:.1f}", f"{plain.gigabytes:.2f}", f"{whole.gigabytes:.2f}"])
    print_table("Scaling", ["cells", "imputing, s", "GB without", "GB with"], rows)


def writer(work: Path, _: str | None) -> None:
    """Ten cells of half a million pixels, by our writer and by cooler's."""
    import pandas as pd

    layout, band = Layout(("chr1",), (10**8,), 10**5), PixelBand(0, 1000, 1000)
    row, column = band.coordinates()
    values = np.random.default_rng(0).random(len(band), np.float32).round(2)
    started = time.perf_counter()
    cells = (
        CompressedCell(str(n), {"count": [*compress([values], len(band))]}, 1) for n in range(10)
    )
    lengths = np.diff(band.starts)
    write_imputed_scool(work / "ours.scool", layout, lengths, [row], [column], cells, None)
    ours, started = time.perf_counter() - started, time.perf_counter()
    bins = cooler.binnify(pd.Series(layout.sizes, layout.names), layout.resolution)
    table = pd.DataFrame({"bin1_id": row, "bin2_id": column, "count": values})
    options = {"dtypes": {"count": np.float32}, "ordered": True, "h5opts": {"compression_opts": 1}}
    cooler.create_scool(
        str(work / "theirs.scool"), bins, dict.fromkeys("0123456789", table), **options
    )
    theirs = time.perf_counter() - started
    print_table("Writing", ["ours, s", "cooler, s"], [[f"{ours:.2f}", f"{theirs:.2f}"]])


def main() -> None:
    parts = {each.__name__: each for each in (accuracy, speed, scaling, writer)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="+", choices=parts)
    parser.add_argument("--schicluster", metavar="PYTHON")
    given = parser.parse_args()
    for name in given.parts:
        with tempfile.TemporaryDirectory(prefix="scuddo-") as folder:
            parts[name](Path(folder), given.schicluster)


if __name__ == "__main__":
    main()
