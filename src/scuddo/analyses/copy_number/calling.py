"""The segments of a group of cells against a baseline, and which of them are gains or losses."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np
from scipy.special import stdtr

from scuddo._genome.maps import Array
from scuddo.analyses.copy_number.coverage import MEGABASE, Coverage, Pool, run_lengths
from scuddo.analyses.copy_number.segmentation import SHORTEST_SEGMENT, chromosome_spans, segment

# The smallest ratio that is called. It lies between no change and one copy more than four (1.25).
LEAST_RATIO = 1.15
# Replication timing, GC content and accessibility put waves into coverage. In normal cells, their
# largest mean over L Mb is mostly under 7 L ** -0.25 times their amplitude. Where it is not, the
# amplitude is so low that other limits apply (`python -m benchmarks.copy_number waves`).
_WAVE_DECAY = 0.25
_WAVE_LIMIT = 7.0
# Against an even genome, the waves are taken to have at least this amplitude. A whole chromosome
# must then be off by about 20%, where those of normal samples are off by up to 12%.
_EVEN_GENOME_WAVES = 0.09
# Poor mappability lowers the coverage of 10 to 15 Mb beside some centromeres by a third. Against an
# even genome, a segment under this length must therefore be changed at least twofold.
_EVEN_GENOME_LENGTH, _EVEN_GENOME_RATIO = 20 * MEGABASE, 2.0
# With little noise, the waves of replication are themselves cut into segments. The signs of that
# are at least this many that stand out, with over a third of their bins in segments under this
# length (between cancer cell lines, it is under 30%).
_MANY_SEGMENTS, _SHORT_SEGMENT = 20, 30 * MEGABASE
# Replication at most doubles one locus against another. The rest allows for noise.
_REPLICATION_RANGE = 2.2
# The levels of the two-sided t test across cells. The first allows for the choice among about a
# hundred stretches of a genome. The second is for a segment that continues one which has passed.
_LEVEL, _CONTINUING_LEVEL = 1e-4, 1e-2


@dataclass(frozen=True)
class Baseline:
    """The coverage (bins,) that is expected without a change, with a mean of about 1.

    `ends`, `size` and `cells` are those of the `Pool` that it was measured in. The first two are
    infinite for an even genome.
    """

    profile: Array
    ends: float = np.inf
    size: float = np.inf
    cells: Array = field(default_factory=lambda: np.zeros(0, int))

    @classmethod
    def of_pools(cls, pools: Sequence[Pool]) -> "Baseline":
        """Return the baseline of these pools together. A bin that they lack gets a small floor."""
        ends = [pool.ends for pool in pools]
        profile = np.average([pool.profile for pool in pools], axis=0, weights=ends)
        cells = np.concatenate([pool.cells for pool in pools])
        return cls(profile.clip(0.05), sum(ends), sum(pool.size for pool in pools), cells)

    @classmethod
    def even(cls, coverage: Coverage, bins: Array, by_distance: Array) -> "Baseline":
        """Return the coverage of a genome in which all `bins` are alike.

        It is not quite flat: a bin has fewer partners near the end of its chromosome, and on a
        short one. `by_distance` is as `count_ends` returns it, for all cells together.
        """
        is_used = np.zeros(len(coverage.chromosome))
        is_used[bins] = ((coverage.end - coverage.start) / coverage.layout.resolution)[bins]
        chromosomes = [is_used[span] for span in chromosome_spans(coverage.chromosome)]
        pixels = np.zeros(len(by_distance) - 1)
        for used in chromosomes:
            pixels[: len(used)] += np.correlate(used, used, "full")[len(used) - 1 :]
        decay = by_distance[:-1] / pixels.clip(1)
        # A contact on the diagonal has both ends in its bin.
        both_ways = np.r_[decay[:0:-1], 2 * decay[0], decay[1:]]
        partners = [
            np.convolve(used, both_ways)[len(decay) - 1 :][: len(used)] for used in chromosomes
        ]
        profile = (np.concatenate(partners) + 2 * by_distance[-1] / len(bins)) * is_used.clip(1e-3)
        return cls((profile / profile[bins].mean()).clip(0.05))

    @property
    def is_even(self) -> bool:
        return bool(np.isinf(self.size))


@dataclass(frozen=True)
class Segments:
    """Runs of `bins`, which begin at `starts`, each with its `ratio` to the baseline.

    `call` is 1 for a gain, -1 for a loss and otherwise 0. `scale` is the pool's coverage over the
    baseline's where the ratio is 1, and `waves` the amplitude of what the segments leave over.
    """

    bins: Array
    starts: Array
    ratio: Array
    call: Array
    scale: float
    waves: float

    @property
    def lengths(self) -> Array:
        return run_lengths(self.starts, len(self.bins))

    def by_bin(self, values: Array) -> Array:
        """Return `values` (segments,) with an entry for each of `bins`."""
        return np.repeat(values, self.lengths)

    def strength(self, resolution: int, least_waves: float = 0) -> Array:
        """Return each segment's step, as a multiple of the most that waves do over its length."""
        megabases = self.lengths * resolution / MEGABASE
        limit = _WAVE_LIMIT * max(self.waves, least_waves, 1e-9) * megabases**-_WAVE_DECAY
        strength: Array = self.steps / limit
        return strength

    @property
    def steps(self) -> Array:
        """The size of each segment's change: its absolute log ratio."""
        steps: Array = np.abs(np.log(self.ratio.clip(1e-9)))
        return steps

    @property
    def called_bins(self) -> Array:
        called: Array = self.bins[self.by_bin(self.call != 0)]
        return called


