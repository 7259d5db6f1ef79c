"""The cells in two dimensions: by t-SNE, and on the first axes of V."""

from dataclasses import replace

import numpy as np
from sklearn.manifold import TSNE

from scuddo._compute.parallel import single_threaded
from scuddo._genome.maps import Array
from scuddo.outputs.report.charts import ReportPart, Scatter, ScatterPanel, Section
from scuddo.outputs.report.colours import colourings
from scuddo.outputs.report.drawing import draw_scatter, panels
from scuddo.outputs.report.findings import Findings

_FEWEST_FOR_TSNE = 10
_PRINTED = ("Group", "Cluster", "State", "Label", "Batch", "Depth")


def tsne_of_shown(findings: Findings) -> Array | None:
    """The t-SNE of the cells that are drawn, or None if they are too few or all alike."""
    points = findings.clusters.embedding[findings.shown]
    if len(points) >= _FEWEST_FOR_TSNE and points.shape[1] > 1 and np.ptp(points, axis=0).any():
        return tsne(points, findings.settings.seed)
    return None


def embedding(findings: Findings, flat: Array | None) -> ReportPart:
    """The section and the figure. `flat` is what `tsne_of_shown` returned."""
    points = findings.clusters.embedding[findings.shown]
    axes = np.pad(points[:, :2], ((0, 0), (0, 2 - points[:, :2].shape[1])))
    views = [ScatterPanel("First axes of V", "V1", "V2" if points.shape[1] > 1 else "", axes)]
    text = (
        f"Each point is a cell in the {points.shape[1]}-dimensional embedding V: hover for its id."
    )
    if flat is not None:
        views.insert(0, ScatterPanel("t-SNE of V", "t-SNE 1", "t-SNE 2", flat, scaled=False))
        text += " The gaps of the t-SNE have no scale."
    text += (
        " If depth or batch alone explains the layout, the clusters may be technical. "
        f"Log depth follows V's first axes at an r of at most "
        f"{findings.metrics['depth_correlation']:.2f}. {findings.subsample_note}"
    )
    cells = [findings.clusters.cells[row] for row in findings.shown]
    chart = Scatter(cells, views, colourings(findings))

    printed = [colouring for colouring in chart.colourings if colouring.title in _PRINTED]
    figure, places = panels(len(printed) * len(views), len(printed), 4.2, 3.2)
    for n, place in enumerate(places):
        view, colouring = views[n // len(printed)], printed[n % len(printed)]
        titled = replace(view, title=f"{view.title}, by {colouring.title.lower()}")
        draw_scatter(place, titled, colouring, key=n < len(printed))
    if findings.subsample_note:
        figure.supxlabel(findings.subsample_note, fontsize=8)
    return ReportPart([Section("embedding", "Embedding", text, chart)], {"embedding": figure})


def tsne(points: Array, seed: int) -> Array:
    """(cells, 2). Half of scikit-learn's default steps are enough for the cells that are shown."""
    perplexity = min(30, (len(points) - 1) / 3)
    model = TSNE(perplexity=perplexity, max_iter=500, angle=0.6, random_state=seed % 2**32)
    with single_threaded():
        return np.asarray(model.fit_transform(points / points.std()), float)
