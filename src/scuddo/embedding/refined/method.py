"""The refined method, from tracks to the embedding V. It is built for shallow, uneven cells.

`scales` chooses bands of distance, and `tracks` describes each cell in them. Each track gives a
linear kernel. These are weighted and added up before any axis is chosen, as a weak signal shows
only in their sum.
"""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import asdict, dataclass
from functools import cached_property, partial
from typing import TYPE_CHECKING, Any

import numpy as np

from scuddo._compute.parallel import single_threaded, thread_map
from scuddo._compute.simd import LANES
from scuddo._folds import FOLDS
from scuddo._limits import HELD_TRACK_BYTES
from scuddo._maps import Array
from scuddo._settings import Settings
from scuddo.embedding.linear import leading_eigenpairs, signs, unit_rows
from scuddo.embedding.refined.features import Arrays, Features
from scuddo.embedding.refined.kernels import Track, centred, factor_product
from scuddo.embedding.refined.products import ByteMatrix, in_lanes
from scuddo.embedding.refined.scales import Band, Scales, choose_scales
from scuddo.embedding.refined.tracks import PROFILE, describe, track_name
from scuddo.embedding.refined.weights import Weights, decay_of, weigh

if TYPE_CHECKING:
    from scuddo.store.contacts import Contacts

# The eigenvalue after this many is taken as the level of noise.
_SIGNAL_AXES = 20
_KRYLOV_DEPTH, _GUESSED_DEPTH = 7, 4
# The weights are judged on this many cells.
_SAMPLE = 500
# Up to this many cells, forming the kernels is faster than streaming the tracks. For twice as many
# it is still cheap, if there are few bins.
_FORMED, _FEW_BINS = 1500, 12_000
# Up to this many cells, a fold's features are exact. Then they are its leading axes.
_EXACT = 400
# Their number and the solver's depth, for formed kernels and for streamed ones.
_FOLD_AXES, _STREAMED_AXES = (100, 4), (62, 3)

Product = Callable[[Array], Array]


@dataclass(frozen=True)
class Fused:
    """V (cells, epsilon), its features, `scale_weights` of `metrics.json`, and each depth."""

    coordinates: Array
    features: Features
    scale_weights: list[dict[str, Any]]
    depth: Array


class Kernel:
    """The weighted sum of all kernels. The first `landmarks` cells give the average cell."""

    def __init__(
        self, described: Arrays, scales: Scales, depth: Array, landmarks: int, threads: int = 1
    ) -> None:
        self._scales, self._depth, self._threads = scales, depth, threads
        self._profile, cells = described[PROFILE], len(depth)
        bands, sample = len(scales.bands), min(cells, _SAMPLE)
        kernels = np.empty((bands, FOLDS, sample, sample), np.float32)
        is_formed = cells <= _FORMED * (2 if scales.widths.sum() <= _FEW_BINS else 1)
        self._described, self._held = described, dict[str, ByteMatrix]()
        room = HELD_TRACK_BYTES // (bands * FOLDS)

        def open_track(at: tuple[int, ...]) -> Track:
            track = Track(raw := described[track_name(*at)], landmarks)
            kernels[at] = scales.fold_shares[at[1]] * track.kernel(raw[:sample])
            if not is_formed and (matrix := ByteMatrix(raw)).nbytes <= room:
                self._held[track_name(*at)] = matrix
            return track

        tracks = list(thread_map(open_track, np.ndindex(bands, FOLDS), threads))
        self._tracks = [tracks[fold::FOLDS] for fold in range(FOLDS)]
        with single_threaded():
            self.weights: Weights = weigh(
                kernels, scales, self._profile[:sample], depth[:sample], cells
            )
        self._factors = np.outer(scales.fold_shares, self.weights.bands).astype(np.float32)
        self._decay = (decay_of(self._profile.sum(axis=1)) @ self.weights.metric).astype(np.float32)
        self._formed: list[Array] = []
        if cells == sample:
            self._formed = list(np.einsum("b,bfij->fij", self.weights.bands.astype("f4"), kernels))
        elif is_formed:
            self._formed = list(thread_map(self._form, range(FOLDS), threads))

    def _form(self, fold: int) -> Array:
        total = np.zeros((len(self._depth),) * 2, np.float32)
        for band, track in enumerate(self._tracks[fold]):
            raw = self._described[track_name(band, fold)]
            total += self._factors[fold, band] * track.kernel(raw)
        return total

    def _own(self, folds: Iterable[int]) -> Array:
        """What is left off the diagonal of these folds' kernel of tracks: (cells, 1)."""
        each = [self._factors[fold] @ [track.own for track in self._tracks[fold]] for fold in folds]
        total: Array = np.sum(each, axis=0)[:, None]
        return total

    def _product(self, folds: Sequence[int], columns: Array) -> Array:
        """These folds' kernel of tracks times `columns` (cells, m)."""
        if self._formed:
            formed: Array = np.sum([self._formed[fold] @ columns for fold in folds], axis=0)
            return formed

        def multiply(at: tuple[int, int]) -> Array:
            (band, fold), name = at, track_name(*at)
            raw = self._held.get(name) or ByteMatrix(self._described[name])
            return self._tracks[fold][band].multiply(raw, lanes, self._factors[fold, band])

        lanes = in_lanes(columns)
        total = np.zeros_like(lanes)
        tracks = [(band, fold) for fold in folds for band in range(len(self._scales.bands))]
        for each in thread_map(multiply, tracks, self._threads):
            total += each
        product: Array = np.hstack(list(total))[:, : columns.shape[1]] - self._own(folds) * columns
        return product

    def embedding(self, settings: Settings) -> Array:
        """V (cells, epsilon): the leading axes, as rows of unit length."""
        decay, cells = factor_product(self._decay), len(self._depth)

        def multiply(columns: Array) -> Array:
            total: Array = self._product(range(FOLDS), columns) + decay(columns)
            return total

        with single_threaded():
            guess = None
            if not self._formed:
                guess = factor_product(np.hstack([*self.features().tracks, self._decay]))
            points = leading_axes(multiply, cells, min(settings.dimensions, cells - 1), guess)
            return unit_rows(points if settings.keep_depth else without_depth(points, self._depth))

    def features(self) -> Features:
        return self._features

    @cached_property
    def _features(self) -> Features:
        arrays = {"decay": self._decay, "noise": np.array([self.weights.noise])}
        with single_threaded():
            # One fold's solver works while another's product is made.
            factors = list(thread_map(self._factor, range(FOLDS), min(self._threads, 2)))
            for fold, share in enumerate(self._scales.fold_shares):
                profile = decay_of(self._profile[:, fold]) @ self.weights.metric * np.sqrt(share)
                arrays[f"profile_{fold}"] = profile.astype(np.float32)
                arrays[f"tracks_{fold}"] = factors[fold].astype(np.float32)
        return Features(arrays)

    def _factor(self, fold: int) -> Array:
        cells, product = len(self._depth), partial(self._product, [fold])
        if cells <= _EXACT:
            own = self._own([fold])
            whole = centred(lambda columns: product(columns) + own * columns)
            values, vectors = leading_eigenpairs(whole, cells, cells, 1)
        else:
            count, depth = _FOLD_AXES if self._formed else _STREAMED_AXES
            values, vectors = leading_eigenpairs(centred(product), cells, count, depth)
        factor: Array = vectors * np.sqrt(values.clip(0))
        return factor

    def scale_weights(self) -> list[dict[str, Any]]:
        """An entry for each band, and then one for the distance profile."""
        unit, steps = self._scales.layout.resolution, self._scales.steps
        profile = Band(steps[1] * unit, None, steps[-1] * unit, unit)
        return [
            {"kind": "profile" if band is profile else "band"}
            | asdict(band)
            | {"weight": round(float(share), 4), "reliability": round(float(repeated), 4)}
            for band, share, repeated in zip(
                (*self._scales.bands, profile),
                self.weights.shares,
                self.weights.reliability,
                strict=True,
            )
        ]


