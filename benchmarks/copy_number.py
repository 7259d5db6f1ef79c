"""Copy number and clones on real cells, on real cells with planted changes, and on drawn coverage.

python -m benchmarks.copy_number [real] [loss] [markers] [rates] [waves]
"""

import sys
import tempfile
from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import h5py
import numpy as np
import pandas as pd
from scipy.ndimage import gaussian_filter1d
from sklearn.metrics import adjusted_rand_score

import scuddo
from benchmarks.datasets import DATA, MEGABASE, data_set
from benchmarks.measure import print_table
from scuddo._genome.maps import Array, Layout
from scuddo.analyses.copy_number.calling import Baseline, call_segments
from scuddo.analyses.copy_number.coverage import Coverage
from scuddo.analyses.copy_number.estimate import Estimate, estimate_copy_number, pools_of
from scuddo.analyses.copy_number.segmentation import chromosome_spans
from scuddo.inputs.genome.assemblies import GENOMES
from scuddo.outputs.formats.coolers import write_scool
from scuddo.store.contacts import aggregate

ANNOTATION = DATA.parent / "annotation"
HG19 = Layout(tuple(GENOMES["hg19"])[:23], tuple(GENOMES["hg19"].values())[:23], MEGABASE)
# The regions whose contacts are halved, in Mb.
HALVED = (
    ("chr4", 20, 50),
    ("chr6", 100, 120),
    ("chr8", 60, 100),
    ("chr12", 60, 75),
    ("chr18", 30, 55),
)
_RUN: dict[str, Any] = {"method": "refined", "no_report": True, "threads": 1}
_SEEDS = 10


@dataclass(frozen=True)
class RealCells:
    """The pixels of a set in 1 Mb bins: `cell`, `chrom`, `row`, `col` and `count`."""

    layout: Layout
    labels: Array
    pixels: pd.DataFrame

    @classmethod
    def read(cls, name: str, work: Path, label: str | None = None) -> "RealCells":
        """Return the cells of a set, or those with one label."""
        cells = data_set(DATA, name)
        cells = replace(cells, rows=[row for row in cells.rows if label in (None, row["label"])])
        arrays = dict(np.load(cells.write_pixels(work / "pixels.npz")))
        bins = arrays.pop("bins").tolist()
        names = list(GENOMES[cells.genome or "hg19"])[: len(bins)]
        if cells.genome is None:
            with h5py.File(DATA / name / "cells.scool") as file:
                names = file["chroms/name"][:].astype(str).tolist()
        sizes = tuple(GENOMES[cells.genome or "hg19"][chromosome] for chromosome in names)
        return cls(
            Layout(tuple(names), sizes, MEGABASE), np.array(cells.labels), pd.DataFrame(arrays)
        )

    def halved(self, cells: Array, regions: Any, rng: np.random.Generator) -> "RealCells":
        """Return a copy in which `cells` lost half of the contacts with an end in `regions`."""
        pixels, is_hit = self.pixels.copy(), np.zeros(len(self.pixels), bool)
        for name, start, end in regions:
            has_end = pixels.row.between(start, end - 1) | pixels.col.between(start, end - 1)
            is_hit |= has_end & (pixels.chrom == self.layout.names.index(name))
        is_hit &= cells[pixels.cell]
        pixels.loc[is_hit, "count"] = rng.binomial(pixels["count"][is_hit], 0.5).astype(np.int32)
        return replace(self, pixels=pixels)

    def ends(self) -> tuple[Array, Array]:
        """Return the contact ends and the contacts by distance, as `count_ends` does."""
        pixels, bins = self.pixels, self.layout.bins
        first = pixels.cell * sum(bins) + np.cumsum((0, *bins))[pixels.chrom]
        size = len(self.labels) * sum(bins)
        ends = sum(
            np.bincount(first + pixels[end], pixels["count"], size) for end in ("row", "col")
        )
        by_distance = np.bincount(pixels.col - pixels.row, pixels["count"], max(bins) + 1)
        return np.reshape(ends, (len(self.labels), -1)), by_distance

    def write(self, path: Path) -> Path:
        """Write a `.scool` file, whose cells are named by their numbers."""
        columns = ("chrom", "row", "col", "count")
        cells = [
            (str(cell), aggregate(self.layout, *(own[name].to_numpy() for name in columns)))
            for cell, own in self.pixels.groupby("cell")
        ]
        write_scool(path, self.layout, cells)
        return path


