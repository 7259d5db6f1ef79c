"""Which splits make the clusters, and which only the subclusters."""

import numpy as np
from scipy.sparse.csgraph import connected_components

from scuddo._maps import Array
from scuddo.clustering.tree.growth import Fork
from scuddo.clustering.tree.membership import Membership
from scuddo.clustering.tree.splits import SEARCHED

# Sides of this breadth reach for each other. At the second they are halves of one gradient.
_GRADED, _HALVES = 0.17, 0.23
# Squared distances, over their mean between cells of different groups.
_LARGE, _SLIGHT = 0.5, 0.1
# A split that is not large needs this separation, or half that of the clearest split.
_CLEAR = 5.5
# Families show as a step of this factor in the squared distances, with most splits below it.
_FAMILY_STEP, _FAMILY_SPLITS = 2.0, 3


def levels(forks: list[Fork], maps: Membership) -> tuple[Array, Array]:
    """For each group, the number of its cluster, and that of the stretch of cells that it is in.

    A stretch runs on through the splits that are only thin places in a gradient. Distances are
    those of the `maps` alone, as the cell cycle moves the profile within any type.
    """
    if not forks:
        return np.zeros(1, int), np.zeros(1, int)
    pairs, distances = np.outer(maps.sizes, maps.sizes) - np.diag(maps.sizes**2), maps.distances
    typical = max(np.sum(distances * pairs) / pairs.sum(), 1e-12)
    size = np.array([distances[np.ix_(f.left, f.right)].mean() / typical for f in forks])
    breadth = np.array([maps.breadth(each.left, each.right) for each in forks])
    separation, gap = np.array([(f.evidence.separation, f.evidence.gap.z) for f in forks]).T

    sharp = breadth < _GRADED
    clear = (size >= _SLIGHT) & (separation >= min(_CLEAR, separation.max() / 2))
    main = (size >= _LARGE) | clear & (gap >= min(SEARCHED, gap.max() / 2))
    main &= sharp if sharp.any() else breadth < _HALVES
    ordered = np.sort(size[main])
    steps = ordered[1:] / ordered[:-1].clip(1e-12)
    steps[: max(len(ordered) // 2, _FAMILY_SPLITS - 1)] = 0
    if steps.max(initial=0) >= _FAMILY_STEP and ordered[steps.argmax()] < _LARGE:
        main &= size > ordered[steps.argmax()]
    closest = np.array([each.closest for each in forks])
    return linked(len(distances), closest[~main]), linked(len(distances), closest[~sharp])


def linked(count: int, pairs: Array) -> Array:
    """Number `count` groups so that the two of each of the `pairs` (few, 2) have one number."""
    links = np.zeros((count, count), bool)
    links[tuple(np.reshape(pairs, (-1, 2)).astype(int).T)] = True
    numbers: Array = connected_components(links, directed=False)[1]
    return numbers
