"""The warnings of a run, from its metrics."""

from typing import Any

from scuddo._messages.wording import some
from scuddo._settings import EXACT_CELLS, Settings
from scuddo.clustering.batches import APART
from scuddo.clustering.selection import STABLE

_MANY_DROPPED = 0.25
# Off-diagonal contacts at 1 Mb. Finer bins need more, in proportion.
_SHALLOW = 10_000
_FOLLOWS_DEPTH = 0.7
_FOLLOWS_BATCH = 0.5
_MANY_DOUBLETS = 0.05


def warnings(
    metrics: dict[str, Any], splits: list[dict[str, Any]], notes: list[str], settings: Settings
) -> list[str]:
    """Clusters that are not supported come first, as nothing else matters as much."""
    found = [*_unsupported(metrics), *notes, *_cell_warnings(metrics)]
    found += _cluster_warnings(metrics, settings) + _split_warnings(metrics, splits)
    return list(dict.fromkeys(found))


def in_weak_range(metrics: dict[str, Any]) -> bool:
    """Whether the published method ran on cells that the refined one does better on."""
    weak = _shallow(metrics) or _many_dropped(metrics) or _many_cells(metrics)
    weak = weak or metrics["depth_correlation"] > _FOLLOWS_DEPTH
    return bool(metrics["method"] == "scuddo" and weak)


def _shallow(metrics: dict[str, Any]) -> bool:
    least = _SHALLOW * max(1, 1e6 / metrics["resolution"])
    return bool(metrics["median_off_diagonal_contacts"] < least)


def _many_dropped(metrics: dict[str, Any]) -> bool:
    return bool(metrics["cells_kept"] < (1 - _MANY_DROPPED) * metrics["cells"])


def _many_cells(metrics: dict[str, Any]) -> bool:
    return bool(metrics["cells_kept"] > EXACT_CELLS and not metrics["k_chosen_from_data"])


def _unsupported(metrics: dict[str, Any]) -> list[str]:
    warnings = []
    for number, each in enumerate(metrics["clusterings"]):
        sets = each["unsupported_clusters"]
        if not sets:
            continue
        which = "; ".join(some(merged, 12) for merged in sets[:5])
        text = (
            f"The split into {each['k']} clusters is not supported: no gap parts clusters {which}."
        )
        if not number:
            cut = {c for line in metrics["continua"] for c in line["clusters"]}
            if any(len(cut.intersection(merged)) > 1 for merged in sets):
                text += " It cuts through a continuum."
            text += (
                " Their markers are real differences, but may only tell the ends of a gradient"
                " apart. See cluster_tree.tsv."
            )
        warnings.append(
            text + (" Without --k the data choose." * (not metrics["k_chosen_from_data"]))
        )
    return warnings


def _split_warnings(metrics: dict[str, Any], splits: list[dict[str, Any]]) -> list[str]:
    warnings = []
    causes = {
        "depth": "sequencing depth: one side is nearly always the deeper",
        "batch": "batches: their cells lie mostly on one side",
    }
    for cause, words in causes.items():
        if numbers := [each["split"] for each in splits if cause in each["coincides_with"]]:
            which = f"Split {numbers[0]}" if len(numbers) == 1 else f"Splits {some(numbers, 12)}"
            verb = "coincides" if len(numbers) == 1 else "coincide"
            warnings.append(
                f"{which} in cluster_tree.tsv {verb} with {words}. The difference may be technical."
            )
    if metrics["doublets"] > _MANY_DOUBLETS * metrics["cells_kept"]:
        warnings.append(
            f"{metrics['doublets']:,} of {metrics['cells_kept']:,} cells look like doublets of two "
            "groups. They are marked in cells.tsv"
            + (
                "."
                if metrics["doublets_kept"]
                else ", and enter no marker or pseudobulk map without --keep-doublets."
            )
        )
    return warnings


def _cell_warnings(metrics: dict[str, Any]) -> list[str]:
    warnings = []
    dropped = metrics["cells"] - metrics["cells_kept"]
    if _many_dropped(metrics):
        warnings.append(
            f"QC dropped {dropped:,} of {metrics['cells']:,} cells. To keep more, lower "
            "--min-contacts and --min-contacts-per-mb, or give --no-qc."
        )
    published = metrics["method"] == "scuddo"
    if published and _shallow(metrics):
        warnings.append(
            f"With a median of {metrics['median_off_diagonal_contacts']:,.0f} off-diagonal "
            "contacts, the cells are too shallow for the published method at this resolution. "
            "Try --method refined."
        )
    if published and _many_cells(metrics):
        warnings.append(
            "The published method's clusters can miss a type that is about 1% of the cells. "
            "To look for rare types, see the subclusters, or use --method refined."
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
            "The cells form no clear clusters, so all are in cluster 1: no split left a gap, "
            "and held-out parts of the genome reproduced no states. Give --k to split them anyway."
        )
    if metrics["max_k_reached"]:
        warnings.append(
            f"The ceiling of --max-k {settings.max_k} was reached: the cells form "
            f"{metrics['groups_found']} groups, and the most alike were joined. "
            "Raise --max-k, or leave it out."
        )
    for each in metrics["clusterings"]:
        if len(each["cluster_sizes"]) < each["k"]:
            warnings.append(f"Too many cells are alike to form {each['k']} clusters.")
        if settings.k and each["stability"] < STABLE:
            warnings.append(
                f"The {each['k']} clusters are unstable: resamples agree with them at an ARI of "
                f"{each['stability']:.2f}. Try another k, and see each cell's stability."
            )
    if settings.k and metrics["graph_pieces"] > k:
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