def estimate(layout: Layout, ends: Array, by_distance: Array | None = None) -> Estimate:
    """Return the estimate for these contact ends. By default all contacts are on the diagonal."""
    if by_distance is None:
        by_distance = np.r_[ends.sum() / 2, np.zeros(max(layout.bins))]
    coverage = Coverage.from_ends(layout, ends)
    return estimate_copy_number(coverage, by_distance, np.flatnonzero(coverage.depth > 0))


def drawn_ends(
    rng: np.random.Generator,
    copies: Array,
    depth: float,
    noise: float = 0.1,
    depth_spread: float = 0.7,
) -> Array:
    """Return the contact ends of cells with these `copies` (cells, bins) in 1 Mb bins.

    All cells share a bias for each bin. Each cell also has `noise` of its own in the log of its
    coverage, at scales of 2 and of 30 Mb, which both halves of its contacts share.
    """
    rates = copies * rng.lognormal(0, 0.1, copies.shape[1])
    for scale in (2, 30):
        field = gaussian_filter1d(rng.standard_normal(copies.shape, np.float32), scale, mode="wrap")
        rates *= np.exp(noise * field / field.std())
    contacts = depth * rng.lognormal(0, depth_spread, (len(copies), 1))
    ends: Array = 2.0 * rng.poisson(contacts * rates / rates.sum(axis=1, keepdims=True))
    return ends


def replicated(timing: Array, progress: Array) -> Array:
    """Return the copies (cells, bins) of cells that have replicated this share of their genome.

    Bins with a high `timing` go first. The edge is soft, as a bin holds several replicons.
    """
    rank = np.argsort(np.argsort(-timing)) / len(timing)
    copies: Array = 1 + ((1.4 * progress[:, None] - rank) / 0.4).clip(0, 1)
    return copies


