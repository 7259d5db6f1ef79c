"""`cluster_tree.tsv`: each split, with its evidence and what it coincides with."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.stats import mannwhitneyu

from scuddo._genome.maps import Array
from scuddo.clustering.scores import contingency
from scuddo.clustering.tree.groups import Groups

COLUMNS = [
    "split",
    "parent",
    "level",
    "left",
    "right",
    "left_cells",
    "right_cells",
    "supported",
    "distance",
    "tested",
    "held_out_z",
    "gap_z",
    "valley",
    "separation",
    "depth_auroc",
    "batch_share",
    "coincides_with",
    "p_value",
]
# A split coincides with depth from this AUROC, and with a source from this share of its variance.
_FOLLOWS_DEPTH, _FOLLOWS_SOURCE = 0.9, 0.5


@dataclass(frozen=True)
class Source:
    """A column that says where the cells came from, and so may explain a split.

    Attributes
    ----------
    kind
        `batch`, `library` or `sample`.
    column
        The column's name in `cells.tsv`.
    numbers
        (cells,): its values, numbered from 0.
    is_corrected
        True if `--batch-column` or `--covariates` names it.
    """

    kind: str
    column: str
    numbers: Array
    is_corrected: bool = False


def describe_splits(
    groups: Groups, counted: Array, depth: Array, sources: Sequence[Source]
) -> list[dict[str, Any]]:
    """A row for each split, from the top down. Only cells in the mask `counted` are considered.

    Besides `COLUMNS`, a row has `source_columns`: the columns of the sources that explain it.
    """
    rows: list[dict[str, Any]] = []
    parents = groups.parents
    for number, split in enumerate(groups.splits, 1):
        left, right = (np.isin(groups.subcluster, s) & counted for s in (split.left, split.right))
        both, test = left | right, split.test
        above = [
            n for n, other in enumerate(groups.splits[: number - 1], 1) if other.contains(split)
        ]
        auroc = _auroc(depth[left], depth[right])
        shares = [_explained_share(left[both], source.numbers[both]) for source in sources]
        explaining = [
            s for s, share in zip(sources, shares, strict=True) if share >= _FOLLOWS_SOURCE
        ]
        causes = [source.kind for source in explaining] + ["depth"] * (auroc >= _FOLLOWS_DEPTH)
        is_between_clusters = parents[split.left[0]] != parents[split.right[0]]
        rows.append(
            {
                "split": number,
                "parent": above[-1] if above else None,
                "level": "cluster" if is_between_clusters else "subcluster",
                "left": _listed(split.left),
                "right": _listed(split.right),
                "left_cells": int(left.sum()),
                "right_cells": int(right.sum()),
                "supported": test.supported,
                "distance": float(f"{np.sqrt(split.height):.3g}"),
                "tested": _listed(split.closest),
                "held_out_z": round(test.held_out_z, 1),
                "gap_z": round(test.gap_z, 1),
                "valley": round(test.valley, 2),
                "separation": round(test.separation, 1),
                "depth_auroc": round(auroc, 2),
                "batch_share": round(max(shares), 2) if shares else None,
                "coincides_with": ",".join(dict.fromkeys(causes)),
                "p_value": round(test.p_value, 3),
                "source_columns": [source.column for source in explaining],
            }
        )
    return rows


def _listed(subclusters: Iterable[int]) -> str:
    return ",".join(str(subcluster + 1) for subcluster in subclusters)


def _auroc(first: Array, second: Array) -> float:
    """The probability that a cell of the deeper side is deeper than one of the other side."""
    if not len(first) or not len(second):
        return 0.5
    u = float(mannwhitneyu(first, second, method="asymptotic").statistic)
    return max(share := u / (len(first) * len(second)), 1 - share)


def _explained_share(side: Array, batches: Array) -> float:
    """The share of the variance of `side` that `batches` explain, as an adjusted R^2."""
    if not 0 < side.sum() < len(side):
        return 0.0
    counts = contingency(batches, side)
    if len(counts) == len(side):
        return 0.0
    within = np.sum(counts.prod(axis=1) / counts.sum(axis=1)) / (len(side) - len(counts))
    return float(max(1 - within / side.var(ddof=1), 0))
