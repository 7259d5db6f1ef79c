"""Agreement between two clusterings, and how well a clustering fits its points."""

import numpy as np

from scuddo._maps import Array


def contingency(first: Array, second: Array) -> Array:
    """Counts (distinct values of `first`, of `second`), both in sorted order."""
    rows, columns = (np.unique(each, return_inverse=True)[1] for each in (first, second))
    width = columns.max() + 1
    cells = np.bincount(rows * width + columns, minlength=(rows.max() + 1) * width)
    return cells.reshape(-1, width).astype(np.float64)


def adjusted_rand_index(first: Array, second: Array) -> float:
    """Equation 11."""
    table = contingency(first, second)
    both, rows, columns, every = (
        np.sum(counts * (counts - 1) / 2)
        for counts in (table, table.sum(axis=1), table.sum(axis=0), table.sum())
    )
    if both == rows == columns:
        return 1.0
    expected = rows * columns / every
    return float((both - expected) / ((rows + columns) / 2 - expected))


def normalised_mutual_information(first: Array, second: Array) -> float:
    """Equation 12, which divides by the geometric mean of the entropies."""
    joint = contingency(first, second) / len(first)
    if 1 in joint.shape:
        return float(joint.size == 1)
    rows, columns, both = (
        -np.sum(p[p > 0] * np.log(p[p > 0])) for p in (joint.sum(axis=1), joint.sum(axis=0), joint)
    )
    return float(np.clip((rows + columns - both) / np.sqrt(rows * columns), 0, 1))


def silhouettes(points: Array, clusterings: list[Array]) -> list[float]:
    """The mean silhouette width of each clustering; 0 for one cluster. Quadratic in the points."""
    squares = np.square(points).sum(axis=1)
    distances = np.sqrt(np.maximum(squares + squares[:, None] - 2 * points @ points.T, 0))
    np.fill_diagonal(distances, 0)
    return [_silhouette(distances, labels) for labels in clusterings]


def _silhouette(distances: Array, labels: Array) -> float:
    _, labels, sizes = np.unique(labels, return_inverse=True, return_counts=True)
    if len(sizes) < 2:
        return 0.0
    rows = np.arange(len(labels))
    means = distances @ np.eye(len(sizes))[labels] / sizes
    own = means[rows, labels] * sizes[labels] / np.maximum(sizes[labels] - 1, 1)
    means[rows, labels] = np.inf
    other = means.min(axis=1)
    widths = (other - own) / np.maximum(np.maximum(own, other), 1e-300)
    return float(np.mean(widths * (sizes[labels] > 1)))
