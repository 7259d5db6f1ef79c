"""States: Leiden communities within a group, as far as held-out folds reproduce them.

They need no gap, so they may be types that overlap, or slices of a continuum.
"""

import numpy as np
from scipy.spatial.distance import cdist, pdist, squareform

from scuddo._genome.folds import FOLDS
from scuddo._genome.maps import Array
from scuddo.clustering.graph import jaccard_graph, nearest
from scuddo.clustering.kmeans import centroids
from scuddo.clustering.leiden import communities
from scuddo.clustering.tree.components import REPRODUCED, principal_components
from scuddo.clustering.tree.folds import FoldFeatures, FoldKernel, held_out_z, regress_out
from scuddo.clustering.tree.gap import FEWEST
from scuddo.clustering.tree.membership import Membership
from scuddo.clustering.tree.search import merge_neighbours, renumbered
from scuddo.embedding.linear import leading_eigenpairs, unit_rows

# Seurat's neighbours, and the axes of the refined method's V.
_NEIGHBOURS, _AXES = 20, 20
_REASSIGNMENTS, _KRYLOV_DEPTH = 3, 5


def find_states(cells: FoldFeatures, single: Array, seed: int) -> Array:
    """Each cell's state (cells,), from 0. Doublets, which are not `single`, join the likeliest."""
    states = np.full(len(cells), -1)
    states[single] = _reproduced_communities(cells.subset(np.flatnonzero(single)), seed)
    if single.all() or states.max() < 1:
        return states.clip(0)
    odds = Membership(cells, states, np.zeros((FOLDS, len(cells), 0))).log_odds()
    return np.where(single, states, odds.argmax(axis=1))


def _reproduced_communities(cells: FoldFeatures, seed: int) -> Array:
    whole = np.zeros(len(cells), int)
    if len(cells) <= _NEIGHBOURS + 1:
        return whole
    components = principal_components(cells, depth=False)
    if not components.reproduced:
        return whole
    points = _embedding(cells)
    neighbours = nearest(points, np.arange(len(points)), min(_NEIGHBOURS, len(points) // 4))
    labels = communities(jaccard_graph(neighbours), seed)
    # A noisy cell has unreliable neighbours, but whole communities still show where it belongs.
    for _ in range(_REASSIGNMENTS if labels.any() else 0):
        labels = renumbered(Membership(cells, labels, components.test).log_odds().argmax(axis=1))
    held_out = assigned_without_folds(cells, labels, components.train)

    def are_reproduced(first: Array, second: Array) -> bool:
        return _held_out_z(cells, np.isin(held_out, first), np.isin(held_out, second)) > REPRODUCED

    distances = squareform(pdist(centroids(points, labels), "sqeuclidean"))
    states: Array = merge_neighbours(np.bincount(labels), distances, are_reproduced)[labels]
    return states


def assigned_without_folds(cells: FoldFeatures, labels: Array, train: Array) -> Array:
    """The label (folds, cells) of the nearest centroid, on each fold's `train` components.

    Labels that no gap parts were shaped by the noise of all folds. A classifier on all features
    would pass some of that on, but a few axes that the other folds chose cannot.
    """
    if not train.size:
        return np.zeros((FOLDS, len(cells)), int)
    places = regress_out(train, cells.covariates()) / cells.strength[:, None]
    return np.array([cdist(each, centroids(each, labels)).argmin(axis=1) for each in places])


def _embedding(cells: FoldFeatures) -> Array:
    """Unit rows (cells, axes) on the leading axes, of which those at the level of noise fade."""
    kernels, covariates = cells.kernels(), cells.covariates().astype(np.float32)

    def multiply(columns: Array) -> Array:
        columns = regress_out(columns, covariates)
        return regress_out(np.sum([kernel @ columns for kernel in kernels], axis=0), covariates)

    values, vectors = leading_eigenpairs(multiply, len(cells), _AXES + 1, _KRYLOV_DEPTH)
    return unit_rows(vectors * np.sqrt((values - max(values[-1], 0)).clip(0)))


def _held_out_z(cells: FoldFeatures, first: Array, second: Array) -> float:
    """How well each fold parts the two sets (folds, cells) that were assigned without it."""
    if min(first.sum(axis=1).min(), second.sum(axis=1).min()) < FEWEST:
        return 0
    train, test = [], []
    for fold in range(FOLDS):
        both = cells.subset(rows := np.flatnonzero(first[fold] | second[fold]))
        covariates = both.covariates()
        train.append(regress_out((first[fold, rows] * both.strength)[:, None], covariates))
        test.append(regress_out(FoldKernel(both.features(fold)) @ train[-1], covariates))
    return float(held_out_z(train, test)[0])
