"""The refined method, from tracks to the embedding V. It is built for shallow, uneven cells.

`scales.py` chooses bands of distance, `tracks.py` counts each cell's contacts in them, and
`channels.py` filters the tracks. Each channel gives a linear kernel. The kernels are weighted and
added before any axis is chosen, because a weak signal shows only in their sum.
"""

from dataclasses import asdict, dataclass
from functools import cached_property
from typing import Any

import numpy as np

from scuddo._compute.parallel import single_threaded
from scuddo._genome.folds import FOLDS, choose_cuts
from scuddo._genome.maps import Array
from scuddo._settings import Settings
from scuddo.embedding.linear import leading_eigenpairs
from scuddo.embedding.refined.axes import SIGNAL_AXES, leading_axes
from scuddo.embedding.refined.features import Features, combine_axes
from scuddo.embedding.refined.kernels import ChannelKernels, constant_basis, projected
from scuddo.embedding.refined.profile import cycle_shares, profile_features, profile_metric
from scuddo.embedding.refined.scales import Band, Scales, choose_scales
from scuddo.embedding.refined.tracks import count_tracks
from scuddo.embedding.refined.weights import TINY, channel_weights, size_and_reliability
from scuddo.store.contacts import Contacts
from scuddo.store.tracks import Tracks

# Up to this many cells, a fold's features are exact. With more, they are its leading axes.
_EXACT = 400
# The number of those axes, which fills four SIMD blocks with two spare ones, and the Krylov depth.
_FOLD_AXES, _FOLD_DEPTH = 126, 3


@dataclass(frozen=True)
class Fused:
    """The embedding V, the cells' features, the `scale_weights` of `metrics.json`, and depths."""

    coordinates: Array
    features: Features
    scale_weights: list[dict[str, Any]]
    depth: Array


class RefinedModel:
    """The weighted kernels of the cells' tracks and distance profiles.

    Parameters
    ----------
    tracks
        All cells' tracks and distance profiles.
    scales
        The bands and folds in which the tracks were counted.
    depth
        (cells,): each cell's number of contacts off the diagonal.
    landmarks
        The noise of each kernel is estimated from at most this many of the first cells.
    threads
        The number of threads, which does not change the result.
    """

    def __init__(
        self, tracks: Tracks, scales: Scales, depth: Array, landmarks: int, threads: int = 1
    ) -> None:
        self._scales, self._depth, self._profile = scales, depth, tracks.profile()
        self._mean = constant_basis(len(depth))
        self._kernels = kernels = ChannelKernels(tracks, scales, len(depth), landmarks, threads)
        off_diagonal = np.array([band.peak is not None for band in scales.bands])[kernels.band]
        with single_threaded():
            self.weights, self._guess = channel_weights(kernels, depth)
            self._metric = profile_metric(self._profile, kernels, self.weights, off_diagonal)
            decay = profile_features(self._profile.sum(axis=1)) @ self._metric
        self._decay = decay.astype(np.float32)
        self._tracks = kernels.weighted_sum(self.weights, range(FOLDS))

    def embedding(self, settings: Settings) -> Array:
        """The embedding V (cells, dimensions), whose rows have unit length."""
        count = min(settings.dimensions, len(self._depth) - 1)
        with single_threaded():
            tracks = self._track_axes if count <= SIGNAL_AXES else self._axes(count)
            return combine_axes(
                tracks, self._decay, self._depth, count, keep_depth=settings.keep_depth
            )

    def _axes(self, count: int) -> Array:
        kernel = projected(self._tracks, self._mean)
        return leading_axes(kernel, len(self._depth), count, self._guess)

    @cached_property
    def _track_axes(self) -> Array:
        return self._axes(SIGNAL_AXES)

    def features(self) -> Features:
        """The cells' features, from which groups are found and tested."""
        with single_threaded():
            return Features(
                tracks=[self._fold_factor(fold).astype(np.float32) for fold in range(FOLDS)],
                profiles=[self._fold_profile(fold).astype(np.float32) for fold in range(FOLDS)],
                axes=self._track_axes.astype(np.float32),
                decay=self._decay,
                cycle_shares=cycle_shares(self._profile.sum(axis=1), self._scales),
            )

    def _fold_profile(self, fold: int, cells: int | None = None) -> Array:
        features = profile_features(self._profile[:cells, fold]) @ self._metric
        scaled: Array = features * np.sqrt(self._scales.fold_shares[fold])
        return scaled

    def _fold_factor(self, fold: int) -> Array:
        """Features (cells, few) whose dot products are this fold's kernel of tracks."""
        cells, kernel = len(self._depth), self._kernels.weighted_sum(self.weights, [fold])
        if cells <= _EXACT:
            diagonal = self._kernels.diagonal(self.weights, [fold])
            whole = projected(lambda columns: kernel(columns) + diagonal * columns, self._mean)
            values, vectors = leading_eigenpairs(whole, cells, cells, 1)
        else:
            centred = projected(kernel, self._mean)
            values, vectors = leading_eigenpairs(centred, cells, _FOLD_AXES, _FOLD_DEPTH)
        factor: Array = vectors * np.sqrt(values.clip(0))
        return factor

    def scale_weights(self) -> list[dict[str, Any]]:
        """The `scale_weights` of `metrics.json`: an entry for each band, then the profile's."""
        scales, sample, band_of = self._scales, self._kernels.sample, self._kernels.band
        unit, steps, cells = scales.layout.resolution, scales.steps, sample.shape[2]

        def describe(
            kind: str, band: Band, kernels: Array, directionality: float
        ) -> dict[str, Any]:
            size, reliability = size_and_reliability(
                kernels, scales.fold_shares, self._depth[:cells]
            )
            measures = {
                "weight": size + TINY,
                "reliability": reliability,
                "directionality": directionality,
            }
            return {"kind": kind} | asdict(band) | measures

        entries = []
        with single_threaded():
            for number, band in enumerate(scales.bands):
                kernels = sample[band_of == number] * np.float32(
                    self.weights[band_of == number, None, None, None]
                )
                sizes = np.linalg.norm(kernels.sum(axis=1), axis=(1, 2))
                entries.append(
                    describe(
                        "band", band, kernels.sum(axis=0), sizes[1:].sum() / (sizes.sum() + TINY)
                    )
                )
            parts = [self._fold_profile(fold, cells) for fold in range(FOLDS)]
            whole = Band(steps[1] * unit, None, steps[-1] * unit, unit)
            entries.append(
                describe("profile", whole, np.array([part @ part.T for part in parts]), 0)
            )
        total = sum(entry["weight"] for entry in entries)
        for entry in entries:
            entry["weight"] /= total
            entry |= {
                key: round(float(entry[key]), 4)
                for key in ("weight", "reliability", "directionality")
            }
        return entries


