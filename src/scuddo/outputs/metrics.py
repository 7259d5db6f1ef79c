"""The content of `metrics.json`."""

from collections import Counter
from typing import Any

import numpy as np

from scuddo._genome.maps import Array
from scuddo._settings import Settings
from scuddo._version import __version__
from scuddo.clustering.batches import mixing
from scuddo.clustering.partition import is_plain, neighbour_graph
from scuddo.clustering.tree.groups import Groups
from scuddo.outputs.outcome import Outcome, agreement, codes
from scuddo.outputs.warnings import in_weak_range, warnings
from scuddo.store.version import FORMAT_VERSION


def collect_metrics(outcome: Outcome, settings: Settings) -> dict[str, Any]:
    quality, clusters = outcome.quality, outcome.clusters
    by_k = [
        {
            "k": k,
            "cluster_sizes": np.bincount(each.groups.cluster).tolist(),
            "stability": each.stability.overall,
            "supported": not (unsupported := _unsupported(each.groups)),
            "unsupported_clusters": unsupported,
            **agreement(clusters.labels, each.groups.cluster),
        }
        for k, each in outcome.by_k.items()
    ]
    depth = quality.off_diagonal_contacts
    metrics = {
        "format_version": FORMAT_VERSION,
        "scuddo_version": __version__,
        "method": settings.method,
        "cells": len(quality.cells),
        "cells_kept": len(clusters.cells),
        "cells_dropped": dict(sorted(Counter(filter(None, quality.reasons)).items())),
        "qc_thresholds": quality.thresholds,
        "median_off_diagonal_contacts": float(np.median(depth)),
        "contacts_skipped": quality.skipped,
        "genome": outcome.manifest.genome,
        "chromosomes": list(quality.layout.names),
        "resolution": quality.layout.resolution,
        "stored_resolution": quality.stored.resolution,
        "barcodes": quality.barcodes,
        "readings": getattr(outcome.manifest, "readings", []),
        "scale_weights": outcome.fused.get("scale_weights"),
        "exact": quality.landmarks == len(clusters.cells),
        "landmarks": quality.landmarks if quality.landmarks < len(clusters.cells) else None,
        "band_starts": outcome.fused["band_starts"],
        "dimensions": clusters.embedding.shape[1],
        "stress": outcome.fused["stress"],
        "depth_correlation": _depth_correlation(clusters.embedding, depth[quality.order]),
        "neighbors": outcome.clusterer.neighbours,
        "graph_pieces": outcome.clusterer.spectrum.piece_count,
        "clusterer": settings.clusterer,
        "k_chosen_from_data": not settings.k,
        "no_clear_clusters": not settings.k
        and by_k[0]["k"] == 1
        and not outcome.continua
        and bool(clusters.state.max() == 1),
        **by_k[0],
        "clusterings": by_k,
        **_tree_metrics(outcome, settings),
        "label_column": outcome.manifest.label_column,
        "batch": _batch_metrics(outcome),
    }
    notes = [*outcome.manifest.notes, *quality.notes, *outcome.fused["notes"]]
    metrics["weak_range"] = in_weak_range(metrics)
    return metrics | {"warnings": warnings(metrics, outcome.splits, notes, settings)}


def _unsupported(groups: Groups) -> list[list[int]]:
    """The sets of clusters that no tested split parts."""
    sets = np.flatnonzero(np.bincount(groups.merged) > 1)
    return [(np.flatnonzero(groups.merged == each) + 1).tolist() for each in sets]


def _tree_metrics(outcome: Outcome, settings: Settings) -> dict[str, Any]:
    clusters = outcome.clusters
    ceiling, levels = None if settings.k else settings.max_k, dict[str, Any]()
    for kind, labels in (("subcluster", clusters.subcluster), ("state", clusters.state)):
        scores = agreement(clusters.labels, labels)
        levels |= {f"{kind}s": int(labels.max()), f"{kind}_sizes": np.bincount(labels)[1:].tolist()}
        levels |= {f"{kind}_{name}": scores[name] for name in ("ari", "nmi") if scores}
    return levels | {
        "clusters_from": "embedding" if settings.k or not is_plain(settings) else "tree",
        "groups_found": outcome.groups_found,
        "max_k_reached": ceiling is not None and outcome.groups_found > ceiling,
        "doublets": int(clusters.doublet.sum()),
        "doublets_kept": settings.keep_doublets,
        "continua": [
            {
                "clusters": _holding(clusters.cluster[each.rows]),
                "subclusters": _holding(clusters.subcluster[each.rows]),
                "cells": len(each.rows),
                "cycle": each.cycle,
                "held_out_z": round(each.z, 1),
            }
            for each in sorted(outcome.continua, key=lambda each: -len(each.rows))
        ],
    }


def _holding(numbers: Array) -> list[int]:
    """The groups that hold more than a few strays of these cells."""
    counts = np.bincount(numbers)
    return [int(each) for each in np.flatnonzero(counts >= 0.1 * counts.max())]


def _depth_correlation(points: Array, depth: Array) -> float:
    """The largest absolute correlation of log depth with one of the first three axes."""
    columns = np.column_stack([np.log1p(depth), points[:, :3]])
    columns -= columns.mean(axis=0)
    columns /= np.maximum(np.linalg.norm(columns, axis=0), 1e-9)
    return float(np.abs(columns[:, 0] @ columns[:, 1:]).max())


def _batch_metrics(outcome: Outcome) -> dict[str, Any] | None:
    batches, clusterer = outcome.clusters.batches, outcome.clusterer
    if batches is None or not 1 < len(set(batches)) < len(batches):
        return None
    numbers = codes(batches)
    found = {
        "column": outcome.manifest.batch_column,
        "batches": len(set(batches)),
        "corrected": outcome.uncorrected is not None,
        "mixing": mixing(clusterer.graph, numbers),
        "cluster_ari": agreement(batches, outcome.clusters.cluster)["ari"],
        "cluster_nmi": agreement(batches, outcome.clusters.cluster)["nmi"],
    }
    if outcome.uncorrected is not None:
        before = neighbour_graph(outcome.uncorrected, clusterer.settings)
        found["mixing_before"] = mixing(before, numbers)
    return found
