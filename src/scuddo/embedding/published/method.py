"""The published method, from maps to the embedding V. Equation numbers are the paper's."""

from collections.abc import Sequence

import numpy as np

from scuddo._compute.parallel import thread_map
from scuddo._genome.maps import Array, Maps
from scuddo._settings import DEFAULT_LANDMARKS, Settings
from scuddo.embedding.interface import Embedded, Model
from scuddo.embedding.linear import pca, unit_rows
from scuddo.embedding.published.diffusion import diffuse
from scuddo.embedding.published.mds import nonmetric_mds, place_points
from scuddo.embedding.published.ranks import manhattan

_ROWS_AT_ONCE = 256


def map_size(bins: tuple[int, ...], settings: Settings) -> int:
    """r: the mean bin count of the chromosomes, rounded."""
    return settings.map_size or int(np.mean(bins) + 0.5)


def band_starts(bins: tuple[int, ...], settings: Settings) -> list[int]:
    """Diagonals 0 to zeta, as far as an r x r map has them."""
    return list(range(map_size(bins, settings)))[: (settings.diagonals or 0) + 1]


def impute(maps: Maps, bins: tuple[int, ...], settings: Settings) -> list[Array]:
    """Equations 1 to 3, for one chromosome: d^w of each cell's B - I, (cells, r - w) for each w."""
    zeta = band_starts(bins, settings)[-1]
    return diffuse(maps, map_size(bins, settings), zeta, settings.sigma, settings.kernel_size)


def standardise(e: Array) -> Array:
    """Equation 5, scaled to unit length: e' (cells, features). A constant row gives zeros."""
    low, high = e.min(axis=1, keepdims=True), e.max(axis=1, keepdims=True)
    centred = e - np.where(high > low, e.mean(axis=1, keepdims=True), low)
    centred /= np.where(high > low, high - low, 1)
    return unit_rows(centred)


def signed_differences(e: Array, standardised: Array) -> Array:
    """Equation 6: f (cells, features). It is taken from e, as centring rounds small steps away."""
    f = np.empty_like(e)
    f[:, :-1] = (e[:, :-1] > e[:, 1:]).view(np.int8) - (e[:, :-1] < e[:, 1:]).view(np.int8)
    f[:, -1] = np.sign(standardised[:, -1])
    return f


def features_of(e: Array) -> tuple[Array, Array]:
    """e' and f (cells, features), with rows of unit length, from equation 4's e."""
    standardised = standardise(e)
    return standardised, unit_rows(signed_differences(e, standardised))


def cosine_distances(rows: Array, others: Array) -> Array:
    """Equations 7 and 8, for unit rows: D (rows, others). A row of zeros is at 1 from all."""
    distances: Array = rows @ others.T
    np.subtract(1, distances, out=distances)
    return distances


def kernel(e: Array, f: Array, other_e: Array, other_f: Array) -> Array:
    """Equation 9: K (cells, others) = exp((D' + D) D' D), element by element."""
    d, d_prime = cosine_distances(f, other_f), cosine_distances(e, other_e)
    k: Array = d_prime + d
    k *= d_prime
    k *= d
    np.exp(k, out=k)
    return k


def embed(features: Array, settings: Settings, *, others: bool = False) -> Embedded:
    """One diagonal's nonmetric MDS of K: (cells, p), from its e (cells, features).

    If `others` will be placed, the landmarks are placed too, each as a stranger to itself. Their
    own solution fits their noise, which would set them apart from all other cells.
    """
    e, f = features_of(features)
    k = kernel(e, f, e, f)
    np.fill_diagonal(k, 0)
    solution = nonmetric_mds(k, min(settings.mds_dimensions, len(k) - 1), settings.mds_iterations)
    points = solution.points
    if others:
        np.fill_diagonal(k, k.sum(axis=1) / (len(k) - 1))
        points = place_points(k, solution.points, solution.curve)
    model = {"e": e, "f": f, "points": solution.points, "curve": solution.curve}
    return Embedded(points, solution.stress, model)


def concatenate(parts: Sequence[Array], q: int) -> Array:
    """R (cells, q diagonals): each diagonal's MDS (cells, p) reduced by PCA to U (cells, q)."""
    return np.hstack([pca(part, q) for part in parts])


def softmax(r: Array) -> Array:
    """R' (cells, columns): each column's softmax over the cells, safe from overflow."""
    shares = np.exp(r - r.max(axis=0), dtype=np.float64)
    shares /= shares.sum(axis=0)
    return np.where(shares > 1e-20, shares, 0).astype(np.float32)


def l1_distances(rows: Array, others: Array) -> Array:
    """Equation 10: S (rows, others), between rows of R'."""
    out = np.empty((len(rows), len(others)), np.float32)
    manhattan(np.ascontiguousarray(rows), np.ascontiguousarray(others.T), out)
    return out


def fuse(parts: Sequence[Array], depth: Array, landmarks: int, settings: Settings) -> Embedded:
    """V (cells, epsilon): the nonmetric MDS of S, from each diagonal's MDS (cells, p)."""
    shares = softmax(concatenate(parts, settings.pca_dimensions))
    # This MDS runs once rather than for each diagonal, so it can afford more landmarks.
    fixed = shares[: max(landmarks, DEFAULT_LANDMARKS)]
    epsilon = min(settings.dimensions, len(fixed) - 1)
    solution = nonmetric_mds(l1_distances(fixed, fixed), epsilon, settings.mds_iterations)

    def place_rows(start: int) -> Array:
        s = l1_distances(shares[start : start + _ROWS_AT_ONCE], fixed)
        return place_points(s, solution.points, solution.curve)

    rest = thread_map(place_rows, range(len(fixed), len(shares), _ROWS_AT_ONCE), settings.workers)
    return Embedded(pca(np.vstack([solution.points, *rest]), epsilon), solution.stress, {})


def place(features: Array, model: Model) -> Array:
    """Other cells in that MDS, from their K to the landmarks: (cells, p)."""
    k = kernel(*features_of(features), model["e"], model["f"])
    return place_points(k, model["points"], model["curve"])


def imputed_map(maps: Maps, cell: int, bins: tuple[int, ...], settings: Settings) -> Array:
    """I - B for one cell: (r, r)."""
    r = map_size(bins, settings)
    whole = np.zeros((r, r), np.float32)
    diagonals = diffuse(maps[cell : cell + 1], r, r - 1, settings.sigma, settings.kernel_size)
    for w, diagonal in enumerate(diagonals):
        along = np.arange(r - w)
        whole[along, along + w] = whole[along + w, along] = -diagonal[0]
    return whole
