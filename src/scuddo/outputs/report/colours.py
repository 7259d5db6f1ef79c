"""The colours of clusters, labels and numbers: the same on the page and in print."""

from collections import Counter
from collections.abc import Sequence

import numpy as np

from scuddo._genome.maps import Array
from scuddo.outputs.report.charts import CategoryColours, ValueColours
from scuddo.outputs.report.findings import Findings
from scuddo.outputs.report.markup import shorten

# The first seven are Okabe and Ito's, which stay apart for colour-blind readers.
_PALETTE = (
    "#0072b2 #e69f00 #009e73 #cc79a7 #56b4e9 #d55e00 #e3d335 #7b52ab #8c564b #1b4a4f "
    "#9acd32 #b2182b #17becf #f4a582 #6b6ecf #637939 #e7298a #bd9e39 #c5b0d5 #98df8a"
)
PALETTE = _PALETTE.split()
GREY, RED, BLUE = "#a9adb1", "#c0392b", "#2166ac"
GRADIENT = "viridis"
NO_VALUE = "(none)"


def cluster_colour(number: int) -> str:
    return PALETTE[(number - 1) % len(PALETTE)]


def condition_colour(number: int) -> str:
    """Return dark grey for the control, and the palette's colours from orange on for the others."""
    return cluster_colour(number + 1) if number else "#555555"


def commonest(values: Sequence[str | None], most: int) -> list[str]:
    """The `most` commonest values, in alphabetical order."""
    counts = Counter(value for value in values if value is not None)
    return sorted(sorted(counts, key=lambda value: (-counts[value], value))[:most])


def _by_cluster(title: str, cluster: Array) -> CategoryColours:
    numbers = range(1, cluster.max() + 1)
    names, colours = [f"Cluster {n}" for n in numbers], [cluster_colour(n) for n in numbers]
    return CategoryColours(title, names, colours, cluster - 1, [str(n) for n in cluster])


def _by_group(findings: Findings) -> CategoryColours:
    """The user's groups, in the colours that they have throughout the report."""
    names = [group["name"] for group in findings.metrics["description"]["groups"]]
    colours = [cluster_colour(number) for number in range(1, len(names) + 1)]
    values = findings.user_groups[findings.shown].tolist()
    code_of = {name: code for code, name in enumerate(names)}
    codes = np.array([code_of.get(value, len(names)) for value in values])
    if (codes == len(names)).any():
        names, colours = [*names, NO_VALUE], [*colours, GREY]
    texts = [shorten(names[code]) for code in codes]
    return CategoryColours("Group", [shorten(name, 30) for name in names], colours, codes, texts)


def _by_text(
    title: str, values: Sequence[str | None], rows: Array, cluster: Array
) -> CategoryColours:
    """Past the palette, the rarest values share grey. Each cell still names its own on hover."""
    named = commonest(values, len(PALETTE))
    code: dict[str | None, int] = {value: n for n, value in enumerate(named)}
    names, colours = [shorten(value, 30) for value in named], _matched(named, values, cluster)
    others = len(set(values) - {None}) - len(named)
    if others or None in values:
        names.append(f"{others:,} others" if others else NO_VALUE)
        colours.append(GREY)
    shown_values = [values[row] for row in rows]
    codes = np.array([code.get(value, len(named)) for value in shown_values])
    return CategoryColours(
        title, names, colours, codes, [shorten(value or NO_VALUE) for value in shown_values]
    )


def _matched(named: list[str], values: Sequence[str | None], cluster: Array) -> list[str]:
    """A colour for each name: that of the cluster which holds most of its cells, if it is free."""
    given: dict[str | None, str] = {}
    for (value, number), _ in Counter(zip(values, cluster.tolist(), strict=True)).most_common():
        if value in named and value not in given and cluster_colour(number) not in given.values():
            given[value] = cluster_colour(number)
    spare = (colour for colour in PALETTE if colour not in given.values())
    return [given.get(value) or next(spare) for value in named]


def colourings(findings: Findings) -> list[CategoryColours | ValueColours]:
    """Every way to colour the cells that are shown."""
    clusters, rows = findings.clusters, findings.shown
    choices: list[CategoryColours | ValueColours] = [_by_cluster("Cluster", clusters.cluster[rows])]
    for title, finer, coarser in (
        ("Subcluster", clusters.subcluster, clusters.cluster),
        ("State", clusters.state, clusters.subcluster),
    ):
        if finer.max() > coarser.max():
            names = [f"{title} {number}" for number in finer]
            choices.append(_by_text(title, names, rows, clusters.cluster))
    if findings.k == 1:
        # The first is shown first, and one cluster has one colour.
        choices.reverse()
    if findings.group_column:
        choices.insert(0, _by_group(findings))
    for title, values in (("Label", clusters.labels), ("Batch", clusters.batches)):
        if values and any(values):
            choices.append(_by_text(title, values, rows, clusters.cluster))
    depth = findings.of_kept("off_diagonal_contacts")[rows]
    low, high = np.quantile(depth.clip(1), [0.01, 0.99])
    choices.append(ValueColours("Depth", depth, low, max(high, 1.5 * low), log=True))
    if findings.k > 1:
        choices.append(ValueColours("Confidence", findings.confidence[rows], 0, 1))
    for k in (clustering["k"] for clustering in findings.metrics["clusterings"][1 : len(PALETTE)]):
        choices.append(_by_cluster(f"k = {k}", findings.of_kept(f"cluster_k{k}")[rows]))
    return choices
