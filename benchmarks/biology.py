"""What it costs to describe the clusters, stage by stage, from stored contacts at 10 kb.

    uv run python -m benchmarks.biology [--cells 3000] [--depth 10000] [--clusters 4]
        [--genes 20000] [--threads 2] [--cooler]

The contacts are random, on mm10: 15% lie between chromosomes, and the others fall as 1 / distance
from 1 kb on. `--cooler` also has cooler write, coarsen and balance the first cluster's map.
"""

import argparse
import resource
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from benchmarks.measure import print_table
from scuddo._genome.maps import Layout
from scuddo.inputs.genome.assemblies import GENOMES
from scuddo.store.annotation import Annotation
from scuddo.store.contacts import Cells, save_chunk
from scuddo.store.packing import BETWEEN_BIT, pack
from tests.analyses.support import genes_at, run_stages, study_of

_NAMES, _SIZES = zip(*list(GENOMES["mm10"].items())[:20], strict=True)
LAYOUT = Layout(_NAMES, _SIZES, 10_000)
_CHUNK_CONTACTS = 4_000_000


def chunks(folder: Path, cells: int, depth: int) -> Iterator[Path]:
    rng, origin = np.random.default_rng(0), np.cumsum((0, *LAYOUT.bins))
    chromosome = np.repeat(np.arange(len(_NAMES)), LAYOUT.bins)
    for n, rows in enumerate(
        np.array_split(np.arange(cells), cells * depth // _CHUNK_CONTACTS + 1)
    ):
        one, anywhere = rng.integers(origin[-1], size=(2, len(rows) * depth))
        low, size = origin[chromosome[one]], np.array(LAYOUT.bins)[chromosome[one]]
        step = (0.1 * (5 * size) ** rng.random(len(one))).round().astype(int)
        other = np.where(rng.random(len(one)) < 0.15, anywhere, low + (one - low + step) % size)
        is_trans = chromosome[one] != chromosome[other]
        keys = np.minimum(one, other) << 32 | np.maximum(one, other) | is_trans * BETWEEN_BIT
        packed = pack(np.arange(1, len(rows) + 1) * depth, keys, np.ones(len(keys), np.float32))
        cis = (~is_trans).reshape(-1, depth).sum(axis=1).astype(float)
        stored = Cells(rows, np.full(len(rows), float(depth)), cis, packed)
        yield save_chunk(folder, str(n), LAYOUT, stored, {})


def annotation(genes: int) -> Annotation:
    """Genes that are all long enough to be scored, with a median of 40 kb."""
    rng = np.random.default_rng(0)
    on, lengths = rng.integers(len(_NAMES), size=genes), 10_000 + rng.lognormal(10.3, 1, genes)
    starts = rng.integers(np.array(_SIZES)[on] - lengths)
    rows = [(f"g{n}", _NAMES[on[n]], starts[n], starts[n] + int(lengths[n])) for n in range(genes)]
    return Annotation(genes_at(rows), genes_read=genes)


def by_cooler(ours: Path, folder: Path) -> float:
    """The processor seconds that cooler takes to make the same file from its finest pixels."""
    import cooler

    levels = sorted(int(each.split("/")[-1]) for each in cooler.fileops.list_coolers(str(ours)))
    finest = cooler.Cooler(f"{ours}::resolutions/{levels[0]}")
    bins, pixels = finest.bins()[["chrom", "start", "end"]][:], finest.pixels()[:]
    base, whole = str(folder / "base.cool"), str(folder / "whole.mcool")
    started = time.process_time()
    cooler.create_cooler(base, bins, pixels, ordered=True)
    cooler.zoomify_cooler(base, whole, levels, chunksize=10_000_000)
    for size in levels:
        cooler.balance_cooler(cooler.Cooler(f"{whole}::resolutions/{size}"), store=True)
    return time.process_time() - started


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    defaults = {"cells": 3000, "depth": 10_000, "clusters": 4, "genes": 20_000, "threads": 2}
    for name, default in defaults.items():
        parser.add_argument(f"--{name}", type=int, default=default)
    parser.add_argument("--cooler", action="store_true")
    given = parser.parse_args()
    with tempfile.TemporaryDirectory() as name:
        folder, rows = Path(name), []
        files = list(chunks(folder, given.cells, given.depth))
        known = annotation(given.genes) if given.genes else None
        study = study_of(folder, files, np.arange(given.cells) % given.clusters + 1, "1Mb", known)
        before = time.perf_counter(), time.process_time()
        for stage in run_stages(folder, files, study, given.threads):
            now = time.perf_counter(), time.process_time()
            peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6
            rows.append([stage, *(f"{x:.2f}" for x in (*np.subtract(now, before), peak))])
            before = now
        if given.cooler:
            seconds = by_cooler(folder / "out/pooled/cluster_1.mcool", folder)
            rows.append(["one cluster's .mcool by cooler", "", f"{seconds:.2f}", ""])
        size = sum(path.stat().st_size for path in folder.glob("out/pooled/*.mcool"))
    title = (
        f"{given.cells:,} cells of {given.depth:,} contacts; .mcool files of {size / 1e6:,.0f} MB"
    )
    print_table(title, ["stage", "seconds", "processor seconds", "peak GB so far"], rows)


if __name__ == "__main__":
    main()
