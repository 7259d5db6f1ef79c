"""`Result.plot`."""

from collections.abc import Callable, Sequence
from functools import wraps
from typing import TYPE_CHECKING, Any, Literal

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from numpy.typing import NDArray

from scuddo._api.files import bin_size
from scuddo._messages.errors import InputError
from scuddo._messages.wording import natural_key
from scuddo._settings.values import suggestion
from scuddo.analyses import ANALYSES
from scuddo.analyses.genes.plots import scores_of
from scuddo.outputs.report.charts import CategoryColours, ScatterPanel, ValueColours
from scuddo.outputs.report.colours import GREY, NO_VALUE, cluster_colour
from scuddo.outputs.report.drawing import draw_scatter
from scuddo.outputs.report.pyplot_figures import new_axes, new_figure, pyplot_style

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

        Parameters
        ----------
        color
            A column of `cells`, or a gene. By default the groups that are described.
        basis
            A t-SNE of the embedding V, or V's first two axes.
        ax
            Axes to draw in.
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
        with pyplot_style():
            ax = ax or new_axes((5.2, 3.8))
            draw_scatter(ax, panel, colouring)
        return ax

    def locus(
        self,
        region: str,
        *,
        groups: Sequence[int | str] | None = None,
        cell: str | None = None,
        resolution: int | str | None = None,
        by_condition: bool = False,
    ) -> NDArray[Any]:
        """The groups' maps side by side, above their differences, tracks and genes.

        Parameters
        ----------
        region
            A gene, a chromosome, or coordinates such as "chr1:66Mb-71Mb".
        groups
            Those to draw. By default the six largest.
        cell
            Draw this cell, raw and imputed, in place of groups.
        resolution
            The bin size. By default it follows the depth.
        by_condition
            Draw each group once for each condition that the run compared.

        Returns:
            An array of axes (rows, columns), as from `plt.subplots`.
        """
        from scuddo.outputs.report.locus.drawing import draw_locus, locus_size
        from scuddo.running import plot

        plot.check_choice(cell, groups, by_condition)
        pooled, size = self._result._stored.pooled, bin_size(resolution)
        place = plot.find_place(pooled, region)
        if cell is None:
            names = [str(group) for group in groups or ()]
            locus = plot.groups_locus(pooled, place, names, size, by_condition)
        else:
            locus = plot.cell_locus(pooled, place, cell, size)
        with pyplot_style():
            rows = draw_locus(locus, new_figure(locus_size(locus), layout=None))
        return np.array(list(rows.values()), object)

    if TYPE_CHECKING:
        # The plots of the analyses, such as `markers`, are added below the class.
        def __getattr__(self, name: str) -> Callable[..., Any]: ...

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
            values = result.cells[name] if name in result.cells else scores_of(result, [name])[name]
        return pd.Series(values).loc[result.embedding.index]


def _plot_method(draw: Callable[..., Any]) -> Callable[..., Any]:
    @wraps(draw)
    def method(plots: Plots, /, *arguments: Any, **options: Any) -> Any:
        with pyplot_style():
            return draw(plots._result, *arguments, **options)

    return method


for _analysis in ANALYSES:
    for _name, _draw in _analysis.plots().items():
        setattr(Plots, _name, _plot_method(_draw))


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