def leading_axes(multiply: Product, cells: int, count: int, guess: Product | None = None) -> Array:
    """A kernel's axes (cells, count), weighted so that those at the level of noise fade.

    `guess` is a cheap kernel that is like it. Starting from its axes saves half of the products.
    """
    solved, depth, start = max(count, _SIGNAL_AXES) + 1, _KRYLOV_DEPTH, None
    if guess:
        depth, width = _GUESSED_DEPTH, -(-(solved + 2) // LANES) * LANES
        start = leading_eigenpairs(centred(guess), cells, width, 3)[1]
    values, vectors = leading_eigenpairs(centred(multiply), cells, solved, depth, start)
    signal = np.sqrt(np.maximum(values - max(values[-1], 1e-6), 0))
    points: Array = (vectors * signs(vectors) * signal)[:, :count]
    return points


def without_depth(points: Array, depth: Array) -> Array:
    """Subtract the regression on log depth, times the square of its adjusted R^2.

    Where depth has an axis of its own, R^2 is near 1 and that axis goes. Where types merely differ
    in depth, R^2 is low, and a full regression would blur them.
    """
    trend = np.log1p(depth) - np.log1p(depth).mean()
    spread, free = float(trend @ trend), len(trend) - 1
    if spread < 1e-9:
        return points
    unexplained = 1 - np.square(unit_rows(points.T.copy()) @ trend).sum() / spread
    explained = max(1 - unexplained * free / max(free - points.any(axis=0).sum(), 1), 0)
    moved: Array = points - np.outer(trend, trend @ points / spread * explained**2)
    return moved


def embed_contacts(contacts: "Contacts", settings: Settings) -> Fused:
    """The whole method on cells in memory, at their own bin size and any coarser one."""
    lengths, pixels, layout = contacts.lengths, contacts.pixels, contacts.layout
    scales = choose_scales(layout, len(lengths), len(pixels), settings)
    if scales.layout != layout:
        raise ValueError("the contacts are not at the settings' resolution")
    factor = max(settings.bin_size // layout.resolution, 1)
    apart = pixels["row"] // factor != pixels["col"] // factor
    cell = np.repeat(np.arange(len(lengths)), lengths.sum(axis=1))
    depth = np.bincount(cell, pixels["count"] * apart, len(lengths))
    described = describe(lengths, pixels, scales, settings)
    kernel = Kernel(described, scales, depth, len(depth), settings.workers)
    return Fused(kernel.embedding(settings), kernel.features(), kernel.scale_weights(), depth)
