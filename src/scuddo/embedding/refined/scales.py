"""The distances and bin sizes that describe a cell: fine near the diagonal, coarse far out."""

from dataclasses import astuple, dataclass
from functools import cached_property
from itertools import pairwise
from typing import Any

import numpy as np

from scuddo._genome.folds import FOLDS, fold_of
from scuddo._genome.maps import Array, Layout
from scuddo._settings import Settings

_MB = 1_000_000
# Nearer than this, most pairs are unligated or self-ligated fragments: coverage, not folding.
_NEAREST = 20_000
# The ratios between the peaks of successive bands, and between successive steps of the profile.
_BAND_RATIO, _STEP_RATIO = 2.5, 1.5
# The last band and the last step start within this share of the longest chromosome.
_LAST = 0.22
_BIN_SIZES = (10_000, 20_000, 50_000, 100_000, 250_000, 500_000, _MB)
# A band's resolution is its peak distance divided by this.
BINS_PER_PEAK = 8


@dataclass(frozen=True)
class Band:
    """Contacts from `near` to under `far` apart, in bins of `bin_size`, all in base pairs.

    A contact counts in full at the `peak`, and less and less towards the neighbouring bands' peaks,
    so that the result does not depend on sharp edges. The bands of the diagonal have no peak.
    """

    near: int
    peak: int | None
    far: int
    bin_size: int

    @property
    def sides(self) -> int:
        """2 if contacts downstream and upstream of a bin are kept apart. On the diagonal, 1."""
        return 2 if self.peak else 1


