"""Imputation of the published method: resize, smooth and diffuse (equations 1 to 3)."""

from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np
from scipy import sparse

from scuddo._genome.maps import Array, Maps
from scuddo.embedding.published.series import PANEL, Sparse, diffuse_bands
from scuddo.embedding.smoothing import bicubic_taps, gaussian_taps

# The series stops when the rest is this small beside the norm of X: about float32's precision.
SERIES_TOLERANCE = 1e-7
# Weights below these are dropped: from T so that no product is denormal, and from T'T, which
# only enters the series from its second term on, where float32 could not hold their effect.
_SMALLEST_WEIGHT = 1e-15
_SMALLEST_GRAM = 1e-7


def resize_and_smooth(bins: int, r: int, sigma: float, kernel_size: int) -> Any:
    """Equation 1: the sparse T (r, bins) for which A'' = T A T' is the resized, smoothed map."""
    smooth = _matrix(*gaussian_taps(r, sigma, kernel_size), r)
    return _trimmed(smooth @ _matrix(*bicubic_taps(bins, r), bins), _SMALLEST_WEIGHT)


def diffuse(maps: Maps, r: int, zeta: int, sigma: float, kernel_size: int) -> list[Array]:
    """Equations 2 and 3: d^w (cells, r - w) of B - I, where B = expm(-A'' / sum(A'')).

    The identity is left out, as it would swamp diagonal 0 in float32 and the z-score removes it
    anyway. An empty map gives zeros.
    """
    operator = _operator(maps.bins, r, sigma, kernel_size)
    out = np.empty((zeta + 1, len(maps), r), np.float32)
    diffuse_bands(
        np.require(maps.pixels, requirements=["C", "W"]),
        maps.starts,
        maps.stops,
        operator.t,
        operator.t_panels,
        operator.gram,
        operator.column_sums,
        operator.gram_sums,
        SERIES_TOLERANCE,
        _aligned_zeros(3, max(r, maps.bins), PANEL),
        out,
    )
    return [out[w, :, : r - w] for w in range(zeta + 1)]


@dataclass(frozen=True)
class _Operator:
    t: Sparse
    t_panels: Array
    gram: Sparse
    column_sums: Array
    gram_sums: Array


@lru_cache(maxsize=32)
def _operator(bins: int, r: int, sigma: float, kernel_size: int) -> _Operator:
    t = resize_and_smooth(bins, r, sigma, kernel_size)
    gram = _trimmed(t.T @ t, _SMALLEST_GRAM)
    entries = t.tocoo()
    panels = _aligned_zeros(-(-r // PANEL), bins, PANEL)
    panels[entries.row // PANEL, entries.col, entries.row % PANEL] = entries.data
    return _Operator(_arrays(t), panels, _arrays(gram), t.sum(axis=0), abs(gram).sum(axis=1))


def _matrix(inputs: Array, weights: Array, columns: int) -> Any:
    rows = np.repeat(np.arange(len(inputs)), inputs.shape[1])
    return sparse.csr_array((weights.ravel(), (rows, inputs.ravel())), (len(inputs), columns))


def _trimmed(matrix: Any, smallest: float) -> Any:
    matrix = matrix.tocsr()
    matrix.data[np.abs(matrix.data) < smallest] = 0
    matrix.eliminate_zeros()
    matrix.sort_indices()
    return matrix


def _arrays(matrix: Any) -> Sparse:
    indptr, indices = matrix.indptr.astype(np.int32), matrix.indices.astype(np.int32)
    return indptr, indices, matrix.data.astype(np.float32)


def _aligned_zeros(*shape: int) -> Array:
    """float32 zeros that start on a cache line, so that no vector load straddles two."""
    space = np.zeros(int(np.prod(shape)) + 16, np.float32)
    start = -space.ctypes.data % 64 // 4
    return space[start : start + len(space) - 16].reshape(shape)