def call_segments(coverage: Coverage, pool: Pool, baseline: Baseline, bins: Array) -> Segments:
    """Return the segments of a pool of cells, with their ratios and calls.

    A segment is called if its ratio is at least `LEAST_RATIO` or at most the inverse, if it stands
    out from the waves in the profile, and if the cells agree on it in a t test. Neighbours are
    joined if neither stands out, or if they hardly differ.

    Parameters
    ----------
    coverage
        The coverage of all cells.
    pool
        The cells to segment.
    baseline
        What they are compared with. It must be positive in `bins`.
    bins
        The bins to use, in order.
    """
    chromosome, anchors = coverage.chromosome[bins], coverage.anchors(bins)
    ratios = pool.profile[bins] / baseline.profile[bins]
    mean = max(float(ratios.mean()), 1e-9)
    # The square root evens out the noise of counting. Two ends of one contact often share a bin.
    counting_noise = np.sqrt(
        (1 / pool.ends + 1 / baseline.ends) / 2 * len(bins) / len(pool.profile)
    )
    starts, roots = segment(np.sqrt(ratios / mean), chromosome, float(counting_noise))

    def levels(starts: Array) -> Array:
        """Return the mean of its segment for each bin."""
        lengths = run_lengths(starts, len(bins))
        return np.repeat(np.add.reduceat(roots**2, starts) / lengths, lengths)

    center = _center(levels(starts)[anchors])

    def fitted(starts: Array) -> Segments:
        ratio, calls = levels(starts) / center, np.zeros(len(starts), int)
        waves = _wave_amplitude(2 * (roots / np.sqrt(center) - np.sqrt(ratio)))
        return Segments(bins, starts, ratio[starts], calls, mean * center, waves)

    resolution, first_fit = coverage.layout.resolution, fitted(starts)
    if _is_scattered(first_fit, resolution, baseline.is_even):
        whole_chromosomes = np.array([span.start for span in chromosome_spans(chromosome)])
        first_fit = replace(first_fit, waves=fitted(whole_chromosomes).waves)
    is_flat = ~_stands_out(first_fit, resolution, baseline.is_even)
    is_level = np.abs(np.diff(np.log(first_fit.ratio.clip(1e-9)))) < np.log(LEAST_RATIO) / 2
    joins = (is_flat[1:] & is_flat[:-1] | is_level) & (np.diff(chromosome[starts]) == 0)
    segments = fitted(starts[np.r_[True, ~joins]])
    # Between two sets of cells, the steps that were joined are long waves, as from replication, and
    # now add to the amplitude. Against an even genome they are mostly poor mappability.
    if baseline.is_even or segments.waves < first_fit.waves:
        segments = replace(segments, waves=first_fit.waves)

    direction = np.sign(segments.ratio - 1).astype(int) * (segments.steps >= np.log(LEAST_RATIO))
    is_called = _stands_out(segments, resolution, baseline.is_even)
    if not is_called.any():
        return segments
    p_values = _p_values(coverage, pool, baseline, segments)
    # Waves can cut one change into a stronger and a weaker part, and the first vouches for both.
    continues = (np.diff(direction) == 0) & (np.diff(chromosome[segments.starts]) == 0)
    run = np.r_[0, np.cumsum(~continues)]
    is_called = np.isin(run, run[is_called & (p_values <= _LEVEL)])
    return replace(segments, call=direction * (is_called & (p_values <= _CONTINUING_LEVEL)))


