"""The linear kernels between cells, one for each channel and fold.

Their diagonals are zero. A cell's product with itself holds its own noise, which would single out
shallow cells. They are formed among a sample of cells. If there are more, they are only multiplied.
"""

from collections.abc import Callable, Iterable
from itertools import pairwise
from typing import Any

import numpy as np

from scuddo._compute.compact_csr import CompactCsr, in_blocks
from scuddo._compute.parallel import thread_map
from scuddo._genome.folds import FOLDS
from scuddo._genome.maps import Array
from scuddo._system.limits import KERNEL_CELLS
from scuddo.embedding.linear import unit_rows
from scuddo.embedding.refined.channels import channel_filters
from scuddo.embedding.refined.scales import Scales
from scuddo.store.tracks import Tracks

_ENTRIES_AT_ONCE = 2**20

# A symmetric matrix (cells, cells), as its product with columns (cells, m).
Product = Callable[[Array], Array]


class BandFeatures:
    """One band of one fold: `matrix` (cells, bins * sides), seen through its channels' `filters`.

    A cell's row is scaled so that its centred coverage has this `length`. The constant and the
    direction of the average cell are then projected out of each channel, as how closely a cell
    matches them says how deep it is. These features are dense, so they are never held.
    """

    def __init__(self, matrix: CompactCsr, filters: list[Any], length: float) -> None:
        self._matrix, self._filters = matrix, filters
        squares, totals = _row_moments(matrix, filters)
        spread = squares[0] - totals**2 / filters[0].shape[1]
        varies = spread > 1e-5 * squares[0]
        scale = varies * length / np.sqrt(np.where(varies, spread, 1))
        self._scale = scale.astype(np.float32)[:, None]
        total = matrix.transposed_times(in_blocks(self._scale)[0])[:, 0]
        self._bases = [_constant_and(each.T @ total) for each in filters]
        pulled = np.hstack([each @ basis for each, basis in zip(filters, self._bases, strict=True)])
        along = matrix.times(in_blocks(pulled)[0])[:, : pulled.shape[1]].astype(float)
        squares -= np.square(along).reshape(len(matrix), -1, 2).sum(axis=2).T
        # The features' squared lengths (channels, cells): what the kernels leave off the diagonal.
        self.diagonals: Array = (squares.clip(0) * scale**2).astype(np.float32)

    def grams(self, cells: int) -> Array:
        """The kernels (channels, cells, cells) among the first cells."""
        rows, found = self._matrix.rows(0, cells).T.toarray(order="C"), []
        for channel in range(len(self._filters)):
            features = self._filtered(channel, rows) * self._scale[:cells].T
            found.append(features.T @ features)
            np.fill_diagonal(found[-1], 0)
        return np.array(found)

    def product(self, weights: Array, block: Array) -> Array:
        """The channels' weighted kernels, with their diagonals, times a block (cells, LANES)."""
        loadings = self._matrix.transposed_times(block * self._scale)
        back = sum(
            self._filters[channel] @ (self._filtered(channel, loadings) * weight)
            for channel, weight in enumerate(weights)
        )
        product: Array = self._matrix.times(np.asarray(back)) * self._scale
        return product

    def quadratic_forms(self, block: Array) -> Array:
        """u'Ku (channels, LANES), for each column u of a block (cells, LANES)."""
        loadings = self._matrix.transposed_times(block * self._scale)
        whole = [
            np.square(self._filtered(n, loadings)).sum(axis=0) for n in range(len(self._bases))
        ]
        forms: Array = whole - self.diagonals @ np.square(block)
        return forms

    def _filtered(self, channel: int, columns: Array) -> Array:
        """A channel's features (features, m) of tracks in `columns` (bins * sides, m)."""
        features: Array = self._filters[channel].T @ columns
        features -= self._bases[channel] @ (self._bases[channel].T @ features)
        return features


