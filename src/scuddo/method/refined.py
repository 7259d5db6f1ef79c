"""The refined method, from maps to the embedding V. It is built for shallow, uneven cells.

Each bin is described by its contacts in bands of distance. Each band gives a linear kernel, and
the kernels are added up before any axis is chosen, as a weak signal shows only in their sum.
"""

import numpy as np

from scuddo._settings import Settings
from scuddo.method.interface import Embedded, Model
from scuddo.method.kernels.bands import band_sums
from scuddo.method.linear import leading_eigenpairs, signs, unit_rows
from scuddo.method.maps import Array, Maps
from scuddo.method.smoothing import gaussian_taps, smooth_rows

# Each band starts this much farther out than the last. The last starts within this share of the
# longest chromosome and runs to its end: beyond, a band of its own would be mostly noise.
_WIDENING = 1.5
_LAST_START = 0.22
# The eigenvalue after this many is taken as the level of noise.
_SIGNAL_AXES = 20
_KRYLOV_DEPTH = 10


def _all_starts(bins: tuple[int, ...]) -> list[int]:
    """0, 1, 2, 3, 5, 8, 12, 18, 27, 41 for a mammal at 1 Mb."""
    starts = [0, 1]
    while (start := int(starts[-1] * _WIDENING + 0.5)) <= max(_LAST_START * max(bins), 3):
        starts.append(start)
    return [start for start in starts if start < max(bins)]


def band_starts(bins: tuple[int, ...], settings: Settings) -> list[int]:
    """The bands that start within `diagonals`, or all of them."""
    zeta = settings.diagonals
    return [start for start in _all_starts(bins) if zeta is None or start <= zeta]


def _band_shares(bins: int, starts: list[int], settings: Settings) -> Array:
    """How a contact at each distance is split over the bands: (bins, bands).

    A Gaussian on the map blurs distance by sqrt(2) sigma. The main diagonal is set aside, as it
    would swamp its neighbours.
    """
    band = np.searchsorted(starts, np.arange(bins), "right") - 1
    shares = np.eye(len(starts), dtype=np.float32)[band]
    if bins > 1:
        taps = gaussian_taps(bins - 1, np.sqrt(2) * settings.sigma, settings.kernel_size)
        shares[1:] = smooth_rows(shares[1:], *taps)
    return shares


def impute(maps: Maps, bins: tuple[int, ...], settings: Settings) -> list[Array]:
    """For each band, each bin's smoothed contacts to either side: (cells, bins)."""
    used = len(band_starts(bins, settings))
    shares = _band_shares(maps.bins, _all_starts(bins), settings)
    inputs, weights = gaussian_taps(maps.bins, settings.sigma, settings.kernel_size)
    out = np.empty((used, len(maps), maps.bins), np.float32)
    pixels = np.require(maps.pixels, requirements=["C", "W"])
    band_sums(pixels, maps.starts, maps.stops, shares, inputs, weights.astype(np.float32), out)
    return list(out)


def imputed_map(maps: Maps, cell: int, bins: tuple[int, ...], settings: Settings) -> Array:
    """One cell's smoothed map: (bins, bins)."""
    taps = gaussian_taps(maps.bins, settings.sigma, settings.kernel_size)
    return smooth_rows(smooth_rows(maps.dense(cell), *taps).T, *taps)


def _directions(features: Array) -> Array:
    """Square roots, which even out Poisson noise, centred and scaled to unit length by cell."""
    roots: Array = np.sqrt(features)
    roots -= roots.mean(axis=1, keepdims=True)
    return unit_rows(roots)


def _without(rows: Array, shared: Array) -> Array:
    """Take the direction `shared` out of the rows, in place.

    How closely a cell matches the average cell says how deep it is, not what it is.
    """
    rows -= np.outer(rows @ shared, shared)
    return rows


def embed(features: Array, settings: Settings) -> Embedded:
    """One band's kernel, beside each cell's contacts in the band: (cells, cells + 1)."""
    rows = _directions(features)
    shared = unit_rows(rows.mean(axis=0, keepdims=True))[0]
    _without(rows, shared)
    coordinates = np.column_stack([rows @ rows.T, features.sum(axis=1)])
    return Embedded(coordinates, None, {"shared": shared, "rows": rows})


def _decay(parts: list[Array]) -> Array:
    """The square root of each band's share of a cell's contacts: (cells, bands)."""
    return unit_rows(np.sqrt(np.column_stack([part[:, -1] for part in parts])))


def fuse(parts: list[Array], depth: Array, settings: Settings) -> Embedded:
    """V (cells, epsilon): the leading axes of the summed kernels, as rows of unit length."""
    decay = _decay(parts)
    mean_decay = decay.mean(axis=0)
    decay -= mean_decay
    kernel = decay @ decay.T
    for part in parts:
        kernel += part[:, :-1]
    # A cell's product with itself holds its own noise, which would single out shallow cells.
    np.fill_diagonal(kernel, 0)
    axes = max(settings.dimensions, _SIGNAL_AXES)
    values, vectors = leading_eigenpairs(kernel, axes + 1, _KRYLOV_DEPTH)
    signal = np.sqrt(np.maximum(values - max(values[-1], 1e-6), 0))
    epsilon = min(settings.dimensions, len(kernel) - 1, len(values))
    values, vectors, signal = values[:epsilon], vectors[:, :epsilon], signal[:epsilon]
    vectors = vectors * signs(vectors)
    points = vectors * signal

    log_depth = np.log1p(depth)
    centred = log_depth - log_depth.mean()
    slope = np.zeros(epsilon) if settings.keep_depth else _depth_slope(points, centred)
    weights = vectors * signal / np.maximum(values, 1e-6)
    model = {
        "weights": weights.astype(np.float32),
        "decay_weights": decay.T @ weights,
        "mean_decay": mean_decay,
        "slope": slope,
        "mean_depth": np.array([log_depth.mean()]),
    }
    return Embedded(unit_rows(points - np.outer(centred, slope)), None, model)


def _depth_slope(points: Array, depth: Array) -> Array:
    """How far to move each axis (epsilon,) per unit of centred log depth (cells,).

    This is the regression slope times the square of R^2, the share of depth that the axes
    explain. Where depth has an axis of its own, R^2 is near 1 and that axis goes. Where types
    merely differ in depth, R^2 is low, and a full regression would blur them.
    """
    spread = float(depth @ depth)
    if spread < 1e-9:
        return np.zeros(points.shape[1])
    explained = np.square(unit_rows(points.T.copy()) @ depth).sum() / spread
    slope: Array = depth @ points / spread * explained**2
    return slope


def place(features: Array, band: Model, fused: Model) -> Array:
    """One band's part of other cells' axes, beside their contacts in it: (cells, epsilon + 1)."""
    rows = _without(_directions(features), band["shared"])
    return np.column_stack([rows @ (band["rows"].T @ fused["weights"]), features.sum(axis=1)])


def fuse_placed(parts: list[Array], depth: Array, fused: Model) -> Array:
    """V (cells, epsilon) of other cells."""
    points = (_decay(parts) - fused["mean_decay"]) @ fused["decay_weights"]
    points += np.sum(parts, axis=0)[:, :-1]
    return unit_rows(points - np.outer(np.log1p(depth) - fused["mean_depth"], fused["slope"]))
