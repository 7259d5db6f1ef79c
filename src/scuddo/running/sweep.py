"""The paper's experiments: accuracy over zeta and epsilon, and over the first b chromosomes.

With the published method, maps are imputed once, and each diagonal is embedded once for the whole
grid. The refined method weighs its bands afresh for each zeta and b.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from scuddo._compute.parallel import thread_map
from scuddo._genome.maps import Array
from scuddo._messages.errors import InputError
from scuddo._messages.progress import log, track
from scuddo._settings import Settings
from scuddo.clustering.batches import harmonise
from scuddo.clustering.partition import Clusterer
from scuddo.clustering.refit import refined_clusters
from scuddo.embedding.published import method as published
from scuddo.embedding.refined.features import Features
from scuddo.embedding.refined.method import RefinedModel
from scuddo.embedding.refined.scales import choose_scales
from scuddo.outputs.formats.tsv import write_table
from scuddo.outputs.outcome import agreement, of_cells
from scuddo.running.embedding import by_band, embed_landmarks
from scuddo.running.reading import Checked, read_files
from scuddo.running.workspace import Finished
from scuddo.stages.cluster import batch_numbers, tested_clusters
from scuddo.stages.embed import load_band
from scuddo.stages.impute import tracks_of
from scuddo.stages.qc import require_cells
from scuddo.store.contacts import Chunk
from scuddo.store.manifest import load_manifest
from scuddo.store.records import Stored
from scuddo.store.tracks import join_tracks

Row = dict[str, Any]


@dataclass(frozen=True)
class Grid:
    """The values to try. Without `chromosomes`, every b from 1 up is tried."""

    zeta: Sequence[int]
    epsilon: Sequence[int]
    chromosomes: Sequence[int] | None

    def counts(self, total: int) -> list[int]:
        return sorted({min(b, total) for b in self.chromosomes or range(1, total + 1)})


class _Scorer:
    """Clusters an embedding of the landmarks, and scores the result by ARI and NMI."""

    def __init__(self, cells: Checked, settings: Settings) -> None:
        quality, manifest = cells.quality, load_manifest(cells.manifest)
        kept = quality.kept[: quality.landmarks]
        if len(kept) < len(quality.order):
            log.warning("The sweep scores the %d landmarks only. --exact scores all.", len(kept))
        self.labels = of_cells(manifest, manifest.labels(), kept)
        batches = batch_numbers(of_cells(manifest, manifest.batches(), kept))
        self.ignored = batches if settings.batch_column else None
        self.depth = quality.off_diagonal_contacts[quality.order[: len(kept)]]
        self.bins, self.settings = quality.layout.bins, settings
        self.k = settings.k[0] if settings.k else len(set(self.labels or []) - {None})
        if not any(self.labels or []):
            raise InputError("No cell that passed QC has a label, so there is nothing to score.")
        require_cells(replace(quality, order=quality.order[: len(kept)]), self.k, f"k = {self.k}")

    def __call__(self, parts: list[Array], epsilon: int) -> Row:
        """The scores from the published method's coordinates on each diagonal."""
        settings = replace(self.settings, dimensions=epsilon, threads=1)
        return self.of(published.fuse(parts, self.depth, len(self.depth), settings).coordinates)

    def of(self, embedding: Array, refined: tuple[Array, Features] | None = None) -> Row:
        """The scores of an embedding. `refined` has that method's tested clusters and features."""
        settings, points = replace(self.settings, threads=1), embedding.astype(float)
        if self.ignored is not None:
            points = harmonise(points, self.ignored, settings)
        labels = Clusterer(points, self.k, settings)(self.k).labels
        if refined:
            tested, features = refined
            given = features, self.depth, self.ignored, settings
            labels = refined_clusters(labels, tested, points, *given)
        scores = agreement(self.labels, labels)
        return {"k": self.k, "ari": round(scores["ari"], 4), "nmi": round(scores["nmi"], 4)}


