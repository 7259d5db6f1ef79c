"""`cluster_tree.tsv`: each split, with its evidence and what it coincides with."""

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
FOLLOWS_DEPTH, FOLLOWS_BATCH = 0.9, 0.5


def describe_splits(
    groups: Groups, single: Array, depth: Array, batches: Array | None
) -> list[dict[str, Any]]:
    """A row for each split, from the top down. Only the cells that are `single` count."""
    rows: list[dict[str, Any]] = []
    parents = groups.parents
    for number, fork in enumerate(groups.forks, 1):
        left, right = (np.isin(groups.subcluster, s) & single for s in (fork.left, fork.right))
        both, test = left | right, fork.test
        above = [n for n, each in enumerate(groups.forks[: number - 1], 1) if each.spans(fork)]
        auroc = _auroc(depth[left], depth[right])
        share = None if batches is None else _explained(left[both], batches[both])
        follows = {"batch": (share or 0) >= FOLLOWS_BATCH, "depth": auroc >= FOLLOWS_DEPTH}
        values = (
            number,
            above[-1] if above else None,
            "cluster" if parents[fork.left[0]] != parents[fork.right[0]] else "subcluster",
            _listed(fork.left),
            _listed(fork.right),
            int(left.sum()),
            int(right.sum()),
            test.supported,
            float(f"{np.sqrt(fork.height):.3g}"),
            _listed(fork.closest),
            round(test.held_out_z, 1),
            round(test.gap_z, 1),
            round(test.valley, 2),
            round(test.separation, 1),
            round(auroc, 2),
            None if share is None else round(share, 2),
            ",".join(name for name, does in follows.items() if does),
            round(test.p_value, 3),
        )
        rows.append(dict(zip(COLUMNS, values, strict=True)))
    return rows


def _listed(subclusters: Any) -> str:
    return ",".join(str(each + 1) for each in subclusters)


def _auroc(first: Array, second: Array) -> float:
    """How often a cell of the deeper side is deeper than one of the other."""
    if not len(first) or not len(second):
        return 0.5
    share = float(mannwhitneyu(first, second, method="asymptotic")[0]) / (len(first) * len(second))
    return max(share, 1 - share)


def _explained(side: Array, batches: Array) -> float:
    """The share of the variance of `side` that batches explain, beyond what chance would."""
    if not 0 < side.sum() < len(side):
        return 0.0
    counts = contingency(batches, side)
    if len(counts) == len(side):
        return 0.0
    within = np.sum(counts.prod(axis=1) / counts.sum(axis=1)) / (len(side) - len(counts))
    return float(max(1 - within / side.var(ddof=1), 0))
