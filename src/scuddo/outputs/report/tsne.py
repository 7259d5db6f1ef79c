"""t-SNE of the few thousand cells that a plot shows, with scikit-learn's schedule.

For so few, adding up all pairs is several times faster than its tree, which would be the slowest
part of the report (`benchmarks.libraries`).
"""

import numpy as np
from scipy.sparse import csr_array

from scuddo._compute.jit import compiled
from scuddo._maps import Array
from scuddo.clustering.graph import nearest
from scuddo.embedding.linear import pca

_PERPLEXITY = 30
# Steps, their exaggeration of the links, and their momentum.
_PHASES = ((250, 12.0, 0.5), (350, 1.0, 0.8))


def tsne(points: Array, seed: int) -> Array:
    """Places (cells, 2) for points that have two or more axes, and are not all equal."""
    links, places = _affinities(points), pca(points, 2).T
    # Points on a line would never leave it.
    noise = np.random.default_rng(seed).normal(scale=1e-3, size=places.shape)
    places = np.ascontiguousarray(1e-4 * (places / places[0].std() + noise), np.float32)
    arrays = links.indptr.astype(np.uint32), links.indices.astype(np.uint32), links.data
    pull, push = np.empty((2, *places.shape), np.float32)
    rate = 4 * max(len(points) / 48, 50)
    for steps, exaggeration, momentum in _PHASES:
        move, gains = np.zeros_like(places), np.ones_like(places)
        for _ in range(steps):
            total = _forces(places[0], places[1], *arrays, pull, push)
            slope = exaggeration * pull - push / total
            gains = np.where(move * slope < 0, gains + 0.2, gains * 0.8).clip(0.01)
            move = momentum * move - rate * gains * slope
            places += move
    return places.T.astype(float)


def _affinities(points: Array) -> csr_array:
    """Symmetric weights that add up to 1, from a Gaussian of each point's own width."""
    n, perplexity = len(points), min(_PERPLEXITY, (len(points) - 1) / 3)
    near = nearest(points, np.arange(n), min(int(3 * perplexity), n - 1))
    squares = np.column_stack([np.square(points - points[each]).sum(axis=1) for each in near.T])
    squares -= squares.min(axis=1, keepdims=True)
    squares /= squares.mean(axis=1, keepdims=True).clip(1e-300)
    # The log of each precision is found by halving its range.
    logs = np.zeros((n, 1))
    for step in 8 * 0.5 ** np.arange(14):
        scaled = squares * np.exp(logs)
        weights = np.exp(-scaled)
        total = weights.sum(axis=1, keepdims=True)
        entropy = np.log(total) + (weights * scaled).sum(axis=1, keepdims=True) / total
        logs += np.where(entropy > np.log(perplexity), step, -step)
    shares = (weights / total / (2 * n)).astype(np.float32).ravel()
    own = csr_array((shares, near.ravel(), np.arange(n + 1) * near.shape[1]), (n, n))
    return own + own.T


@compiled
def _forces(
    x: Array, y: Array, starts: Array, others: Array, weights: Array, pull: Array, push: Array
) -> float:
    """Returns the sum of the kernel over all pairs, by which `push` has to be divided."""
    one, total = np.float32(1), 0.0
    for i in range(len(x)):
        own = across = up = np.float32(0)
        for j in range(len(x)):
            dx, dy = x[i] - x[j], y[i] - y[j]
            kernel = one / (one + dx * dx + dy * dy)
            own, across, up = own + kernel, across + kernel * kernel * dx, up + kernel * kernel * dy
        push[0, i], push[1, i], total = across, up, total + float(own) - 1
        across = up = np.float32(0)
        for p in range(starts[i], starts[i + 1]):
            dx, dy = x[i] - x[others[p]], y[i] - y[others[p]]
            kernel = weights[p] / (one + dx * dx + dy * dy)
            across, up = across + kernel * dx, up + kernel * dy
        pull[0, i], pull[1, i] = across, up
    return total
