"""Correct batches, choose k, cluster, and write the tables of results."""

from pathlib import Path

import numpy as np

from scuddo._folds import FOLDS
from scuddo._maps import Array
from scuddo._parallel import single_threaded, thread_map
from scuddo._settings import Settings
from scuddo.clustering.batches import harmonise
from scuddo.clustering.kmeans import by_size
from scuddo.clustering.partition import Clusterer, Clustering
from scuddo.clustering.selection import choose_k, weigh
from scuddo.clustering.stability import Stability, stability
from scuddo.outputs.cells import write_tables
from scuddo.outputs.metrics import collect_metrics
from scuddo.outputs.outcome import Outcome, codes, of_cells
from scuddo.stages.qc import require_cells
from scuddo.store.atomic import write_json
from scuddo.store.clusters import Clusters, save_clusters
from scuddo.store.manifest import load_manifest
from scuddo.store.quality import load_quality
from scuddo.store.records import Stored

# Without a k, only those are tried that leave this many cells per cluster on average.
_CELLS_PER_CLUSTER = 8


def cluster(fused: Path, qc: Path, manifest: Path, out: Path, settings: Settings) -> None:
    """Write `clusters.npz`, `metrics.json` and the `.tsv` files of a run."""
    quality, sheet, stored = load_quality(qc), load_manifest(manifest), Stored(fused, "fused")
    cells = quality.kept
    if stored.meta["cells"] != cells:
        raise ValueError("the embedding and the QC file come from different runs")
    if settings.k:
        require_cells(quality, max(settings.k), f"k = {max(settings.k)}")
    batches = of_cells(sheet, sheet.batches(), cells)
    uncorrected = stored["embedding"][quality.twins]
    ks = settings.k or range(2, min(settings.max_k, len(cells) // _CELLS_PER_CLUSTER) + 1)

    with single_threaded():
        points = correct(uncorrected, batches, settings)[quality.twins]
        clusterer = Clusterer(points, max(ks, default=1), settings, settings.workers)

        def cluster_into(k: int) -> Clustering:
            found = clusterer(k)
            return Clustering(by_size(found.labels[quality.twins]), found.spectral[quality.twins])

        found = dict(zip(ks, thread_map(cluster_into, ks, settings.workers), strict=True))
        labels = {k: each.labels for k, each in found.items()}
        stable = stability(points, labels, settings) if found else {}
        evidence = weigh(clusterer, labels, stable)
        chosen = settings.k or (choose_k(evidence),)
        if chosen[0] not in found:
            found[1], stable[1] = cluster_into(1), Stability(1.0, np.ones(len(cells)))

        clusters = Clusters(
            cells=cells,
            labels=of_cells(sheet, sheet.labels(), cells),
            batches=batches,
            cluster=found[chosen[0]].labels + 1,
            subcluster=found[chosen[0]].labels + 1,
            doublet=np.zeros(len(cells), bool),
            held_out=np.tile(found[chosen[0]].labels + 1, (FOLDS, 1)),
            held_out_sub=np.tile(found[chosen[0]].labels + 1, (FOLDS, 1)),
            supported=True,
            stability=stable[chosen[0]].cells[quality.twins],
            embedding=points,
            spectral=found[chosen[0]].spectral,
            graph_data=clusterer.graph.data,
            graph_indices=clusterer.graph.indices,
            graph_indptr=clusterer.graph.indptr,
        )
        outcome = Outcome(
            manifest=sheet,
            quality=quality,
            fused=stored.meta,
            uncorrected=uncorrected if settings.batch_column else None,
            clusterer=clusterer,
            clusters=clusters,
            by_k={k: (found[k].labels + 1, stable[k]) for k in chosen},
            evidence=evidence,
        )
        metrics = collect_metrics(outcome, settings)
    save_clusters(out / "clusters.npz", clusters)
    metrics["columns"] = write_tables(outcome, out)
    write_json(out / "metrics.json", metrics)


def correct(points: Array, batches: list[str | None] | None, settings: Settings) -> Array:
    """V with batches corrected if that was asked for. Cells without a batch form one."""
    if not settings.batch_column or batches is None or not 1 < len(set(batches)) < len(batches):
        return points
    return harmonise(points, codes(batches), settings)
