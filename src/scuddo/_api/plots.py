"""`Result.plot`. Figures are pyplot's, so that a notebook shows them."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, Literal

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from numpy.typing import NDArray
from scipy.sparse import issparse

from scuddo._api.files import bin_size
from scuddo._messages.errors import InputError
from scuddo._messages.wording import natural_key
from scuddo._settings.values import suggestion
from scuddo.outputs.report.charts import CategoryColours, ScatterPanel, ValueColours
from scuddo.outputs.report.colours import GREY, NO_VALUE, cluster_colour
from scuddo.outputs.report.drawing import draw_scatter, house_style

if TYPE_CHECKING:
    from scuddo._api.result import Result


class Plots:
    """The plots of a result. Each returns Matplotlib axes, whose `figure` can be saved."""

    def __init__(self, result: "Result") -> None:
        self._result = result
        self._tsne: NDArray[Any] | None = None

    def embedding(
        self,
        color: str | None = None,
        *,
        basis: Literal["tsne", "embedding"] = "tsne",
        ax: Axes | None = None,
    ) -> Axes:
        """The kept cells in two dimensions.

        Args:
            color: A column of `cells`, or a gene. By default the groups that are described.
            basis: A t-SNE of the embedding V, or V's first two axes.
            ax: Axes to draw in.
        """
        from scuddo.outputs.report.sections.embedding import tsne

        if basis not in ("tsne", "embedding"):
            raise InputError(f"'basis' is 'tsne' or 'embedding', not '{basis}'.")
        color = color or self._group_column
        colouring, points = (
            _colouring(color, self._values(color)),
            self._result.embedding.to_numpy(),
        )
        if basis == "tsne" and len(points) > 3 and points.shape[1] > 1:
            self._tsne = tsne(points, 0) if self._tsne is None else self._tsne
            panel = ScatterPanel(color, "t-SNE 1", "t-SNE 2", self._tsne, scaled=False)
        else:
            panel = ScatterPanel(color, "V1", "V2", np.pad(points, ((0, 0), (0, 1)))[:, :2])
        with house_style():
            ax = ax or plt.subplots(figsize=(5.2, 3.8), layout="constrained")[1]
            draw_scatter(ax, panel, colouring)
        return ax

    def locus(
        self,
        region: str,
        *,
        groups: Sequence[int | str] | None = None,
        cell: str | None = None,
        resolution: int | str | None = None,
    ) -> NDArray[Any]:
        """The groups' maps side by side, above their differences, tracks and genes.

        Args:
            region: A gene, a chromosome, or coordinates such as "chr1:66Mb-71Mb".
            groups: Those to draw. By default the six largest.
            cell: Draw this cell, raw and imputed, in place of groups.
            resolution: The bin size. By default it follows the depth.

        Returns:
            An array of axes (rows, columns), as from `plt.subplots`.
        """
        from scuddo.outputs.report.locus.drawing import draw_locus, locus_size
        from scuddo.running import plot

        if cell is not None and groups:
            raise InputError("'cell' and 'groups' exclude each other. Give one of them.")
        pooled, size = self._result._stored.pooled, bin_size(resolution)
        place = plot.find_place(pooled, region)
        if cell is None:
            locus = plot.groups_locus(pooled, place, [str(each) for each in groups or ()], size)
        else:
            locus = plot.cell_locus(pooled, place, cell, size)
        with house_style():
            rows = draw_locus(locus, plt.figure(figsize=locus_size(locus)))
        return np.array(list(rows.values()), object)

    def markers(self, n: int = 5, *, ax: Axes | None = None) -> Axes:
        """Each group's first `n` markers: a dot plot of genes, or else the regions' scores."""
        result = self._result
        genes = result.gene_markers if result.metrics["description"]["genes"] else None
        with house_style():
            if genes is not None and len(genes):
                return self._dots(list(dict.fromkeys(genes.gene[genes["rank"] <= n])), ax)
            return self._bars(result.markers[result.markers["rank"] <= n], ax)

    @property
    def _group_column(self) -> str:
        return str(self._result.metrics.get("description", {}).get("group_column") or "cluster")

    def _values(self, name: str) -> "pd.Series[Any]":
        """Of the kept cells, in the embedding's order."""
        result = self._result
        if name not in result.cells and name not in result.adata.var_names:
            known = [*result.cells.columns, *result.adata.var_names]
            raise InputError(
                f"'{name}' is no column of the cells and no gene.{suggestion(name, known)}"
            )
        if name in result.cells and result.cells[name].dtype.kind in "fiub":
            return result.cells[name].loc[result.embedding.index]
        if name in result.adata.obs:
            values = result.adata.obs[name]
        else:
            values = result.cells[name] if name in result.cells else self._scores([name])[name]
        return pd.Series(values).loc[result.embedding.index]

    def _scores(self, genes: list[str]) -> pd.DataFrame:
        adata = self._result.adata
        scores = adata.X[:, adata.var_names.get_indexer(genes)]
        return pd.DataFrame(
            scores.toarray() if issparse(scores) else scores, adata.obs_names, genes
        )

    def _dots(self, genes: list[str], ax: Axes | None) -> Axes:
        scores = self._scores(genes)
        groups = self._result.cells[self._group_column].loc[scores.index].astype(str)
        names = [str(group["name"]) for group in self._result.metrics["description"]["groups"]]
        means = scores.groupby(groups).mean().reindex(names)
        scaled = ((means - means.min()) / (means.max() - means.min())).fillna(0)
        detected = scores.gt(0).groupby(groups).mean().reindex(names)
        size = (2.4 + 0.3 * len(genes), max(1.3 + 0.3 * len(names), 2.4))
        ax = ax or plt.subplots(figsize=size, layout="constrained")[1]
        y, x = np.indices(means.shape).reshape(2, -1)
        areas, colours = 160 * detected.to_numpy().ravel(), scaled.to_numpy().ravel()
        dots = ax.scatter(x, y, areas, colours, cmap="Reds", edgecolors=GREY, linewidths=0.5)
        ax.set_xticks(range(len(genes)), genes, rotation=90)
        ax.set_yticks(range(len(names)), names)
        ax.set(xlim=(-0.7, len(genes) - 0.3), ylim=(len(names) - 0.3, -0.7), ylabel=groups.name)
        ax.set_title("Marker genes (area: cells with a contact)")
        ax.figure.colorbar(dots, ax=ax, label="Mean score, scaled")
        return ax

    def _bars(self, regions: pd.DataFrame, ax: Axes | None) -> Axes:
        ax = ax or plt.subplots(figsize=(6, 1.2 + 0.22 * len(regions)), layout="constrained")[1]
        names = [str(group["name"]) for group in self._result.metrics["description"]["groups"]]
        labels = [
            f"{r['cluster']}: {r['chrom1']} {r['start1'] / 1e6:g} with {r['start2'] / 1e6:g} Mb"
            for r in regions.to_dict("records")
        ]
        colours = [cluster_colour(names.index(str(name)) + 1) for name in regions.cluster]
        ax.barh(range(len(regions)), regions.score, color=colours)
        ax.set_yticks(range(len(regions)), labels)
        ax.set(title="Marker regions" if len(regions) else "No group has a marker", xlabel="Score")
        ax.invert_yaxis()
        return ax


def _colouring(title: str, values: "pd.Series[Any]") -> CategoryColours | ValueColours:
    """Numbers get a gradient, unless they number groups."""
    if values.dtype.kind == "f" or values.dtype == np.int64:
        numbers = values.to_numpy(float)
        low, high = np.nanquantile(numbers, [0.01, 0.99])
        return ValueColours(title, numbers, low, max(high, np.nextafter(low, np.inf)))
    texts = values.astype(object).where(values.notna(), NO_VALUE).astype(str).tolist()
    names = sorted(set(texts), key=lambda name: (name == NO_VALUE, natural_key(name)))
    colours = [GREY if name == NO_VALUE else cluster_colour(n) for n, name in enumerate(names, 1)]
    return CategoryColours(
        title, names, colours, pd.Index(names).get_indexer(pd.Index(texts)), texts
    )
