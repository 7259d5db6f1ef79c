"""The comparison of conditions: its false findings, its power, and what it adds to a run.

python -m benchmarks.conditions [real] [null] [power] [cost]
"""

import itertools
import resource
import shutil
import sys
import tempfile
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from scipy.stats import false_discovery_control

import scuddo
from benchmarks.datasets import DATA
from benchmarks.measure import Command, measure, print_table
from scuddo.biology.study import Study
from scuddo.simulation import truth
from scuddo.simulation.binned import BinnedCells
from scuddo.simulation.settings import Simulation
from scuddo.store.annotation import Annotation
from scuddo.store.contacts import from_maps, save_chunk
from scuddo.store.manifest import save_manifest
from tests.analyses.support import genes_at, run_stages, study_of

_RATE = 0.05
_NULL_SEEDS, _POWER_SEEDS = range(1000, 1020), range(2000, 2010)
_FILES = ("regions", "distances", "genes", "compartments", "boundaries", "abundance")
_DESIGN = {"sample_column": "sample", "condition_column": "condition"}
_RUN: dict[str, Any] = _DESIGN | {
    "method": "refined",
    "k": 1,
    "group_column": "label",
    "no_report": True,
    "threads": 1,
}


def tests_of(out: Path, name: str) -> pd.DataFrame:
    return pd.read_table(out / f"conditions/{name}.tsv")


def real(work: Path) -> None:
    """Deal `lee2019`'s five libraries into made-up conditions, and take two types for real ones."""
    cells, out = pd.read_table(DATA / "lee2019/cells.tsv"), work / "real"

    def regions(table: pd.DataFrame) -> pd.DataFrame:
        table.to_csv(sheet := work / "real.tsv", sep="\t", index=False)
        scuddo.run(DATA / "lee2019/cells.scool", metadata=sheet, outdir=out, resume=True, **_RUN)
        return tests_of(out, "regions")

    cells, least = cells.rename(columns={"batch": "sample"}), []
    for pair in itertools.combinations(sorted(set(cells["sample"])), 2):
        tests = regions(cells.assign(condition=np.where(cells["sample"].isin(pair), "a", "b")))
        # The file's q-values allow for the four types. A study of one type would have the others.
        least += [
            (of_type["q_value"].min(), false_discovery_control(of_type["p_value"]).min())
            for _, of_type in tests.groupby("group")
        ]
    print("The least q-values, each type alone:", np.sort(np.array(least)[:, 1])[:8].round(3))
    glia = cells["label"].where(cells["label"].isin(["ODC", "Astro"]))
    tests = regions(
        cells.assign(label=glia.mask(glia.notna(), "glia"), condition=glia).assign(
            sample=cells["sample"] + cells["label"]
        )
    )
    in_file, alone = (np.array(least) <= _RATE).sum(axis=0)
    rows = [
        ("two libraries against three, with a region", f"{in_file} of {len(least)}"),
        ("the same, with each type as a study of its own", f"{alone} of {len(least)}"),
        ("regions between ODC and Astro", f"{(tests['q_value'] <= _RATE).sum():,}"),
    ]
    print_table("`lee2019`", ["comparison", "result"], rows)


def simulated(work: Path, **options: Any) -> Path:
    """Compare two simulated conditions within the true types, and return the folder of results.

    Only the stages after clustering run. The folder also has `changed_regions.bedpe`.
    """
    wanted, folder = Simulation(conditions=2, **options), work / "simulated"
    shutil.rmtree(folder, ignore_errors=True)
    cells, rows = BinnedCells(wanted), range(wanted.cells)
    maps = from_maps(cells.layout, map(cells.cell, rows), rows)
    chunks = [save_chunk(folder, "0", cells.layout, maps, {})]
    bodies = itertools.product(cells.layout.names, range(0, 56_000_000, 2_000_000))
    genes = genes_at(
        [(f"{name}_{start}", name, start, start + 4_000_000) for name, start in bodies]
    )
    study = study_of(folder, chunks, cells.design.kinds + 1, wanted.resolution, Annotation(genes))
    columns = truth.cell_columns(wanted, cells.design)
    save_manifest(
        folder / "manifest.json", replace(study.manifest, columns=columns, settings=_DESIGN)
    )
    list(run_stages(folder, chunks, Study(folder.iterdir()), 1))
    if wanted.changed_regions:
        truth.write_changed_regions(folder / "out/changed_regions.bedpe", wanted, cells.design)
    return folder / "out"


