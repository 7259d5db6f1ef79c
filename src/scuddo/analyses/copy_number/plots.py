"""`Result.plot.copy_number`."""

from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from scuddo._messages.errors import InputError
from scuddo._messages.wording import natural_key
from scuddo._settings.values import suggestion
from scuddo.analyses.copy_number.coverage import evenly_spaced
from scuddo.analyses.copy_number.heatmap import SIZE, Strip, draw_heatmap
from scuddo.store.manifest import MISSING

if TYPE_CHECKING:
    from scuddo._api.result import Result

_MOST_CELLS = 2000


def copy_number(result: "Result", by: str | None = None, *, ax: Axes | None = None) -> Axes:
    """Draw a heat map of each cell's copy-number ratios along the genome.

    Parameters
    ----------
    by
        A column of `cells` to sort the cells by. By default their clone.
    ax
        Axes to draw in.

    Returns
    -------
    The axes of the heat map. Of more than 2,000 cells, it shows a sample.
    """
    from scuddo.outputs.report.pyplot_figures import new_axes

    adata = result.adata
    if "X_copy_number" not in adata.obsm:
        raise InputError(
            "This result has no copy number. Describe it again, without 'no_copy_number'."
        )
    blocks = _strip(result, by or result.metrics["columns"]["clone"]["name"])
    groups = _strip(result, result.metrics["description"]["group_column"] or "cluster")
    ratios, windows = np.asarray(adata.obsm["X_copy_number"]), adata.uns["copy_number_bins"]
    amplified = ratios[:, windows["amplification"].to_numpy()].sum(axis=1)
    rows = evenly_spaced(np.lexsort((-amplified, groups.codes, blocks.codes)), _MOST_CELLS)
    ax = ax or new_axes(SIZE)
    blocks, groups = (strip._replace(codes=strip.codes[rows]) for strip in (blocks, groups))
    draw_heatmap(
        ax, ratios[rows], {name: windows[name].to_numpy() for name in windows}, blocks, groups
    )
    return ax


def _strip(result: "Result", column: str) -> Strip:
    """Return the values of a column for the kept cells."""
    if column not in result.cells:
        advice = suggestion(column, list(result.cells.columns))
        raise InputError(f"The cells have no column '{column}'.{advice}")
    texts = [str(value) for value in result.cells[column].loc[result.embedding.index]]
    names = sorted(set(texts) - MISSING, key=natural_key)
    return Strip(column, names, pd.Index(names).get_indexer(pd.Index(texts)))
