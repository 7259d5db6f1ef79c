"""Resizing and smoothing, each as a matrix T that takes a map A to T A T'."""

import numpy as np

from scuddo._genome.maps import Array


def _keys(x: Array) -> Array:
    """The cubic convolution kernel with a = -0.5."""
    x = np.abs(x)
    near = (1.5 * x - 2.5) * x**2 + 1
    far = ((-0.5 * x + 2.5) * x - 4) * x + 2
    return np.where(x <= 1, near, np.where(x < 2, far, 0.0))


def bicubic_taps(bins: int, size: int) -> tuple[Array, Array]:
    """Bicubic resize from `bins` to `size`: each output's inputs and weights, both (size, taps).

    Centres are at half pixels, the kernel widens when shrinking, and edges are mirrored.
    """
    widen = max(1.0, bins / size)
    centres = (np.arange(size)[:, None] + 0.5) * bins / size - 0.5
    inputs = np.floor(centres - 2 * widen).astype(int) + np.arange(int(np.ceil(4 * widen)) + 2)
    weights = _keys((centres - inputs) / widen)
    inputs %= 2 * bins
    return np.minimum(inputs, 2 * bins - 1 - inputs), weights / weights.sum(1, keepdims=True)


def gaussian_taps(size: int, sigma: float, kernel_size: int) -> tuple[Array, Array]:
    """Equation 1, centred, with replicate padding: inputs and weights, both (size, kernel_size)."""
    offsets = np.arange(kernel_size) - kernel_size // 2
    weights = np.exp(-0.5 * (offsets / max(sigma, 1e-3)) ** 2)
    inputs = np.clip(np.arange(size)[:, None] + offsets, 0, size - 1)
    return inputs, np.broadcast_to(weights / weights.sum(), inputs.shape)


def smooth_rows(rows: Array, inputs: Array, weights: Array) -> Array:
    """T @ rows, for the T that these taps describe."""
    out = np.zeros((len(inputs), rows.shape[1]))
    for sources, weight in zip(inputs.T, weights.T, strict=True):
        out += weight[:, None] * rows[sources]
    return out