def sweep(settings: Settings, grid: Grid) -> list[Row]:
    """Write `sweep.tsv` and its figures to `settings.outdir`, and return the rows."""
    if settings.k and len(settings.k) > 1:
        raise InputError("A sweep takes one k. By default it is the number of labels.")
    if settings.covariates:
        raise InputError("A sweep scores the embedding as it is. Leave out --covariates.")
    farthest = None if settings.diagonals is None else max(settings.diagonals, *grid.zeta)
    with read_files(replace(settings, diagonals=farthest), labelled=True) as cells:
        score = _Scorer(cells, settings)
        threads = cells.space.settings.workers
        if settings.method == "refined":
            rows = _refined(score, cells, grid, threads)
        else:
            imputed, embedded = embed_landmarks(cells)
            rows = _over_grid(score, embedded, grid, threads)
            rows += _over_chromosomes(score, imputed, grid, threads)
        out = cells.space.fresh("sweep")
        write_table(out / "sweep.tsv", {name: [row[name] for row in rows] for name in rows[0]})
        if not settings.no_report:
            from scuddo.outputs.report.sweep_figures import draw_sweep

            draw_sweep(rows, settings, out / "plots")
        cells.space.publish([Finished(out, "")], replace_earlier=False)
    return rows


def _row(experiment: str, score: _Scorer, zeta: int, epsilon: int, chromosomes: int) -> Row:
    return {
        "experiment": experiment,
        "method": score.settings.method,
        "zeta": zeta,
        "epsilon": epsilon,
        "chromosomes": chromosomes,
    }


def _refined(score: _Scorer, cells: Checked, grid: Grid, threads: int) -> list[Row]:
    """Both experiments, with the landmarks described anew for each zeta and each b."""
    quality, total = cells.quality, len(score.bins)
    chunks = [Chunk(path) for path in cells.contacts.files()]
    stored = [(chunk, *quality.in_chunk(chunk)) for chunk in chunks]
    order = np.concatenate([places[places < quality.landmarks] for _, places, _ in stored])
    landmarks = [(chunk, rows[places < quality.landmarks]) for chunk, places, rows in stored]

    def run(job: tuple[str, int | None, Sequence[int], int]) -> list[Row]:
        experiment, zeta, epsilons, b = job
        settings = replace(score.settings, diagonals=zeta, threads=1)
        fold_cuts = quality.fold_cuts if b == total else None
        scales = choose_scales(quality.stored.take([*range(b)]), settings, fold_cuts)
        tracks = tracks_of(landmarks, scales, [*range(b)], settings)
        tracks = join_tracks([(order, tracks)], len(order))
        model = RefinedModel(tracks, scales, score.depth, len(order))
        features, farthest = model.features(), max(score.bins) - 1 if zeta is None else zeta
        known = tested_clusters(features, score.depth, score.ignored, settings), features
        return [
            _row(experiment, score, farthest, epsilon, b)
            | score.of(model.embedding(replace(settings, dimensions=epsilon)), known)
            for epsilon in epsilons
        ]

    zeta, epsilon = score.settings.diagonals, score.settings.dimensions
    jobs = [
        *(("grid", farthest, grid.epsilon, total) for farthest in grid.zeta),
        *(("chromosomes", zeta, [epsilon], b) for b in grid.counts(total)),
    ]
    done = track(thread_map(run, jobs, threads), len(jobs), "Scoring the grid")
    return [row for rows in done for row in rows]


def _over_grid(score: _Scorer, embedded: Finished, grid: Grid, threads: int) -> list[Row]:
    files = [Stored(path, "embedded") for path in embedded.files("embedded_*")]
    bands = {file.meta["diagonal"]: file["coordinates"] for file in files}

    def at(point: tuple[int, int]) -> Row:
        zeta, epsilon = point
        parts = [bands[start] for start in sorted(bands) if start <= zeta]
        return _row("grid", score, zeta, epsilon, len(score.bins)) | score(parts, epsilon)

    points = [(zeta, epsilon) for zeta in grid.zeta for epsilon in grid.epsilon]
    return list(track(thread_map(at, points, threads), len(points), "Scoring the grid"))


def _over_chromosomes(score: _Scorer, imputed: Finished, grid: Grid, threads: int) -> list[Row]:
    settings = score.settings
    bands = by_band(imputed)[: len(published.band_starts(score.bins, settings))]
    counts = grid.counts(len(score.bins))

    def embed_prefixes(paths: list[Path]) -> list[Array]:
        features, meta = load_band(paths)
        ends = np.cumsum(meta["widths"])
        return [
            published.embed(features[:, : ends[b - 1]].copy(), settings).coordinates for b in counts
        ]

    done = thread_map(embed_prefixes, bands, threads)
    parts = list(track(done, len(bands), "Embedding fewer chromosomes"))
    zeta = settings.diagonals or 0

    def first(n: int) -> Row:
        scores = score([band[n] for band in parts], settings.dimensions)
        return _row("chromosomes", score, zeta, settings.dimensions, counts[n]) | scores

    return list(thread_map(first, range(len(counts)), threads))
