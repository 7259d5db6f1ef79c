"""Correct batches, grow the tree of splits, cluster, and write the tables of results."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from scuddo._compute.parallel import single_threaded, thread_map, together
from scuddo._genome.maps import Array
from scuddo._settings import Settings
from scuddo.clustering.batches import harmonise
from scuddo.clustering.kmeans import by_size
from scuddo.clustering.partition import Clusterer, is_plain, neighbour_graph
from scuddo.clustering.refit import is_refitted, refined_clusters
from scuddo.clustering.selection import survey, weigh
from scuddo.clustering.stability import Stability, stability
from scuddo.clustering.tree.folds import FoldFeatures
from scuddo.clustering.tree.groups import Groups, Tree, parents_of
from scuddo.embedding.refined.features import Features
from scuddo.outputs.cells import write_tables
from scuddo.outputs.metrics import collect_metrics
from scuddo.outputs.outcome import Outcome, Partition, codes, of_cells
from scuddo.outputs.splits import describe_splits
from scuddo.stages.plan import check_k
from scuddo.stages.qc import require_cells
from scuddo.store.atomic import write_json
from scuddo.store.clusters import Clusters, save_clusters
from scuddo.store.manifest import load_manifest
from scuddo.store.quality import load_quality
from scuddo.store.records import Stored

# With fewer, the steps are so short that threads only fight over Python's lock.
_CELLS_FOR_THREADS = 4000


def cluster(fused: Path, qc: Path, manifest: Path, out: Path, settings: Settings) -> None:
    """Write `clusters.npz`, `metrics.json` and the `.tsv` files of a run."""
    quality, sheet, stored = load_quality(qc), load_manifest(manifest), Stored(fused, "fused")
    cells = quality.kept
    if len(cells) < _CELLS_FOR_THREADS:
        settings = settings.with_threads(1)
    if stored.meta["cells"] != cells:
        raise ValueError("the embedding and the QC file come from different runs")
    if settings.k:
        check_k(settings.k, len(quality.cells))
        require_cells(quality, max(settings.k), f"k = {max(settings.k)}")
    batches = of_cells(sheet, sheet.batches(), cells)
    numbers = batch_numbers(batches)
    ignored = numbers if settings.batch_column else None
    uncorrected = stored["embedding"][quality.twins]
    depth = quality.off_diagonal_contacts[quality.order]
    # Copies of a cell would repeat its noise on every fold, so the tree sees one of them.
    distinct, copies = np.unique(quality.twins, return_inverse=True)

    with single_threaded():
        points = uncorrected if ignored is None else harmonise(uncorrected, ignored, settings)
        points = points[quality.twins]
        features = Features(stored)
        seen, most = tree_cells(features, distinct, depth, ignored, settings), settings.max_k
        tree, graph = together(
            lambda: Tree(seen, None if settings.k else most, settings.seed, settings.workers),
            lambda: neighbour_graph(points, settings, settings.workers),
            settings.workers,
        )
        ks = settings.k or (int(tree.groups.cluster.max()) + 1,)
        clusterer = Clusterer(points, max(ks), settings, graph, gap=bool(settings.k))

        plain = is_plain(settings)

        def groups_of(k: int) -> Groups:
            if not settings.k and (k == 1 or plain):
                return tree.groups
            tested = tree.groups.cluster[copies]
            start = clusterer(k).labels
            labels = refined_clusters(start, tested, points, features, depth, ignored, settings)
            return tree.around(by_size(labels[distinct]))

        found = dict(zip(ks, thread_map(groups_of, ks, settings.workers), strict=True))
        assigned = tree.assignments(found[ks[0]]).of(copies)
        found = {k: each.of(copies) for k, each in found.items()}
        labels = {k: each.cluster for k, each in found.items()}
        if ks == (1,):
            stable = {1: Stability(1.0, np.ones(len(cells)))}
        elif not settings.k and plain and settings.method != "refined":
            # The published V had no part in these clusters, and may not show them.
            stable = stability(tree.places()[copies], labels, settings)
        else:
            stable = stability(points, labels, settings)
        groups, doublet = found[ks[0]], tree.doublet[copies]
        held_out = parents_of(assigned.state, groups.subcluster)[assigned.held_out]

        clusters = Clusters(
            cells=cells,
            labels=of_cells(sheet, sheet.labels(), cells),
            batches=batches,
            cluster=groups.cluster + 1,
            subcluster=groups.subcluster + 1,
            state=assigned.state + 1,
            doublet=doublet,
            excluded=doublet & (not settings.keep_doublets),
            held_out=groups.parents[held_out] + 1,
            held_out_sub=held_out + 1,
            held_out_state=assigned.held_out + 1,
            supported=bool(groups.merged.any() or not groups.cluster.any()),
            stability=stable[ks[0]].cells[quality.twins],
            embedding=points,
            spectral=clusterer.spectral(ks[0])[quality.twins],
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
            by_k={k: Partition(found[k], stable[k]) for k in ks},
            evidence=(weigh if settings.k else survey)(clusterer, labels, stable),
            groups_found=tree.found,
            splits=describe_splits(groups, ~clusters.excluded, depth, numbers),
            confidence=assigned.confidence,
            doublet_score=tree.doublet_score[copies],
            continua=[each.of(copies) for each in tree.continua()],
        )
        metrics = collect_metrics(outcome, settings)
    save_clusters(out / "clusters.npz", clusters)
    metrics["columns"] = write_tables(outcome, out)
    write_json(out / "metrics.json", metrics)


def batch_numbers(batches: Sequence[str | None] | None) -> Array | None:
    """None if there is one batch, or one for each cell."""
    return codes(batches) if batches and 1 < len(set(batches)) < len(batches) else None


def tested_clusters(
    features: Features, depth: Array, batches: Array | None, settings: Settings
) -> Array:
    """What `refined_clusters` takes from the tree. It is not grown where that ignores it."""
    if not is_refitted(settings):
        return np.zeros(len(depth), int)
    cells = tree_cells(features, np.arange(len(depth)), depth, batches, settings)
    return Tree(cells, None, settings.seed).groups.cluster


def tree_cells(
    features: Features, rows: Array, depth: Array, batches: Array | None, settings: Settings
) -> FoldFeatures:
    """The cells `rows` as the tree takes them."""
    return FoldFeatures(
        lambda chosen, fold: features.take(chosen, [fold]),
        features.profile(rows[:1], [0]).shape[1],
        rows,
        np.ones(len(rows)) if settings.keep_depth else depth[rows],
        np.ones(len(rows)),
        None if batches is None else batches[rows],
    )