def _center(levels: Array) -> float:
    """Return the commonest level: the mean of those that cannot be told from the median."""
    median = np.quantile(levels, 0.5, method="higher")
    near = levels[(levels >= median / LEAST_RATIO) & (levels <= median * LEAST_RATIO)]
    return max(float(near.mean()), 1e-9)


def _wave_amplitude(residuals: Array) -> float:
    """Return the root of the covariance of neighbouring bins, to which counting adds nothing."""
    covariance = residuals[1:] @ residuals[:-1] / len(residuals)
    return float(np.sqrt(max(covariance, 0)))


def _stands_out(segments: Segments, resolution: int, is_even: bool) -> Array:
    """Return which segments are too strong, for their length, to be waves."""
    is_short = segments.lengths * resolution < _EVEN_GENOME_LENGTH
    least_ratio = np.where(is_short & is_even, _EVEN_GENOME_RATIO, LEAST_RATIO)
    stands_out: Array = (
        (segments.lengths >= SHORTEST_SEGMENT)
        & (segments.steps >= np.log(least_ratio))
        & (segments.strength(resolution, _EVEN_GENOME_WAVES * is_even) >= 1)
    )
    return stands_out


def _is_scattered(segments: Segments, resolution: int, is_even: bool) -> bool:
    """Return whether the segments look like replication: many, short, and within twofold."""
    lengths = segments.lengths[_stands_out(segments, resolution, is_even)] * resolution
    if len(lengths) < _MANY_SEGMENTS:
        return False
    low, high = np.quantile(segments.by_bin(segments.ratio), [0.05, 0.95])
    in_short = lengths[lengths < _SHORT_SEGMENT].sum()
    return bool(in_short > lengths.sum() / 3 and high <= _REPLICATION_RANGE * low)


def _p_values(coverage: Coverage, pool: Pool, baseline: Baseline, segments: Segments) -> Array:
    """Return the p-value of each segment's difference from 1, with cells as replicates."""
    if pool.size < 2:
        return np.ones(len(segments.starts))
    observed = coverage.sums(pool.cells, segments.bins, segments.starts)
    expected = segments.scale * np.add.reduceat(baseline.profile[segments.bins], segments.starts)
    ratios = observed / expected
    deviations = ratios - np.average(ratios, axis=0, weights=pool.weights)
    variance = pool.weights**2 @ deviations**2 / pool.weights.sum() ** 2 / (1 - 1 / pool.size)
    variance = np.maximum(variance, 2 / (pool.ends * expected))
    # The baseline's cells are taken to scatter as these do. Cells that are in both count once.
    variance *= (
        1 + np.isin(pool.cells, baseline.cells, invert=True).mean() * pool.size / baseline.size
    )
    freedom = min(pool.size, max(baseline.size, 2)) - 1
    p_values: Array = 2 * stdtr(freedom, -np.abs(segments.ratio - 1) / np.sqrt(variance))
    return p_values
