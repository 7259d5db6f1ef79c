"""One run of k-means++."""

import numpy as np

from scuddo._jit import compiled
from scuddo._maps import Array

_MOST_STEPS = 300


@compiled
def _squared_distances(axes: Array, centre: Array, out: Array) -> None:
    out[:] = 0
    for axis in range(len(axes)):
        line, own = axes[axis], centre[axis]
        for i in range(len(out)):
            out[i] += (line[i] - own) * (line[i] - own)


@compiled
def _seed_centres(axes: Array, draws: Array, centres: Array) -> None:
    """Greedy k-means++: of a few points drawn by squared distance, keep the most useful."""
    n = axes.shape[1]
    nearest, trial, centre = np.ones(n), np.empty(n), np.empty(len(axes))
    for c in range(len(centres)):
        total, best = nearest.sum(), -1.0
        for draw in draws[c, : 1 if c == 0 else draws.shape[1]]:
            point, passed = 0, nearest[0]
            while passed <= draw * total and point < n - 1:
                point += 1
                passed += nearest[point]
            for axis in range(len(axes)):
                centre[axis] = axes[axis, point]
            _squared_distances(axes, centre, trial)
            cost = 0.0
            for i in range(n):
                cost += min(trial[i], nearest[i])
            if best < 0 or cost < best:
                best = cost
                for axis in range(len(axes)):
                    centres[c, axis] = centre[axis]
        _squared_distances(axes, centres[c], trial)
        for i in range(n):
            nearest[i] = min(trial[i], nearest[i]) if c else trial[i]


@compiled
def lloyd(axes: Array, draws: Array, labels: Array) -> float:
    """Cluster points given as (dimensions, n), with uniform `draws` (k, trials): the inertia."""
    k, n = len(draws), axes.shape[1]
    centres, sums, sizes = np.empty((k, len(axes))), np.empty(k), np.empty(k)
    nearest, trial, best = np.empty(n), np.empty(n), np.empty(n, np.int64)
    _seed_centres(axes, draws, centres)
    labels[:] = -1
    for _ in range(_MOST_STEPS):
        _squared_distances(axes, centres[0], nearest)
        best[:] = 0
        for c in range(1, k):
            _squared_distances(axes, centres[c], trial)
            for i in range(n):
                best[i] = c if trial[i] < nearest[i] else best[i]
                nearest[i] = min(trial[i], nearest[i])
        moved = 0
        sizes[:] = 0
        for i in range(n):
            moved += labels[i] != best[i]
            labels[i] = best[i]
            sizes[best[i]] += 1
        if moved <= n // 5000:
            break
        for axis in range(len(axes)):
            sums[:] = 0
            for i in range(n):
                sums[labels[i]] += axes[axis, i]
            for c in range(k):
                if sizes[c]:
                    centres[c, axis] = sums[c] / sizes[c]
    return float(nearest.sum())
