"""The genome cut into folds, so that what some of it suggests can be tested on the rest."""

from collections.abc import Sequence

import numpy as np

from scuddo._genome.maps import Array

FOLDS = 4
_MB = 1_000_000


def fold_of(sizes: Sequence[int], chromosome: int, position: Array) -> Array:
    """The fold of each position (in base pairs) on one of the chromosomes of these `sizes`.

    Whole chromosomes are dealt out, as they fold independently within a cell. With too few, each
    is cut into equal stretches, and a contact belongs to the fold of its first end.
    """
    if max(sizes) > 20 * _MB:
        # Maps in memory tell only their number of bins, and must get the folds that files get.
        sizes = [-(-size // _MB) * _MB for size in sizes]
    if len(sizes) < 2 * FOLDS:
        stretch = np.minimum(position * FOLDS // sizes[chromosome], FOLDS - 1)
        dealt: Array = (stretch + chromosome) % FOLDS
        return dealt
    loads, folds = np.zeros(FOLDS), {}
    for each in np.argsort(np.negative(sizes), kind="stable"):
        folds[each] = int(loads.argmin())
        loads[folds[each]] += sizes[each]
    whole: Array = np.full(len(position), folds[chromosome])
    return whole
