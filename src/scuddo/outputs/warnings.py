"""The warnings of a run, derived from its metrics and ordered by how serious they are."""

from collections.abc import Iterator, Sequence
from typing import Any

from scuddo._messages.wording import some
from scuddo._settings import EXACT_CELLS, Settings
from scuddo.clustering.batches import APART
from scuddo.clustering.selection import STABLE
from scuddo.outputs.outcome import Outcome
from scuddo.outputs.splits import Source

# The shares of dropped cells and of doublets from which the user is warned.
_MANY_DROPPED, _MANY_DOUBLETS = 0.25, 0.05
# Off-diagonal contacts that the published method needs at 1 Mb. Finer bins need more in proportion.
_SHALLOW = 10_000
# The correlation of an axis with depth, and the NMI of the clusters with the batches.
_FOLLOWS_DEPTH, _FOLLOWS_BATCH = 0.7, 0.5
_PLURALS = {"batch": "batches", "library": "libraries", "sample": "samples"}


def collect_warnings(
    metrics: dict[str, Any], outcome: Outcome, settings: Settings
) -> dict[str, Any]:
    """The keys `warnings` and `serious_warnings` of `metrics.json`.

    The serious warnings say that the groups may be an artefact. They come first, and
    `serious_warnings` is their number. The notes on the input files come last.
    """
    serious = [
        *outcome.quality.warnings,
        *_unsupported_clusters(metrics),
        *_technical_splits(outcome.splits, outcome.sources),
        *_batch_warnings(metrics),
        *_poor_cells(metrics),
        *_duplicate_cells(outcome),
        *_unstable_clusters(metrics, settings),
    ]
    notes = [*outcome.fused["notes"], *outcome.manifest.notes, *outcome.quality.notes]
    warnings = dict.fromkeys([*serious, *_minor_warnings(metrics, settings), *notes])
    return {"warnings": list(warnings), "serious_warnings": len(set(serious))}


def in_weak_range(metrics: dict[str, Any]) -> bool:
    """True if the published method ran on cells for which the refined one is better."""
    weak = _is_shallow(metrics) or _many_dropped(metrics) or _many_cells(metrics)
    weak = weak or metrics["depth_correlation"] > _FOLLOWS_DEPTH
    return bool(metrics["method"] == "scuddo" and weak)


def _is_shallow(metrics: dict[str, Any]) -> bool:
    needed = _SHALLOW * max(1, 1e6 / metrics["resolution"])
    return bool(metrics["median_off_diagonal_contacts"] < needed)


def _many_dropped(metrics: dict[str, Any]) -> bool:
    return bool(metrics["cells_kept"] < (1 - _MANY_DROPPED) * metrics["cells"])


def _many_cells(metrics: dict[str, Any]) -> bool:
    return bool(metrics["cells_kept"] > EXACT_CELLS and not metrics["k_chosen_from_data"])


def _unsupported_clusters(metrics: dict[str, Any]) -> Iterator[str]:
    """Only clusters that the user forced are warned of. The verdict describes those we chose."""
    if metrics["clusters_from"] == "tree":
        return
    for number, clustering in enumerate(metrics["clusterings"]):
        if not (without_gap := clustering["unsupported_clusters"]):
            continue
        which = "; ".join(some(clusters, 12) for clusters in without_gap[:5])
        text = (
            f"The split into {clustering['k']} clusters is not supported: no gap separates "
            f"clusters {which}."
        )
        if not number:
            on_continua = {c for continuum in metrics["continua"] for c in continuum["clusters"]}
            if any(len(on_continua.intersection(clusters)) > 1 for clusters in without_gap):
                text += " It cuts through a continuum."
            text += (
                " Their markers are real differences, but may only distinguish the ends of a"
                " gradient. See cluster_tree.tsv."
            )
        if not metrics["k_chosen_from_data"]:
            text += " Without --k, the number of clusters is chosen from the data."
        yield text


def _technical_splits(splits: list[dict[str, Any]], sources: Sequence[Source]) -> Iterator[str]:
    def coincide(numbers: list[int]) -> str:
        if len(numbers) == 1:
            return f"Split {numbers[0]} in cluster_tree.tsv coincides with"
        return f"Splits {some(numbers, 12)} in cluster_tree.tsv coincide with"

    for source in sources:
        if numbers := [row["split"] for row in splits if source.column in row["source_columns"]]:
            plural = _PLURALS[source.kind]
            text = (
                f"{coincide(numbers)} {plural}: the cells of each value of the column "
                f"'{source.column}' lie mostly on one side. The difference may be technical."
            )
            if not source.is_corrected:
                text += (
                    f" If the {plural} hold the same cell types, correct for them with "
                    f"--batch-column {source.column}."
                )
            yield text
    if numbers := [row["split"] for row in splits if "depth" in row["coincides_with"]]:
        yield (
            f"{coincide(numbers)} sequencing depth: one side is nearly always the deeper. "
            "The difference may be technical."
        )


