"""The published method, from maps to the embedding V. Equation numbers are the paper's."""

import numpy as np

from scuddo._settings import Settings
from scuddo.method.diffusion import diffuse
from scuddo.method.interface import Embedded, Model
from scuddo.method.kernels.ranks import manhattan
from scuddo.method.linear import principal_axes, unit_rows
from scuddo.method.maps import Array, Maps
from scuddo.method.mds import Solution, nonmetric_mds, place_points


def map_size(bins: tuple[int, ...], settings: Settings) -> int:
    """r: the mean bin count of the chromosomes, rounded."""
    return settings.map_size or int(np.mean(bins) + 0.5)


def band_starts(bins: tuple[int, ...], settings: Settings) -> list[int]:
    """Diagonals 0 to zeta, as far as an r x r map has them."""
    return list(range(map_size(bins, settings)))[: (settings.diagonals or 0) + 1]


def impute(maps: Maps, bins: tuple[int, ...], settings: Settings) -> list[Array]:
    """Equations 1 to 3: diagonal w of each cell's B - I, as (cells, r - w)."""
    zeta = band_starts(bins, settings)[-1]
    return diffuse(maps, map_size(bins, settings), zeta, settings.sigma, settings.kernel_size)


def imputed_map(maps: Maps, cell: int, bins: tuple[int, ...], settings: Settings) -> Array:
    """I - B for one cell: (r, r)."""
    r = map_size(bins, settings)
    whole = np.zeros((r, r), np.float32)
    diagonals = diffuse(maps[cell : cell + 1], r, r - 1, settings.sigma, settings.kernel_size)
    for w, diagonal in enumerate(diagonals):
        along = np.arange(r - w)
        whole[along, along + w] = whole[along + w, along] = -diagonal[0]
    return whole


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
    """e' and f, with rows of unit length."""
    standardised = standardise(e)
    return standardised, unit_rows(signed_differences(e, standardised))


def cosine_distances(rows: Array, others: Array) -> Array:
    """Equations 7 and 8, for unit rows: (rows, others). A row of zeros is at 1 from all."""
    distances: Array = rows @ others.T
    np.subtract(1, distances, out=distances)
    return distances


def kernel(e: Array, f: Array, other_e: Array, other_f: Array) -> Array:
    """Equation 9: K = exp((D' + D) D' D), element by element."""
    d_prime, d = cosine_distances(e, other_e), cosine_distances(f, other_f)
    k: Array = d_prime + d
    k *= d_prime
    k *= d
    np.exp(k, out=k)
    return k


def embed(features: Array, settings: Settings) -> Embedded:
    """U (cells, q) of one diagonal: nonmetric MDS of K to p dimensions, then PCA."""
    e, f = features_of(features)
    k = kernel(e, f, e, f)
    np.fill_diagonal(k, 0)
    p = min(settings.mds_dimensions, len(k) - 1)
    solution = nonmetric_mds(k, p, settings.mds_iterations)
    return _rotated(solution, settings.pca_dimensions, {"e": e, "f": f})


def softmax(r: Array, top: Array, total: Array) -> Array:
    """R' (cells, columns), given each column's maximum and its sum of exp(R - maximum)."""
    shares = np.exp(np.minimum(r - top, 0, dtype=np.float64)) / total
    return np.where(shares > 1e-20, shares, 0).astype(np.float32)


def l1_distances(rows: Array, others: Array) -> Array:
    """Equation 10: S (rows, others)."""
    out = np.empty((len(rows), len(others)), np.float32)
    manhattan(np.ascontiguousarray(rows), np.ascontiguousarray(others.T), out)
    return out


def fuse(parts: list[Array], depth: Array, settings: Settings) -> Embedded:
    """V (cells, epsilon): softmax of the joined U over cells, L1 distances, and nonmetric MDS."""
    r = np.hstack(parts)
    top = r.max(axis=0)
    total = np.exp(r - top, dtype=np.float64).sum(axis=0)
    shares = softmax(r, top, total)
    epsilon = min(settings.dimensions, len(r) - 1)
    solution = nonmetric_mds(l1_distances(shares, shares), epsilon, settings.mds_iterations)
    return _rotated(solution, epsilon, {"top": top, "total": total, "shares": shares})


def place(features: Array, band: Model, fused: Model) -> Array:
    """U (cells, q) of other cells, from their K to the landmarks."""
    return _placed(kernel(*features_of(features), band["e"], band["f"]), band)


def fuse_placed(parts: list[Array], depth: Array, fused: Model) -> Array:
    """V (cells, epsilon) of other cells, from their S to the landmarks."""
    shares = softmax(np.hstack(parts), fused["top"], fused["total"])
    return _placed(l1_distances(shares, fused["shares"]), fused)


def _rotated(solution: Solution, count: int, model: Model) -> Embedded:
    """The first principal components of an MDS solution."""
    axes = principal_axes(solution.points, count).astype(np.float32)
    model = model | {"points": solution.points, "curve": solution.curve, "axes": axes}
    return Embedded(solution.points @ axes, solution.stress, model)


def _placed(dissimilarities: Array, model: Model) -> Array:
    points: Array = place_points(dissimilarities, model["points"], model["curve"]) @ model["axes"]
    return points
