"""The refined method, from tracks to the embedding V. It is built for shallow, uneven cells.

`scales` chooses bands of distance, `tracks` counts each cell's contacts in them, and `channels`
filters those. Each channel gives a linear kernel. These are weighted and added up before any axis
is chosen, as a weak signal shows only in their sum.
"""

from dataclasses import asdict, dataclass
from functools import cached_property
from typing import Any

import numpy as np

from scuddo._compute.parallel import single_threaded
from scuddo._genome.folds import FOLDS
from scuddo._genome.maps import Array
from scuddo._settings import Settings
from scuddo.embedding.linear import leading_eigenpairs, pca, unit_rows
from scuddo.embedding.refined.axes import SIGNAL_AXES, leading_axes, regress_depth
from scuddo.embedding.refined.features import Features
from scuddo.embedding.refined.kernels import ChannelKernels, constant_basis, projected
from scuddo.embedding.refined.profile import profile_features, profile_metric
from scuddo.embedding.refined.scales import Band, Scales, choose_scales
from scuddo.embedding.refined.tracks import count_tracks
from scuddo.embedding.refined.weights import TINY, channel_weights, size_and_reliability
from scuddo.store.contacts import Contacts
from scuddo.store.tracks import Tracks

# Up to this many cells, a fold's features are exact. For any more, they are its leading axes.
_EXACT = 400
# Their number, which with the solver's two spare ones fills four blocks, and the solver's depth.
_FOLD_AXES, _FOLD_DEPTH = 126, 3


@dataclass(frozen=True)
class Fused:
    """V (cells, epsilon), its features, `scale_weights` of `metrics.json`, and each depth."""

    coordinates: Array
    features: Features
    scale_weights: list[dict[str, Any]]
    depth: Array


class RefinedModel:
    """The weighted kernels of the `tracks` and of the distance profile. `depth` is (cells,)."""

    def __init__(
        self, tracks: Tracks, scales: Scales, depth: Array, landmarks: int, threads: int = 1
    ) -> None:
        self._scales, self._depth, self._profile = scales, depth, tracks.profile()
        self._mean = constant_basis(len(depth))
        self._kernels = kernels = ChannelKernels(tracks, scales, len(depth), landmarks, threads)
        away = np.array([band.peak is not None for band in scales.bands])[kernels.band]
        with single_threaded():
            self.weights, self._guess = channel_weights(kernels, depth)
            self._metric = profile_metric(self._profile, kernels, self.weights, away)
            decay = profile_features(self._profile.sum(axis=1)) @ self._metric
        self._decay = decay.astype(np.float32)
        self._tracks = kernels.weighted_sum(self.weights, range(FOLDS))

    def embedding(self, settings: Settings) -> Array:
        """V (cells, epsilon): principal components of the tracks' axes and the profile's, as rows
        of unit length. In one kernel with the tracks, the profile would drown in their noise.
        """
        count = min(settings.dimensions, len(self._depth) - 1)
        with single_threaded():
            tracks = self._track_axes if count <= SIGNAL_AXES else self._axes(count)
            axes = pca(np.hstack([tracks, self._decay]), count)
            return unit_rows(axes if settings.keep_depth else regress_depth(axes, self._depth))

    def _axes(self, count: int) -> Array:
        kernel = projected(self._tracks, self._mean)
        return leading_axes(kernel, len(self._depth), count, self._guess)

    @cached_property
    def _track_axes(self) -> Array:
        return self._axes(SIGNAL_AXES)

    def features(self) -> Features:
        with single_threaded():
            arrays = {"decay": self._decay, "axes": self._track_axes}
            for fold in range(FOLDS):
                arrays[f"profile_{fold}"] = self._fold_profile(fold)
                arrays[f"tracks_{fold}"] = self._fold_factor(fold)
        return Features({name: each.astype(np.float32) for name, each in arrays.items()})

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
        """An entry for each band, and then one for the distance profile."""
        scales, sample, band_of = self._scales, self._kernels.sample, self._kernels.band
        unit, steps, cells = scales.layout.resolution, scales.steps, sample.shape[2]

        def entry(kind: str, band: Band, kernels: Array, turning: float) -> dict[str, Any]:
            size, reliable = size_and_reliability(kernels, scales.fold_shares, self._depth[:cells])
            found = {"weight": size + TINY, "reliability": reliable, "directionality": turning}
            return {"kind": kind} | asdict(band) | found

        entries = []
        with single_threaded():
            for number, band in enumerate(scales.bands):
                kernels = sample[band_of == number] * np.float32(
                    self.weights[band_of == number, None, None, None]
                )
                sizes = np.linalg.norm(kernels.sum(axis=1), axis=(1, 2))
                entries.append(
                    entry("band", band, kernels.sum(axis=0), sizes[1:].sum() / (sizes.sum() + TINY))
                )
            parts = [self._fold_profile(fold, cells) for fold in range(FOLDS)]
            whole = Band(steps[1] * unit, None, steps[-1] * unit, unit)
            entries.append(entry("profile", whole, np.array([each @ each.T for each in parts]), 0))
        total = sum(each["weight"] for each in entries)
        for each in entries:
            each["weight"] /= total
            each |= {
                key: round(float(each[key]), 4)
                for key in ("weight", "reliability", "directionality")
            }
        return entries


def embed_contacts(contacts: Contacts, settings: Settings) -> Fused:
    """The whole method on cells in memory, at their own bin size and any coarser one."""
    lengths, pixels, layout = contacts.lengths, contacts.pixels, contacts.layout
    scales = choose_scales(layout, settings)
    if scales.layout != layout:
        raise ValueError("the contacts are not at the settings' resolution")
    factor = settings.bin_size_from(layout.resolution) // layout.resolution
    apart = pixels["row"] // factor != pixels["col"] // factor
    cell = np.repeat(np.arange(len(lengths)), lengths.sum(axis=1))
    depth = np.bincount(cell, pixels["count"] * apart, len(lengths))
    tracks = count_tracks(lengths, pixels, scales, [*range(len(layout.bins))])
    model = RefinedModel(
        tracks, scales, depth, min(settings.landmarks or len(depth), len(depth)), settings.workers
    )
    return Fused(model.embedding(settings), model.features(), model.scale_weights(), depth)
