"""The closing summary of a run."""

import shlex
from pathlib import Path
from typing import Any

from scuddo._messages.wording import counted, some
from scuddo._settings import SPECS, Settings
from scuddo._settings.values import format_base_pairs

# What only the published method reads, and what belongs to the first run's folder.
_NOT_REPEATED = frozenset(
    [
        "method",
        "outdir",
        "work_dir",
        "resume",
        "map_size",
        "mds_dimensions",
        "pca_dimensions",
        "mds_iterations",
    ]
)


def summary(metrics: dict[str, Any]) -> list[str]:
    """The lines of the summary, from `metrics.json`. Files of earlier releases have fewer keys."""
    groups = _clusters(metrics) + _tree(metrics) + _states(metrics)
    return _described(metrics) + _cells(metrics) + groups + _imputation(metrics)


def _described(metrics: dict[str, Any]) -> list[str]:
    """The user's own groups, if they are what the results describe."""
    description = metrics.get("description", {})
    if not (column := description.get("group_column")):
        return []
    sizes = some((f"{group['name']} ({group['cells']:,})" for group in description["groups"]), 40)
    return [f"Groups of '{column}': {sizes}"]


def _cells(metrics: dict[str, Any]) -> list[str]:
    lines, barcodes = [], metrics.get("barcodes") or {}
    if barcodes.get("called"):
        lines.append(
            f"Barcodes: {barcodes['total']:,}; cells called at the knee, "
            f"{barcodes['knee']:,.0f} off-diagonal contacts"
        )
    if barcodes.get("empty"):
        lines.append(f"  {barcodes['empty']:,} empty droplets have no row in the tables")
    dropped = metrics["cells"] - metrics["cells_kept"]
    lines += [
        f"Cells: {metrics['cells']:,} in, {metrics['cells_kept']:,} kept, {dropped:,} dropped"
    ]
    lines += [f"  {count:,} dropped: {why}" for why, count in metrics["cells_dropped"].items()]
    for why, count in metrics["contacts_skipped"].items():
        if why == "between chromosomes" and "stored_resolution" in metrics:
            lines.append(f"  {count:,.0f} contacts between chromosomes: in pseudobulk maps only")
        else:
            lines.append(f"  {count:,.0f} contacts skipped: {why}")
    how = "exact" if metrics["exact"] else f"{metrics['landmarks']:,} landmarks"
    lines.append(f"Method: {metrics['method']} ({how})")
    if metrics["method"] != "refined" and metrics.get("clusters_from") == "tree":
        lines.append("  it made the embedding; the groups are from the refined method's features")
    return lines


def _clusters(metrics: dict[str, Any]) -> list[str]:
    lines = []
    for clustering in metrics["clusterings"]:
        if metrics["no_clear_clusters"]:
            line = "Clusters: no clear clusters"
        elif metrics["k_chosen_from_data"] and clustering["k"] == 1:
            line = "Clusters: 1, " + ("a continuum" if metrics.get("continua") else "with no gap")
        else:
            source = ", chosen from the data" if metrics["k_chosen_from_data"] else ""
            sizes = ", ".join(f"{size:,}" for size in clustering["cluster_sizes"])
            support = _support(clustering, metrics)
            line = f"Clusters: {clustering['k']}{source} (sizes {sizes}; {support})"
        lines.append(line)
        if "ari" in clustering:
            lines.append(
                f"  against {clustering['scored_cells']:,} labels: "
                f"ARI {clustering['ari']:.3f}, NMI {clustering['nmi']:.3f}"
            )
    return lines


def _support(clustering: dict[str, Any], metrics: dict[str, Any]) -> str:
    if clustering.get("supported", True):
        return "supported"
    if metrics.get("clusters_from") != "tree":
        return "not supported"
    which = "; ".join(some(clusters, 12) for clusters in clustering["unsupported_clusters"][:5])
    return f"no gap separates {which}, which may be slices of a continuum"


def _states(metrics: dict[str, Any]) -> list[str]:
    if metrics.get("states", 0) <= metrics.get("subclusters", 0):
        return []
    sizes = some((f"{size:,}" for size in metrics["state_sizes"]), 40)
    lines = [f"States: {metrics['states']} (sizes {sizes}); they may be slices of a continuum"]
    if "state_ari" in metrics:
        scores = f"ARI {metrics['state_ari']:.3f}, NMI {metrics['state_nmi']:.3f}"
        lines.append(f"  against {metrics['scored_cells']:,} labels: {scores}")
    return lines


def _tree(metrics: dict[str, Any]) -> list[str]:
    lines = []
    if metrics.get("max_k_reached"):
        lines.append(f"  --max-k was reached: the cells form {metrics['groups_found']} groups")
    if metrics.get("subclusters", 0) > len(metrics["cluster_sizes"]):
        sizes = some((f"{size:,}" for size in metrics["subcluster_sizes"]), 40)
        lines.append(f"Subclusters: {metrics['subclusters']} (sizes {sizes})")
    if metrics.get("doublets"):
        lines.append(f"Doublets: {metrics['doublets']:,}")
    if metrics.get("ambient"):
        lines.append(f"Ambient barcodes: {metrics['ambient']:,}")
    if continua := metrics.get("continua"):
        cells = counted(sum(continuum["cells"] for continuum in continua), "cell")
        where = some(sorted({n for continuum in continua for n in continuum["subclusters"]}), 12)
        level = "subclusters" if metrics["subclusters"] > metrics["k"] else "clusters"
        where = f" in {level} {where}" * (metrics["subclusters"] > 1)
        column = metrics["columns"]["continuum"]["name"]
        cells = f"Continua: {len(continua)}, of {cells}" if continua[1:] else f"Continuum: {cells}"
        lines.append(f"{cells}{where}; the column '{column}' has each cell's position")
    return lines


def _imputation(metrics: dict[str, Any]) -> list[str]:
    if not (imputation := metrics.get("imputation")):
        return []
    size = format_base_pairs(imputation["resolution"])
    line = f"Imputed maps: {counted(imputation['cells'], 'cell')} at {size}"
    if imputation["held_out_r"] is None:
        return [line]
    # Release 0.3 had no check against the pseudobulk.
    names = {"held-out r": "", "raw": "_raw", "pseudobulk": "_pseudobulk"}
    keys = {name: f"held_out_r{suffix}" for name, suffix in names.items()}
    scores = (f"{name} {imputation[key]:.3f}" for name, key in keys.items() if key in imputation)
    return [f"{line} ({', '.join(scores)})"]


def instead(metrics: dict[str, Any], settings: Settings | None = None) -> list[str]:
    """What to run instead, if the published method was in its weak range.

    Without `settings`, as in the pipeline, only the option is named.
    """
    if not metrics.get("weak_range"):
        return []
    lead = "These cells are in the published method's weak range."
    if settings is None:
        return [f"{lead} Run the same command again with:", "  --method refined"]
    words = ["scuddo", "run"]
    for name, value in settings.as_dict().items():
        spec, flag = SPECS[name], f"--{name.replace('_', '-')}"
        default = spec.by_method[settings.method] if spec.by_method else spec.default
        if name in _NOT_REPEATED or value == default:
            continue
        text = ",".join(map(str, value)) if isinstance(value, list) else str(value)
        words += [flag] if value is True else [flag, text]
    outdir = Path(settings.outdir).expanduser()
    outdir = outdir / "refined" if outdir.name in ("", "..") else Path(f"{outdir}_refined")
    words += ["--method", "refined", "--outdir", str(outdir)]
    return [f"{lead} Run this instead:", f"  {shlex.join(words)}"]
