"""The dot plot of gene scores that `Result.plot.markers` draws."""

from collections.abc import Collection, Sequence
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from scipy.sparse import issparse

from scuddo._messages.errors import InputError
from scuddo._settings.values import suggestion
from scuddo.outputs.report.colours import GREY
from scuddo.outputs.report.pyplot_figures import new_axes

if TYPE_CHECKING:
    from scuddo._api.result import Result


def scores_of(result: "Result", genes: Sequence[str]) -> pd.DataFrame:
    """The kept cells' scores (cells, genes). A gene may be named in any letter case."""
    adata = result.adata
    scored = list(adata.var_names)
    by_lower_case = {name.casefold(): name for name in scored}
    if unknown := [gene for gene in genes if gene.casefold() not in by_lower_case]:
        raise InputError(
            *(
                f"'{gene}' has no score: it is not among the run's genes, or is shorter than a "
                f"bin.{suggestion(gene, scored)}"
                for gene in unknown
            )
        )
    names = [gene if gene in adata.var_names else by_lower_case[gene.casefold()] for gene in genes]
    names = list(dict.fromkeys(names))
    scores = adata.X[:, adata.var_names.get_indexer(names)]
    return pd.DataFrame(scores.toarray() if issparse(scores) else scores, adata.obs_names, names)


def gene_dot_plot(
    result: "Result", genes: Sequence[str], significant: Collection[str], ax: Axes | None
) -> Axes:
    """Draw the described groups against `genes`. Those that are not `significant` are in grey."""
    if not len(genes):
        raise InputError("'genes' is empty. Name at least one gene, or leave it out.")
    scores, description = scores_of(result, genes), result.metrics["description"]
    groups = result.cells[description["group_column"] or "cluster"].loc[scores.index].astype(str)
    group_names = [str(group["name"]) for group in description["groups"]]
    means = scores.groupby(groups).mean().reindex(group_names)
    scaled = ((means - means.min()) / (means.max() - means.min())).fillna(0)
    detected = scores.gt(0).groupby(groups).mean().reindex(group_names)

    rows, columns = means.shape
    size = (max(2.4 + 0.3 * columns, 4.6), max(1.3 + 0.3 * rows, 2.4))
    ax = ax or new_axes(size)
    y, x = np.indices(means.shape).reshape(2, -1)
    areas, colours = 160 * detected.to_numpy().ravel(), scaled.to_numpy().ravel()
    dots = ax.scatter(x, y, areas, colours, cmap="Reds", edgecolors=GREY, linewidths=0.5)
    ax.set_xticks(range(columns), list(scores.columns), rotation=90)
    for label, gene in zip(ax.get_xticklabels(), scores.columns, strict=True):
        if gene not in significant:
            label.set_color(GREY)
            ax.set_xlabel("Grey: not a significant marker of any group")
    ax.set_yticks(range(rows), group_names)
    ax.set(xlim=(-0.7, columns - 0.3), ylim=(rows - 0.3, -0.7), ylabel=groups.name)
    ax.set_title("Gene scores (area: cells with a contact)")
    ax.figure.colorbar(dots, ax=ax, label="Mean score, scaled")
    return ax
