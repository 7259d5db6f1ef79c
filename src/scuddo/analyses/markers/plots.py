"""`Result.plot.markers`."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

import pandas as pd
from matplotlib.axes import Axes

from scuddo._messages.errors import InputError
from scuddo.analyses.genes.plots import gene_dot_plot
from scuddo.outputs.report.colours import cluster_colour
from scuddo.outputs.report.pyplot_figures import new_axes

if TYPE_CHECKING:
    from scuddo._api.result import Result


def markers(
    result: "Result",
    n: int = 5,
    *,
    genes: str | Sequence[str] | None = None,
    ax: Axes | None = None,
) -> Axes:
    """Draw each group's first significant markers: genes if there are any, and else regions.

    Parameters
    ----------
    n
        How many markers of each group to draw.
    genes
        Draw these genes instead. Those that are a significant marker of no group are in grey.
    ax
        Axes to draw in.

    Returns
    -------
    The axes of a dot plot of the genes, or of a bar chart of the regions' scores.
    """
    has_genes = bool(result.metrics.get("description", {}).get("genes"))
    if genes is not None and not has_genes:
        raise InputError("The run had no genes. Describe it with 'genes' to score them.")
    if has_genes:
        significant = result.gene_markers.query("significant")
        if genes is None:
            genes = list(significant.gene[significant["rank"] <= n]) or None
        if genes is not None:
            names = [genes] if isinstance(genes, str) else list(genes)
            return gene_dot_plot(result, names, set(significant.gene), ax)
    regions = result.markers
    return _region_bars(result, regions[regions["rank"] <= n], ax)


def _region_bars(result: "Result", regions: pd.DataFrame, ax: Axes | None) -> Axes:
    ax = ax or new_axes((6, 1.2 + 0.22 * len(regions)))
    # Release 0.1 described no groups but its clusters.
    groups = result.metrics.get("description", {}).get("groups", [])
    number_of = {str(group["name"]): number for number, group in enumerate(groups, 1)}
    labels = [
        f"{row['cluster']}: {row['chrom1']} {row['start1'] / 1e6:g} with {row['start2'] / 1e6:g} Mb"
        for row in regions.to_dict("records")
    ]
    colours = [cluster_colour(number_of.get(str(name)) or int(name)) for name in regions.cluster]
    ax.barh(range(len(regions)), regions.score, color=colours)
    ax.set_yticks(range(len(regions)), labels)
    ax.set(title="Marker regions" if len(regions) else "No group has a marker", xlabel="Score")
    ax.invert_yaxis()
    return ax
