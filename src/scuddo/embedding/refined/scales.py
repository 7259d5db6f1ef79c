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
# Each band peaks this much farther out than the last, and each step of the profile starts so.
_BAND_RATIO, _STEP_RATIO = 2.5, 1.5
# The last of either lies within this share of the longest chromosome, and runs to its end.
_LAST = 0.22
_BIN_SIZES = (10_000, 20_000, 50_000, 100_000, 250_000, 500_000, _MB)
# A band resolves this share of its distance.
BINS_PER_PEAK = 8


@dataclass(frozen=True)
class Band:
    """Contacts from `near` to under `far` apart, in bins of `bin_size`, all in base pairs.

    With a `peak`, a contact counts in full there and fades towards the neighbours' peaks, so that
    nothing turns on an edge.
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
    """The `layout` to read contacts at, the bands, and the distance profile's edges in its bins.

    The profile's first step is the diagonal. `sigma` and `kernel_size` smooth the tracks.
    """

    layout: Layout
    bands: tuple[Band, ...]
    steps: tuple[int, ...]
    sigma: float
    kernel_size: int

    def as_dict(self) -> dict[str, Any]:
        bands = [astuple(band) for band in self.bands]
        layout, smoothing = self.layout.as_dict(), (self.sigma, self.kernel_size)
        return {"layout": layout, "bands": bands, "steps": self.steps, "smoothing": smoothing}

    @classmethod
    def from_dict(cls, stored: dict[str, Any]) -> "Scales":
        bands = tuple(Band(*band) for band in stored["bands"])
        layout = Layout.from_dict(stored["layout"])
        return cls(layout, bands, tuple(stored["steps"]), *stored["smoothing"])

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
        """The stretches that lie in one fold, by fold: rows of fold, chromosome, start, stop."""
        layout, found = self.layout, []
        for chromosome, bins in enumerate(layout.bins):
            folds = fold_of(layout.sizes, chromosome, np.arange(bins) * layout.resolution)
            cuts = [0, *(np.flatnonzero(np.diff(folds)) + 1), bins]
            found += [(folds[start], chromosome, start, stop) for start, stop in pairwise(cuts)]
        return np.array(sorted(found), np.int64)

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
        """Each fold's share of the genome."""
        folds, _, starts, stops = self.segments.T
        return np.bincount(folds, stops - starts, FOLDS) / sum(self.layout.bins)


def choose_scales(stored: Layout, settings: Settings) -> Scales:
    """The scales for contacts that are stored on this layout, however many cells there are."""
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
    return Scales(layout, bands, steps, settings.sigma, settings.kernel_size)


def _round_down(size: int) -> int:
    return max(each for each in _BIN_SIZES if each <= max(size, _BIN_SIZES[0]))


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