def _row_moments(matrix: CompactCsr, filters: list[Any]) -> tuple[Array, Array]:
    """The filtered rows' sums of squares (channels, cells), and the first channel's sums."""
    cuts = np.flatnonzero(np.diff(matrix.indptr[1:] // _ENTRIES_AT_ONCE)) + 1
    squares, totals = np.zeros((len(filters), len(matrix))), np.zeros(len(matrix))
    for start, stop in pairwise([0, *cuts, len(matrix)]):
        rows = matrix.rows(start, stop)
        totals[start:stop] = rows @ filters[0].sum(axis=1, dtype=float)
        for channel, each in enumerate(filters):
            filtered = rows @ each
            filtered.data = np.square(filtered.data, dtype=float)
            squares[channel, start:stop] = filtered @ np.ones(each.shape[1])
    return squares, totals


def _constant_and(direction: Array) -> Array:
    """An orthonormal basis (features, 2) of the constant and `direction`, or else zeros for it."""
    centred = direction - direction.mean(dtype=float)
    centred *= np.square(centred).sum() > 1e-10 * np.square(direction, dtype=float).sum()
    return unit_rows(np.array([np.ones(len(direction)), centred])).T.astype(np.float32)


class ChannelKernels:
    """The kernels of all channels and folds. A fold's is scaled by its share of the genome.

    `band` (channels,) has each channel's band, and `sample` (channels, folds, m, m) the kernels
    among the first m cells, which are `landmarks`. A `weights` argument is (channels,).
    """

    def __init__(
        self, tracks: Tracks, scales: Scales, cells: int, landmarks: int, threads: int
    ) -> None:
        self.cells, self._threads, formed = cells, threads, min(landmarks, KERNEL_CELLS)
        self.band = np.repeat(np.arange(len(scales.bands)), [band.sides for band in scales.bands])
        self.sample = np.zeros((len(self.band), FOLDS, formed, formed), np.float32)
        self._diagonals = np.zeros((len(self.band), FOLDS, cells), np.float32)
        self._is_formed = cells == formed

        def open_band(at: tuple[int, ...]) -> tuple[Array, int, BandFeatures] | None:
            band, fold = at
            if (matrix := tracks.matrix(band, fold)) is None:
                return None
            length, channels = np.sqrt(scales.fold_shares[fold]), np.flatnonzero(self.band == band)
            features = BandFeatures(matrix, channel_filters(scales, band, fold), length)
            self.sample[channels, fold] = features.grams(formed)
            self._diagonals[channels, fold] = features.diagonals
            return None if self._is_formed else (channels, fold, features)

        opened = thread_map(open_band, np.ndindex(len(scales.bands), FOLDS), threads)
        self._bands = [each for each in opened if each]

    def diagonal(self, weights: Array, folds: Iterable[int]) -> Array:
        """What is left off the diagonal of these folds' weighted sum: (cells, 1)."""
        total: Array = weights.astype(np.float32) @ self._diagonals[:, list(folds)].sum(axis=1)
        return total[:, None]

    def weighted_sum(self, weights: Array, folds: Iterable[int]) -> Product:
        """The weighted sum of these folds' kernels."""
        folds, weights = list(folds), weights.astype(np.float32)
        if self._is_formed:
            formed = sum(np.einsum("c,cij->ij", weights, self.sample[:, fold]) for fold in folds)
            return lambda columns: formed @ columns
        bands = [(each, weights[channels]) for channels, fold, each in self._bands if fold in folds]
        diagonal = self.diagonal(weights, folds)

        def times_block(block: Array) -> Array:
            total = -diagonal * block
            for each in thread_map(
                lambda band: band[0].product(band[1], block), bands, self._threads
            ):
                total += each
            return total

        return lambda columns: np.hstack([*map(times_block, in_blocks(columns))])[
            :, : columns.shape[1]
        ]

    def quadratic_forms(self, columns: Array, folds: Iterable[int]) -> Array:
        """u'Ku (channels, m) over these folds, for each u of `columns` (cells, m)."""
        folds, forms = list(folds), np.zeros((len(self.band), columns.shape[1]))
        if self._is_formed:
            for fold in folds:
                forms += (self.sample[:, fold] @ columns.astype(np.float32) * columns).sum(axis=1)
            return forms
        blocks, bands = in_blocks(columns), [band for band in self._bands if band[1] in folds]

        def of_band(band: tuple[Array, int, BandFeatures]) -> Array:
            return np.hstack([*map(band[2].quadratic_forms, blocks)])[:, : columns.shape[1]]

        for band, each in zip(bands, thread_map(of_band, bands, self._threads), strict=True):
            forms[band[0]] += each
        return forms


def projected(multiply: Product, basis: Array) -> Product:
    """The same kernel with an orthonormal `basis` (cells, few) projected out, such as the mean."""

    def product(columns: Array) -> Array:
        total: Array = multiply(columns - basis @ (basis.T @ columns))
        total -= basis @ (basis.T @ total)
        return total

    return product


def constant_basis(cells: int) -> Array:
    return np.full((cells, 1), cells**-0.5, np.float32)
