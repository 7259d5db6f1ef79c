"""The distances and bin sizes that describe a cell: fine near the diagonal, coarse far out."""

from dataclasses import astuple, dataclass
from functools import cached_property
from itertools import pairwise
from typing import Any

import numpy as np

from scuddo._folds import FOLDS, fold_of
from scuddo._maps import Array, Layout
from scuddo._settings import Settings

_MB = 1_000_000
# Nearer than this, most pairs are unligated or self-ligated fragments: coverage, not folding.
_NEAREST = 20_000
# Each band peaks this much farther out than the last, and each step of the profile starts so.
_BAND_RATIO, _STEP_RATIO = 2.5, 1.5
# The last of either lies within this share of the longest chromosome, and runs to its end.
_LAST = 0.22
_BIN_SIZES = (10_000, 20_000, 50_000, 100_000, 250_000, 500_000, _MB)
_BINS_PER_PEAK = 8
# The tracks of all cells may take this many bytes, or as many as their stored contacts.
_BYTES, _BYTES_PER_PIXEL = 160_000_000, 3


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


@dataclass(frozen=True)
class Scales:
    """The `layout` to read contacts at, the bands, and the distance profile's edges in its bins.

    The profile's first step is the diagonal.
    """

    layout: Layout
    bands: tuple[Band, ...]
    steps: tuple[int, ...]

    def as_dict(self) -> dict[str, Any]:
        bands = [astuple(band) for band in self.bands]
        return {"layout": self.layout.as_dict(), "bands": bands, "steps": self.steps}

    @classmethod
    def from_dict(cls, stored: dict[str, Any]) -> "Scales":
        bands = tuple(Band(*band) for band in stored["bands"])
        return cls(Layout.from_dict(stored["layout"]), bands, tuple(stored["steps"]))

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

    @cached_property
    def fold_shares(self) -> Array:
        """Each fold's share of the genome."""
        folds, _, starts, stops = self.segments.T
        return np.bincount(folds, stops - starts, FOLDS) / sum(self.layout.bins)


def choose_scales(stored: Layout, cells: int, pixels: int, settings: Settings) -> Scales:
    """The scales for `cells` that have `pixels` in all, stored on this layout.

    Under auto, the bins are as fine as the input has and the cost allows.
    """
    layout = stored if settings.multiscale else stored.at(settings.bin_size)
    reach = max(layout.bins) * layout.resolution
    if settings.method == "refined" and settings.diagonals is not None:
        reach = min(reach, (settings.diagonals + 1) * settings.bin_size)
    if settings.method == "refined" and not settings.multiscale:
        return _scales(layout, reach, layout.resolution, layout.resolution)
    # 100 kb and 1 Mb for a mammal, and less for short chromosomes.
    finest, coarsest = (_round_down(max(layout.sizes) // parts) for parts in (1000, 100))
    for size in _BIN_SIZES[_BIN_SIZES.index(min(finest, _MB // 10)) : -1]:
        scales = _scales(layout, reach, size, coarsest)
        if cells * int(scales.widths.sum()) <= max(_BYTES, _BYTES_PER_PIXEL * pixels):
            break
    return scales


def _round_down(size: int) -> int:
    return max(each for each in _BIN_SIZES if each <= max(size, _BIN_SIZES[0]))


def _scales(layout: Layout, reach: int, finest: int, coarsest: int) -> Scales:
    """Bands for the distances under `reach`, in bins from `finest` to `coarsest`."""
    unit = layout.resolution

    def bin_size(wanted: int) -> int:
        return max(min(max(_round_down(wanted), finest), coarsest) // unit, 1) * unit

    first, stretch = max(_NEAREST // unit, 1), max(finest // 100_000, 1)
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
            bands.append(Band(near, peak, far, bin_size(peak * stretch // _BINS_PER_PEAK)))
    steps, end = [first], -(-reach // unit)
    while (step := int(steps[-1] * _STEP_RATIO + 0.5)) <= last:
        steps.append(step)
    return Scales(layout, tuple(bands), (0, *(step for step in steps if step < end), end))
