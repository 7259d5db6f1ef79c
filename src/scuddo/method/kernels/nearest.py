"""Lists of nearest points."""

import numpy as np

from scuddo.method.kernels.jit import compiled
from scuddo.method.maps import Array


@compiled
def keep_nearest(scores: Array, first: int, best: Array, found: Array) -> None:
    """Merge `scores` (rows, tile), whose columns count from `first`, into sorted lists.

    `best` and `found` (rows, count) hold the lowest scores and their columns. Ties keep the
    earlier column.
    """
    last = best.shape[1] - 1
    for i in range(len(scores)):
        row, low, where = scores[i], best[i], found[i]
        worst = low[last]
        for j in range(len(row)):
            if row[j] < worst:
                place = last
                while place and low[place - 1] > row[j]:
                    low[place], where[place] = low[place - 1], where[place - 1]
                    place -= 1
                low[place], where[place] = row[j], first + j
                worst = low[last]


@compiled
def count_shared(hoods: Array, out: Array) -> None:
    """out[i, k] = how many points hoods[i] shares with the hood of its member k + 1."""
    marked = np.full(len(hoods), -1)
    for i in range(len(hoods)):
        for member in hoods[i]:
            marked[member] = i
        for k in range(out.shape[1]):
            shared = 0
            for member in hoods[hoods[i, k + 1]]:
                shared += marked[member] == i
            out[i, k] = shared
