"""The passes over all pairs of cells in each step of MDS."""

import numpy as np

from scuddo._compute.jit import compiled
from scuddo._genome.maps import Array

# Squared distances, on a scale where they average 1, below which float32 sees one point.
_TOUCHING = np.float32(1e-10)


@compiled
def rank_groups(values: Array, order: Array, edges: Array, groups: Array) -> tuple[Array, Array]:
    """Cut the `order` of `values` at `edges`, never between ties: each group's size and mean."""
    sizes, sums = np.zeros(len(edges)), np.zeros(len(edges))
    group, previous = 0, values[order[0]]
    for rank in range(len(order)):
        value = values[order[rank]]
        if rank >= edges[group] and value > previous:
            group += 1
        groups[order[rank]], previous = group, value
        sizes[group] += 1
        sums[group] += value
    return sizes[: group + 1], sums[: group + 1] / sizes[: group + 1]


@compiled
def sum_distances(squares: Array, groups: Array, sums: Array) -> float:
    """Take roots in place, and add each to its group's sum. Returns the sum of the squares."""
    total = 0.0
    for i in range(len(squares)):
        row, group = squares[i], groups[i]
        row[: i + 1] = 0
        for j in range(len(row)):
            total += row[j]
            row[j] = np.sqrt(max(row[j], _TOUCHING))
        for j in range(len(row)):
            sums[group[j]] += row[j]
    return total


@compiled
def residuals(distances: Array, groups: Array, disparities: Array, scratch: Array) -> None:
    """Replace each distance d by 1 - disparity / d; by 0 on and below the diagonal."""
    for i in range(len(distances)):
        row, group = distances[i], groups[i]
        for j in range(len(row)):
            scratch[j] = disparities[group[j]]
        for j in range(len(row)):
            row[j] = np.float32(1) - scratch[j] / row[j]
        row[: i + 1] = 0


@compiled
def ratios(squares: Array, targets: Array) -> None:
    """Replace each squared distance by target / distance."""
    for i in range(len(squares)):
        row, target = squares[i], targets[i]
        for j in range(len(row)):
            row[j] = target[j] / np.sqrt(row[j]) if row[j] > 1e4 * _TOUCHING else np.float32(0)


@compiled
def manhattan(points: Array, others: Array, out: Array) -> None:
    """L1 distances from `points` (n, d) to `others`, given transposed (d, m), into out (n, m)."""
    for i in range(len(points)):
        row = out[i]
        row[:] = 0
        for axis in range(len(others)):
            coordinate, line = points[i, axis], others[axis]
            for j in range(len(row)):
                row[j] += abs(coordinate - line[j])
