"""The clusters of a run without k: one partition, chosen from the tree's groups and states.

Each state is a cluster, but neighbouring states are joined if their maps differ much less than
the maps on opposite sides of a gap do. Clusters that no gap separates are then refitted as a
Gaussian mixture, as they are with `--k`.
"""

from dataclasses import dataclass

import numpy as np
from scipy.cluster.hierarchy import cut_tree, linkage

from scuddo._genome.maps import Array
from scuddo.clustering.kmeans import members_of, nested_by_size, parents_of, renumbered
from scuddo.clustering.refit import refit_clusters
from scuddo.clustering.tree.groups import Groups, Tree
from scuddo.clustering.tree.search import separated_by_parent
from scuddo.embedding.linear import unit_rows

# States are joined below this share of the typical distance across the gaps. It is tuned: the
# widest step between neighbouring states was at most 0.52 within a cell line of Ramani et al., and
# at least 0.71 between overlapping types of Lee et al. See docs/accuracy.md.
STATE_DISTANCE = 0.6


@dataclass(frozen=True)
class BestPartition:
    """The chosen `groups`, and the number of subclusters that there would be without a ceiling."""

    groups: Groups
    group_count: int


def best_partition(
    tree: Tree, columns: Array, batches: Array | None, max_groups: int | None, seed: int
) -> BestPartition:
    """Choose the clusters of a run without k.

    Parameters
    ----------
    tree
        The groups that gaps separate, and the states within them.
    columns
        (cells, axes): the coordinates on which clusters are refitted, from `refit_columns`.
    batches
        (cells,): batch numbers, if differences between batches are to be ignored.
    max_groups
        The ceiling on the number of subclusters. The most similar states are joined to keep it.
    seed
        The seed of the refit's second start.
    """
    separated, states = tree.groups.cluster, tree.states
    if states.max() == separated.max():
        return BestPartition(tree.groups, tree.group_count)

    # Single linkage keeps a continuum whole however long it is, as its steps are all small.
    fit, parents = tree.compare_maps(states), parents_of(states, separated)
    joins = linkage(separated_by_parent(fit.distances, parents), "single")
    threshold = STATE_DISTANCE**2 * fit.mean_distance(parents)
    extra = int(np.sum(joins[:, 2] >= threshold) - separated.max())
    group_count = tree.group_count + extra
    if max_groups is not None:
        extra = min(extra, max_groups - tree.group_count)
    if extra <= 0:
        return BestPartition(tree.groups, group_count)

    labels = cut_tree(joins, int(separated.max()) + 1 + extra).ravel()[states]
    # No cell crosses a gap in the refit, so it cannot dissolve a rare type.
    for rows in members_of(separated):
        labels[rows] = refit_clusters(
            renumbered(labels[rows]),
            unit_rows(columns[rows]),
            columns[rows],
            None if batches is None else renumbered(batches[rows]),
            seed,
        )
    return BestPartition(tree.test_clusters(nested_by_size(separated, labels)), group_count)
