"""The content of `metrics.json`, warnings included."""

from collections import Counter
from typing import Any

import numpy as np

from scuddo import __version__
from scuddo._maps import Array
from scuddo._settings import EXACT_CELLS, Settings
from scuddo.clustering.batches import APART, mixing
from scuddo.clustering.partition import neighbour_graph
from scuddo.clustering.selection import STABLE
from scuddo.outputs.outcome import Outcome, agreement, codes
from scuddo.store.records import FORMAT_VERSION

_MANY_DROPPED = 0.25
# Off-diagonal contacts at 1 Mb. Finer bins need more, in proportion.
_SHALLOW = 10_000
_FOLLOWS_DEPTH = 0.7
_FOLLOWS_BATCH = 0.5


def collect_metrics(outcome: Outcome, settings: Settings) -> dict[str, Any]:
    quality, clusters = outcome.quality, outcome.clusters
    by_k = [
        {
            "k": k,
            "cluster_sizes": np.bincount(numbers)[1:].tolist(),
            "stability": stable.overall,
            **agreement(clusters.labels, numbers),
        }
        for k, (numbers, stable) in outcome.by_k.items()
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
        "no_clear_clusters": not settings.k and by_k[0]["k"] == 1,
        **by_k[0],
        "clusterings": by_k,
        "label_column": outcome.manifest.label_column,
        "batch": _batch_metrics(outcome),
    }
    notes = [*outcome.manifest.notes, *quality.notes, *outcome.fused["notes"]]
    notes += _cell_warnings(metrics) + _cluster_warnings(metrics, settings)
    return metrics | {"warnings": list(dict.fromkeys(notes))}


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


def _cell_warnings(metrics: dict[str, Any]) -> list[str]:
    warnings = []
    dropped = metrics["cells"] - metrics["cells_kept"]
    if dropped > _MANY_DROPPED * metrics["cells"]:
        warnings.append(
            f"QC dropped {dropped:,} of {metrics['cells']:,} cells. To keep more, lower "
            "--min-contacts and --min-contacts-per-mb, or give --no-qc."
        )
    published = metrics["method"] == "scuddo"
    shallow = _SHALLOW * max(1, 1e6 / metrics["resolution"])
    if published and metrics["median_off_diagonal_contacts"] < shallow:
        warnings.append(
            f"With a median of {metrics['median_off_diagonal_contacts']:,.0f} off-diagonal "
            "contacts, the cells are too shallow for the published method at this resolution. "
            "Try --method refined."
        )
    if published and metrics["cells_kept"] > EXACT_CELLS:
        warnings.append(
            "The published method can miss a type that is about 1% of the cells. "
            "To look for rare types, use --method refined."
        )
    if metrics["depth_correlation"] > _FOLLOWS_DEPTH:
        advice = "Try --method refined, which takes depth out."
        warnings.append(
            f"The embedding follows sequencing depth (|r| = {metrics['depth_correlation']:.2f}), "
            f"so clusters may differ by depth alone. {advice if published else ''}".strip()
        )
    return warnings


def _cluster_warnings(metrics: dict[str, Any], settings: Settings) -> list[str]:
    warnings = []
    k, batch = metrics["k"], metrics["batch"]
    if metrics["no_clear_clusters"]:
        warnings.append(
            "The cells form no clear clusters, so all are in cluster 1. "
            "k_selection.tsv has the evidence; give --k to split them anyway."
        )
    elif not settings.k and k == settings.max_k:
        warnings.append(f"The best k is the largest that was tried ({k}). Raise --max-k.")
    for each in metrics["clusterings"]:
        if len(each["cluster_sizes"]) < each["k"]:
            warnings.append(f"Too many cells are alike to form {each['k']} clusters.")
        if each["stability"] < STABLE:
            warnings.append(
                f"The {each['k']} clusters are unstable: resamples agree with them at an ARI of "
                f"{each['stability']:.2f}. Try another k, and see each cell's stability."
            )
    if metrics["graph_pieces"] > k:
        warnings.append(
            f"The neighbour graph is disconnected: it has {metrics['graph_pieces']} pieces, more "
            f"than k = {k}, so nearby pieces were joined. Try a larger --k or --neighbors."
        )
    if settings.batch_column and batch is None:
        warnings.append(
            "The kept cells are all in one batch, or each in its own: nothing was corrected."
        )
    if batch and batch["cluster_nmi"] > _FOLLOWS_BATCH:
        advice = (
            "That is after correction: batch and cell type may be confounded."
            if batch["corrected"]
            else "If the batches hold the same cell types, correct them with --batch-column."
        )
        warnings.append(
            f"Clusters coincide with batches (NMI {batch['cluster_nmi']:.2f}). {advice}"
        )
    elif batch and batch.get("mixing_before", 1) < APART:
        warnings.append(
            "Before correction, batches coincided with the groups of cells. If the batches hold "
            "different cell types, Harmony may have merged them: compare with an uncorrected run."
        )
    if metrics["label_column"] and "ari" not in metrics:
        warnings.append("No kept cell has a label, so the clusters were not scored.")
    return warnings