@dataclass(frozen=True)
class Scales:
    """How contacts are counted into tracks and distance profiles.

    Attributes
    ----------
    layout
        The chromosomes and the bin size at which contacts are read.
    bands
        The bands of distance, each of which gives a track.
    steps
        The edges of the distance profile, in bins. The first step is the diagonal.
    sigma, kernel_size
        The Gaussian that smooths the tracks.
    fold_cuts
        Where the folds meet, if they were cut by the contacts. See `choose_cuts`.
    """

    layout: Layout
    bands: tuple[Band, ...]
    steps: tuple[int, ...]
    sigma: float
    kernel_size: int
    fold_cuts: list[int] | None

    def as_dict(self) -> dict[str, Any]:
        bands = [astuple(band) for band in self.bands]
        layout, smoothing = self.layout.as_dict(), (self.sigma, self.kernel_size)
        return {
            "layout": layout,
            "bands": bands,
            "steps": self.steps,
            "smoothing": smoothing,
            "fold_cuts": self.fold_cuts,
        }

    @classmethod
    def from_dict(cls, stored: dict[str, Any]) -> "Scales":
        bands = tuple(Band(*band) for band in stored["bands"])
        layout = Layout.from_dict(stored["layout"])
        sigma, kernel_size = stored["smoothing"]
        return cls(layout, bands, tuple(stored["steps"]), sigma, kernel_size, stored["fold_cuts"])

    @cached_property
    def shares(self) -> Array:
        """How much a contact at each distance in bins counts in each band: (distances, bands)."""
        distance = np.arange(max(self.layout.bins)) * self.layout.resolution
        shares = np.column_stack([(b.near <= distance) & (distance < b.far) for b in self.bands])
        shares = shares.astype(np.float32)
        peaks = {n: band.peak for n, band in enumerate(self.bands) if band.peak}
        for n, full in zip(peaks, np.eye(len(peaks)), strict=True):
            shares[:, n] *= np.interp(np.log(distance.clip(1)), np.log([*peaks.values()]), full)
        return shares

    @cached_property
    def segments(self) -> Array:
        """A row (fold, chromosome, start, stop) for each stretch of bins that lies in one fold."""
        layout, segments = self.layout, []
        for chromosome, bins in enumerate(layout.bins):
            folds = fold_of(
                layout.sizes, chromosome, np.arange(bins) * layout.resolution, self.fold_cuts
            )
            cuts = [0, *(np.flatnonzero(np.diff(folds)) + 1), bins]
            segments += [(folds[start], chromosome, start, stop) for start, stop in pairwise(cuts)]
        return np.array(sorted(segments), np.int64)

    @cached_property
    def factors(self) -> Array:
        """How many of the layout's bins make one bin of each band."""
        return np.array([band.bin_size // self.layout.resolution for band in self.bands])

    @cached_property
    def widths(self) -> Array:
        """The number of bins (bands, segments)."""
        starts, stops, factors = self.segments[:, 2], self.segments[:, 3], self.factors[:, None]
        widths: Array = (stops - 1) // factors - starts // factors + 1
        return widths

    def segment_widths(self, band: int, fold: int) -> Array:
        """The number of bins (segments,) that make up one band's track of one fold."""
        widths: Array = self.widths[band, self.segments[:, 0] == fold]
        return widths

    @cached_property
    def fold_shares(self) -> Array:
        """Each fold's share of the genome, or of the contacts if the folds were cut by those."""
        if self.fold_cuts:
            return np.full(FOLDS, 1 / FOLDS)
        folds, _, starts, stops = self.segments.T
        return np.bincount(folds, stops - starts, FOLDS) / sum(self.layout.bins)


def choose_scales(stored: Layout, settings: Settings, fold_cuts: list[int] | None = None) -> Scales:
    """The scales for contacts that are stored on this layout. The number of cells plays no part."""
    coarse = settings.bin_size_from(stored.resolution)
    layout = stored if settings.multiscale else stored.at(coarse)
    reach = max(layout.bins) * layout.resolution
    if settings.method == "refined" and settings.diagonals is not None:
        reach = min(reach, (settings.diagonals + 1) * coarse)
    # 100 kb and 1 Mb for a mammal, and less for short chromosomes.
    finest = min(_round_down(max(layout.sizes) // 1000), _MB // 10)
    coarsest = _round_down(max(layout.sizes) // 100)
    if settings.method == "refined" and not settings.multiscale:
        finest = coarsest = layout.resolution
    bands, steps = _bands_and_steps(layout, reach, finest, coarsest)
    return Scales(layout, bands, steps, settings.sigma, settings.kernel_size, fold_cuts)


def _round_down(size: int) -> int:
    return max(usual for usual in _BIN_SIZES if usual <= max(size, _BIN_SIZES[0]))


def _bands_and_steps(
    layout: Layout, reach: int, finest: int, coarsest: int
) -> tuple[tuple[Band, ...], tuple[int, ...]]:
    """Bands for the distances under `reach`, in bins from `finest` to `coarsest`."""
    unit = layout.resolution

    def bin_size(wanted: int) -> int:
        return max(min(max(_round_down(wanted), finest), coarsest) // unit, 1) * unit

    first = max(_NEAREST // unit, 1)
    last = max(_LAST * max(layout.bins), 3, first * _BAND_RATIO**2)
    bands = [Band(0, None, min(first * unit, reach), bin_size(0))]
    if 2 * bin_size(0) < bin_size(_MB):
        # Copy number and replication are broad, and too faint in fine bins of shallow cells.
        bands.append(Band(0, None, min(bin_size(_MB), reach), bin_size(_MB)))
    ladder = (round(_MB * _BAND_RATIO**power) for power in range(-3, 12))
    peaks = [peak for peak in ladder if first * unit <= peak <= last * unit]
    for n, peak in enumerate(peaks):
        near = (peaks[n - 1] // unit + 1 if n else first) * unit
        far = min(-(-peaks[n + 1] // unit) * unit, reach) if n + 1 < len(peaks) else reach
        if near < far:
            bands.append(Band(near, peak, far, bin_size(peak // BINS_PER_PEAK)))
    steps, end = [first], -(-reach // unit)
    while (step := int(steps[-1] * _STEP_RATIO + 0.5)) <= last:
        steps.append(step)
    return tuple(bands), (0, *(step for step in steps if step < end), end)
