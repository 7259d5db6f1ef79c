"""The linear kernels between cells, one for each channel and fold.

Their diagonals are set to zero, because a cell's product with itself contains its own noise, which
would make shallow cells stand out. The kernels are formed as matrices only for a sample of the
cells. With more cells than that, they are applied as products with the sparse tracks.
"""

from collections.abc import Callable, Iterable
from typing import Any, NamedTuple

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

# A symmetric matrix (cells, cells), as its product with columns (cells, m).
Product = Callable[[Array], Array]


class BandFeatures:
    """The features of one band in one fold: `matrix` (cells, bins * sides) times the `filters`.

    Each cell's row is scaled so that its centred coverage has the given `length`. The constant and
    the direction of the average cell are then projected out of each channel, because a cell's
    similarity to them measures its depth. The features are dense, so they are never stored.
    """

    def __init__(self, matrix: CompactCsr, filters: list[Any], length: float) -> None:
        self._matrix, self._filters = matrix, filters
        squares, totals = np.stack([*map(matrix.filtered_moments, filters)], axis=1)
        spread = squares[0] - totals[0] ** 2 / filters[0].shape[1]
        varies = spread > 1e-5 * squares[0]
        scale = varies * length / np.sqrt(np.where(varies, spread, 1))
        self._scale = scale.astype(np.float32)[:, None]
        total = matrix.transposed_times(in_blocks(self._scale)[0])[:, 0]
        self._bases = [_basis_with_constant(smoothing.T @ total) for smoothing in filters]
        unfiltered_bases = np.hstack(
            [smoothing @ basis for smoothing, basis in zip(filters, self._bases, strict=True)]
        )
        along = matrix.times(in_blocks(unfiltered_bases)[0])[:, : unfiltered_bases.shape[1]].astype(
            float
        )
        squares -= np.square(along).reshape(len(matrix), -1, 2).sum(axis=2).T
        # The features' squared lengths (channels, cells): what the kernels leave off the diagonal.
        self.diagonals: Array = (squares.clip(0) * scale**2).astype(np.float32)

    def grams(self, cells: int) -> Array:
        """The kernels (channels, cells, cells) among the first cells."""
        rows, kernels = self._matrix.rows(0, cells).T.toarray(order="C"), []
        for channel in range(len(self._filters)):
            features = self._filtered(channel, rows) * self._scale[:cells].T
            kernels.append(features.T @ features)
            np.fill_diagonal(kernels[-1], 0)
        return np.array(kernels)

    def product(self, weights: Array, block: Array) -> Array:
        """The channels' weighted kernels, with their diagonals, times a block (cells, LANES)."""
        loadings = self._matrix.transposed_times(block * self._scale)
        weighted = sum(
            self._filters[channel] @ (self._filtered(channel, loadings) * weight)
            for channel, weight in enumerate(weights)
        )
        product: Array = self._matrix.times(np.asarray(weighted)) * self._scale
        return product

    def quadratic_forms(self, block: Array) -> Array:
        """The values of u'Ku (channels, LANES), for each column u of a block (cells, LANES)."""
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


def _basis_with_constant(direction: Array) -> Array:
    """An orthonormal basis (features, 2) of the constant and `direction`, or zeros if flat."""
    centred = direction - direction.mean(dtype=float)
    centred *= np.square(centred).sum() > 1e-10 * np.square(direction, dtype=float).sum()
    return unit_rows(np.array([np.ones(len(direction)), centred])).T.astype(np.float32)


class _BandInFold(NamedTuple):
    channels: Array
    fold: int
    features: BandFeatures


class ChannelKernels:
    """The kernels of all channels and folds, each scaled by its fold's share of the genome.

    The `weights` that the methods take are (channels,).

    Attributes
    ----------
    band
        (channels,): the band to which each channel belongs.
    sample
        (channels, folds, m, m): the kernels among the first m cells, which are landmarks.
    """

    def __init__(
        self, tracks: Tracks, scales: Scales, cells: int, landmarks: int, threads: int
    ) -> None:
        self.cells, self._threads, formed = cells, threads, min(landmarks, KERNEL_CELLS)
        self.band = np.repeat(np.arange(len(scales.bands)), [band.sides for band in scales.bands])
        self.sample = np.zeros((len(self.band), FOLDS, formed, formed), np.float32)
        self._diagonals = np.zeros((len(self.band), FOLDS, cells), np.float32)
        self._is_formed = cells == formed

        def open_band(index: tuple[int, ...]) -> _BandInFold | None:
            band, fold = index
            if (matrix := tracks.matrix(band, fold)) is None:
                return None
            length, channels = np.sqrt(scales.fold_shares[fold]), np.flatnonzero(self.band == band)
            features = BandFeatures(matrix, channel_filters(scales, band, fold), length)
            self.sample[channels, fold] = features.grams(formed)
            self._diagonals[channels, fold] = features.diagonals
            return None if self._is_formed else _BandInFold(channels, fold, features)

        opened = thread_map(open_band, np.ndindex(len(scales.bands), FOLDS), threads)
        self._bands = [band for band in opened if band]

    def diagonal(self, weights: Array, folds: Iterable[int]) -> Array:
        """The diagonal (cells, 1) that was removed from the weighted sum of these folds."""
        total: Array = weights.astype(np.float32) @ self._diagonals[:, list(folds)].sum(axis=1)
        return total[:, None]

    def weighted_sum(self, weights: Array, folds: Iterable[int]) -> Product:
        """The weighted sum of these folds' kernels, as a function that multiplies by it."""
        folds, weights = list(folds), weights.astype(np.float32)
        if self._is_formed:
            formed = sum(np.einsum("c,cij->ij", weights, self.sample[:, fold]) for fold in folds)
            return lambda columns: formed @ columns
        bands = [band for band in self._bands if band.fold in folds]
        diagonal = self.diagonal(weights, folds)

        def times_block(block: Array) -> Array:
            total = -diagonal * block
            for product in thread_map(
                lambda band: band.features.product(weights[band.channels], block),
                bands,
                self._threads,
            ):
                total += product
            return total

        return lambda columns: np.hstack([*map(times_block, in_blocks(columns))])[
            :, : columns.shape[1]
        ]

    def quadratic_forms(self, columns: Array, folds: Iterable[int]) -> Array:
        """The values of u'Ku (channels, m) over these folds, for each u of `columns` (cells, m)."""
        folds, forms = list(folds), np.zeros((len(self.band), columns.shape[1]))
        if self._is_formed:
            for fold in folds:
                forms += (self.sample[:, fold] @ columns.astype(np.float32) * columns).sum(axis=1)
            return forms
        blocks, bands = in_blocks(columns), [band for band in self._bands if band.fold in folds]

        def of_band(band: _BandInFold) -> Array:
            return np.hstack([*map(band.features.quadratic_forms, blocks)])[:, : columns.shape[1]]

        for band, band_forms in zip(bands, thread_map(of_band, bands, self._threads), strict=True):
            forms[band.channels] += band_forms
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