def null(work: Path) -> None:
    """Count the seeds in which a file has a finding in any of three types, when nothing differs."""

    def row(side: int) -> list[int]:
        seeds = np.zeros(len(_FILES), int)
        size = {"cells": 240, "depth": 6000, "samples": 2 * side, "sample_spread": 0.6}
        for seed in _NULL_SEEDS:
            out = simulated(work, chromosomes="18,19", seed=seed + 100 * side, **size)
            seeds += [(tests_of(out, name)["q_value"] <= _RATE).any() for name in _FILES]
        return [side, *seeds]

    title = f"Seeds with a finding, of {len(_NULL_SEEDS)}"
    print_table(title, ["samples a side", *_FILES], map(row, (3, 5, 20)))


def _recovery(out: Path) -> list[float]:
    """The changed regions, those found, their contacts, and the findings: all, false, elsewhere."""
    tests, changed = tests_of(out, "regions"), pd.read_table(out / "changed_regions.bedpe")
    overlaps = tests["chrom1"].to_numpy()[:, None] == changed["#chrom1"].to_numpy()
    for start, end in (("start1", "end1"), ("start2", "end2")):
        overlaps &= tests[start].to_numpy()[:, None] < changed[end].to_numpy()
        overlaps &= changed[start].to_numpy() < tests[end].to_numpy()[:, None]
    in_type = (tests["group"] == 1).to_numpy()
    is_found = tests["q_value"].to_numpy() <= _RATE
    overlaps &= in_type[:, None]
    return [
        len(changed),
        overlaps[is_found].any(axis=0).sum(),
        tests["contacts"].to_numpy() @ overlaps.sum(axis=1),
        is_found.sum(),
        (is_found & ~overlaps.any(axis=1)).sum(),
        bool((is_found & ~in_type).any()),
    ]


def power(work: Path) -> None:
    """Raise ten regions of 4 Mb by 1.5 times in one of three types, with five samples a side."""

    def row(bins: str, depth: int, donors: float, noise: float) -> list[object]:
        study = {"cells": 600, "depth": depth, "samples": 10, "chromosomes": "16,17,18,19"}
        study |= {"changed_regions": 10, "resolution": bins, "sample_effect": donors}
        by_seed = [_recovery(simulated(work, seed=n, noise=noise, **study)) for n in _POWER_SEEDS]
        changed, found, contacts, findings, false, elsewhere = np.sum(by_seed, axis=0)
        shares = f"{found / changed:.0%}", f"{false:.0f} of {findings:.0f}"
        return [bins, donors, noise, f"{contacts / changed:.0f}", *shares, f"{elsewhere:.0f}"]

    # The depths give a region about 200 contacts a sample. The last two have the default noise.
    settings = (("4Mb", 3200, 0.05, 0.1), ("4Mb", 3200, 0.1, 0.3), ("1Mb", 6400, 0.1, 0.3))
    header = ["bins", "donors' SD", "cells' noise", "contacts a sample", "regions found"]
    header += ["false findings", "seeds with one elsewhere"]
    print_table(f"Power, over {len(_POWER_SEEDS)} seeds", header, itertools.starmap(row, settings))


def cost(work: Path) -> None:
    """Run 30 million pairs of 3,000 cells in 20 groups, without and with their 100 samples."""
    study = {"cells": 3000, "depth": 10_000, "types": 20, "samples": 100, "genes": 2000}
    options: dict[str, Any] = study | {"format": "pairs", "conditions": 2}
    data, out = scuddo.simulate(work / "large", **options), work / "timed"
    run = [sys.executable, "-m", "scuddo", "run", "--input", data / "cells.pairs.gz"]
    run += ["--metadata", data / "cells.tsv", "--genes", data / "genes.bed"]
    run += ["--group-column", "label", "--no-qc", "--outdir", out]
    samples, rows = ["--sample-column", "sample"], []
    for name, given in (("neither", []), ("both", [*samples, "--condition-column", "condition"])):
        before = sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])
        taken = measure(Command([*run, *given], 2, out))
        used = sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2]) - before
        rows.append([name, f"{taken.seconds:.1f}", f"{used:.1f}", f"{taken.gigabytes:.2f}"])
    print_table("Cost", ["samples and conditions", "seconds", "processor seconds", "GB"], rows)


def main() -> None:
    parts: dict[str, Callable[[Path], None]] = {f.__name__: f for f in (real, null, power, cost)}
    for name in sys.argv[1:] or parts:
        with tempfile.TemporaryDirectory(prefix="scuddo-") as folder:
            parts[name](Path(folder))


if __name__ == "__main__":
    main()
