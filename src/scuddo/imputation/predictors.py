"""The estimates of a cell's map that imputation mixes, made one row at a time.

| predictor | is |
|---|---|
| raw | the cell's contacts |
| narrow, wide | those smoothed by a Gaussian, as observed over expected, which keeps the decay |
| walk | its two-step random walk: bins that touch a third one are likely to be close |
| pseudobulk | the map of all cells, at this cell's depth |
| smoothed pseudobulk | that under the narrow Gaussian |
| expected | its mean at each distance |

No cluster and no neighbour enters, so imputation cannot make a cell resemble its group.
"""

from typing import NamedTuple

import numpy as np

from scuddo._compute.jit import compiled, fixed
from scuddo._genome.maps import PIXEL, Array
from scuddo.imputation.band import PixelBand

NAMES = ("raw", "narrow", "wide", "walk", "pseudobulk", "smoothed pseudobulk", "expected")
_RAW, _NARROW, _WIDE, _WALK, _BULK, _SMOOTHED_BULK, _EXPECTED = range(len(NAMES))
# In bins. Mixing them gives the widths between, and more widths gain under 0.001 in held-out r.
_SIGMAS = (1, 3)
_REACH = 3 * max(_SIGMAS)
# The decay is averaged over bands of distance that grow by this factor.
_DECAY_STEP = 1.25
# What rounding may leave of values that are not whole, once they are taken out of a sum.
_NOTHING = 1e-6

# A symmetric map in CSR form: the rows' starts, the columns and the counts.
Rows = tuple[Array, Array, Array]


def depth_of(pixels: Array) -> float:
    """A map's contacts off the main diagonal."""
    return float(pixels["count"][pixels["row"] != pixels["col"]].sum(dtype=float))


class Background(NamedTuple):
    """What all cells together say of one chromosome, for each unit of a cell's depth on it.

    `bulk` (2, pixels) is the pseudobulk, raw and smoothed, on the band with these row `starts`.
    `expected` (bins,) is by distance. `covered` (bins,) is 1 for a bin that any cell touches, and
    else 0. `taps` (2, taps) are the Gaussians, and `gains` (2, bins) make up for the part of each
    that falls outside the covered bins. `contacts` is the depth of all cells.
    """

    starts: Array
    bulk: Array
    expected: Array
    covered: Array
    taps: Array
    gains: Array
    contacts: float


class PseudobulkSum:
    """Cells added up, as far from the diagonal as a band of this `width` needs."""

    def __init__(self, bins: int, width: int) -> None:
        self.band = PixelBand(0, bins, min(width, bins))
        self._wider = PixelBand(0, bins, width + 2 * _REACH)
        self._counts = np.zeros(len(self._wider))
        self._by_distance, self._by_bin = np.zeros(bins), np.zeros(bins)

    def add(self, pixels: Array, sign: int = 1) -> None:
        """Add a cell's pixels, or with a `sign` of -1 take them out."""
        sums = self._counts, self._by_distance, self._by_bin
        _add_pixels(fixed(pixels, PIXEL), sign, self._wider.starts, *sums)

    @property
    def covered(self) -> Array:
        """(bins,): whether any cell touches a bin."""
        return self._by_bin > _NOTHING

    def counts(self) -> Array:
        """The summed contacts on the pixels of `band`."""
        row, column = self.band.coordinates()
        counts: Array = self._counts[self._wider.starts[row] + column - row]
        return counts

    def narrowed(self, width: int) -> "PseudobulkSum":
        """A copy for a band of at most this `width`."""
        copy = PseudobulkSum(self.band.stop, min(width, self.band.width))
        row, column = copy._wider.coordinates()
        copy._counts = self._counts[self._wider.starts[row] + column - row]
        copy._by_distance, copy._by_bin = self._by_distance.copy(), self._by_bin.copy()
        return copy

    def background(self) -> Background:
        contacts = max(float(self._by_distance[1:].sum()), 1.0)
        expected = _decay(self._by_distance.clip(0)) / contacts
        covered = self.covered.astype(np.float32)
        offsets, sigmas = np.arange(-_REACH, _REACH + 1), np.array(_SIGMAS)[:, None]
        taps = np.exp(-0.5 * (offsets / sigmas) ** 2) * (np.abs(offsets) <= 3 * sigmas)
        inside = np.array([np.convolve(covered, kernel)[_REACH:-_REACH] for kernel in taps])
        gains, bulk = covered / inside.clip(1), np.zeros((2, len(self.band)), np.float32)
        singles = expected.astype(np.float32), covered, taps.astype(np.float32)
        background = Background(
            self.band.starts, bulk, *singles, gains.astype(np.float32), contacts
        )

        held = np.flatnonzero(self._counts > _NOTHING)
        pixels = np.empty(len(held), PIXEL)
        pixels["row"] = row = np.searchsorted(self._wider.starts, held, "right") - 1
        pixels["col"] = row + held - self._wider.starts[row]
        pixels["count"] = self._counts[held] / contacts
        bulk[0] = self.band.dense(pixels)
        _smooth_bulk(_symmetric(fixed(pixels, PIXEL), len(covered)), background)
        return background


