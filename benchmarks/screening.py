"""How often ambient barcodes and versions of a cell are found, and how often real cells are.

python -m benchmarks.screening [ambient] [versions] [simulated]
"""

import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

import scuddo
from benchmarks.datasets import BINNED, DATA, MEGABASE, PAIRS, data_set
from benchmarks.measure import print_table
from scuddo._genome.maps import Array, Layout
from scuddo._settings import parse_settings
from scuddo.outputs.formats.coolers import write_scool
from scuddo.running.reading import read_files
from scuddo.store.contacts import aggregate
from scuddo.store.quality import Quality

SETS = (*BINNED, *PAIRS, "tumour_lc675")
_PLACE = ["chrom", "row", "col"]
_SEEDS = 3


def real_pixels(name: str, work: Path) -> tuple[Layout, pd.DataFrame]:
    """A set's pixels off the diagonal, in 1 Mb bins: `cell`, `chrom`, `row`, `col`, `count`."""
    arrays = dict(np.load(data_set(DATA, name).pixels(work)))
    sizes = tuple((arrays.pop("bins") * MEGABASE).tolist())
    layout = Layout(tuple(f"chr{n + 1}" for n in range(len(sizes))), sizes, MEGABASE)
    return layout, pd.DataFrame(arrays).query("row != col")


def thinned(pixels: pd.DataFrame, share: Any, rng: np.random.Generator) -> pd.DataFrame:
    """Keep each contact with the probability `share`, which may differ by pixel."""
    return pixels.assign(count=rng.binomial(pixels["count"], share)).query("count > 0")


def at_depth(pixels: pd.DataFrame, contacts: int, rng: np.random.Generator) -> pd.DataFrame:
    depth = pixels.groupby("cell")["count"].transform("sum")
    return thinned(pixels, (contacts / depth).clip(upper=1), rng)


def drawn_from_pool(pool: pd.DataFrame, depths: Array, rng: np.random.Generator) -> pd.DataFrame:
    """Barcodes of these depths, numbered after the cells, with contacts drawn from all cells."""
    cumulative = pool["count"].to_numpy().cumsum()
    rows = np.searchsorted(cumulative, rng.integers(cumulative[-1], size=depths.sum()), "right")
    barcodes = pool.cell.max() + 1 + np.repeat(np.arange(len(depths)), depths)
    return pool.take(rows).assign(cell=barcodes, count=1)


def write_cells(path: Path, layout: Layout, pixels: pd.DataFrame) -> Path:
    """Write a `.scool` file, whose cells are named by their numbers."""
    cells = [
        (str(cell), aggregate(layout, *(own[name].to_numpy() for name in (*_PLACE, "count"))))
        for cell, own in pixels.groupby("cell")
    ]
    write_scool(path, layout, cells)
    return path


def screened(**options: Any) -> Quality:
    """The result of QC, with every cell kept."""
    with tempfile.TemporaryDirectory() as outdir:
        fixed = {"outdir": outdir, "no_qc": True, "threads": 1}
        with read_files(parse_settings(options | fixed)) as checked:
            return checked.quality


def ambient(work: Path) -> Iterator[list[object]]:
    for name in SETS:
        layout, whole = real_pixels(name, work)
        for contacts in (None, 1000, 300):
            shares = []
            for seed in range(_SEEDS):
                rng = np.random.default_rng([seed, contacts or 0])
                cells = at_depth(whole, contacts, rng) if contacts else whole
                depths = cells.groupby("cell")["count"].sum().to_numpy()
                drawn = drawn_from_pool(whole, rng.choice(depths, len(depths) * 3 // 7), rng)
                mixed = pd.concat([cells, drawn])
                quality = screened(input=write_cells(work / "mixed.scool", layout, mixed))
                is_drawn = np.array(quality.kept, int) > whole.cell.max()
                shares.append([quality.ambient[is_drawn].mean(), quality.ambient[~is_drawn].mean()])
            alone = screened(input=write_cells(work / "alone.scool", layout, cells))
            figures = [*np.mean(shares, axis=0), alone.ambient.mean()]
            yield [name, contacts or "all", *(f"{x:.1%}" for x in figures), len(alone.warnings)]


def versions(work: Path) -> Iterator[list[object]]:
    for name in SETS:
        layout, cells = real_pixels(name, work)
        rng, outcomes = np.random.default_rng(0), []
        for share in (0.9, 0.6, 0.4):
            second = thinned(cells, share, rng).assign(cell=lambda rows: rows.cell + 10**6)
            try:
                screened(input=write_cells(work / "two.scool", layout, pd.concat([cells, second])))
                outcomes.append("missed")
            except scuddo.InputError as error:
                outcomes.append(str(error).split(": ")[1].split()[0])
        yield [name, *outcomes]


def simulated(work: Path) -> Iterator[list[object]]:
    studies: dict[str, dict[str, Any]] = {
        "three types": {},
        "one type, uneven depth": {"types": 1, "depth": 2000, "depth_spread": 1.2, "noise": 1},
        "very different types, one rare": {"difference": 0.8, "rare": 0.05, "doublets": 0.1},
        "deep and alike, as bulk samples": {"cells": 30, "depth": 300_000, "noise": 0},
        "clones": {"clones": 3, "depth": 30_000},
        "one small chromosome": {"chromosomes": "19", "depth": 200},
    }
    for title, options in studies.items():
        runs = [
            screened(input=scuddo.simulate(work / "cells", seed=seed, **options) / "cells.scool")
            for seed in range(_SEEDS)
        ]
        marked = np.mean([quality.ambient.mean() for quality in runs])
        yield [title, f"{marked:.1%}", sum(len(quality.warnings) for quality in runs)]


def main(parts: list[str]) -> None:
    tables = {
        ambient: ["set", "contacts", "ambient marked", "real marked", "real alone", "duplicates"],
        versions: ["set", "second version has 90%", "60%", "40%"],
        simulated: ["cells without a fold", "marked", "duplicates"],
    }
    with tempfile.TemporaryDirectory() as work:
        for measure, header in tables.items():
            if measure.__name__ in parts or not parts:
                print_table(measure.__name__, header, measure(Path(work)))


if __name__ == "__main__":
    main(sys.argv[1:])
