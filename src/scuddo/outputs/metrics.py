"""The content of `metrics.json`."""

from collections import Counter
from typing import Any

import numpy as np

from scuddo._genome.maps import Array
from scuddo._settings import Settings
from scuddo._version import __version__
from scuddo.clustering.batches import mixing
from scuddo.clustering.partition import neighbour_graph, uses_default_clusterer
from scuddo.clustering.tree.groups import Groups
from scuddo.outputs.outcome import Outcome, agreement, codes
from scuddo.outputs.warnings import collect_warnings, in_weak_range
from scuddo.store.version import FORMAT_VERSION


def collect_metrics(outcome: Outcome, settings: Settings) -> dict[str, Any]:
    """The metrics and warnings of the clustering stage. Later stages add to them."""
    quality, clusters = outcome.quality, outcome.clusters
    by_k = [
        {
            "k": k,
            "cluster_sizes": np.bincount(partition.groups.cluster).tolist(),
            "stability": partition.stability.overall,
            "supported": not (unsupported := _unsupported(partition.groups)),
            "unsupported_clusters": unsupported,
            **agreement(clusters.labels, partition.groups.cluster),
        }
        for k, partition in outcome.by_k.items()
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
        "covariates": list(settings.covariates or ()),
    }
    metrics["weak_range"] = in_weak_range(metrics)
    return metrics | collect_warnings(metrics, outcome, settings)


def _unsupported(groups: Groups) -> list[list[int]]:
    """The sets of clusters that no gap separates."""
    sets = np.flatnonzero(np.bincount(groups.gap_group) > 1)
    return [(np.flatnonzero(groups.gap_group == number) + 1).tolist() for number in sets]


def _tree_metrics(outcome: Outcome, settings: Settings) -> dict[str, Any]:
    clusters = outcome.clusters
    ceiling, levels = None if settings.k else settings.max_k, dict[str, Any]()
    for kind, labels in (("subcluster", clusters.subcluster), ("state", clusters.state)):
        scores = agreement(clusters.labels, labels)
        levels |= {f"{kind}s": int(labels.max()), f"{kind}_sizes": np.bincount(labels)[1:].tolist()}
        levels |= {f"{kind}_{name}": scores[name] for name in ("ari", "nmi") if scores}
    return levels | {
        "clusters_from": "embedding"
        if settings.k or not uses_default_clusterer(settings)
        else "tree",
        "groups_found": outcome.group_count,
        "max_k_reached": ceiling is not None and outcome.group_count > ceiling,
        "doublets": int(clusters.doublet.sum()),
        "ambient": int(outcome.quality.ambient.sum()),
        "doublets_kept": settings.keep_doublets,
        "continua": [
            {
                "clusters": _holding(clusters.cluster[continuum.rows]),
                "subclusters": _holding(clusters.subcluster[continuum.rows]),
                "cells": len(continuum.rows),
                "cycle": continuum.is_ring,
                "follows_cell_cycle": continuum.follows_cell_cycle,
                "held_out_z": round(continuum.z, 1),
            }
            for continuum in sorted(outcome.continua, key=lambda continuum: -len(continuum.rows))
        ],
    }


def _holding(numbers: Array) -> list[int]:
    """The groups that hold more than a few of these cells, given each cell's group."""
    counts = np.bincount(numbers)
    return [int(group) for group in np.flatnonzero(counts >= 0.1 * counts.max())]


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
    metrics = {
        "column": outcome.manifest.batch_column,
        "batches": len(set(batches)),
        "corrected": outcome.uncorrected is not None,
        "mixing": mixing(clusterer.graph, numbers),
        "cluster_ari": agreement(batches, outcome.clusters.cluster)["ari"],
        "cluster_nmi": agreement(batches, outcome.clusters.cluster)["nmi"],
    }
    if outcome.uncorrected is not None:
        before = neighbour_graph(outcome.uncorrected, clusterer.settings)
        metrics["mixing_before"] = mixing(before, numbers)
    return metrics