def _decay(by_distance: Array) -> Array:
    """The mean of a pixel at each distance, smoothed on a log scale and never 0: (bins,)."""
    distance = np.arange(len(by_distance))
    _, band = np.unique(np.log1p(distance) // np.log(_DECAY_STEP), return_inverse=True)
    pixels = np.bincount(band, len(distance) - distance)
    centres = np.bincount(band, np.log1p(distance)) / np.bincount(band)
    means = (np.bincount(band, by_distance) + 0.5) / pixels
    decay: Array = np.exp(np.interp(np.log1p(distance), centres, np.log(means)))
    return decay


def normal_equations(pixels: Array, background: Background) -> Array:
    """One cell's sums for regressing its true rates on the predictors: (k, k + 1, distances).

    The first k columns hold the predictors' products. The last has each predictor's sum over the
    contacts, with that contact left out of it. For Poisson counts this is an unbiased estimate of
    its product with the true rates (Hudson's identity), so a map cannot predict its own noise.
    """
    sums = np.zeros((len(NAMES), len(NAMES) + 1, background.starts[1]))
    rows = _symmetric(fixed(pixels, PIXEL), len(background.covered))
    _add_equations(rows, np.float32(depth_of(pixels)), background, sums)
    lower = np.tril_indices(len(NAMES), -1)
    sums[lower] = sums[lower[::-1]]
    return sums


def weighted_sum(pixels: Array, background: Background, weights: Array, band: PixelBand) -> Array:
    """One cell's predictors, mixed by `weights` (k, distances): float32 (pixels of `band`,)."""
    out, depth = np.zeros(len(band), np.float32), np.float32(depth_of(pixels))
    rows = _symmetric(fixed(pixels, PIXEL), len(background.covered))
    _mix(rows, depth, background, fixed(weights, np.float32), band.first, band.starts, out)
    return out


@compiled
def _add_pixels(
    pixels: Array, sign: int, starts: Array, counts: Array, by_distance: Array, by_bin: Array
) -> None:
    for pixel in pixels:
        i, j, count = np.int64(pixel.row), np.int64(pixel.col), sign * pixel.count
        if starts[i] + j - i < starts[i + 1]:
            counts[starts[i] + j - i] += count
        by_distance[j - i] += count
        by_bin[i] += count
        by_bin[j] += count


@compiled
def _symmetric(pixels: Array, bins: int) -> Rows:
    starts = np.zeros(bins + 1, np.int64)
    for pixel in pixels:
        starts[pixel.row + 1] += 1
        starts[pixel.col + 1] += pixel.row != pixel.col
    for i in range(bins):
        starts[i + 1] += starts[i]
    columns, counts = np.empty(starts[-1], np.int32), np.empty(starts[-1], np.float32)
    free = starts.copy()
    for pixel in pixels:
        i, j = pixel.row, pixel.col
        columns[free[i]], counts[free[i]] = j, pixel.count
        free[i] += 1
        if i != j:
            columns[free[j]], counts[free[j]] = i, pixel.count
            free[j] += 1
    return starts, columns, counts


@compiled
def _smooth_row(rows: Rows, i: int, background: Background, which: int, out: Array) -> None:
    """Row i from its diagonal on, under Gaussian `which`: down the columns, then along the row."""
    starts, columns, counts = rows
    taps, gains, expected = background.taps[which], background.gains[which], background.expected
    reach = 3 * _SIGMAS[which]
    line = np.zeros(len(out) + 2 * reach, np.float32)
    for k in range(max(i - reach, 0), min(i + reach + 1, len(gains))):
        for p in range(starts[k], starts[k + 1]):
            at = columns[p] - i + reach
            if 0 <= at < len(line):
                line[at] += taps[_REACH + k - i] * counts[p] / expected[abs(columns[p] - k)]
    out.fill(0)
    for shift in range(2 * reach + 1):
        tap, shifted = taps[_REACH - reach + shift], line[shift:]
        for d in range(len(out)):
            out[d] += tap * shifted[d]
    beyond = gains[i:]
    for d in range(len(out)):
        out[d] *= beyond[0] * beyond[d] * expected[d]


@compiled
def _smooth_bulk(rows: Rows, background: Background) -> None:
    starts = background.starts
    for i in range(len(starts) - 1):
        _smooth_row(rows, i, background, 0, background.bulk[1][starts[i] : starts[i + 1]])


@compiled
def _steps(rows: Rows) -> tuple[Array, Array]:
    """The walk's weight for each entry, and each bin's sum of them, plus 1.

    The root of a count keeps the many contacts next to the diagonal from taking every path.
    """
    starts, columns, counts = rows
    steps, degrees = np.zeros(len(counts), np.float32), np.ones(len(starts) - 1, np.float32)
    for i in range(len(degrees)):
        for p in range(starts[i], starts[i + 1]):
            if columns[p] != i:
                steps[p] = np.sqrt(counts[p])
                degrees[i] += steps[p]
    return steps, degrees


@compiled
def _predict_row(
    rows: Rows,
    walk: tuple[Array, Array],
    depth: np.float32,
    i: int,
    length: int,
    background: Background,
    out: Array,
) -> None:
    """Fill out[:, :length] with each predictor of the pixels (i, i), (i, i + 1) and so on."""
    (starts, columns, counts), (steps, degrees) = rows, walk
    raw, walked = out[_RAW], out[_WALK]
    raw.fill(0)
    walked.fill(0)
    for p in range(starts[i], starts[i + 1]):
        k = columns[p]
        if 0 <= k - i < length:
            raw[k - i] = counts[p]
        chance = steps[p] / degrees[k]
        for q in range(starts[k + 1] - 1, starts[k] - 1, -1):
            if columns[q] < i:
                break
            if columns[q] - i < length:
                walked[columns[q] - i] += chance * steps[q]
    for which in range(len(_SIGMAS)):
        _smooth_row(rows, i, background, which, out[_NARROW + which][:length])
    for which in range(2):
        own, common = out[_BULK + which], background.bulk[which][background.starts[i] :]
        for d in range(length):
            own[d] = depth * common[d]
    own, covered = out[_EXPECTED], background.covered[i:]
    for d in range(length):
        own[d] = depth * background.expected[d] * covered[0] * covered[d]


@compiled
def _mix(
    rows: Rows,
    depth: np.float32,
    background: Background,
    weights: Array,
    first: int,
    starts: Array,
    out: Array,
) -> None:
    walk, predicted = _steps(rows), np.zeros((len(weights), starts[1]), np.float32)
    for n in range(len(starts) - 1):
        mixed = out[starts[n] : starts[n + 1]]
        _predict_row(rows, walk, depth, first + n, len(mixed), background, predicted)
        for a in range(len(weights)):
            weight, own = weights[a], predicted[a]
            for d in range(len(mixed)):
                mixed[d] += weight[d] * own[d]


@compiled
def _add_equations(rows: Rows, depth: np.float32, background: Background, sums: Array) -> None:
    (starts, columns, counts), k = rows, len(sums)
    walk, predicted = _steps(rows), np.zeros((k, sums.shape[2]), np.float32)
    # How much of each predictor at a pixel comes from one contact in that very pixel.
    leverage, taps, gains = np.zeros(k), background.taps, background.gains
    leverage[_RAW], leverage[_BULK] = 1, depth / background.contacts
    for i in range(len(starts) - 1):
        length = background.starts[i + 1] - background.starts[i]
        _predict_row(rows, walk, depth, i, length, background, predicted)
        for a in range(k):
            for b in range(a, k):
                total, left, right = sums[a, b], predicted[a], predicted[b]
                for d in range(length):
                    total[d] += left[d] * right[d]
        for p in range(starts[i], starts[i + 1]):
            d = columns[p] - i
            if not (0 <= d < length and counts[p] > 0):
                continue
            for which in range(len(_SIGMAS)):
                mirrored = taps[which, _REACH + d] ** 2 if 0 < d <= _REACH else 0.0
                leverage[_NARROW + which] = (1 + mirrored) * gains[which, i] * gains[which, i + d]
            leverage[_SMOOTHED_BULK] = leverage[_NARROW] * leverage[_BULK]
            # A value that is not whole counts as the next whole number of equal contacts.
            contact = counts[p] / np.ceil(counts[p])
            for a in range(k):
                sums[a, k, d] += counts[p] * (predicted[a, d] - contact * leverage[a])
