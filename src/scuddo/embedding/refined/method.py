"""The refined method, from maps to the embedding V. It is built for shallow, uneven cells.

Each bin is described by its contacts in bands of distance. Each band gives a linear kernel, and
the kernels are added up before any axis is chosen, as a weak signal shows only in their sum.
"""

from collections.abc import Sequence

import numpy as np

from scuddo._maps import Array, Maps
from scuddo._parallel import thread_map
from scuddo._settings import Settings
from scuddo.embedding.interface import Embedded, Model
from scuddo.embedding.linear import leading_eigenpairs, signs, unit_rows
from scuddo.embedding.refined.bands import band_sums
from scuddo.embedding.smoothing import gaussian_taps, smooth_rows

# Each band starts this much farther out than the last. The last starts within this share of the
# longest chromosome and runs to its end: beyond, a band of its own would be mostly noise.
_WIDENING = 1.5
_LAST_START = 0.22
# The eigenvalue after this many is taken as the level of noise.
_SIGNAL_AXES = 20
_KRYLOV_DEPTH = 8
_TILE_VALUES = 400_000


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


def embed(features: Array, settings: Settings, *, others: bool = False) -> Embedded:
    """Find the band's direction that all cells share, and `place` the landmarks against it."""
    model = {"shared": unit_rows(_directions(features).mean(axis=0, keepdims=True))[0]}
    return Embedded(place(features, model), None, model)


def place(features: Array, model: Model) -> Array:
    """A record per cell: its `contacts` in the band, and its `row`, without the shared direction.

    How closely a cell matches the average cell says how deep it is, not what it is. A row is
    stored as bytes times `scale`, which adds far less noise than the counts have.
    """
    rows = _directions(features)
    rows -= np.outer(rows @ model["shared"], model["shared"])
    scale = np.abs(rows).max(axis=1) / 127
    rows /= np.maximum(scale, 1e-12)[:, None]
    fields = [("row", np.int8, rows.shape[1:]), ("scale", np.float32), ("contacts", np.float32)]
    records = np.empty(len(rows), fields)
    records["row"], records["scale"], records["contacts"] = np.rint(rows), scale, features.sum(1)
    return records


def _band_product(records: Array, columns: Array) -> Array:
    """One band's kernel, with zeros on its diagonal, times `columns` (cells, m).

    A cell's product with itself holds its own noise, which would single out shallow cells.
    """
    rows, scale = records["row"], records["scale"][:, None]
    step = max(_TILE_VALUES // rows.shape[1], 64)
    tiles = [slice(start, start + step) for start in range(0, len(rows), step)]
    scaled = columns * scale
    loadings = np.zeros((rows.shape[1], columns.shape[1]), np.float32)
    for tile in tiles:
        loadings += rows[tile].astype(np.float32).T @ scaled[tile]
    product: Array = np.empty_like(scaled)
    for tile in tiles:
        own = rows[tile].astype(np.float32)
        product[tile] = own @ loadings - np.vecdot(own, own)[:, None] * scaled[tile]
    product *= scale
    return product


def fuse(parts: Sequence[Array], depth: Array, landmarks: int, settings: Settings) -> Embedded:
    """V (cells, epsilon): the leading axes of the summed kernels, as rows of unit length.

    No kernel is formed. Each product streams the bands, so the time is linear in the cells.
    """
    # One more kernel, of each band's share of the contacts, keeps the decay with distance.
    decay = unit_rows(np.sqrt(np.column_stack([part["contacts"].copy() for part in parts])))
    decay -= decay.mean(axis=0)

    def multiply(columns: Array) -> Array:
        centred = columns - columns.mean(axis=0)
        total: Array = decay @ (decay.T @ centred) - np.vecdot(decay, decay)[:, None] * centred
        bands = range(len(parts))
        for each in thread_map(lambda b: _band_product(parts[b], centred), bands, settings.workers):
            total += each
        total -= total.mean(axis=0)
        return total

    count = max(settings.dimensions, _SIGNAL_AXES) + 1
    values, vectors = leading_eigenpairs(multiply, len(depth), count, _KRYLOV_DEPTH)
    signal = np.sqrt(np.maximum(values - max(values[-1], 1e-6), 0))
    points = (vectors * signs(vectors) * signal)[:, : min(settings.dimensions, len(depth) - 1)]
    if not settings.keep_depth:
        centred = np.log1p(depth) - np.log1p(depth).mean()
        points -= np.outer(centred, _depth_slope(points, centred))
    return Embedded(unit_rows(points), None, {})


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
