"""Which splits make the clusters, and which only the subclusters."""

import numpy as np

from scuddo._maps import Array
from scuddo.clustering.tree.growth import Fork
from scuddo.clustering.tree.membership import Membership

# Sides of this breadth reach for each other. At the second they are halves of one gradient.
_GRADED, _HALVES = 0.17, 0.23
# Squared distances, over their mean between cells of different groups.
_LARGE, _SLIGHT = 0.5, 0.1
# A split that is not large needs this separation, or half that of the clearest split.
_CLEAR = 5.3
# Families show as a step of this factor in the squared distances, with most splits below it.
_FAMILY_STEP, _FAMILY_SPLITS = 2.0, 3


def levels(forks: list[Fork], maps: Membership) -> tuple[list[Fork], list[Fork]]:
    """Of the forks, lowest first: those between clusters, and those that end a continuum.

    Distances are those of the `maps` alone, as the cell cycle moves the profile within any type.
    """
    if not forks:
        return [], []
    pairs, distances = np.outer(maps.sizes, maps.sizes) - np.diag(maps.sizes**2), maps.distances
    typical = max(np.sum(distances * pairs) / pairs.sum(), 1e-12)
    size = np.array([distances[np.ix_(f.left, f.right)].mean() / typical for f in forks])
    breadth = np.array([maps.breadth(each.left, each.right) for each in forks])
    separation = np.array([each.evidence.separation for each in forks])
    above = np.array([[upper.spans(lower) for upper in forks] for lower in forks])

    sharp = breadth < _GRADED
    clear = (size >= _SLIGHT) & (separation >= min(_CLEAR, separation.max() / 2))
    main = (sharp if sharp.any() else breadth < _HALVES) & (clear | (size >= _LARGE))
    # Below a split that is not main, only a large one can be, and it lifts those above it.
    main = ~(above & ~main).any(axis=1) | above[main & (size >= _LARGE)].any(axis=0)
    ordered = np.sort(size[main])
    steps = ordered[1:] / ordered[:-1].clip(1e-12)
    steps[: max(len(ordered) // 2, _FAMILY_SPLITS - 1)] = 0
    if steps.max(initial=0) >= _FAMILY_STEP and ordered[steps.argmax()] < _LARGE:
        main = above[main & (size > ordered[steps.argmax()])].any(axis=0)
    chosen = main, above[sharp].any(axis=0)
    between, ends = ([forks[n] for n in np.flatnonzero(each)] for each in chosen)
    return between, ends


def cut(count: int, forks: list[Fork]) -> Array:
    """Number `count` groups so that two differ if one of the forks has them on different sides."""
    sides = np.zeros((count, len(forks) + 1), int)
    for column, fork in enumerate(forks):
        sides[fork.left, column], sides[fork.right, column] = 1, 2
    numbers: Array = np.unique(sides, axis=0, return_inverse=True)[1].ravel()
    return numbers
