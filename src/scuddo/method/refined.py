"""The refined method, from maps to the embedding V."""

import numpy as np
from scipy.ndimage import correlate1d

from scuddo._settings import Settings
from scuddo.method.interface import Embedded, Model
from scuddo.method.kernels.bands import band_sums
from scuddo.method.linear import leading_eigenpairs, signs, unit_rows
from scuddo.method.maps import Array, Maps
from scuddo.method.smoothing import gaussian_taps

_EDGES = (0, 1, 2, 3, 4, 6, 8, 11, 15, 20, 26, 35, 50, 70, 100)


def band_starts(bins: tuple[int, ...], settings: Settings) -> list[int]:
    farthest = min(max(bins) - 1, max(bins) if settings.diagonals is None else settings.diagonals)
    return [edge for edge in _EDGES if edge <= farthest]


def impute(maps: Maps, bins: tuple[int, ...], settings: Settings) -> list[Array]:
    starts = band_starts(bins, settings)
    shares = np.eye(len(starts), dtype=np.float32)[
        np.searchsorted(starts, np.arange(maps.bins), "right") - 1
    ]
    sums = np.zeros((len(maps), maps.bins, len(starts)), np.float32)
    band_sums(np.require(maps.pixels, requirements=["W"]), maps.starts, maps.stops, shares, sums)
    taps = gaussian_taps(1, settings.sigma, settings.kernel_size)[1][0]
    return list(correlate1d(sums, taps, axis=1, mode="nearest").transpose(2, 0, 1))


def imputed_map(maps: Maps, cell: int, bins: tuple[int, ...], settings: Settings) -> Array:
    """One cell's smoothed map: (bins, bins)."""
    taps = gaussian_taps(1, settings.sigma, settings.kernel_size)[1][0]
    smoothed: Array = correlate1d(correlate1d(maps.dense(cell), taps, 0), taps, 1)
    return smoothed


def _residuals(features: Array, mean: Array) -> Array:
    return unit_rows((features - features.sum(1)[:, None] * mean) / np.sqrt(mean + 0.1 / len(mean)))


def embed(features: Array, settings: Settings) -> Embedded:
    mean = features.sum(axis=0) / max(features.sum(), 1e-9)
    rows = _residuals(features, mean)
    return Embedded(rows @ rows.T, None, {"mean": mean, "rows": rows})


def fuse(parts: list[Array], depth: Array, settings: Settings) -> Embedded:
    kernel = np.sum(parts, axis=0)
    np.fill_diagonal(kernel, 0)
    values, vectors = leading_eigenpairs(kernel, min(settings.dimensions, len(kernel) - 1))
    weights = vectors * signs(vectors) / np.sqrt(np.maximum(values, 1e-9))
    return Embedded(unit_rows(kernel @ weights), None, {"weights": weights.astype(np.float32)})


def place(features: Array, band: Model, fused: Model) -> Array:
    part: Array = _residuals(features, band["mean"]) @ (band["rows"].T @ fused["weights"])
    return part


def fuse_placed(parts: list[Array], depth: Array, fused: Model) -> Array:
    return unit_rows(np.sum(parts, axis=0))