def cpg_density() -> Array:
    """Return the CpG density of `HG19`'s bins, which stands in for replication timing."""
    track = pd.read_table(
        ANNOTATION / "hg19.cpg.bedGraph.gz", names=["chrom", "start", "end", "cpg"]
    )
    means = track.groupby(["chrom", track.start // MEGABASE]).cpg.mean()
    bins = [
        (name, n) for name, count in zip(HG19.names, HG19.bins, strict=True) for n in range(count)
    ]
    return np.asarray(means.reindex(bins).fillna(means.median()))


def run(name: str, **options: Any) -> scuddo.Result:
    """Return the result of a real set, with its table as metadata."""
    if name == "tumour_lc675":
        return scuddo.run(DATA / name / "cells.scool", **_RUN, **options)
    with tempfile.TemporaryDirectory(prefix="scuddo-") as folder:
        given = data_set(DATA, name).options(Path(folder))
        return scuddo.run(given.pop("input"), **given, **_RUN, **options)


def called_share(segments: pd.DataFrame) -> float:
    """Return the share of the autosomal bins of these segments that is called."""
    autosomal = segments[segments.chrom != "chrX"]
    return float(autosomal.bins[autosomal.call != "neutral"].sum() / autosomal.bins.sum())


def k562_correlation(segments: pd.DataFrame) -> float:
    """Return Pearson's r between the segments' ratios and the published copies, over 1 Mb bins."""
    names = ["chrom", "start", "end", "copies"]
    published = pd.read_table(ANNOTATION / "hg19.K562.copy_number.bed", names=names)

    def by_bin(table: pd.DataFrame, column: str) -> "pd.Series[float]":
        rows = table[["chrom", "start", "end", column]].itertuples(index=False)
        return pd.Series(
            {
                (chrom, n): value
                for chrom, start, end, value in rows
                for n in range(round(start / MEGABASE), round(end / MEGABASE))
            }
        )

    return float(by_bin(segments, "ratio").corr(by_bin(published, "copies")))


def tumour_correlations(result: scuddo.Result) -> dict[str, float]:
    """Return r between the authors' estimates and each cell's mean ratio over the same loci."""
    authors = pd.read_table(DATA / "tumour_lc675/cells.tsv", index_col="cell")
    ratios, bins = (
        np.asarray(result.adata.obsm["X_copy_number"]),
        result.adata.uns["copy_number_bins"],
    )
    loci = {name: (bins.chrom == name) & ~bins.amplification for name in ("chr7", "chr10")}
    loci["egfr"] = (bins.chrom == "chr7") & (bins.start < 56e6) & (bins.end > 54e6)
    return {
        name: np.corrcoef(ratios[:, rows].mean(axis=1), authors[name][result.adata.obs_names])[0, 1]
        for name, rows in loci.items()
    }


def _calls(segments: pd.DataFrame) -> str:
    called = segments[segments.call != "neutral"][["chrom", "start", "end", "ratio"]]
    rows = called.itertuples(index=False)
    return ", ".join(f"{c}:{s / 1e6:.0f}-{e / 1e6:.0f} ({ratio:.2f})" for c, s, e, ratio in rows)


def real(work: Path) -> None:
    rows = []
    for name in ("ramani2017", "ramani2017_shallow"):
        result = run(name, group_column="label", normal_group="GM12878")
        by_group = dict(list(result.segments.groupby("group")))
        broad = by_group["K562"].query("call != 'amplification'")
        kept = result.cells.dropna(subset="clone")
        rows += [
            [
                name,
                "K562, r with the published copies",
                f"{k562_correlation(by_group['K562']):.2f}",
            ],
            [name, "the same without amplifications", f"{k562_correlation(broad):.2f}"],
            [name, "ARI of clones and lines", f"{adjusted_rand_score(kept.label, kept.clone):.2f}"],
            [name, "amplifications", ", ".join(result.amplifications.amplification)],
        ]
        if "HAP1" in by_group:
            rows.append([name, "HAP1, all calls", _calls(by_group["HAP1"])])
    result = run("tumour_lc675")
    rows.append(["tumour", "clone 1", _calls(result.segments.query("group == 'clone_1'"))])
    rows.append(["tumour", "amplifications", str(result.amplifications.iloc[:, [0, 4, 6]].values)])
    rows += [
        ["tumour", f"r, {name}", f"{r:.2f}"] for name, r in tumour_correlations(result).items()
    ]
    for name in ("lee2019", "lee2019_thinned", "nagano2017", "zhou2024_chr1", "li2019"):
        result = run(name)
        sizes = result.cells.clone.value_counts().tolist()
        rows.append([name, "clones; amplifications", f"{sizes}; {len(result.amplifications)}"])
        for (kind, group), segments in result.segments.groupby(["kind", "group"]):
            rows.append(
                [name, f"{kind} {group}", f"{called_share(segments):.1%} {_calls(segments)}"]
            )
    print_table("Real cells", ["set", "measure", "result"], rows)


def loss(work: Path) -> None:
    cells, rows = RealCells.read("ramani2017", work, "HAP1"), []
    for name, bins in zip(cells.layout.names[:-1], cells.layout.bins, strict=False):
        scores = []
        for seed in range(1, 6):
            rng = np.random.default_rng([seed, bins])
            has_lost = rng.random(len(cells.labels)) < 0.3
            clone = estimate(
                cells.layout, *cells.halved(has_lost, [(name, 0, bins)], rng).ends()
            ).clone
            scores.append(adjusted_rand_score(has_lost, clone))
        rows.append([name, f"{np.mean(scores):.2f}", f"{min(scores):.2f}"])
    print_table("30% of HAP1 cells lose half of a chromosome", ["lost", "mean ARI", "lowest"], rows)


def _is_warned(result: scuddo.Result) -> bool:
    return any("mostly by copy number" in text for text in result.metrics["warnings"])


def markers(work: Path) -> None:
    cells, rng, rows = RealCells.read("lee2019", work, "ODC"), np.random.default_rng(0), []
    is_changed = rng.permutation(len(cells.labels)) % 2 == 0
    path = cells.halved(is_changed, HALVED, rng).write(work / "halved.scool")
    without, net = (scuddo.run(path, no_copy_number=off, k=2, **_RUN) for off in (True, False))
    rows.append(["ODC, halved in half", len(without.markers), len(net.markers), _is_warned(net)])
    for name in ("lee2019", "ramani2017"):
        without, net = (run(name, no_copy_number=off) for off in (True, False))
        rows.append([name, len(without.markers), len(net.markers), _is_warned(net)])
    print_table("Marker regions", ["cells", "uncorrected", "net of dosage", "warned"], rows)


def _scenarios(rng: np.random.Generator, cells: int, timing: Array) -> Iterator[tuple[Any, ...]]:
    """Yield a name, the copies, the noise, and the true clones."""
    chromosome = np.repeat(np.arange(len(HG19.bins)), HG19.bins)
    even, no_clones = np.ones((cells, len(chromosome))), np.zeros(cells)
    yield "nothing", even, 0.1, no_clones
    yield "nothing, cells as noisy as the tumour's", even, 0.5, no_clones
    yield "cycling", replicated(timing, rng.uniform(-0.7, 1.3, cells).clip(0, 1)), 0.1, no_clones
    yield "sorted G1 and mid-S", replicated(timing, rng.choice([0, 0.4], cells)), 0.1, no_clones
    has_change = rng.random(cells) < 0.3
    trisomy = 1 + 0.5 * np.outer(has_change, chromosome == rng.integers(12))
    yield "trisomy in 30%", trisomy, 0.05, has_change
    yield (
        "the same, cycling",
        trisomy * replicated(timing, rng.uniform(-0.7, 1.3, cells).clip(0, 1)),
        0.05,
        has_change,
    )


def rates(work: Path) -> None:
    timing, results = cpg_density(), []
    for cells, depth in ((40, 50_000), (200, 1_000), (200, 10_000), (600, 10_000)):
        for seed in range(_SEEDS):
            rng = np.random.default_rng([seed, cells, depth])
            for name, copies, noise, truth in _scenarios(rng, cells, timing):
                found = estimate(HG19, drawn_ends(rng, copies, depth, noise))
                pool = found.coverage.pool(np.flatnonzero(found.clone == 0))
                is_called = found.segments(pool).call.any() or bool(found.amplifications)
                score = adjusted_rand_score(truth, found.clone)
                results.append((name, cells, depth, found.clone.any(), is_called, score))
    columns = ["cells are", "cells", "contacts", "with clones", "clone 1 has a call", "ARI"]
    table = pd.DataFrame(results, columns=columns).groupby(columns[:3], sort=False).mean().round(2)
    print_table(f"Drawn coverage, {_SEEDS} seeds", columns, table.reset_index().to_numpy().tolist())


def waves(work: Path) -> None:
    """Print the largest mean over L Mb in normal cells, in units of amplitude times L ** -0.25."""
    rows, lengths = [], (20, 40, 80)
    sets = {"ramani2017_shallow": "GM12878", "lee2019": None, "nagano2017": None, "li2019": "2i"}
    for name, label in (sets | {"zhou2024_chr1": None}).items():
        cells = RealCells.read(name, work, label)
        ends, by_distance = cells.ends()
        found = estimate(cells.layout, ends, by_distance)
        coverage, bins = found.coverage, found.bins[~found.coverage.is_sex_linked[found.bins]]
        even, everyone = Baseline.even(coverage, bins, by_distance), np.arange(len(ends))
        pool = pools_of(coverage, found.clone, everyone)[0]
        segments = call_segments(coverage, pool, even, bins)
        logs = np.log(pool.profile[bins] / even.profile[bins] / segments.scale)
        parts = [logs[span] for span in chromosome_spans(coverage.chromosome[bins])]
        largest = [
            max(
                np.abs(np.convolve(part, np.ones(n) / n, "valid")).max()
                for part in parts
                if len(part) >= n
            )
            for n in lengths
        ]
        scaled = np.array(largest) * np.array(lengths) ** 0.25 / segments.waves
        rows.append([name, f"{segments.waves:.2f}", *(f"{value:.1f}" for value in scaled)])
    print_table("Waves", ["set", "amplitude", *(f"{n} Mb" for n in lengths)], rows)


def main() -> None:
    parts = {part.__name__: part for part in (real, loss, markers, rates, waves)}
    with tempfile.TemporaryDirectory(prefix="scuddo-") as folder:
        for name in sys.argv[1:] or parts:
            parts[name](Path(folder))


if __name__ == "__main__":
    main()
