"""States: the Leiden communities within a group that held-out folds reproduce.

States need no gap between them, so they may be overlapping types or slices of a continuum.
"""

import numpy as np
from scipy.spatial.distance import cdist, pdist, squareform

from scuddo._genome.folds import FOLDS
from scuddo._genome.maps import Array
from scuddo.clustering.graph import jaccard_graph, nearest
from scuddo.clustering.kmeans import centroids, renumbered
from scuddo.clustering.leiden import communities
from scuddo.clustering.tree.components import REPRODUCED_Z, principal_components
from scuddo.clustering.tree.folds import FoldFeatures, FoldKernel, held_out_z
from scuddo.clustering.tree.gap import MIN_GROUP_SIZE
from scuddo.clustering.tree.membership import Membership
from scuddo.clustering.tree.search import merge_neighbours
from scuddo.embedding.linear import leading_eigenpairs, regress_out, unit_rows

# Seurat's default number of neighbours, and the refined method's default number of dimensions.
_NEIGHBOURS, _AXES = 20, 20
_REASSIGNMENTS, _KRYLOV_DEPTH = 3, 5


def find_states(cells: FoldFeatures, is_single: Array, seed: int) -> Array:
    """Each cell's state (cells,), from 0. Doublets do not shape them, and join the likeliest."""
    states = np.full(len(cells), -1)
    states[is_single] = _reproduced_communities(cells.subset(np.flatnonzero(is_single)), seed)
    if is_single.all() or states.max() < 1:
        return states.clip(0)
    odds = Membership(cells, states, np.zeros((FOLDS, len(cells), 0))).log_odds()
    return np.where(is_single, states, odds.argmax(axis=1))


def _reproduced_communities(cells: FoldFeatures, seed: int) -> Array:
    one_state = np.zeros(len(cells), int)
    if len(cells) <= _NEIGHBOURS + 1:
        return one_state
    components = principal_components(cells, remove_depth=True)
    if not components.reproduced:
        return one_state
    points = _embedding(cells)
    neighbours = nearest(points, np.arange(len(points)), min(_NEIGHBOURS, len(points) // 4))
    labels = communities(jaccard_graph(neighbours), seed)
    # A noisy cell has unreliable neighbours, but whole communities still show where it belongs.
    for _ in range(_REASSIGNMENTS if labels.any() else 0):
        labels = renumbered(Membership(cells, labels, components.test).log_odds().argmax(axis=1))
    held_out = held_out_labels(cells, labels, components.train)

    def are_reproduced(first: Array, second: Array) -> bool:
        z = _contrast_z(cells, np.isin(held_out, first), np.isin(held_out, second))
        return z > REPRODUCED_Z

    distances = squareform(pdist(centroids(points, labels), "sqeuclidean"))
    states: Array = merge_neighbours(np.bincount(labels), distances, are_reproduced)[labels]
    return states


def held_out_labels(cells: FoldFeatures, labels: Array, train: Array) -> Array:
    """Each cell's label (folds, cells) as it is assigned without each fold in turn.

    The label is that of the nearest centroid on the fold's `train` components. Labels without a gap
    between them were shaped by the noise of all folds. A classifier on all features would carry
    some of that noise over, but one on a few axes that the other folds chose cannot.
    """
    if not train.size:
        return np.zeros((FOLDS, len(cells)), int)
    by_fold = regress_out(train, cells.covariates()) / cells.strength[:, None]
    return np.array([cdist(points, centroids(points, labels)).argmin(axis=1) for points in by_fold])


def _embedding(cells: FoldFeatures) -> Array:
    """Unit rows (cells, axes) on the leading axes. Axes near the noise level get little weight."""
    kernels, covariates = cells.kernels(), cells.covariates().astype(np.float32)

    def multiply(columns: Array) -> Array:
        columns = regress_out(columns, covariates)
        return regress_out(np.sum([kernel @ columns for kernel in kernels], axis=0), covariates)

    values, vectors = leading_eigenpairs(multiply, len(cells), _AXES + 1, _KRYLOV_DEPTH)
    return unit_rows(vectors * np.sqrt((values - max(values[-1], 0)).clip(0)))


def _contrast_z(cells: FoldFeatures, first: Array, second: Array) -> float:
    """How well each fold separates two sets of cells that were assigned without it, as a z-score.

    `first` and `second` are masks (folds, cells).
    """
    if min(first.sum(axis=1).min(), second.sum(axis=1).min()) < MIN_GROUP_SIZE:
        return 0
    train, test = [], []
    for fold in range(FOLDS):
        both = cells.subset(rows := np.flatnonzero(first[fold] | second[fold]))
        covariates = both.covariates()
        train.append(regress_out((first[fold, rows] * both.strength)[:, None], covariates))
        test.append(regress_out(FoldKernel(both.features(fold)) @ train[-1], covariates))
    return float(held_out_z(train, test)[0])