def _batch_warnings(metrics: dict[str, Any]) -> Iterator[str]:
    batch = metrics["batch"]
    if batch and batch["cluster_nmi"] > _FOLLOWS_BATCH:
        advice = (
            "That is after correction: batch and cell type may be confounded."
            if batch["corrected"]
            else "If the batches hold the same cell types, correct them with --batch-column."
        )
        yield f"Clusters coincide with batches (NMI {batch['cluster_nmi']:.2f}). {advice}"
    elif batch and batch.get("mixing_before", 1) < APART:
        yield (
            "Before correction, batches coincided with the groups of cells. If the batches hold "
            "different cell types, Harmony may have merged them: compare with an uncorrected run."
        )


def _poor_cells(metrics: dict[str, Any]) -> Iterator[str]:
    is_published = metrics["method"] == "scuddo"
    if metrics["depth_correlation"] > _FOLLOWS_DEPTH:
        yield (
            f"The embedding follows sequencing depth (|r| = {metrics['depth_correlation']:.2f}), "
            "so clusters may differ by depth alone."
            + (" Try --method refined, which takes depth out." if is_published else "")
        )
    if _many_dropped(metrics):
        yield (
            f"QC dropped {metrics['cells'] - metrics['cells_kept']:,} of {metrics['cells']:,} "
            "cells. To keep more, lower --min-contacts and --min-contacts-per-mb, or give --no-qc."
        )
    if is_published and _is_shallow(metrics):
        yield (
            f"With a median of {metrics['median_off_diagonal_contacts']:,.0f} off-diagonal "
            "contacts, the cells are too shallow for the published method at this resolution. "
            "Try --method refined."
        )


def _duplicate_cells(outcome: Outcome) -> Iterator[str]:
    twins = outcome.quality.twins
    if copies := len(twins) - len(set(twins.tolist())):
        yield (
            f"{copies} cells have exactly the contacts of another cell. "
            "Check that no file is listed twice."
        )


def _unstable_clusters(metrics: dict[str, Any], settings: Settings) -> Iterator[str]:
    for clustering in metrics["clusterings"]:
        k = clustering["k"]
        if len(clustering["cluster_sizes"]) < k:
            yield f"Too many cells are alike to form {k} clusters."
        if settings.k and clustering["stability"] < STABLE:
            yield (
                f"The {k} clusters are unstable: resamples agree with them at an ARI of "
                f"{clustering['stability']:.2f}. Try another k, and see each cell's stability."
            )


def _minor_warnings(metrics: dict[str, Any], settings: Settings) -> Iterator[str]:
    if metrics["no_clear_clusters"]:
        yield (
            "The cells form no clear clusters, so all are in cluster 1: no split left a gap, "
            "and held-out parts of the genome reproduced no states. Give --k to split them anyway."
        )
    if metrics["max_k_reached"]:
        yield (
            f"The ceiling of --max-k {settings.max_k} was reached: the cells form "
            f"{metrics['groups_found']} groups, and the most similar were joined. "
            "Raise --max-k, or leave it out."
        )
    excluded = ", and enter no marker or pseudobulk map without --keep-doublets"
    if metrics["doublets"] > _MANY_DOUBLETS * metrics["cells_kept"]:
        yield (
            f"{metrics['doublets']:,} of {metrics['cells_kept']:,} cells look like doublets of two "
            f"groups. They are marked in cells.tsv{'' if metrics['doublets_kept'] else excluded}."
        )
    if metrics["ambient"] > _MANY_DOUBLETS * metrics["cells_kept"]:
        yield (
            f"{metrics['ambient']:,} of {metrics['cells_kept']:,} barcodes look like ambient "
            "contacts or clumps, and not like one nucleus. They are marked in cells.tsv"
            f"{'' if metrics['doublets_kept'] else excluded}."
        )
    if metrics["method"] == "scuddo" and _many_cells(metrics):
        yield (
            "The published method's clusters can miss a type that is about 1% of the cells. "
            "To look for rare types, see the subclusters, or use --method refined."
        )
    if settings.k and metrics["graph_pieces"] > metrics["k"]:
        yield (
            f"The neighbour graph is disconnected: it has {metrics['graph_pieces']} pieces, more "
            f"than k = {metrics['k']}, so nearby pieces were joined. Try a larger --k or "
            "--neighbors."
        )
    if settings.batch_column and metrics["batch"] is None:
        yield "The kept cells are all in one batch, or each in its own: nothing was corrected."
    if metrics["label_column"] and "ari" not in metrics:
        yield "No kept cell has a label, so the clusters were not scored."
