"""The clusters against the known labels, and against the batches."""

from collections.abc import Sequence

import numpy as np
from matplotlib.figure import Figure

from scuddo._genome.maps import Array
from scuddo.outputs.report.charts import ReportPart, Section
from scuddo.outputs.report.colours import NO_VALUE, cluster_colour, commonest
from scuddo.outputs.report.drawing import panels
from scuddo.outputs.report.findings import Findings
from scuddo.outputs.report.markup import Html, code, shorten, swatch, table

_MOST_ROWS = 40
_MOST_NUMBERED = 400


def agreement(findings: Findings) -> ReportPart:
    metrics, clusters = findings.metrics, findings.clusters
    sections, figures = [], {}
    if "ari" in metrics and clusters.labels:
        names, counts = _confusion(clusters.labels, clusters.cluster)
        scores = f"ARI {metrics['ari']:.3f}, NMI {metrics['nmi']:.3f}"
        text = (
            f"<b>{scores}</b>, over the {metrics['scored_cells']:,} cells with a value in "
            f"{code(shorten(metrics['label_column']))}. The adjusted Rand index (ARI) and the "
            "normalised mutual information (NMI) are 1 for a perfect match; by chance the ARI is "
            "near 0. The labels played no part in the clustering. The table counts cells."
        )
        body = _shaded("Label", names, counts)
        sections.append(Section("labels", "Agreement with the labels", text, body))
        figures["confusion"] = _figure(names, counts, scores)
    if (batch := metrics["batch"]) and clusters.batches:
        text = (
            f"Cells by {code(shorten(batch['column']))}. Clusters and batches agree at an NMI of "
            f"{batch['cluster_nmi']:.2f}; near 1, they cannot be told apart. Batches mix at "
            f"{batch['mixing']:.2f}, where 1 means that a cell's neighbours come from other "
            "batches as often as by chance"
        )
        if batch["corrected"]:
            text += f". Before correction with Harmony they mixed at {batch['mixing_before']:.2f}."
        else:
            text += ". They were not corrected."
        body = _shaded("Batch", *_confusion(clusters.batches, clusters.cluster))
        sections.append(Section("batches", "Batches", text, body))
    return ReportPart(sections, figures)


def _confusion(values: Sequence[str | None], cluster: Array) -> tuple[list[str], Array]:
    """Row names and counts (rows, clusters). Rows follow the cluster that holds most of each."""
    named = commonest(values, _MOST_ROWS)
    row_of: dict[str | None, int] = {value: n for n, value in enumerate(named)}
    row_of[None] = len(named) + 1
    counts = np.zeros((len(named) + 2, cluster.max()), int)
    for value, number in zip(values, cluster.tolist(), strict=True):
        counts[row_of.get(value, len(named)), number - 1] += 1
    others = len(set(values) - {None}) - len(named)
    names = [*(shorten(value, 40) for value in named), f"{others:,} others", NO_VALUE]
    order = np.argsort(counts[: len(named)].argmax(axis=1), kind="stable").tolist()
    order += [row for row in (-2, -1) if counts[row].any()]
    return [names[row] for row in order], counts[order]


def _shaded(title: str, names: list[str], counts: Array) -> Html:
    def cell(count: int, total: int) -> str:
        shade = f"background:rgba(0,114,178,{0.55 * count / total:.2f})"
        return Html(f'<span class="scuddo-shade" style="{shade}">{count:,}</span>') if count else ""

    numbers = range(1, counts.shape[1] + 1)
    word = "Cluster " if len(numbers) <= 8 else ""
    header = [title, *(swatch(cluster_colour(n), f"{word}{n}") for n in numbers), "All"]
    rows = [
        [name, *(cell(count, sum(row)) for count in row), f"{sum(row):,}"]
        for name, row in zip(names, counts.tolist(), strict=True)
    ]
    return table(header, rows)


def _figure(names: list[str], counts: Array, scores: str) -> Figure:
    rows, columns = counts.shape
    width = 2.2 + 0.07 * max(map(len, names)) + min(0.55 * columns, 12)
    figure, (axes,) = panels(1, 1, width, 1.3 + rows * (0.45 if rows < 12 else 0.22))
    shares = counts / counts.sum(axis=1, keepdims=True)
    image = axes.imshow(shares, cmap="Blues", vmin=0, vmax=1, aspect="auto", interpolation="none")
    if np.count_nonzero(counts) <= _MOST_NUMBERED and columns <= 30:
        for row, column in np.argwhere(counts):
            colour = "white" if shares[row, column] > 0.55 else "black"
            axes.text(column, row, counts[row, column], ha="center", va="center", color=colour)
    ticks = range(0, columns, -(-columns // 30))
    axes.set_xticks(ticks, [str(n + 1) for n in ticks])
    axes.set_yticks(range(rows), names)
    axes.set(title=scores, xlabel="Cluster", ylabel="Label")
    figure.colorbar(image, ax=axes, label="Share of the label")
    return figure
