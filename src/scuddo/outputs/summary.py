"""The closing summary of a run."""

from typing import Any


def summary(metrics: dict[str, Any]) -> list[str]:
    """Plain lines, from the content of `metrics.json`."""
    dropped = metrics["cells"] - metrics["cells_kept"]
    lines = [f"Cells: {metrics['cells']:,} in, {metrics['cells_kept']:,} kept, {dropped:,} dropped"]
    lines += [f"  {count:,} dropped: {why}" for why, count in metrics["cells_dropped"].items()]
    lines += [
        f"  {n:,.0f} contacts skipped: {why}" for why, n in metrics["contacts_skipped"].items()
    ]
    how = "exact" if metrics["exact"] else f"{metrics['landmarks']:,} landmarks"
    lines.append(f"Method: {metrics['method']} ({how})")
    for each in metrics["clusterings"]:
        if metrics["no_clear_clusters"]:
            line = "Clusters: no clear clusters"
        else:
            source = ", chosen from the data" if metrics["k_chosen_from_data"] else ""
            sizes = ", ".join(f"{size:,}" for size in each["cluster_sizes"])
            line = (
                f"Clusters: {each['k']}{source} (sizes {sizes}; stability {each['stability']:.2f})"
            )
        lines.append(line)
        if "ari" in each:
            lines.append(
                f"  against {each['scored_cells']:,} labels: "
                f"ARI {each['ari']:.3f}, NMI {each['nmi']:.3f}"
            )
    return lines