def _fold_cuts(contacts: Contacts, factor: int) -> list[int] | None:
    """The cuts that QC would choose, whose bins are `factor` times those of the contacts."""
    layout = contacts.layout.at(contacts.layout.resolution * factor)
    lengths, pixels = contacts.lengths, contacts.pixels
    first_bins = np.tile(np.cumsum((0, *layout.bins[:-1])), len(lengths))
    bins = np.repeat(first_bins, lengths.ravel()) + pixels["row"] // factor
    return choose_cuts(layout, np.bincount(bins, pixels["count"], sum(layout.bins)))


def embed_contacts(contacts: Contacts, settings: Settings) -> Fused:
    """The embedding and the features of cells in memory, by the whole refined method.

    Parameters
    ----------
    contacts
        The cells' contacts. Bands use their bin size, or multiples of it.
    settings
        The settings of the run, whose resolution must match that of `contacts`.
    """
    lengths, pixels, layout = contacts.lengths, contacts.pixels, contacts.layout
    factor = settings.bin_size_from(layout.resolution) // layout.resolution
    scales = choose_scales(layout, settings, _fold_cuts(contacts, factor))
    if scales.layout != layout:
        raise ValueError("the contacts are not at the settings' resolution")
    off_diagonal = pixels["row"] // factor != pixels["col"] // factor
    cell = np.repeat(np.arange(len(lengths)), lengths.sum(axis=1))
    depth = np.bincount(cell, pixels["count"] * off_diagonal, len(lengths))
    tracks = count_tracks(lengths, pixels, scales, [*range(len(layout.bins))])
    model = RefinedModel(
        tracks, scales, depth, min(settings.landmarks or len(depth), len(depth)), settings.workers
    )
    return Fused(model.embedding(settings), model.features(), model.scale_weights(), depth)
